//! Ranges for the memories that hold in every state, as long as the controller keeps some sums of them in bounds.

use index_vec::IndexVec;

use super::cases::{Cases, Sum};
use crate::control::encode::bounds::assumed_bounds;
use crate::control::encode::{Model, Range, Term, TermId};

/// A range grows at least to the next constant of the program each time, so this many rounds see many constants.
const MOST_ROUNDS: usize = 100;

/// The range of each integer term that `read` marks, given that each of `invariants` stays at most 0. `None` if one
/// of them may wrap round.
pub fn ranges(model: &Model, read: &IndexVec<TermId, bool>, invariants: &[Sum]) -> Option<IndexVec<TermId, Range>> {
    let (terms, full) = (&model.terms, Range::full(model.terms.width));
    let integers = || terms.ids().filter(|&term| read[term] && terms.is_int(term));
    let memories: Vec<(TermId, TermId)> = integers().filter_map(|term| Some((term, model.next(term)?))).collect();
    let constants = integers().filter_map(|term| terms.as_int(term)).map(i64::from);
    let mut steps: Vec<i64> = constants.flat_map(|it| [it - 1, it, it + 1]).chain([0, full.low, full.high]).collect();
    steps.retain(|&step| full.contains(Range::point(step)));
    steps.sort_unstable();

    let mut ranges = terms.table(full);
    assumed_bounds(model).into_iter().for_each(|(input, range)| ranges[input] = range);
    for &(memory, _) in memories.iter().filter(|(memory, _)| !model.starts_anywhere(*memory)) {
        ranges[memory] = Range::point(model.first_int(memory));
    }
    for _ in 0..MOST_ROUNDS {
        for term in integers() {
            ranges[term] = match terms[term] {
                Term::Leaf(_) => continue,
                Term::Constant(_) => Range::point(terms.as_int(term)?.into()),
                Term::If(_, then, otherwise) => ranges[then].hull(ranges[otherwise]),
                Term::Unary(operator, operand) => {
                    Some(ranges[operand].unary(operator, terms.width)).filter(|&it| it != full)?
                }
                Term::Binary(operator, left, right) => {
                    Some(ranges[left].binary(operator, ranges[right], terms.width)).filter(|&it| it != full)?
                }
            };
        }
        let mut free = ranges.clone();
        for &(memory, next) in &memories {
            let most = |sign: i64| Cases::new(terms, &ranges).most(&Sum::of(terms, [(next, sign)], |_| false));
            free[memory] =
                Range { low: most(-1).map_or(ranges[next].low, |it| -it), high: most(1).unwrap_or(ranges[next].high) };
        }
        // Only ranges that hold whatever the controller does may narrow another, or two could vouch for each other.
        let mut kept = free.clone();
        for invariant in invariants {
            let least = invariant.range(|memory| free[memory]).low;
            for (memory, factor) in invariant.parts() {
                let own = (free[memory].low * factor).min(free[memory].high * factor);
                kept[memory] = kept[memory].with_multiple_at_most(factor, own.saturating_sub(least));
            }
        }
        if memories.iter().all(|&(memory, _)| ranges[memory].contains(kept[memory])) {
            return Some(ranges);
        }
        for &(memory, _) in &memories {
            let (old, Range { low, high }) = (ranges[memory], kept[memory]);
            ranges[memory] = Range {
                low: if low < old.low { *steps.iter().rfind(|&&step| step <= low)? } else { old.low },
                high: if high > old.high { *steps.iter().find(|&&step| step >= high)? } else { old.high },
            };
        }
    }
    None
}

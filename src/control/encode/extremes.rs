//! Finds the bounded free integers whose extreme values are all that the environment needs.
//!
//! Take an integer that is compared with constants, and otherwise only flows into goals that are
//! monotone in it. Between two of those constants, a goal is at its worst at one end. So a sum of
//! promised loads is a sum of a few constants, where bit-vectors would be exponential in their number.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::Plan;
use super::range::Range;
use super::{Code, Model, Origin, Term, TermId};
use crate::base::{Binary, Unary};

/// How a condition follows a term: a set of these bits.
type Slope = u8;
const RISES: Slope = 1;
const FALLS: Slope = 2;
const EITHER: Slope = RISES | FALLS;

#[derive(Default)]
struct Extremes {
    /// No choice depends on where these are in their intervals. Each gets its worse ends, which is exact.
    pub unseen: BTreeMap<TermId, Code>,
    /// The controller could use the values of these. Each gets the worse end, which keeps the verdict
    /// and the invariant, but may rule out a choice that the real value would allow.
    pub rounded: BTreeMap<TermId, Code>,
}

#[derive(Default)]
struct Uses {
    slope: Slope,
    is_irregular: bool,
    is_seen: bool,
}

impl Plan<'_> {
    /// The codes that are `unseen` and those that are `rounded`, among the `assumed` values that have a bit-vector.
    pub fn find_extremes(
        &self,
        assumed: &FxHashMap<TermId, Range>,
    ) -> (BTreeMap<TermId, Code>, BTreeMap<TermId, Code>) {
        let (model, plan) = (self.model, self);
        const MOST_INTERVALS: usize = 32;
        let (terms, mut found) = (&model.terms, Extremes::default());
        let mut reads_word = terms.table(false);
        for term in terms.ids() {
            let is_word =
                assumed.contains_key(&term) && plan.is_wide[term] && plan.is_needed[term] && !model.is_lever(term);
            reads_word[term] = is_word || terms[term].operands().any(|operand| reads_word[operand]);
        }
        let (picks, known) = (model.leaves.iter().filter(|leaf| leaf.origin == Origin::Controllable), model.known());
        let choices: BTreeSet<usize> = picks.map(|leaf| leaf.stage).collect();

        let goals = model.goals.iter().flat_map(|&goal| terms.conjuncts(goal)).map(|conjunct| (vec![conjunct], RISES));
        let stored = terms.ids().filter_map(|term| model.next(term));
        let aims = model.wanted.conditions().chain(model.wanted.preferences());
        let others =
            model.assumptions().chain(model.reachable).chain(model.attractive).chain(aims).chain(stored).collect();
        let mut uses: BTreeMap<TermId, Uses> = BTreeMap::new();
        for (roots, slope) in goals.chain([(others, EITHER)]) {
            let last = roots.first().map_or(0, |&root| known[root]);
            for (leaf, slope) in slopes(model, plan, &reads_word, roots, slope) {
                let uses = uses.entry(leaf).or_default();
                uses.slope |= slope;
                uses.is_irregular |= slope == EITHER;
                uses.is_seen |= choices.range(known[leaf]..).next().is_some_and(|&stage| stage < last);
            }
        }

        for (leaf, uses) in uses.into_iter().filter(|(_, uses)| !uses.is_irregular) {
            let (low, high) = (assumed[&leaf].low as i32, assumed[&leaf].high as i32);
            let bounds: Vec<i32> = plan.bounds(leaf).filter(|&bound| low < bound && bound <= high).collect();
            let bottoms = || [low].into_iter().chain(bounds.iter().copied());
            let tops = || bounds.iter().map(|bound| bound - 1).chain([high]);
            let code = match uses.slope {
                _ if bounds.len() >= MOST_INTERVALS => continue,
                RISES => Code::Values { values: bottoms().collect(), bounds },
                FALLS => Code::Values { values: tops().collect(), bounds },
                _ if uses.is_seen => continue,
                _ => Code::of_values(BTreeSet::from_iter(bottoms().chain(tops()))),
            };
            if uses.is_seen { &mut found.rounded } else { &mut found.unseen }.insert(leaf, code);
        }
        (found.unseen, found.rounded)
    }
}

/// How `roots` follow each word that they read, other than by comparing it with a constant.
fn slopes(
    model: &Model,
    plan: &Plan,
    reads_word: &IndexVec<TermId, bool>,
    roots: Vec<TermId>,
    slope: Slope,
) -> BTreeMap<TermId, Slope> {
    let (terms, mut leaves, mut seen) = (&model.terms, BTreeMap::new(), FxHashSet::default());
    let mut pending: Vec<(TermId, Slope)> = roots.into_iter().map(|root| (root, slope)).collect();
    while let Some((term, slope)) = pending.pop() {
        if !reads_word[term] || !seen.insert((term, slope)) {
            continue;
        }
        let opposite = (slope << 1 | slope >> 1) & EITHER;
        let may_wrap = terms.is_int(term) && plan.range_from_operands(term) == Some(Range::full(terms.width));
        let is_decided = |left: TermId, bound: i64| bound <= plan.ranges[left].low || plan.ranges[left].high < bound;
        let slopes = match terms[term] {
            Term::Leaf(_) => {
                *leaves.entry(term).or_default() |= slope;
                continue;
            }
            Term::Binary(Binary::Less, left, right)
                if terms
                    .as_int(right)
                    .is_some_and(|bound| model.leaf(left).is_some() || is_decided(left, bound.into())) =>
            {
                continue;
            }
            _ if plan.is_approximated[term] || may_wrap => [EITHER; 3],
            Term::If(..) => [EITHER, slope, slope],
            Term::Unary(Unary::Not | Unary::Negate, _) => [opposite; 3],
            Term::Binary(Binary::And | Binary::Or | Binary::Add, ..) => [slope; 3],
            Term::Binary(Binary::Less, ..) => [opposite, slope, slope],
            Term::Binary(Binary::Subtract, ..) => [slope, opposite, opposite],
            Term::Binary(Binary::Multiply | Binary::Divide, _, right) => {
                [terms.as_int(right).map_or(EITHER, |factor| if factor < 0 { opposite } else { slope }); 3]
            }
            _ => [EITHER; 3],
        };
        pending.extend(terms[term].operands().zip(slopes));
    }
    leaves
}

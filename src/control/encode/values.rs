//! What is known of a model's integers before any choice of encoding: the memories that take few
//! values, and the terms that are computed together.

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::range::Range;
use super::{Model, Origin, Term, TermId};
use crate::base::{Binary, Value};

const MOST_VALUES: usize = 64;

/// Sorted. `None` if there may be more than `MOST_VALUES`.
type ValueSet = Option<Vec<i32>>;

/// For each integer term, the values that it can take, whatever its conditions are.
pub fn value_sets(model: &Model) -> IndexVec<TermId, ValueSet> {
    const MOST_ROUNDS: usize = 24;
    let terms = &model.terms;
    let integers: Vec<TermId> = terms.ids().filter(|&term| terms.is_int(term)).collect();
    let mut users: FxHashMap<TermId, Vec<TermId>> = FxHashMap::default();
    for &term in &integers {
        terms[term].operands().chain(model.next(term)).for_each(|operand| users.entry(operand).or_default().push(term));
    }
    let mut sets: IndexVec<TermId, ValueSet> = terms.table(Some(Vec::new()));
    let mut changes = terms.table(0);
    let mut pending: std::collections::BTreeSet<TermId> = integers.into_iter().collect();
    while let Some(term) = pending.pop_first() {
        // A set that keeps growing belongs to a counter, which a bit-vector encodes better.
        let set = evaluate(model, term, &sets).filter(|_| changes[term] < MOST_ROUNDS);
        if sets[term].is_some() && set != sets[term] {
            (sets[term], changes[term]) = (set, changes[term] + 1);
            pending.extend(users.get(&term).into_iter().flatten());
        }
    }
    sets
}

fn evaluate(model: &Model, term: TermId, sets: &IndexVec<TermId, ValueSet>) -> ValueSet {
    let width = model.terms.width;
    let of = |term: TermId| Some(sets[term].as_ref()?.iter().map(|&number| Value::Int(number)));
    let values: Vec<Value> = match model.terms[term] {
        Term::Constant(ref value) => vec![value.clone()],
        Term::Leaf(leaf) => match &model.leaves[leaf].origin {
            Origin::Memory { next, first: Some(_) } => {
                of(*next)?.chain([Value::Int(model.first_int(term) as i32)]).collect()
            }
            _ => return None,
        },
        Term::Unary(operator, operand) => of(operand)?.map(|value| operator.apply(&value, width)).collect(),
        Term::Binary(operator, left, right) => {
            let rights = of(right)?;
            of(left)?.flat_map(|left| rights.clone().map(move |right| operator.apply(&left, &right, width))).collect()
        }
        Term::If(_, then, otherwise) => of(then)?.chain(of(otherwise)?).collect(),
    };
    let mut set: Vec<i32> = values
        .into_iter()
        .filter_map(|value| if let Value::Int(number) = value { Some(number) } else { None })
        .collect();
    set.sort_unstable();
    set.dedup();
    (set.len() <= MOST_VALUES).then_some(set)
}

/// Names a group for each integer term that takes many values, such that terms which are added,
/// compared or stored in one another have the same. Also gives the small numbers that each group meets.
pub fn groups(
    model: &Model,
    is_wide: &IndexVec<TermId, bool>,
    ranges: &IndexVec<TermId, Range>,
    small: i64,
) -> (Vec<usize>, FxHashMap<usize, Range>) {
    let terms = &model.terms;
    let mut groups = UnionFind::<usize>::new(terms.ids().len());
    let mut met = Vec::new();
    for term in terms.ids() {
        // A factor or a divisor is in another unit than the result.
        let scale = match terms[term] {
            Term::Binary(Binary::Multiply | Binary::Divide, left, right) if is_wide[left] && is_wide[right] => {
                Some(right)
            }
            _ => None,
        };
        let operands = || terms[term].operands().filter(|&operand| Some(operand) != scale);
        let related = || operands().chain(model.next(term)).chain([term]).filter(|&other| terms.is_int(other));
        let Some(wide) = related().find(|&other| is_wide[other]) else { continue };
        for other in related() {
            if is_wide[other] {
                groups.union(wide.index(), other.index());
            } else {
                met.push((wide, ranges[other]));
            }
        }
        met.push((wide, Range::point(model.first_int(term))));
    }
    let groups = groups.into_labeling();
    let mut hulls: FxHashMap<usize, Range> = FxHashMap::default();
    for (term, range) in met.into_iter().filter(|(_, range)| range.magnitude() <= small) {
        let hull = hulls.entry(groups[term.index()]).or_insert(range);
        *hull = hull.hull(range);
    }
    (groups, hulls)
}

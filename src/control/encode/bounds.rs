//! Finds the bounds that assumptions and guarantees put on free integers, and goals on controllables, as in `x >= 0`,
//! `x = 0 or x = 1500` and `x <= (if thrifty then 300 else 1500)`.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::range::Range;
use super::{Model, Term, TermId, Terms};
use crate::base::{Binary, Type, Unary};

/// The truth tables of six independent conditions.
const TABLES: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Outside these bounds no move can matter.
pub fn assumed_bounds(model: &Model) -> FxHashMap<TermId, Range> {
    // A value that breaks a goal may be the only one to keep the assumption, and the controller must then take it.
    let mut assumed = model.terms.table(false);
    model.mark([model.assumption], &mut assumed);
    bounds(model, |lever| !assumed[lever])
}

/// As [`assumed_bounds`], with all that the goals say of the controllables.
pub fn chosen_bounds(model: &Model) -> FxHashMap<TermId, Range> {
    bounds(model, |_| true)
}

fn bounds(model: &Model, heeds_goals: impl Fn(TermId) -> bool) -> FxHashMap<TermId, Range> {
    let terms = &model.terms;
    let mut conditions: BTreeMap<TermId, Vec<(TermId, Vec<TermId>)>> = BTreeMap::new();
    let mut note = |conjunct: TermId, may_narrow: &dyn Fn(TermId) -> bool| {
        let atoms = atoms(terms, conjunct).unwrap_or_default();
        let compared: BTreeSet<TermId> = atoms.iter().filter_map(|&atom| Some(threshold(terms, atom)?.0)).collect();
        for leaf in compared.into_iter().filter(|&leaf| may_narrow(leaf)) {
            conditions.entry(leaf).or_default().push((conjunct, atoms.clone()));
        }
    };
    let is_free = |term: TermId| model.leaf(term).is_some() && model.next(term).is_none();
    terms.conjuncts(model.assumption).into_iter().for_each(|conjunct| note(conjunct, &is_free));

    if model.levers().any(|lever| terms.is_int(lever.term)) {
        let conjuncts = model.goals.iter().flat_map(|&goal| terms.conjuncts(goal));
        conjuncts.for_each(|conjunct| note(conjunct, &|term| model.is_lever(term) && heeds_goals(term)));
    }

    // A guarantee binds only while the callee's assumption holds. Where that fails the game is lost
    // whatever the answer is, provided that neither assumption reads the answer at that instant.
    let read = model.read_now(model.promises.iter().map(|promise| promise.obligation).chain([model.assumption]));
    for promise in &model.promises {
        let is_answer = |term: TermId| matches!(terms[term], Term::Leaf(leaf) if promise.answers.contains(&leaf));
        let may_narrow = |term: TermId| is_answer(term) && (promise.obligation == TermId::TRUE || !read[term]);
        promise.guarantees.iter().for_each(|&guarantee| note(guarantee, &may_narrow));
    }
    conditions.into_iter().filter_map(|(leaf, conditions)| Some((leaf, hull(terms, leaf, conditions)?))).collect()
}

/// `atom` as `term < constant`.
fn threshold(terms: &Terms, atom: TermId) -> Option<(TermId, i64)> {
    let Term::Binary(Binary::Less, left, right) = terms[atom] else { return None };
    Some((left, terms.as_int(right)?.into()))
}

/// The conditions that Boolean operators combine into `condition`, if it is small as a tree.
fn atoms(terms: &Terms, condition: TermId) -> Option<Vec<TermId>> {
    const MOST_TERMS: usize = 300;
    let (mut pending, mut atoms) = (vec![condition], Vec::new());
    for _ in 0..MOST_TERMS {
        let Some(term) = pending.pop() else { return Some(atoms) };
        match terms[term].operands().last() {
            Some(operand) if *terms.ty(operand) == Type::Bool => pending.extend(terms[term].operands()),
            _ => atoms.extend((term > TermId::TRUE).then_some(term)),
        }
    }
    None
}

fn truth_table(terms: &Terms, condition: TermId, of_atom: &impl Fn(TermId) -> u64) -> u64 {
    let of = |operand: TermId| truth_table(terms, operand, of_atom);
    match terms[condition] {
        Term::Constant(ref value) => u64::from(value.is_true()).wrapping_neg(),
        Term::Unary(Unary::Not, operand) => !of(operand),
        Term::Binary(Binary::And, left, right) => of(left) & of(right),
        Term::Binary(Binary::Or, left, right) => of(left) | of(right),
        Term::Binary(Binary::Xor, left, right) => of(left) ^ of(right),
        Term::If(condition, then, otherwise) => of(condition) & of(then) | !of(condition) & of(otherwise),
        _ => of_atom(condition),
    }
}

/// The values of `leaf` at which the conditions, each given with its atoms, may all hold. Those that
/// would take too many other atoms are left out.
fn hull(terms: &Terms, leaf: TermId, mut conditions: Vec<(TermId, Vec<TermId>)>) -> Option<Range> {
    const MOST_CONDITIONS: usize = 16;
    let bound = |atom: TermId| threshold(terms, atom).filter(|(term, _)| *term == leaf).map(|(_, bound)| bound);
    let (mut others, mut starts) = (IndexSet::<TermId>::new(), BTreeSet::from([terms.width.min()]));
    conditions.sort_by_key(|(_, atoms)| atoms.len());
    conditions.truncate(MOST_CONDITIONS);
    conditions.retain(|(_, atoms)| {
        let before = others.len();
        others.extend(atoms.iter().filter(|&&atom| bound(atom).is_none()));
        starts.extend(atoms.iter().filter_map(|&atom| bound(atom)));
        let fits = others.len() <= TABLES.len();
        others.truncate(if fits { TABLES.len() } else { before });
        fits
    });
    let is_possible = |interval: &Range| {
        let of_atom = |atom: TermId| match bound(atom) {
            Some(bound) => u64::from(interval.low < bound).wrapping_neg(),
            None => TABLES[others.get_index_of(&atom).expect("a kept condition has a table for each atom")],
        };
        conditions.iter().fold(!0, |all, (condition, _)| all & truth_table(terms, *condition, &of_atom)) != 0
    };
    let ends = starts.iter().skip(1).map(|start| start - 1).chain([terms.width.max()]);
    starts.iter().zip(ends).map(|(&low, high)| Range { low, high }).filter(is_possible).reduce(Range::hull)
}

//! Finds the memories whose missing first value can be read.
//!
//! A `pre` may start at any value, but in `0 -> pre n` that value goes nowhere. While a memory has not been written, no
//! memory on its clock or on a slower one has been either, so those still hold their first values. The undefined value
//! is followed from user to user, and stops where such a value keeps it out.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{LeafId, Model, Origin, Term, TermId};
use crate::base::{Binary, Catalog, Type, Value, deeper};
use crate::kernel::{ClockId, Node};

/// What a memory takes at the ticks of its clock.
pub struct Write {
    pub clock: ClockId,
    pub value: TermId,
}

/// Gives zero, as generated code does, to each number whose first value is never read. The others keep none.
pub fn settle(model: &mut Model, node: &Node, writes: &FxHashMap<LeafId, Write>, catalog: &Catalog) {
    let open =
        model.leaves.iter_enumerated().filter(|(_, leaf)| matches!(leaf.origin, Origin::Memory { first: None, .. }));
    // To give the others both their values costs nothing.
    let zero =
        |term| Some(model.terms.ty(term)).filter(|ty| matches!(ty, Type::Int | Type::Float)).map(|ty| catalog.zero(ty));
    let open: Vec<(LeafId, Value)> = open.filter_map(|(id, leaf)| Some((id, zero(leaf.term)?))).collect();
    if open.is_empty() {
        return;
    }
    let users = model.users();
    let mut sinks: FxHashSet<TermId> = model.computed().collect();
    sinks.extend(writes.values().map(|write| write.value));
    let unread: Vec<_> = (open.into_iter())
        .filter(|&(leaf, _)| {
            let mut before = Unwritten { model, node, writes, clock: writes[&leaf].clock, known: FxHashMap::default() };
            !before.flows(model.leaves[leaf].term, &users, &sinks)
        })
        .collect();
    for (leaf, zero) in unread {
        if let Origin::Memory { first, .. } = &mut model.leaves[leaf].origin {
            *first = Some(zero);
        }
    }
}

/// The instants before the first write on one clock.
struct Unwritten<'a> {
    model: &'a Model,
    node: &'a Node,
    writes: &'a FxHashMap<LeafId, Write>,
    clock: ClockId,
    known: FxHashMap<TermId, Option<Value>>,
}

impl Unwritten<'_> {
    fn flows(&mut self, memory: TermId, users: &IndexVec<TermId, Vec<TermId>>, sinks: &FxHashSet<TermId>) -> bool {
        let (mut pending, mut seen) = (vec![memory], FxHashSet::default());
        while let Some(term) = pending.pop() {
            if sinks.contains(&term) {
                return true;
            }
            for &user in &users[term] {
                let is_read = match self.model.terms[user] {
                    // A memory is written through a sink, and otherwise keeps its own value.
                    Term::Leaf(_) => false,
                    Term::If(condition, then, otherwise) => {
                        self.value(condition).is_none_or(|truth| term == if truth.is_true() { then } else { otherwise })
                    }
                    _ => self.value(user).is_none(),
                };
                pending.extend((is_read && seen.insert(user)).then_some(user));
            }
        }
        false
    }

    /// The value of a term, if the first values of the memories settle it.
    fn value(&mut self, term: TermId) -> Option<Value> {
        if let Some(known) = self.known.get(&term) {
            return known.clone();
        }
        let (model, width) = (self.model, self.model.terms.width);
        let value = deeper(|| match model.terms[term] {
            Term::Constant(ref value) => Some(value.clone()),
            Term::Leaf(leaf) => {
                let Origin::Memory { first, .. } = &model.leaves[leaf].origin else { return None };
                let own = self.writes.get(&leaf)?.clock;
                let mut clocks = self.node.clocks.ancestry(own).map(|sample| sample.parent).chain([own]);
                first.clone().filter(|_| clocks.any(|clock| clock == self.clock))
            }
            Term::Unary(operator, operand) => Some(operator.apply(&self.value(operand)?, width)),
            Term::Binary(operator, left, right) => {
                let absorbing =
                    matches!(operator, Binary::And | Binary::Or).then_some(Value::Bool(operator == Binary::Or));
                match [self.value(left), self.value(right)] {
                    both if absorbing.is_some() && both.contains(&absorbing) => absorbing,
                    [left, right] => Some(operator.apply(&left?, &right?, width)),
                }
            }
            Term::If(condition, then, otherwise) => match self.value(condition) {
                Some(truth) => self.value(if truth.is_true() { then } else { otherwise }),
                None => self.value(then).filter(|value| self.value(otherwise).as_ref() == Some(value)),
            },
        });
        self.known.insert(term, value.clone());
        value
    }
}

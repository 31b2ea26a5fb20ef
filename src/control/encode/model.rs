//! A flattened node as scalar terms: a transition system with no clocks, arrays or records.

use std::collections::BTreeSet;
use std::sync::Arc;

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;

use super::wanted::Wanted;
use super::{LeafId, Range, Term, TermId, Terms};
use crate::base::Value;
use crate::kernel::{Expr, VarId};

/// A scalar of a kernel variable that the model does not compute within the instant.
pub struct Leaf {
    pub variable: VarId,
    /// Outermost first.
    pub path: Vec<Step>,
    pub term: TermId,
    pub origin: Origin,
    /// For a leaf that the program does not have, how to compute it from those that it has. `variable` only names it.
    pub meaning: Option<TermId>,
    /// A choice may influence it, now or later. For a memory that is left to its next value.
    pub is_swayed: bool,
    /// When it is picked.
    pub stage: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Index(u32),
    Field(u32),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Input,
    Controllable,
    /// The output of a call that is not seen through.
    Answer,
    /// Computed from an array too large to model, or by a standard function that has no term.
    Unmodelled,
    /// Without a first value it may start at any.
    Memory {
        first: Option<Value>,
        next: TermId,
    },
}

/// The terms of a value, in the form of its type.
#[derive(Clone, Debug)]
pub enum Shape {
    Scalar(TermId),
    Parts(Arc<[Shape]>),
}

pub struct Model {
    pub terms: Terms,
    pub leaves: IndexVec<LeafId, Leaf>,
    /// For the variables that are modelled. The terms mean nothing while the variable is absent.
    pub variables: IndexVec<VarId, Option<Shape>>,
    pub assumption: TermId,
    /// One for each of the contract's goals, then one for the assumption of each promise.
    pub goals: Vec<TermId>,
    /// One for each promise of the flattened node.
    pub promises: Vec<Promised>,
    pub reachable: Option<TermId>,
    pub attractive: Option<TermId>,
    pub wanted: Wanted,
    /// For each automaton of the flattened node, when each of its states is active.
    pub states: Vec<Vec<TermId>>,
    pub stages: usize,
    /// If the goals are not those of the contract.
    pub argument: Option<Argument>,
}

pub struct Promised {
    /// What the callee guarantees at its ticks while its assumption holds.
    pub guarantees: Vec<TermId>,
    /// The same, at any instant. They are left out if the game reads no output of the call.
    pub assumptions: Vec<TermId>,
    pub obligation: TermId,
    pub answers: BTreeSet<LeafId>,
}

impl Leaf {
    /// The leaf's part of the value of its variable.
    pub fn select(&self, whole: Expr) -> Expr {
        self.path.iter().fold(whole, |whole, step| match *step {
            Step::Index(index) => Expr::index(whole, Expr::int(index as i32)),
            Step::Field(field) => Expr::Field(Box::new(whole), field as usize),
        })
    }
}

impl Shape {
    pub fn scalar(&self) -> TermId {
        match self {
            Shape::Scalar(term) => *term,
            Shape::Parts(_) => unreachable!("the kernel is well typed"),
        }
    }

    pub fn parts(&self) -> &[Shape] {
        match self {
            Shape::Scalar(_) => &[],
            Shape::Parts(parts) => parts,
        }
    }

    pub fn scalars(&self) -> Vec<TermId> {
        match self {
            Shape::Scalar(term) => vec![*term],
            Shape::Parts(parts) => parts.iter().flat_map(Shape::scalars).collect(),
        }
    }
}

impl Model {
    pub fn assumptions(&self) -> impl Iterator<Item = TermId> {
        let promised = self.promises.iter().flat_map(|promise| &promise.assumptions).copied();
        self.terms.conjuncts(self.assumption).into_iter().chain(promised)
    }

    pub fn objectives(&self) -> impl Iterator<Item = TermId> {
        self.goals.iter().copied().chain(self.reachable).chain(self.attractive).chain(self.wanted.conditions())
    }

    /// The conditions that make up the game, and those that are watched beside it.
    pub(super) fn roots_mut(&mut self) -> impl Iterator<Item = &mut TermId> {
        let promised = self
            .promises
            .iter_mut()
            .flat_map(|it| it.guarantees.iter_mut().chain(&mut it.assumptions).chain([&mut it.obligation]));
        let own =
            self.goals.iter_mut().chain([&mut self.assumption]).chain(&mut self.reachable).chain(&mut self.attractive);
        own.chain(promised).chain(self.states.iter_mut().flatten()).chain(self.wanted.terms_mut())
    }

    pub fn first_float(&self, term: TermId) -> Option<f64> {
        match self.leaf(term)?.origin {
            Origin::Memory { first: Some(Value::Float(first)), .. } if first.is_finite() => Some(first.into()),
            _ => None,
        }
    }

    pub fn has_liveness(&self) -> bool {
        self.reachable.or(self.attractive).is_some() || self.wanted.recurring.is_some()
    }

    /// Whether the term is a memory whose first value is undefined, and may be read.
    pub fn starts_anywhere(&self, term: TermId) -> bool {
        self.leaf(term).is_some_and(|leaf| matches!(leaf.origin, Origin::Memory { first: None, .. }))
    }

    /// For each term, those that have it as an operand or as their next value.
    pub fn users(&self) -> IndexVec<TermId, Vec<TermId>> {
        let mut users: IndexVec<TermId, Vec<TermId>> = self.terms.table(Vec::new());
        for term in self.terms.ids() {
            self.terms[term].operands().chain(self.next(term)).for_each(|operand| users[operand].push(term));
        }
        users
    }

    /// Marks the terms that depend on some leaves, now or through memories.
    pub fn influence(&self, is_source: impl Fn(&Leaf) -> bool) -> IndexVec<TermId, bool> {
        let (users, mut reached) = (self.users(), self.terms.table(false));
        let mut pending: Vec<TermId> =
            self.leaves.iter().filter(|leaf| is_source(leaf)).map(|leaf| leaf.term).collect();
        while let Some(term) = pending.pop() {
            if !std::mem::replace(&mut reached[term], true) {
                pending.extend(&users[term]);
            }
        }
        reached
    }

    pub fn leaf(&self, term: TermId) -> Option<&Leaf> {
        match self.terms[term] {
            Term::Leaf(leaf) => Some(&self.leaves[leaf]),
            _ => None,
        }
    }

    /// The value that a memory takes at the next instant.
    pub fn next(&self, term: TermId) -> Option<TermId> {
        match self.leaf(term)?.origin {
            Origin::Memory { next, .. } => Some(next),
            _ => None,
        }
    }

    /// The first value of an integer memory, or 0 if it has none.
    pub fn first_int(&self, term: TermId) -> i64 {
        match self.leaf(term).map(|leaf| &leaf.origin) {
            Some(Origin::Memory { first: Some(Value::Int(first)), .. }) => (*first).into(),
            _ => 0,
        }
    }

    /// The value of each term at one instant, where `given` knows enough of them.
    pub fn evaluate(&self, mut given: impl FnMut(TermId) -> Option<Value>) -> IndexVec<TermId, Option<Value>> {
        let mut values = self.terms.table(None);
        for term in self.terms.ids() {
            let of = |operand: TermId| -> Option<&Value> { values[operand].as_ref() };
            values[term] = given(term).or_else(|| match self.terms[term] {
                Term::Constant(ref value) => Some(value.clone()),
                Term::Leaf(leaf) => of(self.leaves[leaf].meaning?).cloned(),
                Term::Unary(operator, operand) => Some(operator.apply(of(operand)?, self.terms.width)),
                Term::Binary(operator, left, right) => Some(operator.apply(of(left)?, of(right)?, self.terms.width)),
                Term::If(condition, then, otherwise) => {
                    of(if of(condition)?.is_true() { then } else { otherwise }).cloned()
                }
            });
        }
        values
    }

    /// Marks the terms on which `roots` depend, now or at earlier instants.
    pub fn mark(&self, roots: impl IntoIterator<Item = TermId>, marked: &mut IndexVec<TermId, bool>) {
        let mut pending: Vec<TermId> = roots.into_iter().collect();
        while let Some(term) = pending.pop() {
            if !std::mem::replace(&mut marked[term], true) {
                pending.extend(self.terms[term].operands().chain(self.next(term)));
            }
        }
    }

    /// Marks the terms that may bear on whether `target` can be reached: its own, those of the goals and assumptions
    /// that are linked to it by shared leaves, and those of the contract's assumption, whose dead end ends every way.
    pub fn bearing_on(&self, target: TermId) -> IndexVec<TermId, bool> {
        let (terms, mut read) = (&self.terms, self.terms.table(false));
        let conditions = self.goals.iter().copied().chain(self.assumptions()).flat_map(|term| terms.conjuncts(term));
        self.mark(conditions.chain(self.attractive).chain(self.wanted.conditions()).chain([target]), &mut read);
        let mut linked = UnionFind::<usize>::new(read.len());
        for term in terms.ids().filter(|&term| read[term]) {
            let parts = terms[term].operands().chain(self.next(term));
            for part in parts.filter(|&part| !matches!(terms[part], Term::Constant(_))) {
                linked.union(term.index(), part.index());
            }
        }
        let swayed = self.influence(|leaf| leaf.is_swayed);
        for conjunct in terms.conjuncts(self.assumption).into_iter().filter(|&conjunct| swayed[conjunct]) {
            linked.union(conjunct.index(), target.index());
        }
        let mut assumed = terms.table(false);
        self.mark([self.assumption], &mut assumed);
        terms.ids().map(|term| assumed[term] || linked.equiv(term.index(), target.index())).collect()
    }

    /// Marks the terms on which `roots` depend at the same instant.
    pub fn read_now(&self, roots: impl IntoIterator<Item = TermId>) -> IndexVec<TermId, bool> {
        let mut read = self.terms.table(false);
        roots.into_iter().for_each(|root| read[root] = true);
        for term in self.terms.ids().rev() {
            if read[term] {
                self.terms[term].operands().for_each(|operand| read[operand] = true);
            }
        }
        read
    }

    /// For each term, the stage at whose start it is known.
    pub fn known(&self) -> IndexVec<TermId, usize> {
        let mut known = self.terms.table(0);
        for term in self.terms.ids() {
            known[term] = match self.leaf(term) {
                Some(leaf) => leaf.stage + usize::from(leaf.origin == Origin::Controllable),
                None => self.terms[term].operands().map(|operand| known[operand]).max().unwrap_or(0),
            };
        }
        known
    }

    /// Gives the terms that the game depends on.
    pub(super) fn drop_unread_promises(&mut self) -> IndexVec<TermId, bool> {
        let mut live = self.terms.table(false);
        self.mark(self.objectives().chain([self.assumption]).chain(self.wanted.preferences()), &mut live);
        // A guarantee can read the answers of other calls. Those mostly come earlier.
        let mut unread: Vec<usize> = (0..self.promises.len()).rev().collect();
        let mut before = usize::MAX;
        while unread.len() < std::mem::replace(&mut before, unread.len()) {
            unread.retain(|&index| {
                let promise = &self.promises[index];
                let is_read = promise.answers.iter().any(|&leaf| live[self.leaves[leaf].term]);
                if is_read {
                    self.mark(promise.assumptions.iter().copied(), &mut live);
                }
                !is_read
            });
        }
        unread.into_iter().for_each(|index| self.promises[index].assumptions.clear());
        live
    }
}

/// Why the goals of a model that [`Model::greedy`] made imply those of the contract.
pub struct Argument {
    /// With `invariants`, these hold in every state.
    pub ranges: Vec<(TermId, Range)>,
    pub invariants: Vec<TermId>,
    /// The controller may forbid more than it has to.
    pub is_cautious: bool,
    pub needs_full_int: bool,
}

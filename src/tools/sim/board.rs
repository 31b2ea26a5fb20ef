//! Finds where a running instance stands in its contract's game.
//!
//! The game's variables are named after those of the flattened node, which weaving renumbers. So
//! that node runs too, beside the real one, with the controllables that were really chosen.

use std::sync::Arc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::base::{Catalog, NodeId, Value};
use crate::control::encode::{Flat, LeafId, Model, Step, Term, TermId};
use crate::control::solve::Solved;
use crate::kernel::machine::{Machine, Memory};
use crate::kernel::{Node, Program};
use crate::run::Override;

/// The value of each leaf of a model at one instant.
pub type Leaves = IndexVec<LeafId, Value>;

/// Runs one flattened node.
#[derive(Clone)]
pub struct Board {
    machine: Machine,
    flat: NodeId,
}

impl Board {
    pub fn all<'a>(woven: &Program, flats: impl Iterator<Item = (NodeId, &'a Flat)>) -> FxHashMap<NodeId, Board> {
        let mut program = woven.clone();
        let first = program.nodes.keys().max().map_or(0, |last| last.index() + 1);
        let add = |(rank, (node, flat)): (usize, (NodeId, &Flat))| {
            program.nodes.insert(NodeId::new(first + rank), flat.node.clone());
            (node, NodeId::new(first + rank))
        };
        let added: Vec<_> = flats.enumerate().map(add).collect();
        let machine = Machine::new(Arc::new(program));
        added.into_iter().map(|(node, flat)| (node, Board { machine: machine.clone(), flat })).collect()
    }

    pub fn node(&self) -> &Node {
        self.machine.node(self.flat)
    }

    /// One instant. `overrides` matter to the callees. What is absent counts as zero, as it does for the controller.
    /// Also gives the default of each controllable that has one.
    pub fn step(
        &self,
        memory: &Memory,
        inputs: &[Option<Value>],
        chosen: &[Value],
        overrides: &[Override],
        (model, catalog): (&Model, &Catalog),
    ) -> (Leaves, Vec<Option<Value>>, Memory) {
        let own = |(controllable, value): (usize, &Value)| Override {
            instance: Vec::new(),
            controllable,
            value: value.clone(),
        };
        let overrides: Vec<Override> = overrides.iter().cloned().chain(chosen.iter().enumerate().map(own)).collect();
        let (values, next) = self.machine.step(self.flat, memory, inputs, &overrides);
        let leaves = model.leaves.iter().map(|leaf| match &values[leaf.variable] {
            Ok(whole) => part(whole, &leaf.path).clone(),
            Err(_) => catalog.zero(model.terms.ty(leaf.term)),
        });
        let contract = self.machine.node(self.flat).contract.iter();
        let wishes = contract.flat_map(|it| it.controllables.iter().map(|&lever| values[it.wish(lever)?].clone().ok()));
        (leaves.collect(), wishes.collect(), next)
    }
}

pub fn part<'v>(whole: &'v Value, path: &[Step]) -> &'v Value {
    path.iter().fold(whole, |whole, &(Step::Index(rank) | Step::Field(rank))| &whole.parts()[rank as usize])
}

pub fn set_part(whole: &mut Value, path: &[Step], value: Value) {
    match (path, whole) {
        ([Step::Index(rank) | Step::Field(rank), rest @ ..], Value::Array(parts) | Value::Record(_, parts)) => {
            set_part(&mut Arc::make_mut(parts)[*rank as usize], rest, value)
        }
        (_, whole) => *whole = value,
    }
}

pub fn evaluate(model: &Model, leaves: &Leaves) -> IndexVec<TermId, Option<Value>> {
    model.evaluate(|term| match model.terms[term] {
        Term::Leaf(leaf) if model.leaves[leaf].meaning.is_none() => Some(leaves[leaf].clone()),
        _ => None,
    })
}

/// The value of each variable of the game.
pub fn valuation(solved: &Solved, leaves: &Leaves) -> Vec<bool> {
    let (model, mut terms) = (&solved.model, None);
    let mut valuation = vec![false; solved.encoding.game.circuit.vars().len()];
    for (&term, source) in &solved.encoding.sources {
        let value = match model.terms[term] {
            Term::Leaf(leaf) if model.leaves[leaf].meaning.is_none() => Some(&leaves[leaf]),
            _ => terms.get_or_insert_with(|| evaluate(model, leaves))[term].as_ref(),
        };
        let bits = value.into_iter().flat_map(|value| source.code.bits_of(value));
        source.bits.iter().zip(bits).for_each(|(bit, value)| valuation[bit.index()] = value);
    }
    valuation
}

/// The value that a valuation gives to a source of the game.
pub fn value_in(solved: &Solved, term: TermId, valuation: &[bool]) -> Value {
    let source = &solved.encoding.sources[&term];
    let bits: Vec<bool> = source.bits.iter().map(|bit| valuation[bit.index()]).collect();
    source.code.value_of(&bits, solved.model.terms.ty(term))
}

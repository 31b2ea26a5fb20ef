//! The moves that a controller's diagrams allow in one position.

use bzrc_synthesis::{Diagram, Var};
use rustc_hash::FxHashMap;

use super::board::value_in;
use crate::base::{Type, Value};
use crate::control::encode::{Leaf, Origin};
use crate::control::solve::Solved;

/// The scalars of the controllables, in the order of the `with` clause.
pub fn levers(solved: &Solved) -> Vec<&Leaf> {
    solved.model.leaves.iter().filter(|leaf| leaf.origin == Origin::Controllable).collect()
}

/// The values of a lever, in the controller's order of preference.
pub fn values(solved: &Solved, lever: &Leaf) -> impl Iterator<Item = Value> + use<> {
    let ty = solved.model.terms.ty(lever.term).clone();
    let count = solved.encoding.sources[&lever.term].code.classes().map_or(0, |classes| classes.0 as u32);
    let is_boolean = ty == Type::Bool;
    (0..count).map(move |class| Value::of_case(&ty, if is_boolean { 1 - class } else { class }))
}

/// The variables of the game that say that `lever` has `value`.
pub fn bits(solved: &Solved, lever: &Leaf, value: &Value) -> impl Iterator<Item = (Var, bool)> {
    let source = &solved.encoding.sources[&lever.term];
    source.bits.iter().copied().zip(source.code.bits_of(value))
}

/// How a value of a lever stands with the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// Some allowed move has it, and the same earlier levers.
    Allowed,
    /// Only if an earlier lever of its stage gives way.
    Outranked,
    Forbidden,
}

struct Pending<'a> {
    diagram: &'a Diagram,
    observed: Vec<bool>,
    /// What is fixed so far.
    chosen: Vec<Option<bool>>,
}

/// A move in the making. Each stage is judged after the picks that the valuation has for earlier ones.
pub struct Move<'a> {
    solved: &'a Solved,
    decisions: Vec<Pending<'a>>,
    /// For each chosen variable, its decision and its rank there.
    places: FxHashMap<Var, (usize, usize)>,
}

impl<'a> Move<'a> {
    pub fn new(solved: &'a Solved, valuation: &[bool]) -> Move<'a> {
        let (mut decisions, mut places) = (Vec::new(), FxHashMap::default());
        for (rank, decision) in solved.controller.iter().flat_map(|controller| &controller.decisions).enumerate() {
            places.extend(decision.chosen.iter().enumerate().map(|(bit, &var)| (var, (rank, bit))));
            let observed = decision.observed.iter().map(|var| valuation[var.index()]).collect();
            decisions.push(Pending { diagram: &decision.diagram, observed, chosen: vec![None; decision.chosen.len()] });
        }
        Move { solved, decisions, places }
    }

    fn set(&mut self, lever: &Leaf, value: &Value, is_fixed: bool) {
        for (var, truth) in bits(self.solved, lever, value) {
            if let Some(&(decision, bit)) = self.places.get(&var) {
                self.decisions[decision].chosen[bit] = is_fixed.then_some(truth);
            }
        }
    }

    /// Whether the move can still be completed with this value for a lever that is not fixed.
    pub fn allows(&mut self, lever: &Leaf, value: &Value) -> bool {
        self.fix(lever, value);
        let touched = bits(self.solved, lever, value).filter_map(|(var, _)| self.places.get(&var));
        let allowed = touched
            .map(|&(decision, _)| &self.decisions[decision])
            .all(|Pending { diagram, observed, chosen }| diagram.allows(observed, chosen));
        self.release(lever, value);
        allowed
    }

    pub fn fix(&mut self, lever: &Leaf, value: &Value) {
        self.set(lever, value, true);
    }

    pub fn release(&mut self, lever: &Leaf, value: &Value) {
        self.set(lever, value, false);
    }

    /// Fixes the lever at the first value that it can take.
    pub fn choose(&mut self, lever: &Leaf) -> Option<Value> {
        let value = values(self.solved, lever).find(|value| self.allows(lever, value))?;
        self.fix(lever, &value);
        Some(value)
    }
}

/// For each lever, whether it could take no other value, given the earlier ones.
pub fn forced(solved: &Solved, valuation: &[bool]) -> Vec<bool> {
    let mut partial = Move::new(solved, valuation);
    let is_forced = |lever: &Leaf| {
        let taken = value_in(solved, lever.term, valuation);
        let is_free = values(solved, lever).any(|other| other != taken && partial.allows(lever, &other));
        partial.fix(lever, &taken);
        !is_free
    };
    levers(solved).into_iter().map(is_forced).collect()
}

/// For each lever, the standing of each of its [`values`].
pub fn standings(solved: &Solved, valuation: &[bool]) -> Vec<Vec<Standing>> {
    let (mut partial, mut open) = (Move::new(solved, valuation), Move::new(solved, valuation));
    let of_lever = |lever: &Leaf| {
        let standing = |value: Value| match partial.allows(lever, &value) {
            true => Standing::Allowed,
            false if open.allows(lever, &value) => Standing::Outranked,
            false => Standing::Forbidden,
        };
        let standings = values(solved, lever).map(standing).collect();
        partial.fix(lever, &value_in(solved, lever.term, valuation));
        standings
    };
    levers(solved).into_iter().map(of_lever).collect()
}

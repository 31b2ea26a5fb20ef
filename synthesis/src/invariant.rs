//! The evidence behind an answer of the solver, in a form that another tool can check.

use crate::circuit::{Circuit, Lit, Var};
use crate::diagram::Graph;

/// A set of states that holds the initial ones, and that some moves never leave. The default is all states.
#[derive(Clone, Debug, Default)]
pub struct Invariant {
    sets: Vec<Graph>,
    /// Latches that always equal a constant or another latch.
    repeats: Vec<(Var, Lit)>,
}

impl Invariant {
    pub(crate) fn with_repeats(repeats: Vec<(Var, Lit)>) -> Invariant {
        Invariant { sets: Vec::new(), repeats }
    }

    /// Keeps only the states of a part's `set`, whose variables are `origin[var]` in the whole game.
    pub(crate) fn restrict(&mut self, mut set: Graph, origin: &[Var]) {
        if !set.is_true() {
            set.order.iter_mut().for_each(|var| *var = origin[var.index()]);
            self.sets.push(set);
        }
    }

    /// Keeps only the states that `other` has too.
    pub fn intersect(&mut self, other: Invariant) {
        self.sets.extend(other.sets);
        self.repeats.extend(other.repeats);
        self.repeats.sort_unstable();
        self.repeats.dedup();
    }

    /// The latches that it reads, each once.
    pub fn latches(&self) -> Vec<Var> {
        let repeated = self.repeats.iter().flat_map(|&(latch, model)| model.var().into_iter().chain([latch]));
        let mut latches: Vec<Var> = self.sets.iter().flat_map(|set| &set.order).copied().chain(repeated).collect();
        latches.sort_unstable();
        latches.dedup();
        latches
    }

    /// The nodes of its diagrams.
    pub fn size(&self) -> usize {
        self.sets.iter().map(|set| set.nodes.len()).sum()
    }

    /// Gates of another circuit whose conjunction is the invariant, given a literal there for each of its latches.
    pub fn to_circuit(&self, circuit: &mut Circuit, wire: impl Fn(Var) -> Lit) -> Vec<Lit> {
        let mut conjuncts: Vec<Lit> = self.sets.iter().map(|set| set.to_circuit(circuit, &wire)).collect();
        for &(latch, model) in &self.repeats {
            let model = model.var().map_or(model, |var| wire(var).negate_if(model.is_negated()));
            conjuncts.push(circuit.iff(wire(latch), model));
        }
        conjuncts
    }
}

//! Finds the numbers that are computed twice, as a counter is in a node's body and again in its contract.
//!
//! Each of two such counters reads itself, so their next values differ as wires. As in van Eijk's method, all latches
//! that start alike are therefore first taken for equal, and the classes are split by the shapes of their next values
//! until none splits. Without this a fixpoint explores every distance between the two, of which only 0 occurs.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::circuit::{Lit, Var};
use crate::game::Game;

/// Each round reads the whole circuit. A number takes two or three, and a longer delay line is left alone.
const ROUNDS: usize = 12;

/// Latches that seem to equal an earlier one for ever, each with that one. Shapes are compared by their hashes, so the
/// caller must confirm that the next values of each pair are one wire once the pairs are merged.
pub(crate) fn likely_twins(game: &Game, removed: &[bool]) -> Vec<(Var, Lit)> {
    let circuit = &game.circuit;
    let is_stored = |word: &&Vec<Var>| word.first().is_some_and(|&bit| circuit.as_latch(bit).is_some());
    if !game.words.iter().any(|group| group.iter().filter(is_stored).count() > 1) {
        return Vec::new();
    }
    let bits = game.words.iter().flatten().flat_map(|word| word.iter().copied().zip(0..));
    let weights: FxHashMap<Var, usize> = bits.collect();
    let latches: Vec<_> =
        circuit.latches().filter(|(var, latch)| latch.init.is_some() && !removed[var.index()]).collect();
    let mut shapes = circuit.wires(0);
    circuit.vars().for_each(|var| shapes[var.lit()] = scrambled(var.index()));
    latches.iter().for_each(|(var, latch)| shapes[var.lit()] = scrambled((latch.init, weights.get(var), "latch")));
    let mut classes = 0;
    for _ in 0..ROUNDS {
        let distinct = latches.iter().map(|(var, _)| shapes[var.lit()]).collect::<FxHashSet<u64>>().len();
        if distinct == std::mem::replace(&mut classes, distinct) {
            let mut firsts = FxHashMap::default();
            let models = latches.iter().map(|&(var, _)| (var, *firsts.entry(shapes[var.lit()]).or_insert(var.lit())));
            return models.filter(|&(var, model)| model != var.lit()).collect();
        }
        for (gate, a, b) in circuit.gates() {
            let [a, b] = [a, b].map(|lit| (shapes[lit], lit.is_negated()));
            shapes[gate] = scrambled((a.min(b), a.max(b)));
        }
        let refined =
            latches.iter().map(|(var, it)| scrambled((shapes[var.lit()], shapes[it.next], it.next.is_negated())));
        let refined: Vec<u64> = refined.collect();
        latches.iter().zip(refined).for_each(|((var, _), shape)| shapes[var.lit()] = shape);
    }
    Vec::new()
}

/// A hash whose upper bits reach its lower ones, since it is fed to the next.
fn scrambled(value: impl std::hash::Hash) -> u64 {
    let hash = FxBuildHasher.hash_one((1_u8, value));
    FxBuildHasher.hash_one(hash ^ hash >> 29)
}

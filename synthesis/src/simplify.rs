//! Removes the latches that never change, and those that repeat another.
//!
//! Variables keep their numbers, and every literal keeps its value in every reachable state.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, Gate, Lit, Var};
use crate::game::Game;
use crate::invariant::Invariant;
use crate::structure::{Readers, cone};
use crate::twins::likely_twins;

/// Each round copies the circuit, and finds the repeats that the last one uncovered.
const ROUNDS: usize = 6;

pub(crate) fn simplify(game: &Game) -> Cow<'_, Game> {
    simplified(game).0
}

/// What simplification relies on: the latches that the game reads, and that it replaces.
pub(crate) fn repeats(game: &Game) -> Invariant {
    let mut replaced = simplified(game).1;
    let mut roots: Vec<Lit> = game.objectives().chain(game.assumptions.iter().copied()).collect();
    let read = loop {
        let (read, known) = (cone(&game.circuit, roots.iter().copied()), roots.len());
        let models = replaced.iter().filter(|(latch, _)| read[latch.lit()]).filter_map(|(_, model)| model.var());
        roots.extend(models.map(Var::lit).filter(|&model| !read[model]));
        if roots.len() == known {
            break read;
        }
    };
    replaced.retain(|(latch, _)| read[latch.lit()]);
    Invariant::with_repeats(replaced)
}

fn simplified(game: &Game) -> (Cow<'_, Game>, Vec<(Var, Lit)>) {
    let mut replaced = Vec::new();
    let mut game = Cow::Borrowed(game);
    let mut replacements = constant_latches(&game.circuit);
    let mut removed = vec![false; game.circuit.vars().len()];
    for _ in 0..ROUNDS {
        replacements.iter().for_each(|(var, _)| removed[var.index()] = true);
        replacements.extend(repeated_latches(&game.circuit, &mut removed));
        if replacements.is_empty() {
            replacements = twin_latches(&game, &mut removed);
        }
        if replacements.is_empty() {
            break;
        }
        game = Cow::Owned(replace(&game, &replacements));
        replaced.append(&mut replacements);
    }
    (game, replaced)
}

/// Ternary simulation: a latch is constant if it keeps its first value while all that may vary is unknown.
fn constant_latches(circuit: &Circuit) -> Vec<(Var, Lit)> {
    let mut values = circuit.wires(None);
    values[Lit::FALSE] = Some(false);
    circuit.latches().for_each(|(var, latch)| values[var.lit()] = latch.init);
    let recompute = |values: &crate::circuit::Wires<Option<bool>>, wire: Lit| {
        let value = |lit: Lit| values[lit].map(|value| value != lit.is_negated());
        match circuit.gate(wire) {
            Gate::And(a, b) if value(a) == Some(false) || value(b) == Some(false) => Some(false),
            Gate::And(a, b) => value(a).and(value(b)),
            _ => values[wire].filter(|&now| circuit.sources(wire).all(|next| value(next) == Some(now))),
        }
    };
    for (gate, ..) in circuit.gates() {
        values[gate] = recompute(&values, gate);
    }
    let readers = Readers::new(circuit);
    let mut pending: Vec<Lit> = circuit.latches().map(|(var, _)| var.lit()).collect();
    while let Some(wire) = pending.pop() {
        if values[wire].is_some() && recompute(&values, wire).is_none() {
            values[wire] = None;
            pending.extend(readers.of(wire));
        }
    }
    circuit.latches().filter_map(|(var, _)| Some((var, Lit::from(values[var.lit()]?)))).collect()
}

/// The latches that start and go on like an earlier one, or like its negation. Marks them as removed.
fn repeated_latches(circuit: &Circuit, removed: &mut [bool]) -> Vec<(Var, Lit)> {
    let mut first = FxHashMap::default();
    let mut repeats = Vec::new();
    for (var, latch) in circuit.latches() {
        if let (Some(init), false) = (latch.init, removed[var.index()]) {
            let model = *first.entry(latch.next.negate_if(init)).or_insert(var.lit().negate_if(init));
            if model.var() != Some(var) {
                removed[var.index()] = true;
                repeats.push((var, model.negate_if(init)));
            }
        }
    }
    repeats
}

/// The latches that start like an earlier one, and go on like it provided that all of them do. Marks them as removed.
fn twin_latches(game: &Game, removed: &mut [bool]) -> Vec<(Var, Lit)> {
    let mut twins = likely_twins(game, removed);
    if !twins.is_empty() {
        let merged = replace(game, &twins).circuit;
        let latch = |var: Option<Var>| merged.as_latch(var?).map(|latch| (latch.init, latch.next));
        if twins.iter().any(|&(twin, model)| latch(Some(twin)) != latch(model.var())) {
            twins.clear();
        }
    }
    twins.iter().for_each(|(twin, _)| removed[twin.index()] = true);
    twins
}

/// A copy of a game in which variables give way to constants or to other variables.
fn replace(game: &Game, replacements: &[(Var, Lit)]) -> Game {
    rewire(game, game.circuit.without_gates(), replacements)
}

/// Copies a game into `circuit`, which has at least its variables. Some of them give way to literals of `circuit`.
pub(crate) fn rewire(game: &Game, mut circuit: Circuit, replacements: &[(Var, Lit)]) -> Game {
    let mut images = game.circuit.wires(Lit::FALSE);
    game.circuit.vars().for_each(|var| images[var.lit()] = var.lit());
    replacements.iter().for_each(|&(var, lit)| images[var.lit()] = lit);
    for (gate, a, b) in game.circuit.gates() {
        images[gate] = circuit.and(images.image(a), images.image(b));
    }
    game.circuit.latches().for_each(|(var, latch)| circuit.set_next(var, images.image(latch.next)));
    let image = |lit: &Lit| images.image(*lit);
    Game {
        circuit,
        stages: game.stages.clone(),
        assumptions: game.assumptions.iter().map(image).collect(),
        goals: game.goals.iter().map(image).collect(),
        reachable: game.reachable.as_ref().map(image),
        attractive: game.attractive.as_ref().map(image),
        hostile: game.hostile.clone(),
        words: game.words.clone(),
    }
}

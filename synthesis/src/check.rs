//! Checks a controller as it is handed out.
//!
//! Each part is proved from its gates and its finished diagrams alone, in fresh tables, by looking for a bad move. The
//! whole controller then plays the original circuit, which covers simplification, splitting and renaming.

use crate::arena::Arena;
use crate::budget::{Meter, Stop};
use crate::diagram::{Controller, Decision, Graph};
use crate::game::Game;
use crate::query::Play;
use crate::simulate::Simulation;

const SIMULATED_INSTANTS: usize = 8;

fn require(holds: bool, fault: &'static str) -> Result<(), Stop> {
    if holds { Ok(()) } else { Err(Stop::SelfCheck(fault)) }
}

/// Proves that every choice of `decisions` meets the objectives of a part and stays in `invariant`.
pub(crate) fn prove(arena: &mut Arena, invariant: &Graph, decisions: &[Decision]) -> Result<(), Stop> {
    let invariant = arena.space.load(invariant)?;
    require(arena.has_initial(&invariant)?, "an initial state is outside the invariant")?;
    require(arena.space.is_subset(&invariant, &arena.sound)?, "a state of the invariant breaks a goal")?;

    let good = arena.moves_into(&invariant)?;
    let space = &mut arena.space;
    let mut bad = space.not(&good);
    let mut relations = Vec::new();
    for turn in arena.turns.iter().rev() {
        let relation = match decisions.iter().find(|decision| decision.stage == turn.stage) {
            Some(decision) => space.load(&decision.relation())?,
            None => space.constant(true),
        };
        let cheating = space.not(&turn.feasible);
        bad = space.or(&bad, &cheating)?;
        let erring = space.exists_and(turn.controller, &relation, &bad)?;
        let answered = space.exists(turn.controller, &relation)?;
        let failing = space.implies(&answered, &erring)?;
        bad = space.exists_and(turn.environment, &turn.offered, &failing)?;
        relations.insert(0, relation);
    }
    require(
        space.and(&invariant, &bad)?.is_empty(),
        "a choice is missing, breaks the contract or leaves the invariant",
    )?;

    for (kind, objective) in arena.liveness() {
        let (objective, none) = (arena.space.conjunction(&[objective])?, arena.space.constant(false));
        let moves = arena.deterministic(&relations)?;
        let achieved = arena.achieving(kind, &objective, &moves, none, &invariant)?;
        require(arena.space.is_subset(&invariant, &achieved)?, "a state of the invariant makes no progress")?;
    }
    Ok(())
}

/// Plays a few instants of random runs.
pub(crate) fn test(game: &Game, controller: &Controller, meter: &Meter) -> Result<(), Stop> {
    let mut simulation = Simulation::new(game, controller, Play::Chosen);
    for _ in 0..SIMULATED_INSTANTS {
        let inside = simulation.step(meter)?;
        let kept = game.goals.iter().all(|&goal| simulation.values.lanes(goal) & inside == inside);
        require(kept, "a simulated run breaks a goal")?;
    }
    Ok(())
}

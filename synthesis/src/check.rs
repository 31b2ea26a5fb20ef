//! Checks a controller as it is handed out.
//!
//! Each part is proved from its gates and its finished diagrams alone, in fresh tables, by looking for a bad move. The
//! whole controller then plays the original circuit, which covers simplification, splitting and renaming.

use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::{Meter, Stop};
use crate::diagram::{Controller, Decision, Graph, Play};
use crate::game::Game;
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

    require(arena.is_live(&invariant, &relations)?, "a state of the invariant makes no progress")
}

/// Proves that in `invariant` every choice of `decisions` has the least costs among the `allowed` ones of a winning
/// `region`. It holds only of a game without liveness, since progress may cost more.
pub(crate) fn prove_cheapest(
    arena: &mut Arena,
    (region, allowed): (&Set, &[Set]),
    invariant: &Graph,
    decisions: &[Decision],
) -> Result<(), Stop> {
    arena.rank_by_costs(region, allowed)?;
    let (cheapest, mut moves) = (arena.cheapest(allowed)?, arena.space.load(invariant)?);
    for (turn, cheapest) in arena.turns.iter().zip(&cheapest) {
        moves = arena.space.and(&moves, &turn.offered)?;
        for decision in decisions.iter().filter(|decision| decision.stage == turn.stage) {
            let relation = arena.space.load(&decision.relation())?;
            moves = arena.space.and(&moves, &relation)?;
        }
        require(arena.space.is_subset(&moves, cheapest)?, "a choice costs more than it has to")?;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::part::Part;
    use crate::{Budget, Circuit, Lit, Outcome, Stage, portfolio, solve};

    /// Two clients are served one instant after their request is granted, and never together.
    fn arbiter() -> (Game, [Lit; 2]) {
        let mut circuit = Circuit::new();
        let [environment, controller] = [(); 2].map(|()| vec![circuit.input(), circuit.input()]);
        let served = [0, 1].map(|client| {
            let granted = circuit.and(environment[client].lit(), controller[client].lit());
            let served = circuit.latch(Some(false));
            circuit.set_next(served, granted);
            served.lit()
        });
        let goals = vec![!circuit.all(served)];
        (Game { circuit, stages: vec![Stage { environment, controller }], goals, ..Game::default() }, served)
    }

    fn with_only_part(game: &Game, test: impl Fn(&dyn Fn(&[Decision]) -> Result<(), Stop>, [Vec<Decision>; 2])) {
        let budget = Budget::default();
        let Ok(Outcome::Won(solution)) = solve(game, &budget) else { panic!("the game is won") };
        let (meter, (part, region)): (_, &(Part, _)) = (Meter::new(&budget), &solution.parts[0]);
        let check = |decisions: &[Decision]| {
            portfolio::search(part, &meter, |arena: &mut Arena| prove(arena, &region.invariant, decisions))
        };
        test(&check, [false, true].map(|progress| region.plain_decisions(part, progress, &meter).unwrap()));
    }

    #[test]
    fn a_corrupted_diagram_is_caught() {
        with_only_part(&arbiter().0, |check, [decisions, _]| {
            assert_eq!(check(&decisions), Ok(()));
            assert!(matches!(check(&[]), Err(Stop::SelfCheck(_))));
            for index in 0..decisions[0].diagram.nodes.len() {
                let mut corrupted = decisions.clone();
                let node = &mut corrupted[0].diagram.nodes[index];
                (node.low, node.high) = (node.high, node.low);
                assert!(matches!(check(&corrupted), Err(Stop::SelfCheck(_))), "node {index}");
            }
            let mut mute = decisions.clone();
            (mute[0].diagram.nodes, mute[0].diagram.root) = (Vec::new(), 0);
            assert!(matches!(check(&mute), Err(Stop::SelfCheck(_))));
        });
    }

    #[test]
    fn a_controller_without_progress_is_caught() {
        let (mut game, served) = arbiter();
        let requests: Vec<Lit> = game.stages[0].environment.iter().map(|var| var.lit()).collect();
        let seen = game.circuit.latch(Some(false));
        let sticky = game.circuit.or(seen.lit(), served[1]);
        game.circuit.set_next(seen, sticky);
        game.assumptions = requests;
        let reachable = Game { reachable: Some(served[1]), ..game.clone() };
        for game in [reachable, Game { attractive: Some(sticky), ..game }] {
            with_only_part(&game, |check, [allowed, progressing]| {
                assert_eq!(check(&progressing), Ok(()));
                assert_eq!(check(&allowed), Err(Stop::SelfCheck("a state of the invariant makes no progress")));
            });
        }
    }

    #[test]
    fn simulation_catches_a_missing_decision() {
        let (budget, game) = (Budget::default(), arbiter().0);
        assert!(matches!(test(&game, &Controller::default(), &Meter::new(&budget)), Err(Stop::SelfCheck(_))));
    }
}

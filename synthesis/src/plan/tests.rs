//! Compares the plans by events and by phases with a plain one, on seeded random plants.

use fastrand::Rng;

use super::Plan;
use crate::aims::Aims;
use crate::arena::Arena;
use crate::bdd::Growth;
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::{Circuit, Lit, Var};
use crate::diagram::Graph;
use crate::fixpoint::Fixpoints;
use crate::forward::reachable_states;
use crate::game::{Game, Stage};
use crate::part::Part;

fn equals(circuit: &mut Circuit, word: &[Var], value: usize) -> Lit {
    circuit.all(word.iter().enumerate().map(|(bit, var)| var.lit().negate_if(value >> bit & 1 == 0)))
}

fn assign(circuit: &mut Circuit, word: &[Var], condition: Lit, value: usize) {
    for (bit, &var) in word.iter().enumerate() {
        let otherwise = circuit.as_latch(var).unwrap().next;
        let next = circuit.mux(condition, Lit::from(value >> bit & 1 == 1), otherwise);
        circuit.set_next(var, next);
    }
}

/// Automata of three states, some of which turn the fourth code into another when they stay, and their moves.
fn automata(random: &mut Rng, game: &mut Game, triggers: &[Lit]) {
    let circuit = &mut game.circuit;
    let allow = [circuit.input(), circuit.input()];
    let states: Vec<[Var; 2]> = (0..7).map(|_| [(); 2].map(|()| circuit.latch(Some(false)))).collect();
    for &[low, high] in states.iter().filter(|_| random.bool()) {
        let next = circuit.and(low.lit(), !high.lit());
        circuit.set_next(low, next);
    }
    let is_in =
        |circuit: &mut Circuit, random: &mut Rng| equals(circuit, &states[random.usize(..7)], random.usize(..3));
    for index in 0..24 {
        let (state, from) = (&states[index % 7], index / 7 % 3);
        let guard = if random.u8(..4) == 0 { !is_in(circuit, random) } else { Lit::TRUE };
        let allowed = allow.get(random.usize(..3)).map_or(Lit::TRUE, |var| var.lit().negate_if(random.u8(..4) == 0));
        let here = equals(circuit, state, from);
        let fires = circuit.all([triggers[index % triggers.len()], here, guard, allowed]);
        assign(circuit, state, fires, (from + 1 + usize::from(random.u8(..4) == 0)) % 3);
    }
    for _ in 0..random.usize(1..3) {
        let clash = [(); 3].map(|()| is_in(circuit, random));
        game.goals.push(!circuit.all(clash));
    }
    let marked = [(); 2].map(|()| is_in(circuit, random));
    game.reachable = Some(circuit.all(marked)).filter(|_| random.u8(..4) > 0);
    game.stages[0].controller = allow.to_vec();
}

/// One event at each instant, or an input for each automaton.
fn asynchronous(random: &mut Rng) -> Game {
    let (mut game, is_enumerated) = (Game::default(), random.bool());
    let environment: Vec<Var> = (0..if is_enumerated { 5 } else { 14 }).map(|_| game.circuit.input()).collect();
    let triggers: Vec<Lit> = match is_enumerated {
        true => (0..24).map(|event| equals(&mut game.circuit, &environment, event)).collect(),
        false => environment.iter().map(|var| var.lit()).collect(),
    };
    game.stages.push(Stage { environment, controller: Vec::new() });
    automata(random, &mut game, &triggers);
    game
}

/// Moves that wait for the values of two free-running clocks.
fn clocked(random: &mut Rng) -> Game {
    let (mut game, mut triggers) = (Game::default(), Vec::new());
    let input = game.circuit.input();
    for period in [random.usize(3..8), random.usize(3..8)] {
        let circuit = &mut game.circuit;
        let (clock, restart) = ([(); 3].map(|()| circuit.latch(Some(false))), random.usize(..2));
        for value in 0..period {
            let now = equals(circuit, &clock, value);
            assign(circuit, &clock, now, if value + 1 == period { restart } else { value + 1 });
            triggers.push(if random.bool() { now } else { circuit.and(now, input.lit()) });
        }
    }
    game.assumptions.extend(random.bool().then(|| !triggers[1]).filter(|_| random.bool()));
    game.stages.push(Stage { environment: vec![input], controller: Vec::new() });
    automata(random, &mut game, &triggers);
    game
}

/// The states that allowed moves reach, and the controller's moves in them.
fn behaviour(arena: &mut Arena) -> Result<Option<[Graph; 2]>, Stop> {
    let Some(region) = Fixpoints::new(arena, None).winning_region()? else { return Ok(None) };
    let moves = arena.moves_into(&region)?;
    let reached = reachable_states(arena, std::slice::from_ref(&moves), &region, u64::MAX / 2)?.unwrap();
    let allowed = arena.choices(&moves)?;
    let relations = arena.make_progress(&region, &allowed)?;
    let chosen = arena.deterministic(&relations)?;
    let chosen = arena.space.and(&chosen, &reached)?;
    Ok(Some([reached, chosen].map(|set| arena.space.save(&set))))
}

/// Returns how many games the plans of `special` lost and won. The space is tight, so that searches are interrupted.
fn compare(plant: fn(&mut Rng) -> Game, special: impl Fn(&Part, &Meter) -> Vec<Plan>) -> [usize; 2] {
    let (budget, mut counts) = (Budget::default(), [0; 2]);
    for seed in 0..80 {
        let (meter, part) = (Meter::new(&budget), Part::whole(&plant(&mut Rng::with_seed(seed)), &Aims::default()));
        for plan in special(&part, &meter) {
            let (found, _) = plan.run(&part, Growth::Sift(30), &meter, behaviour).unwrap();
            counts[usize::from(found.is_some())] += 1;
            let agrees = |arena: &mut Arena| {
                let expected = behaviour(arena)?;
                assert_eq!(found.is_some(), expected.is_some(), "seed {seed}");
                for (found, expected) in found.iter().flatten().zip(expected.iter().flatten()) {
                    assert!(arena.space.load(found)?.is_same(&arena.space.load(expected)?), "seed {seed}");
                }
                Ok(())
            };
            Plan::plain(plan.order.clone()).run(&part, Growth::Sift(1 << 20), &meter, agrees).unwrap();
        }
    }
    counts
}

#[test]
fn events_change_no_verdict_and_no_decision() {
    let counts = compare(asynchronous, |part, meter| {
        let plan = Plan::by_events(part, meter).unwrap();
        plan.iter().filter_map(Plan::forward).chain(plan.clone()).collect()
    });
    assert!(counts.iter().all(|&count| count >= 10), "{counts:?}");
}

#[test]
fn phases_change_no_verdict_and_no_decision() {
    let counts = compare(clocked, |part, meter| Plan::by_phases(part, meter).unwrap().into_iter().collect());
    assert!(counts.iter().all(|&count| count >= 5), "{counts:?}");
}

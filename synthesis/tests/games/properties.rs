//! Compares verdicts, decisions, answers and losing plays on random games with the brute-force solver.

use bzrc_synthesis::{
    Budget, Circuit, Controller, Ending, Game, Lit, Outcome, Play, Resistance, Solution, Stage, Var, solve,
};

use crate::oracle::{Oracle, States, Step, feasible, halves};
use crate::random;

fn won_games(mut check: impl FnMut(u64, &Oracle, Solution)) {
    for seed in random::seeds() {
        let game = random::game(seed);
        if let Outcome::Won(solution) = solve(&game, &Budget::default()).unwrap() {
            check(seed, &Oracle::new(&game), solution);
        }
    }
}

/// The steps that the controller can produce in each state, against feasible moves.
pub fn closed_loop<'a>(oracle: &'a Oracle, controller: &Controller) -> Vec<Vec<&'a Step>> {
    let follows = |step: &&Step| {
        let mut valuation = step.valuation.clone();
        (0..oracle.game.stages.len()).for_each(|stage| controller.play(oracle.game, stage, &mut valuation));
        step.assumed && valuation == step.valuation
    };
    oracle.steps.iter().map(|steps| steps.iter().filter(follows).collect()).collect()
}

/// Whether the controller stays feasible and picks among `moves`, whatever feasible move the environment makes.
pub fn always_answers(oracle: &Oracle, steps: &[Step], moves: &[&Step]) -> bool {
    oracle.forces(steps, &|step| moves.iter().any(|other| std::ptr::eq(*other, step)))
}

pub fn valuations(steps: &[&Step]) -> Vec<Vec<bool>> {
    let mut valuations: Vec<_> = steps.iter().map(|step| step.valuation.clone()).collect();
    valuations.sort();
    valuations
}

#[test]
fn verdicts_match() {
    let (mut won, mut split) = (0, 0);
    for seed in random::seeds() {
        let game = random::game(seed);
        let oracle = Oracle::new(&game);
        let region = oracle.winning_region();
        let outcome = solve(&game, &Budget::default()).unwrap();
        let expected = oracle.initial_states().iter().all(|&state| region[state]);
        assert_eq!(matches!(outcome, Outcome::Won(_)), expected, "seed {seed}");
        if let Outcome::Won(solution) = outcome {
            won += 1;
            split += u64::from(solution.sizes().parts > 1);
        }
    }
    let total = random::seeds().end;
    assert!(5 * won > total && 5 * won < 4 * total && 20 * split > total, "{won} won and {split} split");
}

#[test]
fn safety_decisions_match() {
    won_games(|seed, oracle, solution| {
        let game = oracle.game;
        if game.reachable.or(game.attractive).is_some() {
            return;
        }
        let (region, controller) = (oracle.winning_region(), solution.controller(&Budget::default()).unwrap());
        let (allowed, first, chosen) =
            (oracle.moves(&region, false), oracle.moves(&region, true), closed_loop(oracle, &controller));
        for state in oracle.entered(&allowed) {
            assert_eq!(valuations(&chosen[state]), valuations(&first[state]), "seed {seed}, state {state}");
            let permits = |step: &&Step| {
                game.stages.iter().enumerate().all(|(index, stage)| {
                    let fixed: Vec<_> =
                        stage.controller.iter().map(|&var| (var, step.valuation[var.index()])).collect();
                    controller.allows(index, &step.valuation, &fixed)
                })
            };
            let permitted: Vec<&Step> =
                oracle.steps[state].iter().filter(|step| step.assumed).filter(permits).collect();
            let expected = valuations(&allowed[state]);
            assert!(expected.iter().all(|valuation| valuations(&permitted).contains(valuation)), "seed {seed}");
            assert_eq!(permitted.len(), expected.len(), "seed {seed}, state {state}");
        }
    });
}

#[test]
fn liveness_holds_and_overrides_only_where_needed() {
    let mut overridden = 0;
    won_games(|seed, oracle, solution| {
        let game = oracle.game;
        let objectives: Vec<_> = [(game.reachable, false), (game.attractive, true)]
            .into_iter()
            .filter_map(|(objective, always)| Some((objective?, always)))
            .collect();
        let (region, controller) = (oracle.winning_region(), solution.controller(&Budget::default()).unwrap());
        let (allowed, first, chosen) =
            (oracle.moves(&region, false), oracle.moves(&region, true), closed_loop(oracle, &controller));
        for &(objective, always) in &objectives {
            let (achieved, by_default) =
                (oracle.achieving(objective, always, &chosen), oracle.achieving(objective, always, &first));
            for state in oracle.entered(&chosen) {
                assert!(achieved[state] && always_answers(oracle, &oracle.steps[state], &chosen[state]), "seed {seed}");
                let (picked, default) = (valuations(&chosen[state]), valuations(&first[state]));
                assert!(picked.iter().all(|valuation| valuations(&allowed[state]).contains(valuation)), "seed {seed}");
                assert!(picked == default || !by_default[state] || objectives.len() > 1, "seed {seed}, state {state}");
                overridden += usize::from(picked != default);
            }
        }
    });
    assert!(overridden > 10);
}

#[test]
fn reachability_answers_match() {
    won_games(|seed, oracle, solution| {
        let circuit = &oracle.game.circuit;
        let wires = circuit.vars().map(Var::lit).chain(circuit.gates().map(|(gate, ..)| gate));
        let lits: Vec<Lit> = wires.flat_map(|lit| [lit, !lit]).collect();
        let controller = solution.controller(&Budget::default()).unwrap();
        let free = oracle.steps.iter().map(|steps| steps.iter().filter(|step| step.assumed).collect()).collect();
        let allowed = oracle.moves(&oracle.winning_region(), false);
        for (play, moves) in
            [(Play::Free, free), (Play::Allowed, allowed), (Play::Chosen, closed_loop(oracle, &controller))]
        {
            let steps: Vec<&Step> = oracle.entered(&moves).into_iter().flat_map(|state| moves[state].clone()).collect();
            let expected: Vec<bool> = lits.iter().map(|&lit| steps.iter().any(|step| step.values.get(lit))).collect();
            assert_eq!(solution.can_reach(&lits, play, &Budget::default()).unwrap(), expected, "seed {seed}, {play:?}");
            let distances = oracle.distances(&moves).into_iter().zip(&oracle.steps);
            let dead_end = distances.filter_map(|(distance, steps)| distance.filter(|_| !feasible(steps))).min();
            assert_eq!(solution.dead_end(play, &Budget::default()).unwrap(), dead_end, "seed {seed}, {play:?}");
        }
    });
}

#[test]
fn gates_compute_the_choice() {
    won_games(|seed, _, solution| {
        for decision in solution.controller(&Budget::default()).unwrap().decisions {
            let mut circuit = Circuit::new();
            let observed: Vec<Lit> = decision.observed.iter().map(|_| circuit.input().lit()).collect();
            let chosen = decision.diagram.to_circuit(&mut circuit, &observed);
            for bits in 0..1 << observed.len() {
                let valuation: Vec<bool> = (0..observed.len()).map(|bit| bits >> bit & 1 == 1).collect();
                let values = circuit.evaluate(&valuation);
                let computed: Vec<bool> = chosen.iter().map(|&lit| values.get(lit)).collect();
                assert_eq!(computed, decision.diagram.choose(&valuation), "seed {seed}");
            }
        }
    });
}

/// `layers[n]` holds the states from which the goals can be kept for `n` instants.
fn layers(oracle: &Oracle) -> Vec<States> {
    std::iter::successors(Some(oracle.everywhere(true)), |last| Some(oracle.predecessor(last))).take(20).collect()
}

/// Whether some controller keeps the goals to the end of a play, or makes its inputs infeasible.
fn outlasts(oracle: &Oracle, steps: &[Step], play: &[&Step]) -> bool {
    match steps {
        _ if !feasible(steps) => true,
        [step] => step.safe && (play.len() == 1 || outlasts(oracle, &oracle.steps[step.next], &play[1..])),
        _ => match oracle.next_pick(steps) {
            (_, true) => halves(steps).iter().any(|half| feasible(half) && outlasts(oracle, half, play)),
            (var, false) => outlasts(oracle, halves(steps)[usize::from(!play[0].valuation[var.index()])], play),
        },
    }
}

fn check_safety_loss(seed: u64, oracle: &Oracle, resistance: &Resistance, play: &[&Step], layers: &[States]) {
    let shortest = layers.iter().position(|layer| oracle.initial_states().iter().any(|&state| !layer[state]));
    assert_eq!((Some(play.len()), resistance.ending), (shortest, Ending::Violation), "seed {seed}");
    let start = oracle.state(&play[0].valuation);
    assert_eq!(resistance.adaptive, outlasts(oracle, &oracle.steps[start], play), "seed {seed}");

    // In every state that can be entered, each player does as well as is possible there.
    let resisting = closed_loop(oracle, &resistance.controller);
    let free: Vec<_> = oracle.steps.iter().map(|steps| steps.iter().filter(|step| step.assumed).collect()).collect();
    for state in oracle.entered(&free) {
        assert!(always_answers(oracle, &oracle.steps[state], &resisting[state]), "seed {seed}");
        let depth = layers.iter().take_while(|layer| layer[state]).count() - 1;
        assert!(
            depth == 0 || resisting[state].iter().all(|step| step.safe && layers[depth - 1][step.next]),
            "seed {seed}"
        );
        for step in free[state].iter().filter(|_| depth < play.len()) {
            let mut valuation = step.valuation.clone();
            (0..oracle.game.stages.len())
                .for_each(|stage| resistance.adversary.play(oracle.game, stage, &mut valuation));
            assert!(valuation != step.valuation || !(step.safe && layers[depth][step.next]), "seed {seed}");
        }
    }
    // The inputs that do not matter at the last instant cannot save the controller.
    let (last, matters) = (play[play.len() - 1], &resistance.play[play.len() - 1].matters);
    let alike = |step: &&Step| matters.iter().all(|var| step.valuation[var.index()] == last.valuation[var.index()]);
    let mut variants = oracle.steps[oracle.state(&last.valuation)].iter().filter(alike);
    assert!(oracle.game.stages.len() > 1 || variants.all(|step| !(step.assumed && step.safe)), "seed {seed}");
}

#[test]
fn losing_plays_replay() {
    let mut endings = [0; 3];
    for seed in random::seeds() {
        let game: Game = random::game(seed);
        let Outcome::Lost(defeat) = solve(&game, &Budget::default()).unwrap() else { continue };
        let (oracle, resistance) = (Oracle::new(&game), defeat.explain(&Budget::default()).unwrap());
        let play: Vec<&Step> = resistance.play.iter().map(|moment| oracle.step(&moment.valuation)).collect();
        let state = |instant: usize| oracle.state(&play[instant].valuation);
        let last = play.len() - 1;
        assert!(oracle.initial_states().contains(&state(0)), "seed {seed}");
        assert!((0..last).all(|i| play[i].assumed && play[i].safe && play[i].next == state(i + 1)), "seed {seed}");
        let layers = layers(&oracle);
        if oracle.initial_states().iter().any(|&state| !layers[layers.len() - 1][state]) {
            check_safety_loss(seed, &oracle, &resistance, &play, &layers);
        }
        match resistance.ending {
            Ending::Endless => panic!("a small game has a short loop"),
            Ending::Violation => {
                endings[0] += 1;
                assert!(play[last].assumed && !play[last].safe, "seed {seed}");
            }
            Ending::Trap => {
                endings[1] += 1;
                assert!(layers[layers.len() - 1][state(last)] && !oracle.lasting_region()[state(last)], "seed {seed}");
            }
            Ending::Loop(start) => {
                endings[2] += 1;
                let mut state = state(0);
                for moment in play[..start].iter().chain(play[start..].iter().cycle().take(100)) {
                    let same_move = |step: &&Step| {
                        oracle.picks.iter().all(|(var, _)| step.values.get(var.lit()) == moment.values.get(var.lit()))
                    };
                    let step = oracle.steps[state].iter().find(same_move).unwrap();
                    assert!(step.assumed && step.safe && !step.values.get(game.attractive.unwrap()), "seed {seed}");
                    state = step.next;
                }
            }
        }
    }
    assert!(endings.iter().all(|&count| count > 10), "{endings:?}");
}

#[test]
fn a_resisting_controller_tries_to_arrive() {
    // A lift climbs two floors when it does not wait, and a jam can hold it on the middle one.
    let mut circuit = Circuit::new();
    let (jam, wait) = (circuit.input(), circuit.input());
    let [middle, top] = [(); 2].map(|()| circuit.latch(Some(false)));
    let left = circuit.or(middle.lit(), !wait.lit());
    let climbs = circuit.all([middle.lit(), !wait.lit(), !jam.lit()]);
    let arrived = circuit.or(top.lit(), climbs);
    circuit.set_next(middle, left);
    circuit.set_next(top, arrived);
    let stages = vec![Stage { environment: vec![jam], controller: vec![wait] }];
    let game = Game { circuit, stages, attractive: Some(arrived), ..Game::default() };

    let Ok(Outcome::Lost(defeat)) = solve(&game, &Budget::default()) else { panic!("the game is lost") };
    let resistance = defeat.explain(&Budget::default()).unwrap();
    assert_eq!(resistance.ending, Ending::Loop(1));
    assert_eq!(resistance.play.iter().map(|moment| &moment.matters[..]).collect::<Vec<_>>(), [&[][..], &[jam]]);
}

//! Compares recurrence, costs and wishes on random games with brute force.

use bzrc_synthesis::{
    Aims, Budget, Cost, Ending, Game, Lever, Lit, Outcome, Reading, Recurrence, Scale, Var, select, solve, solve_with,
};
use fastrand::Rng;

use crate::oracle::{Oracle, States, Step, feasible, fixpoint, halves};
use crate::properties::{always_answers, closed_loop, valuations};
use crate::random;

/// A third as many games as the other properties get: each takes several solutions.
fn games() -> impl Iterator<Item = (u64, Game, Rng)> {
    random::seeds().step_by(3).map(|seed| {
        let game = Game { reachable: None, attractive: None, ..random::game(seed) };
        (seed, game, Rng::with_seed(seed))
    })
}

fn conditions(random: &mut Rng, game: &mut Game, count: usize) -> Vec<Lit> {
    let vars: Vec<Var> = game.circuit.vars().collect();
    (0..count).map(|_| random::formula(random, &mut game.circuit, &vars, 2)).collect()
}

fn recurrence(random: &mut Rng, game: &mut Game) -> Aims {
    let count = random.usize(1..=3);
    let mut fair = conditions(random, game, count);
    let (target, circuit) = (fair.remove(0), &mut game.circuit);
    let round = match fair[..] {
        [first, second] => {
            let has_first = circuit.latch(Some(false));
            let next = circuit.mux(has_first.lit(), !second, first);
            circuit.set_next(has_first, next);
            circuit.and(has_first.lit(), second)
        }
        _ => circuit.all(fair.clone()),
    };
    let mut aims = Aims::default();
    aims.recurrence = Some(Recurrence::new(target, fair, round));
    aims
}

/// The textbook's three fixpoints, with no shortcut.
fn fair_region(oracle: &Oracle, Recurrence { target, fair, .. }: &Recurrence) -> States {
    let mut region = oracle.everywhere(true);
    loop {
        let mut closer = oracle.everywhere(false);
        loop {
            let mut more = closer.clone();
            for &fair in fair.iter().chain([&Lit::TRUE]) {
                let waiting = fixpoint(oracle.everywhere(true), |waiting, state| {
                    let wanted = |step: &Step| {
                        let waits = !step.values.get(fair) && waiting[step.next];
                        step.safe && region[step.next] && (step.values.get(*target) || closer[step.next] || waits)
                    };
                    oracle.forces(&oracle.steps[state], &wanted)
                });
                more.iter_mut().zip(waiting).for_each(|(state, waiting)| *state |= waiting);
            }
            if std::mem::replace(&mut closer, more) == closer {
                break;
            }
        }
        if std::mem::replace(&mut region, closer) == region {
            return region;
        }
    }
}

/// The states from which `moves` lead to a cycle that has each fairness condition and lacks the target. This looks
/// for the cycles themselves, and so checks the fixpoints too.
fn starving(moves: &[Vec<&Step>], Recurrence { target, fair, .. }: &Recurrence) -> States {
    let before = |end: usize, along: &dyn Fn(&Step) -> bool| {
        fixpoint(vec![false; moves.len()], |found, state| {
            state == end || moves[state].iter().any(|step| along(step) && found[step.next])
        })
    };
    let misses = |step: &Step| !step.values.get(*target);
    let leads_to: Vec<States> = (0..moves.len()).map(|end| before(end, &misses)).collect();
    let is_on_cycle = |state: usize| {
        let around = (0..moves.len()).filter(|&other| leads_to[other][state]).flat_map(|other| &moves[other]);
        let cycle: Vec<_> = around.filter(|step| misses(step) && leads_to[state][step.next]).collect();
        fair.iter().chain([&Lit::TRUE]).all(|&fair| cycle.iter().any(|step| step.values.get(fair)))
    };
    let cyclic: States = (0..moves.len()).map(is_on_cycle).collect();
    fixpoint(cyclic, |found, state| found[state] || moves[state].iter().any(|step| found[step.next]))
}

#[test]
fn recurrence_is_won_with_a_live_controller_or_lost_with_a_fair_loop() {
    let (budget, mut overridden, mut starved) = (Budget::default(), 0, 0);
    for (seed, mut game, mut random) in games() {
        let aims = recurrence(&mut random, &mut game);
        let (oracle, recurrence) = (Oracle::new(&game), aims.recurrence.as_ref().unwrap());
        let region = fair_region(&oracle, recurrence);
        let outcome = solve_with(&game, &aims, &budget).unwrap();
        let is_won = oracle.initial_states().iter().all(|&state| region[state]);
        assert_eq!(matches!(outcome, Outcome::Won(_)), is_won, "seed {seed}");
        match outcome {
            Outcome::Won(solution) => {
                let (chosen, first) =
                    (closed_loop(&oracle, &solution.controller(&budget).unwrap()), oracle.moves(&region, true));
                let (starves, would_starve) = (starving(&chosen, recurrence), starving(&first, recurrence));
                for state in oracle.entered(&chosen) {
                    assert!(!starves[state] && chosen[state].iter().all(|step| step.safe), "seed {seed}");
                    assert!(always_answers(&oracle, &oracle.steps[state], &chosen[state]), "seed {seed}");
                    let is_overridden = valuations(&chosen[state]) != valuations(&first[state]);
                    assert!(!is_overridden || would_starve[state], "seed {seed}, state {state}");
                    overridden += usize::from(is_overridden);
                }
            }
            Outcome::Lost(defeat) => {
                let resistance = defeat.explain(&budget).unwrap();
                let steps: Vec<&Step> = resistance.play.iter().map(|moment| oracle.step(&moment.valuation)).collect();
                assert!(steps.iter().all(|step| step.assumed), "seed {seed}");
                let Ending::Loop(start) = resistance.ending else {
                    assert!(!steps[steps.len() - 1].safe, "seed {seed}");
                    continue;
                };
                let recurs = |lit: Lit| steps[start..].iter().any(|step| step.values.get(lit));
                assert!(!recurs(recurrence.target) && recurrence.fair.iter().all(|&fair| recurs(fair)), "seed {seed}");
                starved += 1;
            }
        }
    }
    assert!(overridden > 10 && starved > 10, "{overridden} overridden and {starved} starved");
}

fn number(bits: impl DoubleEndedIterator<Item = bool>) -> i64 {
    let mut bits = bits.rev();
    let sign = -i64::from(bits.next().unwrap());
    bits.fold(sign, |number, bit| 2 * number + i64::from(bit))
}

/// The best worst-case `sum` after a partial move, and the steps among `kept` whose choices all come to the best.
fn minimax<'s>(
    oracle: &Oracle,
    steps: &'s [Step],
    kept: &[&Step],
    sum: &dyn Fn(&Step) -> i64,
) -> Option<(i64, Vec<&'s Step>)> {
    if let [step] = steps {
        return kept.iter().any(|other| std::ptr::eq(*other, step)).then(|| (sum(step), vec![step]));
    }
    let mut sides: Vec<_> = halves(steps).iter().filter_map(|half| minimax(oracle, half, kept, sum)).collect();
    let (values, is_chosen) = (sides.iter().map(|(value, _)| *value), oracle.next_pick(steps).1);
    let best = if is_chosen { values.min() } else { values.max() }?;
    sides.retain(|(value, _)| !is_chosen || *value == best);
    Some((best, sides.into_iter().flat_map(|(_, steps)| steps).collect()))
}

#[test]
fn costs_keep_the_choices_with_the_best_worst_case() {
    let (budget, mut narrowed) = (Budget::default(), 0);
    for (seed, mut game, mut random) in games() {
        let mut aims = Aims::default();
        for _ in 0..random.usize(1..=2) {
            aims.costs.push(Cost::new(conditions(&mut random, &mut game, 3), random.bool(), random.u32(1..=3)));
        }
        let (oracle, outcome) = (Oracle::new(&game), solve_with(&game, &aims, &budget).unwrap());
        let region = oracle.winning_region();
        let Outcome::Won(solution) = outcome else {
            assert!(oracle.initial_states().iter().any(|&state| !region[state]), "seed {seed}");
            continue;
        };
        let mut kept = oracle.moves(&region, false);
        for Cost { bits, is_maximised, horizon, .. } in &aims.costs {
            let (mut future, mut best) = (vec![0; kept.len()], Vec::new());
            for _ in 0..*horizon {
                let now = |step: &Step| number(bits.iter().map(|&bit| step.values.get(bit)));
                let sum = |step: &Step| future[step.next] + if *is_maximised { -now(step) } else { now(step) };
                let solved = oracle.steps.iter().zip(&kept).map(|(steps, kept)| minimax(&oracle, steps, kept, &sum));
                (future, best) = solved.map(Option::unwrap_or_default).unzip();
            }
            kept = best;
        }
        let (chosen, first) =
            (closed_loop(&oracle, &solution.controller(&budget).unwrap()), oracle.moves(&region, true));
        for state in oracle.entered(&chosen).into_iter().filter(|&state| feasible(&oracle.steps[state])) {
            // The priority order is the cost whose bits are the choices, negated.
            let mut expected = kept[state].clone();
            for &(var, _) in oracle.picks.iter().filter(|(_, is_chosen)| *is_chosen) {
                let earlier = &oracle.picks[..oracle.picks.iter().position(|pick| pick.0 == var).unwrap()];
                let rivals = expected.clone();
                let agree =
                    |a: &Step, b: &Step| earlier.iter().all(|it| a.values.get(it.0.lit()) == b.values.get(it.0.lit()));
                let is_true = |step: &Step| step.valuation[var.index()];
                expected
                    .retain(|step| is_true(step) || !rivals.iter().any(|rival| is_true(rival) && agree(step, rival)));
            }
            assert_eq!(valuations(&chosen[state]), valuations(&expected), "seed {seed}, state {state}");
            narrowed += usize::from(valuations(&chosen[state]) != valuations(&first[state]));
        }
    }
    assert!(narrowed > 30, "{narrowed}");
}

#[test]
fn a_selection_grants_a_wish_or_comes_nearest_to_it() {
    let (budget, mut denied) = (Budget::default(), 0);
    for (seed, game, mut random) in games().filter(|(_, game, _)| !game.stages[0].controller.is_empty()) {
        let Outcome::Won(solution) = solve(&game, &budget).unwrap() else { continue };
        let (controller, oracle) = (solution.controller(&budget).unwrap(), Oracle::new(&game));
        let (bits, later) = game.stages[0].controller.split_at(random.usize(1..=game.stages[0].controller.len()));
        let lever = Lever::new(bits.to_vec(), [Scale::Nominal, Scale::Unsigned, Scale::Signed][random.usize(..3)]);
        let decisions: Vec<_> = controller.decisions.iter().filter(|decision| decision.stage == 0).collect();
        let selection = select(&decisions, &[(&lever, true)], later, &budget).unwrap();
        let bit_of = |code: usize, var: Var| code >> bits.iter().rev().position(|&bit| bit == var).unwrap() & 1 == 1;
        let value = |code: usize| {
            let sign = (lever.scale != Scale::Signed).then_some(false);
            number(bits.iter().rev().map(|&var| bit_of(code, var)).chain(sign))
        };
        for step in oracle.moves(&oracle.winning_region(), false)[oracle.initial_states()[0]].iter() {
            let wish = random.usize(..1 << bits.len());
            let is_allowed = |&code: &usize| {
                controller.allows(
                    0,
                    &step.valuation,
                    &bits.iter().map(|&var| (var, bit_of(code, var))).collect::<Vec<_>>(),
                )
            };
            let distance = |code: usize| match lever.scale {
                Scale::Nominal => i64::from(code != wish),
                _ => (value(code) - value(wish)).abs(),
            };
            let best =
                (0..1 << bits.len()).filter(is_allowed).min_by_key(|&code| (distance(code), -value(code))).unwrap();
            let read = |reading: &Reading| match *reading {
                Reading::Variable(var) => step.valuation[var.index()],
                Reading::Wish(var) => bit_of(wish, var),
                _ => unreachable!(),
            };
            let picked = selection.diagram.choose(&selection.observed.iter().map(read).collect::<Vec<_>>());
            for &var in bits {
                let rank = selection.chosen.iter().position(|&chosen| chosen == Some(var));
                assert_eq!(rank.is_none_or(|rank| picked[rank]), bit_of(best, var), "seed {seed}");
            }
            denied += usize::from(best != wish);
        }
    }
    assert!(denied > 30, "{denied}");
}

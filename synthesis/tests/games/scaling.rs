//! Large games that only a good variable order solves. Their cost is bounded in work, which does not depend on timing.

use bzrc_synthesis::{Budget, Circuit, Controller, Game, Lit, Outcome, Play, Solution, Stage, Var, solve};
use fastrand::Rng;

/// Tasks that run from a granted request until they end. Variables and gates are made in a shuffled order.
fn tasks(count: usize, seed: u64, rule: impl Fn(&mut Circuit, &[Lit]) -> Vec<Lit>) -> (Game, Vec<Lit>) {
    let (mut circuit, random) = (Circuit::new(), &mut Rng::with_seed(seed));
    let mut inputs: Vec<Var> = (0..3 * count).map(|_| circuit.input()).collect();
    random.shuffle(&mut inputs);
    let mut indices: Vec<usize> = (0..count).collect();
    random.shuffle(&mut indices);
    let mut running = vec![Lit::FALSE; count];
    for index in indices {
        let [request, end, grant] = [0, 1, 2].map(|kind| inputs[kind * count + index].lit());
        let (state, start) = (circuit.latch(Some(false)), circuit.and(request, grant));
        let next = circuit.mux(state.lit(), !end, start);
        circuit.set_next(state, next);
        running[index] = state.lit();
    }
    let (goals, controller) = (rule(&mut circuit, &running), inputs.split_off(2 * count));
    (Game { circuit, stages: vec![Stage { environment: inputs, controller }], goals, ..Game::default() }, running)
}

fn exclusion(circuit: &mut Circuit, running: &[Lit]) -> Vec<Lit> {
    let (mut one, mut two) = (Lit::FALSE, Lit::FALSE);
    for &task in running {
        let second = circuit.and(one, task);
        (one, two) = (circuit.or(one, task), circuit.or(two, second));
    }
    vec![!two]
}

fn shuffled_ring(circuit: &mut Circuit, running: &[Lit]) -> Vec<Lit> {
    let mut goals: Vec<Lit> =
        running.iter().zip(running.iter().cycle().skip(1)).map(|(&a, &b)| !circuit.and(a, b)).collect();
    Rng::with_seed(1).shuffle(&mut goals);
    goals
}

fn pairs(circuit: &mut Circuit, running: &[Lit]) -> Vec<Lit> {
    running.chunks(2).map(|pair| !circuit.and(pair[0], pair[1])).collect()
}

fn win(game: &Game, work: u64) -> (Solution, Controller) {
    let budget = Budget { work: Some(work), ..Budget::default() };
    let Ok(Outcome::Won(solution)) = solve(game, &budget) else { panic!("the game is won within its budget") };
    let controller = solution.controller(&budget).unwrap();
    (solution, controller)
}

#[test]
fn chains_and_rings_of_tasks_are_linear() {
    for (seed, rule) in [exclusion, shuffled_ring].into_iter().enumerate() {
        let (game, running) = tasks(500, seed as u64, rule);
        let (solution, controller) = win(&game, 1_000_000);
        let diagram = &controller.decisions[0].diagram;
        assert!(diagram.in_priority_order() && diagram.nodes.len() < 20 * 500, "{} nodes", diagram.nodes.len());

        let mut circuit = Circuit::new();
        let observed: Vec<Lit> = controller.decisions[0].observed.iter().map(|_| circuit.input().lit()).collect();
        diagram.to_circuit(&mut circuit, &observed);
        assert!(circuit.gates().len() < 8 * diagram.nodes.len());
        assert_eq!(solution.can_reach(&running, Play::Chosen, &Budget::default()), Ok(vec![true; 500]));
    }
}

#[test]
fn an_input_that_steers_every_task_goes_on_top() {
    let at_most_20 = |circuit: &mut Circuit, running: &[Lit]| {
        let mut within = vec![Lit::TRUE; 21];
        for &task in running.iter().rev() {
            let fewer = std::iter::once(Lit::FALSE).chain(within.clone());
            within = fewer.zip(within).map(|(fewer, same)| circuit.mux(task, fewer, same)).collect();
        }
        vec![within[20]]
    };
    let mut game = tasks(60, 2, at_most_20).0;
    let pause = game.circuit.input().lit();
    for (var, latch) in game.circuit.latches().collect::<Vec<_>>() {
        let next = game.circuit.mux(pause, var.lit(), latch.next);
        game.circuit.set_next(var, next);
    }
    game.goals[0] = game.circuit.or(game.goals[0], pause);
    assert!(win(&game, 1_000_000).1.decisions[0].diagram.nodes.len() < 10_000);
}

#[test]
fn equal_sub_games_get_equal_diagrams() {
    let (solution, controller) = win(&tasks(200, 3, pairs).0, 100_000);
    assert_eq!(solution.sizes().parts, 100);
    assert!(controller.decisions.iter().all(|decision| decision.diagram == controller.decisions[0].diagram));
}

#[test]
fn pipelines_are_interleaved() {
    let mut game = Game { stages: vec![Stage::default()], ..Game::default() };
    let ends = [200, 203].map(|length| {
        let feed = game.circuit.input();
        game.stages[0].controller.push(feed);
        (0..length).fold(feed.lit(), |previous, _| {
            let place = game.circuit.latch(Some(false));
            game.circuit.set_next(place, previous);
            place.lit()
        })
    });
    game.goals.push(!game.circuit.all(ends));
    assert_eq!(win(&game, 1_500_000).0.sizes().invariant_nodes, 400);
}

/// Conflicts between random pairs of tasks defeat every static order, so the race decides.
#[test]
fn the_controller_does_not_depend_on_threads() {
    let conflicts = |circuit: &mut Circuit, running: &[Lit]| {
        let random = &mut Rng::with_seed(5);
        let mut conflict = |index: usize| !circuit.and(running[index], running[(index + random.usize(1..36)) % 36]);
        (0..60).map(|index| conflict(index % 36)).collect()
    };
    let game = tasks(36, 0, conflicts).0;
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| win(&game, u64::MAX).1)
    };
    assert_eq!(on(1), on(4));
}

//! Budgets, long fixpoints and very large circuits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use bzrc_synthesis::{Budget, Circuit, Game, Lit, Outcome, Stage, Stop, Var, solve};

fn equals(circuit: &mut Circuit, word: &[Var], value: u64) -> Lit {
    circuit.all(word.iter().enumerate().map(|(bit, var)| var.lit().negate_if(value >> bit & 1 == 0)))
}

/// A 32-bit counter that goes up on each tick, starts again after `last`, and must never show `forbidden`.
fn counter(last: u64, forbidden: u64) -> Game {
    let mut circuit = Circuit::new();
    let tick = circuit.input().lit();
    let word: Vec<Var> = (0..32).map(|_| circuit.latch(Some(false))).collect();
    let (wraps, mut carry) = (equals(&mut circuit, &word, last), tick);
    for &bit in &word {
        let sum = circuit.xor(bit.lit(), carry);
        carry = circuit.and(bit.lit(), carry);
        let next = circuit.and(sum, !wraps);
        circuit.set_next(bit, next);
    }
    let goals = vec![!equals(&mut circuit, &word, forbidden)];
    Game { circuit, goals, words: vec![vec![word]], ..Game::default() }
}

/// The solver does not know the counter for one, and takes a step for each value.
fn without_hints(game: Game) -> Game {
    Game { words: Vec::new(), ..game }
}

/// The middle bit of a product has no small diagram in any order.
fn multiplier() -> Game {
    let mut circuit = Circuit::new();
    let [a, b] = [(); 2].map(|()| (0..32).map(|_| circuit.input()).collect::<Vec<_>>());
    let mut product = [Lit::FALSE; 32];
    for (shift, factor) in b.iter().enumerate() {
        let mut carry = Lit::FALSE;
        for (sum, bit) in product[shift..].iter_mut().zip(&a) {
            let term = circuit.and(bit.lit(), factor.lit());
            let half = circuit.xor(*sum, term);
            (*sum, carry) = (circuit.xor(half, carry), circuit.mux(half, carry, term));
        }
    }
    Game { circuit, stages: vec![Stage { environment: a, controller: b }], goals: vec![product[31]], ..Game::default() }
}

fn is_won(game: &Game, budget: Budget) -> Result<bool, Stop> {
    solve(game, &budget).map(|outcome| matches!(outcome, Outcome::Won(_)))
}

#[test]
fn unreachable_values_of_a_counter_are_not_counted_down() {
    let budget = Budget { iterations: Some(10_000), ..Budget::default() };
    assert_eq!(is_won(&counter(10, 1 << 31), budget.clone()), Ok(true));
    assert_eq!(is_won(&counter(3_000, 1 << 31), budget), Ok(true));
}

#[test]
fn a_late_failure_is_found_and_played() {
    let Ok(Outcome::Lost(defeat)) = solve(&counter(5_000, 700), &Budget::default()) else { panic!("the game is lost") };
    assert_eq!(defeat.explain(&Budget::default()).unwrap().play.len(), 701);
}

#[test]
fn a_long_fixpoint_outlasts_its_trial() {
    assert_eq!(is_won(&without_hints(counter(u32::MAX.into(), 30_000)), Budget::default()), Ok(false));
}

#[test]
fn an_endless_fixpoint_is_stopped() {
    let (game, last) = (without_hints(counter(u32::MAX.into(), 1 << 31)), Arc::new(AtomicU64::new(0)));
    let seen = last.clone();
    let progress = Arc::new(move |iteration, _| seen.store(iteration, Ordering::Relaxed));
    let budget = Budget { iterations: Some(100), progress: Some(progress), ..Budget::default() };
    assert_eq!(is_won(&game, budget), Err(Stop::Iterations));
    assert_eq!(last.load(Ordering::Relaxed), 100);
    assert_eq!(is_won(&game, Budget { work: Some(500_000), ..Budget::default() }), Err(Stop::Work));
}

#[test]
fn an_exploding_diagram_is_stopped() {
    let deadline = Some(Instant::now() + Duration::from_millis(50));
    assert_eq!(is_won(&multiplier(), Budget { deadline, ..Budget::default() }), Err(Stop::Time));
    assert_eq!(is_won(&multiplier(), Budget { work: Some(500_000), ..Budget::default() }), Err(Stop::Work));
    assert_eq!(is_won(&multiplier(), Budget { memory: Some(1 << 20), ..Budget::default() }), Err(Stop::Memory));
}

#[test]
fn an_easy_loss_is_not_held_up_by_a_hard_part() {
    let mut game = multiplier();
    game.goals.push(game.circuit.input().lit());
    assert_eq!(is_won(&game, Budget::default()), Ok(false));
}

/// The controller must make a parity of many inputs odd.
fn parity(inputs: usize, gates: usize) -> Game {
    let mut circuit = Circuit::new();
    let environment: Vec<Var> = (0..inputs).map(|_| circuit.input()).collect();
    let controller = vec![circuit.input()];
    let terms = environment.iter().cycle().take(gates).chain(&controller);
    let goals = vec![terms.fold(Lit::FALSE, |parity, var| circuit.xor(parity, var.lit()))];
    Game { circuit, stages: vec![Stage { environment, controller }], goals, ..Game::default() }
}

#[test]
fn deep_circuits_and_tall_diagrams_need_no_large_stack() {
    for (game, nodes) in [(parity(3, 100_005), 7), (parity(30_000, 30_000), 60_001)] {
        let Ok(Outcome::Won(solution)) = solve(&game, &Budget::default()) else { panic!("the game is won") };
        assert_eq!(solution.controller(&Budget::default()).unwrap().decisions[0].diagram.nodes.len(), nodes);
    }
}

#[test]
fn too_many_variables_are_refused() {
    assert!(matches!(is_won(&parity(70_000, 70_000), Budget::default()), Err(Stop::Variables { needed: 70_001, .. })));
}

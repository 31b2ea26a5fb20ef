//! Leaps against plain iteration, on seeded random games with small counters.

use fastrand::Rng;

use crate::aims::Aims;
use crate::arena::{Arena, Pace};
use crate::bdd::Set;
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::{Circuit, Lit, Var};
use crate::fixpoint::Fixpoints;
use crate::game::{Game, Stage};
use crate::part::Part;
use crate::portfolio::search;

const EAGER: Pace = Pace { first_leap: Some(5), layered_work: 0 };
const PLAIN: Pace = Pace { first_leap: None, layered_work: 0 };

fn constant(width: usize, value: i64) -> Vec<Lit> {
    (0..width).map(|bit| Lit::from(value >> bit & 1 == 1)).collect()
}

fn add(circuit: &mut Circuit, word: &[Lit], amount: i64) -> Vec<Lit> {
    let mut carry = Lit::FALSE;
    let sum = word.iter().zip(constant(word.len(), amount)).map(|(&a, b)| {
        let (half, before) = (circuit.xor(a, b), carry);
        carry = circuit.mux(half, before, a);
        circuit.xor(half, before)
    });
    sum.collect()
}

fn less(circuit: &mut Circuit, left: &[Lit], right: &[Lit]) -> Lit {
    left.iter().zip(right).fold(Lit::FALSE, |below, (&a, &b)| {
        let differ = circuit.xor(a, b);
        circuit.mux(differ, b, below)
    })
}

struct Dice<'a> {
    random: &'a mut Rng,
    circuit: &'a mut Circuit,
    counters: Vec<Vec<Lit>>,
    flags: Vec<Lit>,
}

impl Dice<'_> {
    /// A counter is below, above or at a constant or a counter.
    fn comparison(&mut self) -> Lit {
        let left = self.random.choice(&self.counters).unwrap();
        let right = match self.random.choice(&self.counters).unwrap() {
            other if other != left && self.random.u8(..3) == 0 => other.clone(),
            _ => constant(left.len(), self.random.i64(..)),
        };
        let (below, above) = (less(self.circuit, left, &right), less(self.circuit, &right, left));
        [below, above, self.circuit.and(!below, !above)][self.random.usize(..3)]
    }

    fn condition(&mut self) -> Lit {
        let [a, b] = [(); 2].map(|()| self.random.choice(&self.flags).unwrap().negate_if(self.random.bool()));
        let comparison = self.comparison();
        [a, a, self.circuit.and(a, b), self.circuit.and(a, comparison), comparison][self.random.usize(..5)]
    }

    /// A counter that steps one way on the whole, and may pause, step back or restart.
    fn next(&mut self, counter: &[Lit]) -> Vec<Lit> {
        let direction = if self.random.bool() { 1 } else { -1 };
        let mut next = add(self.circuit, counter, direction);
        for _ in 0..self.random.u8(..3) {
            let other = match self.random.usize(..7) {
                6 => constant(counter.len(), self.random.i64(..)),
                case => add(self.circuit, counter, direction * [0, 0, 1, 2, 3, -1][case]),
            };
            let condition = self.condition();
            next = other.into_iter().zip(next).map(|(other, next)| self.circuit.mux(condition, other, next)).collect();
        }
        next
    }

    fn rare_event(&mut self) -> Lit {
        let (comparison, condition) = (self.comparison(), self.condition());
        if self.random.bool() { comparison } else { self.circuit.and(comparison, condition) }
    }
}

/// Its latches have no first values, so that every state is reachable.
fn counter_game(seed: u64) -> Game {
    let (random, mut circuit) = (&mut Rng::with_seed(seed), Circuit::new());
    let stage = |_| Stage { environment: vec![circuit.input()], controller: vec![circuit.input()] };
    let stages: Vec<Stage> = (0..random.usize(1..=2)).map(stage).collect();
    let width = random.usize(6..=8);
    let word = |_| (0..width).map(|_| circuit.latch(None)).collect();
    let words: Vec<Vec<Var>> = (0..random.usize(1..=2)).map(word).collect();
    let [phase, mode, seen] = [(); 3].map(|()| circuit.latch(None));
    let inputs = stages.iter().flat_map(|stage| [stage.environment[0], stage.controller[0]]);
    let flags = inputs.chain([phase, mode]).map(Var::lit).collect();
    let counters = words.iter().map(|word| word.iter().map(|bit| bit.lit()).collect()).collect();
    let mut dice = Dice { random, circuit: &mut circuit, counters, flags };

    for (word, counter) in words.iter().zip(dice.counters.clone()) {
        word.iter().zip(dice.next(&counter)).for_each(|(&bit, next)| dice.circuit.set_next(bit, next));
    }
    let (next_mode, event) = (dice.condition(), dice.rare_event());
    let arrived = dice.circuit.or(seen.lit(), event);
    for (latch, next) in [(phase, !phase.lit()), (mode, next_mode), (seen, arrived)] {
        dice.circuit.set_next(latch, next);
    }
    let mut game = Game { stages, ..Game::default() };
    let kind = dice.random.u8(..5);
    game.goals.extend((kind < 3).then(|| !dice.rare_event()));
    game.reachable = (kind == 1 || kind == 3).then_some(event);
    game.attractive = (kind == 2 || kind == 4).then_some(arrived);
    game.assumptions.extend((dice.random.u8(..5) == 0).then(|| !dice.rare_event()));
    // Counters that are compared with each other are always interleaved. Others need not be.
    game.words = if width == 6 { words.into_iter().map(|word| vec![word]).collect() } else { vec![words] };
    Game { circuit, ..game }
}

/// The winning region at one pace, and the steps that were skipped.
fn region(arena: &mut Arena, pace: Pace) -> Result<(Set, u64), Stop> {
    arena.pace = pace;
    let mut fixpoints = Fixpoints::new(arena, None);
    Ok((fixpoints.winning_region()?.expect("no initial state is lost"), fixpoints.skipped))
}

/// Compares the regions, and checks by plain iteration the strategy that leaps give. Says whether there was a leap.
fn compare(arena: &mut Arena, seed: u64) -> Result<bool, Stop> {
    arena.initial = arena.space.constant(false);
    let ((plain, _), (leapt, skipped)) = (region(arena, PLAIN)?, region(arena, EAGER)?);
    assert!(arena.space.is_subset(&plain, &leapt)? && arena.space.is_subset(&leapt, &plain)?, "seed {seed}");

    let moves = arena.moves_into(&plain)?;
    let allowed = arena.choices(&moves)?;
    let relations = arena.make_progress(&plain, &allowed)?;
    arena.pace = PLAIN;
    let chosen = arena.deterministic(&relations)?;
    let answered = arena.force(&chosen, &moves)?;
    assert!(arena.space.is_subset(&plain, &answered)?, "seed {seed}: a choice is missing or not allowed");
    for (kind, objective) in arena.liveness() {
        let (objective, none) = (arena.space.conjunction(&[objective])?, arena.space.constant(false));
        let achieved = arena.achieving(kind, &objective, &chosen, none, &plain)?;
        assert!(arena.space.is_subset(&plain, &achieved)?, "seed {seed}: the strategy makes no progress");
    }
    Ok(skipped > 0)
}

#[test]
fn leaps_give_the_plain_fixpoints_and_strategies_that_arrive() {
    let seeds: u64 = std::env::var("BZRC_SEEDS").map_or(80, |count| count.parse().expect("BZRC_SEEDS is a number"));
    let leaps = |&seed: &u64| {
        let (part, budget) = (Part::whole(&counter_game(seed), &Aims::default()), Budget::default());
        search(&part, &Meter::new(&budget), |arena: &mut Arena| compare(arena, seed)).unwrap()
    };
    let leaping = (0..seeds).filter(leaps).count() as u64;
    assert!(leaping > seeds / 5, "only {leaping} games leap");
}

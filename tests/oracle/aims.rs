//! Fairness, costs, defaults and integer controllables: random clauses, and what they mean by listing moves.

use std::collections::BTreeMap;

use crate::ensure;
use crate::expr::{between, not};
use crate::game::{Game, Move, fixpoint};
use crate::generate::Builder;
use crate::instant::Facts;
use crate::syntax::{Contract, Cost, Ty, Var};

impl Builder<'_> {
    /// An integer controllable of a few values, from the greatest down.
    pub fn lever_range(&mut self, lever: Var) -> Vec<i32> {
        let low = self.pick(&[0, 0, 1, -2, -7, 100]);
        let high = low + self.random.i32(1..5);
        self.bounds.extend(between(lever, low, high));
        self.likely[lever] = (low..=high).rev().collect();
        self.likely[lever].clone()
    }

    /// Gives the latest controllable a default, which reads the inputs and perhaps the earlier choices.
    pub fn add_default(&mut self, contract: &mut Contract, lever: Var) {
        let scope = self.scope.clone();
        self.scope.retain(|known| *known != lever && (!self.flavour.modular || self.node.inputs.contains(known)));
        let wish = self.stateless(|builder| builder.expr(builder.node.ty(lever), 1));
        self.scope = scope;
        let declaration = contract.controllables.last_mut().unwrap();
        *declaration += &format!(" default {}", self.node.expr(&wish));
        contract.defaults.push((lever, wish));
    }

    pub fn add_aims(&mut self, contract: &mut Contract) {
        for _ in 0..self.pick(&[0, 1, 1, 2]) {
            let value = if self.flavour.integers && self.chance(50) { self.integer(1).0 } else { self.load().0 };
            contract.costs.push(Cost { value, is_maximised: self.chance(50), horizon: self.pick(&[1, 1, 2, 3]) });
        }
        if !self.flavour.modular && self.chance(60) {
            // The last goal is a random clause, and not a bound.
            contract.goals.truncate(contract.goals.len().max(2) - 1);
            contract.fair = (0..self.random.u8(..3)).map(|_| self.condition(1)).collect();
            contract.recurrent = (0..self.random.u8(1..4)).map(|_| not(self.clause())).collect();
            contract.turn = self.slots(&[0]);
        }
    }
}

impl Contract {
    pub fn ranks_choices(&self) -> bool {
        !self.costs.is_empty() || !self.defaults.is_empty()
    }
}

impl Game {
    /// The greatest part of `safe` from which the turn passes infinitely often on each fair run.
    pub fn fair_region(&self, mut safe: Vec<bool>) -> Vec<bool> {
        loop {
            let forces = |state: usize, wanted: &dyn Fn(&Move) -> bool| {
                safe[state] && self.can_force(state, |step| step.enters(&safe) && wanted(step))
            };
            let attracted = self.fairly(forces);
            if attracted == safe {
                return safe;
            }
            safe = attracted;
        }
    }

    /// The states from which the turn passes on each fair run, if `ensures` says when a wanted move is sure.
    fn fairly(&self, ensures: impl Fn(usize, &dyn Fn(&Move) -> bool) -> bool) -> Vec<bool> {
        let mut closer = vec![false; self.states.len()];
        loop {
            let before = closer.clone();
            // One bit more than there are conditions, which stands for one that always holds.
            for condition in 0..=self.contract().fair.len() {
                let waiting = fixpoint(vec![true; before.len()], |waiting, state| {
                    let waits = |step: &Move| step.facts.unfair >> condition & 1 == 1 && step.enters(waiting);
                    ensures(state, &|step| step.facts.passes || step.enters(&before) || waits(step))
                });
                closer.iter_mut().zip(waiting).for_each(|(state, waiting)| *state |= waiting);
            }
            if closer == before {
                return closer;
            }
        }
    }

    /// For each state, the moves that the costs, the defaults and the priority order pick.
    pub fn rank_choices(&self) -> Vec<Vec<usize>> {
        let mut kept: Vec<Vec<usize>> = (0..self.states.len()).map(|state| self.allowed(state, false)).collect();
        for (rank, cost) in self.contract().costs.iter().enumerate() {
            let (mut future, mut best) = (vec![0; kept.len()], Vec::new());
            for _ in 0..cost.horizon {
                let solve = |(moves, kept): (&Vec<Move>, &Vec<usize>)| {
                    let sum = |_, number: usize| {
                        let now = i64::from(moves[number].facts.costs[rank]);
                        future[moves[number].next.unwrap()] + if cost.is_maximised { -now } else { now }
                    };
                    self.minimax(0, kept, moves.len(), false, &sum)
                };
                (future, best) = self.moves.iter().zip(&kept).map(solve).unzip();
            }
            kept = best;
        }
        let first = |(moves, kept): (&Vec<Move>, &Vec<usize>)| {
            let distance = |depth: usize, number: usize| {
                let (lever, value) = self.picks(number)[depth];
                let default = self.contract().defaults.iter().position(|(own, _)| *own == lever);
                match (default.map(|rank| moves[number].facts.wishes[rank]), self.node.ty(lever)) {
                    (None, _) => 0,
                    (Some(wish), Ty::Int) => value.abs_diff(wish).into(),
                    (Some(wish), _) => (value != wish).into(),
                }
            };
            self.minimax(0, kept, moves.len(), true, &distance).1
        };
        self.moves.iter().zip(&kept).map(first).collect()
    }

    /// The least worst-case `score` among moves that share their first `depth` picks, and the moves that get it. They
    /// are among `span` neighbours. With `by_pick`, each choice is scored alone, and the first of the best is taken.
    fn minimax(
        &self,
        depth: usize,
        moves: &[usize],
        span: usize,
        by_pick: bool,
        score: &dyn Fn(usize, usize) -> i64,
    ) -> (i64, Vec<usize>) {
        let turns = self.contract().turns.iter();
        let pick =
            turns.flat_map(|turn| turn.picks.iter().map(|(_, values)| (turn.is_controller, values.len()))).nth(depth);
        let Some((is_chosen, values)) = pick.filter(|_| !moves.is_empty()) else {
            return (moves.first().filter(|_| !by_pick).map_or(0, |&only| score(depth, only)), moves.to_vec());
        };
        let span = span / values;
        let option = |moves: &[usize]| {
            let (value, kept) = self.minimax(depth + 1, moves, span, by_pick, score);
            (if by_pick && is_chosen { score(depth, moves[0]) } else { value }, kept)
        };
        let mut options: Vec<_> = moves.chunk_by(|a, b| a / span == b / span).map(option).collect();
        let values = options.iter().map(|(value, _)| *value);
        let best = if is_chosen { values.min() } else { values.max() }.unwrap();
        options.retain(|(value, _)| !is_chosen || *value == best);
        options.truncate(if by_pick && is_chosen { 1 } else { usize::MAX });
        (best, options.into_iter().flat_map(|(_, kept)| kept).collect())
    }

    /// Checks the moves that a controller has `made`, by their states and inputs. They never go round a fair cycle that
    /// starves. If `is_exact` they are the preferred ones wherever those alone would do. Gives how many are not.
    pub fn check_recurrence(&self, made: &BTreeMap<(usize, Vec<i32>), usize>, is_exact: bool) -> Result<usize, String> {
        let mut played = vec![Vec::new(); self.states.len()];
        made.iter().for_each(|(&(state, _), &number)| played[state].push(number));
        let preferred: Vec<_> = (0..self.states.len()).map(|state| self.allowed(state, true)).collect();
        let [is_live, would_do] = [&played, &preferred].map(|moves| {
            self.fairly(|state, wanted| moves[state].iter().all(|&number| wanted(&self.moves[state][number])))
        });
        let mut overridden = 0;
        for (state, played) in played.iter().enumerate() {
            ensure!(is_live[state], "a fair run starves an objective from state {state}");
            let own = played.iter().filter(|number| !preferred[state].contains(number)).count();
            ensure!(own == 0 || !is_exact || !would_do[state], "progress overrides needlessly in state {state}");
            overridden += own;
        }
        Ok(overridden)
    }

    /// The instants of a losing play's loop are fair, and the turn never passes in them.
    pub fn check_starvation(&self, instants: &[Facts]) -> Result<(), String> {
        let never_fair = instants.iter().fold(!0, |all, facts| all & facts.unfair);
        ensure!(never_fair == 0, "the loop is not fair");
        ensure!(!instants.iter().any(|facts| facts.passes), "the loop starves nothing");
        Ok(())
    }
}

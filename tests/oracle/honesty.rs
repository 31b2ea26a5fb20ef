//! The rule against cheating, by listing states: where a choice keeps the assumption true whatever the callees answer,
//! and leaves it satisfiable for ever, the other choices are not moves.

use indexmap::IndexSet;

use crate::game::{Game, fixpoint};
use crate::instant::{Facts, Instant};
use crate::syntax::Turn;

/// Goals play no part in the rule, and without them a counter has no end. So only this many instants are looked at
/// beyond the states of the game, and the assumption is taken to last from there.
const LOOKAHEAD: usize = 12;

/// A move, and the state after it if it is feasible.
type Step = (Facts, Option<usize>);

struct Judge<'a> {
    turns: &'a [Turn],
    viable: &'a [bool],
    against_answers: bool,
}

impl Judge<'_> {
    /// Whether the turns from `rank` on can lead to a viable state. `None` if the callees have no answer.
    fn keeps(&self, rank: usize, steps: &[Step]) -> Option<bool> {
        let Some(turn) = self.turns.get(rank) else {
            let (facts, next) = steps[0];
            return (!facts.breaks_promise).then(|| next.is_some_and(|next| self.viable.get(next) != Some(&false)));
        };
        let outcomes = steps.chunks(steps.len() / turn.size()).filter_map(|steps| self.keeps(rank + 1, steps));
        if self.against_answers && !turn.is_controller && rank > 0 { outcomes.min() } else { outcomes.max() }
    }
}

impl Game {
    /// `None` if there are too many moves to list.
    pub fn rule_out_cheats(&mut self, most_moves: usize) -> Option<()> {
        let (node, size) = (self.node.clone(), self.moves[0].len());
        let turns = &node.contract.as_ref().unwrap().turns;
        let (mut states, mut steps): (IndexSet<_>, Vec<Vec<Step>>) = (self.states.clone(), Vec::new());
        for _ in 0..=LOOKAHEAD {
            for state in steps.len()..states.len() {
                (state * size <= most_moves).then_some(())?;
                let memory = states[state].clone();
                let play = |number| {
                    let Instant { facts, next, .. } = Instant::play(&node, &memory, self.picks(number));
                    (facts, facts.is_feasible().then(|| states.insert_full(next).0))
                };
                steps.push((0..size).map(play).collect());
            }
        }
        for against_answers in [true, false] {
            let keeps =
                |viable: &[bool], state: usize| Judge { turns, viable, against_answers }.keeps(0, &steps[state]);
            let viable = fixpoint(vec![true; steps.len()], |viable, state| keeps(viable, state) == Some(true));
            let (judge, mut span) = (Judge { turns, viable: &viable, against_answers: true }, size);
            for (rank, turn) in turns.iter().enumerate() {
                let whole = span;
                span /= turn.size();
                for (moves, steps) in self.moves.iter_mut().zip(&steps).filter(|_| turn.is_controller) {
                    for (moves, steps) in moves.chunks_mut(whole).zip(steps.chunks(whole)) {
                        let honest: Vec<bool> =
                            steps.chunks(span).map(|it| judge.keeps(rank + 1, it) == Some(true)).collect();
                        let cheating = moves
                            .chunks_mut(span)
                            .zip(&honest)
                            .filter(|(_, is_honest)| !**is_honest && honest.contains(&true));
                        cheating
                            .flat_map(|(moves, _)| moves)
                            .for_each(|step| (step.facts.cheats, step.next) = (true, None));
                    }
                }
            }
        }
        Some(())
    }
}

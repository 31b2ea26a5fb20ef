//! Solves the game of a contract by listing its states and all their moves.

use std::rc::Rc;

use indexmap::IndexSet;

use crate::instant::{Facts, Instant};
use crate::syntax::{ATTRACTIVE, Contract, Node, REACHABLE, Turn, Var};

const MOST_MOVES: usize = 20_000;
pub const LIVENESS: u32 = 1 << REACHABLE | 1 << ATTRACTIVE;

pub struct Move {
    pub facts: Facts,
    /// `None` if the move is not feasible, or breaks a goal.
    pub next: Option<usize>,
}

pub struct Game {
    pub node: Rc<Node>,
    /// The memories that plays reach while they keep the goals. The initial one is first.
    pub states: IndexSet<Vec<i32>>,
    /// For each state. A move is numbered by its picks, as digits with the earliest pick first.
    pub moves: Vec<Vec<Move>>,
    pub winning: Vec<bool>,
    /// The instants that the environment needs to break a goal, if it can.
    pub shortest_loss: Option<usize>,
    /// For each state, the moves that are picked, if costs or defaults have a say.
    preferred: Vec<Vec<usize>>,
}

impl Turn {
    pub fn size(&self) -> usize {
        self.picks.iter().map(|(_, values)| values.len()).product()
    }
}

/// Whether the controller can force a `good` move. `None` if none of `moves` is feasible.
fn force(turns: &[Turn], moves: &[Move], good: &impl Fn(&Move) -> bool) -> Option<bool> {
    let Some((turn, later)) = turns.split_first() else { return moves[0].facts.is_feasible().then(|| good(&moves[0])) };
    let outcomes = moves.chunks(moves.len() / turn.size()).filter_map(|moves| force(later, moves, good));
    if turn.is_controller { outcomes.max() } else { outcomes.min() }
}

/// Applies `step` to a set of states until it stays the same.
pub fn fixpoint(mut set: Vec<bool>, mut step: impl FnMut(&[bool], usize) -> bool) -> Vec<bool> {
    loop {
        let next: Vec<bool> = (0..set.len()).map(|state| step(&set, state)).collect();
        if next == set {
            return set;
        }
        set = next;
    }
}

impl Move {
    pub fn enters(&self, set: &[bool]) -> bool {
        self.next.is_some_and(|next| set[next])
    }
}

impl Game {
    /// With the objectives whose bits are set. `None` if the game is too large.
    pub fn solve(node: &Rc<Node>, objectives: u32) -> Option<Game> {
        let states = IndexSet::from([node.initial.clone()]);
        let mut game = Game {
            node: node.clone(),
            states,
            moves: Vec::new(),
            winning: Vec::new(),
            shortest_loss: None,
            preferred: Vec::new(),
        };
        let size: usize = game.contract().turns.iter().map(Turn::size).product();
        let picks: Vec<_> = (0..size.min(MOST_MOVES)).map(|number| game.picks(number)).collect();
        while let Some(memory) = game.states.get_index(game.moves.len()).cloned() {
            if game.states.len() * size > MOST_MOVES {
                return None;
            }
            let play = |picks: &Vec<(Var, i32)>| {
                let Instant { facts, next, .. } = Instant::play(node, &memory, picks.iter().copied());
                let is_safe = facts.is_feasible() && facts.unmet & objectives & !LIVENESS == 0;
                Move { facts, next: is_safe.then(|| game.states.insert_full(next).0) }
            };
            let moves = picks.iter().map(play).collect();
            game.moves.push(moves);
        }
        if game.contract().is_tempting {
            game.rule_out_cheats(2 * MOST_MOVES)?;
        }
        game.find_winners(objectives);
        if game.contract().ranks_choices() {
            game.preferred = game.rank_choices();
        }
        Some(game)
    }

    pub fn contract(&self) -> &Contract {
        self.node.contract.as_ref().unwrap()
    }

    pub fn is_won(&self) -> bool {
        self.winning[0]
    }

    pub fn has_liveness(&self) -> bool {
        self.contract().reachable.is_some()
            || self.contract().attractive.is_some()
            || !self.contract().recurrent.is_empty()
    }

    /// A dead end is won.
    pub fn can_force(&self, state: usize, good: impl Fn(&Move) -> bool) -> bool {
        force(&self.contract().turns, &self.moves[state], &good) != Some(false)
    }

    /// Liveness comes only in games of one stage, where a move is allowed if it enters the winning set.
    fn find_winners(&mut self, objectives: u32) {
        let (all, none) = (vec![true; self.states.len()], vec![false; self.states.len()]);
        let keeps = |set: &[bool], state: usize| set[state] && self.can_force(state, |step| step.enters(set));
        let mut instants = 0;
        let mut winning = fixpoint(all, |set, state| {
            instants += usize::from(state == 0 && set[0]);
            keeps(set, state)
        });
        let shortest_loss = (!winning[0]).then_some(instants);
        while self.contract().reachable.is_some() && objectives >> REACHABLE & 1 == 1 {
            let hopeful = fixpoint(none.clone(), |set, state| {
                let advances = |step: &Move| step.enters(&winning) && (step.facts.meets(REACHABLE) || step.enters(set));
                winning[state] && self.moves[state].iter().any(advances)
            });
            if hopeful == winning {
                break;
            }
            winning = fixpoint(hopeful, keeps);
        }
        if self.contract().attractive.is_some() && objectives >> ATTRACTIVE & 1 == 1 {
            winning = fixpoint(none, |set, state| {
                let advances =
                    |step: &Move| step.enters(&winning) && (step.facts.meets(ATTRACTIVE) || step.enters(set));
                winning[state] && self.can_force(state, advances)
            });
        }
        if !self.contract().recurrent.is_empty() {
            winning = self.fair_region(winning);
        }
        (self.winning, self.shortest_loss) = (winning, shortest_loss);
    }

    fn domains(&self) -> impl DoubleEndedIterator<Item = &(Var, Vec<i32>)> {
        self.contract().turns.iter().flat_map(|turn| &turn.picks)
    }

    /// The picks of a move, in order.
    pub fn picks(&self, mut number: usize) -> Vec<(Var, i32)> {
        let digit = |(variable, values): &(Var, Vec<i32>)| {
            let value = values[number % values.len()];
            number /= values.len();
            (*variable, value)
        };
        let mut picks: Vec<_> = self.domains().rev().map(digit).collect();
        picks.reverse();
        picks
    }

    /// The number of a move. `None` if a value is outside its domain.
    pub fn number(&self, value: impl Fn(Var) -> i32) -> Option<usize> {
        self.domains().try_fold(0, |number, (variable, values)| {
            Some(number * values.len() + values.iter().position(|&known| known == value(*variable))?)
        })
    }

    /// The moves of a state that the controller may make, or with `first` those that the priority order picks.
    pub fn allowed(&self, state: usize, first: bool) -> Vec<usize> {
        if let Some(preferred) = self.preferred.get(state).filter(|_| first) {
            return preferred.clone();
        }
        let (turns, moves) = (&self.contract().turns, &self.moves[state]);
        let (mut starts, mut span) = (vec![0], moves.len());
        for (rank, turn) in turns.iter().enumerate() {
            span /= turn.size();
            let wins = |&start: &usize| {
                force(&turns[rank + 1..], &moves[start..][..span], &|step| step.enters(&self.winning)) == Some(true)
            };
            let most = if first && turn.is_controller { 1 } else { usize::MAX };
            let options = |start: usize| (0..turn.size()).map(move |pick| start + pick * span).filter(wins).take(most);
            starts = starts.into_iter().flat_map(options).collect();
        }
        starts
    }

    pub fn inputs(&self, number: usize) -> Vec<i32> {
        self.picks(number).iter().take(self.node.inputs.len()).map(|(_, value)| *value).collect()
    }

    /// The controller's answer to `inputs`, where it has no callee to wait for.
    pub fn answer(&self, state: usize, inputs: &[i32]) -> Option<usize> {
        self.allowed(state, true).into_iter().find(|&number| self.inputs(number) == inputs)
    }

    /// A bit for each state of an automaton that is active in some play made of these moves.
    pub fn visited(&self, moves_of: impl Fn(usize) -> Vec<usize>) -> u128 {
        let (mut seen, mut done, mut active) = (IndexSet::from([0]), 0, 0);
        while let Some(&state) = seen.get_index(done) {
            done += 1;
            for step in moves_of(state).into_iter().map(|number| &self.moves[state][number]) {
                seen.extend(step.next);
                active |= step.next.map_or(0, |_| step.facts.active);
            }
        }
        active
    }
}

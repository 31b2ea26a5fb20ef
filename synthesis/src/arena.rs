//! A game as sets, and the predecessor operators on them.
//!
//! A *move* is a valuation of all variables. `A` is the assumption, `G` the goal, and `X'` the moves into `X`.

use std::rc::Rc;

use crate::aims::Aims;
use crate::bdd::{Set, Space, Transition};
use crate::budget::Stop;
use crate::circuit::{Lit, Var};
use crate::events::Events;
use crate::game::Game;

/// How soon fixpoints leap along counters.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The steps after which a fixpoint first tries, if it ever does.
    pub first_leap: Option<u64>,
    /// A strategy is narrowed layer by layer if that takes less work than this. A leap over layers gives a strategy
    /// too, but not always the one that is nearest first.
    pub layered_work: u64,
}

impl Pace {
    /// Most fixpoints have ended after 32 steps, and pay nothing for leaps. The work is that of about a second.
    const USUAL: Pace = Pace { first_leap: Some(32), layered_work: 10_000_000 };
}

/// One stage, with the partial moves that can still satisfy the assumption.
pub(crate) struct Turn<'a> {
    /// The index of the stage in the game.
    pub stage: usize,
    pub environment: &'a [Var],
    pub controller: &'a [Var],
    /// Feasible, once the environment has picked.
    pub offered: Set,
    /// Feasible, once the controller has picked too.
    pub feasible: Set,
}

/// An event as sets.
pub(crate) struct Firing {
    /// The values of the selectors.
    pub pick: Set,
    /// Its safe moves that change the state.
    pub transition: Transition,
    /// Those of them from the states in which every safe move of the event has the same effect.
    pub forced: Set,
}

pub(crate) struct Firings {
    pub list: Vec<Firing>,
    /// The states in which every event leaves alone what it does not write.
    pub steady: Set,
}

pub(crate) struct Arena<'a> {
    pub game: &'a Game,
    pub aims: &'a Aims,
    pub space: Space<'a>,
    /// The stages in which something is picked, or the first if there is none.
    pub turns: Vec<Turn<'a>>,
    /// The states with a feasible move. The others are dead ends.
    pub alive: Set,
    /// The goals that are settled before the controller's first pick. They are kept apart from the others, because
    /// they would multiply with `X'`.
    pub settled: Set,
    /// The states in which every feasible move meets the settled goals.
    pub sound: Set,
    /// `A`, and the other goals.
    pub safe: Set,
    pub initial: Set,
    /// For each turn, what its choices should meet to have the least costs, by rank. Empty until it is worked out.
    pub rankings: Vec<Vec<Set>>,
    pub pace: Pace,
    /// The events of an asynchronous plant, and their sets once they have been needed.
    pub events: Option<&'a Events>,
    pub firings: Option<Rc<Firings>>,
    /// Whether the reachable states are found before anything else.
    pub starts_forward: bool,
}

impl<'a> Arena<'a> {
    pub fn new(game: &'a Game, aims: &'a Aims, mut space: Space<'a>) -> Result<Arena<'a>, Stop> {
        let assumption = space.conjunction(&game.assumptions)?;
        let mut feasible = assumption.clone();
        let mut turns = Vec::new();
        for (stage, picks) in game.stages.iter().enumerate().rev() {
            let (environment, controller) = (&picks.environment[..], &picks.controller[..]);
            if environment.len() + controller.len() > 0 || stage == 0 && turns.is_empty() {
                let offered = space.exists(controller, &feasible)?;
                let earlier = space.exists(environment, &offered)?;
                turns.push(Turn { stage, environment, controller, offered, feasible });
                feasible = earlier;
            }
        }
        turns.reverse();

        let circuit = &game.circuit;
        let mut is_open = circuit.wires(false);
        circuit.vars().for_each(|var| is_open[var.lit()] = circuit.as_latch(var).is_none());
        turns[0].environment.iter().for_each(|var| is_open[var.lit()] = false);
        circuit.gates().for_each(|(gate, a, b)| is_open[gate] = is_open[a] || is_open[b]);
        let (open, settled): (Vec<Lit>, Vec<Lit>) = game.goals.iter().partition(|&&goal| is_open[goal]);
        let settled = space.conjunction(&settled)?;
        let mut sound = space.forall_implies(turns[0].environment, &turns[0].offered, &settled)?;
        let open = space.conjunction(&open)?;
        let safe = space.and(&assumption, &open)?;
        let initial = space.initial();
        let (rankings, mut pace, events, firings) = (Vec::new(), Pace::USUAL, None, None);
        if let Some(cycle) = space.cycle() {
            // No invariant may hold states outside the phases, of which sets say nothing true. A leap would trust them.
            let everything = vec![space.constant(true); cycle.phases.len()];
            let phases = space.join(&everything, true)?;
            (sound, pace.first_leap) = (space.and(&sound, &phases)?, None);
        }
        Ok(Arena {
            game,
            aims,
            space,
            turns,
            alive: feasible,
            settled,
            sound,
            safe,
            initial,
            rankings,
            pace,
            events,
            firings,
            starts_forward: false,
        })
    }

    pub fn has_initial(&mut self, states: &Set) -> Result<bool, Stop> {
        self.space.is_subset(&self.initial, states)
    }

    /// The safe moves into a set of states: `A ∧ G ∧ X'`.
    pub fn moves_into(&mut self, states: &Set) -> Result<Set, Stop> {
        let moves = self.space.preimage(states)?;
        self.space.and(&self.safe, &moves)
    }

    /// The states from which the controller can force a move of `a ∧ b`, which must imply `A`. With one stage this
    /// is `∀u. (∃c. A) → ∃c. a ∧ b`.
    pub fn force(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.force_by_turn(a, b, |_| ())
    }

    /// As `force`, and shows the choices of each turn but the last that keep the controller on course, last first.
    fn force_by_turn(&mut self, a: &Set, b: &Set, mut show: impl FnMut(Set)) -> Result<Set, Stop> {
        let (mut a, mut b) = (a.clone(), b.clone());
        for (index, turn) in self.turns.iter().enumerate().rev() {
            // What only repeats that the environment's move is feasible need not be multiplied in.
            if a.is_same(&turn.offered) {
                a = self.space.constant(true);
            }
            let answerable = self.space.exists_and(turn.controller, &a, &b)?;
            a = self.space.forall_implies(turn.environment, &turn.offered, &answerable)?;
            if let Some(earlier) = index.checked_sub(1) {
                a = self.space.and(&a, &self.turns[earlier].feasible)?;
                b = self.space.constant(true);
                show(a.clone());
            }
        }
        Ok(a)
    }

    /// For each turn, the choices after which the controller can force one of `moves`.
    pub fn choices(&mut self, moves: &Set) -> Result<Vec<Set>, Stop> {
        let mut choices = vec![moves.clone()];
        if self.turns.len() > 1 {
            let all = self.space.constant(true);
            self.force_by_turn(moves, &all, |set| choices.push(set))?;
        }
        choices.reverse();
        Ok(choices)
    }

    /// `CPre(X)`: the states from which the controller can force a safe move into `X`, leaving aside `sound`.
    pub fn controllable_predecessor(&mut self, states: &Set) -> Result<Set, Stop> {
        let moves = self.space.preimage(states)?;
        self.force(&self.safe.clone(), &moves)
    }

    /// The states from which the environment can force one of `moves`, or a move that is not safe.
    pub fn cannot_avoid(&mut self, moves: &Set) -> Result<Set, Stop> {
        let others = self.space.not(moves);
        let avoiding = self.force(&self.safe.clone(), &others)?;
        Ok(self.space.not(&avoiding))
    }

    /// The variables that are picked in the turns from `first` on.
    pub fn picks_from(&self, first: usize) -> Vec<Var> {
        self.turns[first..].iter().flat_map(|turn| turn.environment.iter().chain(turn.controller)).copied().collect()
    }

    /// The moves in which every turn follows its relation.
    pub fn following(&mut self, relations: &[Set]) -> Result<Set, Stop> {
        let assumption = self.turns[self.turns.len() - 1].feasible.clone();
        relations.iter().try_fold(assumption, |moves, relation| self.space.and(&moves, relation))
    }
}

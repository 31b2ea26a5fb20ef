//! The winning region of a game.

use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;
use crate::circuit::Lit;
use crate::forward::reachable_states;

/// After this many iterations, and each time that they have quadrupled, the reachable states are tried.
const FIRST_FORWARD: u64 = 32;

/// Hears of each step by which the winning region shrinks.
pub(crate) enum Step<'a> {
    /// The states that can keep the goal for one more instant.
    Safe(&'a Set),
    /// The states that are left when those that cannot reach the objective are gone.
    Hopeful(&'a Set),
}

/// The fixpoints of one game. Each returns `None` as soon as it loses an initial state.
pub(crate) struct Fixpoints<'a, 'b> {
    pub arena: &'a mut Arena<'b>,
    /// The iterations so far, of all fixpoints together.
    pub iterations: u64,
    /// If there is a listener, the steps are the plain ones, with no restriction to reachable states.
    listener: Option<&'a mut dyn FnMut(Step)>,
}

impl<'a, 'b> Fixpoints<'a, 'b> {
    pub fn new(arena: &'a mut Arena<'b>, listener: Option<&'a mut dyn FnMut(Step)>) -> Fixpoints<'a, 'b> {
        Fixpoints { arena, iterations: 0, listener }
    }

    /// The greatest set of states from which the controller meets every objective. It may lack unreachable states.
    pub fn winning_region(&mut self) -> Result<Option<Set>, Stop> {
        let Some(region) = self.lasting_region()? else { return Ok(None) };
        let Some(objective) = self.arena.game.attractive else { return Ok(Some(region)) };
        let attractor = self.attractor(&region, objective)?;
        Ok(self.arena.has_initial(&attractor)?.then_some(attractor))
    }

    /// The states from which the controller can for ever keep the goal true and the `reachable` objective in reach.
    pub fn lasting_region(&mut self) -> Result<Option<Set>, Stop> {
        let mut candidates = self.arena.sound.clone();
        if self.listener.is_some() {
            // The steps then count instants: the states of step `n` can keep the goal for `n` of them.
            let all = self.arena.space.constant(true);
            let able = self.arena.controllable_predecessor(&all)?;
            candidates = self.arena.space.and(&candidates, &able)?;
            self.tell(Step::Safe(&candidates));
        }
        self.lasting_within(candidates)
    }

    /// The greatest part of `candidates` that lasts.
    pub fn lasting_within(&mut self, mut candidates: Set) -> Result<Option<Set>, Stop> {
        loop {
            let Some(invariant) = self.controllable_invariant(candidates)? else { return Ok(None) };
            candidates = self.hopeful(&invariant)?;
            if self.arena.space.is_subset(&invariant, &candidates)? {
                return Ok(Some(invariant));
            }
            self.tell(Step::Hopeful(&candidates));
        }
    }

    /// The states of an invariant from which allowed moves can lead to the `reachable` objective, if there is one.
    pub fn hopeful(&mut self, invariant: &Set) -> Result<Set, Stop> {
        let Some(objective) = self.arena.game.reachable else { return Ok(invariant.clone()) };
        let moves = self.arena.moves_into(invariant)?;
        let choices = self.arena.choices(&moves)?;
        let allowed = self.arena.following(&choices)?;
        let objective = self.arena.space.conjunction(&[objective])?;
        let none = self.arena.space.constant(false);
        self.grow(none, invariant, |arena, hopeful| arena.may_advance(&allowed, &objective, hopeful))
    }

    /// `νX. candidates ∧ CPre(X)`.
    pub fn controllable_invariant(&mut self, candidates: Set) -> Result<Option<Set>, Stop> {
        let mut invariant = candidates;
        let mut next_forward = self.listener.is_none().then_some(FIRST_FORWARD);
        for iteration in 1.. {
            if !self.arena.has_initial(&invariant)? {
                return Ok(None);
            }
            self.count(iteration, &invariant)?;
            if next_forward == Some(iteration) {
                next_forward = if self.keep_reachable(&mut invariant)? { None } else { Some(4 * iteration) };
            }
            let predecessor = self.arena.controllable_predecessor(&invariant)?;
            let smaller = self.arena.space.and(&invariant, &predecessor)?;
            if smaller.size() == invariant.size() && self.arena.space.is_subset(&invariant, &smaller)? {
                break;
            }
            invariant = smaller;
            self.tell(Step::Safe(&invariant));
        }
        Ok(Some(invariant))
    }

    /// Drops the states that no safe play enters, if they are found with no more work than was done so far. A counter
    /// that stops at 10 then no longer takes 2^31 iterations to rule out its other values.
    fn keep_reachable(&mut self, invariant: &mut Set) -> Result<bool, Stop> {
        let (safe, meter) = (self.arena.safe.clone(), self.arena.space.meter);
        let Some(reachable) = reachable_states(self.arena, &[safe], invariant, meter.work())? else { return Ok(false) };
        *invariant = reachable;
        Ok(true)
    }

    /// The states of an invariant from which the controller can force the objective without leaving it.
    pub fn attractor(&mut self, invariant: &Set, objective: Lit) -> Result<Set, Stop> {
        let moves = self.arena.moves_into(invariant)?;
        let objective = self.arena.space.conjunction(&[objective])?;
        let none = self.arena.space.constant(false);
        self.grow(none, invariant, |arena, attracted| {
            let progress = arena.progress(&objective, attracted)?;
            arena.force(&moves, &progress)
        })
    }

    /// `μY. start ∨ (within ∧ step(Y))`.
    pub fn grow(
        &mut self,
        start: Set,
        within: &Set,
        step: impl Fn(&mut Arena, &Set) -> Result<Set, Stop>,
    ) -> Result<Set, Stop> {
        let mut states = start;
        for iteration in 1.. {
            self.count(iteration, &states)?;
            let found = step(self.arena, &states)?;
            let found = self.arena.space.and(&found, within)?;
            if self.arena.space.is_subset(&found, &states)? {
                break;
            }
            states = self.arena.space.or(&states, &found)?;
        }
        Ok(states)
    }

    pub fn count(&mut self, iteration: u64, states: &Set) -> Result<(), Stop> {
        self.iterations += 1;
        self.arena.space.meter.iterate(iteration, states.size())
    }

    fn tell(&mut self, step: Step) {
        if let Some(listener) = &mut self.listener {
            listener(step);
        }
    }
}

impl Arena<'_> {
    /// The moves that meet an objective now or lead into `closer`, whatever the hostile inputs are.
    pub fn progress(&mut self, objective: &Set, closer: &Set) -> Result<Set, Stop> {
        let moves = self.space.preimage(closer)?;
        let (progress, all) = (self.space.or(objective, &moves)?, self.space.constant(true));
        if self.game.hostile.is_empty() {
            Ok(progress)
        } else {
            self.space.forall_implies(&self.game.hostile, &all, &progress)
        }
    }

    /// The states in which one of `moves` makes progress.
    pub fn may_advance(&mut self, moves: &Set, objective: &Set, closer: &Set) -> Result<Set, Stop> {
        let progress = self.progress(objective, closer)?;
        self.space.exists_and(&self.picks_from(0), moves, &progress)
    }

    /// The states in which each of `moves` makes progress.
    pub fn must_advance(&mut self, moves: &Set, objective: &Set, closer: &Set) -> Result<Set, Stop> {
        let progress = self.progress(objective, closer)?;
        self.space.forall_implies(&self.picks_from(0), moves, &progress)
    }
}

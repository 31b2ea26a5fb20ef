//! The winning region of a game.

use crate::accelerate::horizon::Lookout;
use crate::accelerate::{self, Accelerator};
use crate::arena::Arena;
use crate::bdd::{Set, Transition};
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
    /// About how many more iterations were skipped by leaps along counters.
    pub skipped: u64,
    /// Whether each instant on the way to a loss must get an iteration of its own.
    pub is_stepwise: bool,
    /// If there is a listener, the steps are the plain ones, with no restriction to reachable states.
    listener: Option<&'a mut dyn FnMut(Step)>,
}

impl<'a, 'b> Fixpoints<'a, 'b> {
    pub fn new(arena: &'a mut Arena<'b>, listener: Option<&'a mut dyn FnMut(Step)>) -> Fixpoints<'a, 'b> {
        Fixpoints { arena, iterations: 0, skipped: 0, is_stepwise: listener.is_some(), listener }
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
        if self.arena.starts_forward && !self.is_stepwise {
            candidates = self.arena.reached_by_events(&candidates)?.unwrap_or(candidates);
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
        let transitions = self.arena.transitions_among(&allowed, invariant)?;
        self.attract_by(&transitions, none, invariant, &|arena, closer| {
            arena.may_progress(&allowed, &objective, closer)
        })
    }

    /// `νX. candidates ∧ CPre(X)`.
    pub fn controllable_invariant(&mut self, candidates: Set) -> Result<Option<Set>, Stop> {
        let mut invariant = candidates;
        let mut next_forward = self.listener.is_none().then_some(FIRST_FORWARD);
        let all = self.arena.space.constant(true);
        // The states that are lost are a least fixpoint.
        let losing = |arena: &mut Arena, moves: &Set| arena.cannot_avoid(moves);
        let mut accelerator = Accelerator::new(self.arena, &all, &losing);
        let mut lookout = self.is_stepwise.then(|| Lookout::new(self.arena));
        // Where liveness is what fails, the play stays out of all that the first fixpoint drops.
        let may_be_passed = self.iterations == 0 && self.arena.game.has_liveness();
        for iteration in 1.. {
            if !self.arena.has_initial(&invariant)? {
                self.skipped = self.skipped.saturating_add(accelerator.skipped);
                return if self.is_stepwise && accelerator.skipped > 0 { Err(Stop::Iterations) } else { Ok(None) };
            }
            if lookout.as_mut().map_or(Ok(false), |lookout| lookout.is_too_far(self.arena, &invariant, iteration))? {
                lookout = if may_be_passed { None } else { return Err(Stop::Iterations) };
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
            if !self.is_stepwise {
                invariant = self.arena.without_forced_exits(invariant)?;
                invariant = self.arena.swept(invariant)?;
            }
            if lookout.is_none() {
                let lost = self.arena.space.not(&invariant);
                if let Some(leap) = accelerator.observe(self.arena, &lost)? {
                    invariant = self.arena.space.minus(&invariant, &leap.states)?;
                }
            }
            self.tell(Step::Safe(&invariant));
        }
        self.skipped = self.skipped.saturating_add(accelerator.skipped);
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
        self.attract(none, invariant, &|arena, closer| {
            let progress = arena.progress_by(&objective, closer)?;
            arena.force(&moves, &progress)
        })
    }

    /// `μY. start ∨ (within ∧ step(Y'))`, with leaps along counters.
    pub fn attract(&mut self, start: Set, within: &Set, step: accelerate::Step) -> Result<Set, Stop> {
        self.attract_by(&[], start, within, step)
    }

    /// The same, given some `transitions` whose sources `step` finds once it is given their targets.
    pub fn attract_by(
        &mut self,
        transitions: &[Transition],
        start: Set,
        within: &Set,
        step: accelerate::Step,
    ) -> Result<Set, Stop> {
        let mut accelerator = Accelerator::new(self.arena, within, step);
        let predecessor = |arena: &mut Arena, states: &Set| {
            let moves = arena.space.preimage(states)?;
            step(arena, &moves)
        };
        let states = self.iterate(start, within, predecessor, |arena, states| {
            let states = arena.with_sources(transitions, &states, within)?;
            accelerator.advance(arena, states)
        })?;
        self.skipped = self.skipped.saturating_add(accelerator.skipped);
        Ok(states)
    }

    /// `μY. start ∨ (within ∧ step(Y))`.
    pub fn grow(
        &mut self,
        start: Set,
        within: &Set,
        step: impl Fn(&mut Arena, &Set) -> Result<Set, Stop>,
    ) -> Result<Set, Stop> {
        self.iterate(start, within, step, |_, states| Ok(states))
    }

    /// As `grow`, where `hasten` may add further states of the fixpoint after each step.
    fn iterate(
        &mut self,
        start: Set,
        within: &Set,
        step: impl Fn(&mut Arena, &Set) -> Result<Set, Stop>,
        mut hasten: impl FnMut(&mut Arena, Set) -> Result<Set, Stop>,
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
            states = hasten(self.arena, states)?;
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
        self.progress_by(objective, &moves)
    }

    /// The same, given the moves that lead `closer`.
    pub fn progress_by(&mut self, objective: &Set, closer: &Set) -> Result<Set, Stop> {
        let (progress, all) = (self.space.or(objective, closer)?, self.space.constant(true));
        if self.game.hostile.is_empty() {
            Ok(progress)
        } else {
            self.space.forall_implies(&self.game.hostile, &all, &progress)
        }
    }

    /// The states in which one of `moves` meets an objective, or is among those that lead `closer`.
    pub fn may_progress(&mut self, moves: &Set, objective: &Set, closer: &Set) -> Result<Set, Stop> {
        let progress = self.progress_by(objective, closer)?;
        self.space.exists_and(&self.picks_from(0), moves, &progress)
    }

    /// The states in which each of `moves` does.
    pub fn must_progress(&mut self, moves: &Set, objective: &Set, closer: &Set) -> Result<Set, Stop> {
        let progress = self.progress_by(objective, closer)?;
        self.space.forall_implies(&self.picks_from(0), moves, &progress)
    }
}

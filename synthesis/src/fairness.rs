//! Recurrence under fairness: the three nested fixpoints of GR(1), after Piterman, Pnueli and Sa'ar.
//!
//! Conditions are sets of moves. With the target `T`, the fairness conditions `Fᵢ`, and `CPre` on safe moves into `Z`:
//!
//! ```text
//! νZ. μY. ⋁ᵢ νX. CPre(T ∨ Y' ∨ ¬Fᵢ ∧ X')
//! ```
//!
//! In `X` the controller gets nearer to the target, or waits while one fairness condition is false. There is a single
//! target because the turn of each objective is part of the state, so one iteration serves all objectives at once.

use crate::aims::Recurrence;
use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;
use crate::fixpoint::Fixpoints;

/// From a set of moves, the states in which one of them is sure to be made.
pub(crate) trait Ensures: Fn(&mut Arena, &Set) -> Result<Set, Stop> {}

impl<F: Fn(&mut Arena, &Set) -> Result<Set, Stop>> Ensures for F {}

impl Fixpoints<'_, '_> {
    /// The states from which the controller meets every objective of the game, and its recurrence if it has one.
    pub fn fair_region(&mut self) -> Result<Option<Set>, Stop> {
        let Some(recurrence) = &self.arena.aims.recurrence else { return self.winning_region() };
        let mut region = self.lasting_region()?;
        while let Some(candidates) = region {
            let attracted = self.fair_attractor(recurrence, &candidates)?;
            if self.arena.space.is_subset(&candidates, &attracted)? {
                return Ok(Some(candidates));
            }
            region = self.lasting_within(attracted)?;
        }
        Ok(None)
    }

    /// The states of an invariant from which the controller, without leaving it, meets the target on each fair run.
    fn fair_attractor(&mut self, recurrence: &Recurrence, invariant: &Set) -> Result<Set, Stop> {
        let (moves, none) = (self.arena.moves_into(invariant)?, self.arena.space.constant(false));
        let target = self.arena.space.conjunction(&[recurrence.target])?;
        self.grow_fairly(&target, none, invariant, |arena: &mut Arena, wanted: &Set| arena.force(&moves, wanted))
    }

    /// `μY. start ∨ within ∧ ⋁ᵢ νX. ensures(target ∨ Y' ∨ ¬Fᵢ ∧ X')`. The steps that need no fairness come first,
    /// since they are the cheap ones.
    pub fn grow_fairly(&mut self, target: &Set, start: Set, within: &Set, ensures: impl Ensures) -> Result<Set, Stop> {
        let (fair, mut states) = (self.arena.fair()?, start);
        // The conditions are tried round and round, until each has failed since the last gain.
        let (mut conditions, mut failures) = (fair.iter().cycle(), 0);
        loop {
            if failures == 0 {
                states = self.attract(states, within, &|arena, closer| {
                    let progress = arena.progress_by(target, closer)?;
                    ensures(arena, &progress)
                })?;
            }
            let rest = self.arena.space.minus(within, &states)?;
            let Some(fair) = conditions.next().filter(|_| failures < fair.len() && !rest.is_empty()) else {
                return Ok(states);
            };
            let progress = self.arena.progress(target, &states)?;
            let (waiting, _) = self.waiting(&progress, fair, rest, &ensures)?;
            failures = if waiting.is_empty() { failures + 1 } else { 0 };
            states = self.arena.space.or(&states, &waiting)?;
        }
    }

    /// `νX. within ∧ ensures(progress ∨ ¬fair ∧ X')`, and the moves that are wanted at each of its iterations.
    fn waiting(
        &mut self,
        progress: &Set,
        fair: &Set,
        within: Set,
        ensures: &impl Ensures,
    ) -> Result<(Set, Vec<Set>), Stop> {
        let (mut states, mut steps) = (within, Vec::new());
        for iteration in 1.. {
            self.count(iteration, &states)?;
            let staying = self.arena.space.preimage(&states)?;
            let staying = self.arena.space.minus(&staying, fair)?;
            let wanted = self.arena.space.or(progress, &staying)?;
            let able = ensures(self.arena, &wanted)?;
            steps.push(wanted);
            if self.arena.space.is_subset(&states, &able)? {
                break;
            }
            states = self.arena.space.and(&states, &able)?;
        }
        Ok((states, steps))
    }

    /// Some states among `rest` in which the controller can wait for progress while a fairness condition is false, and
    /// the moves that do so or make progress. `None` if there are no such states.
    pub fn patient_layer(&mut self, moves: &Set, progress: &Set, rest: &Set) -> Result<Option<(Set, Set)>, Stop> {
        for fair in self.arena.fair()? {
            let force = |arena: &mut Arena, wanted: &Set| arena.force(moves, wanted);
            let (waiting, mut steps) = self.waiting(progress, &fair, rest.clone(), &force)?;
            if !waiting.is_empty() {
                return Ok(steps.pop().map(|wanted| (waiting, wanted)));
            }
        }
        Ok(None)
    }

    /// How a recurrence with one fairness condition is lost within a `region` where the rest of the game is won: ever
    /// smaller sets of moves, of which the environment denies the first that it can. It thereby keeps the target
    /// false, and comes nearer to a fair instant or to an earlier set. Also gives the states that are still won.
    pub fn starvation(&mut self, recurrence: &Recurrence, mut region: Set) -> Result<(Vec<Set>, Set), Stop> {
        let space = &mut self.arena.space;
        let (target, fair) = (space.conjunction(&[recurrence.target])?, space.conjunction(&recurrence.fair)?);
        let mut denied = Vec::new();
        while self.arena.has_initial(&region)? {
            let (moves, attracted) = (self.arena.moves_into(&region)?, self.fair_attractor(recurrence, &region)?);
            if self.arena.space.is_subset(&region, &attracted)? {
                let hopeful = self.hopeful(&region)?;
                if self.arena.space.is_subset(&region, &hopeful)? {
                    break;
                }
                region = hopeful;
            } else {
                let progress = self.arena.progress(&target, &attracted)?;
                let force = |arena: &mut Arena, wanted: &Set| arena.force(&moves, wanted);
                for wanted in self.waiting(&progress, &fair, region, &force)?.1 {
                    denied.push(self.arena.space.and(&moves, &wanted)?);
                }
                region = attracted;
            }
            denied.push(self.arena.moves_into(&region)?);
        }
        Ok((denied, region))
    }
}

impl Arena<'_> {
    /// The moves in which each fairness condition holds.
    pub fn fair(&mut self) -> Result<Vec<Set>, Stop> {
        let conditions = self.aims.recurrence.iter().flat_map(|recurrence| &recurrence.fair);
        conditions.map(|&fair| self.space.conjunction(&[fair])).collect()
    }
}

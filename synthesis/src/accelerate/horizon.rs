//! Looks ahead of a fixpoint that must take every step, to see whether it would end in time.
//!
//! That some frontier runs on for long says little: the play may not need it. So a frontier is followed up to the
//! horizon, and fenced off there. If the rest then ends without meeting an initial state, the way to one, if there is
//! any, leads through a fence.

use std::cell::RefCell;

use super::Accelerator;
use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;

/// The search also ends when leaps have gone this many times as far as the horizon, as those of nested counters do.
const HORIZONS: u64 = 8;

/// The plain steps between leaps, in all.
const MOST_STEPS: u64 = 1024;

/// After this many iterations, and each time that they have quadrupled, a fixpoint looks ahead.
const FIRST_LOOK: u64 = 64;

/// The horizon is as many steps away as take this much work. To explain a loss takes several times that of its steps.
const HORIZON_WORK: u64 = 16_000_000;

/// The work of one look, beside as much as the steps have taken.
const LOOK_WORK: u64 = 2_000_000;

/// The work that steps and looks get in all, once a look has been unsure.
const UNSURE_WORK: u64 = 6_000_000;

/// Watches one computation of an invariant. Leaps only estimate the steps that they skip, so this may decide what is
/// explained, but never a verdict.
pub(crate) struct Lookout {
    start: u64,
    next_look: u64,
    /// A frontier does go beyond the horizon, and whether the play needs that one was too costly to tell.
    is_unsure: bool,
}

impl Lookout {
    /// Without a limit on work, nothing is too far.
    pub fn new(arena: &Arena) -> Lookout {
        let meter = arena.space.meter;
        Lookout {
            start: meter.work(),
            next_look: if meter.is_bounded() { FIRST_LOOK } else { u64::MAX },
            is_unsure: false,
        }
    }

    /// Whether the `invariant` of this iteration is seen to be far from stable, and from losing an initial state.
    pub fn is_too_far(&mut self, arena: &mut Arena, invariant: &Set, iteration: u64) -> Result<bool, Stop> {
        if iteration < self.next_look || self.is_unsure {
            return Ok(self.is_unsure && arena.space.meter.work() - self.start > UNSURE_WORK);
        }
        let (meter, lost) = (arena.space.meter, arena.space.not(invariant));
        let (spent, fences) = (meter.work() - self.start, RefCell::new(arena.space.constant(false)));
        let horizon = (HORIZON_WORK * iteration / spent.max(1)).max(4 * iteration);
        let is_far = meter.attempt(LOOK_WORK + spent, || is_beyond(arena, lost, horizon, &fences))?;
        self.is_unsure = is_far.is_none() && !fences.borrow().is_empty();
        self.next_look = 4 * iteration;
        Ok(is_far == Some(true))
    }
}

/// Whether the `known` lost states keep growing for more than about `horizon` steps without meeting an initial state.
fn is_beyond(arena: &mut Arena, mut known: Set, horizon: u64, fences: &RefCell<Set>) -> Result<bool, Stop> {
    let all = arena.space.constant(true);
    let fenced = |arena: &mut Arena, moves: &Set| {
        let found = arena.cannot_avoid(moves)?;
        arena.space.minus(&found, &fences.borrow())
    };
    let mut accelerator = Accelerator { stride: Some(horizon), ..Accelerator::new(arena, &all, &fenced) };
    for _ in 0..if accelerator.records.is_empty() { 0 } else { MOST_STEPS } {
        let moves = arena.space.preimage(&known)?;
        let found = fenced(arena, &moves)?;
        if arena.space.is_subset(&found, &known)? {
            return Ok(!fences.borrow().is_empty());
        }
        known = arena.space.or(&known, &found)?;
        known = accelerator.advance(arena, known)?;
        for beyond in accelerator.beyond.drain(..) {
            let more = arena.space.or(&fences.borrow(), &beyond)?;
            fences.replace(more);
        }
        if !arena.space.and(&known, &arena.initial)?.is_empty() {
            break;
        }
        if accelerator.skipped > HORIZONS * horizon {
            return Ok(true);
        }
    }
    Ok(false)
}

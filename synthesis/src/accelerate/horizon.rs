//! Looks ahead of a fixpoint that must take every step, to see whether it would end in time.

use super::{Accelerator, Step};
use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;

/// The horizon is reached in this many leaps. Counters that the play does not need may run on to it, and a play that
/// goes through several short phases needs a leap for each before they get there.
const LEAPS: u64 = 16;

/// The plain steps between those leaps, in all.
const MOST_STEPS: u64 = 1024;

/// Whether `μY. known ∨ step(Y')` is seen to go on for more than `horizon` steps without meeting an initial state.
/// Leaps only estimate the steps that they skip, so this may decide what is explained, but never a verdict.
pub(crate) fn is_beyond(arena: &mut Arena, mut known: Set, step: Step, horizon: u64) -> Result<bool, Stop> {
    let all = arena.space.constant(true);
    let mut accelerator = Accelerator::new(arena, &all, step);
    // The caller bounds the work.
    (accelerator.stride, accelerator.credit) = (horizon / LEAPS, i64::from(i32::MAX));
    for _ in 0..if accelerator.records.is_empty() { 0 } else { MOST_STEPS } {
        let moves = arena.space.preimage(&known)?;
        let found = step(arena, &moves)?;
        if arena.space.is_subset(&found, &known)? {
            break;
        }
        known = arena.space.or(&known, &found)?;
        known = accelerator.advance(arena, known)?;
        if !arena.space.and(&known, &arena.initial)?.is_empty() {
            break;
        }
        if accelerator.skipped > horizon {
            return Ok(true);
        }
    }
    Ok(false)
}

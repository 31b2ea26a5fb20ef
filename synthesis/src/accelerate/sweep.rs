//! Follows one guess: sweeps the frontier along it, and finds a rank that proves the sweep.

use super::guess::Guess;
use super::proof::{Derivation, Induction, Inner, Step};
use super::rank::{Gauge, Rank};
use super::record::Record;
use super::translation::{Counter, Translation, interleave};
use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;
use crate::circuit::Var;

/// A guess is first tried on `2^REHEARSAL` periods, where a wrong one is cheap.
const REHEARSAL: u32 = 3;

/// A whole sweep may take this many times the work of its rehearsal. It has ten times the doublings, on larger sets.
const SWEEP_FACTOR: u64 = 64;

/// States that were found at once, and about how many steps they would have taken.
pub(super) struct Leap {
    pub derivation: Derivation,
    pub steps: u64,
}

/// A guess about `μY. known ∨ (within ∧ step(Y'))`.
pub(super) struct Sweep<'a> {
    pub known: &'a Set,
    pub within: &'a Set,
    pub step: Step<'a>,
    pub inner: Inner<'a>,
    pub guess: &'a Guess<'a>,
}

/// The counter that a rank measures, and its amount in the translation.
type Pilot<'a> = (Counter<'a>, i64);

/// How often an amount can be doubled before it goes more than half the way round its counter.
fn half_way((counter, amount): Pilot) -> u32 {
    ((1 << (counter.len() - 1)) / amount.unsigned_abs()).ilog2()
}

impl<'a> Sweep<'a> {
    /// Rehearses the guess within `work`. Then follows it for up to `stride` steps, and up to half the way round a
    /// counter: no rank wraps, and a frontier that goes the other way gets the other half.
    pub fn leap(&self, arena: &mut Arena, record: &Record, stride: u64, work: u64) -> Result<Option<Leap>, Stop> {
        let (meter, Guess { translation, period }) = (arena.space.meter, self.guess);
        let duration = (record.frontiers[0].time - record.frontiers[*period].time).max(1);
        if stride / duration < 1 << REHEARSAL {
            return Ok(None);
        }
        let start = meter.work();
        let rehearsed = meter.attempt(work, || {
            let space = &mut arena.space;
            let (latest, earlier) = (record.union(space, 0..*period)?, record.union(space, *period..2 * period)?);
            let moved = translation.apply(space, &earlier, 1)?;
            let seed = space.and(&latest, &moved)?;
            Ok(self.rehearse(arena, &seed)?.map(|(pilot, rank)| (seed, pilot, rank)))
        })?;
        let Some((seed, pilot, rank)) = rehearsed.flatten() else { return Ok(None) };
        let doublings = half_way(pilot).min((stride / duration).ilog2());
        meter.attempt(work + SWEEP_FACTOR * (meter.work() - start), || {
            // A sweep ties the counters that move to each other.
            interleave(&mut arena.space, arena.game, &translation.counters(), None)?;
            let derivation = self.extrapolate(arena, &seed, &rank, doublings)?;
            let periods = rank.greatest(&mut arena.space, &derivation.states)? / pilot.1.unsigned_abs();
            Ok(Leap { derivation, steps: periods.min(1 << doublings).saturating_mul(duration) })
        })
    }

    /// Looks for a rank that proves a short sweep of `seed` up to its end.
    fn rehearse(&self, arena: &mut Arena, seed: &Set) -> Result<Option<(Pilot<'a>, Rank)>, Stop> {
        let translation = &self.guess.translation;
        let end = translation.apply(&mut arena.space, seed, 1 << REHEARSAL)?;
        let end = arena.space.and(&end, self.within)?;
        if arena.space.is_subset(&end, self.known)? {
            return Ok(None);
        }
        for &pilot in translation.0.iter().filter(|&&pilot| half_way(pilot) >= REHEARSAL) {
            let latches: Vec<Var> = arena.game.circuit.latches().map(|(var, _)| var).collect();
            for mut hidden in [translation.counters().concat(), latches] {
                hidden.retain(|var| !pilot.0.contains(var));
                let Some(gauge) = Gauge::new(&mut arena.space, pilot, seed, &hidden)? else { break };
                let rank = gauge.rank(&mut arena.space)?;
                let proved = self.extrapolate(arena, seed, &rank, REHEARSAL)?;
                if !arena.space.and(&proved.states, &end)?.is_empty() {
                    return Ok(Some((pilot, rank)));
                }
                if gauge.is_absolute() {
                    break;
                }
            }
        }
        Ok(None)
    }

    /// The states of the next `2^doublings` periods that a rank proves.
    fn extrapolate(&self, arena: &mut Arena, seed: &Set, rank: &Rank, doublings: u32) -> Result<Derivation, Stop> {
        let (space, translation) = (&mut arena.space, &self.guess.translation);
        let next = translation.apply(space, seed, 1)?;
        let swept = translation.sweep(space, &next, doublings)?;
        let swept = space.and(&swept, self.within)?;
        let candidates = space.minus(&swept, self.known)?;
        // With steps of several sizes, an obstacle at one value also stops the values that the translation skips.
        let (direction, doublings) = match translation.0[..] {
            [(counter, amount)] => {
                let finer = amount.unsigned_abs().next_power_of_two().ilog2();
                (Translation(vec![(counter, amount.signum())]), doublings + finer)
            }
            _ => (translation.clone(), doublings),
        };
        let induction = Induction { step: self.step, inner: self.inner, rank, direction: &direction };
        induction.prove(arena, self.known, &candidates, doublings)
    }
}

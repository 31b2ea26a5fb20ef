//! Follows one guess: sweeps the frontier along it, and finds a rank that proves the sweep.

use super::guess::Guess;
use super::proof::{Derivation, Induction, Inner, Step};
use super::rank::{Gauge, Rank};
use super::record::Record;
use super::translation::{Counter, Translation, counters, interleave};
use crate::arena::Arena;
use crate::bdd::{Set, Space};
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
    /// If the stride has cut the leap short: the states of the next few periods.
    pub beyond: Set,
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
    pub fn leap(
        &self,
        arena: &mut Arena,
        record: &Record,
        stride: Option<u64>,
        work: u64,
    ) -> Result<Option<Leap>, Stop> {
        let (meter, Guess { translation, period }) = (arena.space.meter, self.guess);
        let duration = (record.frontiers[0].time - record.frontiers[*period].time).max(1);
        let most_doublings = stride.map_or(u32::MAX, |stride| (stride / duration).max(1).ilog2());
        if most_doublings < REHEARSAL {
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
        let doublings = half_way(pilot).min(most_doublings);
        meter.attempt(work + SWEEP_FACTOR * (meter.work() - start), || {
            // A sweep ties the counters that move to each other.
            interleave(&mut arena.space, arena.game, &translation.counters(), None)?;
            let derivation = self.extrapolate(arena, &seed, (pilot, &rank), doublings)?;
            let periods = rank.greatest(&mut arena.space, &derivation.states)? / pilot.1.unsigned_abs();
            let (space, steps) = (&mut arena.space, periods.min(1 << doublings).saturating_mul(duration));
            let mut beyond = space.constant(false);
            if doublings == most_doublings {
                let end = translation.apply(space, &seed, 1 << doublings)?;
                let end = space.and(&end, &derivation.states)?;
                beyond = translation.apply(space, &end, 1)?;
                beyond = translation.sweep(space, &beyond, REHEARSAL)?;
            }
            Ok(Leap { derivation, steps, beyond })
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
        let modes = arena.space.exists(&counters(arena.game).concat(), seed)?;
        for pilot in self.pilots(arena, seed)? {
            let latches: Vec<Var> = arena.game.circuit.latches().map(|(var, _)| var).collect();
            for (mut hidden, is_relative) in [(latches, false), (translation.counters().concat(), true)] {
                hidden.retain(|var| !pilot.0.contains(var));
                let gauge = Gauge::new(&mut arena.space, pilot, seed, &hidden)?;
                let Some(gauge) = gauge.filter(|gauge| gauge.is_relative() == is_relative) else { continue };
                let rank = gauge.rank(&mut arena.space, &modes)?;
                let proved = self.extrapolate(arena, seed, (pilot, &rank), REHEARSAL)?;
                if !arena.space.and(&proved.states, &end)?.is_empty() {
                    return Ok(Some((pilot, rank)));
                }
            }
        }
        Ok(None)
    }

    /// The counters that may serve as a rank. Those whose values in the seed are all left behind come first: they tell
    /// the periods apart, so that a failure in one period does not seem to lie before the others.
    fn pilots(&self, arena: &mut Arena, seed: &Set) -> Result<Vec<Pilot<'a>>, Stop> {
        let (mut sharp, mut blurred) = (Vec::new(), Vec::new());
        for &pilot in self.guess.translation.0.iter().filter(|&&pilot| half_way(pilot) >= REHEARSAL) {
            let others: Vec<Var> = arena.game.circuit.vars().filter(|var| !pilot.0.contains(var)).collect();
            let values = arena.space.exists(&others, seed)?;
            let later = Translation(vec![pilot]).apply(&mut arena.space, &values, 1 << REHEARSAL)?;
            if arena.space.and(&values, &later)?.is_empty() { sharp.push(pilot) } else { blurred.push(pilot) }
        }
        Ok([sharp, blurred].concat())
    }

    /// The states of the next `2^doublings` periods that a rank proves.
    fn extrapolate(
        &self,
        arena: &mut Arena,
        seed: &Set,
        (pilot, rank): (Pilot, &Rank),
        doublings: u32,
    ) -> Result<Derivation, Stop> {
        let (space, translation) = (&mut arena.space, &self.guess.translation);
        let next = translation.apply(space, seed, 1)?;
        let swept = translation.sweep(space, &next, doublings)?;
        let swept = space.and(&swept, self.within)?;
        let candidates = space.minus(&swept, self.known)?;
        let mut still = counters(arena.game);
        still.retain(|counter| !translation.counters().contains(counter));
        let still = still.concat();
        // A failure most likely takes down all that lies behind it along the pilot, even the values that the translation
        // skips: steps may have several sizes. If failures come back, so it does along the translation.
        let prune = |space: &mut Space, open: &Set, failed: &Set, round: usize| {
            // Failures that come back are spreading along the counters that stand still.
            let failed = &space.exists(if round > 1 { &still } else { &[] }, failed)?;
            let (counter, amount) = pilot;
            let finer = amount.unsigned_abs().next_power_of_two().ilog2();
            let behind = Translation(vec![(counter, amount.signum())]).sweep(space, failed, doublings + finer)?;
            let rest = space.minus(open, &behind)?;
            if round == 1 || translation.0.len() == 1 || rest.is_empty() {
                return Ok(rest);
            }
            let needed = (rank.greatest(space, &rest)? / amount.unsigned_abs()).max(1).ilog2() + 1;
            let dropped = space.and(open, &behind)?;
            let behind = translation.sweep(space, &dropped, needed.min(doublings))?;
            space.minus(&rest, &behind)
        };
        Induction { step: self.step, inner: self.inner, rank }.prove(arena, self.known, &candidates, prune)
    }
}

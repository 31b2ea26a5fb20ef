//! Lets a least fixpoint leap over the steps that it would take for each value of a counter.
//!
//! An [`Accelerator`] watches the *frontiers*, the states that each step adds (`record`), and guesses a translation by
//! which some of them move (`guess`). It sweeps the frontier along it (`sweep`), and keeps what an induction
//! proves to be in the fixpoint (`rank`, `proof`). So the result is that of the plain iteration, whatever is guessed.
//!
//! Leaps are watched as steps are. Milliseconds that carry into seconds leap once for each second, until those leaps
//! are seen to move by one second each. The proof of that leaps over the milliseconds in turn.

mod guess;
pub(crate) mod horizon;
mod proof;
mod rank;
mod record;
mod sweep;
#[cfg(test)]
mod tests;
mod translation;

use guess::guesses;
pub(crate) use proof::{Derivation, Step};
use record::Record;
use sweep::{Leap, Sweep};
pub(crate) use translation::overflows;
use translation::{counters, interleave};

use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;

/// A game without a counter of this many bits has nothing to leap over.
const WIDE_COUNTER: usize = 6;

/// The steps after a leap until the next look, which are enough to see a period of three.
const WAIT_AFTER_LEAP: u64 = 8;

/// The leaps until the first look at the leaps themselves. They make three frontiers.
const WAIT_FOR_LEAPS: u64 = 4;

/// How many counters may be nested, as milliseconds, seconds and hours are.
const LEVELS: usize = 3;

/// The work that may be lost on wrong guesses, beside half of what the plain steps took. Narrow counters get less.
const FIRST_CREDIT: u64 = 4_000_000;

/// The nodes that the sets of a guess may have. They are larger than those of steps, in any order, and soon gone.
pub(crate) const GUESSED_NODES: usize = 120_000;

/// A leap that skips fewer steps than this, and than were waited for it, is dropped: it would hide a longer period.
const WORTHWHILE_STEPS: u64 = 64;

/// The steps that the fixpoint inside a proof may take beyond two periods: a few, or enough for leaps of its own.
const SPARE_STEPS: usize = 4;
const SPARE_STEPS_WITH_LEAPS: usize = 200;

/// Accelerates one computation of `μY. start ∨ (within ∧ step(Y'))`.
pub(crate) struct Accelerator<'a> {
    within: &'a Set,
    step: Step<'a>,
    /// The record of the steps, then that of the leaps, then that of the leaps over leaps. Empty without counters.
    records: Vec<Record>,
    /// The bits of the widest word.
    width: usize,
    /// How many proofs this fixpoint is inside of.
    depth: usize,
    /// No leap is taken if plain steps would get as far before they have done this much work in all.
    pub patience: u64,
    /// Whether a step may itself be a long fixpoint.
    pub has_long_steps: bool,
    /// The most steps that one leap skips.
    stride: Option<u64>,
    /// The states just beyond the leaps that the stride has cut short.
    beyond: Vec<Set>,
    /// About how many steps the leaps have skipped.
    pub skipped: u64,
    steps: u64,
    /// The work of the plain steps, and the meter's reading when the last one began.
    plain_work: u64,
    resumed_at: u64,
    /// The work that leaps have saved and guesses have not yet taken, beside their allowance.
    credit: i64,
}

impl<'a> Accelerator<'a> {
    pub fn new(arena: &Arena, within: &'a Set, step: Step<'a>) -> Accelerator<'a> {
        let width = arena.game.words.iter().flatten().map(Vec::len).max().unwrap_or(0);
        let wait = arena.pace.first_leap.filter(|_| width >= WIDE_COUNTER);
        Accelerator {
            within,
            step,
            records: wait.map(|wait| Record::new(wait, WAIT_AFTER_LEAP.max(wait / 2))).into_iter().collect(),
            width,
            depth: 0,
            patience: 0,
            has_long_steps: false,
            stride: None,
            beyond: Vec::new(),
            skipped: 0,
            steps: 0,
            plain_work: 0,
            resumed_at: arena.space.meter.work(),
            credit: 0,
        }
    }

    /// Hears of the states that are `known` after one more plain step, and now and then answers with further ones.
    pub fn observe(&mut self, arena: &mut Arena, known: &Set) -> Result<Option<Derivation>, Stop> {
        if self.records.is_empty() {
            return Ok(None);
        }
        let meter = arena.space.meter;
        self.steps += 1;
        self.plain_work += meter.work() - self.resumed_at;
        let (mut known, mut found) = (known.clone(), None::<Derivation>);
        for level in 0..LEVELS - self.depth {
            if level == self.records.len() {
                self.records.push(Record::new(WAIT_FOR_LEAPS, WAIT_FOR_LEAPS));
            }
            if !self.records[level].note(&mut arena.space, &known, self.steps.saturating_add(self.skipped))? {
                break;
            }
            let suspension = arena.space.suspend(GUESSED_NODES);
            let leap = self.look(arena, level, &known);
            arena.space.resume(suspension, matches!(leap, Ok(Some(_))));
            let Some(leap) = leap? else {
                self.records[level].postpone();
                break;
            };
            self.skipped = self.skipped.saturating_add(leap.steps);
            self.beyond.extend(Some(leap.beyond).filter(|beyond| !beyond.is_empty()));
            known = arena.space.or(&known, &leap.derivation.states)?;
            found
                .get_or_insert_with(|| Derivation::empty(&mut arena.space))
                .extend(&mut arena.space, leap.derivation)?;
            let wait = if level == 0 { WAIT_AFTER_LEAP } else { WAIT_FOR_LEAPS };
            self.records[level] = Record::new(wait, wait);
        }
        self.resumed_at = meter.work();
        Ok(found)
    }

    /// As `observe`, and gives all the states that are then known.
    pub fn advance(&mut self, arena: &mut Arena, known: Set) -> Result<Set, Stop> {
        match self.observe(arena, &known)? {
            Some(leap) => arena.space.or(&known, &leap.states),
            None => Ok(known),
        }
    }

    /// The work that plain steps are expected to take.
    fn work_of(&self, steps: u64) -> u64 {
        steps.saturating_mul(self.plain_work / self.steps.max(1))
    }

    /// The work that the next guess may take. It leaves as much for the others.
    fn allowance(&self) -> u64 {
        let at_stake = self.work_of(1 << self.width.min(32));
        (FIRST_CREDIT.min(at_stake / 4) + self.plain_work / 2).saturating_add_signed(self.credit) / 2
    }

    /// Tries the guesses that one record suggests.
    fn look(&mut self, arena: &mut Arena, level: usize, known: &Set) -> Result<Option<Leap>, Stop> {
        let (meter, record) = (arena.space.meter, &self.records[level]);
        let frontiers: Vec<_> = record.frontiers.iter().map(|frontier| &frontier.states).collect();
        let mut counters = counters(arena.game);
        counters.retain(|counter| counter.iter().any(|bit| frontiers[0].order.contains(bit)));
        let mut start = meter.work();
        let guesses = meter.attempt(self.allowance(), || guesses(&counters, &frontiers, meter))?.unwrap_or_default();
        if !guesses.is_empty() {
            meter.attempt(self.allowance(), || interleave(&mut arena.space, arena.game, &counters, Some(known)))?;
        }
        self.credit -= (meter.work() - start) as i64;

        let mut known = known.clone();
        let mut all =
            Leap { derivation: Derivation::empty(&mut arena.space), steps: 0, beyond: arena.space.constant(false) };
        // A corner between two fronts moves with both. Once they have leapt, it is gone or will be seen again.
        for equals in guesses.chunk_by(|a, b| a.translation.0.len() == b.translation.0.len()) {
            for guess in equals {
                let is_nested = (level > 0 || self.has_long_steps) && self.depth + 1 < LEVELS;
                let inner = |arena: &mut Arena, within: &Set, step: Step| {
                    derive(arena, within, step, guess.period, is_nested.then_some(self.depth + 1))
                };
                let sweep = Sweep { known: &known, within: self.within, step: self.step, inner: &inner, guess };
                start = meter.work();
                let leap = sweep.leap(arena, record, self.stride, self.allowance())?;
                let work = meter.work() - start;
                self.credit -= work as i64;
                if let Some(leap) = leap.filter(|leap| leap.steps >= WORTHWHILE_STEPS.min(record.wait)) {
                    // What a leap saves may be spent on leaps over leaps, whose proofs take several like it.
                    self.credit += self.work_of(leap.steps).min(16 * work) as i64;
                    known = arena.space.or(&known, &leap.derivation.states)?;
                    all.derivation.extend(&mut arena.space, leap.derivation)?;
                    all.beyond = arena.space.or(&all.beyond, &leap.beyond)?;
                    all.steps = all.steps.max(leap.steps);
                }
            }
            if all.steps > 0 {
                return Ok((self.plain_work.saturating_add(self.work_of(all.steps)) >= self.patience).then_some(all));
            }
        }
        Ok(None)
    }
}

/// As much of `μZ. within ∧ step(Z')` as a frontier with this period should need. With a `depth`, it may leap.
fn derive(
    arena: &mut Arena,
    within: &Set,
    step: Step,
    period: usize,
    depth: Option<usize>,
) -> Result<Derivation, Stop> {
    let mut accelerator = depth.map(|depth| Accelerator {
        records: vec![Record::new(WAIT_AFTER_LEAP, WAIT_AFTER_LEAP)],
        depth,
        ..Accelerator::new(arena, within, step)
    });
    // One step of an invariant may have gone through all the phases of a cycle.
    let period = period * arena.space.cycle().map_or(1, |cycle| cycle.phases.len());
    let mut found = Derivation::empty(&mut arena.space);
    for _ in 0..2 * period + if depth.is_some() { SPARE_STEPS_WITH_LEAPS } else { SPARE_STEPS } {
        let rest = arena.space.minus(within, &found.states)?;
        if rest.is_empty() {
            break;
        }
        let moves = arena.space.preimage(&found.states)?;
        let able = step(arena, &moves)?;
        let states = arena.space.and(&rest, &able)?;
        if states.is_empty() {
            break;
        }
        found.extend(&mut arena.space, Derivation { states: states.clone(), layers: vec![(states, moves)] })?;
        if let Some(accelerator) = &mut accelerator
            && let Some(leap) = accelerator.observe(arena, &found.states)?
        {
            found.extend(&mut arena.space, leap)?;
        }
    }
    Ok(found)
}

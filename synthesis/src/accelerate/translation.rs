//! The counters of a game, and translations of sets along them.

use rustc_hash::FxHashMap;

use crate::arena::Arena;
use crate::bdd::{Set, Space};
use crate::budget::Stop;
use crate::circuit::Var;
use crate::game::Game;

/// A word of latches, least significant bit first. It counts modulo its width, so it has no sign.
pub(super) type Counter<'a> = &'a [Var];

/// The widths of counters. Amounts and distances must fit an `i64`.
const WIDTHS: std::ops::RangeInclusive<usize> = 2..=62;

/// The words of a game that are part of its state.
pub(super) fn counters(game: &Game) -> Vec<Counter<'_>> {
    let is_state = |word: Counter| word.iter().all(|&bit| game.circuit.as_latch(bit).is_some());
    game.words
        .iter()
        .flatten()
        .map(Vec::as_slice)
        .filter(|word| WIDTHS.contains(&word.len()) && is_state(word))
        .collect()
}

/// The narrowest counter that may be a whole `int`, and so wraps at its sign.
const INT_BITS: usize = 16;

/// The moves that take a wide counter from its greatest quarter to its least, or back, when it is read with a sign.
pub(crate) fn overflows(arena: &mut Arena) -> Result<Set, Stop> {
    let space = &mut arena.space;
    let mut overflowing = space.constant(false);
    for counter in counters(arena.game).into_iter().filter(|counter| counter.len() >= INT_BITS) {
        let (sign, heaviest) = (counter[counter.len() - 1], counter[counter.len() - 2]);
        let ends = [false, true].map(|is_least| space.cube([(sign, is_least), (heaviest, !is_least)]));
        for (from, to) in [(&ends[0], &ends[1]), (&ends[1], &ends[0])] {
            let arriving = space.preimage(to)?;
            let across = space.and(from, &arriving)?;
            overflowing = space.or(&overflowing, &across)?;
        }
    }
    Ok(overflowing)
}

/// The shortest way round a counter from one of its values to another.
pub(super) fn difference(counter: Counter, from: u64, to: u64) -> i64 {
    let spare = 64 - counter.len();
    (to.wrapping_sub(from) << spare) as i64 >> spare
}

/// The counters that move, each with an amount other than 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Translation<'a>(pub Vec<(Counter<'a>, i64)>);

impl<'a> Translation<'a> {
    pub fn counters(&self) -> Vec<Counter<'a>> {
        self.0.iter().map(|&(counter, _)| counter).collect()
    }

    /// `set + times · self`.
    pub fn apply(&self, space: &mut Space, set: &Set, times: u64) -> Result<Set, Stop> {
        let amounts: Vec<_> =
            self.0.iter().map(|&(word, amount)| (word, (amount as u64).wrapping_mul(times))).collect();
        space.translate(set, &amounts)
    }

    /// The union of `set + j · self` for `0 ≤ j < 2^doublings`.
    pub fn sweep(&self, space: &mut Space, set: &Set, doublings: u32) -> Result<Set, Stop> {
        let mut swept = set.clone();
        for doubling in 0..doublings {
            let further = self.apply(space, &swept, 1 << doubling)?;
            if space.is_subset(&further, &swept)? {
                break;
            }
            swept = space.or(&swept, &further)?;
        }
        Ok(swept)
    }
}

/// Interleaves some counters, and the words that are interleaved with them: a diagram that relates two counters and
/// reads one after the other needs a node for each value. With a `sample`, only if that gets smaller by it.
pub(super) fn interleave(
    space: &mut Space,
    game: &Game,
    counters: &[Counter],
    sample: Option<&Set>,
) -> Result<(), Stop> {
    if counters.len() < 2 {
        return Ok(());
    }
    let mut order = space.order().to_vec();
    let levels: FxHashMap<Var, usize> = order.iter().copied().zip(0..).collect();
    let span = |word: &[Var]| {
        let levels = word.iter().map(|bit| levels[bit]);
        (levels.clone().min().unwrap_or(usize::MAX), levels.max().unwrap_or(0))
    };
    let spans: Vec<_> = counters.iter().map(|counter| span(counter)).collect();
    let entangled = game.words.iter().flatten().filter(|word| {
        let (top, bottom) = span(word);
        spans.iter().any(|&(upper, lower)| top <= lower && upper <= bottom)
    });
    let weights: FxHashMap<Var, usize> = entangled.flat_map(|word| word.iter().copied().zip(0..)).collect();
    let lowest = spans.iter().map(|&(_, bottom)| bottom).max().unwrap_or(0);
    order.sort_by_key(|var| match weights.get(var) {
        Some(&weight) => (lowest, usize::MAX - weight),
        None => (levels[var], 0),
    });
    if order == space.order() {
        return Ok(());
    }
    if let Some(sample) = sample
        && 4 * space.in_order(&order, std::slice::from_ref(sample))?[0].nodes.len() > 3 * space.save(sample).nodes.len()
    {
        return Ok(());
    }
    space.reorder(order)
}

//! Guesses how the frontier of a fixpoint moves, by watching its corners. A wrong guess only costs time.
//!
//! A *corner* is the first state of a frontier in some lexicographic order of the counters. If a corner comes back
//! every `p` steps with the same other latches, and with its counters moved by the same amounts, that is a guess.

use rustc_hash::{FxHashMap, FxHashSet};

use super::translation::{Counter, Translation, difference};
use crate::budget::{Meter, Stop};
use crate::circuit::Var;
use crate::diagram::Graph;

/// A pass over this many nodes of a graph takes about as long as one unit of work.
const NODES_PER_WORK: usize = 8;

/// Part of the frontier seems to move by `translation` in every `period` steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Guess<'a> {
    pub translation: Translation<'a>,
    pub period: usize,
}

/// The guesses for some consecutive frontiers, the latest first. Those that move the fewest counters come first.
pub(super) fn guesses<'a>(
    counters: &[Counter<'a>],
    frontiers: &[&Graph],
    meter: &Meter,
) -> Result<Vec<Guess<'a>>, Stop> {
    let mut places = FxHashMap::default();
    for (index, counter) in counters.iter().enumerate() {
        places.extend(counter.iter().zip(0..).map(|(&bit, weight)| (bit, (index, weight))));
    }
    let frontiers: Vec<_> = frontiers.iter().map(|graph| Frontier::new(graph, counters, &places)).collect();
    let (mut seen, mut guesses) = (FxHashSet::default(), Vec::new());
    for lead in (0..counters.len()).filter(|&counter| frontiers[0].is_read[counter]) {
        for flags in 0..8 {
            let order =
                Order { lead, is_signed: flags & 1 == 0, lead_falls: flags & 2 == 0, rest_falls: flags & 4 == 0 };
            if seen.insert(frontiers[0].corner(order, meter)?) {
                let corners = frontiers.iter().map(|frontier| frontier.corner(order, meter));
                let guess = best_period(counters, &corners.collect::<Result<Vec<_>, _>>()?);
                guesses.extend(guess.filter(|guess| !guesses.contains(guess)));
            }
        }
    }
    guesses.sort_by_key(|guess: &Guess| guess.translation.0.len());
    Ok(guesses)
}

/// The period that explains the longest run of corners, if it has come round at least twice.
fn best_period<'a>(counters: &[Counter<'a>], corners: &[Corner]) -> Option<Guess<'a>> {
    let movement = |later: usize, period: usize| {
        let (from, to) = (corners.get(later + period)?, &corners[later]);
        let amounts = counters.iter().zip(from.values.iter().zip(&to.values));
        let amounts = amounts.map(|(&counter, (&from, &to))| (counter, difference(counter, from, to)));
        (from.mode == to.mode).then(|| Translation(amounts.filter(|&(_, amount)| amount != 0).collect()))
    };
    let explained = (1..=corners.len() / 2).rev().filter_map(|period| {
        let translation = movement(0, period).filter(|translation| !translation.0.is_empty())?;
        let repeats = (1..).take_while(|round| movement(round * period, period).as_ref() == Some(&translation)).count();
        (repeats > 0).then_some(((repeats + 1) * period, Guess { translation, period }))
    });
    explained.max_by_key(|&(steps, _)| steps).map(|(_, guess)| guess)
}

/// A lexicographic order of states: by one counter, and then by the rest.
#[derive(Clone, Copy)]
struct Order {
    lead: usize,
    is_signed: bool,
    lead_falls: bool,
    rest_falls: bool,
}

#[derive(PartialEq, Eq, Hash)]
struct Corner {
    /// The value of each counter.
    values: Vec<u64>,
    /// The other latches that are true.
    mode: Vec<Var>,
}

/// A set that is not empty.
struct Frontier<'a> {
    graph: &'a Graph,
    counters: &'a [Counter<'a>],
    /// For each level that tests the bit of a counter: that counter, and the weight of the bit.
    places: Vec<Option<(usize, u32)>>,
    /// Whether the set depends on each counter.
    is_read: Vec<bool>,
}

impl<'a> Frontier<'a> {
    fn new(graph: &'a Graph, counters: &'a [Counter], places: &FxHashMap<Var, (usize, u32)>) -> Frontier<'a> {
        let places: Vec<_> = graph.order.iter().map(|var| places.get(var).copied()).collect();
        let mut is_read = vec![false; counters.len()];
        places.iter().flatten().for_each(|&(counter, _)| is_read[counter] = true);
        Frontier { graph, counters, places, is_read }
    }

    fn corner(&self, order: Order, meter: &Meter) -> Result<Corner, Stop> {
        let mut fixed = vec![None; self.counters.len()];
        for counter in [order.lead].into_iter().chain((0..fixed.len()).filter(|&counter| counter != order.lead)) {
            let all = (1 << self.counters[counter].len()) - 1;
            let falls = if counter == order.lead { order.lead_falls } else { order.rest_falls };
            let first = if falls { all } else { 0 } ^ if order.is_signed { all / 2 + 1 } else { 0 };
            fixed[counter] = Some(first);
            if self.is_read[counter] {
                meter.spend(self.graph.nodes.len() / NODES_PER_WORK)?;
                let flipped = self.least_flips(&fixed, Some(counter))[self.graph.root as usize];
                fixed[counter] = Some(first ^ flipped);
            }
        }
        let (flips, mut mode) = (self.least_flips(&fixed, None), Vec::new());
        let mut reference = self.graph.root;
        while let Some(node) = (reference as usize).checked_sub(2).map(|index| self.graph.nodes[index]) {
            let place = self.places[node.level as usize];
            let is_high = match place {
                Some((counter, weight)) => fixed[counter].is_some_and(|value| value >> weight & 1 == 1),
                None => flips[node.low as usize] == u64::MAX,
            };
            mode.extend((is_high && place.is_none()).then(|| self.graph.order[node.level as usize]));
            reference = if is_high { node.high } else { node.low };
        }
        mode.sort_unstable();
        Ok(Corner { values: fixed.into_iter().flatten().collect(), mode })
    }

    /// For each reference, the least mask of bits to flip in the `loose` counter so that a path to the true leaf
    /// agrees with the `fixed` values, or `u64::MAX` if there is none.
    fn least_flips(&self, fixed: &[Option<u64>], loose: Option<usize>) -> Vec<u64> {
        let mut flips = vec![u64::MAX, 0];
        for node in &self.graph.nodes {
            let mut children = [node.low, node.high].map(|child| flips[child as usize]);
            if let Some((counter, weight)) = self.places[node.level as usize]
                && let Some(value) = fixed[counter]
            {
                let against = usize::from(value >> weight & 1 == 0);
                children[against] |= if loose == Some(counter) { 1 << weight } else { u64::MAX };
            }
            flips.push(children[0].min(children[1]));
        }
        flips
    }
}

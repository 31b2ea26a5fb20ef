//! The latest frontiers of a fixpoint, and when to look at them.

use std::collections::VecDeque;

use crate::bdd::{Set, Space};
use crate::budget::Stop;
use crate::diagram::Graph;

/// Three rounds of a period of up to 170 steps. A longer period is a counter of its own, which leaps.
const MOST_FRONTIERS: usize = 512;

/// The nodes of all frontiers that are kept, beyond the latest few.
const MOST_NODES: usize = 1 << 18;
const FEWEST_FRONTIERS: usize = 4;

/// The states that one step added.
pub(super) struct Frontier {
    pub states: Graph,
    /// About how many plain steps the fixpoint had then taken or skipped.
    pub time: u64,
}

pub(super) struct Record {
    /// The latest first. None is empty.
    pub frontiers: VecDeque<Frontier>,
    nodes: usize,
    /// The set at the last step, if that was watched.
    last: Option<Set>,
    /// The steps until the next look.
    remaining: u64,
    /// The steps from the last look to the next. It doubles after each look that was in vain.
    pub wait: u64,
    /// How many steps before a look are watched.
    watched: u64,
}

impl Record {
    /// A record that watches the last `watched` of the `wait` steps before its first look.
    pub fn new(wait: u64, watched: u64) -> Record {
        Record { frontiers: VecDeque::new(), nodes: 0, last: None, remaining: wait, wait, watched }
    }

    /// Takes note of a step that has led to `known`, and says whether it is time for a look.
    pub fn note(&mut self, space: &mut Space, known: &Set, time: u64) -> Result<bool, Stop> {
        self.remaining = self.remaining.saturating_sub(1);
        if self.remaining > self.watched {
            (self.frontiers, self.nodes, self.last) = (VecDeque::new(), 0, None);
            return Ok(false);
        }
        if let Some(last) = self.last.replace(known.clone()) {
            let added = space.minus(known, &last)?;
            if !added.is_empty() {
                self.nodes += added.size();
                self.frontiers.push_front(Frontier { states: space.save(&added), time });
            }
        }
        while self.frontiers.len() > if self.nodes > MOST_NODES { FEWEST_FRONTIERS } else { MOST_FRONTIERS } {
            self.nodes -= self.frontiers.pop_back().map_or(0, |oldest| oldest.states.nodes.len());
        }
        Ok(self.remaining == 0 && !self.frontiers.is_empty())
    }

    /// Puts off the next look, after one that was in vain.
    pub fn postpone(&mut self) {
        (self.remaining, self.watched) = (self.wait, MOST_FRONTIERS as u64);
        self.wait = self.wait.saturating_mul(2);
    }

    /// The union of some frontiers, counted from the latest.
    pub fn union(&self, space: &mut Space, range: std::ops::Range<usize>) -> Result<Set, Stop> {
        self.frontiers.range(range).try_fold(space.constant(false), |union, frontier| {
            let states = space.load(&frontier.states)?;
            space.or(&union, &states)
        })
    }
}

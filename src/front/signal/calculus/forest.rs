//! The hierarchy of clocks. Each distinct set of instants is one clock, under one that contains it.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::bdd::Bdd;
use crate::base::index;
use crate::front::signal::system::SignalId;

index!(ClockId);

impl ClockId {
    /// Every instant. It is the fastest clock, or else stands above the several roots.
    pub const ALWAYS: ClockId = ClockId::from_raw_unchecked(0);
    pub const NEVER: ClockId = ClockId::from_raw_unchecked(1);
}

#[derive(Clone, Copy)]
pub struct Clock {
    pub set: Bdd,
    /// It has a smaller index.
    pub parent: ClockId,
    pub rule: Rule,
}

/// At which of its parent's ticks a clock ticks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// At those at which this input is present.
    Given(SignalId),
    /// At those at which this Boolean is true.
    Sample(SignalId),
    Within(ClockId),
    Outside(ClockId),
    Either(ClockId, ClockId),
    /// Over the atoms. It stands in for a rule that would go round in a circle.
    Formula(Bdd),
}

pub struct Forest {
    pub clocks: IndexVec<ClockId, Clock>,
    /// The depth of each clock, and an ancestor such that any other is a logarithmic number of jumps away.
    /// This is Myers's random-access stack.
    jumps: IndexVec<ClockId, (usize, ClockId)>,
    by_set: FxHashMap<Bdd, ClockId>,
}

impl Default for Forest {
    fn default() -> Forest {
        let constant = |set| Clock { set, parent: ClockId::ALWAYS, rule: Rule::Formula(set) };
        Forest {
            clocks: index_vec![constant(Bdd::TRUE), constant(Bdd::FALSE)],
            jumps: index_vec![(0, ClockId::ALWAYS), (1, ClockId::ALWAYS)],
            by_set: FxHashMap::from_iter([(Bdd::TRUE, ClockId::ALWAYS), (Bdd::FALSE, ClockId::NEVER)]),
        }
    }
}

impl std::ops::Index<ClockId> for Forest {
    type Output = Clock;

    fn index(&self, clock: ClockId) -> &Clock {
        &self.clocks[clock]
    }
}

impl Forest {
    /// The clock with the same set, or else this one.
    pub fn add(&mut self, clock: Clock) -> ClockId {
        if let Some(&known) = self.by_set.get(&clock.set) {
            return known;
        }
        self.jumps.push(self.jump_under(clock.parent));
        *self.by_set.entry(clock.set).or_insert(self.clocks.push(clock))
    }

    fn jump_under(&self, parent: ClockId) -> (usize, ClockId) {
        let (depth, once) = self.jumps[parent];
        let (middle, twice) = self.jumps[once];
        (depth + 1, if depth - middle == middle - self.depth(twice) { twice } else { parent })
    }

    /// To be called once parents have changed.
    pub fn reindex(&mut self) {
        for clock in self.clocks.indices().skip(1) {
            self.jumps[clock] = self.jump_under(self[clock].parent);
        }
    }

    pub fn depth(&self, clock: ClockId) -> usize {
        self.jumps[clock].0
    }

    fn raised(&self, mut clock: ClockId, depth: usize) -> ClockId {
        while self.depth(clock) > depth {
            let jump = self.jumps[clock].1;
            clock = if self.depth(jump) >= depth { jump } else { self[clock].parent };
        }
        clock
    }

    /// Whether `outer` is `inner` or an ancestor of it.
    pub fn is_under(&self, inner: ClockId, outer: ClockId) -> bool {
        self.raised(inner, self.depth(outer)) == outer
    }

    pub fn common_ancestor(&self, a: ClockId, b: ClockId) -> ClockId {
        let (mut a, mut b) = (self.raised(a, self.depth(b)), self.raised(b, self.depth(a)));
        while a != b {
            let jumps = (self.jumps[a].1, self.jumps[b].1);
            (a, b) = if jumps.0 == jumps.1 { (self[a].parent, self[b].parent) } else { jumps };
        }
        a
    }

    pub fn children(&self) -> IndexVec<ClockId, Vec<ClockId>> {
        let mut children = index_vec![Vec::new(); self.clocks.len()];
        self.clocks.iter_enumerated().skip(2).for_each(|(id, clock)| children[clock.parent].push(id));
        children
    }
}

//! Keeps a table within its budget: when to collect garbage, when to reorder, and when to give an order up.

use super::sift::Sifter;
use super::table::{Built, Edge, Table};
use super::{Set, Space};
use crate::budget::{Meter, Stop};
use crate::circuit::Var;

/// What to do when the diagrams pass a number of nodes.
#[derive(Clone, Copy)]
pub(crate) enum Growth {
    /// Stop, as if the work had run out. Also stop if one set takes many times that much work.
    GiveUp(usize),
    /// Reorder, now and whenever they have doubled again, or the work since the last time outweighs its cost.
    Sift(usize),
}

/// The work that one set may take under [`Growth::GiveUp`], for each node allowed.
const WORK_PER_NODE: usize = 8;

/// The work of an operation that finds its result at once. It keeps work in step with time when sets are tiny.
const WORK_PER_SET: usize = 4;

/// About as many nodes as the processor's caches hold. A late first sifting is no reason to keep more garbage.
const CACHED_NODES: usize = 1 << 16;

/// The work after which an order is first sifted, for each node allowed.
const PATIENCE: u64 = 32;

/// How many times more work an order that is known to be good may take until it is sifted.
const TRUST: u64 = 16;

pub(super) struct Upkeep {
    growth: Growth,
    /// The nodes at which garbage is collected before an operation. The table's own limit, which interrupts one, is
    /// higher, so that few have to start again.
    crowded: usize,
    /// The work that had been done at the end of the last reordering.
    sifted_at: u64,
    /// The work after which reordering is tried again, even if nothing has grown.
    patience: u64,
    /// The nodes of the largest set since the last reordering. Sifting pays most while such a set is live.
    largest: usize,
    /// The work that had been done when the last set was made.
    admitted_at: u64,
}

/// The upkeep of a space, put aside.
pub(crate) struct Suspension {
    upkeep: Upkeep,
    since: u64,
}

impl Upkeep {
    pub fn new(growth: Growth, meter: &Meter) -> Upkeep {
        let (Growth::GiveUp(nodes) | Growth::Sift(nodes), work) = (growth, meter.work());
        Upkeep { growth, crowded: 0, sifted_at: work, patience: PATIENCE * nodes as u64, largest: 0, admitted_at: work }
    }

    fn threshold(&self) -> usize {
        let (Growth::GiveUp(nodes) | Growth::Sift(nodes)) = self.growth;
        nodes
    }
}

impl Space<'_> {
    /// Runs a computation on other tables, which get the memory that this one leaves.
    pub fn beside<T>(&self, computation: impl FnOnce() -> T) -> T {
        self.meter.holding(self.table.bytes(), computation)
    }

    /// Runs a computation on other tables, whose work says nothing about this order.
    pub fn aside<T>(&mut self, computation: impl FnOnce(&Self) -> T) -> T {
        let start = self.meter.work();
        let result = self.beside(|| computation(self));
        self.upkeep.sifted_at += self.meter.work() - start;
        self.upkeep.admitted_at += self.meter.work() - start;
        result
    }

    /// Until [`Space::resume`], sets say nothing about the order: nothing is sifted, and an operation fails beyond this
    /// many `nodes`, or the present threshold.
    pub fn suspend(&mut self, nodes: usize) -> Suspension {
        let lenient = Upkeep::new(Growth::GiveUp(nodes.max(self.upkeep.threshold())), self.meter);
        let upkeep = std::mem::replace(&mut self.upkeep, lenient);
        self.set_limits();
        Suspension { upkeep, since: self.meter.work() }
    }

    /// If the order `has_served` meanwhile, it keeps the higher threshold.
    pub fn resume(&mut self, Suspension { mut upkeep, since }: Suspension, has_served: bool) {
        upkeep.sifted_at += self.meter.work() - since;
        upkeep.admitted_at += self.meter.work() - since;
        if has_served {
            let (Growth::GiveUp(nodes) | Growth::Sift(nodes)) = &mut upkeep.growth;
            *nodes = self.upkeep.threshold();
            upkeep.patience = upkeep.patience.max(self.upkeep.patience);
            upkeep.sifted_at = self.meter.work();
        }
        self.upkeep = upkeep;
    }

    /// Says that the order is known to be good, so that much work is no reason to look for another.
    pub fn trust_order(&mut self) {
        self.upkeep.patience = self.upkeep.patience.max(TRUST * PATIENCE * self.upkeep.threshold() as u64);
    }

    /// Ends an operation with a new set, and reorders if it is large or was slow to make.
    pub(super) fn admit(&mut self, edge: Edge) -> Result<Set, Stop> {
        self.scratch.clear();
        let set = self.sets.make(edge, self.table.size(edge));
        self.meter.spend(WORK_PER_SET + set.size() / 8)?;
        let (work, upkeep) = (self.meter.work(), &mut self.upkeep);
        let slow = match upkeep.growth {
            Growth::GiveUp(nodes) => {
                work - std::mem::replace(&mut upkeep.admitted_at, work) > (WORK_PER_NODE * nodes) as u64
            }
            Growth::Sift(_) => work - upkeep.sifted_at > upkeep.patience && 2 * set.size() > upkeep.largest,
        };
        upkeep.largest = upkeep.largest.max(set.size());
        if slow || set.size() > upkeep.threshold() {
            self.outgrow()?;
            self.set_limits();
        }
        Ok(set)
    }

    /// The most nodes that the memory budget leaves for the table.
    pub(super) fn room(&self) -> usize {
        (self.meter.memory() / Table::BYTES_PER_NODE).min(1 << 29)
    }

    /// Makes room for a few times what is live now.
    pub(super) fn set_limits(&mut self) {
        let (live, room) = (self.table.nodes.len(), self.room());
        let expected = match self.upkeep.growth {
            Growth::GiveUp(nodes) => nodes,
            Growth::Sift(nodes) => nodes.min(CACHED_NODES.max(2 * live)),
        };
        self.upkeep.crowded = (2 * live.max(expected)).min(live + room.saturating_sub(live) / 2);
        self.table.limit = (2 * self.upkeep.crowded).min(room);
    }

    /// Runs an operation of the table, making room and starting again as often as needed. Edges move meanwhile, so
    /// the operation must fetch its operands from sets, `gates` or `scratch`.
    #[inline]
    pub(super) fn build(&mut self, operation: impl Fn(&mut Self) -> Built) -> Result<Edge, Stop> {
        if self.table.nodes.len() > self.upkeep.crowded {
            self.make_room()?;
        }
        let mut least = 0;
        loop {
            let free = self.table.limit.saturating_sub(self.table.nodes.len());
            if let Ok(edge) = operation(self) {
                return Ok(edge);
            }
            least = self.recover(free.max(least))?;
        }
    }

    /// Follows an operation that `free` nodes were too few for. Returns how many it has now.
    #[cold]
    pub(super) fn recover(&mut self, free: usize) -> Result<usize, Stop> {
        let made = self.make_room();
        self.table.unfinished.clear();
        made?;
        self.collect()?;
        let (live, room) = (self.table.nodes.len(), self.room());
        if room <= live + free + free / 8 {
            return Err(Stop::Memory);
        }
        if matches!(self.upkeep.growth, Growth::GiveUp(nodes) if free > live + WORK_PER_NODE * nodes) {
            return Err(Stop::Work);
        }
        self.table.limit = self.table.limit.max(live + 2 * free).min(room);
        Ok(self.table.limit - live)
    }

    #[cold]
    fn make_room(&mut self) -> Result<(), Stop> {
        self.meter.look()?;
        self.collect()?;
        // A long fixpoint may keep many small sets, which are no sign of a bad order.
        let kept = match self.upkeep.growth {
            Growth::GiveUp(_) => self.sets.live().iter().map(Set::size).sum(),
            Growth::Sift(_) => 0,
        };
        if self.table.nodes.len() > self.upkeep.threshold() + kept {
            self.outgrow()?;
        }
        self.set_limits();
        Ok(())
    }

    /// Lets `change` rewrite the table and all that points into it.
    fn with_roots<T>(&mut self, change: impl FnOnce(&mut Table, &mut [&mut Edge]) -> T) -> T {
        let sets = self.sets.live();
        let mut edges: Vec<Edge> = sets.iter().map(Set::edge).collect();
        let mut unfinished = std::mem::take(&mut self.table.unfinished);
        let roots = self.gates.edges().chain(&mut self.scratch).chain(&mut edges).chain(&mut unfinished);
        let result = change(&mut self.table, &mut roots.collect::<Vec<_>>());
        sets.iter().zip(edges).for_each(|(set, edge)| set.follow(edge, set.size()));
        self.table.unfinished = unfinished;
        result
    }

    fn collect(&mut self) -> Result<(), Stop> {
        self.meter.spend(self.table.nodes.len() / 8)?;
        self.with_roots(|table, roots| table.collect(roots));
        // A table that is nearly full would spend its time collecting.
        let is_full = self.table.nodes.len() + self.table.nodes.len() / 4 > self.room();
        if is_full && self.table.unfinished.is_empty() { Err(Stop::Memory) } else { Ok(()) }
    }

    fn outgrow(&mut self) -> Result<(), Stop> {
        let Growth::Sift(threshold) = self.upkeep.growth else { return Err(Stop::Work) };
        // Sifting works on a copy, for which there must be room.
        if self.upkeep.largest.max(threshold) > self.room() / 3 {
            self.upkeep.growth = Growth::Sift(self.room());
            self.upkeep.patience = u64::MAX;
            return Ok(());
        }
        let start = self.meter.work();
        let (before, size) = self.sift(&[], 8 * (start - self.upkeep.sifted_at) + 200 * threshold as u64)?;
        let (cost, paid, upkeep) = (self.meter.work() - start, 5 * size < 4 * before, &mut self.upkeep);
        upkeep.patience = if paid { cost } else { (4 * cost).max(upkeep.patience + upkeep.patience / 4) };
        upkeep.largest = 0;
        upkeep.growth = Growth::Sift((2 * size).max(threshold));
        Ok(())
    }

    /// Looks for a better order within about `work`, keeping `ranked` variables in their order among themselves.
    /// Returns the number of nodes of all functions and sets together, before and after.
    pub fn sift(&mut self, ranked: &[Var], work: u64) -> Result<(usize, usize), Stop> {
        let mut is_ranked = vec![false; self.order.len()];
        ranked.iter().for_each(|var| is_ranked[self.levels[var.index()] as usize] = true);
        let pinned = self.cycle().map_or(0, |cycle| cycle.latches.len() as u32);
        let (before, former) = self.with_roots(|table, roots| {
            table.collect(roots);
            let (before, mut sifter) = (table.nodes.len(), Sifter::new(table, roots, is_ranked, pinned));
            sifter.sift(work).map(|()| (before, sifter.finish(table, roots)))
        })?;
        self.set_order(former.iter().map(|&level| self.order[level as usize]).collect());
        for set in self.sets.live() {
            set.follow(set.edge(), self.table.size(set.edge()));
        }
        self.upkeep.sifted_at = self.meter.work();
        Ok((before, self.table.nodes.len()))
    }
}

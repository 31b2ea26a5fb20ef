//! A space that only knows the phases of a cycle. A set is then a *slice* for each phase, under a tree on the cycle's
//! latches, which stay on top of the order. What a set says of other values of those latches means nothing.
//!
//! Gates and preimages are computed slice by slice, with the latches of the cycle as constants.

use super::apply::tagged;
use super::table::{Built, Edge, Table};
use super::{Set, Space};
use crate::budget::Stop;
use crate::circuit::Lit;
use crate::cycle::Cycle;

pub(super) struct Phases<'a> {
    pub cycle: &'a Cycle,
    /// The indices of the phases, sorted by their values.
    sorted: Vec<usize>,
    /// For each pattern, the next value of each variable. That of an input is itself.
    next: Vec<Vec<Set>>,
    /// The values of the top levels while gates are built for one pattern.
    pub assumed: &'a [bool],
}

impl<'a> Space<'a> {
    /// The latches of `cycle` must be the top of the order, and no set may have been made yet.
    pub fn follow(&mut self, cycle: &'a Cycle) -> Result<(), Stop> {
        debug_assert!(self.order.starts_with(&cycle.latches));
        let mut sorted: Vec<usize> = (0..cycle.phases.len()).collect();
        sorted.sort_unstable_by_key(|&phase| &cycle.phases[phase].values);
        self.phases = Some(Phases { cycle, sorted, next: Vec::new(), assumed: &[] });
        let next = |var| self.circuit.as_latch(var).map_or(var.lit(), |latch| latch.next);
        let wires: Vec<Lit> = self.circuit.vars().map(next).collect();
        let next = self.by_pattern(|space| space.functions(&wires))?;
        self.phases.as_mut().expect("the space has phases").next = next;
        Ok(())
    }

    pub fn cycle(&self) -> Option<&'a Cycle> {
        self.phases.as_ref().map(|phases| phases.cycle)
    }

    fn phases(&self) -> &Phases<'a> {
        self.phases.as_ref().expect("only a space that follows a cycle has slices")
    }

    fn by_pattern<T>(&mut self, build: impl Fn(&mut Self) -> Result<T, Stop>) -> Result<Vec<T>, Stop> {
        let cycle = self.phases().cycle;
        let assume = |&first: &usize| {
            self.phases.iter_mut().for_each(|phases| phases.assumed = &cycle.phases[first].values);
            let built = build(self);
            self.phases.iter_mut().for_each(|phases| phases.assumed = &[]);
            built
        };
        cycle.patterns.iter().map(assume).collect()
    }

    /// As `conjunction`.
    pub(super) fn conjunction_by_phase(&mut self, lits: &[Lit]) -> Result<Set, Stop> {
        let slices = self.by_pattern(|space| space.conjoin(lits))?;
        let phases = &self.phases().cycle.phases;
        self.join(&phases.iter().map(|phase| slices[phase.pattern].clone()).collect::<Vec<_>>(), false)
    }

    /// As `preimage`.
    pub(super) fn preimage_by_phase(&mut self, states: &Set) -> Result<Set, Stop> {
        let phases = &self.phases().cycle.phases;
        self.scratch.clear();
        for phase in phases {
            let edge = self.build(|space| {
                let later = space.table.descend(states.edge(), &phases[phase.next].values);
                space.compose_in(phase.pattern, later)
            })?;
            self.scratch.push(edge);
        }
        self.join_scratch(false)
    }

    /// What a set says in one phase.
    pub fn slice(&mut self, set: &Set, phase: usize) -> Result<Set, Stop> {
        let values = &self.phases().cycle.phases[phase].values;
        self.apply(|space| Ok(space.table.descend(set.edge(), values)))
    }

    /// The moves of a phase that lead into a slice of the next.
    pub fn preimage_in(&mut self, phase: usize, later: &Set) -> Result<Set, Stop> {
        let pattern = self.phases().cycle.phases[phase].pattern;
        self.apply(|space| space.compose_in(pattern, later.edge()))
    }

    fn compose_in(&mut self, pattern: usize, later: Edge) -> Built {
        let next = &self.phases.as_ref().expect("the space has phases").next[pattern];
        let next = |level: u32| next[self.order[level as usize].index()].edge();
        self.table.compose(later, &next, Edge(pattern as u32))
    }

    /// The set with these slices. If it `is_exact` it holds nothing outside the phases.
    pub fn join(&mut self, slices: &[Set], is_exact: bool) -> Result<Set, Stop> {
        self.scratch = slices.iter().map(Set::edge).collect();
        self.join_scratch(is_exact)
    }

    fn join_scratch(&mut self, is_exact: bool) -> Result<Set, Stop> {
        fn tree(space: &mut Space, range: std::ops::Range<usize>, level: usize, is_exact: bool) -> Edge {
            let Phases { cycle, sorted, .. } = space.phases();
            match &sorted[range.clone()] {
                [] => Edge::FALSE,
                &[only] if !is_exact || level == cycle.latches.len() => space.scratch[only],
                phases => {
                    let middle = range.start + phases.partition_point(|&phase| !cycle.phases[phase].values[level]);
                    if !is_exact && (middle == range.start || middle == range.end) {
                        return tree(space, range, level + 1, is_exact);
                    }
                    let [low, high] =
                        [range.start..middle, middle..range.end].map(|half| tree(space, half, level + 1, is_exact));
                    space.table.node(level as u32, low, high)
                }
            }
        }
        let count = self.scratch.len();
        self.meter.spend(count * (1 + self.phases().cycle.latches.len() / 8))?;
        let edge = tree(self, 0..count, 0, is_exact);
        self.admit(edge)
    }
}

impl Table<'_> {
    /// The cofactor of a function when the top levels have these values.
    fn descend(&self, mut edge: Edge, values: &[bool]) -> Edge {
        while let Some(&value) = values.get(self.level(edge) as usize) {
            let (low, high) = self.cofactors(edge, self.level(edge));
            edge = if value { high } else { low };
        }
        edge
    }

    /// Puts `next(level)` in the place of each level. `name` stands for `next` in the cache.
    fn compose(&mut self, f: Edge, next: &impl Fn(u32) -> Edge, name: Edge) -> Built {
        if f.index() == 0 {
            return Ok(f);
        }
        let positive = Edge::to(f.index());
        let composed = self.cached([positive, name, tagged(Edge::FALSE)], |table| {
            let level = table.level(f);
            let ((low, high), test) = (table.cofactors(positive, level), next(level));
            if test.index() == 0 {
                return table.compose(if test == Edge::TRUE { high } else { low }, next, name);
            }
            let (low, high) = (table.compose(low, next, name)?, table.compose(high, next, name)?);
            table.ite(test, high, low)
        });
        Ok(composed?.negate_if(f.is_complemented()))
    }
}

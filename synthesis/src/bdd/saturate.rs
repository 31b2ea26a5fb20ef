//! Reachability by saturation (Ciardo, Lüttgen and Siminiceanu), within a constraint.
//!
//! A transition touches only the levels from its *top* down. Each node is closed under the transitions below it before
//! those of its own level fire, so the diagrams on the way are close to the final one, where a breadth-first search
//! would have to describe every distance from the start.
//!
//! The relation of a transition is a diagram of the same table, read differently: level `2l` stands for the variable of
//! level `l` now, and `2l + 1` for its next value. Relations are built anew whenever nodes have moved.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::apply::tagged;
use super::table::{Built, Edge, Interrupted, Table};
use super::{Set, Space};
use crate::budget::Stop;
use crate::circuit::Var;

/// A search that makes progress is given more room between two collections, up to this many nodes.
const AMPLE_ROOM: usize = 1 << 20;

/// The moves of `guard`, in which some latches take new values and the others keep theirs.
#[derive(Clone)]
pub(crate) struct Transition {
    pub guard: Set,
    pub updates: Vec<(Var, Set)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

struct Relation {
    edge: Edge,
    top: u32,
    /// The levels that are written, from the top, and their conjunction, which names them in the cache.
    writes: Vec<u32>,
    cube: Edge,
}

impl Space<'_> {
    /// The states that `transitions` connect to those of `start` without leaving `within`, which includes `start`.
    pub fn saturate(
        &mut self,
        direction: Direction,
        transitions: &[Transition],
        start: &Set,
        within: &Set,
    ) -> Result<Set, Stop> {
        let (mut states, is_unfinished) = (start.clone(), Cell::new(false));
        let mut room = self.table.limit.saturating_sub(self.table.nodes.len());
        loop {
            let larger = self.apply(|space| {
                // Sifting must not see the pieces of a relation, whose levels mean something else.
                let relations = space.relations(transitions).inspect_err(|_| space.table.unfinished.clear())?;
                let (table, closed) = (&mut space.table, FxHashMap::default());
                let mut search = Search { table, direction, relations: &relations, closed, is_unfinished: false };
                let larger = search.close(states.edge(), within.edge(), 0);
                is_unfinished.set(search.is_unfinished);
                space.table.unfinished.clear();
                Ok(larger)
            })?;
            if !is_unfinished.get() {
                return Ok(larger);
            }
            let wanted = if larger.is_same(&states) { room } else { room.min(AMPLE_ROOM).min(self.room() / 4) };
            states = larger;
            room = self.recover(wanted)?;
        }
    }

    /// The relations between states, sorted by their tops and then by size.
    fn relations(&mut self, transitions: &[Transition]) -> Result<Vec<Relation>, Interrupted> {
        let is_input = |&level: &u32| self.circuit.as_latch(self.order[level as usize]).is_none();
        let inputs = self.table.bound((0..self.order.len() as u32).filter(is_input).map(|level| 2 * level));
        let mut relations = Vec::new();
        for Transition { guard, updates } in transitions {
            let mut updates: Vec<_> =
                updates.iter().map(|(var, next)| (self.levels[var.index()], next.edge())).collect();
            updates.sort_unstable();
            let mut edge = self.table.spread(guard.edge())?;
            for &(level, next) in updates.iter().rev() {
                let (primed, next) =
                    (self.table.node(2 * level + 1, Edge::FALSE, Edge::TRUE), self.table.spread(next)?);
                let step = self.table.ite(primed, next, !next)?;
                edge = self.table.and(edge, step)?;
            }
            edge = self.table.exists_and(&inputs, edge, Edge::TRUE)?;
            let writes: Vec<u32> = updates.iter().map(|&(level, _)| level).collect();
            if let (Some(&first), true) = (writes.first(), edge != Edge::FALSE) {
                let cube = self.table.cube(writes.iter().map(|&level| (level, true)).collect());
                relations.push(Relation { edge, top: first.min(self.table.level(edge) / 2), writes, cube });
            }
        }
        relations.sort_by_cached_key(|relation| {
            (relation.top, self.table.size(relation.edge), relation.edge, relation.cube)
        });
        relations.dedup_by_key(|relation| (relation.edge, relation.cube));
        Ok(relations)
    }
}

impl Table<'_> {
    /// The states that a relation leads to from `states`, or those from which it leads into them.
    fn fire(&mut self, direction: Direction, states: Edge, edge: Edge, writes: &[u32], cube: Edge) -> Built {
        if states == Edge::FALSE || edge == Edge::FALSE {
            return Ok(Edge::FALSE);
        }
        let level = self.level(states).min(self.level(edge) / 2);
        let writes = &writes[writes.iter().take_while(|&&written| written < level).count()..];
        if edge == Edge::TRUE && writes.is_empty() {
            return Ok(states);
        }
        let key = if direction == Direction::Forward { tagged(states) } else { states };
        self.cached([key, tagged(edge), cube], |table| {
            let fire = |table: &mut Table, states, edge| table.fire(direction, states, edge, writes, cube);
            let ((low, high), (from0, from1)) = (table.cofactors(states, level), table.cofactors(edge, 2 * level));
            if writes.first() != Some(&level) {
                return table.branch(level, |table| fire(table, low, from0), |table| fire(table, high, from1));
            }
            let (stay0, rise) = table.cofactors(from0, 2 * level + 1);
            let (fall, stay1) = table.cofactors(from1, 2 * level + 1);
            let (into0, into1) = if direction == Direction::Forward { (fall, rise) } else { (rise, fall) };
            let either = |table: &mut Table, of_low, of_high| {
                let (a, b) = (fire(table, low, of_low)?, fire(table, high, of_high)?);
                table.or(a, b)
            };
            table.branch(level, |table| either(table, stay0, into0), |table| either(table, into1, stay1))
        })
    }
}

/// A search that runs out of room winds down, and keeps the states that it has found.
struct Search<'a, 'b> {
    table: &'a mut Table<'b>,
    direction: Direction,
    relations: &'a [Relation],
    /// The results of `close`, which are too costly to leave to a cache that forgets.
    closed: FxHashMap<(Edge, Edge, u32), Edge>,
    is_unfinished: bool,
}

impl Search<'_, '_> {
    /// Closes `states` under the relations from index `first` on.
    fn close(&mut self, mut states: Edge, within: Edge, first: usize) -> Edge {
        let Some(Relation { top, .. }) = self.relations.get(first) else { return states };
        let key = (states, within, first as u32);
        if states == Edge::FALSE || states == within {
            return states;
        }
        if let Some(&closed) = self.closed.get(&key) {
            return closed;
        }
        self.is_unfinished |= self.table.meter.spend(2).is_err() || 2 * self.closed.len() > self.table.limit;
        if self.is_unfinished {
            return states;
        }
        let level = self.table.level(states).min(self.table.level(within));
        if level < *top {
            let ((low, high), (within0, within1)) =
                (self.table.cofactors(states, level), self.table.cofactors(within, level));
            let (low, high) = (self.close(low, within0, first), self.close(high, within1, first));
            states = self.table.node(level, low, high);
        } else {
            let own = self.relations[first..].iter().take_while(|relation| relation.top == *top).count();
            states = self.close(states, within, first + own);
            // A set stays small if the simple relations tidy up after each of the others.
            let mut next = first;
            while next < first + own && !self.is_unfinished {
                match self.extend(states, within, &self.relations[next]) {
                    Ok(larger) if larger == states => next += 1,
                    Ok(larger) => (states, next) = (self.close(larger, within, first + own), first),
                    Err(Interrupted) => self.is_unfinished = true,
                }
            }
        }
        self.closed.insert(key, states);
        self.closed.insert((states, within, key.2), states);
        states
    }

    fn extend(&mut self, states: Edge, within: Edge, relation: &Relation) -> Built {
        let found = self.table.fire(self.direction, states, relation.edge, &relation.writes, relation.cube)?;
        let found = self.table.and(found, within)?;
        self.table.or(states, found)
    }
}

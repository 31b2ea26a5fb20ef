//! Rudell's sifting: each variable in turn moves through the order by swaps with its neighbour, and stays where the
//! diagrams were smallest.

use std::cmp::Reverse;

use super::table::{Edge, Table, hash};
use crate::budget::{Meter, Stop};

/// A variable turns back once the diagrams have grown by this fraction.
const GROWTH_DIVISOR: usize = 8;

#[derive(Clone, Copy)]
struct Counted {
    /// Variables are named by the level that they had at the start.
    var: u32,
    low: Edge,
    high: Edge,
    references: u32,
}

/// Diagrams in a form that can be reordered in place.
pub(super) struct Sifter<'a> {
    meter: &'a Meter<'a>,
    nodes: Vec<Counted>,
    free: Vec<u32>,
    /// The nodes of each variable.
    members: Vec<Vec<u32>>,
    /// The variables that have nodes and may move, from the top.
    order: Vec<u32>,
    size: usize,
    /// For each variable, a bit for each group of roots that depends on it. Disjoint variables swap for free.
    users: Vec<u128>,
    /// Variables that must not pass one another.
    ranked: Vec<bool>,
    pinned: u32,
    /// The unique table of the upper variable during a swap.
    slots: Vec<u32>,
    moving: Vec<u32>,
}

impl<'a> Sifter<'a> {
    /// Copies a table that holds only what `roots` need. Its first `pinned` levels stay where they are.
    pub fn new(table: &Table<'a>, roots: &[&mut Edge], ranked: Vec<bool>, pinned: u32) -> Sifter<'a> {
        let copy =
            |node: &super::table::Entry| Counted { var: node.level, low: node.low, high: node.high, references: 0 };
        let mut nodes: Vec<Counted> = table.nodes.iter().map(copy).collect();
        let mut members = vec![Vec::new(); ranked.len()];
        let (mut users, mut reached) = (vec![0; ranked.len()], vec![0u128; nodes.len()]);
        for (number, root) in roots.iter().filter(|root| root.index() != 0).enumerate() {
            nodes[root.index()].references += 1;
            reached[root.index()] |= 1 << (number % 128);
        }
        for index in (1..nodes.len()).rev() {
            let node = nodes[index];
            members[node.var as usize].push(index as u32);
            users[node.var as usize] |= reached[index];
            for child in [node.low.index(), node.high.index()] {
                nodes[child].references += 1;
                reached[child] |= reached[index];
            }
        }
        let order = (pinned..ranked.len() as u32).filter(|&var| !members[var as usize].is_empty()).collect();
        let (meter, size) = (table.meter, nodes.len() - 1);
        Sifter {
            meter,
            nodes,
            free: Vec::new(),
            members,
            order,
            size,
            users,
            ranked,
            pinned,
            slots: vec![],
            moving: vec![],
        }
    }

    /// Sifts the variables with the most nodes first, until `work` is spent.
    pub fn sift(&mut self, work: u64) -> Result<(), Stop> {
        let end = self.meter.work().saturating_add(work);
        let mut variables = self.order.clone();
        variables.sort_by_key(|&var| Reverse(self.members[var as usize].len()));
        for var in variables {
            if self.meter.work() > end {
                break;
            }
            let start = self.order.iter().position(|&other| other == var).expect("swaps keep every variable");
            let mut best = (self.size, start);
            let down_first = 2 * start > self.order.len();
            let turn = self.explore(start, down_first, &mut best)?;
            self.shift(turn, start)?;
            let end = self.explore(start, !down_first, &mut best)?;
            self.shift(end, best.1)?;
        }
        Ok(())
    }

    /// Moves a variable in one direction while that may pay, and returns where it stopped.
    fn explore(&mut self, mut position: usize, down: bool, best: &mut (usize, usize)) -> Result<usize, Stop> {
        let var = self.order[position] as usize;
        let ahead = if down { &self.order[position + 1..] } else { &self.order[..position] };
        let stake = |this: &Self, other: u32| {
            if this.users[var] & this.users[other as usize] == 0 { 0 } else { this.members[other as usize].len() }
        };
        // Only the levels ahead and the variable's own can still shrink, and they seldom more than halve.
        let mut shrinkable: usize = ahead.iter().map(|&other| stake(self, other)).sum();
        self.meter.spend(ahead.len() / 16)?;
        let mut smallest = self.size;
        while shrinkable > 0
            && self.size < best.0 + shrinkable / 2 + self.members[var].len()
            && self.size <= smallest + smallest / GROWTH_DIVISOR + 2
        {
            let next = if down { position + 1 } else { position - 1 };
            if self.ranked[var] && self.ranked[self.order[next] as usize] {
                break;
            }
            shrinkable -= stake(self, self.order[next]);
            self.swap(position.min(next))?;
            position = next;
            smallest = smallest.min(self.size);
            if self.size < best.0 {
                *best = (self.size, position);
            }
        }
        Ok(position)
    }

    fn shift(&mut self, from: usize, to: usize) -> Result<(), Stop> {
        (from..to).chain((to..from).rev()).try_for_each(|position| self.swap(position))
    }

    /// Exchanges the variables at `position` and below it. Each node keeps its function.
    fn swap(&mut self, position: usize) -> Result<(), Stop> {
        let (upper, lower) = (self.order[position], self.order[position + 1]);
        self.order.swap(position, position + 1);
        if self.users[upper as usize] & self.users[lower as usize] == 0 {
            return Ok(());
        }
        let mut staying = std::mem::take(&mut self.members[upper as usize]);
        let mut moving = std::mem::take(&mut self.moving);
        let mut work = 1 + staying.len() / 8;
        staying.retain(|&index| {
            let node = &self.nodes[index as usize];
            let moves = self.nodes[node.low.index()].var == lower || self.nodes[node.high.index()].var == lower;
            if moves {
                moving.push(index);
            }
            !moves
        });
        if !moving.is_empty() {
            work += moving.len() + staying.len() / 8;
            self.slots.clear();
            self.slots.resize((2 * staying.len() + 4 * moving.len()).next_power_of_two(), 0);
            for &index in &staying {
                let node = self.nodes[index as usize];
                let slot = self.slot(node.low, node.high);
                self.slots[slot] = index;
            }
            for &index in &moving {
                let Counted { low, high, references, .. } = self.nodes[index as usize];
                let ((f00, f01), (f10, f11)) = (self.release(low, lower), self.release(high, lower));
                let (low, high) =
                    (self.acquire(upper, f00, f10, &mut staying), self.acquire(upper, f01, f11, &mut staying));
                self.nodes[index as usize] = Counted { var: lower, low, high, references };
            }
            self.sweep(lower);
            self.members[lower as usize].append(&mut moving);
        }
        self.members[upper as usize] = staying;
        self.moving = moving;
        self.meter.spend(work)
    }

    /// The slot that holds the node with these children, or the empty one where it belongs.
    #[inline]
    fn slot(&self, low: Edge, high: Edge) -> usize {
        let mut slot = hash(low.0, high.0, 0, self.slots.len());
        loop {
            let index = self.slots[slot] as usize;
            if index == 0 || (self.nodes[index].low, self.nodes[index].high) == (low, high) {
                return slot;
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
    }

    /// Gives up a reference, and returns the cofactors of its function.
    #[inline]
    fn release(&mut self, edge: Edge, var: u32) -> (Edge, Edge) {
        let node = &mut self.nodes[edge.index()];
        node.references -= 1;
        let negate = edge.is_complemented();
        if node.var == var { (node.low.negate_if(negate), node.high.negate_if(negate)) } else { (edge, edge) }
    }

    /// Takes a reference to the function with these cofactors.
    #[inline]
    fn acquire(&mut self, var: u32, low: Edge, high: Edge, members: &mut Vec<u32>) -> Edge {
        if low == high {
            self.nodes[low.index()].references += 1;
            return low;
        }
        let negate = low.is_complemented();
        let (low, high) = (low.negate_if(negate), high.negate_if(negate));
        let slot = self.slot(low, high);
        if self.slots[slot] == 0 {
            let node = Counted { var, low, high, references: 0 };
            let index = self.free.pop().unwrap_or_else(|| {
                self.nodes.push(node);
                self.nodes.len() as u32 - 1
            });
            self.nodes[index as usize] = node;
            self.nodes[low.index()].references += 1;
            self.nodes[high.index()].references += 1;
            self.slots[slot] = index;
            members.push(index);
            self.size += 1;
        }
        let index = self.slots[slot] as usize;
        self.nodes[index].references += 1;
        Edge::to(index).negate_if(negate)
    }

    /// Frees the unreferenced nodes of a variable. Their children live on under the nodes that replaced them.
    fn sweep(&mut self, var: u32) {
        self.members[var as usize].retain(|&index| {
            let node = self.nodes[index as usize];
            if node.references == 0 {
                self.nodes[node.low.index()].references -= 1;
                self.nodes[node.high.index()].references -= 1;
                self.free.push(index);
                self.size -= 1;
            }
            node.references != 0
        });
    }

    /// Refills the table, updates the roots, and returns the former level of each level.
    pub fn finish(self, table: &mut Table, roots: &mut [&mut Edge]) -> Vec<u32> {
        // A variable without nodes follows its former neighbour, for the day when it gets some.
        let is_idle = |var: &u32| self.members[*var as usize].is_empty();
        let mut former: Vec<u32> = (0..self.pinned).collect();
        for &var in &self.order {
            former.extend(var - (self.pinned..var).rev().take_while(is_idle).count() as u32..=var);
        }
        former.extend(former.len() as u32..self.members.len() as u32);

        table.clear();
        let mut edges = vec![Edge::FALSE; self.nodes.len()];
        let follow = |edges: &[Edge], edge: Edge| edges[edge.index()].negate_if(edge.is_complemented());
        for (level, &var) in former.iter().enumerate().rev() {
            for &index in &self.members[var as usize] {
                let node = self.nodes[index as usize];
                edges[index as usize] = table.node(level as u32, follow(&edges, node.low), follow(&edges, node.high));
            }
        }
        roots.iter_mut().for_each(|root| **root = follow(&edges, **root));
        former
    }
}

//! Binary decision diagrams over the variables of one circuit, under a budget and a changing variable order.
//!
//! Sets, their Boolean operations and quantification are those of `biodivine-lib-bdd` (`set`). A shared table beside
//! it (`table`) turns gates into sets and composes sets with next-state functions (`compose`), and is where variables
//! are reordered (`sift`).

mod compose;
mod set;
mod sift;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use set::Set;
use set::{Connective, Guard, Sets};
use sift::Sifter;
use table::{Edge, Interrupted, Table};

use crate::budget::{Meter, Stop};
use crate::circuit::{Circuit, Var};
use crate::diagram::Graph;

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

/// Runs `task` with enough stack for a table that recurses over this many variables.
pub(crate) fn with_stack<T>(variables: usize, task: impl FnOnce() -> T) -> T {
    let bytes = (128 << 10) + 2048 * variables.min(set::MAX_VARIABLES);
    stacker::maybe_grow(bytes, 2 * bytes, task)
}

/// The sets over the variables of a circuit.
pub(crate) struct Space<'a> {
    pub meter: &'a Meter<'a>,
    circuit: &'a Circuit,
    /// The variable of each level.
    order: Vec<Var>,
    /// The level of each variable.
    levels: Vec<u32>,
    sets: Sets,
    table: Table<'a>,
    gates: compose::Gates,
    /// The intermediate results of the operation in progress, which survive collection and reordering.
    scratch: Vec<Edge>,
    growth: Growth,
    /// The nodes of live sets when they were last counted, plus those made since.
    set_nodes: usize,
    /// The work that had been done at the end of the last reordering.
    sifted_at: u64,
    /// The work after which reordering is tried again, even if nothing has grown.
    patience: u64,
    /// The nodes of the largest set since the last reordering. Sifting pays most while such a set is live.
    largest: usize,
    /// The work that had been done when the last set was made.
    admitted_at: u64,
}

impl<'a> Space<'a> {
    /// `order` lists, from the top, every variable that will be used.
    pub fn new(circuit: &'a Circuit, order: Vec<Var>, growth: Growth, meter: &'a Meter<'a>) -> Result<Space<'a>, Stop> {
        let mut space = Space {
            meter,
            circuit,
            sets: Sets::new(order.len())?,
            order: Vec::new(),
            levels: vec![u32::MAX; circuit.vars().len()],
            table: Table::new(meter, 0),
            gates: compose::Gates::new(circuit),
            scratch: Vec::new(),
            growth,
            set_nodes: 0,
            sifted_at: meter.work(),
            patience: 0,
            largest: 0,
            admitted_at: meter.work(),
        };
        space.set_order(order);
        space.patience = 32 * space.threshold() as u64;
        space.table.limit = space.threshold().min(space.room());
        Ok(space)
    }

    pub fn order(&self) -> &[Var] {
        &self.order
    }

    /// Runs a computation on other tables, whose work says nothing about this order.
    pub fn aside<T>(&mut self, computation: impl FnOnce(&Self) -> T) -> T {
        let start = self.meter.work();
        let result = computation(self);
        self.sifted_at += self.meter.work() - start;
        self.admitted_at += self.meter.work() - start;
        result
    }

    fn set_order(&mut self, order: Vec<Var>) {
        for (level, var) in order.iter().enumerate() {
            self.levels[var.index()] = level as u32;
        }
        self.order = order;
    }

    pub fn constant(&mut self, value: bool) -> Set {
        self.sets.make(&[], u32::from(value))
    }

    /// The set in which some variables have given values.
    pub fn cube(&mut self, values: impl IntoIterator<Item = (Var, bool)>) -> Set {
        let mut values: Vec<_> = values.into_iter().map(|(var, value)| (self.levels[var.index()], value)).collect();
        values.sort_unstable();
        let cube = values.iter().rev().fold(Edge::TRUE, |rest, &(level, value)| {
            if value { self.table.node(level, Edge::FALSE, rest) } else { self.table.node(level, rest, Edge::FALSE) }
        });
        let (nodes, root) = self.table.export(cube);
        self.sets.make(&nodes, root)
    }

    /// The states in which the circuit may start.
    pub fn initial(&mut self) -> Set {
        self.cube(self.circuit.latches().filter_map(|(var, latch)| Some((var, latch.init?))))
    }

    pub fn not(&mut self, set: &Set) -> Set {
        self.sets.complement(set)
    }

    pub fn and(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply((a, Connective::And, b), Connective::Or, &[])
    }

    pub fn or(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply((a, Connective::Or, b), Connective::Or, &[])
    }

    /// `a ∧ ¬b`.
    pub fn minus(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply((a, Connective::AndNot, b), Connective::Or, &[])
    }

    pub fn implies(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply((a, Connective::Implies, b), Connective::Or, &[])
    }

    /// `then` where `condition` holds, and `otherwise` elsewhere.
    pub fn select(&mut self, condition: &Set, then: &Set, otherwise: &Set) -> Result<Set, Stop> {
        let (inside, outside) = (self.and(then, condition)?, self.minus(otherwise, condition)?);
        self.or(&inside, &outside)
    }

    /// `∃vars. a ∧ b`.
    pub fn exists_and(&mut self, vars: &[Var], a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply((a, Connective::And, b), Connective::Or, vars)
    }

    /// `∃vars. set`.
    pub fn exists(&mut self, vars: &[Var], set: &Set) -> Result<Set, Stop> {
        let all = self.constant(true);
        self.exists_and(vars, set, &all)
    }

    /// `∀vars. a → b`.
    pub fn forall_implies(&mut self, vars: &[Var], a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply((a, Connective::Implies, b), Connective::And, vars)
    }

    pub fn is_subset(&mut self, a: &Set, b: &Set) -> Result<bool, Stop> {
        Ok(a.is_same(b) || self.minus(a, b)?.is_empty())
    }

    fn apply(&mut self, operation: (&Set, Connective, &Set), join: Connective, vars: &[Var]) -> Result<Set, Stop> {
        let mut quantified = vec![false; if vars.is_empty() { 0 } else { self.order.len() }];
        vars.iter().for_each(|var| quantified[self.levels[var.index()] as usize] = true);
        let work = match self.growth {
            Growth::GiveUp(nodes) => WORK_PER_NODE * nodes,
            Growth::Sift(_) => usize::MAX,
        };
        let bytes = self.room().saturating_sub(self.table.nodes.len()).saturating_mul(Table::BYTES_PER_NODE);
        let guard = Guard::new(self.meter, work, bytes);
        let result = self.sets.apply(operation, (!vars.is_empty()).then_some((join, &quantified)), &guard)?;
        self.admit(result)
    }

    /// Accounts for a new set, and reorders if it is large or was slow to make.
    fn admit(&mut self, set: Set) -> Result<Set, Stop> {
        self.set_nodes += set.size();
        let work = self.meter.work();
        let slow = match self.growth {
            Growth::GiveUp(nodes) => {
                work - std::mem::replace(&mut self.admitted_at, work) > (WORK_PER_NODE * nodes) as u64
            }
            Growth::Sift(_) => work - self.sifted_at > self.patience && 2 * set.size() > self.largest,
        };
        self.largest = self.largest.max(set.size());
        if slow || set.size() > self.threshold() {
            self.outgrow()?;
        } else if self.table.nodes.len() > self.room() {
            self.collect()?;
        }
        Ok(set)
    }

    /// The same function as `set` wherever `care` holds, with fewer nodes if possible.
    pub fn restrict(&mut self, set: &Set, care: &Set) -> Result<Set, Stop> {
        if care.is_full() {
            return Ok(set.clone());
        }
        self.scratch.clear();
        for operand in [set, care] {
            let (nodes, root) = operand.nodes();
            self.meter.spend(nodes.len())?;
            self.scratch.push(self.table.import(&nodes, root));
        }
        let edge = self.build(|space| space.table.restrict(space.scratch[0], space.scratch[1]))?;
        let restricted = self.export(edge)?;
        Ok(if restricted.size() <= set.size() { restricted } else { set.clone() })
    }

    /// A copy of a set that does not depend on this space.
    pub fn save(&self, set: &Set) -> Graph {
        let (mut nodes, root) = set.nodes();
        let mut used = vec![0u64; self.order.len().div_ceil(64)];
        nodes.iter().for_each(|node| used[node.level as usize / 64] |= 1 << (node.level % 64));
        let (mut order, mut before) = (Vec::new(), Vec::new());
        for (&word, vars) in used.iter().zip(self.order.chunks(64)) {
            before.push(order.len() as u32);
            let bits = 0..u64::BITS - word.leading_zeros();
            order.extend(bits.filter(|bit| word >> bit & 1 == 1).map(|bit| vars[bit as usize]));
        }
        for node in &mut nodes {
            let (word, bit) = (node.level as usize / 64, node.level % 64);
            node.level = before[word] + (used[word] & ((1 << bit) - 1)).count_ones();
        }
        Graph { order, nodes, root }
    }

    /// Ends an operation of the table.
    fn export(&mut self, edge: Edge) -> Result<Set, Stop> {
        self.scratch.clear();
        let (nodes, root) = self.table.export(edge);
        self.meter.spend(nodes.len())?;
        let set = self.sets.make(&nodes, root);
        self.admit(set)
    }

    fn threshold(&self) -> usize {
        let (Growth::GiveUp(nodes) | Growth::Sift(nodes)) = self.growth;
        nodes
    }

    /// The most nodes that the memory budget leaves for the table.
    fn room(&self) -> usize {
        let bytes = self.meter.memory().saturating_sub(12 * self.set_nodes);
        (bytes / Table::BYTES_PER_NODE).min(1 << 30)
    }

    /// Runs an operation of the table, making room and starting again as often as needed. Edges move meanwhile, so
    /// the operation must fetch its operands from `gates` or `scratch`.
    #[inline]
    fn build(&mut self, operation: impl Fn(&mut Self) -> Result<Edge, Interrupted>) -> Result<Edge, Stop> {
        let mut again = false;
        loop {
            if self.table.nodes.len() <= self.table.limit
                && let Ok(edge) = operation(self)
            {
                return Ok(edge);
            }
            self.make_room(again)?;
            again = true;
        }
    }

    /// `again` says that the last call did not make enough.
    #[cold]
    fn make_room(&mut self, again: bool) -> Result<(), Stop> {
        self.meter.look()?;
        let limit = self.table.limit;
        self.collect()?;
        if again && limit >= self.room() {
            return Err(Stop::Memory);
        }
        if again || self.table.nodes.len() > self.threshold() {
            self.outgrow()?;
        }
        let wanted = if again { 3 * limit } else { 2 * self.threshold().max(self.table.nodes.len()) };
        self.table.limit = wanted.min(self.room());
        Ok(())
    }

    fn collect(&mut self) -> Result<(), Stop> {
        self.meter.spend(self.table.nodes.len() / 8)?;
        self.table.collect(&mut self.gates.edges().chain(&mut self.scratch).collect::<Vec<_>>());
        self.set_nodes = self.sets.live().map(|set| set.size()).sum();
        // A table that is nearly full would spend its time collecting.
        if self.table.nodes.len() + self.table.nodes.len() / 4 > self.room() { Err(Stop::Memory) } else { Ok(()) }
    }

    fn outgrow(&mut self) -> Result<(), Stop> {
        let Growth::Sift(threshold) = self.growth else { return Err(Stop::Work) };
        let earned = 8 * (self.meter.work() - self.sifted_at) + 200 * threshold as u64;
        let start = self.meter.work();
        let (before, size) = self.sift(&[], earned)?;
        let (cost, paid) = (self.meter.work() - start, 5 * size < 4 * before);
        self.patience = if paid { cost } else { (4 * cost).max(self.patience + self.patience / 4) };
        self.largest = 0;
        let largest = self.sets.live().map(|set| set.size()).max().unwrap_or(0);
        self.growth = Growth::Sift((2 * size.max(largest)).max(threshold));
        Ok(())
    }

    /// Looks for a better order within about `work`, keeping `ranked` variables in their order among themselves.
    /// Returns the number of nodes of all functions and sets together, before and after.
    pub fn sift(&mut self, ranked: &[Var], work: u64) -> Result<(usize, usize), Stop> {
        let sets: Vec<Set> = self.sets.live().collect();
        let mut edges = Vec::new();
        for set in &sets {
            let (nodes, root) = set.nodes();
            self.meter.spend(nodes.len())?;
            edges.push(self.table.import(&nodes, root));
        }
        let mut is_ranked = vec![false; self.order.len()];
        ranked.iter().for_each(|var| is_ranked[self.levels[var.index()] as usize] = true);
        let mut roots: Vec<_> = self.gates.edges().chain(&mut self.scratch).chain(&mut edges).collect();
        self.table.collect(&mut roots);
        let before = self.table.nodes.len();
        let mut sifter = Sifter::new(self.meter, &self.table, &roots, is_ranked);
        sifter.sift(work)?;
        let former = sifter.finish(&mut self.table, &mut roots);
        self.set_order(former.iter().map(|&level| self.order[level as usize]).collect());
        for (set, edge) in sets.iter().zip(edges) {
            let (nodes, root) = self.table.export(edge);
            self.sets.rewrite(set, &nodes, root);
        }
        self.sifted_at = self.meter.work();
        Ok((before, self.table.nodes.len()))
    }
}

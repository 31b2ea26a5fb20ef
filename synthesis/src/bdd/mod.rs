//! Binary decision diagrams over the variables of one circuit, under a budget and a changing variable order.
//!
//! All functions share one `table`, whose operations are in `apply`. A `Set` is a handle on one of them. `compose`
//! turns gates into sets and takes preimages, and `upkeep` decides when to collect garbage and when to `sift`.
//! `saturate` and `phases` serve plants that have events or a cycle.

mod apply;
mod compose;
mod phases;
mod saturate;
mod set;
mod sift;
mod table;
#[cfg(test)]
mod tests;
mod upkeep;
mod words;

pub(crate) use saturate::{Direction, Transition};
pub(crate) use set::Set;
use set::Sets;
use table::{Built, Edge, Interrupted, Table};
pub(crate) use upkeep::Growth;
use upkeep::Upkeep;

use crate::budget::{Meter, Stop};
use crate::circuit::{Circuit, Var};
use crate::diagram::Graph;

/// Operations recurse once for each variable, so this bounds the stack.
const MAX_VARIABLES: usize = 65_533;

/// Runs `task` with enough stack for a table that recurses over this many variables.
pub(crate) fn with_stack<T>(variables: usize, task: impl FnOnce() -> T) -> T {
    let bytes = (128 << 10) + 2048 * variables.min(MAX_VARIABLES);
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
    upkeep: Upkeep,
    phases: Option<phases::Phases<'a>>,
}

impl<'a> Space<'a> {
    /// `order` lists, from the top, every variable that will be used.
    pub fn new(circuit: &'a Circuit, order: Vec<Var>, growth: Growth, meter: &'a Meter<'a>) -> Result<Space<'a>, Stop> {
        if order.len() > MAX_VARIABLES {
            return Err(Stop::Variables { needed: order.len(), limit: MAX_VARIABLES });
        }
        let mut space = Space {
            meter,
            circuit,
            sets: Sets::default(),
            order: Vec::new(),
            levels: vec![u32::MAX; circuit.vars().len()],
            table: Table::new(meter, 0),
            gates: compose::Gates::new(circuit),
            scratch: Vec::new(),
            upkeep: Upkeep::new(growth, meter),
            phases: None,
        };
        space.set_order(order);
        space.set_limits();
        Ok(space)
    }

    pub fn order(&self) -> &[Var] {
        &self.order
    }

    fn set_order(&mut self, order: Vec<Var>) {
        for (level, var) in order.iter().enumerate() {
            self.levels[var.index()] = level as u32;
        }
        self.order = order;
    }

    pub fn constant(&mut self, value: bool) -> Set {
        self.sets.make(Edge::FALSE.negate_if(value), 0)
    }

    /// The set in which some variables have given values.
    pub fn cube(&mut self, values: impl IntoIterator<Item = (Var, bool)>) -> Set {
        let cube = self.table.cube(values.into_iter().map(|(var, value)| (self.levels[var.index()], value)).collect());
        self.sets.make(cube, self.table.size(cube))
    }

    /// The states in which the circuit may start.
    pub fn initial(&mut self) -> Set {
        self.cube(self.circuit.latches().filter_map(|(var, latch)| Some((var, latch.init?))))
    }

    pub fn not(&mut self, set: &Set) -> Set {
        self.sets.make(!set.edge(), set.size())
    }

    pub fn and(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.table.and(a.edge(), b.edge()))
    }

    pub fn or(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.table.or(a.edge(), b.edge()))
    }

    /// `a ∧ ¬b`.
    pub fn minus(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.table.and(a.edge(), !b.edge()))
    }

    pub fn implies(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.table.or(!a.edge(), b.edge()))
    }

    /// `then` where `condition` holds, and `otherwise` elsewhere.
    pub fn select(&mut self, condition: &Set, then: &Set, otherwise: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.table.ite(condition.edge(), then.edge(), otherwise.edge()))
    }

    /// `∃vars. a ∧ b`.
    pub fn exists_and(&mut self, vars: &[Var], a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.quantify(vars, a.edge(), b.edge()))
    }

    /// `∃vars. set`.
    pub fn exists(&mut self, vars: &[Var], set: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.quantify(vars, set.edge(), Edge::TRUE))
    }

    /// `∀vars. a → b`.
    pub fn forall_implies(&mut self, vars: &[Var], a: &Set, b: &Set) -> Result<Set, Stop> {
        self.apply(|space| Ok(!space.quantify(vars, a.edge(), !b.edge())?))
    }

    fn quantify(&mut self, vars: &[Var], a: Edge, b: Edge) -> Built {
        self.meter.spend(vars.len() / 8).map_err(|_| Interrupted)?;
        let bound = self.table.bound(vars.iter().map(|var| self.levels[var.index()]));
        self.table.exists_and(&bound, a, b)
    }

    pub fn is_subset(&mut self, a: &Set, b: &Set) -> Result<bool, Stop> {
        Ok(a.is_same(b) || self.build(|space| space.table.meets(a.edge(), !b.edge()))? == Edge::FALSE)
    }

    /// What a set says once some variables have the values of a cube.
    pub fn cofactor(&mut self, set: &Set, cube: &Set) -> Result<Set, Stop> {
        self.apply(|space| space.table.restrict(set.edge(), cube.edge()))
    }

    /// The same function as `set` wherever `care` holds, with fewer nodes if possible.
    pub fn restrict(&mut self, set: &Set, care: &Set) -> Result<Set, Stop> {
        if care.is_full() {
            return Ok(set.clone());
        }
        let restricted = self.apply(|space| space.table.restrict(set.edge(), care.edge()))?;
        Ok(if restricted.size() <= set.size() { restricted } else { set.clone() })
    }

    /// The set of one operation of the table.
    fn apply(&mut self, operation: impl Fn(&mut Self) -> Built) -> Result<Set, Stop> {
        self.scratch.clear();
        let edge = self.build(operation)?;
        self.admit(edge)
    }

    /// A copy of a set that does not depend on this space.
    pub fn save(&self, set: &Set) -> Graph {
        let (mut nodes, root) = self.table.export(set.edge());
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
}

//! Builds sets: from gates, from saved graphs, and by putting functions in place of variables.

use std::cmp::Reverse;

use super::table::Edge;
use super::{Set, Space};
use crate::budget::Stop;
use crate::circuit::{Circuit, Gate, Lit, Var, Wires};
use crate::diagram::{Graph, Node};

/// The nodes from which a next-state function is worth a pass of its own, and how many get one.
const LARGE_FUNCTION: usize = 32;
const MOST_LIFTED: usize = 3;

/// The functions of the gates that have been built and are still needed.
pub(super) struct Gates {
    functions: Wires<Option<Edge>>,
    /// How many readers wait for each wire.
    claims: Wires<u32>,
    fanouts: Wires<u32>,
}

impl Gates {
    pub fn new(circuit: &Circuit) -> Gates {
        Gates { functions: circuit.wires(None), claims: circuit.wires(0), fanouts: circuit.fanouts() }
    }

    pub fn edges(&mut self) -> impl Iterator<Item = &mut Edge> {
        self.functions.0.iter_mut().flatten()
    }

    fn release(&mut self, lit: Lit) {
        self.claims[lit] -= 1;
        if self.claims[lit] == 0 {
            self.functions[lit] = None;
        }
    }
}

impl Space<'_> {
    /// The function of a variable, a constant or a built gate.
    pub(super) fn function(&mut self, lit: Lit) -> Edge {
        let positive = match lit.var() {
            Some(var) => {
                let level = self.levels[var.index()];
                match self.phases.as_ref().and_then(|phases| phases.assumed.get(level as usize)) {
                    Some(&value) => Edge::FALSE.negate_if(value),
                    None => self.table.node(level, Edge::FALSE, Edge::TRUE),
                }
            }
            None if lit.constant().is_some() => Edge::FALSE,
            None => self.gates.functions[lit].expect("a gate is built before its readers"),
        };
        positive.negate_if(lit.is_negated())
    }

    /// A conjunction as `if c { t } else { e }`, which takes in its operands if they form a multiplexer.
    fn as_mux(&self, a: Lit, b: Lit) -> [Lit; 3] {
        if a.is_negated()
            && b.is_negated()
            && let (Gate::And(a0, a1), Gate::And(b0, b1)) = (self.circuit.gate(a), self.circuit.gate(b))
            && self.gates.fanouts[a].min(self.gates.fanouts[b]) == 1
        {
            for [c, t, not_c, e] in [[a0, a1, b0, b1], [a0, a1, b1, b0], [a1, a0, b0, b1], [a1, a0, b1, b0]] {
                if c == !not_c {
                    return [c, !t, !e];
                }
            }
        }
        [a, b, Lit::FALSE]
    }

    /// Builds the functions of some wires, and keeps them until they are released.
    fn claim(&mut self, roots: &[Lit]) -> Result<(), Stop> {
        let mut plan = Vec::new();
        let mut pending = roots.to_vec();
        while let Some(lit) = pending.pop() {
            self.gates.claims[lit] += 1;
            if let (1, Gate::And(a, b)) = (self.gates.claims[lit], self.circuit.gate(lit)) {
                let operands = self.as_mux(a, b);
                plan.push((lit.positive(), operands));
                pending.extend(operands);
            }
        }
        plan.sort_unstable_by_key(|&(gate, _)| gate);
        let built = plan.iter().try_for_each(|&(gate, operands)| {
            self.meter.spend(1)?;
            self.gates.functions[gate] = Some(self.build(|space| {
                let [c, t, e] = operands.map(|operand| space.function(operand));
                space.table.ite(c, t, e)
            })?);
            operands.into_iter().for_each(|operand| self.gates.release(operand));
            Ok(())
        });
        if built.is_err() {
            self.gates = Gates::new(self.circuit);
        }
        built
    }

    /// The set in which all of these literals hold.
    pub fn conjunction(&mut self, lits: &[Lit]) -> Result<Set, Stop> {
        if self.phases.is_some() { self.conjunction_by_phase(lits) } else { self.conjoin(lits) }
    }

    /// The set of each wire.
    pub(super) fn functions(&mut self, wires: &[Lit]) -> Result<Vec<Set>, Stop> {
        self.scratch.clear();
        self.claim(wires)?;
        let set = |&wire: &Lit| {
            let edge = self.function(wire);
            self.gates.release(wire);
            self.sets.make(edge, self.table.size(edge))
        };
        Ok(wires.iter().map(set).collect())
    }

    /// The moves after which a latch holds.
    pub fn next_value(&mut self, latch: Var) -> Result<Set, Stop> {
        let holds = self.cube([(latch, true)]);
        self.preimage(&holds)
    }

    pub(super) fn conjoin(&mut self, lits: &[Lit]) -> Result<Set, Stop> {
        self.scratch.clear();
        self.claim(lits)?;
        // From the bottom up, each conjunct only meets the top of what came before.
        let mut lits = lits.to_vec();
        lits.sort_by_cached_key(|&lit| {
            let function = self.function(lit);
            Reverse(self.table.level(function))
        });
        self.scratch.push(Edge::TRUE);
        for lit in lits {
            self.scratch[0] = self.build(|space| {
                let function = space.function(lit);
                space.table.and(function, space.scratch[0])
            })?;
            self.gates.release(lit);
        }
        self.admit(self.scratch[0])
    }

    /// The moves that lead into a set of states: `X'`, or `X` with each latch replaced by its next value.
    pub fn preimage(&mut self, states: &Set) -> Result<Set, Stop> {
        if self.phases.is_some() {
            return self.preimage_by_phase(states);
        }
        let mut graph = self.save(states);
        let next = |&var: &Var| self.circuit.as_latch(var).map_or(var.lit(), |latch| latch.next);
        let wires: Vec<Lit> = graph.order.iter().map(next).collect();
        // A next-state function is built when a set first needs it, and then kept.
        let missing: Vec<Lit> = wires.iter().copied().filter(|&lit| self.gates.claims[lit] == 0).collect();
        self.scratch.clear();
        self.claim(&missing)?;
        self.lift_decisive(&mut graph, &wires);
        self.substitute(&graph, &wires)
    }

    /// Moves to the top the tests that decide a set on their own, as in `X = broken ∨ Y`, if their `wires` are large
    /// functions. Such a test costs a set nothing wherever it lies, so sifting leaves it anywhere, but composition
    /// would multiply each node above it by its function. The graph is then no longer ordered.
    fn lift_decisive(&mut self, graph: &mut Graph, wires: &[Lit]) {
        let mut decisive = decisive_tests(graph);
        let mut size = |test: &Decisive| {
            let function = self.function(wires[test.level as usize]);
            self.table.size(function)
        };
        decisive.retain(|test| size(test) >= LARGE_FUNCTION);
        decisive.sort_by_cached_key(size);
        for test in decisive.iter().rev().take(MOST_LIFTED).rev() {
            let mut bypass = vec![0, 1];
            for (node, reference) in graph.nodes.iter_mut().zip(2..) {
                (node.low, node.high) = (bypass[node.low as usize], bypass[node.high as usize]);
                let rest = if test.value { node.low } else { node.high };
                bypass.push(if node.level == test.level { rest } else { reference });
            }
            let rest = bypass[graph.root as usize];
            let (low, high) = if test.value { (rest, test.leaf) } else { (test.leaf, rest) };
            graph
                .nodes
                .iter_mut()
                .filter(|node| node.level == test.level)
                .for_each(|node| (node.low, node.high) = (0, 0));
            graph.nodes.push(Node { level: test.level, low, high });
            graph.root = graph.nodes.len() as u32 + 1;
        }
    }

    /// The set of a saved graph.
    pub fn load(&mut self, graph: &Graph) -> Result<Set, Stop> {
        let (upper, lower) = graph.order.split_at(graph.order.len() / 2);
        let inverted = upper.iter().zip(lower).filter(|(a, b)| self.levels[a.index()] > self.levels[b.index()]);
        if 4 * inverted.count() > 3 * upper.len() {
            return self.load_upside_down(&graph.sorted());
        }
        self.load_renamed(graph, |var| var)
    }

    /// The set of a saved graph, with other variables in the place of its own.
    pub fn load_renamed(&mut self, graph: &Graph, rename: impl Fn(Var) -> Var) -> Result<Set, Stop> {
        self.substitute(graph, &graph.order.iter().map(|&var| rename(var).lit()).collect::<Vec<_>>())
    }

    /// Vector composition, with one wire for each level of the graph.
    fn substitute(&mut self, graph: &Graph, wires: &[Lit]) -> Result<Set, Stop> {
        self.meter.spend(graph.nodes.len())?;
        let mut last_parent = vec![0; graph.nodes.len() + 2];
        for (index, node) in graph.nodes.iter().enumerate() {
            last_parent[node.low as usize] = index;
            last_parent[node.high as usize] = index;
        }
        self.scratch = vec![Edge::FALSE, Edge::TRUE];
        for (index, node) in graph.nodes.iter().enumerate() {
            let (low, high) = (node.low as usize, node.high as usize);
            let edge = self.build(|space| {
                let test = space.function(wires[node.level as usize]);
                space.table.ite(test, space.scratch[high], space.scratch[low])
            })?;
            self.scratch.push(edge);
            for child in [low, high].into_iter().filter(|&child| child >= 2 && last_parent[child] == index) {
                self.scratch[child] = Edge::FALSE;
            }
        }
        self.admit(self.scratch[graph.root as usize])
    }

    /// Builds, for each node from the root down, the function "the path passes here". In the opposite order each new
    /// test then lands on top, where it costs little.
    fn load_upside_down(&mut self, graph: &Graph) -> Result<Set, Stop> {
        self.scratch = vec![Edge::FALSE; graph.nodes.len() + 2];
        self.scratch[graph.root as usize] = Edge::TRUE;
        for (index, node) in graph.nodes.iter().enumerate().rev() {
            let test = graph.order[node.level as usize].lit();
            for (child, guard) in [(node.low as usize, !test), (node.high as usize, test)] {
                if child != 0 {
                    self.scratch[child] = self.build(|space| {
                        let guard = space.function(guard);
                        let taken = space.table.and(guard, space.scratch[index + 2])?;
                        space.table.or(taken, space.scratch[child])
                    })?;
                }
            }
            self.scratch[index + 2] = Edge::FALSE;
        }
        self.admit(self.scratch[1])
    }
}

/// Whenever the variable of `level` has this `value`, the function is the constant `leaf`.
struct Decisive {
    level: u32,
    value: bool,
    leaf: u32,
}

/// A test is decisive if all its nodes lead to one leaf on one side, and every edge that skips it leads there too.
fn decisive_tests(graph: &Graph) -> Vec<Decisive> {
    let levels = graph.order.len();
    // For each level, the leaves that all low children are, and all high ones, as a bit for each leaf.
    let mut sides = vec![[0b11u8; 2]; levels];
    // For each leaf and level, how far down the edges from that level go, leaving aside those to the leaf.
    let mut reach = vec![[0; 2]; levels];
    for node in &graph.nodes {
        for (side, child) in [node.low, node.high].into_iter().enumerate() {
            sides[node.level as usize][side] &= if child < 2 { 1 << child } else { 0 };
            let landing = child.checked_sub(2).map_or(levels as u32, |index| graph.nodes[index as usize].level);
            for (leaf, reach) in (0..).zip(&mut reach[node.level as usize]) {
                *reach = if child == leaf { *reach } else { landing.max(*reach) };
            }
        }
    }
    let (mut decisive, mut skipped_to) = (Vec::new(), [0; 2]);
    for (level, (sides, reach)) in (0..).zip(sides.iter().zip(&reach)) {
        for leaf in 0..2 {
            let side = sides.iter().position(|leaves| leaves >> leaf & 1 == 1).filter(|_| skipped_to[leaf] <= level);
            // The last test of a cube is decisive twice.
            if decisive.last().is_none_or(|last: &Decisive| last.level != level) {
                decisive.extend(side.map(|side| Decisive { level, value: side == 1, leaf: leaf as u32 }));
            }
            skipped_to[leaf] = skipped_to[leaf].max(reach[leaf]);
        }
    }
    decisive
}

//! Turns a decision diagram into whichever is smaller: straight-line code, or tables for a walker.
//!
//! A controller is called through an array of Boolean signals, which starts with one for each level of the diagram.

use bzrc_synthesis::{Circuit, Diagram, Gate, Lit, Test};
use rustc_hash::FxHashMap;

use super::{ControllerId, Expr, Place, Root, fingerprint};
use crate::base::{Binary, Value};

/// Typical sizes of machine code at `-Os`, in bytes.
const GATE_BYTES: usize = 5;
const WALK_BYTES: usize = 250;
/// A diagram has about as many gates as nodes at best, so that tables always win beyond this.
const NODES_WORTH_A_CIRCUIT: usize = 200;

#[derive(Debug)]
pub struct Controller {
    /// Of the diagram, for a name on which separate compilations agree.
    pub fingerprint: String,
    pub signals: usize,
    pub method: Method,
}

#[derive(Debug)]
pub enum Method {
    /// Assignments to signals.
    Gates(Vec<(Place, Expr)>),
    Tables(Tables),
}

/// A diagram with at least one node. Nodes are numbered from the root, level by level.
#[derive(Debug)]
pub struct Tables {
    /// For each node, where false and then true lead: 0 and 1 are the leaves, and `d + 1` is the node `d` further on.
    pub edges: Vec<u32>,
    /// For each level, the first node past it.
    pub ends: Vec<u32>,
    /// The levels of the chosen signals, by priority.
    pub chosen: Vec<u32>,
}

impl Tables {
    fn new(diagram: &Diagram, chosen: &[usize]) -> Tables {
        let mut edges = Vec::with_capacity(2 * diagram.nodes.len());
        let mut ends = vec![0; diagram.levels.len()];
        for (index, node) in diagram.nodes.iter().enumerate().rev() {
            edges.extend([node.low, node.high].map(|child| if child < 2 { child } else { index as u32 + 3 - child }));
            ends[node.level as usize] += 1;
        }
        (1..ends.len()).for_each(|level| ends[level] += ends[level - 1]);
        Tables { edges, ends, chosen: chosen.iter().map(|&level| level as u32).collect() }
    }

    pub fn nodes(&self) -> usize {
        self.edges.len() / 2
    }

    /// Whether the first path that a search finds is the choice.
    pub fn in_priority_order(&self) -> bool {
        self.chosen.is_sorted()
    }

    /// 8, 16 or 32.
    pub fn edge_bits(&self) -> usize {
        bits(self.edges.iter().max().map_or(0, |&edge| edge as usize))
    }

    /// For the numbers of nodes and of levels: 8, 16 or 32.
    pub fn index_bits(&self) -> usize {
        bits(self.nodes().max(self.ends.len()))
    }

    fn bytes(&self) -> usize {
        (self.edges.len() * self.edge_bits() + (self.ends.len() + self.chosen.len()) * self.index_bits()) / 8
    }
}

fn bits(largest: usize) -> usize {
    [8, 16].into_iter().find(|bits| largest < 1 << bits).unwrap_or(32)
}

impl Controller {
    pub(super) fn new(id: ControllerId, diagram: &Diagram) -> Controller {
        let mut ranked: Vec<(Test, usize)> = diagram.levels.iter().copied().zip(0..).collect();
        ranked.sort_by_key(|&(test, _)| match test {
            Test::Observed(bit) => (false, bit),
            Test::Chosen(bit) => (true, bit),
        });
        let levels: Vec<usize> = ranked.iter().map(|&(_, level)| level).collect();
        let (observed, chosen) = levels.split_at(ranked.partition_point(|(test, _)| matches!(test, Test::Observed(_))));

        let tables = Tables::new(diagram, chosen);
        let fingerprint = fingerprint(&format!("{} {tables:?}", diagram.root));
        if diagram.nodes.len() <= NODES_WORTH_A_CIRCUIT {
            let (gates, signals, body) = straight_line(id, diagram, observed, chosen);
            if diagram.nodes.is_empty() || gates * GATE_BYTES <= tables.bytes() + WALK_BYTES {
                return Controller { fingerprint, signals, method: Method::Gates(body) };
            }
        }
        Controller { fingerprint, signals: levels.len(), method: Method::Tables(tables) }
    }
}

/// Returns the number of gates, that of signals, and the assignments. A gate that is read several times gets a signal.
fn straight_line(
    id: ControllerId,
    diagram: &Diagram,
    observed: &[usize],
    chosen: &[usize],
) -> (usize, usize, Vec<(Place, Expr)>) {
    let mut circuit = Circuit::new();
    let inputs: Vec<Lit> = observed.iter().map(|_| circuit.input().lit()).collect();
    let outputs = diagram.to_circuit(&mut circuit, &inputs);
    let mut readers: FxHashMap<Lit, usize> = FxHashMap::default();
    outputs.iter().for_each(|output| *readers.entry(output.positive()).or_default() += 1);
    let mut gates = Vec::new();
    for (gate, left, right) in circuit.gates().rev() {
        if readers.contains_key(&gate) {
            gates.push(gate);
            [left, right].iter().for_each(|operand| *readers.entry(operand.positive()).or_default() += 1);
        }
    }

    let mut signals: FxHashMap<Lit, usize> = inputs.into_iter().zip(observed.iter().copied()).collect();
    let mut count = diagram.levels.len();
    let mut body = Vec::new();
    for &gate in gates.iter().rev().filter(|gate| readers[gate] > 1) {
        body.push((Root::Signal(id, count).into(), formula(id, &circuit, &signals, gate)));
        signals.insert(gate, count);
        count += 1;
    }
    for (&output, &level) in outputs.iter().zip(chosen) {
        body.push((Root::Signal(id, level).into(), formula(id, &circuit, &signals, output)));
    }
    (gates.len(), count, body)
}

fn formula(id: ControllerId, circuit: &Circuit, signals: &FxHashMap<Lit, usize>, lit: Lit) -> Expr {
    let negated = lit.is_negated();
    match (signals.get(&lit.positive()), circuit.gate(lit)) {
        (Some(&signal), _) if negated => Expr::Read(Root::Signal(id, signal).into()).negated(),
        (Some(&signal), _) => Expr::Read(Root::Signal(id, signal).into()),
        (None, Gate::And(left, right)) => {
            let operands = [left, right].map(|operand| formula(id, circuit, signals, operand.negate_if(negated)));
            Expr::Binary(if negated { Binary::Or } else { Binary::And }, Box::new(operands))
        }
        (None, _) => Expr::Literal(Value::Bool(negated)),
    }
}

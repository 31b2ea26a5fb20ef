//! Rebuilds a circuit without cycles, and simplifies it.
//!
//! The gates of a cycle are copied once for each *pass*. A wire that closes the cycle is read from the pass before,
//! and as false or zero in the first. This is sound for a constructive circuit: a wire that three-valued simulation
//! knows after so many passes has that value whatever stands for the unknown ones. Beside each copy goes a wire that
//! tells whether it is *known* by then. The analysis of cycles reads those, and they let a host function on a cycle
//! be called once, in the pass in which its arguments become known.

use index_vec::{IndexVec, index_vec};
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Call, Gate, GateId, Graph, Wire};
use super::{Circuit, Register};
use crate::kernel::reactive::{HostKind, Ty};

/// The strongly connected components, each after those that it reads.
pub struct Components(Vec<Component>);

struct Component {
    /// In the order of a pass.
    gates: Vec<GateId>,
    /// How many of them are read before they are computed.
    cuts: usize,
}

impl Components {
    pub fn of(graph: &Graph) -> Components {
        let mut edges = DiGraph::<(), ()>::with_capacity(graph.gates.len(), 2 * graph.gates.len());
        graph.gates.iter().for_each(|_| _ = edges.add_node(()));
        for (id, (gate, _)) in graph.gates.iter_enumerated() {
            edges.extend_with_edges(gate.operands().map(|operand| (id.raw(), operand.gate().raw())));
        }
        let component = |members: Vec<petgraph::graph::NodeIndex>| {
            let gates: Vec<GateId> = members.into_iter().map(|member| GateId::new(member.index())).collect();
            if let [only] = gates[..] {
                return Component {
                    cuts: graph.gates[only].0.operands().filter(|it| it.gate() == only).count(),
                    gates,
                };
            }
            // The first gate is a forward wire, so the cut is at a signal.
            let (first, mut left) =
                (gates.iter().min().map(|&it| Wire::of(it)), FxHashSet::from_iter(gates.iter().copied()));
            let gates = graph.postorder(first, |gate| left.remove(&gate));
            let (mut later, mut cuts) = (FxHashSet::from_iter(gates.iter().copied()), FxHashSet::default());
            for gate in &gates {
                cuts.extend(graph.gates[*gate].0.operands().map(Wire::gate).filter(|it| later.contains(it)));
                later.remove(gate);
            }
            Component { gates, cuts: cuts.len() }
        };
        Components(petgraph::algo::kosaraju_scc(&edges).into_iter().map(component).collect())
    }

    pub fn has_cycles(&self) -> bool {
        self.most_passes() > 1
    }

    /// Each pass but the last makes some cut wire known, or no further pass changes anything.
    pub fn most_passes(&self) -> usize {
        self.0.iter().map(|component| component.cuts + 1).max().unwrap_or(1)
    }

    /// How many gates so many passes make of the cycles.
    pub fn unrolled_size(&self, passes: usize) -> usize {
        self.0.iter().filter(|it| it.cuts > 0).map(|it| it.gates.len() * passes.min(it.cuts + 1)).sum()
    }
}

pub struct Unrolled<'a> {
    source: &'a Circuit,
    pub graph: Graph,
    /// Whether tests of data become [`Gate::Free`].
    abstracts: bool,
    copies: IndexVec<GateId, Wire>,
    /// For the gates of the cycle that is being copied, and then for those of all cycles.
    known: FxHashMap<GateId, Wire>,
    /// The copies of each call so far, with the wires under which they are made. At most one of those is true.
    made: FxHashMap<GateId, Vec<(Wire, Wire)>>,
    effects: Vec<Wire>,
    /// For each cycle, whether all its gates are known in the end, and which they are.
    pub cycles: Vec<(Wire, FxHashMap<GateId, Wire>)>,
}

pub fn unroll(source: &Circuit, components: &Components, passes: usize) -> Circuit {
    let unrolled = Unrolled::new(source, components, passes, false);
    let copy = |wire: Wire| unrolled.copy(wire);
    let register = |it: &Register| Register { now: copy(it.now), next: copy(it.next), ..it.clone() };
    Circuit {
        registers: source.registers.iter().map(register).collect(),
        outputs: source
            .outputs
            .iter()
            .map(|&(present, value)| (copy(present), value.map(|both| both.map(copy))))
            .collect(),
        terminated: copy(source.terminated),
        names: source.names.iter().map(|(wire, name, span)| (copy(*wire), name.clone(), *span)).collect(),
        effects: unrolled.effects,
        graph: unrolled.graph,
    }
}

impl<'a> Unrolled<'a> {
    pub fn new(source: &'a Circuit, components: &Components, passes: usize, abstracts: bool) -> Self {
        let copies = index_vec![Wire::FALSE; source.graph.gates.len()];
        let (known, made, effects, cycles) = Default::default();
        let mut this = Unrolled { source, graph: Graph::new(true), abstracts, copies, known, made, effects, cycles };
        for Component { gates, cuts } in &components.0 {
            if *cuts == 0 {
                this.copies[gates[0]] = this.rebuild(gates[0]);
                continue;
            }
            for &gate in gates {
                this.copies[gate] = this.graph.zero(&source.graph.gates[gate].1);
                this.known.insert(gate, Wire::FALSE);
            }
            for &gate in (0..passes.min(cuts + 1)).flat_map(|_| gates) {
                let known = this.is_known(gate);
                this.copies[gate] = this.rebuild_on_cycle(gate, known);
                this.known.insert(gate, known);
            }
            let all = this.graph.all(gates.iter().map(|gate| this.known[gate]));
            this.cycles.push((all, std::mem::take(&mut this.known)));
        }
        this
    }

    pub fn copy(&self, wire: Wire) -> Wire {
        self.copies[wire.gate()].negated_if(wire.is_negated())
    }

    fn known(&self, wire: Wire) -> Wire {
        self.known.get(&wire.gate()).copied().unwrap_or(Wire::TRUE)
    }

    fn is_known(&mut self, id: GateId) -> Wire {
        let gate = &self.source.graph.gates[id].0;
        let known: Vec<Wire> = gate.operands().map(|operand| self.known(operand)).collect();
        let chosen = match gate {
            Gate::And(operands) => {
                let [a, b] = operands.map(|operand| self.copy(operand));
                let graph = &mut self.graph;
                let ways = [graph.and(known[0], !a), graph.and(known[1], !b), graph.and(known[0], known[1])];
                return graph.any(ways);
            }
            Gate::Shortcut(_) => return known[0],
            Gate::Select([condition, ..]) => self.graph.select(self.copy(*condition), known[1], known[2]),
            Gate::Call(call) => {
                let rest = self.graph.all(known[1..].iter().copied());
                self.graph.or(!self.copy(call.when), rest)
            }
            _ => return self.graph.all(known),
        };
        self.graph.and(known[0], chosen)
    }

    fn rebuild_on_cycle(&mut self, id: GateId, known: Wire) -> Wire {
        match &self.source.graph.gates[id].0 {
            Gate::Shortcut([exact, _]) => self.copy(*exact),
            Gate::Call(call) => {
                let now = self.graph.all([self.copy(call.when), known, !self.known[&id]]);
                self.call(id, call, now)
            }
            _ => self.rebuild(id),
        }
    }

    fn call(&mut self, id: GateId, call: &Call, when: Wire) -> Wire {
        if when == Wire::FALSE {
            return Wire::FALSE;
        }
        let arguments = call.arguments.iter().map(|&argument| self.graph.given(when, self.copy(argument))).collect();
        let copy = self.graph.call(Call { host: call.host.clone(), when, arguments, after: Wire::TRUE });
        if matches!(call.host.kind, HostKind::Procedure | HostKind::Task(..)) {
            self.effects.push(copy);
        }
        self.made.entry(id).or_default().push((when, copy));
        copy
    }

    fn rebuild(&mut self, id: GateId) -> Wire {
        let source = &self.source.graph;
        let (gate, ty) = &source.gates[id];
        let is_test = match gate {
            Gate::Operation(_, operands) => *source.ty(operands[0]) != Ty::Boolean,
            other => matches!(other, Gate::Result(..)),
        };
        if self.abstracts && is_test && *ty == Ty::Boolean {
            return self.graph.add(Gate::Free(id), Ty::Boolean);
        }
        match gate {
            Gate::False => Wire::FALSE,
            Gate::Known(_) => Wire::TRUE,
            Gate::Forward(wire) | Gate::Shortcut([_, wire]) => self.copy(*wire),
            Gate::Register(register) if self.source.registers[*register].next == Wire::FALSE => Wire::FALSE,
            Gate::And([a, b]) => self.graph.and(self.copy(*a), self.copy(*b)),
            Gate::Select([a, b, c]) => self.graph.select(self.copy(*a), self.copy(*b), self.copy(*c)),
            Gate::Operation(operator, all) => {
                self.graph.operation(*operator, all.iter().map(|&it| self.copy(it)).collect())
            }
            Gate::Call(call) => self.call(id, call, self.copy(call.when)),
            Gate::Result(call, rank) => {
                let zero = self.graph.zero(ty);
                self.made.get(&call.gate()).into_iter().flatten().fold(zero, |others, &(when, copy)| {
                    let result = self.graph.add(Gate::Result(copy, *rank), ty.clone());
                    self.graph.select(when, result, others)
                })
            }
            leaf => self.graph.add(leaf.clone(), ty.clone()),
        }
    }
}

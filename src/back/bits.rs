//! heptc's `-bool`: a port whose type is an enumeration of its module becomes one Boolean for each bit.
//!
//! A node with such a port is renamed and keeps its callers. A new node, its front, takes its name, and calls it
//! between a decoder and an encoder.
//!
//! The code is heptc's. Bit 1 tells the first half of the constructors, rounded down, from the rest, and so on within
//! each half. A bit that a half can do without is false. The ports go from the last bit to the first:
//!
//! ```text
//! x : A | B | C      x_2 x_1      A = 0 0      B = 0 1      C = 1 1
//! ```

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::{Callee, Catalog, EnumId, ModuleId, Name, NodeId, NodeName, Type, Value};
use crate::kernel::{
    Call, ClockId, Equation, EquationKind, Expr, Node, Program, Role, Sample, ScopeId, VarId, Variable,
};

/// The ports to split. One that is the clock of another, or that is updated in place, must stay whole.
pub fn splittable(node: &Node, catalog: &Catalog) -> impl Iterator<Item = VarId> {
    let ports = || node.inputs.iter().chain(&node.outputs).copied();
    let clocks = ports().flat_map(|port| node.clocks.ancestry(node.variables[port].clock)).map(|it| it.variable);
    let in_place = node.in_place.iter().flat_map(|&(input, output)| [node.inputs[input], node.outputs[output]]);
    let whole: FxHashSet<VarId> = clocks.chain(in_place).collect();
    let is_own = move |port: &VarId| matches!(node.variables[*port].ty, Type::Enum(id) if catalog.enums[id].module == node.name.module);
    let is_plain = node.role == Role::Defined && node.wiring.is_none();
    ports().filter(move |port| is_plain && is_own(port) && !whole.contains(port))
}

/// Splits the ports of the nodes of some modules. Returns the front of each node that needs one.
pub fn split_ports(program: &mut Program, is_split: impl Fn(ModuleId) -> bool) -> FxHashMap<NodeId, NodeId> {
    let modules: FxHashSet<ModuleId> = program.catalog.modules.indices().filter(|&id| is_split(id)).collect();
    let mut next = program.nodes.keys().max().map_or(NodeId::new(0), |&last| last + 1);
    let (mut fronts, mut renamed) = (FxHashMap::default(), FxHashMap::<(ModuleId, Name), Name>::default());
    for id in program.nodes.keys().copied().collect::<Vec<_>>() {
        let node = &program.nodes[&id];
        if !modules.contains(&node.name.module) || splittable(node, &program.catalog).next().is_none() {
            continue;
        }
        let front = front(id, node, &program.catalog);
        let NodeName { module, name, .. } = front.name.clone();
        let inner = renamed.entry((module, name.clone())).or_insert_with(|| {
            let taken = &mut Arc::make_mut(&mut program.catalog).modules[module].nodes;
            let mut inner = format!("{name}_enum");
            while taken.iter().any(|other| **other == *inner) {
                inner.push('_');
            }
            taken.push(inner.as_str().into());
            inner.into()
        });
        program.nodes[&id].name.name = inner.clone();
        program.nodes.insert(next, front);
        fronts.insert(id, next);
        next += 1;
    }
    fronts
}

fn front(id: NodeId, inner: &Node, catalog: &Catalog) -> Node {
    let mut front = Node::new(inner.name.clone(), inner.span, Role::Defined);
    (front.stateful, front.effectful, front.assumes) = (inner.stateful, inner.effectful, inner.assumes);
    front.is_unsafe = inner.is_unsafe;
    let ports = || inner.inputs.iter().chain(&inner.outputs).copied();
    let copy =
        |port: VarId| (port, front.variables.push(Variable { scope: ScopeId::ROOT, ..inner.variables[port].clone() }));
    let copies: FxHashMap<VarId, VarId> = ports().map(copy).collect();
    for port in ports() {
        let samples: Vec<_> = inner.clocks.ancestry(inner.variables[port].clock).collect();
        let on = |parent, sample: &Sample| front.clocks.on(parent, copies[&sample.variable], sample.case);
        front.variables[copies[&port]].clock = samples.iter().rev().fold(ClockId::BASE, on);
    }

    let split: FxHashSet<VarId> = splittable(inner, catalog).collect();
    for (rank, port) in ports().enumerate() {
        let (whole, is_input) = (copies[&port], rank < inner.inputs.len());
        let parts = match inner.variables[port].ty {
            Type::Enum(ty) if split.contains(&port) => split_port(&mut front, whole, is_input, ty, catalog),
            _ => vec![whole],
        };
        if is_input { &mut front.inputs } else { &mut front.outputs }.extend(parts);
    }
    let rank = |ports: &[VarId], old: VarId| ports.iter().position(|&port| port == copies[&old]);
    let moved = |&(input, output): &(usize, usize)| {
        rank(&front.inputs, inner.inputs[input]).zip(rank(&front.outputs, inner.outputs[output]))
    };
    front.in_place = inner.in_place.iter().filter_map(moved).collect();

    let call = Call {
        callee: Callee::Node(id),
        iteration: None,
        arguments: inner.inputs.iter().map(|port| copies[port].into()).collect(),
        outputs: inner.outputs.iter().map(|port| copies[port]).collect(),
        reset: None,
        inlined: false,
        label: inner.name.name.clone(),
        span: inner.span,
        scope: ScopeId::ROOT,
    };
    front.equations.push(Equation { clock: ClockId::BASE, kind: EquationKind::Call(Box::new(call)) });
    front
}

/// Adds the bits of `whole`, and the equations between them. Returns them in the order of the ports.
fn split_port(front: &mut Node, whole: VarId, is_input: bool, ty: EnumId, catalog: &Catalog) -> Vec<VarId> {
    let cases = catalog.enums[ty].constructors.len() as u32;
    let width = cases.next_power_of_two().ilog2().max(1);
    let model = front.variables[whole].clone();
    let bit = |rank| Variable { name: format!("{}_{rank}", model.name).into(), ty: Type::Bool, ..model.clone() };
    let mut bits: Vec<VarId> = (1..=width).map(|rank| front.variables.push(bit(rank))).collect();
    if is_input {
        front.define(whole, decode(ty, 0..cases, &bits));
    } else {
        let codes: Vec<Vec<bool>> = (0..cases).map(|case| encode(case, 0..cases, width)).collect();
        for (rank, &bit) in bits.iter().enumerate() {
            front.define(bit, Expr::Case(whole, codes.iter().map(|code| code[rank].into()).collect()));
        }
    }
    bits.reverse();
    bits
}

/// Where the first of `width` bits divides the cases, unless the other bits are enough for them.
fn middle(cases: &Range<u32>, width: u32) -> Option<u32> {
    (cases.len() > 1 << (width - 1)).then(|| cases.start + cases.len() as u32 / 2)
}

fn encode(case: u32, mut cases: Range<u32>, width: u32) -> Vec<bool> {
    let bit = |left: u32| {
        let Some(middle) = middle(&cases, left) else { return false };
        cases = if case < middle { cases.start..middle } else { middle..cases.end };
        case >= middle
    };
    (1..=width).rev().map(bit).collect()
}

fn decode(ty: EnumId, cases: Range<u32>, bits: &[VarId]) -> Expr {
    let Some((&bit, rest)) = bits.split_first() else { return Expr::Literal(Value::Enum(ty, cases.start)) };
    match middle(&cases, bits.len() as u32) {
        None => decode(ty, cases, rest),
        Some(at) => Expr::conditional(bit.into(), decode(ty, at..cases.end, rest), decode(ty, cases.start..at, rest)),
    }
}

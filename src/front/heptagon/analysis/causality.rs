//! Causality: no variable depends on itself within an instant. A call depends on its arguments only
//! as the callee's summary says, so feedback may go through a delay in the callee.

use super::Context;
use super::dependencies::{Graph, Vertex, cycles, variable_vertex};
use super::summary::Summary;
use crate::base::{Diagnostic, Span};
use crate::front::heptagon::typed::{Node, VarId, VariableKind};

/// Steps of a cycle that are shown with their source.
const SHOWN: usize = 12;

pub fn check(context: Context, graph: &Graph) -> Vec<Diagnostic> {
    let variables = &context.node.variables;
    let first_declared = |vertex| match vertex {
        Vertex::Variable(id) => Some((variables[id].kind == VariableKind::Temporary, variables[id].span)),
        _ => None,
    };
    cycles(graph, first_declared).iter().map(|cycle| report(context, cycle)).collect()
}

/// A controller reads all inputs, and code that we do not see may.
pub fn summary(node: &Node, graph: &Graph) -> Summary {
    if node.body().is_none() || node.has_controller() {
        return Summary::atomic(node.inputs.len(), node.outputs.len());
    }
    let vertices = |ports: &[VarId]| ports.iter().map(|&port| variable_vertex(port)).collect::<Vec<_>>();
    Summary::of(graph, &vertices(&node.inputs), &vertices(&node.outputs))
}

pub fn report(context: Context, cycle: &[Vertex]) -> Diagnostic {
    let node = context.node;
    let named = |index: usize| match cycle[index] {
        Vertex::Variable(id) if index == 0 || node.variables[id].kind != VariableKind::Temporary => Some((index, id)),
        _ => None,
    };
    let mut stops: Vec<(usize, VarId)> = (0..cycle.len()).filter_map(named).collect();
    stops.push((cycle.len(), stops[0].1));
    let start = context.name(stops[0].1);
    let mut error = Diagnostic::error("causality-cycle", format!("`{start}` depends on itself within an instant"));
    let mut path = format!("the cycle: {start}");
    for (rank, step) in stops.windows(2).take(SHOWN).enumerate() {
        let ((from, user), (to, used)) = (step[0], step[1]);
        let (place, how) = explain(context, &cycle[from + 1..to]);
        let label = format!("`{}` needs `{}`{how}", context.name(user), context.name(used));
        let place = place.unwrap_or(node.variables[user].span);
        error = if rank == 0 { error.at(place, label) } else { error.also(place, label) };
        path += &format!(" -> {}", context.name(used));
    }
    if stops.len() > SHOWN + 1 {
        path += &format!(" -> ... -> {start} ({} variables)", stops.len() - 1);
    }
    error = error.note(path);
    if let Some(note) = cycle.iter().find_map(|&vertex| atomic_call(context, vertex)) {
        error = error.note(note);
    }
    if cycle.iter().any(|vertex| matches!(vertex, Vertex::Active(_))) {
        return error.help("`unless` is tested before its state runs: use `until`, or test a `last` value");
    }
    error.help("read a previous value somewhere in the cycle, with `fby`, `pre` or `last`")
}

/// Where and how one of the user's variables needs the next, from the vertices between them.
fn explain(context: Context, between: &[Vertex]) -> (Option<Span>, String) {
    let node = context.node;
    let place = between.iter().rev().find_map(|vertex| match *vertex {
        Vertex::Expr(expr) => Some(node.exprs[expr].span),
        Vertex::Switch(span) | Vertex::Active(span) | Vertex::Reset(span) => Some(span),
        _ => None,
    });
    let how = between.iter().find_map(|vertex| match *vertex {
        Vertex::Call(call) | Vertex::Through(call) => {
            Some(format!(", through `{}`", context.callee_name(&node.calls[call])))
        }
        Vertex::Switch(_) => Some(", which chooses its branch".into()),
        Vertex::Active(_) => Some(", which chooses its state".into()),
        Vertex::Reset(_) => Some(", which resets it".into()),
        _ => None,
    });
    (place, how.unwrap_or_else(|| if place.is_none() { ", which is its clock".into() } else { String::new() }))
}

fn atomic_call(context: Context, vertex: Vertex) -> Option<String> {
    let (Vertex::Call(call) | Vertex::Through(call)) = vertex else { return None };
    let call = &context.node.calls[call];
    let why = match call.callee.node().map(|callee| &context.program.nodes[callee]) {
        _ if call.iteration.is_some() => "is iterated",
        Some(callee) if callee.contract.is_some() => "has a contract",
        Some(callee) if callee.body().is_none() => "is external",
        _ => return None,
    };
    Some(format!("`{}` {why}, so each of its outputs depends on all of its inputs", context.callee_name(call)))
}

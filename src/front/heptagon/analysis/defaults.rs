//! The default of a controllable must be known before that controllable is chosen.

use petgraph::Direction;

use super::Context;
use super::dependencies::{Graph, expr_vertex, variable_vertex};
use crate::base::Diagnostic;

/// Reports each default that depends, within the instant, on its own controllable or on a later one.
pub fn check(context: Context, graph: &Graph) -> Vec<Diagnostic> {
    let node = context.node;
    let Some(contract) = node.contract.as_ref().filter(|contract| !contract.defaults.is_empty()) else {
        return Vec::new();
    };
    // For each vertex, the rank of the last controllable that it depends on.
    let mut latest = vec![None; graph.node_count()];
    for (rank, &controllable) in contract.controllables.iter().enumerate().rev() {
        let mut pending = vec![variable_vertex(controllable)];
        while let Some(vertex) = pending.pop() {
            if latest[vertex.index()].is_none() {
                latest[vertex.index()] = Some(rank);
                pending.extend(graph.neighbors_directed(vertex, Direction::Incoming));
            }
        }
    }
    let too_early = contract.defaults.iter().filter_map(|&(controllable, wish)| {
        let awaited = latest[expr_vertex(node, wish).index()]?;
        if Some(awaited) < latest[variable_vertex(controllable).index()] {
            return None;
        }
        let (own, other) = (context.name(controllable), context.name(contract.controllables[awaited]));
        let (what, fix) = match own == other {
            true => (format!("`{own}` itself"), "read a previous value, with `fby`".to_string()),
            false => (
                format!("the later choice `{other}`"),
                format!("declare `{other}` before `{own}`, or read a previous value, with `fby`"),
            ),
        };
        let error = Diagnostic::error("causality-cycle", format!("the default of `{own}` depends on {what}"));
        Some(error.at(node.exprs[wish].span, format!("this needs `{other}` within the instant")).help(fix))
    });
    too_early.collect()
}

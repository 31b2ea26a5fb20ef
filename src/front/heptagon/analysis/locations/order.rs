//! Every read of a located variable can be done before its update.

use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::location_of;
use crate::base::{Diagnostic, Span};
use crate::front::heptagon::analysis::Context;
use crate::front::heptagon::analysis::dependencies::{Graph, Vertex, cycles, variable_vertex};
use crate::front::heptagon::typed::{ExprId, VarId};

/// Makes each update depend on the reads of the same variable, and looks for a cycle.
pub fn check(context: Context, mut graph: Graph, updates: &FxHashSet<ExprId>) -> Vec<Diagnostic> {
    let node = context.node;
    let mut uses: Vec<(NodeIndex, VarId, ExprId)> = Vec::new();
    for edge in graph.edge_references().filter(|edge| !matches!(graph[edge.source()], Vertex::Through(_))) {
        if let Vertex::Expr(expr) = graph[edge.target()]
            && let Some(variable) = context.as_variable(expr).filter(|&variable| location_of(node, variable).is_some())
        {
            uses.push((edge.source(), variable, expr));
        }
    }
    let updaters: FxHashSet<(NodeIndex, VarId)> =
        uses.iter().filter(|(.., expr)| updates.contains(expr)).map(|&(user, variable, _)| (user, variable)).collect();
    let mut releases = FxHashMap::default();
    for (user, variable, expr) in uses {
        let release = *releases.entry(variable).or_insert_with(|| graph.add_node(Vertex::Release(variable)));
        if updates.contains(&expr) {
            graph.add_edge(user, release, ());
            if let Vertex::Call(call) = graph[user] {
                for &output in &node.calls[call].outputs {
                    graph.add_edge(variable_vertex(output), user, ());
                }
            }
        // An operator reads its operands before it writes, which a callee need not do.
        } else if matches!(graph[user], Vertex::Call(_)) || !updaters.contains(&(user, variable)) {
            graph.add_edge(release, user, ());
        }
    }
    let released = |vertex| if let Vertex::Release(variable) = vertex { Some(variable) } else { None };
    cycles(&graph, released).iter().filter_map(|cycle| report(context, cycle)).collect()
}

fn report(context: Context, cycle: &[Vertex]) -> Option<Diagnostic> {
    let &[Vertex::Release(variable), reader, ..] = cycle else { return None };
    let name = context.name(variable);
    let (read, update) = (place(context, reader)?, place(context, *cycle.last()?)?);
    let error = Diagnostic::error("location-read-late", format!("`{name}` is read after it is updated in place"));
    let error = if read == update {
        error.at(read, format!("this both reads and overwrites `{name}`"))
    } else {
        error.at(read, format!("this reads `{name}`, and must wait for the update")).also(update, "the update")
    };
    Some(error.help(format!("read a copy of `{name}`, in a variable that has no location")))
}

fn place(context: Context, vertex: Vertex) -> Option<Span> {
    match vertex {
        Vertex::Variable(variable) => Some(context.node.variables[variable].span),
        Vertex::Expr(expr) => Some(context.node.exprs[expr].span),
        Vertex::Call(call) => Some(context.node.calls[call].span),
        Vertex::Active(span) => Some(span),
        _ => None,
    }
}

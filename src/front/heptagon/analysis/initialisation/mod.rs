//! Initialisation: the missing first value of a `pre` or a `last` never matters.
//!
//! The errors are heptc's, whose analysis takes every "first instant" for the node's. That misses a
//! value that starts late, in a branch or on a slower clock, and escapes to an outer `->`. Such
//! programs exist, and read zero in every back end, so they get a warning.

mod flows;

use std::collections::VecDeque;

use index_vec::IndexSlice;
use petgraph::Direction::Incoming;
use petgraph::visit::EdgeRef;

use self::flows::{Cause, FlowKind, Flows, Need, Sink, Source};
use super::Context;
use super::dependencies::variable_vertex;
use super::summary::Summary;
use crate::base::diagnostic::Severity;
use crate::base::{Diagnostic, NodeId};

/// The diagnostics, and the node's summary for calls that say `inlined`.
pub fn check(context: Context, summaries: &IndexSlice<NodeId, [Summary]>) -> (Vec<Diagnostic>, Summary) {
    let flows = flows::build(context, summaries);
    let (severity, faults) = match first_instant_faults(&flows) {
        faults if faults.is_empty() => (Severity::Warning, late_faults(&flows)),
        faults => (Severity::Error, faults),
    };
    let diagnostics = faults.into_iter().map(|(source, sink)| report(context, severity, source, sink)).collect();
    (diagnostics, summary(context, flows))
}

/// Each written source that reaches a sink at once, with the nearest such sink.
fn first_instant_faults(flows: &Flows) -> Vec<(&Source, &Sink)> {
    let mut needed_by = vec![None; flows.graph.node_count()];
    let sinks = flows.sinks.iter().filter(|sink| !matches!(sink.need, Need::Effect(_)));
    let mut pending: VecDeque<_> = sinks.map(|sink| (sink.vertex, sink)).collect();
    while let Some((vertex, sink)) = pending.pop_front() {
        if needed_by[vertex.index()].is_none() {
            needed_by[vertex.index()] = Some(sink);
            let direct = flows.graph.edges(vertex).filter(|edge| edge.weight().kind == FlowKind::Direct);
            pending.extend(direct.map(|edge| (edge.target(), sink)));
        }
    }
    let written = flows.sources.iter().filter(|source| !matches!(source.cause, Cause::Kept(_)));
    written.filter_map(|source| Some((source, needed_by[source.vertex.index()]?))).collect()
}

/// Each sink that may ever get an undefined value, with one source of it.
///
/// A vertex is marked with the depth of the innermost structure at whose first instants it may be
/// undefined. Outside that structure, those may be any instants.
fn late_faults(flows: &Flows) -> Vec<(&Source, &Sink)> {
    const ANY_INSTANT: usize = usize::MAX;
    let mut marks: Vec<Option<(usize, &Source)>> = vec![None; flows.graph.node_count()];
    let mut pending: VecDeque<_> = flows.sources.iter().map(|source| (source.vertex, source.depth, source)).collect();
    while let Some((vertex, depth, source)) = pending.pop_front() {
        if marks[vertex.index()].is_some_and(|(known, _)| known >= depth) {
            continue;
        }
        marks[vertex.index()] = Some((depth, source));
        for edge in flows.graph.edges_directed(vertex, Incoming) {
            let flow = edge.weight();
            if flow.kind == FlowKind::Delayed || depth > flow.depth {
                pending.push_back((edge.source(), ANY_INSTANT, source));
            } else if flow.kind == FlowKind::Direct {
                pending.push_back((edge.source(), depth, source));
            }
        }
    }
    flows.sinks.iter().filter_map(|sink| Some((marks[sink.vertex.index()]?.1, sink))).collect()
}

fn summary(context: Context, flows: Flows) -> Summary {
    let mut graph = flows.graph.filter_map(|_, _| Some(()), |_, flow| (flow.kind == FlowKind::Direct).then_some(()));
    let needed = graph.add_node(());
    let inner = flows.sinks.iter().filter(|sink| !matches!(sink.need, Need::Output(_) | Need::Effect(_)));
    graph.extend_with_edges(inner.map(|sink| (needed, sink.vertex)));
    let inputs: Vec<_> = context.node.inputs.iter().map(|&input| variable_vertex(input)).collect();
    let outputs: Vec<_> = context.node.outputs.iter().map(|&output| variable_vertex(output)).chain([needed]).collect();
    Summary::of(&graph, &inputs, &outputs)
}

fn report(context: Context, severity: Severity, source: &Source, sink: &Sink) -> Diagnostic {
    let callee = |call| context.callee_name(&context.node.calls[call]);
    let reader = match sink.need {
        Need::Output(output) => format!("the output `{}`", context.name(output)),
        Need::Delay => "the operand of a delay".into(),
        Need::Condition => "a condition".into(),
        Need::StateArgument => "the argument of a state".into(),
        Need::Argument(call) | Need::Effect(call) => format!("an argument of `{}`", callee(call)),
    };
    let (label, help) = match source.cause {
        Cause::Pre => {
            let text = context.sources.excerpt(source.span);
            ("this has no first value".into(), format!("give it one: write `... -> {text}` right here, or use `fby`"))
        }
        Cause::Last(variable) | Cause::Kept(variable) => {
            let name = context.name(variable);
            let ty = context.program.catalog.type_name(&context.node.variables[variable].ty);
            let label = match source.cause {
                Cause::Kept(_) => format!("this keeps `last {name}`, which has no first value"),
                _ => format!("`last {name}` has no first value"),
            };
            (label, format!("give it one in its declaration: `last {name} : {ty} = ...`"))
        }
    };
    let diagnostic = match severity {
        Severity::Error => Diagnostic::error("uninitialised", format!("{reader} is undefined at the first instant")),
        _ => Diagnostic::warning("maybe-uninitialised", format!("{reader} may be undefined"))
            .note("an undefined value reads as zero, and a proof assumes nothing about it"),
    };
    let diagnostic = diagnostic.at(source.span, label).help(help);
    if sink.span == source.span { diagnostic } else { diagnostic.also(sink.span, "the value is needed here") }
}

//! Hybrid nodes: their checks, and their compilation to a [`crate::kernel::hybrid::Model`].
//!
//! They come here typed, and skip the analyses and the lowering of discrete nodes. A `fun` that one
//! calls becomes part of it, in double precision. A `node` stays a call, made at events.

mod causality;
mod context;
mod continuity;
mod flatten;
mod initialisation;
mod kinds;
mod plan;

use index_vec::IndexVec;
use petgraph::graph::NodeIndex;

use self::context::Contexts;
use self::continuity::Variations;
pub use self::flatten::flatten;
use super::analysis::dependencies::{Graph, Vertex};
use super::analysis::summary::Summary;
use super::analysis::{Analysis, Context};
use super::typed::hybrid::Kind;
use super::typed::{Call, CallId, Implementation, Node, Program};
use crate::base::evaluate::Feed;
use crate::base::{Builtin, Diagnostic, NodeId, Sources};
use crate::kernel::hybrid::scalar;

/// Empty for a program that has no hybrid node.
pub type Signatures = IndexVec<NodeId, Signature>;

/// What a hybrid caller knows of a node.
pub struct Signature {
    usage: Usage,
    /// Its causality type.
    causality: Summary,
    /// See [`continuity`]. Only what runs between events has one.
    variations: Option<Summary>,
}

#[derive(Clone, Copy)]
enum Usage {
    Hybrid,
    /// A `fun` whose equations become the caller's.
    Function,
    Primitive(Builtin),
    /// It runs at events, as discrete code.
    Stepped {
        /// If it is a `fun`, what keeps it from being a [`Usage::Function`].
        why: &'static str,
        /// A step has no effect and checks nothing, so that it can be tried and undone.
        is_pure: bool,
    },
    /// It cannot be called, for this reason.
    Unfit(&'static str),
}

/// Checks the hybrid nodes, once the others are analysed, and adds their signatures to `analysis`.
pub fn analyse(
    program: &Program,
    sources: &Sources,
    analysis: &mut Analysis,
    diagnostics: &mut Vec<Diagnostic>,
) -> Signatures {
    let mut signatures = Signatures::new();
    if !program.nodes.iter().any(Node::is_hybrid) {
        return signatures;
    }
    let mut errors = Vec::new();
    for (id, node) in program.nodes.iter_enumerated() {
        let (context, usage) = (Context { program, node, sources }, usage(program, node, &signatures));
        let mut variations = None;
        if let (Some(body), Usage::Hybrid | Usage::Function, false) = (node.body(), usage, node.broken) {
            let contexts = Contexts::new(program, node, body);
            let mut found = Variations::new(context, &contexts, &signatures);
            if node.is_hybrid() {
                let misplaced = kinds::check(context, &contexts, &signatures);
                // What is in the wrong place would cause the other errors too.
                if misplaced.is_empty() {
                    errors.extend(initialisation::check(context, &contexts));
                    match causality::check(context, &contexts, &signatures) {
                        Ok(summary) => analysis.causality[id] = summary,
                        Err(cycles) => errors.extend(cycles),
                    }
                }
                let jumps = found.refuse_jumps(context);
                errors.extend(if misplaced.is_empty() { jumps } else { misplaced });
            }
            variations = Some(found.summary(context));
        }
        let causality = match usage {
            Usage::Hybrid | Usage::Function | Usage::Stepped { is_pure: true, .. } => analysis.causality[id].clone(),
            _ => Summary::atomic(node.inputs.len(), node.outputs.len()),
        };
        signatures.push(Signature { usage, causality, variations });
    }
    // The instances of a parametric node repeat the errors of its template.
    let mut seen = rustc_hash::FxHashSet::default();
    diagnostics.extend(errors.into_iter().filter(|error| seen.insert((error.code, error.span()))));
    signatures
}

fn usage(program: &Program, node: &Node, signatures: &Signatures) -> Usage {
    let is_opaque = |ty| scalar::is_opaque(&program.catalog, ty);
    let ports = || node.inputs.iter().chain(&node.outputs);
    let mut callees = node.calls.iter().filter_map(|call| Some(signatures[call.callee.node()?].usage));
    let stepped =
        |why| Usage::Stepped { why: if node.hybrid.kind == Kind::Combinational { why } else { "" }, is_pure: false };
    match node.implementation {
        _ if node.is_hybrid() => Usage::Hybrid,
        Implementation::Builtin(builtin) if scalar::is_function(builtin) => Usage::Primitive(builtin),
        Implementation::Builtin(_) => Usage::Unfit("has an effect"),
        _ if ports().any(|&port| is_opaque(&node.variables[port].ty)) => {
            Usage::Unfit("has a string or an abstract value for a port")
        }
        _ if ports().any(|&port| node.clocks.variables.get(port).is_some_and(|clock| !clock.is_empty())) => {
            Usage::Unfit("has a port on a clock")
        }
        _ if node.body().is_none() => stepped("is external"),
        _ if node.contract.is_some() => stepped("has a contract"),
        _ if !callees
            .clone()
            .all(|it| matches!(it, Usage::Function | Usage::Primitive(_) | Usage::Stepped { is_pure: true, .. })) =>
        {
            stepped("calls something that is not a pure function")
        }
        _ if node.hybrid.kind == Kind::Discrete => Usage::Stepped { why: "", is_pure: true },
        _ if callees.any(|it| matches!(it, Usage::Stepped { .. })) => stepped("calls a `node`"),
        _ if node.exprs.iter().any(|expr| is_opaque(&expr.ty)) => stepped("handles strings or abstract values"),
        _ => Usage::Function,
    }
}

/// Each edge goes from a vertex to one that it depends on.
fn link(graph: &mut Graph, edges: impl IntoIterator<Item = (NodeIndex, NodeIndex)>) {
    for (vertex, source) in edges {
        graph.add_edge(vertex, source, ());
    }
}

/// Copies a callee's summary into its caller's graph, and gives what each of its outputs depends on.
/// `extra` are inputs that the summary has after the callee's own.
fn through_call(
    graph: &mut Graph,
    id: CallId,
    call: &Call,
    arguments: &[NodeIndex],
    summary: &Summary,
    extra: &[NodeIndex],
) -> Vec<Option<NodeIndex>> {
    let mut join = |sources: &[NodeIndex]| {
        let vertex = graph.add_node(Vertex::Through(id));
        link(graph, sources.iter().map(|&source| (vertex, source)));
        vertex
    };
    let mut inputs: Vec<NodeIndex> = match &call.iteration {
        None => arguments.iter().map(|&argument| join(&[argument])).collect(),
        Some(iteration) => (0..iteration.inputs(arguments.len()))
            .map(|rank| match iteration.feed(rank, arguments.len()) {
                Feed::Whole(argument) | Feed::Element(argument) => join(&[arguments[argument]]),
                Feed::Index(_) => join(&[]),
                Feed::Accumulator => join(&arguments[arguments.len() - 1..]),
            })
            .collect(),
    };
    let results = summary.instantiate([&inputs, extra].concat(), &mut join);
    if !call.iteration.as_ref().is_some_and(|iteration| iteration.kind.accumulates()) {
        return results;
    }
    // The first element gets the accumulator from the caller, and each other from the element before.
    let accumulator: Vec<_> = inputs.pop().into_iter().chain(results[call.outputs.len() - 1]).collect();
    inputs.push(join(&accumulator));
    summary.instantiate([&inputs, extra].concat(), join)
}

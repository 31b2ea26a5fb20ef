//! Checks that nothing jumps between events.
//!
//! The paper's theorem assumes that the operators are continuous. Comparisons and roundings are not,
//! so between events they may apply only to values that are constant there. A second graph says what
//! *varies* with what: a continuous state varies with time, and what is computed from it between
//! events varies with it. Its summary has time as one more input and, as one more output, all that the
//! node compares or rounds. So a `fun` that compares its argument is refused only for one that varies.

use petgraph::graph::NodeIndex;
use petgraph::visit::{Dfs, Reversed};

use super::causality::vertices;
use super::context::{Contexts, When};
use super::plan::Definition;
use super::{Signatures, Usage, link, through_call};
use crate::base::{Binary, Callee, Diagnostic, Span, Type};
use crate::front::heptagon::analysis::Context;
use crate::front::heptagon::analysis::dependencies::{Graph, Vertex, expr_vertex, variable_vertex};
use crate::front::heptagon::analysis::summary::Summary;
use crate::front::heptagon::typed::{CallId, ExprId, ExprKind};
use crate::kernel::hybrid::scalar;

/// Something that would jump if its vertex varied.
struct Jump {
    vertex: NodeIndex,
    span: Span,
    label: String,
}

pub struct Variations {
    graph: Graph,
    time: NodeIndex,
    jumps: Vec<Jump>,
}

fn compares(operator: Binary) -> bool {
    operator.result_type() == Type::Bool
}

impl Variations {
    pub fn new(context: Context, contexts: &Contexts, signatures: &Signatures) -> Variations {
        let Context { node, program, .. } = context;
        let mut graph = vertices(node);
        let mut found = Variations { time: graph.add_node(Vertex::Memory), graph, jumps: Vec::new() };
        let has_floats = |expr: &ExprId| scalar::holds_floats(&program.catalog, &node.exprs[*expr].ty);
        for (id, expr) in node.exprs.iter_enumerated() {
            if !contexts.readings[id].is_some_and(|reading| reading.when == When::Always) {
                continue;
            }
            let vertex = expr_vertex(node, id);
            for operand in expr.kind.operands().into_iter().filter(has_floats) {
                found.graph.add_edge(vertex, expr_vertex(node, operand), ());
            }
            match expr.kind {
                ExprKind::Variable(variable) => {
                    found.graph.add_edge(
                        vertex,
                        variable_vertex(contexts.plan.last_of(variable).unwrap_or(variable)),
                        (),
                    );
                }
                ExprKind::Binary(operator, left, _) if compares(operator) && has_floats(&left) => {
                    found.jumps.push(Jump { vertex, span: expr.span, label: "this compares".into() });
                }
                _ => {}
            }
        }
        for (place, variable, definition, _) in contexts.plan.definitions() {
            if let (Definition::Value(value), When::Always) = (definition, contexts.places[place])
                && has_floats(&value)
            {
                found.graph.add_edge(variable_vertex(variable), expr_vertex(node, value), ());
            }
        }
        for &state in contexts.plan.derivatives.keys() {
            found.graph.add_edge(variable_vertex(state), found.time, ());
        }
        for call in node.calls.indices().filter(|&call| contexts.places[contexts.plan.calls[call]] == When::Always) {
            found.call(context, call, signatures);
        }
        found
    }

    fn call(&mut self, context: Context, id: CallId, signatures: &Signatures) {
        let (node, call) = (context.node, &context.node.calls[id]);
        let whole = self.graph.add_node(Vertex::Call(id));
        let steady = self.graph.add_node(Vertex::Memory);
        let vertex = |&argument: &ExprId| match scalar::holds_floats(&context.program.catalog, &node.exprs[argument].ty)
        {
            true => expr_vertex(node, argument),
            false => steady,
        };
        let arguments: Vec<NodeIndex> = call.arguments.iter().map(vertex).collect();
        link(&mut self.graph, arguments.iter().map(|&argument| (whole, argument)));
        // The outputs, and then what would jump.
        let mut results = match call.callee {
            Callee::Binary(operator) if compares(operator) => vec![None, Some(whole)],
            Callee::Binary(_) | Callee::Unary(_) => vec![Some(whole), None],
            Callee::Node(callee) => match (signatures[callee].usage, &signatures[callee].variations) {
                (Usage::Primitive(builtin), _) if scalar::jumps(builtin) => vec![None, Some(whole)],
                (Usage::Primitive(_), _) => vec![Some(whole), None],
                (_, Some(summary)) => through_call(&mut self.graph, id, call, &arguments, summary, &[self.time]),
                (_, None) => Vec::new(),
            },
        };
        if let Some(vertex) = results.pop().flatten() {
            self.jumps.push(Jump {
                vertex,
                span: call.span,
                label: format!("`{}` compares or rounds", context.callee_name(call)),
            });
        }
        let outputs =
            call.outputs.iter().zip(results).filter_map(|(&output, result)| Some((variable_vertex(output), result?)));
        link(&mut self.graph, outputs);
    }

    /// The errors of a hybrid node, whose caller may give it inputs that vary. They are not its caller's too.
    pub fn refuse_jumps(&mut self, context: Context) -> Vec<Diagnostic> {
        let graph = Reversed(&self.graph);
        let mut reached = Dfs::empty(graph);
        let mut errors = Vec::new();
        let inputs = context.node.inputs.iter().map(|&input| (variable_vertex(input), Some(input)));
        let mut cause = vec![None; self.graph.node_count()];
        for (source, input) in [(self.time, None)].into_iter().chain(inputs) {
            reached.move_to(source);
            while let Some(vertex) = reached.next(graph) {
                cause[vertex.index()] = Some(input);
            }
        }
        for Jump { vertex, span, label } in self.jumps.drain(..) {
            let Some(input) = cause[vertex.index()] else { continue };
            let error = Diagnostic::error("hidden-jump", "this could jump between events, where no solver looks")
                .at(span, format!("{label} a value that varies continuously"))
                .help("announce the change with an event, such as `up(x -. limit)` in a transition or a `present`; to saturate, use `Mathlib.min_float` and `max_float`");
            errors.push(match input {
                Some(input) => error
                    .also(context.node.variables[input].span, "a caller may make this vary")
                    .help("if the input is a setting, make it a static parameter, or pass the Boolean instead"),
                None => error,
            });
        }
        errors
    }

    pub fn summary(mut self, context: Context) -> Summary {
        let jumps = self.graph.add_node(Vertex::Memory);
        link(&mut self.graph, self.jumps.iter().map(|jump| (jumps, jump.vertex)));
        let ports =
            |ports: &[_], extra| ports.iter().map(|&port| variable_vertex(port)).chain([extra]).collect::<Vec<_>>();
        Summary::of(&self.graph, &ports(&context.node.inputs, self.time), &ports(&context.node.outputs, jumps))
    }
}

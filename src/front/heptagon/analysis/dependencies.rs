//! The graph of a node's instantaneous dependencies, and its cycles.
//!
//! It holds every dependency of the equations that the node is compiled to: on clocks, on the
//! choice of a branch, and on reset conditions. A shared variable is one vertex for all branches.

use std::collections::VecDeque;

use index_vec::IndexSlice;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::summary::Summary;
use super::{Context, variable_read};
use crate::base::{NodeId, Span, deeper};
use crate::front::heptagon::typed::{
    AutomatonId, Block, Call, CallId, Clock, Equation, EquationKind, ExprId, Node, VarId,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vertex {
    Variable(VarId),
    Expr(ExprId),
    /// All the arguments of a call.
    Call(CallId),
    /// Part of a callee's summary.
    Through(CallId),
    /// Which branch of the switch runs.
    Switch(Span),
    /// Which state an automaton starts the instant in.
    Memory,
    /// Which state of the automaton runs.
    Active(Span),
    /// Whether the memories in the `reset` restart.
    Reset(Span),
    /// Every read of a located variable is over.
    Release(VarId),
}

/// An edge goes from a vertex to one that it depends on. Variables come first, then expressions.
pub type Graph = DiGraph<Vertex, ()>;

pub fn variable_vertex(variable: VarId) -> NodeIndex {
    NodeIndex::new(variable.index())
}

pub fn expr_vertex(node: &Node, expr: ExprId) -> NodeIndex {
    NodeIndex::new(node.variables.len() + expr.index())
}

pub fn build(context: Context, summaries: &IndexSlice<NodeId, [Summary]>) -> Graph {
    let node = context.node;
    let mut builder = Builder { context, summaries, graph: Graph::new() };
    for vertex in node.variables.indices().map(Vertex::Variable).chain(node.exprs.indices().map(Vertex::Expr)) {
        builder.graph.add_node(vertex);
    }
    for (variable, clock) in node.clocks.variables.iter_enumerated() {
        builder.depend(variable_vertex(variable), sampler(clock));
    }
    for (id, expr) in node.exprs.iter_enumerated() {
        let read = variable_read(&expr.kind);
        let operands = expr.kind.operands().into_iter().map(|operand| expr_vertex(node, operand));
        builder.depend(expr_vertex(node, id), operands.chain(read.map(variable_vertex)));
    }
    for block in node.body().into_iter().chain(node.contract.as_ref().map(|contract| &contract.block)) {
        builder.block(block, Around::default());
    }
    builder.graph
}

/// The last variable of a clock, which depends on the others through its own.
fn sampler(clock: &Clock) -> Option<NodeIndex> {
    clock.last().map(|sample| variable_vertex(sample.variable))
}

/// The innermost control structures around an equation. Each depends on the outer ones.
#[derive(Clone, Copy, Default)]
struct Around {
    branch: Option<NodeIndex>,
    reset: Option<NodeIndex>,
}

struct Builder<'a> {
    context: Context<'a>,
    summaries: &'a IndexSlice<NodeId, [Summary]>,
    graph: Graph,
}

impl Builder<'_> {
    fn depend(&mut self, vertex: NodeIndex, sources: impl IntoIterator<Item = NodeIndex>) {
        for source in sources {
            self.graph.add_edge(vertex, source, ());
        }
    }

    fn add(&mut self, vertex: Vertex, sources: impl IntoIterator<Item = NodeIndex>) -> NodeIndex {
        let vertex = self.graph.add_node(vertex);
        self.depend(vertex, sources);
        vertex
    }

    fn block(&mut self, block: &Block, around: Around) {
        block.equations.iter().for_each(|equation| deeper(|| self.equation(equation, around)));
    }

    fn equation(&mut self, equation: &Equation, around: Around) {
        let node = self.context.node;
        let expr = |expr: ExprId| Some(expr_vertex(node, expr));
        let mut define = |variable: VarId, sources: &[Option<NodeIndex>]| {
            self.depend(variable_vertex(variable), sources.iter().flatten().copied().chain(around.branch));
        };
        match &equation.kind {
            &EquationKind::Define { variable, value, .. } => define(variable, &[expr(value)]),
            &EquationKind::Delay { variable, first, .. } => define(variable, &[first.and_then(expr), around.reset]),
            &EquationKind::Arrow { variable, first, rest } => {
                define(variable, &[expr(first), expr(rest), around.reset])
            }
            EquationKind::Call(call) => self.call(*call, around),
            EquationKind::Switch { condition, branches, .. } => {
                let sources = around.branch.into_iter().chain([variable_vertex(*condition)]);
                let branch = Some(self.add(Vertex::Switch(equation.span), sources));
                branches.iter().for_each(|block| self.block(block, Around { branch, ..around }));
            }
            EquationKind::Automaton(automaton) => self.automaton(*automaton, equation.span, around),
            EquationKind::Reset { body, condition } => {
                let sources = around.reset.into_iter().chain([variable_vertex(*condition)]);
                let reset = Some(self.add(Vertex::Reset(equation.span), sources));
                self.block(body, Around { reset, ..around });
            }
            EquationKind::Block(block) => self.block(block, around),
        }
    }

    fn automaton(&mut self, id: AutomatonId, span: Span, around: Around) {
        let node = self.context.node;
        let automaton = &node.automata[id];
        let outside = [around.branch, around.reset, sampler(&node.clocks.automata[id])];
        let memory = self.add(Vertex::Memory, outside.into_iter().flatten());
        let active = self.add(Vertex::Active(span), [memory]);
        for state in &automaton.states {
            for parameter in &state.parameters {
                self.depend(variable_vertex(parameter.before), [memory]);
                self.depend(variable_vertex(parameter.current), [active]);
            }
            self.block(&state.guards, Around { branch: Some(memory), ..around });
            for transition in &state.strong {
                self.depend(active, [expr_vertex(node, transition.condition)]);
                for (parameter, &value) in
                    automaton.states[transition.target].parameters.iter().zip(&transition.arguments)
                {
                    self.depend(variable_vertex(parameter.current), [expr_vertex(node, value)]);
                }
            }
            self.block(&state.body, Around { branch: Some(active), ..around });
        }
    }

    fn call(&mut self, id: CallId, around: Around) {
        let Context { node, program, .. } = self.context;
        let call = &node.calls[id];
        let arguments: Vec<NodeIndex> = call.arguments.iter().map(|&argument| expr_vertex(node, argument)).collect();
        let whole = self.add(Vertex::Call(id), arguments.iter().copied());
        let callee = call.callee.node();
        let results = match callee {
            Some(callee) if is_transparent(call, &program.nodes[callee]) => {
                let summaries = self.summaries;
                let inputs = arguments.iter().map(|&argument| self.add(Vertex::Through(id), [argument])).collect();
                summaries[callee].instantiate(inputs, |sources| self.add(Vertex::Through(id), sources.iter().copied()))
            }
            _ => vec![Some(whole); call.outputs.len()],
        };
        let reset = around.reset.filter(|_| callee.is_some_and(|callee| program.nodes[callee].stateful));
        for (&output, result) in call.outputs.iter().zip(results) {
            let sources = [result, around.branch, reset, sampler(&node.clocks.calls[id])];
            self.depend(variable_vertex(output), sources.into_iter().flatten());
        }
    }
}

/// A callee that is known by its contract is atomic: the contract must not vouch for its own inputs.
fn is_transparent(call: &Call, callee: &Node) -> bool {
    callee.broken || call.iteration.is_none() && callee.body().is_some() && (call.inlined || callee.contract.is_none())
}

/// A shortest cycle in each knot of the graph, from its vertex of least `rank`.
/// A knot in which no vertex has a rank is left out.
pub fn cycles<R: Ord>(graph: &Graph, rank: impl Fn(Vertex) -> Option<R>) -> Vec<Vec<Vertex>> {
    let components = kosaraju_scc(graph);
    let mut component_of = vec![0; graph.node_count()];
    for (index, component) in components.iter().enumerate() {
        component.iter().for_each(|vertex| component_of[vertex.index()] = index);
    }
    let cycle = |(index, component): (usize, &Vec<NodeIndex>)| {
        let (_, start) = component.iter().filter_map(|&vertex| Some((rank(graph[vertex])?, vertex))).min()?;
        let mut parents = FxHashMap::default();
        let mut pending = VecDeque::from([start]);
        while !parents.contains_key(&start) {
            let vertex = pending.pop_front()?;
            for next in graph.neighbors(vertex).filter(|next| component_of[next.index()] == index) {
                parents.entry(next).or_insert_with(|| {
                    pending.push_back(next);
                    vertex
                });
            }
        }
        let backwards =
            std::iter::successors(Some(parents[&start]), |&vertex| (vertex != start).then(|| parents[&vertex]));
        let mut cycle: Vec<Vertex> = backwards.map(|vertex| graph[vertex]).collect();
        cycle.reverse();
        Some(cycle)
    };
    let knotted = |component: &[NodeIndex]| component.len() > 1 || graph.contains_edge(component[0], component[0]);
    components.iter().enumerate().filter(|(_, component)| knotted(component)).filter_map(cycle).collect()
}

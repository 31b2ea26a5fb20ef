//! The graph along which an undefined value can flow, from a `pre` or a `last` to where it matters.

use index_vec::{IndexSlice, IndexVec, index_vec};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::base::{NodeId, Span, deeper};
use crate::front::heptagon::analysis::Context;
use crate::front::heptagon::analysis::dependencies::variable_vertex;
use crate::front::heptagon::analysis::summary::Summary;
use crate::front::heptagon::typed::{
    Automaton, Block, CallId, Equation, EquationKind, ExprId, ExprKind, VarId, VariableKind,
};

/// An edge goes from a vertex to one that it reads. Variables come first.
pub type Graph = DiGraph<(), Flow>;

#[derive(Clone, Copy)]
pub struct Flow {
    pub kind: FlowKind,
    /// How many branches, resets and samplings are around the reader.
    pub depth: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FlowKind {
    Direct,
    /// Into the right of `->`, which does not read the first value.
    Guarded,
    /// From `x` to `last x`, an instant later.
    Delayed,
}

/// A value that is undefined at the first instant.
pub struct Source {
    pub vertex: NodeIndex,
    pub span: Span,
    pub cause: Cause,
    /// Of its delay.
    pub depth: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Pre,
    /// A read of `last x`, for this `x`.
    Last(VarId),
    /// A branch that leaves this variable to keep its last value.
    Kept(VarId),
}

/// A place that needs a defined value.
pub struct Sink {
    pub vertex: NodeIndex,
    pub span: Span,
    pub need: Need,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Output(VarId),
    Delay,
    Condition,
    StateArgument,
    Argument(CallId),
    /// An argument of a call that has an effect.
    Effect(CallId),
}

pub struct Flows {
    pub graph: Graph,
    pub sources: Vec<Source>,
    pub sinks: Vec<Sink>,
}

/// `summaries` have one more output than their nodes, for what a node needs defined within itself.
pub fn build(context: Context, summaries: &IndexSlice<NodeId, [Summary]>) -> Flows {
    let node = context.node;
    let mut builder = Builder {
        context,
        summaries,
        flows: Flows { graph: Graph::new(), sources: Vec::new(), sinks: Vec::new() },
        depth: 0,
        unset: index_vec![None; node.variables.len()],
        past_first_instant: 0,
        kept_at_first: index_vec![0; node.variables.len()],
    };
    for _ in &node.variables {
        builder.flows.graph.add_node(());
    }
    for &output in &node.outputs {
        builder.sink(variable_vertex(output), node.variables[output].span, Need::Output(output));
    }
    if let Some(body) = node.body() {
        builder.block(body);
    }
    if let Some(contract) = &node.contract {
        builder.block(&contract.block);
        for condition in contract.clauses() {
            builder.need(condition, 0, Need::Condition);
        }
    }
    builder.flows
}

struct Builder<'a> {
    context: Context<'a>,
    summaries: &'a IndexSlice<NodeId, [Summary]>,
    flows: Flows,
    /// How many branches and resets are around the current equation.
    depth: usize,
    /// For each `last x` with no initial value: `x`, and the depth of its block.
    unset: IndexVec<VarId, Option<(VarId, usize)>>,
    /// The current equation never runs at the first instant of a block that is less deep than this.
    past_first_instant: usize,
    /// For each variable, how many enclosing automata have an initial state that does not define it.
    kept_at_first: IndexVec<VarId, u32>,
}

impl Builder<'_> {
    fn block(&mut self, block: &Block) {
        for equation in &block.equations {
            if let EquationKind::Delay { variable, first: None, .. } = equation.kind
                && let VariableKind::Last(of) = self.context.node.variables[variable].kind
            {
                self.unset[variable] = Some((of, self.depth));
            }
        }
        block.equations.iter().for_each(|equation| deeper(|| self.equation(equation)));
    }

    fn nested(&mut self, walk: impl FnOnce(&mut Self)) {
        self.depth += 1;
        walk(self);
        self.depth -= 1;
    }

    fn samplings(&self, variable: VarId) -> usize {
        self.context.node.clocks.variables[variable].len()
    }

    fn flow(&self, kind: FlowKind, samplings: usize) -> Flow {
        Flow { kind, depth: self.depth + samplings }
    }

    fn equation(&mut self, equation: &Equation) {
        let node = self.context.node;
        match &equation.kind {
            &EquationKind::Define { variable, value, .. } => {
                match (kept(self.context, equation), self.context.as_variable(value)) {
                    (Some(_), Some(last)) => {
                        let flow = self.flow(FlowKind::Direct, self.samplings(variable));
                        self.read_variable(variable_vertex(variable), last, flow, equation.span, Cause::Kept);
                    }
                    _ => self.define(variable, value, FlowKind::Direct),
                }
            }
            &EquationKind::Delay { variable, first, next } => {
                first.into_iter().for_each(|first| self.define(variable, first, FlowKind::Direct));
                if matches!(node.variables[variable].kind, VariableKind::Last(_)) {
                    return self.define(variable, next, FlowKind::Delayed);
                }
                self.need(next, self.samplings(variable), Need::Delay);
                if first.is_none() {
                    let (vertex, depth) = (variable_vertex(variable), self.depth + self.samplings(variable));
                    self.flows.sources.push(Source { vertex, span: equation.span, cause: Cause::Pre, depth });
                }
            }
            &EquationKind::Arrow { variable, first, rest } => {
                self.define(variable, first, FlowKind::Direct);
                self.define(variable, rest, FlowKind::Guarded);
            }
            EquationKind::Call(call) => self.call(*call),
            EquationKind::Switch { condition, branches, .. } => {
                self.need_variable(*condition, equation.span);
                self.nested(|this| branches.iter().for_each(|branch| this.block(branch)));
            }
            EquationKind::Automaton(automaton) => self.nested(|this| this.automaton(&node.automata[*automaton])),
            EquationKind::Reset { body, condition } => {
                self.need_variable(*condition, equation.span);
                self.nested(|this| this.block(body));
            }
            EquationKind::Block(block) => self.block(block),
        }
    }

    /// Unless a strong transition leaves it, the initial state is the only one to run at first.
    fn automaton(&mut self, automaton: &Automaton) {
        let initial = &automaton.states[0];
        let kept: Vec<VarId> =
            initial.body.equations.iter().filter_map(|equation| kept(self.context, equation)).collect();
        let outer = self.past_first_instant;
        kept.iter().for_each(|&variable| self.kept_at_first[variable] += 1);
        for state in &automaton.states {
            for (block, transitions) in [(&state.guards, &state.strong), (&state.body, &state.weak)] {
                self.block(block);
                for transition in transitions {
                    self.need(transition.condition, 0, Need::Condition);
                    transition.arguments.iter().for_each(|&argument| self.need(argument, 0, Need::StateArgument));
                }
            }
            if initial.strong.is_empty() {
                self.past_first_instant = self.depth;
            }
        }
        kept.iter().for_each(|&variable| self.kept_at_first[variable] -= 1);
        self.past_first_instant = outer;
    }

    fn call(&mut self, id: CallId) {
        let Context { node, program, .. } = self.context;
        let call = &node.calls[id];
        let flow = self.flow(FlowKind::Direct, node.clocks.calls[id].len());
        let arguments: Vec<NodeIndex> = call.arguments.iter().map(|&argument| self.value(argument, flow)).collect();
        let mut results = match call.callee.node().map(|callee| (&program.nodes[callee], &self.summaries[callee])) {
            Some((callee, _)) if callee.broken => Vec::new(),
            Some((callee, summary)) if call.inlined && call.iteration.is_none() && callee.body().is_some() => {
                summary.instantiate(arguments, |sources| self.join(sources, flow))
            }
            callee => {
                let all = self.join(&arguments, flow);
                if callee.is_some_and(|(callee, _)| callee.is_unsafe) {
                    self.sink(all, call.span, Need::Effect(id));
                }
                let stateful = callee.is_some_and(|(callee, _)| callee.stateful);
                let mut results = vec![Some(all).filter(|_| !stateful); call.outputs.len()];
                results.push(Some(all).filter(|_| stateful));
                results
            }
        };
        if let Some(needed) = results.pop().flatten() {
            self.sink(needed, call.span, Need::Argument(id));
        }
        for (&output, result) in call.outputs.iter().zip(results) {
            self.flows.graph.extend_with_edges(result.map(|result| (variable_vertex(output), result, flow)));
        }
    }

    fn join(&mut self, sources: &[NodeIndex], flow: Flow) -> NodeIndex {
        let join = self.flows.graph.add_node(());
        self.flows.graph.extend_with_edges(sources.iter().map(|&source| (join, source, flow)));
        join
    }

    fn sink(&mut self, vertex: NodeIndex, span: Span, need: Need) {
        self.flows.sinks.push(Sink { vertex, span, need });
    }

    fn need(&mut self, expr: ExprId, samplings: usize, need: Need) {
        let vertex = self.value(expr, self.flow(FlowKind::Direct, samplings));
        self.sink(vertex, self.context.node.exprs[expr].span, need);
    }

    fn need_variable(&mut self, condition: VarId, span: Span) {
        let vertex = self.flows.graph.add_node(());
        self.read_variable(vertex, condition, self.flow(FlowKind::Direct, 0), span, Cause::Last);
        self.sink(vertex, span, Need::Condition);
    }

    fn define(&mut self, variable: VarId, value: ExprId, kind: FlowKind) {
        self.read(variable_vertex(variable), value, self.flow(kind, self.samplings(variable)));
    }

    fn value(&mut self, expr: ExprId, flow: Flow) -> NodeIndex {
        let vertex = self.flows.graph.add_node(());
        self.read(vertex, expr, flow);
        vertex
    }

    fn read(&mut self, reader: NodeIndex, expr: ExprId, flow: Flow) {
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            let expr = &self.context.node.exprs[expr];
            if let Some(variable) = crate::front::heptagon::analysis::variable_read(&expr.kind) {
                self.read_variable(reader, variable, flow, expr.span, Cause::Last);
            }
            pending.extend(expr.kind.operands());
        }
    }

    /// Whether `last x` is defined depends on where it is read, so each read is a source of its own.
    fn read_variable(&mut self, reader: NodeIndex, variable: VarId, flow: Flow, span: Span, cause: fn(VarId) -> Cause) {
        self.flows.graph.add_edge(reader, variable_vertex(variable), flow);
        if let Some((of, depth)) = self.unset[variable]
            && (depth >= self.past_first_instant || self.kept_at_first[of] > 0)
        {
            let vertex = self.flows.graph.add_node(());
            self.flows.graph.add_edge(reader, vertex, flow);
            self.flows.sources.push(Source { vertex, span, cause: cause(of), depth: depth + self.samplings(variable) });
        }
    }
}

/// The `x` of an `x = last x` that the user did not write, and whose two sides so have one place.
fn kept(context: Context, equation: &Equation) -> Option<VarId> {
    let EquationKind::Define { variable, value, .. } = equation.kind else { return None };
    let value = &context.node.exprs[value];
    let ExprKind::Variable(read) = value.kind else { return None };
    (value.span == equation.span && context.node.variables[read].kind == VariableKind::Last(variable))
        .then_some(variable)
}

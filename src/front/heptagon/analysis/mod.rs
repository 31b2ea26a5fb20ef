//! The static analyses of the typed tree. Each sees one node at a time, and its callees' signatures.

pub(super) mod causality;
mod clocks;
pub(super) mod defaults;
pub(super) mod dependencies;
mod initialisation;
mod locations;
mod signature;
pub(super) mod summary;

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use self::summary::Summary;
use crate::base::{Callee, Diagnostic, NodeId, Sources};
use crate::front::Checks;
use crate::front::heptagon::typed::{Block, Call, Equation, EquationKind, ExprId, ExprKind, Node, Program, VarId};

/// What is known of the nodes analysed so far.
#[derive(Default)]
pub struct Analysis {
    /// Errors and warnings, in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    clocks: clocks::Interfaces,
    pub(super) causality: IndexVec<NodeId, Summary>,
    initialisation: IndexVec<NodeId, Summary>,
}

/// Checks every node that is not broken, and fills in its clocks.
pub fn analyse(program: &mut Program, sources: &Sources, checks: Checks) -> Analysis {
    let mut analysis = Analysis::default();
    for id in program.nodes.indices() {
        let outputs = program.nodes[id].outputs.len();
        analysis.clocks.push(None);
        analysis.causality.push(Summary::independent(outputs));
        analysis.initialisation.push(Summary::independent(outputs + 1));
        if program.nodes[id].is_hybrid() {
            program.nodes[id].clocks = clocks::unsampled(&program.nodes[id]);
        } else if !program.nodes[id].broken {
            analysis.infer_clocks(program, sources, id);
            analysis.check(Context { program, node: &program.nodes[id], sources }, id, checks);
        }
    }
    // The instances of a parametric node repeat the errors of its template.
    let mut seen = FxHashSet::default();
    analysis.diagnostics.retain(|diagnostic| seen.insert((diagnostic.code, diagnostic.span())));
    analysis.diagnostics.sort_by_key(Diagnostic::span);
    analysis
}

impl Analysis {
    /// The type, clocks and dependencies of each node of the root module.
    pub fn signatures(&self, program: &Program, sources: &Sources) -> String {
        let written = |node: &Node| node.template.is_some() || node.name.statics.is_empty();
        let mut nodes: Vec<_> = (program.nodes.iter_enumerated())
            .filter(|(_, node)| node.name.module == program.catalog.root() && !node.broken && written(node))
            .collect();
        nodes.sort_by_key(|(_, node)| node.span);
        nodes
            .into_iter()
            .map(|(id, node)| signature::print(Context { program, node, sources }, &self.causality[id]))
            .collect()
    }

    fn infer_clocks(&mut self, program: &mut Program, sources: &Sources, id: NodeId) {
        clocks::name_sampling_arguments(&mut program.nodes[id], &self.clocks);
        let context = Context { program, node: &program.nodes[id], sources };
        let mut inferred = clocks::infer(context, &self.clocks);
        if let Some(textual) = clocks::with_callees_as_text(context, &self.clocks, inferred.as_ref().ok()) {
            inferred = Ok(textual.clocks.clone());
            program.nodes[id] = textual;
        }
        let node = &mut program.nodes[id];
        match inferred {
            Ok(clocks) => {
                node.clocks = clocks;
                self.clocks[id] = Some(clocks::Interface::of(node));
            }
            Err(errors) => {
                node.clocks = clocks::unsampled(node);
                self.diagnostics.extend(errors);
            }
        }
    }

    fn check(&mut self, context: Context, id: NodeId, checks: Checks) {
        let graph = dependencies::build(context, &self.causality);
        let cycles = if checks.causality { causality::check(context, &graph) } else { Vec::new() };
        if cycles.is_empty() {
            self.causality[id] = causality::summary(context.node, &graph);
        }
        self.diagnostics.extend(defaults::check(context, &graph));
        self.diagnostics.extend(locations::check(context, (checks.causality && cycles.is_empty()).then_some(graph)));
        self.diagnostics.extend(cycles);
        if checks.initialisation {
            let (diagnostics, summary) = initialisation::check(context, &self.initialisation);
            self.diagnostics.extend(diagnostics);
            self.initialisation[id] = summary;
        }
    }
}

/// The node under analysis.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub program: &'a Program,
    pub node: &'a Node,
    pub sources: &'a Sources,
}

impl Context<'_> {
    /// The user's name for a variable, or the expression that a temporary stands for.
    pub fn name(self, variable: VarId) -> String {
        (self.node.variable_name(variable)).unwrap_or_else(|| self.sources.excerpt(self.node.variables[variable].span))
    }

    pub fn callee_name(self, call: &Call) -> String {
        match call.callee {
            Callee::Node(callee) => self.program.nodes[callee].name.name.to_string(),
            Callee::Unary(operator) => operator.symbol().into(),
            Callee::Binary(operator) => operator.symbol().into(),
        }
    }

    fn as_variable(self, expr: ExprId) -> Option<VarId> {
        match self.node.exprs[expr].kind {
            ExprKind::Variable(variable) => Some(variable),
            _ => None,
        }
    }
}

/// Which of the callee's `inputs` receives an argument. The values that `printf` formats have none.
fn input_rank(call: &Call, argument: usize, inputs: usize) -> Option<usize> {
    let accumulates = call.iteration.as_ref().is_some_and(|iteration| iteration.kind.accumulates());
    if accumulates && argument + 1 == call.arguments.len() { inputs.checked_sub(1) } else { Some(argument) }
        .filter(|&rank| rank < inputs)
}

/// Every block of the node, in no particular order.
fn blocks(node: &Node) -> impl Iterator<Item = &Block> {
    let states = node.automata.iter().flat_map(|automaton| &automaton.states);
    let mut pending: Vec<&Block> = states.flat_map(|state| [&state.guards, &state.body]).collect();
    pending.extend(node.body().into_iter().chain(node.contract.as_ref().map(|contract| &contract.block)));
    std::iter::from_fn(move || {
        let block = pending.pop()?;
        for equation in &block.equations {
            match &equation.kind {
                EquationKind::Switch { branches, .. } => pending.extend(branches),
                EquationKind::Reset { body, .. } | EquationKind::Block(body) => pending.push(body),
                _ => {}
            }
        }
        Some(block)
    })
}

/// The variable that an expression reads besides its operands.
pub(super) fn variable_read(expr: &ExprKind) -> Option<VarId> {
    match expr {
        ExprKind::Variable(variable) | ExprKind::Merge(variable, _) => Some(*variable),
        ExprKind::When(_, sample) => Some(sample.variable),
        _ => None,
    }
}

/// The variables that an equation defines, unless it is a control structure.
fn defined<'a>(node: &'a Node, equation: &'a Equation) -> &'a [VarId] {
    match &equation.kind {
        EquationKind::Define { variable, .. }
        | EquationKind::Delay { variable, .. }
        | EquationKind::Arrow { variable, .. } => std::slice::from_ref(variable),
        EquationKind::Call(call) => &node.calls[*call].outputs,
        _ => &[],
    }
}

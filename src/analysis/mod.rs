//! The static analyses of the typed tree. Each sees one node at a time, and its callees' signatures.

mod clocks;

use rustc_hash::FxHashSet;

use crate::base::{Callee, Diagnostic, Sources};
use crate::typed::{Block, Call, EquationKind, ExprId, ExprKind, Node, Program, VarId};

/// The analyses that a user may turn off.
#[derive(Clone, Copy, Debug)]
pub struct Checks {
    pub causality: bool,
    pub initialisation: bool,
}

pub struct Analysis {
    pub diagnostics: Vec<Diagnostic>,
    /// What `bzrc check --signatures` prints.
    pub signatures: String,
}

/// Checks every node that is not broken, and fills in its clocks.
pub fn analyse(program: &mut Program, sources: &Sources, _checks: Checks) -> Analysis {
    let mut diagnostics = Vec::new();
    let mut interfaces = clocks::Interfaces::new();
    for id in program.nodes.indices() {
        if program.nodes[id].broken {
            interfaces.push(None);
            continue;
        }
        clocks::name_sampling_arguments(&mut program.nodes[id], &interfaces);
        let inferred = clocks::infer(Context { program, node: &program.nodes[id], sources }, &interfaces);
        let node = &mut program.nodes[id];
        let clocked = inferred.is_ok();
        node.clocks = inferred.unwrap_or_else(|errors| {
            diagnostics.extend(errors);
            clocks::unsampled(node)
        });
        interfaces.push(clocked.then(|| clocks::Interface::of(node)));
    }
    // The instances of a parametric node repeat the errors of its template.
    let mut seen = FxHashSet::default();
    diagnostics.retain(|diagnostic: &Diagnostic| seen.insert((diagnostic.code, diagnostic.span())));
    Analysis { diagnostics, signatures: String::new() }
}

/// The node under analysis.
#[derive(Clone, Copy)]
struct Context<'a> {
    program: &'a Program,
    node: &'a Node,
    sources: &'a Sources,
}

impl Context<'_> {
    /// The user's name for a variable, or the expression that a temporary stands for.
    fn name(self, variable: VarId) -> String {
        (self.node.variable_name(variable)).unwrap_or_else(|| self.sources.excerpt(self.node.variables[variable].span))
    }

    fn callee_name(self, call: &Call) -> String {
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

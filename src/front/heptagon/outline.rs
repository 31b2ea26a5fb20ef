//! What `run`, the simulator and the drawings are told of a node.

use super::typed::{self, AutomatonId, Block, EquationKind, Node, Program, VarId, VariableKind};
use crate::base::Sources;
use crate::run::trace::Port;
use crate::run::{Automaton, Call, Location, Outline, Signal, Transition};

pub fn outline(program: &Program, node: &Node, sources: &Sources) -> Outline {
    let signal = |id: VarId| Signal {
        id,
        port: Port { name: node.variable_name(id).unwrap_or_default(), ty: node.variables[id].ty.clone() },
    };
    let signals = |ids: &[VarId]| ids.iter().copied().map(signal).collect();
    let is_declared = |id: &VarId| matches!(node.variables[*id].kind, VariableKind::Declared(_));
    let calls = node.calls.iter().zip(program.call_labels(node)).filter_map(|(call, label)| {
        let callee = call
            .callee
            .node()
            .filter(|&callee| program.nodes[callee].body().is_some() || program.nodes[callee].guest().is_some())?;
        Some(Call { callee, label, iteration: call.iteration.clone(), inlined: call.inlined })
    });
    Outline {
        name: node.name.clone(),
        span: node.span,
        signals: node.variables.indices().filter(is_declared).map(signal).collect(),
        inputs: signals(&node.inputs),
        outputs: signals(&node.outputs),
        controllables: signals(node.contract.as_ref().map_or(&[], |contract| &contract.controllables)),
        has_contract: node.contract.is_some(),
        automata: node.automata.iter().map(|it| automaton(node, it, sources)).collect(),
        outermost: outermost(node.body().into_iter().chain(node.contract.as_ref().map(|contract| &contract.block))),
        calls: calls.collect(),
    }
}

fn outermost<'a>(blocks: impl IntoIterator<Item = &'a Block>) -> Vec<AutomatonId> {
    let within = |equation: &typed::Equation| match &equation.kind {
        EquationKind::Automaton(id) => vec![*id],
        EquationKind::Switch { branches, .. } => outermost(branches.as_slice()),
        EquationKind::Reset { body, .. } | EquationKind::Block(body) => outermost([body]),
        _ => Vec::new(),
    };
    let of_block = |block: &Block| -> Vec<_> {
        block.equations.iter().flat_map(within).chain(outermost(block.handlers().collect::<Vec<_>>())).collect()
    };
    blocks.into_iter().flat_map(of_block).collect()
}

fn automaton(node: &Node, automaton: &typed::Automaton, sources: &Sources) -> Automaton {
    let text = |expr: &typed::ExprId| sources.excerpt(node.exprs[*expr].span);
    let transition = |transition: &typed::Transition| {
        let typed::Transition { target, resets, .. } = *transition;
        let mut label = text(&transition.condition);
        if !transition.arguments.is_empty() {
            let arguments = transition.arguments.iter().map(text).collect();
            label = format!("{label} / {}", applied(&automaton.states[target].name, arguments));
        }
        Transition { target, resets, label }
    };
    let location = |state: &typed::State| {
        let parameters = state.parameters.iter().filter_map(|parameter| node.variable_name(parameter.current));
        Location {
            name: applied(&state.name, parameters.collect()),
            within: outermost([&state.body]),
            strong: state.strong.iter().map(transition).collect(),
            weak: state.weak.iter().map(transition).collect(),
        }
    };
    Automaton { ty: automaton.ty, span: automaton.span, locations: automaton.states.iter().map(location).collect() }
}

fn applied(name: &str, arguments: Vec<String>) -> String {
    if arguments.is_empty() { name.into() } else { format!("{name}({})", arguments.join(", ")) }
}

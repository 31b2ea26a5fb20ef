//! Clocks mention variables only, so whatever samples a port of a call needs a variable.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::Interfaces;
use crate::base::deeper;
use crate::front::heptagon::analysis::blocks;
use crate::front::heptagon::typed::{
    Block, CallId, Equation, EquationKind, Expr, ExprKind, Implementation, Node, VarId, Variable, VariableKind,
};

/// For each variable, the one that stands for it in clocks. In `(c, y) = f(x)`, `y` may be on the
/// clock of the call's first result, which the user knows as `c`.
pub fn clock_names(node: &Node) -> IndexVec<VarId, VarId> {
    let mut names: IndexVec<VarId, VarId> = node.variables.indices().collect();
    let temporary = |variable: VarId| node.variables[variable].kind == VariableKind::Temporary;
    for equation in blocks(node).flat_map(|block| &block.equations) {
        if let EquationKind::Define { variable, value, .. } = equation.kind
            && let ExprKind::Variable(source) = node.exprs[value].kind
            && temporary(source)
            && !temporary(variable)
            && names[source] == source
        {
            names[source] = variable;
        }
    }
    names
}

/// Moves into a temporary each argument that is a clock of its callee and is not a variable.
pub fn name_sampling_arguments(node: &mut Node, interfaces: &Interfaces) {
    let mut definitions: FxHashMap<CallId, Vec<(VarId, Equation)>> = FxHashMap::default();
    for (id, call) in node.calls.iter_mut_enumerated() {
        let Some(interface) = call.callee.node().and_then(|callee| interfaces[callee].as_ref()) else { continue };
        let whole = call.iteration.as_ref().map_or(call.arguments.len(), |iteration| iteration.shared);
        for &(rank, _) in interface.ports.iter().flatten().filter(|(rank, _)| *rank < whole) {
            let value = call.arguments[rank];
            if matches!(node.exprs[value].kind, ExprKind::Variable(_)) {
                continue;
            }
            let (ty, span) = (node.exprs[value].ty.clone(), node.exprs[value].span);
            let variable = node.variables.push(Variable {
                kind: VariableKind::Temporary,
                ty: ty.clone(),
                span,
                annotations: None,
            });
            call.arguments[rank] = node.exprs.push(Expr { kind: ExprKind::Variable(variable), ty, span });
            let kind = EquationKind::Define { variable, value, initialises: None };
            definitions.entry(id).or_default().push((variable, Equation { kind, span }));
        }
    }
    if definitions.is_empty() {
        return;
    }
    let states = node.automata.iter_mut().flat_map(|automaton| &mut automaton.states);
    let mut blocks: Vec<&mut Block> = states.flat_map(|state| [&mut state.guards, &mut state.body]).collect();
    blocks.extend(node.contract.as_mut().map(|contract| &mut contract.block));
    if let Implementation::Body(body) = &mut node.implementation {
        blocks.push(body);
    }
    blocks.into_iter().for_each(|block| insert(block, &mut definitions));
}

fn insert(block: &mut Block, definitions: &mut FxHashMap<CallId, Vec<(VarId, Equation)>>) {
    for mut equation in std::mem::take(&mut block.equations) {
        match &mut equation.kind {
            EquationKind::Call(call) => {
                for (variable, definition) in definitions.remove(call).unwrap_or_default() {
                    block.locals.push(variable);
                    block.equations.push(definition);
                }
            }
            EquationKind::Switch { branches, .. } => {
                branches.iter_mut().for_each(|branch| deeper(|| insert(branch, definitions)));
            }
            EquationKind::Reset { body, .. } | EquationKind::Block(body) => deeper(|| insert(body, definitions)),
            _ => {}
        }
        block.equations.push(equation);
    }
}

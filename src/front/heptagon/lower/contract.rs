//! Lowers a contract, taking its `enforce` clauses apart into the conjuncts that explanations name.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Lowering, Place};
use crate::base::{Binary, Diagnostic, Name, Type};
use crate::front::heptagon::typed::{self, EquationKind, ExprId, ExprKind, Objective, VariableKind};
use crate::kernel::{self, Contract, Cost, Goal, VarId};

impl Lowering<'_> {
    pub(super) fn contract(&mut self, source: &typed::Contract) -> Contract {
        self.block(&source.block, Place::TOP);
        let objectives = |wanted: Objective| {
            source.objectives.iter().filter(move |(kind, _)| *kind == wanted).map(|(_, expr)| *expr)
        };
        let conjuncts = conjuncts(self.source, source, objectives(Objective::Enforce));
        let goal =
            |(expr, within)| Goal { holds: self.condition("goal", expr), span: self.source.exprs[expr].span, within };
        Contract {
            span: source.span,
            goals: conjuncts.into_iter().map(goal).collect(),
            assumption: source.assume.map(|expr| self.condition("assumption", expr)),
            reachable: objectives(Objective::Reachable).map(|expr| self.condition("target", expr)).collect(),
            attractive: objectives(Objective::Attractive).map(|expr| self.condition("target", expr)).collect(),
            fair: source.fair.iter().map(|&expr| self.condition("fair", expr)).collect(),
            recurrent: objectives(Objective::Recurrent).map(|expr| self.condition("target", expr)).collect(),
            costs: source.costs.iter().map(|&cost| self.cost(cost)).collect(),
            defaults: source
                .defaults
                .iter()
                .map(|&(of, wish)| (self.variable(of), self.condition("wish", wish)))
                .collect(),
            controllables: source.controllables.iter().map(|&controllable| self.variable(controllable)).collect(),
            observer: None,
        }
    }

    fn cost(&mut self, typed::Cost { value, is_maximised, horizon }: typed::Cost) -> Cost {
        Cost { value: self.condition("cost", value), is_maximised, horizon }
    }

    /// Whole clauses, since their conjuncts may come from the body, which a caller does not see.
    pub(super) fn guarantees(&mut self, source: &typed::Contract) -> Vec<VarId> {
        let clauses = source.objectives.iter().filter(|(kind, _)| *kind == Objective::Enforce);
        clauses.map(|&(_, clause)| self.condition("guarantee", clause)).collect()
    }

    /// A variable of its own, so that its span is the clause's.
    fn condition(&mut self, hint: &str, expr: ExprId) -> VarId {
        let typed::Expr { ty, span, .. } = &self.source.exprs[expr];
        let variable = self.temporary(hint, ty.clone(), *span, Place::TOP);
        let value = self.expr(expr, Place::TOP);
        self.node.define(variable, value);
        variable
    }
}

/// The contract of `node` as a node of its own. `node` is not simplified yet, so nothing of its
/// body has leaked into its contract.
pub fn observer(
    node: &kernel::Node,
    guarantees: Vec<VarId>,
    program: &kernel::Program,
) -> Result<Option<kernel::Node>, Diagnostic> {
    let mut observer = node.clone();
    let Some(contract) = observer.contract.take() else { return Ok(None) };
    let assumption = contract.assumption.unwrap_or_else(|| {
        let always = observer.temporary("", Type::Bool, kernel::ClockId::BASE, contract.span, kernel::ScopeId::ROOT);
        observer.define(always, true.into());
        always
    });
    observer.inputs.append(&mut observer.outputs);
    observer.outputs = [assumption].into_iter().chain(guarantees).collect();
    let given: FxHashSet<VarId> = observer.inputs.iter().copied().collect();
    let mut needed = observer.cone(observer.outputs.clone(), |variable| given.contains(&variable)).into_iter();
    observer.equations.retain(|_| needed.next() == Some(true));
    observer.automata.clear();

    let controllables: FxHashSet<VarId> = contract.controllables.into_iter().collect();
    let mut hidden = false;
    for equation in &observer.equations {
        equation.reads(&observer.clocks, &mut |variable| hidden |= controllables.contains(&variable));
    }
    // A copy would repeat an effect, and two calls of an external node need not give the same answer.
    let mut callees = observer.equations.iter().filter_map(|equation| equation.call()?.callee.node());
    if hidden || callees.any(|callee| program.nodes[&callee].effectful) {
        return Ok(None);
    }
    observer.normalise(program)?;
    Ok(Some(observer))
}

/// Splits at each `&`, looking through the variables that stand for a conjunction outside any
/// control structure. Each conjunct comes with the innermost such variable.
fn conjuncts(
    node: &typed::Node,
    contract: &typed::Contract,
    clauses: impl DoubleEndedIterator<Item = ExprId>,
) -> Vec<(ExprId, Option<Name>)> {
    let equations = node.body().into_iter().chain([&contract.block]).flat_map(|block| &block.equations);
    let is_named = |variable: &typed::VarId| matches!(node.variables[*variable].kind, VariableKind::Declared(_));
    let mut transparent: FxHashMap<typed::VarId, Option<ExprId>> = equations
        .filter_map(|equation| match equation.kind {
            EquationKind::Define { variable, value, .. } => Some((variable, value)),
            _ => None,
        })
        .filter(|(_, value)| match &node.exprs[*value].kind {
            ExprKind::Variable(other) => is_named(other),
            kind => matches!(kind, ExprKind::Binary(Binary::And, ..)),
        })
        .map(|(variable, value)| (variable, Some(value)))
        .collect();
    let mut pending: Vec<(ExprId, Option<Name>)> = clauses.rev().map(|clause| (clause, None)).collect();
    let mut conjuncts = Vec::new();
    while let Some((expr, within)) = pending.pop() {
        match node.exprs[expr].kind {
            ExprKind::Binary(Binary::And, left, right) => pending.extend([(right, within.clone()), (left, within)]),
            // A definition is opened only once, or sharing could make the list exponential.
            ExprKind::Variable(variable) if transparent.contains_key(&variable) => {
                let definition = transparent.insert(variable, None).flatten();
                pending.extend(definition.map(|value| (value, node.variable_name(variable).map(Name::from))));
            }
            _ => conjuncts.push((expr, within)),
        }
    }
    conjuncts
}

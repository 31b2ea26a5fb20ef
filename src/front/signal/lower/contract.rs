//! Sigali's objectives as a contract, whose assumption is that the clock constraints hold.
//!
//! A property that is to be verified must get no help from the controller, and `Reachable` asks less
//! than a contract's `reachable`, which must hold from every state. Such properties go to a node of
//! their own, which runs the controlled process and may start it afresh at any instant. There a target
//! can be reached from every state exactly if it can from the first.

use std::sync::Arc;

use super::{Caller, Lowering};
use crate::base::{Binary, Callee, Diagnostic, Type};
use crate::front::signal::calculus::ClockId;
use crate::front::signal::program::Process;
use crate::front::signal::system::{Definition, Objective, ObjectiveKind, System};
use crate::kernel::{self, Contract, Equation, EquationKind, Expr, Goal, Node, Role, ScopeId, VarId, Wiring};

fn is_verified_apart(objective: &Objective, system: &System) -> bool {
    match objective.kind {
        ObjectiveKind::Reachable => true,
        ObjectiveKind::Always => !system.controllables.is_empty(),
        _ => false,
    }
}

pub fn needs_verifier(system: &System) -> bool {
    system.objectives.iter().any(|objective| is_verified_apart(objective, system))
}

fn add(contract: &mut Contract, objective: &Objective, holds: VarId) {
    match objective.kind {
        ObjectiveKind::Enforce | ObjectiveKind::Always => {
            contract.goals.push(Goal { holds, span: objective.span, within: None })
        }
        ObjectiveKind::KeepReachable | ObjectiveKind::Reachable => contract.reachable.push(holds),
        ObjectiveKind::Attract => contract.attractive.push(holds),
    }
}

impl Lowering<'_> {
    pub(super) fn contract(&mut self, broken: &[VarId], caller: Caller) {
        let (system, span) = (self.system, self.process.span);
        let mut contract = Contract::new(span);
        contract.assumption = self.assumption(broken);
        if caller == Caller::Verifier {
            self.node.outputs.clear();
            self.output("assumed".into(), Type::Bool, contract.assumption.map_or(true.into(), Expr::from), span);
        }
        let mut has_objective = false;
        for objective in &system.objectives {
            // An instant at which the condition is absent breaks no goal, and reaches no target.
            let is_goal = matches!(objective.kind, ObjectiveKind::Enforce | ObjectiveKind::Always);
            let is_present = self.ticks(self.solution.clock_of[objective.condition], ClockId::ALWAYS);
            let holds = Expr::conditional(is_present, self.value(objective.condition), is_goal.into());
            if !is_verified_apart(objective, system) {
                add(
                    &mut contract,
                    objective,
                    self.boolean(if is_goal { "goal" } else { "target" }, holds, objective.span),
                );
                has_objective = true;
            } else if caller == Caller::Verifier {
                self.output("property".into(), Type::Bool, holds, objective.span);
            }
        }
        for &chosen in &system.controllables {
            let Definition::Chosen(given) = system.signals[chosen].definition else { continue };
            contract.controllables.push(self.variables[chosen]);
            contract.defaults.push((self.variables[chosen], self.variables[given]));
        }
        if has_objective || !contract.controllables.is_empty() || caller == Caller::Node && !broken.is_empty() {
            self.node.assumes = contract.assumption.is_some();
            // The controller remembers which objectives it has met.
            self.node.stateful |= !contract.attractive.is_empty() || contract.reachable.len() > 1;
            self.node.contract = Some(contract);
        }
    }

    fn assumption(&mut self, broken: &[VarId]) -> Option<VarId> {
        let mut clauses: Vec<_> =
            broken.iter().map(|&check| (!Expr::from(check), self.node.variables[check].span)).collect();
        // An instant with no signal at all is not one of the process's, so it must not delay a target for ever.
        let roots = &self.solution.roots.given;
        if !roots.is_empty() && self.system.objectives.iter().any(|it| it.kind == ObjectiveKind::Attract) {
            let (mut any, span) = (Expr::from(false), self.process.span);
            for root in roots {
                any = self.boolean("", Expr::binary(Binary::Or, any, self.flags[root].into(), span), span).into();
            }
            clauses.push((any, span));
        }
        clauses.into_iter().fold(None, |all, (clause, span)| {
            Some(self.boolean("", Expr::binary(Binary::And, all.map_or(true.into(), Expr::from), clause, span), span))
        })
    }
}

/// The node after the process in `program` is the process with its assumption and its properties as outputs.
pub fn verifier(process: &Process, program: &kernel::Program) -> Result<Node, Diagnostic> {
    let (callee, span) = (&program.nodes[&(process.id + 1)], process.span);
    let mut node = Node::new(callee.name.clone(), span, Role::Defined);
    node.name.name = format!("{}_properties", callee.name.name).into();
    let mut copies =
        |ports: &[VarId]| ports.iter().map(|&port| node.variables.push(callee.variables[port].clone())).collect();
    let (inputs, outputs): (Vec<VarId>, Vec<VarId>) = (copies(&callee.inputs), copies(&callee.outputs));
    let mut contract = Contract::new(span);
    contract.assumption = Some(outputs[0]);
    let properties = process.system.objectives.iter().filter(|it| is_verified_apart(it, &process.system));
    properties.zip(&outputs[1..]).for_each(|(property, &holds)| add(&mut contract, property, holds));
    let restart = (!contract.reachable.is_empty())
        .then(|| node.temporary("restart", Type::Bool, kernel::ClockId::BASE, span, ScopeId::ROOT));
    let call = kernel::Call {
        callee: Callee::Node(process.id + 1),
        iteration: None,
        arguments: inputs.iter().map(|&input| input.into()).collect(),
        outputs,
        reset: restart.map(Expr::from),
        inlined: callee.contract.is_some(),
        label: callee.name.name.clone(),
        span,
        scope: ScopeId::ROOT,
    };
    node.equations.push(Equation { clock: kernel::ClockId::BASE, kind: EquationKind::Call(Box::new(call)) });
    // A losing play is then a trace of the process's own inputs.
    node.wiring = callee.wiring.as_ref().map(|it| Arc::new(Wiring { inputs: it.inputs.clone(), ..Wiring::default() }));
    node.inputs = inputs.into_iter().chain(restart).collect();
    (node.stateful, node.assumes, node.contract) = (true, true, Some(contract));
    node.normalise(program)?;
    Ok(node)
}

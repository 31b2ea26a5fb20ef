//! Warns where the assumption of a callee may be broken although no verdict says so: the caller has no contract, or
//! the call is `inlined`.

use bzrc_synthesis::{Budget, Game, Lit, Outcome, solve};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::{Explainer, Names};
use crate::base::{Diagnostic, NodeId, Sources, Type};
use crate::control::encode::View;
use crate::control::solve::{self, Decision, Solved, Synthesis, bounded};
use crate::kernel::{ClockId, Contract, Expr, Goal, Node, ScopeId};

/// Half a second for each node. What takes longer to prove gets the warning.
const WORK: u64 = 5_000_000;
const ITERATIONS: u64 = 5_000;
const MOST_CALLS: usize = 32;

/// The game of a node that has no choice to make, and the ranks of the goals that it is not proved to meet.
fn doubtful_goals(node: &Node, view: View) -> Option<(Solved, Vec<usize>)> {
    let budget = Budget { iterations: Some(ITERATIONS), ..bounded(view.budget, WORK) };
    let solved =
        solve::solve(node, view, &budget, WORK).ok().filter(|solved| !matches!(solved.decision, Decision::Won(_)))?;
    let game = &solved.encoding.game;
    let open = (0..solved.model.goals.len()).filter(|&rank| game.goals[rank] != Lit::TRUE).take(MOST_CALLS);
    let is_met = |rank: usize| {
        matches!(solve(&Game { goals: vec![game.goals[rank]], ..game.clone() }, &budget), Ok(Outcome::Won(_)))
    };
    let doubtful = open.filter(|&rank| !is_met(rank)).collect();
    Some((solved, doubtful))
}

fn showing_assumption(warning: Diagnostic, callee: &Node) -> Diagnostic {
    let assumed = callee.contract.iter().flat_map(|contract| contract.assumption);
    assumed.fold(warning, |warning, assumed| warning.also(callee.variables[assumed].span, "assumed here"))
}

/// A node that another one calls is judged there, with the inputs that it really gets.
pub fn unchecked_callers(synthesis: &Synthesis, sources: &Sources) -> Vec<Diagnostic> {
    let program = &synthesis.program;
    let calls = program.nodes.values().flat_map(|node| &node.equations).filter_map(|equation| equation.call());
    let called: FxHashSet<NodeId> = calls.filter_map(|call| call.callee.node()).collect();
    let mut warnings = IndexMap::new();
    for (_, node) in
        program.nodes.iter().filter(|(id, node)| node.assumes && node.contract.is_none() && !called.contains(*id))
    {
        let Some((solved, doubtful)) = doubtful_goals(node, View { woven: false, ..synthesis.view() }) else {
            continue;
        };
        let (names, caller) = (Names::new(&solved, program, sources), node.name.display(&program.catalog));
        for rank in doubtful {
            let (span, assumption) = names.goal(rank);
            let warning = Diagnostic::warning("unchecked-assumption", format!("`{caller}` may break {assumption}"))
                .at(span, "the callee promises nothing once its assumption fails")
                .help(format!("give `{caller}` a contract that assumes what it needs of its own inputs"));
            warnings
                .entry(span)
                .or_insert(showing_assumption(warning, &program.nodes[&solved.flat.promises[rank].callee]));
        }
    }
    warnings.into_values().collect()
}

impl Explainer<'_> {
    /// Verifies the assumptions of the `inlined` callees on the node with its controller.
    pub(super) fn waived_assumptions(&self) -> Vec<Diagnostic> {
        let (waived, program) = (&self.solved.flat.waived, &self.synthesis.program);
        let controlled =
            waived.first().and_then(|_| self.synthesis.woven(self.id, &self.budget(WORK))?.unsimplified(program).ok());
        let Some(mut node) = controlled else { return Vec::new() };
        let mut contract = Contract::new(node.span);
        contract.assumption = node.contract.as_ref().and_then(|own| own.assumption);
        for promise in waived {
            let (span, holds) =
                (promise.call.span, node.temporary("met", Type::Bool, ClockId::BASE, promise.call.span, ScopeId::ROOT));
            let met = node.current(ClockId::BASE, promise.assumption, &Expr::from(true));
            node.define(holds, met);
            contract.goals.push(Goal { holds, span, within: None });
        }
        node.contract = Some(contract);
        let doubtful = doubtful_goals(&node, self.synthesis.view()).map_or(Vec::new(), |(_, doubtful)| doubtful);
        let mut warnings = IndexMap::new();
        for promise in doubtful.into_iter().filter_map(|rank| waived.get(rank)) {
            let callee = self.names().within(promise.call.scope, &promise.call.label);
            let warning = Diagnostic::warning(
                "unchecked-assumption",
                format!("`{}` may break the assumption of `{callee}`", self.name()),
            )
            .at(promise.call.span, "with `inlined` that is no obligation, but the callee then promises nothing")
            .help("drop `inlined`, or add the assumption to `enforce`");
            warnings.entry(promise.call.span).or_insert(showing_assumption(warning, &program.nodes[&promise.callee]));
        }
        warnings.into_values().collect()
    }
}

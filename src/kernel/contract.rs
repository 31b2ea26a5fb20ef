//! A node's contract, as variables of that node. All of them are on the base clock.

use std::sync::Arc;

use super::{Node, VarId};
use crate::base::{Name, Span};

#[derive(Clone, Debug)]
pub struct Contract {
    pub span: Span,
    pub assumption: Option<VarId>,
    /// What is assumed to hold infinitely often: Booleans, or arrays that count as their elements.
    pub fair: Vec<VarId>,
    /// The conjuncts of the `enforce` clauses.
    pub goals: Vec<Goal>,
    pub reachable: Vec<VarId>,
    pub attractive: Vec<VarId>,
    /// What must hold infinitely often on fair runs: Booleans, or arrays that count as their elements.
    pub recurrent: Vec<VarId>,
    /// The first outranks the others.
    pub costs: Vec<Cost>,
    pub controllables: Vec<VarId>,
    /// The controllables that have a default, each with the variable of its type that holds that wish.
    pub defaults: Vec<(VarId, VarId)>,
    /// All that a caller knows: a node from the inputs and outputs to the assumption and each `enforce`.
    /// There is none if nothing calls the node, or if the contract reads a controllable.
    pub observer: Option<Arc<Node>>,
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub holds: VarId,
    pub span: Span,
    /// The innermost Boolean variable whose definition holds the conjunct.
    pub within: Option<Name>,
}

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// An integer.
    pub value: VarId,
    pub is_maximised: bool,
    /// The number of instants that are summed, from this one on. At least 1.
    pub horizon: u32,
}

impl Contract {
    /// A contract that asks for nothing.
    pub fn new(span: Span) -> Contract {
        let (fair, goals, reachable, attractive, recurrent, costs, controllables, defaults) = Default::default();
        let (assumption, observer) = (None, None);
        Contract {
            span,
            assumption,
            fair,
            goals,
            reachable,
            attractive,
            recurrent,
            costs,
            controllables,
            defaults,
            observer,
        }
    }

    /// The variable that holds the default of a controllable.
    pub fn wish(&self, controllable: VarId) -> Option<VarId> {
        self.defaults.iter().find(|(of, _)| *of == controllable).map(|&(_, wish)| wish)
    }

    /// Every variable that it names.
    pub fn variables(&self) -> Vec<VarId> {
        self.clone().variables_mut().map(|variable| *variable).collect()
    }

    pub fn variables_mut(&mut self) -> impl Iterator<Item = &mut VarId> {
        let goals = self.goals.iter_mut().map(|goal| &mut goal.holds);
        let liveness = [&mut self.reachable, &mut self.attractive, &mut self.fair, &mut self.recurrent];
        let costs = self.costs.iter_mut().map(|cost| &mut cost.value);
        let defaults = self.defaults.iter_mut().flat_map(|(controllable, wish)| [controllable, wish]);
        let clauses = goals.chain(liveness.into_iter().flatten()).chain(&mut self.assumption).chain(costs);
        clauses.chain(&mut self.controllables).chain(defaults)
    }
}

//! Games on circuits: who picks which input when, and what the controller must achieve.

use crate::circuit::{Circuit, Lit, Var};

/// One round of an instant: the environment picks its variables, and then the controller picks its own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stage {
    /// The inputs that the environment picks.
    pub environment: Vec<Var>,
    /// The inputs that the controller picks, in priority order. Each prefers `true`.
    pub controller: Vec<Var>,
}

/// A game between an environment and a controller.
///
/// A partial move is *feasible* if some value of all later variables satisfies the assumptions. The controller wins
/// as soon as the environment makes an infeasible move, and must itself make feasible moves only. With one stage,
/// `CPre(X) = ∀u. (∃c. A) → ∃c. A ∧ G ∧ X'`.
#[derive(Clone, Debug, Default)]
pub struct Game {
    /// The plant.
    pub circuit: Circuit,
    /// The rounds of an instant. An input in no stage belongs to the environment in the first.
    pub stages: Vec<Stage>,
    /// What the controller may take for granted at each instant.
    pub assumptions: Vec<Lit>,
    /// What must hold at each instant up to which the assumptions have held.
    pub goals: Vec<Lit>,
    /// From every state that the controller enters, some feasible inputs must lead to an instant where this holds.
    pub reachable: Option<Lit>,
    /// Every endless run must come to an instant where this holds. Once it has held, it must hold whatever follows.
    pub attractive: Option<Lit>,
    /// Inputs of the last stage that `reachable` may not count on: a move must lead towards it whatever they are.
    /// The controller picks nothing after them, and no assumption reads them.
    pub hostile: Vec<Var>,
    /// A hint for the variable order. Each group lists bit-vectors, least significant bit first, whose bits of equal
    /// weight belong together.
    pub words: Vec<Vec<Vec<Var>>>,
}

/// Who gives a variable its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Latch,
    Environment { stage: usize },
    Controller { stage: usize, priority: usize },
}

impl Game {
    /// The role of each variable.
    pub(crate) fn roles(&self) -> Vec<Role> {
        let default = |var| self.circuit.as_latch(var).map_or(Role::Environment { stage: 0 }, |_| Role::Latch);
        let mut roles: Vec<Role> = self.circuit.vars().map(default).collect();
        for (stage, picks) in self.stages.iter().enumerate() {
            for var in &picks.environment {
                roles[var.index()] = Role::Environment { stage };
            }
            for (priority, var) in picks.controller.iter().enumerate() {
                roles[var.index()] = Role::Controller { stage, priority };
            }
        }
        roles
    }

    pub(crate) fn controllables(&self) -> impl Iterator<Item = Var> {
        self.stages.iter().flat_map(|stage| stage.controller.iter().copied())
    }

    pub(crate) fn has_liveness(&self) -> bool {
        self.reachable.is_some() || self.attractive.is_some()
    }

    /// The goals and the liveness objectives.
    pub(crate) fn objectives(&self) -> impl Iterator<Item = Lit> {
        self.goals.iter().copied().chain(self.reachable).chain(self.attractive)
    }
}

//! Finds a minimal set of objectives that cannot be met together.

use bzrc_synthesis::{Aims, Budget, Game, Lit, Outcome, Resistance, solve_with};

use super::{Explainer, STEP_WORK};
use crate::base::Diagnostic;
use crate::control::solve::Solved;
use crate::kernel::VarId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    /// By its rank among the game's goals.
    Goal(usize),
    Reachable,
    Attractive,
    /// All the `recurrent` conditions, and the `attractive` ones if they take turns with those or count on fairness.
    Recurrent,
}

struct Search<'a> {
    whole: &'a Game,
    aims: &'a Aims,
    budget: Budget,
    /// How many more games may be solved.
    attempts: usize,
    is_minimal: bool,
}

impl Search<'_> {
    fn is_lost(&mut self, objectives: &[Objective]) -> bool {
        let outcome = self.attempts.checked_sub(1).and_then(|left| {
            self.attempts = left;
            let goal = |objective: &Objective| {
                if let Objective::Goal(rank) = objective { Some(self.whole.goals[*rank]) } else { None }
            };
            let game = Game {
                goals: objectives.iter().filter_map(goal).collect(),
                reachable: self.whole.reachable.filter(|_| objectives.contains(&Objective::Reachable)),
                attractive: self.whole.attractive.filter(|_| objectives.contains(&Objective::Attractive)),
                ..self.whole.clone()
            };
            // One game that is too hard says that others will be.
            let aims =
                if objectives.contains(&Objective::Recurrent) { self.aims.for_verdict() } else { Aims::default() };
            solve_with(&game, &aims, &self.budget).inspect_err(|_| self.attempts /= 4).ok()
        });
        self.is_minimal &= outcome.is_some();
        matches!(outcome, Some(Outcome::Lost(_)))
    }

    /// Junker's QuickXplain: a minimal part of `candidates` that is lost together with `kept`, given
    /// that all of them are. It prefers early candidates.
    fn shrink(&mut self, kept: &[Objective], kept_has_grown: bool, candidates: &[Objective]) -> Vec<Objective> {
        if kept_has_grown && self.is_lost(kept) {
            return Vec::new();
        }
        if candidates.len() <= 1 {
            return candidates.to_vec();
        }
        let (first, second) = candidates.split_at(candidates.len() / 2);
        let late = self.shrink(&[kept, first].concat(), true, second);
        let early = self.shrink(&[kept, &late].concat(), !late.is_empty(), first);
        [early, late].concat()
    }
}

/// Objectives of a lost game that are lost together, and whether no fewer are. It prefers the goals
/// of the sorted ranks `suspects`, and solves at most `attempts` games.
pub fn smallest_conflict(
    (game, aims): (&Game, &Aims),
    suspects: &[usize],
    budget: Budget,
    attempts: usize,
) -> (Vec<Objective>, bool) {
    const OTHER_CONFLICTS: usize = 3;
    let mut goals: Vec<usize> = (0..game.goals.len()).filter(|&rank| game.goals[rank] != Lit::TRUE).collect();
    goals.sort_by_key(|rank| suspects.binary_search(rank).is_err());
    let liveness =
        game.reachable.map(|_| Objective::Reachable).into_iter().chain(game.attractive.map(|_| Objective::Attractive));
    let liveness = liveness.chain(aims.recurrence.as_ref().map(|_| Objective::Recurrent));
    let mut candidates: Vec<Objective> = goals.into_iter().map(Objective::Goal).chain(liveness).collect();
    let mut search = Search { whole: game, aims, budget, attempts, is_minimal: true };
    let first = search.shrink(&[], false, &candidates);
    // A conflict that is lost only later than the suspects are says nothing of them, and there may be another.
    let is_suspect =
        |objective: &Objective| matches!(objective, Objective::Goal(rank) if suspects.binary_search(rank).is_ok());
    let is_minimal = search.is_minimal;
    if suspects.is_empty() || first.iter().any(is_suspect) {
        return (first, is_minimal);
    }
    let mut conflict = first.clone();
    for _ in 0..OTHER_CONFLICTS {
        candidates.retain(|objective| Some(objective) != conflict.last());
        if !search.is_lost(&candidates) {
            break;
        }
        conflict = search.shrink(&[], false, &candidates);
        if conflict.iter().any(is_suspect) {
            return (conflict, search.is_minimal);
        }
    }
    (first, is_minimal)
}

/// The ranks of the goals that are false at the end of the play.
pub fn failing_goals(solved: &Solved, resistance: &Resistance) -> Vec<usize> {
    let Some(last) = resistance.play.last() else { return Vec::new() };
    let (game, values) = (&solved.encoding.game, solved.encoding.game.circuit.evaluate(&last.valuation));
    (0..solved.model.goals.len()).filter(|&rank| !values.get(game.goals[rank])).collect()
}

impl Solved {
    /// The keyword and the variable of each clause behind a liveness objective.
    pub fn clauses(&self, objective: Objective) -> Vec<(&'static str, VarId)> {
        let Some(contract) = &self.flat.node.contract else { return Vec::new() };
        let with = |keyword, clauses: &[VarId]| clauses.iter().map(|&clause| (keyword, clause)).collect::<Vec<_>>();
        match (objective, self.flat.turns.is_some()) {
            (Objective::Reachable, _) => with("reachable", &contract.reachable),
            (Objective::Attractive, false) => with("attractive", &contract.attractive),
            (Objective::Recurrent, true) => {
                [with("recurrent", &contract.recurrent), with("attractive", &contract.attractive)].concat()
            }
            _ => Vec::new(),
        }
    }
}

impl Explainer<'_> {
    /// The error for a lost game, and the objectives that it points at.
    pub(super) fn conflict(&self, resistance: Option<&Resistance>) -> (Diagnostic, Vec<Objective>) {
        let encoding = &self.solved.encoding;
        let optimistic = (!encoding.is_exact()).then(|| encoding.optimistic(&self.solved.model)).flatten();
        let (game, aims) =
            optimistic.as_ref().map_or((&encoding.game, &encoding.pursuit.aims), |(game, aims)| (game, aims));
        let failing = resistance.map_or(Vec::new(), |resistance| failing_goals(self.solved, resistance));
        // A callee that has lost its assumption promises nothing, so that is the cause of what fails with it.
        let own_goals = self.node.contract.as_ref().map_or(0, |contract| contract.goals.len());
        let broken = &failing[failing.partition_point(|&rank| rank < own_goals)..];
        let suspects = if broken.is_empty() { &failing } else { broken };
        let attempts = (20_000_000 / (game.circuit.gates().len() + 1)).clamp(30, 2_000);
        let (conflict, is_minimal) = smallest_conflict((game, aims), suspects, self.budget(STEP_WORK), attempts);

        let controlled = self.node.contract.as_ref().is_some_and(|contract| !contract.controllables.is_empty());
        let clauses = |&objective: &Objective| self.solved.clauses(objective).len().max(1);
        let clauses: usize = conflict.iter().map(clauses).sum();
        let remark = match (controlled, clauses) {
            (true, 1) => "no controller can ensure this",
            (true, _) => "no controller can ensure these together",
            (false, _) => "this can fail, and the node has no controllable",
        };
        let mut error = Diagnostic::error("unrealizable", format!("the contract of `{}` is unrealizable", self.name()));
        const MOST_SHOWN: usize = 24;
        for (shown, &objective) in conflict.iter().take(MOST_SHOWN).enumerate() {
            error = self.point_at(error, objective, if shown == 0 { remark } else { "" });
        }
        if conflict.len() > MOST_SHOWN {
            error = error.note(format!("{} more conjuncts belong to the conflict", conflict.len() - MOST_SHOWN));
        }
        if !is_minimal {
            error = error.note("fewer of these may conflict already: the search for a minimal set was cut short");
        } else if conflict.len() > 1 && clauses == conflict.len() {
            error = error.note("without any one of these, the others can be met");
        }
        if !failing.is_empty() && !failing.iter().any(|&rank| conflict.contains(&Objective::Goal(rank))) {
            error =
                error.note("with all the other conjuncts too, the contract is lost sooner, and through one of those");
        }
        (error, conflict)
    }

    fn point_at(&self, error: Diagnostic, objective: Objective, remark: &str) -> Diagnostic {
        let node = &self.solved.flat.node;
        let Some(contract) = &node.contract else { return error };
        let with = |what: String| {
            [what.as_str(), remark].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": ")
        };
        let targets = match objective {
            Objective::Reachable | Objective::Attractive | Objective::Recurrent => self.solved.clauses(objective),
            Objective::Goal(rank) => {
                let Some(goal) = contract.goals.get(rank) else {
                    let (span, name) = self.names().goal(rank);
                    let callee =
                        &self.synthesis.program.nodes[&self.solved.flat.promises[rank - contract.goals.len()].callee];
                    let assumed = callee.contract.iter().flat_map(|contract| contract.assumption);
                    return assumed.fold(error.at(span, with(name)), |error, assumed| {
                        error.also(callee.variables[assumed].span, "assumed here")
                    });
                };
                return error.at(
                    goal.span,
                    with(goal.within.as_ref().map_or(String::new(), |name| format!("part of `{name}`"))),
                );
            }
        };
        let remarks = [remark].into_iter().chain(std::iter::repeat(""));
        targets
            .iter()
            .zip(remarks)
            .fold(error, |error, (&(_, target), remark)| error.at(node.variables[target].span, remark))
    }
}

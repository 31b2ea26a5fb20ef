//! Warns about contracts that are realizable, but perhaps not in the way that the user meant.

use bzrc_synthesis::{Budget, Game, Lit, Outcome, Play, Solution, solve};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Explainer;
use crate::base::diagnostic::list;
use crate::base::{Diagnostic, Span};
use crate::control::encode::{Code, Origin};
use crate::control::solve::Solved;

/// Enough for the questions about a small contract, in a few milliseconds.
const LEAST_WORK: u64 = 400_000;
/// Enough to simulate a large circuit whose game was easy.
const WORK_A_LATCH: u64 = 8_000;

/// A state of an automaton, by their ranks.
type State = (usize, usize);

impl Explainer<'_> {
    pub(super) fn warnings(&self, solution: &Solution) -> Vec<Diagnostic> {
        let sizes = solution.sizes();
        let budget = self.budget(LEAST_WORK.max(sizes.latches as u64 * WORK_A_LATCH).max(sizes.work / 2));
        let mut warnings = self.idle_controllables();
        let dead_end = self.dead_end(solution, &budget);
        // Every state is out of reach under an assumption that never holds.
        if dead_end.as_ref().is_none_or(|warning| warning.code != "unsatisfiable-assumption") {
            warnings.extend(self.lost_states(solution, &budget).unwrap_or_default());
        }
        warnings.extend(dead_end);
        warnings.extend(self.hopes_on_callees());
        warnings.extend(self.rounded_values());
        warnings.extend(self.aim_warnings(solution, &budget));
        warnings.extend(self.waived_assumptions());
        warnings
    }

    fn idle_controllables(&self) -> Vec<Diagnostic> {
        let (flat, contract) = (&self.solved.flat, self.solved.flat.node.contract.as_ref());
        let costs = contract.iter().flat_map(|contract| &contract.costs).map(|cost| cost.value);
        let roots: Vec<_> = flat.roots().into_iter().chain(costs).collect();
        let mut read: FxHashSet<_> = roots.iter().copied().collect();
        for (equation, _) in
            flat.node.equations.iter().zip(flat.node.cone(roots, |_| false)).filter(|(_, needed)| *needed)
        {
            equation.reads(&flat.node.clocks, &mut |variable| _ = read.insert(variable));
        }
        let idle = flat
            .node
            .contract
            .iter()
            .flat_map(|contract| &contract.controllables)
            .filter(|controllable| !read.contains(controllable));
        let warning = |&controllable| {
            let variable: &crate::kernel::Variable = &flat.node.variables[controllable];
            Diagnostic::warning(
                "idle-controllable",
                format!("the controllable `{}` influences nothing in the contract", variable.name),
            )
            .at(
                variable.span,
                match contract.and_then(|contract| contract.wish(controllable)) {
                    Some(_) => "it always takes its default",
                    None if variable.ty == crate::base::Type::Int => "it always takes the greatest `int`",
                    None => "it always takes its first choice: `true`, or the first constructor",
                },
            )
            .help("remove it, or check that the equations and the goals use it as you meant")
        };
        idle.map(warning).collect()
    }

    /// A callee's outputs are free, so the game takes any answer that its contract allows for possible.
    fn hopes_on_callees(&self) -> Option<Diagnostic> {
        let Solved { flat, model, .. } = self.solved;
        let bearing = model.bearing_on(model.reachable?);
        let answer = model.leaves.iter().find(|leaf| leaf.origin == Origin::Answer && bearing[leaf.term])?;
        let equation = &flat.node.equations[flat.node.definitions()[answer.variable]?];
        let message = format!("`reachable` in `{}` counts on the answers of a callee", self.name());
        let warning = Diagnostic::warning("hopeful-reachable", message)
            .at(equation.call()?.span, "the proof does not look into this call")
            .note("the target is in reach if the callee can give any answer that is not ruled out; its code may not");
        Some(warning.help("call it with `inlined`, if it has a body, to prove this of the code"))
    }

    fn rounded_values(&self) -> Option<Diagnostic> {
        let (encoding, names) = (&self.solved.encoding, self.names());
        let is_rounded =
            |term: &&_| encoding.sources.get(*term).is_some_and(|source| matches!(source.code, Code::Values { .. }));
        let rounded: Vec<_> = encoding.roundable.iter().filter(is_rounded).collect();
        let message = format!("the controller of `{}` may be more cautious than it needs to be", self.name());
        let warning = Diagnostic::warning("rounded-value", message)
            .at(names.span(**rounded.first()?), "it takes this for as bad as its bounds allow")
            .note(format!(
                "the game on the exact values of {} was too costly",
                list(rounded.iter().map(|term| names.term(**term)))
            ));
        Some(warning.help("add them up in a callee that promises bounds on the sum, or allow more with --timeout"))
    }

    fn dead_end(&self, solution: &Solution, budget: &Budget) -> Option<Diagnostic> {
        let node = &self.solved.flat.node;
        let span = node.variables[node.contract.as_ref()?.assumption?].span;
        Some(match solution.dead_end(self.solved.own_play(), budget).ok()?? {
            0 => Diagnostic::warning(
                "unsatisfiable-assumption",
                format!("the assumption of `{}` can never hold", self.name()),
            )
            .at(span, "no inputs make this true at the first instant")
            .note("the contract is realizable only because it promises nothing"),
            instant => {
                Diagnostic::warning("dead-end", format!("the assumption of `{}` runs into a dead end", self.name()))
                    .at(span, format!("some runs come to instant {} with no inputs that make this true", instant + 1))
                    .note("from there on the contract promises nothing")
            }
        })
    }

    /// `None` if the budget runs out.
    fn lost_states(&self, solution: &Solution, budget: &Budget) -> Option<Vec<Diagnostic>> {
        let encoding = &self.solved.encoding;
        self.node.contract.as_ref()?.controllables.first()?;
        let reached = |solution: &Solution, play, states: &[State], lit: &dyn Fn(Lit) -> Lit| {
            let lits: Vec<Lit> =
                states.iter().map(|&(automaton, state)| lit(encoding.states[automaton][state])).collect();
            let found = if lits.is_empty() { Vec::new() } else { solution.can_reach(&lits, play, budget).ok()? };
            let (yes, no): (Vec<_>, Vec<_>) = states.iter().zip(found).partition(|(_, found)| *found);
            Some([yes, no].map(|side| side.into_iter().map(|(state, _)| *state).collect::<Vec<State>>()))
        };
        let all: Vec<State> = encoding
            .states
            .iter()
            .enumerate()
            .flat_map(|(automaton, states)| (0..states.len()).map(move |state| (automaton, state)))
            .collect();
        let [_, unreached] = reached(solution, self.solved.own_play(), &all, &|lit| lit)?;
        if unreached.is_empty() {
            return None;
        }

        // A state that cannot be entered without breaking a goal is one that the user means to exclude.
        let mut free = Game { goals: Vec::new(), reachable: None, attractive: None, ..encoding.game.clone() };
        let (now, before) = (free.circuit.all(encoding.game.goals.iter().copied()), free.circuit.latch(Some(true)));
        let so_far = free.circuit.and(now, before.lit());
        free.circuit.set_next(before, so_far);
        let innocent: FxHashMap<Lit, Lit> =
            (unreached.iter().map(|&(automaton, state)| encoding.states[automaton][state]))
                .map(|lit| (lit, free.circuit.and(so_far, lit)))
                .collect();
        let Ok(Outcome::Won(uncontrolled)) = solve(&free, budget) else { return None };
        let lost_among = |states: &[State]| reached(&uncontrolled, Play::Free, states, &|lit| innocent[&lit]);
        let lost = lost_among(&unreached).map(|[lost, _]| lost).unwrap_or_else(|| {
            // That a goal excludes a state shows at once. It is the way to one that is hard to find, among many instances.
            const MANY: usize = 8;
            let groups = self.by_source_state(&unreached).into_values().filter(|group| group.len() >= MANY).take(MANY);
            let lost = groups.filter_map(|group| {
                lost_among(&group).or_else(|| reached(&uncontrolled, Play::Free, &group, &|lit| lit))
            });
            lost.flat_map(|[lost, _]| lost).collect()
        });
        let [starved, blocked] = reached(solution, Play::Allowed, &lost, &|lit| lit)?;
        Some([self.state_warnings(&blocked, true), self.state_warnings(&starved, false)].concat())
    }

    fn by_source_state(&self, states: &[State]) -> IndexMap<Span, Vec<State>> {
        let mut groups: IndexMap<Span, Vec<State>> = IndexMap::new();
        for &(automaton, state) in states {
            groups.entry(self.solved.flat.node.automata[automaton].states[state]).or_default().push((automaton, state));
        }
        groups
    }

    /// One warning for each state of the source, whatever its instances.
    fn state_warnings(&self, states: &[State], is_blocked: bool) -> Vec<Diagnostic> {
        let names = self.names();
        let warning = |(span, instances): (Span, Vec<State>)| {
            let message = format!(
                "the controller of `{}` never lets state `{}` be entered",
                self.name(),
                self.sources.text(span)
            );
            let place = format!(
                "in {}, although it is reachable without the controller",
                list(instances.into_iter().map(|(rank, _)| names.automaton(rank)))
            );
            if is_blocked {
                self.why_blocked(Diagnostic::warning("blocked-state", message).at(span, place))
            } else {
                Diagnostic::warning("starved-state", message)
                    .at(span, place)
                    .note("a safe controller could allow it, but the priority order never picks it: each controllable in turn takes `true`, or its first constructor, if it can")
                    .help("reorder the `with` clause, negate a controllable, or add a `reachable` objective")
            }
        };
        self.by_source_state(states).into_iter().map(warning).collect()
    }

    fn why_blocked(&self, mut warning: Diagnostic) -> Diagnostic {
        const MOST_SHOWN: usize = 4;
        let Solved { encoding, model, .. } = self.solved;
        if !encoding.is_exact() {
            for (span, reason) in
                self.approximated(encoding.approximated().map(|(term, _)| term)).into_iter().take(MOST_SHOWN)
            {
                warning = warning.also(span, reason);
            }
            return warning
                .note("once there, the environment can break the contract if it also picks what the proof approximates")
                .help("if the real values rule that out, say so in `assume`, or compute them with bounded integers");
        }
        if let Some(&counter) = encoding.counters(model).first() {
            warning =
                warning.also(model.terms.span_of(counter), "mind that this can wrap round, however long that takes");
        }
        warning
            .note("no safe controller allows it: once there, the environment can break the contract")
            .help("assume more of the environment, or give the controller a way out of the state, or a later say: `unless` acts one instant sooner than `until`")
    }
}

//! Shows a shortest losing play: as a table for the user, and as a trace to replay.

use bzrc_synthesis::{Ending, Moment, Resistance, Values, Var};
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::Explainer;
use super::conflict::{Objective, failing_goals};
use crate::base::Value;
use crate::base::diagnostic::count;
use crate::control::encode::{Origin, Shape, TermId};
use crate::kernel::{EquationKind, VarId};

pub struct Counterexample {
    /// For each instant, the value of each input of the node; `None` if it is absent.
    pub inputs: Vec<Vec<Option<Value>>>,
    pub rows: Vec<Row>,
    pub ending: Ending,
    /// The names of the goals that are false at the last instant.
    pub failing: Vec<String>,
    /// The name of the objective that never holds in the loop of a fair play.
    pub starved: Option<String>,
    /// The environment's moves depend on the controller's.
    pub adaptive: bool,
    /// No inputs satisfy the assumption at the last instant.
    is_dead_end: bool,
}

/// One signal over the play.
pub struct Row {
    pub role: &'static str,
    pub name: String,
    /// `None` where the value makes no difference, or does not exist.
    pub cells: Vec<Option<String>>,
}

impl Counterexample {
    pub fn notes(&self) -> Vec<String> {
        let (length, controlled) = (self.inputs.len(), self.rows.iter().any(|row| row.role == "controller"));
        let resisting = if controlled { ", against the controller's best resistance" } else { "" };
        let heading = match self.ending {
            Ending::Violation => format!("a shortest losing play takes {}{resisting}:", count(length, "instant")),
            Ending::Trap => format!("this play leads into a trap{resisting}:"),
            Ending::Loop(_) | Ending::Endless => match &self.starved {
                Some(starved) => format!("this play starves {starved}{resisting}:"),
                None => format!("this play never comes to the target{resisting}:"),
            },
        };
        let end = match self.ending {
            Ending::Violation => {
                format!("at instant {length}, {} is false", self.failing.first().map_or("the goal", String::as_str))
            }
            Ending::Trap if self.is_dead_end => format!("at instant {length}, no inputs satisfy the assumption"),
            Ending::Trap => format!("from instant {length} on, no inputs lead to the target"),
            Ending::Endless => "the environment can keep this up for ever, while a counter runs on".into(),
            Ending::Loop(start) if start + 1 == length => format!("instant {length} repeats for ever"),
            Ending::Loop(start) => format!("instants {} to {length} repeat for ever", start + 1),
        };
        let end =
            self.starved.as_ref().map_or(end.clone(), |starved| format!("{end}, and {starved} never holds again"));
        let mut notes = vec![format!("{heading}\n{}{end}", self.table())];
        if self.adaptive {
            notes.push(
                "the environment's moves depend on the controller's: against other choices it needs other inputs"
                    .into(),
            );
        }
        if self.rows.iter().any(|row| row.role == "callee") {
            notes.push("a callee is known only by its contract, so its real code may not give these answers".into());
        }
        notes
    }

    fn table(&self) -> String {
        const FIRST: usize = 4;
        const LAST: usize = 6;
        const ROWS_OF_A_ROLE: usize = 12;
        let length = self.inputs.len();
        let shown = |instant: &usize| *instant < FIRST || instant + LAST >= length;
        let line = |role: &str, name: &str, cell: &dyn Fn(usize) -> String| {
            let mut cells: Vec<String> = (0..length).filter(shown).map(cell).collect();
            if cells.len() < length {
                cells.insert(FIRST, "...".into());
            }
            [vec![role.to_string(), name.to_string()], cells].concat()
        };
        let mut lines = vec![line("", "instant", &|instant| (instant + 1).to_string())];
        for rows in self.rows.chunk_by(|a, b| a.role == b.role) {
            // Where there are too many, those that are false throughout say the least.
            let mut shown: Vec<&Row> = rows.iter().collect();
            if rows.len() > ROWS_OF_A_ROLE {
                shown.sort_by_key(|row| row.cells.iter().flatten().all(|cell| cell == "false"));
            }
            for row in shown.into_iter().take(ROWS_OF_A_ROLE) {
                lines.push(line(row.role, &row.name, &|instant| row.cells[instant].clone().unwrap_or("-".into())));
            }
            if rows.len() > ROWS_OF_A_ROLE {
                lines.push(vec![rows[0].role.into(), format!("({} more)", rows.len() - ROWS_OF_A_ROLE)]);
            }
        }
        let width = |column: usize| {
            lines.iter().filter_map(|line| line.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        let padded = |line: &Vec<String>| {
            line.iter().enumerate().map(|(column, cell)| format!("  {cell:0$}", width(column))).collect::<String>()
        };
        lines.iter().map(|line| padded(line).trim_end().to_string() + "\n").collect()
    }
}

impl Explainer<'_> {
    pub(super) fn counterexample(&self, resistance: &Resistance, conflict: &[Objective]) -> Counterexample {
        let (model, encoding, names) = (&self.solved.model, &self.solved.encoding, self.names());
        let mut failing = failing_goals(self.solved, resistance);
        if let Some(blamed) = failing.iter().position(|&rank| conflict.contains(&Objective::Goal(rank))) {
            failing[..=blamed].rotate_right(1);
        }
        let blamed = conflict.iter().filter_map(|objective| match objective {
            Objective::Goal(rank) => Some(model.goals[*rank]),
            Objective::Reachable => model.reachable,
            Objective::Attractive => model.attractive,
            Objective::Recurrent => None,
        });
        let blamed = blamed.chain(model.wanted.conditions().filter(|_| conflict.contains(&Objective::Recurrent)));
        let starved = self.starved(resistance);
        let mut relevant = model.terms.table(false);
        let promised = model.promises.iter().flat_map(|promise| promise.assumptions.iter().copied());
        model.mark(blamed.chain(failing.iter().map(|&rank| model.goals[rank])).chain(promised), &mut relevant);

        let mut rows = self.source_rows(resistance, &relevant);
        rows.extend(self.state_rows(resistance, &relevant));
        let shown: FxHashSet<String> = rows.iter().map(|row| row.name.clone()).collect();
        rows.extend(
            self.variable_rows(resistance, failing.first().copied())
                .into_iter()
                .filter(|row| !shown.contains(&row.name)),
        );
        rows.extend(self.fairness_rows(resistance, starved.as_ref().map(|(rank, _)| *rank), &rows));
        Counterexample {
            starved: starved.map(|(_, name)| name),
            inputs: resistance.play.iter().map(|moment| self.inputs(moment)).collect(),
            rows,
            ending: resistance.ending,
            failing: failing.into_iter().map(|rank| names.goal(rank).1).collect(),
            adaptive: resistance.adaptive,
            is_dead_end: resistance.play.last().is_some_and(|last| {
                let values = encoding.game.circuit.evaluate(&last.valuation);
                !encoding.game.assumptions.iter().all(|&assumption| values.get(assumption))
            }),
        }
    }

    fn source_rows(&self, resistance: &Resistance, relevant: &IndexVec<TermId, bool>) -> Vec<Row> {
        const ROLES: [&str; 5] = ["memory", "input", "controller", "callee", "approximated"];
        let names = self.names();
        let matters: Vec<FxHashSet<Var>> =
            resistance.play.iter().map(|moment| moment.matters.iter().copied().collect()).collect();
        let mut rows = Vec::new();
        for (&term, source) in &self.solved.encoding.sources {
            // The controller's own say in whose turn it is.
            if self.solved.model.leaf(term).is_some_and(|leaf| {
                self.solved.model.is_lever(term) && !self.solved.flat.node.variables[leaf.variable].declared
            }) {
                continue;
            }
            let role = names.role(term);
            let cell = |(moment, matters): (&Moment, &FxHashSet<Var>)| {
                // An integer that only its worst value stands for has no bits.
                let is_shown = if role == "controller" || source.bits.is_empty() && role != "memory" {
                    relevant[term]
                } else {
                    source.bits.iter().any(|bit| matters.contains(bit))
                };
                is_shown
                    .then(|| self.solved.picked(term, moment))
                    .flatten()
                    .map(|value| self.catalog().value_name(&value))
            };
            let cells: Vec<Option<String>> = resistance.play.iter().zip(&matters).map(cell).collect();
            if cells.iter().any(Option::is_some) {
                let declaration = self.solved.model.leaf(term).map(|leaf| leaf.variable);
                rows.push((
                    (ROLES.iter().position(|known| *known == role), declaration, term),
                    Row { role, name: names.term(term), cells },
                ));
            }
        }
        rows.sort_by_key(|(rank, _)| *rank);
        rows.into_iter().map(|(_, row)| row).collect()
    }

    fn state_rows(&self, resistance: &Resistance, relevant: &IndexVec<TermId, bool>) -> Vec<Row> {
        let (model, encoding, names) = (&self.solved.model, &self.solved.encoding, self.names());
        let automata = self.solved.flat.node.automata.iter().enumerate();
        let automata: Vec<_> = automata
            .filter(|(_, automaton)| {
                model.variables[automaton.active].as_ref().is_some_and(|shape| relevant[shape.scalar()])
            })
            .collect();
        let mut rows: Vec<Row> = automata
            .iter()
            .map(|(rank, _)| Row { role: "state", name: names.automaton(*rank), cells: Vec::new() })
            .collect();
        for moment in resistance.play.iter().filter(|_| !automata.is_empty()) {
            let values: Values = encoding.game.circuit.evaluate(&moment.valuation);
            for ((rank, automaton), row) in automata.iter().zip(&mut rows) {
                let active = encoding.states[*rank].iter().position(|&state| values.get(state));
                row.cells.push(active.map(|state| self.catalog().enums[automaton.ty].constructors[state].to_string()));
            }
        }
        rows
    }

    /// The user's variables that the failing goal, or else the target, is written with.
    fn mentioned(&self, goal: Option<usize>) -> Vec<VarId> {
        let (flat, definitions) = (&self.solved.flat, self.solved.flat.node.definitions());
        let Some(contract) = &flat.node.contract else { return Vec::new() };
        let mut goals =
            contract.goals.iter().map(|goal| goal.holds).chain(flat.promises.iter().map(|promise| promise.assumption));
        let mut pending: Vec<VarId> = goal.map_or_else(
            || [&contract.reachable[..], &contract.attractive].concat(),
            |rank| goals.nth(rank).into_iter().collect(),
        );
        let (mut seen, mut mentioned) = (FxHashSet::default(), Vec::new());
        while let Some(variable) = pending.pop() {
            match definitions[variable].map(|index| &flat.node.equations[index].kind) {
                _ if !seen.insert(variable) => {}
                _ if flat.node.variables[variable].declared => mentioned.push(variable),
                Some(EquationKind::Define { value, .. } | EquationKind::Delay { next: value, .. }) => {
                    value.reads(&mut |read| pending.push(read))
                }
                _ => {}
            }
        }
        mentioned.sort();
        mentioned
    }

    /// Runs the model on the moves of the play, since the game may know no more than an interval.
    fn variable_rows(&self, resistance: &Resistance, goal: Option<usize>) -> Vec<Row> {
        const MOST_EVALUATIONS: usize = 50_000_000;
        let (model, names) = (&self.solved.model, self.names());
        let scalar = |variable: VarId| {
            if let Some(Shape::Scalar(term)) = model.variables[variable] { Some((variable, term)) } else { None }
        };
        let shown: Vec<(VarId, TermId)> = self.mentioned(goal).into_iter().filter_map(scalar).collect();
        if resistance.play.len() * model.terms.ids().len() > MOST_EVALUATIONS {
            return Vec::new();
        }
        let mut rows: Vec<Row> = shown
            .iter()
            .map(|(variable, _)| Row { role: "value", name: names.variable(*variable), cells: Vec::new() })
            .collect();
        let mut before: Option<IndexVec<TermId, Option<Value>>> = None;
        for moment in &resistance.play {
            let values = model.evaluate(|term| match (model.leaf(term).map(|leaf| &leaf.origin), &before) {
                _ if self.solved.encoding.sources.get(&term).is_some_and(|source| source.is_approximated) => {
                    self.solved.picked(term, moment)
                }
                (Some(Origin::Memory { next, .. }), Some(before)) => before[*next].clone(),
                (Some(Origin::Memory { first: Some(first), .. }), None) => Some(first.clone()),
                (Some(_), _) => self.solved.picked(term, moment),
                (None, _) => None,
            });
            for ((_, term), row) in shown.iter().zip(&mut rows) {
                row.cells.push(values[*term].as_ref().map(|value| self.catalog().value_name(value)));
            }
            before = Some(values);
        }
        rows
    }

    fn inputs(&self, moment: &Moment) -> Vec<Option<Value>> {
        let node = &self.solved.flat.node;
        let value = |input: VarId| self.solved.picked_variable(input, moment, self.catalog());
        let is_present = |input: VarId| {
            node.clocks
                .ancestry(node.variables[input].clock)
                .all(|sample| value(sample.variable).case() == Some(sample.case))
        };
        let ports: Vec<_> = node.inputs.iter().map(|&input| is_present(input).then(|| value(input))).collect();
        node.wiring.as_ref().map_or_else(|| ports.clone(), |wiring| wiring.signals(&ports))
    }
}

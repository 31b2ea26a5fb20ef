//! What there is to say of fairness, costs, defaults and integer controllables.

use bzrc_synthesis::{Budget, Ending, Play, Resistance, Solution};

use super::Explainer;
use super::play::Row;
use crate::base::{Diagnostic, Span};
use crate::control::encode::{Detail, Element};
use crate::control::solve::Solved;

impl Explainer<'_> {
    pub(super) fn aim_warnings(&self, solution: &Solution, budget: &Budget) -> Vec<Diagnostic> {
        let mut warnings = Vec::from_iter(self.unfair_win(solution, budget));
        warnings.extend(self.neglected_costs());
        warnings.extend(self.hopes_on_defaults());
        warnings.extend(self.unbounded_levers(solution, budget));
        warnings
    }

    /// Where an element of `fair` or `recurrent` is written, and how to call it.
    fn element(&self, element: &Element) -> (Span, String) {
        let node = &self.solved.flat.node;
        let Some(clause) = element.clause else {
            let spans = node.contract.iter().flat_map(|it| &it.attractive).map(|&it| node.variables[it].span);
            let texts: Vec<String> = spans.clone().map(|span| self.sources.excerpt(span)).collect();
            return (spans.min().unwrap_or(node.span), format!("`attractive {}`", texts.join("` with `attractive ")));
        };
        let (span, text) = (node.variables[clause].span, self.sources.excerpt(node.variables[clause].span));
        let indices: String = element.indices.iter().map(|index| format!("[{index}]")).collect();
        let is_plain = indices.is_empty() || text.starts_with('[') || !text.contains([' ', '@']);
        (span, if is_plain { format!("`{text}{indices}`") } else { format!("`({text}){indices}`") })
    }

    /// The rank and the name of the objective that never holds once a losing play has come to its loop.
    pub(super) fn starved(&self, resistance: &Resistance) -> Option<(usize, String)> {
        let Solved { flat, encoding, .. } = self.solved;
        let start = match resistance.ending {
            Ending::Loop(start) => start,
            Ending::Endless => resistance.play.len() / 2,
            Ending::Violation | Ending::Trap => return None,
        };
        let instants: Vec<_> =
            resistance.play[start..].iter().map(|it| encoding.game.circuit.evaluate(&it.valuation)).collect();
        let rank =
            encoding.pursuit.targets.iter().position(|&holds| !instants.iter().any(|values| values.get(holds)))?;
        Some((rank, self.element(&flat.turns.as_ref()?.targets[rank]).1))
    }

    /// The `starved` objective over a play, and the fairness conditions that are not `shown` yet.
    pub(super) fn fairness_rows(&self, resistance: &Resistance, starved: Option<usize>, shown: &[Row]) -> Vec<Row> {
        let Solved { flat, encoding, .. } = self.solved;
        let (Some(turns), Some(recurrence), Some(starved)) = (&flat.turns, &encoding.pursuit.aims.recurrence, starved)
        else {
            return Vec::new();
        };
        let instants: Vec<_> = resistance.play.iter().map(|it| encoding.game.circuit.evaluate(&it.valuation)).collect();
        let row = |role, element: &Element, holds| Row {
            role,
            name: self.element(element).1.replace('`', ""),
            cells: instants.iter().map(|values| Some(values.get(holds).to_string())).collect(),
        };
        let fair = turns.fair.iter().zip(&recurrence.fair).map(|(element, &holds)| row("fair", element, holds));
        let fair = fair.filter(|fair| !shown.iter().any(|row| row.name == fair.name && row.cells == fair.cells));
        fair.chain([row("starved", &turns.targets[starved], encoding.pursuit.targets[starved])]).collect()
    }

    fn unfair_win(&self, solution: &Solution, budget: &Budget) -> Option<Diagnostic> {
        let fair = &self.solved.flat.turns.as_ref()?.fair;
        let unfairness = solution.unfairness(budget).ok()??;
        let (span, name) = self.element(&fair[unfairness.condition.unwrap_or(0)]);
        let name = if unfairness.condition.is_some() { name } else { "one of its `fair` conditions".into() };
        Some(if unfairness.is_chosen {
            Diagnostic::warning(
                "unfair-controller",
                format!("the controller of `{}` wins by keeping {name} false", self.name()),
            )
            .at(span, "its choices can keep this from ever holding again")
            .note("such a run is not fair, so its objectives need not be met")
            .help("assume only what the environment can do by itself, as in `fair not running or ends`")
        } else {
            Diagnostic::warning("unsatisfiable-assumption", format!("no run of `{}` is fair", self.name()))
                .at(span, format!("nothing can make {name} hold infinitely often"))
                .note("`recurrent` and `attractive` then promise nothing")
        })
    }

    fn neglected_costs(&self) -> Vec<Diagnostic> {
        let Solved { flat, model, encoding, .. } = self.solved;
        let Some(contract) = &flat.node.contract else { return Vec::new() };
        let warning = |message: &str, cost: &crate::kernel::Cost, remark: &str| {
            Diagnostic::warning("neglected-cost", format!("the controller of `{}` {message}", self.name()))
                .at(flat.node.variables[cost.value].span, remark)
        };
        if flat.detail < Detail::Costs {
            let ignored = contract.costs.first().filter(|_| !contract.controllables.is_empty());
            let warning = ignored.map(|cost| {
                warning("ignores its costs", cost, "the game with the costs is too hard")
                    .note("it still meets every objective")
                    .help("bound the integers that the costs read, look fewer instants ahead, or allow more with --timeout")
            });
            return warning.into_iter().collect();
        }
        let guessed = |(term, cost): &(_, crate::kernel::Cost)| {
            let mut read = model.terms.table(false);
            model.mark([*term], &mut read);
            let (&guess, _) = encoding.sources.iter().find(|(term, source)| source.is_approximated && read[**term])?;
            let is_chosen =
                model.influence(|leaf| leaf.is_swayed)[guess] || model.next(guess).is_some() || cost.horizon > 1;
            is_chosen.then(|| {
                warning("cannot compute a cost", cost, "")
                    .also(model.terms.span_of(guess), "it takes this for as bad as any value of its type")
                    .help("compute it with bounded integers, and multiply only small ones")
            })
        };
        model.wanted.costs.iter().filter_map(guessed).collect()
    }

    /// The way to `reachable` may need a choice that only some wishes lead to.
    fn hopes_on_defaults(&self) -> Option<Diagnostic> {
        let Solved { flat, model, encoding, .. } = self.solved;
        let (contract, bearing) = (flat.node.contract.as_ref()?, model.bearing_on(model.reachable?));
        let doubtful = |&lever: &_| {
            let wish = contract.wish(model.leaf(lever).filter(|_| bearing[lever])?.variable)?;
            // An input can indeed be anything.
            let definition = flat.node.definitions()[wish].map(|rank| &flat.node.equations[rank].kind);
            let is_input = matches!(definition, Some(crate::kernel::EquationKind::Define { value: crate::kernel::Expr::Variable(it), .. }) if flat.node.inputs.contains(it));
            (!is_input).then_some(wish)
        };
        let wish = encoding.pursuit.unruly.iter().find_map(doubtful)?;
        let warning =
            Diagnostic::warning("hopeful-reachable", format!("`reachable` in `{}` counts on a default", self.name()));
        Some(
            warning
                .at(flat.node.variables[wish].span, "the proof does not compute this")
                .note("the target is in reach if this can take any value; its code may not"),
        )
    }

    /// A number with no default takes the greatest value that it can, which is seldom meant to be that of the type.
    fn unbounded_levers(&self, solution: &Solution, budget: &Budget) -> Option<Diagnostic> {
        let Solved { flat, model, encoding, .. } = self.solved;
        let contract = flat.node.contract.as_ref()?;
        let bare = encoding.pursuit.greatest.iter().filter_map(|&(lever, greatest)| {
            model.leaf(lever).filter(|leaf| contract.wish(leaf.variable).is_none()).zip(Some(greatest))
        });
        let (levers, greatest): (Vec<_>, Vec<_>) = bare.unzip();
        let play = if contract.costs.is_empty() { Play::Allowed } else { Play::Chosen };
        let reached = solution.can_reach(&greatest, play, budget).ok()?;
        let (leaf, _) = levers.into_iter().zip(reached).find(|(_, reached)| *reached)?;
        let message = format!("nothing bounds the controllable `{}` from above", self.names().term(leaf.term));
        Some(
            Diagnostic::warning("unbounded-controllable", message)
                .at(
                    flat.node.variables[leaf.variable].span,
                    format!("it may take the value {}", model.terms.width.max()),
                )
                .note("a bound on a sum with it is not enough, since the sum may wrap round")
                .help("compare it with a constant in `enforce`"),
        )
    }
}

//! Says why each contract came out as it did, in the user's names. Explanations have budgets of their
//! own: when one runs out they say less, and no verdict changes.

mod aims;
mod assumptions;
mod conflict;
mod names;
mod play;
mod repair;
mod undecided;
mod warnings;

use std::time::{Duration, Instant};

use bzrc_synthesis::Budget;
use rayon::prelude::*;

pub use self::assumptions::unchecked_callers;
pub use self::conflict::{Objective, smallest_conflict};
pub use self::names::Names;
pub use self::play::Counterexample;
use crate::base::{Catalog, Diagnostic, NodeId, Sources};
use crate::control::solve::{Decision, Report, Solved, Synthesis, bounded};
use crate::kernel::Node;

/// The work of one step of explaining a lost game. A core does it in a second or two.
const STEP_WORK: u64 = 40_000_000;

/// Explanations take as long again as the verdict did, or this long if that is more. A build without optimisation
/// needs far longer to say the same.
const LEAST_TIME: Duration = Duration::from_millis(if cfg!(debug_assertions) { 60_000 } else { 1_800 });

/// What there is to say of one contract.
#[derive(Default)]
pub struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    pub counterexample: Option<Counterexample>,
}

/// One for each report. `verbose` adds a note for each approximation.
pub fn contracts(synthesis: &Synthesis, sources: &Sources, verbose: bool) -> Vec<Findings> {
    let explain = |report: &Report| match &report.solved {
        Ok(solved) => Explainer {
            synthesis,
            sources,
            id: report.node,
            node: &synthesis.program.nodes[&report.node],
            solved,
            deadline: Instant::now() + report.elapsed.max(LEAST_TIME),
        }
        .findings(verbose),
        Err(reason) => Findings { diagnostics: vec![reason.clone()], counterexample: None },
    };
    match &synthesis.reports[..] {
        [only] => vec![explain(only)],
        several => several.par_iter().map(explain).collect(),
    }
}

#[derive(Clone, Copy)]
struct Explainer<'a> {
    synthesis: &'a Synthesis,
    sources: &'a Sources,
    id: NodeId,
    /// Before flattening.
    node: &'a Node,
    solved: &'a Solved,
    deadline: Instant,
}

impl<'a> Explainer<'a> {
    fn catalog(&self) -> &'a Catalog {
        &self.synthesis.program.catalog
    }

    fn names(&self) -> Names<'a> {
        Names::new(self.solved, &self.synthesis.program, self.sources)
    }

    fn name(&self) -> String {
        self.node.name.display(self.catalog())
    }

    fn budget(&self, work: u64) -> Budget {
        // Enough for any window, and an end to the fixpoint of a counter that has none.
        const ITERATIONS: u64 = 300_000;
        let deadline = self.synthesis.budget.deadline.map_or(self.deadline, |outer| outer.min(self.deadline));
        Budget { iterations: Some(ITERATIONS), deadline: Some(deadline), ..bounded(&self.synthesis.budget, work) }
    }

    fn findings(self, verbose: bool) -> Findings {
        let mut findings = Findings::default();
        if verbose {
            findings.diagnostics.extend(self.approximations());
        }
        match &self.solved.decision {
            Decision::Won(solution) => findings.diagnostics.extend(self.warnings(solution)),
            Decision::Approximate(defeat, stop) => {
                findings.diagnostics.push(self.lost_by_approximation(defeat, stop.as_ref()))
            }
            Decision::Stopped(stop) => findings.diagnostics.push(self.out_of_budget(stop)),
            Decision::Lost(defeat) => {
                // The conflict matters more than the play, so it keeps half of the time.
                let hurried = Explainer {
                    deadline: self.deadline - self.deadline.saturating_duration_since(Instant::now()) / 2,
                    ..self
                };
                let resistance =
                    self.solved.resistance.clone().or_else(|| defeat.explain(&hurried.budget(5 * STEP_WORK)).ok());
                let (mut error, conflict) = self.conflict(resistance.as_ref());
                findings.counterexample =
                    resistance.as_ref().map(|resistance| self.counterexample(resistance, &conflict));
                match &findings.counterexample {
                    Some(counterexample) => error.notes.extend(counterexample.notes()),
                    None => error.notes.push("finding a losing play would take too long".into()),
                }
                error.notes.extend(self.repair(resistance.as_ref(), &conflict).map(|fix| format!("help: {fix}")));
                findings.diagnostics.push(error);
            }
        }
        findings
    }
}

//! Says why each contract came out as it did, in the user's names. Explanations have budgets of their
//! own: when one runs out they say less, and no verdict changes.

mod conflict;
mod names;
mod play;
mod repair;
mod undecided;
mod warnings;

use bzrc_synthesis::Budget;
use rayon::prelude::*;

pub use self::conflict::{Objective, smallest_conflict};
pub use self::names::Names;
pub use self::play::Counterexample;
use crate::base::{Catalog, Diagnostic, Sources};
use crate::control::solve::{Decision, Report, Solved, Synthesis, bounded};
use crate::kernel::Node;

/// The work of one step of explaining a lost game. A core does it in a second or two.
const STEP_WORK: u64 = 40_000_000;

/// What there is to say of one contract.
#[derive(Default)]
pub struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    pub counterexample: Option<Counterexample>,
}

/// One for each report. `verbose` adds a note for each approximation.
pub fn contracts(synthesis: &Synthesis, sources: &Sources, verbose: bool) -> Vec<Findings> {
    let explain = |report: &Report| match &report.solved {
        Ok(solved) => {
            Explainer { synthesis, sources, node: &synthesis.program.nodes[&report.node], solved }.findings(verbose)
        }
        Err(reason) => Findings { diagnostics: vec![reason.clone()], counterexample: None },
    };
    match &synthesis.reports[..] {
        [only] => vec![explain(only)],
        several => several.par_iter().map(explain).collect(),
    }
}

pub use self::warnings::unchecked_callers;

#[derive(Clone, Copy)]
struct Explainer<'a> {
    synthesis: &'a Synthesis,
    sources: &'a Sources,
    /// Before flattening.
    node: &'a Node,
    solved: &'a Solved,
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
        Budget { iterations: Some(ITERATIONS), ..bounded(&self.synthesis.budget, work) }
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
                let resistance = defeat.explain(&self.budget(5 * STEP_WORK)).ok();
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

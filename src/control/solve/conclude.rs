//! What follows the decision of a game: its controller, woven in and certified, or its losing play, replayed.

use bzrc_synthesis::{Budget, Defeat, Solution, Stop};

use super::{Decision, Purpose, Solved, bounded};
use crate::base::{Diagnostic, IntWidth, NodeId};
use crate::control::certify::{self, Allowance, Certificate, Subject, Thoroughness};
use crate::control::weave::{Woven, claim};
use crate::kernel::Program;

/// What any certificate may spend: some ten milliseconds, which is enough for a small contract.
const LEAST_WORK: u64 = 100_000;
/// The same where numbers are approximated or narrowed. A fault is likeliest there, and adders are slow to prove.
const LEAST_WORK_ON_SHORTCUTS: u64 = 1_500_000;
/// The same on a grid, where each operation is some thousands of gates.
const LEAST_WORK_ON_FLOATS: u64 = 6_000_000;
/// A unit of the certificate's work costs about two of the solver's, so this share adds a quarter to the time.
const SHARE_OF_SOLVING: u64 = 8;
/// What finding the play or the controller may take when only the certificate needs it, beside half of what solving did.
const LEAST_PREPARATION: u64 = 5_000_000;

pub struct Conclusion {
    pub woven: Option<Woven>,
    pub certificate: Certificate,
    /// The controller is not known to work with a 16-bit `int`.
    pub needs_full_int: bool,
}

pub struct Concluder<'a> {
    pub program: &'a Program,
    pub node: NodeId,
    pub purpose: Purpose,
    pub thoroughness: Thoroughness,
    pub budget: &'a Budget,
    /// The work that a resisting controller may take.
    pub patience: u64,
}

impl Conclusion {
    pub const NONE: Conclusion = Conclusion { woven: None, certificate: Certificate::None, needs_full_int: false };
}

impl Concluder<'_> {
    /// Fails only on a fault of our own. If a budget runs out before there is a controller that is wanted, the
    /// decision becomes `Stopped`.
    pub fn conclude(&self, solved: &mut Solved) -> Result<Conclusion, Diagnostic> {
        let concluded = match &solved.decision {
            Decision::Won(solution) => self.win(solved, solution),
            Decision::Lost(defeat) | Decision::Approximate(defeat, _) => self.loss(solved, defeat),
            Decision::Stopped(stop) => Err(Halt::Stop(stop.clone())),
        };
        let fault = match concluded {
            Ok((conclusion, controller, resistance)) => {
                (solved.controller, solved.resistance) = (controller, resistance);
                return Ok(conclusion);
            }
            Err(Halt::Stop(stop @ Stop::SelfCheck(_))) => stop.to_string(),
            Err(Halt::Stop(stop)) => {
                solved.decision = Decision::Stopped(stop);
                return Ok(Conclusion::NONE);
            }
            Err(Halt::Refuted(fault)) => format!("the certificate fails: {fault}"),
            Err(Halt::Error(error)) => return Err(error),
        };
        Err(Diagnostic::error("internal", format!("internal error: {fault}"))
            .at(self.program.nodes[&self.node].span, "")
            .note("nothing was written; please report this program"))
    }

    fn allowance(&self, solved: &Solved, solving: u64) -> Allowance {
        let least = match () {
            () if solved.encoding.precision.grid.is_some() => LEAST_WORK_ON_FLOATS,
            () if solved.encoding.takes_shortcuts() || solved.model.argument.is_some() => LEAST_WORK_ON_SHORTCUTS,
            () => LEAST_WORK,
        };
        let work = if self.thoroughness == Thoroughness::Full { u64::MAX } else { least + solving / SHARE_OF_SOLVING };
        Allowance { work, deadline: self.budget.deadline, bytes: self.budget.memory.unwrap_or(usize::MAX) }
    }

    /// For a step that only the certificate needs.
    fn preparation(&self, solving: u64) -> Budget {
        let work = if self.thoroughness == Thoroughness::Full { u64::MAX } else { LEAST_PREPARATION + solving / 2 };
        bounded(self.budget, work)
    }

    fn win(&self, solved: &Solved, solution: &Solution) -> Result<Concluded, Halt> {
        let Solved { flat, model, encoding, .. } = solved;
        let (is_wanted, solving) = (self.purpose >= Purpose::Controllers, solution.sizes().work);
        let mut conclusion = Conclusion { needs_full_int: encoding.needs_full_int, ..Conclusion::NONE };
        if !is_wanted && self.thoroughness == Thoroughness::Off {
            return Ok((conclusion, None, None));
        }
        let (controller, invariant) = match solution.controller_and_invariant(&if is_wanted {
            self.budget.clone()
        } else {
            self.preparation(solving)
        }) {
            Ok(extracted) => extracted,
            Err(stop) if is_wanted || matches!(stop, Stop::SelfCheck(_)) => return Err(Halt::Stop(stop)),
            Err(_) => return Ok((Conclusion { certificate: Certificate::OutOfBudget, ..conclusion }, None, None)),
        };
        let woven = solved
            .weave(self.node, &controller, Some(&invariant), &self.program.catalog, self.budget)
            .map_err(Halt::Stop)?;
        if self.thoroughness != Thoroughness::Off {
            let (node, claim) =
                (woven.unsimplified(self.program).map_err(Halt::Error)?, claim(flat, model, encoding, invariant));
            let subject = Subject { program: self.program, node: &node, promises: &flat.promises, claim: &claim };
            let asks_short = is_wanted && self.program.catalog.int_width != IntWidth::Bits16;
            let certified =
                certify::certify(&subject, asks_short, &mut self.allowance(solved, solving)).map_err(Halt::Refuted)?;
            conclusion.certificate = certified.certificate;
            conclusion.needs_full_int = certified.holds_for_short.map_or(encoding.needs_full_int, |holds| !holds);
        }
        conclusion.woven = is_wanted.then_some(woven);
        Ok((conclusion, is_wanted.then_some(controller), None))
    }

    fn loss(&self, solved: &Solved, defeat: &Defeat) -> Result<Concluded, Halt> {
        let Solved { flat, model, encoding, .. } = solved;
        let is_wanted = self.purpose == Purpose::Simulation;
        let is_replayed = self.thoroughness != Thoroughness::Off && matches!(solved.decision, Decision::Lost(_));
        let mut conclusion = Conclusion::NONE;
        if !is_wanted && !is_replayed {
            return Ok((conclusion, None, None));
        }
        // The verdict stands even if it is too costly to say how the game is lost.
        let resistance =
            match defeat.explain(&if is_wanted { bounded(self.budget, self.patience) } else { self.preparation(0) }) {
                Err(stop @ Stop::SelfCheck(_)) => return Err(Halt::Stop(stop)),
                found => found.ok(),
            };
        if is_replayed {
            let picked = |variable, moment: &_| solved.picked_variable(variable, moment, &self.program.catalog);
            let allowance =
                Allowance { work: self.preparation(0).work.unwrap_or(u64::MAX), ..self.allowance(solved, 0) };
            let replayed = resistance
                .as_ref()
                .and_then(|it| certify::replay(self.program, (flat, model), it, picked, &allowance).ok());
            conclusion.certificate = match replayed {
                Some(true) => Certificate::Complete,
                Some(false) if encoding.is_exact() => return Err(Halt::Refuted("the losing play does not lose")),
                // The play counts on guesses. Against the real values the environment wins by another one.
                Some(false) => Certificate::Inconclusive,
                None => Certificate::OutOfBudget,
            };
        }
        let controller = resistance.as_ref().filter(|_| is_wanted).map(|resistance| resistance.controller.clone());
        conclusion.woven = controller
            .as_ref()
            .and_then(|it| solved.weave(self.node, it, None, &self.program.catalog, self.budget).ok());
        conclusion.needs_full_int = encoding.needs_full_int;
        Ok((conclusion, controller, resistance))
    }
}

type Concluded = (Conclusion, Option<bzrc_synthesis::Controller>, Option<bzrc_synthesis::Resistance>);

enum Halt {
    Stop(Stop),
    Refuted(&'static str),
    Error(Diagnostic),
}

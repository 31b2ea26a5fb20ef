//! The `aiger` command: the solver on a SYNTCOMP safety game.

use std::path::{Path, PathBuf};

use bzrc_synthesis::aiger::{self, Format};
use bzrc_synthesis::{Outcome, Stop, solve};
use clap::Args;

use super::console::Console;
use super::progress::Spinner;
use super::{Exit, Limits};
use crate::back::aiger::marked;
use crate::base::Diagnostic;
use crate::base::files::output::Outputs;
use crate::base::files::read_bytes;

#[derive(Args)]
#[command(after_help = "\
Prints REALIZABLE and exits with 10, or UNREALIZABLE and exits with 20. Inputs whose names start
with `controllable_` are the controller's, and the output is the error signal. In a file with
bad-state properties, those are the error signals and the outputs are not.

Example:
  bzrc aiger arbiter.aag -o controlled.aig")]
pub struct Aiger {
    /// An ASCII or binary AIGER file
    file: PathBuf,
    /// Write the controlled circuit here: a SYNTCOMP solution if the name ends in `.aag`, else in binary for ABC
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    limits: Limits,
}

impl Aiger {
    pub(super) fn run(&self) -> Result<(), Exit> {
        let (console, name) = (Console::default(), self.file.display().to_string());
        let bytes = read_bytes(&self.file).map_err(|error| console.error(error))?;
        let read = aiger::read(&bytes)
            .map_err(|error| console.error(Diagnostic::error("aiger", format!("`{name}`: {error}"))))?;

        let spinner = Spinner::on_terminal();
        let options = crate::control::solve::Options {
            progress: spinner.as_ref().map(Spinner::callback),
            ..self.limits.options()
        };
        let budget = options.reporting(options.budget(), name.clone());
        let solved = solve(&read.game, &budget).and_then(|outcome| match outcome {
            Outcome::Won(solution) => Ok(Some(self.output.as_ref().map(|_| solution.controller(&budget)).transpose()?)),
            Outcome::Lost(_) => Ok(None),
        });
        drop(spinner);

        let (verdict, exit) = match solved {
            Ok(Some(controller)) => {
                if let (Some(path), Some(controller)) = (&self.output, controller) {
                    let circuit = if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("aag")) {
                        let comment = [read.comment().trim_ascii_end(), b"\n"].concat();
                        [marked(read.write_solution(&controller)), comment.trim_ascii_start().into()].concat()
                    } else {
                        marked(aiger::write_closed(&read.game, &controller, |var| read.name(var), Format::Binary))
                    };
                    let outputs = Outputs::of_file(path.clone(), circuit);
                    outputs.write(Path::new("")).map_err(|error| console.error(error))?;
                }
                ("REALIZABLE", Exit::GameWon)
            }
            Ok(None) => ("UNREALIZABLE", Exit::GameLost),
            Err(stop @ Stop::SelfCheck(_)) => {
                return Err(console.error(Diagnostic::error("internal", format!("internal error: {stop}"))));
            }
            Err(stop) => {
                console.error(Diagnostic::error("undecided", format!("`{name}` is undecided: {stop}")));
                ("UNKNOWN", Exit::Undecided)
            }
        };
        console.result(verdict, || verdict.into());
        Err(exit)
    }
}

//! The command line: its arguments, and the dispatch to each command.

mod compile;
mod console;
mod heptc;
mod run;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use self::console::{Console, Format};
use crate::base::IntWidth;
use crate::pipeline::{self, Checked, Settings};

/// Compiles Heptagon/BZR programs, and synthesises controllers for their contracts.
#[derive(Parser)]
#[command(name = "bzrc", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Check programs, and decide whether each contract is realizable
    Check(compile::Check),
    /// Interpret a node, with its controllers, on a trace of inputs
    Run(run::Run),
    /// Check a program, synthesise its controllers, and write its code
    Synth(compile::Synth),
    /// Take the command line of heptc, as a link named `heptc` to this program does
    Heptc,
}

/// How a command failed. Status 2, for usage, is clap's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Error = 1,
    Unrealizable = 3,
    Undecided = 4,
}

/// The options of every command that reads a program.
#[derive(Args, Default)]
struct Common {
    /// Look for modules in this folder too, after the file's own
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include: Vec<PathBuf>,
    /// The width of `int` in proofs, in the interpreter and in generated code
    #[arg(long, value_name = "BITS", value_parser = ["16", "32"], default_value = "32")]
    int_width: String,
    /// Silence the warnings with this code, as in `--allow blocked-state`
    #[arg(long, value_name = "CODE")]
    allow: Vec<String>,
    /// The form of diagnostics and verdicts
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Common {
    fn settings(&self) -> Settings {
        let int_width = if self.int_width == "16" { IntWidth::Bits16 } else { IntWidth::Bits32 };
        Settings { include: self.include.clone(), int_width, ..Settings::default() }
    }

    fn console(&self) -> Console {
        Console { format: self.format, allowed: self.allow.clone() }
    }
}

/// Runs the static checks and shows what they find.
fn load(path: &Path, settings: &Settings, console: &Console) -> Result<Checked, Exit> {
    let checked = pipeline::check_file(path, settings).map_err(|error| console.error(error))?;
    console.diagnostics(&checked.sources, &checked.diagnostics);
    if checked.is_valid() { Ok(checked) } else { Err(Exit::Error) }
}

/// Runs the `bzrc` command with the arguments of this process.
pub fn main() -> ExitCode {
    let command = || match Arguments::parse().command {
        Command::Check(arguments) => arguments.run(),
        Command::Run(arguments) => arguments.run(),
        Command::Synth(arguments) => arguments.run(),
        Command::Heptc => heptc::run(std::iter::empty()),
    };
    let outcome = heptc::arguments().map_or_else(command, heptc::run);
    outcome.map_or_else(|exit| ExitCode::from(exit as u8), |()| ExitCode::SUCCESS)
}

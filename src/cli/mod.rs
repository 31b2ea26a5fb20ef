//! The command line: its arguments, and the dispatch to each command.

mod aiger;
mod compile;
mod console;
mod graph;
mod heptc;
mod links;
mod manual;
mod progress;
mod run;
mod sim;
mod verdicts;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use self::console::{Console, Format};
use crate::base::IntWidth;
use crate::control::certify::Thoroughness;
use crate::control::encode::Shortcut;
use crate::control::solve;
use crate::front::Checked;
use crate::pipeline::{self, Settings};

const STATUSES: &str = "0 success, 1 an error in the program or a file, 2 usage, 3 unrealizable, 4 undecided";
const EXAMPLES: &str = "\
Examples:
  bzrc check ntasks.ept                           say whether each contract can be met, or why not
  bzrc synth ntasks.ept --sim ntasks              write the controlled program and its C
  bzrc run ntasks.ept --node ntasks < inputs.txt  try it without a C compiler
  bzrc sim ntasks.ept --node ntasks               watch it in a browser";

/// Compiles Heptagon/BZR programs, and synthesises controllers for their contracts.
#[derive(Parser)]
#[command(name = "bzrc", version, after_help = format!("{EXAMPLES}\n\nExit status: {STATUSES}."))]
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
    /// Simulate a node in the browser, and watch its controllers at work
    Sim(sim::Sim),
    /// Write the automata of a program as DOT or SVG
    Graph(graph::Graph),
    /// Check a program, synthesise its controllers, and write its code
    Synth(compile::Synth),
    /// Take the command line of heptc, as a link named `heptc` to this program does
    Heptc,
    /// Make the links by which an existing Makefile calls bzrc in place of heptc, Sigali and ReaX
    Links(links::Links),
    /// Solve a SYNTCOMP safety game
    Aiger(aiger::Aiger),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  bzrc completions bash > ~/.local/share/bash-completion/completions/bzrc")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  bzrc man > ~/.local/share/man/man1/bzrc.1")]
    Man,
}

/// How a command ended, other than with success. Status 2, for usage, is clap's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Error = 1,
    Unrealizable = 3,
    Undecided = 4,
    /// SYNTCOMP's statuses, for `bzrc aiger`.
    GameWon = 10,
    GameLost = 20,
}

/// What solving may spend.
#[derive(Args, Default)]
struct Limits {
    /// Give up after so many seconds of solving; `500ms`, `2m` and `1h` work too
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    timeout: Option<Duration>,
    /// Give up when solving needs so many megabytes; `2G` works too [default: 4G]
    #[arg(long, value_name = "MB", value_parser = bytes)]
    max_memory: Option<usize>,
}

impl Limits {
    fn options(&self) -> solve::Options {
        solve::Options { timeout: self.timeout, max_memory: self.max_memory, ..Default::default() }
    }
}

/// A number followed by one of `units`, each of which comes with its factor.
fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let (_, factor) = units.iter().find(|(names, _)| names.split('|').any(|name| name.eq_ignore_ascii_case(unit)))?;
    number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0).map(|number| number * factor)
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = quantity(text, &[("|s", 1.0), ("ms", 1e-3), ("m|min", 60.0), ("h", 3600.0)]);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a time such as 30, 500ms or 2m")
}

fn bytes(text: &str) -> Result<usize, &'static str> {
    const KILO: f64 = 1024.0;
    let units = [("k|kb|kib", KILO), ("|m|mb|mib", KILO * KILO), ("g|gb|gib", KILO * KILO * KILO)];
    quantity(text, &units).map(|bytes| bytes as usize).ok_or("expected a size such as 500, 500M or 2G")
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
    /// Treat the outputs of this node as free in proofs, instead of looking into it
    #[arg(long = "abstract", value_name = "NODE", value_delimiter = ',')]
    abstracted: Vec<String>,
    #[command(flatten)]
    limits: Limits,
    /// How much to spend on checking each verdict on the real program
    #[arg(long, value_enum, default_value_t)]
    certificate: Thoroughness,
    /// Start from this approximation, and not from the exact game
    #[arg(long, value_enum, hide = true)]
    shortcut: Option<Shortcut>,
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
        let contracts = solve::Options {
            abstracted: self.abstracted.clone(),
            certificates: self.certificate,
            shortcut: self.shortcut,
            ..self.limits.options()
        };
        Settings { include: self.include.clone(), int_width, contracts, ..Settings::default() }
    }

    fn console(&self) -> Console {
        Console { format: self.format, allowed: self.allow.clone(), ..Console::default() }
    }
}

/// A reader that has gone away, as `head` does, is no error.
fn output_failure(error: std::io::Error) -> Result<(), crate::base::Diagnostic> {
    match error.kind() {
        std::io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(crate::base::files::io_error("write", Path::new("standard output"), &error)),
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
        Command::Sim(arguments) => arguments.run(),
        Command::Graph(arguments) => arguments.run(),
        Command::Synth(arguments) => arguments.run(),
        Command::Heptc => heptc::run(Vec::new()),
        Command::Links(arguments) => arguments.run(),
        Command::Aiger(arguments) => arguments.run(),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::man(),
    };
    let outcome = links::run_as_tool().unwrap_or_else(command);
    outcome.map_or_else(|exit| ExitCode::from(exit as u8), |()| ExitCode::SUCCESS)
}

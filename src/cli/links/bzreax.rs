//! Stands in for the script `bzreax`, which goes from a source to object files or to a simulation.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::{CommandFactory, Parser};

use super::{chain, one_dash};
use crate::back::c;
use crate::base::Diagnostic;
use crate::base::files::io_error;
use crate::cli::console::Console;
use crate::cli::{Exit, heptc};

#[derive(Parser)]
#[command(name = "bzreax", version, args_override_self = true)]
#[command(
    about = "bzrc, in place of bzreax: solves the contracts of a program, writes its C, and compiles that with gcc"
)]
struct Bzreax {
    file: PathBuf,
    /// The node to simulate [default: the one named like the file]
    node: Option<String>,
    /// Options for heptc
    #[arg(last = true, value_name = "OPTIONS")]
    rest: Vec<OsString>,
    /// Link a simulation that speaks the protocol of hepts
    #[arg(short, long)]
    sim: bool,
    /// Its name
    #[arg(long, value_name = "FILE", default_value = "sim")]
    sim_exec: OsString,
    /// Options for heptc, between blanks
    #[arg(long, value_name = "OPTIONS", allow_hyphen_values = true, default_value = "")]
    heptc_opts: String,
    /// Options for gcc, between blanks
    #[arg(long, value_name = "OPTIONS", allow_hyphen_values = true, default_value = "")]
    gcc_opts: String,
    /// Show the commands
    #[arg(short, long)]
    verbose: bool,
    /// Show the commands, and run none
    #[arg(short = 'n', long)]
    dry: bool,
    #[arg(short, long, hide = true)]
    reach: Option<String>,
    #[arg(short = 'O', long, hide = true)]
    optim: Option<String>,
    #[arg(short = 'a', long = "algo", alias = "reax-opts", allow_hyphen_values = true, hide = true)]
    _ignored: Vec<OsString>,
}

pub(super) fn run(arguments: Vec<OsString>) -> Result<(), Exit> {
    let flags = Bzreax::parse_from([vec!["bzreax".into()], arguments].concat());
    if let Some(variable) = &flags.reach {
        let error = Diagnostic::error("usage", "bzrc takes objectives from the contract alone");
        one_dash::usage_error(&Bzreax::command(), error.help(format!("write `reachable {variable}` there")));
    }
    if flags.optim.is_some() {
        chain::warn_of_optimisation();
    }
    let words = |text: &str| text.split_whitespace().map(OsString::from).collect::<Vec<_>>();
    let stem = c::uncapitalised(&flags.file.file_stem().unwrap_or_default().to_string_lossy());
    let options = [words(&flags.heptc_opts), flags.rest.clone(), words("-target c")].concat();
    let mut first = [options.clone(), words("-target ctrln")].concat();
    if flags.sim {
        first.extend(["-hepts", "-s", flags.node.as_ref().unwrap_or(&stem)].map(OsString::from));
    }
    first.push(flags.file.clone().into());
    let controller = format!("{stem}_controller");
    flags.step("heptc", first, heptc::run)?;
    flags.step("ctrl2ept", vec!["-m".into(), stem.clone().into()], chain::ctrl2ept)?;
    flags.step("heptc", [options, vec![format!("{controller}.ept").into()]].concat(), heptc::run)?;

    let mut gcc = if flags.sim { vec!["-o".into(), flags.sim_exec.clone()] } else { words("-c") };
    for module in [&stem, &controller].map(|stem| c::heptc_file(stem)) {
        gcc.extend(
            [format!("-I{module}_c"), format!("{module}_c/{module}.c"), format!("{module}_c/{module}_types.c")]
                .map(OsString::from),
        );
    }
    if flags.sim {
        gcc.extend([format!("{}_c/_main.c", c::heptc_file(&stem)).into(), "-lm".into()]);
    }
    flags.step("gcc", [words(&flags.gcc_opts), gcc].concat(), compile)
}

impl Bzreax {
    fn step(&self, name: &str, arguments: Vec<OsString>, tool: super::Tool) -> Result<(), Exit> {
        if self.verbose || self.dry {
            let line = format!("$ {name} {}", arguments.join(" ".as_ref()).display());
            Console::default().result(&line, Default::default);
        }
        if self.dry { Ok(()) } else { tool(arguments) }
    }
}

fn compile(arguments: Vec<OsString>) -> Result<(), Exit> {
    match Command::new("gcc").args(arguments).status() {
        Ok(status) if status.success() => Ok(()),
        Ok(_) => Err(Exit::Error),
        Err(error) => Err(Console::default().error(io_error("run", Path::new("gcc"), &error))),
    }
}

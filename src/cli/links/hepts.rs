//! Stands in for the simulator `hepts`: finds the source of a module, and opens `bzrc sim` on it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{ArgAction, CommandFactory, Parser};

use super::one_dash;
use crate::base::Diagnostic;
use crate::base::module::module_name;
use crate::cli::console::Console;
use crate::cli::heptc::Store;
use crate::cli::{Exit, sim};

const HELP: &str = "\
Usage: hepts -mod MODULE -node NODE [-exec PROGRAM]

bzrc, in place of the Heptagon simulator. It opens the node in the browser, as `bzrc sim` does.

  -mod MODULE       The module, whose source or .epci is in the current folder
  -sig FILE         Its .epci, in place of -mod
  -node NODE        The node to simulate
  -I DIR            Look for modules in DIR too
  --port P, --no-open

Accepted, without effect: -exec PROGRAM, -gtkwave, -noviewer, -sim2chro, -vcd.
The node is interpreted from its source, and the page draws and saves its own waveforms.
";

#[derive(Parser)]
#[command(name = "hepts", override_help = HELP, args_override_self = true)]
#[command(override_usage = "hepts -mod MODULE -node NODE [-exec PROGRAM]")]
struct Hepts {
    #[arg(long = "mod")]
    module: Option<String>,
    #[arg(long = "sig")]
    signature: Option<PathBuf>,
    #[arg(long)]
    node: String,
    #[arg(short = 'I')]
    include: Vec<PathBuf>,
    #[arg(long)]
    port: Option<u16>,
    #[arg(long)]
    no_open: bool,
    #[arg(long = "exec")]
    _executable: Option<OsString>,
    #[arg(long = "gtkwave", aliases = ["noviewer", "sim2chro", "vcd"], action = ArgAction::Count)]
    _ignored: u8,
}

#[derive(Parser)]
struct Simulator {
    #[command(flatten)]
    options: sim::Sim,
}

pub(super) fn run(arguments: Vec<OsString>) -> Result<(), Exit> {
    let flags: Hepts = one_dash::parse(arguments);
    let mut store = Store::new(Path::new(""), &flags.include);
    let found = match (&flags.signature, &flags.module) {
        (Some(path), _) => store.read(path).map(Some),
        (None, Some(module)) => store.find(&module_name(module)),
        (None, None) => {
            one_dash::usage_error(&Hepts::command(), Diagnostic::error("usage", "name the module with -mod"))
        }
    };
    let missing = || {
        let name = flags.module.clone().or_else(|| Some(flags.signature.as_ref()?.display().to_string()));
        Diagnostic::error("unknown-module", format!("cannot find the source of `{}`", name.unwrap_or_default()))
            .help("run hepts where heptc ran, or name the folder with -I")
    };
    let source = found.and_then(|source| source.filter(|source| source.path.is_file()).ok_or_else(missing));
    let source = source.map_err(|error| Console::default().error(error))?;

    let mut arguments: Vec<OsString> = vec!["hepts".into(), "--node".into(), flags.node.into()];
    for folder in store.source_folders().into_iter().chain(flags.include).chain([".".into()]) {
        arguments.extend(["-I".into(), Path::new(".").join(folder).into()]);
    }
    arguments.extend(flags.port.map(|port| format!("--port={port}").into()));
    arguments.extend(flags.no_open.then(|| "--no-open".into()));
    arguments.extend(["--".into(), source.path.into()]);
    Simulator::parse_from(arguments).options.run()
}

//! Stands in for Sigali and ReaX, so that a Makefile gets each file that it waits for.
//!
//! ```text
//! heptc -target z3z   ─ M_z3z/N.z3z     ─ sigali ──────────────────────────────── N_controller.ept
//! heptc -target ctrln ─ M_ctrln/N.ctrln ─ reax ─ M_ctrln/N.ctrlf ─ ctrl2ept ─ m_controller.ept
//! ```
//!
//! The first step has solved the contracts, and the module's own code holds its controllers. So the files in between
//! are stamps, and the controller's module has no node. A solver's real input is refused, and so is a stamp to which a
//! script has added objectives: either would be dropped in silence.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Parser;

use super::one_dash;
use crate::back::c;
use crate::base::files::output::{Outputs, is_foreign};
use crate::base::files::{io_error, read_bytes};
use crate::base::{Diagnostic, MARK, limits};
use crate::cli::Exit;
use crate::cli::console::Console;

/// A stamp names its node after these words.
const SOLVED: &str = "Solved: ";

/// The stamp of a node whose contract is solved, in the syntax of `target`: `z3z` or `ctrln`.
pub fn stamp(target: &str, node: &str) -> String {
    let comment = format!("{MARK}. The code of the module holds its controllers. {SOLVED}{node}");
    match target {
        // What Sigali itself makes of it.
        "z3z" => format!("% {comment} %\nprint(\"bzrc has done this step: run bzrc links.\"); quit(1);\n"),
        _ => format!("(* {comment} *)\n"),
    }
}

/// The node of a stamp, given where that came from.
fn solved_node(bytes: &[u8], origin: &str) -> Result<String, Diagnostic> {
    let text = String::from_utf8_lossy(bytes);
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().filter(|line| line.contains(MARK));
    let node = first.and_then(|line| line.split_once(SOLVED)?.1.split(' ').next());
    let Some(node) = node.filter(|node| !node.contains(['/', '\\'])) else {
        let error = Diagnostic::error("stamp", format!("{origin} was not written by bzrc's heptc"))
            .note("this program is bzrc, which solves contracts and does not read the languages of Sigali and ReaX");
        return Err(error.help("run `make clean`, and check that `heptc` is a link to bzrc too"));
    };
    match lines.find(|line| !["print(", "quit(", "%", "(*"].iter().any(|harmless| line.starts_with(harmless))) {
        None => Ok(node.into()),
        Some(added) => {
            Err(Diagnostic::error("stamp", format!("{origin} was edited, and bzrc cannot obey `{added:.60}`"))
                .help("state each objective in the contract, with `enforce`, `reachable` or `attractive`"))
        }
    }
}

fn read_stamp(path: &Path) -> Result<String, Diagnostic> {
    solved_node(&read_bytes(path)?, &format!("`{}`", path.display()))
}

fn write(files: Vec<(PathBuf, String)>) -> Result<(), Diagnostic> {
    let files = files.into_iter().map(|(path, text)| (path, text.into_bytes())).collect();
    Outputs { files, replaces_heptc: true, ..Outputs::default() }.write(Path::new(""))
}

/// Its constant gives each target a file to compile.
fn controller_module() -> String {
    format!("(* {MARK}. The controlled module holds its own controllers. *)\nconst is_built_in : bool = true\n")
}

fn report(outcome: Result<(), Diagnostic>) -> Result<(), Exit> {
    outcome.map_err(|error| Console::default().error(error))
}

#[derive(Parser)]
#[command(name = "sigali", version, about = "bzrc, in place of Sigali. Give it a .z3z file of bzrc's heptc.")]
struct Sigali {
    /// [default: the standard input]
    file: Option<PathBuf>,
}

pub(super) fn sigali(arguments: Vec<OsString>) -> Result<(), Exit> {
    let from_input = || {
        let mut bytes = Vec::new();
        let read = std::io::stdin().take(limits::SOURCE_BYTES).read_to_end(&mut bytes);
        read.map_err(|error| io_error("read", Path::new("standard input"), &error))?;
        solved_node(&bytes, "the input of `sigali`")
    };
    let Sigali { file } = one_dash::parse(arguments);
    report(file.as_deref().map_or_else(from_input, read_stamp).and_then(|node| {
        let path = PathBuf::from(format!("{node}_controller.ept"));
        // What Sigali wrote there has no mark, but its first node is named after the file.
        let heading = format!("node {node}_controller_");
        if is_foreign(&path) && read_bytes(&path)?.starts_with(heading.as_bytes()) {
            let kept = path.with_extension("ept.old");
            if !kept.exists() {
                std::fs::rename(&path, &kept).map_err(|error| io_error("move", &path, &error))?;
            }
        }
        write(vec![(path, controller_module())])?;
        // Scripts look for these words.
        Console::default().result(&format!("{node}: synthesis succeeded."), Default::default);
        Ok(())
    }))
}

/// ReaX has many options, which choose algorithms. Only its files and its objectives matter here.
pub(super) fn reax(arguments: Vec<OsString>) -> Result<(), Exit> {
    let after = |flags: [&str; 2]| {
        arguments.windows(2).find(|pair| flags.iter().any(|flag| pair[0] == *flag)).map(|pair| PathBuf::from(&pair[1]))
    };
    let inputs: Vec<&Path> =
        arguments.iter().map(Path::new).filter(|it| it.extension() == Some("ctrln".as_ref())).collect();
    if inputs.is_empty() {
        let usage = clap::Command::new("reax").override_usage("reax [OPTIONS] FILE.ctrln").disable_help_flag(true);
        let error = Diagnostic::error("usage", "this is bzrc, in place of ReaX: give it a .ctrln file of bzrc's heptc");
        one_dash::usage_error(&usage, error);
    }
    if after(["-O", "--optim"]).is_some() {
        warn_of_optimisation();
    }
    report(inputs.into_iter().try_for_each(|input| {
        let text = stamp("ctrln", &read_stamp(input)?);
        // A function, the first of its parts and a relation: the options choose which the next rule waits for.
        let results = ["ctrlf", "0.ctrls", "ctrlr"].map(|extension| input.with_extension(extension));
        write(results.into_iter().chain(after(["-o", "--output"])).map(|path| (path, text.clone())).collect())
    }))
}

pub(super) fn warn_of_optimisation() {
    let warning = Diagnostic::warning("reax-option", "ReaX's `-O` has no effect on bzrc's controllers");
    Console::default()
        .diagnostics(&Default::default(), &[warning.help("write `minimize` or `maximize` in the contract")]);
}

#[derive(Parser)]
#[command(name = "ctrl2ept", version, args_override_self = true)]
#[command(about = "bzrc, in place of ctrl2ept. Each option may have one dash.")]
struct Ctrl2ept {
    /// What reax wrote
    files: Vec<PathBuf>,
    /// As FILES
    #[arg(short = 'i', value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// The controlled module
    #[arg(short, value_name = "MODULE")]
    module: Option<String>,
    /// The controlled node
    #[arg(short, value_name = "MODULE.NODE")]
    node: Option<String>,
    /// [default: MODULE_controller.ept]
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the folder of the runtime libraries
    #[arg(long = "where")]
    locate: bool,
    #[arg(long = "stdlib", alias = "input-type", hide = true)]
    _ignored_values: Vec<OsString>,
    #[arg(short = 'v', hide = true)]
    _ignored: bool,
}

pub(super) fn ctrl2ept(arguments: Vec<OsString>) -> Result<(), Exit> {
    let flags: Ctrl2ept = one_dash::parse(arguments);
    if flags.locate {
        return crate::cli::heptc::run(vec!["-where".into()]);
    }
    let mut inputs = [flags.files, flags.inputs].concat();
    let of_node = flags.node.as_deref().and_then(|node| Some(node.rsplit_once('.')?.0));
    let of_input = inputs.first().and_then(|input| input.parent()?.file_name()?.to_str()?.strip_suffix("_ctrln"));
    let module = flags.module.as_deref().or(of_node).or(of_input).map(c::uncapitalised);
    let Some(output) = flags.output.or_else(|| Some(format!("{}_controller.ept", module.as_ref()?).into())) else {
        let error = Diagnostic::error("usage", "name the module, with `-m MODULE` or `-n MODULE.NODE`");
        one_dash::usage_error(&<Ctrl2ept as clap::CommandFactory>::command(), error);
    };
    if let Some(module) = module.filter(|_| inputs.is_empty()) {
        let folder = PathBuf::from(format!("{module}_ctrln"));
        let entries = std::fs::read_dir(&folder).map_err(|error| io_error("read", &folder, &error));
        let paths = entries.map_err(|error| Console::default().error(error))?.flatten().map(|entry| entry.path());
        inputs.extend(paths.filter(|path| path.extension() == Some("ctrln".as_ref())));
    }
    let checked = inputs.iter().try_for_each(|input| read_stamp(input).map(drop));
    report(checked.and_then(|()| write(vec![(output, controller_module())])))
}

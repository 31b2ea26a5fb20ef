//! The names under which bzrc stands in for the tools of a Heptagon project, and the command that makes their links.

mod bzreax;
pub(super) mod chain;
mod hepts;
pub(super) mod one_dash;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use clap::Args;

use super::console::Console;
use super::{Exit, heptc};
use crate::base::Diagnostic;
use crate::base::files::io_error;

type Tool = fn(Vec<OsString>) -> Result<(), Exit>;

const TOOLS: [(&str, Tool); 6] = [
    ("heptc", heptc::run),
    ("hepts", hepts::run),
    ("sigali", chain::sigali),
    ("reax", chain::reax),
    ("ctrl2ept", chain::ctrl2ept),
    ("bzreax", bzreax::run),
];

/// Runs the tool that the process was started as: through a link, or as `bzrc TOOL`.
pub(super) fn run_as_tool() -> Option<Result<(), Exit>> {
    let named = |name: &std::ffi::OsStr| TOOLS.iter().find(|(tool, _)| name == *tool).map(|(_, run)| run);
    let mut arguments = env::args_os();
    let run = Path::new(&arguments.next()?).file_stem().and_then(named).or_else(|| named(&arguments.next()?))?;
    Some(run(arguments.collect()))
}

#[derive(Args)]
#[command(after_help = "\
The links are heptc, hepts, sigali, reax, ctrl2ept and bzreax. No other program is ever replaced.

Example:
  bzrc links ~/.local/bin && make")]
pub struct Links {
    /// Where to make them: a folder that comes early in PATH [default: that of this program]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Links {
    pub(super) fn run(&self) -> Result<(), Exit> {
        let console = Console::default();
        let fail = |action: &str, path: &Path, error| console.error(io_error(action, path, &error));
        let program = env::current_exe().map_err(|error| fail("find", Path::new("bzrc"), error))?;
        let folder = self.folder.as_deref().or(program.parent()).unwrap_or(Path::new("."));
        let links = TOOLS.map(|(tool, _)| folder.join(tool).with_extension(env::consts::EXE_EXTENSION));
        if let Some(other) = links.iter().find(|link| fs::symlink_metadata(link).is_ok() && !is_ours(link, &program)) {
            let message = format!("`{}` is in the way, and is not a link to bzrc", other.display());
            let help = "name another folder, and put it first in PATH";
            return Err(console.error(Diagnostic::error("file", message).help(help)));
        }
        fs::create_dir_all(folder).map_err(|error| fail("create", folder, error))?;
        for link in &links {
            replace_link(&program, link).map_err(|error| fail("write", link, error))?;
            console.wrote(link);
        }
        if !links.iter().all(|link| link.file_name().and_then(on_path).is_some_and(|found| is_ours(&found, &program))) {
            let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
            let warning = Diagnostic::warning("path", "`make` will not find these links");
            let warning = warning.help(format!("put `{}` first in PATH", folder.display()));
            console.diagnostics(&Default::default(), &[warning]);
        }
        Ok(())
    }
}

/// Whether it is a link to any bzrc, or a copy of this one.
fn is_ours(path: &Path, program: &Path) -> bool {
    let is_bzrc = |target: PathBuf| target == program || target.file_stem().is_some_and(|stem| stem == "bzrc");
    match fs::read_link(path) {
        Ok(target) => is_bzrc(target) || fs::canonicalize(path).is_ok_and(is_bzrc),
        Err(_) => path.is_file() && fs::read(path).ok() == fs::read(program).ok(),
    }
}

fn on_path(name: &std::ffi::OsStr) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
}

fn replace_link(program: &Path, link: &Path) -> io::Result<()> {
    if fs::canonicalize(link).is_ok_and(|target| fs::canonicalize(program).is_ok_and(|own| own == target)) {
        return Ok(());
    }
    if fs::symlink_metadata(link).is_ok() {
        fs::remove_file(link)?;
    }
    #[cfg(unix)]
    return std::os::unix::fs::symlink(program, link);
    // A symbolic link needs a privilege on Windows.
    #[cfg(not(unix))]
    fs::hard_link(program, link).or_else(|_| fs::copy(program, link).map(drop))
}

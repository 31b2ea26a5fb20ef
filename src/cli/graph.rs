//! The `graph` command: the automata of a program, or the clocks of a Signal process, as DOT or SVG.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Common, Exit, load, output_failure};
use crate::base::Diagnostic;
use crate::base::files::output::Outputs;
use crate::tools::graph::{self, Chart, Forest};

#[derive(Args)]
#[command(after_help = "\
A transition that starts with a dot is strong (`unless`), and a dashed one resumes its target (`continue`).

Examples:
  bzrc graph tank.ept -o tank.svg
  bzrc graph tank.ept --node pump | dot -Tpdf > pump.pdf")]
pub struct Graph {
    file: PathBuf,
    /// Draw this node and those that it calls, rather than the nodes of the file
    #[arg(long)]
    node: Option<String>,
    /// Write to this file, not to standard output: SVG if its name ends in `.svg`, or else DOT
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write SVG, whatever the name of the output
    #[arg(long)]
    svg: bool,
    #[command(flatten)]
    common: Common,
}

impl Graph {
    pub(super) fn run(&self) -> Result<(), Exit> {
        let console = self.common.console();
        let checked = load(&self.file, &self.common.settings(), &console)?;
        let fail = |error| console.fail(&checked.sources, error);
        let root = self.node.as_ref().map(|name| checked.node(name)).transpose().map_err(fail)?;
        let (charts, forests) = (Chart::all(&checked, root), Forest::all(&checked, root));
        if charts.is_empty() && forests.is_empty() {
            console
                .diagnostics(&checked.sources, &[Diagnostic::warning("no-automaton", "there is no automaton to draw")]);
        }
        let extension = self.output.as_ref().and_then(|path| path.extension());
        let has_extension = |known: &str| extension.is_some_and(|extension| extension.eq_ignore_ascii_case(known));
        let is_svg = self.svg || has_extension("svg");
        let text = match (forests.is_empty(), is_svg) {
            (true, true) => graph::document(&charts),
            (true, false) => graph::dot(&charts),
            (false, true) => Forest::svg(&forests),
            (false, false) => Forest::dot(&forests),
        };
        let Some(path) = self.output.as_ref().filter(|path| path.as_os_str() != "-") else {
            return std::io::stdout().write_all(text.as_bytes()).or_else(output_failure).map_err(fail);
        };
        if let Some(format) = ["png", "pdf", "jpg", "jpeg", "eps"].into_iter().find(|it| has_extension(it)) {
            let error =
                Diagnostic::error("file", format!("cannot draw `{}`: the formats are SVG and DOT", path.display()));
            return Err(fail(error.help(format!("end its name in `.svg`, or pipe the output into `dot -T{format}`"))));
        }
        Outputs::of_file(path.clone(), text.into_bytes()).write(Path::new("")).map_err(fail)?;
        console.wrote(path);
        Ok(())
    }
}

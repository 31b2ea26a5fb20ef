//! The library's public face. Everything here must keep working in later releases, so it exposes no
//! representation.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::base::catalog::ModuleKind;
use crate::base::module::SourceFile;
use crate::base::render::Renderer;
use crate::base::{Diagnostic, IntWidth, Sources};
use crate::control::explain;
use crate::control::solve::{Purpose, Synthesis, Verdict};
use crate::front::Checked;
use crate::pipeline::{self, Emit, Settings};

/// Compiles programs, with the options of `bzrc synth`.
#[derive(Clone, Default)]
pub struct Compiler {
    settings: Settings,
}

/// A program that has passed the static checks, with a verdict for each of its contracts.
pub struct Compilation {
    checked: Checked,
    synthesis: Synthesis,
}

/// Why a program could not be compiled or written. It displays as the command line's diagnostics do.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// The same text, so that `?` in a `main` or a `build.rs` prints something readable.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "\n{self}")
    }
}

fn render(sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    let renderer = Renderer::new(sources);
    let shown = diagnostics.iter().filter(|diagnostic| !diagnostic.is_silenced(sources, &[]));
    shown.map(|diagnostic| renderer.text(diagnostic, false)).collect()
}

impl Error {
    fn new(sources: &Sources, error: Diagnostic) -> Error {
        Error(render(sources, &[error]))
    }
}

impl Compiler {
    /// A compiler with the default options.
    pub fn new() -> Compiler {
        Compiler::default()
    }

    /// Looks for modules in `folder` too, after the folder of the file itself.
    pub fn include(mut self, folder: impl Into<PathBuf>) -> Compiler {
        self.settings.include.push(folder.into());
        self
    }

    /// Sets the width of `int` in proofs and in generated code.
    pub fn int_width(mut self, width: IntWidth) -> Compiler {
        self.settings.int_width = width;
        self
    }

    /// Treats the outputs of the node with this name as free in proofs, instead of looking into it.
    pub fn abstract_node(mut self, name: impl Into<String>) -> Compiler {
        self.settings.contracts.abstracted.push(name.into());
        self
    }

    /// Leaves undecided the contracts that are not solved within this time.
    pub fn timeout(mut self, timeout: Duration) -> Compiler {
        self.settings.contracts.timeout = Some(timeout);
        self
    }

    /// Leaves undecided the contracts whose diagrams need more than so many bytes.
    pub fn max_memory(mut self, bytes: usize) -> Compiler {
        self.settings.contracts.max_memory = Some(bytes);
        self
    }

    /// Checks a file and the modules that it mentions, and solves their contracts. A contract that
    /// is not realizable is no error here: see [`Compilation::verdict`].
    pub fn compile(&self, path: impl AsRef<Path>) -> Result<Compilation, Error> {
        let checked = pipeline::check_file(path.as_ref(), &self.settings);
        self.synthesise(checked.map_err(|error| Error::new(&Sources::default(), error))?)
    }

    /// As [`Compiler::compile`], on `text` as if it were the file at `path`.
    pub fn compile_text(&self, path: impl Into<PathBuf>, text: &str) -> Result<Compilation, Error> {
        self.synthesise(pipeline::check_source(SourceFile { path: path.into(), text: text.into() }, &self.settings))
    }

    fn synthesise(&self, checked: Checked) -> Result<Compilation, Error> {
        if !checked.is_valid() {
            return Err(Error(render(&checked.sources, &checked.diagnostics)));
        }
        let synthesis = pipeline::synthesise(&checked, None, &self.settings, Purpose::Controllers);
        Ok(Compilation { synthesis: synthesis.map_err(|error| Error::new(&checked.sources, error))?, checked })
    }
}

impl Compilation {
    /// The worst verdict of all the contracts; realizable if there is none.
    pub fn verdict(&self) -> Verdict {
        self.synthesis.verdict()
    }

    /// The name of each node that has a contract, with its verdict. Callees come first.
    pub fn verdicts(&self) -> impl Iterator<Item = (String, Verdict)> {
        let program = &self.synthesis.program;
        self.synthesis
            .reports
            .iter()
            .map(|report| (program.nodes[&report.node].name.display(&program.catalog), report.verdict()))
    }

    /// Works out the warnings and the explanations that `bzrc check` would show.
    pub fn diagnostics(&self) -> String {
        let sources = &self.checked.sources;
        let findings =
            explain::contracts(&self.synthesis, sources, false).into_iter().flat_map(|findings| findings.diagnostics);
        let all = (self.checked.diagnostics.iter().cloned().chain(findings))
            .chain(explain::unchecked_callers(&self.synthesis, sources))
            .chain(self.checked.program.unsolved_contracts());
        render(sources, &all.collect::<Vec<_>>())
    }

    /// The files that were read.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        let modules =
            self.checked.program.catalog().modules.iter().filter(|module| module.kind != ModuleKind::Standard);
        modules.map(|module| Path::new(&self.checked.sources.file(module.file).name))
    }

    /// Writes what `bzrc synth -o folder` does, as carefully, and gives the path of each file.
    /// Fails, with the explanation, unless every contract is realizable.
    pub fn write(&self, folder: impl AsRef<Path>, emit: &[Emit]) -> Result<Vec<PathBuf>, Error> {
        if self.verdict() != Verdict::Realizable {
            return Err(Error(self.diagnostics()));
        }
        let fail = |error| Error::new(&self.checked.sources, error);
        let (outputs, _) = pipeline::generate(&self.checked, &self.synthesis, emit, None).map_err(fail)?;
        outputs.write(folder.as_ref()).map_err(fail)?;
        Ok(outputs.files.into_iter().map(|(path, _)| folder.as_ref().join(path)).collect())
    }
}

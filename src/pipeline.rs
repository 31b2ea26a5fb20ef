//! The compiler's stages, in order.

use std::path::{Path, PathBuf};

use crate::analysis::{self, Analysis, Checks};
use crate::base::{Diagnostic, IntWidth, NodeId, Sources};
use crate::files::output::Outputs;
use crate::modules::{self, Finder, SourceFile};
use crate::{c, files, java, kernel, lower, object, typed, typing};

#[derive(Clone, Debug)]
pub struct Settings {
    /// Where modules are found, after the folder of the file itself.
    pub include: Vec<PathBuf>,
    pub int_width: IntWidth,
    pub checks: Checks,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            include: Vec::new(),
            int_width: IntWidth::default(),
            checks: Checks { causality: true, initialisation: true },
        }
    }
}

/// A program after its static checks. Later stages need `is_valid`.
pub struct Checked {
    pub sources: Sources,
    pub program: typed::Program,
    pub analysis: Analysis,
    /// Errors and warnings, in the order of the source.
    pub diagnostics: Vec<Diagnostic>,
}

pub fn check_file(path: &Path, settings: &Settings) -> Result<Checked, Diagnostic> {
    let folders: Vec<PathBuf> = path.parent().map(Path::to_owned).into_iter().chain(settings.include.clone()).collect();
    Ok(check(files::read_source(path)?, &mut |name| files::find_module(&folders, name), settings))
}

pub fn check(root: SourceFile, find: &mut Finder, settings: &Settings) -> Checked {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let modules = modules::load(root, find, &mut sources, &mut diagnostics);
    let mut program = typing::check(&modules, settings.int_width, &mut diagnostics);
    let mut analysis = analysis::analyse(&mut program, &sources, settings.checks);
    diagnostics.append(&mut analysis.diagnostics);
    diagnostics.sort_by_key(Diagnostic::span);
    Checked { sources, program, analysis, diagnostics }
}

pub fn synthesise(checked: &Checked, _settings: &Settings) -> Result<kernel::Program, Diagnostic> {
    lower::lower(&checked.program)
}

/// The C files for a kernel whose controllers are woven in.
pub fn generate_c(program: &kernel::Program, in_place: bool, options: &c::Options) -> Outputs {
    let files = c::generate(&object::compile(program, object::Options { in_place }), options);
    Outputs::of_folder(&c::folder(&program.catalog, options.layout), files)
}

/// As [`generate_c`].
pub fn generate_java(program: &kernel::Program, options: &java::Options) -> Outputs {
    let files = java::generate(&object::compile(program, object::Options { in_place: true }), options);
    Outputs::of_folder(&options.folder, files)
}

impl Checked {
    pub fn is_valid(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// The node of the root module that the user names on the command line.
    pub fn node(&self, name: &str) -> Result<NodeId, Diagnostic> {
        let catalog = &self.program.catalog;
        let nodes = || {
            self.program
                .nodes
                .iter_enumerated()
                .filter(|(_, node)| node.name.module == catalog.root() && node.body().is_some())
        };
        let written = |node: &typed::Node| node.name.display(catalog).replace(' ', "");
        match nodes().find(|(_, node)| written(node) == name.replace(' ', "")) {
            Some((id, node)) if node.template.is_none() => Ok(id),
            Some((_, node)) => Err(Diagnostic::error("unknown-node", format!("`{name}` has static parameters"))
                .at(node.span, "")
                .help(format!("call it from another node, and name that node or the instance, as in `{name}<<4>>`"))),
            None => {
                let file = &self.sources.file(catalog.modules[catalog.root()].file).name;
                let names =
                    || nodes().filter(|(_, node)| node.name.statics.is_empty()).map(|(_, node)| &*node.name.name);
                let error =
                    Diagnostic::error("unknown-node", format!("`{file}` has no node `{name}`")).suggest(name, names());
                Err(if names().count() == 0 {
                    error
                } else {
                    error.note(format!("it has {}", crate::base::diagnostic::list(names())))
                })
            }
        }
    }
}

//! Parses a file and, transitively, the files of the modules that it uses.

use std::path::PathBuf;

use rustc_hash::FxHashSet;

use super::syntax::ast::{Declaration, Exprs, Ident, Process, ProcessKind};
use super::syntax::parse;
use crate::base::module::{SourceFile, module_name};
use crate::base::{Diagnostic, FileId, Name, deeper};
use crate::front::Context;

/// Its processes are visible everywhere.
pub const INTERVALS: &str = "INTERVALS";
/// Its processes are built into the expansion.
pub const SIGALI: &str = "SIGALI";

pub struct File {
    pub id: FileId,
    pub stem: String,
    /// The name under which it is used, which stands for its declarations if no `module` bears it.
    pub used_as: Option<Name>,
    pub declarations: Vec<Declaration>,
}

#[derive(Default)]
pub struct Files {
    /// The standard file first, then each after those that it uses, with the root last.
    pub all: Vec<File>,
    pub exprs: Exprs,
    known: FxHashSet<Name>,
}

impl Files {
    pub fn load(root: SourceFile, context: &mut Context) -> Files {
        let mut files = Files { known: FxHashSet::from_iter([SIGALI.into()]), ..Files::default() };
        let standard = SourceFile { path: PathBuf::from("intervals.sig"), text: include_str!("intervals.sig").into() };
        files.add(standard, None, context);
        files.add(root, None, context);
        files
    }

    fn add(&mut self, file: SourceFile, used_as: Option<Name>, context: &mut Context) {
        let stem = file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let id = context.sources.add(file.path.display().to_string(), file.text);
        let declarations = parse(id, &context.sources.file(id).text, &mut self.exprs, context.diagnostics);
        for declaration in &declarations {
            if let Declaration::Module(name, _) = declaration {
                self.known.insert(name.name.clone());
            }
        }
        let mut used = Vec::new();
        uses(&declarations, &mut used);
        for name in used {
            if self.known.insert(name.name.clone()) {
                match find(name, context) {
                    Ok(file) => deeper(|| self.add(file, Some(name.name.clone()), context)),
                    Err(error) => context.diagnostics.push(error.at(name.span, "")),
                }
            }
        }
        self.all.push(File { id, stem, used_as, declarations });
    }
}

fn find(module: &Ident, context: &mut Context) -> Result<SourceFile, Diagnostic> {
    let name = &module.name;
    for stem in [name.to_string(), name.to_lowercase()] {
        let is_signal = |file: &SourceFile| file.path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sig"));
        if let Some(file) = (context.find)(&module_name(&stem))?.filter(is_signal) {
            return Ok(file);
        }
    }
    Err(Diagnostic::error("unknown-module", format!("cannot find module `{name}`"))
        .help(format!("put `{name}.sig` beside this file, or name its folder with -I"))
        .suggest(name, [SIGALI, INTERVALS]))
}

fn uses<'a>(declarations: &'a [Declaration], into: &mut Vec<&'a Ident>) {
    for declaration in declarations {
        match declaration {
            Declaration::Use(name) => into.push(name),
            Declaration::Module(_, inner) => uses(inner, into),
            Declaration::Model(model) => model.body.iter().for_each(|body| uses_within(body, into)),
            Declaration::Signal(_) | Declaration::Constant(_) => {}
        }
    }
}

fn uses_within<'a>(process: &'a Process, into: &mut Vec<&'a Ident>) {
    match &process.kind {
        ProcessKind::Composition(parts) => parts.iter().for_each(|part| uses_within(part, into)),
        ProcessKind::Local(body, declarations) => {
            uses(declarations, into);
            uses_within(body, into);
        }
        ProcessKind::Hiding(body, _) | ProcessKind::Array { body, .. } => uses_within(body, into),
        _ => {}
    }
}

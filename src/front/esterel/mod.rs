//! The front end of Esterel v5, with higher-order modules.
//!
//! ```text
//! text ─ syntax ─ elaborate ─ tree ─┬─ interpreter
//!                                   ├─ circuit ─ kernel       first-order programs
//!                                   └─ modular ─ coroutines   any program, one module at a time
//! ```

mod circuit;
mod elaborate;
mod interpreter;
mod modular;
mod program;
mod sharing;
mod syntax;
mod tree;

use rustc_hash::FxHashSet;

use self::elaborate::Elaborator;
use self::program::Esterel;
use self::syntax::ast::{Library, Word};
use super::{Context, Program};
use crate::base::diagnostic::list;
use crate::base::module::SourceFile;
use crate::base::{Diagnostic, FileId};

pub fn check(root: SourceFile, mut context: Context) -> Box<dyn Program> {
    let (mut library, known) = (Library::default(), context.diagnostics.len());
    let (stem, mut read) =
        (root.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), vec![root.path.clone()]);
    let file = load(root, &mut library, &mut context);
    let own = library.modules.len();
    let (mut sought, mut checked) = (FxHashSet::default(), None);
    // Each round finds the files of the modules that the last one missed.
    while context.diagnostics.len() == known && checked.is_none() {
        let mut elaborator = Elaborator::new(&library, context.int_width, false);
        let units: Vec<_> = (0..own).map(|rank| elaborator.module(rank)).collect();
        let Elaborator { units: all, used, missing, diagnostics, .. } = elaborator;
        let before = read.len();
        for word in missing.iter().filter(|word| sought.insert(word.name.clone())) {
            match find(word, &context) {
                Ok(Some(file)) if !read.contains(&file.path) => {
                    read.push(file.path.clone());
                    load(file, &mut library, &mut context);
                }
                other => context.diagnostics.extend(other.err()),
            }
        }
        if read.len() == before {
            let mut seen = FxHashSet::default();
            context.diagnostics.extend(diagnostics.into_iter().filter(|it| seen.insert(it.clone())));
            checked = Some((all, units, used));
        }
    }
    let mut names = rustc_hash::FxHashMap::default();
    for Word { name, span } in library.modules[..own].iter().map(|module| &module.name) {
        let error = |first| {
            Diagnostic::error("duplicate", format!("the module `{name}` is defined twice")).also(first, "first here")
        };
        context.diagnostics.extend(names.insert(name, *span).map(|first| error(first).at(*span, "")));
    }
    let (all, units, used) = checked.filter(|_| context.diagnostics.len() == known).unwrap_or_default();
    let program =
        Esterel::new(library, (stem, file), context.int_width, all, units.into_iter().flatten().collect(), &used);
    context.diagnostics.extend(program.faults());
    Box::new(program)
}

fn load(file: SourceFile, library: &mut Library, context: &mut Context) -> FileId {
    let id = context.sources.add(file.path.display().to_string(), file.text);
    syntax::parse(&context.sources.file(id).text, id, library, context.diagnostics);
    id
}

/// The file that defines a module. Of several in one folder, it is the one that has the module's name.
fn find(module: &Word, context: &Context) -> Result<Option<SourceFile>, Diagnostic> {
    let mut files = (context.search)("strl", &|text| syntax::defines(text, &module.name));
    let is_named =
        |file: &SourceFile| file.path.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(&*module.name));
    if files.len() > 1 && files.iter().any(is_named) {
        files.retain(is_named);
    }
    if files.len() > 1 {
        let paths = list(files.iter().map(|file| file.path.display()));
        let error = Diagnostic::error("duplicate", format!("{paths} each define the module `{}`", module.name));
        return Err(error.at(module.span, "").help(format!("name the right one `{}.strl`", module.name)));
    }
    Ok(files.pop())
}

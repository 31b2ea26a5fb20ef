//! Parses a file and, transitively, the modules that it mentions.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::catalog::{Module, ModuleKind};
use crate::base::diagnostic::list;
use crate::base::module::{SourceFile, module_name};
use crate::base::{Builtin, Diagnostic, ModuleId, Name, deeper};
use crate::front::guest::Guest;
use crate::front::heptagon::syntax::{self, ast};
use crate::front::{Context, FrontEnd};

const STANDARD: [(&str, &str); 3] = [
    ("Pervasives", include_str!("standard/pervasives.epi")),
    ("Iostream", include_str!("standard/iostream.epi")),
    ("Mathlib", include_str!("standard/mathlib.epi")),
];

/// Loaded first.
pub const PERVASIVES: ModuleId = ModuleId::from_raw_unchecked(0);

/// The meaning of a node of a standard module.
pub fn builtin(name: &str) -> Option<Builtin> {
    Some(match name {
        "assert" => Builtin::Assert,
        "exit" => Builtin::Exit,
        "between" => Builtin::Between,
        "do_stuff" => Builtin::DoStuff,
        "printf" => Builtin::Printf,
        "fprintf" => Builtin::Fprintf,
        "float" => Builtin::ToFloat,
        "ceil" => Builtin::Ceil,
        "floor" => Builtin::Floor,
        "sin" => Builtin::Sin,
        "cos" => Builtin::Cos,
        "tan" => Builtin::Tan,
        "asin" => Builtin::Asin,
        "acos" => Builtin::Acos,
        "atan" => Builtin::Atan,
        "min_float" => Builtin::MinFloat,
        "max_float" => Builtin::MaxFloat,
        "sqrt" => Builtin::Sqrt,
        "exp" => Builtin::Exp,
        "log" => Builtin::Log,
        "pow" => Builtin::Pow,
        "abs" => Builtin::Abs,
        "round" => Builtin::Round,
        "atan2" => Builtin::Atan2,
        _ => return None,
    })
}

/// Whether heptc's standard modules lack this node. Programs that are older than it may have one of the same name, so
/// an `open` of its module hides nothing with it.
pub fn is_addition(node: &str) -> bool {
    matches!(node, "sqrt" | "exp" | "log" | "pow" | "abs" | "round" | "atan2")
}

/// The standard module that has a node of this name.
pub fn standard_module_of(node: &str) -> Option<&'static str> {
    let heading = builtin(node).map(|_| format!("fun {node}("))?;
    STANDARD.iter().find(|(_, text)| text.contains(&heading)).map(|(module, _)| *module)
}

pub struct ParsedModule {
    pub module: Module,
    pub syntax: ast::Module,
    /// For a file in another language. Its syntax is empty, as is that of the modules that it brings.
    pub guest: Option<Arc<Guest>>,
}

/// Each module after those that it imports, with `root` last.
pub fn load(root: SourceFile, context: &mut Context) -> Vec<ParsedModule> {
    let mut loader = Loader { context, loaded: Vec::new(), known: FxHashMap::default(), pending: Vec::new() };
    loader.standard("Pervasives");
    loader.file(root);
    loader.loaded
}

struct Loader<'c, 'a, 'f> {
    context: &'c mut Context<'a, 'f>,
    loaded: Vec<ParsedModule>,
    /// `None` for a module that could not be loaded.
    known: FxHashMap<Name, Option<ModuleId>>,
    /// The chain of modules whose imports are being loaded.
    pending: Vec<Name>,
}

impl Loader<'_, '_, '_> {
    fn standard(&mut self, name: &str) -> Option<ModuleId> {
        let (_, text) = STANDARD.iter().find(|(standard, _)| *standard == name)?;
        let path = PathBuf::from(format!("{}.epi", name.to_lowercase()));
        Some(self.module(&path, text.to_string(), ModuleKind::Standard))
    }

    fn file(&mut self, file: SourceFile) -> ModuleId {
        let is_interface = file.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("epi"));
        self.module(&file.path, file.text, if is_interface { ModuleKind::Interface } else { ModuleKind::Source })
    }

    fn module(&mut self, path: &Path, text: String, kind: ModuleKind) -> ModuleId {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name = module_name(&stem);
        let Context { sources, diagnostics, .. } = self.context;
        let file = sources.add(path.display().to_string(), text);
        let syntax = syntax::parse(file, &sources.file(file).text, kind != ModuleKind::Source, diagnostics);

        self.pending.push(name.clone());
        let mut seen = FxHashSet::from_iter([&name]);
        let mentions = syntax.imports.iter().filter(|import| seen.insert(&import.name));
        let imports = mentions.filter_map(|import| deeper(|| self.import(import))).collect();
        self.pending.pop();

        let id = ModuleId::new(self.loaded.len());
        self.known.insert(name.clone(), Some(id));
        let nodes = syntax.declarations.iter().filter_map(|declaration| match declaration {
            ast::Declaration::Node(node) => Some(node.name.name.clone()),
            _ => None,
        });
        let module = Module { name, stem, kind, file, imports, types: Vec::new(), nodes: nodes.collect() };
        self.loaded.push(ParsedModule { module, syntax, guest: None });
        id
    }

    fn guest(&mut self, name: &Name, front_end: FrontEnd, file: SourceFile) -> Option<ModuleId> {
        let id = Guest::load(front_end, file, self.context).map(|guest| {
            let modules = guest.modules(self.loaded.len());
            self.loaded.extend(modules.map(|module| ParsedModule { module, syntax: Default::default(), guest: None }));
            let id = self.loaded.len() - 1;
            self.loaded[id].guest = Some(Arc::new(guest));
            ModuleId::new(id)
        });
        self.known.insert(name.clone(), id);
        id
    }

    fn import(&mut self, import: &ast::Ident) -> Option<ModuleId> {
        if let Some(known) = self.known.get(&import.name) {
            return *known;
        }
        let name = &import.name;
        let error = if let Some(start) = self.pending.iter().position(|pending| pending == name) {
            Diagnostic::error("module-cycle", format!("modules {} depend on each other", list(&self.pending[start..])))
                .help("move what they share to a module of its own")
        } else {
            match (self.context.find)(name) {
                Ok(Some(file)) => {
                    return match (self.context.languages)(&file.path) {
                        Some(front_end) => self.guest(name, front_end, file),
                        None => Some(self.file(file)),
                    };
                }
                Ok(None) if STANDARD.iter().any(|(standard, _)| *standard == &**name) => return self.standard(name),
                Ok(None) => {
                    let stem = name[..1].to_lowercase() + &name[1..];
                    Diagnostic::error("unknown-module", format!("cannot find module `{name}`"))
                        .help(format!("put `{stem}.ept` or `{stem}.epi` beside this file, or name its folder with -I"))
                        .suggest(name, STANDARD.map(|(standard, _)| standard))
                }
                Err(error) => error,
            }
        };
        self.context.diagnostics.push(error.at(import.span, ""));
        self.known.insert(name.clone(), None);
        None
    }
}

//! The global names of each module, and their lookup.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Checked, Checker, Reported};
use crate::base::catalog::ModuleKind;
use crate::base::{Binary, ConstantId, Diagnostic, EnumId, ModuleId, Name, NodeId, RecordId, Span, Type, Unary};
use crate::front::heptagon::modules::{PERVASIVES, is_addition, standard_module_of};
use crate::front::heptagon::syntax::ast::{self, Ident, Path};
use crate::front::heptagon::syntax::lustre;

/// A place between declarations: it sees those of its module that have a smaller rank.
#[derive(Clone, Copy)]
pub struct Viewpoint {
    pub module: ModuleId,
    pub rank: usize,
}

pub struct Entry<T> {
    rank: usize,
    /// `None` for what the compiler declares.
    span: Option<Span>,
    meaning: Checked<T>,
}

pub type Table<T> = IndexMap<Name, Entry<T>, FxBuildHasher>;

#[derive(Default)]
pub struct Namespace<'a> {
    types: Table<Type>,
    constants: Table<ConstantId>,
    constructors: Table<(EnumId, u32)>,
    fields: Table<(RecordId, usize)>,
    nodes: Table<Callable<'a>>,
    /// Each `open` with its rank; `None` if the module is missing.
    pub opened: Vec<(usize, Option<ModuleId>)>,
    /// Names from declarations with syntax errors.
    damaged: FxHashSet<Name>,
    /// The rank and place of each type, constant and node, including those still to be checked.
    headings: FxHashMap<Name, (usize, Span)>,
}

impl Namespace<'_> {
    pub fn new(module: &ast::Module) -> Self {
        use ast::Declaration::*;
        let mut namespace = Namespace::default();
        for (rank, declaration) in module.declarations.iter().enumerate() {
            let name = match declaration {
                Type(name, _) | Constant(name, ..) => name,
                Node(node) => &node.name,
                Broken(names) => {
                    namespace.damaged.extend(names.iter().map(|name| name.name.clone()));
                    continue;
                }
                Open(_) => continue,
            };
            namespace.headings.insert(name.name.clone(), (rank, name.span));
        }
        namespace
    }
}

#[derive(Clone, Copy)]
pub enum Callable<'a> {
    /// The node or its template, and what it takes to check an instance.
    Node(NodeId, &'a ast::Node, Viewpoint),
    /// A node of another language.
    Guest(NodeId),
    Unary(Unary),
    Binary(Binary),
}

/// What a global name can mean. Each meaning has names of its own.
pub trait Meaning<'a>: Clone {
    const NOUN: &'static str;
    fn table<'n>(namespace: &'n Namespace<'a>) -> &'n Table<Self>;
    fn table_mut<'n>(namespace: &'n mut Namespace<'a>) -> &'n mut Table<Self>;
}

macro_rules! meanings {
    ($($ty:ty, $noun:literal, $field:ident;)*) => {$(
        impl<'a> Meaning<'a> for $ty {
            const NOUN: &'static str = $noun;
            fn table<'n>(namespace: &'n Namespace<'a>) -> &'n Table<Self> {
                &namespace.$field
            }
            fn table_mut<'n>(namespace: &'n mut Namespace<'a>) -> &'n mut Table<Self> {
                &mut namespace.$field
            }
        }
    )*};
}

meanings! {
    Type, "type", types;
    ConstantId, "name", constants;
    (EnumId, u32), "constructor", constructors;
    (RecordId, usize), "field", fields;
    Callable<'a>, "node", nodes;
}

pub fn declared_twice(noun: &str, name: &Ident, first: Span) -> Diagnostic {
    Diagnostic::error("declared-twice", format!("the {noun} `{}` is declared twice", name.name))
        .at(name.span, "")
        .also(first, "first declared here")
}

impl<'a> Checker<'a> {
    pub(super) fn declare_primitives(&mut self) {
        fn entry<T>(name: &str, meaning: T) -> (Name, Entry<T>) {
            (name.into(), Entry { rank: 0, span: None, meaning: Ok(meaning) })
        }
        let pervasives = &mut self.namespaces[PERVASIVES];
        let types = [
            ("bool", Type::Bool),
            ("int", Type::Int),
            ("float", Type::Float),
            ("real", Type::Float),
            ("string", Type::String),
        ];
        pervasives.types.extend(types.map(|(name, ty)| entry(name, ty)));
        pervasives.nodes.extend(Unary::ALL.map(|operator| entry(operator.symbol(), Callable::Unary(operator))));
        pervasives.nodes.extend(Binary::ALL.map(|operator| entry(operator.symbol(), Callable::Binary(operator))));
    }

    pub(super) fn define<T: Meaning<'a>>(&mut self, at: Viewpoint, name: &Ident, meaning: Checked<T>) {
        let table = T::table_mut(&mut self.namespaces[at.module]);
        match table.get(&name.name).and_then(|entry| entry.span) {
            Some(first) => self.diagnostics.push(declared_twice(T::NOUN, name, first)),
            None => drop(table.insert(name.name.clone(), Entry { rank: at.rank, span: Some(name.span), meaning })),
        }
    }

    /// `None` if it could not be loaded, which is already reported.
    pub(super) fn module_named(&self, from: ModuleId, name: &str) -> Option<ModuleId> {
        let modules = &self.program.catalog.modules;
        std::iter::once(from)
            .chain(modules[from].imports.iter().copied())
            .find(|&module| &*modules[module].name == name)
    }

    /// The modules to search for `path`, in order.
    fn searched(&self, at: Viewpoint, path: &Path) -> Vec<Option<ModuleId>> {
        if let Some(module) = &path.module {
            return vec![self.module_named(at.module, &module.name)];
        }
        let opened = self.namespaces[at.module].opened.iter().rev().filter(|(rank, _)| *rank < at.rank);
        let mut opened: Vec<Option<ModuleId>> = opened.map(|(_, module)| *module).collect();
        if is_addition(&path.name) {
            let modules = &self.program.catalog.modules;
            opened.sort_by_key(|module| module.is_some_and(|id| modules[id].kind == ModuleKind::Standard));
        }
        [Some(at.module)].into_iter().chain(opened).chain([Some(PERVASIVES)]).collect()
    }

    /// The first entry that `at` sees, or else the place of one that comes too late.
    fn search<T: Meaning<'a>>(
        &self,
        at: Viewpoint,
        modules: &[Option<ModuleId>],
        name: &str,
    ) -> Result<&Entry<T>, Option<Span>> {
        let mut too_late = None;
        for &module in modules.iter().flatten() {
            match T::table(&self.namespaces[module]).get(name) {
                Some(entry) if module == at.module && entry.span.is_some() && entry.rank >= at.rank => {
                    too_late = entry.span
                }
                Some(entry) => return Ok(entry),
                None => {}
            }
        }
        Err(too_late)
    }

    /// The constant that `path` names and its place, with no error if there is none.
    pub(super) fn find_constant(&self, at: Viewpoint, path: &Path) -> Option<(ConstantId, Span)> {
        let entry = self.search::<ConstantId>(at, &self.searched(at, path), &path.name).ok()?;
        Some((entry.meaning.ok()?, entry.span?))
    }

    /// `locals` are other names that the user may have meant.
    pub(super) fn lookup_among<'n, T: Meaning<'a>>(
        &mut self,
        at: Viewpoint,
        path: &Path,
        locals: impl Iterator<Item = &'n str>,
    ) -> Checked<T> {
        let searched = self.searched(at, path);
        let too_late = match self.search::<T>(at, &searched, &path.name) {
            Ok(entry) => return entry.meaning.clone(),
            Err(too_late) => too_late,
        };
        if searched
            .iter()
            .any(|module| module.is_none_or(|module| self.namespaces[module].damaged.contains(&path.name)))
        {
            return Err(Reported);
        }
        let name = &path.name;
        let is_operator = !name.starts_with(|c: char| c.is_ascii_alphabetic());
        let noun = if is_operator { "operator" } else { T::NOUN };
        let message = match &path.module {
            Some(module) => format!("module `{}` has no {noun} `{name}`", module.name),
            None => format!("unknown {noun} `{name}`"),
        };
        let error = Diagnostic::error("unknown-name", message).at(path.span, "");
        let meant = foreign_spelling(name).map(String::from).or_else(|| self.qualified::<T>(at, name));
        let error = match (too_late.or_else(|| self.declared_later(at, path)), meant) {
            (Some(span), _) => {
                error.also(span, "declared here").help(format!("a {noun} can be used only after its declaration"))
            }
            (None, Some(ours)) => error.help(format!("did you mean `{ours}`?")),
            (None, None) if T::NOUN == Callable::NOUN && lustre::advice(name).is_some() => {
                lustre::advised(error, [&**name])
            }
            (None, None) if T::NOUN != ConstantId::NOUN && super::hybrid::WORDS.contains(&&**name) => {
                error.help(format!("`{name}` means something only in a node that is declared with `hybrid`"))
            }
            (None, None) => {
                let globals = searched.iter().flatten().flat_map(|&module| T::table(&self.namespaces[module]).keys());
                error.suggest(name, locals.map(|local| -> &str { local }).chain(globals.map(|global| &**global)))
            }
        };
        Err(self.error(error))
    }

    pub(super) fn lookup<T: Meaning<'a>>(&mut self, at: Viewpoint, path: &Path) -> Checked<T> {
        self.lookup_among(at, path, std::iter::empty())
    }

    /// `M.name`, if a module that the file mentions, or a standard one, has the name.
    fn qualified<T: Meaning<'a>>(&self, at: Viewpoint, name: &str) -> Option<String> {
        let modules = &self.program.catalog.modules;
        let imported = modules[at.module].imports.iter().find(|&&id| T::table(&self.namespaces[id]).contains_key(name));
        let standard = || standard_module_of(name).filter(|_| T::NOUN == Callable::NOUN);
        Some(format!("{}.{name}", imported.map(|&id| &*modules[id].name).or_else(standard)?))
    }

    /// Where the module of `at` goes on to declare a type, a constant or a node of this name.
    fn declared_later(&self, at: Viewpoint, path: &Path) -> Option<Span> {
        let (rank, span) = self.namespaces[at.module].headings.get(&path.name)?;
        (path.module.is_none() && *rank >= at.rank).then_some(*span)
    }
}

/// Our spelling of a word from another language.
fn foreign_spelling(symbol: &str) -> Option<&'static str> {
    Some(match symbol {
        "==" | "=." => "=",
        "!=" | "/=" => "<>",
        "&&" => "&",
        "||" => "or",
        "!" => "not",
        "mod" => "%",
        "quo" => "/",
        "land" => "&&&",
        "lor" => "|||",
        "lsl" => "<<<",
        "asr" => ">>>",
        "True" | "TRUE" => "true",
        "False" | "FALSE" => "false",
        _ => return None,
    })
}

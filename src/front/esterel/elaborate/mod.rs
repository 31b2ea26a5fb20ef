//! From syntax to primitive statements: resolves names, checks types, infers the types of modules, and rewrites
//! the derived statements.
//!
//! A module is elaborated *alone*, where `run` stays a call, or *expanded*, where each first-order `run` is
//! replaced by the body of its module. An error abandons the statement that has it, and no other.

mod declaration;
mod expression;
mod preemption;
mod run;
mod scope;
mod statement;

use std::sync::Arc;

use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::scope::{Declared, Key, Scope};
use super::sharing;
use super::syntax::ast;
use super::tree::{Code, Kind, StatementId, Unit, Units};
use crate::base::{Diagnostic, IntWidth, Name, Span, deeper, limits};
use crate::kernel::reactive::{Direction, Interface, ModuleType, Port, SignalId, SignalType, Ty, UnitId};

/// `None` follows from an error that is already reported.
type Checked<T> = Result<T, Option<Diagnostic>>;

pub struct Elaborator<'a> {
    library: &'a ast::Library,
    by_name: FxHashMap<Name, usize>,
    width: IntWidth,
    expands: bool,
    pub units: Units,
    pub diagnostics: Vec<Diagnostic>,
    /// By rank in the library. `None` for one with errors.
    finished: FxHashMap<usize, Option<UnitId>>,
    /// The modules that are being elaborated, or expanded.
    open: Vec<usize>,
    /// The modules that another one runs or names.
    pub used: FxHashSet<usize>,
    /// The names that were not found, and that may be those of modules in other files.
    pub missing: Vec<ast::Word>,
    /// For each unit, the constants without a value, in it or below it. A caller's constant may give them one.
    open_constants: IndexVec<UnitId, FxHashSet<Name>>,
    declared: IndexVec<Key, Declared>,
    /// How many statements have been abandoned, and how many elaborated.
    failures: usize,
    size: usize,
    scope: Scope,
    draft: Draft,
}

/// The unit under construction.
#[derive(Default)]
struct Draft {
    code: Code,
    signals: FxHashMap<Key, SignalId>,
    captured: IndexMap<Key, SignalId, FxBuildHasher>,
    open_constants: FxHashSet<Name>,
    traps: u32,
}

impl<'a> Elaborator<'a> {
    pub fn new(library: &'a ast::Library, width: IntWidth, expands: bool) -> Self {
        let names = library.modules.iter().enumerate().rev().map(|(rank, module)| (module.name.name.clone(), rank));
        let (declared, scope) = Scope::initial();
        Elaborator {
            library,
            by_name: names.collect(),
            width,
            expands,
            units: Units::new(),
            diagnostics: Vec::new(),
            finished: FxHashMap::default(),
            open: Vec::new(),
            used: FxHashSet::default(),
            missing: Vec::new(),
            open_constants: IndexVec::new(),
            declared,
            failures: 0,
            size: 0,
            scope,
            draft: Draft::default(),
        }
    }

    /// The module of this rank in the library. `None` if it has errors.
    pub fn module(&mut self, rank: usize) -> Option<UnitId> {
        if let Some(&known) = self.finished.get(&rank) {
            return known;
        }
        self.open.push(rank);
        let library = self.library;
        let unit = deeper(|| self.unit(&library.modules[rank], Scope::initial().1, false)).map(|(unit, _)| unit);
        self.open.pop();
        self.finished.insert(rank, unit);
        unit
    }

    /// The rank of the module that `word` names, which must not be among those that lead here.
    fn module_named(&mut self, word: &ast::Word) -> Checked<usize> {
        let Some(&rank) = self.by_name.get(&word.name) else {
            self.missing.push(word.clone());
            let error = Diagnostic::error("unknown-name", format!("there is no module `{}`", word.name))
                .at(word.span, "")
                .suggest(&word.name, self.library.modules.iter().map(|module| &*module.name.name))
                .note("modules are sought in this file, then in the `.strl` files of its folder and of each -I folder");
            return Err(Some(error));
        };
        self.used.insert(rank);
        if self.open.contains(&rank) {
            let error = Diagnostic::error("recursion", format!("the module `{}` needs itself", word.name));
            return Err(Some(error.at(word.span, "")));
        }
        Ok(rank)
    }

    /// Also gives the signals that it captures.
    fn unit(&mut self, module: &ast::Module, scope: Scope, is_nested: bool) -> Option<(UnitId, Vec<Key>)> {
        let outer = (std::mem::replace(&mut self.scope, scope), std::mem::take(&mut self.draft));
        let failures = self.failures;
        let header = self.header(module);
        let body = header.as_ref().map(|_| self.statement(module.body));
        let draft = std::mem::replace(&mut self.draft, outer.1);
        self.scope = outer.0;
        let (header, body) = header.zip(body).filter(|_| self.failures == failures)?;
        let known = self.diagnostics.len();
        sharing::check(&draft.code, body, &mut self.diagnostics);

        let mut immediate = FxHashMap::default();
        draft.code.potential(body, &mut |signal, span| _ = immediate.entry(signal).or_insert(span));
        for signal in draft.captured.values() {
            self.diagnostics.extend(immediate.get(signal).map(|&span| early_emission(&draft.code, *signal, span)));
        }
        if self.diagnostics.len() > known {
            self.failures += 1;
            return None;
        }
        let (mut ports, mut parameters) = (Vec::new(), Vec::new());
        for (&key, (id, signal)) in header.ports.iter().zip(draft.code.signals.iter_enumerated()) {
            let declared = &self.declared[key];
            let direction = declared.direction.unwrap_or(match (signal.tested, signal.emitted) {
                (_, false) => Direction::Input,
                (false, true) => Direction::Output,
                (true, true) => Direction::InputOutput,
            });
            ports.push(Port { name: signal.name.clone(), ty: signal.ty.clone(), direction });
            // One type for both directions stands for those in which the module uses the signal.
            let SignalType { immediate: flagged, read, written } = declared.ty.clone();
            parameters.push(SignalType {
                immediate: flagged || immediate.contains_key(&id),
                read: if declared.is_plain && read.is_module() && !declared.value_is_read { Ty::Top } else { read },
                written: if declared.is_plain && !signal.emitted { Ty::Bottom } else { written },
            });
        }
        self.open_constants.push(draft.open_constants);
        let unit = self.units.push(Unit {
            span: module.name.span,
            interface: Arc::new(Interface { name: module.name.name.clone(), ports, relations: header.relations }),
            ty: Arc::new(ModuleType { instantaneous: draft.code[body].surface.terminates(), parameters }),
            captured: draft.captured.values().copied().collect(),
            is_nested,
            code: draft.code,
            body,
        });
        Some((unit, draft.captured.into_keys().collect()))
    }

    fn fail(&mut self, error: Option<Diagnostic>) {
        self.failures += 1;
        self.diagnostics.extend(error);
    }

    fn statement(&mut self, id: ast::StatementId) -> StatementId {
        let ast::Statement { kind, span } = &self.library.statements[id];
        self.size += 1;
        let checked = match self.size.checked_sub(limits::ESTEREL_STATEMENTS) {
            None => deeper(|| self.checked_statement(kind, *span)),
            Some(excess) => Err((excess == 0).then(|| too_large(*span))),
        };
        checked.unwrap_or_else(|error| {
            self.fail(error);
            // A pause draws no further error from a loop around it.
            self.add(*span, Kind::Pause)
        })
    }

    fn add(&mut self, span: Span, kind: Kind) -> StatementId {
        self.draft.code.add(span, kind)
    }
}

fn too_large(span: Span) -> Diagnostic {
    let message = format!("the program has more than {} statements once `run` is expanded", limits::ESTEREL_STATEMENTS);
    Diagnostic::error("limit", message).at(span, "")
}

fn early_emission(code: &Code, signal: SignalId, span: Span) -> Diagnostic {
    let signal = &code.signals[signal];
    Diagnostic::error(
        "type",
        format!("a nested module may emit the outer signal `{}` in its first instant", signal.name),
    )
    .at(span, "")
    .also(signal.span, "declared outside the module")
    .note("the module's type could not tell of this emission, so no one could know when the signal is absent")
    .help("pass the signal as a parameter, or emit it after a `pause`")
}

fn type_error(span: Span, message: String) -> Option<Diagnostic> {
    Some(Diagnostic::error("type", message).at(span, ""))
}

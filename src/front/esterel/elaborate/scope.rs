//! What names mean at one place of a module. Each kind of thing has names of its own.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::super::syntax::ast::Word;
use super::super::tree::{Completion, Signal};
use super::{Checked, Elaborator};
use crate::base::{Diagnostic, FileId, Name, Span, index};
use crate::kernel::reactive::{Direction, Expr, Function, Host, SignalId, SignalType, Ty, UnitId, VariableId};

index! {
    /// The declaration of a signal. Each unit that uses it has a [`SignalId`] of its own for it.
    Key
}

/// The signal that is always present.
pub const TICK: Key = Key::from_raw_unchecked(0);

pub struct Declared {
    pub signal: Signal,
    pub ty: SignalType,
    pub direction: Option<Direction>,
    /// Whether one type is written for both directions.
    pub is_plain: bool,
    pub value_is_read: bool,
}

/// The meanings of each name, innermost last.
#[derive(Clone)]
pub struct Names<T> {
    noun: &'static str,
    meanings: FxHashMap<Name, Vec<T>>,
}

impl<T> Names<T> {
    fn new(noun: &'static str) -> Self {
        Names { noun, meanings: FxHashMap::default() }
    }

    pub fn push(&mut self, name: &Name, meaning: T) {
        self.meanings.entry(name.clone()).or_default().push(meaning);
    }

    pub fn pop(&mut self, name: &Name) {
        self.meanings.get_mut(name).and_then(Vec::pop);
    }

    pub fn find(&self, name: &str) -> Option<&T> {
        self.meanings.get(name)?.last()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.meanings.iter().filter(|(_, meanings)| !meanings.is_empty()).map(|(name, _)| &**name)
    }

    pub fn get(&self, word: &Word) -> Checked<&T> {
        self.find(&word.name).ok_or_else(|| {
            let error = Diagnostic::error("unknown-name", format!("there is no {} `{}` here", self.noun, word.name));
            Some(error.at(word.span, "").suggest(&word.name, self.names()))
        })
    }
}

#[derive(Clone)]
pub struct Callable {
    pub function: Function,
    pub arguments: Vec<Ty>,
    pub result: Ty,
}

#[derive(Clone, Copy)]
pub struct Trap {
    pub code: Completion,
    /// It is emitted by each exit, if a handler needs to know of that.
    pub signal: Option<Key>,
}

/// What a `run` may rename, signals aside.
#[derive(Clone)]
pub struct Data {
    pub types: Names<Ty>,
    pub constants: Names<(Expr, Ty)>,
    pub functions: Names<Callable>,
    pub procedures: Names<Arc<Host>>,
    pub tasks: Names<Arc<Host>>,
}

#[derive(Clone)]
pub struct Scope {
    pub data: Data,
    /// The data of the modules in which this one is expanded, innermost last. A declaration without a value takes
    /// the meaning that its name has there.
    pub callers: Vec<Arc<Data>>,
    /// Whether a `run` that leads here has renamed some data.
    pub is_renamed: bool,
    pub signals: Names<Key>,
    pub variables: Names<VariableId>,
    pub traps: Names<Trap>,
    /// The traps whose handlers hold this place.
    pub handled: Names<Key>,
    /// Nested modules, with the signals that they capture. `None` for one with errors.
    pub modules: Names<Option<(UnitId, Vec<Key>)>>,
}

impl Scope {
    /// What is declared before any module, and the scope in which a module starts.
    pub fn initial() -> (IndexVec<Key, Declared>, Scope) {
        let data = Data {
            types: Names::new("type"),
            constants: Names::new("variable or constant"),
            functions: Names::new("function"),
            procedures: Names::new("procedure"),
            tasks: Names::new("task"),
        };
        let mut scope = Scope {
            data,
            callers: Vec::new(),
            is_renamed: false,
            signals: Names::new("signal"),
            variables: Names::new("variable"),
            traps: Names::new("trap"),
            handled: Names::new("handled trap"),
            modules: Names::new("module"),
        };
        for ty in [Ty::Boolean, Ty::Integer, Ty::Float, Ty::Double, Ty::String] {
            scope.data.types.push(&ty.to_string().into(), ty);
        }
        let tick = Word { name: "tick".into(), span: Span { file: FileId::new(0), start: 0, end: 0 } };
        scope.signals.push(&tick.name, TICK);
        (index_vec![Declared::pure(&tick)], scope)
    }

    /// The scope in which a nested module starts: it sees no variable and no trap.
    pub fn nested(&self) -> Scope {
        let Scope { variables, traps, handled, .. } = Scope::initial().1;
        Scope { variables, traps, handled, ..self.clone() }
    }
}

impl Declared {
    pub fn pure(word: &Word) -> Declared {
        let signal = Signal {
            name: word.name.clone(),
            span: word.span,
            ty: Ty::Pure,
            combine: None,
            initial: None,
            declared: true,
            tested: false,
            emitted: false,
        };
        Declared { signal, ty: SignalType::of(Ty::Pure), direction: None, is_plain: true, value_is_read: false }
    }
}

impl Elaborator<'_> {
    /// Makes a signal of the unit under construction.
    pub(super) fn declare(&mut self, declared: Declared) -> (Key, SignalId) {
        let id = self.draft.code.signals.push(declared.signal.clone());
        let key = self.declared.push(declared);
        self.draft.signals.insert(key, id);
        (key, id)
    }

    /// The unit's own name for a signal, which it captures if it does not declare it.
    pub(super) fn signal(&mut self, key: Key, tested: bool, emitted: bool) -> SignalId {
        let draft = &mut self.draft;
        let id = *draft.signals.entry(key).or_insert_with(|| {
            let id = draft.code.signals.push(Signal { initial: None, ..self.declared[key].signal.clone() });
            draft.captured.insert(key, id);
            id
        });
        draft.code.signals[id].tested |= tested;
        draft.code.signals[id].emitted |= emitted;
        id
    }
}

/// Refuses a second declaration of one name in one list.
pub fn distinct<'w>(noun: &str, words: impl IntoIterator<Item = &'w Word>) -> Checked<()> {
    let mut seen = FxHashMap::default();
    for word in words {
        if let Some(first) = seen.insert(&word.name, word.span) {
            let error = Diagnostic::error("duplicate", format!("the {noun} `{}` is declared twice", word.name));
            return Err(Some(error.at(word.span, "").also(first, "first declared here")));
        }
    }
    Ok(())
}

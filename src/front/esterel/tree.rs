//! Checked modules, in a dozen primitive statements. The interpreter, the circuits and the coroutines start here.
//!
//! A statement ends each instant with a *completion code*: it terminates, it pauses, or it exits a trap. A parallel
//! takes the greatest code of its branches.

use std::sync::Arc;

use index_vec::IndexVec;

use crate::base::{Name, Span, deeper, index};
use crate::kernel::reactive::{Event, Expr, Function, Host, Interface, ModuleType, SignalId, Ty, UnitId, VariableId};

index!(StatementId);

pub type Units = IndexVec<UnitId, Unit>;

/// A module.
pub struct Unit {
    pub span: Span,
    /// Its ports are the first signals.
    pub interface: Arc<Interface>,
    pub ty: Arc<ModuleType>,
    /// The signals of the modules around it that it uses, in the order in which a closure lists them.
    pub captured: Vec<SignalId>,
    pub is_nested: bool,
    pub code: Code,
    pub body: StatementId,
}

#[derive(Default)]
pub struct Code {
    pub signals: IndexVec<SignalId, Signal>,
    pub variables: IndexVec<VariableId, Variable>,
    pub statements: IndexVec<StatementId, Statement>,
    /// For each `exec`, what watches its task, and the pause at which it waits.
    pub tasks: Vec<(Arc<Host>, StatementId)>,
}

#[derive(Clone)]
pub struct Signal {
    pub name: Name,
    pub span: Span,
    pub ty: Ty,
    pub combine: Option<Function>,
    /// It reads the value of no signal.
    pub initial: Option<Expr>,
    /// False for the signal that stands for a trap.
    pub declared: bool,
    /// Whether the module, or one that it runs, may test or read it.
    pub tested: bool,
    /// As `tested`.
    pub emitted: bool,
}

pub struct Variable {
    pub name: Name,
    pub span: Span,
    pub ty: Ty,
    /// False for a counter.
    pub declared: bool,
}

pub struct Statement {
    pub kind: Kind,
    pub span: Span,
    /// The codes that it may have in its first instant, if each test may go either way.
    pub surface: Codes,
    /// Those of its later instants. There are none if it cannot pause.
    pub depth: Codes,
}

pub enum Kind {
    Nothing,
    Pause,
    Emit(SignalId, Option<Expr>),
    Assign(VariableId, Expr),
    Call(Arc<Host>, Vec<VariableId>, Vec<Expr>),
    Present(Event, [StatementId; 2]),
    If(Expr, [StatementId; 2]),
    Sequence(Vec<StatementId>),
    Parallel(Vec<StatementId>),
    Loop(StatementId),
    Trap(Completion, StatementId),
    Exit(Completion),
    Signal(Vec<SignalId>, StatementId),
    Suspend(StatementId, Event),
    /// Strong abortion, by the first case that fires.
    Abort(StatementId, Vec<Case>),
    /// A module that is not expanded in place, with the type that it is known to have.
    Run(Expr, Arc<ModuleType>, Vec<SignalId>),
}

pub struct Case {
    pub immediate: bool,
    pub event: Event,
    /// How many occurrences are left. The case fires at an occurrence that finds 1 or less.
    pub counter: Option<VariableId>,
    pub handler: StatementId,
}

/// A completion code. The exit of an outer trap is greater than that of an inner one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Completion(u32);

impl Completion {
    pub const TERMINATE: Completion = Completion(0);
    pub const PAUSE: Completion = Completion(1);

    /// The exit of the trap that has so many before it in the text.
    pub fn exit(rank: u32) -> Completion {
        Completion(u32::MAX - rank)
    }
}

/// A set of completion codes, in increasing order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Codes(Vec<Completion>);

impl Codes {
    pub fn of(code: Completion) -> Codes {
        Codes(vec![code])
    }

    pub fn iter(&self) -> impl Iterator<Item = Completion> {
        self.0.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, code: Completion) -> bool {
        self.0.binary_search(&code).is_ok()
    }

    pub fn terminates(&self) -> bool {
        self.has(Completion::TERMINATE)
    }

    pub fn insert(&mut self, code: Completion) {
        if let Err(place) = self.0.binary_search(&code) {
            self.0.insert(place, code);
        }
    }

    /// Tells whether it was there.
    pub fn remove(&mut self, code: Completion) -> bool {
        self.0.binary_search(&code).map(|place| self.0.remove(place)).is_ok()
    }

    pub fn add(&mut self, other: &Codes) {
        other.iter().for_each(|code| self.insert(code));
    }

    /// `{ max(k, l) | k ∈ self, l ∈ other }`
    pub fn max(&self, other: &Codes) -> Codes {
        let (Some(&mine), Some(&theirs)) = (self.0.first(), other.0.first()) else { return Codes::default() };
        let mut all = self.clone();
        all.add(other);
        all.0.retain(|&code| code >= mine.max(theirs));
        all
    }

    /// The codes of a trap whose body has these.
    pub fn caught(mut self, trap: Completion) -> Codes {
        if self.remove(trap) {
            self.insert(Completion::TERMINATE);
        }
        self
    }

    /// The codes of this followed by `next`.
    fn then(mut self, next: &Codes) -> Codes {
        if self.remove(Completion::TERMINATE) {
            self.add(next);
        }
        self
    }
}

impl std::ops::Index<StatementId> for Code {
    type Output = Statement;

    fn index(&self, id: StatementId) -> &Statement {
        &self.statements[id]
    }
}

impl Code {
    pub fn add(&mut self, span: Span, kind: Kind) -> StatementId {
        let (surface, depth) = self.codes(&kind);
        self.statements.push(Statement { kind, span, surface, depth })
    }

    fn codes(&self, kind: &Kind) -> (Codes, Codes) {
        let (terminate, pause) = (Codes::of(Completion::TERMINATE), Codes::of(Completion::PAUSE));
        let of = |id: &StatementId| (self[*id].surface.clone(), self[*id].depth.clone());
        let (mut surface, mut depth) = match kind {
            Kind::Loop(body) | Kind::Trap(_, body) | Kind::Signal(_, body) => of(body),
            Kind::Suspend(body, _) | Kind::Abort(body, _) => of(body),
            Kind::Present(_, [then, _]) | Kind::If(_, [then, _]) => of(then),
            _ => (terminate.clone(), Codes::default()),
        };
        match kind {
            Kind::Nothing | Kind::Emit(..) | Kind::Assign(..) | Kind::Call(..) | Kind::Signal(..) => {}
            Kind::Pause => (surface, depth) = (pause, terminate),
            Kind::Exit(trap) => surface = Codes::of(*trap),
            Kind::Present(_, [_, otherwise]) | Kind::If(_, [_, otherwise]) => {
                surface.add(&self[*otherwise].surface);
                depth.add(&self[*otherwise].depth);
            }
            Kind::Sequence(items) => {
                for item in items.iter().map(|&item| &self[item]) {
                    let is_reached = surface.terminates() || depth.terminates();
                    (surface, depth) = (surface.then(&item.surface), depth.then(&item.surface));
                    if is_reached {
                        depth.add(&item.depth);
                    }
                }
            }
            Kind::Parallel(branches) => {
                for branch in branches.iter().map(|&branch| &self[branch]) {
                    // A branch is dead in later instants only if it can terminate.
                    let later = |surface: &Codes, depth: &Codes| {
                        let mut later = depth.clone();
                        if surface.terminates() {
                            later.insert(Completion::TERMINATE);
                        }
                        later
                    };
                    depth = later(&surface, &depth).max(&later(&branch.surface, &branch.depth));
                    surface = surface.max(&branch.surface);
                }
            }
            Kind::Loop(_) => {
                surface.remove(Completion::TERMINATE);
                depth = depth.then(&surface);
            }
            Kind::Trap(trap, _) => (surface, depth) = (surface.caught(*trap), depth.caught(*trap)),
            Kind::Suspend(..) => depth.insert(Completion::PAUSE),
            Kind::Abort(body, cases) => {
                let is_resumed = self[*body].surface.has(Completion::PAUSE);
                for case in cases.iter().filter(|case| case.immediate || is_resumed) {
                    let handler = &self[case.handler];
                    if case.immediate {
                        surface.add(&handler.surface);
                    }
                    if is_resumed {
                        depth.add(&handler.surface);
                    }
                    depth.add(&handler.depth);
                }
            }
            Kind::Run(_, ty, _) => {
                depth.insert(Completion::TERMINATE);
                depth.insert(Completion::PAUSE);
                surface = if ty.instantaneous { depth.clone() } else { pause };
            }
        }
        if !surface.has(Completion::PAUSE) {
            depth = Codes::default();
        }
        (surface, depth)
    }

    /// The paper's π: visits each emission that the statement may reach in its first instant. It leaves out the
    /// signals that the statement itself declares.
    pub fn potential(&self, id: StatementId, visit: &mut dyn FnMut(SignalId, Span)) {
        let Statement { kind, span, .. } = &self[id];
        deeper(|| match kind {
            Kind::Emit(signal, _) => visit(*signal, *span),
            Kind::Run(_, ty, arguments) => {
                let given = arguments.iter().zip(&ty.parameters);
                given.filter(|(_, formal)| formal.immediate).for_each(|(&signal, _)| visit(signal, *span));
            }
            Kind::Sequence(items) => {
                let reached = items.iter().position(|&item| !self[item].surface.terminates());
                items[..reached.map_or(items.len(), |last| last + 1)].iter().for_each(|&it| self.potential(it, visit));
            }
            Kind::Signal(declared, body) => self.potential(*body, &mut |signal, span| {
                if !declared.contains(&signal) {
                    visit(signal, span);
                }
            }),
            Kind::Abort(body, cases) => {
                self.potential(*body, visit);
                cases.iter().filter(|case| case.immediate).for_each(|case| self.potential(case.handler, visit));
            }
            _ => kind.children().into_iter().for_each(|child| self.potential(child, visit)),
        });
    }
}

impl Kind {
    pub fn children(&self) -> Vec<StatementId> {
        match self {
            Kind::Present(_, branches) | Kind::If(_, branches) => branches.to_vec(),
            Kind::Sequence(all) | Kind::Parallel(all) => all.clone(),
            Kind::Loop(body) | Kind::Trap(_, body) | Kind::Signal(_, body) | Kind::Suspend(body, _) => vec![*body],
            Kind::Abort(body, cases) => [*body].into_iter().chain(cases.iter().map(|case| case.handler)).collect(),
            _ => Vec::new(),
        }
    }

    pub fn exprs(&self) -> &[Expr] {
        match self {
            Kind::Emit(_, value) => value.as_slice(),
            Kind::Assign(_, expr) | Kind::If(expr, _) | Kind::Run(expr, ..) => std::slice::from_ref(expr),
            Kind::Call(_, _, arguments) => arguments,
            _ => &[],
        }
    }
}

impl Unit {
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let initial = self.code.signals.iter().flat_map(|signal| &signal.initial);
        self.code.statements.iter().flat_map(|statement| statement.kind.exprs()).chain(initial)
    }

    /// A place that makes the module higher-order, once its first-order `run` statements are expanded.
    pub fn higher_order(&self) -> Option<Span> {
        let is_open = |signal: &&Signal| matches!(signal.ty, Ty::Module(_) | Ty::Top | Ty::Bottom);
        let runs = || self.code.statements.iter().find(|statement| matches!(statement.kind, Kind::Run(..)));
        self.code.signals.iter().find(is_open).map(|signal| signal.span).or_else(|| runs().map(|run| run.span))
    }
}

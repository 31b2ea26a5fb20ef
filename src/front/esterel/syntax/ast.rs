//! Esterel as it is written. Statements lie in an arena, so that no drop is as deep as the program.

use std::sync::Arc;

use index_vec::IndexVec;

use crate::base::{Name, Span, index};
use crate::kernel::reactive::{Direction, Operator};

index!(StatementId);

/// The modules of all the files of a program.
#[derive(Default)]
pub struct Library {
    pub modules: Vec<Module>,
    pub statements: IndexVec<StatementId, Statement>,
}

#[derive(Clone, Debug)]
pub struct Word {
    pub name: Name,
    pub span: Span,
}

pub struct Module {
    pub name: Word,
    /// The parameters between brackets come first, as signals.
    pub declarations: Vec<Declaration>,
    pub body: StatementId,
}

pub enum Declaration {
    Type(Word),
    Constant {
        name: Word,
        value: Option<Expr>,
        ty: Word,
    },
    Function {
        name: Word,
        arguments: Vec<Word>,
        result: Word,
    },
    Procedure(Routine),
    Task(Routine),
    /// A parameter between brackets has no direction: its uses give it one.
    Signal(Option<Direction>, Signal),
    Implication(Word, Word),
    Exclusion(Vec<Word>),
}

pub struct Routine {
    pub name: Word,
    pub references: Vec<Word>,
    pub arguments: Vec<Word>,
}

/// The declaration of a signal or a trap.
pub struct Signal {
    pub name: Word,
    pub initial: Option<Expr>,
    pub ty: SignalType,
    pub combine: Option<Callee>,
}

#[derive(Clone)]
pub struct SignalType {
    pub immediate: bool,
    pub read: Type,
    pub written: Type,
    /// Whether one type is given for both.
    pub plain: bool,
}

#[derive(Clone)]
pub enum Type {
    Pure,
    Top,
    Bottom,
    Named(Word),
    Module { instantaneous: bool, parameters: Arc<[SignalType]> },
}

/// What may stand for a function, after `with` or in a renaming.
pub enum Callee {
    Function(Word),
    Operator(Operator, Span),
}

pub struct Statement {
    pub kind: StatementKind,
    /// Of its first word, or of all of it if it holds no other statement.
    pub span: Span,
}

pub enum StatementKind {
    Nothing,
    Pause,
    Halt,
    Emit {
        signal: Word,
        value: Option<Expr>,
        sustained: bool,
    },
    Assign(Word, Expr),
    Call(Application),
    /// Each case has its return signal and its handler.
    Exec(Vec<(Application, Word, Option<StatementId>)>),
    Sequence(Vec<StatementId>),
    Parallel(Vec<StatementId>),
    Loop(StatementId),
    Repeat {
        positive: bool,
        count: Expr,
        body: StatementId,
    },
    /// `present` and `if`: the first case whose condition holds.
    Test {
        of_signals: bool,
        cases: Vec<(Expr, Option<StatementId>)>,
        otherwise: Option<StatementId>,
    },
    Await(Vec<Case>),
    Abort {
        weak: bool,
        body: StatementId,
        cases: Vec<Case>,
    },
    Upto(StatementId, Delay),
    Each(StatementId, Delay),
    Every(Delay, StatementId),
    Suspend(StatementId, Delay),
    Trap {
        traps: Vec<Signal>,
        body: StatementId,
        handlers: Vec<(Expr, StatementId)>,
    },
    Exit(Word, Option<Expr>),
    Signal(Vec<Signal>, StatementId),
    Var(Vec<Variable>, StatementId),
    /// Signals are matched by name, unless `arguments` lists them.
    Run {
        module: Word,
        arguments: Option<Vec<Word>>,
        renamings: Vec<Renaming>,
    },
    /// `run (?M)(A, B)`
    RunValue {
        module: Expr,
        arguments: Vec<Word>,
    },
    /// A nested module, and the statement that can name it.
    Module(Box<Module>, StatementId),
}

pub struct Application {
    pub name: Word,
    pub references: Vec<Word>,
    pub arguments: Vec<Expr>,
}

pub struct Variable {
    pub name: Word,
    pub initial: Option<Expr>,
    pub ty: Word,
}

pub struct Case {
    pub delay: Delay,
    pub handler: Option<StatementId>,
}

pub struct Delay {
    pub immediate: bool,
    pub count: Option<Expr>,
    pub event: Expr,
}

/// `actual / formal`
pub struct Renaming {
    pub actual: Actual,
    pub formal: Word,
}

pub enum Actual {
    Type(Word),
    Constant(Expr),
    Function(Callee),
    Procedure(Word),
    Task(Word),
    Signal(Word),
}

/// An expression on data, on signals or on traps.
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub depth: usize,
}

pub enum ExprKind {
    Boolean(bool),
    Integer(i64),
    Float(f32),
    Double(f64),
    String(Name),
    Name(Word),
    /// `?S`
    Value(Word),
    /// `pre(?S)`
    PreviousValue(Word),
    /// `pre(S)`
    Previous(Word),
    /// `??T`
    TrapValue(Word),
    /// `present(S)`
    Present(Box<Expr>),
    Call(Word, Vec<Expr>),
    Operation(Operator, Vec<Expr>),
}

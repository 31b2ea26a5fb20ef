//! The syntax tree. Expressions are in one arena for all files, so they may nest to any depth.

use index_vec::IndexVec;

use crate::base::{Binary, Name, Span, index};

index!(ExprId);
pub type Exprs = IndexVec<ExprId, Expr>;

#[derive(Clone, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug)]
pub enum Declaration {
    Signal(Variable),
    /// Its `first` is its value.
    Constant(Variable),
    Model(Box<Model>),
    Module(Ident, Vec<Declaration>),
    Use(Ident),
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Ident,
    pub ty: Option<TypeExpr>,
    pub first: Option<ExprId>,
}

#[derive(Clone, Debug)]
pub struct TypeExpr {
    /// Outermost first.
    pub lengths: Vec<ExprId>,
    pub scalar: Scalar,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Event,
    Boolean,
    Integer,
    Real,
    String,
}

/// A process model.
#[derive(Debug)]
pub struct Model {
    pub name: Ident,
    /// Declared with `function`: if it is external, a call has no effect.
    pub is_function: bool,
    pub parameters: Vec<Variable>,
    pub inputs: Vec<Variable>,
    pub outputs: Vec<Variable>,
    /// None for an external process.
    pub body: Option<Process>,
}

#[derive(Debug)]
pub struct Process {
    pub kind: ProcessKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ProcessKind {
    Composition(Vec<Process>),
    /// Each target is a name, perhaps under indices.
    Definition(Vec<ExprId>, ExprId),
    Constraint(Relation, Vec<ExprId>),
    /// `a --> b --> {c, d} when e`.
    Order(Vec<Vec<ExprId>>, Option<ExprId>),
    /// A call whose outputs, if it has any, are wired by name.
    Instance(ExprId),
    Local(Box<Process>, Vec<Declaration>),
    Hiding(Box<Process>, Vec<Ident>),
    Array {
        index: Ident,
        bound: ExprId,
        body: Box<Process>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    Within,
    Around,
    Exclusive,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Bool(bool),
    Int(i64),
    Real(f32),
    String(Name),
    Name(Name),
    Not(ExprId),
    Negate(ExprId),
    /// As on integers or Booleans, whatever the operands turn out to be.
    Binary(Binary, ExprId, ExprId),
    Power(ExprId, ExprId),
    If(ExprId, ExprId, ExprId),
    Array(Vec<ExprId>),
    Index(ExprId, ExprId),
    /// `x $ delay window width init first`, with at least one of the first two.
    Past {
        of: ExprId,
        delay: Option<Option<ExprId>>,
        width: Option<ExprId>,
        first: Option<ExprId>,
    },
    Cell {
        of: ExprId,
        condition: ExprId,
        first: Option<ExprId>,
    },
    Var {
        of: ExprId,
        first: Option<ExprId>,
    },
    When(ExprId, ExprId),
    /// `when b`.
    Sample(ExprId),
    Default(ExprId, ExprId),
    /// `^x`, or `event x`.
    Clock(ExprId),
    /// `^0`.
    Never,
    Clocks(ClockOperator, ExprId, ExprId),
    /// `(a, b)`, as the left side of a definition.
    Tuple(Vec<ExprId>),
    Call(Box<Call>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockOperator {
    Union,
    Intersection,
    Difference,
}

#[derive(Debug)]
pub struct Call {
    pub callee: Ident,
    /// One or two, in braces or parentheses. What a single one holds depends on the callee.
    pub lists: Vec<Vec<ExprId>>,
    /// Written with an interval operator, so that no process of the user's can take its place.
    pub is_standard: bool,
}

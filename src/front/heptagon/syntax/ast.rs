//! The syntax tree: a file as it is written, with no name resolved.

use crate::base::{IteratorKind, Name, Span, deeper};

#[derive(Clone, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// A name, perhaps qualified by a module.
#[derive(Clone, Debug)]
pub struct Path {
    pub module: Option<Ident>,
    pub name: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Module {
    pub declarations: Vec<Declaration>,
    /// Each mention of another module, in an `open` or a qualified name.
    pub imports: Vec<Ident>,
}

#[derive(Debug)]
pub enum Declaration {
    Open(Ident),
    Type(Ident, TypeDefinition),
    Constant(Ident, Option<TypeExpr>, Expr),
    Node(Box<Node>),
    /// Declared with a syntax error. Uses of these names are not reported again.
    Broken(Vec<Ident>),
}

#[derive(Debug)]
pub enum TypeDefinition {
    Abstract,
    Alias(TypeExpr),
    Enum(Vec<Ident>),
    Record(Vec<(Ident, TypeExpr)>),
}

/// `name^n^m`.
#[derive(Debug)]
pub struct TypeExpr {
    pub name: Path,
    pub lengths: Vec<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Node {
    pub name: Ident,
    pub is_fun: bool,
    pub is_hybrid: bool,
    pub is_unsafe: bool,
    pub statics: Option<Statics>,
    pub inputs: Vec<Variables>,
    pub outputs: Vec<Variables>,
    pub contract: Option<Contract>,
    pub body: Body,
}

#[derive(Debug)]
pub enum Body {
    /// In an interface.
    Absent,
    Whole(Block),
    /// Some equations had syntax errors and are missing.
    Partial(Block),
    /// Too damaged to check.
    Unreadable,
}

#[derive(Debug)]
pub struct Statics {
    pub parameters: Vec<Variables>,
    pub constraints: Vec<Expr>,
    pub span: Span,
}

/// `x, y : t at r :: ck`, with `last`, `= first` and `default e` where they are allowed.
#[derive(Debug)]
pub struct Variables {
    /// Empty for an unnamed port of an interface.
    pub names: Vec<Ident>,
    pub ty: TypeExpr,
    pub location: Option<Ident>,
    pub clock: Option<Clock>,
    pub last: bool,
    pub first: Option<Expr>,
    pub default: Option<Expr>,
}

#[derive(Debug)]
pub struct Clock {
    pub from_base: bool,
    pub samples: Vec<Sample>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Sample {
    pub case: Case,
    pub variable: Ident,
}

#[derive(Debug)]
pub enum Case {
    Bool(bool, Span),
    Constructor(Path),
}

impl Case {
    pub fn span(&self) -> Span {
        match self {
            Case::Bool(_, span) | Case::Constructor(Path { span, .. }) => *span,
        }
    }
}

#[derive(Debug)]
pub struct Contract {
    pub span: Span,
    pub block: Block,
    pub assume: Option<Expr>,
    pub fair: Vec<Expr>,
    pub objectives: Vec<(Objective, Expr)>,
    pub costs: Vec<Cost>,
    /// Without their defaults, which see the variables of the contract.
    pub controllables: Vec<Variables>,
    /// One for each group of controllables.
    pub defaults: Vec<Option<Expr>>,
}

/// `minimize value over horizon`, or `maximize`.
#[derive(Debug)]
pub struct Cost {
    pub is_maximised: bool,
    pub value: Expr,
    pub horizon: Option<Expr>,
}

#[derive(Clone, Copy, Debug)]
pub enum Objective {
    Enforce,
    Reachable,
    Attractive,
    Recurrent,
}

#[derive(Debug, Default)]
pub struct Block {
    pub locals: Vec<Variables>,
    pub equations: Vec<Equation>,
}

#[derive(Debug)]
pub struct Equation {
    pub kind: EquationKind,
    /// Of the left-hand side, or of the keyword.
    pub span: Span,
}

#[derive(Debug)]
pub enum EquationKind {
    Define(Vec<Target>, Expr),
    Switch(Expr, Vec<(Case, Block)>),
    /// `present`, and `if` with its `else` as the default.
    Present(Vec<(Expr, Block)>, Block),
    Automaton(Vec<State>),
    Reset(Block, Expr),
    Block(Block),
    Derivative(Box<Derivative>),
    /// `init x = e`.
    Init(Ident, Expr),
    /// `next x = e`.
    Next(Ident, Expr),
}

/// `der x = value init e reset z -> e | z -> e`.
#[derive(Debug)]
pub struct Derivative {
    pub variable: Ident,
    pub value: Expr,
    pub init: Option<Expr>,
    pub resets: Vec<(Expr, Expr)>,
}

/// `x` or `init<<r>> x`.
#[derive(Debug)]
pub struct Target {
    pub variable: Ident,
    pub initialises: Option<Ident>,
}

#[derive(Debug)]
pub struct State {
    pub name: Ident,
    pub parameters: Vec<Variables>,
    pub body: Block,
    pub weak: Vec<Transition>,
    pub strong: Vec<Transition>,
}

#[derive(Debug)]
pub struct Transition {
    pub condition: Expr,
    pub resets: bool,
    pub target: Ident,
    pub arguments: Vec<Expr>,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

/// A long chain of operators is a deep tree, which the derived `drop` would overflow the stack on.
impl Drop for Expr {
    fn drop(&mut self) {
        let kind = std::mem::replace(&mut *self.kind, ExprKind::Bool(false));
        deeper(|| drop(kind));
    }
}

#[derive(Debug)]
pub enum ExprKind {
    Bool(bool),
    /// `None` if it does not fit.
    Int(Option<u64>),
    /// In single precision, and in the double precision of hybrid nodes.
    Float(f32, f64),
    String(Name),
    Name(Path),
    Constructor(Path),
    Last(Ident),
    Tuple(Vec<Expr>),
    /// Also every operator.
    Call(Box<Call>),
    Pre(Expr),
    Fby(Expr, Expr),
    Arrow(Expr, Expr),
    If(Expr, Expr, Expr),
    When(Expr, Box<Sample>),
    Merge(Ident, Vec<(Case, Expr)>),
    Split(Ident, Expr),
    Annotated(Expr, Clock),
    Array(Vec<Expr>),
    Fill(Expr, Expr),
    Concat(Expr, Expr),
    Slice(Expr, Expr, Expr),
    Index(Expr, Expr),
    ClampedIndex(Expr, Expr),
    IndexOr(Expr, Vec<Expr>, Expr),
    Update(Expr, Vec<Expr>, Expr),
    Record(Vec<(Path, Expr)>),
    Field(Expr, Path),
    FieldUpdate(Expr, Path, Expr),
    Reinit(Expr, Expr),
}

#[derive(Debug)]
pub struct Call {
    pub callee: Path,
    pub statics: Vec<Expr>,
    pub arguments: Vec<Expr>,
    pub inlined: bool,
    pub iteration: Option<Iteration>,
}

#[derive(Debug)]
pub struct Iteration {
    pub kind: IteratorKind,
    pub lengths: Vec<Expr>,
    /// `<(a, b)>`.
    pub shared: Vec<Expr>,
}

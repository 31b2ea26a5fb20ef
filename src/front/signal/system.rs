//! A process with every model expanded and every derived operator spelt out: typed signals, each with
//! one elementary definition, and the links that make signals synchronous.
//!
//! This is all that the clock calculus and the interpreter have in common.

use index_vec::IndexVec;

use crate::base::{Binary, Builtin, Name, Sources, Span, Type, Unary, Value, index};
pub use crate::run::SignalId;

index!(InstanceId);
index!(CallId);

#[derive(Default)]
pub struct System {
    pub signals: IndexVec<SignalId, Signal>,
    pub inputs: Vec<SignalId>,
    pub outputs: Vec<SignalId>,
    /// Every synchrony is here, even that of an operator's operands.
    pub links: Vec<Link>,
    pub orders: Vec<Order>,
    pub calls: IndexVec<CallId, Call>,
    pub instances: IndexVec<InstanceId, Instance>,
    /// Each is defined as `Chosen`. In order of priority.
    pub controllables: Vec<SignalId>,
    pub objectives: Vec<Objective>,
}

#[derive(Clone)]
pub struct Signal {
    /// None for the value of an expression.
    pub name: Option<Name>,
    /// None in the process itself.
    pub instance: Option<InstanceId>,
    pub ty: Type,
    /// It is true whenever it is present.
    pub is_event: bool,
    /// Of the name where it is defined, or else declared; or of the expression.
    pub span: Span,
    pub definition: Definition,
}

#[derive(Clone, Debug)]
pub enum Definition {
    Input,
    /// What the controller makes of this input.
    Chosen(SignalId),
    Constant(Value),
    Copy(SignalId),
    Apply(Operator, Vec<SignalId>),
    /// A value that an external call gives.
    Result(CallId),
    /// `of $ 1 init first`.
    Delay {
        of: SignalId,
        first: Value,
    },
    /// The latest value of `of`, on a clock of its own.
    Var {
        of: SignalId,
        first: Value,
    },
    // The clock of those above comes from their links. These say what their clock is.
    /// The event `when b`.
    Sample(SignalId),
    /// The first signal, at the instants at which the second is present too.
    When(SignalId, SignalId),
    Default(SignalId, SignalId),
    /// The event `a ^- b`.
    Without(SignalId, SignalId),
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Unary(Unary),
    Binary(Binary),
    If,
    Array,
    /// The index is clamped.
    Index,
    /// By its rank in [`FUNCTIONS`].
    Function(usize),
}

/// The functions that need no declaration, and how many inputs each has. All are on reals, but the input of the first.
pub const FUNCTIONS: [(&str, Builtin, usize); 15] = [
    ("real", Builtin::ToFloat, 1),
    ("sin", Builtin::Sin, 1),
    ("cos", Builtin::Cos, 1),
    ("tan", Builtin::Tan, 1),
    ("asin", Builtin::Asin, 1),
    ("acos", Builtin::Acos, 1),
    ("atan", Builtin::Atan, 1),
    ("atan2", Builtin::Atan2, 2),
    ("floor", Builtin::Floor, 1),
    ("ceil", Builtin::Ceil, 1),
    ("round", Builtin::Round, 1),
    ("sqrt", Builtin::Sqrt, 1),
    ("exp", Builtin::Exp, 1),
    ("log", Builtin::Log, 1),
    ("pow", Builtin::Pow, 2),
];

/// Two signals that are present at the same instants.
#[derive(Clone, Copy)]
pub struct Link {
    pub ends: [SignalId; 2],
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cause {
    pub kind: CauseKind,
    pub span: Span,
}

/// From the least to the most likely to be what the user knows a constraint by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CauseKind {
    /// A definition, a constant, or an operator with one operand.
    Definition,
    Operands,
    /// `^=` and its like.
    Stated,
}

/// `before --> after when condition`.
pub struct Order {
    pub before: SignalId,
    pub after: SignalId,
    /// An event.
    pub condition: Option<SignalId>,
    pub span: Span,
}

/// A call of an external process. Its arguments and results are synchronous with `tick`.
pub struct Call {
    pub callee: Name,
    /// Where the callee is declared.
    pub declared: Span,
    pub has_effect: bool,
    pub tick: SignalId,
    pub arguments: Vec<(Name, SignalId)>,
    pub results: Vec<(Name, SignalId)>,
    pub span: Span,
}

/// An expanded model.
pub struct Instance {
    pub parent: Option<InstanceId>,
    pub model: Name,
    /// Distinct within the parent.
    pub label: Name,
    pub span: Span,
}

pub struct Objective {
    pub kind: ObjectiveKind,
    /// A Boolean, which is judged at its own instants.
    pub condition: SignalId,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectiveKind {
    Enforce,
    KeepReachable,
    Attract,
    /// To be verified, with no help from the controller.
    Always,
    /// To be verified: some run meets it once.
    Reachable,
}

impl Definition {
    /// The signals that it names.
    pub fn operands(&self) -> Vec<SignalId> {
        use Definition::*;
        match *self {
            Input | Constant(_) | Never | Result(..) => Vec::new(),
            Chosen(of) | Copy(of) | Delay { of, .. } | Var { of, .. } | Sample(of) => vec![of],
            When(a, b) | Default(a, b) | Without(a, b) => vec![a, b],
            Apply(_, ref operands) => operands.clone(),
        }
    }
}

impl Cause {
    /// The one to blame for a chain of links in which `self` comes after `earlier`.
    pub fn after(self, earlier: Option<Cause>) -> Cause {
        earlier.filter(|earlier| earlier.kind > self.kind).unwrap_or(self)
    }
}

impl System {
    /// `x`, or `filter.x` in an instance. None for an expression.
    pub fn path(&self, signal: SignalId) -> Option<String> {
        /// Instances may nest as deep as the program likes. The innermost say enough.
        const LONGEST: usize = 6;
        let Signal { name, instance, .. } = &self.signals[signal];
        let around = std::iter::successors(*instance, |&instance| self.instances[instance].parent).take(LONGEST);
        Some(around.fold(name.as_ref()?.to_string(), |path, it| format!("{}.{path}", self.instances[it].label)))
    }

    /// Its name, or else its text.
    pub fn describe(&self, signal: SignalId, sources: &Sources) -> String {
        self.path(signal).unwrap_or_else(|| sources.excerpt(self.signals[signal].span))
    }

    pub fn ports(&self) -> impl Iterator<Item = SignalId> {
        self.inputs.iter().chain(&self.outputs).copied()
    }
}

pub fn type_name(ty: &Type, is_event: bool) -> String {
    match ty {
        Type::Array(element, length) => format!("[{length}]{}", type_name(element, false)),
        Type::Bool if is_event => "event".into(),
        Type::Bool => "boolean".into(),
        Type::Float => "real".into(),
        Type::String => "string".into(),
        _ => "integer".into(),
    }
}

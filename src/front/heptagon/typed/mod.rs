//! The typed tree: a program with names resolved, types checked and static parameters substituted.
//!
//! It keeps the control structures, but has one form for each idea:
//! - every expression is pure and has one value. Calls and delays are equations of the enclosing
//!   block that define temporaries, and tuples are taken apart;
//! - `last x` is a variable of its own, delayed in the block that declares `x`;
//! - `present` and `if` equations are switches, and `split` is several `when`s;
//! - every branch of a switch or an automaton defines all of its shared variables: a missing
//!   definition is there as `x = last x`, or as the variable's default.
//!
//! The analyses check this tree, and the interpreter runs it.
//!
//! **Resets** behave as in heptc. A delay or a call is reset at those of its own ticks at which an
//! enclosing reset condition is present and true, so one that is idle at that instant misses the
//! reset. Resetting a call restarts all of its callee; an `inlined` call is instead part of the
//! caller's text.

pub mod hybrid;
mod label;

use index_vec::IndexVec;

use crate::base::{
    Binary, Builtin, Callee, Catalog, ConstantId, EnumId, Iteration, Name, NodeId, NodeName, Span, Type, Unary, Value,
    index,
};

// A variable or an automaton has the same index here as in what is observed of a run.
pub use crate::run::{AutomatonId, SignalId as VarId};

index!(ExprId);
index!(CallId);

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub catalog: Catalog,
    /// Callees come before their callers.
    pub nodes: IndexVec<NodeId, Node>,
    /// For each constant that holds a float, if the program has a hybrid node.
    pub doubles: rustc_hash::FxHashMap<ConstantId, hybrid::Doubles>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub name: NodeName,
    /// Of the name in the declaration.
    pub span: Span,
    /// For a template, the text between its `<<` and `>>`. A template is a parametric node checked
    /// with unknown arguments: it is analysed, but only its instances are run or compiled.
    pub template: Option<Span>,
    /// The node has an error that is already reported. Only its name and interface mean anything.
    pub broken: bool,
    /// Whether it holds a delay or an automaton, or calls a node that does.
    pub stateful: bool,
    pub is_unsafe: bool,
    pub inputs: Vec<VarId>,
    pub outputs: Vec<VarId>,
    pub implementation: Implementation,
    pub contract: Option<Contract>,
    pub variables: IndexVec<VarId, Variable>,
    /// Operands come before the expression that uses them, and each has at most one user.
    pub exprs: IndexVec<ExprId, Expr>,
    pub calls: IndexVec<CallId, Call>,
    pub automata: IndexVec<AutomatonId, Automaton>,
    /// Empty until the clock analysis has run.
    pub clocks: Clocks,
    pub hybrid: hybrid::Facts,
}

#[derive(Clone, Debug)]
pub enum Implementation {
    /// Defines the outputs. It holds the delays of `last` outputs.
    Body(Block),
    /// Declared in an interface.
    External,
    Builtin(Builtin),
    /// In a module of another language.
    Guest(crate::front::guest::Linked),
}

#[derive(Clone, Debug)]
pub struct Contract {
    /// Of the keyword.
    pub span: Span,
    /// Sees the inputs, the outputs and the controllables. The body does not see it.
    pub block: Block,
    pub assume: Option<ExprId>,
    /// Booleans or arrays of them, as are the `recurrent` objectives.
    pub fair: Vec<ExprId>,
    pub objectives: Vec<(Objective, ExprId)>,
    pub costs: Vec<Cost>,
    pub controllables: Vec<VarId>,
    /// The controllables that have a `default`, each with it.
    pub defaults: Vec<(VarId, ExprId)>,
}

impl Contract {
    /// The expressions of all its clauses.
    pub fn clauses(&self) -> impl Iterator<Item = ExprId> {
        let objectives = self.objectives.iter().map(|&(_, objective)| objective);
        let preferences = self.costs.iter().map(|cost| cost.value).chain(self.defaults.iter().map(|&(_, wish)| wish));
        self.assume.iter().chain(&self.fair).copied().chain(objectives).chain(preferences)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub value: ExprId,
    pub is_maximised: bool,
    /// The number of instants that are summed.
    pub horizon: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    Enforce,
    Reachable,
    Attractive,
    Recurrent,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub kind: VariableKind,
    pub ty: Type,
    /// Of the name in the declaration, or of the expression that a temporary stands for.
    pub span: Span,
    pub annotations: Option<Box<Annotations>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum VariableKind {
    Declared(Name),
    /// `last x`, for this `x`.
    Last(VarId),
    /// An intermediate result, or an unnamed port of an interface. It is defined in its own block.
    Temporary,
}

/// What a declaration says besides the name.
#[derive(Clone, Debug)]
pub struct Annotations {
    pub type_span: Span,
    pub clock: Option<ClockAnnotation>,
    /// `at r`.
    pub location: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct ClockAnnotation {
    /// `:: . on c` starts from the base clock. `on c` and `:: c` start from the clock of `c`.
    pub from_base: bool,
    pub samples: Vec<Sample>,
    pub span: Span,
}

/// The instants at which `variable` has the value whose [`Value::case`] is `case`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sample {
    pub variable: VarId,
    pub case: u32,
}

/// Samplings of the node's base clock, outermost first. Control structures do not appear: something
/// ticks when the branches around it are active and its clock holds. The clock of everything in a
/// branch starts with the clock of its switch or automaton.
pub type Clock = Vec<Sample>;

#[derive(Clone, Debug, Default)]
pub struct Clocks {
    pub variables: IndexVec<VarId, Clock>,
    /// The callee's base clock at each call.
    pub calls: IndexVec<CallId, Clock>,
    pub automata: IndexVec<AutomatonId, Clock>,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// Declared variables, their `last`s and temporaries. Each is defined once in `equations`.
    pub locals: Vec<VarId>,
    pub equations: Vec<Equation>,
    /// Empty outside hybrid nodes, which only `hybrid/` analyses and compiles.
    pub hybrid: Vec<hybrid::Equation>,
}

#[derive(Clone, Debug)]
pub struct Equation {
    pub kind: EquationKind,
    /// Of the defined name, of the delay or call, or of the keyword of a control structure.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum EquationKind {
    /// `variable = value`, or with `init<<r>>` before it when `initialises` is `r`.
    Define {
        variable: VarId,
        value: ExprId,
        initialises: Option<Name>,
    },
    /// `variable = first fby next`, or `pre next`. Also the delay of a `last`.
    Delay {
        variable: VarId,
        first: Option<ExprId>,
        next: ExprId,
    },
    /// `variable = first -> rest`.
    Arrow {
        variable: VarId,
        first: ExprId,
        rest: ExprId,
    },
    Call(CallId),
    /// Runs the branch of the condition's [`Value::case`]. A `present` switches on an integer.
    Switch {
        condition: VarId,
        branches: Vec<Block>,
        shared: Vec<VarId>,
    },
    Automaton(AutomatonId),
    Reset {
        body: Block,
        condition: VarId,
    },
    /// `do ... done`.
    Block(Block),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub iteration: Option<Iteration>,
    pub arguments: Vec<ExprId>,
    /// Temporaries.
    pub outputs: Vec<VarId>,
    pub inlined: bool,
    pub span: Span,
}

/// At each tick the strong transitions of the current state choose the active state, whose body
/// runs and whose weak transitions choose the next current state. The first true transition wins.
///
/// A `then` asks for a reset, which the next body to run consumes. A strong transition replaces the
/// request of a weak one. `guards` is reset by the request of a weak transition.
#[derive(Clone, Debug)]
pub struct Automaton {
    /// One constructor for each state.
    pub ty: EnumId,
    /// The first is initial, and has no parameter.
    pub states: Vec<State>,
    /// The outer variables that every state defines.
    pub shared: Vec<VarId>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct State {
    pub name: Name,
    pub span: Span,
    pub parameters: Vec<Parameter>,
    /// Defines the temporaries of the strong transitions.
    pub guards: Block,
    pub strong: Vec<Transition>,
    /// Also defines the temporaries of the weak transitions.
    pub body: Block,
    pub weak: Vec<Transition>,
}

/// A state's parameter keeps the argument of the transition that last entered the state.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// As the strong transitions see it.
    pub before: VarId,
    /// As the body and the weak transitions see it.
    pub current: VarId,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub condition: ExprId,
    /// An index into the automaton's states.
    pub target: usize,
    pub arguments: Vec<ExprId>,
    /// `then` rather than `continue`.
    pub resets: bool,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// In a template, a static parameter is `Value::Opaque`.
    Literal(Value),
    Constant(ConstantId),
    Variable(VarId),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    If(ExprId, ExprId, ExprId),
    When(ExprId, Sample),
    /// One branch for each [`Value::case`] of the variable.
    Merge(VarId, Vec<ExprId>),
    Annotated(ExprId, Box<ClockAnnotation>),
    Array(Vec<ExprId>),
    /// `e^n`, with the length of the type.
    Fill(ExprId),
    Concat(ExprId, ExprId),
    /// From this index, with the length of the type.
    Slice(ExprId, u32),
    /// `t[>i<]`, which clamps the index. `t[3]` is the same with a literal that is in range.
    Index(ExprId, ExprId),
    /// `t.[i][j] default e`.
    IndexOr {
        array: ExprId,
        indices: Vec<ExprId>,
        default: ExprId,
    },
    /// `[t with [i][j] = e]`, which is `t` when an index is out of range.
    Update {
        array: ExprId,
        indices: Vec<ExprId>,
        value: ExprId,
    },
    /// Fields in the order of the type's declaration.
    Record(Vec<ExprId>),
    Field(ExprId, usize),
    FieldUpdate {
        record: ExprId,
        field: usize,
        value: ExprId,
    },
    /// `reinit(located, value)` is `value`, stored where `located` was.
    Reinit {
        located: ExprId,
        value: ExprId,
    },
}

impl ExprKind {
    /// The direct subexpressions, from left to right.
    pub fn operands(&self) -> Vec<ExprId> {
        use ExprKind::*;
        match self {
            Literal(_) | Constant(_) | Variable(_) => Vec::new(),
            Unary(_, a) | When(a, _) | Annotated(a, _) | Fill(a) | Slice(a, _) | Field(a, _) => vec![*a],
            Binary(_, a, b) | Concat(a, b) | Index(a, b) => vec![*a, *b],
            FieldUpdate { record: a, value: b, .. } | Reinit { located: a, value: b } => vec![*a, *b],
            If(a, b, c) => vec![*a, *b, *c],
            Merge(_, items) | Array(items) | Record(items) => items.clone(),
            IndexOr { array, indices, default: last } | Update { array, indices, value: last } => {
                [&[*array], indices.as_slice(), &[*last]].concat()
            }
        }
    }
}

impl Node {
    pub fn body(&self) -> Option<&Block> {
        match &self.implementation {
            Implementation::Body(block) => Some(block),
            _ => None,
        }
    }

    pub fn guest(&self) -> Option<&crate::front::guest::Linked> {
        if let Implementation::Guest(guest) = &self.implementation { Some(guest) } else { None }
    }

    pub fn is_hybrid(&self) -> bool {
        self.hybrid.kind == hybrid::Kind::Continuous
    }

    /// `x` or `last x`; nothing for a temporary.
    pub fn variable_name(&self, variable: VarId) -> Option<String> {
        match &self.variables[variable].kind {
            VariableKind::Declared(name) => Some(name.to_string()),
            VariableKind::Last(of) => self.variable_name(*of).map(|name| format!("last {name}")),
            VariableKind::Temporary => None,
        }
    }

    pub fn location(&self, variable: VarId) -> Option<&Name> {
        self.variables[variable].annotations.as_ref()?.location.as_ref()
    }

    pub fn has_controller(&self) -> bool {
        self.contract.as_ref().is_some_and(|contract| !contract.controllables.is_empty())
    }
}

//! The vocabulary of reactive modules, which Esterel's front end shares with its traces and its back ends:
//! interfaces of signals, data expressions, and what the host language supplies.

pub mod coroutine;
mod types;

use std::sync::Arc;

pub use types::{ModuleType, SignalType, Ty};

use crate::base::{Name, deeper, index};

index! {
    /// A signal of one module: its parameters, then in any order those that it captures and those that it declares.
    SignalId
}
index!(VariableId);
index! {
    /// A module of a program, nested or not.
    UnitId
}

/// What a kernel node stands for.
#[derive(Clone, Debug)]
pub enum Origin {
    /// The node's wiring has the inputs and the outputs of the interface, in order. After them it has a Boolean
    /// output that tells whether the module has terminated, unless another language calls it.
    Module(Arc<Interface>),
    /// An external node. Its inputs are the references and then the arguments, and its outputs are the references
    /// and then the result.
    Host(Arc<Host>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
    InputOutput,
    /// A value with no presence.
    Sensor,
    /// An input that tells that a task has ended.
    Return,
}

#[derive(Clone, Debug)]
pub struct Port {
    pub name: Name,
    pub ty: Ty,
    pub direction: Direction,
}

/// What the environment promises of the inputs. Signals are ranks in [`Interface::ports`].
#[derive(Clone, Debug)]
pub enum Relation {
    Implies(usize, usize),
    Exclusive(Vec<usize>),
}

#[derive(Clone, Debug)]
pub struct Interface {
    pub name: Name,
    pub ports: Vec<Port>,
    pub relations: Vec<Relation>,
}

impl Direction {
    pub fn is_input(self) -> bool {
        self != Direction::Output
    }

    pub fn is_output(self) -> bool {
        matches!(self, Direction::Output | Direction::InputOutput)
    }
}

impl Interface {
    /// With their ranks among all the ports.
    pub fn inputs(&self) -> impl Iterator<Item = (usize, &Port)> {
        self.ports.iter().enumerate().filter(|(_, port)| port.direction.is_input())
    }

    pub fn outputs(&self) -> impl Iterator<Item = (usize, &Port)> {
        self.ports.iter().enumerate().filter(|(_, port)| port.direction.is_output())
    }

    /// As the user writes it.
    pub fn spell(&self, relation: &Relation) -> String {
        let name = |&rank: &usize| &*self.ports[rank].name;
        match relation {
            Relation::Implies(cause, effect) => format!("{} => {}", name(cause), name(effect)),
            Relation::Exclusive(signals) => signals.iter().map(name).collect::<Vec<_>>().join(" # "),
        }
    }
}

impl Relation {
    pub fn holds(&self, is_present: impl Fn(usize) -> bool) -> bool {
        match self {
            Relation::Implies(cause, effect) => !is_present(*cause) || is_present(*effect),
            Relation::Exclusive(signals) => signals.iter().filter(|&&signal| is_present(signal)).count() <= 1,
        }
    }
}

/// Reals are kept as their bits, so that literals can be keys.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Boolean(bool),
    Integer(i32),
    Float(u32),
    Double(u64),
    String(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Not,
    Negate,
    And,
    Or,
    Equal,
    Different,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

impl Operator {
    pub fn is_comparison(self) -> bool {
        use Operator::*;
        matches!(self, Equal | Different | Less | LessEqual | Greater | GreaterEqual)
    }

    pub fn result(self, operands: &Ty) -> Ty {
        if self.is_comparison() { Ty::Boolean } else { operands.clone() }
    }
}

/// Something that the user implements in the host language, or that the kernel lacks and its C supplies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Host {
    pub name: Name,
    pub kind: HostKind,
    /// The types of the variables that it may change.
    pub references: Vec<Ty>,
    pub arguments: Vec<Ty>,
    pub result: Option<Ty>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum HostKind {
    Constant,
    Function,
    Procedure,
    /// A step in the life of the task that has this return signal.
    Task(Name, TaskStep),
    /// The kernel has no doubles. It takes them for an abstract type, with these operations.
    DoubleLiteral(u64),
    DoubleOperation(Operator),
    DoubleConversion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TaskStep {
    Start,
    /// Copies the task's results to the references.
    Return,
    /// Ends each instant. It is told whether the `exec` is still active, and whether it ran in this instant.
    Watch,
}

/// What a function call applies, and what combines the values of a signal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// With the type of its operands.
    Operator(Operator, Ty),
    Host(Arc<Host>),
}

/// A data expression. It can be computed once each signal whose value it reads has no emitter left.
#[derive(Clone, Debug)]
pub enum Expr {
    Literal(Literal),
    Variable(VariableId),
    Value(SignalId),
    /// The value that the signal had when the instant began.
    PreviousValue(SignalId),
    Apply(Function, Vec<Expr>),
    /// A module, and the signals that it captures.
    Closure(UnitId, Vec<SignalId>),
}

impl Expr {
    /// Visits the expression and all those within it.
    pub fn walk(&self, visit: &mut impl FnMut(&Expr)) {
        visit(self);
        if let Expr::Apply(_, operands) = self {
            operands.iter().for_each(|operand| deeper(|| operand.walk(visit)));
        }
    }

    /// The signals whose values it waits for.
    pub fn awaited(&self) -> Vec<SignalId> {
        let mut signals = Vec::new();
        self.walk(&mut |expr| match expr {
            Expr::Value(signal) if !signals.contains(signal) => signals.push(*signal),
            _ => {}
        });
        signals
    }
}

/// A test of signals. It is three-valued: `A or B` holds as soon as either is known to be present.
#[derive(Clone, Debug)]
pub enum Event {
    Constant(bool),
    Signal(SignalId),
    /// Whether it was present in the last instant in which its scope ran.
    Previous(SignalId),
    Not(Box<Event>),
    And(Box<[Event; 2]>),
    Or(Box<[Event; 2]>),
}

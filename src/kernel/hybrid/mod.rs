//! What a hybrid node is compiled to: memories, and scalar terms that say how they change.
//!
//! The node's calls of hybrid nodes and of functions are expanded, its arrays and records are taken
//! apart, and its control structures are conditionals. Time is super-dense, and a run is:
//!
//! 1. **Micro-steps** at one time. Each gives every memory its `next`, all at once. They go on until
//!    one changes no memory.
//! 2. **A flow.** The states follow their derivatives, up to the earliest horizon of a timer, a change
//!    of the inputs, or a crossing that goes from negative to not negative.
//! 3. **The latch**, which gives each memory that has one its `latched` value: the left limits, and
//!    which crossings have occurred. Then the inputs may change, and the run goes on from 1.
//!
//! So the order of events is in the terms, and is the same in `bzrc run`, in C and in an FMU. Only the
//! terms of a micro-step call discrete nodes. All others read nothing but the memories and the time.

mod sampled;
pub mod scalar;
mod term;

use index_vec::IndexVec;
pub use term::{Term, TermId, Terms};

use crate::base::{Binary, Catalog, IntWidth, Name, NodeId, NodeName, Span, Type, index};

index!(MemoryId);
index!(InstanceId);
index!(CallId);
index!(EventId);

/// Times that differ by less than this fraction are the same time. It is a thousand roundings: enough for
/// `3 * 0.1` and `0.3`, or for a clock that was integrated, and far below what a solver can tell apart.
pub const SIMULTANEOUS: f64 = 1024.0 * f64::EPSILON;

/// An event that comes again within this fraction of the time piles up: a billion more would not double the time.
pub const PILE_UP: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Model {
    pub name: NodeName,
    pub span: Span,
    /// If it stands for a discrete node.
    pub period: Option<f64>,
    pub terms: Terms,
    pub memories: IndexVec<MemoryId, Memory>,
    pub states: Vec<State>,
    pub events: IndexVec<EventId, Event>,
    pub crossings: Vec<Crossing>,
    /// When each `period` next occurs, or infinity.
    pub horizons: Vec<TermId>,
    pub instances: IndexVec<InstanceId, Instance>,
    pub calls: IndexVec<CallId, Call>,
    pub faults: Vec<Fault>,
    /// Their terms are memories, which the environment sets.
    pub inputs: Vec<Stream>,
    pub outputs: Vec<Stream>,
    /// The other variables and the automata of each hybrid instance, if they were asked for.
    pub locals: Vec<Stream>,
}

#[derive(Clone, Debug)]
pub struct Memory {
    /// With the path of its instance, as in `tank[2].level`.
    pub name: String,
    pub span: Span,
    /// The term that reads it.
    pub term: TermId,
    pub initial: f64,
    pub next: TermId,
    pub latched: Option<TermId>,
}

/// A continuous state. Its derivative is 0 where no `der` is active.
#[derive(Clone, Copy, Debug)]
pub struct State {
    pub memory: MemoryId,
    pub derivative: TermId,
    pub span: Span,
}

/// An `up` or a `period`.
#[derive(Clone, Debug)]
pub struct Event {
    pub instance: Vec<Name>,
    pub span: Span,
    /// In a micro-step.
    pub occurs: TermId,
}

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// 1 while its `up` is not active.
    pub value: TermId,
    /// The value when it was last looked at. The latch takes a crossing to have occurred if this is negative.
    pub previous: MemoryId,
}

/// Of a discrete node.
#[derive(Clone, Debug)]
pub struct Instance {
    pub node: NodeId,
    pub path: Vec<Name>,
    pub inputs: Vec<Type>,
    pub outputs: Vec<Type>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub instance: InstanceId,
    /// Otherwise its outputs are never looked at.
    pub when: TermId,
    /// The instance starts afresh first.
    pub restarts: TermId,
    pub arguments: Vec<TermId>,
    /// It steps a copy of the instance, for the outputs on which the real step's other arguments depend.
    pub is_trial: bool,
}

/// What ends a run, if it holds in a micro-step.
#[derive(Clone, Debug)]
pub struct Fault {
    pub holds: TermId,
    pub span: Span,
    pub message: &'static str,
}

/// A variable or an automaton, as it is seen once the micro-steps of a time are over.
#[derive(Clone, Debug)]
pub struct Stream {
    pub instance: Vec<Name>,
    pub name: String,
    pub ty: Type,
    /// An event is true if it occurred in any of those micro-steps.
    pub is_event: bool,
    pub scalars: Vec<TermId>,
    /// False in a state or a branch that is not active.
    pub present: TermId,
}

impl Model {
    pub fn new(name: NodeName, span: Span, width: IntWidth) -> Model {
        Model {
            name,
            span,
            period: None,
            terms: Terms::new(width),
            memories: IndexVec::new(),
            states: Vec::new(),
            events: IndexVec::new(),
            crossings: Vec::new(),
            horizons: Vec::new(),
            instances: IndexVec::new(),
            calls: IndexVec::new(),
            faults: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            locals: Vec::new(),
        }
    }

    /// A memory that keeps its value until it is given a `next`.
    pub fn remember(&mut self, name: String, span: Span, is_float: bool, initial: f64) -> MemoryId {
        let term = self.terms.leaf(Term::Memory(self.memories.next_idx()), is_float);
        self.memories.push(Memory { name, span, term, initial, next: term, latched: None })
    }

    /// One memory for each scalar of a variable.
    pub fn remember_all(&mut self, catalog: &Catalog, name: &str, ty: &Type, span: Span) -> Vec<MemoryId> {
        let columns = scalar::columns(catalog, name, ty).into_iter();
        columns.map(|(name, ty)| self.remember(name, span, ty == Type::Float, 0.0)).collect()
    }

    /// The scalars of the call's outputs.
    pub fn call(&mut self, catalog: &Catalog, call: Call) -> Vec<TermId> {
        let outputs = self.instances[call.instance].outputs.iter();
        let are_floats: Vec<bool> = outputs.flat_map(|ty| scalar::are_floats(catalog, ty)).collect();
        let made = self.terms.leaf(Term::Call(self.calls.push(call)), false);
        (0..).zip(are_floats).map(|(rank, is_float)| self.terms.leaf(Term::Output(made, rank), is_float)).collect()
    }

    /// Whether the time has reached `horizon`.
    pub fn is_due(&mut self, horizon: TermId) -> TermId {
        let slack = self.terms.float(1.0 + SIMULTANEOUS);
        let now = self.terms.binary(Binary::FloatMultiply, Terms::TIME, slack);
        self.terms.binary(Binary::FloatLessEqual, horizon, now)
    }

    /// A run of micro-steps that is longer never ends. A cascade takes a few for each event in it.
    pub fn longest_cascade(&self) -> usize {
        10_000 + 10 * self.events.len()
    }

    /// The memories that a micro-step may change.
    pub fn changing(&self) -> impl Iterator<Item = &Memory> {
        self.memories.iter().filter(|memory| memory.next != memory.term)
    }

    /// All that a micro-step computes.
    pub fn step_roots(&self) -> impl Iterator<Item = TermId> {
        let is_step = |id: &TermId| matches!(self.terms[*id], Term::Call(call) if !self.calls[call].is_trial);
        let nexts = self.changing().map(|memory| memory.next);
        nexts.chain(self.faults.iter().map(|fault| fault.holds)).chain(self.terms.ids().filter(is_step))
    }

    pub fn operands(&self, term: TermId) -> Vec<TermId> {
        match self.terms[term] {
            Term::Int(_) | Term::Float(_) | Term::Time | Term::Memory(_) => Vec::new(),
            Term::Unary(_, a) | Term::Output(a, _) => vec![a],
            Term::Binary(_, a, b) => vec![a, b],
            Term::Function(_, a, b) => [a].into_iter().chain(b).collect(),
            Term::If(a, b, c) => vec![a, b, c],
            Term::Call(call) => {
                [&[self.calls[call].when, self.calls[call].restarts], &self.calls[call].arguments[..]].concat()
            }
        }
    }

    /// The terms to compute for `roots`, operands first. Constants, memories and the time are left out.
    pub fn schedule(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let mut needed: IndexVec<TermId, bool> = self.terms.ids().map(|_| false).collect();
        roots.into_iter().for_each(|root| needed[root] = true);
        let mut order = Vec::new();
        for term in self.terms.ids().rev() {
            let operands = if needed[term] { self.operands(term) } else { continue };
            order.extend((!operands.is_empty()).then_some(term));
            operands.into_iter().for_each(|operand| needed[operand] = true);
        }
        order.reverse();
        order
    }
}

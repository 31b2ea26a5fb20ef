//! The kernel: clocked, normalised dataflow equations. It is all that encoding and code generation see.
//!
//! - Each variable that is not an input is defined by one equation, in any order. The exception is a
//!   controllable, which has none until the controller is woven in.
//! - An equation is computed at the ticks of its clock. Sampling is implicit: an expression may read
//!   any variable that is present whenever the expression is computed.
//! - A delayed variable may be read on any clock. It holds its value between its ticks, and changes
//!   only at the end of an instant.
//! - Expressions are pure, total, and of bounded depth.

mod build;
mod choose;
mod contract;
mod expr;
pub mod hybrid;
mod inline;
mod link;
pub mod machine;
mod order;
pub mod reactive;
mod simplify;
pub mod split;
mod wiring;

use std::sync::Arc;

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

pub use contract::{Contract, Cost, Goal};
pub use expr::Expr;
pub use link::Offsets;
pub use wiring::{Presence, Wire, Wiring};

use crate::base::{Builtin, Callee, Catalog, EnumId, Iteration, Name, NodeId, NodeName, Span, Type, Value, index};

index!(VarId);
index!(ClockId);
index!(ScopeId);

#[derive(Clone, Debug)]
pub struct Program {
    pub catalog: Arc<Catalog>,
    /// Callees come before their callers.
    pub nodes: IndexMap<NodeId, Node, FxBuildHasher>,
    /// Some proof holds only if `int` is as wide as `Catalog::int_width` says.
    pub proofs_need_full_int: bool,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub name: NodeName,
    pub span: Span,
    pub role: Role,
    /// Whether its interface has a memory and a reset, even if no equation needs them.
    pub stateful: bool,
    /// Whether a call has an effect, and must be made even if its outputs are unused.
    pub effectful: bool,
    /// Whether it is declared `unsafe`.
    pub is_unsafe: bool,
    /// Whether its contract, or that of a node that it calls, has an assumption.
    pub assumes: bool,
    /// Their clocks, and those of the outputs, mention only inputs and outputs.
    pub inputs: Vec<VarId>,
    pub outputs: Vec<VarId>,
    /// The ranks of an input and an output that are declared to share their storage.
    pub in_place: Vec<(usize, usize)>,
    /// Without it, each port is a signal, which is present on its clock.
    pub wiring: Option<Arc<Wiring>>,
    /// What it is in Esterel, if it comes from there.
    pub origin: Option<reactive::Origin>,
    pub variables: IndexVec<VarId, Variable>,
    pub clocks: Clocks,
    pub scopes: IndexVec<ScopeId, Scope>,
    pub equations: Vec<Equation>,
    pub contract: Option<Contract>,
    /// For explanations. They keep no equation alive.
    pub automata: Vec<Automaton>,
    /// In a controller: variables that are defined by conditions, each with the clauses that call for it.
    pub reasons: Vec<(VarId, Vec<Span>)>,
    /// How many variables inlining has made so far, which is limited.
    pub inlined: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Defined,
    /// Made by synthesis, for one stage of the node that calls it.
    Controller,
    /// Implemented by the user in the target language.
    External,
    Builtin(Builtin),
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The user's name or a hint, possibly empty. Names are not unique: printers make them so.
    pub name: Name,
    /// Whether the user declared it under this name.
    pub declared: bool,
    pub ty: Type,
    pub clock: ClockId,
    pub span: Span,
    pub scope: ScopeId,
}

/// The ticks of `parent` at which `variable` has the value whose `Value::case` is `case`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sample {
    pub parent: ClockId,
    pub variable: VarId,
    pub case: u32,
}

/// The clocks of a node, as a tree in which parents have smaller indices.
#[derive(Clone, Debug, Default)]
pub struct Clocks(IndexSet<Sample, FxBuildHasher>);

impl ClockId {
    /// Every instant of the node.
    pub const BASE: ClockId = ClockId::from_raw_unchecked(0);
}

impl Clocks {
    pub fn on(&mut self, parent: ClockId, variable: VarId, case: u32) -> ClockId {
        ClockId::new(self.0.insert_full(Sample { parent, variable, case }).0 + 1)
    }

    /// `None` for the base clock.
    pub fn sample(&self, clock: ClockId) -> Option<Sample> {
        clock.index().checked_sub(1).map(|index| self.0[index])
    }

    /// The samplings from `clock` up to the base clock.
    pub fn ancestry(&self, clock: ClockId) -> impl Iterator<Item = Sample> {
        std::iter::successors(self.sample(clock), |sample| self.sample(sample.parent))
    }

    /// Every clock but the base clock, parents first.
    pub fn iter(&self) -> impl Iterator<Item = (ClockId, Sample)> {
        self.0.iter().enumerate().map(|(index, sample)| (ClockId::new(index + 1), *sample))
    }
}

/// Where a variable comes from, once calls are inlined.
#[derive(Clone, Debug)]
pub enum Scope {
    Root,
    /// An inlined call, such as `job` or `job[2]`.
    Instance {
        parent: ScopeId,
        callee: Name,
        label: Name,
        span: Span,
    },
    State {
        parent: ScopeId,
        name: Name,
    },
}

impl ScopeId {
    pub const ROOT: ScopeId = ScopeId::from_raw_unchecked(0);
}

#[derive(Clone, Debug)]
pub struct Automaton {
    pub ty: EnumId,
    /// The state whose body runs. Its clock and scope are the automaton's.
    pub active: VarId,
    /// Of each state's name.
    pub states: Vec<Span>,
}

#[derive(Clone, Debug)]
pub struct Equation {
    pub clock: ClockId,
    pub kind: EquationKind,
}

#[derive(Clone, Debug)]
pub enum EquationKind {
    Define {
        variable: VarId,
        value: Expr,
    },
    /// `first` reads no variable. Without it the value is arbitrary; back ends take `Catalog::zero`.
    Delay {
        variable: VarId,
        first: Option<Expr>,
        next: Expr,
    },
    Call(Box<Call>),
    /// Booleans `chosen = diagram.choose(observed)`.
    Choose {
        diagram: Arc<bzrc_synthesis::Diagram>,
        observed: Vec<Expr>,
        chosen: Vec<VarId>,
    },
}

/// An instance of a node. The equation's clock is the callee's base clock.
#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub iteration: Option<Iteration>,
    /// An argument for an input on a slower clock is a variable or a constant, and may be absent.
    pub arguments: Vec<Expr>,
    pub outputs: Vec<VarId>,
    /// Restarts the whole instance before this step when true.
    pub reset: Option<Expr>,
    /// The user asked for inlining. It is pending only for a callee with a contract.
    pub inlined: bool,
    /// How explanations name the instance.
    pub label: Name,
    pub span: Span,
    pub scope: ScopeId,
}

impl Equation {
    pub fn defined(&self) -> &[VarId] {
        match &self.kind {
            EquationKind::Define { variable, .. } | EquationKind::Delay { variable, .. } => {
                std::slice::from_ref(variable)
            }
            EquationKind::Call(call) => &call.outputs,
            EquationKind::Choose { chosen, .. } => chosen,
        }
    }

    pub fn is_delay(&self) -> bool {
        matches!(self.kind, EquationKind::Delay { .. })
    }

    pub fn call(&self) -> Option<&Call> {
        match &self.kind {
            EquationKind::Call(call) => Some(call),
            _ => None,
        }
    }

    /// Visits each variable that the equation reads, those of its clock included.
    pub fn reads(&self, clocks: &Clocks, visit: &mut impl FnMut(VarId)) {
        clocks.ancestry(self.clock).for_each(|sample| visit(sample.variable));
        match &self.kind {
            EquationKind::Define { value, .. } | EquationKind::Delay { next: value, .. } => value.reads(visit),
            EquationKind::Call(call) => call.arguments.iter().chain(&call.reset).for_each(|expr| expr.reads(visit)),
            EquationKind::Choose { observed, .. } => observed.iter().for_each(|expr| expr.reads(visit)),
        }
    }

    /// Renames the variables that it defines and reads, but not those of its clock.
    pub fn rename(&mut self, renaming: &impl Fn(VarId) -> VarId) {
        let defined = match &mut self.kind {
            EquationKind::Define { variable, .. } | EquationKind::Delay { variable, .. } => {
                std::slice::from_mut(variable)
            }
            EquationKind::Call(call) => &mut call.outputs,
            EquationKind::Choose { chosen, .. } => chosen,
        };
        defined.iter_mut().for_each(|variable| *variable = renaming(*variable));
        self.exprs_mut().into_iter().for_each(|expr| expr.rename(renaming));
    }

    /// The expressions that may read variables.
    pub fn exprs_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            EquationKind::Define { value, .. } | EquationKind::Delay { next: value, .. } => vec![value],
            EquationKind::Call(call) => call.arguments.iter_mut().chain(&mut call.reset).collect(),
            EquationKind::Choose { observed, .. } => observed.iter_mut().collect(),
        }
    }
}

impl Node {
    /// For each variable, the index of its equation.
    pub fn definitions(&self) -> IndexVec<VarId, Option<usize>> {
        let mut definitions = index_vec::index_vec![None; self.variables.len()];
        for (index, equation) in self.equations.iter().enumerate() {
            equation.defined().iter().for_each(|&variable| definitions[variable] = Some(index));
        }
        definitions
    }

    /// The instances and states around `scope`, outermost first.
    pub fn path(&self, mut scope: ScopeId) -> Vec<&Name> {
        let mut path = Vec::new();
        while let Scope::Instance { parent, label: name, .. } | Scope::State { parent, name } = &self.scopes[scope] {
            path.push(name);
            scope = *parent;
        }
        path.reverse();
        path
    }
}

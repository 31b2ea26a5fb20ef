//! Modules that are compiled alone, as cooperative threads: the modular scheme of Vecchié, Talpin and Boisgérault.
//!
//! A module is one piece of code with several entry *points*. A thread runs it from its point until it completes
//! the instant, with a code: 0 if it terminates, 1 if it pauses, and from 2 on for the traps that it may exit, inner
//! ones first. Or it *waits* at a point, for a signal or for its children. Each point lists what a thread there can
//! still emit in the instant, and a signal that no thread can emit is absent.

use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;

use super::{Event, Expr, Function, Host, Interface, ModuleType, SignalId, Ty, UnitId, VariableId};
use crate::base::{IntWidth, Name, index};

index!(PointId);
index!(LabelId);

pub struct Program {
    /// The name of the source file, without its extension.
    pub stem: String,
    pub int_width: IntWidth,
    /// `None` for one that the main modules do not need. Each comes after those that it names.
    pub modules: IndexVec<UnitId, Option<Module>>,
    /// The modules that get an interface for the host.
    pub main: Vec<UnitId>,
}

pub struct Module {
    pub interface: Arc<Interface>,
    pub ty: Arc<ModuleType>,
    pub is_nested: bool,
    pub signals: IndexVec<SignalId, Signal>,
    pub captured: Vec<SignalId>,
    pub variables: IndexVec<VariableId, (Name, Ty)>,
    /// Thread 0 starts at point 0.
    pub threads: usize,
    pub points: IndexVec<PointId, Point>,
    pub code: Vec<Instruction>,
}

pub struct Signal {
    pub name: Name,
    pub ty: Ty,
    pub combine: Option<Function>,
    pub initial: Option<Expr>,
    /// Whether the module, or one that it runs, may emit it.
    pub emitted: bool,
}

/// What can still happen to a thread in this instant, if each test may go either way.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Potential {
    /// In increasing order.
    pub signals: Vec<SignalId>,
    /// A bit for each completion code.
    pub codes: u32,
}

#[derive(Clone, Default)]
pub struct Point {
    /// Of the source, for reports.
    pub line: usize,
    /// What can happen unless the children run.
    pub own: Potential,
    pub children: Option<Children>,
    /// What can happen after each completion code of the children.
    pub after: Vec<Potential>,
}

#[derive(Clone, Debug)]
pub enum Children {
    /// Threads of the same module.
    Threads(Range<usize>),
    /// The first thread of the module that this one runs.
    Callee,
}

pub enum Instruction {
    Label(LabelId),
    Goto(LabelId),
    /// Threads enter here.
    Entry(PointId),
    /// Completes the instant. After a pause the thread enters at the point.
    Pause(PointId),
    Complete(u32),
    /// Waits at the point until the event is known, and jumps unless it holds.
    Test(PointId, Event, LabelId),
    /// Waits at the point until these signals have their values.
    Await(PointId, Vec<SignalId>),
    /// Jumps unless the condition holds.
    If(Expr, LabelId),
    /// Makes a new incarnation of the signal.
    Open(SignalId),
    /// Without a value, a valued signal only becomes present.
    Emit(SignalId, Option<Expr>),
    Assign(VariableId, Expr),
    Call(Arc<Host>, Vec<VariableId>, Vec<Expr>),
    /// The task with this return signal lives as long as the thread pauses at the point.
    Watch(Name, PointId),
    /// Starts threads from the first on, one at each of the points.
    Fork(usize, Range<PointId>),
    /// Starts a module, in a new frame. It has its line in the source.
    Run(Expr, Vec<SignalId>, usize),
    Resume(Children),
    /// Waits at the point until the children have completed the instant, and jumps by their greatest code. If that
    /// is 1, the thread pauses, and enters next at `paused`.
    Join {
        point: PointId,
        paused: PointId,
        terminated: LabelId,
        exits: Vec<LabelId>,
    },
}

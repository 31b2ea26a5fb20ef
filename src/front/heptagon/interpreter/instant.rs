//! What an instant holds while it runs: a frame for each running instance, with what is known of it so far.

use std::io::Write;
use std::sync::Arc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::plan::{Plan, RegionId};
use super::state::Memory;
use crate::base::{NodeId, Value, index};
use crate::front::heptagon::typed::{AutomatonId, CallId, Program, VarId};
use crate::run::{Instance, Stimulus, Stop, Violation};

/// Runs one node. The program has passed the analyses, so its clocks are known.
pub struct Interpreter<'p> {
    pub program: &'p Program,
    pub root: NodeId,
    /// For the nodes with a body that the root reaches.
    pub plans: FxHashMap<NodeId, Plan<'p>>,
    /// For those in other languages.
    pub guests: FxHashMap<NodeId, crate::front::guest::Callee<'p>>,
}

index!(FrameId);

/// Which instance a frame is: one element of a call in another frame.
#[derive(Clone, Copy)]
pub struct Site {
    pub caller: FrameId,
    pub call: CallId,
    pub element: usize,
}

/// An instance during an instant.
pub struct Frame<'a> {
    pub plan: &'a Plan<'a>,
    /// `None` for the root.
    pub site: Option<Site>,
    /// `None` if they are asked of the caller as they are needed.
    pub inputs: Option<Vec<Option<Value>>>,
    pub memory: Arc<Memory>,
    pub next: Memory,
    pub slots: Vec<Slot>,
    pub calls: IndexVec<CallId, Progress>,
    pub seen: Instance,
}

pub struct Instant<'a> {
    pub interpreter: &'a Interpreter<'a>,
    pub stimulus: Stimulus<'a>,
    pub console: &'a mut dyn Write,
    pub frames: IndexVec<FrameId, Frame<'a>>,
    /// Whether a cycle is expected, and only means that a call cannot run in one piece.
    pub attempting: bool,
    pub violations: Vec<Violation>,
}

/// Why there is no value.
pub enum Lack {
    Absent,
    /// It depends on something that is being computed.
    Cycle,
    Stop(Box<Stop>),
}

impl From<Stop> for Lack {
    fn from(stop: Stop) -> Lack {
        Lack::Stop(Box::new(stop))
    }
}

pub type Outcome<T = Value> = Result<T, Lack>;

/// Turns absence into `None`.
pub fn present<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(Lack::Absent) => Ok(None),
        other => other.map(Some),
    }
}

/// Something that an instance computes at most once in an instant.
#[derive(Clone, Copy)]
pub enum Demand {
    Variable(VarId),
    Argument(CallId, usize),
    Active(RegionId),
    Reset(RegionId),
    /// The rank of the strong transition that is taken, absent if none is.
    Strong(AutomatonId),
    /// All the controllables, as an array.
    Choice,
}

impl Plan<'_> {
    /// Numbers the demands from 0, the variables first and `Choice` last.
    pub fn slot(&self, demand: Demand) -> usize {
        let arguments = self.definitions.len();
        let regions = arguments + self.first_arguments[self.calls.len()];
        let automata = regions + 2 * self.regions.len();
        match demand {
            Demand::Variable(variable) => variable.index(),
            Demand::Argument(call, rank) => arguments + self.first_arguments[call.index()] + rank,
            Demand::Active(region) => regions + 2 * region.index(),
            Demand::Reset(region) => regions + 2 * region.index() + 1,
            Demand::Strong(automaton) => automata + automaton.index(),
            Demand::Choice => automata + self.automata.len(),
        }
    }
}

#[derive(Clone)]
pub enum Slot {
    Unknown,
    Pending,
    /// An attempt met a cycle here. Later attempts give up at once, which keeps an instant linear.
    Blocked,
    Absent,
    Known(Value),
}

/// How far a call has come in the current instant.
#[derive(Clone)]
pub enum Progress {
    Waiting,
    /// Its arguments are being computed, or turned out to need its outputs.
    Attempted,
    /// Its elements have consecutive frames, from this one.
    Open(FrameId),
    Done(Vec<Option<Value>>),
}

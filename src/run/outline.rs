//! What can be seen of a node before it runs: its signals, its state machines and its calls.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::trace::Port;
use crate::base::{EnumId, Iteration, Name, NodeId, NodeName, Span, index};

index! {
    /// A place in [`super::Instance::variables`]. A front end may use more of them than it shows.
    SignalId
}
index!(AutomatonId);

pub struct Outline {
    pub name: NodeName,
    pub span: Span,
    /// All that the user has named, the interface included.
    pub signals: Vec<Signal>,
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    pub controllables: Vec<Signal>,
    pub has_contract: bool,
    pub automata: IndexVec<AutomatonId, Automaton>,
    /// Those that lie within no other.
    pub outermost: Vec<AutomatonId>,
    /// Of the nodes that can be looked into.
    pub calls: Vec<Call>,
}

#[derive(Clone)]
pub struct Signal {
    pub id: SignalId,
    pub port: Port,
}

#[derive(Clone)]
pub struct Automaton {
    /// One constructor for each location.
    pub ty: EnumId,
    pub span: Span,
    /// The first is initial.
    pub locations: Vec<Location>,
}

/// A state of an automaton.
#[derive(Clone)]
pub struct Location {
    pub name: String,
    pub within: Vec<AutomatonId>,
    /// Taken before the body runs, the first that is enabled.
    pub strong: Vec<Transition>,
    /// Taken after it.
    pub weak: Vec<Transition>,
}

#[derive(Clone)]
pub struct Transition {
    pub target: usize,
    /// Whether the target starts afresh.
    pub resets: bool,
    pub label: String,
}

pub struct Call {
    pub callee: NodeId,
    /// Distinct within the caller.
    pub label: Name,
    pub iteration: Option<Iteration>,
    /// The caller's proof sees through the callee's contract.
    pub inlined: bool,
}

/// A clock in a list that is a forest. It names only those before it.
pub struct Clock {
    pub parent: Option<usize>,
    /// The other clocks that it is computed from.
    pub operands: Vec<usize>,
    pub rule: String,
    pub signals: Vec<String>,
}

impl Outline {
    pub fn ports(signals: &[Signal]) -> Vec<Port> {
        signals.iter().map(|signal| signal.port.clone()).collect()
    }
}

/// The outlines of a node and of all those below it.
pub struct Outlines {
    pub root: NodeId,
    all: FxHashMap<NodeId, Outline>,
}

impl Outlines {
    pub fn new(root: NodeId, outline: impl Fn(NodeId) -> Outline) -> Outlines {
        let (mut all, mut pending) = (FxHashMap::default(), vec![root]);
        while let Some(node) = pending.pop() {
            all.entry(node).or_insert_with(|| {
                let outline = outline(node);
                pending.extend(outline.calls.iter().map(|call| call.callee));
                outline
            });
        }
        Outlines { root, all }
    }

    /// Callees come before their callers.
    pub fn nodes(&self) -> Vec<NodeId> {
        let mut nodes: Vec<NodeId> = self.all.keys().copied().collect();
        nodes.sort_unstable();
        nodes
    }

    pub fn has_controllables(&self) -> bool {
        self.all.values().any(|outline| !outline.controllables.is_empty())
    }
}

impl std::ops::Index<NodeId> for Outlines {
    type Output = Outline;

    fn index(&self, node: NodeId) -> &Outline {
        &self.all[&node]
    }
}

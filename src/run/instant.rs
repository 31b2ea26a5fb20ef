//! What can be seen of an instant once it is over.

use std::any::Any;
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::outline::{AutomatonId, SignalId};
use crate::base::{Name, NodeId, Span, Value, deeper};

/// The labels of the calls from the root down to an instance, such as `pool`, `job#2`, `timer[0]`.
pub type Path = Vec<Name>;

/// An instance that ticked.
#[derive(Debug)]
pub struct Instance {
    pub node: NodeId,
    /// `None` when absent, as are the variables of a branch or a state that is not active.
    pub variables: IndexVec<SignalId, Option<Value>>,
    /// `None` for an automaton that did not tick.
    pub automata: IndexVec<AutomatonId, Option<Activity>>,
    /// By label, those that ticked and have a body.
    pub callees: IndexMap<Name, Instance, FxBuildHasher>,
    /// See [`super::Controller::remark`].
    pub remark: Option<Arc<dyn Any + Send + Sync>>,
}

/// One tick of an automaton. States and transitions are ranks in the outline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activity {
    /// The state in which the instant began.
    pub current: usize,
    /// The transition of `current` that was taken.
    pub strong: Option<usize>,
    /// The state whose body ran.
    pub active: usize,
    /// The transition of `active` that was taken.
    pub weak: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clause {
    Assume,
    Enforce,
}

/// A clause of a contract that is false.
#[derive(Clone, Debug)]
pub struct Violation {
    pub clause: Clause,
    /// Of its first false conjunct.
    pub span: Span,
    pub instance: Path,
}

impl Instance {
    pub fn new(node: NodeId, automata: usize) -> Instance {
        Instance {
            node,
            variables: IndexVec::new(),
            automata: index_vec![None; automata],
            callees: IndexMap::default(),
            remark: None,
        }
    }

    /// The instance at `path` below this one, if it ticked.
    pub fn at(&self, path: &[Name]) -> Option<&Instance> {
        path.iter().try_fold(self, |instance, label| instance.callees.get(label))
    }
}

impl Drop for Instance {
    /// Calls nest as deep as the program likes.
    fn drop(&mut self) {
        if !self.callees.is_empty() {
            deeper(|| self.callees.clear());
        }
    }
}

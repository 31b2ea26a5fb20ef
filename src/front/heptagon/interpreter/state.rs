//! What an instance keeps from one instant to the next.

use std::sync::Arc;

use index_vec::IndexVec;

use crate::base::{Value, deeper};
use crate::front::heptagon::typed::{AutomatonId, CallId};
use crate::run::Controller;

#[derive(Clone, Default)]
pub struct Memory {
    /// The last operand of each delay, and a mark for each `->`. `None` before the first tick.
    pub delays: Vec<Option<Value>>,
    pub automata: IndexVec<AutomatonId, Mode>,
    /// One for each element of the call. Empty before its first tick, or if the callee keeps nothing.
    pub calls: IndexVec<CallId, Arc<[Arc<Memory>]>>,
    pub controller: Option<Arc<dyn Controller>>,
    /// All that an instance of a node in another language keeps.
    pub guest: Option<crate::run::State>,
}

/// A state of an automaton, and how it was entered.
#[derive(Clone, Default)]
pub struct Mode {
    pub state: usize,
    pub arguments: Vec<Value>,
    /// A weak transition asked for a reset.
    pub resets: bool,
}

impl Drop for Memory {
    /// Calls nest as deep as the program likes.
    fn drop(&mut self) {
        if !self.calls.is_empty() {
            deeper(|| self.calls.clear());
        }
    }
}

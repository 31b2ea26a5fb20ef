//! The coiterative interpreter: an initial state, and a step from a state and inputs to the next
//! state and outputs. It runs the typed tree and shares nothing with lowering, whose oracle it is.
//!
//! Within an instant, variables are computed on demand and once, which stands for the fixpoint of
//! the semantics. States are immutable and share what did not tick, so keeping old ones is cheap.

mod call;
mod controller;
mod demand;
mod effect;
mod expr;
mod observe;
mod plan;
mod probe;
mod state;
mod step;
#[cfg(test)]
mod tests;

use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use controller::{Choice, Controller, Controllers, Override, woven_controllers};
pub use observe::{Activity, Clause, Instance, Path, Violation};
pub use probe::{Probe, Watched};
pub use state::State;

use crate::base::{Diagnostic, NodeId, Value, limits};
use crate::front::heptagon::typed::{Node, Program};
use plan::Plan;

/// Runs one node. The program has passed the analyses, so its clocks are known.
pub struct Interpreter<'p> {
    program: &'p Program,
    root: NodeId,
    /// For the nodes with a body that the root reaches.
    plans: FxHashMap<NodeId, Plan<'p>>,
}

/// What an instant is given. An absent input is `None`.
#[derive(Clone, Copy, Default)]
pub struct Stimulus<'a> {
    pub inputs: &'a [Option<Value>],
    pub overrides: &'a [Override],
    /// Whether [`Reaction::root`] holds the callees too.
    pub observe: bool,
}

/// What an instant gives.
pub struct Reaction {
    pub outputs: Vec<Option<Value>>,
    pub next: State,
    pub root: Instance,
    /// The clauses of contracts that are false at this instant, callees first.
    pub violations: Vec<Violation>,
}

/// Why an instant did not come to its end.
#[derive(Debug)]
pub enum Stop {
    /// The program called `exit(true)`.
    Exit,
    /// The root's input of this rank is absent, but its clock ticks.
    MissingInput(usize),
    /// An assertion is false, or something cannot be run.
    Fault(Diagnostic),
    /// What the program prints could not be written.
    Output(std::io::Error),
}

/// Whether `root` or a node below it has controllables.
pub fn needs_controllers(program: &Program, root: NodeId) -> bool {
    plan::reached(program, root).any(|(_, node)| node.has_controller())
}

impl<'p> Interpreter<'p> {
    /// `controllers` has an entry for each node with controllables that `root` reaches.
    pub fn new(program: &'p Program, root: NodeId, controllers: &Controllers) -> Result<Self, Diagnostic> {
        let plans = plan::reachable_from(program, root, controllers);
        if !plans.contains_key(&root) {
            return Err(call::no_body(program, root).at(program.nodes[root].span, "declared here"));
        }
        if plan::size(program, root, &plans) > limits::INTERPRETED_SIZE {
            let message = format!(
                "this node has too many instances and memories to interpret: over {}",
                limits::INTERPRETED_SIZE
            );
            return Err(Diagnostic::error("limit", message)
                .at(program.nodes[root].span, "")
                .help("compile it with `bzrc synth --sim`"));
        }
        Ok(Interpreter { program, root, plans })
    }

    pub fn root(&self) -> &'p Node {
        &self.program.nodes[self.root]
    }

    pub fn initial(&self) -> State {
        State(Arc::clone(&self.plans[&self.root].initial))
    }

    /// One instant. What the program prints goes to `console`.
    pub fn step(&self, state: &State, stimulus: Stimulus, console: &mut dyn Write) -> Result<Reaction, Stop> {
        step::Instant::new(self, stimulus, console).react(state)
    }
}

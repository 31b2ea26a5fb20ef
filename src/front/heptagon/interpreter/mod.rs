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
mod guest;
mod instant;
mod plan;
mod state;
mod step;

use std::io::Write;

pub use instant::Interpreter;

use crate::base::{Diagnostic, NodeId, limits};
use crate::front::heptagon::typed::Program;
use crate::run::{Controllers, Machine, Reaction, State, Stimulus, Stop};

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
        let guests = plan::reached(program, root)
            .filter_map(|(id, node)| Some(node.guest()?.machine(id, controllers).map(|machine| (id, machine))))
            .collect::<Result<_, _>>()?;
        Ok(Interpreter { program, root, plans, guests })
    }
}

impl Machine for Interpreter<'_> {
    fn initial(&self) -> State {
        State(self.plans[&self.root].initial.clone())
    }

    fn step(&self, state: &State, stimulus: Stimulus, console: &mut dyn Write) -> Result<Reaction, Stop> {
        instant::Instant::new(self, stimulus, console).react(state)
    }
}

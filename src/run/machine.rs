//! A node that runs: an initial state, and a step from a state and inputs to the next state and outputs.

use std::any::Any;
use std::io::Write;
use std::sync::Arc;

use super::controller::{Controllers, Override};
use super::instant::{Instance, Violation};
use super::outline::{Outline, Outlines};
use crate::base::{Catalog, Diagnostic, NodeId, Sources, Value};
use crate::kernel::reactive::Interface;

/// A program that has passed its static checks.
pub trait Program {
    fn catalog(&self) -> &Catalog;

    fn outline(&self, node: NodeId, sources: &Sources) -> Outline;

    /// The signals of a reactive module, whose traces list those that are present.
    fn interface(&self, _node: NodeId) -> Option<Arc<Interface>> {
        None
    }

    /// The program's own interpreter. `controllers` has an entry for each node with controllables that `root` reaches.
    fn machine(&self, root: NodeId, controllers: &Controllers) -> Result<Box<dyn Machine + '_>, Diagnostic>;

    /// The numbers in the text. Behaviour changes around them, so random inputs are drawn there.
    fn literals(&self) -> Vec<Value>;

    fn outlines(&self, root: NodeId, sources: &Sources) -> Outlines {
        Outlines::new(root, |node| self.outline(node, sources))
    }
}

pub trait Machine {
    fn initial(&self) -> State;

    /// One instant. What the program prints goes to `console`.
    fn step(&self, state: &State, stimulus: Stimulus, console: &mut dyn Write) -> Result<Reaction, Stop>;

    /// As [`Machine::step`], but an input whose clock the node computes is left unread between its ticks.
    fn offer(&self, state: &State, stimulus: Stimulus, console: &mut dyn Write) -> Result<Reaction, Stop> {
        self.step(state, stimulus, console)
    }
}

/// All that a machine keeps between instants, in a form of its own. It never changes, so a clone is a snapshot.
#[derive(Clone)]
pub struct State(pub Arc<dyn Any + Send + Sync>);

impl State {
    /// What the machine that made this state put in it.
    pub fn get<T: Any + Send + Sync>(&self) -> Arc<T> {
        Arc::clone(&self.0).downcast().expect("a machine is given only its own states")
    }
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
    /// Its inputs are those that were present.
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

//! What it means to run a node of any language. A front end gives a [`Program`]; `run`, the
//! simulator, `graph` and the traces know a program in no other way.

mod controller;
mod instant;
mod machine;
pub mod ode;
mod outline;
mod probe;
mod reactive;
pub mod trace;

pub use controller::{Choice, Controller, Controllers, Override, woven_controllers};
pub use instant::{Activity, Clause, Instance, Path, Violation};
pub use machine::{Machine, Program, Reaction, State, Stimulus, Stop};
pub use outline::{Automaton, AutomatonId, Call, Clock, Location, Outline, Outlines, Signal, SignalId, Transition};
pub use probe::{Probe, Watched};
pub use reactive::Reactive;

//! First-order modules, from statements to the kernel.
//!
//! ```text
//! tree ─ translate ─ circuit, perhaps cyclic ─ constructive ─ unroll ─ acyclic circuit ─ lower ─ kernel
//! ```

mod constructive;
mod data;
mod graph;
mod lower;
mod translate;
mod unroll;

use index_vec::IndexVec;
pub use lower::{HOST, Lowering, kernel_type};

use self::graph::{Graph, RegisterId, Wire};
use self::unroll::Components;
use super::tree::Unit;
use crate::base::{Diagnostic, Name, Span};

/// A module as gates.
pub struct Circuit {
    graph: Graph,
    registers: IndexVec<RegisterId, Register>,
    /// For each output its presence, then its value: at every instant, and only at those at which it is present.
    outputs: Vec<(Wire, Option<[Wire; 2]>)>,
    /// Whether the module has terminated by the end of the instant.
    terminated: Wire,
    /// The calls that are made for their effects, in a legal order.
    effects: Vec<Wire>,
    /// The wires that stand for signals and variables.
    names: Vec<(Wire, Name, Span)>,
}

#[derive(Clone)]
struct Register {
    name: Name,
    span: Span,
    now: Wire,
    next: Wire,
}

/// The acyclic circuit of a module whose `run` statements are expanded, unless it is not constructive.
pub fn compile(unit: &Unit) -> Result<Circuit, Diagnostic> {
    let attempt = |shares| {
        let (circuit, sites) = translate::translate(unit, shares)?;
        let components = Components::of(&circuit.graph);
        let passes =
            if components.has_cycles() { constructive::passes(unit, &circuit, &components, &sites)? } else { 1 };
        Ok(unroll::unroll(&circuit, &components, passes))
    };
    // Gates that serve two incarnations are fewer, but on a cycle they may know less than the semantics does.
    attempt(true).or_else(|_| attempt(false))
}

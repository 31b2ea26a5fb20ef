//! The clock calculus: infers the instants at which each stream is present, and checks that no
//! absent value is read.

mod infer;
mod inline;
mod samplers;
mod solver;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Context;
use crate::base::{Diagnostic, NodeId, Type};
use crate::front::heptagon::typed::{Clocks, Node, Sample, VarId};

pub use inline::with_callees_as_text;
pub use samplers::name_sampling_arguments;

/// How a control structure constrains the clocks in it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Discipline {
    /// As heptc, whose translation to `when` and `if` puts the outer variables that a branch reads
    /// on the branch's clock, and a variable that resets a delay on the delay's clock.
    Strict,
    /// Only what safety needs.
    Liberal,
}

/// The clocks of a node's inputs and outputs.
pub struct Interface {
    /// For each input and then each output: the rank of the port that samples it last, and the case.
    ports: Vec<Option<(usize, u32)>>,
}

impl Interface {
    pub fn of(node: &Node) -> Interface {
        let ports = || node.inputs.iter().chain(&node.outputs).copied();
        let ranks: FxHashMap<VarId, usize> = ports().zip(0..).collect();
        let last_sample = |port: VarId| node.clocks.variables[port].last();
        Interface { ports: ports().map(|port| last_sample(port).map(|s| (ranks[&s.variable], s.case))).collect() }
    }
}

/// The interface of each node so far, unless the node has an error.
pub type Interfaces = IndexVec<NodeId, Option<Interface>>;

/// Inferred clocks decide the streams, so a node that heptc accepts must get heptc's clocks.
/// Only the others are tried again with fewer constraints.
pub fn infer(context: Context, interfaces: &Interfaces) -> Result<Clocks, Vec<Diagnostic>> {
    infer::infer(context, interfaces, Discipline::Strict)
        .or_else(|_| infer::infer(context, interfaces, Discipline::Liberal))
}

/// Everything on the base clock, which stands in for the clocks of a node with an error.
pub fn unsampled(node: &Node) -> Clocks {
    Clocks {
        variables: index_vec![Vec::new(); node.variables.len()],
        calls: index_vec![Vec::new(); node.calls.len()],
        automata: index_vec![Vec::new(); node.automata.len()],
    }
}

/// The clock as an annotation writes it: `. on c onot d on Up(m)`.
pub fn display(context: Context, clock: &[Sample]) -> String {
    let mut text = String::from(".");
    for sample in clock {
        let name = context.name(sample.variable);
        text += &match (&context.node.variables[sample.variable].ty, sample.case) {
            (Type::Enum(id), case) => {
                format!(" on {}({name})", context.program.catalog.enums[*id].constructors[case as usize])
            }
            (_, 0) => format!(" onot {name}"),
            _ => format!(" on {name}"),
        };
    }
    text
}

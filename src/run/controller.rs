//! Where controllables come from. A controller may read variables that exist only in the kernel, so
//! the woven kernel node runs in lock-step with the interpreted one, and only its choices are read.

use std::any::Any;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::{Diagnostic, NodeId, Value};
use crate::kernel;
pub use crate::kernel::machine::Override;
use crate::kernel::machine::{Machine, Memory};

/// The controller of one instance, in one state.
pub trait Controller: Send + Sync {
    /// The controllables at this instant, and the controller for the next. The paths of `overrides`
    /// start at this instance, and those in its callees change what it sees of them.
    fn choose(&self, inputs: &[Option<Value>], overrides: &[Override]) -> Result<Choice, Diagnostic>;

    /// What it has to tell an observer about the choice that led to this state.
    fn remark(&self) -> Option<Arc<dyn Any + Send + Sync>> {
        None
    }
}

pub type Choice = (Vec<Value>, Arc<dyn Controller>);

/// Each node's controller in its initial state.
pub type Controllers = FxHashMap<NodeId, Arc<dyn Controller>>;

/// The controllers of a woven program whose equations are in the order of their dependencies.
pub fn woven_controllers(program: Arc<kernel::Program>) -> Controllers {
    let machine = Machine::new(Arc::clone(&program));
    let controlled = (program.nodes.iter())
        .filter(|(_, node)| node.contract.as_ref().is_some_and(|contract| !contract.controllables.is_empty()));
    let initial = |node| Arc::new(Woven { machine: machine.clone(), node, memory: Memory::default() }) as _;
    controlled.map(|(&node, _)| (node, initial(node))).collect()
}

struct Woven {
    machine: Machine,
    node: NodeId,
    memory: Memory,
}

impl Controller for Woven {
    fn choose(&self, inputs: &[Option<Value>], overrides: &[Override]) -> Result<Choice, Diagnostic> {
        let (values, memory) = self.machine.step(self.node, &self.memory, inputs, overrides);
        let node = self.machine.node(self.node);
        let controllables = node.contract.iter().flat_map(|contract| &contract.controllables);
        let chosen = controllables.map(|&controllable| {
            values[controllable].clone().map_err(|_| {
                Diagnostic::error("external-node", "the interpreter cannot run this controller")
                    .at(node.variables[controllable].span, "the choice depends on the output of an external node")
            })
        });
        let next = Woven { machine: self.machine.clone(), node: self.node, memory };
        Ok((chosen.collect::<Result<_, _>>()?, Arc::new(next)))
    }
}

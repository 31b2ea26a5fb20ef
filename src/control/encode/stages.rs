//! Orders the picks within an instant. A free value that depends on a controllable is picked after
//! it; a controllable is chosen just before the first free value that needs it, or else last.
//!
//! Dependencies are those of the kernel's equations, so that the woven node has no cycle.

use index_vec::{IndexVec, index_vec};

use super::{Model, Origin, TermId};
use crate::kernel::{Node, VarId};

pub fn assign(model: &mut Model, node: &Node, live: &IndexVec<TermId, bool>) {
    let mut is_free = index_vec![false; node.variables.len()];
    for leaf in model.leaves.iter().filter(|leaf| matches!(leaf.origin, Origin::Answer | Origin::Unmodelled)) {
        is_free[leaf.variable] |= live[leaf.term];
    }
    let instantaneous = || node.equations.iter().filter(|equation| !equation.is_delay());

    // The last stage whose free values a variable reads; `None` if it reads no controllable.
    let mut layers: IndexVec<VarId, Option<usize>> = index_vec![None; node.variables.len()];
    node.contract
        .iter()
        .flat_map(|contract| &contract.controllables)
        .for_each(|&controllable| layers[controllable] = Some(0));
    for equation in instantaneous() {
        let mut layer = None;
        equation.reads(&node.clocks, &mut |variable| layer = layer.max(layers[variable]));
        let is_picked = equation.defined().iter().any(|&variable| is_free[variable]);
        equation
            .defined()
            .iter()
            .for_each(|&variable| layers[variable] = layer.map(|layer| layer + usize::from(is_picked)));
    }

    // The first stage that needs a variable.
    model.stages = layers.iter().flatten().max().unwrap_or(&0) + 1;
    let mut needed = index_vec![model.stages; node.variables.len()];
    for equation in instantaneous().rev() {
        let need = |&variable: &VarId| layers[variable].filter(|_| is_free[variable]).unwrap_or(needed[variable]);
        let first = equation.defined().iter().map(need).min().unwrap_or(model.stages);
        equation.reads(&node.clocks, &mut |variable| needed[variable] = needed[variable].min(first));
    }

    for leaf in &mut model.leaves {
        leaf.stage = match leaf.origin {
            Origin::Controllable => needed[leaf.variable] - 1,
            _ => layers[leaf.variable].unwrap_or(0),
        };
    }
}

//! The ports of a class, and the tasks that bring the outputs to them.

use index_vec::index_vec;
use rustc_hash::FxHashMap;

use super::flatten::Flattener;
use super::task::{Cell, GuardId};
use super::{Expr, Port, SlotId, Storage};
use crate::kernel::{self, Node, VarId};

impl<'a> Flattener<'a> {
    /// The ranks of the inputs and outputs that are one argument.
    pub(super) fn in_place(&self, node: &'a Node) -> &'a [(usize, usize)] {
        if self.options.in_place { &node.in_place } else { &[] }
    }

    pub(super) fn ports(&mut self) -> (Vec<Port>, Vec<Port>) {
        let node = self.node;
        let inputs: Vec<SlotId> = node.inputs.iter().map(|&input| self.new_slot(input, Storage::Input)).collect();
        node.inputs.iter().zip(&inputs).for_each(|(&input, &slot)| self.slot_of[input] = Some(slot));
        let mut shared = vec![None; node.outputs.len()];
        for &(input, output) in self.in_place(node) {
            self.slots[inputs[input]].storage = Storage::InPlace;
            shared[output] = Some(inputs[input]);
            // It is read through the old value of a cell.
            self.slot_of[node.inputs[input]] = None;
        }

        let mut computed = index_vec![false; node.variables.len()];
        for equation in node.equations.iter().filter(|equation| !equation.is_delay()) {
            equation.defined().iter().for_each(|&variable| computed[variable] = true);
        }
        let mut outputs = Vec::new();
        for (&output, shared) in node.outputs.iter().zip(shared) {
            let slot = shared.unwrap_or_else(|| self.new_slot(output, Storage::Output));
            if shared.is_none() && computed[output] && !self.slots[slot].ty.is_aggregate() {
                self.slot_of[output].get_or_insert(slot);
            }
            outputs.push(slot);
        }

        let slot_of: FxHashMap<VarId, SlotId> =
            node.outputs.iter().zip(&outputs).chain(node.inputs.iter().zip(&inputs)).map(|(&v, &s)| (v, s)).collect();
        let port = |(&variable, &slot): (&VarId, &SlotId)| {
            let variable = &node.variables[variable];
            let samples = node.clocks.ancestry(variable.clock).map(|sample| {
                Expr::from(slot_of[&sample.variable]).has_case(&node.variables[sample.variable].ty, sample.case)
            });
            let presence = Expr::all(samples.collect::<Vec<_>>().into_iter().rev());
            Port { name: variable.name.clone(), slot, presence }
        };
        (node.inputs.iter().zip(&inputs).map(port).collect(), node.outputs.iter().zip(&outputs).map(port).collect())
    }

    pub(super) fn deliver(&mut self, outputs: &[Port]) {
        let node = self.node;
        let inputs: FxHashMap<usize, usize> = self.in_place(node).iter().map(|&(input, rank)| (rank, input)).collect();
        for (rank, (&output, port)) in node.outputs.iter().zip(outputs).enumerate() {
            let guard = self.guard(GuardId::ALWAYS, node.variables[output].clock);
            let value = kernel::Expr::Variable(output);
            if let Some(&input) = inputs.get(&rank) {
                let old = self.slot(node.inputs[input]);
                self.replace(Cell { old, new: port.slot, written: guard }, &value);
            } else if self.slot(output) != port.slot {
                self.define(port.slot, &value, guard);
            }
        }
    }
}

//! How signals, which may be absent, cross the ports of a node, which always have a type's value.
//!
//! A Boolean port tells whether a signal is present, and another carries its value. A trace has one
//! column for the two, so whatever reads or writes traces goes through the node's [`Wiring`].

use super::Node;
use crate::base::{Catalog, Name, Value};

/// The signals of a node, in the order of a trace's columns. Ports are given by their ranks.
#[derive(Clone, Debug, Default)]
pub struct Wiring {
    pub inputs: Vec<Wire>,
    pub outputs: Vec<Wire>,
    /// An instant at which no input is present is none of the node's: it takes no step, and gives no output.
    pub is_paced: bool,
    /// What the inputs must respect, in the user's words.
    pub constraints: Vec<String>,
    /// An integer output: 0, or else the number, from 1, of a constraint that this instant breaks.
    pub broken: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Wire {
    pub name: Name,
    /// The port on the signal's own side that has its value. An event has none, and is `true` when present.
    pub value: Option<usize>,
    pub presence: Presence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    Always,
    /// When this Boolean input is true.
    Input(usize),
    /// When this Boolean output is true. An input of this kind is offered at each instant, and the
    /// output tells whether the node took it.
    Output(usize),
}

impl Wiring {
    /// The input whose presence sets the Boolean port of this one, if it has such a port: the event that
    /// is that port, or else the first input that has it.
    pub fn leader(&self, input: usize) -> Option<usize> {
        let presence = self.inputs[input].presence;
        let sharing = (0..self.inputs.len()).filter(|&other| self.inputs[other].presence == presence);
        matches!(presence, Presence::Input(_))
            .then(|| sharing.min_by_key(|&other| self.inputs[other].value.is_some()))?
    }

    /// When an input that leads no other must be present, in words.
    pub fn rule(&self, input: usize) -> String {
        let name = &self.inputs[input].name;
        match (self.leader(input), self.inputs[input].presence) {
            (Some(leader), _) => format!("`{name}` and `{}` are present together", self.inputs[leader].name),
            (_, Presence::Output(_)) => format!("`{name}` is present exactly when the process reads it"),
            _ => format!("`{name}` is present whenever another signal is"),
        }
    }

    /// The input ports of `node` for these signals.
    pub fn ports(&self, node: &Node, signals: &[Option<Value>], catalog: &Catalog) -> Vec<Option<Value>> {
        let mut ports: Vec<_> = node.inputs.iter().map(|&port| Some(catalog.zero(&node.variables[port].ty))).collect();
        for (wire, signal) in self.inputs.iter().zip(signals) {
            if let Presence::Input(flag) = wire.presence {
                ports[flag] = Some(Value::Bool(signal.is_some()));
            }
            if let (Some(port), Some(_)) = (wire.value, signal) {
                ports[port].clone_from(signal);
            }
        }
        ports
    }

    /// The input signals that these ports give or offer.
    pub fn signals(&self, ports: &[Option<Value>]) -> Vec<Option<Value>> {
        let signal = |wire: &Wire| match wire.presence {
            Presence::Input(flag) if !ports[flag].as_ref().is_some_and(Value::is_true) => None,
            _ => wire.value.map_or(Some(Value::Bool(true)), |port| ports[port].clone()),
        };
        self.inputs.iter().map(signal).collect()
    }

    /// The output ports of `node` at an instant at which it took `inputs` and gave `outputs`.
    pub fn results(
        &self,
        node: &Node,
        [inputs, outputs]: [&[Option<Value>]; 2],
        catalog: &Catalog,
    ) -> Vec<Option<Value>> {
        let idle = |&port: &super::VarId| {
            let variable = &node.variables[port];
            (variable.clock == super::ClockId::BASE).then(|| catalog.zero(&variable.ty))
        };
        let mut ports: Vec<_> = node.outputs.iter().map(idle).collect();
        for (wire, signal) in self.inputs.iter().zip(inputs).chain(self.outputs.iter().zip(outputs)) {
            if let Presence::Output(flag) = wire.presence {
                ports[flag] = Some(Value::Bool(signal.is_some()));
            }
        }
        for (wire, signal) in self.outputs.iter().zip(outputs) {
            if let (Some(port), Some(_)) = (wire.value, signal) {
                ports[port].clone_from(signal);
            }
        }
        ports
    }
}

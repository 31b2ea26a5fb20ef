//! One instant of the main class of a node whose ports stand for signals.

use super::file::File;
use super::simulation::{Reading, written};
use super::statement::advance;
use crate::back::object::Part;
use crate::base::{NodeId, Type};
use crate::kernel::{Presence, Wire, Wiring};

/// Prints the loops over the scalars of a port, from its type, its place and its name.
pub type Each<'e, 'a> = &'e mut dyn FnMut(&'a Type, &str, &str, &dyn Fn(&Part) -> String) -> String;

impl<'a> File<'a> {
    /// The class has the fields `input0`, `input1`... for the ports, and `absent` for the signals.
    pub fn wired_instant(&self, id: NodeId, wiring: &Wiring, each: Each<'_, 'a>) -> Vec<String> {
        let (class, names) = (&self.program.classes[&id], &self.names.classes[&id]);
        let presence = |wire: &Wire| match wire.presence {
            Presence::Always => "true".into(),
            Presence::Input(port) => format!("self.input{port}"),
            Presence::Output(port) => format!("self.node.{}", names.outputs[port]),
        };
        let require = |holds: String, constraint: &str| {
            let message = format!(
                "\"instant \" + self.trace.instant + \" breaks a clock constraint: \" + {}",
                self.string(constraint)
            );
            format!("if (!self.idle && !({holds})) throw new java.lang.AssertionError({message});")
        };
        let (mut instant, mut checks) = (Vec::new(), Vec::new());
        for (rank, wire) in wiring.inputs.iter().enumerate() {
            instant.push("self.trace.absent = false;".into());
            instant.push(match wire.value {
                Some(port) => {
                    let read = |part: &Part| self.read(part, Reading::Input { optional: true });
                    each(class.ty(&class.inputs[port]), &format!("self.input{port}"), &wire.name, &read)
                }
                None => {
                    format!("if (!self.trace.readBool({}, true)) self.trace.absent = true;", self.string(&wire.name))
                }
            });
            instant.push(format!("self.absent[{rank}] = self.trace.absent;"));
            instant.push(format!(
                "self.idle = {} && self.trace.absent;",
                if rank == 0 { wiring.is_paced.to_string() } else { "self.idle".into() }
            ));
            match wiring.leader(rank) == Some(rank) {
                true => instant.push(format!("{} = !self.trace.absent;", presence(wire))),
                false => checks.push(require(format!("self.absent[{rank}] != {}", presence(wire)), &wiring.rule(rank))),
            }
        }
        instant.push("self.trace.endInputs();".into());
        let arguments = (0..class.inputs.len()).map(|port| format!("self.input{port}")).collect();
        instant.extend(
            advance("self.node", &names.inputs, arguments)
                .into_iter()
                .map(|step| format!("if (!self.idle) {{ {step} }}")),
        );
        instant.extend(checks);
        if let Some(port) = wiring.broken {
            let holds = |number: usize| format!("self.node.{} != {number}", names.outputs[port]);
            instant.extend(
                wiring.constraints.iter().zip(1..).map(|(constraint, number)| require(holds(number), constraint)),
            );
        }
        for wire in &wiring.outputs {
            let write = |part: &Part| format!("self.trace.write(!self.idle && {}, {});", presence(wire), written(part));
            instant.push(match wire.value {
                Some(port) => {
                    each(class.ty(&class.outputs[port]), &format!("self.node.{}", names.outputs[port]), "", &write)
                }
                None => each(&Type::Bool, "true", "", &write),
            });
        }
        instant.push("self.trace.endOutputs();".into());
        instant
    }
}

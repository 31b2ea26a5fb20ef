//! A discrete node with a period, as a model that has no continuous state.

use super::{Call, Instance, MemoryId, Model, Stream, Terms, scalar};
use crate::base::{Binary, Diagnostic, NodeId};
use crate::kernel::{ClockId, Program, VarId};

impl Model {
    /// It steps the node at 0, `period`, 2 `period`..., and holds its outputs in between.
    pub fn sampled(program: &Program, id: NodeId, period: f64) -> Result<Model, Diagnostic> {
        let (node, catalog) = (&program.nodes[&id], &*program.catalog);
        for port in node.inputs.iter().chain(&node.outputs).map(|&port| &node.variables[port]) {
            if port.clock != ClockId::BASE || scalar::is_opaque(catalog, &port.ty) {
                let error = Diagnostic::error("fmu", format!("`{}` cannot be a variable of an FMU", port.name));
                let fix = "call this node from one whose ports are always present, and hold numbers, Booleans or constructors";
                return Err(error.at(port.span, "").help(fix));
            }
        }
        let mut model = Model::new(node.name.clone(), node.span, catalog.int_width);
        model.period = Some(period);
        let held = |model: &mut Model, ports: &[VarId]| -> (Vec<Stream>, Vec<MemoryId>) {
            let mut memories = Vec::new();
            let stream = |&port: &VarId| {
                let port = &node.variables[port];
                let own = model.remember_all(catalog, &port.name, &port.ty, port.span);
                let scalars = own.iter().map(|&memory| model.memories[memory].term).collect();
                memories.extend(own);
                Stream {
                    instance: Vec::new(),
                    name: port.name.to_string(),
                    ty: port.ty.clone(),
                    is_event: false,
                    scalars,
                    present: Terms::TRUE,
                }
            };
            (ports.iter().map(stream).collect(), memories)
        };
        let ((inputs, _), (outputs, results)) = (held(&mut model, &node.inputs), held(&mut model, &node.outputs));

        let count = model.remember("instants".into(), node.span, true, 0.0);
        let (done, period, one) = (model.memories[count].term, model.terms.float(period), model.terms.float(1.0));
        let horizon = model.terms.binary(Binary::FloatMultiply, done, period);
        let (due, more) = (model.is_due(horizon), model.terms.binary(Binary::FloatAdd, done, one));
        model.memories[count].next = model.terms.select(due, more, done);
        model.horizons.push(horizon);

        let types = |streams: &[Stream]| streams.iter().map(|stream| stream.ty.clone()).collect();
        let instance =
            Instance { node: id, path: vec![node.name.name.clone()], inputs: types(&inputs), outputs: types(&outputs) };
        let arguments = inputs.iter().flat_map(|input| input.scalars.clone()).collect();
        let call = Call {
            instance: model.instances.push(instance),
            when: due,
            restarts: Terms::FALSE,
            arguments,
            is_trial: false,
        };
        for (memory, value) in results.into_iter().zip(model.call(catalog, call)) {
            model.memories[memory].next = model.terms.select(due, value, model.memories[memory].term);
        }
        Ok(Model { inputs, outputs, ..model })
    }
}

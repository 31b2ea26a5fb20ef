//! Calls: of operators and primitives, of the nodes that are expanded, and of the discrete ones that are not.

use super::{At, Built, Fact, Flattener, Frame, FrameId, Halt, Mode, Scalars, Site};
use crate::base::evaluate::Feed;
use crate::base::{Callee, Name, NodeId, deeper};
use crate::front::heptagon::hybrid::Usage;
use crate::front::heptagon::typed::{CallId, VarId};
use crate::kernel::hybrid::{Call, Instance};

impl Flattener<'_> {
    fn elements(&self, frame: FrameId, call: CallId) -> usize {
        self.node(frame).calls[call].iteration.as_ref().map_or(1, |iteration| iteration.elements())
    }

    /// Makes a call that has a memory or an effect, even if nothing reads its outputs.
    pub(super) fn perform(&mut self, frame: FrameId, call: CallId) -> Built<()> {
        let Callee::Node(callee) = self.node(frame).calls[call].callee else { return Ok(()) };
        for site in (0..self.elements(frame, call)).map(|element| Site { call, element }) {
            match self.signatures[callee].usage {
                Usage::Hybrid => drop(self.callee(frame, site, callee)?),
                Usage::Stepped { .. } => drop(self.step(At { frame, mode: Mode::Step }, site, callee)?),
                _ => break,
            }
        }
        Ok(())
    }

    /// An output of the whole call.
    pub(super) fn output(&mut self, at: At, call: CallId, rank: usize) -> Built<Scalars> {
        let (written, elements) = (&self.node(at.frame).calls[call], self.elements(at.frame, call));
        if written.iteration.as_ref().is_none_or(|it| it.kind.accumulates() && rank + 1 == written.outputs.len()) {
            return self.result(at, Site { call, element: elements - 1 }, rank);
        }
        let mut scalars = Vec::new();
        for element in 0..elements {
            scalars.extend_from_slice(&self.result(at, Site { call, element }, rank)?);
        }
        Ok(scalars.into())
    }

    /// What one element's callee is given for an input.
    pub(super) fn argument(&mut self, at: At, site: Site, rank: usize) -> Built<Scalars> {
        let call = &self.node(at.frame).calls[site.call];
        let Some(iteration) = &call.iteration else { return self.shared(at, call.arguments[rank]) };
        match iteration.feed(rank, call.arguments.len()) {
            Feed::Whole(argument) => self.shared(at, call.arguments[argument]),
            Feed::Element(argument) => {
                let array = self.shared(at, call.arguments[argument])?;
                let size = array.len() / iteration.elements();
                Ok(array[site.element * size..][..size].into())
            }
            Feed::Index(dimension) => Ok([self.terms().int(iteration.index(site.element, dimension))].into()),
            Feed::Accumulator if site.element == 0 => self.shared(at, call.arguments[call.arguments.len() - 1]),
            Feed::Accumulator => {
                deeper(|| self.result(at, Site { element: site.element - 1, ..site }, call.outputs.len() - 1))
            }
        }
    }

    /// An output of one element's callee.
    fn result(&mut self, at: At, site: Site, rank: usize) -> Built<Scalars> {
        self.spend(1)?;
        let scalar = match self.node(at.frame).calls[site.call].callee {
            Callee::Unary(operator) => {
                let operand = self.argument(at, site, 0)?[0];
                self.terms().unary(operator, operand)
            }
            Callee::Binary(operator) => {
                let (left, right) = (self.argument(at, site, 0)?, self.argument(at, site, 1)?);
                self.binary(operator, &left, &right)
            }
            Callee::Node(id) => match self.signatures[id].usage {
                Usage::Primitive(function) => {
                    let second = (self.program.nodes[id].inputs.len() > 1).then(|| Ok(self.argument(at, site, 1)?[0]));
                    let (second, first) = (second.transpose()?, self.argument(at, site, 0)?[0]);
                    self.terms().function(function, first, second)
                }
                Usage::Hybrid | Usage::Function => {
                    let frame = self.callee(at.frame, site, id)?;
                    return self.variable(At { frame, ..at }, self.program.nodes[id].outputs[rank]);
                }
                Usage::Stepped { .. } | Usage::Unfit(_) => return self.stepped(at, site, id, rank),
            },
        };
        Ok([scalar].into())
    }

    fn path(&self, frame: FrameId, site: Site) -> Vec<Name> {
        let (caller, iteration) = (&self.frames[frame], &self.node(frame).calls[site.call].iteration);
        let label = &caller.planned.labels[site.call];
        let label = iteration.as_ref().map_or_else(|| label.clone(), |iteration| iteration.label(label, site.element));
        [&caller.path[..], &[label]].concat()
    }

    fn callee(&mut self, frame: FrameId, site: Site, node: NodeId) -> Built<FrameId> {
        /// An instance weighs about as much as two terms, besides its path.
        const WORK: usize = 64;
        if let Some(&callee) = self.callees.get(&(frame, site)) {
            return Ok(callee);
        }
        self.spend(WORK + self.frames[frame].path.len())?;
        let callee = Frame { planned: &self.plans[&node], caller: Some((frame, site)), path: self.path(frame, site) };
        let callee = self.frames.push(callee);
        self.callees.insert((frame, site), callee);
        Ok(callee)
    }

    /// An output of a discrete node. If it is fed back to an input on which it does not depend, it is taken
    /// from a trial step that lacks such inputs.
    fn stepped(&mut self, at: At, site: Site, id: NodeId, rank: usize) -> Built<Scalars> {
        let node = &self.program.nodes[id];
        let outputs = match self.step(at, site, id) {
            Err(Halt::Cycle) => {
                let needed = self.signatures[id].causality.dependencies().swap_remove(rank);
                self.make_call(at, site, id, Some(&needed))?
            }
            other => other?,
        };
        let size = |&output: &VarId| self.size(&node.variables[output].ty);
        Ok(outputs[node.outputs[..rank].iter().map(size).sum()..][..size(&node.outputs[rank])].into())
    }

    fn step(&mut self, at: At, site: Site, id: NodeId) -> Built<Scalars> {
        self.once(at, Fact::Step(site), |this| this.make_call(at, site, id, None))
    }

    /// A trial is given `only` the inputs of these ranks.
    fn make_call(&mut self, at: At, site: Site, id: NodeId, only: Option<&[usize]>) -> Built<Scalars> {
        let (node, place) = (&self.program.nodes[id], self.contexts(at.frame).plan.calls[site.call]);
        let mut arguments = Vec::new();
        for (rank, &input) in node.inputs.iter().enumerate() {
            let is_given = only.is_none_or(|only| only.contains(&rank));
            let scalars = if is_given { self.argument(at, site, rank) } else { self.zeros(&node.variables[input].ty) };
            arguments.extend_from_slice(&scalars?);
        }
        let (when, restarts) = (self.active(at, place)?, self.first(at, place)?);
        let types = |ports: &[VarId]| ports.iter().map(|&port| node.variables[port].ty.clone()).collect::<Vec<_>>();
        let new = Instance {
            node: id,
            path: self.path(at.frame, site),
            inputs: types(&node.inputs),
            outputs: types(&node.outputs),
        };
        self.spend(arguments.len() + new.outputs.iter().map(|ty| self.size(ty)).sum::<usize>())?;
        let instance = *self.instances.entry((at.frame, site)).or_insert_with(|| self.model.instances.push(new));
        Ok(self.model.call(self.catalog, Call { instance, when, restarts, arguments, is_trial: only.is_some() }).into())
    }
}

//! Calls. One whose arguments can all be computed first runs in one piece, as compiled code does:
//! its effects stay together and its frames are freed at once. One that lies on a feedback loop is
//! opened instead, and its inputs and outputs are demanded one by one.

use std::sync::Arc;

use super::instant::{Demand, FrameId, Instant, Lack, Outcome, Progress, Site, present};
use super::plan::{Plan, elements};
use super::state::Memory;
use crate::base::evaluate::Feed;
use crate::base::{Callee, Diagnostic, NodeId, Value, deeper};
use crate::front::heptagon::typed::{Call, CallId, Implementation, Program};
use crate::run::Stop;

pub fn no_body(program: &Program, node: NodeId) -> Diagnostic {
    let name = program.nodes[node].name.display(&program.catalog);
    Diagnostic::error("external-node", format!("the interpreter cannot run `{name}`, which has no Heptagon body"))
        .help("write the node in Heptagon, or compile with `bzrc synth --sim` and link its C code")
}

impl<'a> Instant<'a> {
    fn call(&self, frame: FrameId, id: CallId) -> &'a Call {
        &self.frames[frame].plan.node.calls[id]
    }

    /// `None` for an operator, a builtin or an external node.
    fn callee(&self, call: &Call) -> Option<&'a Plan<'a>> {
        self.interpreter.plans.get(&call.callee.node()?)
    }

    /// Whether the callee is part of its caller's text, as far as resets go.
    fn is_inlined(&self, call: &Call) -> bool {
        call.inlined && self.callee(call).is_some_and(|callee| callee.node.contract.is_none())
    }

    pub fn inherits_reset(&mut self, frame: FrameId) -> Outcome<bool> {
        match self.frames[frame].site {
            Some(Site { caller, call, .. }) if self.is_inlined(self.call(caller, call)) => {
                self.holds(caller, Demand::Reset(self.frames[caller].plan.calls[call]))
            }
            _ => Ok(false),
        }
    }

    /// The state from which each element of the call starts this instant. Empty if that is the initial one.
    fn memories(&mut self, frame: FrameId, id: CallId, remembers: bool) -> Outcome<Arc<[Arc<Memory>]>> {
        let reset = Demand::Reset(self.frames[frame].plan.calls[id]);
        let restarts = remembers && !self.is_inlined(self.call(frame, id)) && self.holds(frame, reset)?;
        Ok(if restarts { Arc::default() } else { Arc::clone(&self.frames[frame].memory.calls[id]) })
    }

    fn arguments(&mut self, frame: FrameId, id: CallId) -> Outcome<Vec<Option<Value>>> {
        let ranks = 0..self.call(frame, id).arguments.len();
        ranks.map(|rank| present(self.demand(frame, Demand::Argument(id, rank)))).collect()
    }

    /// Leaves the call done or open. Absent between the call's ticks.
    fn start(&mut self, frame: FrameId, id: CallId) -> Outcome<()> {
        let plan = self.frames[frame].plan;
        self.tick(frame, &plan.node.clocks.calls[id])?;
        let callee = self.callee(self.call(frame, id));
        let arguments = match (&self.frames[frame].calls[id], callee) {
            (Progress::Open(_) | Progress::Done(_), _) => return Ok(()),
            (_, None) => Some(self.arguments(frame, id)?),
            (Progress::Waiting, Some(callee)) => self.attempt(frame, id, callee)?,
            (Progress::Attempted, Some(_)) => None,
        };
        match (arguments, callee) {
            _ if matches!(self.frames[frame].calls[id], Progress::Open(_)) => Ok(()),
            (None, Some(callee)) => self.open_elements(frame, id, callee),
            (arguments, _) => self.run(frame, id, arguments.unwrap_or_default()),
        }
    }

    /// Computes all that the callee may ask of its caller, and gives the arguments. `None` on a feedback loop.
    fn attempt(&mut self, frame: FrameId, id: CallId, callee: &Plan) -> Outcome<Option<Vec<Option<Value>>>> {
        self.frames[frame].calls[id] = Progress::Attempted;
        let reset = Demand::Reset(self.frames[frame].plan.calls[id]);
        let outer = std::mem::replace(&mut self.attempting, true);
        let arguments = self.arguments(frame, id).and_then(|arguments| {
            if callee.remembers {
                self.holds(frame, reset)?;
            }
            Ok(arguments)
        });
        self.attempting = outer;
        match arguments {
            Err(Lack::Cycle) => Ok(None),
            other => other.map(Some),
        }
    }

    fn open_elements(&mut self, frame: FrameId, id: CallId, callee: &'a Plan<'a>) -> Outcome<()> {
        let memories = self.memories(frame, id, callee.remembers)?;
        self.frames[frame].calls[id] = Progress::Open(self.frames.next_idx());
        for element in 0..elements(self.call(frame, id)) {
            let memory = Arc::clone(memories.get(element).unwrap_or(&callee.initial));
            self.open(callee, Some(Site { caller: frame, call: id, element }), memory, None);
        }
        Ok(())
    }

    /// Runs the call in one piece.
    fn run(&mut self, frame: FrameId, id: CallId, arguments: Vec<Option<Value>>) -> Outcome<()> {
        let call = self.call(frame, id);
        let callee = self.callee(call);
        let guest = call.callee.node().and_then(|node| self.interpreter.guests.get(&node));
        let stateful = |node: NodeId| self.interpreter.program.nodes[node].stateful;
        let remembers =
            callee.is_some_and(|it| it.remembers) || guest.is_some() && call.callee.node().is_some_and(stateful);
        let memories = self.memories(frame, id, remembers)?;
        let mut next = Vec::new();
        let outer = std::mem::replace(&mut self.attempting, false);
        let mut once = |element: usize, inputs: Vec<Option<Value>>| {
            if let Some(guest) = guest {
                let site = Site { caller: frame, call: id, element };
                return self.step_guest(guest, site, memories.get(element), &inputs, &mut next);
            }
            let Some(callee) = callee else { return self.primitive(frame, call, inputs) };
            let memory = Arc::clone(memories.get(element).unwrap_or(&callee.initial));
            let child = self.open(callee, Some(Site { caller: frame, call: id, element }), memory, Some(inputs));
            self.close(child, &mut next)?;
            let outputs = self.outputs(child);
            self.frames.truncate(child.index());
            outputs
        };
        let outputs = match &call.iteration {
            None => once(0, arguments),
            // An iterated callee is on one clock, so that nothing is absent here.
            Some(iteration) => iteration
                .run(&arguments.into_iter().flatten().collect::<Vec<_>>(), |element, inputs| {
                    once(element, inputs.into_iter().map(Some).collect())?
                        .into_iter()
                        .collect::<Option<_>>()
                        .ok_or(Lack::Absent)
                })
                .map(|outputs| outputs.into_iter().map(Some).collect()),
        };
        self.attempting = outer;
        self.frames[frame].calls[id] = Progress::Done(outputs?);
        self.keep(frame, id, next);
        Ok(())
    }

    /// Finishes a callee's frame, and adds its state to `next` if it has any.
    fn close(&mut self, child: FrameId, next: &mut Vec<Arc<Memory>>) -> Outcome<()> {
        let memory = deeper(|| self.finish(child))?;
        if self.frames[child].plan.remembers {
            next.push(memory);
        }
        if let (true, Some(site)) = (self.stimulus.observe, self.frames[child].site) {
            let (label, instance) = (self.label(site), self.observe(child));
            self.frames[site.caller].seen.callees.insert(label, instance);
        }
        Ok(())
    }

    fn keep(&mut self, frame: FrameId, id: CallId, next: Vec<Arc<Memory>>) {
        if !next.is_empty() {
            self.frames[frame].next.calls[id] = next.into();
        }
    }

    fn primitive(&mut self, frame: FrameId, call: &Call, inputs: Vec<Option<Value>>) -> Outcome<Vec<Option<Value>>> {
        let program = self.interpreter.program;
        let width = program.catalog.int_width;
        let inputs: Vec<Value> = inputs.into_iter().flatten().collect();
        let output = match call.callee {
            Callee::Unary(operator) => operator.apply(&inputs[0], width),
            Callee::Binary(operator) => operator.apply(&inputs[0], &inputs[1], width),
            Callee::Node(node) => {
                let Implementation::Builtin(builtin) = program.nodes[node].implementation else {
                    return Err(Stop::Fault(no_body(program, node).at(call.span, "called here")).into());
                };
                match builtin.apply(&inputs, width) {
                    Some(output) => output,
                    None => return Ok(self.perform(frame, builtin, &inputs, call.span).map(|()| Vec::new())?),
                }
            }
        };
        Ok(vec![Some(output)])
    }

    pub fn step_call(&mut self, frame: FrameId, id: CallId) -> Outcome<()> {
        self.start(frame, id)?;
        let call = self.call(frame, id);
        if let Progress::Open(first) = self.frames[frame].calls[id] {
            let mut next = Vec::new();
            (0..elements(call)).try_for_each(|element| self.close(first + element, &mut next))?;
            self.keep(frame, id, next);
        }
        call.outputs.iter().try_for_each(|&output| present(self.variable(frame, output)).map(drop))
    }

    pub fn output(&mut self, frame: FrameId, id: CallId, rank: usize) -> Outcome {
        self.start(frame, id)?;
        match self.frames[frame].calls[id] {
            Progress::Done(ref outputs) => outputs[rank].clone().ok_or(Lack::Absent),
            Progress::Open(first) => self.open_output(self.call(frame, id), first, rank),
            Progress::Waiting | Progress::Attempted => unreachable!("the call has started"),
        }
    }

    fn open_output(&mut self, call: &Call, first: FrameId, rank: usize) -> Outcome {
        let output = self.frames[first].plan.node.outputs[rank];
        match &call.iteration {
            Some(iteration) if !(iteration.kind.accumulates() && rank + 1 == call.outputs.len()) => {
                let items = (0..iteration.elements()).map(|element| self.variable(first + element, output));
                Ok(iteration.gather(items.collect::<Outcome<_>>()?))
            }
            _ => self.variable(first + (elements(call) - 1), output),
        }
    }

    /// An input whose clock ticks.
    pub fn input(&mut self, frame: FrameId, rank: usize) -> Outcome {
        let Site { caller, call: id, element } = match (&self.frames[frame].inputs, self.frames[frame].site) {
            (None, Some(site)) => site,
            (inputs, _) => {
                let input = inputs.as_ref().and_then(|inputs| inputs.get(rank)?.clone());
                return input.ok_or_else(|| Stop::MissingInput(rank).into());
            }
        };
        let call = self.call(caller, id);
        let argument = |rank| Demand::Argument(id, rank);
        let Some(iteration) = &call.iteration else { return self.demand(caller, argument(rank)) };
        match iteration.feed(rank, call.arguments.len()) {
            Feed::Whole(rank) => self.demand(caller, argument(rank)),
            Feed::Element(rank) => Ok(iteration.pick(&self.demand(caller, argument(rank))?, element).clone()),
            Feed::Index(dimension) => Ok(Value::Int(iteration.index(element, dimension) as i32)),
            Feed::Accumulator if element == 0 => self.demand(caller, argument(call.arguments.len() - 1)),
            Feed::Accumulator => self.variable(frame - 1, self.frames[frame].plan.node.outputs[call.outputs.len() - 1]),
        }
    }
}

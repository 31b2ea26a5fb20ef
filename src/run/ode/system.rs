//! A model with the present value of each memory: what the solver calls, and the micro-steps.

use std::collections::hash_map::Entry;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::tape::Tape;
use super::{Observer, number};
use crate::base::{Catalog, Diagnostic, Name, NodeId};
use crate::kernel::hybrid::{EventId, InstanceId, MemoryId, Model, Term, TermId, Terms, scalar};
use crate::run::{Controllers, Machine, Program, State, Stimulus, Stop};

pub struct System<'m> {
    pub model: &'m Model,
    pub catalog: &'m Catalog,
    registers: Vec<f64>,
    /// The register of each continuous state, and that of its derivative.
    states: Vec<(usize, usize)>,
    /// What the other tapes of a flow need, but changes only at events.
    steady: Tape,
    derivatives: Tape,
    crossings: Tape,
    streams: Tape,
    latch: Tape,
    /// A micro-step is runs of plain terms, each followed by a call or by the end.
    step: Vec<(Tape, Option<TermId>)>,
    machines: FxHashMap<NodeId, Box<dyn Machine + 'm>>,
    instances: IndexVec<InstanceId, State>,
    /// Whether reactions hold their callees.
    observes: bool,
}

/// ` in `a.b``, or nothing for the root.
pub fn within(path: &[Name]) -> String {
    if path.is_empty() { String::new() } else { format!(" in `{}`", path.join(".")) }
}

impl<'m> System<'m> {
    pub fn new(
        model: &'m Model,
        program: &'m dyn Program,
        controllers: &Controllers,
        observes: bool,
    ) -> Result<Self, Diagnostic> {
        let mut machines = FxHashMap::default();
        for instance in &model.instances {
            if let Entry::Vacant(entry) = machines.entry(instance.node) {
                entry.insert(program.machine(instance.node, controllers)?);
            }
        }
        let mut registers: Vec<f64> = model.terms.ids().map(|term| model.terms.constant(term).unwrap_or(0.0)).collect();
        model.memories.iter().for_each(|memory| registers[memory.term.index()] = memory.initial);
        let states: Vec<_> =
            model.states.iter().map(|it| (model.memories[it.memory].term.index(), it.derivative.index())).collect();

        let mut varies = vec![false; registers.len()];
        let previous = model.crossings.iter().map(|crossing| model.memories[crossing.previous].term.index());
        let leaves = states.iter().map(|&(state, _)| state).chain(previous).chain([Terms::TIME.index()]);
        leaves.for_each(|leaf| varies[leaf] = true);
        for term in model.terms.ids() {
            varies[term.index()] |= model.operands(term).iter().any(|operand| varies[operand.index()]);
        }
        let streams =
            model.outputs.iter().chain(&model.locals).flat_map(|it| it.scalars.iter().chain([&it.present]).copied());
        let roots: [Vec<TermId>; 5] = [
            model.states.iter().map(|state| state.derivative).collect(),
            model.crossings.iter().map(|crossing| crossing.value).collect(),
            streams.collect(),
            model.memories.iter().filter_map(|memory| memory.latched).collect(),
            model.horizons.clone(),
        ];
        let tape = |roots: Vec<TermId>, varying: bool| {
            Tape::new(model, model.schedule(roots).into_iter().filter(|term| varies[term.index()] == varying))
        };
        let steady = tape(roots.concat(), false);
        let [derivatives, crossings, streams, latch, _] = roots.map(|roots| tape(roots, true));

        let order = model.schedule(model.step_roots().chain(model.events.iter().map(|event| event.occurs)));
        let is_call = |term: &TermId| matches!(model.terms[*term], Term::Call(_));
        let step = order
            .split_inclusive(is_call)
            .map(|run| (Tape::new(model, run.iter().copied()), run.last().copied().filter(is_call)))
            .collect();
        let instances = model.instances.iter().map(|instance| machines[&instance.node].initial()).collect();
        let catalog = program.catalog();
        Ok(System {
            model,
            catalog,
            registers,
            states,
            steady,
            derivatives,
            crossings,
            streams,
            latch,
            step,
            machines,
            instances,
            observes,
        })
    }

    pub fn time(&self) -> f64 {
        self.get(Terms::TIME)
    }

    /// A stream's term has its value once [`System::compute_streams`] has run.
    pub fn get(&self, term: TermId) -> f64 {
        self.registers[term.index()]
    }

    pub fn compute_streams(&mut self) {
        self.streams.run(&mut self.registers);
    }

    pub(super) fn set(&mut self, term: TermId, value: f64) {
        self.registers[term.index()] = value;
    }

    pub(super) fn state(&self) -> Vec<f64> {
        self.states.iter().map(|&(state, _)| self.registers[state]).collect()
    }

    pub(super) fn load(&mut self, state: &[f64]) {
        self.states.iter().zip(state).for_each(|(&(register, _), &value)| self.registers[register] = value);
    }

    pub(super) fn derivatives(&mut self, into: &mut [f64]) {
        self.derivatives.run(&mut self.registers);
        self.states.iter().zip(into).for_each(|(&(_, register), value)| *value = self.registers[register]);
    }

    /// The operations in one call of [`System::derivatives`].
    pub(super) fn cost(&self) -> f64 {
        (self.derivatives.len() + 2 * self.states.len()) as f64
    }

    pub(super) fn crossings(&mut self, into: &mut [f64]) {
        self.crossings.run(&mut self.registers);
        self.model.crossings.iter().zip(into).for_each(|(crossing, value)| *value = self.get(crossing.value));
    }

    pub(super) fn horizon(&self) -> f64 {
        self.model.horizons.iter().map(|&horizon| self.get(horizon)).fold(f64::INFINITY, f64::min)
    }

    pub(super) fn latch(&mut self) {
        self.latch.run(&mut self.registers);
        let latched = self.model.memories.iter().filter_map(|memory| Some((memory.term, self.get(memory.latched?))));
        latched.collect::<Vec<_>>().into_iter().for_each(|(memory, value)| self.set(memory, value));
    }

    /// Makes micro-steps until one changes nothing, and adds their events. Gives how many the first one had.
    pub(super) fn settle(&mut self, observer: &mut dyn Observer, events: &mut Vec<EventId>) -> Result<usize, Stop> {
        let model = self.model;
        let (mut causes, mut changes) = (None, Vec::new());
        for _ in 0..model.longest_cascade() {
            for run in 0..self.step.len() {
                self.step[run].0.run(&mut self.registers);
                self.step[run].1.map_or(Ok(()), |call| self.call(call, observer))?;
            }
            if let Some(fault) = model.faults.iter().find(|fault| self.get(fault.holds) != 0.0) {
                return Err(Stop::Fault(self.fault("period", fault.message).at(fault.span, "")));
            }
            events.extend(model.events.indices().filter(|&event| self.get(model.events[event].occurs) != 0.0));
            let causes = *causes.get_or_insert(events.len());
            let nexts = model.memories.iter_enumerated().map(|(id, memory)| (id, self.get(memory.next)));
            changes =
                nexts.filter(|&(id, next)| next.to_bits() != self.get(model.memories[id].term).to_bits()).collect();
            if changes.is_empty() {
                self.steady.run(&mut self.registers);
                return self.check_finite().map(|()| causes);
            }
            changes.iter().for_each(|&(memory, next)| self.set(model.memories[memory].term, next));
        }
        Err(self.endless(events, &changes))
    }

    fn endless(&self, events: &[EventId], changes: &[(MemoryId, f64)]) -> Stop {
        /// Enough to show the loop, which the last micro-steps are in.
        const SHOWN: usize = 6;
        let model = self.model;
        let is_ongoing = events.len() > model.events.len();
        let mut places: Vec<_> = match is_ongoing {
            true => events.iter().rev().take(SHOWN).map(|&event| model.events[event].span).collect(),
            false => changes
                .iter()
                .map(|&(memory, _)| model.memories[memory].span)
                .filter(|&span| span != model.span)
                .collect(),
        };
        places.sort();
        places.dedup();
        let (label, fix) = match is_ongoing {
            true => (
                "this occurs again and again",
                "these resets make each other's events occur: reset to a value that does not cross zero",
            ),
            false => ("this never comes to rest", "guard at least one transition of the loop with an event"),
        };
        let error = self.fault("endless-cascade", "a cascade of events never ends");
        Stop::Fault(places.into_iter().take(SHOWN).fold(error, |error, span| error.at(span, label)).help(fix))
    }

    fn check_finite(&self) -> Result<(), Stop> {
        let Some(rank) = self.states.iter().position(|&(state, _)| !self.registers[state].is_finite()) else {
            return Ok(());
        };
        let (state, value) = (self.model.states[rank], number(self.registers[self.states[rank].0]));
        let message = format!("`{}` is no longer finite", self.model.memories[state.memory].name);
        Err(Stop::Fault(self.fault("not-finite", &message).at(state.span, format!("it is given the value {value}"))))
    }

    pub(super) fn fault(&self, code: &'static str, message: &str) -> Diagnostic {
        Diagnostic::error(code, format!("{message} at time {}", number(self.time())))
    }

    fn call(&mut self, term: TermId, observer: &mut dyn Observer) -> Result<(), Stop> {
        let Term::Call(call) = self.model.terms[term] else { return Ok(()) };
        let (call, time) = (&self.model.calls[call], self.time());
        if self.get(call.when) == 0.0 {
            return Ok(());
        }
        let instance = &self.model.instances[call.instance];
        let machine = &self.machines[&instance.node];
        let state =
            if self.get(call.restarts) == 0.0 { self.instances[call.instance].clone() } else { machine.initial() };
        let mut scalars = call.arguments.iter().map(|&argument| self.get(argument));
        let inputs: Vec<_> =
            instance.inputs.iter().map(|ty| Some(scalar::assemble(self.catalog, ty, &mut scalars))).collect();
        let stimulus = Stimulus { inputs: &inputs, observe: self.observes, ..Stimulus::default() };
        let reaction = machine.step(&state, stimulus, observer.console()).map_err(|stop| match stop {
            Stop::Fault(error) => {
                Stop::Fault(error.note(format!("at time {}{}", number(time), within(&instance.path))))
            }
            other => other,
        })?;
        // The terms of the outputs follow that of the call.
        for (register, value) in self.registers[term.index() + 1..]
            .iter_mut()
            .zip(reaction.outputs.iter().flatten().flat_map(scalar::flatten))
        {
            *register = value;
        }
        if !call.is_trial {
            observer.reaction(time, call.instance, &reaction);
            self.instances[call.instance] = reaction.next;
        }
        Ok(())
    }
}

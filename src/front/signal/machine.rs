//! Runs a process with the interpreter, and asks its controller for the controllables.
//!
//! The calculus has a say only in what a line of a trace means: which inputs may be offered, and what
//! ticks when the inputs leave it open.

use std::io::Write;
use std::sync::Arc;

use super::interpreter::{Input, Interpreter, Memory, Question};
use super::program::Process;
use super::system::ObjectiveKind;
use crate::base::{Diagnostic, IntWidth, Value};
use crate::run::{self, Clause, Controller, Controllers, Instance, Reaction, State, Stimulus, Stop, Violation};

pub struct Machine<'a> {
    process: &'a Process,
    interpreter: Interpreter<'a>,
    controller: Option<Arc<dyn Controller>>,
    /// Whether it lets an instant with no input pass.
    may_idle: bool,
}

struct Kept {
    memory: Memory,
    controller: Option<Arc<dyn Controller>>,
}

impl<'a> Machine<'a> {
    pub fn new(process: &'a Process, int_width: IntWidth, controllers: &Controllers) -> Result<Self, Diagnostic> {
        if let Some(call) = process.system.calls.iter().find(|call| !call.results.is_empty()) {
            let message = format!("the interpreter cannot run `{}`, which is external", call.callee);
            return Err(Diagnostic::error("external-node", message)
                .at(call.span, "called here")
                .help("give it a body, or compile with `bzrc synth --sim` and link its C code"));
        }
        let interpreter = Interpreter::new(&process.system, int_width, &process.solution.roots.free);
        let may_idle = process.solution.is_paced(&process.system);
        Ok(Machine { process, interpreter, controller: controllers.get(&process.id).cloned(), may_idle })
    }

    /// For a caller, each of whose calls is an instant.
    pub fn never_idle(self) -> Self {
        Machine { may_idle: false, ..self }
    }

    fn react(&self, state: &State, stimulus: Stimulus, is_offer: bool) -> Result<Reaction, Stop> {
        let (Process { system, solution, .. }, kept) = (self.process, state.get::<Kept>());
        let mut root = Instance::new(self.process.id, 0);
        if self.may_idle && stimulus.inputs.iter().all(Option::is_none) {
            root.variables.resize(system.signals.len(), None);
            return Ok(Reaction {
                outputs: vec![None; system.outputs.len()],
                next: state.clone(),
                root,
                violations: Vec::new(),
            });
        }
        let mut inputs = Vec::new();
        for (&input, value) in system.inputs.iter().zip(stimulus.inputs) {
            inputs.push(match value {
                None => Input::Absent,
                Some(Value::Bool(false)) if system.signals[input].is_event => Input::Absent,
                Some(value) if is_offer && solution.is_demanded(input) => Input::Offered(value.clone()),
                Some(value) => Input::Present(value.clone()),
            });
        }
        let (chosen, controller) = match &kept.controller {
            Some(controller) => {
                let (chosen, next) = controller.choose(stimulus.inputs, stimulus.overrides).map_err(Stop::Fault)?;
                root.remark = next.remark();
                (chosen, Some(next))
            }
            None => (self.defaults(stimulus.inputs), None),
        };
        let ticking = solution.roots.fastest;
        let question = Question { memory: &kept.memory, inputs: &inputs, chosen: &chosen, ticking };
        let (values, memory) = self
            .interpreter
            .react(question)
            .map_err(|conflict| Stop::Fault(conflict.explain(system, &self.process.sources)))?;

        let goals =
            system.objectives.iter().filter(|it| matches!(it.kind, ObjectiveKind::Enforce | ObjectiveKind::Always));
        let broken = goals.filter(|goal| values[goal.condition] == Some(Value::Bool(false)));
        let violations =
            broken.map(|goal| Violation { clause: Clause::Enforce, span: goal.span, instance: Vec::new() }).collect();
        let outputs = system.outputs.iter().map(|&output| values[output].clone()).collect();
        root.variables = values;
        Ok(Reaction { outputs, next: State(Arc::new(Kept { memory, controller })), root, violations })
    }

    fn defaults(&self, inputs: &[Option<Value>]) -> Vec<Value> {
        let system = &self.process.system;
        let given = |&chosen: &run::SignalId| {
            let rank =
                system.inputs.iter().position(|input| system.signals[chosen].definition.operands().contains(input));
            rank.and_then(|rank| inputs[rank].clone()).unwrap_or(Value::Opaque)
        };
        system.controllables.iter().map(given).collect()
    }
}

impl run::Machine for Machine<'_> {
    fn initial(&self) -> State {
        State(Arc::new(Kept { memory: self.interpreter.initial(), controller: self.controller.clone() }))
    }

    fn step(&self, state: &State, stimulus: Stimulus, _: &mut dyn Write) -> Result<Reaction, Stop> {
        self.react(state, stimulus, false)
    }

    fn offer(&self, state: &State, stimulus: Stimulus, _: &mut dyn Write) -> Result<Reaction, Stop> {
        self.react(state, stimulus, true)
    }
}

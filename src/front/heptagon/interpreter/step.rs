//! The step of each construct, which demands what ticks and writes the next state.

use std::io::Write;
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::instant::{Demand, Frame, FrameId, Instant, Interpreter, Lack, Outcome, Progress, Site, Slot, present};
use super::plan::{Plan, Step};
use super::state::{Memory, Mode};
use crate::base::{Binary, Diagnostic, Name, Value};
use crate::front::heptagon::typed::{AutomatonId, ExprId, ExprKind, Objective};
use crate::run::{Activity, Clause, Instance, Path, Reaction, State, Stimulus, Stop, Violation};

impl<'a> Instant<'a> {
    pub fn new(interpreter: &'a Interpreter<'a>, stimulus: Stimulus<'a>, console: &'a mut dyn Write) -> Self {
        Instant { interpreter, stimulus, console, frames: IndexVec::new(), attempting: false, violations: Vec::new() }
    }

    pub fn react(mut self, state: &State) -> Result<Reaction, Stop> {
        let plan = &self.interpreter.plans[&self.interpreter.root];
        let root = self.open(plan, None, state.get(), Some(self.stimulus.inputs.to_vec()));
        match self.finish(root).and_then(|next| Ok((next, self.outputs(root)?))) {
            Ok((next, outputs)) => {
                let mut root = self.observe(root);
                self.show_inputs(&mut root);
                Ok(Reaction { outputs, next: State(next), root, violations: self.violations })
            }
            Err(Lack::Stop(stop)) => Err(*stop),
            Err(Lack::Cycle | Lack::Absent) => Err(Stop::Fault(
                Diagnostic::error("causality", "a variable depends on itself within an instant")
                    .at(plan.node.span, "in this node or in one that it calls"),
            )),
        }
    }

    /// Adds the root's inputs that nothing has read, where their clocks tick.
    fn show_inputs(&self, root: &mut Instance) {
        let (node, variables) = (&self.interpreter.program.nodes[root.node], &mut root.variables);
        node.inputs.iter().zip(self.stimulus.inputs).for_each(|(&input, value)| variables[input] = value.clone());
        for &input in &node.inputs {
            let mut samples = node.clocks.variables[input].iter();
            if !samples.all(|sample| variables[sample.variable].as_ref().and_then(Value::case) == Some(sample.case)) {
                variables[input] = None;
            }
        }
    }

    pub fn open(
        &mut self,
        plan: &'a Plan<'a>,
        site: Option<Site>,
        memory: Arc<Memory>,
        inputs: Option<Vec<Option<Value>>>,
    ) -> FrameId {
        self.frames.push(Frame {
            plan,
            site,
            inputs,
            next: if plan.remembers { Memory::clone(&memory) } else { Memory::default() },
            memory,
            slots: vec![Slot::Unknown; plan.slot(Demand::Choice) + 1],
            calls: index_vec![Progress::Waiting; plan.calls.len()],
            seen: Instance::new(plan.id, plan.automata.len()),
        })
    }

    /// Runs all that is left to run in the frame, effects first, and gives its next state.
    pub fn finish(&mut self, frame: FrameId) -> Outcome<Arc<Memory>> {
        let plan = self.frames[frame].plan;
        for &call in &plan.effects {
            if self.holds(frame, Demand::Active(plan.calls[call]))? {
                present(self.step_call(frame, call))?;
            }
        }
        for (id, region) in plan.regions.iter_enumerated() {
            if !region.steps.is_empty() && self.holds(frame, Demand::Active(id))? {
                for step in &region.steps {
                    present(self.step(frame, step))?;
                }
            }
        }
        if let Some(contract) = &plan.node.contract {
            if let Some(assumption) = contract.assume {
                self.monitor(frame, Clause::Assume, assumption)?;
            }
            for &(_, goal) in contract.objectives.iter().filter(|(objective, _)| *objective == Objective::Enforce) {
                self.monitor(frame, Clause::Enforce, goal)?;
            }
        }
        let frame = &mut self.frames[frame];
        Ok(if plan.remembers { Arc::new(std::mem::take(&mut frame.next)) } else { Arc::clone(&frame.memory) })
    }

    pub fn outputs(&mut self, frame: FrameId) -> Outcome<Vec<Option<Value>>> {
        let node = self.frames[frame].plan.node;
        node.outputs.iter().map(|&output| present(self.variable(frame, output))).collect()
    }

    /// Is absent, and leaves the state alone, if the construct does not tick.
    fn step(&mut self, frame: FrameId, step: &Step) -> Outcome<()> {
        match *step {
            Step::Compute(variable) => self.variable(frame, variable).map(drop),
            Step::Store { variable, cell, next } => {
                self.variable(frame, variable)?;
                let stored = next.map_or(Ok(Value::Opaque), |next| self.expr(frame, next))?;
                self.frames[frame].next.delays[cell] = Some(stored);
                Ok(())
            }
            Step::Call(call) => self.step_call(frame, call),
            Step::Automaton(automaton) => self.step_automaton(frame, automaton),
        }
    }

    fn step_automaton(&mut self, frame: FrameId, automaton: AutomatonId) -> Outcome<()> {
        let current = self.current(frame, automaton)?.state;
        let strong = self.strong(frame, automaton)?.map(|(rank, _)| rank);
        let active = self.active(frame, automaton)?;
        let state = &self.frames[frame].plan.node.automata[automaton].states[active];
        let weak = self.first_enabled(frame, &state.weak)?;
        let mode = match weak.map(|rank| &state.weak[rank]) {
            Some(taken) => {
                Mode { state: taken.target, arguments: self.exprs(frame, &taken.arguments)?, resets: taken.resets }
            }
            None => {
                let arguments = state.parameters.iter().map(|parameter| self.variable(frame, parameter.current));
                Mode { state: active, arguments: arguments.collect::<Outcome<_>>()?, resets: false }
            }
        };
        let frame = &mut self.frames[frame];
        frame.next.automata[automaton] = mode;
        frame.seen.automata[automaton] = Some(Activity { current, strong, active, weak });
        Ok(())
    }

    /// Records the first conjunct of a contract's clause that is false.
    fn monitor(&mut self, frame: FrameId, clause: Clause, condition: ExprId) -> Outcome<()> {
        let exprs = &self.frames[frame].plan.node.exprs;
        let mut conjuncts = vec![condition];
        while let Some(conjunct) = conjuncts.pop() {
            if let ExprKind::Binary(Binary::And, left, right) = exprs[conjunct].kind {
                conjuncts.extend([right, left]);
            } else if present(self.expr(frame, conjunct))? == Some(Value::Bool(false)) {
                self.violations.push(Violation { clause, span: exprs[conjunct].span, instance: self.path(frame) });
                break;
            }
        }
        Ok(())
    }

    /// What a finished frame computed.
    pub fn observe(&mut self, frame: FrameId) -> Instance {
        let Frame { plan, slots, seen, .. } = &mut self.frames[frame];
        let known = |slot: &Slot| if let Slot::Known(value) = slot { Some(value.clone()) } else { None };
        seen.variables = slots[..plan.definitions.len()].iter().map(known).collect();
        std::mem::replace(seen, Instance::new(plan.id, 0))
    }

    pub fn label(&self, site: Site) -> Name {
        let plan = self.frames[site.caller].plan;
        match &plan.node.calls[site.call].iteration {
            Some(iteration) => iteration.label(&plan.labels[site.call], site.element),
            None => plan.labels[site.call].clone(),
        }
    }

    pub fn path(&self, frame: FrameId) -> Path {
        let sites = std::iter::successors(self.frames[frame].site, |site| self.frames[site.caller].site);
        let mut path: Path = sites.map(|site| self.label(site)).collect();
        path.reverse();
        path
    }
}

//! The value of a variable at the current instant, computed when it is first needed.

use super::instant::{Demand, FrameId, Instant, Lack, Outcome, Slot, present};
use super::plan::{Control, Definition, RegionId};
use super::state::Mode;
use crate::base::{Value, deeper};
use crate::front::heptagon::typed::{AutomatonId, Sample, Transition, VarId};

impl<'a> Instant<'a> {
    pub fn demand(&mut self, frame: FrameId, demand: Demand) -> Outcome {
        let slot = self.frames[frame].plan.slot(demand);
        match &self.frames[frame].slots[slot] {
            Slot::Known(value) => return Ok(value.clone()),
            Slot::Absent => return Err(Lack::Absent),
            Slot::Pending => return Err(Lack::Cycle),
            Slot::Blocked if self.attempting => return Err(Lack::Cycle),
            Slot::Blocked | Slot::Unknown => {}
        }
        self.frames[frame].slots[slot] = Slot::Pending;
        let outcome = deeper(|| self.compute(frame, demand));
        self.frames[frame].slots[slot] = match &outcome {
            Ok(value) => Slot::Known(value.clone()),
            Err(Lack::Absent) => Slot::Absent,
            Err(_) => Slot::Blocked,
        };
        outcome
    }

    fn compute(&mut self, frame: FrameId, demand: Demand) -> Outcome {
        let plan = self.frames[frame].plan;
        match demand {
            Demand::Variable(variable) => {
                self.tick(frame, &plan.node.clocks.variables[variable])?;
                self.defined(frame, variable, &plan.definitions[variable])
            }
            Demand::Argument(call, rank) => self.expr(frame, plan.node.calls[call].arguments[rank]),
            Demand::Active(region) => Ok(Value::Bool(present(self.selects(frame, region))? == Some(true))),
            Demand::Reset(region) => self.resets(frame, region).map(Value::Bool),
            Demand::Strong(automaton) => {
                let state = &plan.node.automata[automaton].states[self.current(frame, automaton)?.state];
                self.first_enabled(frame, &state.strong)?.map(|rank| Value::Int(rank as i32)).ok_or(Lack::Absent)
            }
            Demand::Choice => self.choose(frame),
        }
    }

    pub fn variable(&mut self, frame: FrameId, variable: VarId) -> Outcome {
        self.demand(frame, Demand::Variable(variable))
    }

    pub fn holds(&mut self, frame: FrameId, demand: Demand) -> Outcome<bool> {
        Ok(present(self.demand(frame, demand))?.is_some_and(|value| value.is_true()))
    }

    /// The branch of a switch or a merge that `variable` selects.
    pub fn branch<'b, T>(&mut self, frame: FrameId, variable: VarId, branches: &'b [T]) -> Outcome<&'b T> {
        self.variable(frame, variable)?.case().and_then(|case| branches.get(case as usize)).ok_or(Lack::Absent)
    }

    /// Succeeds at the ticks of `clock`, and is absent between them.
    pub fn tick(&mut self, frame: FrameId, clock: &[Sample]) -> Outcome<()> {
        for sample in clock {
            if self.variable(frame, sample.variable)?.case() != Some(sample.case) {
                return Err(Lack::Absent);
            }
        }
        Ok(())
    }

    fn defined(&mut self, frame: FrameId, variable: VarId, mut definition: &'a Definition) -> Outcome {
        loop {
            definition = match *definition {
                Definition::Switch(condition, ref branches) => self.branch(frame, condition, branches)?,
                Definition::Automaton(automaton, ref states) => &states[self.active(frame, automaton)?],
                Definition::None => return Err(Lack::Absent),
                Definition::Input(rank) => return self.input(frame, rank),
                Definition::Controllable(rank) => return Ok(self.demand(frame, Demand::Choice)?.parts()[rank].clone()),
                Definition::Expr(value) => return self.expr(frame, value),
                Definition::Delay { cell, first: None, .. } => return Ok(self.previous(frame, variable, cell)),
                Definition::Delay { region, cell, first: Some(first) } => {
                    let starts = self.starts(frame, region, cell)?;
                    return if starts { self.expr(frame, first) } else { Ok(self.previous(frame, variable, cell)) };
                }
                Definition::Arrow { region, cell, first, rest } => {
                    let starts = self.starts(frame, region, cell)?;
                    return self.expr(frame, if starts { first } else { rest });
                }
                Definition::Output(call, rank) => return self.output(frame, call, rank),
                Definition::Before(automaton, rank) => return self.kept_argument(frame, automaton, rank),
                Definition::Current(automaton, rank) => {
                    return match self.strong(frame, automaton)? {
                        Some((_, transition)) => self.expr(frame, transition.arguments[rank]),
                        None => self.kept_argument(frame, automaton, rank),
                    };
                }
            };
        }
    }

    /// Whether this tick of a delay is its first, or comes with a reset.
    fn starts(&mut self, frame: FrameId, region: RegionId, cell: usize) -> Outcome<bool> {
        Ok(self.frames[frame].memory.delays[cell].is_none() || self.holds(frame, Demand::Reset(region))?)
    }

    fn previous(&self, frame: FrameId, variable: VarId, cell: usize) -> Value {
        let frame = &self.frames[frame];
        let zero = || self.interpreter.program.catalog.zero(&frame.plan.node.variables[variable].ty);
        frame.memory.delays[cell].clone().unwrap_or_else(zero)
    }

    /// Whether the control structures around `region` all choose it.
    fn selects(&mut self, frame: FrameId, region: RegionId) -> Outcome<bool> {
        let Some((parent, control)) = self.frames[frame].plan.regions[region].within else { return Ok(true) };
        Ok(self.holds(frame, Demand::Active(parent))?
            && match control {
                Control::Branch { condition, case } => self.variable(frame, condition)?.case() == Some(case),
                Control::Reset(_) => true,
                Control::Guards(automaton, state) => self.current(frame, automaton)?.state == state,
                Control::Body(automaton, state) => self.active(frame, automaton)? == state,
            })
    }

    /// Whether a control structure around the active `region` asks for a reset.
    fn resets(&mut self, frame: FrameId, region: RegionId) -> Outcome<bool> {
        let Some((parent, control)) = self.frames[frame].plan.regions[region].within else {
            return self.inherits_reset(frame);
        };
        Ok(self.holds(frame, Demand::Reset(parent))?
            || match control {
                Control::Branch { .. } => false,
                Control::Reset(condition) => self.holds(frame, Demand::Variable(condition))?,
                Control::Guards(automaton, _) => self.current(frame, automaton)?.resets,
                Control::Body(automaton, _) => match self.strong(frame, automaton)? {
                    Some((_, transition)) => transition.resets,
                    None => self.current(frame, automaton)?.resets,
                },
            })
    }

    /// The automaton's mode before its strong transitions. Absent between its ticks.
    pub fn current(&mut self, frame: FrameId, automaton: AutomatonId) -> Outcome<&Mode> {
        let plan = self.frames[frame].plan;
        self.tick(frame, &plan.node.clocks.automata[automaton])?;
        let restarts = self.holds(frame, Demand::Reset(plan.automata[automaton]))?;
        let memory = if restarts { &plan.initial } else { &self.frames[frame].memory };
        Ok(&memory.automata[automaton])
    }

    fn kept_argument(&mut self, frame: FrameId, automaton: AutomatonId, rank: usize) -> Outcome {
        Ok(self.current(frame, automaton)?.arguments[rank].clone())
    }

    /// The strong transition that is taken, with its rank.
    pub fn strong(&mut self, frame: FrameId, automaton: AutomatonId) -> Outcome<Option<(usize, &'a Transition)>> {
        let states = &self.frames[frame].plan.node.automata[automaton].states;
        let state = &states[self.current(frame, automaton)?.state];
        let rank = present(self.demand(frame, Demand::Strong(automaton)))?.and_then(|rank| rank.case());
        Ok(rank.map(|rank| (rank as usize, &state.strong[rank as usize])))
    }

    /// The state whose body runs.
    pub fn active(&mut self, frame: FrameId, automaton: AutomatonId) -> Outcome<usize> {
        match self.strong(frame, automaton)? {
            Some((_, transition)) => Ok(transition.target),
            None => Ok(self.current(frame, automaton)?.state),
        }
    }

    pub fn first_enabled(&mut self, frame: FrameId, transitions: &[Transition]) -> Outcome<Option<usize>> {
        for (rank, transition) in transitions.iter().enumerate() {
            if self.expr(frame, transition.condition)?.is_true() {
                return Ok(Some(rank));
            }
        }
        Ok(None)
    }
}

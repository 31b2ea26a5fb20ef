//! The memories of an instance, and how micro-steps, flows and the latch change them.

use std::rc::Rc;

use super::{At, Built, Flattener, FrameId, Mode, Scalars};
use crate::base::{Binary, Span};
use crate::front::heptagon::hybrid::plan::{BODY, ChoiceId, Definition, PlaceId};
use crate::front::heptagon::typed::VarId;
use crate::kernel::hybrid::{Crossing, Event, Fault, MemoryId, State, TermId, Terms};

/// A group of memories.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Cell {
    /// Its left limit, or what a delay, an input or a state's parameter holds.
    Variable(VarId),
    /// The place has not been active yet.
    First(PlaceId),
    /// See [`super::control::Position`].
    Automaton(ChoiceId),
    /// For each element of an `up`, whether it occurs in the next micro-step.
    Crossed(VarId),
    /// For each, the value that it last saw.
    Previous(VarId),
    /// See [`Timer`].
    Period(VarId),
    /// For each element of an event, when it last occurred.
    Occurred(VarId),
}

/// A `period` next occurs at `origin + count * length`. No sum of periods is made, so it does not drift.
struct Timer {
    origin: TermId,
    count: TermId,
    length: TermId,
    /// Its place was active in the last micro-step.
    runs: TermId,
    /// Since when it has not been. Like a continuous state, it stands still meanwhile.
    paused: TermId,
}

impl Flattener<'_> {
    pub(super) fn read(&mut self, frame: FrameId, cell: Cell) -> Built<Scalars> {
        if !self.cells.contains_key(&(frame, cell)) {
            let memories = self.allocate(frame, cell)?;
            self.cells.insert((frame, cell), memories);
        }
        let terms: Scalars =
            self.cells[&(frame, cell)].iter().map(|&memory| self.model.memories[memory].term).collect();
        self.spend(terms.len())?;
        Ok(terms)
    }

    fn allocate(&mut self, frame: FrameId, cell: Cell) -> Built<Rc<[MemoryId]>> {
        /// A memory has a name, and a term or two.
        const WORK: usize = 64;
        let (plan, node) = (&self.contexts(frame).plan, self.node(frame));
        let prefix: String = self.frames[frame].path.iter().map(|label| format!("{label}.")).collect();
        let size = |variable: VarId| self.size(&node.variables[variable].ty);
        let (span, parts, copies): (Span, &[(&str, bool, f64)], usize) = match cell {
            Cell::Variable(variable) => {
                self.spend(WORK * size(variable))?;
                let name = prefix + &node.variable_name(variable).unwrap_or_else(|| "delayed".into());
                let declared = &node.variables[variable];
                return Ok(self.model.remember_all(self.catalog, &name, &declared.ty, declared.span).into());
            }
            Cell::First(_) => (node.span, &[("first", false, 1.0)], 1),
            Cell::Automaton(choice) => (
                plan.choices[choice].span,
                &[("state", false, 0.0), ("restarts", false, 0.0), ("guards_restart", false, 0.0)],
                1,
            ),
            Cell::Crossed(event) => (node.variables[event].span, &[("up_occurs", false, 0.0)], size(event)),
            Cell::Previous(event) => (node.variables[event].span, &[("up_previous", true, 1.0)], size(event)),
            Cell::Occurred(event) => (node.variables[event].span, &[("occurred", true, -1.0)], size(event)),
            Cell::Period(event) => {
                let parts = &[
                    ("period_origin", true, 0.0),
                    ("period_count", true, 0.0),
                    ("period_length", true, 0.0),
                    ("period_runs", false, 0.0),
                    ("period_paused", true, 0.0),
                ];
                (node.variables[event].span, parts, 1)
            }
        };
        self.spend(WORK * copies)?;
        let parts = parts.iter().cycle().take(parts.len() * copies);
        Ok(parts
            .map(|&(name, is_float, initial)| self.model.remember(format!("{prefix}{name}"), span, is_float, initial))
            .collect())
    }

    /// Says how the cell of this rank changes.
    pub(super) fn update(&mut self, rank: usize) -> Built<()> {
        let Some((&(frame, cell), memories)) = self.cells.get_index(rank) else { return Ok(()) };
        let (memories, held) = (memories.clone(), self.read(frame, cell)?);
        let (plan, at) = (&self.contexts(frame).plan, At { frame, mode: Mode::Step });
        let next: Scalars = match cell {
            Cell::Variable(variable) => {
                self.integrate(frame, variable, &memories, &held)?;
                self.next_value(at, variable, held)?
            }
            Cell::First(place) => {
                let (is_first, active) = (self.first(at, place)?, self.active(at, place)?);
                [self.terms().unless(is_first, active)].into()
            }
            Cell::Automaton(choice) => {
                let (active, next) = (self.active(at, plan.choices[choice].place)?, self.next_position(at, choice)?);
                self.choose(active, |_| Ok([next.state, next.restarts, next.guards_restart].into()), held)?
            }
            Cell::Crossed(event) => self.watch(frame, event, &memories)?,
            Cell::Previous(event) => self.watched(at, event)?,
            Cell::Period(event) => self.count(at, event)?,
            Cell::Occurred(event) => {
                let (active, occurs) = (self.active(at, plan.homes[event])?, self.variable(at, event)?);
                let stamp = |(&occurs, &before)| {
                    let occurs = self.model.terms.and(active, occurs);
                    self.model.terms.select(occurs, Terms::TIME, before)
                };
                occurs.iter().zip(&*held).map(stamp).collect()
            }
        };
        memories.iter().zip(&*next).for_each(|(&memory, &next)| self.model.memories[memory].next = next);
        Ok(())
    }

    fn next_value(&mut self, at: At, variable: VarId, held: Scalars) -> Built<Scalars> {
        let (plan, node) = (&self.contexts(at.frame).plan, self.node(at.frame));
        let mut place = plan.homes[variable];
        let mut value = match plan.definition(place, variable) {
            // The environment sets an event, and the micro-step that sees it clears it.
            Definition::Input(_) if node.hybrid.events.contains(&variable) => {
                let is_first = self.first(at, BODY)?;
                return Ok(held.iter().map(|&given| self.terms().and(given, is_first)).collect());
            }
            Definition::Input(_) => return Ok(held),
            Definition::Delay { next, .. } => self.expr(at, next)?,
            Definition::Parameter { automaton, state, rank } => {
                place = plan.choices[automaton].place;
                self.next_parameter(at, automaton, (state, rank))?
            }
            _ => self.variable(at, variable)?,
        };
        for next in plan.nexts.get(&variable).into_iter().flatten() {
            let active = self.active(at, next.place)?;
            value = self.choose(active, |this| this.expr(at, next.value), value)?;
        }
        let active = self.active(at, place)?;
        self.choose(active, |_| Ok(value), held)
    }

    /// What becomes of a left limit while time passes: it follows a derivative, or is latched from an equation.
    fn integrate(&mut self, frame: FrameId, variable: VarId, memories: &[MemoryId], held: &Scalars) -> Built<()> {
        let (contexts, at) = (self.contexts(frame), At { frame, mode: Mode::Flow });
        if contexts.is_algebraic(variable) {
            let active = self.active(at, contexts.plan.homes[variable])?;
            let values = self.choose(active, |this| this.variable(at, variable), held.clone())?;
            self.latch(memories, &values);
        }
        let Some(equations) = contexts.plan.derivatives.get(&variable) else { return Ok(()) };
        let mut derivatives = self.zeros(&self.node(frame).variables[variable].ty)?;
        for equation in equations {
            let active = self.active(at, equation.place)?;
            derivatives = self.choose(active, |this| this.expr(at, equation.value), derivatives)?;
        }
        let span = if let [only] = equations[..] { only.span } else { self.node(frame).variables[variable].span };
        self.model.states.extend(memories.iter().zip(&*derivatives).map(|(&memory, &derivative)| State {
            memory,
            derivative,
            span,
        }));
        Ok(())
    }

    fn latch(&mut self, memories: &[MemoryId], values: &[TermId]) {
        for (&memory, &value) in memories.iter().zip(values) {
            let memory = &mut self.model.memories[memory];
            memory.latched = (value != memory.term).then_some(value);
        }
    }

    pub(super) fn crossed(&mut self, frame: FrameId, event: VarId) -> Built<Scalars> {
        self.read(frame, Cell::Crossed(event))
    }

    pub(super) fn occurred(&mut self, frame: FrameId, event: VarId) -> Built<Vec<TermId>> {
        let times = self.read(frame, Cell::Occurred(event))?;
        Ok(times.iter().map(|&time| self.terms().binary(Binary::Equal, time, Terms::TIME)).collect())
    }

    /// The argument of an `up`. While that is not active it is 1, from which nothing can cross.
    fn watched(&mut self, at: At, event: VarId) -> Built<Scalars> {
        let plan = &self.contexts(at.frame).plan;
        let Definition::Up(value) = plan.definition(plan.homes[event], event) else {
            unreachable!("only `up` watches")
        };
        let (active, size) = (self.active(at, plan.homes[event])?, self.size(&plan.node.variables[event].ty));
        let idle = vec![self.terms().float(1.0); size].into();
        self.choose(active, |this| this.shared(at, value), idle)
    }

    /// Declares the crossings of an `up`, and gives whether each occurs in the next micro-step.
    fn watch(&mut self, frame: FrameId, event: VarId, crossed: &[MemoryId]) -> Built<Scalars> {
        let (step, plan) = (At { frame, mode: Mode::Step }, &self.contexts(frame).plan);
        let (before, zero) = (self.read(frame, Cell::Previous(event))?, self.terms().float(0.0));
        let (flowing, stepping) = (self.watched(At { frame, mode: Mode::Flow }, event)?, self.watched(step, event)?);
        let (previous, is_first) =
            (self.cells[&(frame, Cell::Previous(event))].clone(), self.first(step, plan.homes[event])?);
        self.latch(&previous, &flowing);
        let mut next = Vec::new();
        for (element, &memory) in crossed.iter().enumerate() {
            let (occurs, terms) = (self.model.memories[memory].term, self.terms());
            let [in_flow, in_step] = [flowing[element], stepping[element]].map(|value| {
                let was_negative = terms.binary(Binary::FloatLess, before[element], zero);
                let is_not = terms.binary(Binary::FloatGreaterEqual, value, zero);
                terms.and(was_negative, is_not)
            });
            next.push(terms.unless(in_step, is_first));
            self.model.memories[memory].latched = Some(terms.or(occurs, in_flow));
            self.model.crossings.push(Crossing { value: flowing[element], previous: previous[element] });
            self.model.events.push(Event {
                instance: self.frames[frame].path.clone(),
                span: plan.node.variables[event].span,
                occurs,
            });
        }
        Ok(next.into())
    }

    /// The timer of a `period`, and when it next occurs.
    fn timer(&mut self, frame: FrameId, event: VarId) -> Built<(Timer, TermId)> {
        let held = self.read(frame, Cell::Period(event))?;
        let timer = Timer { origin: held[0], count: held[1], length: held[2], runs: held[3], paused: held[4] };
        let elapsed = self.terms().binary(Binary::FloatMultiply, timer.count, timer.length);
        let horizon = self.terms().binary(Binary::FloatAdd, timer.origin, elapsed);
        Ok((timer, horizon))
    }

    pub(super) fn elapsed(&mut self, frame: FrameId, event: VarId) -> Built<TermId> {
        let (timer, horizon) = self.timer(frame, event)?;
        let is_due = self.model.is_due(horizon);
        Ok(self.terms().and(timer.runs, is_due))
    }

    /// Declares a `period`, and gives its timer after a micro-step. The length is read anew at each occurrence.
    fn count(&mut self, at: At, event: VarId) -> Built<Scalars> {
        let (plan, span) = (&self.contexts(at.frame).plan, self.node(at.frame).variables[event].span);
        let place = plan.homes[event];
        let Definition::Period { first, period } = plan.definition(place, event) else {
            unreachable!("only `period` counts")
        };
        let delay = first.map(|first| Ok(self.expr(at, first)?[0])).transpose()?;
        let (length, is_due) = (self.expr(at, period)?[0], self.elapsed(at.frame, event)?);
        let (active, is_first, (timer, horizon)) =
            (self.active(at, place)?, self.first(at, place)?, self.timer(at.frame, event)?);
        let terms = &mut self.model.terms;
        let [zero, one, never] = [0.0, 1.0, f64::INFINITY].map(|number| terms.float(number));
        let [starts, occurs] = [is_first, is_due].map(|condition| terms.and(active, condition));
        let (resumes, pauses) = (terms.unless(active, timer.runs), terms.unless(timer.runs, active));
        let same_length = terms.binary(Binary::Equal, length, timer.length);
        let (rebases, reads_length) = (terms.unless(occurs, same_length), terms.or(starts, occurs));
        let idle = terms.binary(Binary::FloatSubtract, Terms::TIME, timer.paused);
        let shifted = terms.binary(Binary::FloatAdd, timer.origin, idle);
        let start = delay.map_or(Terms::TIME, |delay| terms.binary(Binary::FloatAdd, Terms::TIME, delay));
        let more = terms.binary(Binary::FloatAdd, timer.count, one);
        let mut first_of = |cases: &[(TermId, TermId)], otherwise| {
            cases.iter().rfold(otherwise, |otherwise, &(case, value)| terms.select(case, value, otherwise))
        };
        let next = [
            first_of(&[(starts, start), (resumes, shifted), (rebases, horizon)], timer.origin),
            first_of(
                &[(starts, if delay.is_some() { zero } else { one }), (rebases, one), (occurs, more)],
                timer.count,
            ),
            first_of(&[(reads_length, length)], timer.length),
            active,
            first_of(&[(pauses, Terms::TIME)], timer.paused),
        ];
        self.model.horizons.push(terms.select(timer.runs, horizon, never));
        self.model.events.push(Event { instance: self.frames[at.frame].path.clone(), span, occurs });

        let (is_positive, is_finite) =
            (terms.binary(Binary::FloatGreater, length, zero), terms.binary(Binary::FloatLess, length, never));
        let is_ahead = delay.map_or(Terms::TRUE, |delay| terms.binary(Binary::FloatGreaterEqual, delay, zero));
        let checks = [
            (reads_length, terms.and(is_positive, is_finite), "this period is not a positive number"),
            (starts, is_ahead, "the first occurrence of this period is in the past"),
        ];
        for (when, is_right, message) in checks {
            let holds = terms.unless(when, is_right);
            self.model.faults.extend((holds != Terms::FALSE).then_some(Fault { holds, span, message }));
        }
        Ok(next.into())
    }
}

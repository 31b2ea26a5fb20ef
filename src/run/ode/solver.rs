//! Integrates from one event towards the next, with the methods of the `ivp` crate.
//!
//! It starts with DOP853, an explicit method of order 8 whose cost is linear in the model. When that
//! finds its steps bounded by stability rather than by accuracy, the model is stiff, and Radau IIA
//! takes over, unless its dense linear algebra would cost more than the small steps that remain.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use ivp::dense::StepInterpolant;
use ivp::ivp::FirstOrderSystem;
use ivp::matrix::{Matrix, MatrixStorage};
use ivp::methods::{DOP853, RADAU, Tolerance};
use ivp::solout::{ControlFlag, SolOut};
use ivp::status::Status;

use super::scan::window;
use super::system::System;
use super::{Settings, number};
use crate::kernel::hybrid::{PILE_UP, Terms};
use crate::run::Stop;

/// DOP853 tests for stiffness once in so many steps.
const STIFFNESS_TEST: usize = 10;
/// The calls of the derivatives in a step of DOP853, and the operations that it spends on each state for each.
const STAGES: f64 = 15.0;
const OPERATIONS_FOR_A_STAGE: f64 = 4.0;
/// Radau takes about so many steps for a transient. It pays only if the explicit method would spend more than they cost.
const STEPS_FOR_A_TRANSIENT: f64 = 100.0;
/// Radau loosens its tolerance, since it estimates its error with a method of a lower order. Its dense output is of
/// that lower order too. This gives most of the difference back, and spares most of the steps that `dense_error` would refuse.
const IMPLICIT_MARGIN: f64 = 0.01;
/// How many tolerances the dense output of a step may be off by. Unlike the error of a step, that does not add up.
const DENSE_SLACK: f64 = 10.0;
/// A bound on Radau's steps is raised once it is this many times lower than need be.
const SPARE: f64 = 3.0;

/// One accepted step, with its dense output.
pub struct Step<'a> {
    pub start: f64,
    pub end: f64,
    /// `None` for a model with no state.
    interpolant: Option<&'a StepInterpolant<'a>>,
    buffer: &'a mut [f64],
}

impl Step<'_> {
    /// Gives the system its state at `time`.
    pub fn load(&mut self, system: &mut System, time: f64) {
        self.interpolant.into_iter().for_each(|interpolant| interpolant.interpolate(time, self.buffer));
        system.load(self.buffer);
        system.set(Terms::TIME, time);
    }

    pub fn crossings(&mut self, system: &mut System, time: f64, into: &mut [f64]) {
        self.load(system, time);
        system.crossings(into);
    }
}

/// Breaks once it has left the system where the flow ends, which it does by the step that reaches the horizon.
pub type Visitor<'a> = dyn FnMut(&mut System, &mut Step) -> Result<ControlFlow<()>, Stop> + 'a;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Explicit,
    /// With the step at which the explicit method was stable.
    Implicit(f64),
}

#[derive(Clone, Copy)]
pub struct Solver {
    rtol: f64,
    atol: f64,
    until: f64,
    method: Method,
    /// The size to try first. An event seldom changes the model's pace.
    step: Option<f64>,
    /// The longest implicit step that the dense output allows.
    bound: f64,
    /// The operations in a step of each method.
    explicit_cost: f64,
    implicit_cost: f64,
}

/// The system as `ivp` calls it.
struct Equations<'a, 'm> {
    system: RefCell<&'a mut System<'m>>,
    /// The first derivative that was not finite, since the last accepted step.
    undefined: Cell<Option<usize>>,
    smallest_state: f64,
}

impl FirstOrderSystem for Equations<'_, '_> {
    fn derivative(&self, _: f64, state: &[f64], into: &mut [f64]) {
        let mut system = self.system.borrow_mut();
        system.load(state);
        system.derivatives(into);
        self.undefined.set(self.undefined.get().or_else(|| into.iter().position(|it| !it.is_finite())));
    }

    /// By forward differences. Those of `ivp` take no state to be smaller than 1.
    fn jac(&self, time: f64, state: &[f64], jacobian: &mut Matrix) {
        let (mut moved, mut here, mut there) = (state.to_vec(), state.to_vec(), state.to_vec());
        self.derivative(time, state, &mut here);
        for (column, &value) in state.iter().enumerate() {
            moved[column] += f64::EPSILON.sqrt() * value.abs().max(self.smallest_state);
            self.derivative(time, &moved, &mut there);
            (0..state.len())
                .for_each(|row| jacobian[(row, column)] = (there[row] - here[row]) / (moved[column] - value));
            moved[column] = value;
        }
    }
}

/// Why a method was interrupted.
enum Interruption {
    Ended(Result<(), Stop>),
    /// It accepted a step of this length whose values are not finite.
    Refused(f64),
    /// Its steps must have this bound from now on.
    Bounded(f64),
}

/// Follows the accepted steps of one flow.
struct Progress<'a, 'e, 'm, 'v> {
    equations: &'a Equations<'e, 'm>,
    visit: &'a mut Visitor<'v>,
    /// As it was when the present method began.
    solver: Solver,
    horizon: f64,
    /// The last point that was reached, and the one `latest` before it.
    time: f64,
    state: Vec<f64>,
    earlier: Vec<f64>,
    latest: f64,
    steps: usize,
    buffer: Vec<f64>,
    interruption: Option<Interruption>,
}

impl Progress<'_, '_, '_, '_> {
    /// The error of Radau's dense output, where 1 is what is allowed.
    ///
    /// A very stiff state such as `x' = -1e9 (x - cos t)` is exact at the end of a step of any length, so the
    /// method takes steps over which its cubic is far from the curve, and events would be found there. The error of a
    /// cubic through four points is a multiple of the product of the distances to them. The start of the step
    /// before is a fifth point, which gives that multiple.
    fn dense_error(&mut self, dense: &StepInterpolant, length: f64) -> f64 {
        const NODES: [f64; 4] = [0.0, 0.155, 0.645, 1.0];
        const GREATEST_PRODUCT_WITHIN: f64 = 0.0182;
        if self.solver.method == Method::Explicit || self.steps == 0 {
            return 0.0;
        }
        dense.interpolate(self.time - self.latest, &mut self.buffer);
        let product: f64 = NODES.iter().map(|node| node + self.latest / length).product();
        let tolerance = |value: f64| DENSE_SLACK * (self.solver.atol + self.solver.rtol * value.abs());
        let misses =
            self.buffer.iter().zip(&self.earlier).map(|(guess, &value)| (guess - value).abs() / tolerance(value));
        misses.fold(0.0, f64::max) * GREATEST_PRODUCT_WITHIN / product
    }

    fn step(&mut self, start: f64, end: f64, state: &[f64], dense: &StepInterpolant) -> Option<Interruption> {
        let length = end - start;
        dense.interpolate(start + length / 2.0, &mut self.buffer);
        // Radau may shorten a step whose iteration converges slowly, and then accept it for its first length.
        let is_consistent = (dense.step_params().1 - length).abs() <= window(end);
        if !is_consistent || !state.iter().chain(&self.buffer).all(|value| value.is_finite()) {
            return Some(Interruption::Refused(length));
        }
        let allowed = length / self.dense_error(dense, length).sqrt().sqrt();
        if allowed < length && allowed > SPARE * window(end) {
            return Some(Interruption::Bounded(allowed / SPARE.sqrt()));
        }
        self.equations.undefined.set(None);
        let end = if self.horizon - end <= window(self.horizon) { self.horizon } else { end };
        (self.time, self.steps, self.latest) = (end, self.steps + 1, length);
        std::mem::swap(&mut self.state, &mut self.earlier);
        self.state.copy_from_slice(state);
        let mut step = Step { start, end, interpolant: Some(dense), buffer: &mut self.buffer };
        match (self.visit)(&mut self.equations.system.borrow_mut(), &mut step) {
            Ok(ControlFlow::Continue(())) if allowed.is_finite() && allowed > SPARE * self.solver.bound => {
                Some(Interruption::Bounded(allowed / SPARE.sqrt()))
            }
            Ok(ControlFlow::Continue(())) => None,
            ended => Some(Interruption::Ended(ended.map(drop))),
        }
    }

    /// Ends the flow if an event lies just past the point at which the derivatives stop being defined.
    ///
    /// No method can step over the end of `der h = -. sqrt(h) until up(-. h)`, and only creeps up to it.
    /// The last stretch is too short to matter, and is taken along the tangent.
    fn overshoot(&mut self) -> Option<Result<(), Stop>> {
        fn along_tangent(time: f64, into: &mut [f64], line: &[f64], start: f64, _: f64) {
            let (state, rates) = line.split_at(into.len());
            (0..into.len()).for_each(|rank| into[rank] = state[rank] + (time - start) * rates[rank]);
        }
        self.equations.undefined.get()?;
        self.equations.derivative(self.time, &self.state, &mut self.buffer);
        let (line, end) = ([&self.state[..], &self.buffer].concat(), self.horizon.min(self.time * (1.0 + PILE_UP)));
        if end <= self.time || !line.iter().all(|value| value.is_finite()) {
            return None;
        }
        let tangent = StepInterpolant::new(&line, self.time, end - self.time, along_tangent);
        let mut step = Step { start: self.time, end, interpolant: Some(&tangent), buffer: &mut self.buffer };
        match (self.visit)(&mut self.equations.system.borrow_mut(), &mut step) {
            Ok(ControlFlow::Continue(())) => None,
            ended => Some(ended.map(drop)),
        }
    }
}

impl SolOut for Progress<'_, '_, '_, '_> {
    fn solout(&mut self, start: f64, end: &mut f64, state: &mut [f64], dense: Option<&StepInterpolant>) -> ControlFlag {
        self.interruption = dense.and_then(|dense| self.step(start, *end, state, dense));
        if self.interruption.is_some() { ControlFlag::Interrupt } else { ControlFlag::Continue }
    }
}

impl Solver {
    pub fn new(system: &System, settings: &Settings) -> Solver {
        let states = system.model.states.len() as f64;
        let explicit_cost = STAGES * (system.cost() + OPERATIONS_FOR_A_STAGE * states);
        // A Jacobian, and the factorisation of a real and a complex matrix.
        let implicit_cost = explicit_cost + states * system.cost() + states.powi(3) / 2.0;
        let Settings { rtol, atol, until, .. } = *settings;
        Solver {
            rtol,
            atol,
            until,
            method: Method::Explicit,
            step: None,
            bound: f64::INFINITY,
            explicit_cost,
            implicit_cost,
        }
    }

    pub fn integrate(&mut self, system: &mut System, horizon: f64, visit: &mut Visitor) -> Result<(), Stop> {
        let (start, state) = (system.time(), system.state());
        if state.is_empty() {
            return visit(system, &mut Step { start, end: horizon, interpolant: None, buffer: &mut [] }).map(drop);
        }
        let equations = Equations {
            system: RefCell::new(system),
            undefined: Cell::new(None),
            smallest_state: self.atol / self.rtol,
        };
        let (earlier, buffer) = (state.clone(), state.clone());
        let mut progress = Progress {
            equations: &equations,
            visit,
            solver: *self,
            horizon,
            time: start,
            state,
            earlier,
            latest: 0.0,
            steps: 0,
            buffer,
            interruption: None,
        };
        // Where each method last gave up. When both do at one time, nothing goes on from there.
        let mut failures = [None; 2];
        loop {
            let (from, steps) = (progress.time, progress.steps);
            progress.solver = *self;
            let status = self.attempt(&mut progress);
            self.step = Some(progress.latest).filter(|&step| step > 0.0);
            match progress.interruption.take() {
                Some(Interruption::Ended(outcome)) => {
                    self.prepare_next_flow(progress.time - from, progress.steps - steps);
                    return outcome;
                }
                Some(Interruption::Bounded(bound)) => self.bound = bound,
                Some(Interruption::Refused(length)) if length > window(progress.time).max(f64::MIN_POSITIVE) => {
                    self.step = Some(length / 4.0);
                }
                None if status == Some(Status::ProbablyStiff) => {
                    let explicit_steps = (self.until - progress.time) / progress.latest;
                    if explicit_steps * self.explicit_cost > STEPS_FOR_A_TRANSIENT * self.implicit_cost {
                        (self.method, self.bound) = (Method::Implicit(progress.latest), f64::INFINITY);
                    }
                }
                _ => {
                    let is_explicit = self.method == Method::Explicit;
                    failures[usize::from(is_explicit)] = Some(progress.time);
                    let is_here = |at: &Option<f64>| at.is_some_and(|at| progress.time - at <= PILE_UP * progress.time);
                    if failures.iter().all(is_here) || is_explicit && equations.undefined.get().is_some() {
                        return progress.overshoot().unwrap_or_else(|| Err(self.failure(&progress)));
                    }
                    (self.method, self.step) =
                        (if is_explicit { Method::Implicit(0.0) } else { Method::Explicit }, None);
                }
            }
        }
    }

    /// Runs the present method until the flow ends or the method stops. `None` if it refuses its settings.
    fn attempt(&self, progress: &mut Progress) -> Option<Status> {
        let (equations, time, horizon, state) =
            (progress.equations, progress.time, progress.horizon, progress.state.clone());
        let (first_step, max_steps) = (self.step.map(|step| step.max(window(time)).min(horizon - time)), usize::MAX);
        let result = if self.method == Method::Explicit {
            let method = DOP853 { first_step, max_steps, stiff_test: STIFFNESS_TEST, ..DOP853::default() };
            method.solve(equations, time, &state, horizon, self.rtol.into(), self.atol.into(), Some(progress))
        } else {
            // It adjusts each component's tolerance in place, and so would adjust a shared one many times.
            let margin = IMPLICIT_MARGIN.max(super::TIGHTEST_RTOL / self.rtol);
            let [rtol, atol] =
                [self.rtol, self.atol].map(|tolerance| Tolerance::Vector(vec![tolerance * margin; state.len()]));
            let max_step = Some(self.bound.min(horizon - time));
            let method =
                RADAU { first_step, max_step, max_steps, mass_storage: MatrixStorage::Identity, ..RADAU::default() };
            method.solve(equations, time, &state, horizon, rtol, atol, Some(progress))
        };
        result.ok().map(|result| result.status)
    }

    /// An event may have ended the stiffness, so the implicit method is kept only while its steps are worth their cost.
    /// It starts with a short one, since an event may also have begun a transient.
    fn prepare_next_flow(&mut self, length: f64, steps: usize) {
        let mean = length / steps as f64;
        // A lone step was as long as the horizon allowed, and the next may be longer.
        self.step = Some(if steps == 1 { 2.0 * mean } else { mean });
        match self.method {
            Method::Implicit(stable) if stable > 0.0 && mean * self.explicit_cost > stable * self.implicit_cost => {
                self.step = Some(stable);
            }
            _ => self.method = Method::Explicit,
        }
    }

    /// Blames the derivative that was not finite, or else the state that moves fastest for its tolerance.
    fn failure(&self, progress: &Progress) -> Stop {
        let undefined = progress.equations.undefined.get();
        let mut rates = progress.state.clone();
        progress.equations.derivative(progress.time, &progress.state, &mut rates);
        let pace = |rank: usize| rates[rank].abs() / (self.atol + self.rtol * progress.state[rank].abs());
        let rank = undefined.or((0..rates.len()).max_by(|&a, &b| pace(a).total_cmp(&pace(b)))).unwrap_or(0);
        let mut system = progress.equations.system.borrow_mut();
        system.set(Terms::TIME, progress.time);
        let state = system.model.states[rank];
        let (name, value) = (&system.model.memories[state.memory].name, number(progress.state[rank]));
        let (label, fix) = match undefined {
            Some(_) => (
                format!("its derivative is infinite or not a number just after, when it is {value}"),
                "end this mode with an event before then, or keep the argument of `sqrt`, `log` or `/.` in range with `max_float`",
            ),
            None => (
                format!("it is {value}, and changes by {} a second", number(rates[rank])),
                "the solution blows up: check the equation, or end this mode with an event",
            ),
        };
        Stop::Fault(
            system.fault("not-finite", &format!("`{name}` is no longer finite")).at(state.span, label).help(fix),
        )
    }
}

//! Integrates from one event towards the next, with the methods of the `ivp` crate.
//!
//! It starts with DOP853, an explicit method of order 8 whose cost is linear in the model. When that
//! finds its steps bounded by stability rather than by accuracy, the model is stiff, and Radau IIA
//! takes over, unless its dense linear algebra would cost more than the small steps that remain. At a tight
//! tolerance that test misses stiffness, so Radau is also tried after many explicit steps. It is kept while it pays.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use ivp::dense::StepInterpolant;
use ivp::ivp::FirstOrderSystem;
use ivp::matrix::MatrixStorage;
use ivp::methods::{DOP853, RADAU, Tolerance};
use ivp::solout::{ControlFlag, SolOut};
use ivp::status::Status;

use super::adapter::{Equations, Step, Visitor};
use super::scan::window;
use super::system::System;
use super::{Settings, number};
use crate::kernel::hybrid::{PILE_UP, Terms};
use crate::run::Stop;

/// DOP853 tests for stiffness once in so many steps, until Radau has been tried in vain.
const STIFFNESS_TEST: usize = 10;
/// With no sign of stiffness, Radau is tried once the explicit steps have cost this many times what the trial will.
const SPENT_FOR_A_TRIAL: usize = 10;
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

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Explicit,
    /// With the step that the explicit method took.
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
    stiffness_test: usize,
    /// The operations in a step of each method.
    explicit_cost: f64,
    implicit_cost: f64,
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
            stiffness_test: STIFFNESS_TEST,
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
                None if matches!(status, Some(Status::ProbablyStiff | Status::NeedLargerNMax))
                    && progress.steps > steps =>
                {
                    self.reconsider(
                        progress.time,
                        (progress.time - from) / (progress.steps - steps) as f64,
                        progress.latest,
                    );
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
        let first_step = self.step.map(|step| step.max(window(time)).min(horizon - time));
        let result = if self.method == Method::Explicit {
            let max_steps = SPENT_FOR_A_TRIAL.saturating_mul(self.trial().max(self.stiffness_test));
            let method = DOP853 { first_step, max_steps, stiff_test: self.stiffness_test, ..DOP853::default() };
            method.solve(equations, time, &state, horizon, self.rtol.into(), self.atol.into(), Some(progress))
        } else {
            // It adjusts each component's tolerance in place, and so would adjust a shared one many times.
            let margin = IMPLICIT_MARGIN.max(super::TIGHTEST_RTOL / self.rtol);
            let [rtol, atol] =
                [self.rtol, self.atol].map(|tolerance| Tolerance::Vector(vec![tolerance * margin; state.len()]));
            let (max_step, max_steps) = (Some(self.bound.min(horizon - time)), STEPS_FOR_A_TRANSIENT as usize);
            let method =
                RADAU { first_step, max_step, max_steps, mass_storage: MatrixStorage::Identity, ..RADAU::default() };
            method.solve(equations, time, &state, horizon, rtol, atol, Some(progress))
        };
        result.ok().map(|result| result.status)
    }

    /// How many explicit steps cost as much as a transient of the implicit method.
    fn trial(&self) -> usize {
        (STEPS_FOR_A_TRANSIENT * self.implicit_cost / self.explicit_cost) as usize
    }

    /// Whether implicit steps of one length are cheaper than explicit ones of the other.
    fn pays(&self, implicit: f64, explicit: f64) -> bool {
        explicit > 0.0 && implicit * self.explicit_cost > explicit * self.implicit_cost
    }

    /// Chooses the method anew, given the mean and the latest length of the present one's steps.
    fn reconsider(&mut self, time: f64, mean: f64, latest: f64) {
        match self.method {
            Method::Explicit if (self.until - time) / mean > self.trial() as f64 => {
                (self.method, self.bound) = (Method::Implicit(latest), f64::INFINITY);
            }
            Method::Explicit => {}
            Method::Implicit(explicit) if self.pays(mean, explicit) => self.stiffness_test = STIFFNESS_TEST,
            Method::Implicit(_) => {
                (self.method, self.stiffness_test) =
                    (Method::Explicit, self.trial().max(self.stiffness_test.saturating_mul(2)));
            }
        }
    }

    /// An event may have ended the stiffness, so the implicit method is kept only while its steps are worth their cost.
    /// It starts with a short one, since an event may also have begun a transient.
    fn prepare_next_flow(&mut self, length: f64, steps: usize) {
        let mean = length / steps as f64;
        // A lone step was as long as the horizon allowed, and the next may be longer.
        self.step = Some(if steps == 1 { 2.0 * mean } else { mean });
        match self.method {
            Method::Implicit(stable) if self.pays(mean, stable) => {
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

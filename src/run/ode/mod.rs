//! Runs a hybrid node: micro-steps at events, and an ODE solver from each event to the next.
//!
//! `system.rs` computes the model's terms, `solver.rs` integrates, and `scan.rs` looks for crossings
//! along each of the solver's steps. This file is the loop around them.

mod adapter;
mod breach;
mod inputs;
mod record;
mod scan;
mod solver;
mod system;
mod tape;
mod write;

use std::io::Write;
use std::ops::ControlFlow;

pub use breach::Breaches;
pub use inputs::Inputs;
pub use record::{Recorder, Role, Track};
pub use system::System;
pub use write::{Table, number};

use self::adapter::Step;
use self::scan::{Scanner, window};
use self::solver::Solver;
use super::{Reaction, Stop};
use crate::base::Diagnostic;
use crate::kernel::hybrid::{EventId, InstanceId, PILE_UP};

/// Tight enough that the printed digits of a smooth model can be trusted for a long while.
pub const DEFAULT_RTOL: f64 = 1e-8;
/// A state smaller than this is held to an absolute error: the default `atol` is `rtol` times it.
pub const SMALL_STATE: f64 = 1e-3;
/// Below it, rounding errors exceed the tolerance.
pub const TIGHTEST_RTOL: f64 = 1e-14;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub until: f64,
    pub rtol: f64,
    pub atol: f64,
    /// When rows are wanted, besides at events.
    pub rows: Option<Grid>,
    /// When the points of a curve are wanted.
    pub points: Option<Grid>,
}

/// The times `start + k * step`, up to `end`.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub start: f64,
    pub step: f64,
    pub end: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// The start, the end, the end of the events of one time, or a time of [`Settings::rows`].
    Row,
    /// A time of [`Settings::points`].
    Point,
    /// The left limit at an event. It comes only with [`Settings::points`].
    Before,
}

pub trait Observer {
    /// `events` have just occurred, in this order.
    fn moment(&mut self, moment: Moment, system: &mut System, events: &[EventId]) -> Result<(), Stop>;

    /// A discrete node has made a step.
    fn reaction(&mut self, time: f64, instance: InstanceId, reaction: &Reaction);

    /// Where the program prints.
    fn console(&mut self) -> &mut dyn Write;
}

/// A grid, and how many of its times are past.
struct Ticker {
    grid: Grid,
    moment: Moment,
    past: f64,
}

impl Ticker {
    fn next(&self) -> f64 {
        let time = self.grid.start + self.past * self.grid.step;
        if time <= self.grid.end + window(time) { time } else { f64::INFINITY }
    }
}

struct Loop<'a, 'm> {
    system: &'a mut System<'m>,
    observer: &'a mut dyn Observer,
    settings: &'a Settings,
    tickers: Vec<Ticker>,
    scanner: Scanner,
    /// When each event last ended a flow.
    latest: Vec<f64>,
}

/// Runs from time 0. What is seen before a fault has been given to the observer.
pub fn run(
    system: &mut System,
    inputs: &mut Inputs,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<(), Stop> {
    let grids = [(settings.rows, Moment::Row), (settings.points, Moment::Point)];
    let tickers =
        grids.into_iter().filter_map(|(grid, moment)| Some(Ticker { grid: grid?, moment, past: 0.0 })).collect();
    let (scanner, latest) =
        (Scanner::new(system.model, settings.until), vec![f64::NEG_INFINITY; system.model.events.len()]);
    let mut solver = Solver::new(system, settings);
    let mut run = Loop { system, observer, settings, tickers, scanner, latest };
    run.events(inputs, true)?;
    while run.system.time() < settings.until {
        let horizon = run.horizon(inputs)?;
        run.flow(&mut solver, horizon)?;
        if settings.points.is_some() {
            run.observer.moment(Moment::Before, run.system, &[])?;
        }
        run.system.latch();
        run.events(inputs, false)?;
    }
    Ok(())
}

impl Loop<'_, '_> {
    /// When the flow must stop at the latest. Of times that count as one, the one that the user wrote is taken.
    fn horizon(&mut self, inputs: &mut Inputs) -> Result<f64, Stop> {
        let times = [self.settings.until, inputs.next_time(self.settings.until)?, self.system.horizon()];
        let earliest = times.into_iter().fold(f64::INFINITY, f64::min);
        Ok(times.into_iter().find(|&time| time <= earliest + window(earliest)).unwrap_or(earliest))
    }

    /// All that happens at the present time. Rows of inputs that have the same time take effect one after the other.
    fn events(&mut self, inputs: &mut Inputs, is_start: bool) -> Result<(), Stop> {
        let (time, mut events) = (self.system.time(), Vec::new());
        let has_inputs = inputs.apply(self.system)?;
        let causes = self.system.settle(self.observer, &mut events)?;
        while inputs.apply(self.system)? {
            self.system.settle(self.observer, &mut events)?;
        }
        let mut is_row = is_start || has_inputs || !events.is_empty() || time >= self.settings.until;
        for ticker in &mut self.tickers {
            while ticker.next() <= time + window(time) {
                ticker.past += 1.0;
                is_row = true;
            }
        }
        if is_row {
            self.observer.moment(Moment::Row, self.system, &events)?;
        }
        events[..causes].iter().try_for_each(|&event| self.check_spacing(event, time))
    }

    fn check_spacing(&mut self, id: EventId, time: f64) -> Result<(), Stop> {
        let gap = time - std::mem::replace(&mut self.latest[id.index()], time);
        if gap > PILE_UP * self.scanner.scale(time) {
            return Ok(());
        }
        let event = &self.system.model.events[id];
        let error = Diagnostic::error("zeno", format!("events pile up at time {}", number(time)))
            .at(event.span, format!("this occurs again after only {gap:.1e}{}", system::within(&event.instance)))
            .note("time would never get past this point")
            .help(
                "give the model a state for what comes next, such as a ball at rest, or hysteresis between two modes",
            );
        Err(Stop::Fault(error))
    }

    /// Moves the system on to the first crossing, or else to `horizon`.
    fn flow(&mut self, solver: &mut Solver, horizon: f64) -> Result<(), Stop> {
        let Loop { system, observer, tickers, scanner, .. } = self;
        scanner.restart(system);
        solver.integrate(system, horizon, &mut |system, step: &mut Step| {
            let stop = scanner.scan(system, step, horizon);
            let end = stop.map_or(step.end, |stop| stop.time);
            while let Some(ticker) = tickers.iter_mut().min_by(|a, b| a.next().total_cmp(&b.next())) {
                let time = ticker.next();
                if time > end || stop.is_some() && time >= end - window(end) {
                    break;
                }
                ticker.past += 1.0;
                step.load(system, time);
                observer.moment(ticker.moment, system, &[])?;
            }
            let Some(stop) = stop else { return Ok(ControlFlow::Continue(())) };
            scanner.arrive(system, step, stop);
            Ok(ControlFlow::Break(()))
        })
    }
}

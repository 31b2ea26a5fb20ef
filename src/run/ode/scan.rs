//! Finds the first crossing along the solver's steps.
//!
//! A solver sizes its steps for the states alone. With `der t = 1.0` they soon span many turns of
//! `sin(t)`, and one step may hold a whole bounce of a ball, so the signs at their ends say nothing.
//! The scan therefore walks the dense output with a stride of its own. It doubles the stride while
//! each crossing is nearly straight over it, or far from zero for its curvature, and halves it
//! otherwise. Between such points a change of sign is a single root, which the Illinois method finds.

use super::adapter::Step;
use super::system::System;
use crate::kernel::hybrid::{Model, SIMULTANEOUS, Terms};

/// A stride is cut no finer than this part of a solver's step, so that a crossing that is only rounding noise costs little.
const FINEST: f64 = 1.0 / 1024.0;
/// An event may have changed the crossings, so the stride starts again from this part of what it was.
const AFTER_AN_EVENT: f64 = 1.0 / 64.0;
/// Near time 0, lengths of time are compared with this part of a second, or of a run that is shorter.
const EARLY: f64 = 1e-3;

/// How close two times must be to count as one.
pub fn window(time: f64) -> f64 {
    SIMULTANEOUS * time
}

/// Where a flow ends.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub time: f64,
    /// The states are taken here, which is later by less than the window if that makes more crossings occur.
    probe: f64,
}

pub struct Scanner {
    early: f64,
    /// Where the flow began, and how far it has been scanned.
    start: f64,
    time: f64,
    stride: f64,
    /// The crossings at `time`.
    values: Vec<f64>,
    middle: Vec<f64>,
    end: Vec<f64>,
}

fn crosses(before: f64, after: f64) -> bool {
    before < 0.0 && after >= 0.0
}

fn any_crosses(before: &[f64], after: &[f64]) -> bool {
    before.iter().zip(after).any(|(&before, &after)| crosses(before, after))
}

/// Whether the parabola through three equally spaced values is monotonic, or stays clear of zero, with a margin of two.
fn is_resolved(first: f64, middle: f64, last: f64) -> bool {
    let bend = (first - 2.0 * middle + last).abs();
    let clearance =
        if first * middle > 0.0 && middle * last > 0.0 { first.abs().min(middle.abs()).min(last.abs()) } else { 0.0 };
    !bend.is_finite() || 4.0 * bend <= (last - first).abs() || 2.0 * bend <= clearance
}

impl Scanner {
    pub fn new(model: &Model, until: f64) -> Scanner {
        let (early, values) = (EARLY * until.min(1.0), vec![0.0; model.crossings.len()]);
        Scanner { early, start: 0.0, time: 0.0, stride: early, middle: values.clone(), end: values.clone(), values }
    }

    /// What a length of time is long or short against.
    pub fn scale(&self, time: f64) -> f64 {
        time.max(self.early)
    }

    pub fn restart(&mut self, system: &mut System) {
        (self.start, self.time) = (system.time(), system.time());
        self.stride *= AFTER_AN_EVENT;
        system.crossings(&mut self.values);
    }

    /// Where the flow ends, if it does within this step.
    pub fn scan(&mut self, system: &mut System, step: &mut Step, horizon: f64) -> Option<Arrival> {
        while self.time < step.end && !self.values.is_empty() {
            let shortest =
                window(self.scale(self.time)).max(FINEST * (step.end - step.start).min(self.time - self.start));
            self.stride = self.stride.max(shortest);
            let (from, to) = (self.time, step.end.min(self.time + self.stride));
            let halfway = from + (to - from) / 2.0;
            step.crossings(system, halfway, &mut self.middle);
            step.crossings(system, to, &mut self.end);
            if self.stride > shortest
                && !(0..self.values.len()).all(|it| is_resolved(self.values[it], self.middle[it], self.end[it]))
            {
                self.stride = (to - from) / 2.0;
                continue;
            }
            self.stride = self.stride.max(2.0 * (to - from));
            for time in [halfway, to] {
                if any_crosses(&self.values, &self.middle) {
                    let root = self.root(system, step, time);
                    let probe = self.gather(system, step, root, horizon);
                    return Some(Arrival {
                        time: if horizon - probe <= window(horizon) { horizon } else { probe },
                        probe,
                    });
                }
                std::mem::swap(&mut self.values, &mut self.middle);
                std::mem::swap(&mut self.middle, &mut self.end);
                self.time = time;
            }
        }
        (step.end >= horizon).then(|| Arrival { time: horizon, probe: self.gather(system, step, horizon, horizon) })
    }

    /// The earliest time, to a rounding, by which a crossing has occurred. One has by `late`, where they are `middle`.
    fn root(&mut self, system: &mut System, step: &mut Step, mut late: f64) -> f64 {
        let crossing = (0..self.values.len()).filter(|&it| crosses(self.values[it], self.middle[it]));
        let rises: Vec<(usize, f64)> =
            crossing.map(|it| (it, (self.middle[it] - self.values[it]).min(f64::MAX))).collect();
        let foremost = |values: &[f64]| rises.iter().map(|&(it, rise)| values[it] / rise).fold(f64::MIN, f64::max);
        let (mut early, mut below, mut above) = (self.time, foremost(&self.values), foremost(&self.middle));
        let (rounding, mut last_side, mut width) = (f64::EPSILON * late, None, f64::INFINITY);
        for round in 0.. {
            if late - early <= 2.0 * rounding {
                break;
            }
            // Three rounds that do not halve the interval are followed by a bisection.
            let stalls = round % 3 == 0 && 2.0 * (late - early) > std::mem::replace(&mut width, late - early);
            let secant = below / (below - above);
            let guess = early + (late - early) * if stalls || !secant.is_finite() { 0.5 } else { secant };
            let time = guess.max(early + rounding).min(late - rounding);
            step.crossings(system, time, &mut self.end);
            let (value, is_late) = (foremost(&self.end), rises.iter().any(|&(it, _)| self.end[it] >= 0.0));
            let damping = if last_side.replace(is_late) == Some(is_late) { 0.5 } else { 1.0 };
            if is_late {
                (late, above, below) = (time, value, below * damping);
            } else {
                (early, below, above) = (time, value, above * damping);
            }
        }
        late
    }

    /// The first time from `root` on by which all the crossings of its window have occurred, so that those that
    /// rounding has set apart are simultaneous. They are taken past zero rather than on it, where they can be:
    /// a model that turns back there then crosses again, and is seen to chatter.
    fn gather(&mut self, system: &mut System, step: &mut Step, root: f64, horizon: f64) -> f64 {
        if self.values.is_empty() {
            return root;
        }
        let limit = root + window(root);
        let mut progress = |time| {
            step.crossings(system, time, &mut self.end);
            let after = self.values.iter().zip(&self.end).filter(|(before, _)| **before < 0.0).map(|(_, &after)| after);
            after.map(|after| usize::from(after >= 0.0) + usize::from(after > 0.0 && limit < horizon)).sum::<usize>()
        };
        let (wanted, mut time, mut offset) = (progress(limit), root, f64::EPSILON * root);
        while time < limit && progress(time) < wanted {
            time = limit.min(root + offset);
            offset *= 2.0;
        }
        time
    }

    /// Leaves the system at the end of the flow, ready for the latch.
    pub fn arrive(&mut self, system: &mut System, step: &mut Step, arrival: Arrival) {
        step.load(system, arrival.probe);
        system.set(Terms::TIME, arrival.time);
        for (crossing, &value) in system.model.crossings.iter().zip(&self.values) {
            system.set(system.model.memories[crossing.previous].term, value);
        }
        self.stride = self.stride.min(arrival.time - self.start);
    }
}

//! Between a system and the `ivp` crate: the equations that a method calls, and the steps that it gives back.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use ivp::dense::StepInterpolant;
use ivp::ivp::FirstOrderSystem;
use ivp::matrix::Matrix;

use super::system::System;
use crate::kernel::hybrid::Terms;
use crate::run::Stop;

/// One accepted step, with its dense output.
pub struct Step<'a> {
    pub start: f64,
    pub end: f64,
    /// `None` for a model with no state.
    pub interpolant: Option<&'a StepInterpolant<'a>>,
    pub buffer: &'a mut [f64],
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

/// The system as `ivp` calls it.
pub struct Equations<'a, 'm> {
    pub system: RefCell<&'a mut System<'m>>,
    /// The first derivative that was not finite, since the last accepted step.
    pub undefined: Cell<Option<usize>>,
    /// Below it a state is held to the absolute tolerance.
    pub smallest_state: f64,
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

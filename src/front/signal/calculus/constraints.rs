//! Sorts the equations that are left over: those that the program proves, and those that constrain it.
//!
//! A constraint is proved if no run breaks it before breaking another. That is decided backwards over
//! the Boolean delays, with every other atom free at each instant, so a proof holds for any numbers.

use rustc_hash::FxHashMap;

use super::atoms::Atom;
use super::bdd::{Bdd, Bounded, Diagrams, Substitution};
use super::{STEPS_FOR_A_QUESTION, STEPS_FOR_QUESTIONS, Solution};
use crate::base::Value;
use crate::front::signal::system::{Definition, System};

impl Solution {
    /// Marks the constraints that the others imply, and sets `allowed`.
    pub(super) fn prove_constraints(&mut self, system: &System) {
        let mut allowance = STEPS_FOR_QUESTIONS;
        let mut without = |diagrams: &mut Diagrams, allowed: Bdd, broken: Bdd| {
            diagrams.attempt(&mut allowance, STEPS_FOR_A_QUESTION, |it| it.minus(allowed, broken)).unwrap_or(allowed)
        };
        let mut earlier = vec![Bdd::TRUE];
        for constraint in &self.constraints {
            earlier.push(without(&mut self.diagrams, earlier[earlier.len() - 1], constraint.broken));
        }
        self.allowed = earlier[earlier.len() - 1];
        // Of two that say the same, the later in the text is the one that is proved.
        let (mut later, mut proofs) = (Bdd::TRUE, STEPS_FOR_QUESTIONS);
        for rank in (0..self.constraints.len()).rev() {
            let broken = self.constraints[rank].broken;
            let alone = self.diagrams.attempt(&mut proofs, STEPS_FOR_A_QUESTION, |it| {
                it.and(broken, later).and_then(|broken| it.and(broken, earlier[rank]))
            });
            self.constraints[rank].is_proved = alone.is_some_and(|alone| self.never_occurs(alone, system, &mut proofs));
            if !self.constraints[rank].is_proved {
                later = without(&mut self.diagrams, later, broken);
            }
        }
    }

    /// Whether no run that keeps the constraints comes to one of these instants. False if that is too hard to say.
    pub(super) fn never_occurs(&mut self, instants: Bdd, system: &System, allowance: &mut usize) -> bool {
        let Solution { diagrams, atoms, allowed, next_states, .. } = self;
        let is_free = |var| !matches!(atoms[var], Atom::State(_));
        let initially = |var| {
            let definition = &system.signals[Atom::signal(atoms[var])].definition;
            matches!(definition, Definition::Delay { first: Value::Bool(true), .. })
        };
        let search = |diagrams: &mut Diagrams| -> Bounded<bool> {
            let mut done = FxHashMap::default();
            let mut doomed = diagrams.exists(instants, &is_free, &mut done)?;
            while !diagrams.holds(doomed, initially) {
                let mut step = Substitution::default();
                for var in diagrams.support([doomed]) {
                    let ([ticks, stored], kept) = (next_states[&var], diagrams.variable(var));
                    step.map.insert(var, diagrams.choose(ticks, stored, kept)?);
                }
                let leads = diagrams.substitute(doomed, &mut step)?;
                let leads = diagrams.and(leads, *allowed)?;
                let before = diagrams.exists(leads, &is_free, &mut done)?;
                let more = diagrams.or(doomed, before)?;
                if std::mem::replace(&mut doomed, more) == more {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        instants == Bdd::FALSE || diagrams.attempt(allowance, STEPS_FOR_A_QUESTION, search) == Some(true)
    }
}

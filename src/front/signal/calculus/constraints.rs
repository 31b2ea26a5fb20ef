//! Sorts the equations that are left over: those that the program proves, and those that constrain it.
//!
//! A constraint is proved if no run breaks it before breaking another. That is decided backwards over
//! the Boolean delays, with every other atom free at each instant, so a proof holds for any numbers.

use rustc_hash::FxHashMap;

use super::atoms::Atom;
use super::bdd::{Bdd, Bounded, Diagrams, Substitution};
use super::{STEPS_FOR_A_QUESTION, Solution};
use crate::base::{Span, Value};
use crate::front::signal::system::{Cause, CauseKind, Definition, Link, System};

/// The steps for the conjunction of the constraints, which only sharpens answers, and for each one in it.
const STEPS_FOR_ALLOWED: [usize; 2] = [40_000, 2_000];
/// The steps for all proofs. Most constraints are assumptions, on which they are wasted.
const STEPS_FOR_PROOFS: usize = 200_000;

impl Solution {
    pub(super) fn conjoin_constraints(&mut self) {
        let [mut allowance, most] = STEPS_FOR_ALLOWED;
        for constraint in &self.constraints {
            let narrower = self.diagrams.attempt(&mut allowance, most, |it| it.and(self.allowed, constraint.holds));
            self.allowed = narrower.unwrap_or(self.allowed);
        }
    }

    /// Marks the constraints that the others imply. Of two that say the same, that is the later in the text.
    pub(super) fn prove_constraints(&mut self, system: &System) {
        let mut allowance = STEPS_FOR_PROOFS;
        for rank in (0..self.constraints.len()).rev() {
            let mut share = allowance / (rank + 1);
            allowance -= share;
            // So it is not among those that its proof assumes.
            self.constraints[rank].is_proved = true;
            let instants = self.possible(self.constraints[rank].broken, &mut share);
            self.constraints[rank].is_proved = self.never_occurs(instants, system, &mut share);
            allowance += share;
        }
    }

    /// Contains those of `instants` at which the open constraints hold.
    pub(super) fn possible(&mut self, instants: Bdd, allowance: &mut usize) -> Bdd {
        let open = self.constraints.iter().filter(|it| !it.is_proved).map(|it| it.holds);
        self.diagrams.attempt(allowance, STEPS_FOR_A_QUESTION, |it| it.within(instants, open)).unwrap_or(instants)
    }

    /// Whether the clocks that a stated constraint ties are the same without it.
    pub(super) fn implies(system: &System, stated: Span) -> Bounded<bool> {
        let is_stated = |link: &&Link| link.cause == Cause { kind: CauseKind::Stated, span: stated };
        let (tied, others): (Vec<&Link>, Vec<&Link>) = system.links.iter().partition(is_stated);
        let mut solution = Solution::clocks(system, &others)?;
        // A clock that ticks whenever it can is a choice, and proves nothing.
        if solution.roots.free.iter().any(|&root| solution.varies(root, system))
            || !solution.roots.observable.is_empty()
        {
            return Ok(false);
        }
        let mut allowance = STEPS_FOR_PROOFS;
        for link in tied {
            let [a, b] = link.ends.map(|end| solution.forest[solution.clock_of[end]].set);
            let is_chosen = link.ends.iter().any(|&end| {
                solution.roots.free.iter().any(|&root| solution.classes.of[root] == solution.classes.of[end])
            });
            let differ = solution.diagrams.xor(a, b)?;
            let instants = solution.possible(differ, &mut allowance);
            if is_chosen || !solution.never_occurs(instants, system, &mut allowance) {
                return Ok(false);
            }
        }
        Ok(true)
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

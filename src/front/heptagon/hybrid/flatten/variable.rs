//! The value of a variable, and its left limit.

use super::memory::Cell;
use super::{At, Built, Fact, Flattener, Mode, Scalars};
use crate::base::deeper;
use crate::front::heptagon::hybrid::context::Reading;
use crate::front::heptagon::hybrid::plan::{BODY, ChoiceId, Definition, Entry, PlaceId};
use crate::front::heptagon::typed::{ExprId, VarId};
use crate::kernel::hybrid::Terms;

impl Flattener<'_> {
    /// It means something only while the place that declares the variable is active.
    pub(super) fn variable(&mut self, at: At, variable: VarId) -> Built<Scalars> {
        let home = self.contexts(at.frame).plan.homes[variable];
        self.once(at, Fact::Variable(variable), |this| this.defined_in(at, variable, home))
    }

    pub(super) fn shared(&mut self, at: At, expr: ExprId) -> Built<Scalars> {
        self.once(at, Fact::Shared(expr), |this| this.expr(at, expr))
    }

    fn defined_in(&mut self, at: At, variable: VarId, place: PlaceId) -> Built<Scalars> {
        let (plan, node) = (&self.contexts(at.frame).plan, self.node(at.frame));
        let definition = plan.definition(place, variable);
        if node.hybrid.events.contains(&variable) && (at.mode == Mode::Flow || matches!(definition, Definition::Kept)) {
            return self.zeros(&node.variables[variable].ty);
        }
        match definition {
            Definition::Input(rank) => match self.frames[at.frame].caller {
                Some((frame, site)) => self.argument(At { frame, ..at }, site, rank),
                None => self.input(at, variable),
            },
            Definition::Value(value) => self.expr(at, value),
            Definition::Kept => self.left_limit(at, variable, place),
            Definition::Delay { first, .. } => {
                let held = self.read(at.frame, Cell::Variable(variable))?;
                let (Some(first), is_first) = (first, self.first(at, place)?) else { return Ok(held) };
                self.choose(is_first, |this| this.expr(at, first), held)
            }
            Definition::Arrow { first, rest } => {
                let (is_first, rest) = (self.first(at, place)?, self.expr(at, rest)?);
                self.choose(is_first, |this| this.expr(at, first), rest)
            }
            Definition::Output(call, rank) => self.output(at, call, rank),
            Definition::Up(_) => self.crossed(at.frame, variable),
            Definition::Period { .. } => Ok([self.elapsed(at.frame, variable)?].into()),
            Definition::Choice(choice) => self.merged(at, variable, choice),
            Definition::Within(inner) => deeper(|| self.defined_in(at, variable, inner)),
            Definition::Parameter { automaton, state, rank } => {
                self.parameter(at, automaton, (state, rank), matches!(plan.places[place].entry, Entry::Branch(..)))
            }
        }
    }

    /// An event that is given at time 0 waits for the first instant to be over.
    fn input(&mut self, at: At, input: VarId) -> Built<Scalars> {
        let given = self.read(at.frame, Cell::Variable(input))?;
        if !self.node(at.frame).hybrid.events.contains(&input) {
            return Ok(given);
        }
        let is_first = self.first(at, BODY)?;
        Ok(given.iter().map(|&event| self.terms().unless(event, is_first)).collect())
    }

    /// The value that the branch that is taken gives. Those that cannot be taken in this mode are not built.
    fn merged(&mut self, at: At, variable: VarId, choice: ChoiceId) -> Built<Scalars> {
        let mut value = None;
        for (rank, &branch) in self.contexts(at.frame).plan.choices[choice].branches.iter().enumerate().rev() {
            let taken = self.is_selected(at, choice, rank)?;
            let define = |this: &mut Self| deeper(|| this.defined_in(at, variable, branch));
            value = match value {
                Some(otherwise) => Some(self.choose(taken, define, otherwise)?),
                None if taken == Terms::FALSE => None,
                None => Some(define(self)?),
            };
        }
        value.map_or_else(|| self.zeros(&self.node(at.frame).variables[variable].ty), Ok)
    }

    fn left_limit(&mut self, at: At, variable: VarId, place: PlaceId) -> Built<Scalars> {
        let mut value = self.read(at.frame, Cell::Variable(variable))?;
        for init in self.contexts(at.frame).plan.visible_inits(variable, place).into_iter().rev() {
            let is_first = self.first(at, init.place)?;
            value = self.choose(is_first, |this| this.shared(at, init.value), value)?;
        }
        Ok(value)
    }

    /// While time passes, the left limit of anything but a state is its value.
    pub(super) fn last(&mut self, at: At, variable: VarId, reading: Reading) -> Built<Scalars> {
        match at.mode == Mode::Step || self.contexts(at.frame).last_is_delay(variable, reading) {
            true => self.left_limit(at, variable, reading.place),
            false => self.variable(at, variable),
        }
    }
}

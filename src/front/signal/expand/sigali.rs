//! The module `SIGALI`. A set of states is a Boolean signal, and an objective is recorded for the contract.

use super::expr::Term;
use super::types::Shape;
use super::{Checked, Expander};
use crate::base::{Binary, Span, Unary, Value};
use crate::front::signal::syntax::ast::{ClockOperator, Ident};
use crate::front::signal::system::{Objective, ObjectiveKind, Operator};

#[derive(Clone, Copy)]
pub enum Meaning {
    /// With so many arguments.
    Nothing(usize),
    Controllable,
    Is(bool),
    Combination(Binary),
    /// Of the set, or else of its complement.
    Objective(ObjectiveKind, bool),
}

pub const PROCESSES: [(&str, Meaning); 15] = [
    ("SIGALI", Meaning::Nothing(1)),
    ("Simul", Meaning::Nothing(0)),
    ("Controllable", Meaning::Controllable),
    ("B_True", Meaning::Is(true)),
    ("B_False", Meaning::Is(false)),
    ("Complementary", Meaning::Is(false)),
    ("B_And", Meaning::Combination(Binary::And)),
    ("B_Or", Meaning::Combination(Binary::Or)),
    ("S_Security", Meaning::Objective(ObjectiveKind::Enforce, true)),
    ("S_Invariance", Meaning::Objective(ObjectiveKind::Enforce, true)),
    ("S_Reachable", Meaning::Objective(ObjectiveKind::KeepReachable, true)),
    ("S_Attractivity", Meaning::Objective(ObjectiveKind::Attract, true)),
    ("Always", Meaning::Objective(ObjectiveKind::Always, true)),
    ("Never", Meaning::Objective(ObjectiveKind::Always, false)),
    ("Reachable", Meaning::Objective(ObjectiveKind::Reachable, true)),
];

impl Expander<'_> {
    /// None if the module has no process of this name.
    pub(super) fn sigali(&mut self, callee: &Ident, arguments: &[Term], span: Span) -> Option<Checked<Term>> {
        let &(_, meaning) = PROCESSES.iter().find(|(name, _)| **name == *callee.name)?;
        let inputs = match meaning {
            Meaning::Nothing(inputs) => inputs,
            Meaning::Combination(_) => 2,
            _ => 1,
        };
        Some(self.agree(callee, "takes", inputs, arguments.len(), "input").and_then(|()| {
            match meaning {
                Meaning::Nothing(_) => {}
                Meaning::Is(truth) => return self.set(&arguments[0], truth, span),
                Meaning::Combination(operator) => return self.combination(operator, arguments, span),
                Meaning::Controllable => {
                    let signal = self.settle(arguments[0].clone());
                    self.draft.controllables.push((signal, arguments[0].span));
                }
                Meaning::Objective(kind, truth) => {
                    let set = self.set(&arguments[0], truth, span)?;
                    let condition = self.settle(set);
                    self.draft.system.objectives.push(Objective { kind, condition, span });
                }
            }
            Ok(Term::of(Value::Bool(true), span))
        }))
    }

    fn set(&mut self, condition: &Term, truth: bool, span: Span) -> Checked<Term> {
        let ty = self.type_of(condition);
        self.require(ty, Shape::Bool, condition.span)?;
        let condition = condition.clone();
        if truth { Ok(condition) } else { self.apply(Operator::Unary(Unary::Not), vec![condition], span) }
    }

    /// On the union of their clocks, where a set that is absent is false.
    fn combination(&mut self, operator: Binary, sets: &[Term], span: Span) -> Checked<Term> {
        let [left, right] = [0, 1].map(|rank| self.shared(sets[rank].clone()));
        let either = self.clocks(ClockOperator::Union, left.clone(), right.clone(), span)?;
        let absent = self.apply(Operator::Unary(Unary::Not), vec![either], span)?;
        let absent = self.shared(absent);
        let operands = vec![self.default(left, absent.clone(), span)?, self.default(right, absent, span)?];
        self.apply(Operator::Binary(operator), operands, span)
    }
}

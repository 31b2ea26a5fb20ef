//! The variables of the diagrams: the presence of each root, and the Boolean values that the calculus
//! does not look into. Two tests that compute the same value, as `a > 0` and `0 >= a` do, share one.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::bdd::Var;
use super::classes::{ClassId, Classes};
use crate::base::{Binary, Value, deeper};
use crate::front::signal::system::{Definition, Operator, SignalId, System};

/// A clock does not depend on the value of a signal at the instants at which that is absent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Atom {
    /// This signal is present.
    Root(SignalId),
    /// This Boolean is true.
    Condition(SignalId),
    /// This Boolean delay holds true, which is known before the instant starts.
    State(SignalId),
}

/// Signals with the same key have the same stream.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Constant(Value),
    Apply(Operator, Vec<SignalId>),
    Delay(SignalId, Value),
}

pub struct Atoms<'a> {
    system: &'a System,
    classes: &'a Classes,
    pub all: IndexVec<Var, Atom>,
    representatives: IndexVec<SignalId, Option<SignalId>>,
    keys: FxHashMap<(ClassId, Key), SignalId>,
    vars: FxHashMap<SignalId, Var>,
}

impl<'a> Atoms<'a> {
    pub fn new(system: &'a System, classes: &'a Classes) -> Self {
        let (all, keys, vars) = Default::default();
        Atoms { system, classes, all, representatives: index_vec![None; system.signals.len()], keys, vars }
    }

    /// The variable for the value of a Boolean signal, and whether the signal is its negation.
    pub fn of(&mut self, signal: SignalId) -> (Var, bool) {
        let representative = self.representative(signal);
        let (mut first, mut is_negated) = (representative, false);
        // On integers each comparison is `<` or its negation. A real may be neither less nor more.
        if let Some((operands, negated)) = self.as_less(representative) {
            let key = Key::Apply(Operator::Binary(Binary::Implies), operands);
            first = *self.keys.entry((self.classes.of[signal], key)).or_insert(representative);
            is_negated = self.as_less(first).is_some_and(|(_, other)| other != negated);
        }
        let is_state = matches!(self.system.signals[first].definition, Definition::Delay { .. });
        let atom = if is_state { Atom::State(first) } else { Atom::Condition(first) };
        (*self.vars.entry(first).or_insert_with(|| self.all.push(atom)), is_negated)
    }

    fn as_less(&mut self, signal: SignalId) -> Option<(Vec<SignalId>, bool)> {
        let Definition::Apply(Operator::Binary(operator), operands) = &self.system.signals[signal].definition else {
            return None;
        };
        let (a, b) = (self.representative(operands[0]), self.representative(operands[1]));
        match operator {
            Binary::Less => Some((vec![a, b], false)),
            Binary::GreaterEqual => Some((vec![a, b], true)),
            Binary::Greater => Some((vec![b, a], false)),
            Binary::LessEqual => Some((vec![b, a], true)),
            _ => None,
        }
    }

    fn representative(&mut self, signal: SignalId) -> SignalId {
        if let Some(known) = self.representatives[signal] {
            return known;
        }
        // On a cycle, a signal stands for itself.
        self.representatives[signal] = Some(signal);
        let definition = &self.system.signals[signal].definition;
        let mut operands =
            || deeper(|| definition.operands().into_iter().map(|it| self.representative(it)).collect::<Vec<_>>());
        let key = match definition {
            Definition::Copy(_) => {
                let original = operands()[0];
                return *self.representatives[signal].insert(original);
            }
            Definition::Constant(value) => Key::Constant(value.clone()),
            Definition::Apply(operator, _) => Key::Apply(*operator, operands()),
            Definition::Delay { first, .. } => Key::Delay(operands()[0], first.clone()),
            _ => return signal,
        };
        let first = *self.keys.entry((self.classes.of[signal], key)).or_insert(signal);
        *self.representatives[signal].insert(first)
    }
}

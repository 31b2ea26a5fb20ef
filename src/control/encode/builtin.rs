//! The terms of the standard functions. What cannot be computed is approximated, like a costly operator.

use super::{Term, TermId, Terms};
use crate::base::{Binary, Builtin, Value};

impl Terms {
    /// The output of a call, or `None` if the model does not compute it.
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &[TermId]) -> Option<TermId> {
        match (builtin, arguments) {
            (Builtin::DoStuff, &[amount]) => Some(amount),
            (Builtin::Between, &[index, length]) => {
                let [zero, one] = [0, 1].map(|number| self.int(number));
                let (is_negative, fits) =
                    (self.binary(Binary::Less, index, zero), self.binary(Binary::Less, index, length));
                let (raised, last) =
                    (self.conditional(is_negative, zero, index), self.binary(Binary::Subtract, length, one));
                Some(self.conditional(fits, raised, last))
            }
            (Builtin::MinFloat | Builtin::MaxFloat, &[left, right]) => {
                let order = if builtin == Builtin::MinFloat { Binary::FloatLess } else { Binary::FloatGreater };
                let is_left = self.binary(order, left, right);
                Some(self.conditional(is_left, left, right))
            }
            // Libraries agree on these to the last bit. On `sin` and its like they do not.
            (
                Builtin::ToFloat | Builtin::Ceil | Builtin::Floor | Builtin::Round | Builtin::Abs | Builtin::Sqrt,
                &[argument],
            ) => {
                let alternatives = self.alternatives(argument)?;
                let result = |&(condition, term): &(TermId, TermId)| {
                    let Term::Constant(value) = &self[term] else { return None };
                    Some((condition, builtin.apply(std::slice::from_ref(value), self.width)?))
                };
                let mut results: Vec<(TermId, Value)> = alternatives.iter().map(result).collect::<Option<_>>()?;
                let last = self.constant(results.pop()?.1);
                Some(results.into_iter().fold(last, |rest, (condition, value)| {
                    let value = self.constant(value);
                    self.conditional(condition, value, rest)
                }))
            }
            _ => None,
        }
    }
}

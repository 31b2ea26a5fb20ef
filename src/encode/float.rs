//! Keeps the comparisons of a float input with constants from contradicting one another. They are
//! otherwise free, which is safe for a goal, but `reachable` must not count on an impossible input.

use std::collections::{BTreeMap, BTreeSet};

use bzrc_synthesis::Lit;

use super::circuit::Encoder;
use super::{Origin, Term, TermId};
use crate::base::Value;

impl Encoder<'_> {
    /// A pattern of answers that no float gives stands for one that some float does.
    pub(super) fn tie_float_thresholds(&mut self) {
        let (model, mut thresholds) = (self.model, BTreeMap::<TermId, Vec<(TermId, f32)>>::new());
        for term in model.terms.ids().filter(|&term| self.plan.is_approximated[term] && self.plan.is_needed[term]) {
            let Term::Binary(_, left, right) = model.terms[term] else { continue };
            for (input, bound) in [(left, right), (right, left)] {
                if let Term::Constant(Value::Float(bound)) = model.terms[bound]
                    && model.leaf(input).is_some_and(|leaf| matches!(leaf.origin, Origin::Input | Origin::Answer))
                {
                    thresholds.entry(input).or_default().push((term, bound));
                }
            }
        }
        for comparisons in thresholds.into_values() {
            let samples = comparisons.iter().flat_map(|&(_, bound)| [bound.next_down(), bound, bound.next_up()]);
            let pattern = |sample: f32| comparisons.iter().map(|&(term, _)| self.compare(term, sample)).collect();
            let patterns: BTreeSet<Vec<bool>> = samples.chain([f32::NAN]).map(pattern).collect();
            let bits: Vec<Lit> = comparisons.iter().map(|&(term, _)| self.source(term).1[0]).collect();
            let is =
                |pattern: &Vec<bool>| self.circuit.all(bits.iter().zip(pattern).map(|(bit, &set)| bit.negate_if(!set)));
            let matches: Vec<Lit> = patterns.iter().map(is).collect();
            let is_possible = self.circuit.any(matches);
            for ((&(term, _), bit), &fallback) in
                comparisons.iter().zip(bits).zip(patterns.first().into_iter().flatten())
            {
                self.lits[term] = Some(self.circuit.mux(is_possible, bit, fallback.into()));
                self.sources[&term].is_attainable = true;
            }
        }
    }

    /// The value of a comparison with a constant, if its other operand is `sample`.
    fn compare(&self, comparison: TermId, sample: f32) -> bool {
        let terms = &self.model.terms;
        let Term::Binary(operator, left, right) = terms[comparison] else { unreachable!("it is a comparison") };
        let [left, right] = [left, right].map(|operand| match &terms[operand] {
            Term::Constant(value) => value.clone(),
            _ => Value::Float(sample),
        });
        operator.apply(&left, &right, terms.width).is_true()
    }
}

//! Floats that are picked freely and compared with constants, as the index of their interval between those.

use std::collections::BTreeMap;

use super::{Classes, Model, Origin, Term, TermId};
use crate::base::{Type, Value};

/// The classes are, in order: below the first constant, that constant, between it and the next... above the last,
/// and NaN. An interval that holds no float is left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Thresholds {
    /// Where each class but the last two ends: just before this constant or, with `true`, just after it.
    pub ends: Vec<(f32, bool)>,
}

impl Thresholds {
    fn new(mut constants: Vec<f32>) -> Thresholds {
        constants.sort_by(f32::total_cmp);
        constants.dedup();
        let mut ends = Vec::new();
        for (rank, &constant) in constants.iter().enumerate() {
            let has_room = rank == 0 || constants[rank - 1].next_up() < constant;
            ends.extend(has_room.then_some((constant, false)));
            ends.push((constant, true));
        }
        Thresholds { ends }
    }

    pub fn classes(&self) -> Classes {
        Classes(self.ends.len() + 2)
    }

    pub fn class_of(&self, number: f32) -> usize {
        let is_past =
            |&(constant, is_included): &(f32, bool)| if is_included { number > constant } else { number >= constant };
        if number.is_nan() { self.ends.len() + 1 } else { self.ends.partition_point(is_past) }
    }

    /// A float of the class, and a round one if possible.
    pub fn sample(&self, class: usize) -> f32 {
        let [below, above] = [class.checked_sub(1), Some(class)].map(|end| self.ends.get(end?).copied());
        let near = |(constant, _): (f32, bool)| {
            [constant, constant.floor() + 1.0, constant.ceil() - 1.0, constant.next_up(), constant.next_down()]
        };
        let middle = below.zip(above).map(|(low, high)| low.0.midpoint(high.0));
        let mut candidates = middle.into_iter().chain(below.into_iter().chain(above).flat_map(near));
        candidates.find(|&number| self.class_of(number) == class).unwrap_or(f32::NAN)
    }
}

/// `term` as a comparison of a free float with a finite constant.
pub fn comparison(model: &Model, term: TermId) -> Option<(TermId, f32)> {
    let Term::Binary(operator, left, right) = model.terms[term] else { return None };
    let is_free = |term| {
        model.leaf(term).is_some_and(|leaf| matches!(leaf.origin, Origin::Input | Origin::Answer | Origin::Unmodelled))
    };
    [(left, right), (right, left)].into_iter().find_map(|(free, constant)| match model.terms[constant] {
        Term::Constant(Value::Float(constant)) if constant.is_finite() && is_free(free) => {
            Some((free, constant)).filter(|_| operator.result_type() == Type::Bool)
        }
        _ => None,
    })
}

/// The thresholds of the floats with at least so many comparisons.
pub fn thresholds(model: &Model, least: usize) -> BTreeMap<TermId, Thresholds> {
    let mut constants = BTreeMap::<TermId, Vec<f32>>::new();
    for (free, constant) in model.terms.ids().filter_map(|term| comparison(model, term)) {
        constants.entry(free).or_default().push(constant);
    }
    constants.retain(|_, constants| constants.len() >= least);
    constants.into_iter().map(|(free, constants)| (free, Thresholds::new(constants))).collect()
}

impl Model {
    /// Whether the term compares a free float with a constant.
    pub fn compares_float(&self, term: TermId) -> bool {
        comparison(self, term).is_some()
    }
}

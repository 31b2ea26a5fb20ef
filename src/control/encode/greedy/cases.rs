//! Bounds small terms, by trying both truths of each of their conditions. Nothing here may wrap round.

use std::collections::BTreeMap;

use index_vec::IndexVec;

use crate::base::{Binary, Unary, deeper};
use crate::control::encode::{Range, Term, TermId, Terms};

/// How many terms one question may visit. A term with more cases than that is not local to one part of the plant.
const FUEL: usize = 200_000;

/// `constant + Σ factor · term`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub factors: BTreeMap<TermId, i64>,
    pub constant: i64,
}

impl Sum {
    /// Takes sums and multiples apart, down to other operations and to the terms that are `kept`.
    pub fn of(terms: &Terms, parts: impl IntoIterator<Item = (TermId, i64)>, kept: impl Fn(TermId) -> bool) -> Sum {
        let (mut pending, mut sum) = (Sum::default(), Sum::default());
        parts.into_iter().for_each(|(term, factor)| pending.add(term, factor));
        // Users come after their operands, so each term is opened once.
        while let Some((term, factor)) = pending.factors.pop_last() {
            match (&terms[term], terms.as_int(term)) {
                (_, Some(number)) => sum.constant = sum.constant.saturating_add(factor.saturating_mul(number.into())),
                _ if kept(term) => sum.add(term, factor),
                (&Term::Unary(Unary::Negate, operand), _) => pending.add(operand, -factor),
                (&Term::Binary(operator @ (Binary::Add | Binary::Subtract), left, right), _) => {
                    pending.add(left, factor);
                    pending.add(right, if operator == Binary::Add { factor } else { -factor });
                }
                (&Term::Binary(Binary::Multiply, left, right), _) if terms.as_int(right).is_some() => {
                    pending.add(left, factor.saturating_mul(terms.as_int(right).unwrap_or(0).into()))
                }
                _ => sum.add(term, factor),
            }
        }
        sum
    }

    pub fn add(&mut self, term: TermId, factor: i64) {
        // No factor matters beyond the width of an `int`, and within this bound no sum of products overflows.
        let total = self.factors.remove(&term).unwrap_or(0).saturating_add(factor).clamp(-1 << 32, 1 << 32);
        self.factors.extend((total != 0).then_some((term, total)));
    }

    pub fn parts(&self) -> impl Iterator<Item = (TermId, i64)> + Clone {
        self.factors.iter().map(|(&term, &factor)| (term, factor))
    }

    pub fn range(&self, of: impl Fn(TermId) -> Range) -> Range {
        self.parts().fold(Range::point(self.constant), |total, (term, factor)| {
            let [a, b] = [of(term).low, of(term).high].map(|end| end.saturating_mul(factor));
            Range { low: total.low.saturating_add(a.min(b)), high: total.high.saturating_add(a.max(b)) }
        })
    }
}

/// Why a term has no one value in a case.
enum Open {
    /// It depends on this condition, which for a comparison is that this sum is negative.
    On(TermId, Option<Sum>),
    OutOfFuel,
}

pub struct Cases<'a> {
    terms: &'a Terms,
    ranges: &'a IndexVec<TermId, Range>,
    /// What the present case has settled, and the ranges that follow from that.
    truths: Vec<(TermId, bool)>,
    narrowed: Vec<(TermId, Range)>,
    fuel: usize,
}

impl<'a> Cases<'a> {
    /// `ranges` has one for each leaf. An operation that it lacks may have any value.
    pub fn new(terms: &'a Terms, ranges: &'a IndexVec<TermId, Range>) -> Cases<'a> {
        Cases { terms, ranges, truths: Vec::new(), narrowed: Vec::new(), fuel: FUEL }
    }

    /// An upper bound, if there are few enough cases.
    pub fn most(mut self, sum: &Sum) -> Option<i64> {
        self.worst(&|cases| Ok(cases.settled(sum.clone())?.range(|term| cases.range(term)).high))
    }

    pub fn always(mut self, condition: TermId) -> bool {
        self.worst(&|cases| Ok(i64::from(!cases.truth(condition)?))).is_some_and(|fails| fails <= 0)
    }

    fn worst(&mut self, measure: &impl Fn(&mut Self) -> Result<i64, Open>) -> Option<i64> {
        let (condition, compared) = match measure(self) {
            Ok(value) => return Some(value),
            Err(Open::OutOfFuel) => return None,
            Err(Open::On(condition, compared)) => (condition, compared),
        };
        let (mut worst, depth) = (i64::MIN, self.narrowed.len());
        for truth in [false, true] {
            self.truths.push((condition, truth));
            let narrowed = compared.as_ref().and_then(|sum| self.narrow(sum, truth));
            self.narrowed.extend(narrowed);
            worst = worst.max(deeper(|| self.worst(measure))?);
            self.truths.pop();
            self.narrowed.truncate(depth);
        }
        Some(worst)
    }

    /// The range of the one term of a sum, given whether the sum is negative.
    fn narrow(&self, sum: &Sum, is_negative: bool) -> Option<(TermId, Range)> {
        let (term, factor) = sum.parts().next().filter(|_| sum.factors.len() == 1)?;
        let (factor, most) = if is_negative { (factor, -1 - sum.constant) } else { (-factor, sum.constant) };
        Some((term, self.range(term).with_multiple_at_most(factor, most)))
    }

    fn range(&self, term: TermId) -> Range {
        let narrowed = self.narrowed.iter().rfind(|(known, _)| *known == term).map(|(_, range)| range);
        narrowed.or(self.ranges.get(term)).copied().unwrap_or(Range::full(self.terms.width))
    }

    /// The sum in this case, with no `if` left.
    fn settled(&mut self, sum: Sum) -> Result<Sum, Open> {
        self.fuel = self.fuel.checked_sub(sum.factors.len() + 1).ok_or(Open::OutOfFuel)?;
        let mut parts = Vec::new();
        for (term, factor) in sum.parts() {
            parts.push(match self.terms[term] {
                Term::If(condition, then, otherwise) => (if self.truth(condition)? { then } else { otherwise }, factor),
                _ => (term, factor),
            });
        }
        let mut opened = Sum::of(self.terms, parts, |_| false);
        opened.constant = opened.constant.saturating_add(sum.constant);
        if opened == sum { Ok(sum) } else { deeper(|| self.settled(opened)) }
    }

    fn truth(&mut self, term: TermId) -> Result<bool, Open> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Open::OutOfFuel)?;
        if let Some(&(_, truth)) = self.truths.iter().find(|(known, _)| *known == term) {
            return Ok(truth);
        }
        deeper(|| match self.terms[term] {
            Term::Constant(ref value) => Ok(value.is_true()),
            Term::Unary(Unary::Not, operand) => Ok(!self.truth(operand)?),
            Term::Binary(operator @ (Binary::And | Binary::Or), left, right) => {
                let absorbing = operator == Binary::Or;
                match (self.truth(left), self.truth(right)) {
                    (Ok(truth), _) | (_, Ok(truth)) if truth == absorbing => Ok(absorbing),
                    (left, right) => left.and(right),
                }
            }
            Term::Binary(Binary::Xor, left, right) => Ok(self.truth(left)? != self.truth(right)?),
            Term::If(condition, then, otherwise) => {
                let taken = if self.truth(condition)? { then } else { otherwise };
                self.truth(taken)
            }
            Term::Binary(Binary::Less, left, right) => {
                let difference = self.settled(Sum::of(self.terms, [(left, 1), (right, -1)], |_| false))?;
                match difference.range(|term| self.range(term)) {
                    range if range.high < 0 || range.low >= 0 => Ok(range.high < 0),
                    _ => Err(Open::On(term, Some(difference))),
                }
            }
            _ => Err(Open::On(term, None)),
        })
    }
}

//! The gates for integer terms. A sum of terms that each take few values, such as a load against a
//! budget, is compared by a decision diagram on its partial sums; anything else by adders.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

use bzrc_synthesis::{Circuit, Lit};

use super::encoder::{Cases, Encoder};
use super::range::Range;
use super::word::Word;
use super::{Code, Term, TermId};
use crate::base::{Binary, Unary, Value, deeper};

const MOST_CASES: usize = 128;

impl Encoder<'_> {
    pub(super) fn less(&mut self, left: TermId, right: TermId) -> Lit {
        if let Some(bound) = self.model.terms.as_int(right) {
            return self.below(left, bound.into());
        }
        self.threshold(&[(left, 1), (right, -1)], 0).unwrap_or_else(|| {
            let (left, right) = (self.word(left), self.word(right));
            left.less(&mut self.circuit, &right)
        })
    }

    pub(super) fn below(&mut self, term: TermId, bound: i64) -> Lit {
        if let Some(&known) = self.belows.get(&(term, bound)) {
            return known;
        }
        let range = self.plan.ranges[term];
        let is_ranged = self.plan.is_needed[term] || !self.plan.is_wide[term];
        let lit = deeper(|| match self.model.terms[term] {
            _ if is_ranged && (bound <= range.low || range.high < bound) => Lit::from(range.high < bound),
            Term::If(condition, then, otherwise) => {
                let (condition, then, otherwise) =
                    (self.lit(condition), self.below(then, bound), self.below(otherwise, bound));
                self.circuit.mux(condition, then, otherwise)
            }
            _ if !is_ranged => {
                let (code, bits) = self.source(term);
                if let Code::Ring(ring) = code {
                    return Word(bits).less(&mut self.circuit, &Word::constant(ring.code(bound as i32).into()));
                }
                let Code::Intervals(bounds) = &code else { unreachable!("only its interval is needed") };
                let classes = super::Classes(bounds.len() + 1);
                classes.before(&mut self.circuit, &bits, bounds.partition_point(|&start| i64::from(start) <= bound))
            }
            _ => (self.threshold(&[(term, 1)], bound))
                .unwrap_or_else(|| self.word(term).less(&mut self.circuit, &Word::constant(bound))),
        });
        self.belows.insert((term, bound), lit);
        lit
    }

    /// Whether the weighted sum of `terms` is below `bound`, if its summands take few values.
    fn threshold(&mut self, terms: &[(TermId, i64)], bound: i64) -> Option<Lit> {
        let full = Range::full(self.model.terms.width);
        if terms.iter().any(|&(term, _)| self.plan.is_wide[term]) {
            return None;
        }
        let mut weights: BTreeMap<TermId, i64> = BTreeMap::new();
        let add = |weights: &mut BTreeMap<_, _>, term, weight| {
            let total: &mut i64 = weights.entry(term).or_default();
            *total = total.checked_add(weight).filter(|total| total.abs() <= full.high)?;
            Some(())
        };
        terms.iter().try_for_each(|&(term, weight)| add(&mut weights, term, weight))?;
        let mut summands = Vec::new();
        while let Some((term, weight)) = weights.pop_last() {
            let parts = match self.model.terms[term] {
                // An operation that may wrap is not the sum of its parts.
                _ if self.plan.range_from_operands(term) == Some(full) => None,
                Term::Binary(Binary::Add, left, right) => Some(vec![(left, 1), (right, 1)]),
                Term::Binary(Binary::Subtract, left, right) => Some(vec![(left, 1), (right, -1)]),
                Term::Binary(Binary::Multiply, left, right) => {
                    self.model.terms.as_int(right).map(|factor| vec![(left, factor.into())])
                }
                Term::Unary(Unary::Negate, operand) => Some(vec![(operand, -1)]),
                _ => None,
            };
            match parts {
                Some(parts) => {
                    parts.into_iter().try_for_each(|(part, factor)| add(&mut weights, part, weight * factor))?
                }
                None => summands.push(term_times(&self.cases(term)?, weight)?),
            }
        }
        summands.reverse();
        // A node is a choice among a few values, and adders may still fit where the diagram does not.
        let most_nodes = Threshold::MOST_NODES.min(self.room() / Threshold::NODE_GATES);
        Threshold::new(summands, most_nodes, self.deadline())
            .at_most(&mut self.circuit, 0, bound - 1)
            .map(|(lit, _)| lit)
    }

    pub(super) fn cases(&mut self, term: TermId) -> Option<Cases> {
        if let Some(known) = self.cases.get(&term) {
            return known.clone();
        }
        if self.room() == 0 {
            return Some(Rc::new([(self.plan.ranges[term].low, Lit::TRUE)]));
        }
        let cases = deeper(|| self.list_cases(term)).and_then(|listed| {
            let mut conditions: BTreeMap<i64, Lit> = BTreeMap::new();
            for (value, condition) in listed.into_iter().filter(|(_, condition)| *condition != Lit::FALSE) {
                let known = conditions.entry(value).or_insert(Lit::FALSE);
                *known = self.circuit.or(*known, condition);
            }
            (conditions.len() <= MOST_CASES).then(|| conditions.into_iter().collect())
        });
        self.cases.insert(term, cases.clone());
        cases
    }

    fn list_cases(&mut self, term: TermId) -> Option<Vec<(i64, Lit)>> {
        let width = self.model.terms.width;
        let number = |value: Value| if let Value::Int(number) = value { i64::from(number) } else { 0 };
        let int = |number: i64| Value::Int(number as i32);
        Some(match self.model.terms[term] {
            Term::Constant(ref value) => vec![(number(value.clone()), Lit::TRUE)],
            Term::Leaf(_) => {
                let (Code::Values { values, .. }, bits) = self.source(term) else { return None };
                let classes = super::Classes(values.len());
                values
                    .iter()
                    .enumerate()
                    .map(|(class, &value)| (value.into(), classes.is(&mut self.circuit, &bits, class)))
                    .collect()
            }
            Term::Unary(operator, operand) => self
                .cases(operand)?
                .iter()
                .map(|&(value, condition)| (number(operator.apply(&int(value), width)), condition))
                .collect(),
            Term::Binary(operator, left, right) => {
                let (lefts, rights) = (self.cases(left)?, self.cases(right)?);
                let pairs = lefts.iter().flat_map(|left| rights.iter().map(move |right| (*left, *right)));
                pairs
                    .map(|((a, first), (b, second))| {
                        (number(operator.apply(&int(a), &int(b), width)), self.circuit.and(first, second))
                    })
                    .collect()
            }
            Term::If(condition, then, otherwise) => {
                let condition = self.lit(condition);
                let sides = [(condition, self.cases(then)?), (!condition, self.cases(otherwise)?)];
                let guarded = sides.iter().flat_map(|(side, cases)| cases.iter().map(move |case| (*side, *case)));
                guarded.map(|(side, (value, condition))| (value, self.circuit.and(side, condition))).collect()
            }
        })
    }

    pub(super) fn word(&mut self, term: TermId) -> Word {
        if let Some(known) = self.words.get(&term) {
            return known.clone();
        }
        let range = self.plan.ranges[term];
        let (width, int_bits) = (range.signed_bits() as usize, self.model.terms.width.bits() as usize);
        let mut word = deeper(|| match self.model.terms[term] {
            _ if range.low == range.high || self.room() == 0 => Word::constant(range.low),
            Term::Unary(operator, operand) if !self.plan.is_source(term) => {
                self.word(operand).unary(&mut self.circuit, operator, width)
            }
            Term::Binary(operator, left, right) if !self.plan.is_source(term) => {
                let (left, right) = (self.word(left), self.word(right));
                left.binary(&mut self.circuit, operator, &right, width, int_bits)
            }
            Term::If(condition, then, otherwise) => {
                let (condition, then, otherwise) = (self.lit(condition), self.word(then), self.word(otherwise));
                Word::select(&mut self.circuit, condition, &then, &otherwise)
            }
            _ if self.plan.is_wide[term] => {
                Word(self.source(term).1.into_iter().chain((range.low >= 0).then_some(Lit::FALSE)).collect())
            }
            _ => (self.cases(term).expect("a memory has at most as many values as there can be cases").iter())
                .fold(Word::constant(0), |rest, &(value, condition)| {
                    Word::select(&mut self.circuit, condition, &Word::constant(value), &rest)
                }),
        })
        .resized(width);
        if range.low >= 0 {
            word.0[width - 1] = Lit::FALSE;
        }
        self.words.insert(term, word.clone());
        word
    }
}

/// `None` if sums of such values could overflow.
fn term_times(cases: &Cases, weight: i64) -> Option<Vec<(i64, Lit)>> {
    cases
        .iter()
        .map(|&(value, condition)| Some(value * weight).filter(|product| product.abs() < 1 << 36).zip(Some(condition)))
        .collect()
}

/// The diagram of `Σ summands ≤ K`, after Abío and others: each node serves an interval of `K`s.
struct Threshold {
    summands: Vec<Vec<(i64, Lit)>>,
    /// The range of the sum from each summand on.
    rests: Vec<Range>,
    /// For each summand, its nodes by the least bound that they serve.
    nodes: Vec<BTreeMap<i64, (Lit, Range)>>,
    /// How many more nodes it may have.
    room: usize,
    deadline: Option<Instant>,
}

impl Threshold {
    const MOST_NODES: usize = 2_000_000;
    const NODE_GATES: usize = 4;
    const UNBOUNDED: i64 = 1 << 61;

    fn new(summands: Vec<Vec<(i64, Lit)>>, room: usize, deadline: Option<Instant>) -> Threshold {
        let mut rests = vec![Range::point(0); summands.len() + 1];
        for (index, cases) in summands.iter().enumerate().rev() {
            let own = cases.iter().map(|case| Range::point(case.0)).reduce(Range::hull).unwrap_or(Range::point(0));
            rests[index] = Range { low: rests[index + 1].low + own.low, high: rests[index + 1].high + own.high };
        }
        Threshold { nodes: vec![BTreeMap::new(); summands.len()], summands, rests, room, deadline }
    }

    /// Whether the summands from `index` on add up to at most `bound`, and all bounds with that same answer.
    fn at_most(&mut self, circuit: &mut Circuit, index: usize, bound: i64) -> Option<(Lit, Range)> {
        let rest = self.rests[index];
        if bound < rest.low {
            return Some((Lit::FALSE, Range { low: -Self::UNBOUNDED, high: rest.low - 1 }));
        }
        if bound >= rest.high {
            return Some((Lit::TRUE, Range { low: rest.high, high: Self::UNBOUNDED }));
        }
        if let Some((_, &known)) =
            self.nodes[index].range(..=bound).next_back().filter(|(_, (_, bounds))| bound <= bounds.high)
        {
            return Some(known);
        }
        self.room = self.room.checked_sub(1)?;
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return None;
        }
        let (mut lit, mut bounds) = (None, Range { low: -Self::UNBOUNDED, high: Self::UNBOUNDED });
        for case in 0..self.summands[index].len() {
            let (value, condition) = self.summands[index][case];
            let (child, served) = deeper(|| self.at_most(circuit, index + 1, bound - value))?;
            bounds = Range { low: bounds.low.max(served.low + value), high: bounds.high.min(served.high + value) };
            lit = Some(lit.map_or(child, |others| circuit.mux(condition, child, others)));
        }
        self.nodes[index].insert(bounds.low, (lit?, bounds));
        Some((lit?, bounds))
    }
}

//! Scalar terms over one instant, shared and kept in a normal form.
//!
//! The only comparison of integers is `<`. It is pushed through `if`s and constant offsets where
//! that is cheap, so that `(if open then lux else 0) + 500 <= 600` tests `lux` against constants.

use std::sync::Arc;

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::{Binary, IntWidth, Span, Type, Unary, Value, deeper, index};

index!(LeafId);
index! {
    /// Larger than those of its operands.
    TermId
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(Value),
    Leaf(LeafId),
    Unary(Unary, TermId),
    Binary(Binary, TermId, TermId),
    If(TermId, TermId, TermId),
}

impl Term {
    pub fn operands(&self) -> impl Iterator<Item = TermId> + use<> {
        let operands = match *self {
            Term::Constant(_) | Term::Leaf(_) => [None; 3],
            Term::Unary(_, a) => [Some(a), None, None],
            Term::Binary(_, a, b) => [Some(a), Some(b), None],
            Term::If(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }
}

struct Facts {
    ty: Type,
    span: Span,
    /// A number that some leaf flows into, other than through a condition.
    open: bool,
}

/// Exclusive conditions, each with the `if`-free term that it selects.
type Alternatives = Arc<[(TermId, TermId)]>;
const MOST_ALTERNATIVES: usize = 64;

pub struct Terms {
    nodes: IndexSet<Term, FxBuildHasher>,
    facts: IndexVec<TermId, Facts>,
    alternatives: FxHashMap<TermId, Option<Alternatives>>,
    pub width: IntWidth,
    /// Some operation on chosen constants was worked out to a number beyond 16 bits, and may have left no term.
    pub has_folded_long: bool,
    /// Comparisons stay as they are written, with their sums in one piece.
    pub keeps_sums: bool,
    /// The source of the terms that are being made.
    pub span: Span,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, term: TermId) -> &Term {
        &self.nodes[term.index()]
    }
}

impl TermId {
    pub const FALSE: TermId = TermId::from_raw_unchecked(0);
    pub const TRUE: TermId = TermId::from_raw_unchecked(1);
}

impl Terms {
    pub fn new(width: IntWidth, span: Span) -> Terms {
        let mut terms = Terms {
            nodes: Default::default(),
            facts: Default::default(),
            alternatives: Default::default(),
            width,
            has_folded_long: false,
            keeps_sums: false,
            span,
        };
        terms.constant(Value::Bool(false));
        terms.constant(Value::Bool(true));
        terms
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = TermId> + ExactSizeIterator + use<> {
        (0..self.nodes.len()).map(TermId::new)
    }

    /// A table with an entry for each term.
    pub fn table<T: Clone>(&self, initial: T) -> IndexVec<TermId, T> {
        index_vec::index_vec![initial; self.nodes.len()]
    }

    pub fn ty(&self, term: TermId) -> &Type {
        &self.facts[term].ty
    }

    pub fn is_int(&self, term: TermId) -> bool {
        self.facts[term].ty == Type::Int
    }

    /// Whether it is a number that some leaf flows into, other than through a condition.
    pub fn is_open(&self, term: TermId) -> bool {
        self.facts[term].open
    }

    pub fn span_of(&self, term: TermId) -> Span {
        self.facts[term].span
    }

    pub fn as_int(&self, term: TermId) -> Option<i32> {
        match self[term] {
            Term::Constant(Value::Int(number)) => Some(number),
            _ => None,
        }
    }

    fn intern(&mut self, term: Term, ty: Type) -> TermId {
        let is_data = !matches!(ty, Type::Bool | Type::Enum(_));
        let open =
            is_data && (matches!(term, Term::Leaf(_)) || term.operands().any(|operand| self.facts[operand].open));
        let (index, new) = self.nodes.insert_full(term);
        if new {
            self.facts.push(Facts { ty, span: self.span, open });
        }
        TermId::new(index)
    }

    /// `value` is a Boolean, a number, a string or a constructor.
    pub fn constant(&mut self, value: Value) -> TermId {
        let ty = value.ty();
        self.intern(Term::Constant(value), ty)
    }

    pub fn int(&mut self, number: i64) -> TermId {
        self.constant(Value::Int(self.width.wrap(number)))
    }

    pub fn leaf(&mut self, leaf: LeafId, ty: Type) -> TermId {
        self.intern(Term::Leaf(leaf), ty)
    }

    pub fn not(&mut self, term: TermId) -> TermId {
        self.unary(Unary::Not, term)
    }

    pub fn and(&mut self, left: TermId, right: TermId) -> TermId {
        self.binary(Binary::And, left, right)
    }

    pub fn or(&mut self, left: TermId, right: TermId) -> TermId {
        self.binary(Binary::Or, left, right)
    }

    pub fn unary(&mut self, operator: Unary, operand: TermId) -> TermId {
        match &self[operand] {
            Term::Constant(value) => self.constant(operator.apply(value, self.width)),
            Term::Unary(Unary::Not, original) => *original,
            _ => self.intern(Term::Unary(operator, operand), operator.ty()),
        }
    }

    pub fn binary(&mut self, operator: Binary, left: TermId, right: TermId) -> TermId {
        use Binary::*;
        if let (Term::Constant(left), Term::Constant(right)) = (&self[left], &self[right]) {
            return self.constant(operator.apply(left, right, self.width));
        }
        let constant_first = matches!(self[left], Term::Constant(_));
        match (operator, self.ty(left), self.as_int(right)) {
            (And | Or | Equal | Add | Multiply, ..) if constant_first => self.binary(operator, right, left),
            (And, ..) if right == TermId::FALSE => right,
            (Or, ..) if right == TermId::TRUE => right,
            (And | Or, ..) if right <= TermId::TRUE || left == right => left,
            (Implies, ..) => {
                let unless = self.not(left);
                self.or(unless, right)
            }
            (Equal, Type::Bool, _) => {
                let different = self.binary(Xor, left, right);
                self.not(different)
            }
            // As a difference, two counters that are compared need not be known apart.
            (Equal, Type::Int, None) if self.facts[left].open && self.facts[right].open => {
                let (difference, zero) = (self.binary(Subtract, left, right), self.int(0));
                self.binary(Equal, difference, zero)
            }
            (Subtract, ..) if left == right => self.int(0),
            (Equal, Type::Int, _) => {
                let (at_most, at_least) = (self.binary(LessEqual, left, right), self.binary(GreaterEqual, left, right));
                self.and(at_most, at_least)
            }
            (Greater, ..) => self.binary(Less, right, left),
            (LessEqual, ..) => self.binary(GreaterEqual, right, left),
            (GreaterEqual, ..) => {
                let less = self.binary(Less, left, right);
                self.not(less)
            }
            (Add, _, Some(0)) | (Multiply, _, Some(1)) => left,
            (Subtract, _, Some(number)) => self.offset(left, -i64::from(number)),
            (Add, _, Some(number)) if self.split_offset(left).1 != 0 => self.offset(left, number.into()),
            (_, Type::Int | Type::Float | Type::String, _) if operator.result_type() == Type::Bool => {
                self.compare(operator, left, right)
            }
            _ => self.intern(Term::Binary(operator, left, right), operator.result_type()),
        }
    }

    /// `term` as `base + constant`.
    fn split_offset(&self, term: TermId) -> (TermId, i64) {
        match self[term] {
            Term::Binary(Binary::Add, base, addend) => {
                self.as_int(addend).map_or((term, 0), |number| (base, number.into()))
            }
            _ => (term, 0),
        }
    }

    fn offset(&mut self, term: TermId, by: i64) -> TermId {
        let (base, already) = self.split_offset(term);
        let total = self.int(already + by);
        self.binary(Binary::Add, base, total)
    }

    pub fn conditional(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        if condition == TermId::TRUE || then == otherwise {
            return then;
        }
        if condition == TermId::FALSE {
            return otherwise;
        }
        // `if c then n + 1 else n` is `n + (if c then 1 else 0)`, so that a count stays one sum.
        if self.is_int(then) {
            for (base, extra) in self.as_sums(then) {
                if let Some((_, other)) = self.as_sums(otherwise).into_iter().find(|(same, _)| *same == base) {
                    let addend = deeper(|| self.conditional(condition, extra, other));
                    return self.binary(Binary::Add, base, addend);
                }
            }
        }
        self.intern(Term::If(condition, then, otherwise), self.ty(then).clone())
    }

    /// The ways to read `term` as a base that is not constant, plus something.
    fn as_sums(&mut self, term: TermId) -> Vec<(TermId, TermId)> {
        let mut sums = vec![(term, self.int(0))];
        if let Term::Binary(Binary::Add, left, right) = self[term] {
            sums.extend([(left, right), (right, left)]);
        }
        sums.retain(|(base, _)| self.as_int(*base).is_none());
        sums
    }

    fn compare(&mut self, operator: Binary, left: TermId, right: TermId) -> TermId {
        // Sums of chosen constants have a better encoding than their alternatives.
        let is_finite = self.is_int(left) && !self.facts[left].open && !self.facts[right].open;
        let Some(pairs) = (!is_finite && !self.keeps_sums).then(|| self.pairs(left, right)).flatten() else {
            return self.atom(operator, left, right);
        };
        pairs.into_iter().fold(TermId::FALSE, |any, (condition, left, right)| {
            let atom = self.atom(operator, left, right);
            let case = self.and(condition, atom);
            self.or(any, case)
        })
    }

    fn atom(&mut self, operator: Binary, left: TermId, right: TermId) -> TermId {
        let (min, max) = (self.width.min(), self.width.max());
        match (&self[left], &self[right], self.as_int(left), self.as_int(right)) {
            (Term::Constant(_), Term::Constant(_), ..) => self.binary(operator, left, right),
            _ if left == right && operator == Binary::Less => TermId::FALSE,
            (.., Some(number), None) if i64::from(number) == max => TermId::FALSE,
            (.., Some(number), None) => {
                let above = self.int(i64::from(number) + 1);
                let at_most = self.atom(operator, right, above);
                self.not(at_most)
            }
            (.., Some(number)) if i64::from(number) == min => TermId::FALSE,
            (.., Some(number)) if self.facts[left].open && !self.keeps_sums && self.split_offset(left).1 != 0 => {
                // x + k < c holds from min - k up to c - k, an interval that may wrap round.
                let (base, offset) = self.split_offset(left);
                let [start, end] = [min, number.into()].map(|bound| self.int(bound - offset));
                let [before, within] = [start, end].map(|bound| self.atom(operator, base, bound));
                let started = self.not(before);
                if self.as_int(start) < self.as_int(end) { self.and(started, within) } else { self.or(started, within) }
            }
            _ => self.intern(Term::Binary(operator, left, right), Type::Bool),
        }
    }

    /// Each alternative of `left` with each of `right`, unless there are too many.
    fn pairs(&mut self, left: TermId, right: TermId) -> Option<Vec<(TermId, TermId, TermId)>> {
        let (lefts, rights) = (self.alternatives(left)?, self.alternatives(right)?);
        let pairs = lefts.iter().flat_map(|left| rights.iter().map(move |right| (*left, *right)));
        (lefts.len() * rights.len() <= 4 * MOST_ALTERNATIVES)
            .then(|| pairs.map(|((a, left), (b, right))| (self.and(a, b), left, right)).collect())
    }

    pub(super) fn alternatives(&mut self, term: TermId) -> Option<Alternatives> {
        if let Some(known) = self.alternatives.get(&term) {
            return known.clone();
        }
        let outer = std::mem::replace(&mut self.span, self.facts[term].span);
        let merged = deeper(|| self.list_alternatives(term)).and_then(|listed| {
            let mut conditions: IndexMap<TermId, TermId, FxBuildHasher> = IndexMap::default();
            for (condition, value) in listed {
                self.has_folded_long |=
                    value != term && self.as_int(value).is_some_and(|it| i16::try_from(it).is_err());
                let known = conditions.entry(value).or_insert(TermId::FALSE);
                *known = self.or(*known, condition);
            }
            (conditions.len() <= MOST_ALTERNATIVES)
                .then(|| conditions.into_iter().map(|(value, condition)| (condition, value)).collect())
        });
        self.span = outer;
        self.alternatives.insert(term, merged.clone());
        merged
    }

    fn list_alternatives(&mut self, term: TermId) -> Option<Vec<(TermId, TermId)>> {
        Some(match self[term] {
            Term::Constant(_) | Term::Leaf(_) => vec![(TermId::TRUE, term)],
            Term::Unary(operator, operand) => self
                .alternatives(operand)?
                .iter()
                .map(|&(condition, value)| (condition, self.unary(operator, value)))
                .collect(),
            Term::Binary(operator, left, right) => {
                let pairs = self.pairs(left, right)?.into_iter();
                pairs.map(|(condition, left, right)| (condition, self.binary(operator, left, right))).collect()
            }
            Term::If(condition, then, otherwise) => {
                let sides =
                    [(condition, self.alternatives(then)?), (self.not(condition), self.alternatives(otherwise)?)];
                let guarded = sides
                    .iter()
                    .flat_map(|(side, alternatives)| alternatives.iter().map(move |alternative| (*side, *alternative)));
                guarded.map(|(side, (condition, value))| (self.and(side, condition), value)).collect()
            }
        })
    }

    /// `term` with the `images` of some terms in their place. It adds the images of the terms on the way.
    pub fn substitute(&mut self, term: TermId, images: &mut FxHashMap<TermId, TermId>) -> TermId {
        if let Some(&image) = images.get(&term) {
            return image;
        }
        let (old, mut new) = (self[term].operands().collect::<Vec<_>>(), Vec::new());
        old.iter().for_each(|&operand| new.push(deeper(|| self.substitute(operand, images))));
        self.span = self.facts[term].span;
        let image = match (&self[term], &new[..]) {
            _ if new == old => term,
            (&Term::Unary(operator, _), &[operand]) => self.unary(operator, operand),
            (&Term::Binary(operator, ..), &[left, right]) => self.binary(operator, left, right),
            _ => self.conditional(new[0], new[1], new[2]),
        };
        images.insert(term, image);
        image
    }

    /// The terms whose conjunction `term` is, each once.
    pub fn conjuncts(&self, term: TermId) -> Vec<TermId> {
        let (mut pending, mut seen, mut conjuncts) = (vec![term], rustc_hash::FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            match self[term] {
                _ if !seen.insert(term) => {}
                Term::Binary(Binary::And, left, right) => pending.extend([right, left]),
                _ => conjuncts.push(term),
            }
        }
        conjuncts
    }
}

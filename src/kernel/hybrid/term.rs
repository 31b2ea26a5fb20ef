//! Scalar terms. Equal ones are one term, and those of constants are computed as they are built.

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{CallId, MemoryId, scalar};
use crate::base::{Binary, Builtin, IntWidth, Unary, index};

index! {
    /// Operands have smaller indices than the terms that use them.
    TermId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// Also a Boolean or a constructor.
    Int(i32),
    /// The bits of a double.
    Float(u64),
    Time,
    Memory(MemoryId),
    Unary(Unary, TermId),
    Binary(Binary, TermId, TermId),
    Function(Builtin, TermId, Option<TermId>),
    If(TermId, TermId, TermId),
    /// It has no value of its own.
    Call(CallId),
    /// The scalar of this rank among the outputs of a call.
    Output(TermId, u32),
}

#[derive(Clone, Debug)]
pub struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    are_floats: IndexVec<TermId, bool>,
    pub width: IntWidth,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}

impl Terms {
    pub const FALSE: TermId = TermId::from_raw_unchecked(0);
    pub const TRUE: TermId = TermId::from_raw_unchecked(1);
    pub const TIME: TermId = TermId::from_raw_unchecked(2);

    pub fn new(width: IntWidth) -> Terms {
        let terms = [Term::Int(0), Term::Int(1), Term::Time].into_iter().collect();
        Terms { terms, are_floats: vec![false, false, true].into(), width }
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = TermId> + ExactSizeIterator + use<> {
        (0..self.terms.len()).map(TermId::new)
    }

    pub fn is_float(&self, id: TermId) -> bool {
        self.are_floats[id]
    }

    pub fn constant(&self, id: TermId) -> Option<f64> {
        match self[id] {
            Term::Int(number) => Some(number.into()),
            Term::Float(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Adds the term as it is.
    pub(super) fn leaf(&mut self, term: Term, is_float: bool) -> TermId {
        let (index, is_new) = self.terms.insert_full(term);
        self.are_floats.extend(is_new.then_some(is_float));
        TermId::new(index)
    }

    pub fn number(&mut self, value: f64, is_float: bool) -> TermId {
        self.leaf(if is_float { Term::Float(value.to_bits()) } else { Term::Int(value as i32) }, is_float)
    }

    pub fn float(&mut self, value: f64) -> TermId {
        self.number(value, true)
    }

    pub fn int(&mut self, value: usize) -> TermId {
        self.number(value as f64, false)
    }

    pub fn unary(&mut self, operator: Unary, a: TermId) -> TermId {
        match self.constant(a) {
            Some(value) => self.number(scalar::unary(operator, value, self.width), self.is_float(a)),
            None => self.leaf(Term::Unary(operator, a), self.is_float(a)),
        }
    }

    pub fn binary(&mut self, operator: Binary, a: TermId, b: TermId) -> TermId {
        let is_float = operator.result_type() == crate::base::Type::Float;
        match (operator, self.constant(a), self.constant(b)) {
            (_, Some(a), Some(b)) => self.number(scalar::binary(operator, a, b, self.width), is_float),
            (Binary::And, Some(0.0), _)
            | (Binary::And, _, Some(1.0))
            | (Binary::Or, Some(1.0), _)
            | (Binary::Or, _, Some(0.0)) => a,
            (Binary::And | Binary::Or, Some(_), _) | (Binary::And | Binary::Or, _, Some(_)) => b,
            _ => self.leaf(Term::Binary(operator, a, b), is_float),
        }
    }

    pub fn function(&mut self, function: Builtin, a: TermId, b: Option<TermId>) -> TermId {
        let is_float = function != Builtin::Between;
        match [a].into_iter().chain(b).map(|operand| self.constant(operand)).collect::<Option<Vec<_>>>() {
            Some(values) => self.number(scalar::function(function, &values, self.width), is_float),
            None => self.leaf(Term::Function(function, a, b), is_float),
        }
    }

    pub fn select(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        match (condition, self[then], self[otherwise]) {
            (Terms::TRUE, ..) => then,
            (Terms::FALSE, ..) => otherwise,
            _ if then == otherwise => then,
            (_, Term::Int(1), Term::Int(0)) => condition,
            (_, Term::If(inner, then, _), _) if inner == condition => self.select(condition, then, otherwise),
            (_, _, Term::If(inner, _, otherwise)) if inner == condition => self.select(condition, then, otherwise),
            _ => self.leaf(Term::If(condition, then, otherwise), self.is_float(then)),
        }
    }

    pub fn not(&mut self, a: TermId) -> TermId {
        self.unary(Unary::Not, a)
    }

    pub fn and(&mut self, a: TermId, b: TermId) -> TermId {
        self.binary(Binary::And, a, b)
    }

    pub fn or(&mut self, a: TermId, b: TermId) -> TermId {
        self.binary(Binary::Or, a, b)
    }

    pub fn unless(&mut self, a: TermId, b: TermId) -> TermId {
        let not = self.not(b);
        self.and(a, not)
    }

    pub fn is(&mut self, a: TermId, case: usize) -> TermId {
        let case = self.int(case);
        self.binary(Binary::Equal, a, case)
    }
}

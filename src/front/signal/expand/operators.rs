//! The operators whose operands are synchronous: their types, and their values on constants.

use super::expr::{Term, TermKind, joined};
use super::types::{Shape, TypeId, coerce};
use super::{Checked, Expander};
use crate::base::{Binary, Builtin, Diagnostic, Span, Type, Unary, Value, limits};
use crate::front::signal::system::{CauseKind, Definition, FUNCTIONS, Operator};

/// The same operator on reals.
pub fn on_reals(operator: Operator) -> Operator {
    use Binary::*;
    match operator {
        Operator::Unary(Unary::Negate) => Operator::Unary(Unary::FloatNegate),
        Operator::Binary(operator) => Operator::Binary(match operator {
            Less => FloatLess,
            LessEqual => FloatLessEqual,
            Greater => FloatGreater,
            GreaterEqual => FloatGreaterEqual,
            Add => FloatAdd,
            Subtract => FloatSubtract,
            Multiply => FloatMultiply,
            Divide => FloatDivide,
            other => other,
        }),
        other => other,
    }
}

impl Expander<'_> {
    pub(super) fn apply(&mut self, operator: Operator, operands: Vec<Term>, span: Span) -> Checked<Term> {
        let types: Vec<TypeId> = operands.iter().map(|operand| self.type_of(operand)).collect();
        let ty = self.result_type(operator, &operands, &types)?;
        if let Some(values) = operands.iter().map(Term::as_static).collect::<Option<Vec<_>>>() {
            return Ok(Term::of(self.fold(operator, &values, &types, span)?, span));
        }
        let varying = operands.iter().filter(|operand| operand.as_static().is_none()).count();
        let (mut signals, mut loose, mut is_fixed, mut kinds) = (Vec::new(), Vec::new(), false, Vec::new());
        for (operand, ty) in operands.into_iter().zip(types) {
            match operand.kind {
                TermKind::Static(value) => {
                    signals.push(self.temporary(Definition::Constant(value), ty, operand.span));
                    kinds.push(CauseKind::Definition);
                }
                TermKind::Signal(signal, own) => {
                    is_fixed |= own.is_empty();
                    loose = joined(loose, own);
                    signals.push(signal);
                    kinds.push(if varying > 1 { CauseKind::Operands } else { CauseKind::Definition });
                }
            }
        }
        let result = self.temporary(Definition::Apply(operator, signals.clone()), ty, span);
        signals.into_iter().zip(kinds).for_each(|(operand, kind)| self.link([operand, result], kind, span));
        if is_fixed {
            self.pin(&std::mem::take(&mut loose), result, false);
        }
        Ok(Term { kind: TermKind::Signal(result, loose), span })
    }

    fn result_type(&mut self, operator: Operator, operands: &[Term], types: &[TypeId]) -> Checked<TypeId> {
        let mut fresh = |shape| self.draft.types.fresh(shape);
        let (boolean, any) = (fresh(Shape::Bool), fresh(Shape::Any));
        let (expected, result) = match operator {
            Operator::Unary(Unary::Not) | Operator::Binary(Binary::And | Binary::Or | Binary::Xor) => {
                ([boolean; 2], boolean)
            }
            Operator::Binary(Binary::Equal) => ([any; 2], boolean),
            Operator::Binary(Binary::Remainder) => ([fresh(Shape::Int); 2], types[0]),
            Operator::Binary(it) if it.result_type() == Type::Bool => ([fresh(Shape::Number); 2], boolean),
            Operator::Unary(_) | Operator::Binary(_) => ([fresh(Shape::Number); 2], types[0]),
            Operator::If => ([boolean, any], any),
            Operator::Array => ([any; 2], fresh(Shape::Array(any, Some(types.len() as u32)))),
            Operator::Index => ([fresh(Shape::Array(any, None)), fresh(Shape::Int)], any),
            Operator::Function(rank) => {
                let taken = if FUNCTIONS[rank].1 == Builtin::ToFloat { Shape::Number } else { Shape::Real };
                ([fresh(taken); 2], fresh(Shape::Real))
            }
        };
        for (rank, (operand, &ty)) in operands.iter().zip(types).enumerate() {
            self.unify(ty, expected[rank.min(1)], operand.span)?;
        }
        Ok(result)
    }

    fn fold(&mut self, operator: Operator, values: &[&Value], types: &[TypeId], span: Span) -> Checked<Value> {
        let typed = |(value, ty): (&&Value, &TypeId)| coerce(value, &self.draft.types.resolve(*ty)?);
        let Some(values) = values.iter().zip(types).map(typed).collect::<Option<Vec<Value>>>() else {
            let message = format!("this array is nested more than {} deep", limits::NESTING);
            return Err(self.error(Diagnostic::error("limit", message).at(span, "")));
        };
        let is_real = matches!(values[0], Value::Float(_));
        Ok(match if is_real { on_reals(operator) } else { operator } {
            Operator::Unary(operator) => operator.apply(&values[0], self.int_width),
            Operator::Binary(operator) => operator.apply(&values[0], &values[1], self.int_width),
            Operator::If => values[if values[0].is_true() { 1 } else { 2 }].clone(),
            Operator::Array => {
                let rows = std::iter::successors(values.first(), |row| row.parts().first());
                let scalars = rows.fold(values.len() as u64, |all, row| all * row.parts().len().max(1) as u64);
                self.within_limits(scalars, span)?;
                Value::array(values)
            }
            Operator::Index => match values[0].element(&values[1..]) {
                Some(element) => element.clone(),
                None => return Err(self.error(out_of_range(&values[1], values[0].parts().len(), span))),
            },
            Operator::Function(rank) if is_real && FUNCTIONS[rank].1 == Builtin::ToFloat => values[0].clone(),
            Operator::Function(rank) => FUNCTIONS[rank].1.apply(&values, self.int_width).expect("it has no effect"),
        })
    }

    /// A term that may be used several times.
    pub(super) fn shared(&mut self, term: Term) -> Term {
        let span = term.span;
        if term.as_static().is_some() { term } else { Term::fixed(self.settle(term), span) }
    }

    /// By repeated squaring, over the bits of the exponent. A negative one gives `1 / (base ** -exponent)`.
    pub(super) fn power(&mut self, base: Term, mut exponent: Term, span: Span) -> Checked<Term> {
        let int = |number| Term::of(Value::Int(number), span);
        if let Some(&Value::Float(real)) =
            exponent.as_static().filter(|it| matches!(it, Value::Float(it) if it.fract() == 0.0))
        {
            exponent = int(real as i32);
        }
        let (ty, number) = (self.type_of(&exponent), self.type_of(&base));
        if self.draft.types.shape(ty) == Shape::Real {
            return self.function("pow", &[base, exponent], span).expect("it is one of the functions");
        }
        self.require(ty, Shape::Int, exponent.span)?;
        self.require(number, Shape::Number, base.span)?;
        let bits = match exponent.as_static() {
            Some(Value::Int(known)) => i32::BITS - known.unsigned_abs().leading_zeros(),
            _ => self.int_width.bits(),
        };
        self.grow(8 * bits as usize, span)?;
        let (mut square, exponent) = (self.shared(base), self.shared(exponent));
        let binary =
            |this: &mut Self, operator, left, right| this.apply(Operator::Binary(operator), vec![left, right], span);
        let choose = |this: &mut Self, test: Term, then: Term, otherwise: Term| match test.as_static() {
            Some(known) => Ok(if known.is_true() { then } else { otherwise }),
            None => this.apply(Operator::If, vec![test, then, otherwise], span),
        };
        // Even `x ** 0` has the clock and the type of `x`.
        let always = Term::of(Value::Bool(true), span);
        let mut product = self.apply(Operator::If, vec![always, int(1), square.clone()], span)?;
        let mut rest = exponent.clone();
        for bit in 0..bits {
            if bit > 0 {
                square = binary(self, Binary::Multiply, square.clone(), square)?;
                rest = binary(self, Binary::Divide, rest, int(2))?;
            }
            let parity = binary(self, Binary::Remainder, rest.clone(), int(2))?;
            let is_even = binary(self, Binary::Equal, parity, int(0))?;
            let more = binary(self, Binary::Multiply, product.clone(), square.clone())?;
            product = choose(self, is_even, product, more)?;
        }
        let is_negative = binary(self, Binary::Less, exponent, int(0))?;
        let inverse = binary(self, Binary::Divide, int(1), product.clone())?;
        choose(self, is_negative, inverse, product)
    }

    /// A function that needs no declaration, if there is one of this name.
    pub(super) fn function(&mut self, name: &str, arguments: &[Term], span: Span) -> Option<Checked<Term>> {
        if let Some(rank) = FUNCTIONS.iter().position(|&(known, _, inputs)| (known, inputs) == (name, arguments.len()))
        {
            return Some(self.apply(Operator::Function(rank), arguments.to_vec(), span));
        }
        let (left, right) = match (name, arguments) {
            ("abs", [only]) => {
                let only = self.shared(only.clone());
                (only.clone(), self.apply(Operator::Unary(Unary::Negate), vec![only], span))
            }
            ("min" | "max", [left, right]) => (self.shared(left.clone()), Ok(self.shared(right.clone()))),
            _ => return None,
        };
        let comparison = Operator::Binary(if name == "min" { Binary::LessEqual } else { Binary::GreaterEqual });
        Some(right.and_then(|right| {
            let prefers_left = self.apply(comparison, vec![left.clone(), right.clone()], span)?;
            self.apply(Operator::If, vec![prefers_left, left, right], span)
        }))
    }
}

pub fn out_of_range(index: &Value, length: usize, span: Span) -> Diagnostic {
    let index = if let Value::Int(index) = index { *index } else { 0 };
    Diagnostic::error("range", format!("the index {index} is outside this array"))
        .at(span, format!("its indices are 0 to {}", length - 1))
}

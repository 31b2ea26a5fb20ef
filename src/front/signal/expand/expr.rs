//! Expands expressions, and gives constants their clocks.
//!
//! A constant, or a `var`, has no clock of its own: it is there when its context needs it. So is
//! whatever is made of such values, as `x default 0` is. These are *loose* until a context pins them.
//! In `y := x default 0` the constant takes the clock of `y`, which is then any clock above that of
//! `x`. In `(x default 0) when c` the whole operand takes the clock `when c`, and constrains nothing.

use super::scope::Binding;
use super::types::{Shape, TypeId};
use super::{Checked, Expander};
use crate::base::{Diagnostic, Span, Unary, Value, deeper};
use crate::front::signal::syntax::ast::{ClockOperator, ExprId, ExprKind};
use crate::front::signal::system::{CauseKind, Definition, Operator, SignalId};

#[derive(Clone)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum TermKind {
    Static(Value),
    Signal(SignalId, Vec<Loose>),
}

#[derive(Clone, Copy)]
pub enum Loose {
    /// It takes the clock of the context.
    Leaf(SignalId),
    /// A `default` with one loose operand. A context that samples must sample the other, which is named.
    Merge(SignalId, SignalId),
}

impl Term {
    pub fn fixed(signal: SignalId, span: Span) -> Term {
        Term { kind: TermKind::Signal(signal, Vec::new()), span }
    }

    pub fn of(value: Value, span: Span) -> Term {
        Term { kind: TermKind::Static(value), span }
    }

    pub fn as_static(&self) -> Option<&Value> {
        if let TermKind::Static(value) = &self.kind { Some(value) } else { None }
    }
}

/// In time that does not grow with the longer list.
pub fn joined(mut left: Vec<Loose>, mut right: Vec<Loose>) -> Vec<Loose> {
    if left.len() < right.len() {
        std::mem::swap(&mut left, &mut right);
    }
    left.append(&mut right);
    left
}

impl Expander<'_> {
    pub(super) fn expr(&mut self, id: ExprId) -> Checked<Term> {
        self.grow(1, self.exprs[id].span)?;
        deeper(|| self.operation(id))
    }

    pub(super) fn terms(&mut self, ids: &[ExprId]) -> Checked<Vec<Term>> {
        ids.iter().map(|&id| self.expr(id)).collect()
    }

    fn operation(&mut self, id: ExprId) -> Checked<Term> {
        let (exprs, span) = (self.exprs, self.exprs[id].span);
        let mut apply = |operator, operands: &[ExprId]| {
            let operands = self.terms(operands)?;
            self.apply(operator, operands, span)
        };
        match exprs[id].kind {
            ExprKind::Negate(of) => match exprs[of].kind {
                ExprKind::Int(number) => self.integer(-number, span),
                _ => apply(Operator::Unary(Unary::Negate), &[of]),
            },
            ExprKind::Not(of) => apply(Operator::Unary(Unary::Not), &[of]),
            ExprKind::Binary(operator, left, right) => apply(Operator::Binary(operator), &[left, right]),
            ExprKind::Array(ref items) => apply(Operator::Array, items),
            ExprKind::Index(array, index) => apply(Operator::Index, &[array, index]),
            ExprKind::Bool(truth) => Ok(Term::of(Value::Bool(truth), span)),
            ExprKind::Int(number) => self.integer(number, span),
            ExprKind::Real(number) => Ok(Term::of(Value::Float(number), span)),
            ExprKind::String(ref text) => Ok(Term::of(Value::String(text.clone()), span)),
            ExprKind::Name(ref name) => Ok(match self.lookup(name, span) {
                Binding::Constant(value) => Term::of(value, span),
                Binding::Signal(signal) => {
                    self.mention(signal, span);
                    Term::fixed(signal, span)
                }
            }),
            ExprKind::If(condition, then, otherwise) => {
                let condition = self.expr(condition)?;
                // The other branch may make no sense, as `v[i - 1]` does when `i` is 0.
                if let Some(&Value::Bool(truth)) = condition.as_static() {
                    return self.expr(if truth { then } else { otherwise });
                }
                let operands = vec![condition, self.expr(then)?, self.expr(otherwise)?];
                self.apply(Operator::If, operands, span)
            }
            ExprKind::Power(base, exponent) => {
                let (base, exponent) = (self.expr(base)?, self.expr(exponent)?);
                self.power(base, exponent, span)
            }
            ExprKind::Past { of, delay, width, first } => self.past(of, delay, width, first, span),
            ExprKind::Cell { of, condition, first } => self.cell(of, condition, first, span),
            ExprKind::Var { of, first } => self.var(of, first, span),
            ExprKind::Sample(condition) => {
                let condition = self.expr(condition)?;
                self.sample(condition, span)
            }
            ExprKind::When(value, condition) => {
                let (value, condition) = (self.expr(value)?, self.expr(condition)?);
                self.when(value, condition, span)
            }
            ExprKind::Default(left, right) => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                self.default(left, right, span)
            }
            ExprKind::Clock(of) => self.expr(of).map(|of| self.clock(of, span)),
            ExprKind::Never => Ok(Term::fixed(self.event(Definition::Never, span), span)),
            ExprKind::Clocks(operator, left, right) => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                self.clocks(operator, left, right, span)
            }
            ExprKind::Tuple(_) => {
                Err(self.error(Diagnostic::error("arity", "expected one signal, found several").at(span, "")))
            }
            ExprKind::Call(ref call) => Ok(self.call(call, Some(1), span)?.remove(0)),
        }
    }

    fn integer(&mut self, number: i64, span: Span) -> Checked<Term> {
        if (self.int_width.min()..=self.int_width.max()).contains(&number) {
            return Ok(Term::of(Value::Int(number as i32), span));
        }
        let message = format!("this number does not fit in an integer of {} bits", self.int_width.bits());
        Err(self.error(Diagnostic::error("range", message).at(span, "")))
    }

    pub(super) fn constant(&mut self, id: ExprId) -> Checked<Value> {
        let term = self.expr(id)?;
        term.as_static().cloned().ok_or_else(|| {
            let error = Diagnostic::error("not-static", "this must be known before the program runs").at(term.span, "");
            self.error(error.help("use numbers, constants and parameters"))
        })
    }

    /// A static integer.
    pub(super) fn count(&mut self, id: ExprId, least: u32) -> Checked<u32> {
        match self.constant(id)? {
            Value::Int(count) if i64::from(count) >= i64::from(least) => Ok(count as u32),
            _ => {
                let message = format!("expected an integer that is at least {least}");
                Err(self.error(Diagnostic::error("range", message).at(self.exprs[id].span, "")))
            }
        }
    }

    pub(super) fn type_of(&mut self, term: &Term) -> TypeId {
        match &term.kind {
            TermKind::Static(value) => self.draft.types.of_value(value),
            TermKind::Signal(signal, _) => self.ty(*signal),
        }
    }

    pub(super) fn open(&mut self, term: Term) -> (SignalId, Vec<Loose>) {
        let ty = self.type_of(&term);
        match term.kind {
            TermKind::Signal(signal, loose) => (signal, loose),
            TermKind::Static(value) => {
                let constant = self.temporary(Definition::Constant(value), ty, term.span);
                (constant, vec![Loose::Leaf(constant)])
            }
        }
    }

    /// The term in a context that adds no clock of its own.
    pub(super) fn settle(&mut self, term: Term) -> SignalId {
        let (signal, loose) = self.open(term);
        self.pin(&loose, signal, false);
        signal
    }

    pub(super) fn pin(&mut self, loose: &[Loose], context: SignalId, samples: bool) {
        for &part in loose {
            match part {
                Loose::Leaf(leaf) => {
                    self.link([leaf, context], CauseKind::Definition, self.draft.system.signals[leaf].span);
                }
                Loose::Merge(merge, operand) if samples => {
                    let span = self.draft.system.signals[merge].span;
                    let sampled = self.temporary(Definition::When(operand, context), self.ty(operand), span);
                    if let Definition::Default(left, right) = &mut self.draft.system.signals[merge].definition {
                        *(if *left == operand { left } else { right }) = sampled;
                    }
                }
                Loose::Merge(..) => {}
            }
        }
    }

    pub(super) fn sample(&mut self, condition: Term, span: Span) -> Checked<Term> {
        let ty = self.type_of(&condition);
        self.require(ty, Shape::Bool, condition.span)?;
        Ok(match condition.kind {
            TermKind::Static(Value::Bool(true)) => condition,
            TermKind::Static(_) => Term::fixed(self.event(Definition::Never, span), span),
            TermKind::Signal(signal, loose) => {
                Term { kind: TermKind::Signal(self.event(Definition::Sample(signal), span), loose), span }
            }
        })
    }

    pub(super) fn when(&mut self, value: Term, condition: Term, span: Span) -> Checked<Term> {
        let place = condition.span;
        let TermKind::Signal(ticks, pending) = self.sample(condition, place)?.kind else { return Ok(value) };
        let (value, loose) = self.open(value);
        let loose = if loose.is_empty() {
            self.pin(&pending, value, true);
            Vec::new()
        } else {
            self.pin(&loose, ticks, true);
            pending
        };
        let sampled = self.temporary(Definition::When(value, ticks), self.ty(value), span);
        Ok(Term { kind: TermKind::Signal(sampled, loose), span })
    }

    pub(super) fn default(&mut self, left: Term, right: Term, span: Span) -> Checked<Term> {
        let place = right.span;
        let ((left, first), (right, second)) = (self.open(left), self.open(right));
        self.unify(self.ty(right), self.ty(left), place)?;
        let merge = self.temporary(Definition::Default(left, right), self.ty(left), span);
        let fixed = match (first.is_empty(), second.is_empty()) {
            (true, false) => Some(left),
            (false, true) => Some(right),
            _ => None,
        };
        let mut loose = joined(first, second);
        loose.extend(fixed.map(|operand| Loose::Merge(merge, operand)));
        Ok(Term { kind: TermKind::Signal(merge, loose), span })
    }

    pub(super) fn clock(&mut self, of: Term, span: Span) -> Term {
        let TermKind::Signal(of, loose) = of.kind else { return Term::of(Value::Bool(true), span) };
        let event = self.event(Definition::Constant(Value::Bool(true)), span);
        self.link([event, of], CauseKind::Definition, span);
        Term { kind: TermKind::Signal(event, loose), span }
    }

    pub(super) fn clocks(&mut self, operator: ClockOperator, left: Term, right: Term, span: Span) -> Checked<Term> {
        let [left, right] = [left, right].map(|term| {
            let span = term.span;
            self.clock(term, span)
        });
        match operator {
            ClockOperator::Union => self.default(left, right, span),
            ClockOperator::Intersection => self.when(left, right, span),
            ClockOperator::Difference => {
                let ((left, loose), (right, pending)) = (self.open(left), self.open(right));
                self.pin(&pending, left, true);
                Ok(Term { kind: TermKind::Signal(self.event(Definition::Without(left, right), span), loose), span })
            }
        }
    }
}

//! The operators that remember: `$`, `window`, `cell` and `var`. All but `var` become delays of one instant.

use super::expr::{Loose, Term, TermKind};
use super::types::{Shape, TypeId};
use super::{Checked, Expander};
use crate::base::{Diagnostic, Span, Value};
use crate::front::signal::syntax::ast::{ClockOperator, ExprId};
use crate::front::signal::system::{CauseKind, Definition, Operator, SignalId};

/// A first value. One that is only borrowed from a declaration nearby is dropped if its type differs.
struct First {
    value: Value,
    span: Span,
    is_borrowed: bool,
}

impl Expander<'_> {
    /// That after `init`; or else from the declaration of the signal that the memory defines, of the
    /// one that it remembers, or of the one in whose definition it stands.
    fn first(&mut self, written: Option<ExprId>, target: Option<SignalId>, of: SignalId, span: Span) -> Checked<First> {
        if let Some(written) = written {
            return Ok(First { value: self.constant(written)?, span: self.exprs[written].span, is_borrowed: false });
        }
        let declared = |signal: Option<SignalId>| self.draft.facts[signal?].first.clone();
        let own = declared(target.filter(|_| self.frame.definition == Some(span)));
        let is_borrowed = own.is_none();
        let value = own.or_else(|| declared(Some(of))).or_else(|| declared(target)).unwrap_or(Value::Opaque);
        Ok(First { value, span, is_borrowed })
    }

    fn check_first(&mut self, first: &First, value: &Value, ty: TypeId) -> Checked<()> {
        let found = self.draft.types.of_value(value);
        if first.is_borrowed { Ok(()) } else { self.unify(found, ty, first.span) }
    }

    fn delay(&mut self, of: SignalId, first: Value, span: Span) -> SignalId {
        let delayed = self.temporary(Definition::Delay { of, first }, self.ty(of), span);
        self.link([of, delayed], CauseKind::Definition, span);
        delayed
    }

    pub(super) fn past(
        &mut self,
        of: ExprId,
        delay: Option<Option<ExprId>>,
        width: Option<ExprId>,
        first: Option<ExprId>,
        span: Span,
    ) -> Checked<Term> {
        let of = self.expr(of)?;
        let (of, loose) = self.open(of);
        let delay = delay.map_or(Ok(0), |count| count.map_or(Ok(1), |count| self.count(count, 0)))? as usize;
        let width = width.map(|width| self.count(width, 1)).transpose()?.map(|width| width as usize);
        let depth = delay + width.map_or(0, |width| width - 1);
        self.grow(depth, span)?;
        let first = self.first(first, self.frame.target, of, span)?;

        // An array lists the values before the first instant, oldest first, unless it is itself such a value.
        let listed = first.value.parts();
        let holds_arrays = matches!(self.draft.types.shape(self.ty(of)), Shape::Array(..));
        let is_nested = listed.first().is_some_and(|item| !item.parts().is_empty());
        let is_list = !listed.is_empty() && (width.is_some() || depth > 1) && (!holds_arrays || is_nested);
        if is_list && listed.len() < depth && !first.is_borrowed {
            let message = format!("this needs {depth} first values, and has {}", listed.len());
            return Err(self.error(Diagnostic::error("arity", message).at(first.span, "")));
        }
        let mut history = vec![of];
        for age in 1..=depth {
            let value = listed.len().checked_sub(age).filter(|_| is_list).map_or(&first.value, |rank| &listed[rank]);
            self.check_first(&first, value, self.ty(of))?;
            history.push(self.delay(history[age - 1], value.clone(), span));
        }
        let mut result = history[depth];
        if width.is_some() {
            let items = history[delay..].iter().rev().map(|&item| Term::fixed(item, span)).collect();
            let window = self.apply(Operator::Array, items, span)?;
            result = self.settle(window);
        }
        Ok(Term { kind: TermKind::Signal(result, loose), span })
    }

    /// `y := x default (y $ 1) | y ^= x ^+ when b`.
    pub(super) fn cell(&mut self, of: ExprId, condition: ExprId, first: Option<ExprId>, span: Span) -> Checked<Term> {
        let (of, condition) = (self.expr(of)?, self.expr(condition)?);
        let (of, ticks) = (self.settle(of), self.sample(condition, span)?);
        let first = self.first(first, self.frame.target, of, span)?;
        self.check_first(&first, &first.value, self.ty(of))?;
        let held = self.temporary(Definition::Never, self.ty(of), span);
        let previous = self.delay(held, first.value, span);
        self.draft.system.signals[held].definition = Definition::Default(of, previous);
        let clock = self.clocks(ClockOperator::Union, Term::fixed(of, span), ticks, span)?;
        let (clock, loose) = self.open(clock);
        self.link([held, clock], CauseKind::Definition, span);
        Ok(Term { kind: TermKind::Signal(held, loose), span })
    }

    pub(super) fn var(&mut self, of: ExprId, first: Option<ExprId>, span: Span) -> Checked<Term> {
        let of = self.expr(of)?;
        let of = self.settle(of);
        let first = self.first(first, self.frame.target, of, span)?;
        self.check_first(&first, &first.value, self.ty(of))?;
        let latest = self.temporary(Definition::Var { of, first: first.value }, self.ty(of), span);
        Ok(Term { kind: TermKind::Signal(latest, vec![Loose::Leaf(latest)]), span })
    }
}

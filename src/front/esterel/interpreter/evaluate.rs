//! Tests of signals and expressions on data, as far as a pass knows them.

use super::datum::{Datum, apply};
use super::react::{Control, Frame, Reactor};
use crate::base::{Diagnostic, Span, deeper};
use crate::kernel::reactive::{Event, Expr};

impl Reactor<'_> {
    /// In Kleene's logic, where `None` is not known yet.
    pub(super) fn event(&mut self, event: &Event, control: Control, frame: &Frame, span: Span) -> Option<bool> {
        deeper(|| match event {
            Event::Constant(truth) => Some(*truth),
            Event::Signal(signal) => self.facts.status(frame.cells[*signal], control.is_sure.then_some(span)),
            Event::Previous(signal) => {
                Some(self.facts.cells.get(&frame.cells[*signal]).is_some_and(|it| it.was_present))
            }
            Event::Not(operand) => self.event(operand, control, frame, span).map(|truth| !truth),
            Event::And(operands) | Event::Or(operands) => {
                let decisive = Some(matches!(event, Event::Or(_)));
                let [left, right] = operands.each_ref().map(|operand| self.event(operand, control, frame, span));
                if left == decisive || right == decisive { decisive } else { left.and(right) }
            }
        })
    }

    /// Data is computed only by a sure statement, and only once all that it reads is known.
    pub(super) fn value(
        &mut self,
        expr: &Expr,
        control: Control,
        frame: &Frame,
        span: Span,
    ) -> Result<Option<Datum>, Diagnostic> {
        if control.is_sure { self.compute(expr, frame, span) } else { Ok(None) }
    }

    pub(super) fn values(
        &mut self,
        exprs: &[Expr],
        control: Control,
        frame: &Frame,
        span: Span,
    ) -> Result<Option<Vec<Datum>>, Diagnostic> {
        let values = exprs.iter().map(|expr| self.value(expr, control, frame, span)).collect::<Result<Vec<_>, _>>()?;
        Ok(values.into_iter().collect::<Option<_>>().filter(|_| control.is_sure))
    }

    pub(super) fn compute(&mut self, expr: &Expr, frame: &Frame, span: Span) -> Result<Option<Datum>, Diagnostic> {
        Ok(Some(match expr {
            Expr::Literal(literal) => Datum::of(literal),
            Expr::Variable(variable) => frame.variables[*variable].clone(),
            Expr::Value(signal) => return self.facts.value(frame.cells[*signal], span, self.width),
            Expr::PreviousValue(signal) => self.facts.cells[&frame.cells[*signal]].value.clone(),
            Expr::Closure(unit, captured) => {
                self.facts.pass.captured.extend(captured.iter().map(|&signal| frame.cells[signal]));
                Datum::Closure(*unit, captured.iter().map(|&signal| frame.cells[signal]).collect())
            }
            Expr::Apply(function, operands) => {
                let operands = operands.iter().map(|operand| deeper(|| self.compute(operand, frame, span)));
                let operands = operands.collect::<Result<Vec<_>, _>>()?.into_iter().collect::<Option<Vec<_>>>();
                let Some(operands) = operands else { return Ok(None) };
                apply(function, &operands, self.width).map_err(|error| error.at(span, ""))?
            }
        }))
    }
}

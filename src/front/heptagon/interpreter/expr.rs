//! The value of an expression. It is absent when an operand that it needs is.

use std::sync::Arc;

use super::instant::{FrameId, Instant, Outcome};
use crate::base::{Type, Value, deeper};
use crate::front::heptagon::typed::{Expr, ExprId, ExprKind};

impl Instant<'_> {
    /// The forms that make long chains are kept apart from the rest, so that a level takes little stack.
    pub fn expr(&mut self, frame: FrameId, expr: ExprId) -> Outcome {
        let expr = &self.frames[frame].plan.node.exprs[expr];
        match expr.kind {
            ExprKind::Literal(ref value) => Ok(value.clone()),
            ExprKind::Variable(variable) => self.variable(frame, variable),
            ExprKind::Binary(operator, left, right) => deeper(|| {
                let (left, right) = (self.expr(frame, left)?, self.expr(frame, right)?);
                Ok(operator.apply(&left, &right, self.interpreter.program.catalog.int_width))
            }),
            ExprKind::If(condition, then, otherwise) => deeper(|| {
                let chosen = if self.expr(frame, condition)?.is_true() { then } else { otherwise };
                self.expr(frame, chosen)
            }),
            _ => deeper(|| self.compound(frame, expr)),
        }
    }

    pub fn exprs(&mut self, frame: FrameId, exprs: &[ExprId]) -> Outcome<Vec<Value>> {
        exprs.iter().map(|&expr| self.expr(frame, expr)).collect()
    }

    fn compound(&mut self, frame: FrameId, expr: &Expr) -> Outcome {
        let catalog = &self.interpreter.program.catalog;
        let length = expr.ty.as_array().map_or(0, |(_, length)| length);
        Ok(match expr.kind {
            ExprKind::Constant(constant) => catalog.constants[constant].value.clone(),
            ExprKind::Unary(operator, operand) => operator.apply(&self.expr(frame, operand)?, catalog.int_width),
            ExprKind::When(operand, sample) => {
                self.tick(frame, &[sample])?;
                self.expr(frame, operand)?
            }
            ExprKind::Merge(variable, ref branches) => {
                let branch = *self.branch(frame, variable, branches)?;
                self.expr(frame, branch)?
            }
            ExprKind::Annotated(value, _) | ExprKind::Reinit { value, .. } => self.expr(frame, value)?,
            ExprKind::Array(ref items) => Value::array(self.exprs(frame, items)?),
            ExprKind::Fill(item) => self.expr(frame, item)?.fill(length),
            ExprKind::Concat(left, right) => self.expr(frame, left)?.concat(&self.expr(frame, right)?),
            ExprKind::Slice(array, start) => self.expr(frame, array)?.slice(start, length),
            ExprKind::Index(array, index) => self.expr(frame, array)?.nearest(&self.expr(frame, index)?).clone(),
            ExprKind::IndexOr { array, ref indices, default } => {
                match self.expr(frame, array)?.element(&self.exprs(frame, indices)?) {
                    Some(element) => element.clone(),
                    None => self.expr(frame, default)?,
                }
            }
            ExprKind::Update { array, ref indices, value } => {
                self.expr(frame, array)?.with_element(&self.exprs(frame, indices)?, self.expr(frame, value)?)
            }
            ExprKind::Record(ref fields) => {
                let Type::Record(record) = expr.ty else { unreachable!("records are type-checked") };
                Value::Record(record, Arc::new(self.exprs(frame, fields)?))
            }
            ExprKind::Field(record, field) => self.expr(frame, record)?.parts()[field].clone(),
            ExprKind::FieldUpdate { record, field, value } => {
                self.expr(frame, record)?.with_field(field, self.expr(frame, value)?)
            }
            ExprKind::Literal(_) | ExprKind::Variable(_) | ExprKind::Binary(..) | ExprKind::If(..) => {
                unreachable!("`expr` computes these")
            }
        })
    }
}

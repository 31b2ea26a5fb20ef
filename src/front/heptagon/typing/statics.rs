//! Evaluates static expressions: lengths, indices, constants and static arguments.

use std::sync::Arc;

use super::node::NodeChecker;
use super::{Checked, Reported};
use crate::base::{Diagnostic, Span, Type, Value, deeper, limits};
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::{ExprId, ExprKind};

impl NodeChecker<'_, '_> {
    /// The value is `None` if it depends on a parameter of the template being checked.
    pub(super) fn static_value(&mut self, expr: &ast::Expr, expected: Option<&Type>) -> Checked<(Type, Option<Value>)> {
        let (mark, outer) = (self.node.exprs.len(), std::mem::replace(&mut self.in_static, true));
        let typed = match expected {
            Some(ty) => self.expr_of_type(expr, ty),
            None => self.single(expr),
        };
        let result = typed.and_then(|id| Ok((self.ty(id).clone(), self.evaluate(id)?)));
        self.node.exprs.truncate(mark);
        self.in_static = outer;
        result
    }

    pub(super) fn static_int(&mut self, expr: &ast::Expr) -> Checked<Option<i64>> {
        Ok(match self.static_value(expr, Some(&Type::Int))?.1 {
            Some(Value::Int(number)) => Some(number.into()),
            _ => None,
        })
    }

    pub(super) fn length(&mut self, expr: &ast::Expr) -> Checked<u32> {
        match self.static_int(expr)? {
            None => Ok(Type::UNKNOWN_LENGTH),
            Some(length @ 1..) => Ok(length as u32),
            Some(length) => Err(self.error(
                Diagnostic::error("array-length", "an array needs at least one element")
                    .at(expr.span, format!("this is {length}")),
            )),
        }
    }

    pub(super) fn not_static(&mut self, span: Span) -> Reported {
        self.error(
            Diagnostic::error("not-static", "this must be known when the program is compiled")
                .at(span, "")
                .help("use literals, constants, static parameters and operators; index with a stream as `t[>i<]` or `t.[i] default e`"),
        )
    }

    fn spend(&mut self, elements: usize, span: Span) -> Checked<()> {
        let before = self.global.static_elements;
        self.global.static_elements += elements;
        if before > limits::STATIC_ELEMENTS {
            return Err(Reported);
        }
        if before + elements > limits::STATIC_ELEMENTS {
            let message = format!("the program's constants hold more than {} array elements", limits::STATIC_ELEMENTS);
            return Err(self.error(Diagnostic::error("limit", message).at(span, "")));
        }
        Ok(())
    }

    pub(super) fn evaluate(&mut self, id: ExprId) -> Checked<Option<Value>> {
        let expr = self.node.exprs[id].clone();
        let operands =
            deeper(|| expr.kind.operands().into_iter().map(|id| self.evaluate(id)).collect::<Checked<Vec<_>>>())?;
        let Some(values) = operands.into_iter().collect::<Option<Vec<Value>>>() else { return Ok(None) };
        let length = expr.ty.as_array().map(|(_, length)| length as usize);
        if length == Some(Type::UNKNOWN_LENGTH as usize) {
            return Ok(None);
        }
        if matches!(expr.kind, ExprKind::Fill(_) | ExprKind::Concat(..) | ExprKind::Slice(..)) {
            self.spend(length.unwrap_or(0), expr.span)?;
        }
        let catalog = self.catalog();
        Ok(Some(match (expr.kind, &values[..], &expr.ty) {
            (ExprKind::Literal(Value::Opaque), ..) => return Ok(None),
            (ExprKind::Literal(value), ..) => value,
            (ExprKind::Constant(constant), ..) => catalog.constants[constant].value.clone(),
            (ExprKind::Unary(operator, _), [operand], _) => operator.apply(operand, catalog.int_width),
            (ExprKind::Binary(operator, ..), [left, right], _) => operator.apply(left, right, catalog.int_width),
            (ExprKind::If(..), [Value::Bool(truth), then, otherwise], _) => {
                if *truth { then } else { otherwise }.clone()
            }
            (ExprKind::Array(_), ..) => Value::array(values),
            (ExprKind::Fill(_), [item], Type::Array(_, length)) => item.clone().fill(*length),
            (ExprKind::Concat(..), [left, right], _) => left.concat(right),
            (ExprKind::Slice(_, start), [array], Type::Array(_, length)) => array.slice(start, *length),
            (ExprKind::Index(..), [array, index], _) => array.nearest(index).clone(),
            (ExprKind::Record(_), _, Type::Record(record)) => Value::Record(*record, Arc::new(values)),
            (ExprKind::Field(_, field), [record], _) => record.parts()[field].clone(),
            _ => return Err(self.not_static(expr.span)),
        }))
    }
}

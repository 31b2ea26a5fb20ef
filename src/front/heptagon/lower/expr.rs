//! Lowers expressions. Sampling disappears, and long chains are cut into equations.

use super::{Lowering, Place};
use crate::base::{Type, deeper};
use crate::front::heptagon::typed::{ExprId, ExprKind};
use crate::kernel::Expr;

impl Lowering<'_> {
    /// The expression, to be computed on the clock of `place`.
    pub(super) fn expr(&mut self, id: ExprId, place: Place) -> Expr {
        self.nested(id, place, 0)
    }

    fn nested(&mut self, id: ExprId, place: Place, depth: usize) -> Expr {
        let source = &self.source.exprs[id];
        if depth == Expr::DEPTH {
            let value = deeper(|| self.nested(id, place, 0));
            return if value.is_atom() {
                value
            } else {
                self.bind("", value, source.ty.clone(), source.span, place).into()
            };
        }
        let catalog = &self.program.catalog;
        let length = source.ty.as_array().map_or(0, |(_, length)| length);
        let mut sub = |id: &ExprId| self.nested(*id, place, depth + 1);
        let mut expr = match &source.kind {
            ExprKind::Literal(value) => Expr::Literal(value.clone()),
            ExprKind::Constant(constant) if source.ty.is_aggregate() => Expr::Constant(*constant),
            ExprKind::Constant(constant) => Expr::Literal(catalog.constants[*constant].value.clone()),
            ExprKind::Variable(variable) => self.variable(*variable).into(),
            ExprKind::Unary(operator, operand) => Expr::Unary(*operator, Box::new(sub(operand))),
            ExprKind::Binary(operator, left, right) => {
                Expr::Binary(*operator, Box::new([left, right].map(sub)), source.span)
            }
            ExprKind::If(condition, then, otherwise) => Expr::If(Box::new([condition, then, otherwise].map(sub))),
            ExprKind::When(value, _) | ExprKind::Annotated(value, _) => sub(value),
            ExprKind::Merge(variable, branches) => {
                let variable = self.variable(*variable);
                let branches = branches.iter().enumerate().map(|(case, branch)| {
                    let place = self.branch(variable, case, place);
                    self.nested(*branch, place, depth + 1)
                });
                Expr::Case(variable, branches.collect())
            }
            ExprKind::Array(items) => Expr::Array(items.iter().map(sub).collect()),
            ExprKind::Fill(item) => Expr::Fill(Box::new(sub(item)), length),
            ExprKind::Concat(left, right) => Expr::Concat(Box::new([left, right].map(sub))),
            ExprKind::Slice(array, start) => Expr::Slice { array: Box::new(sub(array)), start: *start, length },
            ExprKind::Index(array, index) => Expr::Index(Box::new([array, index].map(sub))),
            ExprKind::IndexOr { array, indices, default } => Expr::IndexOr {
                array: Box::new(sub(array)),
                indices: indices.iter().map(&mut sub).collect(),
                default: Box::new(sub(default)),
            },
            ExprKind::Update { array, indices, value } => Expr::Update {
                array: Box::new(sub(array)),
                indices: indices.iter().map(&mut sub).collect(),
                value: Box::new(sub(value)),
            },
            ExprKind::Record(fields) => {
                let Type::Record(record) = source.ty else { unreachable!("a record has a record's type") };
                Expr::Record(record, fields.iter().map(sub).collect())
            }
            ExprKind::Field(record, field) => Expr::Field(Box::new(sub(record)), *field),
            ExprKind::FieldUpdate { record, field, value } => {
                Expr::FieldUpdate { record: Box::new(sub(record)), field: *field, value: Box::new(sub(value)) }
            }
            ExprKind::Reinit { located, value } => Expr::Overwrite(Box::new([located, value].map(sub))),
        };
        expr.fold(catalog);
        expr
    }
}

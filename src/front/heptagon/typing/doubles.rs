//! Evaluates static expressions a second time, in the double precision of hybrid nodes.
//!
//! So `const third = 1.0 /. 3.0` has 7 digits in a node and 16 in a hybrid node. A value is the list
//! of its scalars. Nothing here runs for a program that has no hybrid node.

use super::node::NodeChecker;
use crate::base::{Binary, Type, Value, deeper};
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::hybrid::Doubles;
use crate::front::heptagon::typed::{ExprId, ExprKind};
use crate::kernel::hybrid::scalar;

impl NodeChecker<'_, '_> {
    /// A literal, with its `doubles` if it holds floats.
    pub(super) fn precise(&mut self, literal: ExprId, doubles: Option<&[f64]>) -> ExprId {
        if let Some(doubles) = doubles.filter(|_| self.global.has_hybrid_nodes) {
            self.node.hybrid.doubles.insert(literal, doubles.into());
        }
        literal
    }

    /// For an expression whose value is known, and has the type `ty`.
    pub(super) fn static_doubles(&mut self, expr: &ast::Expr, ty: &Type) -> Option<Doubles> {
        if !self.global.has_hybrid_nodes || !scalar::holds_floats(self.catalog(), ty) {
            return None;
        }
        let (mark, outer) = (self.node.exprs.len(), std::mem::replace(&mut self.in_static, true));
        let doubles = self.single(expr).ok().and_then(|id| self.doubles(id));
        self.node.exprs.truncate(mark);
        self.in_static = outer;
        doubles.map(Into::into)
    }

    fn doubles(&self, id: ExprId) -> Option<Vec<f64>> {
        let (expr, catalog) = (&self.node.exprs[id], self.catalog());
        let operands: Vec<Vec<f64>> =
            deeper(|| expr.kind.operands().into_iter().map(|id| self.doubles(id)).collect::<Option<_>>())?;
        let size = catalog.scalars(&expr.ty) as usize;
        let part = |whole: &[f64], start: usize| Some(whole.get(start..start + size)?.to_vec());
        let known = |doubles: Option<&Doubles>, value: &Value| match doubles {
            Some(doubles) if scalar::holds_floats(catalog, &expr.ty) => doubles.to_vec(),
            _ => scalar::flatten(value),
        };
        Some(match (&expr.kind, &operands[..]) {
            (ExprKind::Literal(value), _) => known(self.node.hybrid.doubles.get(&id), value),
            (ExprKind::Constant(it), _) => known(self.global.program.doubles.get(it), &catalog.constants[*it].value),
            (ExprKind::Unary(operator, _), [a]) => vec![scalar::unary(*operator, a[0], catalog.int_width)],
            (ExprKind::Binary(Binary::Equal, ..), [a, b]) => vec![f64::from(a == b)],
            (ExprKind::Binary(operator, ..), [a, b]) => vec![scalar::binary(*operator, a[0], b[0], catalog.int_width)],
            (ExprKind::If(..), [condition, then, otherwise]) => {
                if condition[0] != 0.0 { then } else { otherwise }.clone()
            }
            (ExprKind::Array(_) | ExprKind::Record(_) | ExprKind::Concat(..), parts) => parts.concat(),
            (ExprKind::Fill(_), [item]) => item.repeat(size / item.len().max(1)),
            (ExprKind::Slice(_, start), [array]) => {
                part(array, *start as usize * size / expr.ty.as_array()?.1.max(1) as usize)?
            }
            (ExprKind::Index(..), [array, index]) => {
                part(array, (index[0] as usize).saturating_mul(size).min(array.len().checked_sub(size)?))?
            }
            (ExprKind::Field(record, field), [whole]) => {
                part(whole, scalar::offset(catalog, self.ty(*record), *field))?
            }
            _ => return None,
        })
    }
}

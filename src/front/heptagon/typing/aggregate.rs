//! Checks the expressions that build and take apart arrays and records.

use super::node::NodeChecker;
use super::{Checked, Reported, all};
use crate::base::diagnostic::list;
use crate::base::{Diagnostic, RecordId, Span, Type, Value};
use crate::front::heptagon::syntax::ast::{self, ExprKind as Written};
use crate::front::heptagon::typed::{ExprId, ExprKind};

impl NodeChecker<'_, '_> {
    pub(super) fn aggregate(&mut self, written: &ast::Expr) -> Checked<ExprId> {
        let span = written.span;
        let (kind, ty) = match &*written.kind {
            Written::Array(items) => {
                let items = all(items.iter().map(|item| self.single(item)))?;
                for item in &items[1..] {
                    self.alike((&items[..1], span), (&[*item], span))?;
                }
                let ty = Type::array(self.ty(items[0]).clone(), items.len() as u32);
                (ExprKind::Array(items), ty)
            }
            Written::Fill(item, length) => {
                let (item, length) = (self.single(item), self.length(length));
                (ExprKind::Fill(item?), Type::array(self.ty(item?).clone(), length?))
            }
            Written::Concat(left, right) => {
                if let Some(other) = self.padded_with_nothing(left, right)? {
                    return Ok(other);
                }
                let (first, second) = (self.array(left), self.array(right));
                let ((first, element, n), (second, _, m)) = (first?, second?);
                self.require(second, &Type::array(element.clone(), m))?;
                let length = if [n, m].contains(&Type::UNKNOWN_LENGTH) { Type::UNKNOWN_LENGTH } else { n + m };
                (ExprKind::Concat(first, second), Type::array(element, length))
            }
            Written::Slice(array, first, last) => self.slice(array, first, last)?,
            Written::Index(array, index) => {
                let (array, element, length) = self.array(array)?;
                let value = self.static_index(index, length)?.map_or(Value::Opaque, |index| Value::Int(index as i32));
                (ExprKind::Index(array, self.literal(value, Type::Int, index.span)), element)
            }
            Written::ClampedIndex(array, index) => {
                let (array, index) = (self.array(array), self.expr_of_type(index, &Type::Int));
                let (array, element, _) = array?;
                (ExprKind::Index(array, index?), element)
            }
            Written::IndexOr(array, indices, default) => {
                let (array, indices, default) = self.element(array, indices, default)?;
                (ExprKind::IndexOr { array, indices, default }, self.ty(default).clone())
            }
            Written::Update(array, indices, value) => {
                let (array, indices, value) = self.element(array, indices, value)?;
                (ExprKind::Update { array, indices, value }, self.ty(array).clone())
            }
            Written::Record(fields) => self.record(fields, span)?,
            Written::Field(record, field) => {
                let (record, field, ty) = self.field(record, field)?;
                (ExprKind::Field(record, field), ty)
            }
            Written::FieldUpdate(record, field, value) => {
                let (record, field, ty) = self.field(record, field)?;
                (
                    ExprKind::FieldUpdate { record, field, value: self.expr_of_type(value, &ty)? },
                    self.ty(record).clone(),
                )
            }
            Written::Reinit(located, value) => {
                let located = self.single(located)?;
                let ty = self.ty(located).clone();
                (ExprKind::Reinit { located, value: self.expr_of_type(value, &ty)? }, ty)
            }
            _ => unreachable!("`expr` handles the other forms"),
        };
        let ty = self.global.within_limits(ty, span)?;
        Ok(self.push(kind, ty, span))
    }

    /// `t`, for `e^0 @ t` or `t @ e^0`. Parametric nodes pad so, and an empty array has no other use.
    fn padded_with_nothing(&mut self, left: &ast::Expr, right: &ast::Expr) -> Checked<Option<ExprId>> {
        for (padding, other) in [(left, right), (right, left)] {
            if let Written::Fill(item, length) = &*padding.kind
                && self.static_int(length)? == Some(0)
            {
                let (array, element, _) = self.array(other)?;
                self.expr_of_type(item, &element)?;
                return Ok(Some(array));
            }
        }
        Ok(None)
    }

    fn not_an_array(&mut self, ty: &Type, span: Span) -> Reported {
        let found = format!("this has type `{}`", self.catalog().type_name(ty));
        self.error(Diagnostic::error("type", "expected an array").at(span, found))
    }

    /// An array, the type of its elements, and its length.
    fn array(&mut self, written: &ast::Expr) -> Checked<(ExprId, Type, u32)> {
        let array = self.single(written)?;
        let ty = self.ty(array).clone();
        let (element, length) = ty.as_array().ok_or_else(|| self.not_an_array(&ty, written.span))?;
        Ok((array, element.clone(), length))
    }

    fn static_index(&mut self, written: &ast::Expr, length: u32) -> Checked<Option<u32>> {
        match self.static_int(written)? {
            Some(index) if index < 0 || length != Type::UNKNOWN_LENGTH && index >= length.into() => {
                let mut error = Diagnostic::error("index-range", format!("index {index} is outside the array"))
                    .at(written.span, "");
                if length != Type::UNKNOWN_LENGTH {
                    error = error.note(format!("its indices go from 0 to {}", length - 1));
                }
                Err(self.error(error))
            }
            index => Ok(index.map(|index| index as u32)),
        }
    }

    fn slice(&mut self, array: &ast::Expr, first: &ast::Expr, last: &ast::Expr) -> Checked<(ExprKind, Type)> {
        let (array, element, length) = self.array(array)?;
        let (start, length) = match (self.static_index(first, length)?, self.static_index(last, length)?) {
            (Some(start), Some(end)) if start <= end => (start, end - start + 1),
            (Some(start), Some(end)) => {
                let error = Diagnostic::error("array-length", "a slice needs at least one element");
                return Err(self.error(error.at(first.span.to(last.span), format!("from {start} to {end}"))));
            }
            _ => (0, Type::UNKNOWN_LENGTH),
        };
        Ok((ExprKind::Slice(array, start), Type::array(element, length)))
    }

    /// An array, indices into it, and a value of the type of what they select.
    fn element(
        &mut self,
        array: &ast::Expr,
        indices: &[ast::Expr],
        value: &ast::Expr,
    ) -> Checked<(ExprId, Vec<ExprId>, ExprId)> {
        let typed = self.single(array)?;
        let mut ty = self.ty(typed).clone();
        let mut selected = array.span;
        for index in indices {
            ty = ty.as_array().ok_or_else(|| self.not_an_array(&ty, selected))?.0.clone();
            selected = index.span;
        }
        let indices = all(indices.iter().map(|index| self.expr_of_type(index, &Type::Int)));
        let value = self.expr_of_type(value, &ty);
        Ok((typed, indices?, value?))
    }

    /// A record, the rank of one of its fields, and that field's type.
    fn field(&mut self, record: &ast::Expr, field: &ast::Path) -> Checked<(ExprId, usize, Type)> {
        let typed = self.single(record)?;
        // The record's own type settles it, so a field of another module needs no qualifier.
        let own = match self.ty(typed) {
            Type::Record(id) => self.field_rank(*id, field).map(|rank| (*id, rank)),
            _ => None,
        };
        let (id, rank) = own.map_or_else(|| self.global.lookup(self.at, field), Ok)?;
        self.require(typed, &Type::Record(id))?;
        Ok((typed, rank, self.catalog().records[id].fields[rank].1.clone()))
    }

    fn field_rank(&self, record: RecordId, field: &ast::Path) -> Option<usize> {
        self.catalog().records[record].fields.iter().position(|(name, _)| *name == field.name)
    }

    fn record(&mut self, written: &[(ast::Path, ast::Expr)], span: Span) -> Checked<(ExprKind, Type)> {
        let (id, _): (RecordId, usize) = self.global.lookup(self.at, &written[0].0)?;
        let record = self.catalog().records[id].clone();
        let mut values = vec![None; record.fields.len()];
        for (field, value) in written {
            let error = match self.field_rank(id, field) {
                Some(rank) if values[rank].is_none() => {
                    values[rank] = Some(self.expr_of_type(value, &record.fields[rank].1));
                    continue;
                }
                Some(_) => Diagnostic::error("fields", format!("the field `{}` is given twice", field.name)),
                None => Diagnostic::error("fields", format!("`{}` has no field `{}`", record.name, field.name))
                    .suggest(&field.name, record.fields.iter().map(|(name, _)| &**name)),
            };
            return Err(self.error(error.at(field.span, "")));
        }
        let missing: Vec<_> = record.fields.iter().zip(&values).filter(|(_, value)| value.is_none()).collect();
        if !missing.is_empty() {
            let message = format!("this `{}` lacks {}", record.name, list(missing.iter().map(|((name, _), _)| name)));
            return Err(self.error(Diagnostic::error("fields", message).at(span, "")));
        }
        Ok((ExprKind::Record(all(values.into_iter().flatten())?), Type::Record(id)))
    }
}

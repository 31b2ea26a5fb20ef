//! Expressions, as lists of scalar terms. An index that is not constant becomes a chain of conditionals.

use super::{At, Built, Flattener, Mode, Scalars};
use crate::base::{Binary, Type, Value, deeper};
use crate::front::heptagon::typed::hybrid::Doubles;
use crate::front::heptagon::typed::{ExprId, ExprKind};
use crate::kernel::hybrid::{TermId, Terms, scalar};

impl Flattener<'_> {
    pub(super) fn expr(&mut self, at: At, id: ExprId) -> Built<Scalars> {
        deeper(|| self.expr_of_kind(at, id))
    }

    fn expr_of_kind(&mut self, at: At, id: ExprId) -> Built<Scalars> {
        let (contexts, node) = (self.contexts(at.frame), self.node(at.frame));
        let (ty, size) = (&node.exprs[id].ty, self.size(&node.exprs[id].ty));
        let ty_of = |expr: ExprId| &node.exprs[expr].ty;
        if !matches!(node.exprs[id].kind, ExprKind::Variable(_)) {
            self.spend(size)?;
        }
        Ok(match &node.exprs[id].kind {
            _ if at.mode == Mode::Flow && contexts.is_event(id) => self.zeros(ty)?,
            ExprKind::Literal(value) => self.constant(value, node.hybrid.doubles.get(&id), ty),
            ExprKind::Constant(it) => {
                self.constant(&self.catalog.constants[*it].value, self.program.doubles.get(it), ty)
            }
            &ExprKind::Variable(variable) => match contexts.plan.last_of(variable).zip(contexts.readings[id]) {
                Some((of, reading)) => self.last(at, of, reading)?,
                None => self.variable(at, variable)?,
            },
            &ExprKind::Unary(operator, operand) => {
                let operand = self.expr(at, operand)?[0];
                [self.terms().unary(operator, operand)].into()
            }
            &ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.expr(at, left)?, self.expr(at, right)?);
                [self.binary(operator, &left, &right)].into()
            }
            &ExprKind::If(condition, then, otherwise) => match self.expr(at, condition)?[0] {
                Terms::TRUE => self.expr(at, then)?,
                condition => {
                    let otherwise = self.expr(at, otherwise)?;
                    self.choose(condition, |this| this.expr(at, then), otherwise)?
                }
            },
            // Only a function has clocks, and it has no memory for them to stop.
            &ExprKind::When(value, _) | &ExprKind::Annotated(value, _) | &ExprKind::Reinit { value, .. } => {
                self.expr(at, value)?
            }
            ExprKind::Merge(tested, branches) => {
                let (tested, mut value) = (self.variable(at, *tested)?[0], self.zeros(ty)?);
                for (case, &branch) in branches.iter().enumerate() {
                    let taken = self.terms().is(tested, case);
                    value = self.choose(taken, |this| this.expr(at, branch), value)?;
                }
                value
            }
            kind @ (ExprKind::Array(_) | ExprKind::Record(_) | ExprKind::Concat(..)) => {
                kind.operands().into_iter().map(|part| self.expr(at, part)).collect::<Built<Vec<_>>>()?.concat().into()
            }
            &ExprKind::Fill(item) => self.expr(at, item)?.repeat(size / self.size(ty_of(item))).into(),
            &ExprKind::Slice(array, start) => {
                let element = ty.as_array().map_or(1, |(element, _)| self.size(element));
                self.expr(at, array)?[start as usize * element..][..size].into()
            }
            &ExprKind::Index(array, index) => {
                let (array, index) = (self.expr(at, array)?, self.expr(at, index)?[0]);
                let length = self.terms().int(array.len() / size);
                let index = self.terms().function(crate::base::Builtin::Between, index, Some(length));
                let candidates = self.candidates(&[index], &[array.len() / size])?;
                self.pick(&array, candidates, array[..size].into())?
            }
            ExprKind::IndexOr { array, indices, default } => {
                let candidates = self.selection(at, ty_of(*array), indices)?;
                let (array, default) = (self.expr(at, *array)?, self.expr(at, *default)?);
                self.pick(&array, candidates, default)?
            }
            ExprKind::Update { array, indices, value } => {
                let candidates = self.selection(at, ty_of(*array), indices)?;
                let (mut array, value) = (self.expr(at, *array)?.to_vec(), self.expr(at, *value)?);
                for (element, is_it) in candidates {
                    for (old, &new) in array[element * value.len()..].iter_mut().zip(&*value) {
                        *old = self.terms().select(is_it, new, *old);
                    }
                }
                array.into()
            }
            &ExprKind::Field(record, field) => {
                self.expr(at, record)?[scalar::offset(self.catalog, ty_of(record), field)..][..size].into()
            }
            &ExprKind::FieldUpdate { record, field, value } => {
                let (mut record, value) = (self.expr(at, record)?.to_vec(), self.expr(at, value)?);
                record[scalar::offset(self.catalog, ty, field)..][..value.len()].copy_from_slice(&value);
                record.into()
            }
        })
    }

    pub(super) fn binary(&mut self, operator: Binary, left: &[TermId], right: &[TermId]) -> TermId {
        // Only `=` has operands of several scalars.
        let terms = self.terms();
        let each: Vec<_> = left.iter().zip(right).map(|(&left, &right)| terms.binary(operator, left, right)).collect();
        each.into_iter().reduce(|all, one| terms.and(all, one)).unwrap_or(Terms::TRUE)
    }

    pub(super) fn zeros(&mut self, ty: &Type) -> Built<Scalars> {
        self.spend(self.size(ty))?;
        Ok(scalar::are_floats(self.catalog, ty)
            .into_iter()
            .map(|is_float| self.terms().number(0.0, is_float))
            .collect())
    }

    fn constant(&mut self, value: &Value, doubles: Option<&Doubles>, ty: &Type) -> Scalars {
        let doubles = doubles.filter(|_| scalar::holds_floats(self.catalog, ty));
        let numbers = doubles.map_or_else(|| scalar::flatten(value), |doubles| doubles.to_vec());
        numbers
            .into_iter()
            .zip(scalar::are_floats(self.catalog, ty))
            .map(|(number, is_float)| self.terms().number(number, is_float))
            .collect()
    }

    fn selection(&mut self, at: At, array: &Type, indices: &[ExprId]) -> Built<Vec<(usize, TermId)>> {
        let dimensions = std::iter::successors(array.as_array(), |(element, _)| element.as_array());
        let lengths: Vec<usize> = dimensions.map(|(_, length)| length as usize).collect();
        let indices = indices.iter().map(|&index| Ok(self.expr(at, index)?[0])).collect::<Built<Vec<_>>>()?;
        self.candidates(&indices, &lengths)
    }

    /// The elements that the indices may select, in row-major order, each with the condition on which they do.
    fn candidates(&mut self, indices: &[TermId], lengths: &[usize]) -> Built<Vec<(usize, TermId)>> {
        let mut candidates = vec![(0, Terms::TRUE)];
        for (&index, &length) in indices.iter().zip(lengths) {
            let cases = match self.model.terms.constant(index) {
                Some(case) if (0.0..length as f64).contains(&case) => case as usize..case as usize + 1,
                Some(_) => 0..0,
                None => 0..length,
            };
            let mut inner = Vec::new();
            for (outer, is_outer) in candidates {
                for case in cases.clone() {
                    self.spend(1)?;
                    let is_case = self.terms().is(index, case);
                    inner.push((outer * length + case, self.terms().and(is_outer, is_case)));
                }
            }
            candidates = inner;
        }
        Ok(candidates)
    }

    fn pick(&mut self, array: &[TermId], candidates: Vec<(usize, TermId)>, default: Scalars) -> Built<Scalars> {
        let size = default.len();
        candidates.into_iter().try_fold(default, |otherwise, (element, is_it)| {
            self.choose(is_it, |_| Ok(array[element * size..][..size].into()), otherwise)
        })
    }
}

//! Checks expressions. One that denotes a tuple becomes a list of typed expressions.

use super::node::{Binding, Local, NodeChecker, Role};
use super::{Checked, all};
use crate::base::diagnostic::count;
use crate::base::{ConstantId, Diagnostic, Span, Type, Value, deeper};
use crate::front::heptagon::syntax::ast::{self, ExprKind as Written};
use crate::front::heptagon::typed::*;

/// Equality of types, where a length unknown in a template matches any.
fn compatible(a: &Type, b: &Type) -> bool {
    match (a, b) {
        (Type::Array(a, n), Type::Array(b, m)) => {
            (n == m || [*n, *m].contains(&Type::UNKNOWN_LENGTH)) && compatible(a, b)
        }
        _ => a == b,
    }
}

impl NodeChecker<'_, '_> {
    pub(super) fn push(&mut self, kind: ExprKind, ty: Type, span: Span) -> ExprId {
        self.node.exprs.push(Expr { kind, ty, span })
    }

    pub(super) fn literal(&mut self, value: Value, ty: Type, span: Span) -> ExprId {
        self.push(ExprKind::Literal(value), ty, span)
    }

    pub(super) fn read(&mut self, variable: VarId, span: Span) -> ExprId {
        self.push(ExprKind::Variable(variable), self.node.variables[variable].ty.clone(), span)
    }

    pub(super) fn ty(&self, expr: ExprId) -> &Type {
        &self.node.exprs[expr].ty
    }

    /// A variable that holds `value`, so that it can be used several times.
    pub(super) fn share(&mut self, value: ExprId) -> VarId {
        let Expr { kind, ty, span } = &self.node.exprs[value];
        if let ExprKind::Variable(variable) = kind {
            return *variable;
        }
        let span = *span;
        let variable = self.local(VariableKind::Temporary, ty.clone(), span);
        self.emit(EquationKind::Define { variable, value, initialises: None }, span);
        variable
    }

    pub(super) fn disagreement(&self, found: &Type, expected: &Type, span: Span) -> Option<Diagnostic> {
        if compatible(found, expected) {
            return None;
        }
        let [found_name, expected_name] = [found, expected].map(|ty| self.catalog().type_name(ty));
        let error = Diagnostic::error("type", format!("expected `{expected_name}`, found `{found_name}`"))
            .at(span, format!("this has type `{found_name}`"));
        Some(match (found, expected) {
            (Type::Int, Type::Float) => error.help("write a float as `1.0`, and convert a stream with `Mathlib.float`"),
            (Type::Float, Type::Int) => error.help("the operators on floats end with a point: `+.`, `-.`, `*.`, `<.`"),
            (Type::Int, Type::Bool) => error.help("compare it, as in `x <> 0`"),
            _ => error,
        })
    }

    pub(super) fn agree(&mut self, found: &Type, expected: &Type, span: Span) -> Checked<()> {
        self.disagreement(found, expected, span).map_or(Ok(()), |error| Err(self.error(error)))
    }

    pub(super) fn require(&mut self, expr: ExprId, expected: &Type) -> Checked<ExprId> {
        let Expr { ty, span, .. } = &self.node.exprs[expr];
        self.disagreement(ty, expected, *span).map_or(Ok(expr), |error| Err(self.error(error)))
    }

    pub(super) fn single(&mut self, written: &ast::Expr) -> Checked<ExprId> {
        match self.expr(written)?[..] {
            [only] => Ok(only),
            ref several => Err(self.error(
                Diagnostic::error("arity", "expected one value")
                    .at(written.span, format!("this gives {}", count(several.len(), "value"))),
            )),
        }
    }

    pub(super) fn expr_of_type(&mut self, written: &ast::Expr, expected: &Type) -> Checked<ExprId> {
        let expr = self.single(written)?;
        self.require(expr, expected)
    }

    pub(super) fn exprs(&mut self, written: &[ast::Expr]) -> Checked<Vec<ExprId>> {
        Ok(all(written.iter().map(|expr| self.expr(expr)))?.concat())
    }

    pub(super) fn expr(&mut self, written: &ast::Expr) -> Checked<Vec<ExprId>> {
        let span = written.span;
        let is_stream = matches!(
            *written.kind,
            Written::Last(_)
                | Written::Pre(_)
                | Written::Fby(..)
                | Written::Arrow(..)
                | Written::Merge(..)
                | Written::Split(..)
        );
        if self.in_static && is_stream {
            return Err(self.not_static(span));
        }
        deeper(|| {
            let single = match &*written.kind {
                Written::Bool(truth) => self.literal(Value::Bool(*truth), Type::Bool, span),
                Written::Int(number) => self.integer(*number, span)?,
                Written::Float(number, double) => {
                    let literal = self.literal(Value::Float(*number), Type::Float, span);
                    self.precise(literal, Some(&[*double]))
                }
                Written::String(text) => self.literal(Value::String(text.clone()), Type::String, span),
                Written::Name(path) => self.name(path, span)?,
                Written::Constructor(path) => {
                    let (id, index) = self.global.lookup(self.at, path)?;
                    self.literal(Value::Enum(id, index), Type::Enum(id), span)
                }
                Written::Last(name) => self.last(name, span)?,
                Written::Tuple(items) => return self.exprs(items),
                Written::Call(call) => return self.call(call, span),
                Written::Pre(next) => {
                    let next = self.expr(next)?;
                    return Ok(self.delays(next, span, |variable, _, next| EquationKind::Delay {
                        variable,
                        first: None,
                        next,
                    }));
                }
                Written::Fby(first, next) => {
                    let [first, next] = self.alike_pair(first, next)?;
                    return Ok(self.delays(next, span, |variable, at, next| EquationKind::Delay {
                        variable,
                        first: Some(first[at]),
                        next,
                    }));
                }
                Written::Arrow(first, rest) => {
                    let [first, rest] = self.alike_pair(first, rest)?;
                    return Ok(self.delays(rest, span, |variable, at, rest| EquationKind::Arrow {
                        variable,
                        first: first[at],
                        rest,
                    }));
                }
                Written::If(condition, then, otherwise) => return self.conditional(condition, then, otherwise, span),
                Written::When(value, sample) => {
                    let (values, sample) = (self.expr(value), self.sample(sample));
                    let sample = sample?;
                    return Ok(self.wrap_each(values?, span, |_, value| ExprKind::When(value, sample)));
                }
                Written::Merge(variable, branches) => return self.merge(variable, branches, span),
                Written::Split(variable, value) => return self.split(variable, value, span),
                Written::Annotated(value, clock) => {
                    let (values, clock) = (self.expr(value)?, self.clock(clock)?);
                    return Ok(
                        self.wrap_each(values, span, |_, value| ExprKind::Annotated(value, Box::new(clock.clone())))
                    );
                }
                _ => self.aggregate(written)?,
            };
            Ok(vec![single])
        })
    }

    /// A literal up to the largest unsigned value wraps, as it does in C.
    fn integer(&mut self, number: Option<u64>, span: Span) -> Checked<ExprId> {
        let width = self.catalog().int_width;
        let range = format!("`int` has {} bits, from {} to {}", width.bits(), width.min(), width.max());
        let Some(number) = number.filter(|number| number >> width.bits() == 0) else {
            return Err(self.error(Diagnostic::error("int-range", "this number is too large").at(span, "").note(range)));
        };
        let wrapped = width.wrap(number as i64);
        if number as i64 > -width.min() {
            let warning = Diagnostic::warning("int-range", format!("this number wraps round to {wrapped}"));
            self.global.diagnostics.push(warning.at(span, "").note(range));
        }
        Ok(self.literal(Value::Int(wrapped), Type::Int, span))
    }

    fn name(&mut self, path: &ast::Path, span: Span) -> Checked<ExprId> {
        match self
            .scope
            .get(&path.name)
            .filter(|_| path.module.is_none())
            .map(|binding| binding.meaning.clone())
            .transpose()?
        {
            Some(Local::Variable(variable, _)) => match self.hiding_constant(path, variable) {
                Some(constant) => Ok(self.constant(constant, span)),
                None if self.in_static => Err(self.not_static(span)),
                None => Ok(self.read(variable, span)),
            },
            Some(Local::Static(ty, value, doubles)) => {
                let literal = self.literal(value, ty, span);
                Ok(self.precise(literal, doubles.as_deref()))
            }
            None => {
                let locals = self.scope.keys().rev().map(|name| &**name);
                let constant: ConstantId = self.global.lookup_among(self.at, path, locals)?;
                Ok(self.constant(constant, span))
            }
        }
    }

    fn constant(&mut self, constant: ConstantId, span: Span) -> ExprId {
        self.push(ExprKind::Constant(constant), self.catalog().constants[constant].ty.clone(), span)
    }

    /// In heptc's expressions a constant hides a variable of the same name. So it does here, unless
    /// their types differ and a stream would do.
    fn hiding_constant(&mut self, path: &ast::Path, variable: VarId) -> Option<ConstantId> {
        let (constant, declaration) = self.global.find_constant(self.at, path)?;
        let Variable { ty, span, .. } = &self.node.variables[variable];
        if self.in_static {
            return Some(constant);
        }
        if !compatible(ty, &self.catalog().constants[constant].ty) {
            return None;
        }
        let message = format!("the constant `{}` hides this variable, as in heptc", path.name);
        let warning = Diagnostic::warning("hidden-variable", message)
            .at(*span, "")
            .also(path.span, "this reads the constant")
            .also(declaration, "the constant")
            .help("rename one of them");
        self.global.diagnostics.push(warning);
        Some(constant)
    }

    pub(super) fn variable_and_role(&mut self, name: &ast::Ident) -> Checked<(VarId, Role)> {
        let error = match self.scope.get(&name.name) {
            Some(Binding { meaning, .. }) => match meaning.clone()? {
                Local::Variable(variable, role) => return Ok((variable, role)),
                Local::Static(..) => Diagnostic::error(
                    "not-a-variable",
                    format!("`{}` is a static parameter, not a variable", name.name),
                ),
            },
            None => Diagnostic::error("unknown-name", format!("unknown variable `{}`", name.name))
                .suggest(&name.name, self.scope.keys().rev().map(|name| &**name)),
        };
        Err(self.error(error.at(name.span, "")))
    }

    fn last(&mut self, name: &ast::Ident, span: Span) -> Checked<ExprId> {
        let (variable, role) = self.variable_and_role(name)?;
        self.give_left_limit(variable, role);
        match self.lasts.get(&variable) {
            Some(&last) => Ok(self.read(last, span)),
            None => Err(self.error(
                Diagnostic::error("no-last", format!("`{}` does not keep its last value", name.name))
                    .at(span, "")
                    .also(self.node.variables[variable].span, "declared without `last`")
                    .help(format!("declare it as `last {0} : ... = ...`, or write `pre {0}`", name.name)),
            )),
        }
    }

    pub(super) fn sample(&mut self, written: &ast::Sample) -> Checked<Sample> {
        let (variable, _) = self.variable_and_role(&written.variable)?;
        let ty = self.node.variables[variable].ty.clone();
        Ok(Sample { variable, case: self.case(&written.case, &ty, written.variable.span)? })
    }

    /// Applies a construct that keeps the type to each component of a tuple.
    fn wrap_each(
        &mut self,
        values: Vec<ExprId>,
        span: Span,
        mut kind: impl FnMut(usize, ExprId) -> ExprKind,
    ) -> Vec<ExprId> {
        values
            .into_iter()
            .enumerate()
            .map(|(at, value)| self.push(kind(at, value), self.ty(value).clone(), span))
            .collect()
    }

    /// Hoists a delay of each component into the current block.
    fn delays(
        &mut self,
        values: Vec<ExprId>,
        span: Span,
        kind: impl Fn(VarId, usize, ExprId) -> EquationKind,
    ) -> Vec<ExprId> {
        self.memory.get_or_insert(span);
        let delay = |(at, value)| {
            let variable = self.local(VariableKind::Temporary, self.ty(value).clone(), span);
            self.emit(kind(variable, at, value), span);
            self.read(variable, span)
        };
        values.into_iter().enumerate().map(delay).collect()
    }

    /// Checks that `other` has the types of `model`.
    pub(super) fn alike(&mut self, model: (&[ExprId], Span), other: (&[ExprId], Span)) -> Checked<()> {
        if model.0.len() != other.0.len() {
            return Err(self.error(
                Diagnostic::error("arity", "these must give the same number of values")
                    .at(other.1, count(other.0.len(), "value"))
                    .also(model.1, count(model.0.len(), "value")),
            ));
        }
        for (&model, &other) in model.0.iter().zip(other.0) {
            let (model, other) = (&self.node.exprs[model], &self.node.exprs[other]);
            if let Some(error) = self.disagreement(&other.ty, &model.ty, other.span) {
                let reason = format!("this has type `{}`", self.catalog().type_name(&model.ty));
                return Err(self.error(error.also(model.span, reason)));
            }
        }
        Ok(())
    }

    pub(super) fn alike_pair(&mut self, first: &ast::Expr, second: &ast::Expr) -> Checked<[Vec<ExprId>; 2]> {
        let (model, other) = (self.expr(first), self.expr(second));
        let (model, other) = (model?, other?);
        self.alike((&model, first.span), (&other, second.span))?;
        Ok([model, other])
    }

    fn conditional(
        &mut self,
        condition: &ast::Expr,
        then: &ast::Expr,
        otherwise: &ast::Expr,
        span: Span,
    ) -> Checked<Vec<ExprId>> {
        let typed = self.expr_of_type(condition, &Type::Bool);
        let [then, otherwise] = self.alike_pair(then, otherwise)?;
        let conditions = match then.len() {
            1 => vec![typed?],
            _ if self.in_static => return Err(self.not_static(span)),
            components => {
                let shared = self.share(typed?);
                (0..components).map(|_| self.read(shared, condition.span)).collect()
            }
        };
        Ok(self.wrap_each(then, span, |at, then| ExprKind::If(conditions[at], then, otherwise[at])))
    }

    fn merge(&mut self, name: &ast::Ident, written: &[(ast::Case, ast::Expr)], span: Span) -> Checked<Vec<ExprId>> {
        let variable = self.variable_and_role(name);
        let branches = all(written.iter().map(|(_, branch)| self.expr(branch)))?;
        for (branch, (_, source)) in branches.iter().zip(written).skip(1) {
            self.alike((&branches[0], written[0].1.span), (branch, source.span))?;
        }
        let (variable, _) = variable?;
        let ty = self.node.variables[variable].ty.clone();
        let branches = self.by_case(&ty, name.span, written.iter().map(|(case, _)| case).zip(branches))?;
        let component = |at: usize| branches.iter().map(|branch| branch[at]).collect();
        Ok(self.wrap_each(branches[0].clone(), span, |at, _| ExprKind::Merge(variable, component(at))))
    }

    fn split(&mut self, name: &ast::Ident, value: &ast::Expr, span: Span) -> Checked<Vec<ExprId>> {
        let (variable, _) = self.variable_and_role(name)?;
        let ty = self.node.variables[variable].ty.clone();
        let mut cases: Vec<u32> = (0..self.case_names(&ty, name.span)?.len() as u32).collect();
        if ty == Type::Bool {
            cases.reverse();
        }
        let typed = self.single(value)?;
        let shared = self.share(typed);
        let copies = cases.iter().map(|_| self.read(shared, value.span)).collect();
        Ok(self.wrap_each(copies, span, |at, copy| ExprKind::When(copy, Sample { variable, case: cases[at] })))
    }
}

//! Checks blocks and equations, and that each variable is defined exactly once.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::node::{Local, NodeChecker, Role};
use super::{Checked, Reported, all};
use crate::base::diagnostic::{count, list};
use crate::base::{Diagnostic, Span, Type, Value, deeper};
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::*;

/// The variables that some equations define, and where.
pub type Defined = IndexMap<VarId, Span, FxBuildHasher>;

/// A branch of a switch or an automaton, before its missing definitions are added.
pub struct Branch {
    pub block: Block,
    pub defined: Defined,
    pub span: Span,
}

impl NodeChecker<'_, '_> {
    pub(super) fn emit(&mut self, kind: EquationKind, span: Span) {
        self.block.equations.push(Equation { kind, span });
    }

    pub(super) fn local(&mut self, kind: VariableKind, ty: Type, span: Span) -> VarId {
        let variable = self.node.variables.push(Variable { kind, ty, span, annotations: None });
        self.block.locals.push(variable);
        variable
    }

    /// Checks a block, then runs `finally` in its scope. Also gives the outer variables that it defines.
    pub(super) fn nested<T>(
        &mut self,
        written: &ast::Block,
        finally: impl FnOnce(&mut Self) -> T,
    ) -> (Block, Defined, T) {
        let (outer, names) = (std::mem::take(&mut self.block), self.scope.len());
        let locals = self.declare_all(&written.locals, Role::Defined);
        self.recover(locals);
        let locals: Vec<VarId> = (self.scope[names..].values())
            .filter_map(|binding| match binding.meaning {
                Ok(Local::Variable(variable, _)) => Some(variable),
                _ => None,
            })
            .collect();
        self.block.locals.extend(&locals);
        self.annotate(&written.locals);
        self.initialise(written, &locals);
        let mut defined = Defined::default();
        for equation in &written.equations {
            let checked = deeper(|| self.equation(equation, &mut defined));
            self.recover(checked);
        }
        self.define_initialised(written, &mut defined);
        self.require_definitions(&locals, &mut defined);
        let result = finally(self);
        self.scope.truncate(names);
        (std::mem::replace(&mut self.block, outer), defined, result)
    }

    pub(super) fn record_definitions(&mut self, new: impl IntoIterator<Item = (VarId, Span)>, defined: &mut Defined) {
        for (variable, span) in new {
            if let Some(first) = defined.insert(variable, span) {
                let name = self.node.variable_name(variable).unwrap_or_default();
                let fix = match self.is_hybrid() {
                    true => {
                        "make a state jump with `der x = e reset z -> e1`, and list all the events of a variable in one `present`"
                    }
                    false => "a stream has one definition at each instant: choose with `if`, `switch` or `automaton`",
                };
                self.error(
                    Diagnostic::error("defined-twice", format!("`{name}` has two equations"))
                        .at(span, "")
                        .also(first, "the other one")
                        .help(fix),
                );
            }
        }
    }

    fn equation(&mut self, equation: &ast::Equation, defined: &mut Defined) -> Checked<()> {
        let span = equation.span;
        let kind = match &equation.kind {
            ast::EquationKind::Define(targets, value) => return self.define(targets, value, span, defined),
            ast::EquationKind::Derivative(derivative) => return self.derivative(derivative, span, defined),
            ast::EquationKind::Next(name, value) => return self.next(name, value, span, defined),
            // It was checked before the other equations of its block.
            ast::EquationKind::Init(..) => return Ok(()),
            ast::EquationKind::Present(cases, default) if self.is_hybrid() => {
                let (guards, branches, _) = self.guarded(cases, default, span, defined)?;
                self.emit_hybrid(hybrid::EquationKind::Present { guards, branches, is_reset: false }, span);
                return Ok(());
            }
            ast::EquationKind::Automaton(states) => self.automaton(states, span, defined)?,
            ast::EquationKind::Switch(condition, cases) => self.switch(condition, cases, defined)?,
            ast::EquationKind::Present(cases, default) => self.present(cases, default, span, defined)?,
            ast::EquationKind::Reset(body, condition) => {
                let body = self.transparent(body, defined);
                let condition = self.expr_of_type(condition, &Type::Bool)?;
                EquationKind::Reset { body, condition: self.share(condition) }
            }
            ast::EquationKind::Block(block) => EquationKind::Block(self.transparent(block, defined)),
        };
        self.emit(kind, span);
        Ok(())
    }

    fn transparent(&mut self, written: &ast::Block, defined: &mut Defined) -> Block {
        let (block, inner, ()) = self.nested(written, |_| ());
        self.record_definitions(inner, defined);
        block
    }

    fn define(&mut self, targets: &[ast::Target], value: &ast::Expr, span: Span, defined: &mut Defined) -> Checked<()> {
        let variables = all(targets.iter().map(|target| {
            let variable = self.definable(&target.variable)?;
            self.record_definitions([(variable, target.variable.span)], defined);
            Ok(variable)
        }));
        let (values, variables) = (self.expr(value)?, variables?);
        if values.len() != variables.len() {
            return Err(self.error(
                Diagnostic::error("arity", "the two sides of this equation do not match")
                    .at(value.span, count(values.len(), "value"))
                    .also(span, count(variables.len(), "variable")),
            ));
        }
        for ((target, variable), value) in targets.iter().zip(variables).zip(values) {
            let Variable { ty, span: declaration, .. } = self.node.variables[variable].clone();
            if let Some(error) = self.disagreement(self.ty(value), &ty, self.node.exprs[value].span) {
                let declared = format!("`{}` is declared as `{}`", target.variable.name, self.catalog().type_name(&ty));
                self.error(error.also(declaration, declared));
            }
            let initialises = target.initialises.as_ref().map(|location| location.name.clone());
            self.emit(EquationKind::Define { variable, value, initialises }, target.variable.span);
        }
        Ok(())
    }

    pub(super) fn definable(&mut self, name: &ast::Ident) -> Checked<VarId> {
        match self.variable_and_role(name)? {
            (variable, Role::Defined) => Ok(variable),
            (variable, Role::Given(what)) => Err(self.error(
                Diagnostic::error("not-definable", format!("`{}` is {what}, so it cannot have an equation", name.name))
                    .at(name.span, "")
                    .also(self.node.variables[variable].span, "declared here"),
            )),
        }
    }

    fn branch(&mut self, written: &ast::Block, span: Span) -> Branch {
        let (block, defined, ()) = self.nested(written, |_| ());
        Branch { block, defined, span }
    }

    fn switch(
        &mut self,
        condition: &ast::Expr,
        cases: &[(ast::Case, ast::Block)],
        defined: &mut Defined,
    ) -> Checked<EquationKind> {
        let typed = self.single(condition);
        let branches = cases.iter().map(|(case, block)| self.branch(block, case.span())).collect();
        let (blocks, shared) = self.complete(branches, defined);
        let typed = typed?;
        let ty = self.ty(typed).clone();
        let branches = self.by_case(&ty, condition.span, cases.iter().map(|(case, _)| case).zip(blocks))?;
        Ok(EquationKind::Switch { condition: self.share(typed), branches, shared })
    }

    /// The conditions of a `present`, its branches with the default last, and the variables that they share.
    fn guarded(
        &mut self,
        cases: &[(ast::Expr, ast::Block)],
        default: &ast::Block,
        span: Span,
        defined: &mut Defined,
    ) -> Checked<(Vec<ExprId>, Vec<Block>, Vec<VarId>)> {
        let conditions = all(cases.iter().map(|(condition, _)| self.expr_of_type(condition, &Type::Bool)));
        let mut branches: Vec<Branch> =
            cases.iter().map(|(condition, block)| self.branch(block, condition.span)).collect();
        branches.push(self.branch(default, span));
        let (branches, shared) = self.complete(branches, defined);
        Ok((conditions?, branches, shared))
    }

    /// A switch on the rank of the first true condition; with only one, on that condition.
    fn present(
        &mut self,
        cases: &[(ast::Expr, ast::Block)],
        default: &ast::Block,
        span: Span,
        defined: &mut Defined,
    ) -> Checked<EquationKind> {
        let (conditions, mut branches, shared) = self.guarded(cases, default, span, defined)?;
        let condition = match conditions[..] {
            [only] => {
                branches.reverse();
                only
            }
            ref conditions => {
                let mut rank = self.literal(Value::Int(conditions.len() as i32), Type::Int, span);
                for (index, &condition) in conditions.iter().enumerate().rev() {
                    let this = self.literal(Value::Int(index as i32), Type::Int, span);
                    rank = self.push(ExprKind::If(condition, this, rank), Type::Int, self.node.exprs[condition].span);
                }
                rank
            }
        };
        Ok(EquationKind::Switch { condition: self.share(condition), branches, shared })
    }

    /// Makes every branch define each variable that one of them defines.
    pub(super) fn complete(&mut self, mut branches: Vec<Branch>, defined: &mut Defined) -> (Vec<Block>, Vec<VarId>) {
        let mut shared = Defined::default();
        for (&variable, &span) in branches.iter().flat_map(|branch| &branch.defined) {
            shared.entry(variable).or_insert(span);
        }
        for (&variable, &elsewhere) in &shared {
            if self.is_hybrid() && !self.defaults.contains_key(&variable) {
                continue;
            }
            for branch in branches.iter_mut().filter(|branch| !branch.defined.contains_key(&variable)) {
                if let Some(&fallback) = self.defaults.get(&variable).or(self.lasts.get(&variable)) {
                    let value = self.read(fallback, branch.span);
                    let kind = EquationKind::Define { variable, value, initialises: None };
                    branch.block.equations.push(Equation { kind, span: branch.span });
                } else if !self.partial {
                    let name = self.node.variable_name(variable).unwrap_or_default();
                    self.error(
                        Diagnostic::error("undefined", format!("`{name}` is not defined in every case"))
                            .at(branch.span, format!("a case here has no equation for `{name}`"))
                            .also(elsewhere, "defined in this case")
                            .help(format!("define it there too, give it a `default`, or declare it as `last {name}` to keep its value")),
                    );
                    break;
                }
            }
        }
        let variables = shared.keys().copied().collect();
        self.record_definitions(shared, defined);
        (branches.into_iter().map(|branch| branch.block).collect(), variables)
    }

    pub(super) fn case_names(&mut self, ty: &Type, span: Span) -> Checked<Vec<crate::base::Name>> {
        self.catalog().case_names(ty).ok_or_else(|| {
            let found = format!("this has type `{}`", self.catalog().type_name(ty));
            self.error(Diagnostic::error("type", "expected a Boolean or an enumeration").at(span, found))
        })
    }

    /// The `Value::case` of a constructor, which must be of the type of what is tested at `tested`.
    pub(super) fn case(&mut self, case: &ast::Case, ty: &Type, tested: Span) -> Checked<u32> {
        let (own, index) = match case {
            ast::Case::Bool(truth, _) => (Type::Bool, u32::from(*truth)),
            ast::Case::Constructor(path) => {
                let (id, index) = self.global.lookup(self.at, path)?;
                (Type::Enum(id), index)
            }
        };
        if case.span() == tested {
            self.agree(ty, &own, tested)?;
        } else if let Some(error) = self.disagreement(&own, ty, case.span()) {
            return Err(self.error(error.also(tested, format!("this has type `{}`", self.catalog().type_name(ty)))));
        }
        Ok(index)
    }

    /// Sorts the branches of a `switch` or a `merge`, which must have each case exactly once.
    pub(super) fn by_case<'w, T>(
        &mut self,
        ty: &Type,
        tested: Span,
        branches: impl Iterator<Item = (&'w ast::Case, T)>,
    ) -> Checked<Vec<T>> {
        let names = self.case_names(ty, tested)?;
        let mut sorted: Vec<Option<(Span, T)>> = names.iter().map(|_| None).collect();
        for (case, branch) in branches {
            let index = self.case(case, ty, tested)? as usize;
            if let Some((first, _)) = sorted[index].replace((case.span(), branch)) {
                let message = format!("the case `{}` appears twice", names[index]);
                return Err(
                    self.error(Diagnostic::error("cases", message).at(case.span(), "").also(first, "first here"))
                );
            }
        }
        let missing: Vec<_> =
            names.iter().zip(&sorted).filter(|(_, branch)| branch.is_none()).map(|(name, _)| name).collect();
        if !missing.is_empty() {
            let error = Diagnostic::error("cases", format!("no branch handles {}", list(missing)));
            self.error(error.at(tested, "every value of this needs a branch"));
            return Err(Reported);
        }
        Ok(sorted.into_iter().flatten().map(|(_, branch)| branch).collect())
    }
}

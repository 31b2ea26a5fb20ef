//! Checks `init x = e` and `next x = e`.
//!
//! A hybrid node keeps them as they are. In a discrete node they are delays: `init x = e` declares
//! `last x` with `e` as its first value, and `next x = e` is `x = last x` with `e` as what the delay
//! takes in place of `x`.

use rustc_hash::FxHashMap;

use super::Checked;
use super::equation::Defined;
use super::node::NodeChecker;
use crate::base::{Diagnostic, Span};
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::*;

#[derive(Default)]
pub struct Memories {
    /// The next block is the node's body, which may initialise the outputs.
    pub at_body: bool,
    /// What the delay of each `last x` takes.
    pub sources: FxHashMap<VarId, ExprId>,
    /// The temporary that it takes instead, once `x` has a `next`.
    nexts: FxHashMap<VarId, VarId>,
}

impl NodeChecker<'_, '_> {
    /// Checks the `init` equations of a block before the others, which may read the `last` that they declare.
    pub(super) fn initialise(&mut self, written: &ast::Block, locals: &[VarId]) {
        let at_body = std::mem::take(&mut self.memories.at_body);
        let mut inits = Vec::new();
        for equation in &written.equations {
            let ast::EquationKind::Init(name, value) = &equation.kind else { continue };
            let declared = self.definable(name).and_then(|variable| {
                let is_own = locals.contains(&variable) || at_body;
                if self.is_hybrid() { Ok(variable) } else { self.declare_last(variable, is_own, equation.span) }
            });
            inits.extend(self.recover(declared).map(|variable| (variable, value, equation.span)));
        }
        for (variable, value, span) in inits {
            let checked = if self.is_hybrid() {
                self.hybrid_init(variable, value, span)
            } else {
                self.delay_last(variable, value, span)
            };
            self.recover(checked);
        }
    }

    fn declare_last(&mut self, variable: VarId, is_own: bool, span: Span) -> Checked<VarId> {
        let Variable { ty, span: declaration, .. } = self.node.variables[variable].clone();
        let name = self.node.variable_name(variable).unwrap_or_default();
        let (message, fix) = if self.lasts.contains_key(&variable) {
            (
                format!("`{name}` already keeps its last value"),
                "give it one first value, in its declaration or in one `init`",
            )
        } else if !is_own {
            (
                format!("`{name}` is declared in another block"),
                "in a discrete node, put `init` in the block that declares the variable",
            )
        } else {
            let last = self.local(VariableKind::Last(variable), ty, declaration);
            self.lasts.insert(variable, last);
            return Ok(variable);
        };
        Err(self.error(Diagnostic::error("init", message).at(span, "").also(declaration, "declared here").help(fix)))
    }

    fn delay_last(&mut self, variable: VarId, first: &ast::Expr, span: Span) -> Checked<()> {
        let next = self.read(variable, span);
        self.memories.sources.insert(variable, next);
        self.memory.get_or_insert(span);
        let first = Some(self.expr_of_type(first, &self.node.variables[variable].ty.clone())?);
        self.emit(EquationKind::Delay { variable: self.lasts[&variable], first, next }, span);
        Ok(())
    }

    /// A variable that has only an `init` in this block keeps that value there.
    pub(super) fn define_initialised(&mut self, written: &ast::Block, defined: &mut Defined) {
        for equation in &written.equations {
            let ast::EquationKind::Init(name, _) = &equation.kind else { continue };
            let Ok(variable) = self.definable(name) else { continue };
            if defined.contains_key(&variable) || !self.is_hybrid() && !self.lasts.contains_key(&variable) {
                continue;
            }
            defined.insert(variable, name.span);
            if !self.is_hybrid() {
                self.keep(variable, name.span);
            }
        }
    }

    fn keep(&mut self, variable: VarId, span: Span) {
        let value = self.read(self.lasts[&variable], span);
        self.emit(EquationKind::Define { variable, value, initialises: None }, span);
    }

    pub(super) fn next(
        &mut self,
        name: &ast::Ident,
        value: &ast::Expr,
        span: Span,
        defined: &mut Defined,
    ) -> Checked<()> {
        let variable = self.definable(name)?;
        self.record_definitions([(variable, name.span)], defined);
        let ty = self.node.variables[variable].ty.clone();
        let value = self.expr_of_type(value, &ty)?;
        if self.is_hybrid() {
            self.emit_hybrid(hybrid::EquationKind::Next { variable, value }, span);
            return Ok(());
        }
        let Some(&source) = self.memories.sources.get(&variable) else {
            let error = Diagnostic::error("no-last", format!("`{}` has no first value", name.name));
            return Err(self.error(error.at(span, "").help(format!("add `init {} = ...`", name.name))));
        };
        let temporary = Variable { kind: VariableKind::Temporary, ty, span, annotations: None };
        let next = *self.memories.nexts.entry(variable).or_insert_with(|| self.node.variables.push(temporary));
        self.node.exprs[source].kind = ExprKind::Variable(next);
        self.defaults.insert(next, variable);
        defined.insert(next, span);
        self.emit(EquationKind::Define { variable: next, value, initialises: None }, span);
        self.keep(variable, name.span);
        Ok(())
    }

    /// Makes the temporary of `next x` a local of the block that declares `x`.
    pub(super) fn adopt_next(&mut self, variable: VarId, defined: &mut Defined) {
        if let Some(next) = self.memories.nexts.remove(&variable) {
            self.block.locals.push(next);
            defined.swap_remove(&next);
        }
    }
}

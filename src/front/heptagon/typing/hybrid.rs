//! Checks the types of what only hybrid nodes have: `der`, `up`, `period` and `zero`.

use super::equation::Defined;
use super::node::{NodeChecker, Role};
use super::{Checked, Reported, all};
use crate::base::diagnostic::count;
use crate::base::{Diagnostic, IteratorKind, NodeId, Span, Type};
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::hybrid::{self, Kind};
use crate::front::heptagon::typed::*;

/// The names that a hybrid node gives a meaning.
pub const WORDS: [&str; 3] = ["up", "period", "zero"];

impl NodeChecker<'_, '_> {
    pub(super) fn is_hybrid(&self) -> bool {
        self.node.is_hybrid()
    }

    pub(super) fn set_kind(&mut self, written: &ast::Node) {
        self.node.hybrid.kind = match (written.is_hybrid, written.is_fun) {
            (true, _) => Kind::Continuous,
            (_, true) => Kind::Combinational,
            _ => Kind::Discrete,
        };
        if let Some(contract) = written.contract.as_ref().filter(|_| written.is_hybrid) {
            let error = Diagnostic::error("hybrid-contract", "a hybrid node cannot have a contract");
            self.error(error.at(contract.span, "").help("give the contract to a `node`, and call that at an event"));
        }
    }

    pub(super) fn is_zero(&self, ty: &ast::TypeExpr) -> bool {
        self.is_hybrid() && ty.name.module.is_none() && &*ty.name.name == "zero"
    }

    pub(super) fn emit_hybrid(&mut self, kind: hybrid::EquationKind, span: Span) {
        self.block.hybrid.push(hybrid::Equation { kind, span });
    }

    /// In a hybrid node any variable but an input has a left limit. The analysis sees that it has a first value.
    pub(super) fn give_left_limit(&mut self, variable: VarId, role: Role) {
        if self.is_hybrid() && role == Role::Defined && !self.lasts.contains_key(&variable) {
            let Variable { ty, span, .. } = self.node.variables[variable].clone();
            let last = self.local(VariableKind::Last(variable), ty, span);
            self.lasts.insert(variable, last);
        }
    }

    pub(super) fn check_kind_of_callee(&mut self, callee: NodeId, span: Span) {
        let callee = &self.global.program.nodes[callee];
        if callee.is_hybrid() && !self.is_hybrid() {
            let (name, caller) = (&callee.name.name, &self.node.name.name);
            let error = Diagnostic::error("kind", format!("`{name}` is hybrid, but `{caller}` runs only at instants"));
            self.error(error.at(span, "").help(format!("declare it as `hybrid {caller}`")));
        }
    }

    /// Checks `inner` in a block of its own, which receives its calls and delays.
    pub(super) fn apart<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = std::mem::take(&mut self.block);
        let result = inner(self);
        (std::mem::replace(&mut self.block, outer), result)
    }

    /// As in the paper, `der x = e reset z -> e1` is `x = e1` when `z` occurs, and `der x = e` otherwise.
    pub(super) fn derivative(&mut self, written: &ast::Derivative, span: Span, defined: &mut Defined) -> Checked<()> {
        let variable = self.definable(&written.variable)?;
        self.record_definitions([(variable, written.variable.span)], defined);
        if !self.is_hybrid() {
            let name = self.node.name.name.clone();
            let error = Diagnostic::error("kind", format!("`{name}` runs at instants, so it has no derivatives"));
            return Err(self.error(error.at(span, "").help(format!("declare it as `hybrid {name}`"))));
        }
        let Variable { ty, span: declaration, .. } = self.node.variables[variable].clone();
        if *innermost(&ty) != Type::Float {
            let declared = format!("declared as `{}`", self.catalog().type_name(&ty));
            let error = Diagnostic::error("type", "only a float, or an array of floats, has a derivative");
            return Err(self.error(error.at(span, "").also(declaration, declared)));
        }
        let value = self.expr_of_type(&written.value, &ty);
        let initialised = written.init.as_ref().map(|init| self.hybrid_init(variable, init, span)).transpose();
        let resets = all(written.resets.iter().map(|(event, value)| {
            let guard = self.expr_of_type(event, &Type::Bool);
            let (branch, typed) = self.apart(|checker| {
                let value = checker.expr_of_type(value, &ty)?;
                checker.emit(EquationKind::Define { variable, value, initialises: None }, span);
                Ok(())
            });
            typed.and(guard).map(|guard| (guard, branch))
        }));
        self.emit_hybrid(hybrid::EquationKind::Derivative { variable, value: value? }, span);
        let (guards, mut branches): (Vec<_>, Vec<_>) = resets?.into_iter().unzip();
        if !guards.is_empty() {
            branches.push(Block::default());
            self.emit_hybrid(hybrid::EquationKind::Present { guards, branches, is_reset: true }, span);
        }
        initialised.map(drop)
    }

    pub(super) fn hybrid_init(&mut self, variable: VarId, value: &ast::Expr, span: Span) -> Checked<()> {
        let ty = self.node.variables[variable].ty.clone();
        let (block, value) = self.apart(|checker| checker.expr_of_type(value, &ty));
        self.emit_hybrid(hybrid::EquationKind::Init { variable, value: value?, block }, span);
        Ok(())
    }

    /// The event that the call stands for, if it is one of `up` or `period`.
    pub(super) fn event(&mut self, written: &ast::Call, span: Span) -> Option<Checked<Vec<ExprId>>> {
        let ast::Path { module: None, name, .. } = &written.callee else { return None };
        (self.is_hybrid() && matches!(&**name, "up" | "period")).then(|| {
            if self.in_static {
                return Err(self.not_static(span));
            }
            let arguments = self.exprs(&written.arguments)?;
            let event = if &**name == "up" {
                self.up(written, &arguments, span)
            } else {
                self.period(written, &arguments, span)
            }?;
            self.node.hybrid.events.insert(event);
            Ok(vec![self.read(event, span)])
        })
    }

    /// On an array it gives an array of events, with or without `map`.
    fn up(&mut self, written: &ast::Call, arguments: &[ExprId], span: Span) -> Checked<VarId> {
        let (&[value], []) = (arguments, &written.statics[..]) else {
            return Err(self.misused("up(x -. limit)", arguments, span));
        };
        let mut expected = with_elements(self.ty(value), Type::Float);
        if let Some(iteration) = &written.iteration {
            if iteration.kind != IteratorKind::Map {
                return Err(self.misused("up(levels)", arguments, span));
            }
            let lengths = all(iteration.lengths.iter().map(|length| self.length(length)))?;
            expected = lengths.into_iter().fold(Type::Float, Type::array);
        }
        if *self.ty(value) == Type::Bool {
            let error = Diagnostic::error("type", "`up` watches a float, not a condition");
            let error = error.at(self.node.exprs[value].span, "this has type `bool`");
            return Err(self.error(error.help("for the moment at which `a >. b` becomes true, write `up(a -. b)`")));
        }
        self.require(value, &expected)?;
        let event = self.local(VariableKind::Temporary, with_elements(&expected, Type::Bool), span);
        self.emit_hybrid(hybrid::EquationKind::Up { event, value }, span);
        Ok(event)
    }

    fn period(&mut self, written: &ast::Call, arguments: &[ExprId], span: Span) -> Checked<VarId> {
        let (first, period) = match (arguments, &written.statics[..], &written.iteration) {
            (&[period], [], None) => (None, period),
            (&[first, period], [], None) => (Some(first), period),
            _ => return Err(self.misused("period(0.1)` or `period(first, 0.1)", arguments, span)),
        };
        all(arguments.iter().map(|&argument| self.require(argument, &Type::Float)))?;
        let event = self.local(VariableKind::Temporary, Type::Bool, span);
        self.emit_hybrid(hybrid::EquationKind::Period { event, first, period }, span);
        Ok(event)
    }

    fn misused(&mut self, example: &str, arguments: &[ExprId], span: Span) -> Reported {
        let error = Diagnostic::error("arity", "this event is not written as it should be");
        let error = error.at(span, format!("given {}", count(arguments.len(), "argument")));
        self.error(error.help(format!("write it as in `{example}`")))
    }
}

fn innermost(ty: &Type) -> &Type {
    ty.as_array().map_or(ty, |(element, _)| innermost(element))
}

/// The type with the dimensions of `shape`.
fn with_elements(shape: &Type, scalar: Type) -> Type {
    match shape.as_array() {
        Some((element, length)) => Type::array(with_elements(element, scalar), length),
        None => scalar,
    }
}

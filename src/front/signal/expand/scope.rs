//! Scopes, and what declarations put in them.

use rustc_hash::FxHashMap;

use super::types::{Shape, TypeId, coerce};
use super::{Checked, Expander, Reported};
use crate::base::{Diagnostic, Name, Span, Value, index, limits};
use crate::front::signal::modules::{Files, INTERVALS};
use crate::front::signal::syntax::ast::{Declaration, Ident, Model, Scalar, TypeExpr, Variable};
use crate::front::signal::system::SignalId;

index!(ScopeId);

#[derive(Default)]
pub struct Scope<'a> {
    parent: Option<ScopeId>,
    names: FxHashMap<Name, (Binding, Span)>,
    models: FxHashMap<Name, &'a Model>,
    /// The modules that it uses.
    used: Vec<ScopeId>,
}

#[derive(Clone)]
pub enum Binding {
    Signal(SignalId),
    Constant(Value),
}

impl<'a> Expander<'a> {
    pub(super) fn declare_files(&mut self, files: &'a Files) {
        let mut pending: Vec<(ScopeId, &'a [Declaration])> = Vec::new();
        for (rank, file) in files.all.iter().enumerate() {
            let (outer, first) = (self.scopes.push(Scope::default()), pending.len());
            self.modules.extend(file.used_as.clone().map(|name| (name, outer)));
            pending.push((outer, &file.declarations));
            for declaration in &file.declarations {
                if let Declaration::Module(name, inner) = declaration {
                    let scope = self.scopes.push(Scope { parent: Some(outer), ..Scope::default() });
                    self.modules.insert(name.name.clone(), scope);
                    pending.push((scope, inner));
                }
            }
            for &(scope, declarations) in pending[first..].iter().filter(|_| rank + 1 == files.all.len()) {
                let models = declarations
                    .iter()
                    .filter_map(|it| if let Declaration::Model(it) = it { Some(&**it) } else { None });
                self.own.extend(models.map(|model| (model, scope)));
            }
        }
        for (scope, declarations) in pending {
            self.frame.scope = Some(scope);
            self.declare(declarations).ok();
        }
    }

    /// Opens a scope within `parent`. The caller restores `frame.scope`.
    pub(super) fn enter(&mut self, parent: ScopeId) {
        self.frame.scope = Some(self.scopes.push(Scope { parent: Some(parent), ..Scope::default() }));
    }

    pub(super) fn here(&self) -> ScopeId {
        self.frame.scope.expect("the expansion starts in a scope")
    }

    /// Constants come before signals, whose types may name them.
    pub(super) fn declare(&mut self, declarations: &'a [Declaration]) -> Checked<()> {
        let here = self.here();
        for declaration in declarations {
            match declaration {
                Declaration::Use(module) => self.scopes[here].used.extend(self.modules.get(&module.name)),
                Declaration::Model(model) => {
                    if let Some(first) = self.scopes[here].models.insert(model.name.name.clone(), model) {
                        self.error(declared_twice(&model.name, first.name.span));
                    }
                }
                _ => {}
            }
        }
        for declaration in declarations {
            if let Declaration::Constant(constant @ Variable { first: Some(value), .. }) = declaration {
                let span = self.exprs[*value].span;
                let value = self.constant(*value)?;
                self.bind_constant(constant, value, span)?;
            }
        }
        declarations.iter().try_for_each(|declaration| match declaration {
            Declaration::Signal(signal) => self.declare_signal(signal).map(drop),
            _ => Ok(()),
        })
    }

    pub(super) fn bind(&mut self, name: &Ident, binding: Binding) -> Checked<()> {
        let here = self.here();
        match self.scopes[here].names.insert(name.name.clone(), (binding, name.span)) {
            Some((_, first)) => Err(self.error(declared_twice(name, first))),
            None => Ok(()),
        }
    }

    pub(super) fn bind_constant(&mut self, declared: &Variable, value: Value, span: Span) -> Checked<()> {
        let (found, expected) = (self.draft.types.of_value(&value), self.type_expr(declared.ty.as_ref())?);
        self.unify(found, expected, span)?;
        let value = self.draft.types.resolve(expected).and_then(|ty| coerce(&value, &ty)).unwrap_or(value);
        self.bind(&declared.name, Binding::Constant(value))
    }

    pub(super) fn declare_signals(&mut self, declared: &[Variable]) -> Checked<Vec<SignalId>> {
        declared.iter().map(|signal| self.declare_signal(signal)).collect()
    }

    fn declare_signal(&mut self, declared: &Variable) -> Checked<SignalId> {
        self.grow(1, declared.name.span)?;
        let ty = self.type_expr(declared.ty.as_ref())?;
        let first = declared.first.map(|first| self.constant(first)).transpose()?;
        let signal = self.named(declared.name.name.clone(), ty, declared.name.span);
        (self.draft.facts[signal].first, self.draft.facts[signal].is_typed) = (first, declared.ty.is_some());
        self.draft.system.signals[signal].is_event =
            declared.ty.as_ref().is_some_and(|ty| ty.scalar == Scalar::Event && ty.lengths.is_empty());
        self.bind(&declared.name, Binding::Signal(signal))?;
        Ok(signal)
    }

    fn type_expr(&mut self, written: Option<&TypeExpr>) -> Checked<TypeId> {
        let Some(written) = written else { return Ok(self.draft.types.fresh(Shape::Any)) };
        let mut ty = self.draft.types.fresh(match written.scalar {
            Scalar::Event | Scalar::Boolean => Shape::Bool,
            Scalar::Integer => Shape::Int,
            Scalar::Real => Shape::Real,
            Scalar::String => Shape::String,
        });
        let mut scalars = 1;
        for &length in written.lengths.iter().rev() {
            let count = self.count(length, 1)?;
            scalars *= u64::from(count);
            self.within_limits(scalars, self.exprs[length].span)?;
            ty = self.draft.types.fresh(Shape::Array(ty, Some(count)));
        }
        Ok(ty)
    }

    pub(super) fn within_limits(&mut self, scalars: u64, span: Span) -> Checked<()> {
        if scalars <= limits::SCALARS_IN_A_VALUE {
            return Ok(());
        }
        let message = format!("a value of this type would hold more than {} scalars", limits::SCALARS_IN_A_VALUE);
        Err(self.error(Diagnostic::error("limit", message).at(span, "")))
    }

    /// The scopes to search, in order.
    fn visible(&self) -> impl Iterator<Item = ScopeId> {
        let around = std::iter::successors(self.frame.scope, |&scope| self.scopes[scope].parent);
        around.flat_map(|scope| [scope].into_iter().chain(self.scopes[scope].used.iter().rev().copied()))
    }

    fn declaring(&self, name: &str) -> Option<ScopeId> {
        self.visible().find(|&scope| self.scopes[scope].names.contains_key(name))
    }

    /// A name that nothing declares is a signal of the current model.
    pub(super) fn lookup(&mut self, name: &Name, span: Span) -> Binding {
        if let Some(scope) = self.declaring(name) {
            return self.scopes[scope].names[name].0.clone();
        }
        if !self.frame.undeclared.contains_key(name) {
            let ty = self.draft.types.fresh(Shape::Any);
            let signal = self.named(name.clone(), ty, span);
            self.frame.undeclared.insert(name.clone(), signal);
        }
        Binding::Signal(self.frame.undeclared[name])
    }

    pub(super) fn signal(&mut self, name: &Name, span: Span) -> Checked<SignalId> {
        match self.lookup(name, span) {
            Binding::Signal(signal) => Ok(signal),
            Binding::Constant(_) => Err(self.not_a_signal(name, span)),
        }
    }

    fn not_a_signal(&mut self, name: &str, span: Span) -> Reported {
        self.error(Diagnostic::error("not-definable", format!("`{name}` is a constant, not a signal")).at(span, ""))
    }

    /// Makes a signal's name stand for another, even for the inner models that see it.
    pub(super) fn rebind(&mut self, name: &Name, signal: SignalId) {
        match self.declaring(name).and_then(|scope| self.scopes[scope].names.get_mut(name)) {
            Some((binding, _)) => *binding = Binding::Signal(signal),
            None => drop(self.frame.undeclared.insert(name.clone(), signal)),
        }
    }

    /// The model, and the scope that declares it.
    pub(super) fn model(&self, name: &str, is_standard: bool) -> Option<(&'a Model, ScopeId)> {
        let mut scopes = self.visible().filter(|_| !is_standard).chain(self.modules.get(INTERVALS).copied());
        scopes.find_map(|scope| Some((*self.scopes[scope].models.get(name)?, scope)))
    }

    pub(super) fn model_names(&self) -> Vec<Name> {
        self.visible().flat_map(|scope| self.scopes[scope].models.keys().cloned()).collect()
    }
}

fn declared_twice(name: &Ident, first: Span) -> Diagnostic {
    Diagnostic::error("declared-twice", format!("`{}` is declared twice", name.name))
        .at(name.span, "")
        .also(first, "first declared here")
}

//! Expands a process model into a [`System`]: resolves names, instantiates the models that it calls,
//! spells out derived operators, and infers types.

mod call;
mod expr;
mod finish;
mod memory;
mod operators;
mod process;
mod scope;
mod sigali;
mod types;

use std::collections::BTreeMap;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use self::scope::Scope;
pub use self::scope::ScopeId;
use self::types::{Shape, TypeId, Types};
use super::modules::Files;
use super::syntax::ast::{Exprs, Model};
use super::system::*;
use crate::base::{Diagnostic, IntWidth, Name, Span, Type, Value, limits};

/// An error that is already reported.
#[derive(Clone, Copy)]
pub struct Reported;
type Checked<T> = Result<T, Reported>;

pub struct Expander<'a> {
    exprs: &'a Exprs,
    int_width: IntWidth,
    scopes: IndexVec<ScopeId, Scope<'a>>,
    modules: FxHashMap<Name, ScopeId>,
    /// The models of the root file, with the scopes that declare them.
    pub own: Vec<(&'a Model, ScopeId)>,
    /// The names of the models that have been instantiated.
    pub called: FxHashSet<Span>,
    /// Those among them that lead to an instance of a model within itself.
    pub recursive: FxHashSet<Span>,
    pub diagnostics: Vec<Diagnostic>,
    draft: Draft,
    frame: Frame,
}

/// A system under construction.
#[derive(Default)]
struct Draft {
    system: System,
    facts: IndexVec<SignalId, Facts>,
    types: Types,
    /// For an array that is defined element by element.
    elements: BTreeMap<SignalId, BTreeMap<u32, SignalId>>,
    /// The arguments of `Controllable`.
    controllables: Vec<(SignalId, Span)>,
    /// The names of the models that are being expanded.
    open: FxHashSet<Span>,
    /// See [`limits::SIGNALS`].
    size: usize,
}

/// What is known of a signal only while it is expanded.
#[derive(Clone)]
struct Facts {
    ty: TypeId,
    is_typed: bool,
    /// From its declaration.
    first: Option<Value>,
    is_defined: bool,
    /// Where it is first read.
    read: Option<Span>,
}

/// Where the expansion stands.
#[derive(Default)]
struct Frame {
    scope: Option<ScopeId>,
    instance: Option<InstanceId>,
    /// The signals that this model uses without declaring them.
    undeclared: FxHashMap<Name, SignalId>,
    /// How many times it has called each model.
    calls: FxHashMap<Name, usize>,
    /// The signal whose definition is being read.
    target: Option<SignalId>,
    /// The whole right side of that definition.
    definition: Option<Span>,
}

impl<'a> Expander<'a> {
    pub fn new(files: &'a Files, int_width: IntWidth) -> Self {
        let (scopes, modules, own, called, recursive, diagnostics, draft, frame) = Default::default();
        let mut expander = Expander {
            exprs: &files.exprs,
            int_width,
            scopes,
            modules,
            own,
            called,
            recursive,
            diagnostics,
            draft,
            frame,
        };
        expander.declare_files(files);
        expander
    }

    /// The system of a model that has no parameter, or else its errors.
    pub fn system(&mut self, model: &'a Model, home: ScopeId) -> Result<System, Vec<Diagnostic>> {
        let (scopes, known) = (self.scopes.len(), self.diagnostics.len());
        (self.draft, self.frame) = Default::default();
        let expanded = self.root(model, home);
        if expanded.is_ok() && self.diagnostics.len() == known {
            self.finish();
        }
        self.scopes.truncate(scopes);
        // Each instance of a model meets the same faults.
        let (mut errors, mut seen) = (self.diagnostics.split_off(known), FxHashSet::default());
        errors.retain(|error| seen.insert((error.code, error.span())));
        if expanded.is_ok() && errors.is_empty() { Ok(std::mem::take(&mut self.draft.system)) } else { Err(errors) }
    }

    /// Of the last system, as [`limits::SIGNALS`] counts it.
    pub fn size(&self) -> usize {
        self.draft.size
    }

    fn root(&mut self, model: &'a Model, home: ScopeId) -> Checked<()> {
        self.draft.open.insert(model.name.span);
        self.enter(home);
        let (inputs, outputs) = (self.declare_signals(&model.inputs)?, self.declare_signals(&model.outputs)?);
        for &input in &inputs {
            self.draft.facts[input].is_defined = true;
            self.draft.system.signals[input].definition = Definition::Input;
        }
        outputs.iter().for_each(|&output| self.mention(output, self.draft.system.signals[output].span));
        (self.draft.system.inputs, self.draft.system.outputs) = (inputs, outputs);
        model.body.as_ref().map_or(Ok(()), |body| self.process(body))
    }

    fn error(&mut self, error: Diagnostic) -> Reported {
        self.diagnostics.push(error);
        Reported
    }

    /// Accounts for so many more signals or steps, before they are made.
    fn grow(&mut self, more: usize, span: Span) -> Checked<()> {
        let was_within = self.draft.size <= limits::SIGNALS;
        self.draft.size = self.draft.size.saturating_add(more);
        if self.draft.size <= limits::SIGNALS {
            return Ok(());
        }
        let message = format!("this process expands to more than {} signals and operators", limits::SIGNALS);
        Err(if was_within { self.error(Diagnostic::error("limit", message).at(span, "")) } else { Reported })
    }

    /// The value of an expression.
    fn temporary(&mut self, definition: Definition, ty: TypeId, span: Span) -> SignalId {
        let Draft { system, facts, .. } = &mut self.draft;
        facts.push(Facts { ty, is_typed: false, first: None, is_defined: true, read: None });
        let instance = self.frame.instance;
        system.signals.push(Signal { name: None, instance, ty: Type::Bool, is_event: false, span, definition })
    }

    /// A signal that still needs its definition.
    fn named(&mut self, name: Name, ty: TypeId, span: Span) -> SignalId {
        let signal = self.temporary(Definition::Never, ty, span);
        self.draft.system.signals[signal].name = Some(name);
        self.draft.facts[signal].is_defined = false;
        signal
    }

    fn event(&mut self, definition: Definition, span: Span) -> SignalId {
        let ty = self.draft.types.fresh(Shape::Bool);
        self.temporary(definition, ty, span)
    }

    fn mention(&mut self, signal: SignalId, span: Span) {
        self.draft.facts[signal].read.get_or_insert(span);
    }

    fn link(&mut self, ends: [SignalId; 2], kind: CauseKind, span: Span) {
        self.draft.system.links.push(Link { ends, cause: Cause { kind, span } });
    }

    fn ty(&self, signal: SignalId) -> TypeId {
        self.draft.facts[signal].ty
    }

    fn unify(&mut self, found: TypeId, expected: TypeId, span: Span) -> Checked<()> {
        let types = &mut self.draft.types;
        if types.unify(found, expected) {
            return Ok(());
        }
        let message = format!("expected `{}`, found `{}`", types.name(expected), types.name(found));
        let error = Diagnostic::error("type", message).at(span, "");
        let is_mixed = matches!(
            [found, expected].map(|ty| types.shape(ty)),
            [Shape::Int, Shape::Real] | [Shape::Real, Shape::Int]
        );
        Err(self.error(if is_mixed { error.help("`real(n)` converts an integer") } else { error }))
    }

    fn require(&mut self, found: TypeId, shape: Shape, span: Span) -> Checked<()> {
        let expected = self.draft.types.fresh(shape);
        self.unify(found, expected, span)
    }
}

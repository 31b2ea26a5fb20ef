//! Checks a node: its static parameters, its variables and its contract.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::equation::Defined;
use super::names::{Viewpoint, declared_twice};
use super::{Checked, Checker, Reported, all};
use crate::base::catalog::ModuleKind;
use crate::base::{Catalog, Diagnostic, Name, NodeId, NodeName, Span, Type, Value};
use crate::front::heptagon::modules::builtin;
use crate::front::heptagon::syntax::ast::{self, Ident};
use crate::front::heptagon::typed::*;

pub struct NodeChecker<'c, 'a> {
    pub global: &'c mut Checker<'a>,
    pub at: Viewpoint,
    pub node: Node,
    /// The local names in scope, innermost last. None shadows another.
    pub scope: IndexMap<Name, Binding, FxBuildHasher>,
    /// The block that receives equations and temporaries.
    pub block: Block,
    pub lasts: FxHashMap<VarId, VarId>,
    pub defaults: FxHashMap<VarId, VarId>,
    /// The first construct that needs a memory.
    pub memory: Option<Span>,
    /// Inside a static expression.
    pub in_static: bool,
    /// Some equations were lost to syntax errors, so a variable may only seem undefined.
    pub partial: bool,
    pub memories: super::memory::Memories,
}

#[derive(Clone)]
pub struct Binding {
    pub span: Span,
    pub meaning: Checked<Local>,
}

#[derive(Clone)]
pub enum Local {
    Variable(VarId, Role),
    /// `Value::Opaque` in a template.
    Static(Type, Value, Option<hybrid::Doubles>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Its node must define it.
    Defined,
    /// Defined elsewhere; the text completes "`x` is ...".
    Given(&'static str),
}

/// A static argument at a call.
pub struct StaticArgument {
    pub ty: Type,
    pub value: Value,
    pub doubles: Option<hybrid::Doubles>,
    pub span: Span,
}

impl<'a> Checker<'a> {
    /// Checks a node, a template, or the instance for `arguments`. Fails if its interface is unusable.
    pub(super) fn node(
        &mut self,
        at: Viewpoint,
        written: &ast::Node,
        arguments: Option<&[StaticArgument]>,
    ) -> Checked<NodeId> {
        let mut checker = NodeChecker::new(self, at, &written.name);
        checker.node.is_unsafe = written.is_unsafe;
        checker.set_kind(written);
        if let Some(statics) = &written.statics {
            checker.statics(statics, arguments)?;
        }
        let inputs = checker.declare_all(&written.inputs, Role::Given("an input"));
        let outputs = checker.declare_all(&written.outputs, Role::Defined);
        let usable = inputs.is_ok() && outputs.is_ok();
        (checker.node.inputs, checker.node.outputs) = (inputs.unwrap_or_default(), outputs.unwrap_or_default());
        checker.node.broken |= !usable;
        checker.definition(written);
        let node = checker.node;
        if usable { Ok(self.program.nodes.push(node)) } else { Err(Reported) }
    }
}

impl<'c, 'a> NodeChecker<'c, 'a> {
    pub(super) fn new(global: &'c mut Checker<'a>, at: Viewpoint, name: &Ident) -> Self {
        let node = Node {
            name: NodeName { module: at.module, name: name.name.clone(), statics: Vec::new() },
            span: name.span,
            template: None,
            broken: false,
            stateful: false,
            is_unsafe: false,
            inputs: Vec::new(),
            outputs: Vec::new(),
            implementation: Implementation::External,
            contract: None,
            variables: Default::default(),
            exprs: Default::default(),
            calls: Default::default(),
            automata: Default::default(),
            clocks: Default::default(),
            hybrid: Default::default(),
        };
        let (scope, block, lasts, defaults, memories) = Default::default();
        NodeChecker {
            global,
            at,
            node,
            scope,
            block,
            lasts,
            defaults,
            memory: None,
            in_static: false,
            partial: false,
            memories,
        }
    }

    pub(super) fn catalog(&self) -> &Catalog {
        &self.global.program.catalog
    }

    pub(super) fn error(&mut self, error: Diagnostic) -> Reported {
        self.node.broken = true;
        self.global.error(error)
    }

    /// Goes on after a failure, which leaves the node broken.
    pub(super) fn recover<T>(&mut self, result: Checked<T>) -> Option<T> {
        self.node.broken |= result.is_err();
        result.ok()
    }

    fn statics(&mut self, statics: &ast::Statics, arguments: Option<&[StaticArgument]>) -> Checked<()> {
        self.node.template = arguments.is_none().then_some(statics.span);
        let mut arguments = arguments.unwrap_or_default().iter();
        for group in &statics.parameters {
            let ty = self.type_expr(&group.ty)?;
            for name in &group.names {
                let (mut value, mut doubles) = (Value::Opaque, None);
                if let Some(argument) = arguments.next() {
                    self.agree(&argument.ty, &ty, argument.span)?;
                    (value, doubles) = (argument.value.clone(), argument.doubles.clone());
                    self.node.name.statics.push(value.clone());
                }
                self.bind(name, Ok(Local::Static(ty.clone(), value, doubles)));
            }
        }
        for constraint in &statics.constraints {
            if self.static_value(constraint, Some(&Type::Bool))?.1 == Some(Value::Bool(false)) {
                let message =
                    format!("`{}` breaks a constraint on its parameters", self.node.name.display(self.catalog()));
                return Err(
                    self.error(Diagnostic::error("static-constraint", message).at(constraint.span, "this is false"))
                );
            }
        }
        Ok(())
    }

    fn definition(&mut self, written: &ast::Node) {
        self.annotate(&written.inputs);
        self.annotate(&written.outputs);
        let body = match &written.body {
            ast::Body::Whole(body) | ast::Body::Partial(body) => body,
            ast::Body::Unreadable => return self.node.broken = true,
            ast::Body::Absent => {
                let standard = self.catalog().modules[self.at.module].kind == ModuleKind::Standard;
                if let Some(builtin) = builtin(&written.name.name).filter(|_| standard) {
                    self.node.implementation = Implementation::Builtin(builtin);
                }
                return self.node.stateful = !written.is_fun;
            }
        };
        self.partial = matches!(written.body, ast::Body::Partial(_));
        self.node.broken |= self.partial;
        self.node.contract = written.contract.as_ref().map(|contract| self.contract(contract));

        self.memories.at_body = true;
        let (mut block, mut defined, ()) = self.nested(body, |_| ());
        self.require_definitions(&self.node.outputs.clone(), &mut defined);
        block.locals.append(&mut self.block.locals);
        block.equations.append(&mut self.block.equations);
        self.node.implementation = Implementation::Body(block);

        self.node.stateful = self.memory.is_some();
        if let Some(span) = self.memory.filter(|_| written.is_fun) {
            let name = &written.name.name;
            self.error(
                Diagnostic::error("stateful-fun", format!("`{name}` is a `fun`, so it cannot remember anything"))
                    .at(span, "this needs a memory")
                    .help(format!("declare it as `node {name}`")),
            );
        }
    }

    pub(super) fn bind(&mut self, name: &Ident, meaning: Checked<Local>) {
        match self.scope.get(&name.name) {
            // The ports of an interface are named only for its reader, and for clocks.
            Some(_) if self.catalog().modules[self.at.module].kind == ModuleKind::Interface => {}
            Some(first) => drop(self.error(declared_twice("name", name, first.span))),
            None => drop(self.scope.insert(name.name.clone(), Binding { span: name.span, meaning })),
        }
    }

    /// Brings variables into scope. Their clocks and values wait for `annotate`, as they may
    /// mention one another.
    pub(super) fn declare_all(&mut self, groups: &[ast::Variables], role: Role) -> Checked<Vec<VarId>> {
        let declared = all(groups.iter().map(|group| self.declare(group, role)))?;
        Ok(declared.concat())
    }

    fn declare(&mut self, group: &ast::Variables, role: Role) -> Checked<Vec<VarId>> {
        let ty = self.type_expr(&group.ty);
        if let (Role::Given(what), true) = (role, group.last || group.default.is_some()) {
            let message = format!("{what} has no `{}`", if group.last { "last" } else { "default" });
            self.error(
                Diagnostic::error("not-definable", message).at(group.ty.span, "").help("copy it to a local variable"),
            );
        }
        let location = group.location.as_ref().map(|location| location.name.clone());
        let annotations = Some(Box::new(Annotations { type_span: group.ty.span, clock: None, location }));
        if group.names.is_empty() {
            let port = Variable { kind: VariableKind::Temporary, ty: ty?, span: group.ty.span, annotations };
            return Ok(vec![self.node.variables.push(port)]);
        }
        all(group.names.iter().map(|name| {
            let variable = ty.clone().map(|ty| {
                let kind = VariableKind::Declared(name.name.clone());
                let variable = self.node.variables.push(Variable {
                    kind,
                    ty: ty.clone(),
                    span: name.span,
                    annotations: annotations.clone(),
                });
                if group.last {
                    let last = self.local(VariableKind::Last(variable), ty, name.span);
                    self.lasts.insert(variable, last);
                }
                variable
            });
            self.bind(name, variable.map(|variable| Local::Variable(variable, role)));
            variable
        }))
    }

    /// Checks the clocks, first values and defaults of variables that are in scope.
    pub(super) fn annotate(&mut self, groups: &[ast::Variables]) {
        for group in groups {
            let variables: Vec<VarId> = if group.names.is_empty() {
                self.node.variables.indices().filter(|&port| self.node.variables[port].span == group.ty.span).collect()
            } else {
                (group.names.iter())
                    .filter_map(|name| match self.scope.get(&name.name) {
                        Some(Binding { span, meaning: Ok(Local::Variable(variable, _)) }) if *span == name.span => {
                            Some(*variable)
                        }
                        _ => None,
                    })
                    .collect()
            };
            for variable in variables {
                let annotated = self.annotate_one(group, variable);
                self.recover(annotated);
            }
        }
    }

    fn annotate_one(&mut self, group: &ast::Variables, variable: VarId) -> Checked<()> {
        let Variable { ty, span, .. } = self.node.variables[variable].clone();
        if self.is_zero(&group.ty) {
            self.node.hybrid.events.insert(variable);
        }
        if let Some(default) = &group.default {
            // The variable itself stands in after an error, so that it is not also reported as undefined.
            self.defaults.insert(variable, variable);
            let value = self.expr_of_type(default, &ty)?;
            let shared = self.share(value);
            self.defaults.insert(variable, shared);
        }
        if let Some(&last) = self.lasts.get(&variable).filter(|_| group.last) {
            let first = group.first.as_ref().map(|first| self.expr_of_type(first, &ty)).transpose()?;
            let next = self.read(variable, span);
            self.memories.sources.insert(variable, next);
            self.memory.get_or_insert(span);
            self.emit(EquationKind::Delay { variable: last, first, next }, span);
        }
        let clock = group.clock.as_ref().map(|clock| self.clock(clock)).transpose()?;
        if let Some(annotations) = &mut self.node.variables[variable].annotations {
            annotations.clock = clock;
        }
        Ok(())
    }

    pub(super) fn clock(&mut self, clock: &ast::Clock) -> Checked<ClockAnnotation> {
        let samples = all(clock.samples.iter().map(|sample| self.sample(sample)))?;
        Ok(ClockAnnotation { from_base: clock.from_base, samples, span: clock.span })
    }

    /// Removes `variables` from `defined`, completing those that have a default.
    pub(super) fn require_definitions(&mut self, variables: &[VarId], defined: &mut Defined) {
        for &variable in variables {
            let span = self.node.variables[variable].span;
            self.adopt_next(variable, defined);
            if defined.swap_remove(&variable).is_some() || self.partial {
                continue;
            }
            if let Some(&default) = self.defaults.get(&variable) {
                let value = self.read(default, span);
                self.emit(EquationKind::Define { variable, value, initialises: None }, span);
            } else {
                let name = self.node.variable_name(variable).unwrap_or_default();
                self.error(
                    Diagnostic::error("undefined", format!("`{name}` has no equation"))
                        .at(span, "")
                        .help(format!("add `{name} = ...`, or remove the declaration")),
                );
            }
        }
    }
}

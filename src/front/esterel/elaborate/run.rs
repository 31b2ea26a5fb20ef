//! `run`: matches signals and data with those of the module, and then calls it or expands it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::super::syntax::ast::{self, Actual, Declaration, Renaming, Word};
use super::super::tree::{Kind, StatementId};
use super::declaration::subject;
use super::expression::arity;
use super::scope::{Data, Key, Scope, TICK};
use super::{Checked, Elaborator, type_error};
use crate::base::{Diagnostic, Name, Span};
use crate::kernel::reactive::{Direction, Expr, ModuleType, SignalId, SignalType, Ty, UnitId};

/// The signal that is given for a formal one, and where.
type Given = (Key, Span);

impl Elaborator<'_> {
    /// The module that `word` names, as a value.
    pub(super) fn closure(&mut self, word: &Word) -> Checked<(Expr, UnitId)> {
        let (unit, keys) = match self.scope.modules.find(&word.name) {
            Some(nested) => nested.clone().ok_or(None)?,
            None => {
                let rank = self.module_named(word)?;
                (self.module(rank).ok_or(None)?, Vec::new())
            }
        };
        let uses = self.units[unit].captured.iter().map(|&signal| &self.units[unit].code.signals[signal]);
        let uses: Vec<_> = uses.map(|signal| (signal.tested, signal.emitted)).collect();
        let captured = keys.into_iter().zip(uses).map(|(key, (tested, emitted))| self.signal(key, tested, emitted));
        Ok((Expr::Closure(unit, captured.collect()), unit))
    }

    pub(super) fn run_value(&mut self, module: &ast::Expr, arguments: &[Word]) -> Checked<Kind> {
        let (callee, ty) = self.expression(module).map_err(|error| {
            error.map(|error| error.note("a signal that carries modules has a type such as `mod(sig, immediate sig)`"))
        })?;
        let Ty::Module(ty) = ty else {
            return Err(type_error(module.span, format!("expected a module, found `{ty}`")));
        };
        let word = Word { name: ty.to_string().into(), span: module.span };
        let given = self.listed(&word, arguments, ty.parameters.len())?;
        let arguments = self.pass(&given, &ty, |rank| ty.parameters[rank].read != Ty::Top)?;
        Ok(Kind::Run(callee, ty, arguments))
    }

    fn listed(&self, module: &Word, arguments: &[Word], wanted: usize) -> Checked<Vec<Given>> {
        arity(module, "signal", arguments.len(), wanted)?;
        arguments.iter().map(|word| Ok((*self.scope.signals.get(word)?, word.span))).collect()
    }

    /// The rule for instantiation: each signal's type is below that of its parameter.
    fn pass(&mut self, given: &[Given], ty: &ModuleType, is_tested: impl Fn(usize) -> bool) -> Checked<Vec<SignalId>> {
        let pass = |(rank, (&(key, span), formal)): (usize, (&Given, &SignalType))| {
            let declared = &mut self.declared[key];
            if key == TICK {
                return Err(type_error(span, "`tick` cannot be given to a higher-order module".into()));
            }
            declared.ty.fits(formal).map_err(|why| {
                let message =
                    format!("`{}` has the type `{}`, where `{formal}` is needed", declared.signal.name, declared.ty);
                type_error(span, message).map(|error| error.note(why))
            })?;
            declared.value_is_read |= formal.read != Ty::Top;
            Ok(self.signal(key, is_tested(rank), formal.written != Ty::Bottom))
        };
        given.iter().zip(&ty.parameters).enumerate().map(pass).collect()
    }

    pub(super) fn run(
        &mut self,
        word: &Word,
        listed: Option<&[Word]>,
        renamings: &[Renaming],
        span: Span,
    ) -> Checked<StatementId> {
        let renames_data = renamings.iter().find(|renaming| !matches!(renaming.actual, Actual::Signal(_)));
        if self.scope.modules.find(&word.name).is_some() {
            return match renames_data {
                Some(renaming) => Err(type_error(renaming.formal.span, "a nested module renames only signals".into())),
                None => self.call(word, listed, renamings, span),
            };
        }
        let (rank, library) = (self.module_named(word)?, self.library);
        let module = &library.modules[rank];
        let ports = module
            .declarations
            .iter()
            .filter_map(|it| if let Declaration::Signal(_, it) = it { Some(it) } else { None });
        let ports: Vec<&ast::Signal> = ports.collect();
        let is_first_order = |port: &&ast::Signal| port.ty.plain && !matches!(port.ty.read, ast::Type::Module { .. });
        let given = self.matched(word, ports.iter().map(|port| &port.name.name).collect(), listed, renamings)?;
        let expands = if self.expands {
            ports.iter().all(is_first_order)
        } else {
            let unit = self.module(rank).ok_or(None)?;
            // One copy of the code cannot serve callers that give its constants, types or functions other meanings.
            let has_value = |name: &Name| {
                self.scope.data.constants.find(name).is_some() && !self.draft.open_constants.contains(name)
            };
            self.scope.is_renamed || self.open_constants[unit].iter().any(has_value)
        };
        if expands || renames_data.is_some() || given.iter().any(|&(key, _)| key == TICK) {
            return self.expand(rank, &given, renamings);
        }
        self.call(word, listed, renamings, span)
    }

    /// The signal for each of `formals`: by position, by renaming, or else by name.
    fn matched(
        &self,
        module: &Word,
        formals: Vec<&Name>,
        listed: Option<&[Word]>,
        renamings: &[Renaming],
    ) -> Checked<Vec<Given>> {
        let mut renamed = FxHashMap::default();
        for Renaming { actual, formal } in renamings {
            let Actual::Signal(actual) = actual else { continue };
            if !formals.contains(&&formal.name) || listed.is_some() {
                let error = not_declared(&module.name, "signal to rename", formal);
                return Err(Some(error.suggest(&formal.name, formals.iter().map(|name| &***name))));
            }
            if renamed.insert(&formal.name, (*self.scope.signals.get(actual)?, actual.span)).is_some() {
                return Err(type_error(formal.span, format!("`{}` is renamed twice", formal.name)));
            }
        }
        if let Some(listed) = listed {
            return self.listed(module, listed, formals.len());
        }
        let by_name = |name: &Name| {
            let found = renamed.get(name).copied().or(self.scope.signals.find(name).map(|&key| (key, module.span)));
            found.ok_or_else(|| {
                let error = Diagnostic::error("unknown-name", format!("there is no signal `{name}` here"))
                    .at(module.span, format!("`{}` needs one", module.name));
                Some(error.help(format!("declare it, or rename it with `[signal OTHER / {name}]`")))
            })
        };
        formals.into_iter().map(by_name).collect()
    }

    fn call(
        &mut self,
        word: &Word,
        listed: Option<&[Word]>,
        renamings: &[Renaming],
        span: Span,
    ) -> Checked<StatementId> {
        let (closure, unit) = self.closure(word)?;
        let (interface, ty) = (self.units[unit].interface.clone(), self.units[unit].ty.clone());
        let given = self.matched(word, interface.ports.iter().map(|port| &port.name).collect(), listed, renamings)?;
        for (port, &given) in
            interface.ports.iter().zip(&given).filter(|(port, _)| port.ty.zero().is_some() || port.ty == Ty::Pure)
        {
            self.agrees(given, &port.name, &port.ty, Some(port.direction))?;
        }
        let tested: Vec<bool> = self.units[unit].code.signals.iter().map(|signal| signal.tested).collect();
        let arguments = self.pass(&given, &ty, |rank| tested[rank])?;
        self.draft.open_constants.extend(
            self.open_constants[unit].iter().filter(|name| self.scope.data.constants.find(name).is_none()).cloned(),
        );
        Ok(self.add(span, Kind::Run(closure, ty, arguments)))
    }

    /// A first-order signal has exactly the type of its formal.
    fn agrees(&self, (key, span): Given, formal: &str, ty: &Ty, direction: Option<Direction>) -> Checked<()> {
        let actual = &self.declared[key];
        let name = &actual.signal.name;
        if actual.direction == Some(Direction::Sensor) && direction != Some(Direction::Sensor) {
            return Err(type_error(span, format!("`{name}` is a sensor, and the module's `{formal}` is not")));
        }
        if actual.signal.ty == *ty {
            return Ok(());
        }
        Err(type_error(
            span,
            format!("`{name}` has the type `{}`, but the module's `{formal}` has `{ty}`", actual.signal.ty),
        ))
    }

    fn expand(&mut self, rank: usize, given: &[Given], renamings: &[Renaming]) -> Checked<StatementId> {
        let module = &self.library.modules[rank];
        let mut callers = self.scope.callers.clone();
        callers.push(Arc::new(self.scope.data.clone()));
        let is_renamed = self.scope.is_renamed || renamings.iter().any(|it| !matches!(it.actual, Actual::Signal(_)));
        let mut other = Scope { callers, is_renamed, ..Scope::initial().1 };
        let mut renamed = FxHashMap::default();
        for Renaming { actual, formal } in renamings.iter().filter(|it| !matches!(it.actual, Actual::Signal(_))) {
            renamed.insert((noun(actual), &formal.name), (actual, formal));
        }
        let mut given = given.iter();
        for declaration in &module.declarations {
            let Some((noun, word)) = subject(declaration) else { continue };
            if let Declaration::Signal(direction, port) = declaration {
                let &given = given.next().expect("each port is matched");
                let ty = self.within(&mut other, |this| this.signal_type(&port.ty))?;
                if port.ty.plain && !ty.read.is_module() {
                    self.agrees(given, &word.name, &ty.read, *direction)?;
                }
                other.signals.push(&word.name, given.0);
                continue;
            }
            match renamed.remove(&(noun, &word.name)) {
                Some((actual, formal)) => self.rename(declaration, actual, formal, &mut other)?,
                None => self.within(&mut other, |this| this.data(declaration))?,
            }
        }
        if let Some(((noun, _), (_, formal))) = renamed.into_iter().min_by_key(|(_, (_, formal))| formal.span) {
            return Err(Some(not_declared(&module.name.name, noun, formal)));
        }
        self.open.push(rank);
        let body = self.within(&mut other, |this| this.statement(module.body));
        self.open.pop();
        Ok(body)
    }

    fn within<T>(&mut self, scope: &mut Scope, work: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(&mut self.scope, scope);
        let result = work(self);
        std::mem::swap(&mut self.scope, scope);
        result
    }

    /// Declares the formal in `inner` with the meaning that `actual` has here.
    fn rename(&mut self, declaration: &Declaration, actual: &Actual, formal: &Word, inner: &mut Scope) -> Checked<()> {
        let mismatch = || type_error(formal.span, format!("what is given for `{}` has another type", formal.name));
        let mut types = |this: &mut Self, words: &[Word]| this.within(inner, |this| this.types(words));
        match (declaration, actual) {
            (Declaration::Constant { ty, .. }, Actual::Constant(value)) => {
                let (ty, constant) = (types(self, std::slice::from_ref(ty))?, self.actual_constant(value)?);
                (constant.1 == ty[0]).then(|| inner.data.constants.push(&formal.name, constant)).ok_or_else(mismatch)
            }
            (Declaration::Function { arguments, result, .. }, Actual::Function(callee)) => {
                let (arguments, result) = (types(self, arguments)?, types(self, std::slice::from_ref(result))?);
                self.callee(callee, &arguments, &result[0]).map(|it| inner.data.functions.push(&formal.name, it))
            }
            (
                Declaration::Procedure(routine) | Declaration::Task(routine),
                Actual::Procedure(word) | Actual::Task(word),
            ) => {
                let wanted = (types(self, &routine.references)?, types(self, &routine.arguments)?);
                let is_task = matches!(actual, Actual::Task(_));
                let Data { procedures, tasks, .. } = &self.scope.data;
                let host = if is_task { tasks } else { procedures }.get(word)?.clone();
                let names = if is_task { &mut inner.data.tasks } else { &mut inner.data.procedures };
                let fits = host.references == wanted.0 && host.arguments == wanted.1;
                fits.then(|| names.push(&formal.name, host)).ok_or_else(mismatch)
            }
            (_, Actual::Type(word)) => {
                self.scope.data.types.get(word).map(|ty| inner.data.types.push(&formal.name, ty.clone()))
            }
            _ => unreachable!("a renaming is matched with a declaration of its kind"),
        }
    }
}

fn noun(actual: &Actual) -> &'static str {
    match actual {
        Actual::Type(_) => "type",
        Actual::Constant(_) => "constant",
        Actual::Function(_) => "function",
        Actual::Procedure(_) => "procedure",
        Actual::Task(_) => "task",
        Actual::Signal(_) => "signal",
    }
}

fn not_declared(module: &str, noun: &str, formal: &Word) -> Diagnostic {
    Diagnostic::error("unknown-name", format!("`{module}` has no {noun} `{}`", formal.name))
        .at(formal.span, "")
        .note("a renaming is `ours / the module's`")
}

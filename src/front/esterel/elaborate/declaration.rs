//! The declarations of a module: its data, its signals and its relations.

use std::sync::Arc;

use super::super::syntax::ast::{self, Declaration, Word};
use super::scope::{Callable, Data, Declared, Key, Names, distinct};
use super::{Checked, Elaborator, type_error};
use crate::base::Diagnostic;
use crate::kernel::reactive::{Direction, Expr, Function, Host, HostKind, ModuleType, Relation, SignalType, Ty};

pub struct Header {
    pub ports: Vec<Key>,
    pub relations: Vec<Relation>,
}

/// The kind of thing that is declared, and its name.
pub fn subject(declaration: &Declaration) -> Option<(&'static str, &Word)> {
    Some(match declaration {
        Declaration::Type(name) => ("type", name),
        Declaration::Constant { name, .. } => ("constant", name),
        Declaration::Function { name, .. } => ("function", name),
        Declaration::Procedure(routine) => ("procedure", &routine.name),
        Declaration::Task(routine) => ("task", &routine.name),
        Declaration::Signal(_, signal) => ("signal", &signal.name),
        Declaration::Implication(..) | Declaration::Exclusion(_) => return None,
    })
}

impl Elaborator<'_> {
    /// Declares all that the module does. `None` after an error.
    pub(super) fn header(&mut self, module: &ast::Module) -> Option<Header> {
        let (mut header, failures) = (Header { ports: Vec::new(), relations: Vec::new() }, self.failures);
        for noun in ["type", "constant", "function", "procedure", "task", "signal"] {
            let subjects = module.declarations.iter().filter_map(subject);
            let named = subjects.filter(|(kind, _)| *kind == noun).map(|(_, word)| word);
            distinct(noun, named).unwrap_or_else(|error| self.fail(error));
        }
        for declaration in &module.declarations {
            let declared = match declaration {
                Declaration::Signal(direction, signal) => self.port(*direction, signal).map(|it| header.ports.push(it)),
                Declaration::Implication(cause, effect) => (self.related([cause, effect], &header.ports))
                    .map(|ranks| header.relations.push(Relation::Implies(ranks[0], ranks[1]))),
                Declaration::Exclusion(signals) => {
                    self.related(signals, &header.ports).map(|ranks| header.relations.push(Relation::Exclusive(ranks)))
                }
                data => self.data(data),
            };
            declared.unwrap_or_else(|error| self.fail(error));
        }
        (self.failures == failures).then_some(header)
    }

    fn port(&mut self, direction: Option<Direction>, signal: &ast::Signal) -> Checked<Key> {
        let declared = self.signal_declaration(direction, signal)?;
        if declared.signal.initial.as_ref().is_some_and(|initial| !initial.awaited().is_empty()) {
            return Err(type_error(signal.name.span, "the first value of an interface signal reads no signal".into()));
        }
        let (key, _) = self.declare(declared);
        self.scope.signals.push(&signal.name.name, key);
        Ok(key)
    }

    fn related<'w>(&self, words: impl IntoIterator<Item = &'w Word>, ports: &[Key]) -> Checked<Vec<usize>> {
        let rank = |word: &Word| {
            let key = self.scope.signals.get(word)?;
            let is_input = !matches!(self.declared[*key].direction, Some(Direction::Output | Direction::Sensor));
            ports.binary_search(key).ok().filter(|_| is_input).ok_or_else(|| {
                type_error(word.span, format!("a relation is between inputs, and `{}` is not one", word.name))
            })
        };
        words.into_iter().map(rank).collect()
    }

    /// What the name means in the nearest caller that declares it.
    fn inherited<T: Clone>(&self, word: &Word, names: impl Fn(&Data) -> &Names<T>) -> Option<T> {
        self.scope.callers.iter().rev().find_map(|data| names(data).find(&word.name).cloned())
    }

    /// Declares a type, a constant, a function, a procedure or a task.
    pub(super) fn data(&mut self, declaration: &Declaration) -> Checked<()> {
        match declaration {
            Declaration::Type(word) => {
                if self
                    .scope
                    .data
                    .types
                    .find(&word.name)
                    .is_some_and(|ty| ty.to_string() == *word.name && ty.zero().is_some())
                {
                    let error = Diagnostic::error("duplicate", format!("the type `{}` is predefined", word.name));
                    return Err(Some(error.at(word.span, "declared again here")));
                }
                let ty = self.inherited(word, |data| &data.types).unwrap_or(Ty::Host(word.name.clone()));
                self.scope.data.types.push(&word.name, ty);
            }
            Declaration::Constant { name, value, ty } => {
                let ty = self.scope.data.types.get(ty)?.clone();
                let inherited = self.inherited(name, |data| &data.constants).filter(|(_, given)| *given == ty);
                let value = match (value, inherited) {
                    (Some(value), _) => self.constant(value, &ty)?,
                    (None, Some((value, _))) => value,
                    (None, None) => {
                        self.draft.open_constants.insert(name.name.clone());
                        let host = host(name, HostKind::Constant, Vec::new(), Vec::new(), Some(ty.clone()));
                        Expr::Apply(Function::Host(host), Vec::new())
                    }
                };
                self.scope.data.constants.push(&name.name, (value, ty));
            }
            Declaration::Function { name, arguments, result } => {
                let (arguments, result) = (self.types(arguments)?, self.scope.data.types.get(result)?.clone());
                let inherited = self.inherited(name, |data| &data.functions);
                let callable = inherited.filter(|it| it.arguments == arguments && it.result == result);
                let host = host(name, HostKind::Function, Vec::new(), arguments.clone(), Some(result.clone()));
                let callable = callable.unwrap_or(Callable { function: Function::Host(host), arguments, result });
                self.scope.data.functions.push(&name.name, callable);
            }
            Declaration::Procedure(routine) => {
                let host = self.routine(routine, |data| &data.procedures)?;
                self.scope.data.procedures.push(&routine.name.name, host);
            }
            Declaration::Task(routine) => {
                let host = self.routine(routine, |data| &data.tasks)?;
                self.scope.data.tasks.push(&routine.name.name, host);
            }
            Declaration::Signal(..) | Declaration::Implication(..) | Declaration::Exclusion(_) => {}
        }
        Ok(())
    }

    fn constant(&mut self, value: &ast::Expr, ty: &Ty) -> Checked<Expr> {
        let (expr, mut is_constant) = (self.expected(value, ty)?, true);
        // The cap keeps constants that are built on one another from doubling in size at each step.
        const MOST_OPERATIONS: usize = 1_000;
        let mut size = 0;
        expr.walk(&mut |expr| {
            is_constant &= matches!(expr, Expr::Literal(_) | Expr::Apply(..));
            size += 1;
        });
        if size > MOST_OPERATIONS {
            let error = Diagnostic::error("limit", format!("this constant has more than {MOST_OPERATIONS} operations"));
            return Err(Some(error.at(value.span, "")));
        }
        if is_constant { Ok(expr) } else { Err(type_error(value.span, "this is not a constant".into())) }
    }

    /// A constant that a `run` gives, with its type.
    pub(super) fn actual_constant(&mut self, value: &ast::Expr) -> Checked<(Expr, Ty)> {
        let (_, ty) = self.expression(value)?;
        Ok((self.constant(value, &ty)?, ty))
    }

    pub(super) fn types(&self, words: &[Word]) -> Checked<Vec<Ty>> {
        words.iter().map(|word| self.scope.data.types.get(word).cloned()).collect()
    }

    fn routine(&self, routine: &ast::Routine, names: fn(&Data) -> &Names<Arc<Host>>) -> Checked<Arc<Host>> {
        let (references, arguments) = (self.types(&routine.references)?, self.types(&routine.arguments)?);
        let inherited = self.inherited(&routine.name, names);
        let inherited = inherited.filter(|it| it.references == references && it.arguments == arguments);
        Ok(inherited.unwrap_or_else(|| host(&routine.name, HostKind::Procedure, references, arguments, None)))
    }

    fn ty(&self, ty: &ast::Type) -> Checked<Ty> {
        Ok(match ty {
            ast::Type::Pure => Ty::Pure,
            ast::Type::Top => Ty::Top,
            ast::Type::Bottom => Ty::Bottom,
            ast::Type::Named(word) => match (self.scope.data.types.get(word), &*word.name) {
                (Err(_), "any") => Ty::Top,
                (Err(_), "none") => Ty::Bottom,
                (found, _) => found?.clone(),
            },
            ast::Type::Module { instantaneous, parameters } => {
                let parameters = parameters.iter().map(|it| self.signal_type(it)).collect::<Checked<_>>()?;
                Ty::Module(Arc::new(ModuleType { instantaneous: *instantaneous, parameters }))
            }
        })
    }

    pub(super) fn signal_type(&self, ty: &ast::SignalType) -> Checked<SignalType> {
        let read = self.ty(&ty.read)?;
        let written = if ty.plain { read.clone() } else { self.ty(&ty.written)? };
        Ok(SignalType { immediate: ty.immediate, read, written })
    }

    pub(super) fn signal_declaration(
        &mut self,
        direction: Option<Direction>,
        signal: &ast::Signal,
    ) -> Checked<Declared> {
        let (mut declared, span) = (Declared::pure(&signal.name), signal.name.span);
        let mut ty = self.signal_type(&signal.ty)?;
        ty.written.fits(&ty.read).map_err(|why| {
            type_error(span, format!("what is emitted on `{}` could not be read from it: {why}", signal.name.name))
        })?;
        let carried = if ty.read == Ty::Top && ty.written != Ty::Bottom { ty.written.clone() } else { ty.read.clone() };
        if signal.ty.plain && matches!(carried, Ty::Top | Ty::Bottom) {
            return Err(type_error(span, format!("`{carried}` is only for one side of `sig of (in: ..., out: ...)`")));
        }
        // Esterel v5 lets a module emit its inputs and read its outputs. Signals that carry modules are stricter.
        match direction {
            Some(Direction::Sensor) if carried == Ty::Pure => {
                return Err(type_error(span, "a sensor needs a type".into()));
            }
            Some(Direction::Sensor) => ty.written = Ty::Bottom,
            Some(Direction::Input) if carried.is_module() => ty.written = Ty::Bottom,
            Some(Direction::Output) if carried.is_module() => ty.read = Ty::Top,
            _ => {}
        }
        if let Some(callee) = &signal.combine {
            let callable = self.callee(callee, &[carried.clone(), carried.clone()], &carried)?;
            declared.signal.combine = Some(callable.function);
        }
        if let Some(initial) = &signal.initial {
            declared.signal.initial = Some(self.expected(initial, &carried)?);
        }
        declared.signal.ty = carried;
        Ok(Declared { ty, direction, is_plain: signal.ty.plain, ..declared })
    }
}

fn host(word: &Word, kind: HostKind, references: Vec<Ty>, arguments: Vec<Ty>, result: Option<Ty>) -> Arc<Host> {
    Arc::new(Host { name: word.name.clone(), kind, references, arguments, result })
}

//! Types expressions on data, and resolves those on signals.

use std::sync::Arc;

use super::super::syntax::ast::{self, ExprKind, Word};
use super::scope::{Callable, Key, TICK};
use super::{Checked, Elaborator, type_error};
use crate::base::diagnostic::count;
use crate::base::{Diagnostic, Span, deeper};
use crate::kernel::reactive::{Direction, Event, Expr, Function, Host, HostKind, Literal, Operator, Ty};

impl Elaborator<'_> {
    pub(super) fn expected(&mut self, source: &ast::Expr, expected: &Ty) -> Checked<Expr> {
        let (expr, ty) = self.expression(source)?;
        let Err(why) = ty.fits(expected) else { return Ok(expr) };
        let error = Diagnostic::error("type", format!("expected `{expected}`, found `{ty}`")).at(source.span, "");
        Err(Some(if ty.is_module() && expected.is_module() {
            error.note(why)
        } else {
            about_reals(error, &ty, expected)
        }))
    }

    pub(super) fn arguments(&mut self, callee: &Word, given: &[ast::Expr], types: &[Ty]) -> Checked<Vec<Expr>> {
        arity(callee, "value", given.len(), types.len())?;
        given.iter().zip(types).map(|(argument, ty)| self.expected(argument, ty)).collect()
    }

    pub(super) fn expression(&mut self, source: &ast::Expr) -> Checked<(Expr, Ty)> {
        let literal = |literal, ty| Ok((Expr::Literal(literal), ty));
        deeper(|| match &source.kind {
            ExprKind::Boolean(truth) => literal(Literal::Boolean(*truth), Ty::Boolean),
            ExprKind::Integer(number) if (self.width.min()..=self.width.max()).contains(number) => {
                literal(Literal::Integer(*number as i32), Ty::Integer)
            }
            ExprKind::Integer(_) => {
                Err(type_error(source.span, format!("this does not fit an integer of {} bits", self.width.bits())))
            }
            ExprKind::Float(number) => literal(Literal::Float(number.to_bits()), Ty::Float),
            ExprKind::Double(number) => literal(Literal::Double(number.to_bits()), Ty::Double),
            ExprKind::String(text) => literal(Literal::String(text.clone()), Ty::String),
            ExprKind::Name(word) => self.named(word),
            ExprKind::Value(word) => self.value(*self.scope.signals.get(word)?, word, false),
            ExprKind::PreviousValue(word) => self.value(*self.scope.signals.get(word)?, word, true),
            ExprKind::TrapValue(word) => self.value(*self.scope.handled.get(word)?, word, false),
            ExprKind::Previous(_) | ExprKind::Present(_) => {
                let error = Diagnostic::error("type", "the presence of a signal is not a value").at(source.span, "");
                Err(Some(error.help("test signals with `present`, and values with `if`, one inside the other")))
            }
            ExprKind::Call(word, arguments) => {
                let callable = self.scope.data.functions.get(word)?.clone();
                let arguments = self.arguments(word, arguments, &callable.arguments)?;
                Ok((Expr::Apply(callable.function, arguments), callable.result))
            }
            ExprKind::Operation(operator, operands) => {
                let typed = operands.iter().map(|operand| self.expression(operand)).collect::<Checked<Vec<_>>>()?;
                let (operands, types): (Vec<Expr>, Vec<Ty>) = typed.into_iter().unzip();
                let callable = operation(*operator, &types, source.span)?;
                Ok((Expr::Apply(callable.function, operands), callable.result))
            }
        })
    }

    fn named(&mut self, word: &Word) -> Checked<(Expr, Ty)> {
        if let Some(&variable) = self.scope.variables.find(&word.name) {
            return Ok((Expr::Variable(variable), self.draft.code.variables[variable].ty.clone()));
        }
        let error = match self.scope.data.constants.get(word) {
            Ok(constant) => return Ok(constant.clone()),
            Err(error) => error,
        };
        if self.scope.modules.find(&word.name).is_some() || self.by_name.contains_key(&word.name) {
            return self.closure(word).map(|(closure, unit)| (closure, Ty::Module(self.units[unit].ty.clone())));
        }
        self.missing.push(word.clone());
        Err(error.map(|error| match self.scope.signals.find(&word.name) {
            Some(_) => error.help(format!("the value of the signal is `?{}`", word.name)),
            None => error.suggest(&word.name, self.scope.variables.names()),
        }))
    }

    pub(super) fn value(&mut self, key: Key, word: &Word, previous: bool) -> Checked<(Expr, Ty)> {
        let ty = self.declared[key].ty.read.clone();
        match ty {
            Ty::Pure => return Err(type_error(word.span, format!("`{}` is pure, and has no value", word.name))),
            Ty::Top => return Err(type_error(word.span, format!("the type of `{}` lets no value be read", word.name))),
            _ => self.declared[key].value_is_read = true,
        }
        let signal = self.signal(key, true, false);
        Ok((if previous { Expr::PreviousValue(signal) } else { Expr::Value(signal) }, ty))
    }

    /// A function or an operator that must have these types.
    pub(super) fn callee(&self, callee: &ast::Callee, arguments: &[Ty], result: &Ty) -> Checked<Callable> {
        let (callable, span) = match callee {
            ast::Callee::Function(word) => (self.scope.data.functions.get(word)?.clone(), word.span),
            ast::Callee::Operator(Operator::Subtract, span) if arguments.len() == 1 => {
                (operation(Operator::Negate, arguments, *span)?, *span)
            }
            ast::Callee::Operator(operator, span) => (operation(*operator, arguments, *span)?, *span),
        };
        if callable.arguments == arguments && callable.result == *result {
            return Ok(callable);
        }
        let arguments: Vec<String> = arguments.iter().map(Ty::to_string).collect();
        Err(type_error(span, format!("expected a function `({}) : {result}`", arguments.join(", "))))
    }

    /// A test of signals, or with `of_traps` of the traps that are being handled.
    pub(super) fn event(&mut self, source: &ast::Expr, of_traps: bool) -> Checked<Event> {
        deeper(|| match &source.kind {
            ExprKind::Name(word) | ExprKind::Previous(word) => {
                let key = *if of_traps { &self.scope.handled } else { &self.scope.signals }.get(word)?;
                let is_previous = matches!(source.kind, ExprKind::Previous(_));
                if self.declared[key].direction == Some(Direction::Sensor) {
                    return Err(type_error(
                        word.span,
                        format!("the sensor `{}` has a value, but no presence", word.name),
                    ));
                }
                match (key == TICK, is_previous) {
                    (true, false) => Ok(Event::Constant(true)),
                    (true, true) => Err(type_error(word.span, "`pre` does not apply to `tick`".into())),
                    (false, false) => Ok(Event::Signal(self.signal(key, true, false))),
                    (false, true) => Ok(Event::Previous(self.signal(key, true, false))),
                }
            }
            ExprKind::Present(inner) => self.event(inner, of_traps),
            ExprKind::Operation(Operator::Not, operand) => Ok(Event::Not(Box::new(self.event(&operand[0], of_traps)?))),
            ExprKind::Operation(operator @ (Operator::And | Operator::Or), operands) => {
                let operands = Box::new([self.event(&operands[0], of_traps)?, self.event(&operands[1], of_traps)?]);
                Ok(if *operator == Operator::And { Event::And(operands) } else { Event::Or(operands) })
            }
            _ => {
                let error = Diagnostic::error("type", "expected a signal, or signals joined by `and`, `or` and `not`");
                Err(Some(error.at(source.span, "").help("values are tested with `if`")))
            }
        })
    }
}

/// Whether the condition of an `if` is made of `present(S)` and `pre(S)` alone.
pub fn tests_signals(source: &ast::Expr) -> bool {
    match &source.kind {
        ExprKind::Present(_) | ExprKind::Previous(_) => true,
        ExprKind::Operation(Operator::Not | Operator::And | Operator::Or, operands) => {
            operands.iter().all(|operand| deeper(|| tests_signals(operand)))
        }
        _ => false,
    }
}

pub fn arity(callee: &Word, noun: &str, given: usize, wanted: usize) -> Checked<()> {
    let message = || format!("`{}` takes {}, and is given {given}", callee.name, count(wanted, noun));
    if given == wanted { Ok(()) } else { Err(type_error(callee.span, message())) }
}

fn operation(operator: Operator, types: &[Ty], span: Span) -> Checked<Callable> {
    use Operator::*;
    let operands = if matches!(operator, Not | Negate) { 1 } else { 2 };
    let ty = types.first().filter(|_| types.len() == operands);
    let ty = ty.ok_or_else(|| type_error(span, format!("this operator takes {}", count(operands, "operand"))))?;
    if let Some(other) = types.iter().find(|other| *other != ty) {
        let error = Diagnostic::error("type", format!("the operands have different types, `{ty}` and `{other}`"));
        return Err(Some(about_reals(error.at(span, ""), ty, other)));
    }
    let is_defined = match operator {
        Not | And | Or => *ty == Ty::Boolean,
        Modulo => *ty == Ty::Integer,
        Equal | Different => ty.zero().is_some() || matches!(ty, Ty::Host(_)),
        _ => matches!(ty, Ty::Integer | Ty::Float | Ty::Double),
    };
    if !is_defined {
        return Err(type_error(span, format!("this operator does not apply to `{ty}`")));
    }
    // The host compares its own types, with the functions that v5 names so.
    let function = match ty {
        Ty::Host(name) => Function::Host(Arc::new(Host {
            name: format!("_{}_{name}", if operator == Equal { "eq" } else { "ne" }).into(),
            kind: HostKind::Function,
            references: Vec::new(),
            arguments: types.to_vec(),
            result: Some(Ty::Boolean),
        })),
        _ => Function::Operator(operator, ty.clone()),
    };
    Ok(Callable { function, arguments: types.to_vec(), result: operator.result(ty) })
}

fn about_reals(error: Diagnostic, one: &Ty, other: &Ty) -> Diagnostic {
    let is_number = |ty: &Ty| matches!(ty, Ty::Integer | Ty::Float | Ty::Double);
    if is_number(one) && is_number(other) {
        return error.note("Esterel converts no number: `1` is an integer, `1.0f` a float and `1.0` a double");
    }
    error
}

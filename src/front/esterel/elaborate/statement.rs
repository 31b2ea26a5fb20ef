//! Checks statements, and rewrites the derived ones that preempt nothing.

use std::sync::Arc;

use super::super::syntax::ast::{self, StatementKind as Source, Word};
use super::super::tree::{Kind, StatementId, Variable};
use super::expression::{arity, tests_signals};
use super::scope::{Key, TICK, distinct};
use super::{Checked, Elaborator, type_error};
use crate::base::{Diagnostic, Span};
use crate::kernel::reactive::{Expr, Function, Host, Literal, Operator, Ty, VariableId};

impl Elaborator<'_> {
    pub(super) fn checked_statement(&mut self, source: &Source, span: Span) -> Checked<StatementId> {
        let kind = match source {
            Source::Nothing => Kind::Nothing,
            Source::Pause => Kind::Pause,
            Source::Halt => return Ok(self.halt(span)),
            Source::Emit { signal, value, sustained } => {
                let emit = self.emission(*self.scope.signals.get(signal)?, signal, value.as_ref())?;
                if !sustained {
                    return Ok(self.add(span, emit));
                }
                let once = vec![self.add(span, emit), self.add(span, Kind::Pause)];
                Kind::Loop(self.sequence(span, once))
            }
            Source::Assign(target, value) => self.assignment(target, value)?,
            Source::Call(call) => {
                let procedure = self.scope.data.procedures.get(&call.name)?.clone();
                let (references, arguments) = self.application(call, &procedure)?;
                Kind::Call(procedure, references, arguments)
            }
            Source::Sequence(items) => {
                let items = items.iter().map(|&item| self.statement(item)).collect();
                return Ok(self.sequence(span, items));
            }
            Source::Parallel(branches) => Kind::Parallel(branches.iter().map(|&it| self.statement(it)).collect()),
            Source::Loop(body) => Kind::Loop(self.loop_body(*body, span)),
            Source::Repeat { positive, count, body } => return self.repeat(*positive, count, *body, span),
            Source::Test { of_signals, cases, otherwise } => return self.test(*of_signals, cases, *otherwise, span),
            Source::Signal(signals, body) => return self.local_signals(signals, *body, span),
            Source::Var(variables, body) => return self.local_variables(variables, *body, span),
            Source::Exec(cases) => return self.exec(cases, span),
            Source::Await(cases) => return self.abort(None, cases, span),
            Source::Abort { weak: false, body, cases } => return self.abort(Some(*body), cases, span),
            Source::Abort { weak: true, body, cases } => return self.weak_abort(*body, cases, span),
            Source::Upto(body, delay) => {
                let body = self.statement(*body);
                return self.upto(body, delay, delay.immediate, span);
            }
            Source::Each(body, delay) => Kind::Loop(self.each(*body, delay, span)?),
            Source::Every(delay, body) => return self.every(delay, *body, span),
            Source::Suspend(body, delay) => return self.suspend(*body, delay, span),
            Source::Trap { traps, body, handlers } => return self.trap(traps, *body, handlers, span),
            Source::Exit(trap, value) => return self.exit(trap, value.as_ref(), span),
            Source::Run { module, arguments, renamings } => {
                return self.run(module, arguments.as_deref(), renamings, span);
            }
            Source::RunValue { module, arguments } => self.run_value(module, arguments)?,
            Source::Module(module, scope) => {
                let unit = self.unit(module, self.scope.nested(), true);
                self.scope.modules.push(&module.name.name, unit);
                let scope = self.statement(*scope);
                self.scope.modules.pop(&module.name.name);
                return Ok(scope);
            }
        };
        Ok(self.add(span, kind))
    }

    pub(super) fn sequence(&mut self, span: Span, mut items: Vec<StatementId>) -> StatementId {
        items.retain(|&item| !matches!(self.draft.code[item].kind, Kind::Nothing));
        match items[..] {
            [] => self.add(span, Kind::Nothing),
            [only] => only,
            _ => self.add(span, Kind::Sequence(items)),
        }
    }

    pub(super) fn halt(&mut self, span: Span) -> StatementId {
        let pause = self.add(span, Kind::Pause);
        self.add(span, Kind::Loop(pause))
    }

    pub(super) fn optional(&mut self, source: Option<ast::StatementId>, span: Span) -> StatementId {
        match source {
            Some(source) => self.statement(source),
            None => self.add(span, Kind::Nothing),
        }
    }

    pub(super) fn emission(&mut self, key: Key, word: &Word, value: Option<&ast::Expr>) -> Checked<Kind> {
        let (name, written) = (&word.name, self.declared[key].ty.written.clone());
        let value = match (&written, value) {
            _ if key == TICK || written == Ty::Bottom => {
                return Err(type_error(word.span, format!("`{name}` is only an input, and cannot be emitted")));
            }
            (Ty::Top, _) => {
                return Err(type_error(word.span, format!("the type of `{name}` does not say what it carries")));
            }
            (Ty::Pure, None) => None,
            (Ty::Pure, Some(value)) => {
                return Err(type_error(value.span, format!("`{name}` is pure, and takes no value")));
            }
            (_, None) => return Err(type_error(word.span, format!("`{name}` needs a value of type `{written}`"))),
            (_, Some(value)) => Some(self.expected(value, &written)?),
        };
        Ok(Kind::Emit(self.signal(key, false, true), value))
    }

    /// The higher-order extension also emits with `S := value`, and relays with `S := T`.
    fn assignment(&mut self, target: &Word, value: &ast::Expr) -> Checked<Kind> {
        let (variable, signal) = (self.scope.variables.get(target).copied(), self.scope.signals.find(&target.name));
        let Some(&key) = signal.filter(|_| variable.is_err()) else {
            let variable = variable?;
            let ty = self.draft.code.variables[variable].ty.clone();
            return Ok(Kind::Assign(variable, self.expected(value, &ty)?));
        };
        match &value.kind {
            ast::ExprKind::Name(word)
                if self.scope.signals.find(&word.name).is_some()
                    && self.scope.variables.find(&word.name).is_none()
                    && self.scope.data.constants.find(&word.name).is_none() =>
            {
                let relayed = ast::Expr { kind: ast::ExprKind::Value(word.clone()), span: value.span, depth: 0 };
                self.emission(key, target, Some(&relayed))
            }
            _ => self.emission(key, target, Some(value)),
        }
    }

    pub(super) fn application(
        &mut self,
        call: &ast::Application,
        routine: &Arc<Host>,
    ) -> Checked<(Vec<VariableId>, Vec<Expr>)> {
        arity(&call.name, "variable", call.references.len(), routine.references.len())?;
        let reference = |(word, expected): (&Word, &Ty)| {
            let variable = *self.scope.variables.get(word)?;
            match &self.draft.code.variables[variable].ty {
                ty if ty == expected => Ok(variable),
                ty => Err(type_error(word.span, format!("expected `{expected}`, found `{ty}`"))),
            }
        };
        let references = call.references.iter().zip(&routine.references).map(reference).collect::<Checked<_>>()?;
        Ok((references, self.arguments(&call.name, &call.arguments, &routine.arguments)?))
    }

    fn loop_body(&mut self, body: ast::StatementId, span: Span) -> StatementId {
        let body = self.statement(body);
        if self.draft.code[body].surface.terminates() {
            let error = Diagnostic::error("instantaneous-loop", "this loop may go round without taking time")
                .at(span, "its body can terminate in the instant in which it starts")
                .help("put a `pause` or an `await` on every path through the body");
            self.fail(Some(error));
        }
        body
    }

    /// A variable of the compiler's own, and the statement that gives it its first value.
    pub(super) fn hidden(&mut self, name: &str, value: Expr, ty: Ty, span: Span) -> (VariableId, StatementId) {
        let variable = self.draft.code.variables.push(Variable { name: name.into(), span, ty, declared: false });
        (variable, self.add(span, Kind::Assign(variable, value)))
    }

    /// `n := count; trap T in if n <= 0 then exit T end; loop body; n := n - 1; if n <= 0 then exit T end end end`
    fn repeat(
        &mut self,
        positive: bool,
        count: &ast::Expr,
        body: ast::StatementId,
        span: Span,
    ) -> Checked<StatementId> {
        let count = self.expected(count, &Ty::Integer)?;
        let positive = positive || matches!(count, Expr::Literal(Literal::Integer(1..)));
        let (counter, start) = self.hidden("count", count, Ty::Integer, span);
        let with = |operator, number| {
            let operands = vec![Expr::Variable(counter), Expr::Literal(Literal::Integer(number))];
            Expr::Apply(Function::Operator(operator, Ty::Integer), operands)
        };
        let trap = self.new_trap();
        let exit_unless_above = |this: &mut Self, number, otherwise| {
            let branches = [this.add(span, Kind::Exit(trap)), this.add(span, otherwise)];
            this.add(span, Kind::If(with(Operator::LessEqual, number), branches))
        };
        let body = self.loop_body(body, span);
        let turn = vec![body, exit_unless_above(self, 1, Kind::Assign(counter, with(Operator::Subtract, 1)))];
        let turn = self.sequence(span, turn);
        let mut items = Vec::from_iter((!positive).then(|| exit_unless_above(self, 0, Kind::Nothing)));
        items.push(self.add(span, Kind::Loop(turn)));
        let items = self.sequence(span, items);
        let whole = vec![start, self.add(span, Kind::Trap(trap, items))];
        Ok(self.sequence(span, whole))
    }

    fn test(
        &mut self,
        of_signals: bool,
        cases: &[(ast::Expr, Option<ast::StatementId>)],
        otherwise: Option<ast::StatementId>,
        span: Span,
    ) -> Checked<StatementId> {
        let branches: Vec<StatementId> = cases.iter().map(|(_, branch)| self.optional(*branch, span)).collect();
        let mut rest = self.optional(otherwise, span);
        for ((condition, _), then) in cases.iter().zip(branches).rev() {
            let kind = if of_signals || tests_signals(condition) {
                Kind::Present(self.event(condition, false)?, [then, rest])
            } else {
                Kind::If(self.expected(condition, &Ty::Boolean)?, [then, rest])
            };
            rest = self.add(condition.span, kind);
        }
        Ok(rest)
    }

    fn local_signals(&mut self, signals: &[ast::Signal], body: ast::StatementId, span: Span) -> Checked<StatementId> {
        distinct("signal", signals.iter().map(|signal| &signal.name))?;
        let (mut items, mut declared) = (Vec::new(), Vec::new());
        for signal in signals {
            declared.push(self.local_signal(signal, true, &mut items)?);
        }
        signals.iter().zip(&declared).for_each(|(signal, &key)| self.scope.signals.push(&signal.name.name, key));
        let body = self.statement(body);
        signals.iter().for_each(|signal| self.scope.signals.pop(&signal.name.name));
        let declared = declared.iter().map(|key| self.draft.signals[key]).collect();
        items.push(self.add(span, Kind::Signal(declared, body)));
        Ok(self.sequence(span, items))
    }

    /// A first value that waits for a signal is computed by a statement, which is added to `before`.
    pub(super) fn local_signal(
        &mut self,
        signal: &ast::Signal,
        declared: bool,
        before: &mut Vec<StatementId>,
    ) -> Checked<Key> {
        if !signal.ty.plain || signal.ty.immediate {
            return Err(type_error(signal.name.span, "a local signal has one type, and no flag of its own".into()));
        }
        let mut local = self.signal_declaration(None, signal)?;
        local.signal.declared = declared;
        if let Some(initial) = local.signal.initial.take_if(|initial| !initial.awaited().is_empty()) {
            if local.signal.ty.is_module() {
                return Err(type_error(signal.name.span, "its first value must be a module's name".into()));
            }
            let (variable, assignment) = self.hidden("initial", initial, local.signal.ty.clone(), signal.name.span);
            local.signal.initial = Some(Expr::Variable(variable));
            before.push(assignment);
        }
        Ok(self.declare(local).0)
    }

    fn local_variables(
        &mut self,
        sources: &[ast::Variable],
        body: ast::StatementId,
        span: Span,
    ) -> Checked<StatementId> {
        distinct("variable", sources.iter().map(|variable| &variable.name))?;
        let (mut items, mut variables) = (Vec::new(), Vec::new());
        for ast::Variable { name: Word { name, span }, initial, ty } in sources {
            let ty = self.scope.data.types.get(ty)?.clone();
            let first = match initial.as_ref().map(|initial| self.expected(initial, &ty)).transpose() {
                Ok(initial) => initial.or(ty.zero().map(Expr::Literal)),
                Err(error) => {
                    self.fail(error);
                    None
                }
            };
            let variable =
                self.draft.code.variables.push(Variable { name: name.clone(), span: *span, ty, declared: true });
            items.extend(first.map(|first| self.add(*span, Kind::Assign(variable, first))));
            variables.push(variable);
        }
        sources.iter().zip(variables).for_each(|(source, id)| self.scope.variables.push(&source.name.name, id));
        items.push(self.statement(body));
        sources.iter().for_each(|source| self.scope.variables.pop(&source.name.name));
        Ok(self.sequence(span, items))
    }
}

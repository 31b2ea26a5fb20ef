//! Rewrites the statements that wait and preempt, with strong abortion, suspension and plain traps.

use std::sync::Arc;

use super::super::syntax::ast::{self, Delay, Word};
use super::super::tree::{Case, Completion, Kind, StatementId};
use super::scope::{Trap, distinct};
use super::{Checked, Elaborator, type_error};
use crate::base::Span;
use crate::kernel::reactive::{Direction, Event, Host, HostKind, TaskStep, Ty};

impl Elaborator<'_> {
    /// Outer traps must be made first.
    pub(super) fn new_trap(&mut self) -> Completion {
        self.draft.traps += 1;
        Completion::exit(self.draft.traps)
    }

    /// The statement that starts its counter, if it has one, is added to `before`.
    fn case(&mut self, delay: &Delay, handler: StatementId, before: &mut Vec<StatementId>) -> Checked<Case> {
        let mut counter = None;
        if let Some(source) = &delay.count {
            let count = self.expected(source, &Ty::Integer)?;
            let (variable, start) = self.hidden("count", count, Ty::Integer, source.span);
            before.push(start);
            counter = Some(variable);
        }
        Ok(Case { immediate: delay.immediate, event: self.event(&delay.event, false)?, counter, handler })
    }

    /// `abort body when delay`, with no handler.
    fn guarded(&mut self, body: StatementId, delay: &Delay, immediate: bool, span: Span) -> Checked<StatementId> {
        let (mut items, nothing) = (Vec::new(), self.add(span, Kind::Nothing));
        let case = Case { immediate, ..self.case(delay, nothing, &mut items)? };
        items.push(self.add(span, Kind::Abort(body, vec![case])));
        Ok(self.sequence(span, items))
    }

    /// Without a body it is `await`.
    pub(super) fn abort(
        &mut self,
        body: Option<ast::StatementId>,
        sources: &[ast::Case],
        span: Span,
    ) -> Checked<StatementId> {
        let body = match body {
            Some(body) => self.statement(body),
            None if sources.len() == 1 => self.halt(span.to(sources[0].delay.event.span)),
            None => self.halt(span),
        };
        let (mut items, mut cases) = (Vec::new(), Vec::new());
        for source in sources {
            let handler = self.optional(source.handler, span);
            cases.push(self.case(&source.delay, handler, &mut items)?);
        }
        items.push(self.add(span, Kind::Abort(body, cases)));
        Ok(self.sequence(span, items))
    }

    /// ```text
    /// trap Done in trap T1 in trap T2 in trap Ended in
    ///   body; exit Ended || await case D1 do exit T1 case D2 do exit T2 end
    /// end; exit Done end; q2; exit Done end; q1; exit Done end
    /// ```
    /// So the handler runs even if the body terminates when the delay elapses.
    pub(super) fn weak_abort(
        &mut self,
        body: ast::StatementId,
        sources: &[ast::Case],
        span: Span,
    ) -> Checked<StatementId> {
        let done = self.new_trap();
        let traps: Vec<_> =
            sources.iter().map(|it| if it.handler.is_some() { self.new_trap() } else { done }).collect();
        let (mut items, mut cases) = (Vec::new(), Vec::new());
        let ended = if traps.iter().all(|&trap| trap == done) { done } else { self.new_trap() };
        let finished = vec![self.statement(body), self.add(span, Kind::Exit(ended))];
        for (source, &trap) in sources.iter().zip(&traps) {
            let exit = self.add(span, Kind::Exit(trap));
            cases.push(self.case(&source.delay, exit, &mut items)?);
        }
        let halt = self.halt(sources[0].delay.event.span);
        let branches = vec![self.sequence(span, finished), self.add(span, Kind::Abort(halt, cases))];
        let mut whole = self.add(span, Kind::Parallel(branches));
        if ended != done {
            let unhandled = vec![self.add(span, Kind::Trap(ended, whole)), self.add(span, Kind::Exit(done))];
            whole = self.sequence(span, unhandled);
        }
        for (source, &trap) in sources.iter().zip(&traps).rev() {
            let Some(handler) = source.handler else { continue };
            let handled = vec![
                self.add(span, Kind::Trap(trap, whole)),
                self.statement(handler),
                self.add(span, Kind::Exit(done)),
            ];
            whole = self.sequence(span, handled);
        }
        items.push(self.add(span, Kind::Trap(done, whole)));
        Ok(self.sequence(span, items))
    }

    /// `abort body; halt when delay`
    pub(super) fn upto(
        &mut self,
        body: StatementId,
        delay: &Delay,
        immediate: bool,
        span: Span,
    ) -> Checked<StatementId> {
        let items = vec![body, self.halt(delay.event.span)];
        let body = self.sequence(span, items);
        self.guarded(body, delay, immediate, span)
    }

    /// One turn of `loop body each delay`.
    pub(super) fn each(&mut self, body: ast::StatementId, delay: &Delay, span: Span) -> Checked<StatementId> {
        if delay.immediate {
            return Err(type_error(delay.event.span, "the delay of `loop ... each` cannot be immediate".into()));
        }
        let body = self.statement(body);
        self.upto(body, delay, false, span)
    }

    /// `await delay; loop body each delay`, where only the first delay may be immediate.
    pub(super) fn every(&mut self, delay: &Delay, body: ast::StatementId, span: Span) -> Checked<StatementId> {
        let (halt, body) = (self.halt(span.to(delay.event.span)), self.statement(body));
        let first = self.guarded(halt, delay, delay.immediate, span)?;
        // A body that never pauses needs no preemption, and so one pause serves.
        if self.draft.code[body].depth.is_empty() && !delay.immediate && delay.count.is_none() {
            let turn = self.sequence(span, vec![first, body]);
            return Ok(self.add(span, Kind::Loop(turn)));
        }
        let turn = self.upto(body, delay, false, span)?;
        let items = vec![first, self.add(span, Kind::Loop(turn))];
        Ok(self.sequence(span, items))
    }

    /// An immediate suspension is `await immediate [not S]; suspend body when S`.
    pub(super) fn suspend(&mut self, body: ast::StatementId, delay: &Delay, span: Span) -> Checked<StatementId> {
        let body = self.statement(body);
        if let Some(count) = &delay.count {
            return Err(type_error(count.span, "the delay of `suspend` has no count".into()));
        }
        let (event, mut items) = (self.event(&delay.event, false)?, Vec::new());
        if delay.immediate {
            let (halt, handler) = (self.halt(delay.event.span), self.add(span, Kind::Nothing));
            let case = Case { immediate: true, event: Event::Not(Box::new(event.clone())), counter: None, handler };
            items.push(self.add(span, Kind::Abort(halt, vec![case])));
        }
        items.push(self.add(span, Kind::Suspend(body, event)));
        Ok(self.sequence(span, items))
    }

    /// ```text
    /// signal T, U in trap Done in
    ///   trap Exited in body; exit Done end;                    where `exit T` is `emit T; exit Exited`
    ///   [ present T then p end || present U then q end ]
    /// end end
    /// ```
    /// A lone pure trap needs no signal.
    pub(super) fn trap(
        &mut self,
        traps: &[ast::Signal],
        body: ast::StatementId,
        handlers: &[(ast::Expr, ast::StatementId)],
        span: Span,
    ) -> Checked<StatementId> {
        distinct("trap", traps.iter().map(|trap| &trap.name))?;
        let names_it = |(exited, _): &(ast::Expr, _)| matches!(&exited.kind, ast::ExprKind::Name(word) if word.name == traps[0].name.name);
        let is_valued = traps.iter().any(|trap| !matches!(trap.ty.read, ast::Type::Pure));
        let has_signals = is_valued || !handlers.is_empty() && (traps.len() > 1 || !handlers.iter().all(names_it));
        let (done, code, mut items) = (self.new_trap(), self.new_trap(), Vec::new());
        let signals = traps.iter().filter(|_| has_signals).map(|trap| self.local_signal(trap, false, &mut items));
        let signals = signals.collect::<Checked<Vec<_>>>()?;

        for (rank, trap) in traps.iter().enumerate() {
            self.scope.traps.push(&trap.name.name, Trap { code, signal: signals.get(rank).copied() });
        }
        let mut body = vec![self.statement(body)];
        traps.iter().for_each(|trap| self.scope.traps.pop(&trap.name.name));
        body.extend((!handlers.is_empty()).then(|| self.add(span, Kind::Exit(done))));
        let body = self.sequence(span, body);
        let mut whole = self.add(span, Kind::Trap(code, body));

        traps.iter().zip(&signals).for_each(|(trap, &key)| self.scope.handled.push(&trap.name.name, key));
        let handler = |(exited, handler): &(ast::Expr, ast::StatementId)| {
            let branches = [self.statement(*handler), self.add(span, Kind::Nothing)];
            let event = has_signals.then(|| self.event(exited, true)).transpose()?;
            Ok(event.map_or(branches[0], |event| self.add(exited.span, Kind::Present(event, branches))))
        };
        let handlers = handlers.iter().map(handler).collect::<Checked<Vec<_>>>();
        traps.iter().zip(&signals).for_each(|(trap, _)| self.scope.handled.pop(&trap.name.name));
        let handlers = handlers?;
        if let Some(&first) = handlers.first() {
            let all = if handlers.len() == 1 { first } else { self.add(span, Kind::Parallel(handlers)) };
            let handled = self.sequence(span, vec![whole, all]);
            whole = self.add(span, Kind::Trap(done, handled));
        }
        if has_signals {
            whole = self.add(span, Kind::Signal(signals.iter().map(|key| self.draft.signals[key]).collect(), whole));
        }
        items.push(whole);
        Ok(self.sequence(span, items))
    }

    pub(super) fn exit(&mut self, word: &Word, value: Option<&ast::Expr>, span: Span) -> Checked<StatementId> {
        let (Trap { code, signal }, mut items) = (*self.scope.traps.get(word)?, Vec::new());
        if let Some(signal) = signal {
            let emit = self.emission(signal, word, value)?;
            items.push(self.add(span, emit));
        } else if let Some(value) = value {
            return Err(type_error(value.span, format!("`{}` is pure, and takes no value", word.name)));
        }
        items.push(self.add(span, Kind::Exit(code)));
        Ok(self.sequence(span, items))
    }

    /// Starts each task, awaits the first return signal, and takes that task's results.
    pub(super) fn exec(
        &mut self,
        sources: &[(ast::Application, Word, Option<ast::StatementId>)],
        span: Span,
    ) -> Checked<StatementId> {
        let pause = self.add(span, Kind::Pause);
        let (mut items, mut cases) = (Vec::new(), Vec::new());
        for (call, returned, handler) in sources {
            let (task, key) = (self.scope.data.tasks.get(&call.name)?.clone(), *self.scope.signals.get(returned)?);
            let (references, arguments) = self.application(call, &task)?;
            if self.declared[key].direction != Some(Direction::Return) {
                return Err(type_error(returned.span, format!("`{}` is not a `return` signal", returned.name)));
            }
            let name = &self.declared[key].signal.name;
            let step = |step| Host { kind: HostKind::Task(name.clone(), step), ..Host::clone(&task) };
            let watch = Host { references: Vec::new(), arguments: vec![Ty::Boolean; 2], ..step(TaskStep::Watch) };
            let (start, end) = (step(TaskStep::Start), Host { arguments: Vec::new(), ..step(TaskStep::Return) });
            if self.draft.code.tasks.iter().any(|(other, _)| other.kind == watch.kind) {
                return Err(type_error(returned.span, format!("another `exec` has the return signal `{name}`")));
            }
            self.draft.code.tasks.push((Arc::new(watch), pause));
            items.push(self.add(call.name.span, Kind::Call(Arc::new(start), references.clone(), arguments)));
            let end = self.add(call.name.span, Kind::Call(Arc::new(end), references, Vec::new()));
            let handler = vec![end, self.optional(*handler, span)];
            let event = Event::Signal(self.signal(key, true, false));
            cases.push(Case { immediate: false, event, counter: None, handler: self.sequence(span, handler) });
        }
        let halt = self.add(span, Kind::Loop(pause));
        items.push(self.add(span, Kind::Abort(halt, cases)));
        Ok(self.sequence(span, items))
    }
}

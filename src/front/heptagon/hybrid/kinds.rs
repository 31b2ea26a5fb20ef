//! Checks that each construct of a hybrid node stands where its kind allows: derivatives and events
//! between events, delays and discrete nodes at events, and events only where one is expected.

use super::context::{Contexts, When};
use super::plan::{Definition, Entry, PlaceId, Selector};
use super::{Signatures, Usage};
use crate::base::{Binary, Callee, Diagnostic, Span};
use crate::front::heptagon::analysis::Context;
use crate::front::heptagon::typed::{Call, ExprId, ExprKind};
use crate::kernel::hybrid::scalar;

const UNDER_AN_EVENT: &str = "put it under an event, as in `present | period(0.1) do ... end`";

struct Kinds<'a> {
    context: Context<'a>,
    contexts: &'a Contexts<'a>,
    signatures: &'a Signatures,
    errors: Vec<Diagnostic>,
}

pub fn check(context: Context, contexts: &Contexts, signatures: &Signatures) -> Vec<Diagnostic> {
    let mut kinds = Kinds { context, contexts, signatures, errors: Vec::new() };
    kinds.declarations();
    kinds.equations();
    kinds.structures();
    for (call, &place) in context.node.calls.iter().zip(&contexts.plan.calls) {
        kinds.call(call, place);
    }
    context.node.exprs.indices().for_each(|expr| kinds.expr(expr));
    kinds.errors
}

impl Kinds<'_> {
    fn error(&mut self, message: impl Into<String>, span: Span, fix: impl std::fmt::Display) {
        self.errors.push(Diagnostic::error("kind", message).at(span, "").help(fix));
    }

    fn declarations(&mut self) {
        let Context { node, program, .. } = self.context;
        for (id, variable) in node.variables.iter_enumerated() {
            let Some(annotations) = &variable.annotations else { continue };
            if scalar::is_opaque(&program.catalog, &variable.ty) {
                self.opaque(annotations.type_span);
            } else if let Some(clock) = &annotations.clock {
                self.clock(clock.span);
            } else if node.hybrid.events.contains(&id) && self.contexts.plan.inits.contains_key(&id) {
                self.error(
                    "an event has no value to keep",
                    variable.span,
                    "remove its first value, or make it a `bool`",
                );
            }
        }
    }

    fn opaque(&mut self, span: Span) {
        self.error("a hybrid node has no strings and no abstract values", span, "keep them inside a discrete node");
    }

    fn clock(&mut self, span: Span) {
        self.error("a hybrid node has no clocks", span, "choose with `if`, `present` or an automaton");
    }

    fn needs_time(&mut self, what: &str, place: PlaceId, span: Span) {
        if self.contexts.places[place] != When::Always {
            let fix = "move it out of the handler or the initial value; an automaton's state can switch it on and off";
            self.error(format!("{what} needs time to pass, but this is computed only at instants"), span, fix);
        }
    }

    fn needs_instants(&mut self, what: &str, place: PlaceId, span: Span, fix: &str) {
        let when = match self.contexts.places[place] {
            When::AtEvents => return,
            When::Always => "time is continuous here",
            When::Sampled => "this is an initial value",
        };
        self.error(format!("{what} needs instants, but {when}"), span, fix);
    }

    fn equations(&mut self) {
        let plan = &self.contexts.plan;
        plan.derivatives.values().flatten().for_each(|it| self.needs_time("a derivative", it.place, it.span));
        plan.nexts.values().flatten().for_each(|it| self.needs_instants("`next`", it.place, it.span, UNDER_AN_EVENT));
        for (place, variable, definition, span) in plan.definitions() {
            match definition {
                Definition::Up(_) => self.needs_time("`up`", place, span),
                Definition::Period { .. } => self.needs_time("`period`", place, span),
                Definition::Delay { .. } | Definition::Arrow { .. } => {
                    self.needs_instants("a delay", place, span, &format!("{UNDER_AN_EVENT}, or integrate with `der`"));
                }
                Definition::Value(value) if self.context.node.hybrid.events.contains(&variable) => {
                    self.expect_event(value)
                }
                Definition::Value(value) if self.context.node.variable_name(variable).is_some() => {
                    self.expect_value(value)
                }
                _ => {}
            }
        }
    }

    fn structures(&mut self) {
        let (plan, program) = (&self.contexts.plan, self.context.program);
        for choice in plan.choices.iter().filter(|choice| self.contexts.places[choice.place] == When::Always) {
            match choice.selector {
                Selector::Present { guards, is_reset: true } => {
                    guards.iter().for_each(|&guard| self.expect_event(guard))
                }
                Selector::Switch(tested) if self.contexts.is_event_variable(program, tested) => {
                    self.not_a_value(choice.span)
                }
                _ => {}
            }
        }
        for (place, when) in plan.places.iter().zip(&self.contexts.places) {
            if let (Entry::Reset(condition, span), When::Always) = (place.entry, when)
                && !self.contexts.is_event_variable(program, condition)
            {
                self.error(
                    "between events, only an event can reset",
                    span,
                    "write `every up(...)` or `every period(...)`",
                );
            }
        }
    }

    fn call(&mut self, call: &Call, place: PlaceId) {
        let Callee::Node(id) = call.callee else {
            let joins_events = call.callee == Callee::Binary(Binary::Or)
                && call.arguments.iter().all(|&it| self.contexts.may_be_event(it));
            return call.arguments.iter().filter(|_| !joins_events).for_each(|&argument| self.expect_value(argument));
        };
        let callee = &self.context.program.nodes[id];
        let name = &callee.name.name;
        match self.signatures[id].usage {
            Usage::Hybrid => self.needs_time(&format!("the hybrid node `{name}`"), place, call.span),
            Usage::Function | Usage::Primitive(_) => {}
            Usage::Stepped { why, .. } => {
                let fix = if why.is_empty() && !callee.stateful {
                    format!("{UNDER_AN_EVENT}, or declare it as `fun {name}`")
                } else {
                    UNDER_AN_EVENT.into()
                };
                let what = if why.is_empty() { format!("the node `{name}`") } else { format!("`{name}` {why}, so it") };
                self.needs_instants(&what, place, call.span, &fix);
            }
            Usage::Unfit(why) => {
                let message = format!("a hybrid node cannot call `{name}`, which {why}");
                return self.error(message, call.span, "call it from a `node`, and call that node at an event");
            }
        }
        let accumulator = call.iteration.as_ref().filter(|it| it.kind.accumulates()).map(|_| call.arguments.len() - 1);
        for (rank, &argument) in call.arguments.iter().enumerate() {
            let input = if accumulator == Some(rank) { callee.inputs.last() } else { callee.inputs.get(rank) };
            match input.is_some_and(|input| callee.hybrid.events.contains(input)) {
                true => self.expect_event(argument),
                false => self.expect_value(argument),
            }
        }
    }

    fn expr(&mut self, id: ExprId) {
        let (expr, contexts) = (&self.context.node.exprs[id], self.contexts);
        if contexts.readings[id].is_none() {
            return;
        }
        match expr.kind {
            ExprKind::When(..) | ExprKind::Merge(..) | ExprKind::Annotated(..) => self.clock(expr.span),
            ExprKind::Literal(_) | ExprKind::Constant(_)
                if scalar::is_opaque(&self.context.program.catalog, &expr.ty) =>
            {
                self.opaque(expr.span);
            }
            ExprKind::Variable(last)
                if contexts.plan.last_of(last).is_some_and(|of| self.context.node.hybrid.events.contains(&of)) =>
            {
                self.error("an event has no left limit", expr.span, "record it in a `bool` that its handler sets");
            }
            ExprKind::If(condition, ..) if contexts.is_event(id) => self.expect_value(condition),
            _ if contexts.is_event(id) => {}
            _ => expr.kind.operands().into_iter().for_each(|operand| self.expect_value(operand)),
        }
    }

    /// At an event, an event is just a Boolean.
    fn is_between_events(&self, expr: ExprId) -> bool {
        self.contexts.readings[expr].is_some_and(|reading| reading.when == When::Always)
    }

    fn expect_event(&mut self, expr: ExprId) {
        if self.is_between_events(expr) && !self.contexts.may_be_event(expr) {
            let error = Diagnostic::error("kind", "expected an event, found a Boolean")
                .at(self.context.node.exprs[expr].span, "");
            let fix =
                "events come from `up` and `period`; for the moment at which `a >. b` becomes true, write `up(a -. b)`";
            self.errors.push(error.help(fix));
        }
    }

    fn expect_value(&mut self, expr: ExprId) {
        if self.is_between_events(expr) && self.contexts.is_event(expr) {
            self.not_a_value(self.context.node.exprs[expr].span);
        }
    }

    fn not_a_value(&mut self, span: Span) {
        let fix =
            "guard a `present` branch, a transition or a reset with it, or name it with a variable of type `zero`";
        self.error("an event lasts no time, so it is not a value between events", span, fix);
    }
}

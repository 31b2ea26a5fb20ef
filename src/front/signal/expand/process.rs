//! Expands processes: definitions, constraints, scopes and arrays of processes.

use super::expr::Term;
use super::scope::Binding;
use super::types::Shape;
use super::{Checked, Expander};
use crate::base::{Diagnostic, Span, Value, deeper};
use crate::front::signal::syntax::ast::*;
use crate::front::signal::system::{CauseKind, Definition, Order, SignalId};

impl<'a> Expander<'a> {
    pub(super) fn process(&mut self, process: &'a Process) -> Checked<()> {
        let span = process.span;
        self.grow(1, span)?;
        deeper(|| match &process.kind {
            // The parts after a faulty one are checked too.
            ProcessKind::Composition(parts) => parts.iter().map(|part| self.process(part)).fold(Ok(()), Result::and),
            ProcessKind::Definition(targets, value) => self.definition(targets, *value),
            ProcessKind::Constraint(relation, operands) => self.constraint(*relation, operands, span),
            ProcessKind::Order(stages, condition) => self.order(stages, *condition, span),
            ProcessKind::Instance(call) => match &self.exprs[*call].kind {
                ExprKind::Call(call) => self.call(call, None, span).map(drop),
                _ => unreachable!("the parser takes only a call for an instance"),
            },
            ProcessKind::Local(body, declarations) => {
                let outer = self.here();
                self.enter(outer);
                let expanded = self.declare(declarations).and_then(|()| self.process(body));
                self.frame.scope = Some(outer);
                expanded
            }
            ProcessKind::Hiding(body, names) => self.with_stand_ins(names, body, |this, outer, name| {
                // The declaration outside the block gives the type and the first value.
                let mut facts = this.draft.facts[outer].clone();
                if !facts.is_typed {
                    facts.ty = this.draft.types.fresh(Shape::Any);
                }
                let inner = this.named(name.name.clone(), facts.ty, name.span);
                (this.draft.facts[inner].first, this.draft.facts[inner].is_typed) = (facts.first, facts.is_typed);
                this.draft.system.signals[inner].is_event = this.draft.system.signals[outer].is_event;
                Ok(inner)
            }),
            ProcessKind::Array { index, bound, body } => self.array(index, *bound, body),
        })
    }

    /// Expands `body` while each of `names` stands for another signal.
    fn with_stand_ins(
        &mut self,
        names: &[Ident],
        body: &'a Process,
        stand_in: impl Fn(&mut Self, SignalId, &Ident) -> Checked<SignalId>,
    ) -> Checked<()> {
        let mut replaced = Vec::new();
        let ready = names.iter().try_for_each(|name| {
            self.grow(1, name.span)?;
            let outer = self.signal(&name.name, name.span)?;
            let inner = stand_in(self, outer, name)?;
            self.rebind(&name.name, inner);
            replaced.push((&name.name, outer));
            Ok(())
        });
        let expanded = ready.and_then(|()| self.process(body));
        replaced.into_iter().rev().for_each(|(name, outer)| self.rebind(name, outer));
        expanded
    }

    fn definition(&mut self, targets: &[ExprId], value: ExprId) -> Checked<()> {
        let signals = targets.iter().map(|&target| self.target(target)).collect::<Checked<Vec<_>>>()?;
        let Expr { kind, span } = &self.exprs[value];
        (self.frame.target, self.frame.definition) = (Some(signals[0]), Some(*span));
        let values = match kind {
            ExprKind::Call(call) => self.call(call, Some(targets.len()), *span),
            ExprKind::Tuple(items) => self.terms(items),
            _ => self.expr(value).map(|value| vec![value]),
        };
        self.frame.target = None;
        let values = values?;
        if values.len() != targets.len() {
            let message = format!("{} signals are defined by {} values", targets.len(), values.len());
            return Err(self.error(Diagnostic::error("arity", message).at(*span, "")));
        }
        let mut definitions = signals.into_iter().zip(values).zip(targets);
        definitions.try_for_each(|((signal, value), &target)| self.define(signal, value, self.exprs[target].span))
    }

    fn target(&mut self, target: ExprId) -> Checked<SignalId> {
        let Expr { kind, span } = &self.exprs[target];
        match kind {
            ExprKind::Name(name) => self.signal(name, *span),
            ExprKind::Index(array, index) => {
                let (array, index) = (deeper(|| self.target(*array))?, self.count(*index, 0)?);
                self.element(array, index, *span)
            }
            _ => {
                let message = "only a signal, or an element of one, can be defined";
                Err(self.error(Diagnostic::error("not-definable", message).at(*span, "")))
            }
        }
    }

    /// The signal that one element of an array is defined by.
    fn element(&mut self, array: SignalId, index: u32, span: Span) -> Checked<SignalId> {
        if let Some(&known) = self.draft.elements.get(&array).and_then(|elements| elements.get(&index)) {
            return Ok(known);
        }
        if !self.draft.elements.contains_key(&array) {
            self.claim(array, span)?;
        }
        let ty = self.draft.types.fresh(Shape::Any);
        self.require(self.ty(array), Shape::Array(ty, None), span)?;
        let name = format!("{}[{index}]", self.draft.system.signals[array].name.as_deref().unwrap_or_default());
        let element = self.named(name.into(), ty, span);
        let first = self.draft.facts[array].first.as_ref();
        self.draft.facts[element].first = first.map(|first| first.parts().get(index as usize).unwrap_or(first).clone());
        self.mention(element, span);
        self.draft.elements.entry(array).or_default().insert(index, element);
        Ok(element)
    }

    /// Records that this place defines the signal, as no other may.
    fn claim(&mut self, target: SignalId, span: Span) -> Checked<()> {
        let signal = &mut self.draft.system.signals[target];
        if !std::mem::replace(&mut self.draft.facts[target].is_defined, true) {
            signal.span = span;
            return Ok(());
        }
        let name = signal.name.as_deref().unwrap_or_default();
        let error = match signal.definition {
            Definition::Input => Diagnostic::error("not-definable", format!("the input `{name}` cannot be defined")),
            _ => Diagnostic::error("defined-twice", format!("`{name}` is defined twice")),
        };
        let error = error.at(span, "").also(signal.span, "it has its value from here");
        Err(self.error(error))
    }

    pub(super) fn define(&mut self, target: SignalId, value: Term, span: Span) -> Checked<()> {
        self.claim(target, span)?;
        let place = value.span;
        let value = self.settle(value);
        self.draft.system.signals[target].definition = Definition::Copy(value);
        self.link([value, target], CauseKind::Definition, span.to(place));
        self.unify(self.ty(value), self.ty(target), place)
    }

    fn settled(&mut self, operands: &[ExprId]) -> Checked<Vec<SignalId>> {
        Ok(self.terms(operands)?.into_iter().map(|term| self.settle(term)).collect())
    }

    fn constraint(&mut self, relation: Relation, operands: &[ExprId], span: Span) -> Checked<()> {
        let signals = self.settled(operands)?;
        let Some((&first, others)) = signals.split_first() else { return Ok(()) };
        // For an exclusion, all the operands so far; otherwise the one before.
        let mut before = first;
        for &next in others {
            let mut combined = |operator| {
                let both = self.clocks(operator, Term::fixed(before, span), Term::fixed(next, span), span)?;
                Ok(self.settle(both))
            };
            let (ends, after) = match relation {
                Relation::Equal => ([before, next], next),
                Relation::Within => ([before, combined(ClockOperator::Intersection)?], next),
                Relation::Around => ([next, combined(ClockOperator::Intersection)?], next),
                Relation::Exclusive => {
                    let (both, either) = (combined(ClockOperator::Intersection)?, combined(ClockOperator::Union)?);
                    ([self.event(Definition::Never, span), both], either)
                }
            };
            self.link(ends, CauseKind::Stated, span);
            before = after;
        }
        Ok(())
    }

    fn order(&mut self, stages: &[Vec<ExprId>], condition: Option<ExprId>, span: Span) -> Checked<()> {
        let stages = stages.iter().map(|stage| self.settled(stage)).collect::<Checked<Vec<_>>>()?;
        let condition = condition.map(|it| self.expr(it).and_then(|it| self.sample(it, span))).transpose()?;
        let condition = condition.filter(|it| it.as_static().is_none()).map(|it| self.settle(it));
        for pair in stages.windows(2) {
            self.grow(pair[0].len().saturating_mul(pair[1].len()), span)?;
            for &before in &pair[0] {
                self.draft.system.orders.extend(pair[1].iter().map(|&after| Order { before, after, condition, span }));
            }
        }
        Ok(())
    }

    /// In version 4 the body defines elements, and the index runs up to the bound. In the paper the
    /// body defines whole names, each of which becomes an array as long as the bound.
    fn array(&mut self, index: &Ident, bound: ExprId, body: &'a Process) -> Checked<()> {
        let (mut whole, bound) = (Vec::new(), self.count(bound, 0)?);
        whole_targets(body, self.exprs, &mut whole);
        let mut length = if whole.is_empty() { bound + 1 } else { bound };
        if let Some(first) = whole.first() {
            let array = self.signal(&first.name, first.span)?;
            if matches!(self.draft.types.shape(self.ty(array)), Shape::Array(_, Some(it)) if it == bound + 1) {
                length = bound + 1;
            }
        }
        let outer = self.here();
        (0..length).try_for_each(|rank| {
            self.enter(outer);
            let expanded = self.bind(index, Binding::Constant(Value::Int(rank as i32))).and_then(|()| {
                self.with_stand_ins(&whole, body, |this, array, name| this.element(array, rank, name.span))
            });
            self.frame.scope = Some(outer);
            expanded
        })
    }
}

/// The outer signals that `process` defines without an index.
fn whole_targets(process: &Process, exprs: &Exprs, into: &mut Vec<Ident>) {
    let mut inner = Vec::new();
    match &process.kind {
        ProcessKind::Composition(parts) => parts.iter().for_each(|part| whole_targets(part, exprs, into)),
        ProcessKind::Array { body, .. } => whole_targets(body, exprs, into),
        ProcessKind::Definition(targets, _) => {
            for Expr { kind, span } in targets.iter().map(|&target| &exprs[target]) {
                if let ExprKind::Name(name) = kind {
                    into.push(Ident { name: name.clone(), span: *span });
                }
            }
        }
        ProcessKind::Hiding(body, hidden) => {
            whole_targets(body, exprs, &mut inner);
            inner.retain(|target| hidden.iter().all(|hidden| hidden.name != target.name));
        }
        ProcessKind::Local(body, declarations) => {
            whole_targets(body, exprs, &mut inner);
            let declares = |name, it: &Declaration| matches!(it, Declaration::Signal(it) if it.name.name == name);
            inner.retain(|target| !declarations.iter().any(|it| declares(target.name.clone(), it)));
        }
        _ => {}
    }
    into.append(&mut inner);
}

//! Instances of process models, wired by position or by name, and calls of external processes.

use super::expr::Term;
use super::scope::{Binding, ScopeId};
use super::{Checked, Expander, Frame, Reported};
use crate::base::diagnostic::count;
use crate::base::{Diagnostic, Name, Span, Value};
use crate::front::signal::syntax::ast::{self, ExprId, Ident, Model};
use crate::front::signal::system::{Call, CauseKind, Definition, FUNCTIONS, Instance, SignalId};

impl<'a> Expander<'a> {
    /// Gives `wanted` outputs; or with `None`, defines the signals that bear their names.
    pub(super) fn call(&mut self, call: &ast::Call, wanted: Option<usize>, span: Span) -> Checked<Vec<Term>> {
        let callee = &call.callee;
        // A program may declare a function of C's library as external.
        let is_standard = |model: &Model| {
            let is_real = |port: &ast::Variable| {
                port.ty.as_ref().is_none_or(|ty| ty.scalar == ast::Scalar::Real && ty.lengths.is_empty())
            };
            let is_known =
                FUNCTIONS.iter().any(|&(name, _, inputs)| (name, inputs) == (&callee.name, model.inputs.len()));
            model.body.is_none() && is_known && model.inputs.iter().chain(&model.outputs).all(is_real)
        };
        let Some((model, home)) = self.model(&callee.name, call.is_standard).filter(|(model, _)| !is_standard(model))
        else {
            return self.built_in(call, wanted, span);
        };
        let (parameters, arguments): (&[ExprId], &[ExprId]) = match &call.lists[..] {
            [only] if model.parameters.is_empty() => (&[], only),
            lists => (&lists[0], lists.get(1).map_or(&[], Vec::as_slice)),
        };
        self.agree(callee, "takes", model.parameters.len(), parameters.len(), "parameter")?;
        wanted.map_or(Ok(()), |wanted| self.agree(callee, "gives", model.outputs.len(), wanted, "output"))?;
        let values = parameters.iter().map(|&it| Ok((self.constant(it)?, self.exprs[it].span)));
        let values = values.collect::<Checked<Vec<_>>>()?;
        let arguments = if arguments.is_empty() {
            model.inputs.iter().map(|input| self.by_name(&input.name.name, span)).collect()
        } else {
            self.agree(callee, "takes", model.inputs.len(), arguments.len(), "input")?;
            self.terms(arguments)?
        };
        let named = model.outputs.iter().filter(|_| wanted.is_none());
        let targets = named.map(|output| self.signal(&output.name.name, span)).collect::<Checked<Vec<_>>>()?;

        let outputs = self.instance(model, home, values, arguments, &targets, span)?;
        for (&target, &output) in targets.iter().zip(&outputs) {
            self.define(target, Term::fixed(output, span), span)?;
        }
        Ok(outputs.into_iter().map(|output| Term::fixed(output, span)).collect())
    }

    fn by_name(&mut self, name: &Name, span: Span) -> Term {
        match self.lookup(name, span) {
            Binding::Constant(value) => Term::of(value, span),
            Binding::Signal(signal) => {
                self.mention(signal, span);
                Term::fixed(signal, span)
            }
        }
    }

    pub(super) fn agree(&mut self, callee: &Ident, verb: &str, own: usize, given: usize, noun: &str) -> Checked<()> {
        if own == given {
            return Ok(());
        }
        let message = format!("`{}` {verb} {}", callee.name, count(own, noun));
        Err(self.error(Diagnostic::error("arity", message).at(callee.span, format!("not {given}"))))
    }

    fn built_in(&mut self, call: &ast::Call, wanted: Option<usize>, span: Span) -> Checked<Vec<Term>> {
        let (callee, arguments) = (&call.callee, self.terms(&call.lists.concat())?);
        let known = self.sigali(callee, &arguments, span).or_else(|| self.function(&callee.name, &arguments, span));
        let result = known.unwrap_or_else(|| Err(self.unknown_process(callee)))?;
        self.agree(callee, "gives", 1, wanted.unwrap_or(1), "output")?;
        Ok(vec![result])
    }

    fn unknown_process(&mut self, callee: &Ident) -> Reported {
        let (name, models) = (&callee.name, self.model_names());
        let error = Diagnostic::error("unknown-name", format!("unknown process `{name}`"))
            .at(callee.span, "")
            .suggest(name, models.iter().map(|it| &**it).chain(super::sigali::PROCESSES.map(|(name, _)| name)));
        let external =
            format!("if it is written in C, declare it with no body: `function {name} = ( ? ...; ! ...; );`");
        self.error(if error.notes.is_empty() { error.help(external) } else { error })
    }

    /// Gives its outputs. `targets` are the signals that they are wired to by name, if they are.
    fn instance(
        &mut self,
        model: &'a Model,
        home: ScopeId,
        parameters: Vec<(Value, Span)>,
        arguments: Vec<Term>,
        targets: &[SignalId],
        span: Span,
    ) -> Checked<Vec<SignalId>> {
        let name = &model.name;
        self.called.insert(name.span);
        if !self.draft.open.insert(name.span) {
            self.recursive.extend(&self.draft.open);
            let error = Diagnostic::error("recursion", format!("`{}` contains an instance of itself", name.name));
            return Err(self.error(error.at(span, "").also(name.span, "declared here")));
        }
        let rank = *self.frame.calls.entry(name.name.clone()).and_modify(|calls| *calls += 1).or_insert(1);
        let label = if rank == 1 { name.name.clone() } else { format!("{}#{rank}", name.name).into() };
        let instance = Instance { parent: self.frame.instance, model: name.name.clone(), label, span };
        let instance = Some(self.draft.system.instances.push(instance));
        let outer = std::mem::replace(&mut self.frame, Frame { instance, ..Frame::default() });
        self.enter(home);
        let outputs = self.body(model, parameters, arguments, targets, span);
        self.frame = outer;
        self.draft.open.remove(&name.span);
        outputs
    }

    fn body(
        &mut self,
        model: &'a Model,
        parameters: Vec<(Value, Span)>,
        arguments: Vec<Term>,
        targets: &[SignalId],
        span: Span,
    ) -> Checked<Vec<SignalId>> {
        for (declared, (value, place)) in model.parameters.iter().zip(parameters) {
            self.bind_constant(declared, value, place)?;
        }
        let (inputs, outputs) = (self.declare_signals(&model.inputs)?, self.declare_signals(&model.outputs)?);
        for (&input, argument) in inputs.iter().zip(arguments) {
            let place = argument.span;
            self.define(input, argument, place)?;
        }
        for (&output, &target) in outputs.iter().zip(targets) {
            let outer = self.draft.facts[target].first.clone();
            let own = &mut self.draft.facts[output].first;
            *own = own.take().or(outer);
        }
        outputs.iter().for_each(|&output| self.mention(output, self.draft.system.signals[output].span));
        match &model.body {
            Some(body) => self.process(body)?,
            None => self.external(model, &inputs, &outputs, span),
        }
        Ok(outputs)
    }

    /// Its parameters are passed before its inputs.
    fn external(&mut self, model: &Model, inputs: &[SignalId], outputs: &[SignalId], span: Span) {
        let mut arguments = Vec::new();
        for Ident { name, .. } in model.parameters.iter().map(|parameter| &parameter.name) {
            let value = self.by_name(name, span);
            arguments.push((name.clone(), self.settle(value)));
        }
        let named = |(port, &signal): (&ast::Variable, &SignalId)| (port.name.name.clone(), signal);
        arguments.extend(model.inputs.iter().zip(inputs).map(named));
        let results: Vec<_> = model.outputs.iter().zip(outputs).map(named).collect();
        let tick = self.event(Definition::Constant(Value::Bool(true)), span);
        arguments.iter().chain(&results).for_each(|&(_, port)| self.link([port, tick], CauseKind::Operands, span));
        let (callee, declared, has_effect) = (model.name.name.clone(), model.name.span, !model.is_function);
        let call = self.draft.system.calls.push(Call { callee, declared, has_effect, tick, arguments, results, span });
        for &output in outputs {
            self.draft.facts[output].is_defined = true;
            self.draft.system.signals[output].definition = Definition::Result(call);
        }
    }
}

//! The equation of each signal, and its memory.

use super::Lowering;
use crate::base::{Callee, Diagnostic, NodeId, Span, Type, Value};
use crate::front::signal::calculus::{ClockId, Vertex};
use crate::front::signal::system::{CallId, Definition, Operator, SignalId};
use crate::kernel::{self, Equation, EquationKind, Expr, ScopeId, VarId};

/// The name of a memory grows with each delay of a chain, up to this length.
const LONGEST_HINT: usize = 32;

impl Lowering<'_> {
    /// The value of a signal that is present.
    pub(super) fn value(&self, id: SignalId) -> Expr {
        let signal = &self.system.signals[id];
        match (&signal.definition, self.estimates.get(&Vertex::Value(id))) {
            _ if self.solution.clock_of[id] == ClockId::NEVER => self.zero(id),
            _ if signal.is_event => true.into(),
            (Definition::Constant(value), _) => Expr::Literal(value.clone()),
            (Definition::Delay { .. }, _) | (_, None) => self.variables[id].into(),
            (_, Some(estimate)) => estimate.clone(),
        }
    }

    pub(super) fn zero(&self, signal: SignalId) -> Expr {
        Expr::zero(&self.system.signals[signal].ty, self.catalog)
    }

    /// Its value at the ticks of `at`, or zero where it is absent.
    pub(super) fn read(&mut self, signal: SignalId, at: ClockId) -> Expr {
        Expr::conditional(self.ticks(self.solution.clock_of[signal], at), self.value(signal), self.zero(signal))
    }

    /// Whether the variable of the signal needs an equation from [`Lowering::definition`].
    pub(super) fn is_computed(&self, id: SignalId) -> bool {
        use Definition::*;
        let signal = &self.system.signals[id];
        let is_given = matches!(signal.definition, Input | Chosen(_) | Constant(_) | Result(..) | Delay { .. });
        !is_given && !signal.is_event && self.solution.clock_of[id] != ClockId::NEVER
    }

    pub(super) fn signal(&mut self, id: SignalId) -> Result<(), Diagnostic> {
        if let Some(&call) = self.calls.get(&id) {
            return self.external_call(call);
        }
        if self.is_computed(id) {
            let value = self.definition(id, self.solution.clock_of[id]);
            self.assign(id, value);
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, id: SignalId, value: Expr) {
        self.node.variables[self.variables[id]].clock = self.clocks[self.solution.clock_of[id]].clock;
        self.node.define(self.variables[id], value);
    }

    /// To be computed at the ticks of `at`: the signal's own clock, or within a knot every instant.
    pub(super) fn definition(&mut self, id: SignalId, at: ClockId) -> Expr {
        let (signal, clock_of) = (&self.system.signals[id], &self.solution.clock_of);
        // Code that is given a trace that breaks a constraint must still read nothing that is absent.
        let is_certain = at == clock_of[id] && !self.solution.constrained.contains(&id);
        let mut operand = |of: SignalId| if is_certain { self.value(of) } else { self.read(of, at) };
        match signal.definition {
            Definition::Copy(of) | Definition::When(of, _) => operand(of),
            Definition::Default(left, _) if clock_of[left] == clock_of[id] => operand(left),
            Definition::Default(left, right) => {
                let otherwise = operand(right);
                Expr::conditional(self.ticks(clock_of[left], at), self.value(left), otherwise)
            }
            Definition::Var { of, .. } => {
                Expr::conditional(self.ticks(clock_of[of], at), self.value(of), self.held(id).into())
            }
            Definition::Apply(operator, ref operands) => {
                let operands = operands.iter().map(|&of| operand(of)).collect();
                self.operation(operator, operands, at, signal.span)
            }
            _ => self.zero(id),
        }
    }

    fn operation(&mut self, operator: Operator, mut operands: Vec<Expr>, at: ClockId, span: Span) -> Expr {
        let mut next = || operands.remove(0);
        match operator {
            Operator::Unary(operator) => Expr::Unary(operator, Box::new(next())),
            Operator::Binary(operator) => Expr::binary(operator, next(), next(), span),
            Operator::If => Expr::conditional(next(), next(), next()),
            Operator::Index => Expr::index(next(), next()),
            Operator::Array => Expr::Array(operands),
            Operator::Function(rank) => {
                let (callee, clock) = (self.function(rank), self.clocks[at].clock);
                let result = self.node.temporary("", Type::Float, clock, span, ScopeId::ROOT);
                self.call(callee, operands, vec![result], clock, span);
                result.into()
            }
        }
    }

    fn call(&mut self, callee: NodeId, arguments: Vec<Expr>, outputs: Vec<VarId>, clock: kernel::ClockId, span: Span) {
        let label = self.program.nodes[&callee].name.name.clone();
        let (callee, scope) = (Callee::Node(callee), ScopeId::ROOT);
        let call = kernel::Call {
            callee,
            iteration: None,
            arguments,
            outputs,
            reset: None,
            inlined: false,
            label,
            span,
            scope,
        };
        self.node.equations.push(Equation { clock, kind: EquationKind::Call(Box::new(call)) });
    }

    fn external_call(&mut self, id: CallId) -> Result<(), Diagnostic> {
        let call = &self.system.calls[id];
        let own = self.solution.clock_of[call.tick];
        if own != ClockId::NEVER {
            let (callee, clock) = (self.external(call)?, self.clocks[own].clock);
            let arguments = call.arguments.iter().map(|&(_, argument)| self.value(argument)).collect();
            let outputs: Vec<VarId> = call.results.iter().map(|&(_, result)| self.variables[result]).collect();
            outputs.iter().for_each(|&output| self.node.variables[output].clock = clock);
            self.call(callee, arguments, outputs, clock, call.span);
        }
        Ok(())
    }

    /// The memory of a `var`.
    fn held(&mut self, id: SignalId) -> VarId {
        *self.held.entry(id).or_insert_with(|| self.node.sibling(self.variables[id], "held"))
    }

    /// The kernel lets a delay be read on any clock, so these come last.
    pub(super) fn memories(&mut self) {
        for (id, signal) in self.system.signals.iter_enumerated() {
            let (variable, of, first): (VarId, SignalId, &Value) = match &signal.definition {
                Definition::Delay { of, first } => (self.variables[id], *of, first),
                Definition::Var { of, first } => (self.held(id), *of, first),
                _ => continue,
            };
            let name = format!("pre_{}", self.node.variables[self.variables[of]].name);
            self.node.variables[variable].name =
                name.trim_end_matches('_').chars().take(LONGEST_HINT).collect::<String>().into();
            self.node.variables[variable].clock = self.clocks[self.solution.clock_of[of]].clock;
            self.node.delay(variable, Some(Expr::Literal(first.clone())), self.value(of), None);
            self.node.stateful = true;
        }
    }
}

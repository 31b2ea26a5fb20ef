//! Signals, variables and calls, as gates.
//!
//! Statements are translated in an order in which an instant could run them. So a variable is a chain of selections,
//! one for each assignment, from its register to its next value. An action that reads a signal's value holds control
//! until the signal has no emitter left.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::graph::{Call, Gate, Graph, RegisterId, Wire};
use super::{Circuit, Register};
use crate::base::{Name, Span, deeper};
use crate::front::esterel::tree::Unit;
use crate::kernel::reactive::{Direction, Event, Expr, Function, Host, Literal, Operator, SignalId, Ty, VariableId};

/// A wire of control.
#[derive(Clone, Copy)]
pub struct Flow {
    pub wire: Wire,
    /// How many actions had been translated where this control was resumed. It cannot have gone through those, so
    /// what it reads does not depend on them. That spares the circuit cycles that no instant could follow.
    pub since: usize,
}

impl Flow {
    pub const NEVER: Flow = Flow { wire: Wire::FALSE, since: usize::MAX };
}

/// A statement that waits for a signal or emits it, for explanations.
pub struct Site {
    pub signal: SignalId,
    pub role: Role,
    /// What is unknown while the signal is in question, and what leads to the statement.
    pub subject: Wire,
    pub go: Wire,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Test,
    Read,
    Emission,
}

/// One incarnation of a signal.
#[derive(Clone)]
struct Incarnation {
    /// These three are forward wires.
    present: Wire,
    value: Wire,
    settled: Wire,
    was_present: Wire,
    previous: Wire,
    /// After the emissions that are translated so far.
    emitted: Wire,
    sum: Wire,
    /// As `sum`, but anything while the signal is absent.
    fresh: Wire,
    emitters: Vec<Wire>,
}

pub struct Store<'a> {
    unit: &'a Unit,
    pub circuit: Circuit,
    /// False at the first instant.
    pub started: Wire,
    /// The last effect in this thread, and its rank among the actions.
    pub effect: (Wire, usize),
    actions: usize,
    signals: IndexVec<SignalId, Option<Incarnation>>,
    /// Those of the presence and of the value.
    memories: IndexVec<SignalId, Option<[RegisterId; 2]>>,
    /// The register, and the rank of the last assignment.
    variables: IndexVec<VariableId, (RegisterId, usize)>,
    sites: Vec<Site>,
}

impl<'a> Store<'a> {
    pub fn new(unit: &'a Unit) -> Store<'a> {
        let (graph, signals) = (Graph::new(false), unit.code.signals.len());
        let (registers, outputs, effects, names) = Default::default();
        let mut store = Store {
            unit,
            circuit: Circuit { graph, registers, outputs, terminated: Wire::FALSE, effects, names },
            started: Wire::FALSE,
            effect: (Wire::TRUE, 0),
            actions: 1,
            signals: index_vec![None; signals],
            memories: index_vec![None; signals],
            variables: IndexVec::new(),
            sites: Vec::new(),
        };
        let started = store.register("started".into(), unit.span, &Ty::Boolean, false);
        store.circuit.registers[started].next = Wire::TRUE;
        store.started = store.circuit.registers[started].now;
        for variable in &unit.code.variables {
            let register = store.register(variable.name.clone(), variable.span, &variable.ty, true);
            store.variables.push((register, 0));
        }
        let first = Flow { wire: !store.started, since: 0 };
        store.ports().for_each(|signal| store.open(signal, first, Wire::TRUE));
        for (rank, port) in unit.interface.inputs() {
            let is_sensor = port.direction == Direction::Sensor;
            let present = if is_sensor { Wire::TRUE } else { store.graph().add(Gate::Input(rank), Ty::Boolean) };
            let value = (port.ty != Ty::Pure).then(|| store.graph().add(Gate::InputValue(rank), port.ty.clone()));
            store.add_emission(SignalId::new(rank), present, value.map(|value| (value, present)));
        }
        store
    }

    fn ports(&self) -> impl Iterator<Item = SignalId> + use<> {
        (0..self.unit.interface.ports.len()).map(SignalId::new)
    }

    pub fn finish(mut self) -> (Circuit, Vec<Site>) {
        for (rank, port) in self.unit.interface.outputs() {
            let &mut Incarnation { present, value, fresh, .. } = self.incarnation(SignalId::new(rank));
            self.circuit.outputs.push((present, (port.ty != Ty::Pure).then_some([value, fresh])));
        }
        self.ports().for_each(|signal| self.close(signal, Wire::TRUE, None));
        (self.circuit, self.sites)
    }

    fn graph(&mut self) -> &mut Graph {
        &mut self.circuit.graph
    }

    /// Unless it is given a next value, it `holds` its own, or else it is false.
    pub fn register(&mut self, name: Name, span: Span, ty: &Ty, holds: bool) -> RegisterId {
        let id = self.circuit.registers.next_idx();
        let now = self.graph().add(Gate::Register(id), ty.clone());
        self.circuit.registers.push(Register { name, span, now, next: if holds { now } else { Wire::FALSE } })
    }

    /// Control that comes from a pause.
    pub fn resumed(&self, wire: Wire) -> Flow {
        Flow { wire, since: self.actions }
    }

    pub fn join(&mut self, a: Flow, b: Flow) -> Flow {
        match (a.wire, b.wire) {
            (Wire::FALSE, _) => b,
            (_, Wire::FALSE) => a,
            _ => Flow { wire: self.graph().or(a.wire, b.wire), since: a.since.min(b.since) },
        }
    }

    /// What follows a parallel comes after the effects of all its branches.
    pub fn join_effects(&mut self, mut effects: Vec<(Wire, usize)>) {
        effects.retain(|effect| *effect != self.effect);
        if let Some(last) = effects.iter().map(|&(_, rank)| rank).max() {
            let all = Gate::Known(effects.into_iter().map(|(wire, _)| wire).collect());
            self.effect = (self.graph().add(all, Ty::Boolean), last);
        }
    }

    fn incarnation(&mut self, signal: SignalId) -> &mut Incarnation {
        self.signals[signal].as_mut().expect("a signal is used within its scope")
    }

    /// `if go then value else before`, for a register's next value or for what is read of it.
    fn overwrite(&mut self, go: Wire, value: Wire, before: Wire) -> Wire {
        let ty = self.graph().ty(before).clone();
        let is_fresh = go == !self.started && matches!(self.graph().gate(before), Gate::Register(_));
        if is_fresh && !before.is_negated() && value == self.graph().zero(&ty) {
            return before;
        }
        self.graph().select(go, value, before)
    }

    /// Enters a signal's scope, which is new if `go` holds, and is that of the last instant if `is_old` does.
    pub fn open(&mut self, id: SignalId, go: Flow, is_old: Wire) {
        let signal = &self.unit.code.signals[id];
        let ty = if signal.ty == Ty::Pure { Ty::Boolean } else { signal.ty.clone() };
        let [presence, value] = match self.memories[id] {
            Some(registers) => registers,
            None => [
                self.register(format!("pre_{}", signal.name).into(), signal.span, &Ty::Boolean, true),
                self.register(format!("last_{}", signal.name).into(), signal.span, &ty, true),
            ],
        };
        self.memories[id] = Some([presence, value]);
        let [was_present, mut previous] = [presence, value].map(|register| self.circuit.registers[register].now);
        if let Some(initial) = signal.initial.as_ref().or(signal.ty.zero().map(Expr::Literal).as_ref()) {
            let initial = self.expr(initial, go);
            previous = self.overwrite(go.wire, initial, previous);
        }
        let graph = self.graph();
        let [present, value, settled] = [Ty::Boolean, ty, Ty::Boolean].map(|ty| graph.forward(ty));
        let (was_present, emitters) = (graph.and(was_present, is_old), Vec::new());
        self.signals[id] = Some(Incarnation {
            present,
            value,
            settled,
            was_present,
            previous,
            emitted: Wire::FALSE,
            sum: previous,
            fresh: previous,
            emitters,
        });
        self.circuit.names.push((present, signal.name.clone(), signal.span));
    }

    /// Leaves the scope. If it can be suspended, `runs` tells whether it is not.
    pub fn close(&mut self, id: SignalId, go: Wire, runs: Option<Wire>) {
        let (Some(it), Some(registers)) = (self.signals[id].take(), self.memories[id]) else { return };
        let Circuit { graph, registers: all, .. } = &mut self.circuit;
        let settled = graph.add(Gate::Known(it.emitters), Ty::Boolean);
        [(it.present, it.emitted), (it.value, it.sum), (it.settled, settled)]
            .iter()
            .for_each(|it| graph.define(it.0, it.1));
        // A later incarnation is a surface, which has the last word if it starts.
        let is_first = all[registers[1]].next == all[registers[1]].now;
        let conditions = if is_first { [runs.unwrap_or(Wire::TRUE), Wire::TRUE] } else { [go, go] };
        for ((register, condition), value) in registers.into_iter().zip(conditions).zip([it.present, it.value]) {
            all[register].next = graph.select(condition, value, all[register].next);
        }
    }

    /// `value` has its own control, which may be later than `go`.
    fn add_emission(&mut self, id: SignalId, go: Wire, value: Option<(Wire, Wire)>) {
        let &mut Incarnation { emitted, mut sum, mut fresh, .. } = self.incarnation(id);
        if let Some((mut value, ready)) = value {
            if let Some(combine) = &self.unit.code.signals[id].combine {
                let again = self.graph().and(ready, emitted);
                let combined = self.apply(combine, vec![fresh, value], again);
                value = self.graph().select(emitted, combined, value);
            }
            sum = self.graph().select(ready, value, sum);
            fresh = if emitted == Wire::FALSE { value } else { self.graph().select(ready, value, fresh) };
            self.incarnation(id).emitters.push(ready);
        }
        let emitted = self.graph().or(emitted, go);
        let incarnation = self.incarnation(id);
        (incarnation.emitted, incarnation.sum, incarnation.fresh) = (emitted, sum, fresh);
    }

    pub fn emit(&mut self, signal: SignalId, value: Option<&Expr>, go: Flow, span: Span) -> Flow {
        let ready = self.wait(value, go, span);
        let value = value.map(|value| (self.expr(value, ready), ready.wire));
        self.add_emission(signal, go.wire, value);
        let incarnation = self.incarnation(signal);
        let subject = if value.is_some() { incarnation.settled } else { incarnation.present };
        self.sites.push(Site { signal, role: Role::Emission, subject, go: go.wire, span });
        ready
    }

    pub fn event(&mut self, event: &Event, go: Wire, span: Span) -> Wire {
        deeper(|| match event {
            Event::Constant(truth) => Wire::FALSE.negated_if(*truth),
            Event::Signal(signal) => {
                let subject = self.incarnation(*signal).present;
                self.sites.extend((go != Wire::FALSE).then_some(Site {
                    signal: *signal,
                    role: Role::Test,
                    subject,
                    go,
                    span,
                }));
                subject
            }
            Event::Previous(signal) => self.incarnation(*signal).was_present,
            Event::Not(operand) => !self.event(operand, go, span),
            Event::And(operands) | Event::Or(operands) => {
                let operands = operands.each_ref().map(|operand| self.event(operand, go, span));
                if matches!(event, Event::And(_)) { self.graph().all(operands) } else { self.graph().any(operands) }
            }
        })
    }

    /// `go`, once the values that `exprs` read are known.
    fn wait<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, go: Flow, span: Span) -> Flow {
        let mut settled = Wire::TRUE;
        for signal in exprs.into_iter().flat_map(Expr::awaited) {
            let subject = self.incarnation(signal).settled;
            self.sites.push(Site { signal, role: Role::Read, subject, go: go.wire, span });
            settled = self.graph().and(settled, subject);
        }
        if settled == Wire::TRUE { go } else { Flow { wire: self.graph().select(go.wire, settled, Wire::FALSE), ..go } }
    }

    fn read(&self, variable: VariableId, go: Flow) -> Wire {
        let (register, written) = self.variables[variable];
        let Register { now, next, .. } = self.circuit.registers[register];
        if written < go.since { now } else { self.circuit.graph.given(go.wire, next) }
    }

    fn write(&mut self, variable: VariableId, value: Wire, go: Wire) {
        let register = self.variables[variable].0;
        self.circuit.registers[register].next = self.overwrite(go, value, self.circuit.registers[register].next);
        self.variables[variable].1 = self.actions;
        self.actions += 1;
    }

    fn expr(&mut self, expr: &Expr, go: Flow) -> Wire {
        deeper(|| match expr {
            Expr::Literal(literal) => self.graph().literal(literal),
            Expr::Variable(variable) => self.read(*variable, go),
            Expr::Value(signal) => self.incarnation(*signal).value,
            Expr::PreviousValue(signal) => self.incarnation(*signal).previous,
            // As in C, a function in the second operand is called only if the first does not decide.
            Expr::Apply(Function::Operator(operator @ (Operator::And | Operator::Or), _), operands) => {
                let first = self.expr(&operands[0], go);
                let needed = self.graph().select(go.wire, first.negated_if(*operator == Operator::Or), Wire::FALSE);
                let second = self.expr(&operands[1], Flow { wire: needed, ..go });
                self.graph().operation(*operator, vec![first, second])
            }
            Expr::Apply(function, operands) => {
                let operands = operands.iter().map(|operand| self.expr(operand, go)).collect();
                self.apply(function, operands, go.wire)
            }
            Expr::Closure(..) => unreachable!("only first-order modules become circuits"),
        })
    }

    fn apply(&mut self, function: &Function, arguments: Vec<Wire>, when: Wire) -> Wire {
        match function {
            Function::Operator(operator, _) => self.graph().operation(*operator, arguments),
            Function::Host(host) => {
                let call = self.graph().call(Call { host: host.clone(), when, arguments, after: Wire::TRUE });
                self.graph().add(Gate::Result(call, 0), host.result.clone().unwrap_or(Ty::Boolean))
            }
        }
    }

    pub fn assign(&mut self, variable: VariableId, value: &Expr, go: Flow, span: Span) -> Flow {
        let go = self.wait([value], go, span);
        let value = self.expr(value, go);
        self.write(variable, value, go.wire);
        go
    }

    /// The control of each branch.
    pub fn test(&mut self, condition: &Expr, go: Flow, span: Span) -> [Flow; 2] {
        let go = self.wait([condition], go, span);
        let holds = self.expr(condition, go);
        let then = self.graph().select(go.wire, holds, Wire::FALSE);
        [then, self.graph().and(go.wire, !then)].map(|wire| Flow { wire, ..go })
    }

    pub fn procedure(
        &mut self,
        host: &Arc<Host>,
        references: &[VariableId],
        values: &[Expr],
        go: Flow,
        span: Span,
    ) -> Flow {
        let go = self.wait(values, go, span);
        let mut arguments: Vec<Wire> = references.iter().map(|&variable| self.read(variable, go)).collect();
        arguments.extend(values.iter().map(|value| self.expr(value, go)));
        let after = if self.effect.1 < go.since { Wire::TRUE } else { self.effect.0 };
        let call = self.graph().call(Call { host: host.clone(), when: go.wire, arguments, after });
        self.circuit.effects.push(call);
        (self.effect, self.actions) = ((call, self.actions), self.actions + 1);
        for (rank, (&variable, ty)) in references.iter().zip(&host.references).enumerate() {
            let result = self.graph().add(Gate::Result(call, rank), ty.clone());
            self.write(variable, result, go.wire);
        }
        go
    }

    /// A call that ends each instant.
    pub fn watch(&mut self, host: &Arc<Host>, arguments: Vec<Wire>) {
        let after = self.circuit.graph.add(Gate::Known(self.circuit.effects.clone()), Ty::Boolean);
        let call = self.graph().call(Call { host: host.clone(), when: Wire::TRUE, arguments, after });
        self.circuit.effects.push(call);
    }

    /// `counter OP 1`, on the value with which the instant began.
    fn counter_with_one(&mut self, operator: Operator, counter: VariableId) -> Wire {
        let operands = vec![self.read(counter, Flow::NEVER), self.graph().literal(&Literal::Integer(1))];
        self.graph().operation(operator, operands)
    }

    /// Whether the event `occurs` for the last time that the counter asks for.
    pub fn has_elapsed(&mut self, counter: VariableId, occurs: Wire) -> Wire {
        let is_last = self.counter_with_one(Operator::LessEqual, counter);
        self.graph().select(occurs, is_last, Wire::FALSE)
    }

    pub fn count_down(&mut self, counter: VariableId, go: Wire) {
        let less = self.counter_with_one(Operator::Subtract, counter);
        self.write(counter, less, go);
    }
}

//! The ports of a process: a value for each signal that has one, and Booleans for presences.
//!
//! | signal | ports |
//! | --- | --- |
//! | on the fastest clock | its value |
//! | an event | one Boolean |
//! | another output `y` | `y_present`, and its value |
//! | inputs on one of several roots | `x_present` before the first, unless one is an event |
//! | an input whose clock is computed | its value, and the output `x_read` |

use super::Lowering;
use crate::base::{Binary, Name, Span, Type};
use crate::front::signal::calculus::{ClockId, Rule};
use crate::front::signal::system::SignalId;
use crate::kernel::{self, Expr, Presence, ScopeId, VarId, Variable, Wire, Wiring};

/// A variable that is true when a constraint is broken, and the constraint in words.
pub type Check = (VarId, String);

impl Lowering<'_> {
    fn name(&self, port: SignalId) -> Name {
        self.system.signals[port].name.clone().unwrap_or_default()
    }

    fn port(&mut self, name: Name, ty: Type, span: Span) -> VarId {
        let (clock, scope) = (kernel::ClockId::BASE, ScopeId::ROOT);
        self.node.variables.push(Variable { name, declared: true, ty, clock, span, scope })
    }

    fn input(&mut self, variable: VarId) -> usize {
        self.node.inputs.push(variable);
        self.node.inputs.len() - 1
    }

    pub(super) fn output(&mut self, name: Name, ty: Type, value: Expr, span: Span) -> usize {
        let port = self.port(name, ty, span);
        self.node.define(port, value);
        self.node.outputs.push(port);
        self.node.outputs.len() - 1
    }

    /// The presences of the inputs that are demanded are filled in by [`Lowering::outputs`].
    pub(super) fn inputs(&mut self) -> (Wiring, Vec<Check>) {
        let (system, solution) = (self.system, self.solution);
        let (mut wiring, mut checks) = (Wiring::default(), Vec::new());
        wiring.is_paced = solution.is_paced(system);
        let root = |input: SignalId| match solution.forest[solution.clock_of[input]].rule {
            Rule::Given(root) if !solution.is_demanded(input) => Some(root),
            _ => None,
        };
        for &event in system.inputs.iter().rev().filter(|&&input| system.signals[input].is_event) {
            self.flags.extend(root(event).map(|root| (root, self.variables[event])));
        }
        for &input in &system.inputs {
            let (name, own, span) = (self.name(input), self.variables[input], system.signals[input].span);
            if let Some(root) = root(input).filter(|root| !self.flags.contains_key(root)) {
                let flag = self.port(format!("{name}_present").into(), Type::Bool, span);
                self.flags.insert(root, flag);
                self.input(flag);
            }
            let mut wire = Wire { name: name.clone(), value: None, presence: Presence::Always };
            if !system.signals[input].is_event {
                wire.value = Some(self.input(own));
            } else if !solution.is_demanded(input) {
                wire.presence = Presence::Input(self.input(own));
                let flag = root(input).map(|root| self.flags[&root]);
                if flag != Some(own) {
                    let differs =
                        flag.map_or(!Expr::from(own), |flag| Expr::binary(Binary::Xor, own.into(), flag.into(), span));
                    let text = match flag {
                        Some(flag) => format!("`{name}` and `{}` are present together", self.node.variables[flag].name),
                        None => format!("`{name}` is present whenever another signal is"),
                    };
                    checks.push((self.boolean("broken", differs, span), text));
                }
            }
            wiring.inputs.push(wire);
        }
        for (wire, &input) in wiring.inputs.iter_mut().zip(&system.inputs).filter(|(wire, _)| wire.value.is_some()) {
            let flag = root(input).and_then(|root| self.node.inputs.iter().position(|&it| it == self.flags[&root]));
            wire.presence = flag.map_or(Presence::Always, Presence::Input);
        }
        (wiring, checks)
    }

    pub(super) fn constraints(&mut self) -> Vec<Check> {
        let checks = self.solution.open_constraints().zip(&self.process.constraints).map(|(constraint, text)| {
            let ([own, other], span) =
                (constraint.clocks.map(|it| self.ticks(it, ClockId::ALWAYS)), constraint.cause.span);
            let differ = match (own.as_bool(), other.as_bool()) {
                (Some(known), _) => Expr::conditional(other, (!known).into(), known.into()),
                (_, Some(known)) => Expr::conditional(own, (!known).into(), known.into()),
                _ => Expr::binary(Binary::Xor, own, other, span),
            };
            (self.boolean("broken", differ, span), text.clone())
        });
        checks.collect()
    }

    pub(super) fn outputs(&mut self, wiring: &mut Wiring) {
        for &output in &self.system.outputs {
            let (signal, name, clock) =
                (&self.system.signals[output], self.name(output), self.solution.clock_of[output]);
            let mut wire = Wire { name: name.clone(), value: None, presence: Presence::Always };
            if signal.is_event || clock != ClockId::ALWAYS {
                let flag = if signal.is_event { name.clone() } else { format!("{name}_present").into() };
                let ticks = self.ticks(clock, ClockId::ALWAYS);
                wire.presence = Presence::Output(self.output(flag, Type::Bool, ticks, signal.span));
            }
            if !signal.is_event {
                let value = self.read(output, ClockId::ALWAYS);
                wire.value = Some(self.output(name, signal.ty.clone(), value, signal.span));
            }
            wiring.outputs.push(wire);
        }
        for (wire, &input) in wiring.inputs.iter_mut().zip(&self.system.inputs) {
            if self.solution.is_demanded(input) {
                let (ticks, span) =
                    (self.ticks(self.solution.clock_of[input], ClockId::ALWAYS), self.system.signals[input].span);
                wire.presence =
                    Presence::Output(self.output(format!("{}_read", wire.name).into(), Type::Bool, ticks, span));
            }
        }
    }

    /// Adds the output that gives the number of the first constraint that is broken.
    pub(super) fn report(&mut self, broken: &[VarId]) -> usize {
        let (mut number, span) = (Expr::int(0), self.process.span);
        for (rank, &check) in broken.iter().enumerate().rev() {
            // It need only be told from 0, however narrow an `int` is.
            let own = Expr::int((rank as i64 + 1).min(self.catalog.int_width.max()) as i32);
            number = self
                .bind("", Expr::conditional(check.into(), own, number), &Type::Int, kernel::ClockId::BASE, span)
                .into();
        }
        self.output("broken_constraint".into(), Type::Int, number, span)
    }
}

//! One instant of a kernel node as gates. Every operator is taken as it is written, with no shortcut.

use bzrc_synthesis::Lit;
use index_vec::{IndexVec, index_vec};

use super::gates::{Datum, Gates};
use super::sat::{Allowance, Exhausted};
use crate::base::{Binary, Value, limits};
use crate::kernel::{ClockId, Equation, EquationKind, Expr, Node, Program, Role, VarId};

/// An absent variable has some value too, which nothing that is present reads.
#[derive(Clone)]
pub struct Instant<'a> {
    node: &'a Node,
    /// What has none when it is read is free: an input, a memory, or the output of a call.
    pub values: IndexVec<VarId, Option<Datum>>,
}

impl<'a> Instant<'a> {
    pub fn new(node: &'a Node) -> Instant<'a> {
        Instant { node, values: index_vec![None; node.variables.len()] }
    }

    /// Computes the variables of sorted equations, but for those that have a value already.
    pub fn run<'e>(
        &mut self,
        gates: &mut Gates,
        program: &Program,
        equations: impl Iterator<Item = &'e Equation>,
        allowance: &Allowance,
    ) -> Result<(), Exhausted> {
        for equation in equations.filter(|equation| !equation.is_delay()) {
            allowance.admits(gates.circuit.gates().len())?;
            if equation.defined().iter().any(|&variable| self.values[variable].is_some()) {
                continue;
            }
            if self.is_too_large(gates, equation) {
                gates.is_loose = true;
                continue;
            }
            match &equation.kind {
                EquationKind::Define { variable, value } => {
                    let value = self.expr(gates, value);
                    gates.hold(&value);
                    self.values[*variable] = Some(value);
                }
                EquationKind::Choose { diagram, observed, chosen } => {
                    allowance.admits(gates.circuit.gates().len() + diagram.nodes.len())?;
                    let observed: Vec<Lit> = observed.iter().map(|bit| self.expr(gates, bit).lit()).collect();
                    for (&variable, lit) in chosen.iter().zip(diagram.to_circuit(&mut gates.circuit, &observed)) {
                        self.values[variable] = Some(Datum::Bool(lit));
                    }
                }
                EquationKind::Call(call) => {
                    let role = call.callee.node().map(|callee| program.nodes[&callee].role);
                    if let (Some(Role::Builtin(builtin)), &[output], None) = (role, &call.outputs[..], &call.iteration)
                    {
                        let arguments: Vec<Datum> = call.arguments.iter().map(|it| self.expr(gates, it)).collect();
                        self.values[output] = gates.builtin(builtin, &arguments);
                        gates.is_loose |= self.values[output].is_none();
                    }
                }
                EquationKind::Delay { .. } => {}
            }
        }
        Ok(())
    }

    /// Whether it touches an array that contracts do not reason about.
    pub fn is_too_large(&self, gates: &Gates, equation: &Equation) -> bool {
        let is_large =
            |variable: VarId| gates.catalog.scalars(&self.node.variables[variable].ty) > limits::MODELLED_SCALARS;
        let mut touches = equation.defined().iter().copied().any(is_large);
        equation.reads(&self.node.clocks, &mut |variable| touches |= is_large(variable));
        touches
    }

    pub fn variable(&mut self, gates: &mut Gates, variable: VarId) -> Datum {
        self.values[variable].get_or_insert_with(|| gates.free(&self.node.variables[variable].ty)).clone()
    }

    fn has_case(&mut self, gates: &mut Gates, variable: VarId, case: u32) -> Lit {
        let (value, case) =
            (self.variable(gates, variable), gates.constant(&Value::of_case(&self.node.variables[variable].ty, case)));
        gates.test(Binary::Equal, &value, &case)
    }

    pub fn ticks(&mut self, gates: &mut Gates, clock: ClockId) -> Lit {
        let samples = self.node.clocks.ancestry(clock);
        let holding: Vec<Lit> = samples.map(|sample| self.has_case(gates, sample.variable, sample.case)).collect();
        gates.circuit.all(holding.into_iter().rev())
    }

    /// The first value of a delay, as generated code has it, and its value at the next instant.
    pub fn delay(&mut self, gates: &mut Gates, equation: &Equation) -> [Datum; 2] {
        let EquationKind::Delay { variable, first, next } = &equation.kind else { unreachable!("a memory is a delay") };
        let zero = Expr::zero(&self.node.variables[*variable].ty, gates.catalog);
        let [first, next] = [first.as_ref().unwrap_or(&zero), next].map(|expr| self.expr(gates, expr));
        let (ticks, now) = (self.ticks(gates, equation.clock), self.variable(gates, *variable));
        [&first, &next].into_iter().for_each(|stored| gates.hold(stored));
        [first, gates.select(ticks, &next, &now)]
    }

    fn expr(&mut self, gates: &mut Gates, expr: &Expr) -> Datum {
        let mut operands = Vec::new();
        expr.operands(|operand| operands.push(self.expr(gates, operand)));
        let replaced = |whole: &Datum, rank: usize, part: &Datum| {
            let mut parts = whole.parts().to_vec();
            parts[rank] = part.clone();
            Datum::Parts(parts.into())
        };
        match (expr, &operands[..]) {
            (Expr::Literal(value), _) => gates.constant(value),
            (Expr::Zero(ty), _) => gates.constant(&gates.catalog.zero(ty)),
            (Expr::Constant(id), _) => gates.constant(&gates.catalog.constants[*id].value),
            (Expr::Variable(variable), _) => self.variable(gates, *variable),
            (Expr::Unary(operator, _), [operand]) => gates.unary(*operator, operand),
            (Expr::Binary(operator, ..), [left, right]) => gates.binary(*operator, left, right),
            (Expr::If(_), [condition, then, otherwise]) => gates.select(condition.lit(), then, otherwise),
            (Expr::Case(variable, _), [branches @ .., last]) => {
                branches.iter().zip(0..).fold(last.clone(), |rest, (branch, case)| {
                    let is_taken = self.has_case(gates, *variable, case);
                    gates.select(is_taken, branch, &rest)
                })
            }
            (Expr::Array(_) | Expr::Record(..), parts) => Datum::Parts(parts.into()),
            (Expr::Fill(_, length), [item]) => Datum::Parts(vec![item.clone(); *length as usize].into()),
            (Expr::Concat(_), [left, right]) => Datum::Parts([left.parts(), right.parts()].concat().into()),
            (Expr::Slice { start, length, .. }, [array]) => {
                Datum::Parts(array.parts()[*start as usize..][..*length as usize].into())
            }
            (Expr::Index(_), [array, Datum::Number(_, known)]) if known.low == known.high => {
                array.parts()[(known.low.max(0) as usize).min(array.parts().len() - 1)].clone()
            }
            (Expr::Index(_), [array, index]) => {
                array.parts().iter().zip(0..).fold(array.parts()[0].clone(), |earlier, (item, rank)| {
                    let is_reached = gates.test(Binary::GreaterEqual, index, &Datum::number(rank));
                    gates.select(is_reached, item, &earlier)
                })
            }
            (Expr::IndexOr { .. }, [array, indices @ .., default]) => element(gates, array, indices, default),
            (Expr::Update { .. }, [array, indices @ .., value]) => updated(gates, Lit::TRUE, array, indices, value),
            (Expr::Field(_, field), [record]) => record.parts()[*field].clone(),
            (Expr::FieldUpdate { field, .. }, [record, value]) => replaced(record, *field, value),
            (Expr::Overwrite(_), [_, value]) => value.clone(),
            _ => unreachable!("an expression has the operands of its kind"),
        }
    }
}

fn element(gates: &mut Gates, array: &Datum, indices: &[Datum], default: &Datum) -> Datum {
    let Some((index, inner)) = indices.split_first() else { return array.clone() };
    array.parts().iter().zip(0..).fold(default.clone(), |other, (item, rank)| {
        let (is_here, item) =
            (gates.test(Binary::Equal, index, &Datum::number(rank)), element(gates, item, inner, default));
        gates.select(is_here, &item, &other)
    })
}

/// `applies` says that the indices so far lead here.
fn updated(gates: &mut Gates, applies: Lit, array: &Datum, indices: &[Datum], value: &Datum) -> Datum {
    let Some((index, inner)) = indices.split_first().filter(|_| applies != Lit::FALSE) else {
        return gates.select(applies, value, array);
    };
    let item = |(item, rank)| {
        let is_here = gates.test(Binary::Equal, index, &Datum::number(rank));
        let applies = gates.circuit.and(applies, is_here);
        updated(gates, applies, item, inner, value)
    };
    Datum::Parts(array.parts().iter().zip(0..).map(item).collect())
}

//! Circuits with data: and-gates with negated wires, registers, and operations on values.
//!
//! A graph that may have cycles is read in three-valued logic, where `x ∧ ¬x` is unknown while `x` is. So only an
//! *acyclic* graph is simplified by the laws of Boolean algebra.

use std::sync::Arc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::base::index;
use crate::kernel::reactive::{Host, Literal, Operator, Ty};

index!(GateId);
index!(RegisterId);

/// The output of a gate, which is negated only if it is Boolean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Wire(u32);

impl Wire {
    pub const FALSE: Wire = Wire(0);
    pub const TRUE: Wire = Wire(1);

    pub fn of(gate: GateId) -> Wire {
        Wire(gate.raw() << 1)
    }

    pub fn gate(self) -> GateId {
        GateId::from_raw(self.0 >> 1)
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negated: bool) -> Wire {
        Wire(self.0 ^ u32::from(negated))
    }
}

impl std::ops::Not for Wire {
    type Output = Wire;

    fn not(self) -> Wire {
        self.negated_if(true)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    False,
    /// The presence of the port of this rank, and its value.
    Input(usize),
    InputValue(usize),
    /// It starts at false, or at the zero of its type.
    Register(RegisterId),
    Literal(Literal),
    Zero(Ty),
    And([Wire; 2]),
    /// Condition, then, else. It is known once the condition is, and the branch that it selects.
    Select([Wire; 3]),
    Operation(Operator, Vec<Wire>),
    Call(Box<Call>),
    /// The output of this rank of a call: its references, and then its result.
    Result(Wire, usize),
    /// A wire that is used before it is defined. These close the cycles.
    Forward(Wire),
    /// True, once all these are known.
    Known(Vec<Wire>),
    /// The first wire, and a cheaper one that may stand for it once both are known.
    Shortcut([Wire; 2]),
    /// A test of data, which the analysis of cycles lets go either way.
    Free(GateId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub host: Arc<Host>,
    pub when: Wire,
    /// The values of the references come first.
    pub arguments: Vec<Wire>,
    /// The effects that must come before.
    pub after: Wire,
}

pub struct Graph {
    pub gates: IndexVec<GateId, (Gate, Ty)>,
    shared: FxHashMap<Gate, GateId>,
    is_acyclic: bool,
}

impl Gate {
    pub fn operands(&self) -> impl Iterator<Item = Wire> {
        let (wires, call): (&[Wire], _) = match self {
            Gate::And(wires) | Gate::Shortcut(wires) => (wires, None),
            Gate::Select(wires) => (wires, None),
            Gate::Operation(_, wires) | Gate::Known(wires) => (wires, None),
            Gate::Result(wire, _) | Gate::Forward(wire) => (std::slice::from_ref(wire), None),
            Gate::Call(call) => (&call.arguments, Some([call.when, call.after])),
            _ => (&[], None),
        };
        call.into_iter().flatten().chain(wires.iter().copied())
    }
}

impl Graph {
    pub fn new(is_acyclic: bool) -> Graph {
        Graph { gates: vec![(Gate::False, Ty::Boolean)].into(), shared: FxHashMap::default(), is_acyclic }
    }

    pub fn gate(&self, wire: Wire) -> &Gate {
        &self.gates[wire.gate()].0
    }

    pub fn ty(&self, wire: Wire) -> &Ty {
        &self.gates[wire.gate()].1
    }

    /// Equal gates are one.
    pub fn add(&mut self, gate: Gate, ty: Ty) -> Wire {
        let gates = &mut self.gates;
        Wire::of(*self.shared.entry(gate).or_insert_with_key(|gate| gates.push((gate.clone(), ty))))
    }

    /// False, until it is defined.
    pub fn forward(&mut self, ty: Ty) -> Wire {
        Wire::of(self.gates.push((Gate::Forward(Wire::FALSE), ty)))
    }

    pub fn define(&mut self, forward: Wire, value: Wire) {
        self.gates[forward.gate()].0 = Gate::Forward(value);
    }

    pub fn literal(&mut self, literal: &Literal) -> Wire {
        let ty = match literal {
            Literal::Boolean(truth) => return Wire::FALSE.negated_if(*truth),
            Literal::Integer(_) => Ty::Integer,
            Literal::Float(_) => Ty::Float,
            Literal::Double(_) => Ty::Double,
            Literal::String(_) => Ty::String,
        };
        self.add(Gate::Literal(literal.clone()), ty)
    }

    pub fn zero(&mut self, ty: &Ty) -> Wire {
        match ty.zero() {
            Some(zero) => self.literal(&zero),
            None => self.add(Gate::Zero(ty.clone()), ty.clone()),
        }
    }

    /// Each call is made, however like another it is.
    pub fn call(&mut self, call: Call) -> Wire {
        Wire::of(self.gates.push((Gate::Call(Box::new(call)), Ty::Boolean)))
    }

    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        let (a, b) = (a.min(b), a.max(b));
        if a == Wire::FALSE || a == b {
            return a;
        }
        if a == Wire::TRUE {
            return b;
        }
        let simpler = if self.is_acyclic { self.by_algebra(a, b).or_else(|| self.by_algebra(b, a)) } else { None };
        simpler.unwrap_or_else(|| self.add(Gate::And([a, b]), Ty::Boolean))
    }

    /// Whether `a ⇒ b` shows within `depth` gates of each.
    fn implies(&self, a: Wire, b: Wire, depth: u32) -> bool {
        let conjunct = |whole: Wire, part: Wire| match self.gate(whole) {
            Gate::And(both) if !whole.is_negated() => both.iter().any(|&it| self.implies(it, part, depth - 1)),
            _ => false,
        };
        a == b || depth > 0 && (conjunct(a, b) || conjunct(!b, !a))
    }

    /// `a ∧ b` without a new gate, or with smaller operands.
    fn by_algebra(&mut self, a: Wire, b: Wire) -> Option<Wire> {
        /// The cost grows as 4 to this power, and deeper searches find little more.
        const LOOKAHEAD: u32 = 3;
        if self.implies(a, b, LOOKAHEAD) {
            return Some(a);
        }
        if self.implies(a, !b, LOOKAHEAD) {
            return Some(Wire::FALSE);
        }
        let (&Gate::And([x, y]), true) = (self.gate(b), b.is_negated()) else { return None };
        for (x, y) in [(x, y), (y, x)] {
            // a ∧ ¬(x ∧ y) = a ∧ ¬y, if a ⇒ x
            if self.implies(a, x, 1) {
                return Some(crate::base::deeper(|| self.and(a, !y)));
            }
            // ¬(x ∧ ¬y) ∧ ¬(x ∧ y) = ¬x
            if a.is_negated() && *self.gate(a) == Gate::And([x.min(!y), x.max(!y)]) {
                return Some(!x);
            }
        }
        None
    }

    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        !self.and(!a, !b)
    }

    pub fn all(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        wires.into_iter().fold(Wire::TRUE, |all, wire| self.and(all, wire))
    }

    pub fn any(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.all(wires.into_iter().map(|wire| !wire))
    }

    pub fn select(&mut self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        if condition.is_negated() {
            return self.select(!condition, otherwise, then);
        }
        let ty = self.ty(then).clone();
        match (then, otherwise) {
            _ if condition == Wire::FALSE => otherwise,
            _ if !self.is_acyclic => self.add(Gate::Select([condition, then, otherwise]), ty),
            _ if then == otherwise => then,
            (Wire::TRUE, _) => self.or(condition, otherwise),
            (Wire::FALSE, _) => self.and(!condition, otherwise),
            (_, Wire::TRUE) => self.or(!condition, then),
            (_, Wire::FALSE) => self.and(condition, then),
            _ => {
                let (then, otherwise) = (self.given(condition, then), self.given(!condition, otherwise));
                if then == otherwise { then } else { self.add(Gate::Select([condition, then, otherwise]), ty) }
            }
        }
    }

    /// `value`, where it is read only if `context` holds: without the selections that this decides.
    pub fn given(&self, context: Wire, mut value: Wire) -> Wire {
        while let (&Gate::Select([condition, then, otherwise]), false) = (self.gate(value), value.is_negated()) {
            value = match (self.implies(context, condition, 2), self.implies(context, !condition, 2)) {
                (true, _) => then,
                (_, true) => otherwise,
                _ => break,
            };
        }
        value
    }

    pub fn operation(&mut self, operator: Operator, operands: Vec<Wire>) -> Wire {
        let ty = self.ty(operands[0]).clone();
        match (operator, &operands[..]) {
            _ if !self.is_acyclic || ty != Ty::Boolean => {
                self.add(Gate::Operation(operator, operands), operator.result(&ty))
            }
            (Operator::And, &[a, b]) => self.and(a, b),
            (Operator::Or, &[a, b]) => self.or(a, b),
            (Operator::Equal, &[a, b]) => self.select(a, b, !b),
            (Operator::Different, &[a, b]) => self.select(a, !b, b),
            _ => !operands[0],
        }
    }

    /// The gates that `roots` depend on, each after its operands, except along the edges that close cycles. It goes
    /// only through the gates that `enters` accepts, which is asked once for each edge.
    pub fn postorder(
        &self,
        roots: impl IntoIterator<Item = Wire>,
        mut enters: impl FnMut(GateId) -> bool,
    ) -> Vec<GateId> {
        let (mut order, mut stack) = (Vec::new(), Vec::new());
        for root in roots {
            if enters(root.gate()) {
                stack.push((root.gate(), self.gate(root).operands()));
            }
            while let Some((gate, operands)) = stack.last_mut() {
                match operands.next() {
                    Some(next) if enters(next.gate()) => stack.push((next.gate(), self.gate(next).operands())),
                    Some(_) => {}
                    None => {
                        order.push(*gate);
                        stack.pop();
                    }
                }
            }
        }
        order
    }
}

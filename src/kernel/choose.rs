//! Spells out a controller's diagrams as Boolean equations, for the consumers that have no tables.

use bzrc_synthesis::{Circuit, Diagram, Gate, Lit};
use rustc_hash::FxHashMap;

use super::{EquationKind, Expr, Node, VarId};
use crate::base::Binary;

impl Node {
    /// The equations stay sorted.
    pub fn expand_choices(&mut self) {
        for equation in std::mem::take(&mut self.equations) {
            match equation.kind {
                EquationKind::Choose { diagram, observed, chosen } => self.expand(&diagram, observed, &chosen),
                _ => self.equations.push(equation),
            }
        }
    }

    fn expand(&mut self, diagram: &Diagram, observed: Vec<Expr>, chosen: &[VarId]) {
        let mut circuit = Circuit::new();
        let inputs: Vec<Lit> = observed.iter().map(|_| circuit.input().lit()).collect();
        let outputs = diagram.to_circuit(&mut circuit, &inputs);

        let mut uses: FxHashMap<Lit, u32> = FxHashMap::default();
        let mut pending = outputs.clone();
        while let Some(lit) = pending.pop() {
            let count = uses.entry(lit.positive()).or_default();
            *count += 1;
            if let (1, Gate::And(left, right)) = (*count, circuit.gate(lit)) {
                pending.extend([left, right]);
            }
        }

        let mut wires = Wires { node: self, like: chosen[0], uses, values: FxHashMap::default() };
        inputs.into_iter().zip(observed).for_each(|(input, value)| wires.set(input, value, "seen"));
        for (gate, left, right) in circuit.gates() {
            if wires.uses.contains_key(&gate) {
                let (span, operands) = (wires.node.span, [wires.get(left), wires.get(right)]);
                match operands.map(|operand| !operand) {
                    negated if negated.iter().all(|operand| !is_negation(operand)) => {
                        wires.set(!gate, Expr::Binary(Binary::Or, Box::new(negated), span), "w")
                    }
                    negated => {
                        wires.set(gate, Expr::Binary(Binary::And, Box::new(negated.map(|operand| !operand)), span), "w")
                    }
                }
            }
        }
        for (&variable, lit) in chosen.iter().zip(outputs) {
            let value = wires.get(lit);
            wires.node.define(variable, value);
        }
    }
}

fn is_negation(expr: &Expr) -> bool {
    matches!(expr, Expr::Unary(..))
}

/// An expression for each gate. Only those that are shared or deep get a variable.
struct Wires<'a> {
    node: &'a mut Node,
    like: VarId,
    uses: FxHashMap<Lit, u32>,
    values: FxHashMap<Lit, Expr>,
}

impl Wires<'_> {
    fn set(&mut self, lit: Lit, mut value: Expr, hint: &str) {
        const READABLE_DEPTH: usize = 6;
        if !value.is_atom() && (self.uses.get(&lit.positive()) > Some(&1) || value.depth() >= READABLE_DEPTH) {
            let variable = self.node.sibling(self.like, hint);
            self.node.variables[variable].name = hint.into();
            self.node.define(variable, value);
            value = variable.into();
        }
        self.values.insert(lit.positive(), if lit.is_negated() { !value } else { value });
    }

    fn get(&mut self, lit: Lit) -> Expr {
        if let Some(truth) = lit.constant() {
            return truth.into();
        }
        let gate = lit.positive();
        let value = if self.uses[&gate] == 1 { self.values.remove(&gate) } else { self.values.get(&gate).cloned() };
        let value = value.expect("gates come after their operands");
        if lit.is_negated() { !value } else { value }
    }
}

//! Computes, inside a controller node, the variables of the game from the program's own values.

use bzrc_synthesis::Var;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::{Binary, Type, Value, deeper};
use crate::encode::{Classes, Code, Encoding, Leaf, Model, Term, TermId};
use crate::kernel::{ClockId, Equation, EquationKind, Expr, Node, ScopeId, VarId, Variable};

pub struct Observer<'a> {
    node: Node,
    plant: &'a Node,
    model: &'a Model,
    encoding: &'a Encoding,
    meanings: &'a FxHashMap<Var, (TermId, usize)>,
    /// The controller's input for each variable of the plant that it reads.
    inputs: IndexMap<VarId, VarId, FxBuildHasher>,
    terms: FxHashMap<TermId, Expr>,
}

impl<'a> Observer<'a> {
    pub fn new(
        node: Node,
        plant: &'a Node,
        model: &'a Model,
        encoding: &'a Encoding,
        meanings: &'a FxHashMap<Var, (TermId, usize)>,
    ) -> Self {
        Observer { node, plant, model, encoding, meanings, inputs: IndexMap::default(), terms: FxHashMap::default() }
    }

    /// The controller node, and the plant's variables to pass to it.
    pub fn finish(mut self) -> (Node, Vec<VarId>) {
        self.inputs.sort_keys();
        self.node.inputs = self.inputs.values().copied().collect();
        (self.node, self.inputs.into_keys().collect())
    }

    pub fn temporary(&mut self, hint: &str, ty: Type) -> VarId {
        self.node.temporary(hint, ty, ClockId::BASE, self.node.span, ScopeId::ROOT)
    }

    pub fn push(&mut self, kind: EquationKind) {
        self.node.equations.push(Equation { clock: ClockId::BASE, kind });
    }

    fn binary(&self, operator: Binary, left: Expr, right: Expr) -> Expr {
        Expr::binary(operator, left, right, self.node.span)
    }

    pub fn bit(&mut self, bit: Var) -> Expr {
        // The other variables say that a memory has left its window, which is proved not to happen.
        let Some(&(term, rank)) = self.meanings.get(&bit) else { return false.into() };
        let value = self.term(term);
        let code = &self.encoding.sources[&term].code;
        match code {
            Code::Bool => value,
            Code::Word { bits, signed: true } if rank + 1 == *bits as usize => {
                self.binary(Binary::Less, value, Expr::int(0))
            }
            Code::Word { .. } => {
                let masked = self.binary(Binary::BitAnd, value, Expr::int(1 << rank));
                self.binary(Binary::Greater, masked, Expr::int(0))
            }
            Code::Values { bounds, .. } | Code::Intervals(bounds) => self.interval_bit(&value, bounds, rank),
            Code::Enum(constructors) => {
                let ty = self.model.terms.ty(term);
                let cleared = (0..*constructors).filter(|&class| !Classes(*constructors).code(class)[rank]);
                let is =
                    |class| self.binary(Binary::Equal, value.clone(), Expr::Literal(Value::of_case(ty, class as u32)));
                !self.any(&cleared.map(is).collect::<Vec<_>>())
            }
        }
    }

    /// A balanced tree, so that its depth stays small.
    fn any(&self, conditions: &[Expr]) -> Expr {
        match conditions {
            [] => false.into(),
            [only] => only.clone(),
            _ => {
                let (first, second) = conditions.split_at(conditions.len() / 2);
                self.binary(Binary::Or, self.any(first), self.any(second))
            }
        }
    }

    /// One bit of the code of the interval that holds `value`, by the search that the code describes.
    fn interval_bit(&self, value: &Expr, bounds: &[i32], rank: usize) -> Expr {
        if bounds.is_empty() {
            return true.into();
        }
        let middle = Classes(bounds.len() + 1).halves()[0].0 - 1;
        let is_early = self.binary(Binary::Less, value.clone(), Expr::int(bounds[middle]));
        match rank.checked_sub(1) {
            None => is_early,
            Some(rank) => Expr::conditional(
                is_early,
                self.interval_bit(value, &bounds[..middle], rank),
                self.interval_bit(value, &bounds[middle + 1..], rank),
            ),
        }
    }

    fn term(&mut self, term: TermId) -> Expr {
        if let Some(known) = self.terms.get(&term) {
            return known.clone();
        }
        let model = self.model;
        let mut value = deeper(|| match model.terms[term] {
            Term::Constant(ref value) => Expr::Literal(value.clone()),
            Term::Leaf(leaf) => self.leaf(&model.leaves[leaf]),
            Term::Unary(operator, operand) => Expr::Unary(operator, Box::new(self.term(operand))),
            Term::Binary(operator, left, right) => {
                Expr::binary(operator, self.term(left), self.term(right), model.terms.span_of(term))
            }
            Term::If(condition, then, otherwise) => {
                Expr::conditional(self.term(condition), self.term(then), self.term(otherwise))
            }
        });
        if !value.is_atom() {
            let variable = self.temporary("seen", model.terms.ty(term).clone());
            self.node.define(variable, value);
            value = variable.into();
        }
        self.terms.insert(term, value.clone());
        value
    }

    fn leaf(&mut self, leaf: &Leaf) -> Expr {
        let outer = &self.plant.variables[leaf.variable];
        let input = *self.inputs.entry(leaf.variable).or_insert_with(|| {
            self.node.variables.push(Variable {
                clock: ClockId::BASE,
                scope: ScopeId::ROOT,
                declared: false,
                ..outer.clone()
            })
        });
        leaf.select(input.into())
    }
}

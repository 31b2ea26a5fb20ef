//! Computes, inside a controller node, the variables of the game from the program's own values.

use bzrc_synthesis::Var;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::{Binary, Type, Value, deeper};
use crate::control::encode::{Classes, Code, Encoding, Leaf, Model, Term, TermId};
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
            &Code::Word { bits, signed } => self.word_bit(value, rank, signed && rank + 1 == bits as usize),
            Code::Ring(ring) => {
                let below = |bound| self.binary(Binary::Less, value.clone(), Expr::int(bound));
                let plus = |offset| self.binary(Binary::Add, value.clone(), Expr::int(offset));
                let (gap, shift) = (ring.quarter, ring.shift());
                let pieces = [
                    (-gap - shift, plus(shift)),
                    (-gap, Expr::int(-gap)),
                    (gap, value.clone()),
                    (gap + shift, Expr::int(gap)),
                ];
                let code = pieces
                    .into_iter()
                    .rfold(plus(-shift), |rest, (end, code)| Expr::conditional(below(end), code, rest));
                self.word_bit(code, rank, rank + 1 == ring.bits() as usize)
            }
            Code::Values { bounds, .. } | Code::Intervals(bounds) => {
                let is_within = |class: usize| self.binary(Binary::Less, value.clone(), Expr::int(bounds[class]));
                class_bit(&is_within, 0, Classes(bounds.len() + 1), rank)
            }
            Code::Float(thresholds) => {
                let compare =
                    |operator, constant| self.binary(operator, value.clone(), Expr::Literal(Value::Float(constant)));
                let is_within = |class: usize| match thresholds.ends.get(class) {
                    Some(&(end, true)) => compare(Binary::FloatLessEqual, end),
                    Some(&(end, false)) => compare(Binary::FloatLess, end),
                    // Any number, but not NaN.
                    None => self.any(&[Binary::FloatLess, Binary::FloatGreaterEqual].map(|it| compare(it, 0.0))),
                };
                class_bit(&is_within, 0, thresholds.classes(), rank)
            }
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
    pub fn any(&self, conditions: &[Expr]) -> Expr {
        match conditions {
            [] => false.into(),
            [only] => only.clone(),
            _ => {
                let (first, second) = conditions.split_at(conditions.len() / 2);
                self.binary(Binary::Or, self.any(first), self.any(second))
            }
        }
    }

    fn word_bit(&self, value: Expr, rank: usize, is_sign: bool) -> Expr {
        if is_sign {
            return self.binary(Binary::Less, value, Expr::int(0));
        }
        self.binary(Binary::Greater, self.binary(Binary::BitAnd, value, Expr::int(1 << rank)), Expr::int(0))
    }

    pub fn term(&mut self, term: TermId) -> Expr {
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

/// One bit of the code of a value's class, among `classes` from `first` on, by the search that the code describes.
/// `is_within` says that the value is in a class or in an earlier one.
fn class_bit(is_within: &dyn Fn(usize) -> Expr, first: usize, classes: Classes, rank: usize) -> Expr {
    if classes.0 == 1 {
        return true.into();
    }
    let [early, late] = classes.halves();
    let is_early = is_within(first + early.0 - 1);
    match rank.checked_sub(1) {
        None => is_early,
        Some(rank) => Expr::conditional(
            is_early,
            class_bit(is_within, first, early, rank),
            class_bit(is_within, first + early.0, late, rank),
        ),
    }
}

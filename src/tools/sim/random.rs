//! Random inputs, and their repair until some terms of a model have the truth that is wanted.
//!
//! The repair is a propagation-based local search: the value wanted of a wrong term is pushed down
//! through one of its operands, by inverting each operator, until it reaches a leaf that may change.
//! So a narrow assumption costs a few steps, where blind draws would never meet it.

use fastrand::Rng;
use index_vec::IndexVec;

use super::board::{Leaves, evaluate};
use crate::base::{Binary, Catalog, Type, Unary, Value};
use crate::control::encode::{LeafId, Model, Origin, Term, TermId};
use crate::run::Program;

#[derive(Clone)]
pub struct Dice {
    rng: Rng,
    /// The program's own numbers, sorted. Its behaviour changes around them.
    ints: Vec<f64>,
    floats: Vec<f64>,
}

impl Dice {
    pub fn new(program: &dyn Program) -> Dice {
        let (mut ints, mut floats) = (vec![0.0, 4.0], vec![0.0, 1.0]);
        for value in program.literals().iter().chain(program.catalog().constants.iter().map(|constant| &constant.value))
        {
            let numbers = if matches!(value, Value::Int(_)) { &mut ints } else { &mut floats };
            numbers.extend(number(value).filter(|number| number.abs() < 1e9));
        }
        for numbers in [&mut ints, &mut floats] {
            numbers.sort_by(f64::total_cmp);
            numbers.dedup();
            numbers.push(numbers[numbers.len() - 1] * 1.25 + 1.0);
        }
        Dice { rng: Rng::with_seed(0), ints, floats }
    }

    /// Evenly between two neighbours of `numbers`.
    fn between(rng: &mut Rng, numbers: &[f64]) -> f64 {
        let first = rng.usize(..numbers.len() - 1);
        numbers[first] + rng.f64() * (numbers[first + 1] - numbers[first])
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.usize(..bound)
    }

    pub fn draw(&mut self, ty: &Type, catalog: &Catalog) -> Value {
        let mut parts = || catalog.part_types(ty).map(|part| self.draw(part, catalog)).collect::<Vec<_>>();
        match (ty, catalog.cases(ty)) {
            (Type::Array(..), _) => Value::array(parts()),
            (Type::Record(record), _) => Value::Record(*record, parts().into()),
            (_, Some(cases)) => Value::of_case(ty, self.rng.u32(..cases as u32)),
            (Type::Int, _) => {
                Value::Int(catalog.int_width.wrap(Dice::between(&mut self.rng, &self.ints).round() as i64))
            }
            (Type::Float, _) => {
                Value::Float((Dice::between(&mut self.rng, &self.floats) * 100.0).round() as f32 / 100.0)
            }
            (Type::String, _) => Value::String((0..3).map(|_| self.rng.lowercase()).collect::<String>().into()),
            _ => catalog.zero(ty),
        }
    }

    /// Changes the inputs and the controllables among `leaves`, and says whether all `targets` then hold.
    pub fn repair(
        &mut self,
        model: &Model,
        catalog: &Catalog,
        leaves: &mut Leaves,
        targets: &[(TermId, bool)],
    ) -> bool {
        const EVALUATIONS: usize = 5_000_000;
        const DESCENTS: usize = 100;
        let mut weights = model.terms.table(0);
        for term in model.terms.ids() {
            let operands = model.terms[term].operands().map(|operand| weights[operand]);
            weights[term] = match (model.leaf(term), &model.terms[term]) {
                (Some(leaf), _) => matches!(leaf.origin, Origin::Input | Origin::Controllable).into(),
                (_, Term::Binary(Binary::Add | Binary::Subtract, ..)) => operands.sum::<u32>().min(1 << 20),
                (_, Term::If(..)) => operands.max().unwrap_or(0),
                _ => operands.max().unwrap_or(0).min(1),
            };
        }
        let bounds = bounds(model, targets);
        for (leaf, &(low, high)) in bounds.iter_enumerated().filter(|(leaf, _)| weights[model.leaves[*leaf].term] > 0) {
            if matches!(leaves[leaf], Value::Int(_)) && low <= high && low > i32::MIN && high < i32::MAX {
                leaves[leaf] = Value::Int(self.rng.i32(low..=high));
            }
        }
        for _ in 0..(EVALUATIONS / weights.len()).clamp(50, 2_000) {
            let values = evaluate(model, leaves);
            let is_wrong = |(term, truth): &&(TermId, bool)| values[*term] != Some(Value::Bool(*truth));
            let wrong: Vec<_> = targets.iter().filter(is_wrong).collect();
            if wrong.iter().any(|(term, _)| weights[*term] == 0) {
                return false;
            }
            let Some(&(term, truth)) = self.rng.choice(wrong) else { return true };
            let mut descent = Descent { model, catalog, values: &values, weights: &weights, dice: self };
            if let Some((leaf, value)) = (0..DESCENTS).find_map(|_| descent.run(term, Value::Bool(truth))) {
                leaves[leaf] = value;
            }
        }
        false
    }
}

fn number(value: &Value) -> Option<f64> {
    match *value {
        Value::Int(number) => Some(number.into()),
        Value::Float(number) => Some(number.into()),
        _ => None,
    }
}

/// The range that the targets give to each leaf by themselves, so that it is covered evenly.
fn bounds(model: &Model, targets: &[(TermId, bool)]) -> IndexVec<LeafId, (i32, i32)> {
    let mut bounds = index_vec::index_vec![(i32::MIN, i32::MAX); model.leaves.len()];
    for &(term, truth) in targets {
        let (term, truth) =
            if let Term::Unary(Unary::Not, inner) = model.terms[term] { (inner, !truth) } else { (term, truth) };
        if let Term::Binary(Binary::Less, left, right) = model.terms[term]
            && let (Term::Leaf(leaf), Some(bound)) = (&model.terms[left], model.terms.as_int(right))
        {
            let (low, high) = &mut bounds[*leaf];
            if truth { *high = bound.saturating_sub(1).min(*high) } else { *low = bound.max(*low) }
        }
    }
    bounds
}

struct Descent<'a> {
    model: &'a Model,
    catalog: &'a Catalog,
    values: &'a IndexVec<TermId, Option<Value>>,
    /// Zero for a term that cannot change. A sum counts its addends, so that each is as likely to be tried.
    weights: &'a IndexVec<TermId, u32>,
    dice: &'a mut Dice,
}

impl Descent<'_> {
    fn run(&mut self, mut term: TermId, mut wanted: Value) -> Option<(LeafId, Value)> {
        loop {
            (term, wanted) = match self.model.terms[term] {
                Term::Leaf(leaf) => return (self.weights[term] > 0).then_some((leaf, wanted)),
                Term::Constant(_) => return None,
                // Each unary operator is its own inverse.
                Term::Unary(operator, operand) => (operand, operator.apply(&wanted, self.catalog.int_width)),
                Term::If(condition, then, otherwise) => {
                    let holds = self.values[condition].as_ref()?.is_true();
                    let (taken, other) = if holds { (then, otherwise) } else { (otherwise, then) };
                    let gap = |branch: TermId| Some((number(self.values[branch].as_ref()?)? - number(&wanted)?).abs());
                    let is_worse = self.weights[other] == 0 && gap(other) > gap(taken);
                    self.either([(condition, Value::Bool(holds == is_worse)), (taken, wanted)])?
                }
                Term::Binary(operator, left, right) => {
                    let (a, b) = (self.values[left].as_ref()?, self.values[right].as_ref()?);
                    let options = [(left, a, b, true), (right, b, a, false)].map(|(side, own, other, is_left)| {
                        let inverse = self.inverse(operator, &wanted, [own, other], is_left);
                        (side, inverse.unwrap_or_else(|| self.dice.draw(&own.ty(), self.catalog)))
                    });
                    self.either(options)?
                }
            };
        }
    }

    /// One of those that can change, and would.
    fn either(&mut self, options: [(TermId, Value); 2]) -> Option<(TermId, Value)> {
        let [first, second] = (options.each_ref())
            .map(|(term, wanted)| if self.values[*term].as_ref() == Some(wanted) { 0 } else { self.weights[*term] });
        let drawn = self.dice.rng.choice(0..first + second)?;
        options.into_iter().nth(usize::from(drawn >= first))
    }

    /// A value in place of the operand `own` that gives `wanted`, with `other` as it is.
    fn inverse(&mut self, operator: Binary, wanted: &Value, [own, other]: [&Value; 2], is_left: bool) -> Option<Value> {
        use Binary::*;
        let rng = &mut self.dice.rng;
        let (result, known) = (number(wanted).unwrap_or(0.0), number(other).unwrap_or(0.0));
        let (bits, known_bits) = (result as i64, known as i64);
        // Mostly close to the bound, since another may lie just beyond it.
        let magnitude = rng.u32(..8) * rng.u32(..3) / 2;
        let distance = f64::from(rng.u32(..1 << magnitude));
        let margin =
            if matches!(other, Value::Int(_)) { distance } else { (distance + rng.f64()) * 0.1f64.powi(rng.i32(0..5)) };
        let is_under = wanted.is_true() == is_left;
        let inverse = match operator {
            And | Or => return Some(wanted.clone()),
            Xor => return Some(Value::Bool(wanted.is_true() != other.is_true())),
            Equal => return wanted.is_true().then(|| other.clone()),
            Less => known + (margin + f64::from(u8::from(wanted.is_true()))) * if is_under { -1.0 } else { 1.0 },
            FloatLess | FloatLessEqual => known + if is_under { -margin } else { margin },
            FloatGreater | FloatGreaterEqual => known + if is_under { margin } else { -margin },
            Add | FloatAdd => result - known,
            Subtract | FloatSubtract if is_left => result + known,
            Subtract | FloatSubtract => known - result,
            Multiply | FloatMultiply if known != 0.0 => result / known,
            Divide | FloatDivide if is_left => result * known,
            Remainder if is_left && known != 0.0 => {
                result + (number(own)? - number(own)? % known).abs().copysign(result)
            }
            ShiftLeft if is_left => result / known.exp2(),
            ShiftRight if is_left => result * known.exp2(),
            BitAnd => (bits | distance as i64 & !known_bits) as f64,
            BitOr => result,
            _ => return None,
        };
        Some(match other {
            Value::Int(_) => Value::Int(self.catalog.int_width.wrap(inverse as i64)),
            _ => Value::Float(inverse as f32),
        })
    }
}

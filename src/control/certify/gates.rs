//! Values as gates, with all their bits, and the operators on them.

use std::rc::Rc;

use bzrc_synthesis::{Circuit, Lit};
use indexmap::IndexSet;

use super::ieee::{self, Float};
use crate::base::{Binary, Builtin, Catalog, IntWidth, Name, Type, Unary, Value};
use crate::control::encode::{Range, Word};

#[derive(Clone)]
pub enum Datum {
    Bool(Lit),
    /// An integer, the rank of a constructor, or a number for a string or an abstract value. The range follows from
    /// the operators alone, and only saves the bits that would repeat the sign.
    Number(Word, Range),
    Float(Box<Float>),
    Parts(Rc<[Datum]>),
}

pub struct Gates<'a> {
    pub circuit: Circuit,
    pub catalog: &'a Catalog,
    /// Of `int` on the target, which may be less than the program was compiled for.
    pub width: IntWidth,
    strings: IndexSet<Name>,
    /// Some result may not fit in 16 bits.
    pub exceeds_short: bool,
    /// A literal that does not fit in `width` is stored or computed with. To compare with one is harmless.
    pub is_unfit: bool,
    /// Something that the program computes is taken for free, so a fault that is found may not be real.
    pub is_loose: bool,
}

impl Datum {
    pub fn lit(&self) -> Lit {
        match self {
            Datum::Bool(lit) => *lit,
            _ => unreachable!("the kernel is well typed"),
        }
    }

    pub fn parts(&self) -> &[Datum] {
        if let Datum::Parts(parts) = self { parts } else { &[] }
    }

    pub fn number(number: i64) -> Datum {
        Datum::Number(Word::constant(number), Range::point(number))
    }
}

impl<'a> Gates<'a> {
    pub fn new(catalog: &'a Catalog, width: IntWidth) -> Gates<'a> {
        let (circuit, strings) = Default::default();
        Gates { circuit, catalog, width, strings, exceeds_short: false, is_unfit: false, is_loose: false }
    }

    pub fn constant(&mut self, value: &Value) -> Datum {
        match value {
            Value::Bool(truth) => Datum::Bool((*truth).into()),
            Value::Int(number) => Datum::number((*number).into()),
            Value::Enum(_, rank) => Datum::number((*rank).into()),
            Value::Float(number) => Datum::Float(ieee::constant(*number).into()),
            Value::String(text) => Datum::number(self.strings.insert_full(text.clone()).0 as i64),
            Value::Array(parts) | Value::Record(_, parts) => {
                Datum::Parts(parts.iter().map(|it| self.constant(it)).collect())
            }
            Value::Opaque => Datum::number(0),
        }
    }

    /// Any value of a type.
    pub fn free(&mut self, ty: &Type) -> Datum {
        let mut bits = |count: u32| (0..count).map(|_| self.circuit.input().lit()).collect::<Vec<Lit>>();
        match ty {
            Type::Bool => Datum::Bool(bits(1)[0]),
            Type::Float => Datum::Float(Box::new(bits(32).try_into().expect("a float has 32 bits"))),
            Type::Enum(id) => {
                let range = Range { low: 0, high: self.catalog.enums[*id].constructors.len() as i64 - 1 };
                let (rank, last) = (Word([bits(range.bits()), vec![Lit::FALSE]].concat()), Word::constant(range.high));
                let is_valid = rank.less(&mut self.circuit, &last);
                Datum::Number(Word::select(&mut self.circuit, is_valid, &rank, &last), range)
            }
            Type::Array(..) | Type::Record(_) => {
                Datum::Parts(self.catalog.part_types(ty).map(|it| self.free(it)).collect())
            }
            _ => Datum::Number(Word(bits(self.width.bits())), Range::full(self.width)),
        }
    }

    pub fn select(&mut self, condition: Lit, then: &Datum, otherwise: &Datum) -> Datum {
        match (then, otherwise) {
            _ if condition == Lit::TRUE => then.clone(),
            _ if condition == Lit::FALSE => otherwise.clone(),
            (Datum::Bool(a), Datum::Bool(b)) => Datum::Bool(self.circuit.mux(condition, *a, *b)),
            (Datum::Number(a, first), Datum::Number(b, second)) => {
                Datum::Number(Word::select(&mut self.circuit, condition, a, b), first.hull(*second))
            }
            (Datum::Float(a), Datum::Float(b)) => Datum::Float(ieee::select(&mut self.circuit, condition, a, b).into()),
            _ => Datum::Parts(
                then.parts().iter().zip(otherwise.parts()).map(|(a, b)| self.select(condition, a, b)).collect(),
            ),
        }
    }

    /// Notes that a value goes into an `int`.
    pub fn hold(&mut self, datum: &Datum) {
        if let Datum::Number(_, range) = datum {
            self.exceeds_short |= !Range::full(IntWidth::Bits16).contains(*range) && range.low == range.high;
            self.is_unfit |= !Range::full(self.width).contains(*range);
        }
    }

    fn result(&mut self, word: Word, range: Range) -> Datum {
        self.exceeds_short |= !Range::full(IntWidth::Bits16).contains(range);
        let mut word = word.resized(range.signed_bits() as usize);
        if let (true, Some(sign)) = (range.low >= 0, word.0.last_mut()) {
            *sign = Lit::FALSE;
        }
        Datum::Number(word, range)
    }

    pub fn unary(&mut self, operator: Unary, operand: &Datum) -> Datum {
        self.hold(operand);
        match operand {
            Datum::Number(word, range) => {
                let range = range.unary(operator, self.width);
                let word = word.unary(&mut self.circuit, operator, range.signed_bits() as usize);
                self.result(word, range)
            }
            Datum::Float(float) => Datum::Float(ieee::negated(**float).into()),
            _ => Datum::Bool(!operand.lit()),
        }
    }

    pub fn test(&mut self, operator: Binary, left: &Datum, right: &Datum) -> Lit {
        self.binary(operator, left, right).lit()
    }

    pub fn binary(&mut self, operator: Binary, left: &Datum, right: &Datum) -> Datum {
        let circuit = &mut self.circuit;
        Datum::Bool(match (left, right) {
            (&Datum::Bool(a), &Datum::Bool(b)) => match operator {
                Binary::And => circuit.and(a, b),
                Binary::Or => circuit.or(a, b),
                Binary::Implies => circuit.or(!a, b),
                _ => circuit.xor(a, b).negate_if(operator == Binary::Equal),
            },
            (Datum::Float(a), Datum::Float(b)) if operator.result_type() == Type::Bool => {
                ieee::compare(circuit, operator, a, b)
            }
            (Datum::Float(a), Datum::Float(b)) => {
                return Datum::Float(ieee::arithmetic(circuit, operator, a, b).into());
            }
            (Datum::Number(a, first), Datum::Number(b, second)) => match operator {
                Binary::Less => a.less(circuit, b),
                Binary::Greater => b.less(circuit, a),
                Binary::LessEqual => !b.less(circuit, a),
                Binary::GreaterEqual => !a.less(circuit, b),
                Binary::Equal => {
                    let same: Vec<Lit> =
                        (0..a.0.len().max(b.0.len())).map(|bit| circuit.iff(a.bit(bit), b.bit(bit))).collect();
                    circuit.all(same)
                }
                _ => {
                    // C widens the operands of a mask, so a long literal is as harmless there as in a comparison.
                    let is_mask = operator == Binary::BitAnd && second.low == second.high;
                    let width = if is_mask { self.catalog.int_width } else { self.width };
                    let range = first.binary(operator, *second, width);
                    let word = a.binary(circuit, operator, b, range.signed_bits() as usize, width.bits() as usize);
                    [left, right].into_iter().filter(|_| !is_mask).for_each(|operand| self.hold(operand));
                    return self.result(word, range);
                }
            },
            _ => {
                let same: Vec<Lit> =
                    left.parts().iter().zip(right.parts()).map(|(a, b)| self.test(operator, a, b)).collect();
                self.circuit.all(same)
            }
        })
    }

    /// The output of a standard function, if there are gates for it.
    pub fn builtin(&mut self, builtin: Builtin, arguments: &[Datum]) -> Option<Datum> {
        let mut either = |order, left: &Datum, right: &Datum| {
            let is_left = self.test(order, left, right);
            self.select(is_left, left, right)
        };
        Some(match (builtin, arguments) {
            (Builtin::DoStuff, [amount]) => amount.clone(),
            (Builtin::MinFloat, [left, right]) => either(Binary::FloatLess, left, right),
            (Builtin::MaxFloat, [left, right]) => either(Binary::FloatGreater, left, right),
            (Builtin::Between, [index, length]) => {
                let raised = either(Binary::Greater, index, &Datum::number(0));
                let (fits, last) =
                    (self.test(Binary::Less, index, length), self.binary(Binary::Subtract, length, &Datum::number(1)));
                self.select(fits, &raised, &last)
            }
            (Builtin::ToFloat, [Datum::Number(word, _)]) => Datum::Float(ieee::of_int(&mut self.circuit, word).into()),
            _ => return None,
        })
    }
}

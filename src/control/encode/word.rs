//! Arithmetic on bit-vectors in two's complement, least significant bit first.
//!
//! A word is as wide as its values need, and stands for its extension by its last bit. Each
//! operation gives the low `width` bits of its result, which is all that wrapping keeps.

use bzrc_synthesis::{Circuit, Lit};

use crate::base::{Binary, Unary};

#[derive(Clone, Debug)]
pub struct Word(pub Vec<Lit>);

impl Word {
    pub fn constant(number: i64) -> Word {
        let width = super::range::Range::point(number).signed_bits();
        Word((0..width).map(|bit| Lit::from(number >> bit & 1 == 1)).collect())
    }

    pub fn bit(&self, index: usize) -> Lit {
        self.0[index.min(self.0.len() - 1)]
    }

    fn sign(&self) -> Lit {
        self.bit(usize::MAX)
    }

    fn from_fn(width: usize, bit: impl FnMut(usize) -> Lit) -> Word {
        Word((0..width).map(bit).collect())
    }

    pub fn resized(&self, width: usize) -> Word {
        Word::from_fn(width, |bit| self.bit(bit))
    }

    pub fn select(circuit: &mut Circuit, condition: Lit, then: &Word, otherwise: &Word) -> Word {
        Word::from_fn(then.0.len().max(otherwise.0.len()), |bit| {
            circuit.mux(condition, then.bit(bit), otherwise.bit(bit))
        })
    }

    pub fn less(&self, circuit: &mut Circuit, other: &Word) -> Lit {
        let width = self.0.len().max(other.0.len());
        (0..width).fold(Lit::FALSE, |below, bit| {
            let is_sign = bit == width - 1;
            majority(circuit, self.bit(bit).negate_if(!is_sign), other.bit(bit).negate_if(is_sign), below)
        })
    }

    fn add(&self, circuit: &mut Circuit, other: &Word, subtract: bool, width: usize) -> Word {
        let mut carry = Lit::from(subtract);
        Word::from_fn(width, |bit| {
            let (a, b) = (self.bit(bit), other.bit(bit).negate_if(subtract));
            let half = circuit.xor(a, b);
            let sum = circuit.xor(half, carry);
            carry = majority(circuit, a, b, carry);
            sum
        })
    }

    fn negated_if(&self, circuit: &mut Circuit, condition: Lit) -> Word {
        let negated = Word::constant(0).add(circuit, self, true, self.0.len() + 1);
        Word::select(circuit, condition, &negated, self)
    }

    fn shifted_left(&self, by: usize, width: usize) -> Word {
        Word::from_fn(width, |bit| bit.checked_sub(by).map_or(Lit::FALSE, |bit| self.bit(bit)))
    }

    /// The last bit of `other` has a negative weight.
    fn multiply(&self, circuit: &mut Circuit, other: &Word, width: usize) -> Word {
        other.0.iter().enumerate().fold(Word::constant(0), |sum, (bit, &digit)| {
            let row = Word::select(circuit, digit, &self.shifted_left(bit, width), &Word::constant(0));
            sum.add(circuit, &row, bit == other.0.len() - 1, width)
        })
    }

    /// The quotient and the remainder, by long division of the magnitudes.
    fn divide(&self, circuit: &mut Circuit, divisor: &Word) -> [Word; 2] {
        let (top, bottom) = (self.negated_if(circuit, self.sign()), divisor.negated_if(circuit, divisor.sign()));
        let mut remainder = Word::constant(0);
        let mut quotient = Word(vec![Lit::FALSE; top.0.len()]);
        for bit in (0..top.0.len() - 1).rev() {
            remainder = remainder.shifted_left(1, bottom.0.len() + 1);
            remainder.0[0] = top.bit(bit);
            let reduced = remainder.add(circuit, &bottom, true, bottom.0.len() + 1);
            quotient.0[bit] = !reduced.sign();
            remainder = Word::select(circuit, reduced.sign(), &remainder, &reduced);
        }
        let signs_differ = circuit.xor(self.sign(), divisor.sign());
        let is_defined = circuit.any(divisor.0.iter().copied());
        let results = [(quotient, signs_differ, &Word::constant(0)), (remainder, self.sign(), self)];
        results.map(|(magnitude, is_negative, by_zero)| {
            let signed = magnitude.negated_if(circuit, is_negative);
            Word::select(circuit, is_defined, &signed, by_zero)
        })
    }

    fn shift(&self, circuit: &mut Circuit, count: &Word, left: bool, int_bits: usize) -> Word {
        let steps = int_bits.trailing_zeros() as usize;
        let shifted = (0..steps).fold(self.clone(), |word, step| {
            let moved = if left {
                word.shifted_left(1 << step, int_bits)
            } else {
                Word::from_fn(int_bits, |bit| word.bit(bit + (1 << step)))
            };
            Word::select(circuit, count.bit(step), &moved, &word)
        });
        let is_out_of_range = circuit.any((steps..int_bits).map(|bit| count.bit(bit)));
        Word::select(circuit, is_out_of_range, &Word(vec![if left { Lit::FALSE } else { self.sign() }]), &shifted)
    }

    pub fn unary(&self, circuit: &mut Circuit, operator: Unary, width: usize) -> Word {
        match operator {
            Unary::Complement => Word::from_fn(width, |bit| !self.bit(bit)),
            _ => Word::constant(0).add(circuit, self, true, width),
        }
    }

    pub fn binary(&self, circuit: &mut Circuit, operator: Binary, other: &Word, width: usize, int_bits: usize) -> Word {
        match operator {
            Binary::Add | Binary::Subtract => self.add(circuit, other, operator == Binary::Subtract, width),
            Binary::Multiply if self.0.len() < other.0.len() => other.multiply(circuit, self, width),
            Binary::Multiply => self.multiply(circuit, other, width),
            Binary::Divide => self.divide(circuit, other)[0].resized(width),
            Binary::Remainder => self.divide(circuit, other)[1].resized(width),
            Binary::ShiftLeft | Binary::ShiftRight => {
                self.shift(circuit, other, operator == Binary::ShiftLeft, int_bits).resized(width)
            }
            Binary::BitAnd => Word::from_fn(width, |bit| circuit.and(self.bit(bit), other.bit(bit))),
            Binary::BitOr => Word::from_fn(width, |bit| circuit.or(self.bit(bit), other.bit(bit))),
            _ => unreachable!("`{}` gives no integer", operator.symbol()),
        }
    }
}

fn majority(circuit: &mut Circuit, a: Lit, b: Lit, c: Lit) -> Lit {
    let (both, either) = (circuit.and(a, b), circuit.or(a, b));
    let carried = circuit.and(either, c);
    circuit.or(both, carried)
}

#[cfg(test)]
mod tests {
    use super::super::range::Range;
    use super::*;
    use crate::base::{IntWidth, Type, Value};

    /// On constants the gates fold, so the bits of the result can be read off.
    fn number(word: &Word) -> i64 {
        (0..64).fold(0, |number, bit| number | i64::from(word.bit(bit) == Lit::TRUE) << bit)
    }

    #[test]
    fn words_and_ranges_follow_the_operators() {
        let mut random = fastrand::Rng::with_seed(1);
        for width in [IntWidth::Bits16, IntWidth::Bits32] {
            let edges = [width.min(), width.min() + 1, -2, -1, 0, 1, 2, 15, 16, 31, 32, width.max()];
            for _ in 0..1500 {
                let mut pick = || match random.u8(0..3) {
                    0 => edges[random.usize(..edges.len())],
                    1 => random.i64(-40..40),
                    _ => random.i64(width.min()..=width.max()),
                };
                let [a, b, other_a, other_b] = [(); 4].map(|()| pick());
                let ranges = [(a, other_a), (b, other_b)].map(|(x, y)| Range::point(x).hull(Range::point(y)));
                let (left, right, circuit) = (Word::constant(a), Word::constant(b), &mut Circuit::new());
                assert_eq!(left.less(circuit, &right), Lit::from(a < b), "{a} < {b}");
                for operator in Binary::ALL.into_iter().filter(|operator| operator.result_type() == Type::Int) {
                    let range = ranges[0].binary(operator, ranges[1], width);
                    let word =
                        left.binary(circuit, operator, &right, range.signed_bits() as usize, width.bits() as usize);
                    let expected = operator.apply(&Value::Int(a as i32), &Value::Int(b as i32), width);
                    assert_eq!(Value::Int(number(&word) as i32), expected, "{a} {} {b}", operator.symbol());
                    assert!(range.contains(Range::point(number(&word))), "{a} {} {b} in {range:?}", operator.symbol());
                }
            }
        }
    }
}

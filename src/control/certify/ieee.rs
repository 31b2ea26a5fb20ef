//! Single-precision arithmetic as gates, rounded to nearest with ties to even. All NaNs are one.

use bzrc_synthesis::{Circuit, Lit};

use crate::base::Binary;
use crate::control::encode::Word;

/// The bits of a float, least significant first.
pub type Float = [Lit; 32];

const FRACTION: usize = 23;
const BIAS: i64 = 127;
/// Wide enough for any exponent on the way to a result.
const EXPONENT: usize = 11;

pub fn constant(number: f32) -> Float {
    std::array::from_fn(|bit| Lit::from(number.to_bits() >> bit & 1 == 1))
}

pub fn negated(mut float: Float) -> Float {
    float[31] = !float[31];
    float
}

pub fn select(circuit: &mut Circuit, condition: Lit, then: &Float, otherwise: &Float) -> Float {
    std::array::from_fn(|bit| circuit.mux(condition, then[bit], otherwise[bit]))
}

fn unsigned(bits: &[Lit]) -> Word {
    Word([bits, &[Lit::FALSE]].concat())
}

struct Parts {
    sign: Lit,
    /// Biased, and 1 for a subnormal.
    exponent: Word,
    /// With the hidden bit.
    significand: Vec<Lit>,
    is_zero: Lit,
    is_infinite: Lit,
    is_nan: Lit,
}

struct Unit<'a>(&'a mut Circuit);

pub fn compare(circuit: &mut Circuit, operator: Binary, left: &Float, right: &Float) -> Lit {
    let mut unit = Unit(circuit);
    let [a, b] = [left, right].map(|float| unit.parts(float));
    let [smaller, larger] =
        [(left, right), (right, left)].map(|(x, y)| unsigned(&x[..31]).less(circuit, &unsigned(&y[..31])));
    let both_zero = circuit.and(a.is_zero, b.is_zero);
    let [below, above] = [(&a, &b, smaller, larger), (&b, &a, larger, smaller)].map(|(a, b, smaller, larger)| {
        let (if_negative, if_positive) = (circuit.or(!b.sign, larger), circuit.and(!b.sign, smaller));
        let before = circuit.mux(a.sign, if_negative, if_positive);
        circuit.and(before, !both_zero)
    });
    let holds = match operator {
        Binary::FloatLess => below,
        Binary::FloatGreater => above,
        Binary::FloatLessEqual => !above,
        Binary::FloatGreaterEqual => !below,
        _ => circuit.and(!below, !above),
    };
    circuit.all([holds, !a.is_nan, !b.is_nan])
}

pub fn arithmetic(circuit: &mut Circuit, operator: Binary, left: &Float, right: &Float) -> Float {
    let mut unit = Unit(circuit);
    match operator {
        Binary::FloatAdd => unit.add(left, right),
        Binary::FloatSubtract => unit.add(left, &negated(*right)),
        _ => unit.scale(left, right, operator == Binary::FloatDivide),
    }
}

pub fn of_int(circuit: &mut Circuit, int: &Word) -> Float {
    let (sign, negated) = (int.bit(31), Word::constant(0).binary(circuit, Binary::Subtract, int, 32, 32));
    let magnitude = Word::select(circuit, sign, &negated, int);
    Unit(circuit).round(sign, Word::constant(BIAS + 31), magnitude.resized(32).0)
}

impl Unit<'_> {
    fn parts(&mut self, float: &Float) -> Parts {
        let (fraction, exponent, circuit) = (&float[..FRACTION], &float[FRACTION..31], &mut *self.0);
        let (is_normal, is_special) = (circuit.any(exponent.iter().copied()), circuit.all(exponent.iter().copied()));
        let (has_fraction, mut exponent) = (circuit.any(fraction.iter().copied()), unsigned(exponent));
        exponent.0[0] = circuit.or(exponent.0[0], !is_normal);
        Parts {
            sign: float[31],
            exponent,
            significand: [fraction, &[is_normal]].concat(),
            is_zero: circuit.and(!is_normal, !has_fraction),
            is_infinite: circuit.and(is_special, !has_fraction),
            is_nan: circuit.and(is_special, has_fraction),
        }
    }

    fn exponents(&mut self, operator: Binary, left: &Word, right: &Word) -> Word {
        left.binary(self.0, operator, right, EXPONENT, EXPONENT)
    }

    /// `bits >> by`, whose last bit also says whether anything was lost. `by` is not negative.
    fn shifted_sticky(&mut self, mut bits: Vec<Lit>, by: &Word) -> Vec<Lit> {
        for (step, &applies) in by.0[..by.0.len() - 1].iter().enumerate() {
            let distance = (1 << step).min(bits.len() - 1);
            let mut moved = [&bits[distance..], &vec![Lit::FALSE; distance]].concat();
            moved[0] = self.0.any(bits[..=distance].iter().copied());
            bits = Word::select(self.0, applies, &Word(moved), &Word(bits)).0;
        }
        bits
    }

    /// The float nearest to `significand`, whose top bit has the weight of the biased `exponent`.
    fn round(&mut self, sign: Lit, mut exponent: Word, mut significand: Vec<Lit>) -> Float {
        let width = significand.len();
        for distance in (0..=width.ilog2()).rev().map(|step| 1 << step) {
            let has_room = !self.0.any(significand[width - distance..].iter().copied());
            let moved = [&vec![Lit::FALSE; distance], &significand[..width - distance]].concat();
            significand = Word::select(self.0, has_room, &Word(moved), &Word(significand)).0;
            let by = Word::select(self.0, has_room, &Word::constant(distance as i64), &Word::constant(0));
            exponent = self.exponents(Binary::Subtract, &exponent, &by);
        }
        let (is_zero, zero) = (!significand[width - 1], Word::constant(0));
        let field = self.exponents(Binary::Subtract, &exponent, &Word::constant(1));
        let is_subnormal = self.0.or(field.bit(EXPONENT), is_zero);
        let lacking = self.exponents(Binary::Subtract, &zero, &field);
        let lacking = Word::select(self.0, field.bit(EXPONENT), &lacking, &zero);
        let significand = self.shifted_sticky(significand, &lacking);
        let field = Word::select(self.0, is_subnormal, &zero, &field);

        // The hidden bit and a carry from rounding both add to the exponent's field.
        let (rest, kept) = significand.split_at(width - FRACTION - 1);
        let is_past_tie = self.0.any(rest[..rest.len() - 1].iter().copied().chain([kept[0]]));
        let rounds_up = self.0.and(rest[rest.len() - 1], is_past_tie);
        let (wide, packed) = (FRACTION + EXPONENT + 1, Word([&[Lit::FALSE; FRACTION], &field.0[..]].concat()));
        let packed = packed.binary(self.0, Binary::Add, &unsigned(kept), wide, wide);
        let packed = packed.binary(self.0, Binary::Add, &unsigned(&[rounds_up]), wide, wide);
        let is_finite = packed.less(self.0, &Word::constant(f32::INFINITY.to_bits().into()));
        let mut float =
            select(self.0, is_finite, &std::array::from_fn(|bit| packed.bit(bit)), &constant(f32::INFINITY));
        float[31] = sign;
        float
    }

    fn with_specials(&mut self, float: Float, is_infinite: Lit, is_nan: Lit) -> Float {
        let mut infinity = constant(f32::INFINITY);
        infinity[31] = float[31];
        let float = select(self.0, is_infinite, &infinity, &float);
        select(self.0, is_nan, &constant(f32::NAN), &float)
    }

    fn add(&mut self, left: &Float, right: &Float) -> Float {
        const GUARD: [Lit; 3] = [Lit::FALSE; 3];
        let swaps = unsigned(&left[..31]).less(self.0, &unsigned(&right[..31]));
        let [large, small] =
            [(right, left), (left, right)].map(|(then, otherwise)| select(self.0, swaps, then, otherwise));
        let [large, small] = [large, small].map(|float| self.parts(&float));
        let gap = self.exponents(Binary::Subtract, &large.exponent, &small.exponent);
        let aligned = unsigned(&self.shifted_sticky([&GUARD, &small.significand[..]].concat(), &gap));
        let (base, width) = (unsigned(&[&GUARD, &large.significand[..]].concat()), aligned.0.len());
        let [sum, difference] =
            [Binary::Add, Binary::Subtract].map(|it| base.binary(self.0, it, &aligned, width, width));
        let differ = self.0.xor(large.sign, small.sign);
        let total = Word::select(self.0, differ, &difference, &sum).0;
        let (is_nonzero, both_negative) = (self.0.any(total.iter().copied()), self.0.and(large.sign, small.sign));
        let sign = self.0.mux(is_nonzero, large.sign, both_negative);
        let exponent = self.exponents(Binary::Add, &large.exponent, &Word::constant(1));
        let float = self.round(sign, exponent, total);
        let cancels = self.0.and(small.is_infinite, differ);
        let is_nan = self.0.or(large.is_nan, cancels);
        self.with_specials(float, large.is_infinite, is_nan)
    }

    fn scale(&mut self, left: &Float, right: &Float, divides: bool) -> Float {
        /// Zeros after a dividend, so that even the smallest quotient has a float's bits and two more.
        const PADDING: usize = 50;
        let [a, b] = [left, right].map(|float| self.parts(float));
        let (exponent, offset, significand) = if divides {
            let dividend = unsigned(&[&[Lit::FALSE; PADDING], &a.significand[..]].concat());
            let (divisor, width) = (unsigned(&b.significand), dividend.0.len() - 1);
            let [quotient, rest] =
                [Binary::Divide, Binary::Remainder].map(|it| dividend.binary(self.0, it, &divisor, width, width));
            let significand = [&[self.0.any(rest.0)], &quotient.0[..]].concat();
            (self.exponents(Binary::Subtract, &a.exponent, &b.exponent), BIAS + FRACTION as i64, significand)
        } else {
            let width = 2 * (FRACTION + 1);
            let product =
                unsigned(&a.significand).binary(self.0, Binary::Multiply, &unsigned(&b.significand), width, width);
            (self.exponents(Binary::Add, &a.exponent, &b.exponent), 1 - BIAS, product.0)
        };
        let exponent = self.exponents(Binary::Add, &exponent, &Word::constant(offset));
        // To divide by zero is to multiply by infinity, and the other way round.
        let (shrinks, grows) = if divides { (b.is_infinite, b.is_zero) } else { (b.is_zero, b.is_infinite) };
        let significand = significand.into_iter().map(|bit| self.0.and(bit, !shrinks)).collect();
        let sign = self.0.xor(a.sign, b.sign);
        let float = self.round(sign, exponent, significand);
        let (is_zero, is_infinite) = (self.0.or(a.is_zero, shrinks), self.0.or(a.is_infinite, grows));
        let is_undefined = self.0.and(is_zero, is_infinite);
        let is_nan = self.0.any([a.is_nan, b.is_nan, is_undefined]);
        self.with_specials(float, is_infinite, is_nan)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{IntWidth, Type, Value};

    /// On constants the gates fold, so the bits of the result can be read off.
    #[test]
    fn the_gates_compute_what_the_processor_does() {
        let mut random = fastrand::Rng::with_seed(2);
        let edges = [0.0, 1.0, 0.3, 1e-45, 3e-39, f32::MIN_POSITIVE, 16_777_216.0, f32::MAX, f32::INFINITY, f32::NAN];
        for _ in 0..400 {
            let near = random.u32(..);
            let [a, b] = [(); 2].map(|()| match random.u8(0..3) {
                0 => edges[random.usize(..edges.len())].copysign(random.f32() - 0.5),
                1 => f32::from_bits(near ^ random.u32(..) >> random.u32(5..32) ^ random.u32(..2) << 31),
                _ => f32::from_bits(random.u32(..)),
            });
            let (left, right, circuit) = (constant(a), constant(b), &mut Circuit::new());
            let int = near as i32 >> random.u32(..32);
            assert_eq!(of_int(circuit, &Word::constant(int.into())), constant(int as f32), "{int}");
            let operators = Binary::ALL.into_iter().filter(|it| it.symbol().ends_with('.') || *it == Binary::Equal);
            for operator in operators {
                let got = if operator.result_type() == Type::Bool {
                    Value::Bool(compare(circuit, operator, &left, &right) == Lit::TRUE)
                } else {
                    let bits = arithmetic(circuit, operator, &left, &right);
                    Value::Float(f32::from_bits(
                        bits.iter().rfold(0, |all, &bit| all << 1 | u32::from(bit == Lit::TRUE)),
                    ))
                };
                let expected = match operator.apply(&Value::Float(a), &Value::Float(b), IntWidth::Bits32) {
                    Value::Float(number) if number.is_nan() => Value::Float(f32::NAN),
                    value => value,
                };
                assert_eq!(got, expected, "{a:e} {} {b:e}", operator.symbol());
            }
        }
    }
}

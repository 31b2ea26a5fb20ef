//! Intervals that hold every value of an integer term, and so size its bit-vector.

use crate::base::{Binary, IntWidth, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub fn point(number: i64) -> Range {
        Range { low: number, high: number }
    }

    pub fn full(width: IntWidth) -> Range {
        Range { low: width.min(), high: width.max() }
    }

    /// All that so many bits can hold.
    pub fn of_bits(bits: u32, signed: bool) -> Range {
        let low = if signed { -(1 << (bits - 1)) } else { 0 };
        Range { low, high: low + (1 << bits) - 1 }
    }

    pub fn hull(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn contains(self, other: Range) -> bool {
        self.hull(other) == self
    }

    /// The part in which `factor` times the number is at most `most`. It may be empty.
    pub fn with_multiple_at_most(self, factor: i64, most: i64) -> Range {
        let quotient = most.div_euclid(factor.abs());
        if factor > 0 {
            Range { high: self.high.min(quotient), ..self }
        } else {
            Range { low: self.low.max(quotient.saturating_neg()), ..self }
        }
    }

    pub fn magnitude(self) -> i64 {
        self.low.abs().max(self.high.abs())
    }

    /// The width in two's complement.
    pub fn signed_bits(self) -> u32 {
        65 - (self.high.max(!self.low) as u64).leading_zeros()
    }

    /// The width, without a sign bit if there is no negative value.
    pub fn bits(self) -> u32 {
        self.signed_bits() - u32::from(self.low >= 0)
    }

    fn wrapped(self, width: IntWidth) -> Range {
        if Range::full(width).contains(self) { self } else { Range::full(width) }
    }

    pub fn unary(self, operator: Unary, width: IntWidth) -> Range {
        let less = i64::from(operator == Unary::Complement);
        Range { low: -self.high - less, high: -self.low - less }.wrapped(width)
    }

    pub fn binary(self, operator: Binary, right: Range, width: IntWidth) -> Range {
        let with_zero = self.hull(Range::point(0));
        let either = Range::of_bits(self.hull(right).signed_bits(), true);
        let product = |by: Range| {
            let corners = [self.low * by.low, self.low * by.high, self.high * by.low, self.high * by.high];
            corners.into_iter().map(Range::point).fold(Range::point(corners[0]), Range::hull)
        };
        let range = match operator {
            Binary::Add => Range { low: self.low + right.low, high: self.high + right.high },
            Binary::Subtract => Range { low: self.low - right.high, high: self.high - right.low },
            Binary::Multiply => product(right),
            Binary::Divide if right.low > 0 => {
                Range { low: with_zero.low / right.low, high: with_zero.high / right.low }
            }
            Binary::Divide => Range { low: -self.magnitude(), high: self.magnitude() },
            Binary::Remainder if right.low > 0 => {
                Range { low: with_zero.low.max(1 - right.high), high: with_zero.high.min(right.high - 1) }
            }
            Binary::Remainder | Binary::ShiftRight => with_zero,
            Binary::ShiftLeft => product(Range { low: 0, high: 1 << right.high.clamp(0, i64::from(width.bits()) - 1) }),
            Binary::BitAnd if right.low >= 0 => Range { low: 0, high: right.high },
            _ if self.low >= 0 && right.low >= 0 => Range { low: 0, ..either },
            _ => either,
        };
        range.wrapped(width)
    }
}

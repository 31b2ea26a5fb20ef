//! Counters that go up or down by one without bound, and are only compared with constants.
//!
//! Such a counter runs round a small ring that is exact near zero and near the point where an `int` wraps. Each of the
//! two long stretches between is a single *gap* code, at which the environment decides whether a step leaves it. That
//! only gives the environment more moves. It cannot stay there for ever, though, which `Encoder::stalls` expresses.

use crate::base::IntWidth;

/// The codes are `4 * quarter` signed numbers, in the order of the values. The gaps are `quarter` and `-quarter`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ring {
    pub quarter: i32,
    /// The largest `int`.
    pub most: i32,
}

impl Ring {
    /// The smallest ring that is exact on both sides of each of `numbers`.
    pub fn around(numbers: impl Iterator<Item = i64>, width: IntWidth, largest: i64) -> Option<Ring> {
        let distance = |number: i64| number.abs().min(width.max() + 1 - number.abs());
        let quarter = (numbers.map(distance).max().unwrap_or(0) as u64 + 2).next_power_of_two() as i64;
        (quarter <= largest.min(width.max() / 4)).then_some(Ring { quarter: quarter as i32, most: width.max() as i32 })
    }

    pub fn bits(self) -> u32 {
        self.quarter.trailing_zeros() + 2
    }

    /// How far the values near the ends of `int` are from their codes.
    pub fn shift(self) -> i32 {
        self.most - (2 * self.quarter - 1)
    }

    pub fn code(self, number: i32) -> i32 {
        let near_the_end = number - number.signum() * self.shift();
        match number.signum() {
            1 if near_the_end > self.quarter => near_the_end,
            -1 if near_the_end < -self.quarter => near_the_end,
            _ => number.clamp(-self.quarter, self.quarter),
        }
    }

    /// Of a gap, the value nearest to zero.
    pub fn value(self, code: i32) -> i32 {
        if code.abs() > self.quarter { code + code.signum() * self.shift() } else { code }
    }
}

//! Interval arithmetic in gates, in whole units of a [`Grid`].

use bzrc_synthesis::{Circuit, Lit};

use super::Word;
use super::grid::{GUARD_BITS, Grid};
use crate::base::Binary;

/// One end of an interval.
#[derive(Clone)]
pub struct End {
    pub units: Word,
    /// Then `units` means nothing.
    pub is_infinite: Lit,
}

#[derive(Clone)]
pub struct Interval {
    pub ends: [End; 2],
    /// The value is at neither end. Rounding may take the result of an operation there.
    pub is_open: Lit,
    pub may_be_nan: Lit,
    pub is_nan: Lit,
}

impl Interval {
    pub fn constant(units: f64) -> Interval {
        let ends =
            [units.floor(), units.ceil()].map(|it| End { units: Word::constant(it as i64), is_infinite: Lit::FALSE });
        Interval { ends, is_open: (units.fract() != 0.0).into(), may_be_nan: Lit::FALSE, is_nan: Lit::FALSE }
    }

    pub fn of_cell(circuit: &mut Circuit, grid: Grid, bits: &[Lit], width: usize) -> Interval {
        let (cell, is_nan) = (&bits[..grid.bits as usize], bits[grid.bits as usize]);
        let units = |steps: &[Lit]| Word([&[Lit::FALSE; GUARD_BITS as usize], steps, &[Lit::FALSE]].concat());
        let low =
            units(&cell[1..]).binary(circuit, Binary::Add, &Word::constant(grid.base << GUARD_BITS), width, width);
        let high = low.binary(circuit, Binary::Add, &units(&cell[..1]), width, width);
        let (is_first, is_last) = (!circuit.any(cell.iter().copied()), circuit.all(cell.iter().copied()));
        let ends = [End { units: low, is_infinite: is_first }, End { units: high, is_infinite: is_last }];
        Interval { ends, is_open: cell[0], may_be_nan: is_nan, is_nan }
    }

    pub fn select(circuit: &mut Circuit, condition: Lit, then: &Interval, otherwise: &Interval) -> Interval {
        let ends = [0, 1].map(|side| End {
            units: Word::select(circuit, condition, &then.ends[side].units, &otherwise.ends[side].units),
            is_infinite: circuit.mux(condition, then.ends[side].is_infinite, otherwise.ends[side].is_infinite),
        });
        let may_be_nan = circuit.mux(condition, then.may_be_nan, otherwise.may_be_nan);
        Interval {
            ends,
            is_open: circuit.mux(condition, then.is_open, otherwise.is_open),
            may_be_nan,
            is_nan: circuit.mux(condition, then.is_nan, otherwise.is_nan),
        }
    }

    pub fn add(&self, circuit: &mut Circuit, operator: Binary, other: &Interval, width: usize) -> Interval {
        let facing = |side: usize| &other.ends[if operator == Binary::Add { side } else { 1 - side }];
        let ends = [0, 1].map(|side| End {
            units: self.ends[side].units.binary(circuit, operator, &facing(side).units, width, width),
            is_infinite: circuit.or(self.ends[side].is_infinite, facing(side).is_infinite),
        });
        // Infinities of opposite signs give NaN.
        let cancels = [0, 1].map(|side| circuit.and(self.ends[side].is_infinite, facing(1 - side).is_infinite));
        let may_be_nan = circuit.any([self.may_be_nan, other.may_be_nan, cancels[0], cancels[1]]);
        Interval { ends, is_open: Lit::FALSE, may_be_nan, is_nan: circuit.or(self.is_nan, other.is_nan) }
    }

    /// The factor is cut to as many binary places as `magnitude`, in units, calls for.
    pub fn scale(&self, circuit: &mut Circuit, factor: f64, magnitude: f64, width: usize) -> Interval {
        let places = (magnitude.max(1.0) as u64).ilog2() as usize;
        let numerator = (factor * 2f64.powi(places as i32)).round();
        let error = (magnitude * (factor - numerator / 2f64.powi(places as i32)).abs()).ceil() as i64;
        let wide = width + places + 1;
        let ends = [(0, -(error << places)), (1, ((error + 1) << places) - 1)].map(|(side, outwards)| {
            let end = &self.ends[if factor > 0.0 { side } else { 1 - side }];
            let product = end.units.binary(circuit, Binary::Multiply, &Word::constant(numerator as i64), wide, wide);
            let rounded = product.binary(circuit, Binary::Add, &Word::constant(outwards), wide, wide);
            End { units: Word(rounded.0[places..].to_vec()), is_infinite: end.is_infinite }
        });
        Interval { ends, is_open: Lit::FALSE, ..self.clone() }
    }

    /// Whether it is surely below `other`, and whether it may be. NaN is left aside.
    pub fn below(&self, circuit: &mut Circuit, other: &Interval, or_equal: bool) -> [Lit; 2] {
        [1, 0].map(|side| {
            let (own, facing) = (&self.ends[side], &other.ends[1 - side]);
            let (is_less, is_more) = (own.units.less(circuit, &facing.units), facing.units.less(circuit, &own.units));
            // Where the ends meet, an open interval is surely apart from the other.
            let is_apart = circuit.or(self.is_open, other.is_open);
            let on_a_tie = circuit.mux(is_apart, (side == 1).into(), or_equal.into());
            let is_below = circuit.mux(on_a_tie, !is_more, is_less);
            let is_unbounded = circuit.or(own.is_infinite, facing.is_infinite);
            circuit.mux(is_unbounded, (side == 0).into(), is_below)
        })
    }
}

//! The gates for floats on a [`Grid`]: interval arithmetic in whole units, with a guess wherever an interval does not
//! settle a comparison, or the cell of a memory.

use bzrc_synthesis::{Circuit, Lit, Var};

use super::circuit::Encoder;
use super::grid::{self, GUARD_BITS, Grid};
use super::{Code, Range, Term, TermId, Word};
use crate::base::{Binary, deeper};

/// One end of an interval.
#[derive(Clone)]
struct End {
    units: Word,
    /// Then `units` means nothing.
    is_infinite: Lit,
}

#[derive(Clone)]
pub struct Interval {
    ends: [End; 2],
    /// The value is at neither end. Rounding may take the result of an operation there.
    is_open: Lit,
    may_be_nan: Lit,
    is_nan: Lit,
}

impl Interval {
    fn constant(units: f64) -> Interval {
        let ends =
            [units.floor(), units.ceil()].map(|it| End { units: Word::constant(it as i64), is_infinite: Lit::FALSE });
        Interval { ends, is_open: (units.fract() != 0.0).into(), may_be_nan: Lit::FALSE, is_nan: Lit::FALSE }
    }

    fn of_cell(circuit: &mut Circuit, grid: Grid, bits: &[Lit], width: usize) -> Interval {
        let (cell, is_nan) = (&bits[..grid.bits as usize], bits[grid.bits as usize]);
        let units = |steps: &[Lit]| Word([&[Lit::FALSE; GUARD_BITS as usize], steps, &[Lit::FALSE]].concat());
        let low =
            units(&cell[1..]).binary(circuit, Binary::Add, &Word::constant(grid.base << GUARD_BITS), width, width);
        let high = low.binary(circuit, Binary::Add, &units(&cell[..1]), width, width);
        let (is_first, is_last) = (!circuit.any(cell.iter().copied()), circuit.all(cell.iter().copied()));
        let ends = [End { units: low, is_infinite: is_first }, End { units: high, is_infinite: is_last }];
        Interval { ends, is_open: cell[0], may_be_nan: is_nan, is_nan }
    }

    fn select(circuit: &mut Circuit, condition: Lit, then: &Interval, otherwise: &Interval) -> Interval {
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

    fn add(&self, circuit: &mut Circuit, operator: Binary, other: &Interval, width: usize) -> Interval {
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
    fn scale(&self, circuit: &mut Circuit, factor: f64, magnitude: f64, width: usize) -> Interval {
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
    fn below(&self, circuit: &mut Circuit, other: &Interval, or_equal: bool) -> [Lit; 2] {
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

impl Encoder<'_> {
    fn interval_of(&mut self, term: TermId, exponent: i32) -> Interval {
        let per_unit = 2f64.powi(GUARD_BITS as i32 - exponent);
        if let Some(number) = grid::constant(self.model, term) {
            return Interval::constant(number * per_unit);
        }
        if let Some(known) = self.intervals.get(&term) {
            return known.clone();
        }
        let magnitude = |encoder: &Self, term| encoder.plan.grids.terms[&term].2 * per_unit;
        let width = Range::point(magnitude(self, term) as i64 + (2 << GUARD_BITS)).signed_bits() as usize;
        let interval = deeper(|| match (&self.model.terms[term], grid::multiple(self.model, term)) {
            (_, Some((operand, factor))) => {
                let size = grid::constant(self.model, operand)
                    .map_or_else(|| magnitude(self, operand), |it| it.abs() * per_unit);
                self.interval_of(operand, exponent).scale(&mut self.circuit, factor, size + 1.0, width)
            }
            (&Term::If(condition, then, otherwise), _) => {
                let (condition, [then, otherwise]) =
                    (self.lit(condition), [then, otherwise].map(|it| self.interval_of(it, exponent)));
                Interval::select(&mut self.circuit, condition, &then, &otherwise)
            }
            (&Term::Binary(operator, left, right), _) => {
                let operator = if operator == Binary::FloatAdd { Binary::Add } else { Binary::Subtract };
                let [left, right] = [left, right].map(|it| self.interval_of(it, exponent));
                left.add(&mut self.circuit, operator, &right, width)
            }
            _ => {
                let bits = self.source(term).1;
                Interval::of_cell(&mut self.circuit, self.plan.grids.sources[&term], &bits, width)
            }
        });
        self.intervals.insert(term, interval.clone());
        interval
    }

    /// A comparison on a grid. The controller computes the real one, so its guess is that.
    pub(super) fn compare_intervals(&mut self, term: TermId) -> Lit {
        let Term::Binary(operator, left, right) = self.model.terms[term] else {
            unreachable!("a comparison is binary")
        };
        let exponent = self.plan.grids.terms[&term].1;
        let [a, b] = [left, right].map(|operand| self.interval_of(operand, exponent));
        let circuit = &mut self.circuit;
        let [surely, possibly] = match operator {
            Binary::FloatLess | Binary::FloatLessEqual => a.below(circuit, &b, operator == Binary::FloatLessEqual),
            Binary::FloatGreater | Binary::FloatGreaterEqual => {
                b.below(circuit, &a, operator == Binary::FloatGreaterEqual)
            }
            _ => {
                let (at_most, at_least) = (a.below(circuit, &b, true), b.below(circuit, &a, true));
                [0, 1].map(|side| circuit.and(at_most[side], at_least[side]))
            }
        };
        let (surely, possibly) =
            (circuit.all([surely, !a.may_be_nan, !b.may_be_nan]), circuit.all([possibly, !a.is_nan, !b.is_nan]));
        let in_doubt = circuit.and(possibly, !surely);
        if in_doubt == Lit::FALSE {
            return surely;
        }
        let guess = self.source(term).1[0];
        self.sources[&term].in_doubt = in_doubt;
        self.circuit.mux(in_doubt, guess, surely)
    }

    /// The next cell of a memory. One guess serves for all its branches.
    pub(super) fn store_cell(&mut self, memory: TermId, next: TermId, grid: Grid) -> Vec<Lit> {
        let guess: Vec<Var> = (0..=grid.bits).map(|_| self.circuit.input()).collect();
        self.exits.extend(&guess);
        let guessed: Vec<Lit> = guess.iter().map(|bit| bit.lit()).collect();
        self.guessed_cells.push((memory, guess));
        self.next_cell(memory, next, grid, &guessed, &mut Default::default()).0
    }

    fn next_cell(
        &mut self,
        memory: TermId,
        term: TermId,
        grid: Grid,
        guess: &[Lit],
        known: &mut rustc_hash::FxHashMap<TermId, Word>,
    ) -> Word {
        if let Some(cell) = known.get(&term) {
            return cell.clone();
        }
        let cell = deeper(|| match self.model.terms[term] {
            // Through an interval, a value that is merely kept would spread to the next cells.
            _ if term == memory => Word(self.source(memory).1),
            Term::Constant(ref value) => Word(Code::Grid(grid).bits_of(value).into_iter().map(Lit::from).collect()),
            Term::If(condition, then, otherwise) => {
                let [then, otherwise] =
                    [then, otherwise].map(|branch| self.next_cell(memory, branch, grid, guess, known));
                let condition = self.lit(condition);
                Word::select(&mut self.circuit, condition, &then, &otherwise)
            }
            _ => {
                let is_linear = self.plan.grids.terms.get(&term).is_some_and(|it| it.1 == grid.exponent);
                let interval = is_linear.then(|| self.interval_of(term, grid.exponent));
                cell_within(&mut self.circuit, interval, grid, guess)
            }
        });
        known.insert(term, cell.clone());
        cell
    }
}

/// The cell of the interval that is nearest to the guessed one, and then the bit for NaN. No interval is any float.
fn cell_within(circuit: &mut Circuit, interval: Option<Interval>, grid: Grid, guess: &[Lit]) -> Word {
    let (bits, guard) = (grid.bits as usize, GUARD_BITS as usize);
    let (mut cell, mut is_nan) = (Word([&guess[..bits], &[Lit::FALSE]].concat()), guess[bits]);
    if let Some(interval) = interval {
        for (side, end) in interval.ends.iter().enumerate() {
            let width = end.units.0.len().max(Range::point(grid.base << guard).signed_bits() as usize).max(guard) + 2;
            let offset = end.units.binary(circuit, Binary::Subtract, &Word::constant(grid.base << guard), width, width);
            let limit = Word([&[circuit.any(offset.0[..guard].iter().copied())], &offset.0[guard..]].concat());
            let is_beyond = if side == 0 { cell.less(circuit, &limit) } else { limit.less(circuit, &cell) };
            let is_beyond = circuit.and(is_beyond, !end.is_infinite);
            cell = Word::select(circuit, is_beyond, &limit, &cell);
        }
        is_nan = circuit.and(is_nan, interval.may_be_nan);
        is_nan = circuit.or(is_nan, interval.is_nan);
    }
    let (is_under, is_over) = (cell.bit(usize::MAX), Word::constant(grid.last()).less(circuit, &cell));
    let mut bit = |rank: usize| {
        let raised = circuit.or(cell.bit(rank), is_over);
        circuit.all([raised, !is_under, !is_nan])
    };
    Word((0..bits).map(&mut bit).chain([is_nan]).collect())
}

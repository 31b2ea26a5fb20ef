//! The gates for floats: exact comparisons with thresholds, and on a [`Grid`] a guess wherever an interval does not
//! settle a comparison, or the cell of a memory.

use bzrc_synthesis::{Circuit, Lit, Var};

use super::encoder::Encoder;
use super::grid::{self, GUARD_BITS, Grid};
use super::interval::Interval;
use super::{Code, Range, Term, TermId, Word};
use crate::base::Value;
use crate::base::{Binary, deeper};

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

impl Encoder<'_> {
    /// The gates of a comparison with a threshold of `free`.
    pub(super) fn compare_float(&mut self, term: TermId, free: TermId) -> Lit {
        let (terms, (code, bits)) = (&self.model.terms, self.source(free));
        let (Term::Binary(operator, left, right), Code::Float(thresholds)) = (&terms[term], code) else {
            unreachable!("the plan has thresholds for this comparison")
        };
        let holds = |&class: &usize| {
            let [left, right] = [left, right].map(|&operand| match &terms[operand] {
                Term::Constant(value) => value.clone(),
                _ => Value::Float(thresholds.sample(class)),
            });
            operator.apply(&left, &right, terms.width).is_true()
        };
        // A comparison holds on one interval of the numbers, and never of NaN.
        let classes = thresholds.classes();
        let (Some(first), Some(last)) = ((0..classes.0).find(holds), (0..classes.0).rfind(holds)) else {
            return Lit::FALSE;
        };
        let [under, within] = [first, last + 1].map(|class| classes.before(&mut self.circuit, &bits, class));
        self.circuit.and(!under, within)
    }
}

//! Puts the floats of linear computations on a grid.
//!
//! A source of such a computation is known by its *cell*: a multiple of the step, or the open interval between two, or
//! all that lies beyond one end of the grid. A sum or a multiple of cells is then a closed interval, worked out in
//! [`super::interval`]. The step is a power of two, and the ends of each interval are exact floats. Rounding to nearest
//! never jumps over one of those, so the interval holds the result of IEEE arithmetic with no further margin.

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::{Model, Term, TermId};
use crate::base::{Binary, Type, Unary, Value};

/// The grids from the coarsest to the finest have so many steps between their constants, as powers of two.
pub const LEVELS: std::ops::RangeInclusive<u32> = 3..=11;
/// Intervals count in units this many halvings below the step, so that constants off the grid lose little.
pub const GUARD_BITS: u32 = 3;
/// Up to so many units, every whole number of them is a float.
const EXACT_UNITS: f64 = (1 << 24) as f64;
/// A grid whose unit is further from 1 would come near the ends of the range of floats.
const MOST_EXPONENT: i32 = 90;

/// The cells of one source, which are numbered upwards by half steps. The even ones are points, but for the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The step is two to this power.
    pub exponent: i32,
    /// Where the first cell ends, in steps.
    pub base: i64,
    /// Of the number of a cell. One more says that the float is NaN.
    pub bits: u32,
}

impl Grid {
    fn around(low: f64, high: f64, exponent: i32) -> Grid {
        let base = (low / 2f64.powi(exponent)).floor() as i64 - 1;
        let steps = (high / 2f64.powi(exponent)).ceil() as i64 - base + 2;
        Grid { exponent, base, bits: (2 * steps as u64).next_power_of_two().ilog2() }
    }

    pub fn last(self) -> i64 {
        (1 << self.bits) - 1
    }

    /// A number of half steps, as a float.
    pub fn length(self, halves: i64) -> f32 {
        (halves as f64 * 2f64.powi(self.exponent - 1)) as f32
    }

    /// The point of a cell, or its middle.
    pub fn sample(self, cell: i64) -> f32 {
        self.length(2 * self.base + cell)
    }

    /// NaN has the first.
    pub fn cell(self, number: f32) -> i64 {
        let steps = f64::from(number) / 2f64.powi(self.exponent);
        let halves = (steps.floor() + steps.ceil() - 2.0 * self.base as f64) as i64;
        if number.is_nan() { 0 } else { halves.clamp(0, self.last()) }
    }

    fn magnitude(self) -> f64 {
        f64::from(self.sample(0).abs().max(self.sample(self.last() + 1).abs()))
    }
}

#[derive(Default)]
pub struct Grids {
    pub sources: FxHashMap<TermId, Grid>,
    /// For the linear terms and their comparisons: their group, the exponent of its step, and a bound on the
    /// magnitude of the ends of their intervals.
    pub terms: FxHashMap<TermId, (usize, i32, f64)>,
}

pub fn constant(model: &Model, term: TermId) -> Option<f64> {
    match model.terms[term] {
        Term::Constant(Value::Float(number)) if number.is_finite() => Some(number.into()),
        _ => None,
    }
}

/// The term as a multiple of another, by a factor that is not zero.
pub fn multiple(model: &Model, term: TermId) -> Option<(TermId, f64)> {
    let factor = |term| constant(model, term).filter(|&factor| factor != 0.0);
    match model.terms[term] {
        Term::Unary(Unary::FloatNegate, operand) => Some((operand, -1.0)),
        Term::Binary(Binary::FloatMultiply, left, right) => {
            Some(left).zip(factor(right)).or(Some(right).zip(factor(left)))
        }
        Term::Binary(Binary::FloatDivide, left, right) => Some((left, 1.0 / factor(right)?)),
        _ => None,
    }
}

/// The floats that a term is linear in, if it is a float or compares two.
fn linear_operands(model: &Model, term: TermId) -> Option<Vec<TermId>> {
    let is_float = |term: TermId| *model.terms.ty(term) == Type::Float;
    match model.terms[term] {
        Term::Constant(_) => constant(model, term).map(|_| Vec::new()),
        Term::Leaf(_) => is_float(term).then(Vec::new),
        Term::If(_, left, right) | Term::Binary(Binary::FloatAdd | Binary::FloatSubtract, left, right) => {
            is_float(left).then(|| vec![left, right])
        }
        Term::Binary(_, left, right) if is_float(left) && !is_float(term) => Some(vec![left, right]),
        _ => multiple(model, term).map(|(operand, _)| vec![operand]),
    }
}

/// Gives grids to the groups of floats that are added, scaled or remembered, and then compared.
pub fn grids(model: &Model, level: u32) -> Grids {
    let (terms, mut live) = (&model.terms, model.terms.table(false));
    model.mark(model.computed(), &mut live);
    let (mut is_linear, mut groups): (IndexVec<TermId, bool>, _) =
        (terms.table(false), UnionFind::<usize>::new(live.len()));
    for term in terms.ids().filter(|&term| live[term]) {
        is_linear[term] = linear_operands(model, term).is_some_and(|operands| operands.iter().all(|&it| is_linear[it]));
    }
    let linear = || terms.ids().filter(|&term| is_linear[term] && constant(model, term).is_none());
    for term in linear() {
        let related = linear_operands(model, term).into_iter().flatten().chain(model.next(term));
        related
            .filter(|&it| is_linear[it] && constant(model, it).is_none())
            .for_each(|it| _ = groups.union(term.index(), it.index()));
    }
    // The constants that each group is compared with or starts from, and those of each term alone.
    let (mut hulls, mut own, mut computes) = (FxHashMap::default(), FxHashMap::default(), FxHashMap::default());
    let widen = |hull: &mut (f64, f64), number: f64| *hull = (hull.0.min(number), hull.1.max(number));
    let assumed = model.read_now(model.assumptions());
    let mut stored = terms.table(false);
    for term in terms.ids().rev() {
        model.next(term).into_iter().for_each(|next| stored[next] = true);
    }
    for term in terms.ids().rev() {
        if let (true, &Term::If(_, then, otherwise)) = (stored[term], &terms[term]) {
            (stored[then], stored[otherwise]) = (true, true);
        }
    }
    for term in linear() {
        let group = groups.find(term.index());
        let mut operands = linear_operands(model, term).unwrap_or_default();
        let is_threshold = model.compares_float(term);
        *computes.entry(group).or_insert(false) |=
            !is_threshold && (!operands.is_empty() || model.next(term).is_some());
        operands.retain(|_| *terms.ty(term) == Type::Bool || matches!(terms[term], Term::If(..)) && stored[term]);
        for number in operands.iter().filter_map(|&it| constant(model, it)).chain(model.first_float(term)) {
            widen(hulls.entry(group).or_insert((number, number)), number);
            for &input in operands.iter().filter(|_| is_threshold && assumed[term]) {
                widen(own.entry(input).or_insert((number, number)), number);
            }
        }
    }

    let mut found = Grids::default();
    for term in linear().filter(|term| computes[&groups.find(term.index())]) {
        let group = groups.find(term.index());
        let (low, high) = hulls.get(&group).copied().unwrap_or((0.0, 1.0));
        // With one constant alone, zero is the other landmark.
        let (low, high) =
            if low < high { (low, high) } else { (low.min(0.0), if high == 0.0 { 1.0 } else { high.max(0.0) }) };
        let exponent = (high - low).log2().ceil() as i32 - level as i32;
        let magnitude_of = |it: TermId| constant(model, it).map(f64::abs).or_else(|| Some(found.terms.get(&it)?.2));
        let (mut grid, step) = (None, 2f64.powi(exponent));
        let magnitude = match (&terms[term], multiple(model, term)) {
            (Term::Leaf(_), _) => {
                // An input is often added to the others, so unless it has bounds of its own it starts from zero.
                let spread = if model.next(term).is_some() { (low, high) } else { (low.min(0.0), high.max(0.0)) };
                let (low, high) = own.get(&term).copied().filter(|(low, high)| low < high).unwrap_or(spread);
                let is_modest = low.abs().max(high.abs()) / step < EXACT_UNITS;
                is_modest.then(|| grid.insert(Grid::around(low, high, exponent)).magnitude())
            }
            (_, Some((operand, factor))) => magnitude_of(operand).map(|it| it * factor.abs() + step),
            (&Term::If(_, then, otherwise), _) => {
                magnitude_of(then).zip(magnitude_of(otherwise)).map(|(a, b)| a.max(b))
            }
            _ => linear_operands(model, term).into_iter().flatten().map(magnitude_of).sum(),
        };
        let is_exact = |magnitude: &f64| (magnitude / step + 1.0) * f64::from(1 << GUARD_BITS) < EXACT_UNITS;
        if let Some(magnitude) = magnitude.filter(is_exact).filter(|_| exponent.abs() < MOST_EXPONENT) {
            found.sources.extend(grid.map(|grid| (term, grid)));
            found.terms.insert(term, (group, exponent, magnitude));
        }
    }
    found
}

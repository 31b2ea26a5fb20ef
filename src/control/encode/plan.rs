//! Chooses the cheapest representation for each integer that the game reads:
//! - a memory that takes few values is the index of its value;
//! - what is only compared with constants is the index of its interval between them;
//! - a free value that matters only at its extremes is the index of one of those;
//! - the rest is a bit-vector, as narrow as assumptions or the `Precision` allow.
//!
//! A *source* is a term that gets variables of its own: a leaf, or what is too costly to compute.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bounds::assumed_bounds;
use super::grid::{Grids, grids};
use super::range::Range;
use super::ring::Ring;
use super::{Code, Domain, Model, Origin, Precision, Term, TermId, Treatment, float, values};
use crate::base::{Binary, Type};

/// A fixpoint takes a step for each value of a window.
const WIDEST_WINDOW: i64 = 1 << 17;

/// What a user of a term needs to know of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Value,
    Below(i32),
}

pub struct Plan<'a> {
    pub model: &'a Model,
    precision: Precision,
    value_sets: IndexVec<TermId, Option<Vec<i32>>>,
    /// The codes of the free values that keep only their extremes.
    pub extremes: BTreeMap<TermId, Code>,
    pub roundable: Vec<TermId>,
    /// The codes of the free floats that are not approximated.
    floats: BTreeMap<TermId, float::Thresholds>,
    pub grids: Grids,
    /// An integer that depends on a leaf with many values.
    pub has_many_values: IndexVec<TermId, bool>,
    /// The same, of the values that the game keeps.
    pub is_wide: IndexVec<TermId, bool>,
    /// Picked by the environment, although the program computes it.
    pub is_approximated: IndexVec<TermId, bool>,
    /// Exact for the terms whose value is needed, as long as no memory leaves its window.
    pub ranges: IndexVec<TermId, Range>,
    /// For an integer, at most how many bits it takes to tell its values apart. `x * 3300` needs no more than `x`.
    freedom: IndexVec<TermId, u32>,
    pub groups: Vec<usize>,
    /// The small numbers that each group meets.
    hulls: FxHashMap<usize, Range>,
    /// The terms whose value the game needs.
    pub is_needed: IndexVec<TermId, bool>,
    bounds: FxHashMap<TermId, BTreeSet<i32>>,
    /// Some value that the game depends on may not fit in 16 bits.
    pub needs_full_int: bool,
}

impl<'a> Plan<'a> {
    pub fn new(model: &'a Model, precision: &Precision) -> Plan<'a> {
        let terms = &model.terms;
        let least_comparisons = if precision.floats || model.reachable.is_some() { 1 } else { 2 };
        let grids = precision.grid.map_or_else(Grids::default, |level| grids(model, level));
        let mut floats = float::thresholds(model, least_comparisons);
        floats.retain(|float, _| !grids.sources.contains_key(float));
        let mut plan = Plan {
            model,
            precision: precision.clone(),
            floats,
            grids,
            value_sets: values::value_sets(model),
            extremes: BTreeMap::new(),
            roundable: Vec::new(),
            has_many_values: IndexVec::new(),
            hulls: FxHashMap::default(),
            is_wide: terms.table(false),
            is_approximated: terms.table(false),
            ranges: terms.table(Range::full(terms.width)),
            freedom: terms.table(0),
            groups: Vec::new(),
            is_needed: IndexVec::new(),
            bounds: FxHashMap::default(),
            needs_full_int: false,
        };
        plan.measure(|_, _| Range::full(terms.width));
        (plan.groups, plan.hulls) =
            values::groups(model, &plan.is_wide, &plan.ranges, WIDEST_WINDOW.min(terms.width.max() / 2));
        let assumed = assumed_bounds(model);
        plan.measure(|plan, term| {
            let hull = plan.hull(term);
            let (bits, signed) = match (model.next(term).map(|_| precision.treatment(term)), assumed.get(&term)) {
                _ if model.starts_anywhere(term) => (u32::MAX, true),
                (Some(Treatment::Window(0)), _) => (hull.bits(), hull.low < 0),
                (Some(Treatment::Window(extra)), _) => (hull.signed_bits() + extra, true),
                (_, Some(range)) => (range.bits().max(1), range.low < 0),
                _ => (u32::MAX, true),
            };
            if bits < terms.width.bits() { Range::of_bits(bits, signed) } else { Range::full(terms.width) }
        });
        plan.find_needs();
        let is_unfit =
            |&memory: &TermId| plan.is_ring(memory) && (plan.is_needed[memory] || plan.ring(memory).is_none());
        if let unfit @ [_, ..] = &precision.memories.keys().copied().filter(is_unfit).collect::<Vec<_>>()[..] {
            plan.precision.memories.extend(unfit.iter().map(|&memory| (memory, Treatment::Free)));
            return Plan::new(model, &plan.precision);
        }
        plan.has_many_values = plan.is_wide.clone();
        plan.needs_full_int = plan.exceeds_short();
        plan.keep_extremes(&assumed);
        plan
    }

    fn keep_extremes(&mut self, assumed: &FxHashMap<TermId, Range>) {
        let (unseen, rounded) = self.find_extremes(assumed);
        self.roundable = rounded.keys().copied().collect();
        self.extremes = unseen.into_iter().chain(rounded.into_iter().filter(|_| self.precision.rounded)).collect();
        for (&leaf, code) in &self.extremes {
            if let Code::Values { values, .. } = code {
                self.value_sets[leaf] = Some(values.clone());
            }
        }
        if !self.extremes.is_empty() {
            self.measure(|plan, leaf| plan.ranges[leaf]);
            self.find_needs();
        }
    }

    fn is_ring(&self, memory: TermId) -> bool {
        self.precision.treatment(memory) == Treatment::Ring && self.value_sets[memory].is_none()
    }

    /// Those of `counters` that would run on rings, if they all were to.
    pub fn on_rings(&self, counters: impl Iterator<Item = TermId>) -> Vec<TermId> {
        let mut counters: Vec<TermId> = counters.filter(|&counter| self.is_needed[counter]).collect();
        if !counters.is_empty() {
            let plan = Plan::new(self.model, &self.precision.treating(counters.iter().copied(), Treatment::Ring));
            counters.retain(|&counter| plan.is_ring(counter));
        }
        counters
    }

    fn ring(&self, memory: TermId) -> Option<Ring> {
        let stored = self.ingredients(memory)?.constants;
        let numbers = self.bounds(memory).chain(stored).map(i64::from).chain([self.model.first_int(memory)]);
        Ring::around(numbers, self.model.terms.width, WIDEST_WINDOW)
    }

    /// The free float of a comparison that the game computes.
    pub fn compared_float(&self, term: TermId) -> Option<TermId> {
        float::comparison(self.model, term).map(|(free, _)| free).filter(|free| self.floats.contains_key(free))
    }

    /// Where a memory is expected to stay: from zero to just past the constants that it meets.
    pub fn hull(&self, memory: TermId) -> Range {
        let hull =
            self.hulls.get(&self.groups[memory.index()]).map_or(Range::point(0), |hull| hull.hull(Range::point(0)));
        Range { high: hull.high + 1, ..hull }.hull(Range::point(self.model.first_int(memory)))
    }

    /// Fills in the tables that flow from operands to results, given the range of each wide leaf.
    fn measure(&mut self, wide_leaf: impl Fn(&Self, TermId) -> Range) {
        let terms = &self.model.terms;
        for term in terms.ids() {
            let is_wide = match self.model.leaf(term) {
                Some(_) => self.value_sets[term].is_none(),
                None => terms[term].operands().any(|operand| self.is_wide[operand]),
            };
            self.is_wide[term] = is_wide && terms.is_int(term);
            self.is_approximated[term] = self.must_approximate(term, is_wide);
            if !terms.is_int(term) {
                continue;
            }
            self.ranges[term] = match self.value_sets[term].as_deref() {
                Some([low, .., high] | [low @ high]) => Range { low: (*low).into(), high: (*high).into() },
                _ if self.is_approximated[term] => Range::full(terms.width),
                _ => self.range_from_operands(term).unwrap_or_else(|| wide_leaf(self, term)),
            };
            let of_operands =
                terms[term].operands().map(|it| if terms.is_int(it) { self.freedom[it] } else { 1 }).sum();
            self.freedom[term] =
                self.ranges[term].bits().min(if self.is_source(term) { u32::MAX } else { of_operands });
        }
    }

    /// The full range if the operation may wrap, however few values it takes.
    pub fn range_from_operands(&self, term: TermId) -> Option<Range> {
        let (ranges, width) = (&self.ranges, self.model.terms.width);
        match self.model.terms[term] {
            Term::Constant(_) | Term::Leaf(_) => None,
            Term::Unary(operator, operand) => Some(ranges[operand].unary(operator, width)),
            Term::Binary(operator, left, right) => Some(ranges[left].binary(operator, ranges[right], width)),
            Term::If(_, then, otherwise) => Some(ranges[then].hull(ranges[otherwise])),
        }
    }

    fn must_approximate(&self, term: TermId, is_wide: bool) -> bool {
        let (terms, coarse) = (&self.model.terms, self.precision.coarse);
        match terms[term] {
            Term::Leaf(leaf) => match self.model.leaves[leaf].origin {
                Origin::Unmodelled => true,
                Origin::Memory { .. } => self.is_wide[term] && self.precision.treatment(term) == Treatment::Free,
                _ => false,
            },
            _ if self.grids.terms.contains_key(&term) => false,
            Term::Binary(_, left, _) if !matches!(terms.ty(left), Type::Bool | Type::Enum(_) | Type::Int) => {
                self.compared_float(term).is_none()
            }
            _ if !is_wide => false,
            Term::Binary(Binary::Less, _, right) => coarse && terms.as_int(right).is_none(),
            // The diagram of a product is exponential in the width of its narrower factor.
            Term::Binary(Binary::Multiply | Binary::Divide | Binary::Remainder, left, right) if !coarse => {
                let is_small = |term: TermId| self.ranges[term].bits() <= if self.is_wide[term] { 5 } else { 10 };
                let is_narrow = |term: TermId| !self.is_wide[term] || self.ranges[term].bits() <= 9;
                let has_few_cases = self.freedom[left] + self.freedom[right] <= 18;
                let is_shift = terms.as_int(right).is_some_and(|number| number.unsigned_abs().is_power_of_two());
                !(is_shift || has_few_cases || is_small(right) || is_small(left) || is_narrow(left) && is_narrow(right))
            }
            Term::Unary(..) | Term::Binary(..) => coarse,
            Term::Constant(_) | Term::If(..) => false,
        }
    }

    pub fn is_source(&self, term: TermId) -> bool {
        self.is_approximated[term] || self.model.leaf(term).is_some()
    }

    /// The next value of a source that is a memory in the game.
    pub fn next(&self, term: TermId) -> Option<TermId> {
        self.model.next(term).filter(|_| !self.is_approximated[term])
    }

    fn find_needs(&mut self) {
        let terms = &self.model.terms;
        (self.is_needed, self.bounds) = (terms.table(false), FxHashMap::default());
        let mut pending: Vec<(TermId, Need)> = self.model.computed().map(|term| (term, Need::Value)).collect();
        let mut compared = FxHashSet::default();
        while let Some((term, need)) = pending.pop() {
            let passes_bounds = self.is_wide[term] && (self.is_source(term) || matches!(terms[term], Term::If(..)));
            let need = if passes_bounds { need } else { Need::Value };
            let is_new = match need {
                Need::Value => !std::mem::replace(&mut self.is_needed[term], true),
                Need::Below(_) => compared.insert((term, need)),
            };
            match terms[term] {
                _ if !is_new => {}
                _ if self.is_source(term) => {
                    if let Need::Below(bound) = need {
                        self.bounds.entry(term).or_default().insert(bound);
                    }
                    match self.is_ring(term).then(|| self.ingredients(term)).flatten() {
                        Some(found) => pending.extend(found.terms.into_iter().map(|part| (part, Need::Value))),
                        None => pending.extend(self.next(term).map(|next| (next, need))),
                    }
                }
                Term::Binary(Binary::Less, left, right) if terms.as_int(right).is_some() => {
                    pending.extend(terms.as_int(right).map(|bound| (left, Need::Below(bound))));
                }
                Term::If(condition, then, otherwise) => {
                    pending.extend([(condition, Need::Value), (then, need), (otherwise, need)])
                }
                ref other => pending.extend(other.operands().map(|operand| (operand, Need::Value))),
            }
        }
    }

    /// The code of a source that is a number.
    pub fn code(&self, term: TermId) -> Code {
        if let Some(&grid) = self.grids.sources.get(&term) {
            return Code::Grid(grid);
        }
        if let Some(thresholds) = self.floats.get(&term) {
            return Code::Float(thresholds.clone());
        }
        if let Some(ring) = self.is_ring(term).then(|| self.ring(term)).flatten() {
            return Code::Ring(ring);
        }
        match &self.value_sets[term] {
            Some(values) => self.extremes.get(&term).cloned().unwrap_or_else(|| Code::of_values(values.clone())),
            None if self.is_needed[term] => {
                Code::Word { bits: self.ranges[term].bits(), signed: self.ranges[term].low < 0 }
            }
            None => Code::Intervals(self.bounds(term).collect()),
        }
    }

    /// The constants that a source is compared with, in increasing order.
    pub fn bounds(&self, term: TermId) -> impl Iterator<Item = i32> {
        self.bounds.get(&term).into_iter().flatten().copied()
    }

    /// What the game takes for granted of its integer memories.
    pub fn domains(&self) -> Vec<(TermId, Domain)> {
        let terms = &self.model.terms;
        let memories =
            terms.ids().filter(|&term| terms.is_int(term) && self.is_needed[term] && self.next(term).is_some());
        let domain = |memory: TermId| match &self.value_sets[memory] {
            Some(values) => Some((memory, Domain::Values(values.clone()))),
            None => {
                (self.ranges[memory] != Range::full(terms.width)).then(|| (memory, Domain::Range(self.ranges[memory])))
            }
        };
        memories.filter_map(domain).collect()
    }

    /// Meaningful before any range is cut down to its extremes.
    fn exceeds_short(&self) -> bool {
        let (terms, short) = (&self.model.terms, Range::of_bits(16, true));
        let mut read = terms.table(false);
        self.model.mark(self.model.computed(), &mut read);
        let is_computed = |term: TermId| {
            !self.is_approximated[term] && !matches!(terms[term], Term::Leaf(_) | Term::If(..))
                || self.model.is_lever(term)
        };
        self.model.argument.as_ref().is_some_and(|argument| argument.needs_full_int)
            || terms.has_folded_long
            || terms
                .ids()
                .any(|term| read[term] && terms.is_int(term) && is_computed(term) && !short.contains(self.ranges[term]))
    }
}

//! Finds a short formula for a function of a circuit, over variables of several values each.
//!
//! As in Espresso, a point that is still uncovered is grown into a prime cube, and cubes that others cover are dropped.
//! The sets are diagrams. Both the function and its negation are covered and factored, and the shorter is kept.

use rustc_hash::FxHashSet;

use crate::bdd::{Growth, Set, Space, with_stack};
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::{Circuit, Gate, Lit, Var};
use crate::formula::{Cube, Formula, Literal};

/// A function with more prime cubes has no formula that anyone would read.
const MOST_CUBES: usize = 48;
/// Nor has one with a larger diagram.
const MOST_NODES: usize = 20_000;
/// The work that one condition of the care set may take. It only makes the formula shorter.
const CARE_WORK: u64 = 20_000;

/// A variable of the formula.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// Its bits, which no other axis has.
    pub bits: Vec<Var>,
    /// The bits of each of its values. No other pattern occurs.
    pub codes: Vec<Vec<bool>>,
    /// Whether a formula may name only intervals of its values.
    pub is_ordered: bool,
}

impl Axis {
    /// See the fields.
    pub fn new(bits: Vec<Var>, codes: Vec<Vec<bool>>, is_ordered: bool) -> Axis {
        Axis { bits, codes, is_ordered }
    }
}

/// A formula that equals `function` wherever all of `cares` hold, or `None` if there is no short one. The function reads
/// only bits of `axes`. Where they are redundant, the formula does without the later axes, or else without the earlier.
pub fn condition(
    circuit: &Circuit,
    axes: &[Axis],
    function: Lit,
    cares: &[Lit],
    budget: &Budget,
) -> Result<Option<Formula>, Stop> {
    let own: FxHashSet<Var> = axes.iter().flat_map(|axis| &axis.bits).copied().collect();
    let mut order = support(circuit, function);
    order.extend(axes.iter().flat_map(|axis| &axis.bits));
    let relevant = |care: &Lit| {
        Some((*care, support(circuit, *care))).filter(|(_, vars)| vars.iter().any(|var| own.contains(var)))
    };
    let cares: Vec<(Lit, Vec<Var>)> = cares.iter().filter_map(relevant).collect();
    order.extend(cares.iter().flat_map(|(_, vars)| vars));
    let mut seen = FxHashSet::default();
    order.retain(|&var| seen.insert(var));

    let meter = Meter::new(budget);
    with_stack(order.len(), || {
        let mut coverer = Coverer { space: Space::new(circuit, order, Growth::GiveUp(MOST_NODES), &meter)?, axes };
        let mut care =
            coverer.cube(&axes.iter().enumerate().map(|(rank, it)| (rank, (0..it.codes.len()).collect())).collect())?;
        let space = &mut coverer.space;
        for (lit, mut others) in cares {
            others.retain(|var| !own.contains(var));
            let narrowed = || {
                let holds = space.conjunction(&[lit])?;
                space.exists_and(&others, &holds, &care)
            };
            care = meter.attempt(CARE_WORK, narrowed)?.unwrap_or(care);
        }
        let holds = space.conjunction(&[function])?;
        let sides = [space.and(&care, &holds)?, space.minus(&care, &holds)?];
        let (mut formulas, mut supports) = (Vec::new(), Vec::new());
        for dropped_first in [(0..axes.len()).rev().collect::<Vec<_>>(), (0..axes.len()).collect()] {
            let (needed, [on, off]) = coverer.needed_axes(&dropped_first, sides.clone())?;
            let support: std::collections::BTreeSet<usize> = needed.iter().copied().collect();
            if !supports.contains(&support) {
                supports.push(support);
                formulas.extend(coverer.cover(&needed, &on, &off)?.map(|formula| (formula, false)));
                formulas.extend(coverer.cover(&needed, &off, &on)?.map(|formula| (formula.negated(), true)));
            }
        }
        // To say when a choice is refused is to say why, which is worth a few more comparisons.
        let weight = |(formula, refuses): &(Formula, bool)| formula.size() * if *refuses { 2 } else { 3 };
        Ok(formulas.into_iter().min_by_key(weight).map(|(formula, _)| formula))
    })
}

/// The variables that a wire reads within the instant, in the order of a depth-first search.
fn support(circuit: &Circuit, root: Lit) -> Vec<Var> {
    let (mut pending, mut seen, mut vars) = (vec![root], FxHashSet::default(), Vec::new());
    while let Some(lit) = pending.pop() {
        match circuit.gate(lit) {
            _ if !seen.insert(lit.positive()) => {}
            Gate::And(a, b) => pending.extend([b, a]),
            Gate::Var(var) => vars.push(var),
            Gate::False => {}
        }
    }
    vars
}

struct Coverer<'a> {
    space: Space<'a>,
    axes: &'a [Axis],
}

impl Coverer<'_> {
    fn literal(&mut self, axis: usize, values: &[usize]) -> Result<Set, Stop> {
        let Axis { bits, codes, .. } = &self.axes[axis];
        values.iter().try_fold(self.space.constant(false), |any, &value| {
            let one = self.space.cube(bits.iter().copied().zip(codes[value].iter().copied()));
            self.space.or(&any, &one)
        })
    }

    fn cube(&mut self, cube: &Cube) -> Result<Set, Stop> {
        cube.iter().try_fold(self.space.constant(true), |all, (axis, values)| {
            let literal = self.literal(*axis, values)?;
            self.space.and(&all, &literal)
        })
    }

    /// Drops each axis in turn without which the two sets can still be told apart.
    fn needed_axes(&mut self, axes: &[usize], mut sides: [Set; 2]) -> Result<(Vec<usize>, [Set; 2]), Stop> {
        let mut needed = Vec::new();
        for &axis in axes {
            let bits = &self.axes[axis].bits;
            let blurred = [self.space.exists(bits, &sides[0])?, self.space.exists(bits, &sides[1])?];
            if self.space.and(&blurred[0], &blurred[1])?.is_empty() {
                sides = blurred;
            } else {
                needed.push(axis);
            }
        }
        Ok((needed, sides))
    }

    /// A formula over some axes that holds in all of `on` and nowhere in `off`.
    fn cover(&mut self, axes: &[usize], on: &Set, off: &Set) -> Result<Option<Formula>, Stop> {
        let (mut cubes, mut uncovered) = (Vec::<(Cube, Set)>::new(), on.clone());
        while !uncovered.is_empty() {
            if cubes.len() == MOST_CUBES {
                return Ok(None);
            }
            let (cube, set) = self.prime(axes, &uncovered, off)?;
            uncovered = self.space.minus(&uncovered, &set)?;
            cubes.push((cube, set));
        }
        cubes.sort_by_key(|(cube, _)| cube.len());
        for rank in (0..cubes.len()).rev() {
            let mut others = cubes.iter().enumerate().filter(|(other, _)| *other != rank);
            let own = self.space.and(on, &cubes[rank].1)?;
            if others.try_fold(own, |own, (_, (_, set))| self.space.minus(&own, set))?.is_empty() {
                cubes.remove(rank);
            }
        }
        let factored =
            |cubes: &[(Cube, Set)]| Formula::of_cubes(&cubes.iter().map(|(cube, _)| cube.clone()).collect::<Vec<_>>());
        let widest = factored(&cubes);
        self.reduce(axes, on, &mut cubes)?;
        Ok([factored(&cubes), widest].into_iter().min_by_key(Formula::size))
    }

    /// Leaves in each literal only the constructors that no other cube covers. Cubes then have more literals in common,
    /// and `state = Idle & asked` says more than `state <> Busy & asked`.
    fn reduce(&mut self, axes: &[usize], on: &Set, cubes: &mut [(Cube, Set)]) -> Result<(), Stop> {
        let all = self.axes;
        let may_shrink = |(axis, values): &Literal| values.len() > 1 && !all[*axis].is_ordered;
        for rank in (0..cubes.len()).rev().filter(|_| axes.iter().any(|&axis| all[axis].codes.len() > 2)) {
            let mut others = cubes.iter().enumerate().filter(|(other, _)| *other != rank);
            let own = self.space.and(on, &cubes[rank].1)?;
            let own = others.try_fold(own, |own, (_, (_, set))| self.space.minus(&own, set))?;
            let mut cube = Cube::new();
            for mut literal in std::mem::take(&mut cubes[rank].0) {
                if may_shrink(&literal) {
                    let is_needed = self.values_in(literal.0, axes, &own)?;
                    literal.1.retain(|&value| is_needed[value]);
                }
                cube.insert(literal);
            }
            let set = self.cube(&cube)?;
            cubes[rank] = (cube, set);
        }
        Ok(())
    }

    /// A cube around a point of `uncovered` that cannot grow without meeting `off`.
    fn prime(&mut self, axes: &[usize], uncovered: &Set, off: &Set) -> Result<(Cube, Set), Stop> {
        let (mut rest, mut literals) = (uncovered.clone(), Vec::new());
        for &axis in axes {
            let value = self.values_in(axis, axes, &rest)?.iter().position(|&occurs| occurs);
            let value = value.ok_or(Stop::SelfCheck("a point of the care set has no value"))?;
            let literal = self.literal(axis, &[value])?;
            rest = self.space.and(&rest, &literal)?;
            literals.push((axis, vec![value], literal));
        }
        // Whole axes go first, since a literal that merely grows is no shorter.
        for &rank in axes {
            let mut others = literals.iter().filter(|(axis, ..)| *axis != rank);
            if others.try_fold(off.clone(), |met, (.., literal)| self.space.and(&met, literal))?.is_empty() {
                literals.retain(|(axis, ..)| *axis != rank);
            }
        }
        for rank in 0..literals.len() {
            let (axis, start) = (literals[rank].0, literals[rank].1[0]);
            if self.axes[axis].codes.len() > 2 {
                let mut others = literals.iter().filter(|(other, ..)| *other != axis);
                let met = others.try_fold(off.clone(), |met, (.., literal)| self.space.and(&met, literal))?;
                let barred = self.values_in(axis, axes, &met)?;
                let is_cut_off = |value: usize| barred[value.min(start)..=value.max(start)].contains(&true);
                let is_kept =
                    |&value: &usize| if self.axes[axis].is_ordered { !is_cut_off(value) } else { !barred[value] };
                let values: Vec<usize> = (0..barred.len()).filter(is_kept).collect();
                literals[rank] = (axis, values.clone(), self.literal(axis, &values)?);
            }
        }
        let all = self.space.constant(true);
        let set = literals.iter().try_fold(all, |all, (.., literal)| self.space.and(&all, literal))?;
        Ok((literals.into_iter().map(|(axis, values, _)| (axis, values)).collect(), set))
    }

    /// For each value of one axis, whether a set over `axes` has it.
    fn values_in(&mut self, axis: usize, axes: &[usize], set: &Set) -> Result<Vec<bool>, Stop> {
        let others = axes.iter().filter(|&&other| other != axis).flat_map(|&other| &self.axes[other].bits);
        let own = self.space.exists(&others.copied().collect::<Vec<_>>(), set)?;
        let (own, Axis { bits, codes, .. }) = (self.space.save(&own), &self.axes[axis]);
        let mut valuation = vec![false; bits.iter().map(|bit| bit.index() + 1).max().unwrap_or(0)];
        let occurs = |code: &Vec<bool>| {
            bits.iter().zip(code).for_each(|(bit, &value)| valuation[bit.index()] = value);
            own.contains(&valuation)
        };
        Ok(codes.iter().map(occurs).collect())
    }
}

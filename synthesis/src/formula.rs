//! Conditions for people to read, and the algebraic factoring that makes them short (Brayton and McMullen).

use std::collections::{BTreeMap, BTreeSet};

/// That an [`Axis`](crate::Axis) has one of some values. Both are given by their ranks, and the values increase.
pub(crate) type Literal = (usize, Vec<usize>);
/// A conjunction.
pub(crate) type Cube = BTreeSet<Literal>;

/// A condition on the axes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Formula {
    /// The axis of this rank has one of the values of these ranks, which increase.
    Among(usize, Vec<usize>),
    /// A conjunction, which is true if it is empty.
    All(Vec<Formula>),
    /// A disjunction, which is false if it is empty.
    Any(Vec<Formula>),
    /// A negation.
    Not(Box<Formula>),
}

impl Formula {
    /// The number of its comparisons.
    pub fn size(&self) -> usize {
        match self {
            Formula::Among(..) => 1,
            Formula::All(parts) | Formula::Any(parts) => parts.iter().map(Formula::size).sum(),
            Formula::Not(negated) => negated.size(),
        }
    }

    /// The disjunction of `cubes`, factored: `ac ∨ ad ∨ bc ∨ bd` is `(a ∨ b)(c ∨ d)`.
    pub(crate) fn of_cubes(cubes: &[Cube]) -> Formula {
        let mut counts: BTreeMap<&Literal, usize> = BTreeMap::new();
        cubes.iter().flatten().for_each(|literal| *counts.entry(literal).or_default() += 1);
        let shared = counts.into_iter().filter(|(_, count)| *count > 1).rev();
        let size = |cubes: &[Cube]| cubes.iter().map(Cube::len).sum::<usize>();
        let saving = |[quotient, divisor]: &[Vec<Cube>; 2]| {
            size(quotient) * (divisor.len() - 1) + size(divisor) * (quotient.len() - 1)
        };
        let Some([quotient, divisor]) = shared.map(|(literal, _)| division(cubes, literal)).max_by_key(saving) else {
            let literals = |cube: &Cube| {
                cube.iter().cloned().map(|(axis, values)| Formula::Among(axis, values)).collect::<Vec<_>>()
            };
            return join(cubes.iter().map(|cube| join(literals(cube), true)), false);
        };
        let is_covered = |cube: &&Cube| quotient.iter().any(|a| divisor.iter().any(|b| &(a | b) == *cube));
        let remainder: Vec<Cube> = cubes.iter().filter(|cube| !is_covered(cube)).cloned().collect();
        let product = join([Formula::of_cubes(&quotient), Formula::of_cubes(&divisor)], true);
        join([product, Formula::of_cubes(&remainder)], false)
    }

    /// The negation, with each of the alternatives that it rules out as a conjunct.
    pub(crate) fn negated(self) -> Formula {
        match self {
            Formula::Any(parts) => join(parts.into_iter().map(Formula::negated), true),
            Formula::All(parts) if parts.is_empty() => Formula::Any(parts),
            other => Formula::Not(Box::new(other)),
        }
    }

    fn first_axis(&self) -> Option<usize> {
        match self {
            Formula::Among(axis, _) => Some(*axis),
            Formula::All(parts) | Formula::Any(parts) => parts.iter().filter_map(Formula::first_axis).min(),
            Formula::Not(negated) => negated.first_axis(),
        }
    }
}

/// A quotient and a divisor whose product is some of `cubes`. The divisor is what multiplies `literal`, less what all
/// its cubes have in common.
fn division(cubes: &[Cube], literal: &Literal) -> [Vec<Cube>; 2] {
    let multiples: Vec<&Cube> = cubes.iter().filter(|cube| cube.contains(literal)).collect();
    let common = multiples.iter().fold(multiples[0].clone(), |common, cube| &common & cube);
    let divisor: Vec<Cube> = multiples.iter().map(|cube| *cube - &common).collect();
    let divides =
        |quotient: &Cube| divisor.iter().all(|cube| cube.is_disjoint(quotient) && cubes.contains(&(cube | quotient)));
    let candidates = cubes.iter().filter(|cube| divisor[0].is_subset(cube)).map(|cube| cube - &divisor[0]);
    [candidates.filter(divides).collect(), divisor]
}

/// A flat conjunction or disjunction, in the order of the axes.
fn join(parts: impl IntoIterator<Item = Formula>, is_conjunction: bool) -> Formula {
    let flat = |part| match (part, is_conjunction) {
        (Formula::All(parts), true) | (Formula::Any(parts), false) => parts,
        (part, _) => vec![part],
    };
    let mut parts: Vec<Formula> = parts.into_iter().flat_map(flat).collect();
    parts.sort_by_key(|part| (part.first_axis(), part.size()));
    match (parts.len(), is_conjunction) {
        (1, _) => parts.remove(0),
        (_, true) => Formula::All(parts),
        (_, false) => Formula::Any(parts),
    }
}

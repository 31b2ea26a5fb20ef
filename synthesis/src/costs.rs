//! Ranks the allowed choices: by their costs, and then lever by lever.
//!
//! A number that depends on the move is a list of sets, one for each bit. Bellman's equations then give the worst-case
//! sum of a cost `e` over `k` instants, with one `max` and `min` for each stage:
//!
//! ```text
//! V₀ = 0      Qₖ = e + Vₖ₋₁'      Vₖ = max over feasible inputs of min over allowed choices of Qₖ
//! ```
//!
//! To minimise is to clear each bit in turn, from the top, where that leaves a choice. Sums get the bits that they
//! need, so they never wrap. In a dead end of the assumption the sum stops.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::aims::Cost;
use crate::arena::Arena;
use crate::bdd::{Set, Space};
use crate::budget::Stop;
use crate::circuit::{Lit, Var};

/// In two's complement, least significant bit first. There is at least one.
type Number = Vec<Set>;

impl Arena<'_> {
    /// Works out [`Arena::rankings`] from the allowed choices of a winning region. A cost looks ahead among the choices
    /// that the earlier costs keep.
    pub fn rank_by_costs(&mut self, region: &Set, allowed: &[Set]) -> Result<(), Stop> {
        self.rankings = vec![Vec::new(); allowed.len()];
        for cost in &self.aims.costs {
            let kept = self.cheapest(allowed)?;
            for (turn, sum) in self.sums(cost, region, &kept)?.into_iter().enumerate() {
                let wanted = from_the_top(&mut self.space, &sum, cost.is_maximised);
                self.rankings[turn].extend(wanted);
            }
        }
        Ok(())
    }

    /// For each turn, the best worst-case sum after each of its choices.
    fn sums(&mut self, cost: &Cost, region: &Set, choices: &[Set]) -> Result<Vec<Number>, Stop> {
        let space = &mut self.space;
        let mut now = cost.bits.iter().map(|&bit| space.conjunction(&[bit])).collect::<Result<Number, _>>()?;
        now.resize_with(now.len().max(1), || space.constant(false));
        let (mut future, mut sums) = (vec![space.constant(false)], Vec::new());
        for instants in 1..=cost.horizon {
            space.meter.iterate(instants.into(), future.iter().map(Set::size).sum())?;
            let next = future.iter().map(|bit| space.preimage(bit)).collect::<Result<Number, _>>()?;
            let mut sum = add(space, &now, &next)?;
            sums.clear();
            for (rank, (turn, choices)) in self.turns.iter().zip(choices).enumerate().rev() {
                sums.insert(0, sum.clone());
                if rank > 0 || instants < cost.horizon {
                    sum = extremum(space, choices, turn.controller, &sum, cost.is_maximised)?;
                    sum = extremum(space, &turn.offered, turn.environment, &sum, !cost.is_maximised)?;
                }
            }
            future = sum.iter().map(|bit| space.restrict(bit, region)).collect::<Result<_, _>>()?;
        }
        Ok(sums)
    }

    /// The choices of each turn that rank best by their costs.
    pub fn cheapest(&mut self, relations: &[Set]) -> Result<Vec<Set>, Stop> {
        let mut choices = relations.to_vec();
        for ((turn, choice), ranking) in self.turns.iter().zip(&mut choices).zip(&self.rankings) {
            for wanted in ranking.iter().filter(|_| !turn.controller.is_empty()) {
                prefer(&mut self.space, choice, turn.controller, wanted)?;
            }
        }
        Ok(choices)
    }

    /// The first choices of each turn: one in each position, unless a wish is unknown.
    pub fn first_choices(&mut self, relations: &[Set]) -> Result<Vec<Set>, Stop> {
        let mut preferences: FxHashMap<Lit, Vec<Lit>> = FxHashMap::default();
        self.aims.preferences.iter().for_each(|&(bit, wanted)| preferences.entry(bit).or_default().push(wanted));
        let unruly: FxHashSet<Lit> = self.aims.unruly.iter().copied().collect();
        let mut choices = self.cheapest(relations)?;
        for (turn, choice) in self.turns.iter().zip(&mut choices) {
            for (index, &var) in turn.controller.iter().enumerate().filter(|(_, var)| !unruly.contains(&var.lit())) {
                for &wanted in preferences.get(&var.lit()).into_iter().flatten() {
                    let wanted = self.space.conjunction(&[wanted])?;
                    prefer(&mut self.space, choice, &turn.controller[index..], &wanted)?;
                }
                let taken = self.space.cube([(var, true)]);
                prefer(&mut self.space, choice, &turn.controller[index..], &taken)?;
            }
        }
        Ok(choices)
    }
}

/// Keeps only the values of `vars` that are `wanted`, wherever there are any. Returns where that is.
fn prefer(space: &mut Space, choices: &mut Set, vars: &[Var], wanted: &Set) -> Result<Set, Stop> {
    let possible = space.exists_and(vars, choices, wanted)?;
    let first = space.implies(&possible, wanted)?;
    *choices = space.and(choices, &first)?;
    Ok(possible)
}

/// What makes a number great, or else small, from the condition that matters most.
fn from_the_top(space: &mut Space, number: &[Set], greatest: bool) -> Vec<Set> {
    let wanted = |(rank, bit): (usize, &Set)| if (rank == 0) == greatest { space.not(bit) } else { bit.clone() };
    number.iter().rev().enumerate().map(wanted).collect()
}

/// The greatest or least value of a number over the values of `vars` that are `among` a set, or 0 if there are none.
fn extremum(space: &mut Space, among: &Set, vars: &[Var], number: &[Set], greatest: bool) -> Result<Number, Stop> {
    let (mut best, any, mut bits) = (among.clone(), space.exists(vars, among)?, Vec::new());
    for (rank, wanted) in from_the_top(space, number, greatest).iter().enumerate() {
        let possible = prefer(space, &mut best, vars, wanted)?;
        bits.insert(0, if (rank == 0) == greatest { space.minus(&any, &possible)? } else { possible });
    }
    Ok(trimmed(bits))
}

fn add(space: &mut Space, a: &[Set], b: &[Set]) -> Result<Number, Stop> {
    let xor = |space: &mut Space, a: &Set, b: &Set| {
        let flipped = space.not(b);
        space.select(a, &flipped, b)
    };
    let (mut carry, mut sum) = (space.constant(false), Vec::new());
    for weight in 0..=a.len().max(b.len()) {
        let [a, b] = [a, b].map(|number| &number[weight.min(number.len() - 1)]);
        let differs = xor(space, a, b)?;
        sum.push(xor(space, &differs, &carry)?);
        carry = space.select(&differs, &carry, a)?;
    }
    Ok(trimmed(sum))
}

/// Without the bits that only repeat the sign.
fn trimmed(mut number: Number) -> Number {
    while matches!(&number[..], [.., below, sign] if below.is_same(sign)) {
        number.pop();
    }
    number
}

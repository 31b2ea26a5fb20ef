//! Ranks: natural numbers that depend on the state. Any rank makes a sound proof, and a good one makes it succeed.

use super::translation::{Counter, Translation};
use crate::bdd::{Set, Space};
use crate::budget::Stop;
use crate::circuit::Var;

/// How far one counter has gone beyond a set of states, with the moves that bring it back.
pub(super) struct Rank {
    /// The states in which each bit of the rank is set, the lightest first.
    bits: Vec<Set>,
    /// Moves with `r' < r`.
    pub falling: Set,
    /// Moves with `r' ≤ r`.
    pub not_rising: Set,
}

/// A counter, read in the direction in which it moves, and the value from which a rank measures it.
pub(super) struct Gauge {
    value: Vec<Set>,
    origin: Vec<Set>,
}

impl Gauge {
    /// Measures `counter` from where `seed` starts. That place may depend on the variables that are not `hidden`: if
    /// the seed is `x = y + 40`, the rank is `x - y - 40`. `None` if the seed goes all the way round the counter.
    pub fn new(
        space: &mut Space,
        (counter, amount): (Counter, i64),
        seed: &Set,
        hidden: &[Var],
    ) -> Result<Option<Gauge>, Stop> {
        let seed = space.exists(hidden, seed)?;
        let behind = Translation(vec![(counter, amount.signum())]).apply(space, &seed, 1)?;
        let mut starts = space.minus(&seed, &behind)?;
        if starts.is_empty() {
            return Ok(None);
        }
        let care = space.exists(counter, &starts)?;
        let value: Vec<Set> = counter.iter().map(|&bit| space.cube([(bit, amount > 0)])).collect();
        let mut origin = Vec::new();
        for bit in value.iter().rev() {
            let is_set = space.forall_implies(counter, &starts, bit)?;
            let is_least = space.implies(bit, &is_set)?;
            starts = space.and(&starts, &is_least)?;
            origin.push(space.restrict(&is_set, &care)?);
        }
        origin.reverse();
        Ok(Some(Gauge { value, origin }))
    }

    /// Whether the origin depends on the state.
    pub fn is_relative(&self) -> bool {
        self.origin.iter().any(|bit| bit.size() > 0)
    }

    /// `value - origin`, modulo the width of the counter. Only moves from `modes` to `modes` are compared: the others
    /// may load the counter with anything.
    pub fn rank(&self, space: &mut Space, modes: &Set) -> Result<Rank, Stop> {
        let (mut borrow, mut falling, mut not_rising) =
            (space.constant(false), space.constant(false), space.constant(true));
        let (mut bits, staying) = (Vec::new(), space.preimage(modes)?);
        let compared = space.and(modes, &staying)?;
        for (value, origin) in self.value.iter().zip(&self.origin) {
            let differ = xor(space, origin, value)?;
            let bit = xor(space, &differ, &borrow)?;
            borrow = space.select(&differ, origin, &borrow)?;

            let next = space.preimage(&bit)?;
            let (now, next) = (space.and(&bit, &compared)?, space.and(&next, &compared)?);
            let (falls, holds) = (space.minus(&now, &next)?, space.implies(&next, &now)?);
            for lighter in [&mut falling, &mut not_rising] {
                let decided_below = space.and(&holds, lighter)?;
                *lighter = space.or(&falls, &decided_below)?;
            }
            bits.push(bit);
        }
        Ok(Rank { bits, falling, not_rising: space.and(&not_rising, &compared)? })
    }
}

fn xor(space: &mut Space, a: &Set, b: &Set) -> Result<Set, Stop> {
    let opposite = space.not(b);
    space.select(a, &opposite, b)
}

impl Rank {
    /// The states of `states` whose rank is less than that of every state of `others`, which is not empty.
    pub fn below(&self, space: &mut Space, states: &Set, others: &Set) -> Result<Set, Stop> {
        let (mut lowest, mut tied, mut below) = (others.clone(), states.clone(), space.constant(false));
        for bit in self.bits.iter().rev() {
            let (lower, clear) = (space.minus(&lowest, bit)?, space.minus(&tied, bit)?);
            if lower.is_empty() {
                (below, tied) = (space.or(&below, &clear)?, space.and(&tied, bit)?);
            } else {
                (lowest, tied) = (lower, clear);
            }
        }
        Ok(below)
    }

    /// The greatest rank in a set, or 0 if it is empty.
    pub fn greatest(&self, space: &mut Space, states: &Set) -> Result<u64, Stop> {
        let (mut highest, mut rank) = (states.clone(), 0);
        for (weight, bit) in self.bits.iter().enumerate().rev() {
            let higher = space.and(&highest, bit)?;
            if !higher.is_empty() {
                (highest, rank) = (higher, rank | 1 << weight);
            }
        }
        Ok(rank)
    }
}

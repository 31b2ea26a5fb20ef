//! The scalars that a controller picks, and the order in which it prefers their values.
//!
//! Every order is a list of conditions, each of which is made true if the earlier ones leave that possible, followed
//! by the bits themselves. "Nearest to `w`" is "the top bit of `|c - w|` is clear", and so on down to the lowest.

use crate::circuit::{Circuit, Lit, Var};

/// What the bits of a lever stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// A Boolean or a constructor, coded so that true bits give the first. A wish is granted or not.
    Nominal,
    /// A number from 0 up. It comes as near to a wish as it can, and is otherwise as great as it can be.
    Unsigned,
    /// The same, in two's complement.
    Signed,
}

/// One scalar of a controllable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lever {
    /// Neighbours in their [`Stage`](crate::Stage), in priority order. For a number that is most significant first.
    pub bits: Vec<Var>,
    /// What they stand for.
    pub scale: Scale,
}

impl Lever {
    /// See the fields.
    pub fn new(bits: Vec<Var>, scale: Scale) -> Lever {
        Lever { bits, scale }
    }

    /// The conditions that outrank the bits, first the one that matters most. A nominal wish has the lever's own code.
    /// That of a number is in two's complement of any width, most significant bit first.
    pub fn preferences(&self, circuit: &mut Circuit, wish: Option<&[Lit]>) -> Vec<Lit> {
        let own: Vec<Lit> = self.bits.iter().map(|bit| bit.lit()).collect();
        let mut wanted = match (wish, self.scale) {
            (None, _) => Vec::new(),
            (Some(wish), Scale::Nominal) => {
                let same: Vec<Lit> = own.iter().zip(wish).map(|(&bit, &wished)| circuit.iff(bit, wished)).collect();
                vec![circuit.all(same)]
            }
            (Some(wish), Scale::Unsigned) => nearness(circuit, &[&[Lit::FALSE], &own[..]].concat(), wish),
            (Some(wish), Scale::Signed) => nearness(circuit, &own, wish),
        };
        wanted.extend(own.first().filter(|_| self.scale == Scale::Signed).map(|&sign| !sign));
        wanted
    }
}

/// The negated bits of `|a - b|`. All three are most significant first, and the operands in two's complement.
fn nearness(circuit: &mut Circuit, a: &[Lit], b: &[Lit]) -> Vec<Lit> {
    let bit = |word: &[Lit], weight: usize| word[word.len().saturating_sub(weight + 1)];
    let (mut difference, mut borrow) = (Vec::new(), Lit::FALSE);
    for weight in 0..=a.len().max(b.len()) {
        let differs = circuit.xor(bit(a, weight), bit(b, weight));
        difference.push(circuit.xor(differs, borrow));
        borrow = circuit.mux(differs, bit(b, weight), borrow);
    }
    // To negate a number is to flip the bits above its lowest set one.
    let (is_negative, mut is_above) = (difference.pop().unwrap_or(Lit::FALSE), Lit::FALSE);
    for bit in &mut difference {
        let flips = circuit.and(is_negative, is_above);
        is_above = circuit.or(is_above, *bit);
        *bit = !circuit.xor(*bit, flips);
    }
    difference.reverse();
    difference
}

//! Where the bits of words go in a variable order.

use rustc_hash::FxHashMap;

use crate::circuit::{Lit, Var, Wires};
use crate::game::Game;

/// For the bit of a word: its group, and its weight.
pub(crate) type Weight = Option<(usize, usize)>;

/// Gathers each group of words at its lowest bit, with the heavy bits on top.
pub(crate) fn interleave_words(bottom_up: &[Var], weights: &[Weight]) -> Vec<Var> {
    let mut lowest = FxHashMap::default();
    let mut key = |position: usize, var: Var| match weights[var.index()] {
        Some((group, weight)) => (*lowest.entry(group).or_insert(position), weight, position),
        None => (position, 0, position),
    };
    let mut keyed: Vec<_> = bottom_up.iter().enumerate().map(|(position, &var)| (key(position, var), var)).collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, var)| var).collect()
}

/// Smaller groups than the game's: each word of latches, with the word of inputs that it reads if there is just one.
pub(crate) fn stacked_weights(game: &Game) -> Vec<Weight> {
    let circuit = &game.circuit;
    let words: Vec<&Vec<Var>> = game.words.iter().flatten().collect();
    let is_input = |word: &[Var]| circuit.as_latch(word[0]).is_none();
    // The first and the last word of inputs that each wire reads.
    let mut read: Wires<(usize, usize)> = circuit.wires((usize::MAX, 0));
    let both = |a: (usize, usize), b: (usize, usize)| (a.0.min(b.0), a.1.max(b.1));
    for (index, word) in words.iter().enumerate().filter(|(_, word)| is_input(word)) {
        word.iter().for_each(|bit| read[bit.lit()] = (index, index));
    }
    circuit.gates().for_each(|(gate, a, b)| read[gate] = both(read[a], read[b]));
    let mut weights = vec![None; circuit.vars().len()];
    for (index, word) in words.iter().enumerate() {
        let next = word.iter().flat_map(|bit| circuit.sources(bit.lit()));
        let (first, last) = next.fold(read[Lit::FALSE], |all, next| both(all, read[next]));
        for (weight, bit) in word.iter().enumerate() {
            weights[bit.index()].get_or_insert((if first == last { first } else { index }, weight));
        }
    }
    weights
}

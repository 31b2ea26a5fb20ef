//! Proves that states belong to a least fixpoint, by induction on a rank.
//!
//! Let `K` be known to lie in `μY. step(Y')`, and let `C` be candidates. If `C ⊆ step(K' ∨ (C' ∧ r' < r))`, then `C`
//! lies in it too: of the states of `C` that did not, one of least rank would have its step into states that all do.
//! Steps that keep the rank are allowed for by a least fixpoint inside, which ends after one period of the frontier:
//!
//! ```text
//! Z = μZ. C ∧ step(K' ∨ (C' ∧ r' < r) ∨ (Z' ∧ r' ≤ r))
//! ```
//!
//! If `Z = C`, all of `C` is proved. If not, the same induction proves what has a lower rank than all of `C \ Z`.

use super::rank::Rank;
use crate::arena::Arena;
use crate::bdd::{Set, Space};
use crate::budget::Stop;

/// How often the candidates are pruned. An obstacle takes a round or two, and a wrong guess one for each period.
const ROUNDS: usize = 4;

/// The states from which a player can bring about one of some moves. It must be monotone, and whether it holds of a
/// state may only depend on the moves from that state.
pub(crate) type Step<'a> = &'a dyn Fn(&mut Arena, &Set) -> Result<Set, Stop>;

/// Computes some or all of `μZ. within ∧ step(Z')`, given `within` and `step`.
pub(super) type Inner<'a> = &'a dyn Fn(&mut Arena, &Set, Step) -> Result<Derivation, Stop>;

/// States of a fixpoint, and why they are in it.
pub(crate) struct Derivation {
    pub states: Set,
    /// Disjoint sets that make up `states`, each with moves of which `step` holds there. No endless play keeps to
    /// these moves inside `states`, and they leave it only for what was known before.
    pub layers: Vec<(Set, Set)>,
}

impl Derivation {
    pub fn empty(space: &mut Space) -> Derivation {
        Derivation { states: space.constant(false), layers: Vec::new() }
    }

    /// Adds states that were derived with the help of these.
    pub fn extend(&mut self, space: &mut Space, later: Derivation) -> Result<(), Stop> {
        self.states = space.or(&self.states, &later.states)?;
        self.layers.extend(later.layers);
        Ok(())
    }
}

/// An induction on one rank.
pub(super) struct Induction<'a> {
    pub step: Step<'a>,
    pub inner: Inner<'a>,
    pub rank: &'a Rank,
}

impl Induction<'_> {
    /// Proves as many `candidates` as it can. Those that fail most likely take down others, so `prune` is given the
    /// candidates and the failures and the round, and says which are worth another.
    pub fn prove(
        &self,
        arena: &mut Arena,
        known: &Set,
        candidates: &Set,
        prune: impl Fn(&mut Space, &Set, &Set, usize) -> Result<Set, Stop>,
    ) -> Result<Derivation, Stop> {
        let (mut known, mut candidates) = (known.clone(), candidates.clone());
        let mut proved = Derivation::empty(&mut arena.space);
        for round in 1..=ROUNDS {
            let (found, failed) = self.round(arena, &known, &candidates)?;
            let space = &mut arena.space;
            known = space.or(&known, &found.states)?;
            proved.extend(space, found)?;
            if failed.is_empty() || round == ROUNDS {
                break;
            }
            let open = space.minus(&candidates, &known)?;
            candidates = prune(space, &open, &failed, round)?;
            if candidates.is_empty() {
                break;
            }
        }
        Ok(proved)
    }

    /// The candidates that one induction proves, and those whose step fails.
    fn round(&self, arena: &mut Arena, known: &Set, candidates: &Set) -> Result<(Derivation, Set), Stop> {
        let space = &mut arena.space;
        let (arriving, staying) = (space.preimage(known)?, space.preimage(candidates)?);
        let falling = space.and(&staying, &self.rank.falling)?;
        let descending = space.or(&arriving, &falling)?;
        let widen = |space: &mut Space, moves: &Set| {
            let level = space.and(moves, &self.rank.not_rising)?;
            space.or(&descending, &level)
        };
        let found = (self.inner)(arena, candidates, &|arena, moves| {
            let moves = widen(&mut arena.space, moves)?;
            (self.step)(arena, &moves)
        })?;

        let space = &mut arena.space;
        let failed = space.minus(candidates, &found.states)?;
        let states = if failed.is_empty() { found.states } else { self.rank.below(space, candidates, &failed)? };
        let mut layers = Vec::new();
        for (layer, moves) in found.layers {
            let layer = space.and(&layer, &states)?;
            if !layer.is_empty() {
                layers.push((layer, widen(space, &moves)?));
            }
        }
        Ok((Derivation { states, layers }, failed))
    }
}

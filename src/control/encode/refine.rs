//! Which precision to try when an encoding leaves a doubt or costs too much. Each shortcut says here what lies on
//! either side of it, so that the search need not know any of them.

use super::grid::{LEVELS, grids};
use super::{Code, Encoding, Model, TermId, Window};
use super::{Effort, Precision, Treatment};

/// What to try if an encoding is too costly.
pub struct Fallback {
    pub precision: Precision,
    /// It forbids more, so it waits until the encoding has failed with this much effort.
    pub after: Effort,
}

/// A second window has a sign, and room for sums that overshoot the constants before a test brings them back.
const SPARE_BITS: u32 = 2;
/// To count through a wider window takes longer than to try all the bits of an `int`.
const COUNTABLE_BITS: usize = 12;
/// The diagram of a sum grows with the number of its bit-vectors. So few are never what makes a game hard.
const HARMLESS_ADDENDS: usize = 2;
/// Iterations that a game needs whatever its counters do, at a glance and beyond.
const BASE_ITERATIONS: [u64; 2] = [600, 5_000];
/// A fixpoint may pass each value between a counter's constants a few times, as for several timers in a row.
const PASSES: u64 = 8;

impl Encoding {
    /// The memories that have all the bits of an `int`.
    pub fn counters(&self, model: &Model) -> Vec<TermId> {
        let full = Code::Word { bits: model.terms.width.bits(), signed: true };
        let words = self.sources.iter().filter(|(_, source)| source.code == full && !source.is_approximated);
        words.map(|(&term, _)| term).filter(|&term| model.next(term).is_some()).collect()
    }

    /// The most words of full width that meet each other.
    fn full_words(&self, model: &Model) -> usize {
        let full =
            |group: &Vec<Vec<_>>| group.iter().filter(|word| word.len() == model.terms.width.bits() as usize).count();
        self.game.words.iter().map(full).max().unwrap_or(0)
    }

    /// A far cheaper encoding, whose win often allows as much as that of this one. Comparisons between unbounded
    /// inputs need no bits if the controller sees each result before it chooses.
    pub fn cheaper(&self, model: &Model) -> Option<Precision> {
        let is_promising = self.full_words(model) > 1
            && self.precision == Precision::default()
            && !model.has_liveness()
            && model.wanted.costs.is_empty();
        is_promising.then(|| Precision { coarse: true, ..Precision::default() })
    }

    /// Whether the controller of a won game allows every choice that the real game does.
    pub fn is_permissive(&self, model: &Model, solution: &bzrc_synthesis::Solution) -> bool {
        let sees_every_guess = self.game.stages.len() == 1 && !self.precision.confined && !self.precision.rounded;
        self.is_exact() || sees_every_guess && !model.has_liveness() && solution.is_unrestricted()
    }

    /// What to try if allowed plays may leave these windows: wider ones, and failing that, to stay inside.
    pub fn past_lapses(&self, model: &Model, windows: &[Window]) -> [Precision; 2] {
        let mut wider = self.precision.clone();
        for window in windows {
            let bits = &self.sources[&window.memory].bits;
            // No window is wide enough to follow an input that has no bound, or only one.
            let is_unbounded = |word: &&Vec<_>| word.len() + 1 >= model.terms.width.bits() as usize;
            let mut met = self.game.words.iter().filter(|group| group.contains(bits)).flatten().filter(is_unbounded);
            let follows_input = met.any(|word| self.game.circuit.as_latch(word[0]).is_none());
            let may_grow = wider.treatment(window.memory) == Treatment::Window(0) && bits.len() <= COUNTABLE_BITS;
            let treatment = if may_grow && !follows_input { Treatment::Window(SPARE_BITS) } else { Treatment::Full };
            wider.memories.insert(window.memory, treatment);
        }
        [wider, Precision { confined: true, ..self.precision.clone() }]
    }

    /// What to try if the guesses decide who wins.
    pub fn past_guesses(&self, model: &Model) -> Option<Precision> {
        let guesses_threshold = self.approximated().any(|(term, _)| model.compares_float(term));
        let own = &self.precision;
        if guesses_threshold && !own.floats {
            return Some(Precision { floats: true, ..own.clone() });
        }
        let level = own.grid.map_or(*LEVELS.start(), |level| level + 1);
        let is_gridded = LEVELS.contains(&level) && !own.coarse && {
            let grids = grids(model, level);
            self.approximated().map(|(term, _)| term).chain(self.drifting()).any(|term| grids.terms.contains_key(&term))
        };
        is_gridded.then(|| Precision { grid: Some(level), ..own.clone() })
    }

    /// From the least loss of precision to the greatest.
    pub fn fallbacks(&self, model: &Model) -> Vec<Fallback> {
        let (own, counters, mut fallbacks) = (&self.precision, self.counters(model), Vec::new());
        if self.game.words.is_empty() || own.confined || own.grid.is_some() {
            return fallbacks;
        }
        let last = self.most_effort(model).unwrap_or(Effort::Utmost);
        if !own.rounded && self.roundable.len() > HARMLESS_ADDENDS {
            fallbacks.push(Fallback { precision: Precision { rounded: true, ..own.clone() }, after: Effort::Brief });
        }
        fallbacks.push(if !counters.is_empty() {
            // A ring is exact near the constants, so it costs little permissiveness.
            let after =
                if counters.iter().all(|counter| self.ringable.contains(counter)) { Effort::Glance } else { last };
            Fallback { precision: own.treating(counters, Treatment::Ring), after }
        } else if !self.rings.is_empty() {
            Fallback { precision: own.treating(self.rings.iter().copied(), Treatment::Free), after: last }
        } else {
            Fallback { precision: Precision { coarse: true, ..own.clone() }, after: last }
        });
        fallbacks
    }

    /// When to give up. Without bit-vectors there is nothing to fall back on, and so no reason to.
    pub fn most_effort(&self, model: &Model) -> Option<Effort> {
        match () {
            () if self.game.words.is_empty() => None,
            () if self.precision.confined || self.precision.grid.is_some() || self.full_words(model) > 0 => {
                Some(Effort::Patient)
            }
            () => Some(Effort::Utmost),
        }
    }

    /// With more iterations than this, a fixpoint is counting through all the values of an `int`.
    pub fn most_iterations(&self, model: &Model, effort: Effort) -> Option<u64> {
        self.counters(model).first()?;
        Some(match effort {
            Effort::Glance => BASE_ITERATIONS[0] + self.longest_count / 2,
            _ => BASE_ITERATIONS[1] + self.longest_count * PASSES,
        })
    }
}

//! A game, and what its variables stand for in the model.

use bzrc_synthesis::{Aims, Assumed};
use bzrc_synthesis::{Game, Invariant, Lit, Var};
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Code, Precision, Range, TermId};

/// A term that has variables of its own. The generated controller can compute each of them.
#[derive(Clone, Debug)]
pub struct Source {
    pub code: Code,
    pub bits: Vec<Var>,
    /// The program computes it, but in the game the environment picks it.
    pub is_approximated: bool,
    /// When the program could give it several values for all that the game knows.
    pub in_doubt: Lit,
    /// Only the states of automata outside the game depend on it.
    pub is_watched: bool,
}

/// A memory with fewer bits than an `int`. The goals that depend on it count as met once it has
/// escaped, so a lost game is really lost, and a won game is exact if no allowed play escapes.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub memory: TermId,
    pub escapes: Lit,
    /// It goes beyond the constants that it meets, as it must to escape. To rule that out takes a
    /// few steps, and not one for each spare value of the window.
    pub strays: Lit,
    /// It strays or is negative. Where a test keeps it from that, this is the easier to rule out.
    pub strays_or_dips: Lit,
    /// The latch that says that it has escaped.
    pub escaped: Var,
}

/// The values that an encoding has room for in a memory.
pub enum Domain {
    Values(Vec<i32>),
    Range(Range),
}

pub struct Encoding {
    pub precision: Precision,
    /// Its first goals are those of the model, in order. Any others keep the controller clear of a doubt.
    pub game: Game,
    pub pursuit: Pursuit,
    pub sources: IndexMap<TermId, Source, FxBuildHasher>,
    pub windows: Vec<Window>,
    /// The counters that run on rings.
    pub rings: Vec<TermId>,
    /// As `Model::states`. Outside the game, comparisons of wide integers are free.
    pub states: Vec<Vec<Lit>>,
    /// By its ranges alone, the proof may not carry over to a 16-bit `int`.
    pub needs_full_int: bool,
    /// The sources that `Precision::rounded` rounds, whether or not it is set.
    pub roundable: Vec<TermId>,
    /// The counters that would fit on rings.
    pub ringable: Vec<TermId>,
    /// The widest span of the constants that a memory meets.
    pub longest_count: u64,
    /// Inputs that are picked after all else, and that settle the next value of a memory.
    pub late_guesses: Vec<Var>,
    /// For the integer memories that the game does not follow through all their values.
    pub domains: Vec<(TermId, Domain)>,
    /// Why the windows are kept, as far as that is proved.
    pub evidence: Invariant,
    pub(super) temptation: Option<Temptation>,
}

impl Encoding {
    pub fn approximated(&self) -> impl Iterator<Item = (TermId, &Source)> {
        self.sources
            .iter()
            .filter(|(_, source)| source.is_approximated && !source.is_watched)
            .map(|(term, source)| (*term, source))
    }

    /// The memories in windows or on rings.
    pub fn narrowed(&self) -> impl Iterator<Item = TermId> {
        self.windows.iter().map(|window| window.memory).chain(self.rings.iter().copied())
    }

    /// The memories whose next values are guessed.
    pub fn drifting(&self) -> impl Iterator<Item = TermId> {
        let gridded = self.sources.iter().filter(|(_, source)| matches!(source.code, Code::Grid(_)));
        gridded
            .filter(|(_, source)| self.game.circuit.as_latch(source.bits[0]).is_some())
            .map(|(&term, _)| term)
            .chain(self.rings.iter().copied())
    }

    /// Whether some number has fewer bits than the program gives it.
    pub fn takes_shortcuts(&self) -> bool {
        let is_narrowed =
            |source: &Source| !matches!(source.code, Code::Bool | Code::Enum(_)) || source.is_approximated;
        self.sources.values().any(|source| is_narrowed(source) && !source.is_watched)
    }

    /// For each variable, its source and its rank there. The latches that say "escaped" and the exits of rings have none.
    pub fn meanings(&self) -> FxHashMap<Var, (TermId, usize)> {
        let bits = self
            .sources
            .iter()
            .flat_map(|(&term, source)| source.bits.iter().enumerate().map(move |(rank, &bit)| (bit, (term, rank))));
        bits.collect()
    }
}

/// The aims of a game, and what explanations need to know of them.
#[derive(Clone, Default)]
pub struct Pursuit {
    pub aims: Aims,
    /// As `Recurring::targets`.
    pub targets: Vec<Lit>,
    /// The levers whose wishes the solver takes for arbitrary.
    pub unruly: Vec<TermId>,
    /// The levers that have room for the greatest `int`, each with the condition that it has that value.
    pub greatest: Vec<(TermId, Lit)>,
}

/// What the rule against cheating needs to know of an encoding.
pub(super) struct Temptation {
    pub assumed: Assumed,
    /// The terms that those assumptions depend on.
    pub read: IndexVec<TermId, bool>,
}

//! What the files that build gates share while they encode one model.

use std::rc::Rc;

use bzrc_synthesis::{Budget, Circuit, Lit, Stop, Var};
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::encoding::Source;
use super::interval::Interval;
use super::plan::Plan;
use super::word::Word;
use super::{Model, TermId, Window};
use crate::base::Catalog;

/// Increasing values, each with its condition. Exactly one of those holds.
pub type Cases = Rc<[(i64, Lit)]>;

pub(super) struct Encoder<'a> {
    pub model: &'a Model,
    pub catalog: &'a Catalog,
    pub budget: &'a Budget,
    pub stopped: Option<Stop>,
    pub plan: Plan<'a>,
    pub circuit: Circuit,
    pub sources: IndexMap<TermId, Source, FxBuildHasher>,
    /// How many sources have had their next value set, if they are memories.
    pub closed: usize,
    /// The game is complete, and what is added must not widen the plan.
    pub watching: bool,
    pub windows: Vec<Window>,
    pub exits: Vec<Var>,
    /// For each counter that goes one way round a ring, when it takes a step in a gap.
    pub drifts: Vec<(TermId, Lit)>,
    pub intervals: FxHashMap<TermId, Interval>,
    /// For each memory on a grid, the guess of its next cell.
    pub guessed_cells: Vec<(TermId, Vec<Var>)>,
    pub lits: IndexVec<TermId, Option<Lit>>,
    pub codes: FxHashMap<TermId, Vec<Lit>>,
    pub words: FxHashMap<TermId, Word>,
    pub cases: FxHashMap<TermId, Option<Cases>>,
    pub belows: FxHashMap<(TermId, i64), Lit>,
}

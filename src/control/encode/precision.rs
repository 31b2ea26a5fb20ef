//! How closely an encoding follows the program.

use std::collections::BTreeMap;

use super::grid::LEVELS;
use super::{Model, TermId};

/// How to treat a memory that takes many values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    /// Just enough bits for the constants that it meets, and so many more. The encoding then says
    /// when the memory leaves that window.
    Window(u32),
    Full,
    /// See [`super::ring`]. What is no counter is `Free` instead.
    Ring,
    /// Picked afresh by the environment at each instant.
    Free,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Precision {
    /// For the memories that are not `Window(0)`.
    pub memories: BTreeMap<TermId, Treatment>,
    /// Uses no bit-vector: whatever would need one is free.
    pub coarse: bool,
    /// The controller reads some bounded free values as the worst of their intervals.
    pub rounded: bool,
    /// Even a free float that is compared with one constant is exact, so that a loss can name its value.
    pub floats: bool,
    /// Linear computations on floats run on grids of this level, and are not free.
    pub grid: Option<u32>,
    /// The controller must keep each memory in its window.
    pub confined: bool,
}

/// A shortcut that is taken at once, and not only when the exact game is too costly. Tests use it to reach each one
/// with games that are small enough to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Shortcut {
    Ring,
    Free,
    Coarse,
    Rounded,
    Confined,
    Grid,
}

/// How much work an attempt may take. The search gives each a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    Glance,
    Brief,
    Patient,
    Utmost,
}

impl Precision {
    pub fn with(shortcut: Shortcut, model: &Model) -> Precision {
        let (exact, memories) =
            (Precision::default(), model.terms.ids().filter(|&it| model.terms.is_int(it) && model.next(it).is_some()));
        match shortcut {
            Shortcut::Ring => exact.treating(memories, Treatment::Ring),
            Shortcut::Free => exact.treating(memories, Treatment::Free),
            Shortcut::Coarse => Precision { coarse: true, ..exact },
            Shortcut::Rounded => Precision { rounded: true, ..exact },
            Shortcut::Grid => Precision { grid: Some(*LEVELS.start()), ..exact },
            Shortcut::Confined => Precision { confined: true, ..exact },
        }
    }

    pub fn treatment(&self, memory: TermId) -> Treatment {
        if self.coarse { Treatment::Free } else { self.memories.get(&memory).copied().unwrap_or(Treatment::Window(0)) }
    }

    pub(super) fn treating(&self, memories: impl IntoIterator<Item = TermId>, treatment: Treatment) -> Precision {
        let mut precision = self.clone();
        precision.memories.extend(memories.into_iter().map(|memory| (memory, treatment)));
        precision
    }
}

//! Tells whether two uses of a variable can happen in the same instant.

use std::collections::hash_map::Entry;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::Span;
use crate::front::heptagon::typed::VarId;

/// Something with branches, of which one is active at a time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Choice {
    /// A switch or an automaton.
    Control(Span),
    /// `when` on the cases of a variable.
    Sample(VarId),
}

/// A path of branches.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place(Option<usize>);

impl Place {
    pub const ROOT: Place = Place(None);
}

#[derive(Default)]
pub struct Places {
    branches: IndexSet<(Place, Choice, usize), FxBuildHasher>,
    /// A use of a variable at a place, or in the branches of a choice that is there.
    claims: FxHashMap<(VarId, Place), (Option<Choice>, Span)>,
}

impl Places {
    pub fn within(&mut self, parent: Place, choice: Choice, case: usize) -> Place {
        Place(Some(self.branches.insert_full((parent, choice, case)).0))
    }

    /// Records a use, and gives an earlier one that does not exclude it.
    pub fn claim(&mut self, variable: VarId, mut place: Place, span: Span) -> Option<Span> {
        let mut through = None;
        loop {
            match self.claims.entry((variable, place)) {
                Entry::Occupied(entry) => {
                    let (choice, earlier) = *entry.get();
                    return (through.is_none() || choice != through).then_some(earlier);
                }
                Entry::Vacant(entry) => entry.insert((through, span)),
            };
            let (parent, choice, _) = self.branches[place.0?];
            (place, through) = (parent, Some(choice));
        }
    }
}

//! Recurrence, costs and wishes, as terms of a model.

use super::TermId;
use crate::kernel;

/// As [`super::turns::Turns`].
pub struct Recurring {
    pub targets: Vec<TermId>,
    pub fair: Vec<TermId>,
    pub passes: TermId,
    pub counter: Vec<TermId>,
    pub exploring: TermId,
    pub fair_round: TermId,
}

#[derive(Default)]
pub struct Wanted {
    pub recurring: Option<Recurring>,
    pub costs: Vec<(TermId, kernel::Cost)>,
    /// Each scalar of a controllable that has a default, and its part of that, if it is modelled.
    pub wishes: Vec<(TermId, Option<TermId>)>,
}

impl Wanted {
    pub fn is_empty(&self) -> bool {
        self.recurring.is_none() && self.costs.is_empty() && self.wishes.is_empty()
    }

    pub(super) fn terms_mut(&mut self) -> impl Iterator<Item = &mut TermId> {
        let recurring = self.recurring.iter_mut().flat_map(|it| {
            it.targets.iter_mut().chain(&mut it.fair).chain([&mut it.passes, &mut it.exploring, &mut it.fair_round])
        });
        recurring
            .chain(self.costs.iter_mut().map(|(cost, _)| cost))
            .chain(self.wishes.iter_mut().flat_map(|(_, wish)| wish))
    }

    /// The conditions that bear on who wins.
    pub fn conditions(&self) -> impl Iterator<Item = TermId> {
        self.recurring.iter().flat_map(|it| it.fair.iter().copied().chain([it.passes, it.exploring, it.fair_round]))
    }

    /// The terms that only rank the choices.
    pub fn preferences(&self) -> impl Iterator<Item = TermId> {
        self.costs.iter().map(|&(cost, _)| cost).chain(self.wishes.iter().filter_map(|&(_, wish)| wish))
    }
}

//! Solves a won contract again, with its costs and its defaults in the game.
//!
//! The verdict is that of the plain game, so nothing that merely ranks the choices can change it. If the richer game is
//! too costly, or would forbid more, a poorer one stands, and a warning says what that leaves out.

use std::time::Instant;

use bzrc_synthesis::{Budget, Stop};

use super::{Decision, Solved, bounded};
use crate::base::Diagnostic;
use crate::control::encode::Detail;

/// The richest of the games that `solve` gives whose controller can be had. `patience` is the work that this may take.
pub fn refine(
    plain: Solved,
    budget: &Budget,
    patience: u64,
    solve: impl Fn(Detail, &Budget) -> Result<Solved, Diagnostic>,
) -> Solved {
    let Some(contract) = plain.flat.node.contract.as_ref().filter(|it| !it.controllables.is_empty()) else {
        return plain;
    };
    let Decision::Won(solution) = &plain.decision else { return plain };
    // A default is followed in any case. To know it only spares an override, which is not worth a long search.
    let follows_wishes = plain.model.has_liveness() && !contract.defaults.is_empty();
    let wishes = follows_wishes.then_some((Detail::Wishes, patience / 16 + 8 * solution.sizes().work));
    for (detail, work) in wishes.into_iter().chain((!contract.costs.is_empty()).then_some((Detail::Costs, patience))) {
        // A quarter of the time is kept for the plain controller.
        let deadline = budget.deadline.map(|end| end - end.saturating_duration_since(Instant::now()) / 4);
        let budget = Budget { deadline, ..bounded(budget, work) };
        let Ok(richer) = solve(detail, &budget) else { continue };
        let Decision::Won(solution) = &richer.decision else { continue };
        // A failed check is a fault of ours, which must come to light.
        if doubts(&richer) <= doubts(&plain) && matches!(solution.controller(&budget), Ok(_) | Err(Stop::SelfCheck(_)))
        {
            return richer;
        }
    }
    plain
}

/// How many things make a controller forbid more than it has to.
fn doubts(Solved { encoding, .. }: &Solved) -> usize {
    let (precision, guesses) = (&encoding.precision, encoding.approximated().count() + encoding.rings.len());
    guesses + usize::from(precision.confined) + usize::from(precision.rounded)
}

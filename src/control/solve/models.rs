//! Picks the model on which a contract is decided: its own, or one whose controller computes with sums.

use bzrc_synthesis::Budget;

use super::decide::{Decision, bounded, decide};
use crate::base::{Catalog, Diagnostic};
use crate::control::encode::{Encoding, Flat, Model, Precision, Shortcut};

/// The share of its patience that the exact game gets, once there is a controller that may forbid too much.
const WITH_A_CONTROLLER_IN_HAND: u64 = 8;

pub fn decide_flat(
    flat: &Flat,
    shortcut: Option<Shortcut>,
    catalog: &Catalog,
    budget: &Budget,
    patience: u64,
) -> Result<(Model, Encoding, Decision), Diagnostic> {
    let decided = |model: Model, budget: &Budget| {
        let first = shortcut.map_or_else(Precision::default, |shortcut| Precision::with(shortcut, &model));
        let (encoding, decision) = decide(&model, first, catalog, budget, patience);
        (model, encoding, decision)
    };
    let own = Model::new(flat, catalog, budget)?;
    let greedy = if own.may_be_greedy() && shortcut.is_none() {
        Model::with_sums(flat, catalog, budget)?.greedy()
    } else {
        None
    };
    let Some(greedy) = greedy else { return Ok(decided(own, budget)) };
    if greedy.argument.as_ref().is_some_and(|argument| argument.is_cautious)
        && let exact @ (_, _, Decision::Won(_)) = decided(own, &bounded(budget, patience / WITH_A_CONTROLLER_IN_HAND))
    {
        return Ok(exact);
    }
    Ok(decided(greedy, budget))
}

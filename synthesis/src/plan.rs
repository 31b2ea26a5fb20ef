//! The ways to lay a part out as diagrams: a variable order, and what else is known of the plant.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::arena::Arena;
use crate::bdd::{Growth, Space, with_stack};
use crate::budget::{Meter, Stop};
use crate::circuit::Var;
use crate::cycle::Cycle;
use crate::event_order::event_order;
use crate::events::{Events, events};
use crate::order::{Heuristic, order};
use crate::part::Part;

/// Saturation counts through a word one value at a time, so a wider one is left to leaps.
const WIDEST_SATURATED_WORD: usize = 10;

#[derive(Clone)]
pub(crate) struct Plan {
    /// The variables, from the top.
    pub order: Vec<Var>,
    /// Whether the order was made for this kind of plant, so that sifting seldom betters it.
    pub is_tailored: bool,
    /// Events, by which fixpoints are saturated.
    events: Option<Arc<Events>>,
    /// Whether the events first find the reachable states.
    starts_forward: bool,
    /// A cycle, whose latches are on top and take no other values than those of its phases.
    cycle: Option<Arc<Cycle>>,
}

impl Plan {
    pub fn plain(order: Vec<Var>) -> Plan {
        Plan { order, is_tailored: false, events: None, starts_forward: false, cycle: None }
    }

    pub fn by_wiring(part: &Part, heuristic: Heuristic) -> Plan {
        Plan { is_tailored: heuristic == Heuristic::Stacked, ..Plan::plain(order(part, heuristic)) }
    }

    /// The plan for an asynchronous plant, if the part is one.
    pub fn by_events(part: &Part, meter: &Meter) -> Result<Option<Plan>, Stop> {
        if part.game.words.iter().flatten().any(|word| word.len() > WIDEST_SATURATED_WORD) {
            return Ok(None);
        }
        let Some(events) = events(&part.game, meter)? else { return Ok(None) };
        let order = event_order(part, &events, meter)?;
        Ok(Some(Plan { is_tailored: true, events: Some(Arc::new(events)), ..Plan::plain(order) }))
    }

    /// The same plan with the reachable states first, if its events can find them.
    pub fn forward(&self) -> Option<Plan> {
        self.events
            .as_ref()
            .filter(|events| events.is_exhaustive)
            .map(|_| Plan { starts_forward: true, ..self.clone() })
    }

    /// The plan for a part with free-running clocks, if it has some.
    pub fn by_phases(part: &Part, meter: &Meter) -> Result<Option<Plan>, Stop> {
        let mut order = order(part, Heuristic::Stacked);
        let Some(cycle) = Cycle::find(part, &order, meter)? else { return Ok(None) };
        let mut is_driven = vec![true; part.origin.len()];
        cycle.latches.iter().for_each(|var| is_driven[var.index()] = false);
        order.sort_by_key(|var| is_driven[var.index()]);
        Ok(Some(Plan { cycle: Some(Arc::new(cycle)), ..Plan::plain(order) }))
    }

    /// Runs a task, and also returns the plan with the order that it ended in.
    pub fn run<T>(
        &self,
        part: &Part,
        growth: Growth,
        meter: &Meter,
        task: impl FnOnce(&mut Arena) -> Result<T, Stop>,
    ) -> Result<(T, Plan), Stop> {
        with_stack(self.order.len(), || {
            let mut space = Space::new(&part.game.circuit, self.order.clone(), growth, meter)?;
            if self.is_tailored {
                space.trust_order();
            }
            if let Some(cycle) = &self.cycle {
                space.follow(cycle)?;
            }
            let mut arena = Arena::new(&part.game, &part.aims, space)?;
            (arena.events, arena.starts_forward) = (self.events.as_deref(), self.starts_forward);
            let value = task(&mut arena)?;
            Ok((value, Plan { order: arena.space.order().to_vec(), ..self.clone() }))
        })
    }
}

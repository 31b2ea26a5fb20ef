//! Runs a computation on a part under several variable orders.
//!
//! First each order gets a short trial without reordering. Then two of them race with sifting. The winner is the one
//! that needs the least *work*, and the other goes on until it has done more, so timing decides nothing.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::arena::Arena;
use crate::bdd::{Growth, Space, with_stack};
use crate::budget::{Meter, Stop};
use crate::circuit::Var;
use crate::order::{Heuristic, order};
use crate::part::Part;

/// A computation that works in any order.
pub(crate) trait Task<T>: Fn(&mut Arena) -> Result<T, Stop> + Sync {}

impl<T, F: Fn(&mut Arena) -> Result<T, Stop> + Sync> Task<T> for F {}

/// The nodes at which sifting starts.
const FIRST_SIFT: usize = 4_000;

/// The nodes that a part may have without a sign that its order is bad.
fn modest_size(part: &Part) -> usize {
    FIRST_SIFT + 8 * part.size()
}

/// Runs a task in one order.
fn run<T>(part: &Part, order: Vec<Var>, growth: Growth, meter: &Meter, task: impl Task<T>) -> Result<T, Stop> {
    with_stack(order.len(), || {
        task(&mut Arena::new(&part.game, Space::new(&part.game.circuit, order, growth, meter)?)?)
    })
}

/// Runs a task from an order that has served before.
pub(crate) fn resume<T>(
    part: &Part,
    order: &[Var],
    nodes: usize,
    meter: &Meter,
    task: impl Task<T>,
) -> Result<T, Stop> {
    run(part, order.to_vec(), Growth::Sift(modest_size(part).max(8 * nodes)), meter, task)
}

fn distinct_orders(part: &Part) -> impl Iterator<Item = Vec<Var>> {
    let mut seen = Vec::new();
    Heuristic::ALL.into_iter().map(|heuristic| order(part, heuristic)).filter(move |order| {
        let new = !seen.contains(order);
        seen.push(order.clone());
        new
    })
}

/// Tries each order for as long as the diagrams stay small.
pub(crate) fn trials<T>(part: &Part, meter: &Meter, task: &impl Task<T>) -> Result<Option<T>, Stop> {
    let nodes = modest_size(part);
    for order in distinct_orders(part) {
        let trial = || match run(part, order, Growth::GiveUp(nodes), meter, task) {
            // No other order would do better.
            Err(stop @ (Stop::Iterations | Stop::Variables { .. })) => Ok(Err(stop)),
            result => result.map(Ok),
        };
        if let Some(result) = meter.attempt(400 * nodes as u64, trial)? {
            return result.map(Some);
        }
    }
    Ok(None)
}

/// Races the first orders, with sifting.
pub(crate) fn race<T: Send>(part: &Part, meter: &Meter, task: &impl Task<T>) -> Result<T, Stop> {
    let orders: Vec<_> = distinct_orders(part).take(2).collect();
    let best = AtomicU64::new(u64::MAX);
    let runners = orders.len();
    let results: Vec<_> = std::thread::scope(|scope| {
        let start = |order| {
            let (meter, best) = (meter.fork(runners).until(&best), &best);
            scope.spawn(move || {
                let result = run(part, order, Growth::Sift(modest_size(part)), &meter, task);
                if result.is_ok() {
                    best.fetch_min(meter.work(), Ordering::Relaxed);
                }
                (meter.work(), result)
            })
        };
        let threads: Vec<_> = orders.into_iter().map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    // A runner that the clock stopped might still have won.
    let rank = |(work, result): &(u64, Result<T, Stop>)| match result {
        Ok(_) | Err(Stop::Time) => *work,
        Err(_) => u64::MAX,
    };
    let (work, result) = results.into_iter().min_by_key(rank).expect("a part has at least one order");
    let value = result?;
    meter.spend((work - meter.work()) as usize)?;
    Ok(value)
}

/// The trials, and then the race if need be.
pub(crate) fn search<T: Send>(part: &Part, meter: &Meter, task: impl Task<T>) -> Result<T, Stop> {
    trials(part, meter, &task)?.map_or_else(|| race(part, meter, &task), Ok)
}

//! Runs a computation on a part under several variable orders.
//!
//! First each order gets a short trial without reordering. Then two of them race with sifting. The winner is the one
//! that needs the least *work*, and the other goes on until it has done more, so timing decides nothing.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::arena::Arena;
use crate::bdd::{Growth, Space, with_stack};
use crate::budget::{Meter, Stop};
use crate::circuit::Var;
use crate::order::{Heuristic, inherited_order, order};
use crate::part::Part;

/// A computation that works in any order.
pub(crate) trait Task<T>: Fn(&mut Arena) -> Result<T, Stop> + Sync {}

impl<T, F: Fn(&mut Arena) -> Result<T, Stop> + Sync> Task<T> for F {}

/// The nodes at which sifting starts.
const FIRST_SIFT: usize = 4_000;

/// Enough for a timer to count to several thousand, which reordering would not speed up.
const LEAST_TRIAL_WORK: u64 = 8_000_000;

/// The nodes that a part may have without a sign that its order is bad.
fn modest_size(part: &Part) -> usize {
    FIRST_SIFT + 8 * part.size()
}

/// Runs a task in one order.
fn run<T>(part: &Part, order: Vec<Var>, growth: Growth, meter: &Meter, task: impl Task<T>) -> Result<T, Stop> {
    with_stack(order.len(), || {
        task(&mut Arena::new(&part.game, &part.aims, Space::new(&part.game.circuit, order, growth, meter)?)?)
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
    let structural = Heuristic::ALL.into_iter().map(|heuristic| order(part, heuristic));
    inherited_order(part).into_iter().chain(structural).filter(move |order| {
        let new = !seen.contains(order);
        seen.push(order.clone());
        new
    })
}

/// How the trials ended.
pub(crate) enum Trials<T> {
    Done(T),
    /// No order was quick. The most promising come first.
    Open(Vec<Vec<Var>>),
}

/// Tries each order for as long as the diagrams stay small.
pub(crate) fn trials<T>(part: &Part, meter: &Meter, task: &impl Task<T>) -> Result<Trials<T>, Stop> {
    let nodes = modest_size(part);
    let end = meter.work() + (400 * nodes as u64).max(LEAST_TRIAL_WORK);
    let mut tried = Vec::new();
    for order in distinct_orders(part) {
        let trial = || match run(part, order.clone(), Growth::GiveUp(nodes), meter, task) {
            // No other order would do better.
            Err(stop @ (Stop::Iterations | Stop::Variables { .. })) => Ok(Err(stop)),
            result => result.map(Ok),
        };
        let has_time = meter.work() < end;
        if has_time && let Some(result) = meter.attempt(end - meter.work(), trial)? {
            return result.map(Trials::Done);
        }
        let stayed_small = has_time && meter.work() >= end;
        tried.insert(if stayed_small { 0 } else { tried.len() }, order);
    }
    Ok(Trials::Open(tried))
}

impl<T: Send> Trials<T> {
    /// The result of the trials, or else that of a race.
    pub fn finish(self, part: &Part, meter: &Meter, task: &impl Task<T>) -> Result<T, Stop> {
        match self {
            Trials::Done(value) => Ok(value),
            Trials::Open(orders) => race(part, &orders[..orders.len().min(2)], meter, task),
        }
    }
}

fn race<T: Send>(part: &Part, orders: &[Vec<Var>], meter: &Meter, task: &impl Task<T>) -> Result<T, Stop> {
    let best = AtomicU64::new(u64::MAX);
    let results: Vec<_> = std::thread::scope(|scope| {
        let start = |order| {
            let (meter, best) = (meter.fork(orders.len()).until(&best), &best);
            scope.spawn(move || {
                let result = run(part, order, Growth::Sift(modest_size(part)), &meter, task);
                if result.is_ok() {
                    best.fetch_min(meter.work(), Ordering::Relaxed);
                }
                (meter.work(), result)
            })
        };
        let threads: Vec<_> = orders.iter().cloned().map(start).collect();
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
    trials(part, meter, &task)?.finish(part, meter, &task)
}

//! Runs a computation on a part under several plans.
//!
//! First each plan gets a short trial without reordering. Then two of them race with sifting. The winner is the one
//! that needs the least *work*, and the other goes on until it has done more, so timing decides nothing.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::arena::Arena;
use crate::bdd::Growth;
use crate::budget::{Meter, Stop};
use crate::order::{Heuristic, inherited_order};
use crate::part::Part;
use crate::plan::Plan;

/// A computation that works in any order.
pub(crate) trait Task<T>: Fn(&mut Arena) -> Result<T, Stop> + Sync {}

impl<T, F: Fn(&mut Arena) -> Result<T, Stop> + Sync> Task<T> for F {}

/// The nodes at which sifting starts.
const FIRST_SIFT: usize = 4_000;

/// Enough for a timer to count to several thousand, which reordering would not speed up.
const LEAST_TRIAL_WORK: u64 = 8_000_000;

/// How many times more nodes a tailored order may have until it is sifted, and an order by events during its trial. Sets
/// of moves are large even in the best order by events, since they hold a copy of the states for each event.
const TAILORED_SIFT: usize = 32;
const TRIAL_BY_EVENTS: usize = 8;

/// A plant of so few latches is quick in any order.
const SMALL_PLANT: usize = 16;

/// The nodes that a part may have without a sign that its order is bad.
fn modest_size(part: &Part) -> usize {
    FIRST_SIFT + 8 * part.size()
}

/// Runs a task under a plan that has served before.
pub(crate) fn resume<T>(part: &Part, plan: &Plan, nodes: usize, meter: &Meter, task: impl Task<T>) -> Result<T, Stop> {
    let nodes = (4 * modest_size(part)).max(8 * nodes).max(first_sift(part, plan));
    let trusting = |arena: &mut Arena| {
        arena.space.trust_order();
        task(arena)
    };
    Ok(plan.run(part, Growth::Sift(nodes), meter, trusting)?.0)
}

/// The nodes at which a plan is first sifted.
fn first_sift(part: &Part, plan: &Plan) -> usize {
    modest_size(part) * if plan.is_tailored { TAILORED_SIFT } else { 1 }
}

/// The states in which the sets of a task must be right.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    All,
    Reachable,
}

/// Where a plan comes from.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Inherited,
    Wiring(Heuristic),
    Events,
    /// The plan of `Events`, with the reachable states first.
    Forward,
    Phases,
}

/// The sources in the order in which they are tried. Those that look into the plant cost more, and come last, except
/// that a search for a `reachable` objective gains from events on all but the smallest plants.
fn sources(part: &Part, scope: Scope) -> Vec<Source> {
    let wiring = [Heuristic::Nested, Heuristic::Interleaved, Heuristic::Layered, Heuristic::Stacked];
    let mut sources = vec![Source::Inherited];
    sources.extend(wiring.map(Source::Wiring));
    let is_eager = part.game.reachable.is_some() && part.game.circuit.latches().count() > SMALL_PLANT;
    if is_eager {
        // A region that is not cut down to the reachable states tends to give the smaller controller.
        sources.splice(0..0, [Source::Events, Source::Forward]);
    } else {
        sources.extend([Source::Forward, Source::Events]);
    }
    sources.push(Source::Phases);
    sources.retain(|source| scope == Scope::Reachable || !matches!(source, Source::Forward | Source::Phases));
    sources
}

/// How the trials ended.
pub(crate) enum Trials<T> {
    Done(T, Plan),
    /// No plan was quick. These two are to race.
    Open(Vec<Plan>),
}

/// Tries each plan for as long as the diagrams stay small.
pub(crate) fn trials<T>(part: &Part, scope: Scope, meter: &Meter, task: &impl Task<T>) -> Result<Trials<T>, Stop> {
    let nodes = modest_size(part);
    let end = meter.work() + (400 * nodes as u64).max(LEAST_TRIAL_WORK);
    // The plans that suit any game, and those that suit only some, each with the most promising first.
    let (mut general, mut special) = (Vec::<Plan>::new(), Vec::<Plan>::new());
    let (mut special_runners, mut by_events) = (1, None::<Option<Plan>>);
    for source in sources(part, scope) {
        meter.look()?;
        let plan = match source {
            Source::Inherited => inherited_order(part).map(Plan::plain),
            Source::Wiring(heuristic) => Some(Plan::by_wiring(part, heuristic)),
            Source::Forward | Source::Events => {
                let plan = match &by_events {
                    Some(found) => found,
                    None => by_events.insert(Plan::by_events(part, meter)?),
                };
                if source == Source::Forward { plan.as_ref().and_then(Plan::forward) } else { plan.clone() }
            }
            Source::Phases => Plan::by_phases(part, meter)?,
        };
        let is_plain = matches!(source, Source::Inherited | Source::Wiring(_));
        let is_new = |plan: &Plan| !is_plain || general.iter().all(|other| other.order != plan.order);
        let Some(plan) = plan.filter(is_new) else { continue };
        let is_by_events = matches!(source, Source::Forward | Source::Events);
        let growth = Growth::GiveUp(if is_by_events { TRIAL_BY_EVENTS * nodes } else { nodes });
        let trial = || match plan.run(part, growth, meter, task) {
            // No other plan would do better.
            Err(stop @ (Stop::Iterations | Stop::Variables { .. })) => Ok(Err(stop)),
            result => result.map(Ok),
        };
        let has_time = meter.work() < end;
        // The plan that comes next must have its turn.
        let work = end.saturating_sub(meter.work()) / if is_by_events { 2 } else { 1 };
        if has_time && let Some(result) = meter.attempt(work, trial)? {
            return result.map(|(value, plan)| Trials::Done(value, plan));
        }
        let stayed_small = has_time && meter.work() >= end;
        match source {
            Source::Events | Source::Phases => special.insert(0, plan),
            // Either direction may be hopeless where the other is easy, and nothing tells which.
            Source::Forward => {
                special.insert(0, plan);
                special_runners = 2;
            }
            Source::Wiring(Heuristic::Stacked) if !stayed_small => special.push(plan),
            _ => general.insert(if stayed_small { 0 } else { general.len() }, plan),
        }
    }
    Ok(Trials::Open(special.into_iter().take(special_runners).chain(general).take(2).collect()))
}

impl<T: Send> Trials<T> {
    /// The result of the trials, or else that of a race, with the plan that gave it.
    fn finish(self, part: &Part, meter: &Meter, task: &impl Task<T>) -> Result<(T, Plan), Stop> {
        match self {
            Trials::Done(value, plan) => Ok((value, plan)),
            Trials::Open(plans) => race(part, &plans, meter, task),
        }
    }
}

/// Runs some plans side by side, with sifting.
pub(crate) fn race<T: Send>(
    part: &Part,
    plans: &[Plan],
    meter: &Meter,
    task: &impl Task<T>,
) -> Result<(T, Plan), Stop> {
    let best = AtomicU64::new(u64::MAX);
    let results: Vec<_> = std::thread::scope(|scope| {
        let start = |index: usize| {
            let (meter, best) = (meter.fork(plans.len()).until(&best), &best);
            scope.spawn(move || {
                let result = plans[index].run(part, Growth::Sift(first_sift(part, &plans[index])), &meter, task);
                if result.is_ok() {
                    best.fetch_min(meter.work(), Ordering::Relaxed);
                }
                (meter.work(), result)
            })
        };
        let threads: Vec<_> = (0..plans.len()).map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    // A runner that the clock stopped might still have won.
    let rank = |(work, result): &(u64, Result<(T, Plan), Stop>)| match result {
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
    Ok(trials(part, Scope::All, meter, &task)?.finish(part, meter, &task)?.0)
}

/// The same, for a task whose result only concerns runs from the initial states.
pub(crate) fn search_runs<T: Send>(part: &Part, meter: &Meter, task: impl Task<T>) -> Result<T, Stop> {
    Ok(trials(part, Scope::Reachable, meter, &task)?.finish(part, meter, &task)?.0)
}

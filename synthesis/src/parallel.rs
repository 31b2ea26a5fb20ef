//! Runs independent tasks side by side, with results that do not depend on the number of cores.

use rayon::prelude::*;

use crate::budget::Stop;

/// The most tasks that share the memory. It is fixed, because a task's share decides when it collects and sifts.
const LANES: usize = 4;

/// Maps in parallel, but spares a lone item the thread pool.
pub(crate) fn each<T: Send, U: Send>(items: Vec<T>, map: impl Fn(T) -> U + Sync + Send) -> Vec<U> {
    if items.len() > 1 { items.into_par_iter().map(map).collect() } else { items.into_iter().map(map).collect() }
}

/// Maps a few items at a time, and tells `task` how many share the memory. One that runs out of its share is run again
/// alone.
pub(crate) fn each_within_memory<T: Sync, U: Send>(
    items: &[T],
    task: impl Fn(&T, usize) -> Result<U, Stop> + Sync,
) -> Vec<Result<U, Stop>> {
    let lanes: Vec<&[T]> = items.chunks(items.len().div_ceil(LANES).max(1)).collect();
    let shares = lanes.len();
    let results = each(lanes, |lane| lane.iter().map(|item| task(item, shares)).collect::<Vec<_>>());
    let retry = |(result, item)| match result {
        Err(Stop::Memory) if shares > 1 => task(item, 1),
        result => result,
    };
    results.into_iter().flatten().zip(items).map(retry).collect()
}

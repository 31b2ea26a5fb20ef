//! The reachable states, by images under a partitioned transition relation with early quantification.

use crate::arena::Arena;
use crate::bdd::{Growth, Set, Space, with_stack};
use crate::budget::{Meter, Stop};
use crate::circuit::{Circuit, Var};
use crate::diagram::Graph;

/// The relations of neighbouring latches are conjoined up to this many nodes.
const CLUSTER_NODES: usize = 500;

/// A search that pays takes many steps with modest sets, so one set may have these nodes and a small share of the work.
const SMALL_SET: u64 = 20_000;
const WORK_PER_NODE: u64 = 256;

/// The states that a play can enter while its moves lie in all of `moves` and its states in `within`, or `None` if
/// that takes more than `work`.
pub(crate) fn reachable_states(arena: &mut Arena, moves: &[Set], within: &Set, work: u64) -> Result<Option<Set>, Stop> {
    let (circuit, space) = (&arena.game.circuit, &mut arena.space);
    let (moves, within) = (moves.iter().map(|set| space.save(set)).collect::<Vec<_>>(), space.save(within));
    let reached = space.aside(|space| {
        let explore = || explore(circuit, space.order(), &moves, &within, work, space.meter);
        space.meter.attempt(work, || with_stack(2 * circuit.vars().len(), explore))
    })?;
    reached.map(|graph| space.load(&graph)).transpose()
}

fn explore(
    plant: &Circuit,
    order: &[Var],
    moves: &[Graph],
    within: &Graph,
    work: u64,
    meter: &Meter,
) -> Result<Graph, Stop> {
    // Each latch gets a primed twin just below it, and a gate for `x' ↔ f`.
    let mut circuit = plant.clone();
    let (mut doubled, mut steps) = (Vec::new(), Vec::new());
    let mut unprimed: Vec<Var> = plant.vars().collect();
    for &var in order {
        doubled.push(var);
        if let Some(latch) = plant.as_latch(var) {
            let primed = circuit.input();
            doubled.push(primed);
            unprimed.push(var);
            steps.push(circuit.iff(primed.lit(), latch.next));
        }
    }
    let nodes = work.min(SMALL_SET + work / WORK_PER_NODE).min(1 << 22) as usize;
    let mut space = Space::new(&circuit, doubled, Growth::GiveUp(nodes), meter)?;
    let mut relations = moves.iter().map(|graph| space.load(graph)).collect::<Result<Vec<_>, _>>()?;
    for step in steps {
        relations.push(space.conjunction(&[step])?);
    }
    let schedule = schedule(&mut space, relations, plant.vars().len())?;

    let (within, initial) = (space.load(within)?, space.initial());
    let mut reached = space.and(&initial, &within)?;
    let mut frontier = reached.clone();
    while !frontier.is_empty() {
        for (cluster, dead) in &schedule {
            frontier = space.exists_and(dead, &frontier, cluster)?;
        }
        frontier = space.load_renamed(&space.save(&frontier), |var| unprimed[var.index()])?;
        frontier = space.and(&frontier, &within)?;
        frontier = space.minus(&frontier, &reached)?;
        reached = space.or(&reached, &frontier)?;
    }
    Ok(space.save(&reached))
}

/// Clusters the relations, each with the unprimed variables that no later cluster reads.
fn schedule(space: &mut Space, relations: Vec<Set>, unprimed: usize) -> Result<Vec<(Set, Vec<Var>)>, Stop> {
    let mut clusters = vec![(space.constant(true), Vec::new())];
    let mut last_reader = vec![0; unprimed];
    for relation in relations {
        let last = clusters.len() - 1;
        let small = clusters[last].0.size().max(relation.size()) <= CLUSTER_NODES;
        match small.then(|| space.and(&clusters[last].0, &relation)).transpose()? {
            Some(joined) if joined.size() <= CLUSTER_NODES => clusters[last].0 = joined,
            _ => clusters.push((relation.clone(), Vec::new())),
        }
        for var in space.save(&relation).order.iter().filter(|var| var.index() < unprimed) {
            last_reader[var.index()] = clusters.len() - 1;
        }
    }
    for (var, cluster) in last_reader.into_iter().enumerate() {
        clusters[cluster].1.push(Var::new(var));
    }
    Ok(clusters)
}

//! Turns the relations of a won part into small decisions: don't-cares first, then a variable order of their own.

use rustc_hash::FxHashMap;

use crate::arena::Arena;
use crate::bdd::{Growth, Set, Space};
use crate::budget::Stop;
use crate::circuit::Var;
use crate::diagram::{Decision, Graph};
use crate::forward::reachable_states;

/// The most work that looking for the reachable states may take. A small relation has little to gain, and gets less.
const REACHABLE_WORK: u64 = 100_000;
/// The work that any other optional step may take, beside an amount for each node.
const OPTIONAL_WORK: u64 = 100_000;
/// Larger diagrams keep their order, unless the game was hard: sifting would take longer than solving did.
const SIFTED_NODES: usize = 3_000;
/// Sifting is repeated while it gains a few percent, at most this often.
const SIFTING_ROUNDS: usize = 6;

/// The decisions of a part, and the states in which they are exact. `effort` is the work that solving took: a
/// hard game may spend a fraction of it again.
pub(crate) fn extract(
    arena: &mut Arena,
    region: &Set,
    relations: &[Set],
    effort: u64,
) -> Result<(Vec<Decision>, Set), Stop> {
    let mut moves = relations.to_vec();
    moves.push(arena.safe.clone());
    let nodes: usize = moves.iter().map(Set::size).sum();
    let worthwhile = arena.game.circuit.latches().next().is_some() && 16 * (nodes as u64) < REACHABLE_WORK;
    let work = REACHABLE_WORK.min(REACHABLE_WORK / 16 + 64 * nodes as u64);
    let reachable = if worthwhile { reachable_states(arena, &moves, region, work)? } else { None };
    let states = reachable.unwrap_or_else(|| region.clone());

    let mut decisions = Vec::new();
    for (index, (turn, relation)) in arena.turns.iter().zip(relations).enumerate() {
        if turn.controller.is_empty() {
            continue;
        }
        let space = &mut arena.space;
        let mut best = relation.clone();
        // Each care set is implied by the true context of the turn. They are tried alone, and then together.
        let cares: Vec<&Set> = [&states, &turn.offered].into_iter().chain(&relations[..index]).collect();
        let together = |space: &mut Space| {
            let care = cares[1..].iter().try_fold(states.clone(), |all, care| space.and(&all, care))?;
            space.restrict(relation, &care)
        };
        let work = OPTIONAL_WORK + 2 * relation.size() as u64;
        if let Some(restricted) = space.meter.attempt(work, || together(space))? {
            best = restricted;
        }
        for care in [region, &turn.offered] {
            best = space.meter.attempt(work, || space.restrict(&best, care))?.unwrap_or(best);
        }
        let decision = Decision::new(turn.stage, &space.save(&best), turn.controller);
        if !decision.chosen.is_empty() {
            decisions.push(arena.space.beside(|| reorder(arena, decision, effort))?);
        }
    }
    Ok((decisions, states))
}

/// Looks for an order with few nodes. One with the chosen bits in priority order may have twice as many, because it
/// is evaluated in one pass.
pub(crate) fn reorder(arena: &Arena, decision: Decision, effort: u64) -> Result<Decision, Stop> {
    let relation = decision.relation();
    let nodes = relation.nodes.len();
    if nodes == relation.order.len() && decision.diagram.in_priority_order() {
        return Ok(decision);
    }
    let meter = arena.space.meter;
    let siftable = SIFTED_NODES.max(effort as usize / 1024);
    let in_order = |order: Vec<Var>, ranked: &[Var]| {
        let mut space = Space::new(&arena.game.circuit, order, Growth::GiveUp(20_000 + 16 * nodes), meter)?;
        let Some(set) = meter.attempt(OPTIONAL_WORK + 16 * nodes as u64, || space.load(&relation))? else {
            return Ok(None);
        };
        for _ in 0..if set.size() <= siftable { SIFTING_ROUNDS } else { 0 } {
            let (before, after) = space.sift(ranked, OPTIONAL_WORK / 2 + effort / 16)?;
            if 32 * after >= 31 * before {
                break;
            }
        }
        Ok(Some(Decision::new(decision.stage, &space.save(&set), &decision.chosen)))
    };
    let mut candidates = Vec::new();
    if !decision.diagram.in_priority_order() {
        candidates.extend(in_order(by_priority(&relation, &decision), &decision.chosen)?);
    }
    if nodes <= siftable && candidates.iter().all(|sorted| sorted.diagram.nodes.len() > 2 * nodes) {
        let ranked = if decision.diagram.in_priority_order() { &decision.chosen[..] } else { &[] };
        candidates.extend(in_order(relation.order.clone(), ranked)?);
    }
    let cost =
        |decision: &Decision| decision.diagram.nodes.len() * if decision.diagram.in_priority_order() { 1 } else { 2 };
    Ok(candidates.into_iter().fold(decision, |best, other| if cost(&other) < cost(&best) { other } else { best }))
}

/// An order in which the chosen bits go down, each with the observed bits that were just above it.
fn by_priority(relation: &Graph, decision: &Decision) -> Vec<Var> {
    let priorities: FxHashMap<Var, usize> = decision.chosen.iter().copied().zip(0..).collect();
    let mut blocks: Vec<&[Var]> = relation.order.split_inclusive(|var| priorities.contains_key(var)).collect();
    // What lies below all chosen bits follows the lowest of them.
    let lowest = relation.order.iter().rev().find_map(|var| priorities.get(var));
    blocks.sort_by_key(|block| priorities.get(&block[block.len() - 1]).or(lowest));
    blocks.concat()
}

//! Finds out whether a recurrence is met only because the runs are not fair.

use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::Lit;
use crate::fixpoint::Fixpoints;
use crate::solution::Solution;
use crate::structure::Readers;

/// Why a won recurrence promises less than it seems to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unfairness {
    /// The rank of a fairness condition that is to blame alone, if there is one.
    pub condition: Option<usize>,
    /// The controller can come to a choice after which no run of its own is fair and the target may starve, although
    /// after another choice some run would be fair. If false, no run at all is fair, whatever is chosen.
    pub is_chosen: bool,
}

impl Solution {
    /// Whether the controller wins by keeping a fairness condition false, or nothing can make them all recur.
    pub fn unfairness(&self, budget: &Budget) -> Result<Option<Unfairness>, Stop> {
        let Some((part, region)) = self.parts.first() else { return Ok(None) };
        let Some(recurrence) = part.aims.recurrence.as_ref().filter(|it| !it.fair.is_empty()) else { return Ok(None) };
        let controlled = Readers::new(&part.game.circuit).influence(part.game.controllables().map(|var| var.lit()));
        let is_influenced = recurrence.fair.iter().chain(&part.game.assumptions).any(|&lit| controlled[lit]);
        region.resume(part, &Meter::new(budget), |arena: &mut Arena| {
            let (feasible, fair) = (arena.following(&[])?, arena.fair()?);
            let never = |arena: &mut Arena, fair: &[Set]| {
                let hopeful = fair_states(arena, &feasible, fair)?;
                Ok(arena.space.and(&arena.initial.clone(), &hopeful)?.is_empty())
            };
            if never(arena, &fair)? {
                return Ok(Some(Unfairness { condition: culprit(arena, &fair, never)?, is_chosen: false }));
            }
            if !is_influenced {
                return Ok(None);
            }
            let (_, relations) = region.strategy(arena)?;
            let chosen = arena.deterministic(&relations)?;
            let starving = starving_states(arena, &chosen, recurrence.target)?;
            let spoils = |arena: &mut Arena, fair: &[Set]| spoils(arena, &chosen, &starving, fair);
            if !spoils(arena, &fair)? {
                return Ok(None);
            }
            Ok(Some(Unfairness { condition: culprit(arena, &fair, spoils)?, is_chosen: true }))
        })
    }
}

/// The first condition that is at fault by itself.
fn culprit(
    arena: &mut Arena,
    fair: &[Set],
    is_at_fault: impl Fn(&mut Arena, &[Set]) -> Result<bool, Stop>,
) -> Result<Option<usize>, Stop> {
    for rank in 0..fair.len() {
        if is_at_fault(arena, &fair[rank..=rank])? {
            return Ok(Some(rank));
        }
    }
    Ok(None)
}

/// Whether the `chosen` moves can come to one that ends all fair runs, where another choice would not have.
fn spoils(arena: &mut Arena, chosen: &Set, starving: &Set, fair: &[Set]) -> Result<bool, Stop> {
    let feasible = arena.following(&[])?;
    let (kept, possible) = (fair_states(arena, chosen, fair)?, fair_states(arena, &feasible, fair)?);
    let after_inputs = arena.picks_from(0).split_off(arena.turns[0].environment.len());
    let space = &mut arena.space;
    let spoilt = space.minus(starving, &kept)?;
    let (spoiling, keeping) = (space.preimage(&spoilt)?, space.preimage(&possible)?);
    let avoidable = space.exists_and(&after_inputs, &feasible, &keeping)?;
    let spoiling = space.and(&spoiling, &avoidable)?;
    let before = leading_to(arena, chosen, &spoiling)?;
    Ok(!arena.space.and(&arena.initial.clone(), &before)?.is_empty())
}

/// The states from which some of `moves` lead to one of them that is `wanted`.
fn leading_to(arena: &mut Arena, moves: &Set, wanted: &Set) -> Result<Set, Stop> {
    let (none, all) = (arena.space.constant(false), arena.space.constant(true));
    Fixpoints::new(arena, None).attract(none, &all, &|arena, closer| arena.may_progress(moves, wanted, closer))
}

/// The states from which some endless run of `moves` has each of `fair` infinitely often (Emerson and Lei).
fn fair_states(arena: &mut Arena, moves: &Set, fair: &[Set]) -> Result<Set, Stop> {
    let mut states = arena.space.constant(true);
    for iteration in 1.. {
        arena.space.meter.iterate(iteration, states.size())?;
        let before = states.clone();
        for fair in fair {
            let staying = arena.space.preimage(&states)?;
            let staying = arena.space.and(moves, &staying)?;
            let able = leading_to(arena, &staying, fair)?;
            states = arena.space.and(&states, &able)?;
        }
        if arena.space.is_subset(&before, &states)? {
            break;
        }
    }
    Ok(states)
}

/// The states from which some endless run of `moves` has the target only finitely often.
fn starving_states(arena: &mut Arena, moves: &Set, target: Lit) -> Result<Set, Stop> {
    let (missed, all) = (arena.space.conjunction(&[!target])?, arena.space.constant(true));
    let missing = arena.space.and(moves, &missed)?;
    let for_ever = fair_states(arena, &missing, &[all])?;
    let arriving = arena.space.preimage(&for_ever)?;
    leading_to(arena, moves, &arriving)
}

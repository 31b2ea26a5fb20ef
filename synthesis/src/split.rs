//! Splits a game into parts that can be solved apart.
//!
//! Goals that share no controllable are independent, even if they share the environment's inputs: the invariant is the
//! intersection of theirs, and a choice is allowed if each part allows its share. Assumptions fall into groups with no
//! input in common. A group that no controllable influences is copied to each part that reads its inputs. Any other
//! group binds all that reads its inputs into one part. A group that can run into a dead end concerns every part,
//! because the play ends there for all.

use crate::arena::Arena;
use crate::budget::{Meter, Stop};
use crate::circuit::Lit;
use crate::fixpoint::Fixpoints;
use crate::game::{Game, Stage};
use crate::part::{Cutter, Duties, Part};
use crate::portfolio::search;
use crate::structure::{Components, Readers};

/// The work that showing a group free of dead ends may take, beside an amount for each of its gates.
const DEAD_END_WORK: u64 = 200_000;

pub(crate) fn split(game: &Game, meter: &Meter) -> Result<Vec<Part>, Stop> {
    meter.look()?;
    let cutter = Cutter::new(game);
    let duties = cutter.duties();
    Ok(independent_parts(&cutter, &duties, meter)?.unwrap_or_else(|| vec![cutter.cut(&duties)]))
}

/// `None` if the game is better solved whole.
fn independent_parts(cutter: &Cutter, all: &Duties, meter: &Meter) -> Result<Option<Vec<Part>>, Stop> {
    let (game, circuit) = (cutter.game, &cutter.game.circuit);
    let readers = Readers::new(circuit);
    let inputs = || circuit.vars().filter(|&var| circuit.as_latch(var).is_none()).map(|var| var.lit());
    let driven = readers.influence(inputs());
    let controlled = readers.influence(game.controllables().map(|var| var.lit()));

    let groups = Components::new(circuit, &all.assumptions, |lit| driven[lit]);
    let group_lits = |group: usize| groups.members[group].iter().map(|&index| all.assumptions[index]);
    let binds: Vec<bool> =
        (0..groups.members.len()).map(|group| group_lits(group).any(|lit| controlled[lit])).collect();
    let binding = inputs().filter(|&input| controlled[input] || groups.of(input).is_some_and(|group| binds[group]));
    let bound = readers.influence(binding);

    let mut roots = Vec::new();
    roots.extend(all.goals.iter().map(|&lit| (lit, Kind::Goal)));
    roots.extend(all.reachable.map(|lit| (lit, Kind::Reachable)));
    roots.extend(all.attractive.map(|lit| (lit, Kind::Attractive)));
    roots
        .extend((0..binds.len()).filter(|&group| binds[group]).flat_map(group_lits).map(|lit| (lit, Kind::Assumption)));
    let (played, verified): (Vec<_>, Vec<_>) = roots.into_iter().partition(|&(lit, _)| bound[lit]);
    let mut duties = gather(game, &played, |lit| bound[lit]);
    // Nothing forces plain properties together, but those that share logic would each rebuild it.
    duties.extend(gather(game, &verified, |lit| driven[lit] && circuit.sources(lit).next().is_some()));
    if duties.len() <= 1 && (binds.iter().all(|&binds| binds) || duties.is_empty()) {
        return Ok(None);
    }

    let mut everywhere = Vec::new();
    for (group, &binds) in binds.iter().enumerate() {
        meter.look()?;
        let part = cutter.cut(&Duties { assumptions: group_lits(group).collect(), ..Duties::default() });
        let work = DEAD_END_WORK + 64 * part.size() as u64;
        let meter = meter.fork(1);
        if meter.attempt(work, || dead_end(part, &meter))? != Some(None) {
            if binds && duties.len() > 1 {
                return Ok(None);
            }
            everywhere.extend((!binds).then_some(group));
        }
    }

    // Parts copy the logic that no controllable influences. Too many copies cost more than splitting saves.
    let mut allowance = 16 * circuit.slots() + (1 << 20);
    let mut parts = Vec::new();
    for mut duties in duties {
        meter.look()?;
        let mut part = cutter.cut(&duties);
        let mut needed: Vec<usize> = part.origin.iter().filter_map(|var| groups.of(var.lit())).collect();
        needed.extend(&everywhere);
        needed.retain(|&group| !binds[group]);
        needed.sort_unstable();
        needed.dedup();
        if !needed.is_empty() {
            duties.assumptions.extend(needed.into_iter().flat_map(group_lits));
            part = cutter.cut(&duties);
        }
        let Some(rest) = allowance.checked_sub(part.size()) else { return Ok(None) };
        allowance = rest;
        parts.push(part);
    }
    Ok(Some(parts))
}

#[derive(Clone, Copy)]
enum Kind {
    Assumption,
    Goal,
    Reachable,
    Attractive,
}

/// Groups the roots whose cones share a marked wire.
fn gather(game: &Game, roots: &[(Lit, Kind)], marked: impl Fn(Lit) -> bool) -> Vec<Duties> {
    let lits: Vec<Lit> = roots.iter().map(|&(lit, _)| lit).collect();
    let duties_of = |members: &Vec<usize>| {
        let mut duties = Duties::default();
        for &(lit, kind) in members.iter().map(|&index| &roots[index]) {
            match kind {
                Kind::Assumption => duties.assumptions.push(lit),
                Kind::Goal => duties.goals.push(lit),
                Kind::Reachable => duties.reachable = Some(lit),
                Kind::Attractive => duties.attractive = Some(lit),
            }
        }
        duties
    };
    Components::new(&game.circuit, &lits, marked).members.iter().map(duties_of).collect()
}

/// The first instant at which feasible moves can lead a part into a dead end.
pub(crate) fn dead_end(mut part: Part, meter: &Meter) -> Result<Option<u64>, Stop> {
    let circuit = &part.game.circuit;
    let environment = circuit.vars().filter(|&var| circuit.as_latch(var).is_none()).collect();
    part.game.stages = vec![Stage { environment, controller: Vec::new() }];
    search(&part, meter, |arena: &mut Arena| {
        let alive = arena.alive.clone();
        let mut fixpoints = Fixpoints::new(arena, None);
        if fixpoints.controllable_invariant(alive.clone())?.is_some() {
            return Ok(None);
        }
        // Leaps, events and sweeps of phases all take many instants in one iteration.
        if fixpoints.skipped > 0 || fixpoints.arena.events.is_some() || fixpoints.arena.space.cycle().is_some() {
            (fixpoints.is_stepwise, fixpoints.iterations) = (true, 0);
            fixpoints.controllable_invariant(alive)?;
        }
        Ok(Some(fixpoints.iterations))
    })
}

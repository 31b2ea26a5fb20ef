//! Solving a game part by part, and what a won game offers.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::accelerate::GUESSED_NODES;
use crate::aims::Aims;
use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::{Budget, Meter, Stop};
use crate::defeat::Defeat;
use crate::diagram::{Controller, Decision, Graph};
use crate::fixpoint::Fixpoints;
use crate::game::Game;
use crate::invariant::Invariant;
use crate::parallel::{each, each_within_memory};
use crate::part::Part;
use crate::plan::Plan;
use crate::portfolio::{Scope, Trials};
use crate::{check, extract, portfolio, simplify, split};

/// Who wins a game.
pub enum Outcome {
    /// The controller.
    Won(Solution),
    /// The environment.
    Lost(Defeat),
}

/// A won game.
pub struct Solution {
    pub(crate) game: Game,
    aims: Aims,
    /// The controller, once it has been asked for.
    extracted: OnceLock<(Controller, Invariant)>,
    pub(crate) parts: Vec<(Part, Region)>,
}

/// How large a won game was, after its cone of influence was taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes {
    /// Independent sub-games.
    pub parts: usize,
    /// Latches.
    pub latches: usize,
    /// Inputs of the environment.
    pub inputs: usize,
    /// Inputs of the controller.
    pub controllables: usize,
    /// Fixpoint iterations of the sub-game that took the most.
    pub iterations: u64,
    /// Nodes of the invariants of all sub-games.
    pub invariant_nodes: usize,
    /// The work of all sub-games, in the unit of [`Budget::work`].
    pub work: u64,
}

/// The result of solving one part.
pub(crate) struct Region {
    pub invariant: Graph,
    /// For each turn, its stage and its allowed choices.
    pub allowed: Vec<(usize, Graph)>,
    pub plan: Plan,
    /// Whether the part outgrew its trials, so that its memory counts.
    is_large: bool,
    iterations: u64,
    /// Whether a fixpoint has leapt in this order, which then needs no sifting while its sets are as small as a leap's.
    has_leapt: bool,
    work: u64,
}

/// Decides who wins a game. Nothing is extracted or explained until the outcome is asked for it.
pub fn solve(game: &Game, budget: &Budget) -> Result<Outcome, Stop> {
    solve_with(game, &Aims::default(), budget)
}

/// As [`solve`], for a controller with further aims. Those link all its choices, so the game is solved whole.
pub fn solve_with(game: &Game, aims: &Aims, budget: &Budget) -> Result<Outcome, Stop> {
    let (aims, parts) = match aims.matter_to(game) {
        true => (aims.clone(), vec![Part::whole(game, aims)]),
        false => (Aims::default(), split::split(&simplify::simplify(game), &Meter::new(budget))?),
    };
    Ok(match solve_parts(&parts, budget)? {
        Some(regions) => Outcome::Won(Solution {
            game: game.clone(),
            aims,
            extracted: OnceLock::new(),
            parts: parts.into_iter().zip(regions).collect(),
        }),
        None => Outcome::Lost(Defeat::new(game.clone(), &aims)),
    })
}

fn region(arena: &mut Arena) -> Result<Option<Region>, Stop> {
    let mut fixpoints = Fixpoints::new(arena, None);
    let Some(invariant) = fixpoints.fair_region()? else { return Ok(None) };
    let (iterations, has_leapt) = (fixpoints.iterations, fixpoints.skipped > 0);
    let mut allowed = Vec::new();
    if arena.game.controllables().next().is_some() {
        let moves = arena.moves_into(&invariant)?;
        let choices = arena.choices(&moves)?;
        allowed.extend(arena.turns.iter().zip(&choices).map(|(turn, choice)| (turn.stage, arena.space.save(choice))));
        // With both, the region alone does not show that one controller meets them.
        if arena.aims.recurrence.is_some() && arena.game.reachable.is_some() {
            arena.make_progress(&invariant, &choices)?;
        }
    }
    Ok(Some(Region {
        invariant: arena.space.save(&invariant),
        allowed,
        plan: Plan::plain(Vec::new()),
        is_large: false,
        iterations,
        has_leapt,
        work: arena.space.meter.work(),
    }))
}

/// `None` if a part is lost, even if another one ran out of budget.
fn solve_parts(parts: &[Part], budget: &Budget) -> Result<Option<Vec<Region>>, Stop> {
    let cutoff = AtomicU64::new(u64::MAX);
    let is_lost = || cutoff.load(Ordering::Relaxed) == 0;
    let task = |arena: &mut Arena| {
        let region = region(arena)?;
        if region.is_none() {
            cutoff.store(0, Ordering::Relaxed);
        }
        Ok(region)
    };
    // Every part has its trials before any long race starts, in case an easy one is lost.
    let tried = each(parts.iter().collect(), |part| {
        let meter = Meter::new(budget).until(&cutoff);
        (part, portfolio::trials(part, Scope::Reachable, &meter, &task), meter)
    });
    let (mut regions, mut open) = (Vec::new(), Vec::new());
    for (index, (part, trial, meter)) in tried.into_iter().enumerate() {
        regions.push(trial.map(|trial| match trial {
            Trials::Done(region, plan) => region.map(|region| Region { plan, ..region }),
            Trials::Open(plans) => {
                open.push((index, part, plans, meter.work()));
                None
            }
        }));
    }
    let raced = each_within_memory(&open, |(_, part, plans, work), shares| {
        let meter = Meter::new(budget).until(&cutoff).fork(shares);
        meter.spend(*work as usize)?;
        let (region, plan) = portfolio::race(part, plans, &meter, &task)?;
        Ok(region.map(|region| Region { plan, is_large: true, ..region }))
    });
    open.iter().zip(raced).for_each(|(&(index, ..), region)| regions[index] = region);
    if is_lost() { Ok(None) } else { regions.into_iter().collect() }
}

impl Region {
    pub fn resume<T>(&self, part: &Part, meter: &Meter, task: impl portfolio::Task<T>) -> Result<T, Stop> {
        let nodes = self.allowed.iter().map(|(_, graph)| graph.nodes.len()).sum::<usize>() + self.invariant.nodes.len();
        let nodes = if self.has_leapt { nodes.max(GUESSED_NODES / 8) } else { nodes };
        portfolio::resume(part, &self.plan, nodes, meter, task)
    }

    /// The invariant, and the allowed choices of each turn.
    fn load(&self, arena: &mut Arena) -> Result<(Set, Vec<Set>), Stop> {
        let invariant = arena.space.load(&self.invariant)?;
        Ok((invariant, self.allowed.iter().map(|(_, graph)| arena.space.load(graph)).collect::<Result<_, _>>()?))
    }

    /// The invariant, and the relation that the controller follows at each turn.
    pub fn strategy(&self, arena: &mut Arena) -> Result<(Set, Vec<Set>), Stop> {
        let (invariant, allowed) = self.load(arena)?;
        if allowed.is_empty() {
            return Ok((invariant, allowed));
        }
        let relations = arena.make_progress(&invariant, &allowed)?;
        Ok((invariant, relations))
    }

    /// Small decisions, and the invariant with which they are proved correct.
    fn decisions(&self, part: &Part, meter: &Meter) -> Result<(Vec<Decision>, Graph), Stop> {
        let (decisions, invariant) = if self.allowed.is_empty() {
            (Vec::new(), self.invariant.clone())
        } else {
            self.resume(part, meter, |arena: &mut Arena| {
                let (invariant, relations) = self.strategy(arena)?;
                let (decisions, invariant) = extract::extract(arena, &invariant, &relations, self.work)?;
                Ok((decisions, arena.space.save(&invariant)))
            })?
        };
        self.resume(part, meter, |arena: &mut Arena| check::prove(arena, &invariant, &decisions))?;
        if !part.aims.costs.is_empty() && !self.allowed.is_empty() && !part.has_liveness() {
            self.resume(part, meter, |arena: &mut Arena| {
                let (region, allowed) = self.load(arena)?;
                check::prove_cheapest(arena, (&region, &allowed), &invariant, &decisions)
            })?;
        }
        Ok((decisions, invariant))
    }

    /// The moves of the deterministic controller, if the part has one.
    pub fn chosen_moves(&self, part: &Part, meter: &Meter) -> Result<Option<Graph>, Stop> {
        let moves = |arena: &mut Arena| {
            let (_, relations) = self.strategy(arena)?;
            let moves = arena.deterministic(&relations)?;
            Ok(arena.space.save(&moves))
        };
        (!self.allowed.is_empty()).then(|| self.resume(part, meter, moves)).transpose()
    }

    /// Decisions as they come out of the fixpoint: all allowed choices, or with `progress` those of the controller.
    pub fn plain_decisions(&self, part: &Part, progress: bool, meter: &Meter) -> Result<Vec<Decision>, Stop> {
        let narrowed;
        let is_narrowed = part.has_liveness() || !part.aims.costs.is_empty();
        let relations: Vec<&Graph> = if progress && is_narrowed && !self.allowed.is_empty() {
            narrowed = self.resume(part, meter, |arena: &mut Arena| {
                let (_, relations) = self.strategy(arena)?;
                Ok(relations.iter().map(|set| arena.space.save(set)).collect::<Vec<_>>())
            })?;
            narrowed.iter().collect()
        } else {
            self.allowed.iter().map(|(_, graph)| graph).collect()
        };
        let stages = self.allowed.iter().map(|&(stage, _)| stage);
        let decision = |(stage, graph)| Decision::new(stage, graph, &part.game.stages[stage].controller);
        Ok(stages.zip(relations).map(decision).filter(|decision| !decision.chosen.is_empty()).collect())
    }
}

impl Solution {
    /// Figures for a summary.
    pub fn sizes(&self) -> Sizes {
        let mut sizes = Sizes { parts: self.parts.len(), ..Sizes::default() };
        let mut counted = vec![false; self.game.circuit.vars().len()];
        for (part, region) in &self.parts {
            sizes.iterations = sizes.iterations.max(region.iterations);
            sizes.work += region.work;
            sizes.invariant_nodes += region.invariant.nodes.len();
            sizes.controllables += part.game.controllables().count();
            for &var in part.origin.iter().filter(|var| !std::mem::replace(&mut counted[var.index()], true)) {
                *if self.game.circuit.as_latch(var).is_some() { &mut sizes.latches } else { &mut sizes.inputs } += 1;
            }
        }
        sizes.inputs -= sizes.controllables;
        sizes
    }

    /// Whether the invariant is the set of all states.
    pub fn is_unrestricted(&self) -> bool {
        self.parts.iter().all(|(_, region)| region.invariant.is_true())
    }

    /// Extracts the deterministic controller, makes it small, and checks it.
    pub fn controller(&self, budget: &Budget) -> Result<Controller, Stop> {
        Ok(self.controller_and_invariant(budget)?.0)
    }

    /// As [`Solution::controller`], with the states that the controller stays in while the assumptions hold. In each
    /// of them it meets the goals.
    pub fn controller_and_invariant(&self, budget: &Budget) -> Result<(Controller, Invariant), Stop> {
        if let Some(extracted) = self.extracted.get() {
            return Ok(extracted.clone());
        }
        let proved = self.each_part(budget, |part, region, meter| region.decisions(part, meter));
        let (mut invariant, mut decisions) = (simplify::repeats(&self.aims.carried_by(&self.game)), Vec::new());
        for (proved, (part, _)) in proved.into_iter().zip(&self.parts) {
            let (local, states) = proved?;
            invariant.restrict(states, &part.origin);
            decisions.push(Ok(local));
        }
        let controller = self.gather(decisions)?;
        check::test(&self.game, &controller, &Meter::new(budget))?;
        Ok(self.extracted.get_or_init(|| (controller, invariant)).clone())
    }

    /// Gathers the decisions of all parts, on the variables of the whole game.
    pub(crate) fn assemble(
        &self,
        budget: &Budget,
        decide: impl Fn(&Part, &Region, &Meter) -> Result<Vec<Decision>, Stop> + Sync,
    ) -> Result<Controller, Stop> {
        self.gather(self.each_part(budget, decide))
    }

    /// Runs a task on every part: all the small ones in parallel, and then the large ones as memory allows.
    fn each_part<T: Send>(
        &self,
        budget: &Budget,
        task: impl Fn(&Part, &Region, &Meter) -> Result<T, Stop> + Sync,
    ) -> Vec<Result<T, Stop>> {
        let run = |(part, region): &(Part, Region), shares| task(part, region, &Meter::new(budget).fork(shares));
        let (large, small): (Vec<_>, Vec<_>) = self.parts.iter().partition(|(_, region)| region.is_large);
        let mut small = each(small, |part| run(part, 1)).into_iter();
        let mut large = each_within_memory(&large, |part, shares| run(part, shares)).into_iter();
        self.parts.iter().filter_map(|(_, region)| if region.is_large { large.next() } else { small.next() }).collect()
    }

    fn gather(&self, of_parts: Vec<Result<Vec<Decision>, Stop>>) -> Result<Controller, Stop> {
        let mut decisions = Vec::new();
        for (local, (part, _)) in of_parts.into_iter().zip(&self.parts) {
            decisions.extend(local?.into_iter().map(|decision| decision.renamed(&part.origin)));
        }
        let roles = self.game.roles();
        decisions.sort_by_key(|decision| roles[decision.chosen[0].index()]);
        Ok(Controller { decisions })
    }
}

//! From a winning region to one relation for each turn, whose first choice in priority order meets every objective.
//!
//! For safety the relation is that of the allowed choices. For liveness it is narrowed to the choices that make
//! progress, one layer of states at a time, and only in states from which the priority order would not get there.

use crate::accelerate::{Accelerator, overflows};
use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;
use crate::circuit::Lit;
use crate::fixpoint::Fixpoints;

/// A priority order that needs more instants than this is suspected of going the long way round a counter.
const LONG_WAY: u64 = 1 << 24;

/// A liveness objective.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Liveness {
    Reachable,
    Attractive,
    Recurrent,
}

/// An objective, and the room that the controller has to meet it.
struct Aim<'a> {
    kind: Liveness,
    objective: &'a Set,
    region: &'a Set,
    /// The allowed choices of each turn, and the moves that follow them all.
    allowed: &'a [Set],
    moves: Set,
}

impl Fixpoints<'_, '_> {
    /// As [`Arena::achieving`], where only the `counted` moves lead closer.
    fn achieving(
        &mut self,
        kind: Liveness,
        objective: &Set,
        (moves, counted): (&Set, &Set),
        achieved: Set,
        region: &Set,
    ) -> Result<Set, Stop> {
        if kind == Liveness::Recurrent {
            let picks = self.arena.picks_from(0);
            let ensures = |arena: &mut Arena, wanted: &Set| arena.space.forall_implies(&picks, moves, wanted);
            return self.grow_fairly(objective, achieved, region, ensures);
        }
        let is_plain_search = kind == Liveness::Reachable && counted.is_full();
        let transitions = if is_plain_search { self.arena.transitions_among(moves, region)? } else { Vec::new() };
        self.attract_by(&transitions, achieved, region, &|arena, closer| {
            let closer = arena.space.and(closer, counted)?;
            match kind {
                Liveness::Reachable => arena.may_progress(moves, objective, &closer),
                _ => arena.must_progress(moves, objective, &closer),
            }
        })
    }
}

impl Arena<'_> {
    /// The liveness objectives. The attractive one is last: it rules the states before its instant, from all of which
    /// the reachable one is then in reach too. Recurrence is first: it rules all but the turn of the reachable one.
    pub fn liveness(&self) -> impl Iterator<Item = (Liveness, Lit)> + use<> {
        let reachable = self.game.reachable.map(|lit| (Liveness::Reachable, lit));
        let recurrent = self.aims.recurrence.as_ref().map(|recurrence| (Liveness::Recurrent, recurrence.target));
        recurrent.into_iter().chain(reachable).chain(self.game.attractive.map(|lit| (Liveness::Attractive, lit)))
    }

    /// The moves in which each turn takes the first choice of its relation.
    pub fn deterministic(&mut self, relations: &[Set]) -> Result<Set, Stop> {
        let choices = self.first_choices(relations)?;
        self.following(&choices)
    }

    /// Adds to `achieved` the states of `region` from which `moves` meet an objective.
    pub fn achieving(
        &mut self,
        kind: Liveness,
        objective: &Set,
        moves: &Set,
        achieved: Set,
        region: &Set,
    ) -> Result<Set, Stop> {
        let all = self.space.constant(true);
        Fixpoints::new(self, None).achieving(kind, objective, (moves, &all), achieved, region)
    }

    /// Whether the first choices of `relations` meet every liveness objective from all of `region`.
    pub fn is_live(&mut self, region: &Set, relations: &[Set]) -> Result<bool, Stop> {
        for (kind, objective) in self.liveness() {
            let (objective, none) = (self.space.conjunction(&[objective])?, self.space.constant(false));
            let moves = self.deterministic(relations)?;
            let achieved = self.achieving(kind, &objective, &moves, none, region)?;
            if !self.space.is_subset(region, &achieved)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Narrows the `allowed` choices of a winning region until they meet the liveness objectives, and then to the
    /// cheapest.
    pub fn make_progress(&mut self, region: &Set, allowed: &[Set]) -> Result<Vec<Set>, Stop> {
        self.rank_by_costs(region, allowed)?;
        let mut relations = allowed.to_vec();
        for (kind, objective) in self.liveness() {
            let objective = self.space.conjunction(&[objective])?;
            self.narrow(kind, &objective, region, allowed, &mut relations)?;
        }
        // Where fairness is in the controller's hands, the way to the one may cost it the other. The search ends there.
        if self.aims.recurrence.is_some() && self.game.reachable.is_some() && !self.is_live(region, &relations)? {
            return Err(Stop::Iterations);
        }
        self.cheapest(&relations)
    }

    /// Narrows any choices so that they strive for the liveness objectives, wherever the environment could let them.
    pub fn strive(&mut self, mut relations: Vec<Set>) -> Result<Vec<Set>, Stop> {
        for (_, objective) in self.liveness() {
            let (objective, allowed) = (self.space.conjunction(&[objective])?, relations.clone());
            let (moves, none, all) = (self.following(&allowed)?, self.space.constant(false), self.space.constant(true));
            let hopeful = self.achieving(Liveness::Reachable, &objective, &moves, none, &all)?;
            self.narrow(Liveness::Reachable, &objective, &hopeful, &allowed, &mut relations)?;
        }
        Ok(relations)
    }

    /// Overrides `relations` until they meet one objective from all of `region`, as the `allowed` choices can.
    fn narrow(
        &mut self,
        kind: Liveness,
        objective: &Set,
        region: &Set,
        allowed: &[Set],
        relations: &mut [Set],
    ) -> Result<(), Stop> {
        let aim = Aim { kind, objective, region, allowed, moves: self.following(allowed)? };
        let (mut achieved, all) = (self.space.constant(false), self.space.constant(true));
        let longest = if self.aims.recurrence.is_some() { u64::MAX } else { LONG_WAY };
        if !self.narrow_by(&aim, &all, longest, &mut achieved, relations)? {
            // To count up from 5 does reach 0 in the end, but no one who could count down means that.
            let overflowing = overflows(self)?;
            for counted in [self.space.not(&overflowing), all] {
                self.narrow_by(&aim, &counted, u64::MAX, &mut achieved, relations)?;
            }
        }
        if self.space.is_subset(region, &achieved)? {
            Ok(())
        } else {
            Err(Stop::SelfCheck("a winning state cannot make progress"))
        }
    }

    /// Adds to `achieved` all that can be, when only the `counted` moves lead closer. Returns false, and stops short,
    /// if the relations as they are need more than `longest` instants from some state.
    fn narrow_by(
        &mut self,
        aim: &Aim,
        counted: &Set,
        longest: u64,
        achieved: &mut Set,
        relations: &mut [Set],
    ) -> Result<bool, Stop> {
        let Aim { kind, objective, region, .. } = *aim;
        let progress = |arena: &mut Arena, closer: &Set| {
            let closer = arena.space.and(closer, counted)?;
            arena.progress_by(objective, &closer)
        };
        let able = |arena: &mut Arena, closer: &Set| {
            let progress = progress(arena, closer)?;
            Ok(arena.progressing_choices(aim, &progress)?.0)
        };
        let mut accelerator = Accelerator::new(self, region, &able);
        (accelerator.patience, accelerator.has_long_steps) = (self.pace.layered_work, true);
        // Beside a recurrence, `reachable` waits for its turn, which a leap would not.
        let may_leap = kind != Liveness::Reachable || self.aims.recurrence.is_none();
        loop {
            let moves = self.deterministic(relations)?;
            let mut fixpoints = Fixpoints::new(self, None);
            let unaided = fixpoints.achieving(kind, objective, (&moves, counted), achieved.clone(), region)?;
            if fixpoints.skipped > longest {
                return Ok(false);
            }
            *achieved = unaided;
            let rest = self.space.minus(region, achieved)?;
            if rest.is_empty() {
                return Ok(true);
            }
            let leap = if may_leap { accelerator.observe(self, achieved)? } else { None };
            let layers = match leap {
                Some(leap) => leap.layers,
                None => vec![(rest, self.space.preimage(achieved)?)],
            };
            for (states, closer) in layers {
                let progress = progress(self, &closer)?;
                let (layer, better) = self.layer(aim, &states, &progress)?;
                if layer.is_empty() {
                    return Ok(true);
                }
                for (relation, better) in relations.iter_mut().zip(&better) {
                    *relation = self.space.select(&layer, better, relation)?;
                }
                *achieved = self.space.or(achieved, &layer)?;
            }
        }
    }

    /// The states of `rest` that are overridden next, and their choices.
    fn layer(&mut self, aim: &Aim, rest: &Set, progress: &Set) -> Result<(Set, Vec<Set>), Stop> {
        let (able, mut better) = self.progressing_choices(aim, progress)?;
        let (mut layer, safe) = (self.space.and(rest, &able)?, &aim.allowed[aim.allowed.len() - 1]);
        match (aim.kind, &self.aims.recurrence) {
            (Liveness::Recurrent, _) if layer.is_empty() => {
                if let Some((waiting, wanted)) = Fixpoints::new(self, None).patient_layer(safe, progress, rest)? {
                    (layer, better) = (waiting, self.forcing_choices(safe, &wanted)?.1);
                }
            }
            (Liveness::Reachable, Some(recurrence)) => {
                let exploring = self.space.conjunction(&[recurrence.exploring])?;
                layer = Some(self.space.and(&layer, &exploring)?).filter(|own| !own.is_empty()).unwrap_or(layer);
            }
            _ => {}
        }
        Ok((layer, better))
    }

    /// The states in which allowed choices make progress as the objective asks, and those choices.
    fn progressing_choices(&mut self, aim: &Aim, progress: &Set) -> Result<(Set, Vec<Set>), Stop> {
        match aim.kind {
            Liveness::Reachable => self.hopeful_choices(aim.allowed, &aim.moves, progress),
            Liveness::Attractive | Liveness::Recurrent => {
                self.forcing_choices(&aim.allowed[aim.allowed.len() - 1], progress)
            }
        }
    }

    /// The states in which the controller can force progress, and the choices that do.
    fn forcing_choices(&mut self, moves: &Set, progress: &Set) -> Result<(Set, Vec<Set>), Stop> {
        let wanted = self.space.and(moves, progress)?;
        Ok((self.force(moves, progress)?, self.choices(&wanted)?))
    }

    /// The states in which some move makes progress, and the choices that keep it possible whenever it still is.
    fn hopeful_choices(&mut self, allowed: &[Set], moves: &Set, progress: &Set) -> Result<(Set, Vec<Set>), Stop> {
        let mut hopeful = self.space.and(moves, progress)?;
        let mut choices = allowed.to_vec();
        for (turn, choice) in self.turns.iter().zip(&mut choices).rev() {
            let possible = self.space.exists(turn.controller, &hopeful)?;
            *choice = self.space.select(&possible, &hopeful, choice)?;
            hopeful = self.space.exists(turn.environment, &possible)?;
        }
        Ok((hopeful, choices))
    }
}

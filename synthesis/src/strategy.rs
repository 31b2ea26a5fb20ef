//! From a winning region to one relation for each turn, whose first choice in priority order meets every objective.
//!
//! For safety the relation is that of the allowed choices. For liveness it is narrowed to the choices that make
//! progress, one layer of states at a time, and only in states from which the priority order would not get there.

use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;
use crate::circuit::Lit;
use crate::fixpoint::Fixpoints;

/// A liveness objective.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Liveness {
    Reachable,
    Attractive,
    Recurrent,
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
        let (picks, mut fixpoints) = (self.picks_from(0), Fixpoints::new(self, None));
        match kind {
            Liveness::Reachable => {
                fixpoints.grow(achieved, region, |arena, closer| arena.may_advance(moves, objective, closer))
            }
            Liveness::Attractive => {
                fixpoints.grow(achieved, region, |arena, closer| arena.must_advance(moves, objective, closer))
            }
            Liveness::Recurrent => {
                let ensures = |arena: &mut Arena, wanted: &Set| arena.space.forall_implies(&picks, moves, wanted);
                fixpoints.grow_fairly(objective, achieved, region, ensures)
            }
        }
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
        let allowed_moves = self.following(allowed)?;
        let mut achieved = self.space.constant(false);
        loop {
            let moves = self.deterministic(relations)?;
            achieved = self.achieving(kind, objective, &moves, achieved, region)?;
            let rest = self.space.minus(region, &achieved)?;
            if rest.is_empty() {
                return Ok(());
            }
            let progress = self.progress(objective, &achieved)?;
            let safe = &allowed[allowed.len() - 1];
            let (able, mut better) = match kind {
                Liveness::Reachable => self.hopeful_choices(allowed, &allowed_moves, &progress)?,
                Liveness::Attractive | Liveness::Recurrent => self.forcing_choices(safe, &progress)?,
            };
            let mut layer = self.space.and(&rest, &able)?;
            match (kind, &self.aims.recurrence) {
                (Liveness::Recurrent, _) if layer.is_empty() => {
                    if let Some((waiting, wanted)) = Fixpoints::new(self, None).patient_layer(safe, &progress, &rest)? {
                        (layer, better) = (waiting, self.forcing_choices(safe, &wanted)?.1);
                    }
                }
                (Liveness::Reachable, Some(recurrence)) => {
                    let exploring = self.space.conjunction(&[recurrence.exploring])?;
                    layer = Some(self.space.and(&layer, &exploring)?).filter(|own| !own.is_empty()).unwrap_or(layer);
                }
                _ => {}
            }
            if layer.is_empty() {
                return Err(Stop::SelfCheck("a winning state cannot make progress"));
            }
            for (relation, better) in relations.iter_mut().zip(&better) {
                *relation = self.space.select(&layer, better, relation)?;
            }
            achieved = self.space.or(&achieved, &layer)?;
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

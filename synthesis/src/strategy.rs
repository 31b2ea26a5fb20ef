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
}

impl Arena<'_> {
    /// The liveness objectives. The attractive one is last: it rules the states before its instant, from all of which
    /// the reachable one is then in reach too.
    pub fn liveness(&self) -> impl Iterator<Item = (Liveness, Lit)> + use<> {
        let reachable = self.game.reachable.map(|lit| (Liveness::Reachable, lit));
        reachable.into_iter().chain(self.game.attractive.map(|lit| (Liveness::Attractive, lit)))
    }

    /// The moves in which each turn takes the first choice of its relation.
    pub fn deterministic(&mut self, relations: &[Set]) -> Result<Set, Stop> {
        let mut choices = relations.to_vec();
        for (turn, choice) in self.turns.iter().zip(&mut choices) {
            for (index, &var) in turn.controller.iter().enumerate() {
                let taken = self.space.cube([(var, true)]);
                let possible = self.space.exists_and(&turn.controller[index..], choice, &taken)?;
                let first = self.space.implies(&possible, &taken)?;
                *choice = self.space.and(choice, &first)?;
            }
        }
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
        Fixpoints::new(self, None).grow(achieved, region, |arena, closer| match kind {
            Liveness::Reachable => arena.may_advance(moves, objective, closer),
            Liveness::Attractive => arena.must_advance(moves, objective, closer),
        })
    }

    /// Narrows the `allowed` choices of a winning region until they meet the liveness objectives.
    pub fn make_progress(&mut self, region: &Set, allowed: &[Set]) -> Result<Vec<Set>, Stop> {
        let mut relations = allowed.to_vec();
        for (kind, objective) in self.liveness() {
            let objective = self.space.conjunction(&[objective])?;
            self.narrow(kind, &objective, region, allowed, &mut relations)?;
        }
        Ok(relations)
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
            let (able, better) = match kind {
                Liveness::Reachable => self.hopeful_choices(allowed, &allowed_moves, &progress)?,
                Liveness::Attractive => self.forcing_choices(&allowed[allowed.len() - 1], &progress)?,
            };
            let layer = self.space.and(&rest, &able)?;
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

//! Decides one model, by a search over its encodings.
//!
//! A win counts only in an encoding's pessimistic game, and a loss only in its optimistic one. An encoding that is lost
//! in the first and won in the second gives way to a finer one, and one that is too costly to a coarser one. The
//! encodings say which those are. Open attempts take turns with growing effort, so that none holds up the others.

use std::collections::VecDeque;

use bzrc_synthesis::{Budget, Defeat, Outcome, Solution, Stop, solve_with};

use super::windows::Lapses;
use crate::base::Catalog;
use crate::control::encode::{Effort, Encoding, Model, Precision, encode};

pub enum Decision {
    Won(Box<Solution>),
    /// Lost whatever is in doubt.
    Lost(Defeat),
    /// Lost only where doubts go against the controller, after this budget ran out on a finer encoding.
    Approximate(Defeat, Option<Stop>),
    Stopped(Stop),
}

#[derive(Clone)]
struct Attempt {
    precision: Precision,
    effort: Effort,
    /// It is tried before a more exact encoding, so a win that may forbid too much does not count.
    must_be_permissive: bool,
}

/// What came of an attempt.
enum Finding {
    Won(Box<Solution>),
    Lost(Defeat),
    /// The two games disagree. There is no defeat to show if that is only because of lapses.
    Doubtful(Option<Defeat>),
    Postponed,
}

struct Search<'a> {
    model: &'a Model,
    budget: &'a Budget,
    /// The work of [`Effort::Patient`]. Work is not time, so the controller does not depend on the machine's load.
    patience: u64,
    /// Each with the effort that all attempts before it have had.
    agenda: VecDeque<(Effort, Attempt)>,
    tried: Vec<Precision>,
    lapses: Lapses,
    /// The first budget that ran out.
    stopped: Option<Stop>,
}

pub fn decide(
    model: &Model,
    first: Precision,
    catalog: &Catalog,
    budget: &Budget,
    patience: u64,
) -> (Encoding, Decision) {
    let (agenda, tried, lapses, stopped) = Default::default();
    let mut search = Search { model, budget, patience, agenda, tried, lapses, stopped };
    search.propose(first, Effort::Glance);
    let mut best = None;
    while let Some((_, attempt)) = search.agenda.pop_front() {
        let (mut encoding, encoded) = encode(model, &attempt.precision, catalog, budget);
        let effort = search.effort_for(&encoding, &attempt);
        match encoded.and_then(|()| search.play(&mut encoding, &attempt, effort)) {
            Ok(Finding::Won(solution)) => return (encoding, Decision::Won(solution)),
            Ok(Finding::Lost(defeat)) => return (encoding, Decision::Lost(defeat)),
            Ok(Finding::Doubtful(Some(defeat))) => best = Some((encoding, Ok(defeat))),
            Ok(Finding::Doubtful(None)) => drop(best.get_or_insert((encoding, Err(Stop::Iterations)))),
            Ok(Finding::Postponed) => {}
            Err(stop @ (Stop::Time | Stop::SelfCheck(_))) => return (encoding, Decision::Stopped(stop)),
            Err(stop) => {
                search.fall_back(&encoding, attempt, effort, &stop);
                best = best.filter(|(_, found)| found.is_ok()).or(Some((encoding, Err(stop))));
            }
        }
    }
    let (encoding, found) = best.expect("the first attempt leaves a defeat or a stop, or else it is made again");
    (encoding, found.map_or_else(Decision::Stopped, |defeat| Decision::Approximate(defeat, search.stopped)))
}

impl Search<'_> {
    /// Plays the two games of an encoding, and puts on the agenda what their doubts call for.
    fn play(&mut self, encoding: &mut Encoding, attempt: &Attempt, effort: Option<Effort>) -> Result<Finding, Stop> {
        let model = self.model;
        if let Some(precision) = encoding.cheaper(model).filter(|cheaper| !self.tried.contains(cheaper)) {
            self.tried.push(precision.clone());
            self.schedule(Effort::Glance, attempt.clone());
            self.schedule(Effort::Glance, Attempt { precision, effort: Effort::Brief, must_be_permissive: true });
            return Ok(Finding::Postponed);
        }
        let budget = self.budget_of(encoding, effort);
        self.lapses.drop_impossible(encoding, &budget);
        encoding.forbid_cheating(&budget)?;
        if attempt.precision.confined {
            encoding.confine();
        }
        match solve_with(&encoding.game, &encoding.pursuit.aims, &budget)? {
            Outcome::Won(solution) if attempt.must_be_permissive && !encoding.is_permissive(model, &solution) => {
                Ok(Finding::Postponed)
            }
            Outcome::Won(solution) => self.confirm_win(encoding, solution, attempt, &budget),
            Outcome::Lost(_) if attempt.must_be_permissive => Ok(Finding::Postponed),
            Outcome::Lost(defeat) if encoding.is_exact() => Ok(Finding::Lost(defeat)),
            Outcome::Lost(defeat) => self.confirm_loss(encoding, defeat, &budget),
        }
    }

    /// The win is one of the pessimistic game if no allowed play lapses.
    fn confirm_win(
        &mut self,
        encoding: &mut Encoding,
        solution: Solution,
        attempt: &Attempt,
        budget: &Budget,
    ) -> Result<Finding, Stop> {
        let thorough = (attempt.effort > Effort::Glance).then(|| self.budget_of(encoding, Some(attempt.effort)));
        let (possible, is_settled) = Lapses::allowed(encoding, &solution, budget, thorough.as_ref());
        if !possible.is_empty() {
            if !is_settled {
                self.retry(attempt.clone(), attempt.effort, encoding.most_effort(self.model));
            }
            let [finer, cautious] = encoding.past_lapses(self.model, &possible);
            self.propose(cautious, Effort::Patient);
            self.propose(finer, Effort::Glance);
            return Ok(Finding::Doubtful(None));
        }
        // The priority order may take a step for each value of a counter to meet an objective that other choices meet
        // at once. Such a win has no controller that we could find.
        if self.model.has_liveness() && budget.iterations.is_some() {
            solution.controller(budget)?;
        }
        Ok(Finding::Won(Box::new(solution)))
    }

    fn confirm_loss(&mut self, encoding: &Encoding, defeat: Defeat, budget: &Budget) -> Result<Finding, Stop> {
        let Some((optimistic, aims)) = encoding.optimistic(self.model) else { return Ok(Finding::Doubtful(None)) };
        match solve_with(&optimistic, &aims, budget) {
            Ok(Outcome::Lost(_)) => return Ok(Finding::Lost(defeat)),
            Err(stop @ (Stop::Time | Stop::SelfCheck(_))) => return Err(stop),
            Ok(Outcome::Won(_)) | Err(_) => {}
        }
        encoding.past_guesses(self.model).into_iter().for_each(|finer| self.propose(finer, Effort::Glance));
        Ok(Finding::Doubtful(Some(defeat)))
    }

    /// After an attempt that was too costly.
    fn fall_back(&mut self, encoding: &Encoding, attempt: Attempt, effort: Option<Effort>, stop: &Stop) {
        if attempt.must_be_permissive {
            return;
        }
        let may_pass = *stop == Stop::Work || *stop == Stop::Iterations && effort == Some(Effort::Glance);
        let effort = effort.filter(|_| may_pass).unwrap_or(Effort::Utmost);
        if !self.retry(attempt, effort, encoding.most_effort(self.model)) {
            self.stopped.get_or_insert(stop.clone());
        }
        for fallback in encoding.fallbacks(self.model).into_iter().rev().filter(|fallback| fallback.after <= effort) {
            self.propose(fallback.precision, Effort::Glance);
        }
    }

    /// Schedules an attempt again with more than the effort that it `had`, unless that was the `most`.
    fn retry(&mut self, attempt: Attempt, had: Effort, most: Option<Effort>) -> bool {
        let more = [Effort::Brief, Effort::Patient, Effort::Utmost].into_iter().find(|&more| more > had);
        let more = more.filter(|&more| most.is_none_or(|most| more <= most));
        more.inspect(|&effort| self.schedule(effort, Attempt { effort, ..attempt })).is_some()
    }

    /// Schedules a new encoding, for when those that are open have had their turns with less than `turn`.
    fn propose(&mut self, precision: Precision, turn: Effort) {
        if !self.tried.contains(&precision) {
            self.tried.push(precision.clone());
            let attempt = Attempt { precision, effort: turn.min(Effort::Brief), must_be_permissive: false };
            let rank = self.agenda.partition_point(|(other, _)| *other < turn);
            self.agenda.insert(rank, (turn, attempt));
        }
    }

    /// Ahead of the others of its turn, unless it is the second look at an encoding.
    fn schedule(&mut self, turn: Effort, attempt: Attempt) {
        let rank = self.agenda.partition_point(|(other, _)| turn > Effort::Glance && *other <= turn);
        self.agenda.insert(rank, (turn, attempt));
    }

    /// With no other attempt waiting, there is no reason to stop before a fallback is due. `None` is no limit.
    fn effort_for(&self, encoding: &Encoding, attempt: &Attempt) -> Option<Effort> {
        let most = encoding.most_effort(self.model);
        if self.agenda.is_empty() {
            let due = encoding.fallbacks(self.model).into_iter().map(|fallback| fallback.after);
            due.filter(|&due| due >= attempt.effort).min().or(most)
        } else {
            Some(attempt.effort)
        }
    }

    fn budget_of(&self, encoding: &Encoding, effort: Option<Effort>) -> Budget {
        let Some(effort) = effort else { return self.budget.clone() };
        // Each step is large enough that the attempts before it add little.
        let work = match effort {
            Effort::Glance => self.patience / 64,
            Effort::Brief => self.patience / 8,
            Effort::Patient => self.patience,
            Effort::Utmost => self.patience.saturating_mul(10),
        };
        let iterations = encoding.most_iterations(self.model, effort).or(self.budget.iterations);
        Budget { iterations, ..bounded(self.budget, work) }
    }
}

pub fn bounded(budget: &Budget, work: u64) -> Budget {
    Budget { work: Some(budget.work.map_or(work, |outer| outer.min(work))), ..budget.clone() }
}

//! Questions about the runs of a won game: which literals can hold, and whether the assumptions can dry up.
//!
//! Random runs answer most questions with yes. The rest become games without a controller, whose assumptions hold the
//! players to their moves.

use std::ops::Range;

use crate::arena::Arena;
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::{Lit, Var};
use crate::diagram::Controller;
pub use crate::diagram::Play;
use crate::fixpoint::Fixpoints;
use crate::game::Game;
use crate::invariant::Invariant;
use crate::part::{Cutter, Duties, Part};
use crate::portfolio::search_runs;
use crate::simplify::{repeats, simplify};
use crate::simulate::Simulation;
use crate::solution::Solution;
use crate::split::dead_end;
use crate::structure::cone;

/// The length of the first simulated runs. It doubles whenever they find nothing new.
const SHORTEST_RUN: usize = 3;
const LONGEST_RUN: usize = 48;

/// The work of a shortcut, beside as much as solving took.
const QUICK_WORK: u64 = 10_000;

impl Solution {
    /// Says for each literal whether it can hold at some instant up to which the assumptions have held.
    pub fn can_reach(&self, lits: &[Lit], play: Play, budget: &Budget) -> Result<Vec<bool>, Stop> {
        Ok(self.rule_out(lits, play, budget)?.0)
    }

    /// As [`Solution::can_reach`], with states that such a play never leaves, and in which only those literals can hold.
    pub fn rule_out(&self, lits: &[Lit], play: Play, budget: &Budget) -> Result<(Vec<bool>, Invariant), Stop> {
        let (mut found, mut proof) = (vec![false; lits.len()], Invariant::default());
        if lits.iter().any(|&lit| lit != Lit::FALSE) {
            let meter = Meter::new(budget);
            self.simulate(&self.rules(play, budget)?, play, lits, &mut found, &meter)?;
            let open: Vec<usize> =
                (0..lits.len()).filter(|&index| !found[index] && lits[index] != Lit::FALSE).collect();
            if !open.is_empty() {
                let targets: Vec<Lit> = open.iter().map(|&index| lits[index]).collect();
                let ruled = Ruled::new(self, play, &targets, &meter)?;
                let answers = ruled.can_reach(&mut proof, &meter)?;
                proof.intersect(ruled.repeats);
                open.into_iter().zip(answers).for_each(|(index, answer)| found[index] = answer);
            }
        }
        Ok((found, proof))
    }

    /// The first instant, counted from 0, at which a run can find that no move satisfies the assumptions.
    pub fn dead_end(&self, play: Play, budget: &Budget) -> Result<Option<u64>, Stop> {
        if self.game.assumptions.iter().all(|&lit| lit == Lit::TRUE) {
            return Ok(None);
        }
        let meter = Meter::new(budget);
        let under = |play| {
            let ruled = Ruled::new(self, play, &[], &meter)?;
            dead_end(ruled.cut(&Cutter::new(&ruled.game), &[]), &meter)
        };
        // Free play needs no controller, and seldom finds one.
        let is_open =
            play == Play::Free || meter.attempt(QUICK_WORK + self.sizes().work, || under(Play::Free))? != Some(None);
        if is_open { under(play) } else { Ok(None) }
    }

    fn rules(&self, play: Play, budget: &Budget) -> Result<Controller, Stop> {
        if play == Play::Free {
            return Ok(Controller::default());
        }
        self.assemble(budget, |part, region, meter| region.plain_decisions(part, play == Play::Chosen, meter))
    }

    fn simulate(
        &self,
        rules: &Controller,
        play: Play,
        lits: &[Lit],
        found: &mut [bool],
        meter: &Meter,
    ) -> Result<(), Stop> {
        let mut simulation = Simulation::new(&self.game, rules, play);
        let mut open: Vec<usize> = (0..lits.len()).filter(|&index| lits[index] != Lit::FALSE).collect();
        let mut length = SHORTEST_RUN;
        while length <= LONGEST_RUN {
            let before = open.len();
            for _ in 0..length {
                let inside = simulation.step(meter)?;
                open.iter().for_each(|&index| found[index] = simulation.values.lanes(lits[index]) & inside != 0);
                open.retain(|&index| !found[index]);
                if open.is_empty() {
                    return Ok(());
                }
            }
            length *= if open.len() == before { 2 } else { 1 };
            simulation.restart(&open.iter().map(|&index| lits[index]).collect::<Vec<_>>());
        }
        Ok(())
    }
}

/// A game in which the environment also plays for the controller. Its goals are that the targets never hold.
struct Ruled {
    /// The assumptions are the original ones, followed by the rules.
    game: Game,
    original_assumptions: usize,
    /// The rules that concern each variable. A part has an answer to every feasible move, so its rules only matter
    /// to questions that its controllables can influence.
    rules: Vec<Range<usize>>,
    /// The place of each variable in the order in which its part was solved.
    ranks: Vec<Option<usize>>,
    repeats: Invariant,
}

impl Ruled {
    fn new(solution: &Solution, play: Play, targets: &[Lit], meter: &Meter) -> Result<Ruled, Stop> {
        let original = &solution.game;
        let (mut circuit, mut assumptions) = (original.circuit.clone(), original.assumptions.clone());
        let relevant = cone(&circuit, targets.iter().chain(&assumptions).copied());
        let mut rules = vec![0..0; circuit.vars().len()];
        let (mut ranks, mut next_rank) = (vec![None; rules.len()], 0..);
        let parts = if play == Play::Free { &[] } else { &solution.parts[..] };
        for (part, region) in parts {
            let global = |var: Var| part.origin[var.index()];
            let mut subjects: Vec<Var> = part.game.controllables().map(global).collect();
            if subjects.is_empty() {
                subjects.extend(region.invariant.order.iter().map(|&var| global(var)));
            }
            if !subjects.iter().any(|var| relevant[var.lit()]) {
                continue;
            }
            for &var in &region.plan.order {
                ranks[global(var).index()] = ranks[global(var).index()].or(next_rank.next());
            }
            let start = assumptions.len();
            let moves = if play == Play::Chosen { region.chosen_moves(part, meter)? } else { None };
            let allowed = region.allowed.iter().map(|(_, choices)| choices).filter(|_| moves.is_none());
            // The invariant changes no answer, but often gives it in one iteration.
            for rule in allowed.chain(&moves).chain([&region.invariant]) {
                meter.spend(rule.nodes.len())?;
                assumptions.push(rule.to_circuit(&mut circuit, |var| global(var).lit()));
            }
            subjects.iter().for_each(|var| rules[var.index()] = start..assumptions.len());
        }
        for var in original.controllables().filter(|_| play == Play::Chosen) {
            if rules[var.index()].is_empty() {
                rules[var.index()] = assumptions.len()..assumptions.len() + 1;
                assumptions.push(var.lit());
            }
        }
        let goals = targets.iter().map(|&lit| !lit).collect();
        let game = Game { circuit, assumptions, goals, words: original.words.clone(), ..Game::default() };
        Ok(Ruled {
            game: simplify(&game).into_owned(),
            original_assumptions: original.assumptions.len(),
            rules,
            ranks,
            repeats: repeats(&game),
        })
    }

    /// The part with some of the goals, and the rules that bear on them.
    fn cut(&self, cutter: &Cutter, goals: &[Lit]) -> Part {
        let mut assumptions = self.game.assumptions[..self.original_assumptions].to_vec();
        let duties = |assumptions: &[Lit]| Duties {
            assumptions: cutter.conjuncts(assumptions),
            goals: cutter.conjuncts(goals),
            ..Duties::default()
        };
        let unruled = cutter.cut(&duties(&assumptions));
        let mut rules: Vec<_> = unruled.origin.iter().map(|var| self.rules[var.index()].clone()).collect();
        rules.sort_unstable_by_key(|rules| (rules.start, rules.end));
        rules.dedup();
        assumptions.extend(rules.into_iter().flat_map(|rules| &self.game.assumptions[rules]));
        if assumptions.len() == self.original_assumptions {
            return unruled;
        }
        let part = cutter.cut(&duties(&assumptions));
        Part { ranks: part.origin.iter().map(|var| self.ranks[var.index()]).collect(), ..part }
    }

    /// Rules the targets out together, and halves each group that holds a reachable one.
    fn can_reach(&self, proof: &mut Invariant, meter: &Meter) -> Result<Vec<bool>, Stop> {
        let cutter = Cutter::new(&self.game);
        let mut answers = vec![false; self.game.goals.len()];
        let mut groups = vec![(0, answers.len())];
        while let Some((start, mut end)) = groups.pop() {
            if end - start == 2 {
                end -= 1;
                groups.push((end, end + 1));
            }
            let part = self.cut(&cutter, &self.game.goals[start..end]);
            meter.spend(8 * part.size())?;
            let safe =
                |arena: &mut Arena| Ok(Fixpoints::new(arena, None).winning_region()?.map(|set| arena.space.save(&set)));
            match (search_runs(&part, meter, safe)?, end - start) {
                (Some(states), _) => proof.restrict(states, &part.origin),
                (None, 1) => answers[start] = true,
                (None, count) => groups.extend([(start + count / 2, end), (start, start + count / 2)]),
            }
        }
        Ok(answers)
    }
}

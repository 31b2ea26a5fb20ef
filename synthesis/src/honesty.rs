//! The rule against cheating: the controller must not win by making its assumption false, now or later.
//!
//! A choice is *honest* if the assumption `A` holds whatever free values follow in the instant, and the next state is
//! *viable*: in `V = νV. ∃moves. A ∧ V'`. Where there is an honest choice, the controller must make one. So with
//! `assume streak <= 2` it may not fill for a third instant, although no input is ruled out until the fourth.
//!
//! The rule is `(∃c. honest) → honest`. As one more assumption it takes no move from the environment, and the solver
//! already holds the controller to feasible moves. It comes in three grades, each of which implies the next:
//!
//! | grade | free values that follow a choice | at later instants |
//! | --- | --- | --- |
//! | firm | any | any, too |
//! | hopeful | any | some |
//! | feasible | some | (no concern) |
//!
//! If the game only approximates the program, each grade has a `sure` set of choices, which are honest whatever is in
//! doubt, and a `possible` one. The real set lies between them.

use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::{Lit, Var};
use crate::diagram::Graph;
use crate::game::Game;
use crate::part::{Cutter, Duties, Part};
use crate::portfolio::search;
use crate::simplify::simplify;

/// How many instants ahead the assumptions that are `apart` are searched for a dead end that nobody can avoid.
const DOOM_HORIZON: usize = 300;

/// The assumptions of a game, by what they mean to the controller.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Assumed {
    /// What it must keep true.
    pub own: Vec<Lit>,
    /// What others guarantee of the free values. Nobody can break these.
    pub promised: Vec<Lit>,
    /// Assumptions that share no input with the others, and that no choice influences.
    pub apart: Vec<Lit>,
    /// The inputs that answer an earlier choice, of this instant or of another.
    pub answers: Vec<Var>,
    /// The inputs that stand for values which the real program computes.
    pub guesses: Vec<Var>,
    /// After a move in which one of these holds, the state no longer follows the real program.
    pub lapses: Vec<Lit>,
}

/// The rule, as two conditions on a move. They are the same if nothing is in doubt.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Honesty {
    /// The choices may be honest, or there may be no honest ones. The real rule allows nothing more.
    pub possible: Lit,
    /// The choices are honest, or there are no honest ones. The real rule allows at least this.
    pub sure: Lit,
}

/// Adds the gates of the rule to the game's circuit. The game's own assumptions and objectives play no part.
pub fn honesty(game: &mut Game, assumed: &Assumed, budget: &Budget) -> Result<Honesty, Stop> {
    // The conditions travel into the part as the next values of latches, since conjunctions would be taken apart.
    let mut question = Game { circuit: game.circuit.clone(), stages: game.stages.clone(), ..Game::default() };
    question.words = game.words.clone();
    let circuit = &mut question.circuit;
    let [own, promised, apart] =
        [&assumed.own, &assumed.promised, &assumed.apart].map(|lits| circuit.all(lits.clone()));
    let carriers = [own, promised, apart, circuit.any(assumed.lapses.clone())].map(|condition| {
        let carrier = circuit.latch(None);
        circuit.set_next(carrier, condition);
        carrier
    });
    // A guess may hide what a choice does, so the choices belong to the part even where nothing there reads them.
    question.goals = carriers.into_iter().chain(game.controllables()).map(Var::lit).collect();
    let question = simplify(&question);
    let mut part = Cutter::new(&question).cut(&Duties { goals: question.goals.clone(), ..Duties::default() });
    let local = |part: &Part, vars: &[Var]| -> Vec<Var> {
        let vars: rustc_hash::FxHashSet<Var> = vars.iter().copied().collect();
        part.game.circuit.vars().filter(|var| vars.contains(&part.origin[var.index()])).collect()
    };
    let next = |carrier: Lit| part.game.circuit.sources(carrier).next().expect("a carrier is a latch");
    let conditions: Vec<Lit> = part.game.goals[..carriers.len()].iter().map(|&carrier| next(carrier)).collect();
    let (answers, guesses) = (local(&part, &assumed.answers), local(&part, &assumed.guesses));
    // As assumptions they guide the order of the variables, and the arena works out what is feasible.
    part.game.assumptions = conditions[..2].to_vec();
    let rules = search(&part, &Meter::new(budget), |arena: &mut Arena| {
        let sets = conditions.iter().map(|&lit| arena.space.conjunction(&[lit])).collect::<Result<Vec<_>, _>>()?;
        let [own, promised, apart, lapse] = [0, 1, 2, 3].map(|rank| sets[rank].clone());
        Judge { arena, own, promised, lapse, answers: &answers, guesses: &guesses }.rules(&apart)
    })?;
    let [possible, sure] = rules.map(|graphs| {
        let rule = |graph: &Graph| graph.to_circuit(&mut game.circuit, |var| part.origin[var.index()].lit());
        let rules: Vec<Lit> = graphs.iter().map(rule).collect();
        game.circuit.all(rules)
    });
    Ok(Honesty { possible, sure })
}

#[derive(Clone, Copy, PartialEq)]
enum Grade {
    Firm,
    Hopeful,
    Feasible,
}

/// Which way doubts are settled.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Sure,
    Possible,
}

struct Judge<'a, 'b> {
    arena: &'a mut Arena<'b>,
    own: Set,
    promised: Set,
    lapse: Set,
    answers: &'a [Var],
    guesses: &'a [Var],
}

impl Judge<'_, '_> {
    /// The conjuncts of [`Honesty::possible`] and of [`Honesty::sure`].
    fn rules(&mut self, apart: &Set) -> Result<[Vec<Graph>; 2], Stop> {
        let is_exact = self.guesses.is_empty() && self.lapse.is_empty();
        let lasting = self.lasting(apart)?;
        let mut rules = [Vec::new(), Vec::new()];
        for grade in [Grade::Firm, Grade::Hopeful, Grade::Feasible] {
            if grade == Grade::Firm && self.answers.is_empty() || grade == Grade::Feasible && self.guesses.is_empty() {
                continue;
            }
            let sure = self.honest_choices(grade, Side::Sure, &lasting)?;
            let possible = if is_exact { sure.clone() } else { self.honest_choices(grade, Side::Possible, &lasting)? };
            for (rank, (sure, possible)) in sure.iter().zip(&possible).enumerate() {
                let (turn, space) = (&self.arena.turns[rank], &mut self.arena.space);
                for (rules, (trigger, demand)) in rules.iter_mut().zip([(sure, possible), (possible, sure)]) {
                    let is_due = space.exists(turn.controller, trigger)?;
                    let rule = space.implies(&is_due, demand)?;
                    if !turn.controller.is_empty() && !space.is_subset(&turn.feasible, &rule)? {
                        let rule = space.restrict(&rule, &turn.feasible)?;
                        rules.push(space.save(&rule));
                    }
                }
            }
        }
        Ok(rules)
    }

    /// The moves after which the assumptions that are apart can still hold, as far as the horizon.
    fn lasting(&mut self, apart: &Set) -> Result<Set, Stop> {
        let (picks, space) = (self.arena.picks_from(0), &mut self.arena.space);
        let mut viable = space.constant(true);
        for _ in 0..DOOM_HORIZON {
            let onward = space.preimage(&viable)?;
            let onward = space.or(&onward, &self.lapse)?;
            let smaller = space.exists_and(&picks, apart, &onward)?;
            if space.is_subset(&viable, &smaller)? {
                break;
            }
            viable = smaller;
        }
        let onward = space.preimage(&viable)?;
        space.or(&onward, &self.lapse)
    }

    /// For each turn, the partial moves whose last choice is honest.
    fn honest_choices(&mut self, grade: Grade, side: Side, lasting: &Set) -> Result<Vec<Set>, Stop> {
        let mut moves = self.own.clone();
        if grade != Grade::Feasible {
            let viable = self.viable(grade == Grade::Firm, side)?;
            moves = self.moves_into(&viable, side)?;
            moves = self.arena.space.and(&moves, lasting)?;
        }
        Ok(self.force(moves, grade != Grade::Feasible, side)?.0)
    }

    /// `νV. ∃moves. A ∧ V'`, for all answers if `against_answers`.
    fn viable(&mut self, against_answers: bool, side: Side) -> Result<Set, Stop> {
        let mut viable = self.arena.space.constant(true);
        for iteration in 1.. {
            self.arena.space.meter.iterate(iteration, viable.size())?;
            let moves = self.moves_into(&viable, side)?;
            let smaller = self.force(moves, against_answers, side)?.1;
            if self.arena.space.is_subset(&viable, &smaller)? {
                break;
            }
            viable = smaller;
        }
        Ok(viable)
    }

    fn moves_into(&mut self, states: &Set, side: Side) -> Result<Set, Stop> {
        let space = &mut self.arena.space;
        let onward = space.preimage(states)?;
        let onward =
            if side == Side::Sure { space.minus(&onward, &self.lapse)? } else { space.or(&onward, &self.lapse)? };
        space.and(&self.own, &onward)
    }

    /// The choices of each turn after which one of `moves` can be had, and the states in which one can. The inputs
    /// help, and so do the answers unless `against_answers`. Answers range over what is promised of them.
    fn force(&mut self, moves: Set, against_answers: bool, side: Side) -> Result<(Vec<Set>, Set), Stop> {
        let Arena { turns, space, .. } = &mut *self.arena;
        let mut promised = self.promised.clone();
        let mut good = space.and(&moves, &promised)?;
        let mut choices = Vec::new();
        for turn in turns.iter().rev() {
            choices.push(good.clone());
            let among =
                |vars: &[Var]| turn.environment.iter().copied().filter(|var| vars.contains(var)).collect::<Vec<_>>();
            let (guesses, answers) = (among(self.guesses), among(self.answers));
            let hostile = [(guesses, side == Side::Sure), (answers, against_answers)];
            (good, promised) = (space.exists(turn.controller, &good)?, space.exists(turn.controller, &promised)?);
            for (vars, is_hostile) in hostile {
                let offered = space.exists(&vars, &promised)?;
                good = if is_hostile {
                    let always = space.forall_implies(&vars, &promised, &good)?;
                    space.and(&always, &offered)?
                } else {
                    space.exists(&vars, &good)?
                };
                promised = offered;
            }
            (good, promised) = (space.exists(turn.environment, &good)?, space.exists(turn.environment, &promised)?);
        }
        choices.reverse();
        Ok((choices, good))
    }
}

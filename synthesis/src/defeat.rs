//! Explains a lost game: the environment's strategy, a controller that resists, and the play between them.
//!
//! The fixpoint is run again, and each of its steps gives an *aim*: a set of moves, harder to force than the last.
//! The controller takes the hardest aim that it can still force, and the environment denies it the easiest that it can.

use rustc_hash::FxHashMap;

use crate::aims::{Aims, Recurrence};
use crate::arena::{Arena, Turn};
use crate::bdd::{Set, Space};
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::Var;
use crate::decide::{Lanes, decide};
use crate::diagram::{Controller, Decision};
use crate::extract::reorder;
use crate::fixpoint::{Fixpoints, Step};
use crate::game::Game;
use crate::part::Part;
use crate::portfolio::search_runs;

/// How many instants further than the environment's win the controller looks, for when the environment blunders.
const FORESIGHT: usize = 32;

/// How many instants are searched for a loop, and how many are kept if there is none.
const LONGEST_LOOP: usize = 4096;
const ENDLESS_PLAY: usize = 32;

/// A lost game.
pub struct Defeat {
    game: Game,
    aims: Aims,
}

/// The best that both players can do in a lost game.
#[derive(Clone, Debug)]
pub struct Resistance {
    /// A controller that makes feasible moves, and keeps the goals for as long as it can. If only liveness fails, it
    /// strives for the objective.
    pub controller: Controller,
    /// The environment's strategy.
    pub adversary: Adversary,
    /// The play between the two, from the first instant.
    pub play: Vec<Moment>,
    /// Why the play ends.
    pub ending: Ending,
    /// Whether some controller would get further against the same inputs, so that the environment has to adapt.
    pub adaptive: bool,
}

/// One instant of a play.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Moment {
    /// The value of each variable, for [`Circuit::evaluate`](crate::Circuit::evaluate).
    pub valuation: Vec<bool>,
    /// The inputs of the environment that make its move a best one, whatever the others are. At the first instant,
    /// also the uninitialised latches on which the loss depends. In a loop, also those that keep it in the loop.
    pub matters: Vec<Var>,
}

/// How a play is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// A goal is false at the last instant. If the goals alone cannot be kept, no win of the environment is shorter.
    Violation,
    /// From the state of the last instant, the `reachable` objective is out of reach of allowed moves.
    Trap,
    /// The instants from this index on can repeat for ever, and the `attractive` objective never holds, or the target
    /// of a [`Recurrence`] never again. Only latches on which the game does not depend may differ from one round to the next.
    Loop(usize),
    /// The `attractive` objective never holds, but no state comes back soon, as when a counter runs on. The play is
    /// only the beginning.
    Endless,
}

/// A winning strategy of the environment.
#[derive(Clone, Debug)]
pub struct Adversary {
    /// The best moves at each stage.
    moves: Vec<Decision>,
}

impl Adversary {
    /// Picks the environment's variables of one stage, in a valuation that holds the state and all earlier picks.
    /// They are false unless they have to be true.
    pub fn play(&self, game: &Game, stage: usize, valuation: &mut [bool]) {
        game.stages[stage].environment.iter().for_each(|var| valuation[var.index()] = false);
        for decision in self.moves.iter().filter(|decision| decision.stage == stage) {
            pick_false_first(decision, valuation);
        }
    }
}

fn pick_false_first(decision: &Decision, valuation: &mut [bool]) {
    let observed: Vec<u64> = decision.observe(valuation).into_iter().map(u64::from).collect();
    let chosen = decide(&decision.diagram, &mut Lanes, &observed, &vec![0; decision.chosen.len()]);
    decision.chosen.iter().zip(chosen).for_each(|(var, lanes)| valuation[var.index()] = lanes & 1 == 1);
}

/// A minimal set of chosen variables whose values keep the relation true, whatever the others are.
fn essential(decision: &Decision, valuation: &[bool]) -> Vec<Var> {
    let mut complement = decision.diagram.clone();
    let references = complement.nodes.iter_mut().flat_map(|node| [&mut node.low, &mut node.high]);
    references.filter(|reference| **reference < 2).for_each(|leaf| *leaf ^= 1);
    let observed = decision.observe(valuation);
    let mut chosen: Vec<_> = decision.chosen.iter().map(|var| Some(valuation[var.index()])).collect();
    for bit in 0..chosen.len() {
        let value = chosen[bit].take();
        chosen[bit] = value.filter(|_| complement.allows(&observed, &chosen));
    }
    decision.chosen.iter().zip(chosen).filter_map(|(&var, value)| value.and(Some(var))).collect()
}

impl Defeat {
    pub(crate) fn new(game: Game, aims: &Aims) -> Defeat {
        let recurrence = aims.recurrence.as_ref().map(Recurrence::by_rounds);
        Defeat { game, aims: Aims { recurrence, ..Aims::default() } }
    }

    /// Works out both strategies, and a shortest losing play.
    pub fn explain(&self, budget: &Budget) -> Result<Resistance, Stop> {
        let part = Part::whole(&self.game, &self.aims);
        let mut resistance = search_runs(&part, &Meter::new(budget), resist)?;
        for decisions in [&mut resistance.controller.decisions, &mut resistance.adversary.moves] {
            *decisions = decisions.drain(..).map(|decision| decision.renamed(&part.origin)).collect();
        }
        // The part lacks the variables that do not matter, so the play is run again on the whole circuit.
        let circuit = &self.game.circuit;
        let mut valuation = circuit.initial();
        self.game.controllables().for_each(|var| valuation[var.index()] = true);
        for moment in &mut resistance.play {
            part.origin.iter().zip(&moment.valuation).for_each(|(var, &value)| valuation[var.index()] = value);
            moment.valuation = valuation.clone();
            moment.matters.iter_mut().for_each(|var| *var = part.origin[var.index()]);
            moment.matters.sort_unstable();
            circuit.advance(&circuit.evaluate(&valuation), &mut valuation);
        }
        Ok(resistance)
    }
}

/// The steps by which a game is lost.
struct Descent {
    /// Ever smaller sets of states, starting with all.
    layers: Vec<Set>,
    /// The states that were dropped because the `reachable` objective is out of their reach.
    traps: Set,
    /// If only the `attractive` objective or the recurrence fails: the moves that meet it, and the further aims.
    arrival: Option<(Set, Vec<Set>)>,
    /// The initial states that are lost.
    lost: Set,
}

impl Descent {
    fn new(arena: &mut Arena) -> Result<Descent, Stop> {
        let mut layers = vec![arena.space.constant(true)];
        let mut trap_steps = Vec::new();
        let mut record = |step: Step| {
            trap_steps.extend(matches!(step, Step::Hopeful(_)).then_some(layers.len()));
            let (Step::Safe(states) | Step::Hopeful(states)) = step;
            layers.push(states.clone());
        };
        let lasting = Fixpoints::new(arena, Some(&mut record)).lasting_region()?;
        let mut traps = arena.space.constant(false);
        for step in trap_steps {
            let dropped = arena.space.minus(&layers[step - 1], &layers[step])?;
            traps = arena.space.or(&traps, &dropped)?;
        }
        let (mut won, mut arrival) = (layers[layers.len() - 1].clone(), None);
        if let (Some(region), Some(objective)) = (&lasting, arena.game.attractive) {
            won = Fixpoints::new(arena, None).attractor(region, objective)?;
            let (staying, objective) = (arena.moves_into(region)?, arena.space.conjunction(&[objective])?);
            let progress = arena.progress(&objective, &won)?;
            arrival = Some((arena.space.and(&staying, &objective)?, vec![arena.space.and(&staying, &progress)?]));
        }
        if let (Some(region), Some(recurrence)) = (&lasting, &arena.aims.recurrence) {
            let further;
            (further, won) = Fixpoints::new(arena, None).starvation(recurrence, region.clone())?;
            let (staying, target) = (arena.moves_into(region)?, arena.space.conjunction(&[recurrence.target])?);
            arrival = Some((arena.space.and(&staying, &target)?, further));
        }
        let lost = arena.space.minus(&arena.initial, &won)?;
        if lost.is_empty() {
            return Err(Stop::SelfCheck("a lost game has no losing state"));
        }
        if lasting.is_none() {
            let meter = arena.space.meter;
            meter.attempt(meter.work() + 100_000, || look_further(arena, &mut layers))?;
        }
        Ok(Descent { layers, traps, arrival, lost })
    }
}

fn look_further(arena: &mut Arena, layers: &mut Vec<Set>) -> Result<(), Stop> {
    for _ in 0..FORESIGHT {
        let last = &layers[layers.len() - 1];
        let predecessor = arena.controllable_predecessor(last)?;
        if arena.space.is_subset(last, &predecessor)? {
            break;
        }
        layers.push(arena.space.and(last, &predecessor)?);
    }
    Ok(())
}

/// For each turn, the best choices of the controller and the best moves of the environment.
fn strategies(arena: &mut Arena, descent: &Descent) -> Result<Vec<(Set, Set)>, Stop> {
    let mut resisting: Vec<Set> = arena.turns.iter().map(|turn| turn.feasible.clone()).collect();
    let mut attacking = vec![arena.space.constant(false); resisting.len()];
    // Where the environment has found an aim to deny.
    let mut found = attacking.clone();
    let mut layers = descent.layers.iter();
    let mut further = descent.arrival.iter().flat_map(|(_, aims)| aims).cloned();
    while let Some(aim) = layers.next().map(|states| arena.moves_into(states)).transpose()?.or_else(|| further.next()) {
        let choices = arena.choices(&aim)?;
        for (number, (turn, choice)) in arena.turns.iter().zip(&choices).enumerate() {
            let space = &mut arena.space;
            let answerable = space.exists(turn.controller, choice)?;
            resisting[number] = space.select(&answerable, choice, &resisting[number])?;
            let denying = space.minus(&turn.offered, &answerable)?;
            let denying = space.minus(&denying, &found[number])?;
            attacking[number] = space.or(&attacking[number], &denying)?;
            let deniable = space.exists(turn.environment, &denying)?;
            found[number] = space.or(&found[number], &deniable)?;
        }
    }
    // In a state that is not lost, or once a goal is broken, any feasible move will do.
    for (number, turn) in arena.turns.iter().enumerate() {
        let decisive = arena.space.and(&found[number], &arena.sound)?;
        attacking[number] = arena.space.select(&decisive, &attacking[number], &turn.offered)?;
    }
    let breaking = arena.space.minus(&arena.turns[0].offered, &arena.settled)?;
    attacking[0] = arena.space.select(&arena.sound, &attacking[0], &breaking)?;
    // A controller that idles by its own choice would hide what the environment does to stop it.
    if descent.arrival.is_some() || !descent.traps.is_empty() {
        let meter = arena.space.meter;
        resisting =
            meter.attempt(4 * meter.work() + 1_000_000, || arena.strive(resisting.clone()))?.unwrap_or(resisting);
    }
    Ok(resisting.into_iter().zip(attacking).collect())
}

fn resist(arena: &mut Arena) -> Result<Resistance, Stop> {
    let descent = Descent::new(arena)?;
    let (mut controller, mut moves) = (Controller::default(), Vec::new());
    for (number, (resisting, attacking)) in strategies(arena, &descent)?.into_iter().enumerate() {
        let turn = &arena.turns[number];
        let resisting = arena.space.restrict(&resisting, &turn.offered)?;
        moves.push(Decision::new(turn.stage, &arena.space.save(&attacking), turn.environment));
        let decision = Decision::new(turn.stage, &arena.space.save(&resisting), turn.controller);
        if !decision.chosen.is_empty() {
            controller.decisions.push(reorder(arena, decision, 0)?);
        }
    }
    let adversary = Adversary { moves };
    let (play, ending) = play_out(arena, &descent, &controller, &adversary)?;
    let adaptive = can_escape(arena, &descent, &play, ending)?;
    Ok(Resistance { controller, adversary, play, ending, adaptive })
}

fn play_out(
    arena: &Arena,
    descent: &Descent,
    controller: &Controller,
    adversary: &Adversary,
) -> Result<(Vec<Moment>, Ending), Stop> {
    let (game, circuit, space) = (arena.game, &arena.game.circuit, &arena.space);
    let (traps, latches) = (space.save(&descent.traps), circuit.latches().map(|(var, _)| var).collect::<Vec<_>>());
    let mut valuation = circuit.initial();
    let start = Decision::new(0, &space.save(&descent.lost), &latches);
    pick_false_first(&start, &mut valuation);
    let mut matters = essential(&start, &valuation);
    matters.retain(|&var| circuit.as_latch(var).is_some_and(|latch| latch.init.is_none()));

    let decisions = adversary.moves.iter().chain(&controller.decisions);
    let work = circuit.slots() + decisions.map(|decision| decision.diagram.nodes.len()).sum::<usize>();
    let (mut play, mut visits) = (Vec::new(), FxHashMap::default());
    loop {
        let state: Vec<bool> = latches.iter().map(|var| valuation[var.index()]).collect();
        if let Some(earlier) = visits.insert(state, play.len()) {
            space.meter.attempt(1_000_000, || note_what_steers(game, &mut play[earlier..], space.meter))?;
            return Ok((play, Ending::Loop(earlier)));
        }
        if descent.arrival.is_some() && play.len() == LONGEST_LOOP {
            play.truncate(ENDLESS_PLAY);
            return Ok((play, Ending::Endless));
        }
        space.meter.iterate(play.len() as u64 + 1, 0)?;
        space.meter.spend(work)?;
        if play.len().saturating_mul(2 * valuation.len() + 100) > space.meter.memory() {
            return Err(Stop::Memory);
        }
        for turn in &arena.turns {
            adversary.play(game, turn.stage, &mut valuation);
            controller.play(game, turn.stage, &mut valuation);
        }
        matters.extend(adversary.moves.iter().flat_map(|decision| essential(decision, &valuation)));
        play.push(Moment { valuation: valuation.clone(), matters: std::mem::take(&mut matters) });
        let values = circuit.evaluate(&valuation);
        if traps.contains(&valuation) {
            return Ok((play, Ending::Trap));
        }
        if !game.goals.iter().all(|&goal| values.get(goal)) {
            return Ok((play, Ending::Violation));
        }
        circuit.advance(&values, &mut valuation);
    }
}

/// The environment may have many ways to win, but a loop repeats only with the inputs that lead to its next state.
fn note_what_steers(game: &Game, moments: &mut [Moment], meter: &Meter) -> Result<(), Stop> {
    let successor = |mut valuation: Vec<bool>| {
        game.circuit.advance(&game.circuit.evaluate(&valuation), &mut valuation);
        game.circuit.latches().map(|(var, _)| valuation[var.index()]).collect::<Vec<bool>>()
    };
    for moment in moments {
        let next = successor(moment.valuation.clone());
        for &var in game.stages.iter().flat_map(|stage| &stage.environment) {
            meter.spend(game.circuit.slots() / 4)?;
            let mut other = moment.valuation.clone();
            other[var.index()] ^= true;
            if !moment.matters.contains(&var) && successor(other) != next {
                moment.matters.push(var);
            }
        }
    }
    Ok(())
}

/// Whether some controller outlasts the play, or meets the attractive objective, when the inputs are fixed.
fn can_escape(arena: &mut Arena, descent: &Descent, play: &[Moment], ending: Ending) -> Result<bool, Stop> {
    if arena.game.controllables().next().is_none() {
        return Ok(false);
    }
    let before = |arena: &mut Arena, moments: &[Moment], later: Set| {
        moments.iter().rev().try_fold(later, |later, moment| escaping_states(arena, descent, moment, &later))
    };
    let (prefix, escaping) = match ending {
        Ending::Violation | Ending::Trap => (play, arena.space.constant(true)),
        Ending::Endless => (play, arena.space.constant(false)),
        Ending::Loop(start) => {
            let (none, all) = (arena.space.constant(false), arena.space.constant(true));
            let round = |arena: &mut Arena, later: &Set| before(arena, &play[start..], later.clone());
            (&play[..start], Fixpoints::new(arena, None).grow(none, &all, round)?)
        }
    };
    // To meet a recurrent target on the way to the loop is no escape.
    let is_starved = arena.aims.recurrence.is_some() && matches!(ending, Ending::Loop(_));
    let skipped = if is_starved { prefix.len() } else { 0 };
    let escaping = before(arena, &prefix[skipped..], escaping)?;
    Ok(arena.space.save(&escaping).contains(&play[skipped].valuation))
}

/// The states from which the inputs of one instant are infeasible, or let the controller get into `later`.
fn escaping_states(arena: &mut Arena, descent: &Descent, moment: &Moment, later: &Set) -> Result<Set, Stop> {
    let mut escaping = arena.moves_into(later)?;
    let space = &mut arena.space;
    if let Some((arrival, _)) = &descent.arrival {
        escaping = space.or(&escaping, arrival)?;
    }
    let inputs_of = |space: &mut Space, turn: &Turn| {
        space.cube(turn.environment.iter().map(|&var| (var, moment.valuation[var.index()])))
    };
    let first = inputs_of(space, &arena.turns[0]);
    let settled = space.exists_and(arena.turns[0].environment, &arena.settled, &first)?;
    for (number, turn) in arena.turns.iter().enumerate().rev() {
        let inputs = inputs_of(space, turn);
        let choices = space.exists_and(turn.environment, &escaping, &inputs)?;
        let feasible = space.exists_and(turn.environment, &turn.feasible, &inputs)?;
        let mut answered = space.exists_and(turn.controller, &choices, &feasible)?;
        if number + 1 == arena.turns.len() {
            answered = space.and(&answered, &settled)?;
        }
        let offered = space.exists(turn.controller, &feasible)?;
        escaping = space.implies(&offered, &answered)?;
    }
    space.minus(&escaping, &descent.traps)
}

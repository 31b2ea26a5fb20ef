//! Says which objectives forbid a move, by solving the game that starts with it.
//!
//! The game of that one instant comes first: what it loses is broken at once. What only the whole
//! game loses is doomed, in that the environment can break it later whatever the controller does.

use bzrc_synthesis::{Aims, Budget, Circuit, Game, Lit, Outcome, Stage, Var, solve};
use rustc_hash::FxHashMap;

use crate::control::explain::{Objective, smallest_conflict};

pub enum Blame {
    /// The move makes an assumption false, which a controller may not do.
    Assumption,
    /// These cannot all hold at this instant.
    Now(Vec<Objective>),
    /// These cannot all be kept from here on.
    Later(Vec<Objective>),
    /// The move is safe, but brings a liveness objective no nearer, or costs more than another.
    Progress,
    /// The budget ran out.
    Unknown,
}

/// `fixed` has some controllables of `stage`. The state and all earlier picks are those of `valuation`.
pub fn blame(game: &Game, valuation: &[bool], stage: usize, fixed: &[(Var, bool)], budget: &Budget) -> Blame {
    const ATTEMPTS: usize = 200;
    let earlier = game.stages[..stage].iter().flat_map(|stage| stage.environment.iter().chain(&stage.controller));
    let picked = earlier.chain(&game.stages[stage].environment).map(|&var| (var, valuation[var.index()]));
    let opening: FxHashMap<Var, bool> = picked.chain(fixed.iter().copied()).collect();

    let now = restarted(game, valuation, &opening, false);
    let feasible = Game {
        circuit: now.circuit.clone(),
        stages: vec![Stage { environment: Vec::new(), controller: now.circuit.vars().collect() }],
        goals: now.assumptions.clone(),
        words: now.words.clone(),
        ..Game::default()
    };
    let is_lost = |game: &Game| solve(game, budget).map(|outcome| matches!(outcome, Outcome::Lost(_)));
    let conflict = |game: &Game| smallest_conflict((game, &Aims::default()), &[], budget.clone(), ATTEMPTS).0;
    let search = || -> Result<Blame, bzrc_synthesis::Stop> {
        if is_lost(&feasible)? {
            return Ok(Blame::Assumption);
        }
        if is_lost(&now)? {
            return Ok(Blame::Now(conflict(&now)));
        }
        let later = restarted(game, valuation, &opening, true);
        Ok(if is_lost(&later)? { Blame::Later(conflict(&later)) } else { Blame::Progress })
    };
    search().unwrap_or(Blame::Unknown)
}

/// The game from the state of `valuation`, whose first instant has the picks of `opening`. Unless it
/// `goes_on`, it has no other instant. Variables keep their numbers.
fn restarted(game: &Game, valuation: &[bool], opening: &FxHashMap<Var, bool>, goes_on: bool) -> Game {
    let (old, mut circuit) = (&game.circuit, Circuit::new());
    for var in old.vars() {
        match old.as_latch(var) {
            Some(_) if goes_on => circuit.latch(Some(valuation[var.index()])),
            _ => circuit.input(),
        };
    }
    let mut wires = FxHashMap::from_iter([(Lit::FALSE, Lit::FALSE)]);
    let mut is_first = Lit::TRUE;
    if goes_on {
        let latch = circuit.latch(Some(true));
        circuit.set_next(latch, Lit::FALSE);
        is_first = latch.lit();
    }
    for var in old.vars() {
        let state = (!goes_on && old.as_latch(var).is_some()).then(|| valuation[var.index()]);
        let first = opening.get(&var).copied().or(state);
        wires.insert(var.lit(), first.map_or(var.lit(), |first| circuit.mux(is_first, first.into(), var.lit())));
    }
    let image = |wires: &FxHashMap<Lit, Lit>, lit: Lit| wires[&lit.positive()].negate_if(lit.is_negated());
    for (gate, left, right) in old.gates() {
        wires.insert(gate, circuit.and(image(&wires, left), image(&wires, right)));
    }
    let image = |lit: Lit| image(&wires, lit);
    old.latches().filter(|_| goes_on).for_each(|(var, latch)| circuit.set_next(var, image(latch.next)));
    Game {
        circuit,
        stages: game.stages.clone(),
        assumptions: game.assumptions.iter().copied().map(image).collect(),
        goals: game.goals.iter().copied().map(image).collect(),
        reachable: game.reachable.filter(|_| goes_on).map(image),
        attractive: game.attractive.filter(|_| goes_on).map(image),
        hostile: game.hostile.clone(),
        words: game.words.clone(),
    }
}

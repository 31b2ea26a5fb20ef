//! What a controller aims at beyond the objectives of its [`Game`]: recurrence under fairness, low costs, and wishes.
//!
//! Only recurrence bears on who wins. Among the allowed choices, progress comes first where the rest of the order
//! would never make it, then the costs, and then each lever with its wish.

use crate::circuit::{Circuit, Lit, Var};
use crate::game::Game;
use crate::lever::Lever;

/// The aims that go with one game. The default is none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Aims {
    /// The only aim that the controller can miss.
    pub recurrence: Option<Recurrence>,
    /// The first outranks the others.
    pub costs: Vec<Cost>,
    /// Conditions that the controller makes true if it can, each just before it settles the bit beside it.
    pub(crate) preferences: Vec<(Lit, Lit)>,
    /// The bits that may take any allowed value, for all that the solver knows.
    pub(crate) unruly: Vec<Lit>,
}

/// A GR(1) objective: on every endless run in which each of `fair` holds infinitely often, so does `target`.
///
/// Several targets become one with a counter in the circuit that says whose turn it is. So the controller needs no
/// memory of its own. [`Game::attractive`] must be `None`: such a target lasts, and can take a turn like the others.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recurrence {
    /// What the controller must bring about again and again.
    pub target: Lit,
    /// What it may count on.
    pub fair: Vec<Lit>,
    /// Holds infinitely often exactly when each of `fair` does. The environment's strategy needs it as its memory.
    pub fair_round: Lit,
    /// The states in which it is the turn of [`Game::reachable`]. There the last controllable must meet `target` by
    /// being true, so that the controller can try for the one and fall back on the other.
    pub exploring: Lit,
    /// A hint for the variable order: the latches of the counter.
    pub turn: Vec<Lit>,
}

/// A number whose worst-case sum over some instants the controller keeps as low as it can, or as high.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cost {
    /// In two's complement, least significant bit first.
    pub bits: Vec<Lit>,
    /// Whether more is better.
    pub is_maximised: bool,
    /// How many instants are summed, from the present one on.
    pub horizon: u32,
}

impl Recurrence {
    /// See the fields.
    pub fn new(target: Lit, fair: Vec<Lit>, fair_round: Lit) -> Recurrence {
        Recurrence { target, fair, fair_round, exploring: Lit::FALSE, turn: Vec::new() }
    }

    /// The same objective with one fairness condition.
    pub(crate) fn by_rounds(&self) -> Recurrence {
        Recurrence { fair: vec![self.fair_round], ..self.clone() }
    }
}

impl Cost {
    /// See the fields.
    pub fn new(bits: Vec<Lit>, is_maximised: bool, horizon: u32) -> Cost {
        Cost { bits, is_maximised, horizon }
    }
}

impl Aims {
    /// Says how a lever is picked, which liveness must know. `wish` is as for [`Lever::preferences`], and may read
    /// only what is picked before the lever. The [`Controller`](crate::Controller) still has all the choices that the
    /// wish selects from: it is [`select`](crate::select) that applies it.
    pub fn prefer(&mut self, circuit: &mut Circuit, lever: &Lever, wish: Option<&[Lit]>) {
        let Some(first) = lever.bits.first() else { return };
        self.preferences.extend(lever.preferences(circuit, wish).into_iter().map(|wanted| (first.lit(), wanted)));
    }

    /// Says that a lever follows a wish that the circuit does not compute. Recurrence and [`Game::attractive`] then
    /// hold whatever it is, and [`Game::reachable`] provided that it can be anything.
    pub fn leave_open(&mut self, lever: &Lever) {
        self.unruly.extend(lever.bits.iter().copied().map(Var::lit));
    }

    /// Only what decides who wins.
    pub fn for_verdict(&self) -> Aims {
        Aims { recurrence: self.recurrence.clone(), ..Aims::default() }
    }

    /// Whether they make any difference to the solution of `game`.
    pub(crate) fn matter_to(&self, game: &Game) -> bool {
        let has_wishes = !self.preferences.is_empty() || !self.unruly.is_empty();
        self.recurrence.is_some() || !self.costs.is_empty() || has_wishes && game.has_liveness()
    }

    /// The same aims on other wires. `fair_round` is dropped, since only a defeat reads it.
    pub(crate) fn map(&self, mut image: impl FnMut(Lit) -> Lit) -> Aims {
        let mut aims = self.clone();
        aims.lits_mut().for_each(|lit| *lit = image(*lit));
        aims.recurrence.iter_mut().for_each(|recurrence| recurrence.fair_round = Lit::TRUE);
        aims
    }

    /// The wires that a strategy depends on, in the order in which [`Aims::map`] visits them.
    pub(crate) fn lits(&self) -> Vec<Lit> {
        self.clone().lits_mut().map(|lit| *lit).collect()
    }

    fn lits_mut(&mut self) -> impl Iterator<Item = &mut Lit> {
        let recurrence = self.recurrence.iter_mut().flat_map(|Recurrence { target, fair, exploring, turn, .. }| {
            [target, exploring].into_iter().chain(fair).chain(turn)
        });
        let preferences = self.preferences.iter_mut().flat_map(|(bit, wanted)| [wanted, bit]);
        recurrence
            .chain(self.costs.iter_mut().flat_map(|cost| &mut cost.bits))
            .chain(preferences)
            .chain(&mut self.unruly)
    }

    /// A game that reads all that the aims read, as its last goals. It is for passes over the wiring, not for solving.
    pub(crate) fn carried_by(&self, game: &Game) -> Game {
        Game { goals: [game.goals.clone(), self.lits()].concat(), ..game.clone() }
    }
}

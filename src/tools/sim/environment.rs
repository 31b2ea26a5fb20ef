//! Plays the environment: at random within the assumptions, or to win a game that is lost.

use rustc_hash::FxHashMap;

use super::board::{self, Leaves};
use super::history::{Pin, Turn};
use super::session::{Played, Session, refusal};
use crate::base::{Diagnostic, Type, Value};
use crate::control::encode::{Leaf, Model, Origin, TermId};
use crate::control::solve::Decision;
use crate::kernel::{VarId, Wiring};
use crate::run::Clause;

/// How many sets of inputs are tried for one instant.
const ATTEMPTS: usize = 40;

impl Session<'_> {
    /// Runs the root's board on `inputs`, to see the state and what the callees would answer.
    fn leaves(&self, inputs: &[Option<Value>]) -> Result<Leaves, Diagnostic> {
        match (self.play(&self.history.now, inputs, &[]), self.runnable.model().filter(|_| self.wiring().is_some())) {
            // Signals that break a clock constraint have no instant, but the board tells what to repair.
            (Err(_), Some(model)) => {
                let board = &self.runnable.boards[&self.runnable.root];
                Ok(board.step(&self.history.now.memory, inputs, &[], &[], (model, self.catalog())).0)
            }
            (played, _) => Ok(self.follow(&self.history.now, &played?, &[]).0),
        }
    }

    /// If the root's inputs are signals, which may be absent.
    pub fn wiring(&self) -> Option<&Wiring> {
        self.runnable.synthesis.program.nodes.get(&self.runnable.root)?.wiring.as_deref()
    }

    fn draw_inputs(&mut self) -> Vec<Option<Value>> {
        let (catalog, node) = (self.catalog(), &self.runnable.synthesis.program.nodes[&self.runnable.root]);
        let Some(wiring) = &node.wiring else {
            return self.ports.iter().map(|port| Some(self.dice.draw(&port.ty, catalog))).collect();
        };
        let draw = |&port: &VarId| Some(self.dice.draw(&node.variables[port].ty, catalog));
        wiring.signals(&node.inputs.iter().map(draw).collect::<Vec<_>>())
    }

    /// Writes the leaves that are inputs into `inputs`.
    fn put(&self, model: &Model, leaves: &Leaves, inputs: &mut [Option<Value>]) {
        let node = self.runnable.boards[&self.runnable.root].node();
        let ranks: FxHashMap<_, usize> = node.inputs.iter().zip(0..).collect();
        let mut ports = self.wiring().map_or_else(|| inputs.to_vec(), |it| it.ports(node, inputs, self.catalog()));
        for (leaf, value) in model.leaves.iter().zip(leaves).filter(|(leaf, _)| leaf.origin == Origin::Input) {
            if let Some(Some(whole)) = ranks.get(&leaf.variable).map(|&rank| &mut ports[rank]) {
                board::set_part(whole, &leaf.path, value.clone());
            }
        }
        inputs.clone_from_slice(&self.wiring().map_or_else(|| ports.clone(), |wiring| wiring.signals(&ports)));
    }

    /// Inputs for the next instant that break no assumption.
    pub fn random_inputs(&mut self) -> Result<Vec<Option<Value>>, Diagnostic> {
        if let Some(interface) = self.events() {
            return Ok(self.random_events(&interface));
        }
        let (catalog, model) = (self.catalog(), self.runnable.model());
        // With no contract to take them on, the assumptions of the callees fall to the inputs.
        let inherits = !self.runnable.outlines[self.runnable.root].has_contract;
        let mut broken = None;
        for _ in 0..ATTEMPTS {
            let mut inputs = self.draw_inputs();
            let is_refused =
                |inputs: &[_]| self.wiring().is_some() && self.play(&self.history.now, inputs, &[]).is_err();
            let model = match model {
                Some(model) => model,
                None if is_refused(&inputs) => continue,
                None => return Ok(inputs),
            };
            let inherited = model.goals.iter().filter(|_| inherits);
            let conjuncts = inherited.chain([&model.assumption]).flat_map(|&term| model.terms.conjuncts(term));
            let targets: Vec<(TermId, bool)> = conjuncts.map(|term| (term, true)).collect();
            let Ok(mut leaves) = self.leaves(&inputs) else { return Ok(inputs) };
            self.dice.repair(model, catalog, &mut leaves, &targets);
            self.put(model, &leaves, &mut inputs);
            let played = match self.play(&self.history.now, &inputs, &[]) {
                Ok(played) => played,
                Err(_) if self.wiring().is_some() => continue,
                Err(_) => return Ok(inputs),
            };
            let is_ours = |instance: &[_]| instance.is_empty() || inherits;
            let violations = played.reaction.violations.into_iter();
            broken = violations.into_iter().find(|it| it.clause == Clause::Assume && is_ours(&it.instance));
            if broken.is_none() {
                return Ok(inputs);
            }
        }
        let error = refusal(format!("found no inputs that respect `assume` at instant {}", self.history.len() + 1));
        Err(broken.into_iter().fold(error, |error, broken| error.at(broken.span, "this stayed false")))
    }

    /// The winning environment's next inputs, and the instant as the resisting controller would play it.
    pub fn attack(&self) -> Option<(Vec<Option<Value>>, Played)> {
        let (adversary, solved) = (self.runnable.adversary.as_ref()?, self.runnable.solved(self.runnable.root)?);
        let mut inputs: Vec<_> = self.ports.iter().map(|port| Some(self.catalog().zero(&port.ty))).collect();
        let mut leaves = self.leaves(&inputs).ok()?;
        let (model, game) = (&solved.model, &solved.encoding.game);
        let mut valuation = board::valuation(solved, &leaves);
        adversary.play(game, 0, &mut valuation);
        for (leaf, value) in model.leaves.iter().zip(&mut leaves) {
            if leaf.origin == Origin::Input && solved.encoding.sources.contains_key(&leaf.term) {
                *value = board::value_in(solved, leaf.term, &valuation);
            }
        }
        // Of a comparison that the game approximates it picks only the truth, so numbers must be found for that.
        let comparisons = solved.encoding.approximated().filter(|(term, source)| {
            *model.terms.ty(*term) == Type::Bool && game.stages[0].environment.contains(&source.bits[0])
        });
        let targets: Vec<_> = comparisons.map(|(term, source)| (term, valuation[source.bits[0].index()])).collect();
        let assumed: Vec<_> = model.terms.conjuncts(model.assumption).into_iter().map(|term| (term, true)).collect();
        let mut dice = self.dice.clone();
        // The real numbers may not give all that it wants, and the assumption comes first.
        for wanted in [[&targets[..], &assumed].concat(), assumed].iter().filter(|_| !targets.is_empty()) {
            let mut repaired = leaves.clone();
            if dice.repair(model, self.catalog(), &mut repaired, wanted) {
                leaves = repaired;
                break;
            }
        }

        // It cannot dictate what a callee answers, but the inputs that the game does not read may lead there.
        let is_read = |leaf: &Leaf| solved.encoding.sources.get(&leaf.term).is_some_and(|source| !source.is_watched);
        let answers: Vec<_> = (model.leaves.iter_enumerated())
            .filter(|(_, leaf)| leaf.origin == Origin::Answer && leaf.stage == 0 && is_read(leaf))
            .map(|(id, leaf)| (id, board::value_in(solved, leaf.term, &valuation)))
            .collect();
        let attempt = |attempt: usize| {
            if attempt > 0 {
                inputs = self.ports.iter().map(|port| Some(dice.draw(&port.ty, self.catalog()))).collect();
            }
            self.put(model, &leaves, &mut inputs);
            let played = self.play(&self.history.now, &inputs, &[]).ok()?;
            let (real, _) = self.follow(&self.history.now, &played, &[]);
            let missed = answers.iter().filter(|(leaf, wanted)| real[*leaf] != *wanted).count();
            Some((missed, inputs.clone(), played))
        };
        let attempts = (0..if answers.is_empty() { 1 } else { ATTEMPTS }).filter_map(attempt);
        attempts.min_by_key(|(missed, ..)| *missed).map(|(_, inputs, played)| (inputs, played))
    }

    /// Why a play against the adversary may never come to a false conjunct.
    pub fn caveat(&self) -> Option<&'static str> {
        let solved = self.runnable.adversary.as_ref().and(self.runnable.solved(self.runnable.root))?;
        let sources = solved.encoding.sources.iter().filter(|(_, source)| !source.is_watched);
        let mut leaves = sources.filter_map(|(&term, _)| solved.model.leaf(term));
        if matches!(solved.decision, Decision::Approximate(..)) {
            Some("Only an approximation of this game is lost, so you may hold out.")
        } else if leaves.any(|leaf| leaf.origin == Origin::Answer) {
            Some("In the game it also picks what the callees answer. Here their real code runs, so you may hold out.")
        } else {
            let target = solved.model.reachable.or(solved.model.attractive);
            target.map(|_| "It may win by keeping you from the target for ever, so the play may have no end.")
        }
    }

    /// Plays the environment's next move against the user's choices.
    pub fn duel(&mut self, pins: Vec<Pin>) -> Result<(), Diagnostic> {
        let (inputs, _) = self.attack().ok_or_else(|| refusal("the environment has no winning move"))?;
        let turn = Turn { inputs, pins };
        if self.play_pinned(&self.history.now, &turn)?.1.len() < turn.pins.len() {
            return Err(refusal("this move makes `assume` false, which a controller may not do"));
        }
        self.advance(&turn)
    }
}

//! The two games of an encoding. Whatever it does not know of the program is a *doubt*, of one of three kinds:
//!
//! | doubt | from | pessimistic game | optimistic game |
//! | --- | --- | --- | --- |
//! | a *guess*: an input in place of a computed value | costly operations, floats, rings | the environment picks it | the controller does |
//! | a *lapse*: a move after which the state is wrong | windows | it must not happen | it wins |
//! | a *blur*: a value that the controller reads as its worst | rounded inputs | as it is | `reachable` is dropped |
//!
//! Each is settled in the same way in goals, assumptions, liveness and the rule against cheating. So a win in the
//! pessimistic game is a real one, and so is a loss in the optimistic game.
//!
//! `Encoding::game` is the pessimistic game, but for lapses, which win there. Its solution is that of the pessimistic
//! game if no allowed play lapses, and the controller then forbids nothing on their account. Where that fails,
//! [`Precision::confined`](super::Precision::confined) makes it a goal not to lapse.

use bzrc_synthesis::{Aims, Assumed, Budget, Game, Lit, Stop, Var, honesty};
use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

use super::encoder::Encoder;
use super::encoding::Temptation;
use super::{Encoding, Model, Origin, TermId};

impl Encoding {
    /// The variables that stand for values which the program computes.
    fn guesses(&self) -> impl Iterator<Item = Var> {
        self.approximated().flat_map(|(_, source)| &source.bits).chain(&self.late_guesses).copied()
    }

    /// Whether the game has no doubt but lapses.
    pub fn is_exact(&self) -> bool {
        self.guesses().next().is_none() && !self.precision.confined && !self.is_blurred()
    }

    fn is_blurred(&self) -> bool {
        self.precision.rounded && !self.roundable.is_empty()
    }

    /// Whether a term that `read` marks is guessed.
    fn guesses_in(&self, read: &IndexVec<TermId, bool>) -> bool {
        self.approximated().map(|(term, _)| term).chain(self.drifting()).any(|term| read[term])
    }

    /// The game in which every doubt goes the controller's way. There is none for a confined encoding: the one that
    /// is not confined has it.
    pub fn optimistic(&self, model: &Model) -> Option<(Game, Aims)> {
        if self.precision.confined {
            return None;
        }
        let mut game = Game { hostile: Vec::new(), ..self.game.clone() };
        let mut aims = self.pursuit.aims.for_verdict();
        game.goals.truncate(model.goals.len());
        game.reachable.take_if(|_| self.is_blurred());
        let guesses: FxHashSet<Var> = self.guesses().collect();
        for stage in &mut game.stages {
            stage.controller.extend(stage.environment.extract_if(.., |var| guesses.contains(var)));
        }
        let mut assumed = model.terms.table(false);
        model.mark(model.assumptions(), &mut assumed);
        if self.guesses_in(&assumed) {
            // The real values might break an assumption, so the controller may, and it then wins.
            let (circuit, assumptions) = (&mut game.circuit, std::mem::take(&mut game.assumptions));
            let (held, before) = (circuit.all(assumptions), circuit.latch(Some(false)));
            let broken = circuit.or(before.lit(), !held);
            circuit.set_next(before, broken);
            let recurrent = aims.recurrence.iter_mut().map(|recurrence| &mut recurrence.target);
            for objective in
                game.goals.iter_mut().chain(&mut game.reachable).chain(&mut game.attractive).chain(recurrent)
            {
                *objective = circuit.or(*objective, broken);
            }
        }
        Some((game, aims))
    }

    /// Holds the controller to the choices that may be honest. One that is not surely so is a lapse if only windows are
    /// in doubt, and otherwise loses.
    pub fn forbid_cheating(&mut self, budget: &Budget) -> Result<(), Stop> {
        let Some(Temptation { mut assumed, read }) = self.temptation.take() else { return Ok(()) };
        let windows = || self.windows.iter().filter(|window| read[window.memory]);
        assumed.lapses = windows().map(|window| window.escapes).collect();
        assumed.guesses = self.guesses().collect();
        let escaped = self.game.circuit.any(windows().map(|window| window.escaped.lit()));
        let rule = honesty(&mut self.game, &assumed, budget)?;
        let is_guessed = self.guesses_in(&read);
        let Game { circuit, assumptions, goals, .. } = &mut self.game;
        let [possible, sure] = [rule.possible, rule.sure].map(|rule| circuit.or(rule, escaped));
        assumptions.extend((possible != Lit::TRUE).then_some(possible));
        if sure != possible && is_guessed {
            goals.push(sure);
        } else if sure != possible {
            for window in self.windows.iter_mut().filter(|window| read[window.memory]) {
                for sign in [&mut window.escapes, &mut window.strays, &mut window.strays_or_dips] {
                    *sign = circuit.or(*sign, !sure);
                }
            }
        }
        Ok(())
    }

    /// Makes it a goal that no memory leaves its window.
    pub fn confine(&mut self) {
        for window in std::mem::take(&mut self.windows) {
            self.game.goals.push(!window.escapes);
            self.game.circuit.set_next(window.escaped, Lit::FALSE);
        }
    }
}

impl Encoder<'_> {
    /// `None` if no choice can influence the contract's own assumption.
    pub(super) fn temptation(&mut self) -> Option<Temptation> {
        let (model, terms) = (self.model, &self.model.terms);
        if model.assumption == TermId::TRUE {
            return None;
        }
        let (own, swayed) = (terms.conjuncts(model.assumption), model.influence(|leaf| leaf.is_swayed));
        own.iter().find(|&&conjunct| swayed[conjunct])?;

        // Assumptions belong together if they share something that a player picks.
        let promised = || model.promises.iter().flat_map(|promise| &promise.assumptions).copied();
        let (mut read, picked) = (terms.table(false), model.influence(|leaf| model.next(leaf.term).is_none()));
        model.mark(model.assumptions(), &mut read);
        let mut groups = UnionFind::<usize>::new(read.len());
        for term in terms.ids().filter(|&term| read[term]) {
            for part in terms[term].operands().chain(model.next(term)).filter(|&part| picked[part]) {
                groups.union(term.index(), part.index());
            }
        }
        let tempting: FxHashSet<usize> =
            own.iter().filter(|&&it| swayed[it]).map(|it| groups.find(it.index())).collect();
        let is_linked = |term: &TermId| tempting.contains(&groups.find(term.index()));
        let (own, apart): (Vec<_>, Vec<_>) = own.into_iter().partition(is_linked);
        let promised: Vec<TermId> = promised().filter(is_linked).collect();

        let mut read = terms.table(false);
        model.mark([&own[..], &promised, &apart].concat(), &mut read);
        let mut assumed = Assumed::default();
        [assumed.own, assumed.promised, assumed.apart] =
            [own, promised, apart].map(|terms| terms.into_iter().map(|term| self.lit(term)).collect());
        let answers = model.leaves.iter().filter(|leaf| leaf.is_swayed && leaf.origin == Origin::Answer);
        assumed.answers =
            answers.filter_map(|leaf| self.sources.get(&leaf.term)).flat_map(|it| it.bits.clone()).collect();
        Some(Temptation { assumed, read })
    }

    /// Keeps `reachable` from counting on a guess, since it asks for *some* way to the target.
    ///
    /// A guess that comes after all choices is made hostile. For the others, the environment may freeze the state at
    /// any instant at which they are in doubt, so that such an instant brings the target no nearer.
    pub(super) fn distrust_guesses(&mut self, game: &mut Game, aims: &mut Aims) {
        let (model, Some(target)) = (self.model, game.reachable) else { return };
        let bearing = model.bearing_on(model.reachable.expect("the game has the objectives of the model"));
        let (known, assumed) = (model.known(), model.read_now(model.assumptions()));
        let choices = model.leaves.iter().filter(|leaf| leaf.origin == Origin::Controllable);
        let last_stage = choices.map(|leaf| leaf.stage + 1).max().unwrap_or(0).max(model.stages - 1);
        let mut doubts = Vec::new();
        for (&term, source) in
            self.sources.iter().filter(|(term, source)| source.is_approximated && !source.is_watched && bearing[**term])
        {
            if known[term] >= last_stage && !assumed[term] {
                game.hostile.extend(&source.bits);
            } else {
                doubts.push(source.in_doubt);
            }
        }
        let doubt = self.circuit.any(doubts);
        if doubt == Lit::FALSE {
            return;
        }
        let (wish, circuit) = (self.circuit.input(), &mut self.circuit);
        self.exits.push(wish);
        let freezes = circuit.and(doubt, wish.lit());
        for (var, latch) in circuit.latches().collect::<Vec<_>>() {
            let next = circuit.mux(freezes, var.lit(), latch.next);
            circuit.set_next(var, next);
        }
        game.hostile.push(wish);
        game.reachable = Some(circuit.and(target, !freezes));
        // The real program never freezes, so that must not keep a run from `attractive` or `recurrent`.
        aims.recurrence.iter_mut().for_each(|it| it.target = circuit.or(it.target, freezes));
        game.attractive = game.attractive.map(|target| circuit.or(target, freezes));
    }
}

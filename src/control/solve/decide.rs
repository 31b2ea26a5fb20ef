//! Decides one model, trying encodings of its integers from the cheapest exact one to the coarsest.

use bzrc_synthesis::{Budget, Defeat, Game, Outcome, Play, Sizes, Solution, Stop, solve};
use rustc_hash::FxHashSet;

use super::windows;
use crate::base::{Catalog, Diagnostic};
use crate::control::encode::{Encoding, Model, Origin, Precision, TermId, Treatment, Window, encode};

pub enum Decision {
    Won(Box<Solution>),
    /// Lost whatever the approximated values really are.
    Lost(Defeat),
    /// Lost only because the environment picks the approximated values, after these budgets ran out
    /// on finer encodings.
    Approximate(Defeat, Option<Stop>),
    Stopped(Stop),
}

#[derive(Clone)]
struct Search<'a> {
    model: &'a Model,
    catalog: &'a Catalog,
    precision: Precision,
    /// The memories whose windows could not be dropped.
    straying: FxHashSet<TermId>,
    /// The first budget that ran out.
    stopped: Option<Stop>,
}

/// An encoding with bit-vectors gives way to a coarser one after about `patience` units of work. Work
/// is not time, so the controller does not depend on the machine's load.
pub fn decide(model: &Model, catalog: &Catalog, budget: &Budget, patience: u64) -> (Encoding, Decision) {
    let mut search =
        Search { model, catalog, precision: Precision::default(), straying: FxHashSet::default(), stopped: None };
    let (encoding, decision) = search.run(budget, patience);
    // The loss may be real, if what is approximated is the comparison of a float input with a constant.
    if matches!(decision, Decision::Approximate(..))
        && encoding.approximated().any(|(term, _)| model.compares_float(term))
    {
        search.precision.floats = true;
        if let exact @ (_, Decision::Won(_) | Decision::Lost(_) | Decision::Approximate(..)) =
            search.run(&bounded(budget, patience), patience)
        {
            return exact;
        }
    }
    (encoding, decision)
}

impl Search<'_> {
    fn run(&mut self, budget: &Budget, patience: u64) -> (Encoding, Decision) {
        let mut encoding = self.encode();
        let is_full = |bits: usize| bits == self.model.terms.width.bits() as usize;
        if encoding.game.words.iter().any(|group| group.iter().filter(|word| is_full(word.len())).count() > 1)
            && let Some(exact) = without_words(self.model, self.catalog, &bounded(budget, patience / 10))
        {
            return exact;
        }
        let mut has_leapt = false;
        loop {
            let (counters, has_words) = (encoding.counters(self.model), !encoding.game.words.is_empty());
            let mut limited = budget.clone();
            if has_words {
                let has_full = encoding.game.words.iter().flatten().any(|word| is_full(word.len()));
                limited = bounded(budget, patience.saturating_mul(if has_full { 1 } else { 10 }));
            }
            // A few bit-vectors are never what makes a game hard.
            let may_round = !self.precision.rounded && encoding.roundable.len() > 2;
            if may_round {
                limited = bounded(budget, patience / 10);
            }
            if !counters.is_empty() {
                let widest = encoding.narrowed().map(|memory| encoding.sources[&memory].bits.len()).max();
                limited.iterations = Some(5_000 + (4 << widest.unwrap_or(0)));
            }

            match self.solve(&mut encoding, &limited) {
                Ok(Outcome::Won(solution)) => {
                    let mut suspects = windows::suspects(&encoding, &solution, &limited);
                    if !suspects.is_empty()
                        && !std::mem::replace(&mut has_leapt, true)
                        && let Some(decided) = self.clone().leap(&encoding, &solution, &suspects, &limited)
                    {
                        return decided;
                    }
                    windows::clear(&mut suspects, &solution, |window| window.escapes, Play::Allowed, &limited);
                    if suspects.is_empty() {
                        return (encoding, Decision::Won(Box::new(solution)));
                    }
                    suspects.iter().for_each(|window| self.widen(window.memory));
                }
                Ok(Outcome::Lost(defeat)) => return self.lost(encoding, defeat, &limited),
                Err(stop @ (Stop::Time | Stop::SelfCheck(_))) => return (encoding, Decision::Stopped(stop)),
                Err(stop) if !has_words => return (encoding, Decision::Stopped(stop)),
                Err(Stop::Work | Stop::Memory) if may_round => self.precision.rounded = true,
                Err(stop) => {
                    self.stopped.get_or_insert(stop);
                    self.coarsen(counters, &encoding);
                }
            }
            encoding = self.encode();
        }
    }

    fn encode(&self) -> Encoding {
        encode(self.model, &self.precision, self.catalog)
    }

    fn solve(&mut self, encoding: &mut Encoding, budget: &Budget) -> Result<Outcome, Stop> {
        windows::drop_kept(encoding, &mut self.straying, budget);
        let outcome = solve(&encoding.game, budget)?;
        // The priority order may take a step for each value of a counter to meet an objective that other choices meet
        // at once. Such a win has no controller that we could find.
        if let Outcome::Won(solution) = &outcome
            && self.model.reachable.or(self.model.attractive).is_some()
            && !encoding.counters(self.model).is_empty()
        {
            solution.controller(budget)?;
        }
        Ok(outcome)
    }

    fn lost(&self, encoding: Encoding, defeat: Defeat, budget: &Budget) -> (Encoding, Decision) {
        // It is really lost if it is even where the controller picks the approximated values.
        let is_real = encoding.is_exact() || matches!(solve(&favourable(&encoding), budget), Ok(Outcome::Lost(_)));
        (encoding, if is_real { Decision::Lost(defeat) } else { Decision::Approximate(defeat, self.stopped.clone()) })
    }

    fn widen(&mut self, memory: TermId) {
        let is_narrowest = self.precision.treatment(memory) == Treatment::Window(0);
        self.precision.memories.insert(memory, if is_narrowest { Treatment::Window(2) } else { Treatment::Full });
    }

    fn coarsen(&mut self, counters: Vec<TermId>, encoding: &Encoding) {
        self.precision.coarse = counters.is_empty() && encoding.rings.is_empty();
        let rings = encoding.rings.iter().filter(|_| counters.is_empty());
        self.precision.memories.extend(rings.map(|&memory| (memory, Treatment::Free)));
        self.precision.memories.extend(counters.into_iter().map(|memory| (memory, Treatment::Ring)));
    }

    /// To show that a counter does leave its window takes a step for each value, while the game on more bits is often
    /// easy. So this widens all that is suspect, for as long as each game is about as easy as the `narrow` one. Where
    /// all the bits are too many, a ring may still settle it.
    fn leap(
        mut self,
        narrow: &Encoding,
        won: &Solution,
        suspects: &[Window],
        budget: &Budget,
    ) -> Option<(Encoding, Decision)> {
        let nearly_full = self.model.terms.width.bits() as usize - 1;
        for window in suspects {
            self.widen(window.memory);
            // No window is wide enough to follow an unbounded input, and a long one takes too long to count through.
            let bits = &narrow.sources[&window.memory].bits;
            let mut met = narrow.game.words.iter().filter(|group| group.contains(bits)).flatten();
            if bits.len() > 12
                || met.any(|word| word.len() >= nearly_full && narrow.game.circuit.as_latch(word[0]).is_none())
            {
                self.widen(window.memory);
            }
        }
        let mut encoding = self.encode();
        let Sizes { work, iterations, .. } = won.sizes();
        let longest = suspects.iter().map(|window| 1 << narrow.sources[&window.memory].bits.len().min(20)).max();
        let quick = Budget {
            iterations: Some(300 + 2 * iterations + longest.unwrap_or(0) / 4),
            ..bounded(budget, 3_000_000 + 64 * work)
        };
        let outcome = match self.solve(&mut encoding, &quick) {
            Ok(outcome) => outcome,
            Err(Stop::Time | Stop::SelfCheck(_)) => return None,
            Err(stop) => {
                let (counters, approximated) = (encoding.counters(self.model), encoding.approximated().count());
                self.stopped.get_or_insert(stop);
                counters.first()?;
                self.coarsen(counters, &encoding);
                encoding = self.encode();
                let has_only_rings = encoding.approximated().count() == approximated;
                has_only_rings.then(|| self.solve(&mut encoding, budget).ok())??
            }
        };
        match outcome {
            Outcome::Won(solution) => match &windows::suspects(&encoding, &solution, budget)[..] {
                [] => Some((encoding, Decision::Won(Box::new(solution)))),
                suspects => self.leap(&encoding, &solution, suspects, budget),
            },
            // The exact game may only have needed more patience.
            Outcome::Lost(defeat) => Some(self.lost(encoding, defeat, budget))
                .filter(|(encoding, decision)| encoding.rings.is_empty() || matches!(decision, Decision::Lost(_))),
        }
    }
}

pub fn bounded(budget: &Budget, work: u64) -> Budget {
    Budget { work: Some(budget.work.map_or(work, |outer| outer.min(work))), ..budget.clone() }
}

/// If the controller sees every free comparison before it chooses, and needs to avoid no state, then
/// its choices are those of the exact game, which need not be built.
fn without_words(model: &Model, catalog: &Catalog, budget: &Budget) -> Option<(Encoding, Decision)> {
    let encoding = encode(model, &Precision { coarse: true, ..Precision::default() }, catalog);
    if encoding.game.stages.len() > 1 || model.reachable.or(model.attractive).is_some() {
        return None;
    }
    match solve(&encoding.game, budget) {
        Ok(Outcome::Won(solution)) if solution.is_unrestricted() => Some((encoding, Decision::Won(Box::new(solution)))),
        _ => None,
    }
}

/// Free values only help the environment, except where the game asks for *some* move: one towards the
/// `reachable` objective, or one that keeps the assumption after a choice. A win there is no proof.
pub fn wishful_win(model: &Model, encoding: &Encoding, node: &str) -> Option<Diagnostic> {
    let mut doubtful = encoding.approximated().peekable();
    doubtful.peek()?;
    let mut is_chosen = model.terms.table(false);
    for term in model.terms.ids() {
        is_chosen[term] = model.leaf(term).is_some_and(|leaf| leaf.origin == Origin::Controllable)
            || model.terms[term].operands().any(|operand| is_chosen[operand]);
    }
    let (assumed, bearing) =
        (model.read_now([model.assumption]), model.reachable.map(|target| model.bearing_on(target)));
    let (term, doubt) = doubtful.find_map(|(term, _)| match &bearing {
        _ if assumed[term] && is_chosen[term] => Some((term, "the controller could win by breaking `assume`")),
        Some(bearing) if bearing[term] => Some((term, "the way to the `reachable` condition could be impossible")),
        _ => None,
    })?;
    let error = Diagnostic::error("undecided", format!("the contract of `{node}` is undecided"))
        .at(model.terms.span_of(term), "the proof does not compute this")
        .note(format!("the game is won if this can take any value; with its real values, {doubt}"));
    Some(error.help("compute it with bounded integers, or make it an input"))
}

/// The game in which the controller picks the approximated values. It may also break the
/// assumptions, because the real values might.
pub fn favourable(encoding: &Encoding) -> Game {
    let mut game = encoding.game.clone();
    let approximated: FxHashSet<_> = encoding
        .approximated()
        .flat_map(|(_, source)| source.bits.iter().copied())
        .chain(game.hostile.drain(..))
        .collect();
    for stage in &mut game.stages {
        stage.controller.extend(stage.environment.extract_if(.., |var| approximated.contains(var)));
    }
    let (circuit, assumptions) = (&mut game.circuit, std::mem::take(&mut game.assumptions));
    let (held, before) = (circuit.all(assumptions), circuit.latch(Some(false)));
    let broken = circuit.or(before.lit(), !held);
    circuit.set_next(before, broken);
    for objective in game.goals.iter_mut().chain(&mut game.reachable).chain(&mut game.attractive) {
        *objective = circuit.or(*objective, broken);
    }
    game
}

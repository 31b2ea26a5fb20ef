//! Decides one model, trying encodings of its integers from the cheapest exact one to the coarsest.

use std::collections::VecDeque;

use bzrc_synthesis::{Budget, Defeat, Game, Lit, Outcome, Play, Solution, Stop, solve};
use rustc_hash::FxHashSet;

use crate::base::{Catalog, Diagnostic};
use crate::encode::{Code, Encoding, Model, Origin, Precision, TermId, Treatment, Window, encode};

pub enum Decision {
    Won(Box<Solution>),
    /// Lost whatever the approximated values really are.
    Lost(Defeat),
    /// Lost only because the environment picks the approximated values, after these budgets ran out
    /// on finer encodings.
    Approximate(Defeat, Option<Stop>),
    Stopped(Stop),
}

/// An encoding with bit-vectors gives way to a coarser one after about `patience` units of work. Work
/// is not time, so the controller does not depend on the machine's load.
pub fn decide(model: &Model, catalog: &Catalog, budget: &Budget, patience: u64) -> (Encoding, Decision) {
    let mut precision = Precision::default();
    let mut encoding = encode(model, &precision, catalog);
    let is_full = |bits: usize| bits == model.terms.width.bits() as usize;
    if encoding.game.words.iter().any(|group| group.iter().filter(|word| is_full(word.len())).count() > 1)
        && let Some(exact) = without_words(model, catalog, &bounded(budget, patience / 10))
    {
        return exact;
    }
    let (mut stopped, mut straying) = (None, FxHashSet::default());
    loop {
        let words: Vec<(TermId, usize)> = (encoding.sources.iter())
            .filter(|(_, source)| matches!(source.code, Code::Word { .. }))
            .map(|(&term, source)| (term, source.bits.len()))
            .collect();
        let is_memory = |term: TermId| model.next(term).is_some() && !encoding.sources[&term].is_approximated;
        let counters: Vec<TermId> =
            words.iter().filter(|&&(term, bits)| is_full(bits) && is_memory(term)).map(|word| word.0).collect();
        let mut limited = budget.clone();
        if !words.is_empty() {
            let has_full = words.iter().any(|word| is_full(word.1));
            limited = bounded(budget, patience.saturating_mul(if has_full { 1 } else { 10 }));
        }
        // A few bit-vectors are never what makes a game hard.
        let may_round = !precision.rounded && encoding.roundable.len() > 2;
        if may_round {
            limited = bounded(budget, patience / 10);
        }
        if !counters.is_empty() {
            let widest = encoding.windows.iter().map(|window| encoding.sources[&window.memory].bits.len()).max();
            limited.iterations = Some(5_000 + (4 << widest.unwrap_or(0)));
        }

        drop_kept_windows(&mut encoding, &straying, &limited);
        straying.extend(encoding.windows.iter().map(|window| window.memory));
        match solve(&encoding.game, &limited) {
            Ok(Outcome::Won(solution)) => {
                let escaping = escaping(&encoding, &solution, &limited);
                if escaping.is_empty() {
                    return (encoding, Decision::Won(Box::new(solution)));
                }
                for memory in escaping {
                    let wider = if precision.treatment(memory) == Treatment::Window(0) {
                        Treatment::Window(2)
                    } else {
                        Treatment::Full
                    };
                    precision.memories.insert(memory, wider);
                }
            }
            Ok(Outcome::Lost(defeat)) => {
                let is_real = is_lost_anyway(&encoding, &limited);
                return (
                    encoding,
                    if is_real { Decision::Lost(defeat) } else { Decision::Approximate(defeat, stopped) },
                );
            }
            Err(stop @ (Stop::Time | Stop::SelfCheck(_))) => return (encoding, Decision::Stopped(stop)),
            Err(stop) if words.is_empty() => return (encoding, Decision::Stopped(stop)),
            Err(Stop::Work | Stop::Memory) if may_round => precision.rounded = true,
            Err(stop) => {
                stopped.get_or_insert(stop);
                precision.coarse = counters.is_empty();
                precision.memories.extend(counters.into_iter().map(|memory| (memory, Treatment::Free)));
            }
        }
        encoding = encode(model, &precision, catalog);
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

/// Enough to show by induction that these windows are kept, but not to count through one.
fn quick_look(budget: &Budget, windows: usize) -> Budget {
    Budget { iterations: Some(300), ..bounded(budget, 3_000_000 + 50_000 * windows as u64) }
}

/// Drops the windows that no play leaves, as a timer's. Their latches would only burden the game.
/// The memories that were `straying` in a narrower encoding are not worth another look.
fn drop_kept_windows(encoding: &mut Encoding, straying: &FxHashSet<TermId>, budget: &Budget) {
    const MOST_QUESTIONS: usize = 24;
    let open: Vec<Window> =
        encoding.windows.iter().filter(|window| !straying.contains(&window.memory)).copied().collect();
    if open.is_empty() {
        return;
    }
    let free = Game { goals: Vec::new(), reachable: None, attractive: None, ..encoding.game.clone() };
    let Ok(Outcome::Won(free)) = solve(&free, &quick_look(budget, encoding.windows.len())) else { return };
    let (mut groups, mut kept) = (VecDeque::from([&open[..]]), FxHashSet::default());
    for _ in 0..MOST_QUESTIONS {
        let Some(group) = groups.pop_front() else { break };
        let strays: Vec<Lit> = group.iter().map(|window| window.strays).collect();
        match free.can_reach(&strays, Play::Free, &quick_look(budget, group.len())) {
            Ok(found) => {
                kept.extend(group.iter().zip(found).filter(|(_, found)| !found).map(|(window, _)| window.escaped))
            }
            Err(_) if group.len() > 1 => groups.extend(group.chunks(group.len().div_ceil(2))),
            Err(_) => {}
        }
    }
    kept.iter().for_each(|&latch| encoding.game.circuit.set_next(latch, Lit::FALSE));
    encoding.windows.retain(|window| !kept.contains(&window.escaped));
}

/// The memories that an allowed play may take out of their windows.
fn escaping(encoding: &Encoding, solution: &Solution, budget: &Budget) -> Vec<TermId> {
    let (mut suspects, quick) = (encoding.windows.clone(), &quick_look(budget, encoding.windows.len()));
    let mut clear = |sign: fn(&Window) -> Lit, play, budget| {
        let lits: Vec<Lit> = suspects.iter().map(sign).collect();
        if let Ok(reached) = solution.can_reach(&lits, play, budget) {
            let mut reached = reached.into_iter();
            suspects.retain(|_| reached.next() == Some(true));
        }
    };
    clear(|window| window.strays, Play::Allowed, quick);
    clear(|window| window.escapes, Play::Free, quick);
    clear(|window| window.escapes, Play::Allowed, budget);
    suspects.into_iter().map(|window| window.memory).collect()
}

/// Free values only help the environment, except where the game asks for *some* move: one towards the
/// `reachable` objective, or one that keeps the assumption after a choice. A win there is no proof.
pub fn wishful_win(model: &Model, encoding: &Encoding, node: &str) -> Option<Diagnostic> {
    let mut doubtful = encoding.approximated().filter(|(_, source)| !source.is_attainable).peekable();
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

/// Whether the game is lost even if the controller picks the approximated values.
fn is_lost_anyway(encoding: &Encoding, budget: &Budget) -> bool {
    encoding.approximated().next().is_none() || matches!(solve(&favourable(encoding), budget), Ok(Outcome::Lost(_)))
}

/// The game in which the controller picks the approximated values. It may also break the
/// assumptions, because the real values might.
pub fn favourable(encoding: &Encoding) -> Game {
    let mut game = encoding.game.clone();
    let approximated: FxHashSet<_> =
        encoding.approximated().flat_map(|(_, source)| source.bits.iter().copied()).collect();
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

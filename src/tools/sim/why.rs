//! Tells the page why a lever could not take another value, in the words of the contract.

use std::time::{Duration, Instant};

use bzrc_synthesis::Budget;
use serde_json::{Value as Json, json};

use super::blame::{Blame, blame};
use super::board::value_in;
use super::moves::{self, Move, Standing};
use super::referee::Position;
use super::session::Session;
use crate::base::{Span, Value};
use crate::control::encode::TermId;
use crate::control::explain::{Names, Objective};
use crate::control::solve::Solved;
use crate::kernel::VarId;

/// The objectives that, like the costs, rank the safe moves.
const RANKING: [Objective; 3] = [Objective::Reachable, Objective::Attractive, Objective::Recurrent];

/// Why each other value of a lever is not allowed after the earlier levers.
pub fn why(session: &mut Session, instant: usize, signal: usize) -> Option<Vec<Json>> {
    const WORK: u64 = 10_000_000;
    const PATIENCE: Duration = Duration::from_secs(4);
    let played = session.recall(instant).ok()?;
    let (site, rank) = session.signals.lever(signal)?;
    let (solved, Position { valuation, .. }) = session.bound(site, &played.reaction.root)?;
    let levers = moves::levers(solved);
    let (lever, standings) = (levers[rank], moves::standings(solved, valuation).swap_remove(rank).values);
    let taken = |rank: usize| value_in(solved, levers[rank].term, valuation);
    let budget = Budget { deadline: Some(Instant::now() + PATIENCE), work: Some(WORK), ..Budget::default() };
    let reason = |(value, standing): (Value, Standing)| {
        // The earlier levers that it has to give way to: without any one of them it is allowed.
        let mut partial = Move::new(solved, valuation);
        let earlier = (0..rank).filter(|&rank| standing == Standing::Outranked && levers[rank].stage == lever.stage);
        let mut given: Vec<usize> = earlier.collect();
        given.iter().for_each(|&rank| partial.fix(levers[rank], &taken(rank)));
        given.reverse();
        given.retain(|&rank| {
            partial.release(levers[rank], &taken(rank));
            let is_needed = partial.allows(lever, &value);
            if is_needed {
                partial.fix(levers[rank], &taken(rank));
            }
            is_needed
        });
        given.reverse();
        let mut fixed: Vec<_> = moves::bits(solved, lever, &value).collect();
        given.iter().for_each(|&rank| fixed.extend(moves::bits(solved, levers[rank], &taken(rank))));
        let (kind, objectives) = match blame(&solved.encoding.game, valuation, lever.stage, &fixed, &budget) {
            Blame::Assumption => ("assumption", Vec::new()),
            Blame::Now(objectives) => ("now", objectives),
            Blame::Later(objectives) => ("later", objectives),
            Blame::Progress => match (solved.model.has_liveness(), solved.model.wanted.costs.is_empty()) {
                (_, true) => ("progress", RANKING.to_vec()),
                (false, false) => ("cost", RANKING.to_vec()),
                (true, false) => ("rank", RANKING.to_vec()),
            },
            Blame::Unknown => ("unknown", Vec::new()),
        };
        let given: Vec<_> = given.into_iter().map(|rank| site.levers[rank]).collect();
        let (conjuncts, unknowns) = (conjuncts(session, solved, &objectives), unknowns(session, solved, &objectives));
        json!({ "value": if let Value::Int(number) = value { json!(number) } else { json!(value.case()) }, "kind": kind, "conjuncts": conjuncts, "given": given, "unknowns": unknowns })
    };
    let others = standings.into_iter().filter(|(_, standing)| *standing != Standing::Allowed);
    Some(others.map(reason).collect())
}

/// What the goals among `objectives` read that the program computes, but that the proof lets the environment pick.
fn unknowns(session: &Session, solved: &Solved, objectives: &[Objective]) -> Vec<String> {
    const MOST_SHOWN: usize = 3;
    let (model, encoding, mut read) = (&solved.model, &solved.encoding, solved.model.terms.table(false));
    let goal = |objective: &Objective| {
        if let Objective::Goal(rank) = objective { model.goals.get(*rank).copied() } else { None }
    };
    model.mark(objectives.iter().filter_map(goal), &mut read);
    let names = Names::new(solved, &session.runnable.synthesis.program, &session.checked.sources);
    let is_unknown =
        |term: TermId| matches!(names.role(term), "approximated" | "callee") || encoding.rings.contains(&term);
    let unknown = encoding.sources.keys().copied().filter(|&term| read[term] && is_unknown(term));
    unknown.take(MOST_SHOWN).map(|term| names.term(term)).collect()
}

fn conjuncts(session: &Session, solved: &Solved, objectives: &[Objective]) -> Vec<Json> {
    let (sources, node) = (&session.checked.sources, &solved.flat.node);
    let Some(contract) = &node.contract else { return Vec::new() };
    let names = Names::new(solved, &session.runnable.synthesis.program, sources);
    let clause = |(keyword, clause): (&str, VarId)| -> (Span, String) {
        (node.variables[clause].span, format!("{keyword} {}", sources.excerpt(node.variables[clause].span)))
    };
    let written = objectives.iter().flat_map(|objective| match *objective {
        Objective::Reachable | Objective::Attractive | Objective::Recurrent => {
            solved.clauses(*objective).into_iter().map(clause).collect()
        }
        Objective::Goal(rank) => {
            let (span, name) = names.goal(rank);
            vec![(span, name.replace('`', ""))]
        }
    });
    let costs = contract.costs.iter().filter(|_| objectives == RANKING);
    written
        .chain(costs.map(|cost| clause((if cost.is_maximised { "maximize" } else { "minimize" }, cost.value))))
        .map(|(span, text)| json!({ "text": text, "line": sources.file(span.file).position(span.start).line }))
        .collect()
}

//! What the page shows, as JSON. `page/api.js` has the same shapes as types.

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use super::build::Build;
use super::moves;
use super::referee::Position;
use super::session::{Played, Session};
use super::signals::Site;
use crate::base::{Catalog, Diagnostic, Type, Value};
use crate::run::{Clause, Instance};

/// The runs of one view. The page asks again for the rest.
const MOST_RUNS: usize = 100_000;
const MOST_DIAGNOSTICS: usize = 100;

/// What the page has already, and what it looks at.
#[derive(Deserialize)]
pub struct Known {
    /// How many cuts of the history it has heard of.
    cuts: usize,
    /// Each signal that it watches, and for how many instants it has it.
    signals: Vec<(usize, usize)>,
    /// The last instant if there is none.
    cursor: Option<usize>,
    /// Whether the user plays against the environment.
    duel: bool,
}

/// A Boolean or a constructor is its case. JSON has no infinity, so floats are text.
#[derive(Serialize)]
#[serde(untagged)]
enum Sample {
    Number(i32),
    Text(String),
}

fn sample(catalog: &Catalog, value: Option<&Value>) -> Option<Sample> {
    value.map(|value| match (value, value.case()) {
        (Value::Int(number), _) => Sample::Number(*number),
        (Value::String(text), _) => Sample::Text(text.to_string()),
        (_, Some(case)) => Sample::Number(case as i32),
        _ => Sample::Text(catalog.value_name(value)),
    })
}

#[derive(Serialize)]
struct Samples {
    signal: usize,
    /// The page drops what it has from this instant on.
    from: usize,
    to: usize,
    runs: Vec<(u32, Option<Sample>, u8)>,
}

#[derive(Serialize)]
pub struct View {
    result: Json,
    samples: Vec<Samples>,
}

pub fn program(build: &Build, session: Option<&Session>) -> Json {
    let mut diagnostics: Vec<&Diagnostic> = build.diagnostics.iter().collect();
    diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
    diagnostics.truncate(MOST_DIAGNOSTICS);
    let diagnostics: Vec<Json> = (diagnostics.iter().zip(build.render(diagnostics.iter().copied())))
        .map(|(diagnostic, text)| json!({ "isError": diagnostic.is_error(), "text": text }))
        .collect();
    let mut program = json!({
        "revision": build.revision, "file": build.file, "node": build.node, "diagnostics": diagnostics,
        "runs": session.is_some(), "verdict": null, "hasAdversary": false, "signals": [], "sites": [], "inputs": [],
    });
    let Some(session) = session else { return program };
    let (catalog, synthesis) = (session.catalog(), &session.runnable.synthesis);
    let signals = session.signals.all.iter().map(|signal| {
        let kind = match signal.ty {
            Type::Bool => "bool",
            Type::Int => "int",
            Type::Float => "float",
            Type::Enum(_) => "enum",
            _ => "text",
        };
        let cases: Vec<String> = catalog.case_names(&signal.ty).iter().flatten().map(|name| name.to_string()).collect();
        json!({ "name": signal.name, "role": signal.role, "site": signal.site, "kind": kind, "cases": cases })
    });
    let sites = session.signals.sites.iter().map(|site| {
        let node = &session.runnable.outlines[site.node];
        json!({
            "path": site.path.join("."), "node": node.name.display(catalog), "hasAutomata": !node.automata.is_empty(),
            "levers": site.levers, "isLocked": site.is_locked,
        })
    });
    program["signals"] = signals.collect();
    program["sites"] = sites.collect();
    program["inputs"] = json!(session.signals.inputs);
    program["verdict"] = json!((!synthesis.reports.is_empty()).then(|| synthesis.verdict().to_string()));
    program["hasAdversary"] = json!(session.runnable.adversary.is_some());
    program["listings"] = session.listings();
    program["presences"] = session.presences();
    program["caveat"] = json!(session.caveat());
    program
}

pub fn view(session: &mut Session, known: &Known) -> View {
    let cursor = session.history.len().checked_sub(1).map(|last| known.cursor.map_or(last, |cursor| cursor.min(last)));
    let recalled = cursor.and_then(|cursor| Some((cursor, session.recall(cursor).ok()?)));
    let (history, sources) = (&session.history, &session.checked.sources);
    let unchanged = history.cuts.iter().skip(known.cuts).copied().fold(history.len(), usize::min);
    let watched = || known.signals.iter().filter(|(signal, _)| *signal < history.runs.len());
    let share = MOST_RUNS.div_ceil(known.signals.len().max(1));
    let samples =
        watched().filter(|&&(_, length)| length != history.len() || unchanged < length).map(|&(signal, length)| {
            let from = length.min(unchanged);
            let runs = history.runs_from(signal, from);
            let runs = &runs[usize::from(runs.first().is_some_and(|run| (run.start as usize) < from))..];
            let to = runs.get(share).map_or(history.len(), |next| next.start as usize);
            let runs = runs.iter().take(share);
            let runs =
                runs.map(|run| (run.start, sample(session.catalog(), run.value.as_ref()), run.mark as u8)).collect();
            Samples { signal, from, to, runs }
        });
    let breaches = history.breaches.iter().map(|breach| {
        // Under a contract, the assumption of a callee is one more goal.
        let is_ours = breach.instance.is_empty() || !session.runnable.outlines[session.runnable.root].has_contract;
        json!({
            "instant": breach.instant, "clause": if breach.clause == Clause::Assume && is_ours { "assume" } else { "enforce" },
            "text": sources.excerpt(breach.span), "instance": breach.instance.join("."),
        })
    });
    let attack = known.duel.then(|| session.attack()).flatten().map(|(_, played)| {
        let values = session.signals.read(session.catalog(), &played.reaction.root);
        let of = |signals: &[usize]| -> Vec<_> {
            signals.iter().map(|&signal| sample(session.catalog(), values[signal].as_ref())).collect()
        };
        let resistance = session.signals.sites.first().map(|root| of(&root.levers));
        json!({ "inputs": of(&session.signals.inputs), "resistance": resistance })
    });
    let result = json!({
        "length": history.len(), "cuts": history.cuts.len(), "pending": session.pending(),
        "notice": session.notice.as_ref().and_then(|notice| session.build.render([notice]).pop()),
        "breaches": breaches.collect::<Json>(), "attack": attack,
        "instant": recalled.map(|(index, played)| instant(session, index, &played)),
    });
    View { result, samples: samples.collect() }
}

fn instant(session: &Session, index: usize, played: &Played) -> Json {
    let root = &played.reaction.root;
    let recorded = |signal: usize| &session.history.runs_from(signal, index)[0];
    let value = |signal: usize| sample(session.catalog(), recorded(signal).value.as_ref());
    let site = |site: &Site| {
        let instance = root.at(&site.path)?;
        let mut standings =
            session.bound(site, root).map(|(solved, position)| moves::standings(solved, &position.valuation));
        let mut lever = |(rank, &signal): (usize, &usize)| {
            let own = standings.as_mut().map(|standings| std::mem::take(&mut standings[rank]));
            let range = own.as_ref().and_then(|own| own.range);
            let mut by_case = own.map(|own| own.values.into_iter().map(|(_, standing)| standing).collect::<Vec<_>>());
            by_case.iter_mut().filter(|_| session.signals.all[signal].ty == Type::Bool).for_each(|both| both.reverse());
            json!({ "value": value(signal), "mark": recorded(signal).mark as u8, "standings": by_case, "range": range })
        };
        Some(json!({
            "lit": lit(session, instance),
            "levers": site.levers.iter().enumerate().map(&mut lever).collect::<Json>(),
            "isOutside": Position::of(instance).is_some_and(|position| position.is_outside),
        }))
    };
    json!({
        "index": index,
        "inputs": session.signals.inputs.iter().map(|&signal| value(signal)).collect::<Vec<_>>(),
        "sites": session.signals.sites.iter().map(site).collect::<Vec<_>>(),
        "pauses": session.pauses(root),
        "printed": String::from_utf8_lossy(&played.printed),
    })
}

/// The keys in the drawing of what is `active`, `taken`, or entered `next`.
fn lit(session: &Session, instance: &Instance) -> Vec<(String, &'static str)> {
    let mut lit = Vec::new();
    for (id, activity) in instance.automata.iter_enumerated() {
        let Some(activity) = activity else { continue };
        let (key, active) = (id.index(), activity.active);
        lit.push((format!("{key} {active}"), "active"));
        lit.extend(activity.strong.map(|rank| (format!("{key} {} strong {rank}", activity.current), "taken")));
        if let Some(rank) = activity.weak {
            let target = session.runnable.outlines[instance.node].automata[id].locations[active].weak[rank].target;
            lit.push((format!("{key} {active} weak {rank}"), "taken"));
            lit.extend((target != active).then(|| (format!("{key} {target}"), "next")));
        }
    }
    lit
}

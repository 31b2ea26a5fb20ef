//! Checks that no left limit and no `pre` of a hybrid node is used before it has a value.

use rustc_hash::FxHashSet;

use super::context::{Contexts, When};
use super::plan::{Definition, Entry, PlaceId, Selector};
use crate::base::{Diagnostic, NodeId, Span};
use crate::front::heptagon::analysis::Context;
use crate::front::heptagon::typed::{ExprKind, VarId};

pub fn check(context: Context, contexts: &Contexts) -> Vec<Diagnostic> {
    let (node, plan) = (context.node, &contexts.plan);
    let mut errors = Vec::new();
    for (&variable, inits) in &plan.inits {
        let mut places = FxHashSet::default();
        for again in inits.iter().filter(|init| !places.insert(init.place)) {
            let first = inits.iter().find(|init| init.place == again.place).unwrap_or(again);
            let error = Diagnostic::error("init", format!("`{}` has two first values", context.name(variable)));
            errors.push(error.at(again.span, "").also(first.span, "the other one").help("keep one of them"));
        }
    }
    let lasts = node.exprs.iter().zip(&contexts.readings).filter_map(|(expr, reading)| {
        let (&ExprKind::Variable(last), reading) = (&expr.kind, (*reading)?) else { return None };
        let is_filter = reading.when == When::AtEvents && contexts.places[reading.place] == When::Always;
        plan.last_of(last).filter(|_| !is_filter).map(|variable| (reading.place, variable, expr.span))
    });
    let mut reported = FxHashSet::default();
    for (place, variable, span) in plan.kept().into_iter().chain(lasts) {
        if !node.hybrid.events.contains(&variable)
            && !has_left_limit(contexts, variable, place)
            && reported.insert(variable)
        {
            errors.push(no_first_value(context, contexts, variable, span));
        }
    }
    errors.extend(plan.places.indices().flat_map(|place| bare_delays(context, contexts, place)));
    errors
}

fn has_left_limit(contexts: &Contexts, variable: VarId, place: PlaceId) -> bool {
    let plan = &contexts.plan;
    let mut within_scope = plan.outwards(place).take_while(|&around| around != plan.homes[variable]);
    !plan.visible_inits(variable, place).is_empty() || within_scope.any(|around| comes_late(contexts, around))
}

/// Whether the place cannot be active at the first instant of the one around it. No event occurs then.
fn comes_late(contexts: &Contexts, place: PlaceId) -> bool {
    let (Entry::Branch(choice, rank) | Entry::Guards(choice, rank)) = contexts.plan.places[place].entry else {
        return false;
    };
    let choice = &contexts.plan.choices[choice];
    let is_continuous = contexts.places[choice.place] == When::Always;
    match choice.selector {
        Selector::Automaton(automaton) => {
            rank > 0 && automaton.states[0].strong.iter().all(|it| is_continuous && contexts.is_event(it.condition))
        }
        _ => is_continuous && contexts.is_handler(place),
    }
}

fn no_first_value(context: Context, contexts: &Contexts, variable: VarId, span: Span) -> Diagnostic {
    let (name, declared) = (context.name(variable), &context.node.variables[variable]);
    let declaration =
        format!("declare it as `last {name} : {} = ...`", context.program.catalog.type_name(&declared.ty));
    let fix = match contexts.plan.derivatives.get(&variable).map(|all| &all[..]) {
        Some([only]) if only.place == contexts.plan.homes[variable] => format!("write `der {name} = ... init ...`"),
        Some(_) => declaration,
        None => format!("{declaration}, or define it in every case"),
    };
    Diagnostic::error("uninitialised", format!("`{name}` has no first value"))
        .at(span, "this needs the value that it had before")
        .also(declared.span, "declared here")
        .help(fix)
}

/// A `pre` must be on the right of a `->`, with no other delay or node between them.
fn bare_delays(context: Context, contexts: &Contexts, place: PlaceId) -> Vec<Diagnostic> {
    let (node, definitions) = (context.node, contexts.plan.places[place].definitions.values());
    let remembers = |callee: NodeId| context.program.nodes[callee].stateful;
    let mut frames: Vec<(Span, bool)> = (definitions.clone())
        .filter_map(|&(definition, span)| match definition {
            Definition::Arrow { rest, .. } => Some((node.exprs[rest].span, true)),
            Definition::Delay { next, .. } => Some((node.exprs[next].span, false)),
            Definition::Output(call, _) => {
                node.calls[call].callee.node().is_some_and(remembers).then_some((span, false))
            }
            _ => None,
        })
        .collect();
    frames.sort_by_key(|(span, _)| span.end - span.start);
    let is_bare = |span: &Span| {
        !frames.iter().find(|(frame, _)| frame.start <= span.start && span.end <= frame.end).is_some_and(|it| it.1)
    };
    let delays =
        definitions.filter(|(it, _)| matches!(it, Definition::Delay { first: None, .. })).map(|(_, span)| *span);
    let error = |span| {
        Diagnostic::error("uninitialised", "this has no value at the first event")
            .at(span, "")
            .help("write `first -> pre x`, or `first fby x`")
    };
    delays.filter(is_bare).map(error).collect()
}

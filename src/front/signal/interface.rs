//! What can be said of a process from outside: its conditional dependency graph, and its forest of clocks.

use std::fmt::Write;

use index_vec::index_vec;

use super::calculus::{Bdd, ClockId, Rule, Vertex, Words};
use super::program::Process;
use super::system::{SignalId, type_name};
use crate::run;

/// The ports with their clocks, the constraints on the inputs, and what each output needs of each input and when.
pub fn signature(process: &Process) -> String {
    let (system, solution, words) = (&process.system, &process.solution, process.words());
    let mut text = format!("process {}\n", process.name);
    for (mark, ports) in [('?', &system.inputs), ('!', &system.outputs)] {
        for &port in ports {
            let (signal, clock) = (&system.signals[port], solution.clock_of[port]);
            let instants = match solution.forest[clock].rule {
                _ if clock == ClockId::ALWAYS => "at every instant".into(),
                Rule::Given(root) if root == port => "a root".into(),
                _ => format!("when {}", words.condition(solution.forest[clock].set, solution.allowed)),
            };
            writeln!(text, "  {mark} {} {}: {instants}", type_name(&signal.ty, signal.is_event), name(process, port))
                .ok();
        }
    }
    for line in solution.input_constraints(system, &words, usize::MAX) {
        writeln!(text, "  requires: {line}").ok();
    }
    for &input in &system.inputs {
        let arcs = arcs(process, &words, input)
            .unwrap_or_else(|| vec![format!("{} --> ... (too many cases)", name(process, input))]);
        arcs.iter().for_each(|arc| text.extend(["  ", arc, "\n"]));
    }
    text
}

fn name(process: &Process, port: SignalId) -> &str {
    process.system.signals[port].name.as_deref().unwrap_or_default()
}

/// `a --> y` if `y` needs `a` whenever both are present, and else with its condition. `a --> ^y` is for its clock.
fn arcs(process: &Process, words: &Words, input: SignalId) -> Option<Vec<String>> {
    let (system, solution) = (&process.system, &process.solution);
    let set = |signal: SignalId| solution.forest[solution.clock_of[signal]].set;
    let reach = words.with_fresh_diagrams(|diagrams| solution.dependents(Vertex::Value(input), diagrams))?;
    let mut arcs = Vec::new();
    for port in system.ports() {
        let clock = (Vertex::Tick(solution.clock_of[port]), "^", Bdd::TRUE);
        let value = (Vertex::Value(port), "", set(port));
        let has_value = system.outputs.contains(&port) && !system.signals[port].is_event;
        for (vertex, mark, within) in [clock].into_iter().chain(has_value.then_some(value)) {
            let Some(&instants) = reach.get(&vertex) else { continue };
            let care = words
                .with_fresh_diagrams(|it| it.and(set(input), within).and_then(|both| it.and(both, solution.allowed)))?;
            let arc = format!("{} --> {mark}{}", name(process, input), name(process, port));
            match &*words.condition(instants, care) {
                "false" => {}
                "true" => arcs.push(arc),
                condition => arcs.push(format!("{arc} when {condition}")),
            }
        }
    }
    Some(arcs)
}

pub fn forest(process: &Process) -> Vec<run::Clock> {
    let (solution, words) = (&process.solution, process.words());
    let mut ranks = index_vec![None; solution.forest.clocks.len()];
    let mut clocks = Vec::new();
    for (id, clock) in solution.forest.clocks.iter_enumerated() {
        let is_real = match id {
            ClockId::ALWAYS => solution.roots.given.is_empty(),
            _ => id != ClockId::NEVER,
        };
        if is_real || !words.named[id].is_empty() {
            let operands = match clock.rule {
                Rule::Within(other) | Rule::Outside(other) => vec![other],
                Rule::Either(a, b) => vec![a, b],
                _ => Vec::new(),
            };
            clocks.push(run::Clock {
                parent: ranks[clock.parent].filter(|_| id != ClockId::NEVER),
                operands: operands.into_iter().filter_map(|it| ranks[it]).collect(),
                rule: if id == ClockId::NEVER { "^0".into() } else { words.rule(id) },
                signals: words.named[id].iter().filter_map(|&signal| process.system.path(signal)).collect(),
            });
            ranks[id] = Some(clocks.len() - 1);
        }
    }
    clocks
}

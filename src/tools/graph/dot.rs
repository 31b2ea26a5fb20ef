//! Writes charts for Graphviz. A state that holds automata is a cluster around them.

use super::{Automaton, Chart};
use crate::base::MARK;

pub fn dot(charts: &[Chart]) -> String {
    let mut lines = vec![
        "compound=true; labeljust=l; fontname=\"sans-serif\";".into(),
        "node [shape=box, style=rounded, fontname=\"sans-serif\"];".into(),
        "edge [fontname=\"monospace\", fontsize=10];".into(),
    ];
    for (rank, chart) in charts.iter().enumerate() {
        let prefix = format!("n{rank}");
        let heading = format!("label={}; color=gray;", quoted(&chart.name));
        lines.extend(cluster(&prefix, heading, &chart.automata, &prefix));
    }
    format!("// {MARK}\n{}\n", block("digraph automata".into(), lines).join("\n"))
}

fn block(heading: String, lines: Vec<String>) -> Vec<String> {
    let indented = lines.into_iter().map(|line| format!("  {line}"));
    [format!("{heading} {{")].into_iter().chain(indented).chain(["}".into()]).collect()
}

fn cluster(name: &str, heading: String, automata: &[Automaton], prefix: &str) -> Vec<String> {
    let inner = automata.iter().flat_map(|inner| automaton(inner, prefix));
    block(format!("subgraph cluster_{name}"), [heading].into_iter().chain(inner).collect())
}

fn automaton(automaton: &Automaton, prefix: &str) -> Vec<String> {
    let own = format!("{prefix}_a{}", automaton.id.index());
    // An edge stops at the border of a cluster, unless both of its ends are inside.
    let border = |end: &str, state: usize| {
        (!automaton.states[state].automata.is_empty()).then(|| format!("{end}=cluster_{own}_{state}"))
    };
    let mut lines = vec![format!("{own} [shape=point];")];
    for (rank, state) in automaton.states.iter().enumerate() {
        let (name, label) = (format!("{own}_{rank}"), quoted(&state.name));
        if state.automata.is_empty() {
            lines.push(format!("{name} [label={label}];"));
        } else {
            let heading = format!("label=\"\"; style=rounded; color=black; {name} [label={label}, shape=plaintext];");
            lines.extend(cluster(&name, heading, &state.automata, prefix));
        }
    }
    lines.push(format!("{own} -> {own}_0 [{}];", border("lhead", 0).unwrap_or_default()));
    for transition in &automaton.transitions {
        let (source, target) = (transition.source, transition.target);
        let mut attributes = vec![format!("label={}", quoted(&format!(" {} ", transition.label)))];
        attributes.extend(transition.is_strong.then(|| "dir=both, arrowtail=dot".into()));
        attributes.extend((!transition.resets).then(|| "style=dashed".into()));
        if source != target {
            attributes.extend(border("ltail", source).into_iter().chain(border("lhead", target)));
        }
        lines.push(format!("{own}_{source} -> {own}_{target} [{}];", attributes.join(", ")));
    }
    lines
}

/// Graphviz reads entities and backslashes even in a quoted label.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}

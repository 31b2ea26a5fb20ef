//! The automata of a node as statecharts, written as DOT or drawn as SVG.

mod dot;
mod forest;
mod layout;
mod svg;

pub use dot::dot;
pub use forest::Forest;
pub use svg::{document, drawing};

use crate::base::{Catalog, NodeId};
use crate::front::Checked;
use crate::run::{self, AutomatonId, Outline};

/// The automata of one node, which run in parallel.
pub struct Chart {
    pub name: String,
    automata: Vec<Automaton>,
}

struct Automaton {
    id: AutomatonId,
    /// The first is initial.
    states: Vec<State>,
    transitions: Vec<Transition>,
}

struct State {
    name: String,
    automata: Vec<Automaton>,
}

struct Transition {
    source: usize,
    target: usize,
    /// `unless` rather than `until`.
    is_strong: bool,
    /// Among those of its kind that leave its source.
    rank: usize,
    resets: bool,
    label: String,
}

impl Chart {
    pub fn of(outline: &Outline, catalog: &Catalog) -> Chart {
        Chart { name: outline.name.display(catalog), automata: automata(outline, &outline.outermost) }
    }

    /// Those of `root` and of the nodes below it, or else of the root module. Nodes without automata are left out.
    pub fn all(checked: &Checked, root: Option<NodeId>) -> Vec<Chart> {
        let nodes = root.map_or_else(|| checked.program.own_nodes(), |root| checked.outlines(root).nodes());
        let charts = nodes.into_iter().map(|node| Chart::of(&checked.outline(node), checked.program.catalog()));
        charts.filter(|chart| !chart.automata.is_empty()).collect()
    }
}

fn automata(outline: &Outline, ids: &[AutomatonId]) -> Vec<Automaton> {
    ids.iter().map(|&id| automaton(outline, id)).collect()
}

fn automaton(outline: &Outline, id: AutomatonId) -> Automaton {
    let (mut states, mut transitions) = (Vec::new(), Vec::new());
    for (source, state) in outline.automata[id].locations.iter().enumerate() {
        states.push(State { name: state.name.clone(), automata: automata(outline, &state.within) });
        for (is_strong, list) in [(true, &state.strong), (false, &state.weak)] {
            for (rank, &run::Transition { target, resets, ref label }) in list.iter().enumerate() {
                let label = if list.len() > 1 { format!("{}: {label}", rank + 1) } else { label.clone() };
                // A string literal may hold characters that XML has no room for.
                let label =
                    label.replace(|it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}'), "\u{fffd}");
                transitions.push(Transition { source, target, is_strong, rank, resets, label });
            }
        }
    }
    Automaton { id, states, transitions }
}

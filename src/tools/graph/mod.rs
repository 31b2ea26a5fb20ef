//! The automata of a node as statecharts, written as DOT or drawn as SVG.

mod dot;
mod layout;
mod svg;

pub use dot::dot;
pub use svg::{document, drawing};

use crate::base::{NodeId, Sources};
use crate::front::heptagon::typed::{self, AutomatonId, Block, EquationKind, Node, Program};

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
    pub fn of(program: &Program, sources: &Sources, node: NodeId) -> Chart {
        let node = &program.nodes[node];
        let blocks = node.body().into_iter().chain(node.contract.as_ref().map(|contract| &contract.block));
        Chart { name: node.name.display(&program.catalog), automata: automata(node, sources, blocks) }
    }

    /// Those of `root` and of the nodes below it, or else of the root module. Nodes without automata are left out.
    pub fn all(program: &Program, sources: &Sources, root: Option<NodeId>) -> Vec<Chart> {
        let is_wanted = |(id, node): (NodeId, &Node)| match root {
            Some(root) => id == root,
            None => node.name.module == program.catalog.root() && node.name.statics.is_empty(),
        };
        let mut wanted: Vec<bool> = program.nodes.iter_enumerated().map(is_wanted).collect();
        for (id, node) in program.nodes.iter_enumerated().rev().filter(|_| root.is_some()) {
            if wanted[id.index()] {
                node.calls
                    .iter()
                    .filter_map(|call| call.callee.node())
                    .for_each(|callee| wanted[callee.index()] = true);
            }
        }
        let nodes = program.nodes.indices().filter(|id| wanted[id.index()]);
        nodes.map(|node| Chart::of(program, sources, node)).filter(|chart| !chart.automata.is_empty()).collect()
    }
}

/// The outermost automata of `blocks`.
fn automata<'a>(node: &Node, sources: &Sources, blocks: impl IntoIterator<Item = &'a Block>) -> Vec<Automaton> {
    let within = |equation: &typed::Equation| match &equation.kind {
        EquationKind::Automaton(id) => vec![automaton(node, sources, *id)],
        EquationKind::Switch { branches, .. } => automata(node, sources, branches.as_slice()),
        EquationKind::Reset { body, .. } | EquationKind::Block(body) => automata(node, sources, [body]),
        _ => Vec::new(),
    };
    blocks.into_iter().flat_map(|block| &block.equations).flat_map(within).collect()
}

fn automaton(node: &Node, sources: &Sources, id: AutomatonId) -> Automaton {
    let text = |expr: &typed::ExprId| sources.excerpt(node.exprs[*expr].span);
    let (mut states, mut transitions) = (Vec::new(), Vec::new());
    for (source, state) in node.automata[id].states.iter().enumerate() {
        let parameters = state.parameters.iter().filter_map(|parameter| node.variable_name(parameter.current));
        states.push(State {
            name: applied(&state.name, parameters.collect()),
            automata: automata(node, sources, [&state.body]),
        });
        for (is_strong, list) in [(true, &state.strong), (false, &state.weak)] {
            for (rank, transition) in list.iter().enumerate() {
                let typed::Transition { target, resets, .. } = *transition;
                let mut label = text(&transition.condition);
                if list.len() > 1 {
                    label = format!("{}: {label}", rank + 1);
                }
                if !transition.arguments.is_empty() {
                    let arguments = transition.arguments.iter().map(text).collect();
                    label = format!("{label} / {}", applied(&node.automata[id].states[target].name, arguments));
                }
                // A string literal may hold characters that XML has no room for.
                let label =
                    label.replace(|it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}'), "\u{fffd}");
                transitions.push(Transition { source, target, is_strong, rank, resets, label });
            }
        }
    }
    Automaton { id, states, transitions }
}

fn applied(name: &str, arguments: Vec<String>) -> String {
    if arguments.is_empty() { name.into() } else { format!("{name}({})", arguments.join(", ")) }
}

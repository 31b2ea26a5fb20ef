//! The causality types of Benveniste, Bourke, Caillaud, Pagano and Pouzet (HSCC 2014).
//!
//! A type variable is a vertex, a constraint `a < b` is an edge from `b` to `a`, and a type scheme is
//! the graph's [`Summary`]. The rules DER, NEXT and that of `up` add no edge, and LAST adds none in a
//! discrete context or for a continuous state. A node is causal if its graph has no cycle.

use index_vec::IndexVec;
use petgraph::graph::NodeIndex;

use super::context::Contexts;
use super::plan::{Definition, Entry, PlaceId, Selector};
use super::{Signatures, Usage, through_call};
use crate::base::Diagnostic;
use crate::front::heptagon::analysis::dependencies::{Graph, Vertex, cycles, expr_vertex, variable_vertex};
use crate::front::heptagon::analysis::summary::Summary;
use crate::front::heptagon::analysis::{Context, causality};
use crate::front::heptagon::typed::{CallId, ExprId, ExprKind, Node, VarId, VariableKind};

/// What an equation depends on for standing in a place.
#[derive(Clone, Copy)]
struct Around {
    active: NodeIndex,
    /// Whether this is its first instant.
    first: NodeIndex,
}

struct Constraints<'a> {
    context: Context<'a>,
    contexts: &'a Contexts<'a>,
    graph: Graph,
    places: IndexVec<PlaceId, Around>,
}

/// One vertex for each variable and each expression.
pub fn vertices(node: &Node) -> Graph {
    let mut graph = Graph::new();
    for vertex in node.variables.indices().map(Vertex::Variable).chain(node.exprs.indices().map(Vertex::Expr)) {
        graph.add_node(vertex);
    }
    graph
}

/// The node's signature, or its cycles.
pub fn check(context: Context, contexts: &Contexts, signatures: &Signatures) -> Result<Summary, Vec<Diagnostic>> {
    let node = context.node;
    let mut constraints = Constraints { context, contexts, graph: vertices(node), places: IndexVec::new() };
    constraints.places();
    constraints.definitions();
    node.exprs.indices().for_each(|expr| constraints.expr(expr));
    node.calls.indices().for_each(|call| constraints.call(call, signatures));
    let first_declared = |vertex| match vertex {
        Vertex::Variable(id) => Some((node.variables[id].kind == VariableKind::Temporary, node.variables[id].span)),
        _ => None,
    };
    let errors: Vec<_> =
        cycles(&constraints.graph, first_declared).iter().map(|cycle| constraints.report(cycle)).collect();
    let ports = |ports: &[VarId]| ports.iter().map(|&port| variable_vertex(port)).collect::<Vec<_>>();
    if errors.is_empty() {
        Ok(Summary::of(&constraints.graph, &ports(&node.inputs), &ports(&node.outputs)))
    } else {
        Err(errors)
    }
}

impl Constraints<'_> {
    fn after(&mut self, vertex: NodeIndex, sources: impl IntoIterator<Item = NodeIndex>) -> NodeIndex {
        for source in sources {
            self.graph.add_edge(vertex, source, ());
        }
        vertex
    }

    fn add(&mut self, vertex: Vertex, sources: impl IntoIterator<Item = NodeIndex>) -> NodeIndex {
        let vertex = self.graph.add_node(vertex);
        self.after(vertex, sources)
    }

    fn of(&self, expr: ExprId) -> NodeIndex {
        expr_vertex(self.context.node, expr)
    }

    fn places(&mut self) {
        let plan = &self.contexts.plan;
        let selections: IndexVec<_, NodeIndex> = (plan.choices.iter())
            .map(|choice| match choice.selector {
                Selector::Present { guards, .. } => {
                    self.add(Vertex::Switch(choice.span), guards.iter().map(|&it| expr_vertex(plan.node, it)))
                }
                Selector::Switch(tested) => self.add(Vertex::Switch(choice.span), [variable_vertex(tested)]),
                Selector::Automaton(automaton) => {
                    let strong = automaton.states.iter().flat_map(|state| &state.strong);
                    self.add(Vertex::Active(choice.span), strong.map(|it| expr_vertex(plan.node, it.condition)))
                }
            })
            .collect();
        for place in &plan.places {
            let Some(outer) = place.parent.map(|parent| self.places[parent]) else {
                let nothing = self.add(Vertex::Memory, []);
                self.places.push(Around { active: nothing, first: nothing });
                continue;
            };
            let around = match place.entry {
                Entry::Body | Entry::Initial => outer,
                Entry::Branch(choice, _) if matches!(plan.choices[choice].selector, Selector::Automaton(_)) => {
                    let active = self.after(selections[choice], [outer.active, outer.first]);
                    Around { active, first: active }
                }
                Entry::Branch(choice, _) => Around { active: self.after(selections[choice], [outer.active]), ..outer },
                Entry::Guards(..) => {
                    let active = self.add(Vertex::Memory, [outer.active, outer.first]);
                    Around { active, first: active }
                }
                Entry::Reset(condition, span) => Around {
                    first: self.add(Vertex::Reset(span), [outer.first, outer.active, variable_vertex(condition)]),
                    ..outer
                },
            };
            self.places.push(around);
        }
    }

    /// The rule INIT: at a first instant, the left limit is the initial value.
    fn left_limit(&mut self, vertex: NodeIndex, variable: VarId, place: PlaceId) {
        for init in self.contexts.plan.visible_inits(variable, place) {
            self.after(vertex, [self.of(init.value), self.places[init.place].first]);
        }
    }

    fn definitions(&mut self) {
        let plan = &self.contexts.plan;
        for (place, variable, definition, _) in plan.definitions() {
            let (vertex, around) = (variable_vertex(variable), self.places[place]);
            let (exprs, has_memory): (Vec<ExprId>, bool) = match definition {
                Definition::Value(value) => (vec![value], false),
                Definition::Delay { first, .. } => (first.into_iter().collect(), true),
                Definition::Arrow { first, rest } => (vec![first, rest], true),
                Definition::Parameter { automaton, state, rank }
                    if matches!(plan.places[place].entry, Entry::Branch(..)) =>
                {
                    let Selector::Automaton(automaton) = plan.choices[automaton].selector else { continue };
                    let entering = automaton.states.iter().flat_map(|it| &it.strong).filter(|it| it.target == state);
                    (entering.map(|it| it.arguments[rank]).collect(), false)
                }
                _ => (Vec::new(), false),
            };
            let exprs = exprs.into_iter().map(|expr| expr_vertex(plan.node, expr));
            self.after(vertex, exprs.chain([around.active]).chain(has_memory.then_some(around.first)));
        }
        for (place, variable, _) in plan.kept() {
            self.left_limit(variable_vertex(variable), variable, place);
        }
    }

    fn expr(&mut self, id: ExprId) {
        let (node, vertex) = (self.context.node, self.of(id));
        let Some(reading) = self.contexts.readings[id] else { return };
        self.after(vertex, node.exprs[id].kind.operands().into_iter().map(|operand| expr_vertex(node, operand)));
        let ExprKind::Variable(variable) = node.exprs[id].kind else { return };
        match self.contexts.plan.last_of(variable) {
            Some(of) => {
                self.left_limit(vertex, of, reading.place);
                self.after(vertex, (!self.contexts.last_is_delay(of, reading)).then(|| variable_vertex(of)))
            }
            None => self.after(vertex, [variable_vertex(variable)]),
        };
    }

    /// The rule APP.
    fn call(&mut self, id: CallId, signatures: &Signatures) {
        let (call, around) = (&self.context.node.calls[id], self.places[self.contexts.plan.calls[id]]);
        let arguments: Vec<_> = call.arguments.iter().map(|&argument| self.of(argument)).collect();
        let callee = call.callee.node().map(|callee| &signatures[callee]);
        let results = match callee {
            Some(callee) => through_call(&mut self.graph, id, call, &arguments, &callee.causality, &[]),
            None => vec![Some(self.add(Vertex::Call(id), arguments))],
        };
        let has_memory = callee.is_some_and(|callee| matches!(callee.usage, Usage::Hybrid | Usage::Stepped { .. }));
        for (&output, result) in call.outputs.iter().zip(results) {
            self.after(variable_vertex(output), result.into_iter().chain(has_memory.then_some(around.first)));
        }
    }

    fn report(&self, cycle: &[Vertex]) -> Diagnostic {
        let Constraints { context, contexts, .. } = *self;
        let mut error = causality::report(context, cycle);
        if cycle.iter().any(|vertex| matches!(vertex, Vertex::Active(_))) {
            return error;
        }
        error.notes.retain(|note| !note.starts_with("help:") && !note.contains("is iterated"));
        let reads = cycle.iter().filter_map(|vertex| match *vertex {
            Vertex::Expr(expr) => match context.node.exprs[expr].kind {
                ExprKind::Variable(variable) => Some((variable, contexts.readings[expr]?)),
                _ => None,
            },
            _ => None,
        });
        let reads: Vec<_> = reads.filter(|&(variable, _)| context.node.variable_name(variable).is_some()).collect();
        if let Some((of, _)) = reads.iter().find_map(|&(it, reading)| {
            contexts.plan.last_of(it).filter(|&of| !contexts.last_is_delay(of, reading)).zip(Some(reading))
        }) {
            let name = context.name(of);
            let why = format!(
                "between events `last {name}` is `{name}` itself, unless `{name}` is defined by its derivative"
            );
            return error.note(why).help(format!("write `der {name} = ...`, or define `{name}` under an event"));
        }
        match reads.iter().find(|(_, reading)| contexts.places[reading.place] != super::context::When::Always) {
            Some((_, reading)) if contexts.plan.places[reading.place].entry == Entry::Initial => {
                error.help("an initial value cannot come from itself: start one of these variables from a constant or an input")
            }
            Some(&(variable, _)) => error.help(format!("for the value just before the event, write `last {}`", context.name(variable))),
            None => error.help("no solver is run on algebraic loops: solve this one by hand, or define one of its variables with `der`"),
        }
    }
}

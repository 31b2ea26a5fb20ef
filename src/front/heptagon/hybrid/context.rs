//! Which expressions are events, and which are computed only at events.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::plan::{Definition, Entry, PlaceId, Plan, Selector};
use crate::base::{Binary, Callee, Value};
use crate::front::heptagon::typed::{Block, ExprId, ExprKind, Node, Program, VarId};

/// A plan, and what follows from its events.
pub struct Contexts<'n> {
    pub plan: Plan<'n>,
    natures: IndexVec<ExprId, Nature>,
    pub places: IndexVec<PlaceId, When>,
    /// `None` for an expression that no equation uses.
    pub readings: IndexVec<ExprId, Option<Reading>>,
    /// The variables that an equation `x = e` defines between events.
    algebraic: FxHashSet<VarId>,
}

/// An array has the nature of its elements.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Nature {
    /// `false`, which is also the event that never occurs.
    Never,
    Event,
    Value,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum When {
    Always,
    /// Once in a while, the first instant included: an initial value, or the length of a period.
    Sampled,
    /// The paper's discrete context.
    AtEvents,
}

#[derive(Clone, Copy)]
pub struct Reading {
    pub place: PlaceId,
    pub when: When,
}

impl<'n> Contexts<'n> {
    pub fn new(program: &Program, node: &'n Node, body: &'n Block) -> Contexts<'n> {
        let plan = Plan::new(node, body);
        let (natures, places, algebraic) = Default::default();
        let mut contexts = Contexts { plan, natures, places, readings: index_vec![None; node.exprs.len()], algebraic };
        for expr in node.exprs.indices() {
            contexts.natures.push(contexts.nature(program, expr));
        }
        for place in contexts.plan.places.indices() {
            contexts.places.push(contexts.when(place));
        }
        contexts.read_roots();
        node.exprs.indices().rev().for_each(|expr| contexts.read_operands(expr));
        contexts.algebraic = (contexts.plan.definitions())
            .filter(|&(place, _, definition, _)| {
                matches!(definition, Definition::Value(_)) && contexts.places[place] == When::Always
            })
            .map(|(_, variable, ..)| variable)
            .collect();
        contexts
    }

    pub fn is_event(&self, expr: ExprId) -> bool {
        self.natures[expr] == Nature::Event
    }

    pub fn may_be_event(&self, expr: ExprId) -> bool {
        self.natures[expr] != Nature::Value
    }

    pub fn is_event_variable(&self, program: &Program, variable: VarId) -> bool {
        let node = self.plan.node;
        let is_temporary = node.variable_name(variable).is_none();
        node.hybrid.events.contains(&variable)
            || is_temporary
                && match self.plan.definition(self.plan.homes[variable], variable) {
                    Definition::Value(value) => self.is_event(value),
                    Definition::Output(call, rank) => {
                        let call = &node.calls[call];
                        let natures = call.arguments.iter().map(|&argument| self.natures[argument]);
                        match call.callee {
                            Callee::Node(callee) => {
                                let callee = &program.nodes[callee];
                                callee.hybrid.events.contains(&callee.outputs[rank])
                            }
                            Callee::Binary(Binary::Or) => natures.max() == Some(Nature::Event),
                            _ => false,
                        }
                    }
                    _ => false,
                }
    }

    fn nature(&self, program: &Program, expr: ExprId) -> Nature {
        use ExprKind::*;
        let of = |expr: &ExprId| self.natures[*expr];
        match &self.plan.node.exprs[expr].kind {
            Literal(Value::Bool(false)) => Nature::Never,
            Variable(variable) if self.is_event_variable(program, *variable) => Nature::Event,
            Binary(crate::base::Binary::And, a, b) if self.is_event(*a) || self.is_event(*b) => Nature::Event,
            Binary(crate::base::Binary::Or, a, b) | If(_, a, b) | Concat(a, b) => of(a).max(of(b)),
            IndexOr { array, default: other, .. } | Update { array, value: other, .. } => of(array).max(of(other)),
            Array(items) => items.iter().map(of).max().unwrap_or(Nature::Value),
            Fill(a) | Slice(a, _) | Index(a, _) => of(a),
            _ => Nature::Value,
        }
    }

    /// Whether an event opens this place, as opposed to one around it.
    pub fn is_handler(&self, place: PlaceId) -> bool {
        let Entry::Branch(choice, rank) = self.plan.places[place].entry else { return false };
        let Selector::Present { guards, is_reset } = self.plan.choices[choice].selector else { return false };
        guards.get(rank).is_some_and(|&guard| is_reset || self.is_event(guard))
    }

    fn when(&self, place: PlaceId) -> When {
        match self.plan.places[place].parent.map_or(When::Always, |parent| self.places[parent]) {
            _ if self.plan.places[place].entry == Entry::Initial => When::Sampled,
            When::Always if self.is_handler(place) => When::AtEvents,
            outer => outer,
        }
    }

    fn read_roots(&mut self) {
        let plan = &self.plan;
        let mut roots: Vec<(ExprId, PlaceId, Option<When>)> = Vec::new();
        for (place, _, definition, _) in plan.definitions() {
            let (exprs, when) = match definition {
                Definition::Value(value) | Definition::Up(value) => ([Some(value), None], None),
                Definition::Delay { first, next } => ([first, Some(next)], None),
                Definition::Arrow { first, rest } => ([Some(first), Some(rest)], None),
                Definition::Period { first, period } => ([first, Some(period)], Some(When::Sampled)),
                _ => continue,
            };
            roots.extend(exprs.into_iter().flatten().map(|expr| (expr, place, when)));
        }
        let assignments =
            [&plan.inits, &plan.derivatives, &plan.nexts].into_iter().flat_map(|all| all.values().flatten());
        roots.extend(assignments.map(|it| (it.value, it.reading, None)));
        for (call, &place) in plan.node.calls.iter().zip(&plan.calls) {
            roots.extend(call.arguments.iter().map(|&argument| (argument, place, None)));
        }
        for choice in &plan.choices {
            match choice.selector {
                Selector::Present { guards, .. } => {
                    roots.extend(guards.iter().map(|&guard| (guard, choice.place, None)))
                }
                Selector::Switch(_) => {}
                Selector::Automaton(automaton) => {
                    let strong = automaton.states.iter().map(|state| &state.strong).zip(&choice.guards);
                    let weak = automaton.states.iter().map(|state| &state.weak).zip(&choice.branches);
                    for (transition, &place) in
                        strong.chain(weak).flat_map(|(all, place)| all.iter().map(move |it| (it, place)))
                    {
                        let when = if self.is_event(transition.condition) { When::AtEvents } else { When::Sampled };
                        roots.push((transition.condition, place, None));
                        roots.extend(transition.arguments.iter().map(|&argument| (argument, place, Some(when))));
                    }
                }
            }
        }
        for (expr, place, when) in roots {
            self.readings[expr] = Some(Reading { place, when: when.unwrap_or(self.places[place]) });
        }
    }

    /// In `z & condition`, the condition is tested only when `z` occurs.
    fn read_operands(&mut self, expr: ExprId) {
        let (Some(reading), kind) = (self.readings[expr], &self.plan.node.exprs[expr].kind) else { return };
        let filters = self.is_event(expr) && matches!(kind, ExprKind::Binary(Binary::And, ..));
        for operand in kind.operands() {
            let when = if filters && !self.is_event(operand) { When::AtEvents } else { reading.when };
            self.readings[operand] = Some(Reading { when, ..reading });
        }
    }

    /// Whether `last variable`, read there, is a delay. Between events it is so only for a continuous
    /// state, and otherwise it is the variable itself.
    pub fn last_is_delay(&self, variable: VarId, reading: Reading) -> bool {
        let is_integrated = |derivatives: &Vec<super::plan::Assignment>| {
            !self.algebraic.contains(&variable)
                || self.plan.outwards(reading.place).any(|place| derivatives.iter().any(|it| it.place == place))
        };
        reading.when != When::Always || self.plan.derivatives.get(&variable).is_some_and(is_integrated)
    }

    pub fn is_algebraic(&self, variable: VarId) -> bool {
        self.algebraic.contains(&variable)
    }
}

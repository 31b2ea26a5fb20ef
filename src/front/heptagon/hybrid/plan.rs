//! The control structures of a node as a tree of *places*, with what each place defines.
//!
//! A place is the body, a branch, a state, the strong transitions of a state, a `reset`, or an initial
//! value. It is *discrete* if an event guards it. The checks and the compilation both read this plan,
//! for hybrid nodes and for the functions that they call.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::base::{Span, deeper, index};
use crate::front::heptagon::typed::hybrid::EquationKind as Hybrid;
use crate::front::heptagon::typed::*;

index!(PlaceId);
index!(ChoiceId);

pub const BODY: PlaceId = PlaceId::from_raw_unchecked(0);

pub struct Plan<'n> {
    pub node: &'n Node,
    /// Parents come first.
    pub places: IndexVec<PlaceId, Place>,
    pub choices: IndexVec<ChoiceId, Choice<'n>>,
    /// Where each variable is declared.
    pub homes: IndexVec<VarId, PlaceId>,
    pub calls: IndexVec<CallId, PlaceId>,
    /// For each variable, its `init`, its `der` and its `next` equations.
    pub inits: Assignments,
    pub derivatives: Assignments,
    pub nexts: Assignments,
}

pub type Assignments = IndexMap<VarId, Vec<Assignment>, FxBuildHasher>;

#[derive(Clone, Copy)]
pub struct Assignment {
    /// Where the equation stands.
    pub place: PlaceId,
    pub value: ExprId,
    /// Where its value is computed, which for an `init` is a place of its own.
    pub reading: PlaceId,
    pub span: Span,
}

pub struct Place {
    pub parent: Option<PlaceId>,
    pub entry: Entry,
    /// A variable that the parent leaves to this place, and that is not here, keeps its value.
    pub definitions: IndexMap<VarId, (Definition, Span), FxBuildHasher>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Body,
    Branch(ChoiceId, usize),
    /// The strong transitions of a state.
    Guards(ChoiceId, usize),
    Reset(VarId, Span),
    Initial,
}

pub struct Choice<'n> {
    pub place: PlaceId,
    pub selector: Selector<'n>,
    pub branches: Vec<PlaceId>,
    /// Of each state, for an automaton.
    pub guards: Vec<PlaceId>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Selector<'n> {
    /// The first guard that holds, or else the last branch.
    Present {
        guards: &'n [ExprId],
        is_reset: bool,
    },
    Switch(VarId),
    Automaton(&'n Automaton),
}

#[derive(Clone, Copy)]
pub enum Definition {
    Input(usize),
    Value(ExprId),
    /// It has only `der`, `next` or `init` here, so its value is its left limit.
    Kept,
    Delay {
        first: Option<ExprId>,
        next: ExprId,
    },
    Arrow {
        first: ExprId,
        rest: ExprId,
    },
    Output(CallId, usize),
    Up(ExprId),
    Period {
        first: Option<ExprId>,
        period: ExprId,
    },
    Choice(ChoiceId),
    /// In this `reset`.
    Within(PlaceId),
    Parameter {
        automaton: ChoiceId,
        state: usize,
        rank: usize,
    },
}

impl<'n> Plan<'n> {
    pub fn new(node: &'n Node, body: &'n Block) -> Plan<'n> {
        let mut plan = Plan {
            node,
            places: index_vec![Place { parent: None, entry: Entry::Body, definitions: IndexMap::default() }],
            choices: IndexVec::new(),
            homes: index_vec![BODY; node.variables.len()],
            calls: index_vec![BODY; node.calls.len()],
            inits: IndexMap::default(),
            derivatives: IndexMap::default(),
            nexts: IndexMap::default(),
        };
        for (rank, &input) in node.inputs.iter().enumerate() {
            plan.define(BODY, input, Definition::Input(rank), node.variables[input].span);
        }
        plan.block(body, BODY);
        plan
    }

    fn define(&mut self, place: PlaceId, variable: VarId, definition: Definition, span: Span) {
        let definitions = &mut self.places[place].definitions;
        if !matches!(definition, Definition::Kept) || !definitions.contains_key(&variable) {
            definitions.insert(variable, (definition, span));
        }
    }

    fn enter(&mut self, parent: PlaceId, entry: Entry, block: &'n Block) -> PlaceId {
        let place = self.places.push(Place { parent: Some(parent), entry, definitions: IndexMap::default() });
        deeper(|| self.block(block, place));
        place
    }

    /// Leaves to `definition` the outer variables that `inner` defines.
    fn delegate(&mut self, inner: PlaceId, outer: PlaceId, definition: Definition, span: Span) {
        let defined = self.places[inner].definitions.keys().copied();
        for variable in defined.filter(|&variable| self.homes[variable] != inner).collect::<Vec<_>>() {
            self.define(outer, variable, definition, span);
        }
    }

    fn block(&mut self, block: &'n Block, place: PlaceId) {
        block.locals.iter().for_each(|&local| self.homes[local] = place);
        block.equations.iter().for_each(|equation| self.equation(equation, place));
        for &hybrid::Equation { ref kind, span } in &block.hybrid {
            match *kind {
                Hybrid::Derivative { variable, value } | Hybrid::Next { variable, value } => {
                    let all = if matches!(kind, Hybrid::Next { .. }) { &mut self.nexts } else { &mut self.derivatives };
                    all.entry(variable).or_default().push(Assignment { place, value, reading: place, span });
                    self.define(place, variable, Definition::Kept, span);
                }
                Hybrid::Init { variable, value, ref block } => self.init(place, variable, value, Some(block), span),
                Hybrid::Up { event, value } => self.define(place, event, Definition::Up(value), span),
                Hybrid::Period { event, first, period } => {
                    self.define(place, event, Definition::Period { first, period }, span)
                }
                Hybrid::Present { ref guards, ref branches, is_reset } => {
                    self.choice(place, Selector::Present { guards, is_reset }, branches, span);
                }
            }
        }
    }

    fn init(&mut self, place: PlaceId, variable: VarId, value: ExprId, block: Option<&'n Block>, span: Span) {
        let reading =
            self.places.push(Place { parent: Some(place), entry: Entry::Initial, definitions: IndexMap::default() });
        block.into_iter().for_each(|block| self.block(block, reading));
        self.inits.entry(variable).or_default().push(Assignment { place, value, reading, span });
        self.define(place, variable, Definition::Kept, span);
    }

    fn equation(&mut self, equation: &'n Equation, place: PlaceId) {
        let (node, span) = (self.node, equation.span);
        match equation.kind {
            EquationKind::Define { variable, value, .. } => {
                self.define(place, variable, Definition::Value(value), span)
            }
            EquationKind::Delay { variable, first, next } => match (&node.variables[variable].kind, first) {
                (&VariableKind::Last(of), Some(first)) => self.init(place, of, first, None, span),
                (VariableKind::Last(_), None) => {}
                _ => self.define(place, variable, Definition::Delay { first, next }, span),
            },
            EquationKind::Arrow { variable, first, rest } => {
                self.define(place, variable, Definition::Arrow { first, rest }, span)
            }
            EquationKind::Call(call) => {
                self.calls[call] = place;
                for (rank, &output) in node.calls[call].outputs.iter().enumerate() {
                    self.define(place, output, Definition::Output(call, rank), span);
                }
            }
            EquationKind::Switch { condition, ref branches, .. } => {
                self.choice(place, Selector::Switch(condition), branches, span);
            }
            EquationKind::Automaton(automaton) => self.automaton(place, &node.automata[automaton], span),
            EquationKind::Reset { ref body, condition } => {
                let inner = self.enter(place, Entry::Reset(condition, span), body);
                self.delegate(inner, place, Definition::Within(inner), span);
            }
            EquationKind::Block(ref block) => deeper(|| self.block(block, place)),
        }
    }

    fn choice(
        &mut self,
        place: PlaceId,
        selector: Selector<'n>,
        blocks: impl IntoIterator<Item = &'n Block>,
        span: Span,
    ) -> ChoiceId {
        let id = self.choices.push(Choice { place, selector, branches: Vec::new(), guards: Vec::new(), span });
        for (rank, block) in blocks.into_iter().enumerate() {
            let branch = self.enter(place, Entry::Branch(id, rank), block);
            self.choices[id].branches.push(branch);
            self.delegate(branch, place, Definition::Choice(id), span);
        }
        id
    }

    fn automaton(&mut self, place: PlaceId, automaton: &'n Automaton, span: Span) {
        let id =
            self.choice(place, Selector::Automaton(automaton), automaton.states.iter().map(|state| &state.body), span);
        for (state, written) in automaton.states.iter().enumerate() {
            let guards = self.enter(place, Entry::Guards(id, state), &written.guards);
            self.choices[id].guards.push(guards);
            for (rank, parameter) in written.parameters.iter().enumerate() {
                for (variable, home) in
                    [(parameter.before, guards), (parameter.current, self.choices[id].branches[state])]
                {
                    self.homes[variable] = home;
                    self.define(home, variable, Definition::Parameter { automaton: id, state, rank }, written.span);
                }
            }
        }
    }

    pub fn definitions(&self) -> impl Iterator<Item = (PlaceId, VarId, Definition, Span)> {
        self.places.iter_enumerated().flat_map(|(id, place)| {
            place.definitions.iter().map(move |(&variable, &(definition, span))| (id, variable, definition, span))
        })
    }

    pub fn definition(&self, place: PlaceId, variable: VarId) -> Definition {
        self.places[place].definitions.get(&variable).map_or(Definition::Kept, |(definition, _)| *definition)
    }

    /// Each place in which a variable keeps its value, with the equation or the structure that leaves it so.
    pub fn kept(&self) -> Vec<(PlaceId, VarId, Span)> {
        let mut kept = Vec::new();
        for (place, variable, definition, span) in self.definitions() {
            match definition {
                Definition::Kept => kept.push((place, variable, span)),
                Definition::Choice(choice) => {
                    let lacks = |branch: &&PlaceId| !self.places[**branch].definitions.contains_key(&variable);
                    kept.extend(
                        self.choices[choice].branches.iter().filter(lacks).map(|&branch| (branch, variable, span)),
                    );
                }
                _ => {}
            }
        }
        kept
    }

    /// From `place` out to the body.
    pub fn outwards(&self, place: PlaceId) -> impl Iterator<Item = PlaceId> {
        std::iter::successors(Some(place), |&place| self.places[place].parent)
    }

    /// The `init` equations that `last variable` sees from `place`, innermost first.
    ///
    /// They are those around it. An initial value in a state does not see the state's own, so that
    /// `init x = last y; init y = last x` there exchanges the values with which the state was entered.
    pub fn visible_inits(&self, variable: VarId, place: PlaceId) -> Vec<Assignment> {
        let Some(inits) = self.inits.get(&variable) else { return Vec::new() };
        let hidden = self.places[place]
            .parent
            .filter(|&parent| self.places[place].entry == Entry::Initial && parent != self.homes[variable]);
        let around = self.outwards(place).filter(|&around| Some(around) != hidden);
        around.filter_map(|around| inits.iter().find(|init| init.place == around).copied()).collect()
    }

    /// The variable whose left limit this one is.
    pub fn last_of(&self, variable: VarId) -> Option<VarId> {
        if let VariableKind::Last(of) = self.node.variables[variable].kind { Some(of) } else { None }
    }
}

//! Lowers an automaton to two switches on its state, after Colaço, Pagano and Pouzet: one for the
//! strong transitions, and one for the bodies and the weak transitions.

use super::{Lowering, Place};
use crate::base::{Span, Type, Value};
use crate::front::heptagon::typed::{Automaton, AutomatonId, Transition};
use crate::kernel::{self, Expr, VarId};

/// What transitions decide. As a list: the state, whether to reset it, then every state's parameters.
struct Configuration(Vec<VarId>);

const STATE: usize = 0;
const RESET: usize = 1;

impl Lowering<'_> {
    pub(super) fn automaton(&mut self, id: AutomatonId, place: Place) {
        let automaton = &self.source.automata[id];
        let place = self.slowed(&self.source.clocks.automata[id], place);
        let parameters = || automaton.states.iter().flat_map(|state| &state.parameters);

        let current = self.configuration(automaton, ["state", "entered"], place);
        let weak_resets = automaton.states.iter().flat_map(|state| &state.weak).any(|transition| transition.resets);
        let pending = if weak_resets { current.0[RESET].into() } else { Expr::from(false) };
        for (parameter, &memory) in parameters().zip(&current.0[2..]) {
            self.variables[parameter.before] = Some(memory);
        }

        let (active, restart) = if automaton.states.iter().any(|state| !state.strong.is_empty()) {
            let active = self.configuration(automaton, ["active", "entering"], place);
            let choices = automaton.states.iter().enumerate().map(|(case, state)| {
                let inner = self.branch(current.0[STATE], case, place);
                let inner = self.under_reset(pending.clone(), state.span, inner);
                self.block(&state.guards, inner);
                self.transitions(automaton, &state.strong, (case, pending.clone(), &current), inner)
            });
            let choices = choices.collect();
            for (&variable, value) in active.0.iter().zip(by_state(current.0[STATE], choices)) {
                self.node.define(variable, value);
            }
            let restart = active.0[RESET].into();
            (active, restart)
        } else {
            (Configuration(current.0.clone()), pending)
        };
        for (parameter, &value) in parameters().zip(&active.0[2..]) {
            self.variables[parameter.current] = Some(value);
        }

        let mut choices = Vec::new();
        self.merge_branches(active.0[STATE], &automaton.shared, automaton.states.len(), |lowering, case| {
            let state = &automaton.states[case];
            let inner = lowering.branch(active.0[STATE], case, place);
            let inner = lowering.in_state(&state.name, inner);
            let inner = lowering.under_reset(restart.clone(), state.span, inner);
            lowering.copy_shared(&automaton.shared, inner);
            lowering.block(&state.body, inner);
            choices.push(lowering.transitions(automaton, &state.weak, (case, false.into(), &active), inner));
        });

        let mut firsts = [Expr::Literal(Value::Enum(automaton.ty, 0)), false.into()].into_iter();
        for (&memory, next) in current.0.iter().zip(by_state(active.0[STATE], choices)) {
            self.node.delay(memory, firsts.next(), next, place.reset);
        }
        let states = automaton.states.iter().map(|state| state.span).collect();
        self.node.automata.push(kernel::Automaton { ty: automaton.ty, active: active.0[STATE], states });
    }

    fn configuration(&mut self, automaton: &Automaton, hints: [&str; 2], place: Place) -> Configuration {
        let mut variables = vec![
            self.temporary(hints[STATE], Type::Enum(automaton.ty), automaton.span, place),
            self.temporary(hints[RESET], Type::Bool, automaton.span, place),
        ];
        for parameter in automaton.states.iter().flat_map(|state| &state.parameters) {
            let name = self.source.variable_name(parameter.current).unwrap_or_default();
            let source = &self.source.variables[parameter.current];
            variables.push(self.temporary(&name, source.ty.clone(), source.span, place));
        }
        Configuration(variables)
    }

    /// The configuration after the first true transition. If there is none, `stay` gives the state,
    /// the reset and the parameters.
    fn transitions(
        &mut self,
        automaton: &Automaton,
        transitions: &[Transition],
        stay: (usize, Expr, &Configuration),
        place: Place,
    ) -> Vec<Expr> {
        let state = |case: usize| Expr::Literal(Value::Enum(automaton.ty, case as u32));
        let (case, reset, Configuration(kept)) = stay;
        let unchanged: Vec<Expr> = kept.iter().map(|&variable| variable.into()).collect();
        let mut result = unchanged.clone();
        (result[STATE], result[RESET]) = (state(case), reset);
        for (count, transition) in transitions.iter().rev().enumerate() {
            let span = self.source.exprs[transition.condition].span;
            let mut condition = self.expr(transition.condition, place);
            if !condition.is_atom() {
                condition = self.bind("", condition, Type::Bool, span, place).into();
            }
            let mut taken = unchanged.clone();
            (taken[STATE], taken[RESET]) = (state(transition.target), transition.resets.into());
            if !transition.arguments.is_empty() {
                let earlier: usize =
                    automaton.states[..transition.target].iter().map(|state| state.parameters.len()).sum();
                for (slot, &argument) in taken[2 + earlier..].iter_mut().zip(&transition.arguments) {
                    *slot = self.expr(argument, place);
                }
            }
            let chained =
                taken.into_iter().zip(result).map(|(taken, rest)| Expr::conditional(condition.clone(), taken, rest));
            result = chained.collect();
            if (count + 1) % Expr::DEPTH == 0 {
                result = self.cut(result, kept, span, place);
            }
        }
        result
    }

    fn cut(&mut self, values: Vec<Expr>, like: &[VarId], span: Span, place: Place) -> Vec<Expr> {
        let cut = |(value, &like): (Expr, &VarId)| {
            self.bind("", value, self.node.variables[like].ty.clone(), span, place).into()
        };
        values.into_iter().zip(like).map(cut).collect()
    }
}

/// Turns one configuration for each state into one `Case` for each part of a configuration.
fn by_state(state: VarId, choices: Vec<Vec<Expr>>) -> Vec<Expr> {
    let mut parts = vec![Vec::new(); choices[0].len()];
    for choice in choices {
        parts.iter_mut().zip(choice).for_each(|(part, value)| part.push(value));
    }
    parts.into_iter().map(|branches| Expr::Case(state, branches)).collect()
}

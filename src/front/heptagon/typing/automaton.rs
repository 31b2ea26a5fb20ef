//! Checks automata: their states, parameters and transitions.

use indexmap::IndexMap;

use super::equation::{Branch, Defined};
use super::names::declared_twice;
use super::node::{NodeChecker, Role};
use super::{Checked, all};
use crate::base::catalog::Enum;
use crate::base::{Diagnostic, EnumId, Name, Span, Type};
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::*;

/// For each state's name, its rank and the types of its parameters.
type Targets = IndexMap<Name, (usize, Checked<Vec<Type>>)>;

impl NodeChecker<'_, '_> {
    pub(super) fn automaton(
        &mut self,
        written: &[ast::State],
        span: Span,
        defined: &mut Defined,
    ) -> Checked<EquationKind> {
        self.memory.get_or_insert(span);
        let targets = self.targets(written);
        let (mut states, branches): (Vec<State>, Vec<Branch>) =
            written.iter().map(|state| self.state(state, &targets)).unzip();
        let (bodies, shared) = self.complete(branches, defined);
        for (state, body) in states.iter_mut().zip(bodies) {
            state.body = body;
        }
        let ty = self.state_type(&states, span);
        Ok(EquationKind::Automaton(self.node.automata.push(Automaton { ty, states, shared, span })))
    }

    fn targets(&mut self, states: &[ast::State]) -> Targets {
        if let Some(parameters) = states[0].parameters.first() {
            self.error(
                Diagnostic::error("initial-state", "the initial state cannot have parameters")
                    .at(parameters.ty.span, "no transition gives this a first value")
                    .help("start in another state, and leave it with `unless true then ...`"),
            );
        }
        let mut targets = Targets::new();
        for (rank, state) in states.iter().enumerate() {
            let types =
                all(state.parameters.iter().map(|group| Ok(vec![self.type_expr(&group.ty)?; group.names.len()])));
            if let Some((first, _)) = targets.insert(state.name.name.clone(), (rank, types.map(|types| types.concat())))
            {
                self.error(declared_twice("state", &state.name, states[first].name.span));
            }
        }
        targets
    }

    fn state_type(&mut self, states: &[State], span: Span) -> EnumId {
        *self.global.state_types.entry(span).or_insert_with(|| {
            let is_word = self.node.name.name.starts_with(char::is_alphabetic);
            self.global.program.catalog.enums.push(Enum {
                module: self.at.module,
                name: format!("{}_state", if is_word { &self.node.name.name } else { "operator" }).into(),
                constructors: states.iter().map(|state| state.name.clone()).collect(),
                generated: true,
            })
        })
    }

    /// The state with an empty body, and that body.
    fn state(&mut self, written: &ast::State, targets: &Targets) -> (State, Branch) {
        let mut part = |block: &ast::Block, transitions: &[ast::Transition]| {
            let names = self.scope.len();
            let parameters = self.declare_all(&written.parameters, Role::Given("a state's parameter"));
            let parameters = self.recover(parameters).unwrap_or_default();
            let checked = self.nested(block, |checker| {
                let transitions = all(transitions.iter().map(|transition| checker.transition(transition, targets)));
                checker.recover(transitions).unwrap_or_default()
            });
            self.scope.truncate(names);
            (parameters, checked)
        };
        let (before, (guards, _, strong)) = part(&ast::Block::default(), &written.strong);
        let (current, (block, defined, weak)) = part(&written.body, &written.weak);
        let parameters =
            before.into_iter().zip(current).map(|(before, current)| Parameter { before, current }).collect();
        let (name, span) = (written.name.name.clone(), written.name.span);
        (
            State { name, span, parameters, guards, strong, body: Block::default(), weak },
            Branch { block, defined, span },
        )
    }

    fn transition(&mut self, written: &ast::Transition, targets: &Targets) -> Checked<Transition> {
        let condition = self.expr_of_type(&written.condition, &Type::Bool);
        let name = &written.target;
        let Some((target, types)) = targets.get(&name.name) else {
            return Err(self.error(
                Diagnostic::error("unknown-state", format!("this automaton has no state `{}`", name.name))
                    .at(name.span, "")
                    .note("a transition stays within its own automaton")
                    .suggest(&name.name, targets.keys().map(|state| &**state)),
            ));
        };
        let arguments = self.exprs(&written.arguments)?;
        self.arguments_agree(&arguments, &types.clone()?, &name.name, name.span)?;
        Ok(Transition { condition: condition?, target: *target, arguments, resets: written.resets })
    }
}

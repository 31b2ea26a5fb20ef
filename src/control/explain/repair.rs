//! Suggests a change that makes a lost contract realizable. Each one is checked by solving again.

use bzrc_synthesis::{Play, Resistance};
use indexmap::{IndexMap, IndexSet};

use super::conflict::Objective;
use super::{Explainer, STEP_WORK};
use crate::base::diagnostic::list;
use crate::base::{Binary, NodeId, Type, Value};
use crate::control::encode::{Origin, TermId, View};
use crate::control::solve::{self, Decision};
use crate::kernel::{ClockId, EquationKind, Expr, Node, Program, ScopeId};

/// What an input did in the losing play.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Event {
    input: TermId,
    value: Value,
}

/// An assumption on the inputs. The earlier kinds forbid less.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Assumption {
    NotTogether(Event, Event),
    NotInARow(Event, Event),
    Never(Event),
    /// The input is between 0 and this bound.
    UpTo(TermId, i32),
}

impl Explainer<'_> {
    pub(super) fn repair(&self, resistance: Option<&Resistance>, conflict: &[Objective]) -> Option<String> {
        // Inlining would drop a callee's assumption rather than meet it.
        let own_goals = self.node.contract.as_ref()?.goals.len();
        let breaks_callee =
            conflict.iter().any(|objective| matches!(objective, Objective::Goal(rank) if *rank >= own_goals));
        (!breaks_callee).then(|| self.inlining()).flatten().or_else(|| {
            let assumption = self.assumption(resistance?)?;
            let text = self.condition(&mut self.node.clone(), &assumption).1;
            let has_one = self.node.contract.as_ref()?.assumption.is_some();
            Some(format!(
                "it is realizable {}",
                if has_one { format!("if `assume` also says `{text}`") } else { format!("with `assume {text}`") }
            ))
        })
    }

    /// A dead end would make any contract realizable, and is no repair.
    fn is_repaired(&self, node: &Node, program: &Program) -> bool {
        let budget = self.budget(STEP_WORK / 4);
        let solved = solve::solve(node, View { program, ..self.synthesis.view() }, &budget, STEP_WORK);
        matches!(solved.map(|solved| solved.decision), Ok(Decision::Won(solution)) if solution.dead_end(Play::Chosen, &budget) == Ok(None))
    }

    fn inlining(&self) -> Option<String> {
        const MOST_CALLEES: usize = 4;
        let callees: IndexSet<NodeId> = self.solved.flat.promises.iter().map(|promise| promise.callee).collect();
        let callees: IndexMap<NodeId, Node> = callees
            .into_iter()
            .filter_map(|callee| {
                Some((
                    callee,
                    self.synthesis.woven(callee, &self.budget(STEP_WORK))?.joined(&self.synthesis.program).ok()?,
                ))
            })
            .collect();
        let all: Vec<NodeId> = callees.keys().copied().collect();
        let mut choices = all.chunks(1).take(MOST_CALLEES).chain((all.len() > 1).then_some(&all[..]));
        let chosen = choices.find(|chosen| {
            let (mut program, mut node) = (self.synthesis.program.clone(), self.node.clone());
            chosen.iter().for_each(|callee| program.nodes[callee] = callees[callee].clone());
            for equation in program.nodes.values_mut().chain([&mut node]).flat_map(|node| &mut node.equations) {
                if let EquationKind::Call(call) = &mut equation.kind {
                    // An iterator has no place for the keyword.
                    call.inlined |=
                        call.iteration.is_none() && call.callee.node().is_some_and(|callee| chosen.contains(&callee));
                }
            }
            self.is_repaired(&node, &program)
        })?;
        let names = list(chosen.iter().map(|callee| callees[callee].name.display(self.catalog())));
        Some(format!(
            "it is realizable with `inlined` before each call of {names}: the contract there promises less than the code does"
        ))
    }

    fn assumption(&self, resistance: &Resistance) -> Option<Assumption> {
        const MOST_EVENTS: usize = 6;
        const LAST_INSTANTS: usize = 8;
        let (model, node) = (&self.solved.model, &self.solved.flat.node);
        let inputs: Vec<_> = (self.solved.encoding.sources.iter())
            .filter(|(term, _)| {
                model.leaf(**term).is_some_and(|leaf| {
                    let is_float = *model.terms.ty(leaf.term) == Type::Float;
                    leaf.origin == Origin::Input && node.variables[leaf.variable].clock == ClockId::BASE && !is_float
                })
            })
            .collect();
        // From the end backwards, since the last moves are the likeliest culprits.
        let instants: Vec<Vec<Event>> = (resistance.play.iter().rev().take(LAST_INSTANTS))
            .map(|moment| {
                let moved = inputs.iter().filter(|(_, source)| {
                    source.bits.is_empty() || source.bits.iter().any(|bit| moment.matters.contains(bit))
                });
                let mut events: Vec<Event> = moved
                    .filter_map(|&(&input, _)| Some(Event { input, value: self.solved.picked(input, moment)? }))
                    .take(MOST_EVENTS)
                    .collect();
                events.sort_by_key(|event| model.leaf(event.input).map(|leaf| leaf.variable));
                events
            })
            .collect();
        let together = instants.iter().flat_map(|events| {
            events.iter().enumerate().flat_map(|(rank, first)| {
                events[rank + 1..].iter().map(|second| Assumption::NotTogether(first.clone(), second.clone()))
            })
        });
        let in_a_row = instants.windows(2).flat_map(|pair| {
            pair[1]
                .iter()
                .flat_map(|first| pair[0].iter().map(|second| Assumption::NotInARow(first.clone(), second.clone())))
        });
        let never = instants.iter().flatten().cloned().map(Assumption::Never);

        let attempts = (100_000 / model.terms.ids().len()).clamp(2, 24);
        let works = |assumption: &Assumption| {
            let mut node = self.node.clone();
            let (condition, _) = self.condition(&mut node, assumption);
            assume(&mut node, condition);
            self.is_repaired(&node, &self.synthesis.program)
        };
        let kinds: [IndexSet<Assumption>; 3] = [together.collect(), in_a_row.collect(), never.collect()];
        kinds.into_iter().flat_map(|kind| kind.into_iter().take(attempts)).find(works).or_else(|| {
            let numbers: IndexSet<TermId> =
                instants.iter().flatten().map(|event| event.input).filter(|&input| model.terms.is_int(input)).collect();
            let input = numbers.into_iter().take(2).find(|&input| works(&Assumption::UpTo(input, 0)))?;
            let bounds: Vec<i32> = (1..1 << 10).collect();
            Some(Assumption::UpTo(
                input,
                bounds.partition_point(|&bound| works(&Assumption::UpTo(input, bound))) as i32,
            ))
        })
    }

    /// An input as an expression of the node, and as text. Flattening keeps the inputs' numbers.
    fn input(&self, input: TermId) -> (Expr, String) {
        let leaf = self.solved.model.leaf(input).expect("an input is a leaf");
        let rank =
            self.solved.flat.node.inputs.iter().position(|&port| port == leaf.variable).expect("an input is a port");
        (leaf.select(self.node.inputs[rank].into()), self.names().term(input))
    }

    /// That the event happens, or with `negated` that it does not. A number stands for all beyond it.
    fn event(&self, event: &Event, negated: bool) -> (Expr, String) {
        let ((input, name), span) = (self.input(event.input), self.node.span);
        let (operator, opposite) = match event.value {
            Value::Bool(truth) if truth != negated => return (input, name),
            Value::Bool(_) => return (!input, format!("not {name}")),
            Value::Int(1..) => (Binary::GreaterEqual, "<"),
            Value::Int(_) => (Binary::LessEqual, ">"),
            _ => (Binary::Equal, "<>"),
        };
        let happens = Expr::binary(operator, input, Expr::Literal(event.value.clone()), span);
        let text = format!(
            "{name} {} {}",
            if negated { opposite } else { operator.symbol() },
            self.catalog().value_name(&event.value)
        );
        (if negated { !happens } else { happens }, text)
    }

    /// The assumption as an expression of `node`, which may gain a delay, and as text.
    fn condition(&self, node: &mut Node, assumption: &Assumption) -> (Expr, String) {
        let span = node.span;
        let not_both = |(first, early): (Expr, String), (second, late): (Expr, String)| {
            (!Expr::binary(Binary::And, first, second, span), format!("not ({early} & {late})"))
        };
        match assumption {
            Assumption::Never(event) => self.event(event, true),
            Assumption::NotTogether(first, second)
                if [first, second].iter().all(|it| it.value == Value::Bool(false)) =>
            {
                let ((first, early), (second, late)) = (self.event(first, true), self.event(second, true));
                (Expr::binary(Binary::Or, first, second, span), format!("{early} or {late}"))
            }
            Assumption::NotTogether(first, second) => not_both(self.event(first, false), self.event(second, false)),
            Assumption::NotInARow(first, second) => {
                let (happens, text) = self.event(first, false);
                let before = node.temporary("", Type::Bool, ClockId::BASE, span, ScopeId::ROOT);
                node.delay(before, Some(false.into()), happens, None);
                let text = if matches!(first.value, Value::Bool(_)) { text } else { format!("({text})") };
                not_both((before.into(), format!("(false fby {text})")), self.event(second, false))
            }
            Assumption::UpTo(input, bound) => {
                let (input, name) = self.input(*input);
                let [low, high] = [(Binary::GreaterEqual, 0), (Binary::LessEqual, *bound)]
                    .map(|(operator, bound)| Expr::binary(operator, input.clone(), Expr::int(bound), span));
                (Expr::binary(Binary::And, low, high, span), format!("{name} >= 0 & {name} <= {bound}"))
            }
        }
    }
}

fn assume(node: &mut Node, condition: Expr) {
    let both = node.temporary("", Type::Bool, ClockId::BASE, node.span, ScopeId::ROOT);
    let former = node.contract.as_mut().and_then(|contract| contract.assumption.replace(both));
    node.define(both, Expr::binary(Binary::And, former.map_or(true.into(), Expr::from), condition, node.span));
}

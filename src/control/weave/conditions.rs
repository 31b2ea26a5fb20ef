//! Writes a small controller as conditions on the program's own variables, in place of its diagrams.
//!
//! A condition equals the diagram's choice in every state of the invariant and under the assumptions. Elsewhere it is
//! whatever makes it short. Nothing is lost if none is found: the diagram stays.

use std::collections::BTreeMap;

use bzrc_synthesis::{Axis, Budget, Circuit, Controller, Formula, Invariant, Lit, Reading, Selection, Var, condition};
use rustc_hash::FxHashMap;

use super::Weaver;
use super::observe::Observer;
use super::picks::Pick;
use crate::base::{Binary, Span, Value};
use crate::control::encode::{Code, Encoding, Flat, Model, TermId};
use crate::kernel::Expr;

/// A controller with more nodes or decisions, or a game with more gates, is not one that people read line by line.
const MOST_NODES: usize = 1_500;
const MOST_DECISIONS: usize = 48;
const MOST_GATES: usize = 30_000;
/// The comparisons that define one controllable: some eight lines.
const LONGEST_CONDITION: usize = 40;
/// The values of a number that a condition may compare with constants.
const MOST_VALUES: usize = 1 << 10;
/// The bits of a controllable, each of whose values gets a condition.
const MOST_CHOSEN_BITS: usize = 3;
/// The work of one condition: some twenty milliseconds at worst, and mostly far less.
const WORK: u64 = 200_000;

pub struct Phraser<'a> {
    model: &'a Model,
    encoding: &'a Encoding,
    meanings: &'a FxHashMap<Var, (TermId, usize)>,
    span: Span,
    /// That of the game, with further gates.
    circuit: Circuit,
    /// What holds whenever the controller promises anything.
    cares: Vec<Lit>,
    /// Each clause that can restrict a choice, with the levers that it depends on.
    clauses: Vec<(Span, Vec<TermId>)>,
}

/// The values of a lever, each with the condition on which it is taken if no earlier one is.
type Cases = Vec<(Formula, Value)>;

/// What an axis stands for.
#[derive(Clone, Copy)]
enum Subject<'p> {
    Source(TermId),
    Wish(&'p Pick<'p>),
}

impl<'a> Phraser<'a> {
    /// `None` if the controller is too large.
    pub fn new(
        &Weaver { flat, model, encoding, .. }: &Weaver<'a>,
        meanings: &'a FxHashMap<Var, (TermId, usize)>,
        controller: &Controller,
        invariant: &Invariant,
    ) -> Option<Phraser<'a>> {
        let nodes: usize = controller.decisions.iter().map(|decision| decision.diagram.nodes.len()).sum();
        let gates = encoding.game.circuit.gates().len() + 3 * invariant.size();
        (nodes <= MOST_NODES && controller.decisions.len() <= MOST_DECISIONS && gates <= MOST_GATES).then(|| {
            let mut circuit = encoding.game.circuit.clone();
            let cares = [invariant.to_circuit(&mut circuit, Var::lit), encoding.game.assumptions.clone()].concat();
            Phraser { model, encoding, meanings, span: flat.node.span, circuit, cares, clauses: clauses(flat, model) }
        })
    }

    /// Defines all of `picks` by conditions, or none of them.
    pub fn define(&mut self, observer: &mut Observer, picks: &[&Pick], selections: &[Selection]) -> bool {
        let Some((subjects, formulas)) = self.formulas(picks, selections) else { return false };
        for (pick, cases) in picks.iter().zip(formulas) {
            let mut case = |(formula, value): (Formula, Value)| {
                (self.expr(observer, &formula, &subjects, true), Expr::Literal(value))
            };
            let mut cases: Vec<(Expr, Expr)> = cases.into_iter().map(&mut case).collect();
            let (_, last) = cases.pop().expect("a lever has a value");
            let value =
                cases.into_iter().rfold(last, |rest, (condition, value)| match (value.as_bool(), rest.as_bool()) {
                    (Some(true), Some(false)) => condition,
                    _ => Expr::conditional(condition, value, rest),
                });
            let variable = observer.settle(pick.leaf, value);
            let behind = self.clauses.iter().filter(|(_, levers)| levers.contains(&pick.leaf.term));
            observer.explain(variable, behind.map(|&(span, _)| span).collect());
        }
        true
    }

    /// The subject of each axis, and the cases of each pick.
    fn formulas<'p>(
        &mut self,
        picks: &[&'p Pick<'p>],
        selections: &[Selection],
    ) -> Option<(Vec<Subject<'p>>, Vec<Cases>)> {
        if picks.iter().any(|pick| pick.lever.bits.len() > MOST_CHOSEN_BITS) {
            return None;
        }
        let (mut subjects, mut axes, mut wishes) = (Vec::new(), Vec::new(), FxHashMap::default());
        for &pick in picks.iter().filter(|pick| pick.wish.is_some()) {
            let own = self.axis(pick.leaf.term)?;
            let bits: Vec<Var> = own.bits.iter().map(|_| self.circuit.input()).collect();
            wishes.extend(own.bits.into_iter().zip(bits.iter().copied()));
            subjects.push(Subject::Wish(pick));
            axes.push(Axis::new(bits, own.codes, own.is_ordered));
        }
        let (mut read, mut chosen) = (BTreeMap::new(), FxHashMap::default());
        for selection in selections {
            let wire = |reading: &Reading| match *reading {
                Reading::Wish(bit) => wishes[&bit].lit(),
                // The other variables say that a memory has left its window.
                Reading::Variable(bit) => self.meanings.get(&bit).map_or(Lit::FALSE, |&(term, _)| {
                    read.insert(self.encoding.sources[&term].bits[0], term);
                    bit.lit()
                }),
                _ => unreachable!("a selection reads variables and wishes"),
            };
            let observed: Vec<Lit> = selection.observed.iter().map(wire).collect();
            let outputs = selection.diagram.to_circuit(&mut self.circuit, &observed);
            chosen.extend(selection.chosen.iter().zip(outputs).filter_map(|(bit, output)| Some(((*bit)?, output))));
        }
        for term in read.into_values() {
            subjects.push(Subject::Source(term));
            axes.push(self.axis(term)?);
        }

        let (mut cares, mut formulas) = (self.cares.clone(), Vec::new());
        let budget = Budget { work: Some(WORK), ..Budget::default() };
        for pick in picks {
            let bits: Vec<Lit> =
                pick.lever.bits.iter().map(|bit| chosen.get(bit).copied().unwrap_or(Lit::TRUE)).collect();
            let (own, mut so_far, mut conditions) = (self.axis(pick.leaf.term)?, cares.clone(), Vec::new());
            let (code, ty) = (&self.encoding.sources[&pick.leaf.term].code, self.model.terms.ty(pick.leaf.term));
            let bits = match code.classes() {
                Some(classes) => classes.canonical(&mut self.circuit, bits),
                None => bits.into_iter().rev().collect(),
            };
            for (rank, pattern) in own.codes.iter().enumerate() {
                let is_taken = self.circuit.all(bits.iter().zip(pattern).map(|(bit, &is_set)| bit.negate_if(!is_set)));
                let formula = match rank + 1 < own.codes.len() {
                    true => condition(&self.circuit, &axes, is_taken, &so_far, &budget).ok()??,
                    false => Formula::All(Vec::new()),
                };
                conditions.push((formula, code.value_of(pattern, ty)));
                so_far.push(!is_taken);
                if conditions.iter().map(|(formula, _)| formula.size()).sum::<usize>() > LONGEST_CONDITION {
                    return None;
                }
            }
            // The later conditions may read this choice.
            cares.extend(own.bits.iter().zip(bits).map(|(bit, value)| self.circuit.iff(bit.lit(), value)));
            subjects.push(Subject::Source(pick.leaf.term));
            axes.push(own);
            formulas.push(conditions);
        }
        Some((subjects, formulas))
    }

    fn axis(&self, term: TermId) -> Option<Axis> {
        let source = &self.encoding.sources[&term];
        let (codes, is_ordered) = match (&source.code, starts(&source.code)) {
            (Code::Word { .. }, Some(starts)) => {
                (starts.into_iter().map(|start| source.code.bits_of(&Value::Int(start))).collect(), true)
            }
            (Code::Bool | Code::Enum(_), starts) | (_, starts @ Some(_)) => {
                let classes = source.code.classes().filter(|classes| classes.0 <= MOST_VALUES)?;
                ((0..classes.0).map(|class| classes.code(class)).collect(), starts.is_some())
            }
            _ => return None,
        };
        Some(Axis::new(source.bits.clone(), codes, is_ordered))
    }

    /// The formula if it is to `hold`, and else its negation.
    fn expr(&self, observer: &mut Observer, formula: &Formula, subjects: &[Subject], holds: bool) -> Expr {
        let (operator, parts) = match formula {
            Formula::Among(axis, values) => return self.comparison(observer, subjects[*axis], values, holds),
            Formula::Not(negated) => return self.expr(observer, negated, subjects, !holds),
            Formula::All(parts) => (Binary::And, parts),
            Formula::Any(parts) => (Binary::Or, parts),
            _ => unreachable!("a formula is made of these"),
        };
        let parts: Vec<Expr> = parts.iter().map(|part| self.expr(observer, part, subjects, true)).collect();
        let whole = observer.chain(operator, parts);
        if holds { whole } else { !whole }
    }

    /// That a subject has one of the values of these ranks, or none of them.
    fn comparison(&self, observer: &mut Observer, subject: Subject, ranks: &[usize], holds: bool) -> Expr {
        let (term, value) = match subject {
            Subject::Source(term) => (term, observer.term(term)),
            Subject::Wish(pick) => (pick.leaf.term, observer.wish(pick)),
        };
        let (code, ty) = (observer.code(term), observer.ty(term));
        let span = self.span;
        let compare = |operator, constant| Expr::binary(operator, value.clone(), Expr::Literal(constant), span);
        let (condition, is_negated) = match (code, starts(code)) {
            (_, Some(starts)) => {
                let (low, end) = (Some(ranks[0]).filter(|&low| low > 0), starts.get(ranks[ranks.len() - 1] + 1));
                match (low.map(|low| starts[low]), end.copied()) {
                    (Some(low), Some(end)) if end - 1 == low => (compare(Binary::Equal, Value::Int(low)), false),
                    (Some(low), None) if !holds => (compare(Binary::Less, Value::Int(low)), true),
                    (None, Some(end)) if !holds => (compare(Binary::GreaterEqual, Value::Int(end)), true),
                    (low, end) => {
                        let low = low.map(|low| compare(Binary::GreaterEqual, Value::Int(low)));
                        let end = end.map(|end| compare(Binary::Less, Value::Int(end)));
                        (observer.chain(Binary::And, low.into_iter().chain(end).collect()), false)
                    }
                }
            }
            (&Code::Enum(constructors), _) => {
                let is_negated = 2 * ranks.len() > constructors;
                let named = (0..constructors).filter(|rank| ranks.contains(rank) != is_negated);
                let alternatives = named.map(|rank| compare(Binary::Equal, Value::of_case(ty, rank as u32))).collect();
                (observer.chain(Binary::Or, alternatives), is_negated)
            }
            _ => (value.clone(), ranks != [0]),
        };
        if holds == is_negated { !condition } else { condition }
    }
}

/// The conjuncts of `enforce`, the calls with assumptions, and the other clauses, each with the levers that it reads.
fn clauses(flat: &Flat, model: &Model) -> Vec<(Span, Vec<TermId>)> {
    let Some(contract) = &flat.node.contract else { return Vec::new() };
    let spans =
        contract.goals.iter().map(|goal| goal.span).chain(flat.promises.iter().map(|promise| promise.call.span));
    let goals = spans.zip(model.goals.iter().map(|&goal| vec![goal]));
    let others = [&contract.recurrent, &contract.attractive, &contract.reachable].into_iter().flatten();
    let others = others.chain(contract.costs.iter().map(|cost| &cost.value)).chain(&contract.assumption);
    let others = others.filter_map(|&it| Some((flat.node.variables[it].span, model.variables[it].as_ref()?.scalars())));
    let with_levers = |(span, terms): (Span, Vec<TermId>)| {
        let mut read = model.terms.table(false);
        model.mark(terms, &mut read);
        (span, model.levers().map(|lever| lever.term).filter(|&lever| read[lever]).collect())
    };
    goals.chain(others).map(with_levers).collect()
}

/// For the code of a number that is worth comparing with constants: the least value of each of its classes.
fn starts(code: &Code) -> Option<Vec<i32>> {
    match *code {
        Code::Values { ref bounds, .. } | Code::Intervals(ref bounds) => Some([&[i32::MIN], &bounds[..]].concat()),
        Code::Word { bits, signed } if bits <= MOST_VALUES.ilog2() => {
            let least = if signed { -1 << (bits - 1) } else { 0 };
            Some((least..least + (1 << bits)).collect())
        }
        _ => None,
    }
}

//! A controller that computes with the program's own arithmetic, for goals on sums of many numbers.
//!
//! The diagram of `n1 + ... + n64 <= 32000` is huge, but the goal is its own invariant: to admit nobody keeps it. So
//! each controllable gets a *safe* value, such that all of those together meet the goals in every state of the
//! invariant. The controller starts from them, and in priority order switches each controllable to `true` if the goals
//! still hold. It keeps a running total of each sum, so its code is linear. If no switch away from a safe value ever
//! helps a goal, no other controller allows more, and the choices are those of the exact game.
//!
//! The proof is by ranges and by cases, on one addend at a time. The result is a model whose goals say only that each
//! controllable waits for a condition, which the controller computes. Its game is trivial.

mod bounds;
mod cases;
mod duties;

use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use self::cases::{Cases, Sum};
use self::duties::{Choices, Duty, Form};
use super::model::Argument;
use super::{Model, Origin, Range, TermId};
use crate::base::{Binary, IntWidth, Type, Value};

/// With fewer numbers in a sum, diagrams are quick, and they also explain each choice.
const LEAST_ADDENDS: usize = 4;
/// A sum of at most so many parts is bounded as a whole, which sees how they exclude each other.
const JOINT_PARTS: usize = 6;

impl Model {
    /// Whether [`Model::greedy`] is worth a try.
    pub fn may_be_greedy(&self) -> bool {
        let numbers = self.leaves.iter().filter(|leaf| self.terms.is_int(leaf.term)).count();
        let is_plain =
            self.stages == 1 && self.promises.is_empty() && self.attractive.is_none() && self.wanted.is_empty();
        numbers >= LEAST_ADDENDS
            && is_plain
            && self.levers().next().is_some()
            && self.levers().all(|lever| *self.terms.ty(lever.term) == Type::Bool)
            && !self.influence(|leaf| leaf.is_swayed)[self.assumption]
    }

    /// `self` has its comparisons as they are written.
    pub fn greedy(mut self) -> Option<Model> {
        let twins = self.merge_twins();
        let duties = self.duties()?;
        let numbers = |sum: &Sum| sum.parts().filter(|&(part, _)| self.terms.is_open(part)).count();
        duties.iter().find(|duty| matches!(&duty.form, Form::AtMostZero(sum) if numbers(sum) >= LEAST_ADDENDS))?;
        let invariants: Vec<Sum> = duties.iter().filter_map(|duty| duty.invariant.clone()).collect();
        let mut read = self.terms.table(false);
        self.mark(self.goals.iter().copied(), &mut read);
        let ranges = bounds::ranges(&self, &read, &invariants)?;
        let totals =
            duties.iter().filter_map(|duty| if let Form::AtMostZero(sum) = &duty.form { Some(sum) } else { None });
        let integers = self.terms.ids().filter(|&term| read[term] && self.terms.is_int(term));
        let integers: Vec<TermId> = integers.collect();
        let computed = integers.iter().copied().filter(|&term| self.leaf(term).is_none()).map(|term| ranges[term]);
        let widest = totals.map(|sum| sum.range(|part| ranges[part])).chain(computed).reduce(Range::hull)?;
        Range::full(self.terms.width).contains(widest).then_some(())?;
        let memories =
            integers.into_iter().filter(|&term| self.next(term).is_some()).map(|term| (term, ranges[term])).collect();

        let readers = self.readers(&duties);
        let (mut safe, mut monotone) = (Choices::default(), FxHashSet::default());
        for (&lever, readers) in &readers {
            let found = [TermId::TRUE, TermId::FALSE]
                .into_iter()
                .find(|&value| self.never_hurts(lever, value, readers, &duties, &ranges));
            monotone.extend(found.map(|_| lever));
            safe.insert(lever, found.unwrap_or(TermId::FALSE));
        }
        duties.iter().all(|duty| self.is_met(duty, &safe, &ranges)).then_some(())?;

        // Where the assumption runs into a dead end, a state that breaks a goal is harmless.
        let may_dead_end = self.influence(|leaf| self.next(leaf.term).is_some())[self.assumption];
        let is_cautious = monotone.len() < readers.len() || may_dead_end;
        let invariants = invariants.iter().map(|sum| self.total(sum, &Choices::default())).collect::<Vec<_>>();
        let invariants = invariants.into_iter().map(|total| self.is_at_most_zero(total)).chain(twins).collect();
        let chosen = self.switch_in_turn(&duties, &readers, safe, &monotone);
        if let Some(target) = self.reachable.take() {
            self.is_met_at_a_corner(target, &chosen, &read, &ranges).then_some(())?;
        }
        let needs_full_int = !Range::full(IntWidth::Bits16).contains(widest);
        Some(Model { argument: Some(Argument { ranges: memories, invariants, is_cautious, needs_full_int }), ..self })
    }

    /// Whether no duty is better off with the other value of a controllable, whatever else happens.
    fn never_hurts(
        &mut self,
        lever: TermId,
        value: TermId,
        readers: &IndexMap<usize, Sum>,
        duties: &[Duty],
        ranges: &IndexVec<TermId, Range>,
    ) -> bool {
        let [own, other] = [value, self.terms.not(value)].map(|value| Choices::from_iter([(lever, value)]));
        readers.iter().all(|(&rank, parts)| match duties[rank].form {
            Form::AtMostZero(_) => {
                let (mut gain, other) = (self.given(parts, &own), self.given(parts, &other));
                other.parts().for_each(|(part, factor)| gain.add(part, -factor));
                Cases::new(&self.terms, ranges).most(&gain).is_some_and(|most| most <= other.constant)
            }
            Form::Holds(term, truth) => {
                let [own, other] = [&own, &other].map(|choice| self.is(term, truth, choice));
                let follows = self.terms.binary(Binary::Implies, other, own);
                Cases::new(&self.terms, ranges).always(follows)
            }
        })
    }

    /// Whether the safe values meet a duty in each state of the invariant.
    fn is_met(&mut self, duty: &Duty, safe: &Choices, ranges: &IndexVec<TermId, Range>) -> bool {
        let sum = match &duty.form {
            Form::AtMostZero(sum) => self.given(sum, safe),
            &Form::Holds(term, truth) => {
                let term = self.is(term, truth, safe);
                return Cases::new(&self.terms, ranges).always(term);
            }
        };
        let growth = duty.invariant.as_ref().map(|before| {
            let mut growth = Sum { constant: sum.constant.saturating_sub(before.constant), ..sum.clone() };
            before.parts().for_each(|(memory, factor)| growth.add(memory, -factor));
            growth
        });
        let most = |sum: &Sum| Cases::new(&self.terms, ranges).most(sum);
        growth.iter().chain([&sum]).any(|sum| {
            let add = |total: i64, group: &Sum| Some(total.saturating_add(most(group)?));
            let apart = || self.by_number(sum).values().try_fold(sum.constant, add);
            (if sum.factors.len() <= JOINT_PARTS { most(sum) } else { apart() }).is_some_and(|most| most <= 0)
        })
    }

    /// The parts of a sum, grouped by the first integer leaf that each reads. A queue and its change belong together.
    fn by_number(&self, sum: &Sum) -> IndexMap<TermId, Sum> {
        let mut groups: IndexMap<TermId, Sum> = IndexMap::new();
        for (part, factor) in sum.parts() {
            let numbers =
                self.within(part).into_iter().filter(|&term| self.terms.is_int(term) && self.leaf(term).is_some());
            groups.entry(numbers.min().unwrap_or(part)).or_default().add(part, factor);
        }
        groups
    }

    /// The term of a sum, with some choices made.
    fn total(&mut self, sum: &Sum, choices: &Choices) -> TermId {
        let sum = self.given(sum, choices);
        sum.parts().fold(self.terms.int(sum.constant), |total, (part, factor)| {
            let times = self.terms.int(factor.abs());
            let multiple = self.terms.binary(Binary::Multiply, part, times);
            self.terms.binary(if factor < 0 { Binary::Subtract } else { Binary::Add }, total, multiple)
        })
    }

    fn is_at_most_zero(&mut self, total: TermId) -> TermId {
        let zero = self.terms.int(0);
        self.terms.binary(Binary::LessEqual, total, zero)
    }

    /// Replaces the goals by the condition on which each controllable may leave its safe value, and gives the choices.
    fn switch_in_turn(
        &mut self,
        duties: &[Duty],
        readers: &IndexMap<TermId, IndexMap<usize, Sum>>,
        mut chosen: Choices,
        monotone: &FxHashSet<TermId>,
    ) -> Choices {
        let mut total =
            |duty: &Duty| if let Form::AtMostZero(sum) = &duty.form { self.total(sum, &chosen) } else { TermId::TRUE };
        let mut totals: Vec<TermId> = duties.iter().map(&mut total).collect();
        self.goals.fill(TermId::TRUE);
        for (&lever, readers) in readers {
            let (mut tried, mut switches, mut rises) = (chosen.clone(), TermId::TRUE, Vec::new());
            let is_safe = tried.insert(lever, TermId::TRUE) == Some(TermId::TRUE);
            for (&rank, parts) in readers {
                let holds = match duties[rank].form {
                    _ if is_safe => TermId::TRUE,
                    Form::Holds(term, truth) => self.is(term, truth, &tried),
                    Form::AtMostZero(_) => {
                        let (mut rise, before) = (self.given(parts, &tried), self.given(parts, &chosen));
                        before.parts().for_each(|(part, factor)| rise.add(part, -factor));
                        rise.constant -= before.constant;
                        let rise = self.total(&rise, &Choices::default());
                        let raised = self.terms.binary(Binary::Add, totals[rank], rise);
                        rises.push((rank, raised));
                        self.is_at_most_zero(raised)
                    }
                };
                switches = self.terms.and(switches, holds);
                // Later conditions count on this choice, unless a safe value only leaves them more room.
                let is_bound = is_safe || !monotone.contains(&lever);
                let waits = if is_bound { TermId::TRUE } else { self.derive(lever, holds, Origin::Input) };
                let duty = self.terms.binary(Binary::Implies, lever, waits);
                self.goals[duties[rank].goal] = self.terms.and(self.goals[duties[rank].goal], duty);
            }
            if is_safe || !monotone.contains(&lever) {
                let (goal, value) = (
                    duties[*readers.keys().next().expect("a lever here is read")].goal,
                    self.derive(lever, switches, Origin::Input),
                );
                let duty = self.terms.binary(Binary::Equal, lever, value);
                self.goals[goal] = self.terms.and(self.goals[goal], duty);
            }
            rises
                .into_iter()
                .for_each(|(rank, raised)| totals[rank] = self.terms.conditional(switches, raised, totals[rank]));
            chosen.insert(lever, switches);
        }
        chosen
    }

    /// Whether the game has one state, and the controller meets `target` when all inputs are at one end of their ranges.
    fn is_met_at_a_corner(
        &mut self,
        target: TermId,
        chosen: &Choices,
        read: &IndexVec<TermId, bool>,
        ranges: &IndexVec<TermId, Range>,
    ) -> bool {
        let mut read = read.clone();
        read.resize(self.terms.ids().len(), false);
        self.mark([target, self.assumption], &mut read);
        let is_picked = |origin: &Origin| matches!(origin, Origin::Input | Origin::Controllable);
        if !self.leaves.iter().all(|leaf| !read[leaf.term] || is_picked(&leaf.origin)) {
            return false;
        }
        let met = self.terms.and(target, self.assumption);
        let met = self.terms.substitute(met, &mut chosen.clone());
        [(false, false), (false, true), (true, false), (true, true)].into_iter().any(|(is_high, truth)| {
            let values = self.evaluate(|term| {
                match (&self.leaf(term).filter(|leaf| leaf.meaning.is_none())?.origin, self.terms.ty(term)) {
                    (Origin::Controllable, _) => Some(Value::Bool(true)),
                    (_, Type::Bool) => Some(Value::Bool(truth)),
                    (_, Type::Int) => {
                        Some(Value::Int(if is_high { ranges[term].high } else { ranges[term].low } as i32))
                    }
                    _ => None,
                }
            });
            values[met] == Some(Value::Bool(true))
        })
    }
}

//! The goals of a model as bounds on sums, and as other conditions.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cases::Sum;
use crate::base::{Binary, Unary};
use crate::control::encode::{Model, Range, Term, TermId};

/// What each choice must meet.
pub struct Duty {
    /// The rank of the goal that it comes from.
    pub goal: usize,
    pub form: Form,
    /// A sum of memories that the duty keeps at most 0.
    pub invariant: Option<Sum>,
}

pub enum Form {
    AtMostZero(Sum),
    /// The condition has this truth.
    Holds(TermId, bool),
}

/// A term for each of some controllables.
pub type Choices = FxHashMap<TermId, TermId>;

impl Model {
    /// `None` if the first state breaks a goal on the memories.
    pub(super) fn duties(&self) -> Option<Vec<Duty>> {
        let terms = &self.terms;
        let stored: FxHashMap<TermId, TermId> =
            terms.ids().filter_map(|memory| Some((self.next(memory)?, memory))).collect();
        let mut pending: Vec<_> = self.goals.iter().enumerate().rev().map(|(goal, &term)| (goal, term, true)).collect();
        let (mut duties, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some((goal, term, truth)) = pending.pop() {
            match (&terms[term], truth) {
                _ if !seen.insert((term, truth)) => {}
                (&Term::Unary(Unary::Not, operand), _) => pending.push((goal, operand, !truth)),
                (&Term::Binary(Binary::And, left, right), true) | (&Term::Binary(Binary::Or, left, right), false) => {
                    pending.extend([(goal, right, truth), (goal, left, truth)])
                }
                (&Term::Binary(Binary::Less, left, right), _) => {
                    let sign = if truth { 1 } else { -1 };
                    let excess = |parts: Vec<(TermId, i64)>, offset: i64, kept: &dyn Fn(TermId) -> bool| {
                        let sum = Sum::of(terms, parts, kept);
                        Sum { constant: sum.constant.saturating_add(offset), ..sum }
                    };
                    let [now, by_next] = [&(|_| false) as &dyn Fn(_) -> _, &|term| stored.contains_key(&term)]
                        .map(|kept| excess(vec![(left, sign), (right, -sign)], truth.into(), kept));
                    let nexts: Option<Vec<_>> =
                        now.parts().map(|(part, factor)| Some((self.next(part)?, factor))).collect();
                    let origins: Option<_> =
                        by_next.parts().map(|(part, factor)| Some((*stored.get(&part)?, factor))).collect();
                    let starts_within = |sum: &Sum| {
                        sum.parts().all(|(memory, _)| !self.starts_anywhere(memory))
                            && sum.range(|memory| Range::point(self.first_int(memory))).high <= 0
                    };
                    let (sum, invariant) = match nexts {
                        // No choice has a say in it now, so the choices must see to it for the next instant.
                        Some(nexts) => {
                            (excess(nexts, now.constant, &|_| false), Some(Some(now).filter(starts_within)?))
                        }
                        None => (now, origins.map(|factors| Sum { factors, ..by_next }).filter(starts_within)),
                    };
                    duties.push(Duty { goal, form: Form::AtMostZero(sum), invariant });
                }
                _ => duties.push(Duty { goal, form: Form::Holds(term, truth), invariant: None }),
            }
        }
        Some(duties)
    }

    /// The term, and those that it reads at the same instant.
    pub(super) fn within(&self, term: TermId) -> BTreeSet<TermId> {
        let (mut pending, mut seen) = (vec![term], BTreeSet::from([term]));
        while let Some(term) = pending.pop() {
            pending.extend(self.terms[term].operands().filter(|&operand| seen.insert(operand)));
        }
        seen
    }

    /// For each controllable in priority order, the duties that read it, each with its parts that do.
    pub(super) fn readers(&self, duties: &[Duty]) -> IndexMap<TermId, IndexMap<usize, Sum>> {
        let mut readers: IndexMap<_, IndexMap<_, Sum>> =
            self.levers().map(|lever| (lever.term, IndexMap::new())).collect();
        for (rank, duty) in duties.iter().enumerate() {
            let parts = match &duty.form {
                Form::AtMostZero(sum) => sum.parts().collect(),
                Form::Holds(term, _) => vec![(*term, 1)],
            };
            for (part, factor) in parts {
                for term in self.within(part) {
                    readers.get_mut(&term).into_iter().for_each(|it| it.entry(rank).or_default().add(part, factor));
                }
            }
        }
        readers.retain(|_, readers| !readers.is_empty());
        readers
    }

    pub(super) fn given(&mut self, sum: &Sum, choices: &Choices) -> Sum {
        let mut images = choices.clone();
        let parts: Vec<_> =
            sum.parts().map(|(part, factor)| (self.terms.substitute(part, &mut images), factor)).collect();
        let opened = Sum::of(&self.terms, parts, |_| false);
        Sum { constant: opened.constant.saturating_add(sum.constant), ..opened }
    }

    pub(super) fn is(&mut self, condition: TermId, truth: bool, choices: &Choices) -> TermId {
        let condition = self.terms.substitute(condition, &mut choices.clone());
        if truth { condition } else { self.terms.not(condition) }
    }
}

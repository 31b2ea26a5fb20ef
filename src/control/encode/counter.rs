//! Recognises the counters that fit a [`Ring`], and builds their gates.

use bzrc_synthesis::{Circuit, Lit, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::encoder::Encoder;
use super::plan::Plan;
use super::range::Range;
use super::ring::Ring;
use super::word::Word;
use super::{Model, Term, TermId};
use crate::base::{Binary, deeper};

/// How a term follows from a counter.
enum Form {
    Counter,
    Constant(i32),
    If(TermId, TermId, TermId),
    /// The first term plus, or minus, a term from -1 to 1.
    Step(TermId, Binary, TermId),
}

fn form(model: &Model, plan: &Plan, memory: TermId, term: TermId) -> Option<Form> {
    let is_step = |step: TermId| !plan.is_wide[step] && Range { low: -1, high: 1 }.contains(plan.ranges[step]);
    Some(match model.terms[term] {
        _ if term == memory => Form::Counter,
        Term::If(condition, then, otherwise) => Form::If(condition, then, otherwise),
        Term::Binary(operator @ (Binary::Add | Binary::Subtract), base, step) if is_step(step) => {
            Form::Step(base, operator, step)
        }
        Term::Binary(Binary::Add, step, base) if is_step(step) => Form::Step(base, Binary::Add, step),
        _ => Form::Constant(model.terms.as_int(term)?),
    })
}

/// What the next value of a counter is made of.
#[derive(Default)]
pub struct Ingredients {
    /// Conditions and steps.
    pub terms: Vec<TermId>,
    pub constants: Vec<i32>,
    rises: bool,
    falls: bool,
}

impl Plan<'_> {
    /// `None` if the memory is no counter.
    pub fn ingredients(&self, memory: TermId) -> Option<Ingredients> {
        let (model, plan) = (self.model, self);
        let (mut pending, mut seen, mut found) =
            (vec![model.next(memory)?], FxHashSet::default(), Ingredients::default());
        while let Some(term) = pending.pop() {
            match form(model, plan, memory, term)? {
                _ if !seen.insert(term) => {}
                Form::Counter => {}
                Form::Constant(number) => found.constants.push(number),
                Form::If(condition, then, otherwise) => {
                    found.terms.push(condition);
                    pending.extend([then, otherwise]);
                }
                Form::Step(base, operator, step) => {
                    let Range { low, high } = plan.ranges[step];
                    let (low, high) = if operator == Binary::Add { (low, high) } else { (-high, -low) };
                    (found.rises, found.falls) = (found.rises || high > 0, found.falls || low < 0);
                    found.terms.push(step);
                    pending.push(base);
                }
            }
        }
        Some(found)
    }
}

/// A code, and whether a step on the way to it started in a gap.
type Position = (Word, Lit);

impl Encoder<'_> {
    /// The next code of a counter.
    pub(super) fn turn(&mut self, memory: TermId, next: TermId, ring: Ring) -> Vec<Lit> {
        let (code, drifts) = self.position(memory, next, ring, &mut FxHashMap::default());
        // One that goes both ways can be kept in a gap.
        if self.plan.ingredients(memory).is_some_and(|found| !(found.rises && found.falls)) {
            self.drifts.push((memory, drifts));
        }
        code.resized(ring.bits() as usize).0
    }

    fn position(
        &mut self,
        memory: TermId,
        term: TermId,
        ring: Ring,
        known: &mut FxHashMap<TermId, Position>,
    ) -> Position {
        if let Some(position) = known.get(&term) {
            return position.clone();
        }
        let position = deeper(|| match form(self.model, &self.plan, memory, term).expect("the plan saw a counter") {
            Form::Counter => (Word(self.source(memory).1), Lit::FALSE),
            Form::Constant(number) => (Word::constant(ring.code(number).into()), Lit::FALSE),
            Form::If(condition, then, otherwise) => {
                let condition = self.lit(condition);
                let [then, otherwise] = [then, otherwise].map(|side| self.position(memory, side, ring, known));
                let code = Word::select(&mut self.circuit, condition, &then.0, &otherwise.0);
                (code, self.circuit.mux(condition, then.1, otherwise.1))
            }
            Form::Step(base, operator, step) => {
                let ((code, drifted), step) = (self.position(memory, base, ring, known), self.word(step));
                let (circuit, bits) = (&mut self.circuit, ring.bits() as usize);
                let leaves = circuit.input();
                self.exits.push(leaves);
                // Both gaps end in the same bits, and a step that is not zero is odd.
                let in_gap = (0..bits - 1).map(|bit| code.bit(bit).negate_if(bit != bits - 2));
                let drifts = circuit.all(in_gap.chain([step.bit(0)]));
                let (stays, moved) =
                    (circuit.and(drifts, !leaves.lit()), code.binary(circuit, operator, &step, bits, bits));
                (Word::select(circuit, stays, &code, &moved), circuit.or(drifted, drifts))
            }
        });
        known.insert(term, position.clone());
        position
    }

    /// The moves that change nothing that bears on `target`, but take a counter further through a gap. The real
    /// program cannot repeat them for ever, so such a move makes progress if each way out of the gap does.
    pub(super) fn stalls(&mut self, target: TermId) -> Lit {
        if self.drifts.is_empty() {
            return Lit::FALSE;
        }
        let bearing = self.model.bearing_on(target);
        // The dead end of any assumption ends the whole play.
        let assumes = self.model.assumptions().any(|it| it != TermId::TRUE);
        let bears = |term: TermId| assumes || bearing[term];
        let drifts = self.circuit.any(self.drifts.iter().filter(|(memory, _)| bears(*memory)).map(|drift| drift.1));
        let bits = self.sources.iter().filter(|(term, _)| bears(**term)).flat_map(|(_, source)| &source.bits);
        let keeps = |circuit: &mut Circuit, bit: Var| Some(circuit.iff(bit.lit(), circuit.as_latch(bit)?.next));
        let kept: Vec<Lit> = bits.filter_map(|&bit| keeps(&mut self.circuit, bit)).collect();
        self.circuit.all(kept.into_iter().chain([drifts]))
    }
}

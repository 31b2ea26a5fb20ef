//! The moves that a controller's diagrams allow in one position.

use bzrc_synthesis::{Diagram, Var};
use rustc_hash::FxHashMap;

use super::board::value_in;
use crate::base::{Type, Value};
use crate::control::encode::{Code, Leaf, Range};
use crate::control::solve::Solved;

/// The scalars of the controllables, in the order of the `with` clause.
pub fn levers(solved: &Solved) -> Vec<&Leaf> {
    solved.model.levers().collect()
}

/// The values of a Boolean or an enumeration, in the controller's order of preference.
fn cases(solved: &Solved, lever: &Leaf) -> impl Iterator<Item = Value> + use<> {
    let ty = solved.model.terms.ty(lever.term).clone();
    let count = solved.encoding.sources[&lever.term].code.classes().map_or(0, |classes| classes.0 as u32);
    let is_boolean = ty == Type::Bool;
    (0..count).map(move |class| Value::of_case(&ty, if is_boolean { 1 - class } else { class }))
}

/// Whether the game has bits for this value of a lever. The contract rules out a number for which it has none.
pub fn fits(solved: &Solved, lever: &Leaf, value: &Value) -> bool {
    let code = &solved.encoding.sources[&lever.term].code;
    code.value_of(&code.bits_of(value), solved.model.terms.ty(lever.term)) == *value
}

/// The variables of the game that say that `lever` has `value`.
pub fn bits(solved: &Solved, lever: &Leaf, value: &Value) -> impl Iterator<Item = (Var, bool)> {
    let source = &solved.encoding.sources[&lever.term];
    source.bits.iter().copied().zip(source.code.bits_of(value))
}

/// How a value of a lever stands with the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// Some allowed move has it, and the same earlier levers.
    Allowed,
    /// Only if an earlier lever of its stage gives way.
    Outranked,
    Forbidden,
}

struct Pending<'a> {
    diagram: &'a Diagram,
    observed: Vec<bool>,
    /// What is fixed so far.
    chosen: Vec<Option<bool>>,
}

/// A move in the making. Each stage is judged after the picks that the valuation has for earlier ones.
pub struct Move<'a> {
    solved: &'a Solved,
    decisions: Vec<Pending<'a>>,
    /// For each chosen variable, its decision and its rank there.
    places: FxHashMap<Var, (usize, usize)>,
}

impl<'a> Move<'a> {
    pub fn new(solved: &'a Solved, valuation: &[bool]) -> Move<'a> {
        let (mut decisions, mut places) = (Vec::new(), FxHashMap::default());
        for (rank, decision) in solved.controller.iter().flat_map(|controller| &controller.decisions).enumerate() {
            places.extend(decision.chosen.iter().enumerate().map(|(bit, &var)| (var, (rank, bit))));
            let observed = decision.observed.iter().map(|var| valuation[var.index()]).collect();
            decisions.push(Pending { diagram: &decision.diagram, observed, chosen: vec![None; decision.chosen.len()] });
        }
        Move { solved, decisions, places }
    }

    fn set(&mut self, lever: &Leaf, value: &Value, is_fixed: bool) {
        for (var, truth) in bits(self.solved, lever, value) {
            if let Some(&(decision, bit)) = self.places.get(&var) {
                self.decisions[decision].chosen[bit] = is_fixed.then_some(truth);
            }
        }
    }

    /// Whether the move can still be completed with this value for a lever that is not fixed.
    pub fn allows(&mut self, lever: &Leaf, value: &Value) -> bool {
        self.fix(lever, value);
        let allowed = fits(self.solved, lever, value) && self.is_open(lever);
        self.release(lever, value);
        allowed
    }

    /// Whether the decisions that choose a lever still allow something.
    fn is_open(&self, lever: &Leaf) -> bool {
        let touched = self.solved.encoding.sources[&lever.term].bits.iter().filter_map(|var| self.places.get(var));
        touched
            .map(|&(decision, _)| &self.decisions[decision])
            .all(|Pending { diagram, observed, chosen }| diagram.allows(observed, chosen))
    }

    pub fn fix(&mut self, lever: &Leaf, value: &Value) {
        self.set(lever, value, true);
    }

    pub fn release(&mut self, lever: &Leaf, value: &Value) {
        self.set(lever, value, false);
    }

    /// The greatest value in `range` that a number which is not fixed can take, or the least.
    fn extreme(&mut self, lever: &Leaf, range: Range, greatest: bool) -> Option<i64> {
        let source = &self.solved.encoding.sources[&lever.term];
        let Code::Word { bits, signed } = source.code else { return None };
        // Each block has the values that share their upper bits, and leaves so many open.
        let mut blocks = vec![(Range::of_bits(bits, signed).low, bits)];
        while let Some((low, open)) = blocks.pop() {
            if low > range.high || low + (1 << open) <= range.low {
                continue;
            }
            for (weight, var) in source.bits.iter().enumerate() {
                if let Some(&(decision, bit)) = self.places.get(var) {
                    self.decisions[decision].chosen[bit] = (weight as u32 >= open).then_some(low >> weight & 1 == 1);
                }
            }
            let is_open = self.is_open(lever);
            self.release(lever, &Value::Int(0));
            match open.checked_sub(1).filter(|_| is_open) {
                None if is_open => return Some(low),
                None => {}
                Some(open) if greatest => blocks.extend([(low, open), (low + (1 << open), open)]),
                Some(open) => blocks.extend([(low + (1 << open), open), (low, open)]),
            }
        }
        None
    }

    /// The least and the greatest value that a number which is not fixed can take.
    fn range(&mut self, lever: &Leaf) -> Option<[i64; 2]> {
        let all = Range::full(self.solved.model.terms.width);
        Some([self.extreme(lever, all, false)?, self.extreme(lever, all, true)?])
    }

    /// Fixes the lever at the value that its controller would give it.
    pub fn choose(&mut self, lever: &Leaf, wish: Option<&Value>) -> Option<Value> {
        let value = if self.solved.model.terms.is_int(lever.term) {
            let all = Range::full(self.solved.model.terms.width);
            let wish = if let Some(&Value::Int(wish)) = wish { wish.into() } else { all.high };
            let above = self.extreme(lever, Range { low: wish, ..all }, false);
            let below = self.extreme(lever, Range { high: wish, ..all }, true);
            Value::Int(above.into_iter().chain(below).min_by_key(|number| number.abs_diff(wish))? as i32)
        } else {
            wish.cloned().into_iter().chain(cases(self.solved, lever)).find(|value| self.allows(lever, value))?
        };
        self.fix(lever, &value);
        Some(value)
    }
}

/// For each lever, whether it could take no other value, given the earlier ones.
pub fn forced(solved: &Solved, valuation: &[bool]) -> Vec<bool> {
    let mut partial = Move::new(solved, valuation);
    let is_forced = |lever: &Leaf| {
        let taken = value_in(solved, lever.term, valuation);
        let is_free = cases(solved, lever).any(|other| other != taken && partial.allows(lever, &other))
            || partial.range(lever).is_some_and(|[least, greatest]| least < greatest);
        partial.fix(lever, &taken);
        !is_free
    };
    levers(solved).into_iter().map(is_forced).collect()
}

/// What a lever may be, after the earlier ones.
#[derive(Default)]
pub struct Standings {
    /// For a number: the least and the greatest allowed value.
    pub range: Option<[i64; 2]>,
    /// Each case, or for a number the values just outside its range.
    pub values: Vec<(Value, Standing)>,
}

pub fn standings(solved: &Solved, valuation: &[bool]) -> Vec<Standings> {
    let (mut partial, mut open) = (Move::new(solved, valuation), Move::new(solved, valuation));
    let of_lever = |lever: &Leaf| {
        let range = partial.range(lever);
        let beyond = range.into_iter().flat_map(|[least, greatest]| [least - 1, greatest + 1]);
        let beyond =
            beyond.filter_map(|number| number.try_into().ok()).map(Value::Int).filter(|it| fits(solved, lever, it));
        let standing = |value: Value| match partial.allows(lever, &value) {
            true => (value, Standing::Allowed),
            false if open.allows(lever, &value) => (value, Standing::Outranked),
            false => (value, Standing::Forbidden),
        };
        let values = cases(solved, lever).chain(beyond).map(standing).collect();
        partial.fix(lever, &value_in(solved, lever.term, valuation));
        Standings { range, values }
    };
    levers(solved).into_iter().map(of_lever).collect()
}

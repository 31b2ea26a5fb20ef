//! Sequential circuits as and-inverter graphs, with structural hashing and constant folding.
//!
//! A gate only reads earlier gates, so a pass over a circuit is a loop and never a recursion.

use std::fmt;
use std::ops::{Index, IndexMut, Not};

use rustc_hash::FxHashMap;

/// An input or a latch of a [`Circuit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);

impl Var {
    pub(crate) fn new(index: usize) -> Var {
        Var(index as u32)
    }

    /// Variables are numbered from 0 in order of creation. A valuation is a slice with this index.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The literal that holds when the variable is true.
    pub fn lit(self) -> Lit {
        Lit(self.0 << 2 | Lit::VARIABLE)
    }
}

/// A constant, a variable or a gate, possibly negated.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    /// The literal that never holds.
    pub const FALSE: Lit = Lit(0);
    /// The literal that always holds.
    pub const TRUE: Lit = Lit(1);
    const VARIABLE: u32 = 2;

    /// Whether the literal is the negation of its [`Gate`].
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The literal without its negation.
    pub fn positive(self) -> Lit {
        Lit(self.0 & !1)
    }

    /// The negation of the literal if `negate` holds, and the literal otherwise.
    pub fn negate_if(self, negate: bool) -> Lit {
        Lit(self.0 ^ u32::from(negate))
    }

    /// The value of a constant.
    pub fn constant(self) -> Option<bool> {
        (self.positive() == Lit::FALSE).then_some(self == Lit::TRUE)
    }

    /// The variable, if the literal is one or the negation of one.
    pub fn var(self) -> Option<Var> {
        (self.0 & Lit::VARIABLE != 0).then_some(Var(self.0 >> 2))
    }

    /// A small number that is unique to the literal's gate or variable.
    pub(crate) fn slot(self) -> usize {
        (self.0 >> 1) as usize
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        self.negate_if(true)
    }
}

impl From<bool> for Lit {
    fn from(value: bool) -> Lit {
        Lit(u32::from(value))
    }
}

impl fmt::Debug for Lit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(value) = self.constant() {
            return write!(f, "{value}");
        }
        let sign = if self.is_negated() { "!" } else { "" };
        write!(f, "{sign}{}{}", if self.var().is_some() { 'v' } else { 'g' }, self.0 >> 2)
    }
}

/// What a literal computes, before its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gate {
    /// The constant.
    False,
    /// An input or a latch.
    Var(Var),
    /// A conjunction.
    And(Lit, Lit),
}

/// One bit of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Latch {
    /// The value at the first instant. The environment picks it if there is none.
    pub init: Option<bool>,
    /// The value at the next instant.
    pub next: Lit,
}

/// An and-inverter graph with inputs and latches.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// `None` is an input.
    variables: Vec<Option<Latch>>,
    /// The first entry stands for the constant.
    gates: Vec<(Lit, Lit)>,
    known: FxHashMap<(Lit, Lit), Lit>,
}

impl Default for Circuit {
    fn default() -> Circuit {
        Circuit { variables: Vec::new(), gates: vec![(Lit::FALSE, Lit::FALSE)], known: FxHashMap::default() }
    }
}

impl Circuit {
    /// A circuit with no variable and no gate.
    pub fn new() -> Circuit {
        Circuit::default()
    }

    /// Adds a variable that a player picks at each instant.
    pub fn input(&mut self) -> Var {
        self.variables.push(None);
        Var::new(self.variables.len() - 1)
    }

    /// Adds a latch, which keeps its value until [`Circuit::set_next`] says otherwise.
    pub fn latch(&mut self, init: Option<bool>) -> Var {
        let var = Var::new(self.variables.len());
        self.variables.push(Some(Latch { init, next: var.lit() }));
        var
    }

    /// Sets the value that a latch takes at the next instant.
    ///
    /// # Panics
    /// If `latch` is an input.
    pub fn set_next(&mut self, latch: Var, next: Lit) {
        self.variables[latch.index()].as_mut().expect("only a latch has a next value").next = next;
    }

    /// `a & b`.
    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::FALSE || a == !b {
            return Lit::FALSE;
        }
        if a == Lit::TRUE || a == b {
            return b;
        }
        *self.known.entry((a, b)).or_insert_with(|| {
            self.gates.push((a, b));
            Lit((self.gates.len() as u32 - 1) << 2)
        })
    }

    /// `a | b`.
    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    /// `a != b`.
    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let (first, second) = (a.min(b).positive(), a.max(b).positive());
        let (both, neither) = (self.and(first, second), self.and(!first, !second));
        self.and(!both, !neither).negate_if(a.is_negated() != b.is_negated())
    }

    /// `a == b`.
    pub fn iff(&mut self, a: Lit, b: Lit) -> Lit {
        !self.xor(a, b)
    }

    /// `if condition { then } else { otherwise }`.
    pub fn mux(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        if then == otherwise {
            then
        } else if then == Lit::TRUE || then == condition {
            self.or(condition, otherwise)
        } else if otherwise == Lit::TRUE || otherwise == !condition {
            self.or(!condition, then)
        } else if then == !otherwise {
            self.iff(condition, then)
        } else if then == !condition {
            self.and(!condition, otherwise)
        } else if otherwise == condition {
            self.and(condition, then)
        } else {
            let (high, low) = (self.and(condition, then), self.and(!condition, otherwise));
            self.or(high, low)
        }
    }

    /// The conjunction of any number of literals.
    pub fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        lits.into_iter().fold(Lit::TRUE, |all, lit| self.and(all, lit))
    }

    /// The disjunction of any number of literals.
    pub fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(lits.into_iter().map(Lit::not))
    }

    /// What a literal computes, leaving aside [`Lit::is_negated`].
    pub fn gate(&self, lit: Lit) -> Gate {
        match (lit.var(), lit.0 >> 2) {
            (Some(var), _) => Gate::Var(var),
            (None, 0) => Gate::False,
            (None, index) => Gate::And(self.gates[index as usize].0, self.gates[index as usize].1),
        }
    }

    /// The latch behind a variable, or `None` for an input.
    pub fn as_latch(&self, var: Var) -> Option<Latch> {
        self.variables[var.index()]
    }

    /// Every input and latch, in order of creation.
    pub fn vars(&self) -> impl ExactSizeIterator<Item = Var> + use<> {
        (0..self.variables.len()).map(Var::new)
    }

    /// Every latch, in order of creation.
    pub fn latches(&self) -> impl Iterator<Item = (Var, Latch)> {
        self.vars().filter_map(|var| Some((var, self.as_latch(var)?)))
    }

    /// Every and-gate with its operands, which come before it.
    pub fn gates(&self) -> impl ExactSizeIterator<Item = (Lit, Lit, Lit)> + DoubleEndedIterator {
        self.gates.iter().enumerate().skip(1).map(|(index, &(a, b))| (Lit((index as u32) << 2), a, b))
    }

    /// A valuation for the first instant, in which inputs and uninitialised latches are false.
    pub fn initial(&self) -> Vec<bool> {
        self.variables.iter().map(|latch| latch.is_some_and(|latch| latch.init == Some(true))).collect()
    }

    /// Computes one instant from a value for each variable.
    pub fn evaluate(&self, valuation: &[bool]) -> Values {
        let mut values = Values(self.wires(0));
        self.evaluate_lanes(|var| u64::from(valuation[var.index()]), &mut values);
        values
    }

    /// Moves the latches of a valuation to the instant after `values`.
    pub fn advance(&self, values: &Values, valuation: &mut [bool]) {
        for (var, latch) in self.latches() {
            valuation[var.index()] = values.get(latch.next);
        }
    }

    /// Computes 64 independent instants, one in each bit.
    pub(crate) fn evaluate_lanes(&self, lanes: impl Fn(Var) -> u64, values: &mut Values) {
        for var in self.vars() {
            values.0[var.lit()] = lanes(var);
        }
        for (gate, a, b) in self.gates() {
            values.0[gate] = values.lanes(a) & values.lanes(b);
        }
    }

    /// A table with an entry for each gate and variable.
    pub(crate) fn wires<T: Clone>(&self, value: T) -> Wires<T> {
        Wires(vec![value; self.slots()])
    }

    /// A bound on [`Lit::slot`].
    pub(crate) fn slots(&self) -> usize {
        2 * self.gates.len().max(self.variables.len())
    }

    /// The same variables, with latches that keep their values and no gates.
    pub(crate) fn without_gates(&self) -> Circuit {
        let hold = |var: Var| self.as_latch(var).map(|latch| Latch { next: var.lit(), ..latch });
        Circuit { variables: self.vars().map(hold).collect(), ..Circuit::default() }
    }

    /// What a wire reads: the operands of a gate, or the next value of a latch.
    pub(crate) fn sources(&self, lit: Lit) -> impl Iterator<Item = Lit> + use<> {
        let sources = match self.gate(lit) {
            Gate::False => [None, None],
            Gate::Var(var) => [self.as_latch(var).map(|latch| latch.next), None],
            Gate::And(a, b) => [Some(a), Some(b)],
        };
        sources.into_iter().flatten()
    }

    /// The length of the longest path from each wire down to a variable.
    pub(crate) fn depths(&self) -> Wires<u32> {
        let mut depths = self.wires(0);
        for (gate, a, b) in self.gates() {
            depths[gate] = 1 + depths[a].max(depths[b]);
        }
        depths
    }

    /// How many gates and latches read each wire.
    pub(crate) fn fanouts(&self) -> Wires<u32> {
        let mut fanouts = self.wires(0);
        let operands = self.gates().flat_map(|(_, a, b)| [a, b]);
        operands.chain(self.latches().map(|(_, latch)| latch.next)).for_each(|lit| fanouts[lit] += 1);
        fanouts
    }
}

/// A value for each gate and variable. A literal and its negation share an entry.
#[derive(Clone, Debug)]
pub(crate) struct Wires<T>(pub Vec<T>);

impl<T> Index<Lit> for Wires<T> {
    type Output = T;

    fn index(&self, lit: Lit) -> &T {
        &self.0[lit.slot()]
    }
}

impl<T> IndexMut<Lit> for Wires<T> {
    fn index_mut(&mut self, lit: Lit) -> &mut T {
        &mut self.0[lit.slot()]
    }
}

impl Wires<Lit> {
    /// The image of a literal, when the table holds the images of positive literals.
    pub fn image(&self, lit: Lit) -> Lit {
        self[lit].negate_if(lit.is_negated())
    }
}

/// The value of every literal at one instant.
#[derive(Clone, Debug)]
pub struct Values(pub(crate) Wires<u64>);

impl Values {
    /// Whether the literal holds.
    pub fn get(&self, lit: Lit) -> bool {
        self.lanes(lit) & 1 == 1
    }

    pub(crate) fn lanes(&self, lit: Lit) -> u64 {
        self.0[lit] ^ u64::from(lit.is_negated()).wrapping_neg()
    }
}

//! Says sets of instants, clocks and signals in the user's names.

use std::cell::RefCell;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::atoms::Atom;
use super::bdd::{Bdd, Bounded, Cube, Diagrams, Var};
use super::forest::{ClockId, Rule};
use super::{STEPS_FOR_A_QUESTION, STEPS_FOR_QUESTIONS, Solution};
use crate::base::{Sources, Unary};
use crate::front::signal::system::{Definition, Operator, Signal, SignalId, System};

/// More alternatives or conditions than this would not be read.
const ALTERNATIVES: usize = 4;
const CONDITIONS: usize = 8;

pub struct Words<'a> {
    system: &'a System,
    solution: &'a Solution,
    sources: &'a Sources,
    /// For each signal, the outermost named copy of it, or else itself.
    aliases: IndexVec<SignalId, SignalId>,
    /// For the comparison within each `/=`, its negation. The two have the same text.
    negations: FxHashMap<SignalId, SignalId>,
    /// The named signals of each clock, ports first and then the outermost.
    pub named: IndexVec<ClockId, Vec<SignalId>>,
    /// A copy to work in, made when it is first needed, and the steps that are left.
    workshop: RefCell<(Option<Diagrams>, usize)>,
}

impl<'a> Words<'a> {
    pub fn new(system: &'a System, solution: &'a Solution, sources: &'a Sources) -> Self {
        let mut all: Vec<SignalId> = system.signals.indices().filter(|&it| system.signals[it].name.is_some()).collect();
        let is_shown = |it: &SignalId| !matches!(system.signals[*it].definition, Definition::Chosen(_));
        all.sort_by_key(|&it| {
            (!matches!(system.signals[it].definition, Definition::Input), system.signals[it].instance)
        });
        let mut named: IndexVec<ClockId, Vec<SignalId>> = index_vec![Vec::new(); solution.forest.clocks.len()];
        let mut aliases: IndexVec<SignalId, Option<SignalId>> = index_vec![None; system.signals.len()];
        for signal in all {
            named[solution.clock_of[signal]].extend(Some(signal).filter(is_shown));
            let mut copied = signal;
            while aliases[copied].is_none() {
                aliases[copied] = Some(signal);
                if let Definition::Copy(of) = system.signals[copied].definition {
                    copied = of;
                }
            }
        }
        let aliases = aliases.iter_enumerated().map(|(own, alias)| alias.unwrap_or(own)).collect();
        let negation = |(id, signal): (SignalId, &Signal)| match &signal.definition {
            Definition::Apply(Operator::Unary(Unary::Not), of) if system.signals[of[0]].span == signal.span => {
                Some((of[0], id))
            }
            _ => None,
        };
        let negations = system.signals.iter_enumerated().filter_map(negation).collect();
        Words {
            system,
            solution,
            sources,
            aliases,
            negations,
            named,
            workshop: RefCell::new((None, STEPS_FOR_QUESTIONS)),
        }
    }

    pub fn alias(&self, signal: SignalId) -> SignalId {
        self.aliases[signal]
    }

    /// Whether the atom is a presence, the signal that the user knows it by, and the truth of that.
    fn literal(&self, var: Var, value: bool) -> (bool, SignalId, bool) {
        match self.solution.atoms[var] {
            Atom::Root(signal) => (true, signal, value),
            Atom::Condition(signal) | Atom::State(signal) => {
                self.negations.get(&signal).map_or((false, signal, value), |&negation| (false, negation, !value))
            }
        }
    }

    pub fn signal(&self, signal: SignalId) -> String {
        self.system.describe(self.aliases[signal], self.sources)
    }

    fn operand(&self, signal: SignalId) -> String {
        let text = self.signal(signal);
        if self.system.signals[self.aliases[signal]].name.is_some() { text } else { format!("({text})") }
    }

    /// `^x` for a signal on it, or else its rule.
    pub fn clock(&self, clock: ClockId) -> String {
        /// How many rules may be spelt out within one another.
        const DEPTH: usize = 3;
        self.clock_within(clock, DEPTH)
    }

    fn clock_within(&self, clock: ClockId, depth: usize) -> String {
        match self.named[clock].first() {
            _ if clock == ClockId::NEVER => "^0".into(),
            Some(&signal) => format!("^{}", self.system.describe(signal, self.sources)),
            None if depth == 0 => "...".into(),
            None => format!("({})", self.rule_within(clock, depth - 1)),
        }
    }

    /// How the clock is computed.
    pub fn rule(&self, clock: ClockId) -> String {
        self.rule_within(clock, 2)
    }

    fn rule_within(&self, clock: ClockId, depth: usize) -> String {
        let (own, other) = (self.solution.forest[clock], |clock| self.clock_within(clock, depth));
        match own.rule {
            _ if clock == ClockId::ALWAYS => "every instant".into(),
            Rule::Given(input) => format!("^{}", self.signal(input)),
            Rule::Sample(condition) => format!("when {}", self.operand(condition)),
            Rule::Within(clock) => format!("{} ^* {}", other(own.parent), other(clock)),
            Rule::Outside(clock) => format!("{} ^- {}", other(own.parent), other(clock)),
            Rule::Either(a, b) => format!("{} ^+ {}", other(a), other(b)),
            Rule::Formula(_) => format!("when {}", self.condition(own.set, self.solution.forest[own.parent].set)),
        }
    }

    pub fn with_diagrams<T>(&self, work: impl FnOnce(&mut Diagrams) -> Bounded<T>) -> Option<T> {
        let (diagrams, allowance) = &mut *self.workshop.borrow_mut();
        diagrams.get_or_insert_with(|| self.solution.diagrams.clone()).attempt(allowance, STEPS_FOR_A_QUESTION, work)
    }

    /// For work that the user has asked for, which does not count against the allowance.
    pub fn with_fresh_diagrams<T>(&self, work: impl FnOnce(&mut Diagrams) -> Bounded<T>) -> Option<T> {
        self.workshop.borrow_mut().1 = STEPS_FOR_QUESTIONS;
        self.with_diagrams(work)
    }

    /// Prime implicants that cover `set` within `care`, and whether they cover all of it.
    fn cover(&self, set: Bdd, care: Bdd) -> (Vec<Cube>, bool) {
        let mut cubes = Vec::new();
        let is_whole = self.with_diagrams(|diagrams| {
            let (mut left, outside) = (diagrams.and(set, care)?, diagrams.minus(care, set)?);
            while left != Bdd::FALSE && cubes.len() < ALTERNATIVES {
                let mut cube = diagrams.witness(left);
                // Presences are kept rather than values, and the conditions above a signal go before those on it.
                for rank in (0..cube.len()).rev().take(4 * CONDITIONS) {
                    let literal = cube.remove(rank);
                    let wider = diagrams.of_cube(cube.iter().copied());
                    if diagrams.meet(wider, outside)? {
                        cube.insert(rank, literal);
                    }
                }
                let covered = diagrams.of_cube(cube.iter().copied());
                cubes.push(cube);
                left = diagrams.minus(left, covered)?;
            }
            Ok(left == Bdd::FALSE)
        });
        (cubes, is_whole == Some(true))
    }

    fn sum(&self, set: Bdd, care: Bdd, [and, or]: [&str; 2], literal: impl Fn(Var, bool) -> String) -> Option<String> {
        let (cubes, is_whole) = self.cover(set, care);
        let product = |cube: &Cube| {
            let shown = cube.iter().rev().take(CONDITIONS).rev().map(|&(var, value)| literal(var, value));
            (cube.len() > CONDITIONS).then(|| "...".into()).into_iter().chain(shown).collect::<Vec<_>>().join(and)
        };
        let text = cubes.iter().map(product).chain((!is_whole).then(|| "...".into())).collect::<Vec<_>>().join(or);
        Some(text).filter(|_| !cubes.iter().any(Vec::is_empty))
    }

    /// `^a and not c`, for the instants of `set` among those of `care`.
    pub fn condition(&self, set: Bdd, care: Bdd) -> String {
        let literal = |var, value| {
            let (is_presence, signal, value) = self.literal(var, value);
            format!("{}{}{}", if value { "" } else { "not " }, if is_presence { "^" } else { "" }, self.operand(signal))
        };
        match self.sum(set, care, [" and ", " or "], literal) {
            Some(text) if text.is_empty() => "false".into(),
            text => text.unwrap_or("true".into()),
        }
    }

    /// ``when `a` is present and `c` is false``.
    pub fn sentence(&self, set: Bdd, care: Bdd) -> String {
        let literal = |var, value: bool| {
            let (is_presence, signal, value) = self.literal(var, value);
            let states = if is_presence { ["absent", "present"] } else { ["false", "true"] };
            format!("`{}` is {}", self.signal(signal), states[usize::from(value)])
        };
        self.sum(set, care, [" and ", ", or "], literal)
            .map_or("at every instant".into(), |text| format!("when {text}"))
    }
}

//! The clock calculus of Le Guernic, Gautier, Le Borgne and Le Maire (1991), on decision diagrams.
//!
//! ```text
//! classes ─ resolve ─ roots ─ forest ─ constraints ─ graph ─ findings
//! ```
//!
//! A clock is a Boolean function of *atoms*: the presence of the roots, and the values of conditions.

mod atoms;
mod bdd;
mod classes;
mod components;
mod constraints;
mod findings;
mod forest;
mod graph;
mod resolve;
mod roots;
mod words;

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::atoms::Atom;
pub use self::bdd::{Bdd, Bounded, Diagrams, Overflow, Var};
use self::classes::{ClassId, Classes};
pub use self::findings::too_hard;
use self::forest::Clock;
pub use self::forest::{ClockId, Forest, Rule};
use self::graph::Graph;
pub use self::graph::{Stage, Vertex};
use self::resolve::{Resolution, Source};
use self::roots::Roots;
pub use self::words::Words;
use super::system::{Cause, CauseKind, Definition, Link, SignalId, System};
use crate::base::Span;

/// The steps for one question that may stay open, such as whether the other constraints imply one.
const STEPS_FOR_A_QUESTION: usize = 200_000;
/// The steps for all the questions of one kind.
const STEPS_FOR_QUESTIONS: usize = 2_000_000;

pub struct Solution {
    pub diagrams: Diagrams,
    pub atoms: IndexVec<Var, Atom>,
    pub forest: Forest,
    pub clock_of: IndexVec<SignalId, ClockId>,
    pub roots: Roots,
    /// In the order of the text.
    pub constraints: Vec<Constraint>,
    /// The signals whose operands have the right clocks only as long as the constraints hold.
    pub constrained: FxHashSet<SignalId>,
    /// Contains the instants at which all the constraints hold.
    pub allowed: Bdd,
    pub graph: Graph,
    classes: Classes,
    /// For each `State`, when it ticks and what it then stores.
    next_states: FxHashMap<Var, [Bdd; 2]>,
    /// The stated constraints that tie a clock with an equation to one that is known already.
    properties: BTreeSet<Span>,
}

/// Two clocks that must be the same.
pub struct Constraint {
    pub clocks: [ClockId; 2],
    /// The instants at which they differ.
    pub broken: Bdd,
    holds: Bdd,
    pub cause: Cause,
    pub is_proved: bool,
}

impl Solution {
    pub fn of(system: &System) -> Bounded<Solution> {
        let mut solution = Solution::clocks(system, &system.links.iter().collect::<Vec<_>>())?;
        solution.prove_constraints(system);
        solution.connect(system)?;
        Ok(solution)
    }

    /// The forest and the constraints, under these links.
    fn clocks(system: &System, links: &[&Link]) -> Bounded<Solution> {
        let classes = Classes::new(system, links);
        let solve = |inputs_first: bool| {
            let mut diagrams = Diagrams::default();
            let mut resolution = resolve::resolve(system, &classes, &mut diagrams, inputs_first)?;
            let roots = roots::settle(system, &classes, &mut resolution, &mut diagrams)?;
            Ok((diagrams, resolution, roots))
        };
        // Where classes wait for each other, the process may set the pace of its inputs, or they its own.
        let open = |roots: &Roots| (roots.observable.len(), roots.free.len());
        let first = solve(false)?;
        let second = (open(&first.2) != (0, 0) && !system.inputs.is_empty()).then(|| solve(true)).and_then(Result::ok);
        let (diagrams, resolution, roots) = second.filter(|second| open(&second.2) < open(&first.2)).unwrap_or(first);
        let next_state =
            |&(var, stored): &(Var, Bdd)| (var, [resolution.sets[classes.of[resolution.atoms[var].signal()]], stored]);
        let mut solution = Solution {
            next_states: resolution.stored.iter().map(next_state).collect(),
            atoms: resolution.atoms.clone(),
            forest: Forest::default(),
            clock_of: index_vec![ClockId::ALWAYS; system.signals.len()],
            constraints: Vec::new(),
            constrained: FxHashSet::default(),
            allowed: Bdd::TRUE,
            graph: Graph::default(),
            properties: BTreeSet::new(),
            diagrams,
            roots,
            classes,
        };
        solution.plant(system, &resolution);
        solution.constrain(system, &resolution)?;
        solution.conjoin_constraints();
        Ok(solution)
    }

    /// Whether the inputs give the instants, so that a line of a trace with none of them is no instant.
    pub fn is_paced(&self, system: &System) -> bool {
        self.roots.given.is_empty() && system.inputs.iter().any(|&input| self.clock_of[input] == ClockId::ALWAYS)
    }

    /// Whether the class of `signal` has anything but constants.
    fn varies(&self, signal: SignalId, system: &System) -> bool {
        let is_still =
            |it: &SignalId| matches!(system.signals[*it].definition, Definition::Constant(_) | Definition::Copy(_));
        !self.classes.members[self.classes.of[signal]].iter().all(is_still)
    }

    /// Those that a run must check.
    pub fn open_constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.constraints.iter().filter(|constraint| !constraint.is_proved)
    }

    /// Whether the process computes when it takes this input.
    pub fn is_demanded(&self, input: SignalId) -> bool {
        let clock = self.clock_of[input];
        let is_given =
            matches!(self.forest[clock].rule, Rule::Given(root) if self.classes.of[root] == self.classes.of[input]);
        clock != ClockId::ALWAYS && !is_given
    }

    fn plant(&mut self, system: &System, resolution: &Resolution) {
        // The roots come first, so that none takes the rule of an equation that happens to have its set.
        for &root in &self.roots.given {
            let set = resolution.sets[self.classes.of[root]];
            self.forest.add(Clock { set, parent: ClockId::ALWAYS, rule: Rule::Given(root) });
        }
        for &(class, source) in &resolution.order {
            let set = resolution.sets[class];
            let clock = match source {
                Source::Equation(signal) => self.clock_of_equation(signal, set, system),
                Source::Root(_) => self.forest.add(Clock { set, parent: ClockId::ALWAYS, rule: Rule::Formula(set) }),
            };
            self.classes.members[class].iter().for_each(|&member| self.clock_of[member] = clock);
        }
    }

    fn clock_of_equation(&mut self, signal: SignalId, set: Bdd, system: &System) -> ClockId {
        let (forest, of) = (&self.forest, &self.clock_of);
        let (parent, rule) = match system.signals[signal].definition {
            Definition::Sample(condition) => (of[condition], Rule::Sample(condition)),
            Definition::When(a, b) if forest.depth(of[a]) >= forest.depth(of[b]) => (of[a], Rule::Within(of[b])),
            Definition::When(a, b) => (of[b], Rule::Within(of[a])),
            Definition::Without(a, b) => (of[a], Rule::Outside(of[b])),
            Definition::Default(a, b) => (forest.common_ancestor(of[a], of[b]), Rule::Either(of[a], of[b])),
            _ => return ClockId::NEVER,
        };
        self.forest.add(Clock { set, parent, rule })
    }

    fn constrain(&mut self, system: &System, resolution: &Resolution) -> Bounded<()> {
        let source = |&(class, source): &(ClassId, Source)| match source {
            Source::Equation(signal) => signal,
            Source::Root(_) => self.classes.members[class][0],
        };
        let blame = self.classes.blame(resolution.order.iter().map(source));
        for &(signal, set) in &resolution.surplus {
            let (own, span) = (self.clock_of[signal], system.signals[signal].span);
            if set != self.forest[own].set {
                let clocks = [own, self.clock_of_equation(signal, set, system)];
                let broken = self.diagrams.xor(set, self.forest[own].set)?;
                let cause = blame[signal].unwrap_or(Cause { kind: CauseKind::Definition, span });
                self.constraints.push(Constraint {
                    clocks,
                    broken,
                    holds: self.diagrams.not(broken)?,
                    cause,
                    is_proved: false,
                });
                self.constrained.insert(signal);
            }
        }
        self.constraints.sort_by_key(|constraint| constraint.cause.span);

        let equations = system.signals.indices().filter(|&id| classes::is_equation(&system.signals[id].definition));
        let stated = equations.filter_map(|id| blame[id]).filter(|cause| cause.kind == CauseKind::Stated);
        self.properties = stated.map(|cause| cause.span).collect();
        Ok(())
    }
}

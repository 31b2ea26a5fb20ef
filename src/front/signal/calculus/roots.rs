//! Decides what each root is: determined after all, given by an input, the fastest clock, or none of these.
//!
//! In `h ^= s ^+ x | s := x when b` with `b` on the clock `h`, the class of `h` waits for itself and is
//! made a root. Its equation is left over, as `h = (x and h and b) or x`. That never holds both with `h`
//! false and with `h` true, so it determines `h`: which is true exactly when it cannot be false, that is
//! when `x` is present. Substituting this keeps every solution, and adds none.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::atoms::Atom;
use super::bdd::{Bdd, Bounded, Diagrams, Substitution, Var};
use super::classes::{ClassId, Classes};
use super::resolve::{Resolution, Source, unfitness};
use super::{STEPS_FOR_A_QUESTION, STEPS_FOR_QUESTIONS};
use crate::front::signal::system::{Definition, SignalId, System};

/// Each root is named by the first signal of its class.
#[derive(Default)]
pub struct Roots {
    /// The one that ticks at each instant, unless the inputs have several.
    pub fastest: Option<SignalId>,
    /// The inputs whose presence is free, if there are several.
    pub given: Vec<SignalId>,
    /// Nothing determines these, and they tick whenever they can, in this order of priority.
    pub free: Vec<SignalId>,
    /// Nothing determines these either, and the presence of an input or an output depends on them.
    pub observable: Vec<SignalId>,
    /// The classes that have instants by their equations, but none that meets the constraints.
    pub refused: Vec<ClassId>,
}

struct Solver<'a> {
    diagrams: &'a mut Diagrams,
    /// Where each equation that is left over holds.
    constraints: Vec<Bdd>,
    /// The constraints that may mention each root.
    mentions: FxHashMap<Var, Vec<usize>>,
    /// Each may mention the roots after it.
    solved: Vec<(Var, Bdd)>,
    allowance: usize,
}

/// Rewrites `resolution` so that its only roots are the given ones.
pub fn settle(
    system: &System,
    classes: &Classes,
    resolution: &mut Resolution,
    diagrams: &mut Diagrams,
) -> Bounded<Roots> {
    let (mut given, mut inner) = (Vec::new(), Vec::new());
    for &(class, source) in &resolution.order {
        if let Source::Root(var) = source {
            let is_input = matches!(system.signals[classes.members[class][0]].definition, Definition::Input);
            if is_input { &mut given } else { &mut inner }.push((var, class));
        }
    }
    given.sort_by_key(|&(_, class)| class);
    let mentions = inner.iter().chain(&given).map(|&(var, _)| (var, Vec::new())).collect();
    let (constraints, solved) = Default::default();
    let mut solver = Solver { diagrams, constraints, mentions, solved, allowance: STEPS_FOR_QUESTIONS };
    for &(signal, set) in &resolution.surplus {
        let differ = solver.diagrams.xor(set, resolution.sets[classes.of[signal]])?;
        let holds = solver.diagrams.not(differ)?;
        solver.constraints.push(holds);
        solver.index(holds, &[solver.constraints.len() - 1]);
    }
    loop {
        let before = inner.len();
        for (var, class) in std::mem::take(&mut inner) {
            match solver.determined(var)? {
                Some(value) => solver.fix(var, value)?,
                None => inner.push((var, class)),
            }
        }
        if inner.len() == before {
            break;
        }
    }
    solver.apply(resolution)?;

    let mut roots = Roots { refused: solver.refused(&resolution.sets), ..Roots::default() };
    let ports: Vec<Bdd> = system.ports().map(|port| resolution.sets[classes.of[port]]).collect();
    let seen = solver.diagrams.support(ports);
    let is_seen = |var: &Var| seen.binary_search(var).is_ok();
    let is_constant = |class: ClassId| {
        let is_still =
            |it: &SignalId| matches!(system.signals[*it].definition, Definition::Constant(_) | Definition::Copy(_));
        classes.members[class].iter().all(|member| is_still(member) && !system.outputs.contains(member))
    };
    inner.sort_by_cached_key(|&(var, class)| (is_constant(class), unfitness(class, system, classes).0, !is_seen(&var)));
    let fastest = match given[..] {
        [] if !inner.is_empty() => Some(inner.remove(0)),
        [_] => given.pop(),
        _ => None,
    };
    let first = |class: ClassId| classes.members[class][0];
    roots.given = given.iter().map(|&(_, class)| first(class)).collect();
    if let Some((var, class)) = fastest {
        roots.fastest = Some(first(class));
        solver.fix(var, Bdd::TRUE)?;
    }
    for &(var, class) in inner.iter().rev() {
        let greatest = solver.greatest(var)?;
        solver.fix(var, greatest)?;
        if is_seen(&var) && !is_constant(class) { &mut roots.observable } else { &mut roots.free }.push(first(class));
    }
    roots.free.reverse();
    solver.apply(resolution)?;
    Ok(roots)
}

impl Solver<'_> {
    fn index(&mut self, f: Bdd, constraints: &[usize]) {
        for var in self.diagrams.support([f]) {
            self.mentions.get_mut(&var).into_iter().for_each(|known| known.extend(constraints));
        }
    }

    fn related(&mut self, var: Var) -> Vec<usize> {
        let related = self.mentions.entry(var).or_default();
        related.sort_unstable();
        related.dedup();
        related.retain(|&index| self.constraints[index] != Bdd::TRUE);
        related.clone()
    }

    /// Where the constraints allow the root to be absent, and where to be present.
    fn allowed(&mut self, var: Var, constraints: &[usize]) -> Option<[Bdd; 2]> {
        self.diagrams.attempt(&mut self.allowance, STEPS_FOR_A_QUESTION, |diagrams| {
            let all = constraints.iter().try_fold(Bdd::TRUE, |all, &it| diagrams.and(all, self.constraints[it]))?;
            diagrams.split(all, var)
        })
    }

    /// One constraint alone gives the plainest answer, so each is tried before all together.
    fn determined(&mut self, var: Var) -> Bounded<Option<Bdd>> {
        let related = self.related(var);
        for constraints in related.chunks(1).chain((related.len() > 1).then_some(&related[..])) {
            if let Some([absent, present]) = self.allowed(var, constraints)
                && !self.diagrams.meet(absent, present)?
            {
                return self.diagrams.not(absent).map(Some);
            }
        }
        Ok(None)
    }

    fn greatest(&mut self, var: Var) -> Bounded {
        let related = self.related(var);
        let Some([absent, present]) = self.allowed(var, &related) else { return Ok(Bdd::TRUE) };
        let forbidden = self.diagrams.minus(absent, present)?;
        self.diagrams.not(forbidden)
    }

    fn fix(&mut self, var: Var, value: Bdd) -> Bounded<()> {
        let (related, mut substitution) = (self.related(var), Substitution::of(var, value));
        for &index in &related {
            self.constraints[index] = self.diagrams.substitute(self.constraints[index], &mut substitution)?;
        }
        self.index(value, &related);
        self.solved.push((var, value));
        Ok(())
    }

    fn apply(&mut self, resolution: &mut Resolution) -> Bounded<()> {
        let mut substitution = Substitution::default();
        for (var, value) in self.solved.drain(..).rev() {
            let value = self.diagrams.substitute(value, &mut substitution)?;
            substitution.map.insert(var, value);
        }
        let Resolution { sets, surplus, stored, .. } = resolution;
        let others = surplus.iter_mut().map(|(_, set)| set).chain(stored.iter_mut().map(|(_, value)| value));
        for f in sets.iter_mut().chain(others) {
            *f = self.diagrams.substitute(*f, &mut substitution)?;
        }
        Ok(())
    }

    fn refused(&mut self, sets: &IndexVec<ClassId, Bdd>) -> Vec<ClassId> {
        let constraints: Vec<Bdd> = self.constraints.iter().copied().filter(|&it| it != Bdd::TRUE).collect();
        let mut is_refused = |set: Bdd| {
            let narrow = |diagrams: &mut Diagrams| diagrams.within(set, constraints.iter().copied());
            !constraints.is_empty()
                && self.diagrams.attempt(&mut self.allowance, STEPS_FOR_A_QUESTION, narrow) == Some(Bdd::FALSE)
        };
        sets.indices().filter(|&class| sets[class] != Bdd::FALSE && is_refused(sets[class])).collect()
    }
}

impl Atom {
    pub fn signal(self) -> SignalId {
        let (Atom::Root(signal) | Atom::Condition(signal) | Atom::State(signal)) = self;
        signal
    }
}

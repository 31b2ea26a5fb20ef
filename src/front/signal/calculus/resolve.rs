//! Gives each class of signals its set of instants, as a diagram over the atoms.
//!
//! A class takes its set from the first of its equations whose operands have theirs. One with no
//! equation is a root. Where classes wait for each other, one is made a root for the time being;
//! `roots` sees later whether the equations that are left over determine it.

use std::cmp::Reverse;

use index_vec::{IndexVec, index_vec};

use super::atoms::{Atom, Atoms};
use super::bdd::{Bdd, Bounded, Diagrams, Var};
use super::classes::{ClassId, Classes, is_equation};
use super::components::components;
use crate::base::{Binary, Type, Unary, Value};
use crate::front::signal::system::{Definition, Operator, SignalId, System};

/// The steps for the value of one Boolean signal. One that needs more becomes an atom.
const STEPS_FOR_A_VALUE: usize = 2_000;
/// The steps for the values of them all.
const STEPS_FOR_VALUES: usize = 2_000_000;

pub struct Resolution {
    pub atoms: IndexVec<Var, Atom>,
    pub sets: IndexVec<ClassId, Bdd>,
    /// Each class after those that its source names.
    pub order: Vec<(ClassId, Source)>,
    /// The equations that no class took its set from, each with its own set, where that differs.
    pub surplus: Vec<(SignalId, Bdd)>,
    /// For each `State`, the value that it stores at its ticks.
    pub stored: Vec<(Var, Bdd)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Root(Var),
    Equation(SignalId),
}

/// What can be computed once what it waits for is.
#[derive(Clone, Copy)]
enum Task {
    Equation(SignalId),
    Value(SignalId),
}

/// The vertices of its graph are the classes, and then the values of the signals.
struct Resolver<'a> {
    system: &'a System,
    classes: &'a Classes,
    diagrams: &'a mut Diagrams,
    atoms: Atoms<'a>,
    /// The signal whose value each one has, past copies and samplings.
    origins: IndexVec<SignalId, SignalId>,
    known: Vec<Option<Bdd>>,
    order: Vec<(ClassId, Source)>,
    allowance: usize,
}

pub fn resolve(system: &System, classes: &Classes, diagrams: &mut Diagrams, inputs_first: bool) -> Bounded<Resolution> {
    let (atoms, known) = (Atoms::new(system, classes), vec![None; classes.members.len() + system.signals.len()]);
    let (origins, order) = (origins(system), Vec::new());
    let mut resolver =
        Resolver { system, classes, diagrams, atoms, origins, known, order, allowance: STEPS_FOR_VALUES };
    resolver.run(inputs_first)?;
    resolver.finish()
}

/// How fit a class is to be the root of those that wait for each other. The least is best: a class that
/// samples no other, and that has a memory, is most likely the clock that the others are drawn from.
pub fn unfitness(class: ClassId, system: &System, classes: &Classes) -> (bool, bool) {
    let definitions = || classes.members[class].iter().map(|&member| &system.signals[member].definition);
    // An equation that names its own class only bounds it.
    let is_bound = |it: &Definition| it.operands().iter().any(|&operand| classes.of[operand] == class);
    let samples = definitions().any(|it| is_equation(it) && !matches!(it, Definition::Default(..)) && !is_bound(it));
    (samples, !definitions().any(|it| matches!(it, Definition::Delay { .. } | Definition::Input)))
}

fn origins(system: &System) -> IndexVec<SignalId, SignalId> {
    let mut origins: IndexVec<SignalId, Option<SignalId>> = index_vec![None; system.signals.len()];
    for start in system.signals.indices() {
        let (mut path, mut signal) = (Vec::new(), start);
        while origins[signal].is_none() {
            origins[signal] = Some(signal);
            path.push(signal);
            if let Definition::Copy(of) | Definition::When(of, _) = system.signals[signal].definition {
                signal = of;
            }
        }
        let origin = origins[signal];
        path.into_iter().for_each(|passed| origins[passed] = origin);
    }
    origins.into_iter().flatten().collect()
}

impl Resolver<'_> {
    fn class(&self, signal: SignalId) -> usize {
        self.classes.of[signal].index()
    }

    /// Whether the value is a Boolean function of other signals.
    fn is_logic(&self, signal: SignalId) -> bool {
        let signals = &self.system.signals;
        let operates = match &signals[signal].definition {
            Definition::Apply(Operator::Unary(_) | Operator::Binary(_) | Operator::If, operands) => {
                signals[operands[0]].ty == Type::Bool
            }
            definition => matches!(definition, Definition::Default(..)),
        };
        operates && signals[signal].ty == Type::Bool && !signals[signal].is_event
    }

    fn value_vertex(&self, signal: SignalId) -> Option<usize> {
        let origin = self.origins[signal];
        self.is_logic(origin).then(|| self.classes.members.len() + origin.index())
    }

    fn tasks(&self, vertex: usize) -> Vec<Task> {
        match vertex.checked_sub(self.classes.members.len()).map(SignalId::new) {
            Some(signal) => Vec::from_iter(self.is_logic(signal).then_some(Task::Value(signal))),
            None => {
                let members = self.classes.members[vertex].iter().copied();
                members.filter(|&it| is_equation(&self.system.signals[it].definition)).map(Task::Equation).collect()
            }
        }
    }

    fn needs(&self, task: Task) -> Vec<usize> {
        let (Task::Equation(signal) | Task::Value(signal)) = task;
        let definition = &self.system.signals[signal].definition;
        let operands = definition.operands();
        let values = operands.iter().filter_map(|&operand| self.value_vertex(operand));
        let clocks = operands.iter().map(|&operand| self.class(operand));
        match (task, definition) {
            (Task::Equation(_), Definition::Sample(_)) => clocks.chain(values).collect(),
            (Task::Equation(_), _) => clocks.collect(),
            (Task::Value(_), Definition::Default(..)) => clocks.take(1).chain(values).collect(),
            (Task::Value(_), _) => values.collect(),
        }
    }

    fn run(&mut self, inputs_first: bool) -> Bounded<()> {
        let mut waiting: Vec<Vec<(usize, Task)>> = vec![Vec::new(); self.known.len()];
        let mut edges: Vec<Vec<usize>> = vec![Vec::new(); self.known.len()];
        for (vertex, edges) in edges.iter_mut().enumerate() {
            for task in self.tasks(vertex) {
                let needs = self.needs(task);
                needs.iter().for_each(|&need| waiting[need].push((vertex, task)));
                edges.extend(needs);
            }
        }
        // The higher operand goes first, so that the atoms of the lower one come on top and cost little.
        let mut heights = vec![0; edges.len()];
        for vertex in components(&edges, 0..edges.len()).into_iter().flatten() {
            heights[vertex] = edges[vertex].iter().map(|&need| heights[need] + 1).max().unwrap_or(0);
        }
        edges.iter_mut().for_each(|needs| needs.sort_by_key(|&need| Reverse(heights[need])));
        let mut starts: Vec<usize> = (0..edges.len()).collect();
        starts.sort_by_key(|&vertex| Reverse(heights[vertex]));

        let mut is_open = vec![false; edges.len()];
        for mut component in components(&edges, starts) {
            component.iter().for_each(|&vertex| is_open[vertex] = true);
            let own = |&vertex: &usize| self.tasks(vertex).into_iter().map(move |task| (vertex, task));
            let mut ready: Vec<(usize, Task)> = component.iter().rev().flat_map(own).collect();
            let classes = self.classes.members.len();
            let is_input = |class: usize| {
                matches!(self.system.signals[self.classes.members[class][0]].definition, Definition::Input)
            };
            let rank =
                |class: usize| (inputs_first && !is_input(class), unfitness(class.into(), self.system, self.classes));
            component
                .sort_by_cached_key(|&vertex| (vertex >= classes, (vertex < classes).then(|| rank(vertex)), vertex));
            let mut candidates = component.into_iter();
            loop {
                let vertex = match ready.pop() {
                    Some((vertex, task)) if self.perform(vertex, task)? => vertex,
                    Some(_) => continue,
                    None => match candidates.find(|&vertex| self.known[vertex].is_none()) {
                        Some(vertex) => self.assume(vertex)?,
                        None => break,
                    },
                };
                ready.extend(waiting[vertex].iter().filter(|(waiter, _)| is_open[*waiter]));
            }
        }
        Ok(())
    }

    /// False if the vertex is known already, or the task must still wait.
    fn perform(&mut self, vertex: usize, task: Task) -> Bounded<bool> {
        if self.known[vertex].is_some() || self.needs(task).into_iter().any(|need| self.known[need].is_none()) {
            return Ok(false);
        }
        self.known[vertex] = Some(match task {
            Task::Equation(signal) => {
                self.order.push((vertex.into(), Source::Equation(signal)));
                self.equation(signal)?
            }
            Task::Value(signal) => self.logic(signal)?,
        });
        Ok(true)
    }

    /// Gives the vertex an atom of its own.
    fn assume(&mut self, vertex: usize) -> Bounded<usize> {
        self.known[vertex] = Some(match vertex.checked_sub(self.classes.members.len()).map(SignalId::new) {
            Some(signal) if self.is_logic(signal) => self.atom(signal)?,
            Some(_) => Bdd::FALSE,
            None => {
                let var = self.atoms.all.push(Atom::Root(self.classes.members[vertex][0]));
                self.order.push((vertex.into(), Source::Root(var)));
                self.diagrams.variable(var)
            }
        });
        Ok(vertex)
    }

    fn set(&self, signal: SignalId) -> Bdd {
        self.known[self.class(signal)].expect("a task waits for its operands")
    }

    fn atom(&mut self, signal: SignalId) -> Bounded {
        let (var, is_negated) = self.atoms.of(signal);
        Ok(self.diagrams.of_cube([(var, !is_negated)]))
    }

    /// Whether a Boolean is true, at the instants at which it is present.
    fn value(&mut self, signal: SignalId) -> Bounded {
        let origin = self.origins[signal];
        match (self.value_vertex(origin), &self.system.signals[origin].definition) {
            (Some(vertex), _) => Ok(self.known[vertex].expect("a task waits for its operands")),
            (_, Definition::Constant(Value::Bool(false))) => Ok(Bdd::FALSE),
            _ if self.system.signals[origin].is_event => Ok(Bdd::TRUE),
            _ => self.atom(origin),
        }
    }

    fn equation(&mut self, signal: SignalId) -> Bounded {
        match self.system.signals[signal].definition {
            Definition::Sample(condition) => {
                let value = self.value(condition)?;
                self.diagrams.and(self.set(condition), value)
            }
            Definition::When(a, b) => self.diagrams.and(self.set(a), self.set(b)),
            Definition::Default(a, b) => self.diagrams.or(self.set(a), self.set(b)),
            Definition::Without(a, b) => self.diagrams.minus(self.set(a), self.set(b)),
            _ => Ok(Bdd::FALSE),
        }
    }

    fn logic(&mut self, signal: SignalId) -> Bounded {
        let definition = &self.system.signals[signal].definition;
        let values = definition.operands().into_iter().map(|it| self.value(it)).collect::<Bounded<Vec<_>>>()?;
        let selector = if let Definition::Default(left, _) = definition { self.set(*left) } else { Bdd::FALSE };
        let computed = self.diagrams.attempt(&mut self.allowance, STEPS_FOR_A_VALUE, |diagrams| match definition {
            Definition::Apply(Operator::Unary(Unary::Not), _) => diagrams.not(values[0]),
            Definition::Apply(Operator::Binary(Binary::And), _) => diagrams.and(values[0], values[1]),
            Definition::Apply(Operator::Binary(Binary::Or), _) => diagrams.or(values[0], values[1]),
            Definition::Apply(Operator::Binary(Binary::Xor), _) => diagrams.xor(values[0], values[1]),
            Definition::Apply(Operator::Binary(_), _) => {
                diagrams.xor(values[0], values[1]).and_then(|it| diagrams.not(it))
            }
            Definition::Apply(..) => diagrams.choose(values[0], values[1], values[2]),
            _ => diagrams.choose(selector, values[0], values[1]),
        });
        computed.map_or_else(|| self.atom(signal), Ok)
    }

    fn finish(mut self) -> Bounded<Resolution> {
        let mut surplus = Vec::new();
        for (id, signal) in self.system.signals.iter_enumerated() {
            if is_equation(&signal.definition) {
                let set = self.equation(id)?;
                surplus.extend((set != self.set(id)).then_some((id, set)));
            }
        }
        // What a state stores may bring in more atoms.
        let (mut stored, mut var) = (Vec::new(), Var::new(0));
        while let Some(&atom) = self.atoms.all.get(var) {
            if let Atom::State(delay) = atom {
                stored.push((var, self.value(self.system.signals[delay].definition.operands()[0])?));
            }
            var += 1;
        }
        let sets = self.known[..self.classes.members.len()].iter().flatten().copied().collect();
        Ok(Resolution { atoms: self.atoms.all, sets, order: self.order, surplus, stored })
    }
}

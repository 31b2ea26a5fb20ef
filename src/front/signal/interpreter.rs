//! Solves one instant of a system for the presence and the value of every signal, as the relations of
//! the paper's section 2 define them. It knows nothing of clocks or of an order, and is the oracle of both.
//!
//! Facts spread along definitions and links until none is left. If a presence is then still open, it is
//! guessed, and the guess is taken back if it leads to a conflict.

use index_vec::{IndexVec, index_vec};

use super::system::*;
use crate::base::{Diagnostic, IntWidth, Sources, Value};

/// An instant is given up after so many steps for each signal, which only a run of wrong guesses takes.
const STEPS_FOR_A_SIGNAL: usize = 1_000;

/// The value of each delay and `var`.
pub type Memory = IndexVec<SignalId, Option<Value>>;

#[derive(Clone)]
pub enum Input {
    Absent,
    Present(Value),
    /// Present if the process wants it.
    Offered(Value),
}

/// What an instant is given.
pub struct Question<'a> {
    pub memory: &'a Memory,
    pub inputs: &'a [Input],
    pub chosen: &'a [Value],
    /// A signal that is known to be present.
    pub ticking: Option<SignalId>,
}

/// Why an instant has no solution.
#[derive(Clone, Copy)]
pub enum Conflict {
    /// The signal would have to be both present and absent.
    Clocks(SignalId, Option<Cause>),
    /// The signal is present, and its value waits for itself.
    Deadlock(SignalId),
}

pub struct Interpreter<'a> {
    system: &'a System,
    int_width: IntWidth,
    links: IndexVec<SignalId, Vec<(SignalId, Cause)>>,
    /// The signals whose definitions name each one.
    readers: IndexVec<SignalId, Vec<SignalId>>,
    /// The order in which presences are guessed.
    guesses: Vec<SignalId>,
}

#[derive(Clone, Default)]
struct Cell {
    /// With the link that it came by, if it did.
    presence: Option<(bool, Option<Cause>)>,
    value: Option<Value>,
}

struct Instant<'a> {
    interpreter: &'a Interpreter<'a>,
    cells: IndexVec<SignalId, Cell>,
    /// The values that need no operand: of inputs, controllables and memories.
    sources: Memory,
    /// The signals that have gained a presence (true) or a value (false), in order.
    trail: Vec<(SignalId, bool)>,
    /// How much of the trail has been followed forwards, and how much back to the operands.
    followed: [usize; 2],
    steps: usize,
}

impl<'a> Interpreter<'a> {
    /// Where several reactions are possible, those of `eager` are present if they can be, first things first.
    pub fn new(system: &'a System, int_width: IntWidth, eager: &[SignalId]) -> Self {
        let mut links: IndexVec<SignalId, Vec<_>> = index_vec![Vec::new(); system.signals.len()];
        let mut readers: IndexVec<SignalId, Vec<_>> = index_vec![Vec::new(); system.signals.len()];
        for &Link { ends: [a, b], cause } in &system.links {
            links[a].push((b, cause));
            links[b].push((a, cause));
        }
        for (id, signal) in system.signals.iter_enumerated() {
            signal.definition.operands().into_iter().for_each(|operand| readers[operand].push(id));
        }
        let delays =
            system.signals.indices().filter(|&it| matches!(system.signals[it].definition, Definition::Delay { .. }));
        let guesses = eager.iter().copied().chain(delays).chain(system.signals.indices()).collect();
        Interpreter { system, int_width, links, readers, guesses }
    }

    pub fn initial(&self) -> Memory {
        let first = |signal: &Signal| match &signal.definition {
            Definition::Delay { first, .. } | Definition::Var { first, .. } => Some(first.clone()),
            _ => None,
        };
        self.system.signals.iter().map(first).collect()
    }

    /// The value of each signal that is present, and the next memory.
    pub fn react(&self, question: Question) -> Result<(Memory, Memory), Conflict> {
        let (system, mut sources) = (self.system, question.memory.clone());
        let given = system.inputs.iter().zip(question.inputs);
        for (&signal, input) in given.clone() {
            if let Input::Present(value) | Input::Offered(value) = input {
                sources[signal] = Some(value.clone());
            }
        }
        system.controllables.iter().zip(question.chosen).for_each(|(&it, value)| sources[it] = Some(value.clone()));
        let (cells, steps) = (index_vec![Cell::default(); sources.len()], STEPS_FOR_A_SIGNAL * sources.len());
        let mut instant = Instant { interpreter: self, cells, sources, trail: Vec::new(), followed: [0; 2], steps };
        question.ticking.into_iter().try_for_each(|signal| instant.assert(signal, true, None))?;
        for (&signal, input) in given.filter(|(_, input)| !matches!(input, Input::Offered(_))) {
            instant.assert(signal, matches!(input, Input::Present(_)), None)?;
        }
        for (id, signal) in system.signals.iter_enumerated() {
            if let Definition::Never = signal.definition {
                instant.assert(id, false, None)?;
            }
        }
        instant.search()?;

        let values: Memory = instant.cells.into_iter().map(|cell| cell.value).collect();
        let mut next = question.memory.clone();
        for (id, signal) in system.signals.iter_enumerated() {
            if let Definition::Delay { of, .. } | Definition::Var { of, .. } = signal.definition {
                next[id] = values[of].clone().or(next[id].take());
            }
        }
        Ok((values, next))
    }
}

impl Instant<'_> {
    fn presence(&self, signal: SignalId) -> Option<bool> {
        self.cells[signal].presence.map(|(is_present, _)| is_present)
    }

    fn assert(&mut self, signal: SignalId, is_present: bool, cause: Option<Cause>) -> Result<(), Conflict> {
        match self.cells[signal].presence {
            Some((known, _)) if known == is_present => {}
            Some((_, earlier)) => return Err(Conflict::Clocks(signal, cause.map(|it| it.after(earlier)).or(earlier))),
            None => {
                self.cells[signal].presence = Some((is_present, cause));
                self.trail.push((signal, true));
            }
        }
        Ok(())
    }

    /// On failure, gives the conflict that needed the fewest guesses.
    fn search(&mut self) -> Result<(), Conflict> {
        let guesses = &self.interpreter.guesses;
        // For each signal that is guessed present, its rank and the length of the trail before.
        let (mut open, mut rank, mut first): (Vec<(usize, usize)>, _, _) = (Vec::new(), 0, None);
        loop {
            let outcome = self.propagate().and_then(|()| {
                rank += guesses[rank..].iter().take_while(|&&it| self.presence(it).is_some()).count();
                let waits = |&it: &SignalId| self.presence(it) == Some(true) && self.cells[it].value.is_none();
                let stuck = (rank == guesses.len()).then(|| self.cells.indices().find(waits)).flatten();
                stuck.map_or(Ok(()), |signal| Err(Conflict::Deadlock(signal)))
            });
            match outcome {
                Ok(()) if rank == guesses.len() => return Ok(()),
                Ok(()) => {
                    open.push((rank, self.trail.len()));
                    self.assert(guesses[rank], true, None)?;
                }
                Err(conflict) => {
                    let reported = *first.get_or_insert(conflict);
                    let Some((guess, length)) = open.pop().filter(|_| self.steps > 0) else { return Err(reported) };
                    for (signal, is_presence) in self.trail.drain(length..) {
                        self.cells[signal].value = None;
                        self.cells[signal].presence.take_if(|_| is_presence);
                    }
                    (self.followed, rank) = ([length; 2], guess);
                    self.assert(guesses[guess], false, None)?;
                }
            }
        }
    }

    /// Reasoning back from a result to its operands comes last, so that a conflict shows where it arises.
    fn propagate(&mut self) -> Result<(), Conflict> {
        let Interpreter { links, readers, .. } = self.interpreter;
        while let Some(direction) = self.followed.iter().position(|&followed| followed < self.trail.len()) {
            let (signal, is_presence) = self.trail[self.followed[direction]];
            self.followed[direction] += 1;
            self.steps = self.steps.saturating_sub(1);
            let mut concerned = readers[signal].iter().copied().chain([signal]);
            if direction == 1 {
                concerned.try_for_each(|it| self.backwards(it))?;
                continue;
            }
            if let Some((is_present, earlier)) = self.cells[signal].presence.filter(|_| is_presence) {
                links[signal]
                    .iter()
                    .try_for_each(|&(other, cause)| self.assert(other, is_present, Some(cause.after(earlier))))?;
            }
            concerned.try_for_each(|it| self.forwards(it))?;
        }
        Ok(())
    }

    fn forwards(&mut self, signal: SignalId) -> Result<(), Conflict> {
        let both = |a: Option<bool>, b: Option<bool>| {
            if a == Some(false) || b == Some(false) { Some(false) } else { a.and(b) }
        };
        let absence = |signal| self.presence(signal).map(|it| !it);
        let presence = match self.interpreter.system.signals[signal].definition {
            Definition::Sample(b) => both(self.presence(b), self.cells[b].value.as_ref().map(Value::is_true)),
            Definition::When(a, b) => both(self.presence(a), self.presence(b)),
            Definition::Without(a, b) => both(self.presence(a), absence(b)),
            Definition::Default(a, b) => both(absence(a), absence(b)).map(|neither| !neither),
            _ => None,
        };
        presence.map_or(Ok(()), |is_present| self.assert(signal, is_present, None))?;
        if self.presence(signal) == Some(true) && self.cells[signal].value.is_none() {
            self.cells[signal].value = self.value(signal);
            self.trail.extend(self.cells[signal].value.as_ref().map(|_| (signal, false)));
        }
        Ok(())
    }

    fn backwards(&mut self, signal: SignalId) -> Result<(), Conflict> {
        let Some((is_present, cause)) = self.cells[signal].presence else { return Ok(()) };
        let implied = match self.interpreter.system.signals[signal].definition {
            Definition::Sample(b) if is_present => vec![(b, true)],
            Definition::When(a, b) if is_present => vec![(a, true), (b, true)],
            Definition::Without(a, b) if is_present => vec![(a, true), (b, false)],
            Definition::Default(a, b) if !is_present => vec![(a, false), (b, false)],
            Definition::Default(a, b) if self.presence(a) == Some(false) => vec![(b, true)],
            Definition::Default(a, b) if self.presence(b) == Some(false) => vec![(a, true)],
            _ => Vec::new(),
        };
        implied.into_iter().try_for_each(|(operand, is_present)| self.assert(operand, is_present, cause))
    }

    /// Of a signal that is present, if its operands allow.
    fn value(&self, id: SignalId) -> Option<Value> {
        let (signal, width) = (&self.interpreter.system.signals[id], self.interpreter.int_width);
        let of = |operand: SignalId| self.cells[operand].value.clone();
        match signal.definition {
            _ if signal.is_event => Some(Value::Bool(true)),
            Definition::Constant(ref value) => Some(value.clone()),
            Definition::Copy(operand) | Definition::When(operand, _) => of(operand),
            Definition::Default(left, right) => of(if self.presence(left)? { left } else { right }),
            Definition::Var { of: operand, .. } if self.presence(operand)? => of(operand),
            Definition::Apply(operator, ref operands) => {
                // The last is tested first, so that a long array is not scanned as each element comes.
                of(*operands.last()?)?;
                let values = operands.iter().map(|&operand| of(operand)).collect::<Option<Vec<_>>>()?;
                match operator {
                    Operator::Unary(operator) => Some(operator.apply(&values[0], width)),
                    Operator::Binary(operator) => Some(operator.apply(&values[0], &values[1], width)),
                    Operator::If => Some(values[if values[0].is_true() { 1 } else { 2 }].clone()),
                    Operator::Array => Some(Value::array(values)),
                    Operator::Index => Some(values[0].nearest(&values[1]).clone()),
                    Operator::Function(rank) => FUNCTIONS[rank].1.apply(&values, width),
                }
            }
            _ => self.sources[id].clone(),
        }
    }
}

impl Conflict {
    pub fn explain(self, system: &System, sources: &Sources) -> Diagnostic {
        match self {
            Conflict::Clocks(signal, cause) => {
                let span = cause.map_or(system.signals[signal].span, |cause| cause.span);
                let label = match cause.map(|cause| cause.kind) {
                    Some(CauseKind::Operands) => "one of these operands is present, and another is absent".into(),
                    Some(CauseKind::Stated) => "this does not hold".into(),
                    _ => format!("`{}` would have to be both present and absent", system.describe(signal, sources)),
                };
                let message = format!("the inputs break the clock constraint of `{}`", sources.excerpt(span));
                Diagnostic::error("clock-constraint", message).at(span, label)
            }
            Conflict::Deadlock(signal) => {
                let message = format!("`{}` depends on itself at this instant", system.describe(signal, sources));
                Diagnostic::error("short-circuit", message).at(system.signals[signal].span, "")
            }
        }
    }
}

//! A run of one build: plays instants, records them, and goes back to earlier ones.

use std::collections::VecDeque;
use std::rc::Rc;

use super::board::Leaves;
use super::build::{Build, Runnable};
use super::history::{Breach, History, Mark, Moment, Turn};
use super::moves;
use super::random::Dice;
use super::referee::Position;
use super::signals::{Signals, Site};
use crate::base::{Catalog, Diagnostic, Value};
use crate::control::solve::{Decision, Solved};
use crate::front::Checked;
use crate::kernel::machine::Memory;
use crate::run::trace::Port;
use crate::run::{Clause, Instance, Machine, Outline, Override, Reaction, Stimulus, Stop};

pub struct Session<'a> {
    pub build: &'a Build,
    pub checked: &'a Checked,
    pub runnable: &'a Runnable,
    interpreter: Box<dyn Machine + 'a>,
    pub ports: Vec<Port>,
    pub signals: Signals,
    pub history: History,
    /// Turns that wait to be played, from a trace or after a change in the past.
    pub queue: VecDeque<Turn>,
    /// Why the last command stopped short.
    pub notice: Option<Diagnostic>,
    pub dice: Dice,
    /// The instant that was last played or looked at. The page asks for it again and again.
    recalled: Option<(usize, Rc<Played>)>,
}

/// One instant, played but not recorded.
pub struct Played {
    pub reaction: Reaction,
    pub printed: Vec<u8>,
    /// With absent inputs as `None`.
    inputs: Vec<Option<Value>>,
}

pub fn refusal(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error("simulation", message)
}

impl<'a> Session<'a> {
    pub fn new(build: &'a Build) -> Option<Session<'a>> {
        let (checked, runnable) = (build.checked.as_ref()?, build.runnable.as_ref()?);
        let interpreter = checked.program.machine(runnable.root, &runnable.controllers).ok()?;
        let signals = Signals::new(&runnable.outlines, &runnable.synthesis.program);
        let history =
            History::new(signals.all.len(), Moment { state: interpreter.initial(), memory: Memory::default() });
        let ports = Outline::ports(&runnable.outlines[runnable.root].inputs);
        let (queue, dice) = (VecDeque::new(), Dice::new(&*checked.program));
        Some(Session {
            build,
            checked,
            runnable,
            interpreter,
            ports,
            signals,
            history,
            queue,
            notice: None,
            dice,
            recalled: None,
        })
    }

    pub fn catalog(&self) -> &'a Catalog {
        self.checked.program.catalog()
    }

    pub fn play(&self, from: &Moment, inputs: &[Option<Value>], overrides: &[Override]) -> Result<Played, Diagnostic> {
        let (mut printed, node) = (Vec::new(), &self.runnable.outlines[self.runnable.root]);
        // An Esterel module takes all its inputs, and ends the run when it terminates.
        let step = if self.events().is_some() { Machine::step } else { Machine::offer };
        let stepped =
            step(&*self.interpreter, &from.state, Stimulus { inputs, overrides, observe: true }, &mut printed);
        let reaction = stepped.map_err(|stop| match stop {
            Stop::Fault(error) => error,
            Stop::Exit if self.events().is_some() => refusal("the module has terminated"),
            Stop::Exit => refusal("the program has called `exit`"),
            Stop::MissingInput(rank) => refusal(format!("`{}` has no value, but it is present", self.ports[rank].name)),
            Stop::Output(error) => refusal(error.to_string()),
        })?;
        let inputs = node.inputs.iter().map(|input| reaction.root.variables[input.id].clone()).collect();
        Ok(Played { reaction, printed, inputs })
    }

    /// The root's leaves at that instant, if it has a board, and the moment after it.
    pub fn follow(&self, from: &Moment, played: &Played, overrides: &[Override]) -> (Leaves, Moment) {
        let (leaves, _, memory) = self.runnable.model().map_or_else(Default::default, |model| {
            let (board, chosen) = (&self.runnable.boards[&self.runnable.root], self.chosen(&played.reaction.root));
            board.step(&from.memory, &played.inputs, &chosen, overrides, (model, self.catalog()))
        });
        (leaves, Moment { state: played.reaction.next.clone(), memory })
    }

    fn chosen(&self, instance: &Instance) -> Vec<Value> {
        // A controller may have a choice of its own, beside those that are declared.
        if let Some(position) = Position::of(instance) {
            return position.chosen.clone();
        }
        let controllables = self.runnable.outlines[instance.node].controllables.iter();
        controllables
            .map(|it| instance.variables[it.id].clone().unwrap_or_else(|| self.catalog().zero(&it.port.ty)))
            .collect()
    }

    pub fn moment_before(&self, instant: usize) -> Result<Moment, Diagnostic> {
        let (start, kept) = self.history.kept_before(instant);
        self.history.turns[start..instant].iter().try_fold(kept.clone(), |moment, (turn, overrides)| {
            Ok(self.follow(&moment, &self.play(&moment, &turn.inputs, overrides)?, overrides).1)
        })
    }

    /// Plays a recorded instant again.
    pub fn recall(&mut self, instant: usize) -> Result<Rc<Played>, Diagnostic> {
        let (turn, overrides) = self.history.turns.get(instant).ok_or_else(|| refusal("that instant is gone"))?;
        let played = match &self.recalled {
            Some((known, played)) if *known == instant => Rc::clone(played),
            _ => Rc::new(self.play(&self.moment_before(instant)?, &turn.inputs, overrides)?),
        };
        self.recalled = Some((instant, Rc::clone(&played)));
        Ok(played)
    }

    /// The game and the position of an instance whose controller promises something at this instant.
    pub fn bound<'i>(&self, site: &Site, root: &'i Instance) -> Option<(&'a Solved, &'i Position)> {
        let (solved, position) = (self.runnable.solved(site.node)?, Position::of(root.at(&site.path)?)?);
        (matches!(solved.decision, Decision::Won(_)) && !position.is_outside).then_some((solved, position))
    }

    /// Plays and records the next instant.
    pub fn advance(&mut self, turn: &Turn) -> Result<(), Diagnostic> {
        let instant = self.history.len();
        self.history.check_room(self.signals.inputs.len())?;
        let (played, pins, overrides) = (self.play_pinned(&self.history.now, turn))
            .map_err(|error| error.note(format!("at instant {}", instant + 1)))?;
        let root = &played.reaction.root;
        let mut marks = vec![Mark::Plain; self.signals.all.len()];
        for site in self.signals.sites.iter().filter(|site| !site.levers.is_empty()) {
            let forced = self.bound(site, root).map(|(solved, position)| moves::forced(solved, &position.valuation));
            let forced = site.levers.iter().zip(forced.unwrap_or_default()).filter(|(_, is_forced)| *is_forced);
            forced.for_each(|(&signal, _)| marks[signal] = Mark::Forced);
        }
        pins.iter().for_each(|pin| marks[pin.signal] = Mark::Pinned);
        for violation in &played.reaction.violations {
            // Once an assumption is broken, no goal is promised.
            let covers = |known: &Breach| {
                known.span == violation.span || (known.clause, violation.clause) == (Clause::Assume, Clause::Enforce)
            };
            if !self.history.breaches.iter().any(covers) {
                let (clause, span, instance) = (violation.clause, violation.span, violation.instance.clone());
                self.history.breaches.push(Breach { instant, clause, span, instance });
            }
        }
        let (_, next) = self.follow(&self.history.now, &played, &overrides);
        let samples = self.signals.read(self.catalog(), root).into_iter().zip(marks);
        self.history.push((Turn { inputs: played.inputs.clone(), pins }, overrides), samples, next);
        self.recalled = Some((instant, Rc::new(played)));
        Ok(())
    }

    /// Keeps the first `length` instants, and gives the turns that followed, queued ones included.
    pub fn rewind(&mut self, length: usize) -> Result<Vec<Turn>, Diagnostic> {
        let length = length.min(self.history.len());
        let undone = self.history.cut(length, self.moment_before(length)?);
        Ok(undone.into_iter().chain(self.queue.drain(..)).collect())
    }

    pub fn pending(&self) -> usize {
        self.queue.len()
    }

    /// Plays one queued turn.
    pub fn work(&mut self) {
        if let Some(Err(error)) = self.queue.pop_front().map(|turn| self.advance(&turn)) {
            self.queue.clear();
            self.notice = Some(error);
        }
    }
}

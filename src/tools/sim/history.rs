//! The instants so far: what was played at each, and every signal as runs of equal samples.

use crate::base::{Diagnostic, Span, Value};
use crate::kernel::machine::Memory;
use crate::run::{Clause, Override, Path, State};

/// Instants between two kept states. Those between are played again when they are looked at.
const STRIDE: usize = 16;
const MOST_INSTANTS: usize = 100_000;
/// Runs and inputs together, which bounds the memory at some hundreds of megabytes.
const MOST_CELLS: usize = 10_000_000;

/// A value that the user gives to a lever, in place of the controller's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    pub signal: usize,
    pub value: Value,
}

/// What is given to one instant.
#[derive(Clone, Debug, Default)]
pub struct Turn {
    pub inputs: Vec<Option<Value>>,
    /// Where two conflict, the earlier one wins.
    pub pins: Vec<Pin>,
}

/// All that one instant leaves to the next.
#[derive(Clone)]
pub struct Moment {
    pub state: State,
    /// Of the root's board.
    pub memory: Memory,
}

/// Who decided the value of a lever.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mark {
    #[default]
    Plain,
    Forced,
    Pinned,
}

pub struct Run {
    pub start: u32,
    pub value: Option<Value>,
    pub mark: Mark,
}

/// The first instant at which a conjunct is false.
pub struct Breach {
    pub instant: usize,
    pub clause: Clause,
    pub span: Span,
    pub instance: Path,
}

pub struct History {
    /// Each with the overrides that carry out its pins.
    pub turns: Vec<(Turn, Vec<Override>)>,
    pub runs: Vec<Vec<Run>>,
    pub breaches: Vec<Breach>,
    /// Before the next instant.
    pub now: Moment,
    /// Before the instants 0, `STRIDE`, 2 `STRIDE`...
    kept: Vec<Moment>,
    /// The length that each cut left, so that a page can tell what it may keep.
    pub cuts: Vec<usize>,
    run_count: usize,
}

pub fn check_size(instants: usize, cells: usize) -> Result<(), Diagnostic> {
    if instants <= MOST_INSTANTS && cells <= MOST_CELLS {
        return Ok(());
    }
    let message = format!("the simulator holds at most {MOST_INSTANTS} instants and {MOST_CELLS} values");
    Err(Diagnostic::error("limit", message).help("`bzrc run` has no limit"))
}

impl History {
    pub fn new(signals: usize, start: Moment) -> History {
        let (runs, kept) = ((0..signals).map(|_| Vec::new()).collect(), vec![start.clone()]);
        History { turns: Vec::new(), runs, breaches: Vec::new(), now: start, kept, cuts: Vec::new(), run_count: 0 }
    }

    pub fn len(&self) -> usize {
        self.turns.len()
    }

    /// Whether there is room for one more instant with so many input scalars.
    pub fn check_room(&self, inputs: usize) -> Result<(), Diagnostic> {
        check_size(self.len() + 1, self.run_count + self.len() * inputs)
    }

    pub fn push(
        &mut self,
        turn: (Turn, Vec<Override>),
        samples: impl Iterator<Item = (Option<Value>, Mark)>,
        next: Moment,
    ) {
        let start = self.len() as u32;
        for (runs, (value, mark)) in self.runs.iter_mut().zip(samples) {
            if runs.last().is_none_or(|last| last.value != value || last.mark != mark) {
                runs.push(Run { start, value, mark });
                self.run_count += 1;
            }
        }
        self.turns.push(turn);
        if self.len().is_multiple_of(STRIDE) {
            self.kept.push(next.clone());
        }
        self.now = next;
    }

    /// The last state kept at or before `instant`, and its own instant.
    pub fn kept_before(&self, instant: usize) -> (usize, &Moment) {
        (instant - instant % STRIDE, &self.kept[instant / STRIDE])
    }

    /// Goes back to `now`, which is the moment before the instant `length`, and gives the turns that are undone.
    pub fn cut(&mut self, length: usize, now: Moment) -> Vec<Turn> {
        for runs in &mut self.runs {
            runs.truncate(runs.partition_point(|run| (run.start as usize) < length));
        }
        self.run_count = self.runs.iter().map(Vec::len).sum();
        self.breaches.retain(|breach| breach.instant < length);
        self.kept.truncate(length / STRIDE + 1);
        self.cuts.push(length);
        self.now = now;
        self.turns.drain(length..).map(|(turn, _)| turn).collect()
    }

    /// The runs of a signal from the one that holds `instant`.
    pub fn runs_from(&self, signal: usize, instant: usize) -> &[Run] {
        let runs = &self.runs[signal];
        &runs[runs.partition_point(|run| run.start as usize <= instant).saturating_sub(1)..]
    }
}

//! Limits on a computation, and the meter that enforces them.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Receives the number of a fixpoint iteration and the nodes of its set, possibly from several threads.
pub type Progress = Arc<dyn Fn(u64, usize) + Send + Sync>;

/// What a computation may spend. The default is no limit.
///
/// The bounds on work and iterations apply to each independent sub-game, and that on memory to those that are solved at
/// one time. None of them depends on timing.
#[derive(Clone, Default)]
pub struct Budget {
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Bytes of decision diagrams and their tables.
    pub memory: Option<usize>,
    /// Diagram nodes visited or built. A core does about ten million a second.
    pub work: Option<u64>,
    /// Iterations of one fixpoint.
    pub iterations: Option<u64>,
    /// Called after each iteration.
    pub progress: Option<Progress>,
}

/// Why a computation gave no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    /// [`Budget::deadline`] passed.
    #[error("the time limit was reached")]
    Time,
    /// [`Budget::memory`] ran out.
    #[error("the memory limit was reached")]
    Memory,
    /// [`Budget::work`] ran out.
    #[error("the limit on work was reached")]
    Work,
    /// [`Budget::iterations`] ran out.
    #[error("the limit on fixpoint iterations was reached")]
    Iterations,
    /// A sub-game has more variables than a decision diagram can test.
    #[error("the game needs {needed} BDD variables, and the limit is {limit}")]
    Variables {
        /// The variables of the sub-game.
        needed: usize,
        /// The most that the solver handles.
        limit: usize,
    },
    /// The controller failed its check, which is a fault of the solver.
    #[error("the controller failed its check: {0}")]
    SelfCheck(&'static str),
}

/// Units of work between two looks at the clock.
const STRIDE: u64 = 1 << 14;

/// Counts the work of one thread against a budget.
pub(crate) struct Meter<'a> {
    budget: &'a Budget,
    work: Cell<u64>,
    limit: Cell<u64>,
    next_look: Cell<u64>,
    /// Bounds on work that other threads lower when they make this computation useless.
    cutoffs: Vec<&'a AtomicU64>,
    /// How many meters share the memory.
    shares: usize,
    /// The bytes of tables that wait for a computation on others.
    held: Cell<usize>,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget) -> Meter<'a> {
        let limit = Cell::new(budget.work.unwrap_or(u64::MAX));
        Meter {
            budget,
            work: Cell::new(0),
            limit,
            next_look: Cell::new(0),
            cutoffs: Vec::new(),
            shares: 1,
            held: Cell::new(0),
        }
    }

    /// Also stops once the work exceeds `cutoff`.
    pub fn until(mut self, cutoff: &'a AtomicU64) -> Meter<'a> {
        self.cutoffs.push(cutoff);
        self
    }

    /// A meter that goes on from this one, as one of `shares` that run side by side.
    pub fn fork(&self, shares: usize) -> Meter<'a> {
        let (work, limit) = (self.work.clone(), self.limit.clone());
        Meter { work, limit, cutoffs: self.cutoffs.clone(), shares: self.shares * shares, ..Meter::new(self.budget) }
    }

    pub fn work(&self) -> u64 {
        self.work.get()
    }

    #[inline]
    pub fn spend(&self, work: usize) -> Result<(), Stop> {
        self.work.set(self.work.get() + work as u64);
        if self.work.get() < self.next_look.get() { Ok(()) } else { self.look() }
    }

    #[cold]
    pub fn look(&self) -> Result<(), Stop> {
        let work = self.work.get();
        self.next_look.set(0);
        if work > self.limit.get() || self.cutoffs.iter().any(|cutoff| work > cutoff.load(Ordering::Relaxed)) {
            return Err(Stop::Work);
        }
        if self.budget.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Stop::Time);
        }
        self.next_look.set((work + STRIDE).min(self.limit.get().saturating_add(1)));
        Ok(())
    }

    /// Whether the budget limits the work.
    pub fn is_bounded(&self) -> bool {
        self.budget.work.is_some()
    }

    /// The bytes that this thread may hold.
    pub fn memory(&self) -> usize {
        self.budget.memory.map_or(usize::MAX, |bytes| (bytes / self.shares).saturating_sub(self.held.get()))
    }

    /// Runs a step while some `bytes` are taken.
    pub fn holding<T>(&self, bytes: usize, step: impl FnOnce() -> T) -> T {
        let before = self.held.replace(self.held.get() + bytes);
        let result = step();
        self.held.set(before);
        result
    }

    /// Accounts for the iteration of a fixpoint with this number, counted from 1.
    pub fn iterate(&self, iteration: u64, nodes: usize) -> Result<(), Stop> {
        if self.budget.iterations.is_some_and(|limit| iteration > limit) {
            return Err(Stop::Iterations);
        }
        if let Some(progress) = &self.budget.progress {
            progress(iteration, nodes);
        }
        self.spend(16)
    }

    /// Runs an optional step, and gives `None` if it needs more than `work` or cannot be done at all.
    pub fn attempt<T>(&self, work: u64, step: impl FnOnce() -> Result<T, Stop>) -> Result<Option<T>, Stop> {
        let outer = self.limit.get();
        self.limit.set(outer.min(self.work.get().saturating_add(work)));
        self.next_look.set(0);
        let result = step();
        self.limit.set(outer);
        match result {
            Ok(value) => Ok(Some(value)),
            Err(Stop::Work | Stop::Memory | Stop::Iterations | Stop::Variables { .. }) => self.look().map(|()| None),
            Err(stop) => Err(stop),
        }
    }
}

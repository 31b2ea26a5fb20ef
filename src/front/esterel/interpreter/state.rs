//! What the interpreter keeps between instants: where each thread has paused, and the data.

use std::sync::Arc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::datum::{CellId, Datum};
use crate::base::{Name, Span, deeper};
use crate::kernel::reactive::{Function, UnitId, VariableId};

#[derive(Clone)]
pub struct Cell {
    pub declaration: Span,
    pub name: Name,
    pub combine: Option<Function>,
    pub value: Datum,
    pub was_present: bool,
    /// A closure holds it, so it may outlive its scope. From then on its `pre` counts every instant.
    pub is_captured: bool,
}

pub type Variables = IndexVec<VariableId, Datum>;

/// What is left of a statement that has paused. A loop, a trap and a suspension have that of their body.
pub enum Residue {
    Pause(Span),
    /// In the item of a sequence, the branch of a test, or the body (0) or a handler of an abortion.
    Part(usize, Rest),
    Branches(Vec<Rest>),
    Scope(Vec<CellId>, Rest),
    Call(Box<Activation>),
}

pub struct Activation {
    pub unit: UnitId,
    pub captured: Vec<CellId>,
    pub variables: Variables,
    pub rest: Rest,
}

/// Nothing, for a statement that is not active.
#[derive(Clone, Default)]
pub struct Rest(pub Option<Arc<Residue>>);

impl Rest {
    pub fn new(residue: Residue) -> Rest {
        Rest(Some(Arc::new(residue)))
    }

    pub fn get(&self) -> Option<&Residue> {
        self.0.as_deref()
    }

    /// Visits it and all those within it.
    pub fn walk(&self, mut visit: impl FnMut(&Residue)) {
        let mut pending = vec![self];
        while let Some(rest) = pending.pop() {
            let Some(residue) = rest.get() else { continue };
            visit(residue);
            match residue {
                Residue::Pause(_) => {}
                Residue::Part(_, inner) | Residue::Scope(_, inner) => pending.push(inner),
                Residue::Branches(branches) => pending.extend(branches),
                Residue::Call(activation) => pending.push(&activation.rest),
            }
        }
    }
}

impl Drop for Rest {
    /// Statements nest as deep as the program likes.
    fn drop(&mut self) {
        if self.0.is_some() {
            deeper(|| self.0 = None);
        }
    }
}

#[derive(Clone, Default)]
pub struct Snapshot {
    pub has_started: bool,
    /// Nothing, once the module has started, means that it has terminated.
    pub rest: Rest,
    pub variables: Variables,
    /// The ports have the first numbers.
    pub cells: FxHashMap<CellId, Cell>,
    /// How many numbers have been given to cells.
    pub numbered: u64,
}

impl Snapshot {
    /// Drops the cells that no active scope and no closure holds.
    pub fn collect(&mut self, ports: usize) {
        let mut pending: Vec<CellId> = (0..ports as u64).map(CellId).collect();
        self.rest.walk(|residue| match residue {
            Residue::Scope(cells, _) => pending.extend(cells),
            Residue::Call(activation) => pending.extend(&activation.captured),
            _ => {}
        });
        let mut all = std::mem::take(&mut self.cells);
        while let Some(id) = pending.pop() {
            let Some(cell) = all.remove(&id) else { continue };
            if let Datum::Closure(_, captured) = &cell.value {
                pending.extend(captured.iter());
            }
            self.cells.insert(id, cell);
        }
    }
}

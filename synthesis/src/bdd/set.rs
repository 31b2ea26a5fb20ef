//! Handles on the functions of a table, which keep them alive and follow them when nodes move.

use std::cell::Cell;
use std::rc::{Rc, Weak};

use super::table::Edge;

/// A set of valuations. It outlives collections and changes of the variable order.
#[derive(Clone)]
pub(crate) struct Set(Rc<Root>);

struct Root {
    edge: Cell<Edge>,
    size: Cell<usize>,
}

impl Set {
    pub fn is_empty(&self) -> bool {
        self.edge() == Edge::FALSE
    }

    pub fn is_full(&self) -> bool {
        self.edge() == Edge::TRUE
    }

    /// The number of inner nodes.
    pub fn size(&self) -> usize {
        self.0.size.get()
    }

    /// Whether two sets of one space are equal.
    pub fn is_same(&self, other: &Set) -> bool {
        self.edge() == other.edge()
    }

    /// Valid until the next collection.
    pub(super) fn edge(&self) -> Edge {
        self.0.edge.get()
    }

    pub(super) fn follow(&self, edge: Edge, size: usize) {
        self.0.edge.set(edge);
        self.0.size.set(size);
    }
}

/// Makes sets, and remembers those that are still in use.
#[derive(Default)]
pub(super) struct Sets {
    made: Vec<Weak<Root>>,
}

impl Sets {
    pub fn make(&mut self, edge: Edge, size: usize) -> Set {
        let root = Rc::new(Root { edge: Cell::new(edge), size: Cell::new(size) });
        if self.made.len() == self.made.capacity() {
            self.made.retain(|root| root.strong_count() > 0);
            self.made.reserve(self.made.len());
        }
        if size > 0 {
            self.made.push(Rc::downgrade(&root));
        }
        Set(root)
    }

    /// The sets in use that have nodes.
    pub fn live(&self) -> Vec<Set> {
        self.made.iter().filter_map(Weak::upgrade).map(Set).collect()
    }
}

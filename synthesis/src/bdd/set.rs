//! Sets of valuations as diagrams of `biodivine-lib-bdd`, which no other module touches.
//!
//! The library's variable of index `i` is level `i` of the current order. Its operations ask a callback about each
//! pair of nodes that they visit. That callback runs the meter, and winds the operation down once a budget is spent.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, op_function};

use crate::budget::{Meter, Stop};
use crate::diagram::Node;

/// The library numbers variables with 16 bits.
pub(crate) const MAX_VARIABLES: usize = u16::MAX as usize - 2;

/// An upper estimate of the memory that an operation takes for each call of its callback.
const BYTES_PER_STEP: usize = 24;

/// A set of valuations. A change of the variable order rewrites it in place.
#[derive(Clone)]
pub(crate) struct Set(Rc<RefCell<Bdd>>);

/// A Boolean connective.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Connective {
    And,
    Or,
    AndNot,
    Implies,
}

impl Connective {
    #[inline]
    fn apply(self, left: Option<bool>, right: Option<bool>) -> Option<bool> {
        match self {
            Connective::And => op_function::and(left, right),
            Connective::Or => op_function::or(left, right),
            Connective::AndNot => op_function::and_not(left, right),
            Connective::Implies => op_function::imp(left, right),
        }
    }
}

impl Set {
    pub fn is_empty(&self) -> bool {
        self.0.borrow().is_false()
    }

    pub fn is_full(&self) -> bool {
        self.0.borrow().is_true()
    }

    /// The number of inner nodes.
    pub fn size(&self) -> usize {
        self.0.borrow().size().saturating_sub(2)
    }

    /// A quick test that implies equality.
    pub fn is_same(&self, other: &Set) -> bool {
        self.0 == other.0
    }

    /// The nodes, children first, and a reference to the root.
    pub(super) fn nodes(&self) -> (Vec<Node>, u32) {
        let bdd = self.0.borrow();
        let node = |pointer| Node {
            level: bdd.var_of(pointer).to_index() as u32,
            low: bdd.low_link_of(pointer).to_index() as u32,
            high: bdd.high_link_of(pointer).to_index() as u32,
        };
        (bdd.pointers().skip(2).map(node).collect(), bdd.root_pointer().to_index() as u32)
    }
}

/// Makes sets, and remembers those that are still in use.
pub(super) struct Sets {
    levels: u16,
    made: Vec<Weak<RefCell<Bdd>>>,
}

impl Sets {
    pub fn new(levels: usize) -> Result<Sets, Stop> {
        if levels > MAX_VARIABLES {
            return Err(Stop::Variables { needed: levels, limit: MAX_VARIABLES });
        }
        Ok(Sets { levels: levels.max(1) as u16, made: Vec::new() })
    }

    fn register(&mut self, bdd: Bdd) -> Set {
        if self.made.len() == self.made.capacity() {
            self.made.retain(|set| set.strong_count() > 0);
            self.made.reserve(self.made.len());
        }
        let set = Rc::new(RefCell::new(bdd));
        self.made.push(Rc::downgrade(&set));
        Set(set)
    }

    pub fn live(&self) -> impl Iterator<Item = Set> {
        self.made.iter().filter_map(Weak::upgrade).map(Set)
    }

    fn assemble(&self, nodes: &[Node], root: u32) -> Bdd {
        let pointer = |reference| BddPointer::from_index(reference as usize);
        let node = |node: &Node| {
            BddNode::mk_node(BddVariable::from_index(node.level as usize), pointer(node.low), pointer(node.high))
        };
        let leaves = [BddNode::mk_zero(self.levels), BddNode::mk_one(self.levels)];
        let all: Vec<BddNode> = leaves.into_iter().chain(nodes.iter().map(node)).take(root as usize + 1).collect();
        Bdd::from_nodes(&all).expect("the shared table keeps its diagrams ordered")
    }

    /// The set of a reduced diagram whose root is its last node.
    pub fn make(&mut self, nodes: &[Node], root: u32) -> Set {
        self.register(self.assemble(nodes, root))
    }

    pub fn rewrite(&self, set: &Set, nodes: &[Node], root: u32) {
        *set.0.borrow_mut() = self.assemble(nodes, root);
    }

    pub fn complement(&mut self, set: &Set) -> Set {
        let complement = set.0.borrow().not();
        self.register(complement)
    }

    /// `left op right`, with the levels in `quantified` then eliminated by the connective beside them.
    pub fn apply(
        &mut self,
        (left, op, right): (&Set, Connective, &Set),
        quantified: Option<(Connective, &[bool])>,
        guard: &Guard,
    ) -> Result<Set, Stop> {
        let (a, b) = (left.0.borrow(), right.0.borrow());
        if let Some(value) = op.apply(a.as_bool(), b.as_bool()) {
            return Ok(self.make(&[], u32::from(value)));
        }
        let outer = |left, right| guard.step(op, left, right);
        let result = match quantified {
            Some((inner, levels)) => {
                let inner = |left, right| guard.step(inner, left, right);
                Bdd::binary_op_nested(&a, &b, |var| levels[var.to_index()], outer, inner)
            }
            None if [false, true].iter().all(|&x| op.apply(a.as_bool(), Some(x)) == Some(x)) => {
                return Ok(right.clone());
            }
            None if [false, true].iter().all(|&x| op.apply(Some(x), b.as_bool()) == Some(x)) => return Ok(left.clone()),
            None => Bdd::binary_op(&a, &b, outer),
        };
        guard.finish()?;
        Ok(self.register(result))
    }
}

/// Watches one operation of the library.
pub(super) struct Guard<'a> {
    meter: &'a Meter<'a>,
    steps: Cell<usize>,
    max_steps: usize,
    /// The reason to give beyond `max_steps`.
    excess: Stop,
    stopped: Cell<bool>,
}

impl<'a> Guard<'a> {
    /// The library calls back about this often for each pair of nodes.
    const STEPS_PER_WORK: usize = 2;
    const BATCH: usize = 1024;

    /// A guard for an operation that may do `work` and take `bytes`.
    pub fn new(meter: &'a Meter<'a>, work: usize, bytes: usize) -> Guard<'a> {
        let (by_work, by_memory) = (work.saturating_mul(Self::STEPS_PER_WORK), bytes / BYTES_PER_STEP);
        let (max_steps, excess) = if by_work < by_memory { (by_work, Stop::Work) } else { (by_memory, Stop::Memory) };
        Guard { meter, steps: Cell::new(0), max_steps, excess, stopped: Cell::new(false) }
    }

    #[inline]
    fn step(&self, op: Connective, left: Option<bool>, right: Option<bool>) -> Option<bool> {
        if self.stopped.get() {
            return Some(false);
        }
        let steps = self.steps.get() + 1;
        self.steps.set(steps);
        if steps.is_multiple_of(Self::BATCH) {
            self.stopped.set(self.meter.spend(Self::BATCH / Self::STEPS_PER_WORK).is_err() || steps > self.max_steps);
        }
        op.apply(left, right)
    }

    fn finish(&self) -> Result<(), Stop> {
        self.meter.spend(self.steps.get() % Self::BATCH / Self::STEPS_PER_WORK + 8)?;
        if self.stopped.get() { Err(self.excess.clone()) } else { Ok(()) }
    }
}

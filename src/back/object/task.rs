//! Tasks: the flat, unordered form of a function, in which each value still has a slot of its own.

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::statement::Access;
use super::{SlotId, Statement};
use crate::base::index;

index!(TaskId);
index!(GuardId);

/// A few statements that run together, or not at all.
pub struct Task {
    pub guard: GuardId,
    pub body: Vec<Statement>,
    /// Several tasks define one slot only under guards that exclude each other.
    pub defines: Vec<SlotId>,
    /// What the body reads and does not define.
    pub reads: Vec<SlotId>,
    /// Pairs that the body computes correctly even if they are stored together.
    pub reuses: Vec<Reuse>,
    /// Tasks with an effect keep their order.
    pub effectful: bool,
}

#[derive(Clone, Copy)]
pub struct Reuse {
    pub target: SlotId,
    pub source: SlotId,
    pub kind: ReuseKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReuseKind {
    /// The task is `target := source`.
    Copy,
    /// The task starts with `target := source`, then changes the target.
    Update,
    /// Each element of the source is read before that of the target is written. Sharing saves no copy by itself.
    Elementwise,
}

/// Storage that holds one value when the function starts and must hold another when it ends: a memory, or a port
/// that is updated in place.
#[derive(Clone, Copy)]
pub struct Cell {
    pub old: SlotId,
    pub new: SlotId,
    /// At other instants the old value must survive.
    pub written: GuardId,
}

#[derive(Default)]
pub struct Tasks {
    pub tasks: IndexVec<TaskId, Task>,
    pub guards: Guards,
    pub cells: Vec<Cell>,
    /// For a slot, another whose storage it hopes to take over.
    pub successions: FxHashMap<SlotId, SlotId>,
}

impl Tasks {
    pub fn push(
        &mut self,
        guard: GuardId,
        mut body: Vec<Statement>,
        defines: Vec<SlotId>,
        mut reuses: Vec<Reuse>,
    ) -> &mut Task {
        let mut reads = Vec::new();
        for statement in &mut body {
            statement.slots(&mut |slot, access| reads.extend((access == Access::Read).then_some(*slot)));
        }
        reads.sort_unstable();
        // A second mention could see the source after it has been overwritten.
        let mentions = |slot| reads.partition_point(|&read| read <= slot) - reads.partition_point(|&read| read < slot);
        reuses.retain(|reuse| mentions(reuse.source) == 1);
        reads.dedup();
        let mut defined = defines.clone();
        defined.sort_unstable();
        reads.retain(|slot| defined.binary_search(slot).is_err());
        let task = self.tasks.push(Task { guard, body, defines, reads, reuses, effectful: false });
        &mut self.tasks[task]
    }
}

/// What a guard looks at.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Test {
    Slot(SlotId),
    /// Whether assumptions are checked. It has one case.
    Monitoring,
}

/// Holds when `parent` does and `test` gives `case`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Guard {
    pub parent: GuardId,
    pub test: Test,
    pub case: u32,
}

/// A tree in which parents have smaller indices.
#[derive(Default)]
pub struct Guards(IndexSet<Guard, FxBuildHasher>);

impl GuardId {
    pub const ALWAYS: GuardId = GuardId::from_raw_unchecked(0);
}

impl Guards {
    pub fn count(&self) -> usize {
        self.0.len() + 1
    }

    pub fn on(&mut self, parent: GuardId, test: Test, case: u32) -> GuardId {
        GuardId::new(self.0.insert_full(Guard { parent, test, case }).0 + 1)
    }

    pub fn get(&self, guard: GuardId) -> Option<Guard> {
        guard.index().checked_sub(1).map(|index| self.0[index])
    }

    /// From `guard` up to the root.
    pub fn ancestry(&self, guard: GuardId) -> impl Iterator<Item = Guard> {
        std::iter::successors(self.get(guard), |guard| self.get(guard.parent))
    }

    /// The nearest common ancestor, and its child on the way to each of the two.
    pub fn fork(&self, left: GuardId, right: GuardId) -> (GuardId, [Option<GuardId>; 2]) {
        let (mut sides, mut children) = ([left, right], [None; 2]);
        while sides[0] != sides[1] {
            let lower = usize::from(sides[1] > sides[0]);
            children[lower] = Some(sides[lower]);
            sides[lower] = self.0[sides[lower].index() - 1].parent;
        }
        (sides[0], children)
    }

    /// Whether the two are known never to hold together.
    pub fn exclusive(&self, left: GuardId, right: GuardId) -> bool {
        match self.fork(left, right).1.map(|child| self.get(child?)) {
            [Some(left), Some(right)] => left.test == right.test,
            _ => false,
        }
    }

    pub fn implies(&self, inner: GuardId, outer: GuardId) -> bool {
        self.fork(inner, outer).0 == outer
    }
}

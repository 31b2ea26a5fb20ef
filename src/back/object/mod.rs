//! Object code: each node as a class with a memory, a `reset` and a `step`. C and Java are printed from it.
//!
//! ```text
//! kernel ─ flatten ─ tasks ─ schedule ─ share storage ─ nest under switches ─ class
//! ```
//!
//! - Expressions are scalar, pure and total. An array or a record is only ever a [`Place`].
//! - No branch of a [`Statement::Switch`] writes the slot that it tests.

mod call;
mod columns;
mod constant;
mod controller;
mod expression;
mod flatten;
mod interface;
mod naming;
mod nest;
mod relevance;
mod schedule;
mod share;
mod statement;
mod task;
pub mod text;
mod usage;

use std::collections::BTreeSet;
use std::sync::Arc;

use bzrc_synthesis::Diagram;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

pub use columns::{Columns, Part};
pub use controller::{Controller, Method, Tables};
pub use naming::{Namespace, fingerprint, mangle};
pub use statement::{Call, Expr, Place, Printed, Root, Selector, Statement};

use crate::base::{Catalog, ConstantId, Name, NodeId, NodeName, Type, Value, index};
use crate::kernel::{self, Role};

index!(SlotId);
index!(InstanceId);
index!(TableId);
index!(ControllerId);

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether ports that share a location are one argument, which the step updates.
    pub in_place: bool,
}

#[derive(Debug)]
pub struct Program {
    pub catalog: Arc<Catalog>,
    /// Callees come before their callers. Built-in nodes have no class.
    pub classes: IndexMap<NodeId, Class, FxBuildHasher>,
    /// The named constants that exist as data. The others are huge and repetitive, and loops rebuild them.
    pub constants: Vec<ConstantId>,
    /// Constant arrays that have no name.
    pub tables: IndexVec<TableId, (Type, Value)>,
    pub controllers: IndexVec<ControllerId, Controller>,
    pub proofs_need_full_int: bool,
    /// Of the classes whose ports stand for signals.
    pub wirings: IndexMap<NodeId, Arc<kernel::Wiring>, FxBuildHasher>,
}

#[derive(Debug)]
pub struct Class {
    pub name: NodeName,
    /// The user implements it: only its interface is known.
    pub external: bool,
    pub stateful: bool,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    pub slots: IndexVec<SlotId, Slot>,
    pub instances: IndexVec<InstanceId, Instance>,
    /// Those that its step calls.
    pub controllers: BTreeSet<ControllerId>,
    pub reset: Function,
    pub step: Function,
}

#[derive(Debug)]
pub struct Port {
    pub name: Name,
    /// An input and an output that are updated in place have the same.
    pub slot: SlotId,
    /// When it is present, in terms of the other ports. `None` stands for always.
    pub presence: Option<Expr>,
}

/// Somewhere to keep a value.
#[derive(Clone, Debug)]
pub struct Slot {
    /// A hint, possibly empty.
    pub name: Name,
    /// Whether the user wrote that name.
    pub declared: bool,
    pub ty: Type,
    pub storage: Storage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Never written.
    Input,
    /// An input that the step turns into an output.
    InPlace,
    Output,
    Memory,
    Local,
    /// The output of this rank, left where an instance that is not iterated wrote it.
    Result(InstanceId, usize),
}

/// A call site. It has a memory if its class is stateful.
#[derive(Debug)]
pub struct Instance {
    /// A hint.
    pub name: Name,
    pub class: NodeId,
    /// Under an iterator there is one for each element. Outermost first.
    pub lengths: Vec<u32>,
}

#[derive(Debug, Default)]
pub struct Function {
    pub body: Vec<Statement>,
    /// The slots that the body mentions.
    pub slots: IndexMap<SlotId, Usage, FxBuildHasher>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// Something outside [`Statement::Monitor`] reads it.
    pub read: bool,
    /// Some path through the text reads it before writing it. The value is then absent, and any will do.
    pub read_unset: bool,
}

/// What the classes of a program have in common, while they are built.
#[derive(Default)]
struct Pool {
    tables: IndexSet<(Type, Value), FxBuildHasher>,
    diagrams: IndexSet<Arc<Diagram>, FxBuildHasher>,
}

pub fn compile(program: &kernel::Program, options: Options) -> Program {
    let catalog = &program.catalog;
    let mut pool = Pool::default();
    let constants: Vec<ConstantId> = catalog.constants.indices().filter(|&id| constant::is_data(id, catalog)).collect();
    let classes = (program.nodes.iter())
        .filter(|(_, node)| !matches!(node.role, Role::Builtin(_)))
        .map(|(&id, node)| (id, flatten::Flattener::new(program, node, options, &constants, &mut pool).class()))
        .collect();
    Program {
        catalog: catalog.clone(),
        classes,
        constants,
        tables: pool.tables.into_iter().collect(),
        controllers: pool.diagrams.iter().zip(0..).map(|(it, id)| Controller::new(ControllerId::new(id), it)).collect(),
        proofs_need_full_int: program.proofs_need_full_int,
        wirings: program.nodes.iter().filter_map(|(&id, node)| Some((id, node.wiring.clone()?))).collect(),
    }
}

impl Program {
    /// The classes that `wanted` selects, and those that they call through classes that `follow` selects.
    pub fn reachable(&self, wanted: impl Fn(&Class) -> bool, follow: impl Fn(&Class) -> bool) -> Vec<NodeId> {
        let mut called = rustc_hash::FxHashSet::default();
        let mut reached = Vec::new();
        for (&id, class) in self.classes.iter().rev() {
            if wanted(class) || called.contains(&id) && follow(class) {
                reached.push(id);
                called.extend(class.instances.iter().map(|instance| instance.class));
            }
        }
        reached.reverse();
        reached
    }
}

impl Class {
    pub fn ty(&self, port: &Port) -> &Type {
        &self.slots[port.slot].ty
    }

    pub fn is_in_place(&self, port: &Port) -> bool {
        self.slots[port.slot].storage == Storage::InPlace
    }

    pub fn stored(&self, storage: Storage) -> impl Iterator<Item = (SlotId, &Slot)> {
        self.slots.iter_enumerated().filter(move |(_, slot)| slot.storage == storage)
    }
}

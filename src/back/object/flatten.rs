//! Turns the equations of a node into tasks, and those into the two functions of its class.

use std::collections::BTreeSet;
use std::sync::Arc;

use bzrc_synthesis::{Diagram, Test as Level};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::relevance::{Need, Relevance};
use super::task::{Cell, GuardId, Tasks, Test};
use super::{
    Class, ControllerId, Expr, Function, Instance, InstanceId, Options, Pool, Root, Slot, SlotId, Statement, Storage,
    nest, schedule, share, usage,
};
use crate::base::{Catalog, ConstantId, Name, Type};
use crate::kernel::{self, ClockId, EquationKind, Node, Role, VarId};

pub(super) struct Flattener<'a> {
    pub program: &'a kernel::Program,
    pub catalog: &'a Catalog,
    pub node: &'a Node,
    pub options: Options,
    /// Sorted.
    pub data_constants: &'a [ConstantId],
    pub pool: &'a mut Pool,
    pub relevance: Relevance,
    pub slots: IndexVec<SlotId, Slot>,
    pub slot_of: IndexVec<VarId, Option<SlotId>>,
    pub instances: IndexVec<InstanceId, Instance>,
    controllers: BTreeSet<ControllerId>,
    pub tasks: Tasks,
    /// The counter of the loops at each depth.
    counters: Vec<SlotId>,
    /// The guard of a clock, under the root for the step or for the monitor.
    guard_of: FxHashMap<(GuardId, ClockId), GuardId>,
    /// How many operators have been put in the expressions under construction.
    pub operators: usize,
}

impl<'a> Flattener<'a> {
    pub fn new(
        program: &'a kernel::Program,
        node: &'a Node,
        options: Options,
        data_constants: &'a [ConstantId],
        pool: &'a mut Pool,
    ) -> Self {
        Flattener {
            program,
            catalog: &program.catalog,
            node,
            options,
            data_constants,
            pool,
            relevance: Relevance::of(node, program),
            slots: IndexVec::new(),
            slot_of: index_vec![None; node.variables.len()],
            instances: IndexVec::new(),
            controllers: BTreeSet::new(),
            tasks: Tasks::default(),
            counters: Vec::new(),
            guard_of: FxHashMap::default(),
            operators: 0,
        }
    }

    pub fn class(mut self) -> Class {
        let node = self.node;
        let external = node.role == Role::External;
        let (inputs, outputs) = self.ports();
        let (mut step, mut reset) = Default::default();
        if !external {
            let memories = self.equations();
            self.deliver(&outputs);
            step = self.function();
            self.restart(&memories);
            reset = self.function();
        }
        let (name, stateful) = (node.name.clone(), node.stateful);
        let Flattener { slots, instances, controllers, .. } = self;
        Class { name, external, stateful, inputs, outputs, slots, instances, controllers, reset, step }
    }

    fn function(&mut self) -> Function {
        let tasks = std::mem::take(&mut self.tasks);
        let schedule = schedule::schedule(&tasks, &self.slots);
        let homes = share::homes(&tasks, &schedule, &self.slots);
        let mut body = nest::nest(tasks, &schedule, &homes);
        let slots = usage::usage(&mut body, &self.slots, self.catalog);
        Function { body, slots }
    }

    /// Returns each memory with its first value.
    fn equations(&mut self) -> Vec<(SlotId, Option<&'a kernel::Expr>)> {
        let mut memories = Vec::new();
        for (index, equation) in self.node.equations.iter().enumerate() {
            let root = match self.relevance.equations[index] {
                Need::Nothing => continue,
                Need::Monitor => self.monitoring(),
                Need::Step => GuardId::ALWAYS,
            };
            let guard = self.guard(root, equation.clock);
            match &equation.kind {
                EquationKind::Define { variable, .. } if self.relevance.original[*variable] != *variable => {}
                EquationKind::Define { variable, value } => {
                    let target = self.slot(*variable);
                    self.define(target, value, guard);
                }
                EquationKind::Delay { variable, first, next } => {
                    let (old, new) = (self.slot(*variable), self.new_slot(*variable, Storage::Memory));
                    self.replace(Cell { old, new, written: guard }, next);
                    memories.push((new, first.as_ref()));
                }
                EquationKind::Call(call) => self.call(call, guard),
                EquationKind::Choose { diagram, observed, chosen } => self.choose(diagram, observed, chosen, guard),
            }
        }
        if let Some(assumption) = self.relevance.assumption {
            let guard = self.monitoring();
            let broken = Expr::from(self.slot(assumption)).negated();
            self.run(guard, vec![Statement::If(broken, vec![Statement::BrokenAssumption])]);
        }
        memories
    }

    fn restart(&mut self, memories: &[(SlotId, Option<&kernel::Expr>)]) {
        for &(memory, first) in memories {
            let zero = kernel::Expr::zero(&self.slots[memory].ty, self.catalog);
            self.define(memory, first.unwrap_or(&zero), GuardId::ALWAYS);
        }
        let resets = self.instances.indices().flat_map(|instance| self.reset(instance)).collect();
        self.run(GuardId::ALWAYS, resets);
    }

    /// Gives a cell its new value. An array goes through a slot of its own, which may read the old value freely and
    /// which `share` removes where it can.
    pub fn replace(&mut self, cell: Cell, value: &kernel::Expr) {
        self.tasks.cells.push(cell);
        self.tasks.successions.insert(cell.new, cell.old);
        let Slot { name, ty, .. } = self.slots[cell.new].clone();
        if ty.is_aggregate() {
            let next = self.temporary(&format!("next_{name}"), ty);
            self.tasks.successions.insert(next, cell.old);
            self.define(next, value, cell.written);
            self.copy(cell.new, next.into(), cell.written);
        } else {
            self.define(cell.new, value, cell.written);
        }
    }

    fn choose(&mut self, diagram: &Arc<Diagram>, observed: &[kernel::Expr], chosen: &[VarId], guard: GuardId) {
        let controller = ControllerId::new(self.pool.diagrams.insert_full(diagram.clone()).0);
        self.controllers.insert(controller);
        let (mut body, mut results, mut defines) = (Vec::new(), Vec::new(), Vec::new());
        for (level, test) in diagram.levels.iter().enumerate() {
            let signal = Root::Signal(controller, level).into();
            match *test {
                Level::Observed(bit) => body.push(Statement::Assign(signal, self.scalar(&observed[bit], guard))),
                Level::Chosen(bit) if self.relevance.needed[chosen[bit]] => {
                    let slot = self.slot(chosen[bit]);
                    defines.push(slot);
                    results.push(Statement::Assign(slot.into(), Expr::Read(signal)));
                }
                Level::Chosen(_) => {}
            }
        }
        body.push(Statement::Choose(controller));
        body.extend(results);
        self.tasks.push(guard, body, defines, Vec::new());
    }

    /// Adds a task that defines nothing.
    fn run(&mut self, guard: GuardId, body: Vec<Statement>) {
        self.tasks.push(guard, body, Vec::new(), Vec::new());
    }

    fn monitoring(&mut self) -> GuardId {
        self.tasks.guards.on(GuardId::ALWAYS, Test::Monitoring, 0)
    }

    pub fn guard(&mut self, root: GuardId, mut clock: ClockId) -> GuardId {
        let mut unknown = Vec::new();
        let mut guard = loop {
            match (self.node.clocks.sample(clock), self.guard_of.get(&(root, clock))) {
                (None, _) => break root,
                (_, Some(&known)) => break known,
                (Some(sample), None) => unknown.push((std::mem::replace(&mut clock, sample.parent), sample)),
            }
        };
        for (clock, sample) in unknown.into_iter().rev() {
            let tested = self.slot(sample.variable);
            guard = self.tasks.guards.on(guard, Test::Slot(tested), sample.case);
            self.guard_of.insert((root, clock), guard);
        }
        guard
    }

    /// Where the variable is read.
    pub fn slot(&mut self, variable: VarId) -> SlotId {
        let variable = self.relevance.original[variable];
        self.slot_of[variable].unwrap_or_else(|| {
            let slot = self.new_slot(variable, Storage::Local);
            *self.slot_of[variable].insert(slot)
        })
    }

    pub fn new_slot(&mut self, variable: VarId, storage: Storage) -> SlotId {
        let kernel::Variable { name, declared, ty, scope, .. } = &self.node.variables[variable];
        // The memories of inlined calls say whose they are, as in `kettle_state`.
        let name = match &self.node.scopes[*scope] {
            kernel::Scope::Instance { label, .. } if storage == Storage::Memory && !name.is_empty() => {
                format!("{}_{name}", super::naming::stem(label)).into()
            }
            _ => name.clone(),
        };
        self.slots.push(Slot { name, declared: *declared, ty: ty.clone(), storage })
    }

    pub fn temporary(&mut self, hint: &str, ty: Type) -> SlotId {
        self.slots.push(Slot { name: Name::from(hint), declared: false, ty, storage: Storage::Local })
    }

    pub fn counter(&mut self, depth: usize) -> SlotId {
        while self.counters.len() <= depth {
            let counter = self.temporary(["i", "j", "k"][self.counters.len() % 3], Type::Int);
            self.counters.push(counter);
        }
        self.counters[depth]
    }
}

//! Orders the tasks of a function: a list scheduler that walks the tree of guards.
//!
//! A task *needs* the tasks that define what it reads. It also *defers to* the readers of a value whose storage it
//! would like to take; that wish is given up, at the price of a copy, when nothing else can run.
//! The walk stays under a guard as long as it can, and enters a switch for preference once all that the switch needs
//! from outside is there, so that it is entered once. Otherwise tasks keep the order of the equations.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::task::{GuardId, ReuseKind, Task, TaskId, Tasks, Test};
use super::{Slot, SlotId, Storage};

pub struct Schedule {
    pub order: Vec<TaskId>,
    /// Old values of scalar cells that are read after the cell is written, and so must be saved first.
    pub saved: FxHashSet<SlotId>,
}

/// Why a task defers, from the first wish to be given up to the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wish {
    Succession,
    Update,
    /// No array waits for the write of a scalar cell, so it can always come later.
    WriteScalar(SlotId),
}

/// Something that happens once a number of tasks have run.
#[derive(Clone, Default)]
struct Event {
    remaining: usize,
    /// With the switch that cannot be completed without it, if any.
    waiters: Vec<(TaskId, Option<usize>)>,
}

#[derive(Clone, Default)]
struct Progress {
    needs: usize,
    wishes: usize,
    strongest: Option<Wish>,
    /// The slots of which it is one of the readers that others defer to.
    holds: Vec<SlotId>,
    followers: Vec<TaskId>,
    started: bool,
}

/// The guards that have the same parent and test.
struct Switch {
    parent: GuardId,
    first: TaskId,
    /// How many values from outside its tasks still need.
    missing: usize,
    /// The guards under which something is ready.
    ready: BTreeSet<GuardId>,
}

/// Ordered by preference: whether it is an incomplete switch, then its first task, then which switch.
type Entry = (bool, TaskId, Option<usize>);

struct Scheduler<'a> {
    tasks: &'a Tasks,
    progress: IndexVec<TaskId, Progress>,
    defined: FxHashMap<SlotId, Event>,
    released: FxHashMap<SlotId, Event>,
    switches: Vec<Switch>,
    switch_of: IndexVec<GuardId, Option<usize>>,
    ready: IndexVec<GuardId, BTreeSet<Entry>>,
    deferring: BTreeSet<(Wish, TaskId)>,
}

pub fn schedule(tasks: &Tasks, slots: &IndexVec<SlotId, Slot>) -> Schedule {
    let mut scheduler = Scheduler {
        tasks,
        progress: index_vec![Progress::default(); tasks.tasks.len()],
        defined: FxHashMap::default(),
        released: FxHashMap::default(),
        switches: Vec::new(),
        switch_of: index_vec![None; tasks.guards.count()],
        ready: index_vec![BTreeSet::new(); tasks.guards.count()],
        deferring: BTreeSet::new(),
    };
    scheduler.group_guards();
    scheduler.add_needs(slots);
    scheduler.add_wishes(slots);
    let schedule = scheduler.run();
    assert_eq!(schedule.order.len(), tasks.tasks.len(), "the kernel is acyclic");
    schedule
}

fn tested<'a>(tasks: &'a Tasks, task: &Task) -> impl Iterator<Item = SlotId> + use<'a> {
    tasks.guards.ancestry(task.guard).filter_map(|guard| match guard.test {
        Test::Slot(slot) => Some(slot),
        Test::Monitoring => None,
    })
}

impl Scheduler<'_> {
    fn group_guards(&mut self) {
        let mut known = FxHashMap::default();
        for (first, task) in self.tasks.tasks.iter_enumerated() {
            let mut id = task.guard;
            while let (Some(guard), None) = (self.tasks.guards.get(id), self.switch_of[id]) {
                self.switch_of[id] = Some(*known.entry((guard.parent, guard.test)).or_insert_with(|| {
                    self.switches.push(Switch { parent: guard.parent, first, missing: 0, ready: BTreeSet::new() });
                    self.switches.len() - 1
                }));
                id = guard.parent;
            }
        }
    }

    fn add_needs(&mut self, slots: &IndexVec<SlotId, Slot>) {
        let Tasks { tasks, guards, successions, .. } = self.tasks;
        // The innermost guard around all the definitions of each slot.
        let mut homes: FxHashMap<SlotId, GuardId> = FxHashMap::default();
        // An array's cell cannot be saved cheaply, so its write follows all the readers of its old value.
        let mut overwritten_by = FxHashMap::default();
        for (id, task) in tasks.iter_enumerated() {
            for &slot in &task.defines {
                self.defined.entry(slot).or_default().remaining += 1;
                homes.entry(slot).and_modify(|home| *home = guards.fork(*home, task.guard).0).or_insert(task.guard);
                if slots[slot].ty.is_aggregate() && is_cell(&slots[slot]) {
                    overwritten_by.extend(successions.get(&slot).map(|&old| (old, id)));
                }
            }
        }
        let mut last_effect = None;
        for (id, task) in tasks.iter_enumerated() {
            for slot in task.reads.iter().copied().chain(tested(self.tasks, task)) {
                if let Some(event) = self.defined.get_mut(&slot) {
                    let sides = guards.fork(homes[&slot], task.guard).1.map(|child| self.switch_of[child?]);
                    let entered = sides[1].filter(|_| sides[0] != sides[1]);
                    entered.iter().for_each(|&switch| self.switches[switch].missing += 1);
                    event.waiters.push((id, entered));
                    self.progress[id].needs += 1;
                }
                overwritten_by.get(&slot).into_iter().for_each(|&write| self.order(id, write));
            }
            if task.effectful {
                last_effect.replace(id).into_iter().for_each(|previous| self.order(previous, id));
            }
        }
    }

    fn order(&mut self, first: TaskId, second: TaskId) {
        self.progress[first].followers.push(second);
        self.progress[second].needs += 1;
    }

    fn add_wishes(&mut self, slots: &IndexVec<SlotId, Slot>) {
        let Tasks { tasks, successions, .. } = self.tasks;
        let mut wanted: IndexVec<TaskId, FxHashMap<SlotId, Wish>> = IndexVec::with_capacity(tasks.len());
        for (id, task) in tasks.iter_enumerated() {
            let mut wishes = FxHashMap::default();
            for &slot in &task.defines {
                let Some(&old) = successions.get(&slot) else { continue };
                wishes
                    .insert(old, if slots[slot].ty.is_aggregate() { Wish::Succession } else { Wish::WriteScalar(old) });
            }
            for reuse in &task.reuses {
                // A copy whose target has its storage elsewhere is an ordinary reader.
                let settled = successions.contains_key(&reuse.target) || slots[reuse.target].storage != Storage::Local;
                if reuse.kind == ReuseKind::Update || reuse.kind == ReuseKind::Copy && !settled {
                    wishes.insert(reuse.source, Wish::Update);
                }
            }
            wishes.keys().for_each(|&slot| self.released.entry(slot).or_default().waiters.push((id, None)));
            wanted.push(wishes);
        }
        for (id, task) in tasks.iter_enumerated() {
            let read = task.reads.iter().copied().filter(|slot| !wanted[id].contains_key(slot));
            for slot in read.chain(tested(self.tasks, task)) {
                if let Some(event) = self.released.get_mut(&slot) {
                    event.remaining += 1;
                    self.progress[id].holds.push(slot);
                }
            }
        }
        for (progress, wishes) in self.progress.iter_mut().zip(&wanted) {
            progress.wishes = wishes.keys().filter(|slot| self.released[slot].remaining > 0).count();
            progress.strongest = wishes.values().copied().max();
        }
    }

    fn run(&mut self) -> Schedule {
        let mut schedule = Schedule { order: Vec::new(), saved: FxHashSet::default() };
        self.tasks.tasks.indices().for_each(|task| self.offer(task));
        // A cell that is written under a test of its own old value must be saved whatever the order.
        for (id, task) in self.tasks.tasks.iter_enumerated() {
            if let Some(Wish::WriteScalar(old)) = self.progress[id].strongest
                && tested(self.tasks, task).any(|slot| slot == old)
            {
                schedule.saved.insert(old);
                self.release(old);
            }
        }
        let mut here = GuardId::ALWAYS;
        loop {
            match (self.ready[here].pop_first(), self.switch_of[here]) {
                (Some((_, task, None)), _) => {
                    schedule.order.push(task);
                    self.finish(task);
                }
                (Some((_, _, Some(switch))), _) | (None, Some(switch)) => {
                    let switch = &mut self.switches[switch];
                    here = switch.ready.pop_first().unwrap_or(switch.parent);
                }
                (None, None) => match self.deferring.pop_first() {
                    Some((_, task)) if self.progress[task].started => {}
                    Some((Wish::WriteScalar(old), _)) => {
                        schedule.saved.insert(old);
                        self.release(old);
                    }
                    Some((_, task)) => self.start(task),
                    None => return schedule,
                },
            }
        }
    }

    fn offer(&mut self, task: TaskId) {
        match self.progress[task] {
            Progress { started: true, .. } | Progress { needs: 1.., .. } => {}
            Progress { wishes: 1.., strongest: Some(wish), .. } => drop(self.deferring.insert((wish, task))),
            _ => self.start(task),
        }
    }

    fn start(&mut self, task: TaskId) {
        self.progress[task].started = true;
        let (mut guard, mut entry) = (self.tasks.tasks[task].guard, (false, task, None));
        while let (true, Some(index)) = (self.ready[guard].insert(entry), self.switch_of[guard]) {
            let switch = &mut self.switches[index];
            switch.ready.insert(guard);
            (guard, entry) = (switch.parent, (switch.missing > 0, switch.first, Some(index)));
        }
    }

    fn finish(&mut self, task: TaskId) {
        for slot in &self.tasks.tasks[task].defines {
            let Some(event) = self.defined.get_mut(slot) else { continue };
            event.remaining -= 1;
            if event.remaining == 0 {
                for (waiter, switch) in std::mem::take(&mut event.waiters) {
                    switch.into_iter().for_each(|switch| self.supply(switch));
                    self.satisfy(waiter);
                }
            }
        }
        std::mem::take(&mut self.progress[task].followers).into_iter().for_each(|follower| self.satisfy(follower));
        for slot in std::mem::take(&mut self.progress[task].holds) {
            let Some(event) = self.released.get_mut(&slot) else { continue };
            event.remaining -= 1;
            if event.remaining == 0 {
                self.release(slot);
            }
        }
    }

    fn satisfy(&mut self, task: TaskId) {
        self.progress[task].needs -= 1;
        self.offer(task);
    }

    fn supply(&mut self, index: usize) {
        let switch = &mut self.switches[index];
        switch.missing -= 1;
        if switch.missing == 0 && self.ready[switch.parent].remove(&(true, switch.first, Some(index))) {
            self.ready[switch.parent].insert((false, switch.first, Some(index)));
        }
    }

    fn release(&mut self, slot: SlotId) {
        for (waiter, _) in self.released.remove(&slot).unwrap_or_default().waiters {
            self.progress[waiter].wishes -= 1;
            self.offer(waiter);
        }
    }
}

fn is_cell(slot: &Slot) -> bool {
    matches!(slot.storage, Storage::Memory | Storage::InPlace)
}

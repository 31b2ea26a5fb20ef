//! Removes copies of arrays and records by storing both sides together: Chaitin's coalescing, on guarded tasks.
//!
//! Two values interfere if one is written while the other is still to be read, under guards that can hold together.
//! Nothing here trusts location annotations: where they are right, no interference is found.

use std::collections::BTreeSet;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::schedule::Schedule;
use super::task::{GuardId, Reuse, ReuseKind, Tasks};
use super::{Slot, SlotId, Storage};

/// Bounds the comparisons, so that time stays linear. Past it, copies simply remain.
const EFFORT: usize = 5_000_000;
const EFFORT_FOR_EACH_TASK: usize = 40;

/// When something happens. Tasks are numbered from 1.
#[derive(Clone, Copy)]
struct Moment {
    time: usize,
    guard: GuardId,
}

const ENTRY: Moment = Moment { time: 0, guard: GuardId::ALWAYS };
const EXIT: Moment = Moment { time: usize::MAX, guard: GuardId::ALWAYS };

/// Moments are in the order of time.
#[derive(Default)]
struct Life {
    writes: Vec<Moment>,
    reads: Vec<Moment>,
    /// For the old value of a cell: it must survive unless this guard holds.
    replaced: Option<GuardId>,
}

impl Life {
    fn end(&self) -> usize {
        let last = |moments: &[Moment]| moments.last().map_or(0, |moment| moment.time);
        if self.replaced.is_some() { EXIT.time } else { last(&self.writes).max(last(&self.reads)) }
    }
}

/// Values that are stored together.
struct Group {
    /// By the end of their lives.
    members: BTreeSet<(usize, SlotId)>,
    start: usize,
    /// The slot that they all become.
    home: SlotId,
}

struct Sharing<'a> {
    tasks: &'a Tasks,
    schedule: &'a Schedule,
    lives: FxHashMap<SlotId, Life>,
    groups: Vec<Group>,
    group_of: FxHashMap<SlotId, usize>,
    effort: usize,
}

/// For each slot that moves, the slot that takes its place.
pub fn homes(tasks: &Tasks, schedule: &Schedule, slots: &IndexVec<SlotId, Slot>) -> FxHashMap<SlotId, SlotId> {
    let mut sharing = Sharing {
        tasks,
        schedule,
        lives: lives(tasks, schedule, slots),
        groups: Vec::new(),
        group_of: FxHashMap::default(),
        effort: EFFORT + EFFORT_FOR_EACH_TASK * tasks.tasks.len(),
    };
    let mut homes = FxHashMap::default();
    for cell in &tasks.cells {
        if slots[cell.new].ty.is_aggregate() {
            let groups = [cell.old, cell.new].map(|slot| sharing.group(slot));
            sharing.unite(groups, cell.new);
        } else if !schedule.saved.contains(&cell.old) {
            homes.insert(cell.old, cell.new);
        }
    }

    let reuses = schedule.order.iter().flat_map(|&task| &tasks.tasks[task].reuses);
    let mut reuses: Vec<&Reuse> = reuses.filter(|reuse| reuse.kind != ReuseKind::Elementwise).collect();
    // Cells come first: their next value has no better place. Outputs come last: they must be written anyway.
    reuses.sort_by_key(|reuse| match slots[reuse.target].storage {
        Storage::Memory | Storage::InPlace => 0,
        Storage::Output => 2,
        _ => 1,
    });
    for reuse in reuses.into_iter().filter(|reuse| slots[reuse.source].storage != Storage::Input) {
        let groups = [reuse.source, reuse.target].map(|slot| sharing.group(slot));
        let [source, target] = groups.map(|group| sharing.groups[group].home);
        let home = match [source, target].map(|home| slots[home].storage == Storage::Local) {
            [false, false] => continue,
            [true, true] if slots[target].declared && !slots[source].declared => target,
            [true, false] => target,
            _ => source,
        };
        if source != target && !sharing.interfere(groups) {
            sharing.unite(groups, home);
        }
    }
    homes.extend(sharing.group_of.iter().map(|(&slot, &group)| (slot, sharing.groups[group].home)));
    homes
}

fn lives(tasks: &Tasks, schedule: &Schedule, slots: &IndexVec<SlotId, Slot>) -> FxHashMap<SlotId, Life> {
    let mut lives: FxHashMap<SlotId, Life> = FxHashMap::default();
    let is_aggregate = |slot: &&SlotId| slots[**slot].ty.is_aggregate();
    for cell in tasks.cells.iter().filter(|cell| is_aggregate(&&cell.old)) {
        lives.insert(cell.old, Life { writes: vec![ENTRY], reads: Vec::new(), replaced: Some(cell.written) });
    }
    for (&task, time) in schedule.order.iter().zip(1..) {
        let task = &tasks.tasks[task];
        let now = Moment { time, guard: task.guard };
        task.reads.iter().filter(is_aggregate).for_each(|&slot| lives.entry(slot).or_default().reads.push(now));
        task.defines.iter().filter(is_aggregate).for_each(|&slot| lives.entry(slot).or_default().writes.push(now));
    }
    for (&slot, life) in &mut lives {
        if matches!(slots[slot].storage, Storage::Output | Storage::Memory | Storage::InPlace) {
            life.reads.push(EXIT);
        }
    }
    lives
}

impl Sharing<'_> {
    fn group(&mut self, slot: SlotId) -> usize {
        *self.group_of.entry(slot).or_insert_with(|| {
            let life = self.lives.entry(slot).or_default();
            let start = life.writes.first().map_or(0, |write| write.time);
            self.groups.push(Group { members: BTreeSet::from([(life.end(), slot)]), start, home: slot });
            self.groups.len() - 1
        })
    }

    fn unite(&mut self, mut groups: [usize; 2], home: SlotId) {
        groups.sort_by_key(|&group| self.groups[group].members.len());
        let [small, large] = groups;
        let (moved, start) = (std::mem::take(&mut self.groups[small].members), self.groups[small].start);
        self.group_of.extend(moved.iter().map(|&(_, slot)| (slot, large)));
        let large = &mut self.groups[large];
        large.members.extend(moved);
        (large.start, large.home) = (large.start.min(start), home);
    }

    /// May answer `true` for want of effort.
    fn interfere(&mut self, groups: [usize; 2]) -> bool {
        let [left, right] = groups.map(|group| &self.groups[group]);
        let mut effort = self.effort;
        let found = left.members.range((right.start, SlotId::new(0))..).any(|&(_, one)| {
            let start = self.lives[&one].writes.first().map_or(0, |write| write.time);
            (right.members.range((start, SlotId::new(0))..))
                .any(|&(_, other)| self.clobbers(one, other, &mut effort) || self.clobbers(other, one, &mut effort))
        });
        self.effort = effort;
        found
    }

    /// Whether a write is a copy of `original`, or of a copy of it, and so leaves in its storage what is there.
    fn copies(&self, write: Moment, original: SlotId) -> bool {
        let source = |write: Moment| match self.tasks.tasks[self.schedule.order[write.time.checked_sub(1)?]].reuses[..]
        {
            [Reuse { source, kind: ReuseKind::Copy, .. }] => Some(source),
            _ => None,
        };
        source(write).is_some_and(|copy| match self.lives[&copy].writes[..] {
            _ if copy == original => true,
            [only] => source(only) == Some(original) && self.tasks.guards.implies(write.guard, only.guard),
            _ => false,
        })
    }

    /// Whether some write of `written` would destroy `victim`.
    fn clobbers(&self, written: SlotId, victim: SlotId, effort: &mut usize) -> bool {
        let (guards, life) = (&self.tasks.guards, &self.lives[&victim]);
        let writes = &self.lives[&written].writes;
        for write in writes.iter().filter(|write| write.time != ENTRY.time) {
            let reuses = &self.tasks.tasks[self.schedule.order[write.time - 1]].reuses;
            let earlier = &life.writes[..life.writes.partition_point(|other| other.time <= write.time)];
            let later = &life.reads[life.reads.partition_point(|read| read.time < write.time)..];
            *effort = effort.saturating_sub(1 + reuses.len());
            let mut meets = |other: &Moment| {
                *effort = effort.saturating_sub(1);
                !guards.exclusive(write.guard, other.guard)
            };
            let reuse = reuses.iter().find(|reuse| reuse.target == written && reuse.source == victim);
            let clobbered = !self.copies(*write, victim)
                && earlier.iter().any(&mut meets)
                && (earlier.last().is_some_and(|other| other.time == write.time)
                    || life.replaced.is_some_and(|replaced| !guards.implies(write.guard, replaced))
                    || later.iter().filter(|read| read.time > write.time || reuse.is_none()).any(meets));
            if clobbered || *effort == 0 {
                return true;
            }
        }
        false
    }
}

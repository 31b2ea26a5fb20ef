//! Finds which slots a function reads, and which it may read before writing them, as a C compiler would see it.

use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::statement::Access;
use super::{Slot, SlotId, Statement, Usage};
use crate::base::{Catalog, deeper};

struct Walk<'a> {
    slots: &'a IndexVec<SlotId, Slot>,
    catalog: &'a Catalog,
    usage: IndexMap<SlotId, Usage, FxBuildHasher>,
    /// Written on every path to here. An array is always filled whole, so its first write counts.
    written: FxHashSet<SlotId>,
}

pub fn usage(
    body: &mut [Statement],
    slots: &IndexVec<SlotId, Slot>,
    catalog: &Catalog,
) -> IndexMap<SlotId, Usage, FxBuildHasher> {
    let mut walk = Walk { slots, catalog, usage: IndexMap::default(), written: FxHashSet::default() };
    walk.block(body, false);
    walk.usage
}

impl Walk<'_> {
    /// Returns the slots that the block is the first to write, and leaves `written` as it was.
    fn block(&mut self, body: &mut [Statement], monitor: bool) -> Vec<SlotId> {
        let mut added = Vec::new();
        for statement in body {
            statement.own_slots(&mut |&mut slot, access| {
                let usage = self.usage.entry(slot).or_default();
                if access == Access::Read {
                    usage.read |= !monitor;
                    usage.read_unset |= !self.written.contains(&slot);
                } else if self.written.insert(slot) {
                    added.push(slot);
                }
            });
            let paths = match statement {
                Statement::For { .. } => 1,
                Statement::Switch(tested, _) => self.catalog.cases(&self.slots[*tested].ty).unwrap_or(usize::MAX),
                _ => usize::MAX,
            };
            let monitor = monitor || matches!(statement, Statement::Monitor(_));
            let mut counts: FxHashMap<SlotId, usize> = FxHashMap::default();
            for block in statement.blocks() {
                deeper(|| self.block(block, monitor))
                    .into_iter()
                    .for_each(|slot| *counts.entry(slot).or_default() += 1);
            }
            for (slot, _) in counts.into_iter().filter(|&(_, count)| count == paths) {
                self.written.insert(slot);
                added.push(slot);
            }
        }
        for slot in &added {
            self.written.remove(slot);
        }
        added
    }
}

//! Puts scheduled tasks under the switches of their guards. Neighbours with the same test share one switch.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::schedule::Schedule;
use super::task::{Cell, Guard, TaskId, Tasks, Test};
use super::{Expr, SlotId, Statement};

pub fn nest(tasks: Tasks, schedule: &Schedule, homes: &FxHashMap<SlotId, SlotId>) -> Vec<Statement> {
    let home = |slot: SlotId| homes.get(&slot).copied().unwrap_or(slot);
    let saved = tasks.cells.iter().filter(|cell| schedule.saved.contains(&cell.old));
    // An old value is saved just before the first mention of its cell, so that few are on the stack at once.
    let mut unsaved: FxHashMap<SlotId, Cell> = saved.flat_map(|&cell| [(cell.old, cell), (cell.new, cell)]).collect();
    let mut body = Vec::new();
    let mut pending: IndexVec<TaskId, _> = tasks.tasks.into_iter().map(|task| (task.guard, task.body)).collect();
    for &task in &schedule.order {
        let mut statements = std::mem::take(&mut pending[task].1);
        statements.iter_mut().for_each(|statement| statement.slots(&mut |slot, _| *slot = home(*slot)));
        statements.retain(|statement| !does_nothing(statement));
        if !statements.is_empty() {
            let guards: Vec<Guard> = tasks.guards.ancestry(pending[task].0).collect();
            let mut mention = |slot: SlotId| {
                if let Some(&Cell { old, new, .. }) = unsaved.get(&slot) {
                    unsaved.remove(&old);
                    unsaved.remove(&new);
                    // Before the last switch, which the task may join.
                    let is_open = matches!(body.last(), Some(Statement::Switch(..) | Statement::Monitor(_)));
                    body.insert(body.len() - usize::from(is_open), Statement::Assign(old.into(), new.into()));
                }
            };
            statements.iter_mut().for_each(|statement| statement.slots(&mut |slot, _| mention(*slot)));
            for guard in &guards {
                if let Test::Slot(slot) = guard.test {
                    mention(home(slot));
                }
            }
            guards.iter().rev().fold(&mut body, |block, guard| enter(block, guard, home)).extend(statements);
        }
    }
    body
}

fn does_nothing(statement: &Statement) -> bool {
    match statement {
        Statement::Assign(target, Expr::Read(source)) | Statement::Copy { target, source, .. } => target == source,
        _ => false,
    }
}

/// The block for `guard` at the end of `block`.
fn enter<'a>(block: &'a mut Vec<Statement>, guard: &Guard, home: impl Fn(SlotId) -> SlotId) -> &'a mut Vec<Statement> {
    match (guard.test, block.last()) {
        (Test::Monitoring, Some(Statement::Monitor(_))) => {}
        (Test::Slot(slot), Some(Statement::Switch(tested, _))) if *tested == home(slot) => {}
        (Test::Monitoring, _) => block.push(Statement::Monitor(Vec::new())),
        (Test::Slot(slot), _) => block.push(Statement::Switch(home(slot), Vec::new())),
    }
    match block.last_mut() {
        Some(Statement::Monitor(body)) => body,
        Some(Statement::Switch(_, branches)) => {
            let at = branches.binary_search_by_key(&guard.case, |(case, _)| *case).unwrap_or_else(|at| {
                branches.insert(at, (guard.case, Vec::new()));
                at
            });
            &mut branches[at].1
        }
        _ => unreachable!("the block was just made to end with one of these"),
    }
}

//! Asks whether memories stay in their windows: see [`Window`].

use std::collections::VecDeque;

use bzrc_synthesis::{Budget, Game, Lit, Outcome, Play, Solution, solve};
use rustc_hash::FxHashSet;

use super::bounded;
use crate::control::encode::{Encoding, TermId, Window};

/// Enough to show by induction that these windows are kept, but not to count through one.
fn quick_look(budget: &Budget, windows: usize) -> Budget {
    Budget { iterations: Some(300), ..bounded(budget, 3_000_000 + 50_000 * windows as u64) }
}

/// Drops the windows that no play leaves, as a timer's. Their latches would only burden the game. The others join the
/// memories that are `straying`, which are not worth another look in a wider encoding.
pub fn drop_kept(encoding: &mut Encoding, straying: &mut FxHashSet<TermId>, budget: &Budget) {
    const MOST_QUESTIONS: usize = 24;
    let open: Vec<Window> =
        encoding.windows.iter().filter(|window| !straying.contains(&window.memory)).copied().collect();
    if open.is_empty() {
        return;
    }
    let free = Game { goals: Vec::new(), reachable: None, attractive: None, ..encoding.game.clone() };
    let Ok(Outcome::Won(free)) = solve(&free, &quick_look(budget, encoding.windows.len())) else { return };
    let (mut groups, mut kept) = (VecDeque::from([&open[..]]), FxHashSet::default());
    for _ in 0..MOST_QUESTIONS {
        let Some(group) = groups.pop_front() else { break };
        let strays: Vec<Lit> = group.iter().map(|window| window.strays).collect();
        match free.can_reach(&strays, Play::Free, &quick_look(budget, group.len())) {
            Ok(found) => {
                kept.extend(group.iter().zip(found).filter(|(_, found)| !found).map(|(window, _)| window.escaped))
            }
            Err(_) if group.len() > 1 => groups.extend(group.chunks(group.len().div_ceil(2))),
            Err(_) => {}
        }
    }
    kept.iter().for_each(|&latch| encoding.game.circuit.set_next(latch, Lit::FALSE));
    encoding.windows.retain(|window| !kept.contains(&window.escaped));
    straying.extend(encoding.windows.iter().map(|window| window.memory));
}

/// The windows that an allowed play may leave, as far as a quick look can tell.
pub fn suspects(encoding: &Encoding, solution: &Solution, budget: &Budget) -> Vec<Window> {
    let (mut suspects, quick) = (encoding.windows.clone(), &quick_look(budget, encoding.windows.len()));
    if suspects.iter().any(|window| window.strays_or_dips != window.strays) {
        // Induction takes few steps, but each is dearer than one of the game.
        let induction =
            Budget { iterations: Some(8), ..bounded(budget, quick.work.unwrap_or(0) + 32 * solution.sizes().work) };
        clear(&mut suspects, solution, |window| window.strays_or_dips, Play::Allowed, &induction);
    }
    clear(&mut suspects, solution, |window| window.strays, Play::Allowed, quick);
    clear(&mut suspects, solution, |window| window.escapes, Play::Free, quick);
    clear(&mut suspects, solution, |window| window.escapes, Play::Allowed, quick);
    suspects
}

/// Removes the windows whose `sign` is proved never to hold.
pub fn clear(suspects: &mut Vec<Window>, solution: &Solution, sign: fn(&Window) -> Lit, play: Play, budget: &Budget) {
    let lits: Vec<Lit> = suspects.iter().map(sign).collect();
    if let Ok(reached) = solution.can_reach(&lits, play, budget) {
        let mut reached = reached.into_iter();
        suspects.retain(|_| reached.next() == Some(true));
    }
}

//! Asks whether memories stay in their windows: see [`Window`]. Each proof that one does is kept in the encoding, for
//! the certificate.

use std::collections::VecDeque;

use bzrc_synthesis::{Budget, Game, Invariant, Lit, Outcome, Play, Solution, solve};
use rustc_hash::FxHashSet;

use super::bounded;
use crate::control::encode::{Encoding, TermId, Window};

/// Enough to show by induction that some windows are kept, but not to count through one.
fn quick_look(budget: &Budget, windows: usize) -> Budget {
    const ITERATIONS: u64 = 300;
    const WORK: u64 = 3_000_000;
    const WORK_A_WINDOW: u64 = 50_000;
    Budget { iterations: Some(ITERATIONS), ..bounded(budget, WORK + WORK_A_WINDOW * windows as u64) }
}

#[derive(Default)]
pub struct Lapses {
    /// The memories that free play takes out of their windows. They are not worth another look in a wider encoding.
    straying: FxHashSet<TermId>,
}

impl Lapses {
    /// Drops the windows that no play leaves, as a timer's. Their latches would only burden the game.
    pub fn drop_impossible(&mut self, encoding: &mut Encoding, budget: &Budget) {
        const MOST_QUESTIONS: usize = 24;
        let open: Vec<Window> =
            encoding.windows.iter().filter(|window| !self.straying.contains(&window.memory)).copied().collect();
        if open.is_empty() {
            return;
        }
        let free = Game { goals: Vec::new(), reachable: None, attractive: None, ..encoding.game.clone() };
        let Ok(Outcome::Won(free)) = solve(&free, &quick_look(budget, encoding.windows.len())) else { return };
        let (mut groups, mut kept) = (VecDeque::from([&open[..]]), FxHashSet::default());
        for _ in 0..MOST_QUESTIONS {
            let Some(group) = groups.pop_front() else { break };
            let strays: Vec<Lit> = group.iter().map(|window| window.strays).collect();
            match free.rule_out(&strays, Play::Free, &quick_look(budget, group.len())) {
                Ok((found, proof)) => {
                    kept.extend(group.iter().zip(found).filter(|(_, found)| !found).map(|(window, _)| window.escaped));
                    encoding.evidence.intersect(proof);
                }
                Err(_) if group.len() > 1 => groups.extend(group.chunks(group.len().div_ceil(2))),
                Err(_) => {}
            }
        }
        kept.iter().for_each(|&latch| encoding.game.circuit.set_next(latch, Lit::FALSE));
        encoding.windows.retain(|window| !kept.contains(&window.escaped));
        self.straying.extend(encoding.windows.iter().map(|window| window.memory));
    }

    /// The windows that an allowed play may leave, and whether it is known that one does. Only a `thorough` budget
    /// lets it count through a window.
    pub fn allowed(
        encoding: &mut Encoding,
        won: &Solution,
        budget: &Budget,
        thorough: Option<&Budget>,
    ) -> (Vec<Window>, bool) {
        // Induction takes few steps, but each is dearer than one of the game.
        const INDUCTION_STEPS: u64 = 8;
        const INDUCTION_COST: u64 = 32;
        let (mut suspects, quick) = (encoding.windows.clone(), &quick_look(budget, encoding.windows.len()));
        let proof = &mut encoding.evidence;
        if suspects.iter().any(|window| window.strays_or_dips != window.strays) {
            let work = quick.work.unwrap_or(0) + INDUCTION_COST * won.sizes().work;
            let induction = Budget { iterations: Some(INDUCTION_STEPS), ..bounded(budget, work) };
            clear(&mut suspects, won, |window| window.strays_or_dips, Play::Allowed, &induction, proof);
        }
        clear(&mut suspects, won, |window| window.strays, Play::Allowed, quick, proof);
        clear(&mut suspects, won, |window| window.escapes, Play::Free, quick, proof);
        let is_settled =
            clear(&mut suspects, won, |window| window.escapes, Play::Allowed, thorough.unwrap_or(quick), proof);
        (suspects, is_settled)
    }
}

/// Removes the windows whose `sign` is proved never to hold. False if the budget runs out.
fn clear(
    suspects: &mut Vec<Window>,
    won: &Solution,
    sign: fn(&Window) -> Lit,
    play: Play,
    budget: &Budget,
    proof: &mut Invariant,
) -> bool {
    let lits: Vec<Lit> = suspects.iter().map(sign).collect();
    let Ok((reached, invariant)) = won.rule_out(&lits, play, budget) else { return false };
    let mut reached = reached.into_iter();
    suspects.retain(|_| reached.next() == Some(true));
    proof.intersect(invariant);
    true
}

//! Takes the invariant of a game with a cycle ahead, by going backwards through its phases.
//!
//! A plain iteration moves what is known back by one instant in every phase. A sweep uses each new slice at once for
//! the phase before, so it moves that knowledge all the way round for the same work.

use crate::arena::Arena;
use crate::bdd::Set;
use crate::budget::Stop;

impl Arena<'_> {
    /// Drops from `invariant` what one sweep shows to be lost.
    pub fn swept(&mut self, invariant: Set) -> Result<Set, Stop> {
        let Some(cycle) = self.space.cycle() else { return Ok(invariant) };
        let phases = 0..cycle.phases.len();
        let mut slices =
            phases.clone().map(|phase| self.space.slice(&invariant, phase)).collect::<Result<Vec<_>, _>>()?;
        for phase in phases.rev() {
            let moves = self.space.preimage_in(phase, &slices[cycle.phases[phase].next])?;
            let safe = self.space.slice(&self.safe, phase)?;
            // The assumptions may bring the other phases back in.
            let able = self.force(&safe, &moves)?;
            let able = self.space.slice(&able, phase)?;
            slices[phase] = self.space.and(&slices[phase], &able)?;
        }
        self.space.join(&slices, true)
    }
}

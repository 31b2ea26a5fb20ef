//! Takes the fixpoints of an asynchronous plant ahead, one event at a time.
//!
//! The moves of the events are some of the game's moves. So what they add to a fixpoint belongs to it, and the plain
//! iteration that follows still decides when it is complete.

use std::rc::Rc;

use crate::arena::{Arena, Firing, Firings};
use crate::bdd::{Direction, Set, Transition};
use crate::budget::Stop;
use crate::events::Events;

impl Arena<'_> {
    /// `None` if the plant has no events.
    fn firings(&mut self) -> Result<Option<Rc<Firings>>, Stop> {
        if let (Some(events), None) = (self.events, &self.firings) {
            self.firings = Some(Rc::new(Firings { list: self.fire_each(events)?, steady: self.steady(events)? }));
        }
        Ok(self.firings.clone())
    }

    fn steady(&mut self, events: &Events) -> Result<Set, Stop> {
        let (picks, mut steady) = (self.picks_from(0), self.space.constant(true));
        let space = &mut self.space;
        for (var, raised) in &events.habits {
            let pick = space.cube(events.selectors.iter().map(|&var| (var, raised.contains(&var))));
            let (now, next) = (space.cube([(*var, true)]), space.next_value(*var)?);
            let not_next = space.not(&next);
            let changes = space.select(&now, &not_next, &next)?;
            let may_change = space.exists_and(&picks, &changes, &pick)?;
            steady = space.minus(&steady, &may_change)?;
        }
        Ok(steady)
    }

    fn fire_each(&mut self, events: &Events) -> Result<Vec<Firing>, Stop> {
        let mut picks = self.picks_from(0);
        picks.retain(|var| !events.selectors.contains(var));
        let space = &mut self.space;
        let mut firings = Vec::new();
        for event in &events.list {
            space.meter.spend(events.selectors.len())?;
            let pick = space.cube(events.selectors.iter().map(|&var| (var, event.raised.contains(&var))));
            let safe = space.cofactor(&self.safe, &pick)?;
            let (mut updates, mut changing, mut torn) = (Vec::new(), space.constant(false), space.constant(false));
            for &var in event.writes.iter().filter(|_| !safe.is_empty()) {
                let (now, next) = (space.cube([(var, true)]), space.next_value(var)?);
                let next = space.cofactor(&next, &pick)?;
                if !next.is_same(&now) {
                    let (not_next, rises) = (space.not(&next), space.exists_and(&picks, &safe, &next)?);
                    let (changes, falls) =
                        (space.select(&now, &not_next, &next)?, space.exists_and(&picks, &safe, &not_next)?);
                    let either_way = space.and(&rises, &falls)?;
                    (changing, torn) = (space.or(&changing, &changes)?, space.or(&torn, &either_way)?);
                    updates.push((var, next));
                }
            }
            let guard = space.and(&safe, &changing)?;
            if !guard.is_empty() {
                let forced = space.minus(&guard, &torn)?;
                for (_, next) in &mut updates {
                    *next = space.restrict(next, &guard)?;
                }
                firings.push(Firing { pick, transition: Transition { guard, updates }, forced });
            }
        }
        Ok(firings)
    }

    /// The transitions of the events, as far as they are among `moves` when they stay `within` some states.
    pub fn transitions_among(&mut self, moves: &Set, within: &Set) -> Result<Vec<Transition>, Stop> {
        let Some(firings) = self.firings()? else { return Ok(Vec::new()) };
        let staying = self.moves_into(within)?;
        let (space, mut transitions) = (&mut self.space, Vec::new());
        if space.is_subset(&staying, moves)? {
            return Ok(firings.list.iter().map(|firing| firing.transition.clone()).collect());
        }
        for Firing { pick, transition, .. } in firings.list.iter() {
            // What `moves` say about the states that they lead to would make each guard read the whole plant.
            let (staying, moves) = (space.cofactor(&staying, pick)?, space.cofactor(moves, pick)?);
            let staying = space.and(&staying, &transition.guard)?;
            let mut guard = transition.guard.clone();
            if !space.is_subset(&staying, &moves)? {
                let care = space.and(&staying, within)?;
                let permitted = space.restrict(&moves, &care)?;
                guard = space.and(&guard, &permitted)?;
            }
            transitions.push(Transition { guard, updates: transition.updates.clone() });
        }
        Ok(transitions)
    }

    /// Drops the states from which the environment's events force the play out of an invariant.
    pub fn without_forced_exits(&mut self, invariant: Set) -> Result<Set, Stop> {
        let is_uncontrollable = self.events.is_some_and(|events| events.is_uncontrollable);
        let Some(firings) = self.firings()?.filter(|_| is_uncontrollable) else { return Ok(invariant) };
        let forced = |firing: &Firing| Transition { guard: firing.forced.clone(), ..firing.transition.clone() };
        let transitions: Vec<Transition> = firings.list.iter().map(forced).collect();
        let (lost, all) = (self.space.not(&invariant), self.space.constant(true));
        let lost = self.with_sources(&transitions, &lost, &all)?;
        Ok(self.space.not(&lost))
    }

    /// Adds the states from which the transitions of some events lead to `states`, all the way `within` others.
    pub fn with_sources(&mut self, transitions: &[Transition], states: &Set, within: &Set) -> Result<Set, Stop> {
        let Some(firings) = self.firings.clone().filter(|_| !transitions.is_empty()) else { return Ok(states.clone()) };
        let within = self.space.and(within, &firings.steady)?;
        let targets = self.space.and(states, &within)?;
        let sources = self.space.saturate(Direction::Backward, transitions, &targets, &within)?;
        self.space.or(states, &sources)
    }

    /// The states that safe moves reach `within` some, if each move is an event.
    pub fn reached_by_events(&mut self, within: &Set) -> Result<Option<Set>, Stop> {
        let is_exhaustive = self.events.is_some_and(|events| events.is_exhaustive);
        let Some(firings) = self.firings()?.filter(|_| is_exhaustive) else { return Ok(None) };
        let transitions: Vec<Transition> = firings.list.iter().map(|firing| firing.transition.clone()).collect();
        let start = self.space.and(&self.initial, within)?;
        let reached = self.space.saturate(Direction::Forward, &transitions, &start, within)?;
        Ok(self.space.is_subset(&reached, &firings.steady)?.then_some(reached))
    }
}

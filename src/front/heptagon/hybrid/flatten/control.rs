//! Which places are active, which start afresh, and how automata move.

use super::memory::Cell;
use super::{At, Built, Fact, Flattener, FrameId, Mode, Scalars};
use crate::front::heptagon::hybrid::context::When;
use crate::front::heptagon::hybrid::plan::{ChoiceId, Entry, PlaceId, Selector};
use crate::front::heptagon::typed::{Automaton, Transition};
use crate::kernel::hybrid::{TermId, Terms};

/// What an automaton remembers, in the order of its cell.
pub struct Position {
    pub state: TermId,
    /// The transition into that state was a `then` whose reset is still to be made.
    pub restarts: TermId,
    /// The same for the state's strong transitions, which run a micro-step after a strong `then` enters it.
    pub guards_restart: TermId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Strength {
    Strong,
    Weak,
}

impl<'p> Flattener<'p> {
    fn once_scalar(&mut self, at: At, fact: Fact, compute: impl FnOnce(&mut Self) -> Built<TermId>) -> Built<TermId> {
        Ok(self.once(at, fact, |this| Ok([compute(this)?].into()))?[0])
    }

    /// The place around this one, which for a body is in the caller.
    fn around(&self, at: At, place: PlaceId) -> Option<(At, PlaceId)> {
        let called = || {
            self.frames[at.frame]
                .caller
                .map(|(frame, site)| (At { frame, ..at }, self.contexts(frame).plan.calls[site.call]))
        };
        self.contexts(at.frame).plan.places[place].parent.map(|parent| (at, parent)).or_else(called)
    }

    pub(super) fn active(&mut self, at: At, place: PlaceId) -> Built<TermId> {
        let Some((outer, around)) = self.around(at, place) else { return Ok(Terms::TRUE) };
        self.once_scalar(at, Fact::Active(place), |this| {
            let around = this.active(outer, around)?;
            let own = match this.contexts(at.frame).plan.places[place].entry {
                _ if around == Terms::FALSE => around,
                Entry::Branch(choice, rank) => this.is_selected(at, choice, rank)?,
                Entry::Guards(choice, rank) => {
                    let state = this.position(at, choice)?.state;
                    this.terms().is(state, rank)
                }
                Entry::Body | Entry::Reset(..) | Entry::Initial => Terms::TRUE,
            };
            Ok(this.terms().and(around, own))
        })
    }

    /// Whether a `reset` or a `then` around the place asks for it to start afresh in this micro-step.
    fn restarts(&mut self, at: At, place: PlaceId) -> Built<TermId> {
        let Some((outer, around)) = self.around(at, place) else { return Ok(Terms::FALSE) };
        self.once_scalar(at, Fact::Restarts(place), |this| {
            let (plan, inherited) = (&this.contexts(at.frame).plan, this.restarts(outer, around)?);
            let asked = match plan.places[place].entry {
                Entry::Reset(condition, _) => this.variable(at, condition)?[0],
                Entry::Guards(choice, _) => this.position(at, choice)?.guards_restart,
                Entry::Branch(choice, _) if matches!(plan.choices[choice].selector, Selector::Automaton(_)) => {
                    let pending = this.position(at, choice)?.restarts;
                    this.moved(at, choice, Strength::Strong, pending, |transition| transition.resets.into())?
                }
                _ => return Ok(inherited),
            };
            let active = this.active(at, place)?;
            let own = this.terms().and(active, asked);
            Ok(this.terms().or(inherited, own))
        })
    }

    /// Whether the place has not been active since it last started afresh.
    pub(super) fn first(&mut self, at: At, place: PlaceId) -> Built<TermId> {
        if at.mode == Mode::Flow {
            return Ok(Terms::FALSE);
        }
        // A body is active, and starts afresh, with the place of its call.
        if let (Entry::Body, Some((caller, around))) =
            (self.contexts(at.frame).plan.places[place].entry, self.around(at, place))
        {
            return crate::base::deeper(|| self.first(caller, around));
        }
        let (waits, restarts) = (self.read(at.frame, Cell::First(place))?[0], self.restarts(at, place)?);
        Ok(self.terms().or(waits, restarts))
    }

    pub(super) fn is_selected(&mut self, at: At, choice: ChoiceId, rank: usize) -> Built<TermId> {
        let contexts = self.contexts(at.frame);
        let choice_of = &contexts.plan.choices[choice];
        match choice_of.selector {
            _ if at.mode == Mode::Flow && contexts.is_handler(choice_of.branches[rank]) => Ok(Terms::FALSE),
            Selector::Present { guards: [_], .. } => {
                let guards = self.guards(at, choice)?;
                Ok(if rank == 0 { guards[0] } else { self.terms().not(guards[0]) })
            }
            _ => {
                let selected = self.selected(at, choice)?;
                Ok(self.terms().is(selected, rank))
            }
        }
    }

    fn guards(&mut self, at: At, choice: ChoiceId) -> Built<Vec<TermId>> {
        let Selector::Present { guards, .. } = self.contexts(at.frame).plan.choices[choice].selector else {
            return Ok(Vec::new());
        };
        guards.iter().map(|&guard| Ok(self.shared(at, guard)?[0])).collect()
    }

    /// The rank of the branch that is taken, or of the state whose body runs.
    pub(super) fn selected(&mut self, at: At, choice: ChoiceId) -> Built<TermId> {
        self.once_scalar(at, Fact::Selected(choice), |this| {
            match this.contexts(at.frame).plan.choices[choice].selector {
                Selector::Switch(tested) => Ok(this.variable(at, tested)?[0]),
                Selector::Present { .. } => {
                    let guards = this.guards(at, choice)?;
                    let default = this.terms().int(guards.len());
                    Ok(guards.into_iter().enumerate().rfold(default, |otherwise, (rank, guard)| {
                        let rank = this.terms().int(rank);
                        this.terms().select(guard, rank, otherwise)
                    }))
                }
                Selector::Automaton(_) => {
                    let state = this.position(at, choice)?.state;
                    this.moved(at, choice, Strength::Strong, state, |transition| transition.target)
                }
            }
        })
    }

    fn automaton(&self, frame: FrameId, choice: ChoiceId) -> &'p Automaton {
        let Selector::Automaton(automaton) = self.contexts(frame).plan.choices[choice].selector else {
            unreachable!("only an automaton has a position and transitions")
        };
        automaton
    }

    /// Where the automaton stands as the micro-step begins.
    fn position(&mut self, at: At, choice: ChoiceId) -> Built<Position> {
        let is_first = self.first(at, self.contexts(at.frame).plan.choices[choice].place)?;
        let held = self.read(at.frame, Cell::Automaton(choice))?;
        let [state, restarts, guards_restart] =
            [0, 1, 2].map(|part| self.terms().select(is_first, Terms::FALSE, held[part]));
        Ok(Position { state, restarts, guards_restart })
    }

    /// The transitions of one strength, each with the condition on which it is enabled, the last first.
    /// Between events none is: the micro-steps have gone on until that was so.
    fn enabled(&mut self, at: At, choice: ChoiceId, strength: Strength) -> Built<Vec<(TermId, &'p Transition)>> {
        if at.mode == Mode::Flow {
            return Ok(Vec::new());
        }
        let from =
            if strength == Strength::Strong { self.position(at, choice)?.state } else { self.selected(at, choice)? };
        let mut enabled = Vec::new();
        for (rank, state) in self.automaton(at.frame, choice).states.iter().enumerate().rev() {
            for transition in if strength == Strength::Strong { &state.strong } else { &state.weak }.iter().rev() {
                let (is_source, condition) = (self.terms().is(from, rank), self.shared(at, transition.condition)?[0]);
                enabled.push((self.terms().and(is_source, condition), transition));
            }
        }
        self.spend(enabled.len())?;
        Ok(enabled)
    }

    /// What the transition that is taken says, or else `otherwise`.
    fn moved(
        &mut self,
        at: At,
        choice: ChoiceId,
        strength: Strength,
        otherwise: TermId,
        says: fn(&Transition) -> usize,
    ) -> Built<TermId> {
        Ok(self.enabled(at, choice, strength)?.into_iter().fold(otherwise, |otherwise, (enabled, transition)| {
            let said = self.terms().int(says(transition));
            self.terms().select(enabled, said, otherwise)
        }))
    }

    /// Where the automaton stands after a micro-step in which it is active.
    pub(super) fn next_position(&mut self, at: At, choice: ChoiceId) -> Built<Position> {
        let contexts = self.contexts(at.frame);
        let resets: fn(&Transition) -> usize = |transition| transition.resets.into();
        let entered = match contexts.places[contexts.plan.choices[choice].place] {
            When::Always => self.moved(at, choice, Strength::Strong, Terms::FALSE, resets)?,
            _ => Terms::FALSE,
        };
        let active = self.selected(at, choice)?;
        Ok(Position {
            state: self.moved(at, choice, Strength::Weak, active, |transition| transition.target)?,
            restarts: self.moved(at, choice, Strength::Weak, Terms::FALSE, resets)?,
            guards_restart: self.moved(at, choice, Strength::Weak, entered, resets)?,
        })
    }

    /// A parameter of a state, as its strong transitions see it or else, `is_entered`, as its body does.
    pub(super) fn parameter(
        &mut self,
        at: At,
        choice: ChoiceId,
        (state, rank): (usize, usize),
        is_entered: bool,
    ) -> Built<Scalars> {
        let current = self.automaton(at.frame, choice).states[state].parameters[rank].current;
        let held = self.read(at.frame, Cell::Variable(current))?;
        if is_entered { self.passed(at, choice, Strength::Strong, (state, rank), held) } else { Ok(held) }
    }

    pub(super) fn next_parameter(&mut self, at: At, choice: ChoiceId, parameter: (usize, usize)) -> Built<Scalars> {
        let current = self.parameter(at, choice, parameter, true)?;
        self.passed(at, choice, Strength::Weak, parameter, current)
    }

    /// The argument of the transition that is taken, if it enters the state, or else `kept`.
    fn passed(
        &mut self,
        at: At,
        choice: ChoiceId,
        strength: Strength,
        (state, rank): (usize, usize),
        kept: Scalars,
    ) -> Built<Scalars> {
        let mut value = kept.clone();
        for (enabled, transition) in self.enabled(at, choice, strength)? {
            let argument = |this: &mut Self| {
                if transition.target == state { this.shared(at, transition.arguments[rank]) } else { Ok(kept.clone()) }
            };
            value = self.choose(enabled, argument, value)?;
        }
        Ok(value)
    }
}

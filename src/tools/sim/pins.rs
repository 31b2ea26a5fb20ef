//! Carries out the user's choices. The levers that are not pinned adapt, as the controller would
//! have them, so that the whole move is still an allowed one.

use super::board;
use super::history::{Moment, Pin, Turn};
use super::moves::{self, Move};
use super::referee::Position;
use super::session::{Played, Session, refusal};
use super::signals::Site;
use crate::base::{Diagnostic, Value};
use crate::run::{Instance, Override, Reaction};

impl Session<'_> {
    /// The stage of an instance that a pin belongs to.
    fn round(&self, pin: &Pin) -> Option<(usize, usize)> {
        let (site, rank) = self.signals.lever(pin.signal).filter(|(site, _)| !site.is_locked)?;
        Some((self.signals.all[pin.signal].site, moves::levers(self.runnable.solved(site.node)?)[rank].stage))
    }

    /// Plays a turn with those of its pins that can be kept.
    pub fn play_pinned(&self, from: &Moment, turn: &Turn) -> Result<(Played, Vec<Pin>, Vec<Override>), Diagnostic> {
        let mut wanted: Vec<_> = turn.pins.iter().filter_map(|pin| Some((self.round(pin)?, pin))).collect();
        let plain = self.play(from, &turn.inputs, &[])?;
        while !wanted.is_empty() {
            let mut rounds: Vec<_> = wanted.iter().map(|(round, _)| *round).collect();
            rounds.sort_unstable();
            rounds.dedup();
            let (mut played, mut kept, mut overrides) = (None::<Played>, Vec::new(), Vec::new());
            for &round in &rounds {
                let pins: Vec<&Pin> = wanted.iter().filter(|(own, _)| *own == round).map(|(_, pin)| *pin).collect();
                let root = &played.as_ref().unwrap_or(&plain).reaction.root;
                overrides.extend(self.complete(round, &pins, root, &mut kept));
                played = Some(self.play(from, &turn.inputs, &overrides)?);
            }
            // A choice in one instance may change what another is given, after its own pins were judged.
            if let Some(played) = played.filter(|played| self.is_fair(&played.reaction, &plain.reaction)) {
                return Ok((played, turn.pins.iter().filter(|pin| kept.contains(pin)).cloned().collect(), overrides));
            }
            wanted.pop();
        }
        Ok((plain, Vec::new(), Vec::new()))
    }

    /// The controller's move at one stage of one instance, once it has granted what it can of `pins`.
    fn complete(
        &self,
        (site, stage): (usize, usize),
        pins: &[&Pin],
        root: &Instance,
        kept: &mut Vec<Pin>,
    ) -> Vec<Override> {
        let site = &self.signals.sites[site];
        let instance = root.at(&site.path);
        let (Some(position), Some(solved)) = (instance.and_then(Position::of), self.runnable.solved(site.node)) else {
            return Vec::new();
        };
        let (levers, is_bound) = (moves::levers(solved), self.bound(site, root).is_some());
        let (mut partial, mut values) = (Move::new(solved, &position.valuation), vec![None; levers.len()]);
        for pin in pins {
            if let Some((_, rank)) = self.signals.lever(pin.signal).filter(|(_, rank)| values[*rank].is_none())
                && moves::fits(solved, levers[rank], &pin.value)
                && (!is_bound || partial.allows(levers[rank], &pin.value))
            {
                partial.fix(levers[rank], &pin.value);
                values[rank] = Some(pin.value.clone());
                kept.push(Pin::clone(pin));
            }
        }
        let (mut chosen, mut ranks) = (position.chosen.clone(), Vec::new());
        let variables = levers.chunk_by(|a, b| a.variable == b.variable).enumerate();
        let owned = variables.flat_map(|(rank, levers)| levers.iter().map(move |lever| (rank, *lever)));
        for ((rank, lever), pinned) in owned.zip(values).filter(|((_, lever), _)| lever.stage == stage) {
            let wish = position.wishes[rank].as_ref().map(|wish| board::part(wish, &lever.path));
            if let Some(value) = pinned.or_else(|| partial.choose(lever, wish)) {
                board::set_part(&mut chosen[rank], &lever.path, value);
            }
            ranks.push(rank);
        }
        ranks.dedup();
        let whole = |controllable: usize| Override {
            instance: site.path.clone(),
            controllable,
            value: chosen[controllable].clone(),
        };
        ranks.into_iter().map(whole).collect()
    }

    /// Whether each controller has made an allowed move, and none has won by breaking its own assumption.
    fn is_fair(&self, pinned: &Reaction, plain: &Reaction) -> bool {
        let is_outside = |site: &Site, root: &Instance| Some(Position::of(root.at(&site.path)?)?.is_outside);
        self.signals.sites.iter().filter(|site| !site.levers.is_empty()).all(|site| {
            let cheats = is_outside(site, &pinned.root) == Some(true) && is_outside(site, &plain.root) == Some(false);
            let is_allowed_move = self.bound(site, &pinned.root).is_none_or(|(solved, position)| {
                let mut partial = Move::new(solved, &position.valuation);
                moves::levers(solved).into_iter().all(|lever| {
                    let value = board::value_in(solved, lever.term, &position.valuation);
                    let is_allowed = partial.allows(lever, &value);
                    partial.fix(lever, &value);
                    is_allowed
                })
            });
            // A caller that breaks the assumption of its callee is not that callee's cheating.
            is_allowed_move && !(cheats && site.path.is_empty())
        })
    }

    /// Gives a lever another value, or its controller's again. The later inputs are played anew if `replays`.
    pub fn pin(
        &mut self,
        instant: usize,
        signal: usize,
        value: Option<Value>,
        replays: bool,
    ) -> Result<(), Diagnostic> {
        let (mut turn, _) = self.history.turns.get(instant).cloned().ok_or_else(|| refusal("that instant is gone"))?;
        turn.pins.retain(|pin| pin.signal != signal);
        if let Some(value) = value {
            turn.pins.insert(0, Pin { signal, value });
            let (_, kept, _) = self.play_pinned(&self.moment_before(instant)?, &turn)?;
            if kept.first() != turn.pins.first() {
                let (name, value) = (&self.signals.all[signal].name, self.catalog().value_name(&turn.pins[0].value));
                return Err(refusal(format!("`{name}` may not be `{value}` at instant {}", instant + 1)));
            }
        }
        let later = self.rewind(instant)?;
        self.queue.extend(later.into_iter().skip(1).filter(|_| replays));
        self.advance(&turn)
    }
}

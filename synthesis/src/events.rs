//! Finds the events of an asynchronous plant: picks of the inputs under which all but a few latches keep their values.
//!
//! A few inputs, such as an enumeration of events, are tried in every combination. Of many inputs, those that one latch
//! reads are tried together while the others stay false, as when one philosopher moves alone. Only the wiring is used,
//! so an event may seem to write more than it does.

use rustc_hash::FxHashSet;

use crate::budget::{Meter, Stop};
use crate::circuit::{Circuit, Gate, Lit, Values, Var, Wires};
use crate::game::Game;

/// The most inputs that are tried in every combination, if they are all there is, and if they are one latch's share.
const MOST_SELECTORS: usize = 12;
const MOST_LOCAL_SELECTORS: usize = 5;

/// Each candidate costs a pass over the gates. This bounds their product, to about a quarter of a second.
const MOST_GATE_VISITS: usize = 50_000_000;

/// Events are worth having if they write at most one latch in so many, on average.
const LOCALITY: usize = 3;

/// How many random instants lead to the sample of states, and how many random picks vote on what is usual.
const WARM_UP: usize = 32;
const VOTERS: usize = 15;

pub(crate) struct Event {
    /// The selectors that are true. The others are false.
    pub raised: Vec<Var>,
    /// The latches that may change.
    pub writes: Vec<Var>,
    /// The other variables that bear on those, or on whether the event is safe.
    pub reads: Vec<Var>,
}

pub(crate) struct Events {
    /// The inputs that an event fixes: all that the first player to pick picks.
    pub selectors: Vec<Var>,
    /// Whether that player is the environment.
    pub is_uncontrollable: bool,
    /// Whether every pick that changes a latch is an event.
    pub is_exhaustive: bool,
    pub list: Vec<Event>,
    /// The latches that the events which do not write them treat as this pick does. They keep their values in most
    /// states, perhaps in all that are reachable, and in the others the events say nothing true.
    pub habits: Vec<(Var, Vec<Var>)>,
    /// The variables of each goal and assumption while no selector is raised.
    pub duties: Vec<Vec<Var>>,
}

/// `None` if the plant is not asynchronous.
pub(crate) fn events(game: &Game, meter: &Meter) -> Result<Option<Events>, Stop> {
    let circuit = &game.circuit;
    let first = game.stages.iter().find(|stage| stage.environment.len() + stage.controller.len() > 0);
    let Some(first) = first.filter(|_| game.hostile.is_empty()) else { return Ok(None) };
    let is_uncontrollable = !first.environment.is_empty();
    let selectors = if is_uncontrollable { &first.environment } else { &first.controller };
    let is_exhaustive = selectors.len() <= MOST_SELECTORS;
    meter.spend(circuit.slots())?;
    let picks = if is_exhaustive { subsets(selectors).collect() } else { local_picks(circuit, selectors) };
    if picks.len().saturating_mul(circuit.gates().len()) > MOST_GATE_VISITS {
        return Ok(None);
    }

    let duties: Vec<Lit> = game.goals.iter().chain(&game.assumptions).copied().collect();
    let (rest, latches) = (Cofactor::new(circuit, selectors, &[]), circuit.latches().count());
    meter.spend((VOTERS + WARM_UP) * circuit.slots() / 16)?;
    let habits = habits(circuit, selectors, &picks);
    let (mut list, mut written) = (Vec::new(), 0);
    for (tried, raised) in picks.iter().cloned().enumerate() {
        meter.spend(circuit.slots() / 16)?;
        let cofactor = Cofactor::new(circuit, selectors, &raised);
        let changing = circuit.latches().filter(|&(var, latch)| {
            let is_usual = habits[var.index()].as_ref().is_some_and(|habit| habit.shape == cofactor.shape(latch.next));
            cofactor.image(latch.next) != var.lit() && !is_usual
        });
        let (writes, mut roots): (Vec<Var>, Vec<Lit>) = changing.map(|(var, latch)| (var, latch.next)).unzip();
        written += writes.len();
        // A synchronous plant shows within a few tries.
        if LOCALITY * written > latches * (tried + 1 + LOCALITY * LOCALITY) {
            return Ok(None);
        }
        if !writes.is_empty() {
            let differs = cofactor.differences(&rest);
            roots.extend(duties.iter().filter(|&&duty| differs[duty]));
            let mut reads = cofactor.support(&roots);
            reads.retain(|var| writes.binary_search(var).is_err());
            list.push(Event { raised, writes, reads });
        }
    }
    if list.len() < 2 || LOCALITY * written > latches * list.len() {
        return Ok(None);
    }
    let duties = duties.iter().map(|&duty| rest.support(&[duty])).collect();
    meter.spend(circuit.slots())?;
    let habits =
        circuit.vars().zip(habits).filter_map(|(var, habit)| Some((var, picks[habit?.pick].clone()))).collect();
    Ok(Some(Events { selectors: selectors.clone(), is_uncontrollable, is_exhaustive, list, habits, duties }))
}

/// What a latch does under most picks, where that is not plainly to keep its value.
struct Habit {
    shape: u64,
    pick: usize,
}

/// The habits that keep their latch's value in a sample of reachable states. The wiring alone does not show that: an
/// automaton of three states that stays where it is still turns the fourth code into one of the others.
fn habits(circuit: &Circuit, selectors: &[Var], picks: &[Vec<Var>]) -> Vec<Option<Habit>> {
    let mut random = fastrand::Rng::with_seed(0);
    let mut lanes: Vec<u64> = circuit.initial().into_iter().map(|value| u64::from(value).wrapping_neg()).collect();
    let mut values = Values(circuit.wires(0));
    for _ in 0..WARM_UP {
        circuit
            .vars()
            .for_each(|var| lanes[var.index()] = circuit.as_latch(var).map_or(random.u64(..), |_| lanes[var.index()]));
        circuit.evaluate_lanes(|var| lanes[var.index()], &mut values);
        circuit.latches().for_each(|(var, latch)| lanes[var.index()] = values.lanes(latch.next));
    }
    let mut votes: Vec<Vec<Habit>> = circuit.vars().map(|_| Vec::new()).collect();
    for pick in (0..VOTERS).map(|_| random.usize(..picks.len())) {
        let cofactor = Cofactor::new(circuit, selectors, &picks[pick]);
        selectors.iter().for_each(|var| lanes[var.index()] = u64::from(picks[pick].contains(var)).wrapping_neg());
        circuit.evaluate_lanes(|var| lanes[var.index()], &mut values);
        for (var, latch) in circuit.latches().filter(|&(var, latch)| cofactor.image(latch.next) != var.lit()) {
            if values.lanes(latch.next) == lanes[var.index()] {
                votes[var.index()].push(Habit { shape: cofactor.shape(latch.next), pick });
            }
        }
    }
    let elect = |mut votes: Vec<Habit>| {
        let count = |habit: &Habit| votes.iter().filter(|other| other.shape == habit.shape).count();
        let winner = votes.iter().position(|habit| 2 * count(habit) > VOTERS)?;
        Some(votes.swap_remove(winner))
    };
    votes.into_iter().map(elect).collect()
}

fn subsets(vars: &[Var]) -> impl Iterator<Item = Vec<Var>> {
    let subset = |bits: usize| vars.iter().enumerate().filter(move |(bit, _)| bits >> bit & 1 == 1);
    (0..1 << vars.len()).map(move |bits| subset(bits).map(|(_, &var)| var).collect())
}

/// No selector, each alone, and each combination of those that one latch reads.
fn local_picks(circuit: &Circuit, selectors: &[Var]) -> Vec<Vec<Var>> {
    // The selectors that each wire reads, or `None` if they are too many.
    let mut read: Wires<Option<Vec<Var>>> = circuit.wires(Some(Vec::new()));
    selectors.iter().for_each(|&var| read[var.lit()] = Some(vec![var]));
    for (gate, a, b) in circuit.gates() {
        read[gate] = read[a].as_ref().zip(read[b].as_ref()).and_then(|(a, b)| {
            let mut both = [&a[..], b].concat();
            both.sort_unstable();
            both.dedup();
            (both.len() <= MOST_LOCAL_SELECTORS).then_some(both)
        });
    }
    let shares = circuit.latches().filter_map(|(_, latch)| read[latch.next].as_deref());
    let mut picks: Vec<Vec<Var>> = shares.chain(selectors.chunks(1)).flat_map(subsets).collect();
    picks.sort_unstable();
    picks.dedup();
    picks
}

fn mix(a: u64, b: u64) -> u64 {
    let scramble = |word: u64| (word ^ word >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    scramble(scramble(scramble(a.min(b)) ^ 0x5851_f42d_4c95_7f2d).wrapping_add(a.max(b)))
}

/// A circuit in which the selectors are constants.
struct Cofactor<'a> {
    circuit: &'a Circuit,
    /// The constant or the earlier wire that each wire comes down to, or else the wire itself.
    images: Wires<Lit>,
    /// A hash of the gates below each wire that is its own image.
    shapes: Wires<u64>,
}

impl<'a> Cofactor<'a> {
    fn new(circuit: &'a Circuit, selectors: &[Var], raised: &[Var]) -> Cofactor<'a> {
        let mut this = Cofactor { circuit, images: circuit.wires(Lit::FALSE), shapes: circuit.wires(0) };
        for var in circuit.vars() {
            (this.images[var.lit()], this.shapes[var.lit()]) = (var.lit(), mix(0, var.index() as u64 + 1));
        }
        selectors.iter().for_each(|var| this.images[var.lit()] = Lit::FALSE);
        raised.iter().for_each(|var| this.images[var.lit()] = Lit::TRUE);
        for (gate, a, b) in circuit.gates() {
            this.images[gate] = this.and(this.image(a), this.image(b)).unwrap_or(gate);
            if this.images[gate] == gate {
                this.shapes[gate] = mix(this.shape(a), this.shape(b));
            }
        }
        this
    }

    fn image(&self, lit: Lit) -> Lit {
        self.images.image(lit)
    }

    fn shape(&self, lit: Lit) -> u64 {
        let image = self.image(lit);
        self.shapes[image] ^ u64::from(image.is_negated())
    }

    /// The operands of a negated conjunction.
    fn nand(&self, lit: Lit) -> Option<(Lit, Lit)> {
        match self.circuit.gate(lit) {
            Gate::And(a, b) if lit.is_negated() => Some((self.image(a), self.image(b))),
            _ => None,
        }
    }

    /// What a conjunction of two images comes down to. That includes `if c { x } else { x }`.
    fn and(&self, a: Lit, b: Lit) -> Option<Lit> {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::FALSE || a == !b {
            return Some(Lit::FALSE);
        }
        if a == Lit::TRUE || a == b {
            return Some(b);
        }
        let ((a0, a1), (b0, b1)) = (self.nand(a)?, self.nand(b)?);
        let mut pairings = [[a0, a1, b0, b1], [a0, a1, b1, b0], [a1, a0, b0, b1], [a1, a0, b1, b0]].into_iter();
        pairings.find(|&[c, then, not_c, otherwise]| c == !not_c && then == otherwise).map(|[_, then, ..]| !then)
    }

    /// The wires that may compute something else than they do in `other`.
    fn differences(&self, other: &Cofactor) -> Wires<bool> {
        let mut differs = self.circuit.wires(false);
        self.circuit.vars().for_each(|var| differs[var.lit()] = self.image(var.lit()) != other.image(var.lit()));
        for (gate, a, b) in self.circuit.gates() {
            let image = self.image(gate);
            differs[gate] =
                image != other.image(gate) || if image == gate { differs[a] || differs[b] } else { differs[image] };
        }
        differs
    }

    /// The variables that some wires still read.
    fn support(&self, roots: &[Lit]) -> Vec<Var> {
        let (mut pending, mut seen, mut support) = (roots.to_vec(), FxHashSet::default(), Vec::new());
        while let Some(lit) = pending.pop() {
            let lit = self.image(lit).positive();
            match self.circuit.gate(lit) {
                _ if !seen.insert(lit) => {}
                Gate::And(a, b) => pending.extend([a, b]),
                Gate::Var(var) => support.push(var),
                Gate::False => {}
            }
        }
        support
    }
}

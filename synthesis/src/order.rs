//! Variable orders, derived from the structure of a part.
//!
//! The order grows from the bottom. Gates are visited deep operand first, so each gate's own variables land on top of
//! what it builds on. New variables are slipped in beside the placed ones that they meet: in a gate, or as the
//! sources of a latch.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use crate::circuit::{Circuit, Gate, Lit, Var, Wires};
use crate::game::{Game, Role};
use crate::part::Part;
use crate::structure::{Readers, nearby_variables};
use crate::words::{interleave_words, stacked_weights};

/// Where the sources of a latch go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Heuristic {
    /// Beside the latch. This keeps each component of a plant together.
    Nested,
    /// Inputs beside the latch, and latches on top. This interleaves pipelines, place by place.
    Layered,
    /// Beside the placed variables that they meet in a gate. This interleaves operands.
    Interleaved,
    /// As `Nested`, but a word is interleaved only with the inputs that it is computed from. This suits many narrow
    /// words that meet in one sum.
    Stacked,
}

/// A wire with this many readers says little about where its partners belong.
const HUB_FANOUT: u32 = 8;

/// The most variables that are lifted to the top.
const MOST_STEERING: usize = 6;

/// The most variables that are taken for one automaton.
const AUTOMATON: usize = 12;

/// How many instants ahead a controllable still claims the latches that it drives.
const HORIZON: usize = 3;

/// The variables of a part, from the top.
pub(crate) fn order(part: &Part, heuristic: Heuristic) -> Vec<Var> {
    let game = &part.game;
    let mut placer = Placer::new(game);
    for mut roots in [game.objectives().collect(), game.assumptions.clone(), part.aims.lits()] {
        if heuristic != Heuristic::Interleaved && roots.len() > 1 {
            roots.sort_by_key(|&root| Reverse(placer.priorities[root]));
            roots = by_neighbourhood(&game.circuit, &roots);
        }
        for root in roots {
            let run = placer.visit(root, true);
            placer.put_on_top(run);
        }
        placer.close(heuristic);
    }
    let weights = if heuristic == Heuristic::Stacked { &stacked_weights(game) } else { &part.weights };
    let mut order = interleave_words(&placer.bottom_up(), weights);
    if heuristic != Heuristic::Interleaved {
        let steering = placer.steering();
        order.sort_by_key(|var| steering.contains(var) && part.weights[var.index()].is_none());
    }
    // Whose turn it is decides which variables matter at all.
    order.sort_by_key(|var| part.aims.recurrence.iter().any(|recurrence| recurrence.turn.contains(&var.lit())));
    order.reverse();
    order
}

/// The order that a part's variables had before, in which the new ones follow their structural neighbours.
pub(crate) fn inherited_order(part: &Part) -> Option<Vec<Var>> {
    part.ranks.first()?;
    let mut rank = None;
    let mut with_rank = |var: Var| {
        rank = part.ranks[var.index()].or(rank);
        (rank, var)
    };
    let mut ranked: Vec<_> = order(part, Heuristic::Nested).into_iter().map(&mut with_rank).collect();
    ranked.sort_by_key(|&(rank, _)| rank);
    Some(ranked.into_iter().map(|(_, var)| var).collect())
}

/// For each wire, the first in priority of the controllables that act on it soonest. Where structure leaves a choice,
/// the first controllables go on top, because that is where a controller wants them.
fn priorities(game: &Game) -> Wires<u32> {
    let circuit = &game.circuit;
    let mut priorities = circuit.wires(u32::MAX);
    game.controllables().zip(0..).for_each(|(var, priority)| priorities[var.lit()] = priority);
    for _ in 0..HORIZON {
        circuit.gates().for_each(|(gate, a, b)| priorities[gate] = priorities[a].min(priorities[b]));
        let unclaimed = circuit.latches().filter(|(var, _)| priorities[var.lit()] == u32::MAX);
        let claims: Vec<_> = unclaimed.map(|(var, latch)| (var, priorities[latch.next])).collect();
        claims.into_iter().for_each(|(var, priority)| priorities[var.lit()] = priority);
    }
    priorities
}

/// Rearranges conjuncts depth first, so that each follows one with which it shares a variable.
fn by_neighbourhood(circuit: &Circuit, roots: &[Lit]) -> Vec<Lit> {
    let readers = Readers::new(circuit);
    let mut indices = circuit.wires(None);
    roots.iter().enumerate().for_each(|(index, &root)| indices[root] = Some(index));
    let (mut below, mut above) = (circuit.wires(false), circuit.wires(false));
    let (mut pending, mut sorted): (Vec<usize>, _) = ((0..roots.len()).rev().collect(), Vec::new());
    let mut done = vec![false; roots.len()];
    while let Some(index) = pending.pop() {
        if std::mem::replace(&mut done[index], true) {
            continue;
        }
        sorted.push(roots[index]);
        let (mut down, mut up, mut neighbours) = (vec![roots[index]], Vec::new(), Vec::new());
        while let Some(lit) = down.pop() {
            match circuit.gate(lit) {
                _ if std::mem::replace(&mut below[lit], true) => {}
                Gate::And(a, b) => down.extend([a, b]),
                _ => up.push(lit),
            }
        }
        while let Some(lit) = up.pop() {
            if !std::mem::replace(&mut above[lit], true) {
                neighbours.extend(indices[lit]);
                let gates = readers.of(lit).iter().filter(|reader| reader.var().is_none());
                up.extend(gates.filter(|_| readers.of(lit).len() < HUB_FANOUT as usize));
            }
        }
        neighbours.sort_unstable();
        pending.extend(neighbours.into_iter().rev());
    }
    sorted
}

struct Placer<'a> {
    circuit: &'a Circuit,
    roles: Vec<Role>,
    depths: Wires<u32>,
    fanouts: Wires<u32>,
    priorities: Wires<u32>,
    visited: Wires<bool>,
    /// The last met variable in the cone of each visited wire, leaving hubs aside.
    anchors: Wires<Option<usize>>,
    /// When each variable was met.
    times: Vec<usize>,
    clock: usize,
    /// The order as a ring, with one more entry that lies above the top and below the bottom.
    above: Vec<usize>,
    below: Vec<usize>,
    placed: Vec<bool>,
    /// The latches whose next values have not been visited.
    open: Vec<(Var, Lit)>,
    /// Each hub with each anchor that it met.
    partners: FxHashSet<(Lit, usize)>,
}

impl<'a> Placer<'a> {
    fn new(game: &'a Game) -> Placer<'a> {
        let circuit = &game.circuit;
        let count = circuit.vars().len();
        Placer {
            circuit,
            roles: game.roles(),
            depths: circuit.depths(),
            fanouts: circuit.fanouts(),
            priorities: priorities(game),
            visited: circuit.wires(false),
            anchors: circuit.wires(None),
            times: vec![0; count],
            clock: 0,
            above: vec![count; count + 1],
            below: vec![count; count + 1],
            placed: vec![false; count],
            open: Vec::new(),
            partners: FxHashSet::default(),
        }
    }

    /// Puts a run into the order, just below `upper`.
    fn put_below(&mut self, upper: usize, run: impl IntoIterator<Item = Var>) {
        for var in run.into_iter().map(Var::index) {
            let lower = std::mem::replace(&mut self.below[upper], var);
            (self.below[var], self.above[var], self.above[lower]) = (lower, upper, var);
            self.placed[var] = true;
        }
    }

    fn put_on_top(&mut self, run: impl IntoIterator<Item = Var>) {
        self.put_below(self.placed.len(), run);
    }

    fn anchor(&self, lit: Lit) -> Option<usize> {
        self.anchors[lit].filter(|_| self.fanouts[lit] < HUB_FANOUT)
    }

    /// Visits a cone, and returns from the bottom up the new variables that found no place in it.
    fn visit(&mut self, root: Lit, interleave: bool) -> Vec<Var> {
        let (mut pending, mut run) = (vec![(root, None)], Vec::new());
        while let Some((lit, start)) = pending.pop() {
            match (self.circuit.gate(lit), start) {
                (Gate::And(a, b), Some(start)) => {
                    for (hub, other) in [(a, b), (b, a)] {
                        let partner = self.anchor(other).filter(|_| self.fanouts[hub] >= HUB_FANOUT);
                        self.partners.extend(partner.map(|partner| (hub.positive(), partner)));
                    }
                    let anchors = [self.anchor(a), self.anchor(b)].into_iter().flatten();
                    self.anchors[lit] = anchors.clone().max_by_key(|&var| self.times[var]);
                    let placed = anchors.filter(|&var| interleave && self.placed[var]);
                    if let Some(anchor) = placed.max_by_key(|&var| self.times[var]) {
                        self.put_below(self.above[anchor], run.drain(start..));
                    }
                }
                _ if std::mem::replace(&mut self.visited[lit], true) => {}
                (Gate::And(a, b), None) => {
                    let rank = |lit: Lit| (self.depths[lit], self.priorities[lit]);
                    let (first, second) = if rank(b) > rank(a) { (b, a) } else { (a, b) };
                    pending.extend([(lit, Some(run.len())), (second, None), (first, None)]);
                }
                (Gate::Var(var), _) => {
                    self.clock += 1;
                    self.times[var.index()] = self.clock;
                    self.anchors[lit] = Some(var.index());
                    self.open.extend(self.circuit.as_latch(var).map(|latch| (var, latch.next)));
                    run.push(var);
                }
                (Gate::False, _) => {}
            }
        }
        run
    }

    /// Visits the sources of every latch, by waves. A wave starts with its simplest latches, which have the best claim
    /// on the sources that they share.
    fn close(&mut self, heuristic: Heuristic) {
        while !self.open.is_empty() {
            let mut wave = std::mem::take(&mut self.open);
            wave.sort_by_key(|&(_, next)| self.depths[next]);
            for (latch, next) in wave {
                let mut run = self.visit(next, heuristic == Heuristic::Interleaved);
                if heuristic == Heuristic::Layered {
                    let circuit = self.circuit;
                    self.put_on_top(run.extract_if(.., |var| circuit.as_latch(*var).is_some()));
                }
                // An automaton reads best as its state, then its inputs, then its controllables.
                let mut upper = latch.index();
                if (1..=AUTOMATON).contains(&run.len()) {
                    run.sort_by_key(|var| Reverse(self.roles[var.index()]));
                    let nearby = nearby_variables(self.circuit, next, |lit| lit.var().is_none());
                    let is_state = |&var: &usize| nearby.contains(&Var::new(var)) && self.roles[var] == Role::Latch;
                    let lower = std::iter::successors(Some(self.below[upper]), |&var| Some(self.below[var]));
                    upper = lower.take(AUTOMATON / 4).take_while(is_state).last().unwrap_or(upper);
                }
                self.put_below(upper, run);
            }
        }
    }

    /// The few variables, if there are few, that act all over the circuit, such as a mode or a reset. Anywhere but on
    /// top, a diagram would have to follow all their cases at once.
    fn steering(&self) -> Vec<Var> {
        let mut counts = self.circuit.wires(0);
        let enough = (HUB_FANOUT as usize).max(self.placed.len() / 16);
        let mut steering = Vec::new();
        for &(hub, _) in &self.partners {
            counts[hub] += 1;
            if counts[hub] == enough {
                steering.extend(nearby_variables(self.circuit, hub, |lit| lit.var().is_none()));
            }
        }
        steering.sort_unstable();
        steering.dedup();
        if steering.len() <= MOST_STEERING { steering } else { Vec::new() }
    }

    fn bottom_up(&self) -> Vec<Var> {
        let ends = self.placed.len();
        std::iter::successors(Some(ends), |&var| Some(self.above[var]))
            .skip(1)
            .take_while(|&var| var != ends)
            .map(Var::new)
            .collect()
    }
}

//! Variable orders, derived from the structure of a part.
//!
//! The order grows from the bottom. Gates are visited deep operand first, so each gate's own variables land on top of
//! what it builds on. New variables are slipped in beside the placed ones that they meet: in a gate, or as the
//! sources of a latch.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, Gate, Lit, Var, Wires};
use crate::part::Part;

/// Where the sources of a latch go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Heuristic {
    /// Beside the latch. This keeps each component of a plant together.
    Nested,
    /// Inputs beside the latch, and latches on top. This interleaves pipelines, place by place.
    Layered,
    /// Beside the placed variables that they meet in a gate. This interleaves operands.
    Interleaved,
}

impl Heuristic {
    pub const ALL: [Heuristic; 3] = [Heuristic::Nested, Heuristic::Layered, Heuristic::Interleaved];
}

/// A wire with this many readers says little about where its partners belong.
const HUB_FANOUT: u32 = 8;

/// The variables of a part, from the top.
pub(crate) fn order(part: &Part, heuristic: Heuristic) -> Vec<Var> {
    let game = &part.game;
    let mut placer = Placer::new(&game.circuit);
    for roots in [game.objectives().collect(), game.assumptions.clone()] {
        for root in roots {
            let run = placer.visit(root, true, false);
            placer.put_on_top(run);
        }
        placer.close(heuristic);
    }
    let mut order = interleave_words(&placer.bottom_up(), &part.weights);
    order.reverse();
    order
}

/// Variables that are linked to each other but not placed yet: the lowest and the highest.
type Run = Option<(usize, usize)>;

struct Placer<'a> {
    circuit: &'a Circuit,
    depths: Wires<u32>,
    fanouts: Wires<u32>,
    visited: Wires<bool>,
    /// The last met variable in the cone of each visited wire, leaving hubs aside.
    anchors: Wires<Option<usize>>,
    /// When each variable was met.
    times: Vec<usize>,
    clock: usize,
    /// The variable above each one. The last entry leads to the bottom.
    above: Vec<Option<usize>>,
    top: usize,
    /// Whether each variable is in the order, and not merely in a run.
    placed: Vec<bool>,
    /// The latches whose sources have not been visited.
    open: VecDeque<Var>,
    /// The latches that wait for a place on top.
    lifted: Run,
}

impl<'a> Placer<'a> {
    fn new(circuit: &'a Circuit) -> Placer<'a> {
        let count = circuit.vars().len();
        Placer {
            circuit,
            depths: circuit.depths(),
            fanouts: circuit.fanouts(),
            visited: circuit.wires(false),
            anchors: circuit.wires(None),
            times: vec![0; count],
            clock: 0,
            above: vec![None; count + 1],
            top: count,
            placed: vec![false; count],
            open: VecDeque::new(),
            lifted: None,
        }
    }

    fn join(&mut self, lower: Run, upper: Run) -> Run {
        let (Some((bottom, middle)), Some((next, top))) = (lower, upper) else { return lower.or(upper) };
        self.above[middle] = Some(next);
        Some((bottom, top))
    }

    fn put_above(&mut self, anchor: usize, run: Run) {
        let Some((lowest, highest)) = run else { return };
        std::iter::successors(Some(lowest), |&var| self.above[var]).for_each(|var| self.placed[var] = true);
        self.above[highest] = self.above[anchor].replace(lowest);
        if anchor == self.top {
            self.top = highest;
        }
    }

    fn put_on_top(&mut self, run: Run) {
        self.put_above(self.top, run);
    }

    fn anchor(&self, lit: Lit) -> Option<usize> {
        self.anchors[lit].filter(|_| self.fanouts[lit] < HUB_FANOUT)
    }

    /// Visits a cone, and returns the new variables that found no place in it.
    fn visit(&mut self, root: Lit, interleave: bool, lift_latches: bool) -> Run {
        let (mut pending, mut runs) = (vec![(root, false)], Vec::<Run>::new());
        while let Some((lit, ready)) = pending.pop() {
            let run = match self.circuit.gate(lit) {
                Gate::And(a, b) if ready => {
                    let (upper, lower) = (runs.pop().flatten(), runs.pop().flatten());
                    let anchors = [self.anchor(a), self.anchor(b)].into_iter().flatten();
                    self.anchors[lit] = anchors.clone().max_by_key(|&var| self.times[var]);
                    let anchor =
                        anchors.filter(|&var| interleave && self.placed[var]).max_by_key(|&var| self.times[var]);
                    let run = self.join(lower, upper);
                    anchor.map_or(run, |anchor| {
                        self.put_above(anchor, run);
                        None
                    })
                }
                _ if std::mem::replace(&mut self.visited[lit], true) => None,
                Gate::And(a, b) => {
                    let (first, second) = if self.depths[b] > self.depths[a] { (b, a) } else { (a, b) };
                    pending.extend([(lit, true), (second, false), (first, false)]);
                    continue;
                }
                Gate::Var(var) => self.meet(var, lift_latches),
                Gate::False => None,
            };
            runs.push(run);
        }
        runs.pop().flatten()
    }

    fn meet(&mut self, var: Var, lift_latches: bool) -> Run {
        self.clock += 1;
        self.times[var.index()] = self.clock;
        self.anchors[var.lit()] = Some(var.index());
        let run = Some((var.index(), var.index()));
        if self.circuit.as_latch(var).is_some() {
            self.open.push_back(var);
            if lift_latches {
                self.lifted = self.join(self.lifted, run);
                return None;
            }
        }
        run
    }

    /// Visits the sources of every latch, by waves. A wave starts with its simplest latches, which have the best claim
    /// on the sources that they share.
    fn close(&mut self, heuristic: Heuristic) {
        while !self.open.is_empty() {
            let sources = |var: Var| self.circuit.sources(var.lit()).map(move |next| (var, next));
            let mut wave: Vec<(Var, Lit)> = self.open.drain(..).flat_map(sources).collect();
            wave.sort_by_key(|&(_, next)| self.depths[next]);
            for (latch, next) in wave {
                let run = self.visit(next, heuristic == Heuristic::Interleaved, heuristic == Heuristic::Layered);
                self.put_above(latch.index(), run);
                let lifted = self.lifted.take();
                self.put_on_top(lifted);
            }
        }
    }

    fn bottom_up(&self) -> Vec<Var> {
        std::iter::successors(self.above[self.placed.len()], |&var| self.above[var]).map(Var::new).collect()
    }
}

/// Gathers each group of words at its lowest bit, with the heavy bits on top.
fn interleave_words(bottom_up: &[Var], weights: &[Option<(usize, usize)>]) -> Vec<Var> {
    let mut lowest = FxHashMap::default();
    let mut key = |position: usize, var: Var| match weights[var.index()] {
        Some((group, weight)) => (*lowest.entry(group).or_insert(position), weight, position),
        None => (position, 0, position),
    };
    let mut keyed: Vec<_> = bottom_up.iter().enumerate().map(|(position, &var)| (key(position, var), var)).collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, var)| var).collect()
}

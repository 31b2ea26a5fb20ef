//! The choice of a diagram without branching: as gates, or for 64 runs at once.
//!
//! The chosen bits are cut into runs whose levels only go down or only go up. For each run, one pass looks ahead with
//! the undecided bits left free, and a pass in the other direction decides the bits as it meets them.

use std::ops::{Not, Range};

use crate::circuit::{Circuit, Lit};
use crate::diagram::{Diagram, Test};

/// A Boolean algebra.
pub(crate) trait Logic {
    type Bit: Copy + PartialEq + Not<Output = Self::Bit>;
    const FALSE: Self::Bit;

    fn and(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit;
    fn mux(&mut self, condition: Self::Bit, then: Self::Bit, otherwise: Self::Bit) -> Self::Bit;

    fn or(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        !self.and(!a, !b)
    }
}

impl Logic for Circuit {
    type Bit = Lit;
    const FALSE: Lit = Lit::FALSE;

    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        Circuit::and(self, a, b)
    }

    fn mux(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        Circuit::mux(self, condition, then, otherwise)
    }
}

/// Sixty-four Booleans side by side.
pub(crate) struct Lanes;

impl Logic for Lanes {
    type Bit = u64;
    const FALSE: u64 = 0;

    fn and(&mut self, a: u64, b: u64) -> u64 {
        a & b
    }

    fn mux(&mut self, condition: u64, then: u64, otherwise: u64) -> u64 {
        condition & then | !condition & otherwise
    }
}

impl Diagram {
    /// The function of [`Diagram::choose`] as gates, about as many as nodes for each run of chosen bits whose
    /// levels only go down or only go up.
    pub fn to_circuit(&self, circuit: &mut Circuit, observed: &[Lit]) -> Vec<Lit> {
        decide(self, circuit, observed, &vec![Lit::TRUE; self.chosen_levels().len()])
    }
}

/// Gives each chosen bit in turn its preferred value, if the relation is then still satisfiable.
pub(crate) fn decide<L: Logic>(
    diagram: &Diagram,
    logic: &mut L,
    observed: &[L::Bit],
    preferred: &[L::Bit],
) -> Vec<L::Bit> {
    let chosen = diagram.chosen_levels();
    let known = |test: &Test| if let Test::Observed(bit) = test { Some(observed[*bit]) } else { None };
    let values = diagram.levels.iter().map(known).collect();
    let mut passes = Passes { diagram, logic, values, preferred, spans: spans(diagram) };
    let mut rest = &chosen[..];
    while !rest.is_empty() {
        let down = rest.len() < 2 || rest[0] < rest[1];
        let length = 1 + rest.windows(2).take_while(|pair| (pair[0] < pair[1]) == down).count();
        let run;
        (run, rest) = rest.split_at(length);
        match (down, rest.is_empty()) {
            (true, true) => passes.walk(),
            (true, false) => passes.descend(run),
            (false, _) => passes.ascend(run),
        }
    }
    chosen.iter().filter_map(|&level| passes.values[level]).collect()
}

/// The references of the nodes of each level.
fn spans(diagram: &Diagram) -> Vec<Range<usize>> {
    let (mut spans, mut start) = (vec![0..0; diagram.levels.len()], 2);
    for nodes in diagram.nodes.chunk_by(|a, b| a.level == b.level) {
        spans[nodes[0].level as usize] = start..start + nodes.len();
        start += nodes.len();
    }
    spans
}

struct Passes<'a, L: Logic> {
    diagram: &'a Diagram,
    logic: &'a mut L,
    /// The value of each level's test, or `None` while it is undecided.
    values: Vec<Option<L::Bit>>,
    preferred: &'a [L::Bit],
    spans: Vec<Range<usize>>,
}

impl<L: Logic> Passes<'_, L> {
    fn children(&self, reference: usize) -> (usize, usize) {
        let node = self.diagram.nodes[reference - 2];
        (node.low as usize, node.high as usize)
    }

    fn level(&self, reference: usize) -> usize {
        reference.checked_sub(2).map_or(self.values.len(), |index| self.diagram.nodes[index].level as usize)
    }

    fn preference(&self, level: usize) -> L::Bit {
        match self.diagram.levels[level] {
            Test::Chosen(bit) => self.preferred[bit],
            Test::Observed(_) => L::FALSE,
        }
    }

    /// A bit for each reference, of which only one holds.
    fn only(&self, reference: usize) -> Vec<L::Bit> {
        let mut bits = vec![L::FALSE; self.diagram.nodes.len() + 2];
        bits[reference] = !L::FALSE;
        bits
    }

    /// Computes, for the nodes of one level, whether a path leads from them to the true leaf.
    fn pull(&mut self, level: usize, alive: &mut [L::Bit]) {
        for reference in self.spans[level].clone() {
            let (low, high) = self.children(reference);
            alive[reference] = match self.values[level] {
                Some(value) => self.logic.mux(value, alive[high], alive[low]),
                None => self.logic.or(alive[high], alive[low]),
            };
        }
    }

    fn alive(&mut self) -> Vec<L::Bit> {
        let mut alive = self.only(1);
        (0..self.values.len()).rev().for_each(|level| self.pull(level, &mut alive));
        alive
    }

    /// Extends the paths from the root across one level, and reports each edge with whether a path takes it.
    fn push(&mut self, level: usize, reached: &mut [L::Bit], mut report: impl FnMut(&mut Self, usize, L::Bit)) {
        let guards = self.values[level].map_or([!L::FALSE; 2], |value| [!value, value]);
        for reference in self.spans[level].clone() {
            if reached[reference] == L::FALSE {
                continue;
            }
            let (low, high) = self.children(reference);
            for (child, guard) in [low, high].into_iter().zip(guards).filter(|&(child, _)| child != 0) {
                let taken = self.logic.and(reached[reference], guard);
                reached[child] = self.logic.or(reached[child], taken);
                report(self, child, taken);
            }
        }
    }

    /// Whether a path meets a node of this level whose preferred child is `wanted`.
    fn meets(&mut self, level: usize, reached: &[L::Bit], wanted: impl Fn(usize) -> L::Bit) -> L::Bit {
        let preference = self.preference(level);
        self.spans[level].clone().fold(L::FALSE, |any, reference| {
            let (low, high) = self.children(reference);
            let child = self.logic.mux(preference, wanted(high), wanted(low));
            let here = self.logic.and(reached[reference], child);
            self.logic.or(any, here)
        })
    }

    fn settle(&mut self, level: usize, possible: L::Bit) {
        let preference = self.preference(level);
        self.values[level] = Some(self.logic.mux(preference, possible, !possible));
    }

    /// Decides all remaining bits, which go down. A single path is then followed.
    fn walk(&mut self) {
        let (alive, root) = (self.alive(), self.diagram.root as usize);
        let mut reached = self.only(root);
        for level in 0..self.values.len() {
            if self.values[level].is_none() {
                let blocked = self.meets(level, &reached, |child| !alive[child]);
                let possible = self.logic.and(alive[root], !blocked);
                self.settle(level, possible);
            }
            self.push(level, &mut reached, |_, _, _| ());
        }
    }

    /// Decides a run of levels that go down.
    fn descend(&mut self, run: &[usize]) {
        let (alive, root) = (self.alive(), self.diagram.root as usize);
        let mut reached = self.only(root);
        let mut skips = Skips::<L>::new(run, self.values.len());
        skips.add(self.logic, 0..self.level(root), !L::FALSE, alive[root]);
        for level in 0..=run[run.len() - 1] {
            self.decide_in_run(level, &skips, &reached, &alive);
            self.push(level, &mut reached, |this, child, taken| {
                let skipped = level + 1..this.level(child);
                skips.add(this.logic, skipped, taken, alive[child]);
            });
        }
    }

    /// Decides a run of levels that go up.
    fn ascend(&mut self, run: &[usize]) {
        let root = self.diagram.root as usize;
        let mut reached = self.only(root);
        let mut skips = Skips::<L>::new(run, self.values.len());
        // The edges that skip a level of the run, by the level where they land.
        let mut landing = vec![Vec::new(); self.values.len() + 1];
        landing[self.level(root)].push((0, root, !L::FALSE));
        for level in 0..run[0] {
            self.push(level, &mut reached, |this, child, taken| {
                if !skips.positions(level + 1..this.level(child)).is_empty() {
                    landing[this.level(child)].push((level + 1, child, taken));
                }
            });
        }
        let mut alive = self.only(1);
        for level in (run[run.len() - 1]..self.values.len()).rev() {
            for &(start, child, taken) in &landing[level + 1] {
                skips.add(self.logic, start..level + 1, taken, alive[child]);
            }
            self.decide_in_run(level, &skips, &reached, &alive);
            self.pull(level, &mut alive);
        }
    }

    fn decide_in_run(&mut self, level: usize, skips: &Skips<L>, reached: &[L::Bit], alive: &[L::Bit]) {
        if let Some(skipped) = skips.at(self.logic, level) {
            let tested = self.meets(level, reached, |child| alive[child]);
            let possible = self.logic.or(tested, skipped);
            self.settle(level, possible);
        }
    }
}

/// For each level of a run, whether a satisfying path skips it. This is a segment tree of disjunctions.
struct Skips<L: Logic> {
    /// How many levels of the run lie above each level.
    above: Vec<usize>,
    tree: Vec<L::Bit>,
}

impl<L: Logic> Skips<L> {
    fn new(run: &[usize], levels: usize) -> Skips<L> {
        let mut above = vec![0; levels + 1];
        run.iter().for_each(|&level| above[level + 1] = 1);
        (0..levels).for_each(|level| above[level + 1] += above[level]);
        Skips { above, tree: vec![L::FALSE; 2 * run.len()] }
    }

    fn positions(&self, levels: Range<usize>) -> Range<usize> {
        let leaves = self.tree.len() / 2;
        leaves + self.above[levels.start]..leaves + self.above[levels.end]
    }

    fn add(&mut self, logic: &mut L, levels: Range<usize>, taken: L::Bit, alive: L::Bit) {
        let Range { mut start, mut end } = self.positions(levels);
        if start >= end {
            return;
        }
        let path = logic.and(taken, alive);
        while start < end {
            for position in [(start % 2 == 1).then_some(start), (end % 2 == 1).then(|| end - 1)].into_iter().flatten() {
                self.tree[position] = logic.or(self.tree[position], path);
            }
            (start, end) = (start.div_ceil(2), end / 2);
        }
    }

    /// `None` for a level outside the run.
    fn at(&self, logic: &mut L, level: usize) -> Option<L::Bit> {
        let leaf = self.positions(level..level + 1).next()?;
        Some((0..=leaf.ilog2()).rev().fold(L::FALSE, |any, height| logic.or(any, self.tree[leaf >> height])))
    }
}

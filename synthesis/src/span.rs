//! Arranges the vertices of a hypergraph in a line, so that its edges span little.
//!
//! FORCE (Aloul, Markov and Sakallah) moves each vertex to the mean of the centres of its edges. It starts from the
//! given order and from breadth-first ones, and the best result is then improved one vertex at a time.

use crate::budget::{Meter, Stop};

/// FORCE has settled long before this many rounds.
const ROUNDS: usize = 40;
/// How many vertices a breadth-first order is started from.
const STARTS: usize = 6;
/// How far one vertex is moved at a time, and how many passes are made over all of them.
const REACH: usize = 64;
const PASSES: usize = 8;

pub(crate) struct Hypergraph {
    edges: Vec<Vec<usize>>,
    /// The edges of each vertex.
    incident: Vec<Vec<usize>>,
}

fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &vertex)| positions[vertex] = position);
    positions
}

impl Hypergraph {
    pub fn new(vertices: usize, mut edges: Vec<Vec<usize>>) -> Hypergraph {
        for edge in &mut edges {
            edge.sort_unstable();
            edge.dedup();
        }
        edges.retain(|edge| edge.len() > 1);
        edges.sort_unstable();
        edges.dedup();
        let mut incident = vec![Vec::new(); vertices];
        for (index, edge) in edges.iter().enumerate() {
            edge.iter().for_each(|&vertex| incident[vertex].push(index));
        }
        Hypergraph { edges, incident }
    }

    /// The vertices in a good order. Their numbers are the first guess.
    pub fn arrange(&self, meter: &Meter) -> Result<Vec<usize>, Stop> {
        let count = self.incident.len();
        let pins: usize = self.edges.iter().map(Vec::len).sum();
        let mut best: Vec<usize> = (0..count).collect();
        let starts = (0..count).step_by(count.div_ceil(STARTS).max(1)).map(|start| {
            let far = self.breadth_first(start)[count - 1];
            self.breadth_first(far)
        });
        for start in [best.clone()].into_iter().chain(starts) {
            meter.spend(ROUNDS * (pins + count) / 4)?;
            let mut order = self.force(start);
            self.refine(&mut order, meter)?;
            if self.span(&order) < self.span(&best) {
                best = order;
            }
        }
        Ok(best)
    }

    fn extent(&self, edge: usize, positions: &[usize]) -> (usize, usize) {
        let widen = |(first, last): (usize, usize), &vertex: &usize| {
            (first.min(positions[vertex]), last.max(positions[vertex]))
        };
        self.edges[edge].iter().fold((usize::MAX, 0), widen)
    }

    fn span(&self, order: &[usize]) -> usize {
        let positions = positions(order);
        (0..self.edges.len()).map(|edge| self.extent(edge, &positions)).map(|(first, last)| last - first).sum()
    }

    /// Cuthill and McKee's order: by distance from `start`, through the small edges first.
    fn breadth_first(&self, start: usize) -> Vec<usize> {
        let (mut order, mut done) = (Vec::new(), 0);
        let (mut is_placed, mut is_taken) = (vec![false; self.incident.len()], vec![false; self.edges.len()]);
        for root in [start].into_iter().chain(0..self.incident.len()) {
            order.extend((!std::mem::replace(&mut is_placed[root], true)).then_some(root));
            while let Some(&vertex) = order.get(done) {
                done += 1;
                let mut edges = self.incident[vertex].clone();
                edges.retain(|&edge| !std::mem::replace(&mut is_taken[edge], true));
                edges.sort_by_key(|&edge| self.edges[edge].len());
                let neighbours = edges.iter().flat_map(|&edge| &self.edges[edge]);
                order.extend(neighbours.filter(|&&other| !std::mem::replace(&mut is_placed[other], true)));
            }
        }
        order
    }

    fn force(&self, mut order: Vec<usize>) -> Vec<usize> {
        /// Means are fixed-point numbers, so that every machine gets the same order.
        const UNIT: u64 = 1 << 10;
        let mut best = (self.span(&order), order.clone());
        for _ in 0..ROUNDS {
            let positions = positions(&order);
            let centre = |edge: &Vec<usize>| {
                UNIT * edge.iter().map(|&vertex| positions[vertex] as u64).sum::<u64>() / edge.len() as u64
            };
            let centres: Vec<u64> = self.edges.iter().map(centre).collect();
            order.sort_by_cached_key(|&vertex| {
                let (edges, own) = (&self.incident[vertex], UNIT * positions[vertex] as u64);
                edges.iter().map(|&edge| centres[edge]).sum::<u64>().checked_div(edges.len() as u64).unwrap_or(own)
            });
            best = best.min((self.span(&order), order.clone()));
        }
        best.1
    }

    /// Moves each vertex in turn to its best place nearby, for as long as that helps.
    fn refine(&self, order: &mut [usize], meter: &Meter) -> Result<(), Stop> {
        let mut positions = positions(order);
        let mut extents: Vec<_> = (0..self.edges.len()).map(|edge| self.extent(edge, &positions)).collect();
        // Exchanges the vertices at `upper` and after it, and returns by how much the span has grown.
        let mut swap = |order: &mut [usize], positions: &mut [usize], upper: usize| {
            let (a, b, mut growth) = (order[upper], order[upper + 1], 0);
            order.swap(upper, upper + 1);
            positions.swap(a, b);
            for (vertex, other, from, to) in [(a, b, upper, upper + 1), (b, a, upper + 1, upper)] {
                for &edge in &self.incident[vertex] {
                    let (first, last) = extents[edge];
                    if (first == from || last == from) && self.incident[other].binary_search(&edge).is_err() {
                        extents[edge] = if first == from { (to, last) } else { (first, to) };
                        growth += (extents[edge].1 - extents[edge].0) as isize - (last - first) as isize;
                    }
                }
            }
            growth
        };
        for _ in 0..PASSES {
            let mut has_gained = false;
            for vertex in 0..order.len() {
                let start = positions[vertex];
                let (first, last) = (start.saturating_sub(REACH), (start + REACH).min(order.len() - 1));
                meter.spend((last - first) * (1 + self.incident[vertex].len()) / 4)?;
                let mut growth: isize = (first..start).rev().map(|upper| swap(order, &mut positions, upper)).sum();
                let mut best = (0, start).min((growth, if growth < 0 { first } else { start }));
                for upper in first..last {
                    growth += swap(order, &mut positions, upper);
                    best = if growth < best.0 { (growth, upper + 1) } else { best };
                }
                (best.1..last).rev().for_each(|upper| _ = swap(order, &mut positions, upper));
                has_gained |= best.0 < 0;
            }
            if !has_gained {
                break;
            }
        }
        Ok(())
    }
}

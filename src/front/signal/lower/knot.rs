//! Computes signals that need each other, though never all at the same instant.
//!
//! No one order suits every instant, so the knot is computed several times over, starting from zeros.
//! At any instant its dependencies have no cycle, so a path passes each vertex once at most. A round
//! carries right values along every edge that goes forwards in the order, and across one that goes
//! back. So one round more than there are vertices with an edge back to them is enough.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use crate::base::{Diagnostic, Type};
use crate::front::signal::calculus::{ClockId, Vertex};
use crate::kernel::{self, Expr};

impl Lowering<'_> {
    pub(super) fn knot(&mut self, knot: &[Vertex]) -> Result<(), Diagnostic> {
        let ranks: FxHashMap<Vertex, usize> = knot.iter().copied().zip(0..).collect();
        let mut read_early = FxHashSet::default();
        for (rank, &vertex) in knot.iter().enumerate() {
            let needed = self.solution.graph.needs(vertex).iter().map(|edge| edge.needed);
            read_early.extend(needed.filter(|needed| ranks.get(needed).is_some_and(|&other| other >= rank)));
        }
        let rounds = read_early.len() + 1;
        self.node.grow(rounds * knot.len()).map_err(|_| {
            let message = format!("{} signals depend on each other in too many ways to be put in order", knot.len());
            Diagnostic::error("limit", message).at(self.process.span, "")
        })?;

        let mut vertices = knot.to_vec();
        vertices.retain(|&it| if let Vertex::Value(signal) = it { self.is_computed(signal) } else { true });
        let zero = |&vertex: &Vertex| {
            (vertex, if let Vertex::Value(signal) = vertex { self.zero(signal) } else { false.into() })
        };
        self.estimates = vertices.iter().map(zero).collect();
        for &vertex in std::iter::repeat_n(&vertices, rounds).flatten() {
            let (value, ty) = match vertex {
                Vertex::Value(signal) => (self.definition(signal, ClockId::ALWAYS), &self.system.signals[signal].ty),
                Vertex::Tick(clock) => {
                    let around = self.ticks(self.solution.forest[clock].parent, ClockId::ALWAYS);
                    (Expr::conditional(around, self.tick(clock, ClockId::ALWAYS), false.into()), &Type::Bool)
                }
            };
            let estimate = self.bind("", value, ty, kernel::ClockId::BASE, self.process.span);
            self.estimates.insert(vertex, estimate.into());
        }

        let mut results = std::mem::take(&mut self.estimates);
        // Parents before their children, and clocks before the signals on them.
        vertices.sort_by_key(|&it| if let Vertex::Tick(clock) = it { (false, clock) } else { (true, ClockId::ALWAYS) });
        for vertex in vertices {
            let result = results.remove(&vertex).expect("each vertex has its estimate");
            match vertex {
                Vertex::Tick(clock) => self.place(clock, result),
                Vertex::Value(signal) => self.assign(signal, result),
            }
        }
        Ok(())
    }
}

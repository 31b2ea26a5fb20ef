//! What sets of numbers need beyond Boolean operations: a translation, and a change to a given variable order.

use super::compose::Gates;
use super::table::Edge;
use super::{Growth, Set, Space};
use crate::budget::Stop;
use crate::circuit::Var;
use crate::diagram::Graph;

/// The nodes that are no sign of a bad order, however small the sets were before.
const SMALL_TABLE: usize = 20_000;

impl Space<'_> {
    /// The set in which each word has grown by its amount, modulo its width. Words start with their lightest bit.
    pub fn translate(&mut self, set: &Set, amounts: &[(&[Var], u64)]) -> Result<Set, Stop> {
        let graph = self.save(set);
        self.meter.spend(graph.nodes.len())?;
        // The scratch holds what each level of the graph tests, then a borrow, then the image of each reference.
        let borrow = graph.order.len();
        self.scratch = graph.order.iter().map(|var| self.function(var.lit())).collect();
        self.scratch.extend([Edge::FALSE, Edge::FALSE, Edge::TRUE]);
        for &(word, amount) in amounts {
            self.scratch[borrow] = Edge::FALSE;
            for (weight, var) in word.iter().enumerate().skip(amount.trailing_zeros() as usize) {
                let digit = amount >> weight & 1 == 1;
                if let Some(level) = graph.order.iter().position(|tested| tested == var) {
                    self.scratch[level] = self.build(|space| {
                        let (bit, borrow) = (space.function(var.lit()).negate_if(digit), space.scratch[borrow]);
                        space.table.ite(bit, !borrow, borrow)
                    })?;
                }
                self.scratch[borrow] = self.build(|space| {
                    let (zero, borrow) = (space.function(!var.lit()), space.scratch[borrow]);
                    if digit { space.table.or(zero, borrow) } else { space.table.and(zero, borrow) }
                })?;
            }
        }
        let image = |reference: u32| borrow + 1 + reference as usize;
        for node in &graph.nodes {
            let operands = [node.level as usize, image(node.high), image(node.low)];
            let edge = self.build(|space| {
                let [test, high, low] = operands.map(|index| space.scratch[index]);
                space.table.ite(test, high, low)
            })?;
            self.scratch.push(edge);
        }
        self.admit(self.scratch[image(graph.root)])
    }

    /// Some sets as they would be in another order of the same variables, unless they would be far larger.
    pub fn in_order(&mut self, order: &[Var], sets: &[Set]) -> Result<Vec<Graph>, Stop> {
        let nodes = SMALL_TABLE + 4 * sets.iter().map(Set::size).sum::<usize>();
        self.aside(|space| {
            let mut other = Space::new(space.circuit, order.to_vec(), Growth::GiveUp(nodes), space.meter)?;
            sets.iter().map(|set| other.load(&space.save(set)).map(|copy| other.save(&copy))).collect()
        })
    }

    /// Rewrites every set in another order of the same variables. After an error, nothing has changed.
    pub fn reorder(&mut self, order: Vec<Var>) -> Result<(), Stop> {
        let sets = self.sets.live();
        let graphs = self.in_order(&order, &sets)?;
        self.gates = Gates::new(self.circuit);
        self.scratch.clear();
        self.table.clear();
        self.set_order(order);
        for (set, graph) in sets.iter().zip(graphs) {
            let mut edges = vec![Edge::FALSE, Edge::TRUE];
            for node in &graph.nodes {
                let level = self.levels[graph.order[node.level as usize].index()];
                edges.push(self.table.node(level, edges[node.low as usize], edges[node.high as usize]));
            }
            let edge = edges[graph.root as usize];
            set.follow(edge, self.table.size(edge));
        }
        self.set_limits();
        Ok(())
    }
}

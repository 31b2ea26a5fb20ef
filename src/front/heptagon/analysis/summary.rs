//! Which outputs of a node depend on which inputs, in a form that is cheap to use at each call.
//!
//! A table of pairs is quadratic for a node with thousands of ports, and a copy of the node's graph
//! is exponential in the depth of calls. A summary is the smaller of the two.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

/// Points are numbered: the inputs first, then the joins.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    inputs: usize,
    /// The earlier points that each join depends on.
    joins: Vec<Vec<usize>>,
    /// The point of each output that depends on an input.
    outputs: Vec<Option<usize>>,
}

impl Summary {
    /// Each output depends on all inputs.
    pub fn atomic(inputs: usize, outputs: usize) -> Summary {
        Summary { inputs, joins: vec![(0..inputs).collect()], outputs: vec![Some(inputs); outputs] }
    }

    /// No output depends on an input. It stands for a node with an error, and causes no other.
    pub fn independent(outputs: usize) -> Summary {
        Summary { outputs: vec![None; outputs], ..Summary::default() }
    }

    /// An edge goes from a vertex to one that it depends on.
    pub fn of<V, E>(graph: &DiGraph<V, E>, inputs: &[NodeIndex], outputs: &[NodeIndex]) -> Summary {
        let mut summary = Summary { inputs: inputs.len(), ..Summary::default() };
        let mut points = vec![None; graph.node_count()];
        inputs.iter().enumerate().for_each(|(rank, input)| points[input.index()] = Some(rank));
        let mut walk = DfsPostOrder::empty(graph);
        for &output in outputs {
            walk.move_to(output);
            while let Some(vertex) = walk.next(graph) {
                let sources = graph.neighbors(vertex).chain([vertex]).filter_map(|source| points[source.index()]);
                points[vertex.index()] = summary.join(sources.collect());
            }
            summary.outputs.push(points[output.index()]);
        }
        if summary.joins.iter().map(Vec::len).sum::<usize>() <= inputs.len() * outputs.len() {
            return summary;
        }
        let mut table = Summary { inputs: inputs.len(), ..Summary::default() };
        table.outputs = summary.dependencies().into_iter().map(|ranks| table.join(ranks)).collect();
        table
    }

    fn join(&mut self, mut points: Vec<usize>) -> Option<usize> {
        points.sort_unstable();
        points.dedup();
        if points.len() < 2 {
            return points.pop();
        }
        self.joins.push(points);
        Some(self.inputs + self.joins.len() - 1)
    }

    /// For each output, the ranks of the inputs that it depends on, in order.
    pub fn dependencies(&self) -> Vec<Vec<usize>> {
        const SWEEP: usize = u128::BITS as usize;
        let mut dependencies = vec![Vec::new(); self.outputs.len()];
        for first in (0..self.inputs).step_by(SWEEP) {
            let ranks = first..self.inputs.min(first + SWEEP);
            let mut masks = vec![0u128; self.inputs];
            ranks.clone().for_each(|rank| masks[rank] = 1 << (rank - first));
            for join in &self.joins {
                masks.push(join.iter().fold(0, |mask, &point| mask | masks[point]));
            }
            for (found, point) in dependencies.iter_mut().zip(&self.outputs) {
                if let Some(mask) = point.map(|point| masks[point]).filter(|&mask| mask != 0) {
                    found.extend(ranks.clone().filter(|rank| mask >> (rank - first) & 1 == 1));
                }
            }
        }
        dependencies
    }

    /// Copies the summary into a caller's graph, where `join` makes a vertex that depends on others.
    /// Gives the vertex that each output depends on.
    pub fn instantiate(
        &self,
        mut points: Vec<NodeIndex>,
        mut join: impl FnMut(&[NodeIndex]) -> NodeIndex,
    ) -> Vec<Option<NodeIndex>> {
        points.truncate(self.inputs);
        for sources in &self.joins {
            let sources: Vec<NodeIndex> = sources.iter().map(|&point| points[point]).collect();
            points.push(join(&sources));
        }
        self.outputs.iter().map(|point| point.map(|point| points[point])).collect()
    }
}

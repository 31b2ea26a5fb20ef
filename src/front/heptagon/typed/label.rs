//! How instances are named in messages, in the simulator and in the kernel's scopes.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::{CallId, Node, Program};
use crate::base::{Callee, Name};

impl Program {
    /// A distinct name for each call of `node`: its callee's, or `job#1`, `job#2`... if that is not enough.
    pub fn call_labels(&self, node: &Node) -> IndexVec<CallId, Name> {
        let name = |callee| match callee {
            Callee::Node(callee) => &*self.nodes[callee].name.name,
            Callee::Unary(operator) => operator.symbol(),
            Callee::Binary(operator) => operator.symbol(),
        };
        let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
        let ranks: Vec<usize> = node
            .calls
            .iter()
            .map(|call| *counts.entry(name(call.callee)).and_modify(|n| *n += 1).or_insert(1))
            .collect();
        let label = |name: &str, rank| if counts[name] == 1 { name.into() } else { format!("{name}#{rank}").into() };
        node.calls.iter().zip(ranks).map(|(call, rank)| label(name(call.callee), rank)).collect()
    }
}

//! How instances are named in messages, in the simulator and in the kernel's scopes.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::{Block, Call, CallId, EquationKind, ExprKind, Node, Program, VarId, VariableKind};
use crate::base::{Callee, Name, Type, deeper};

impl Program {
    /// A distinct name for each call of `node`. The only call of a callee has the callee's name. One of several is
    /// named after what it defines, as `kettle` in `kettle = one_shot(boil)`, or else it is `one_shot#1`, `one_shot#2`...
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
        let mut receivers = FxHashMap::default();
        if counts.values().any(|&count| count > 1) {
            let states = node.automata.iter().flat_map(|automaton| &automaton.states).map(|state| &state.body);
            let blocks = node.body().into_iter().chain(node.contract.as_ref().map(|contract| &contract.block));
            blocks.chain(states).for_each(|block| find_receivers(node, block, &mut receivers));
        }
        let subject = |call: &Call| subject(call, &receivers).filter(|_| counts[name(call.callee)] > 1);
        let mut claims: FxHashMap<&str, usize> = FxHashMap::default();
        node.calls.iter().filter_map(subject).for_each(|subject| *claims.entry(subject).or_default() += 1);
        let label = |(call, rank): (&Call, usize)| match (subject(call), name(call.callee)) {
            (Some(subject), _) if claims[subject] == 1 && counts.get(subject) != Some(&1) => subject.into(),
            (_, callee) if counts[callee] == 1 => callee.into(),
            (_, callee) => format!("{callee}#{rank}").into(),
        };
        node.calls.iter().zip(ranks).map(label).collect()
    }
}

/// For each variable that a declared one merely copies, the name of that one. A record is left out, since
/// `door.open` could then be its field as well as a variable of the instance.
fn find_receivers<'a>(node: &'a Node, block: &Block, receivers: &mut FxHashMap<VarId, &'a str>) {
    block.handlers().for_each(|handler| deeper(|| find_receivers(node, handler, receivers)));
    for equation in &block.equations {
        match &equation.kind {
            &EquationKind::Define { variable, value, .. } => {
                let receiver = &node.variables[variable];
                let scalar = std::iter::successors(Some(&receiver.ty), |ty| Some(ty.as_array()?.0)).last();
                if let (VariableKind::Declared(name), ExprKind::Variable(copied)) =
                    (&receiver.kind, &node.exprs[value].kind)
                    && !matches!(scalar, Some(Type::Record(_)))
                {
                    receivers.insert(*copied, name);
                }
            }
            EquationKind::Switch { branches, .. } => {
                branches.iter().for_each(|branch| deeper(|| find_receivers(node, branch, receivers)))
            }
            EquationKind::Reset { body, .. } | EquationKind::Block(body) => {
                deeper(|| find_receivers(node, body, receivers))
            }
            _ => {}
        }
    }
}

/// The variable that a call defines, or the words with which all of several start, as in `(pump_on, pump_flow)`.
fn subject<'a>(call: &Call, receivers: &FxHashMap<VarId, &'a str>) -> Option<&'a str> {
    let names: Vec<&str> = call.outputs.iter().map(|output| receivers.get(output).copied()).collect::<Option<_>>()?;
    let first = *names.first()?;
    let starts = |words: &&str| {
        let continues =
            |name: &&str| name.strip_prefix(*words).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'));
        !words.is_empty() && names.iter().all(continues)
    };
    [first].into_iter().chain(first.rmatch_indices('_').map(|(end, _)| &first[..end])).find(starts)
}

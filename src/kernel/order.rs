//! Sorts equations so that each comes after those that it reads at the same instant.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;

use super::{Node, Program, VarId};
use crate::base::Diagnostic;
use crate::base::diagnostic::list;

impl Node {
    /// Sorts and simplifies the equations. Variables and clocks are renumbered.
    pub fn normalise(&mut self, program: &Program) -> Result<(), Diagnostic> {
        self.order(program)?;
        self.simplify(program);
        Ok(())
    }

    /// Sorts the equations, first inlining the calls that feedback goes through.
    pub fn order(&mut self, program: &Program) -> Result<(), Diagnostic> {
        while !self.sort(program) {
            let cyclic = self.variables_on_cycles();
            let mut inlined = false;
            // A contract goes with its call, so such a call is opened only if nothing else helps.
            for has_contract in [false, true] {
                self.inline_where(program, |call, callee| {
                    let opens = callee
                        .contract
                        .as_ref()
                        .is_none_or(|contract| has_contract && call.inlined && contract.controllables.is_empty());
                    let wanted = opens && call.outputs.iter().any(|output| cyclic.contains(output));
                    inlined |= wanted;
                    wanted
                })?;
                if inlined {
                    break;
                }
            }
            // The causality analysis rules this out, unless the user has turned it off.
            if !inlined {
                let named =
                    self.variables.iter_enumerated().filter(|(id, variable)| variable.declared && cyclic.contains(id));
                let message = format!("no order can compute {}", list(named.map(|(_, variable)| &variable.name)));
                return Err(
                    Diagnostic::error("causality", message).at(self.span, "this node has a cycle within an instant")
                );
            }
        }
        Ok(())
    }

    /// For each equation, those that must come before it.
    fn dependencies(&self) -> Vec<Vec<usize>> {
        let definitions = self.definitions();
        let of = |equation: &super::Equation| {
            let mut earlier = Vec::new();
            equation.reads(&self.clocks, &mut |variable| {
                earlier.extend(definitions[variable].filter(|&index| !self.equations[index].is_delay()));
            });
            earlier
        };
        self.equations.iter().map(of).collect()
    }

    /// A depth-first order. It starts from the effects, so that only another effect can draw one out
    /// of the order of the source. Returns false, and changes nothing, if there is a cycle.
    fn sort(&mut self, program: &Program) -> bool {
        const UNSEEN: usize = usize::MAX;
        const OPEN: usize = usize::MAX - 1;
        let dependencies = self.dependencies();
        let (mut ranks, mut placed) = (vec![UNSEEN; dependencies.len()], 0);
        let mut stack = Vec::new();
        let has_effect = |index: &usize| {
            let callee = self.equations[*index].call().and_then(|call| call.callee.node());
            callee.and_then(|callee| program.nodes.get(&callee)).is_some_and(|callee| callee.effectful)
        };
        for root in (0..ranks.len()).filter(has_effect).chain(0..ranks.len()) {
            if ranks[root] == UNSEEN {
                stack.push((root, dependencies[root].iter()));
            }
            while let Some((equation, remaining)) = stack.last_mut() {
                ranks[*equation] = OPEN;
                match remaining.next() {
                    Some(&next) if ranks[next] == OPEN => return false,
                    Some(&next) if ranks[next] == UNSEEN => stack.push((next, dependencies[next].iter())),
                    Some(_) => {}
                    None => {
                        (ranks[*equation], placed) = (placed, placed + 1);
                        stack.pop();
                    }
                }
            }
        }
        for index in 0..ranks.len() {
            while ranks[index] != index {
                let rank = ranks[index];
                self.equations.swap(index, rank);
                ranks.swap(index, rank);
            }
        }
        true
    }

    fn variables_on_cycles(&self) -> FxHashSet<VarId> {
        let dependencies = self.dependencies();
        let edges = dependencies
            .iter()
            .enumerate()
            .flat_map(|(to, from)| from.iter().map(move |&from| (from as u32, to as u32)));
        let is_cycle = |component: &Vec<NodeIndex>| match component[..] {
            [only] => dependencies[only.index()].contains(&only.index()),
            _ => true,
        };
        let cycles = kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges)).into_iter().filter(is_cycle);
        cycles.flatten().flat_map(|equation| self.equations[equation.index()].defined()).copied().collect()
    }
}

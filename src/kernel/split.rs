//! Splits a node's step into parts that its context may call as their inputs become known.
//!
//! One step needs all its inputs at once, so it cannot serve a context that computes an input from an
//! output. Here an equation goes to the part for the inputs that *all* the outputs after it need. So
//! the parts that lead to an output ask for no input that the output does not depend on, and any
//! context without a cycle can order its calls. This is the order enhancement of Le Guernic et al.
//! (1991, section 4). Parts are pure: the memories are their inputs, and a last part gives the next ones.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::{IndexVec, index_vec};

use super::{ClockId, Equation, EquationKind, Expr, Node, Program, Role, VarId};
use crate::base::{Diagnostic, NodeId, NodeName};

pub struct Split {
    pub whole: NodeId,
    /// Gives the first value of each memory.
    pub initial: NodeId,
    /// Each after those that it reads. The outputs of the last are the next values of the memories.
    pub parts: Vec<Part>,
}

pub struct Part {
    pub node: NodeId,
    pub arguments: Vec<Source>,
    /// The rank of one of its outputs, and that of the output of the whole node that it is.
    pub delivered: Vec<(usize, usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Input(usize),
    Memory(usize),
    /// The rank of a part, and of its output.
    Result(usize, usize),
}

/// Ranks of the node's inputs.
type Inputs = BTreeSet<usize>;

impl Program {
    /// Adds the parts of a node, whose controller is woven in, as nodes of their own.
    pub fn split(&mut self, id: NodeId) -> Result<Split, Diagnostic> {
        let mut node = self.opened(id)?;
        let (memories, next, results) = self.make_pure(&mut node)?;
        let (groups, owners) = groups(&node, &results);
        let mut sources: IndexVec<VarId, Option<Source>> = index_vec![None; node.variables.len()];
        node.inputs.iter().enumerate().for_each(|(rank, &input)| sources[input] = Some(Source::Input(rank)));
        memories.iter().enumerate().for_each(|(rank, (memory, _))| sources[*memory] = Some(Source::Memory(rank)));

        // What each part reads of the others, and so what each must give.
        let (mut reads, mut gives) = (vec![BTreeSet::new(); groups.len()], vec![Vec::new(); groups.len()]);
        gives[groups.len() - 1] = next;
        for (rank, group) in groups.iter().enumerate() {
            let mut note = |variable: VarId| reads[rank].extend((owners[variable] != Some(rank)).then_some(variable));
            group.iter().for_each(|&index| node.equations[index].reads(&node.clocks, &mut note));
        }
        for &variable in results.iter().chain(reads.iter().flatten()) {
            if let (None, Some(owner)) = (sources[variable], owners[variable]) {
                sources[variable] = Some(Source::Result(owner, gives[owner].len()));
                gives[owner].push(variable);
            }
        }

        let mut parts = Vec::new();
        for (rank, group) in groups.iter().enumerate() {
            let name = if rank + 1 == groups.len() { "next".into() } else { format!("part{}", rank + 1) };
            let equations = group.iter().map(|&index| node.equations[index].clone()).collect();
            let delivered = results.iter().enumerate().filter_map(|(output, &result)| match sources[result] {
                Some(Source::Result(part, own)) if part == rank => Some((own, output)),
                _ => None,
            });
            let arguments =
                reads[rank].iter().map(|&read| sources[read].expect("each variable has a source")).collect();
            let part = self.add_part(&node, &name, equations, &reads[rank], &gives[rank])?;
            parts.push(Part { node: part, arguments, delivered: delivered.collect() });
        }
        let define = |(variable, value): &(VarId, Expr)| {
            let kind = EquationKind::Define { variable: *variable, value: value.clone() };
            Equation { clock: ClockId::BASE, kind }
        };
        let variables: Vec<VarId> = memories.iter().map(|(memory, _)| *memory).collect();
        let initial =
            self.add_part(&node, "memory", memories.iter().map(define).collect(), &BTreeSet::new(), &variables)?;
        Ok(Split { whole: id, initial, parts })
    }

    /// The node with every callee that has a body inlined.
    fn opened(&self, id: NodeId) -> Result<Node, Diagnostic> {
        let mut node = Node { contract: None, automata: Vec::new(), inlined: 0, ..self.nodes[&id].clone() };
        let callee = |call: &super::Call| call.callee.node().map(|callee| &self.nodes[&callee]);
        while node.equations.iter().filter_map(Equation::call).filter_map(callee).any(Node::has_body) {
            node.rewrite_calls(|node, clock, call| match (callee(call).filter(|it| it.has_body()), &call.iteration) {
                (None, _) => Ok(false),
                (Some(_), Some(iteration)) => node.unroll(clock, call, iteration, &self.catalog).map(|()| true),
                (Some(callee), None) => node.inline(clock, call, callee, &self.catalog).map(|()| true),
            })?;
        }
        if let Some(call) =
            node.equations.iter().filter_map(Equation::call).find(|call| callee(call).is_some_and(|it| it.stateful))
        {
            let message =
                format!("`{}` cannot be split, since it calls an external node with a memory", node.name.name);
            return Err(Diagnostic::error("external-node", message).at(call.span, ""));
        }
        node.normalise(self)?;
        Ok(node)
    }

    /// Removes the delays. Gives each memory with its first value, their next values, and copies of the outputs.
    #[expect(clippy::type_complexity, reason = "the three lists are named where they are received")]
    fn make_pure(&self, node: &mut Node) -> Result<(Vec<(VarId, Expr)>, Vec<VarId>, Vec<VarId>), Diagnostic> {
        let (mut memories, mut following) = (Vec::new(), Vec::new());
        for equation in std::mem::take(&mut node.equations) {
            let EquationKind::Delay { variable, first, next } = equation.kind else {
                node.equations.push(equation);
                continue;
            };
            let stored = node.sibling(variable, "next");
            node.variables[stored].clock = equation.clock;
            node.define(stored, next);
            following.push(on_every_instant(node, stored, &variable.into()));
            memories.push((variable, first.unwrap_or_else(|| Expr::zero(&node.variables[variable].ty, &self.catalog))));
        }
        let outputs = node.outputs.clone().into_iter();
        let results = outputs
            .map(|output| on_every_instant(node, output, &Expr::zero(&node.variables[output].ty, &self.catalog)))
            .collect();
        memories.iter().for_each(|(memory, _)| node.variables[*memory].clock = ClockId::BASE);
        node.order(self)?;
        Ok((memories, following, results))
    }

    fn add_part(
        &mut self,
        whole: &Node,
        name: &str,
        equations: Vec<Equation>,
        inputs: &BTreeSet<VarId>,
        outputs: &[VarId],
    ) -> Result<NodeId, Diagnostic> {
        let name = NodeName { name: format!("{}_{name}", whole.name.name).into(), ..whole.name.clone() };
        let (variables, clocks, scopes) = (whole.variables.clone(), whole.clocks.clone(), whole.scopes.clone());
        let mut part = Node { variables, clocks, scopes, equations, ..Node::new(name, whole.span, Role::Defined) };
        part.inputs = inputs.iter().copied().collect();
        inputs.iter().for_each(|&input| part.variables[input].clock = ClockId::BASE);
        for &output in outputs {
            let zero = Expr::zero(&part.variables[output].ty, &self.catalog);
            let port = on_every_instant(&mut part, output, &zero);
            part.outputs.push(port);
        }
        part.normalise(self)?;
        let id = self.nodes.keys().max().map_or(NodeId::new(0), |&last| last + 1);
        self.nodes.insert(id, part);
        Ok(id)
    }
}

/// A new variable on the base clock that is `variable` where that is present.
fn on_every_instant(node: &mut Node, variable: VarId, absent: &Expr) -> VarId {
    let (value, copy) = (node.current(ClockId::BASE, variable, absent), node.sibling(variable, "value"));
    node.variables[copy].clock = ClockId::BASE;
    node.define(copy, value);
    copy
}

/// The equations of each part, and the part that defines each variable. The last has those that no output needs.
fn groups(node: &Node, outputs: &[VarId]) -> (Vec<Vec<usize>>, IndexVec<VarId, Option<usize>>) {
    let mut needs: IndexVec<VarId, Inputs> = index_vec![Inputs::new(); node.variables.len()];
    node.inputs.iter().enumerate().for_each(|(rank, &input)| needs[input] = Inputs::from([rank]));
    for equation in &node.equations {
        let mut all = Inputs::new();
        equation.reads(&node.clocks, &mut |read| all.extend(&needs[read]));
        equation.defined().iter().for_each(|&variable| needs[variable] = all.clone());
    }
    let mut allowed: IndexVec<VarId, Option<Inputs>> = index_vec![None; node.variables.len()];
    outputs.iter().for_each(|&output| allowed[output] = Some(needs[output].clone()));
    let narrowed =
        |known: Option<Inputs>, other: &Inputs| Some(known.map_or_else(|| other.clone(), |known| &known & other));
    let (mut by_inputs, mut last) = (BTreeMap::<(usize, Inputs), Vec<usize>>::new(), Vec::new());
    for (index, equation) in node.equations.iter().enumerate().rev() {
        match equation.defined().iter().filter_map(|&variable| allowed[variable].as_ref()).fold(None, narrowed) {
            Some(own) => {
                equation.reads(&node.clocks, &mut |read| allowed[read] = narrowed(allowed[read].take(), &own));
                by_inputs.entry((own.len(), own)).or_default().push(index);
            }
            None => last.push(index),
        }
    }
    let mut groups: Vec<Vec<usize>> = by_inputs.into_values().chain([last]).collect();
    let mut owners = index_vec![None; node.variables.len()];
    for (rank, group) in groups.iter_mut().enumerate() {
        group.reverse();
        group
            .iter()
            .flat_map(|&index| node.equations[index].defined())
            .for_each(|&variable| owners[variable] = Some(rank));
    }
    (groups, owners)
}

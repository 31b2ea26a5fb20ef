//! Lists the streams that can be watched in a node and below it, and reads them from an instant.

use rustc_hash::FxHashMap;

use super::{Instance, Path};
use crate::base::{NodeId, Type, Value};
use crate::front::heptagon::typed::{AutomatonId, Program, VarId, VariableKind};

/// A declared variable of an instance, or the active state of one of its automata.
#[derive(Clone, Debug)]
pub struct Probe {
    pub instance: Path,
    pub node: NodeId,
    /// Distinct within the instance: a second `x`, from another block, is `x#2`.
    pub name: String,
    pub ty: Type,
    pub watched: Watched,
}

#[derive(Clone, Copy, Debug)]
pub enum Watched {
    Variable(VarId),
    Automaton(AutomatonId),
}

impl Probe {
    /// Those of `root`, then of its callees depth first, until they hold about `budget` scalars.
    pub fn all(program: &Program, root: NodeId, mut budget: u64) -> Vec<Probe> {
        let mut probes = Vec::new();
        let mut pending = vec![(root, Path::new())];
        while let Some((id, path)) = pending.pop() {
            let own = Probe::of_instance(program, id, &path);
            // Each probe holds its path, which counts once it is long.
            let paths = (own.len() * (path.len() / 64)) as u64;
            let size = own.iter().map(|probe| program.catalog.scalars(&probe.ty)).sum::<u64>() + paths + 1;
            if size > budget && !path.is_empty() {
                break;
            }
            budget = budget.saturating_sub(size);
            probes.extend(own);
            let node = &program.nodes[id];
            let mut callees = Vec::new();
            for (call, label) in node.calls.iter().zip(program.call_labels(node)) {
                let Some(callee) = call.callee.node().filter(|&callee| program.nodes[callee].body().is_some()) else {
                    continue;
                };
                match &call.iteration {
                    None => callees.push((callee, label)),
                    Some(iteration) => {
                        let elements = 0..iteration.elements().min(budget as usize);
                        callees.extend(elements.map(|element| (callee, iteration.label(&label, element))));
                    }
                }
            }
            pending.extend(callees.into_iter().rev().map(|(callee, label)| (callee, [&path[..], &[label]].concat())));
        }
        probes
    }

    pub fn of_instance(program: &Program, of: NodeId, instance: &Path) -> Vec<Probe> {
        let node = &program.nodes[of];
        let variables = node.variables.iter_enumerated().filter_map(|(id, variable)| match &variable.kind {
            VariableKind::Declared(name) => Some((&**name, variable.ty.clone(), Watched::Variable(id))),
            _ => None,
        });
        let mut automata: Vec<_> = node.automata.iter_enumerated().collect();
        automata.sort_by_key(|(_, automaton)| automaton.span);
        let automata = automata.into_iter().map(|(id, it)| ("state", Type::Enum(it.ty), Watched::Automaton(id)));
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        let probe = |(name, ty, watched)| {
            let rank = *uses.entry(name).and_modify(|uses| *uses += 1).or_insert(1);
            let name = if rank == 1 { name.to_string() } else { format!("{name}#{rank}") };
            Probe { instance: instance.clone(), node: of, name, ty, watched }
        };
        variables.chain(automata).map(probe).collect()
    }

    /// `None` when the stream is absent.
    pub fn read(&self, root: &Instance) -> Option<Value> {
        let instance = root.at(&self.instance)?;
        match self.watched {
            Watched::Variable(variable) => instance.variables[variable].clone(),
            Watched::Automaton(automaton) => {
                Some(Value::of_case(&self.ty, instance.automata[automaton]?.active as u32))
            }
        }
    }
}

//! Lists the streams that can be watched in a node and below it, and reads them from an instant.

use rustc_hash::FxHashMap;

use super::instant::{Instance, Path};
use super::outline::{AutomatonId, Outlines, SignalId};
use crate::base::{Catalog, NodeId, Type, Value};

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
    Variable(SignalId),
    Automaton(AutomatonId),
}

impl Probe {
    /// Those of the root, then of its callees depth first, until they hold about `budget` scalars.
    pub fn all(outlines: &Outlines, catalog: &Catalog, mut budget: u64) -> Vec<Probe> {
        let mut probes = Vec::new();
        let mut pending = vec![(outlines.root, Path::new())];
        while let Some((id, path)) = pending.pop() {
            let own = Probe::of_instance(outlines, id, &path);
            // Each probe holds its path, which counts once it is long.
            let paths = (own.len() * (path.len() / 64)) as u64;
            let size = own.iter().map(|probe| catalog.scalars(&probe.ty)).sum::<u64>() + paths + 1;
            if size > budget && !path.is_empty() {
                break;
            }
            budget = budget.saturating_sub(size);
            probes.extend(own);
            let mut callees = Vec::new();
            for call in &outlines[id].calls {
                match &call.iteration {
                    None => callees.push((call.callee, call.label.clone())),
                    Some(iteration) => {
                        let elements = 0..iteration.elements().min(budget as usize);
                        callees.extend(elements.map(|element| (call.callee, iteration.label(&call.label, element))));
                    }
                }
            }
            pending.extend(callees.into_iter().rev().map(|(callee, label)| (callee, [&path[..], &[label]].concat())));
        }
        probes
    }

    pub fn of_instance(outlines: &Outlines, of: NodeId, instance: &Path) -> Vec<Probe> {
        let node = &outlines[of];
        let variables = node.signals.iter().map(|it| (&*it.port.name, it.port.ty.clone(), Watched::Variable(it.id)));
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

//! The scalar streams that the page can show, and the instances that they belong to.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::base::{Diagnostic, NodeId, Type, Value};
use crate::front::heptagon::interpreter::{Instance, Path, Probe, Watched};
use crate::front::heptagon::typed::{Program, VarId};
use crate::run::trace::{self, Port};

/// How many scalars of the callees are recorded.
const SCALARS: u64 = 20_000;
/// The root's own are all recorded, so there may be no more than so many.
const MOST_OWN_SCALARS: u64 = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Input,
    Controllable,
    Output,
    State,
    Local,
}

pub struct Signal {
    /// With the path of its instance, as in `pool.go[2]`.
    pub name: String,
    pub ty: Type,
    pub role: Role,
    pub site: usize,
}

/// An instance of a node.
pub struct Site {
    pub path: Path,
    pub node: NodeId,
    /// The signal of each scalar of its controllables, in the order of the `with` clause.
    pub levers: Vec<usize>,
    /// The proof of a caller relies on the very choices of this instance's controller.
    pub is_locked: bool,
}

pub struct Signals {
    pub probes: Vec<Probe>,
    ports: Vec<Port>,
    /// The signals of each probe.
    pub ranges: Vec<Range<usize>>,
    pub all: Vec<Signal>,
    /// The root is the first, and callers come before their callees.
    pub sites: Vec<Site>,
    /// The signal of each scalar of the root's inputs.
    pub inputs: Vec<usize>,
}

pub fn check_width(program: &Program, root: NodeId) -> Result<(), Diagnostic> {
    let own = Probe::of_instance(program, root, &Path::new());
    if own.iter().map(|probe| program.catalog.scalars(&probe.ty)).sum::<u64>() <= MOST_OWN_SCALARS {
        return Ok(());
    }
    let message = format!("the simulator shows a node of at most {MOST_OWN_SCALARS} scalars");
    Err(Diagnostic::error("limit", message).at(program.nodes[root].span, "").help("`bzrc run` has no such limit"))
}

impl Signals {
    pub fn new(program: &Program, kernel: &crate::kernel::Program, root: NodeId) -> Signals {
        let probes = Probe::all(program, root, SCALARS);
        let port = |probe: &Probe| {
            let name = probe.instance.iter().map(|label| &**label).chain([&*probe.name]).collect::<Vec<_>>().join(".");
            Port { name, ty: probe.ty.clone() }
        };
        let ports: Vec<Port> = probes.iter().map(port).collect();
        let (mut all, mut ranges, mut sites, mut inputs) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for own in probes.chunk_by(|a, b| a.instance == b.instance) {
            let (path, node) = (own[0].instance.clone(), &program.nodes[own[0].node]);
            let controllables = node.contract.as_ref().map_or(&[][..], |contract| &contract.controllables);
            let mut roles: FxHashMap<VarId, Role> = controllables.iter().map(|&id| (id, Role::Controllable)).collect();
            if path.is_empty() {
                roles.extend(node.inputs.iter().map(|&id| (id, Role::Input)));
                roles.extend(node.outputs.iter().map(|&id| (id, Role::Output)));
            }
            let mut of_variable = FxHashMap::default();
            for probe in own {
                let columns = trace::columns(&program.catalog, [&ports[ranges.len()]]);
                let range = all.len()..all.len() + columns.len();
                let role = match probe.watched {
                    Watched::Automaton(_) => Role::State,
                    Watched::Variable(variable) => {
                        of_variable.insert(variable, range.clone());
                        roles.get(&variable).copied().unwrap_or(Role::Local)
                    }
                };
                all.extend(columns.into_iter().map(|Port { name, ty }| Signal { name, ty, role, site: sites.len() }));
                ranges.push(range);
            }
            let scalars = |variables: &[VarId]| variables.iter().flat_map(|id| of_variable[id].clone()).collect();
            if path.is_empty() {
                inputs = scalars(&node.inputs);
            }
            let is_locked = !controllables.is_empty() && is_locked(program, kernel, root, &path);
            sites.push(Site { path, node: own[0].node, levers: scalars(controllables), is_locked });
        }
        Signals { probes, ports, ranges, all, sites, inputs }
    }

    /// The value of each signal.
    pub fn read(&self, program: &Program, root: &Instance) -> Vec<Option<Value>> {
        let values: Vec<_> = self.probes.iter().map(|probe| probe.read(root)).collect();
        trace::flatten(&program.catalog, &self.ports, &values).into_iter().map(|value| value.cloned()).collect()
    }

    /// The site of a signal that is a lever, and its rank there.
    pub fn lever(&self, signal: usize) -> Option<(&Site, usize)> {
        let site = &self.sites[self.all.get(signal)?.site];
        Some((site, site.levers.iter().position(|&lever| lever == signal)?))
    }
}

/// Whether some contract on the way down to `path` looks into the instance there.
fn is_locked(program: &Program, kernel: &crate::kernel::Program, root: NodeId, path: &Path) -> bool {
    let (mut node, mut is_seen) = (&program.nodes[root], false);
    for label in path {
        let plain = label.split('[').next();
        let labels = program.call_labels(node);
        let call = labels.iter().position(|known| Some(&**known) == plain).map(|rank| &node.calls.raw[rank]);
        let Some((call, callee)) = call.and_then(|call| Some((call, call.callee.node()?))) else { return true };
        let contract = kernel.nodes.get(&callee).and_then(|callee| callee.contract.as_ref());
        let is_hidden = !call.inlined && contract.is_some_and(|contract| contract.observer.is_some());
        is_seen = (is_seen || node.contract.is_some()) && !is_hidden;
        node = &program.nodes[callee];
    }
    is_seen
}

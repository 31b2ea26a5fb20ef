//! The scalar streams that the page can show, and the instances that they belong to.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::base::{Catalog, Diagnostic, NodeId, Type, Value};
use crate::run::trace::{self, Port};
use crate::run::{self, Instance, Outlines, Path, Probe, SignalId, Watched};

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

pub fn check_width(outlines: &Outlines, catalog: &Catalog) -> Result<(), Diagnostic> {
    let own = Probe::of_instance(outlines, outlines.root, &Path::new());
    if own.iter().map(|probe| catalog.scalars(&probe.ty)).sum::<u64>() <= MOST_OWN_SCALARS {
        return Ok(());
    }
    let message = format!("the simulator shows a node of at most {MOST_OWN_SCALARS} scalars");
    Err(Diagnostic::error("limit", message).at(outlines[outlines.root].span, "").help("`bzrc run` has no such limit"))
}

impl Signals {
    pub fn new(outlines: &Outlines, kernel: &crate::kernel::Program) -> Signals {
        let catalog = &*kernel.catalog;
        let probes = Probe::all(outlines, catalog, SCALARS);
        let port = |probe: &Probe| {
            let name = probe.instance.iter().map(|label| &**label).chain([&*probe.name]).collect::<Vec<_>>().join(".");
            Port { name, ty: probe.ty.clone() }
        };
        let ports: Vec<Port> = probes.iter().map(port).collect();
        let (mut all, mut ranges, mut sites, mut inputs) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for own in probes.chunk_by(|a, b| a.instance == b.instance) {
            let (path, node) = (own[0].instance.clone(), &outlines[own[0].node]);
            let controllables = &node.controllables;
            let mut roles: FxHashMap<SignalId, Role> =
                controllables.iter().map(|it| (it.id, Role::Controllable)).collect();
            if path.is_empty() {
                roles.extend(node.inputs.iter().map(|it| (it.id, Role::Input)));
                roles.extend(node.outputs.iter().map(|it| (it.id, Role::Output)));
            }
            let mut of_variable = FxHashMap::default();
            for probe in own {
                let columns = trace::columns(catalog, [&ports[ranges.len()]]);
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
            let scalars =
                |variables: &[run::Signal]| variables.iter().flat_map(|it| of_variable[&it.id].clone()).collect();
            if path.is_empty() {
                inputs = scalars(&node.inputs);
            }
            let is_locked = !controllables.is_empty() && is_locked(outlines, kernel, &path);
            sites.push(Site { path, node: own[0].node, levers: scalars(controllables), is_locked });
        }
        Signals { probes, ports, ranges, all, sites, inputs }
    }

    /// The value of each signal.
    pub fn read(&self, catalog: &Catalog, root: &Instance) -> Vec<Option<Value>> {
        let values: Vec<_> = self.probes.iter().map(|probe| probe.read(root)).collect();
        trace::flatten(catalog, &self.ports, &values).into_iter().map(|value| value.cloned()).collect()
    }

    /// The site of a signal that is a lever, and its rank there.
    pub fn lever(&self, signal: usize) -> Option<(&Site, usize)> {
        let site = &self.sites[self.all.get(signal)?.site];
        Some((site, site.levers.iter().position(|&lever| lever == signal)?))
    }
}

/// Whether some contract on the way down to `path` looks into the instance there.
fn is_locked(outlines: &Outlines, kernel: &crate::kernel::Program, path: &Path) -> bool {
    let (mut node, mut is_seen) = (&outlines[outlines.root], false);
    for label in path {
        let plain = label.split('[').next();
        let Some(call) = node.calls.iter().find(|call| Some(&*call.label) == plain) else { return true };
        let contract = kernel.nodes.get(&call.callee).and_then(|callee| callee.contract.as_ref());
        let is_hidden = !call.inlined && contract.is_some_and(|contract| contract.observer.is_some());
        is_seen = (is_seen || node.has_contract) && !is_hidden;
        node = &outlines[call.callee];
    }
    is_seen
}

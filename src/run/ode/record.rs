//! The scalars that a waveform or a plot shows: those of the hybrid instances as they are now, and those of
//! the discrete ones as they were at their last step.

use index_vec::IndexVec;

use super::System;
use crate::base::{Catalog, Name, NodeId, Type};
use crate::kernel::hybrid::{InstanceId, Model, TermId, scalar};
use crate::run::{Instance, Outlines, Probe, Watched};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    Output,
    Local,
    Controllable,
    /// Any other variable of a discrete node.
    Discrete,
}

pub struct Track {
    pub instance: Vec<Name>,
    pub name: String,
    /// Of a scalar.
    pub ty: Type,
    pub role: Role,
}

pub struct Recorder {
    /// Those of an instance come together.
    pub tracks: Vec<Track>,
    /// Of each track. An absent one is not a number.
    pub values: Vec<f64>,
    /// A track, its term, and whether it is present.
    terms: Vec<(usize, TermId, TermId)>,
    /// The probes of each discrete instance, with the tracks of their scalars.
    probes: IndexVec<InstanceId, Vec<(Probe, std::ops::Range<usize>)>>,
}

impl Recorder {
    /// It has the ports, and then whatever fits in `budget` tracks, controllables first.
    pub fn new(
        model: &Model,
        catalog: &Catalog,
        outlines: &mut dyn FnMut(NodeId) -> Outlines,
        mut budget: usize,
    ) -> Recorder {
        let mut recorder =
            Recorder { tracks: Vec::new(), values: Vec::new(), terms: Vec::new(), probes: IndexVec::new() };
        let mut fits = |ty: &Type| {
            let size = catalog.scalars(ty) as usize;
            budget.checked_sub(size).map(|left| budget = left).is_some()
        };
        let mut wanted: Vec<(InstanceId, Probe, Role)> = Vec::new();
        let mut known = rustc_hash::FxHashMap::default();
        for (id, instance) in model.instances.iter_enumerated() {
            let probes = known.entry(instance.node).or_insert_with(|| probes(&outlines(instance.node), catalog));
            wanted.extend(probes.iter().map(|(probe, role)| (id, probe.clone(), *role)));
            recorder.probes.push(Vec::new());
        }
        wanted.retain(|(_, probe, role)| *role != Role::Controllable || fits(&probe.ty));
        for (streams, role) in
            [(&model.inputs, Role::Input), (&model.outputs, Role::Output), (&model.locals, Role::Local)]
        {
            for stream in streams
                .iter()
                .filter(|it| if role == Role::Local { fits(&it.ty) } else { role == Role::Output || !it.is_event })
            {
                let tracks = recorder.add(catalog, &stream.instance, &stream.name, &stream.ty, role);
                recorder.terms.extend(tracks.zip(&stream.scalars).map(|(track, &term)| (track, term, stream.present)));
            }
        }
        for (id, probe, role) in
            wanted.into_iter().filter(|(_, probe, role)| *role == Role::Controllable || fits(&probe.ty))
        {
            let path = [&model.instances[id].path[..], &probe.instance].concat();
            let tracks = recorder.add(catalog, &path, &probe.name, &probe.ty, role);
            recorder.probes[id].push((probe, tracks));
        }
        recorder
    }

    fn add(
        &mut self,
        catalog: &Catalog,
        instance: &[Name],
        name: &str,
        ty: &Type,
        role: Role,
    ) -> std::ops::Range<usize> {
        let (first, columns) = (self.tracks.len(), scalar::columns(catalog, name, ty));
        self.tracks.extend(columns.into_iter().map(|(name, ty)| Track { instance: instance.into(), name, ty, role }));
        self.values.resize(self.tracks.len(), f64::NAN);
        first..self.tracks.len()
    }

    /// Takes the values of the hybrid instances, whose streams are computed.
    pub fn sample(&mut self, system: &System) {
        for &(track, term, present) in &self.terms {
            self.values[track] = if system.get(present) == 0.0 { f64::NAN } else { system.get(term) };
        }
    }

    pub fn react(&mut self, instance: InstanceId, root: &Instance) {
        for (probe, tracks) in &self.probes[instance] {
            let scalars =
                probe.read(root).map_or_else(|| vec![f64::NAN; tracks.len()], |value| scalar::flatten(&value));
            self.values[tracks.clone()].copy_from_slice(&scalars);
        }
    }
}

fn probes(outlines: &Outlines, catalog: &Catalog) -> Vec<(Probe, Role)> {
    /// Of one discrete node, with its callees.
    const SCALARS: u64 = 2_000;
    let role = |probe: &Probe| match probe.watched {
        Watched::Variable(id) if outlines[probe.node].controllables.iter().any(|it| it.id == id) => Role::Controllable,
        _ => Role::Discrete,
    };
    let shown =
        Probe::all(outlines, catalog, SCALARS).into_iter().filter(|probe| !scalar::is_opaque(catalog, &probe.ty));
    shown.map(|probe| (probe.clone(), role(&probe))).collect()
}

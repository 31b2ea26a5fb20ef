//! A guest: a module in one language, whose nodes a program in another calls.
//!
//! The guest is checked and lowered by its own front end, with a catalogue and node indices of its
//! own. The host sees it only through this file, which translates both into the host's.

use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Context, FrontEnd, Program};
use crate::base::catalog::Module;
use crate::base::module::SourceFile;
use crate::base::{Catalog, Diagnostic, NodeId, Sources, Value};
use crate::kernel::{self, Offsets};
use crate::run::{
    Choice, Controller, Controllers, Instance, Machine, Outline, Override, Reaction, SignalId, State, Stimulus, Stop,
};

/// A guest that has passed its checks.
pub struct Guest {
    program: Box<dyn Program>,
    lowered: kernel::Program,
    /// How many node indices it uses.
    nodes: usize,
    /// For each node that may be called, where an instant shows its inputs.
    inputs: FxHashMap<NodeId, Vec<SignalId>>,
}

impl Guest {
    /// `None` after an error, which `context` has received.
    pub fn load(front_end: FrontEnd, file: SourceFile, context: &mut Context) -> Option<Guest> {
        let Context { ref mut find, search, languages, int_width, checks, ref mut sources, ref mut diagnostics } =
            *context;
        let known = diagnostics.len();
        let program = front_end(file, Context { find, search, languages, int_width, checks, sources, diagnostics });
        if diagnostics[known..].iter().any(Diagnostic::is_error) {
            return None;
        }
        let lowered = program.lower_as_guest().map_err(|error| diagnostics.push(error)).ok()?;
        let shown = program.own_nodes().into_iter().flat_map(|node| program.outlines(node, sources).nodes());
        let nodes = shown.chain(lowered.nodes.keys().copied()).max().map_or(0, |last| last.index() + 1);
        let inputs = |node| (node, program.outline(node, sources).inputs.iter().map(|input| input.id).collect());
        let inputs = program.own_nodes().into_iter().map(inputs).collect();
        Some(Guest { program, lowered, nodes, inputs })
    }

    /// Its modules, for a catalogue in which they start at the index `first`. Its own file is last.
    pub fn modules(&self, first: usize) -> impl Iterator<Item = Module> {
        let placed = move |module: &Module| Module {
            imports: module.imports.iter().map(|&import| import + first).collect(),
            ..module.clone()
        };
        self.lowered.catalog.modules.iter().map(placed)
    }
}

/// A guest at its place in the host's program. All indices here are the host's.
#[derive(Clone)]
pub struct Linked {
    guest: Arc<Guest>,
    offsets: Offsets,
}

impl std::fmt::Debug for Linked {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.offsets.fmt(out)
    }
}

impl Linked {
    /// `catalog` has the guest's modules, which end with the one of index `last_module`.
    pub fn new(guest: &Arc<Guest>, catalog: &mut Catalog, last_module: usize, first_node: usize) -> Linked {
        let own = &guest.lowered.catalog;
        let offsets = Offsets::append(own, catalog, last_module + 1 - own.modules.len(), first_node);
        Linked { guest: Arc::clone(guest), offsets }
    }

    /// The indices that the host must set aside, in order.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..self.guest.nodes).map(|id| NodeId::new(id + self.offsets.nodes))
    }

    /// Those that the host may call by name.
    pub fn exported(&self) -> Vec<NodeId> {
        let own = self.guest.program.own_nodes().into_iter().filter(|id| self.guest.lowered.nodes.contains_key(id));
        own.map(|id| id + self.offsets.nodes).collect()
    }

    /// `None` for a node that exists only in outlines.
    pub fn lowered(&self, node: NodeId) -> Option<kernel::Node> {
        self.guest.lowered.nodes.get(&(node - self.offsets.nodes)).map(|node| self.offsets.node(node))
    }

    pub fn callees(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let equations =
            self.guest.lowered.nodes.get(&(node - self.offsets.nodes)).into_iter().flat_map(|it| &it.equations);
        equations.filter_map(|equation| Some(equation.call()?.callee.node()? + self.offsets.nodes))
    }

    pub fn outline(&self, node: NodeId, sources: &Sources) -> Outline {
        let mut outline = self.guest.program.outline(node - self.offsets.nodes, sources);
        outline.name.module += self.offsets.modules;
        let Outline { signals, inputs, outputs, controllables, automata, calls, .. } = &mut outline;
        for signal in [signals, inputs, outputs, controllables].into_iter().flatten() {
            signal.port.ty = self.offsets.ty(&signal.port.ty);
        }
        automata.iter_mut().for_each(|automaton| automaton.ty = self.offsets.enumeration(automaton.ty));
        calls.iter_mut().for_each(|call| call.callee += self.offsets.nodes);
        outline
    }

    pub fn literals(&self) -> Vec<Value> {
        self.guest.program.literals().iter().map(|value| self.offsets.value(value)).collect()
    }

    /// The guest's own interpreter, between the ports of the lowered node.
    pub fn machine(&self, node: NodeId, controllers: &Controllers) -> Result<Callee<'_>, Diagnostic> {
        let (own, offsets) = (node - self.offsets.nodes, self.offsets);
        let translated = |id: NodeId| {
            let inner = Arc::clone(controllers.get(&id)?);
            Some((id - offsets.nodes, Arc::new(Translated { inner, offsets }) as Arc<dyn Controller>))
        };
        let controllers: FxHashMap<_, _> = self.nodes().filter_map(translated).collect();
        let inner = self.guest.program.machine_as_guest(own, &controllers)?;
        Ok(Callee { inner, inputs: &self.guest.inputs[&own], node: &self.guest.lowered.nodes[&own], linked: self })
    }
}

/// A guest's machine, as its host runs it.
pub struct Callee<'g> {
    inner: Box<dyn Machine + 'g>,
    inputs: &'g [SignalId],
    node: &'g kernel::Node,
    linked: &'g Linked,
}

impl Machine for Callee<'_> {
    fn initial(&self) -> State {
        self.inner.initial()
    }

    fn step(&self, state: &State, stimulus: Stimulus, console: &mut dyn Write) -> Result<Reaction, Stop> {
        let (offsets, wiring) = (&self.linked.offsets, self.node.wiring.as_deref());
        let ports = convert(stimulus.inputs, |value| offsets.value_back(value));
        let inputs = wiring.map_or_else(|| ports.clone(), |wiring| wiring.signals(&ports));
        let mut reaction = self.inner.offer(state, Stimulus { inputs: &inputs, ..stimulus }, console)?;
        if let Some(wiring) = wiring {
            let taken: Vec<_> = self.inputs.iter().map(|&input| reaction.root.variables[input].clone()).collect();
            let catalog = &self.linked.guest.lowered.catalog;
            reaction.outputs = wiring.results(self.node, [&taken, &reaction.outputs], catalog);
        }
        reaction.outputs = convert(&reaction.outputs, |value| offsets.value(value));
        let mut pending: Vec<&mut Instance> = vec![&mut reaction.root];
        while let Some(instance) = pending.pop() {
            instance.node += offsets.nodes;
            instance.variables.iter_mut().flatten().for_each(|value| *value = offsets.value(value));
            pending.extend(instance.callees.values_mut());
        }
        Ok(reaction)
    }
}

fn convert(values: &[Option<Value>], convert: impl Fn(&Value) -> Value) -> Vec<Option<Value>> {
    values.iter().map(|value| value.as_ref().map(&convert)).collect()
}

/// A controller from the host's program, as the guest's machine asks it.
struct Translated {
    inner: Arc<dyn Controller>,
    offsets: Offsets,
}

impl Controller for Translated {
    fn choose(&self, inputs: &[Option<Value>], overrides: &[Override]) -> Result<Choice, Diagnostic> {
        let offsets = self.offsets;
        let (chosen, inner) = self.inner.choose(&convert(inputs, |value| offsets.value(value)), overrides)?;
        Ok((chosen.iter().map(|value| offsets.value_back(value)).collect(), Arc::new(Translated { inner, offsets })))
    }

    fn remark(&self) -> Option<Arc<dyn std::any::Any + Send + Sync>> {
        self.inner.remark()
    }
}

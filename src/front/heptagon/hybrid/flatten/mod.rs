//! Compiles a hybrid node to a [`Model`], by running it on terms instead of numbers.
//!
//! Each variable of each instance is computed on demand and once in each [`Mode`]. Causality ensures
//! that this ends, whatever feedback goes through calls. Reading a memory only creates it, and
//! `memory.rs` says afterwards how it changes, which may create others.

mod call;
mod control;
mod expr;
mod memory;
mod variable;

use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::memory::Cell;
use super::context::Contexts;
use super::plan::{BODY, ChoiceId, Definition, PlaceId, Selector};
use super::{Signatures, Usage};
use crate::base::{Catalog, Diagnostic, Name, NodeId, Type, deeper, index, limits};
use crate::front::heptagon::typed::{CallId, ExprId, Node, Program, VarId, VariableKind};
use crate::kernel::hybrid::{InstanceId, MemoryId, Model, Stream, TermId, Terms};

index!(FrameId);

/// A value, taken apart.
type Scalars = Rc<[TermId]>;

/// Why a value could not be computed.
enum Halt {
    /// It is being computed. Only a discrete call, which needs all its arguments at once, can come back so.
    Cycle,
    TooLarge,
}

type Built<T> = Result<T, Halt>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mode {
    /// Between events, when none occurs and no instant is a first one.
    Flow,
    /// In a micro-step.
    Step,
}

/// An instance, in a mode.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct At {
    frame: FrameId,
    mode: Mode,
}

/// One element of a call. A call that is not iterated has one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Site {
    call: CallId,
    element: usize,
}

/// An instance of a hybrid node or of a function.
struct Frame<'p> {
    planned: &'p Planned<'p>,
    caller: Option<(FrameId, Site)>,
    path: Vec<Name>,
}

struct Planned<'p> {
    contexts: Contexts<'p>,
    labels: IndexVec<CallId, Name>,
}

/// What is computed once for an instance and a mode.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    Variable(VarId),
    /// An argument of a call, or an initial value.
    Shared(ExprId),
    Active(PlaceId),
    Restarts(PlaceId),
    /// The rank of the branch that is taken.
    Selected(ChoiceId),
    /// The outputs of a discrete node.
    Step(Site),
}

struct Flattener<'p> {
    program: &'p Program,
    catalog: &'p Catalog,
    signatures: &'p Signatures,
    plans: &'p FxHashMap<NodeId, Planned<'p>>,
    model: Model,
    frames: IndexVec<FrameId, Frame<'p>>,
    callees: FxHashMap<(FrameId, Site), FrameId>,
    instances: FxHashMap<(FrameId, Site), InstanceId>,
    /// `None` while it is being computed.
    facts: FxHashMap<(At, Fact), Option<Scalars>>,
    cells: IndexMap<(FrameId, Cell), Rc<[MemoryId]>, FxBuildHasher>,
    /// How many scalars have been handled.
    work: usize,
}

/// The model of a hybrid node that has passed its checks. It has [`Model::locals`] if `observed`.
pub fn flatten(program: &Program, signatures: &Signatures, root: NodeId, observed: bool) -> Result<Model, Diagnostic> {
    let (mut plans, mut pending) = (FxHashMap::default(), vec![root]);
    while let Some(id) = pending.pop() {
        let node = &program.nodes[id];
        if let (Some(body), Usage::Hybrid | Usage::Function, false) =
            (node.body(), signatures[id].usage, plans.contains_key(&id))
        {
            plans.insert(
                id,
                Planned { contexts: Contexts::new(program, node, body), labels: program.call_labels(node) },
            );
            pending.extend(node.calls.iter().filter_map(|call| call.callee.node()));
        }
    }
    let node = &program.nodes[root];
    let (callees, instances, facts, cells) = Default::default();
    let mut flattener = Flattener {
        program,
        catalog: &program.catalog,
        signatures,
        plans: &plans,
        model: Model::new(node.name.clone(), node.span, program.catalog.int_width),
        frames: index_vec::index_vec![Frame { planned: &plans[&root], caller: None, path: Vec::new() }],
        callees,
        instances,
        facts,
        cells,
        work: 0,
    };
    match flattener.whole(observed) {
        Ok(()) => Ok(flattener.model),
        Err(Halt::Cycle) => {
            Err(Diagnostic::error("causality-cycle", "something here depends on itself").at(node.span, ""))
        }
        Err(Halt::TooLarge) => {
            let message =
                format!("with its calls and arrays expanded, this node has over {} operations", limits::HYBRID_TERMS);
            Err(Diagnostic::error("limit", message).at(node.span, ""))
        }
    }
}

impl<'p> Flattener<'p> {
    fn contexts(&self, frame: FrameId) -> &'p Contexts<'p> {
        &self.frames[frame].planned.contexts
    }

    fn node(&self, frame: FrameId) -> &'p Node {
        self.contexts(frame).plan.node
    }

    fn terms(&mut self) -> &mut Terms {
        &mut self.model.terms
    }

    fn size(&self, ty: &Type) -> usize {
        self.catalog.scalars(ty) as usize
    }

    /// Counts scalars that are about to be built or copied.
    fn spend(&mut self, scalars: usize) -> Built<()> {
        /// A copy is much cheaper than a term or an instance.
        const COPIES_FOR_A_TERM: usize = 32;
        self.work = self.work.saturating_add(scalars);
        let size = self.model.terms.ids().len() + self.facts.len() + self.work / COPIES_FOR_A_TERM;
        if size > limits::HYBRID_TERMS { Err(Halt::TooLarge) } else { Ok(()) }
    }

    fn once(&mut self, at: At, fact: Fact, compute: impl FnOnce(&mut Self) -> Built<Scalars>) -> Built<Scalars> {
        if let Some(known) = self.facts.get(&(at, fact)) {
            return known.clone().ok_or(Halt::Cycle);
        }
        self.spend(1)?;
        self.facts.insert((at, fact), None);
        let computed = deeper(|| compute(self));
        match &computed {
            Ok(scalars) => self.facts.insert((at, fact), Some(scalars.clone())),
            Err(_) => self.facts.remove(&(at, fact)),
        };
        computed
    }

    /// `then` where `condition` holds. It is not built if that is never.
    fn choose(
        &mut self,
        condition: TermId,
        then: impl FnOnce(&mut Self) -> Built<Scalars>,
        otherwise: Scalars,
    ) -> Built<Scalars> {
        if condition == Terms::FALSE {
            return Ok(otherwise);
        }
        let then = then(self)?;
        self.spend(then.len())?;
        Ok(then
            .iter()
            .zip(&*otherwise)
            .map(|(&then, &otherwise)| self.terms().select(condition, then, otherwise))
            .collect())
    }

    fn whole(&mut self, observed: bool) -> Built<()> {
        let root = FrameId::new(0);
        let node = self.node(root);
        for &input in &node.inputs {
            let scalars = self.read(root, Cell::Variable(input))?.to_vec();
            self.model.inputs.push(Stream { scalars, ..self.heading(root, input) });
        }
        self.model.outputs = node.outputs.iter().map(|&output| self.stream(root, output)).collect::<Built<_>>()?;
        let (mut frames, mut cells) = (0, 0);
        while frames < self.frames.len() || cells < self.cells.len() {
            if frames < self.frames.len() {
                self.instance(FrameId::new(frames), observed)?;
                frames += 1;
            } else {
                self.update(cells)?;
                cells += 1;
            }
        }
        // In the order of their declarations, whatever the order in which they were needed.
        self.model.states.sort_by_key(|state| (self.model.memories[state.memory].span, state.memory));
        self.model.locals.sort_by_cached_key(|stream| {
            stream.instance.iter().map(|label| (label.len(), label.clone())).collect::<Vec<_>>()
        });
        Ok(())
    }

    /// Builds what a hybrid instance does even if no output needs it: its states, its events and its calls.
    fn instance(&mut self, frame: FrameId, observed: bool) -> Built<()> {
        let (plan, node) = (&self.contexts(frame).plan, self.node(frame));
        if !node.is_hybrid() {
            return Ok(());
        }
        for &state in plan.derivatives.keys() {
            self.read(frame, Cell::Variable(state))?;
        }
        for (_, variable, definition, _) in plan.definitions() {
            if let Definition::Up(_) | Definition::Period { .. } = definition {
                self.variable(At { frame, mode: Mode::Step }, variable)?;
            }
        }
        node.calls.indices().try_for_each(|call| self.perform(frame, call))?;
        if observed { self.observe(frame) } else { Ok(()) }
    }

    fn observe(&mut self, frame: FrameId) -> Built<()> {
        let (plan, node, at) = (&self.contexts(frame).plan, self.node(frame), At { frame, mode: Mode::Flow });
        // An input that is an event is cleared at once, so it is shown as the others are: by when it occurred.
        let is_held = |variable: &VarId| node.inputs.contains(variable) && !node.hybrid.events.contains(variable);
        let is_port =
            |variable| self.frames[frame].caller.is_none() && (is_held(&variable) || node.outputs.contains(&variable));
        let is_shown = |&id: &VarId| matches!(node.variables[id].kind, VariableKind::Declared(_)) && !is_port(id);
        let variables: Vec<VarId> = node.variables.indices().filter(is_shown).collect();
        let mut streams = Vec::new();
        for variable in variables {
            if self.active(at, plan.homes[variable])? != Terms::FALSE {
                streams.push(self.stream(frame, variable)?);
            }
        }
        for (id, choice) in plan.choices.iter_enumerated() {
            let (Selector::Automaton(automaton), present) = (choice.selector, self.active(at, choice.place)?) else {
                continue;
            };
            // One that runs at events is shown in the state in which it waits.
            let present = if present == Terms::FALSE { self.active(at, BODY)? } else { present };
            let (instance, scalars) = (self.frames[frame].path.clone(), vec![self.selected(at, id)?]);
            streams.push(Stream {
                instance,
                name: "state".into(),
                ty: Type::Enum(automaton.ty),
                is_event: false,
                scalars,
                present,
            });
        }
        let mut uses: FxHashMap<String, usize> = FxHashMap::default();
        for mut stream in streams {
            let rank = *uses.entry(stream.name.clone()).and_modify(|uses| *uses += 1).or_insert(1);
            stream.name += &if rank > 1 { format!("#{rank}") } else { String::new() };
            self.model.locals.push(stream);
        }
        Ok(())
    }

    fn heading(&self, frame: FrameId, variable: VarId) -> Stream {
        let node = self.node(frame);
        Stream {
            instance: self.frames[frame].path.clone(),
            name: node.variable_name(variable).unwrap_or_default(),
            ty: node.variables[variable].ty.clone(),
            is_event: node.hybrid.events.contains(&variable),
            scalars: Vec::new(),
            present: Terms::TRUE,
        }
    }

    fn stream(&mut self, frame: FrameId, variable: VarId) -> Built<Stream> {
        let (at, heading) = (At { frame, mode: Mode::Flow }, self.heading(frame, variable));
        let present = self.active(at, self.contexts(frame).plan.homes[variable])?;
        let scalars =
            if heading.is_event { self.occurred(frame, variable)? } else { self.variable(at, variable)?.to_vec() };
        Ok(Stream { scalars, present, ..heading })
    }
}

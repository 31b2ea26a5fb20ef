//! From solved systems to the kernel. The hierarchy becomes the kernel's tree of clocks, and each
//! signal a variable on its clock.

mod clocks;
mod contract;
mod knot;
mod lazy;
mod ports;
mod values;

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::calculus::{ClockId, Solution, Stage, Vertex};
use super::program::{Process, Program, modules};
use super::system::{Call, CallId, FUNCTIONS, InstanceId, SignalId, System};
use crate::base::{Catalog, Diagnostic, ModuleId, Name, NodeId, NodeName, Span, Type};
use crate::kernel::{self, Expr, Node, Role, Scope, ScopeId, VarId, Variable};

/// Whom a process is lowered for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Caller {
    /// Code of the user's own, or a main program. An output tells it of a broken constraint.
    Outside,
    /// A node in another language, for which the constraints are an assumption.
    Node,
    /// The node that checks its properties, which are its outputs.
    Verifier,
}

/// Lowers `root`, or else all the processes.
pub fn lower(source: &Program, root: Option<NodeId>, caller: Caller) -> Result<kernel::Program, Diagnostic> {
    let mut program = kernel::Program::new(Arc::new(source.catalog.clone()));
    for process in source.processes.iter().filter(|process| root.is_none_or(|root| root == process.id)) {
        let node = Lowering::new(source, process, &mut program).run(caller)?;
        program.nodes.insert(process.id, node);
        if root.is_none() && caller == Caller::Outside && contract::needs_verifier(&process.system) {
            let mut observed = Lowering::new(source, process, &mut program).run(Caller::Verifier)?;
            observed.name.module = modules::SIGALI;
            program.nodes.insert(process.id + 1, observed);
            let verifier = contract::verifier(process, &program)?;
            program.nodes.insert(process.id + 2, verifier);
        }
    }
    program.nodes.sort_keys();
    Ok(program)
}

struct Lowering<'a> {
    source: &'a Program,
    process: &'a Process,
    system: &'a System,
    solution: &'a Solution,
    catalog: &'a Catalog,
    program: &'a mut kernel::Program,
    node: Node,
    variables: IndexVec<SignalId, VarId>,
    clocks: IndexVec<ClockId, clocks::Placed>,
    /// The Boolean port for the presence of each root.
    flags: FxHashMap<SignalId, VarId>,
    /// By their ticks.
    calls: FxHashMap<SignalId, CallId>,
    /// The memory of each `var`.
    held: FxHashMap<SignalId, VarId>,
    /// Within a knot, the latest estimate of each of its vertices.
    estimates: FxHashMap<Vertex, Expr>,
}

impl<'a> Lowering<'a> {
    fn new(source: &'a Program, process: &'a Process, program: &'a mut kernel::Program) -> Self {
        let (system, solution) = (&process.system, &process.solution);
        let mut node = Node::new(source.name(process), process.span, Role::Defined);
        let mut scopes: IndexVec<InstanceId, ScopeId> = IndexVec::new();
        for instance in &system.instances {
            let parent = instance.parent.map_or(ScopeId::ROOT, |parent| scopes[parent]);
            let (callee, label) = (instance.model.clone(), instance.label.clone());
            scopes.push(node.scopes.push(Scope::Instance { parent, callee, label, span: instance.span }));
        }
        let mut declare = |signal: &super::system::Signal| {
            node.variables.push(Variable {
                name: signal.name.as_deref().unwrap_or_default().replace('[', "_").replace(']', "").into(),
                declared: signal.name.is_some(),
                ty: signal.ty.clone(),
                clock: kernel::ClockId::BASE,
                span: signal.span,
                scope: signal.instance.map_or(ScopeId::ROOT, |instance| scopes[instance]),
            })
        };
        Lowering {
            variables: system.signals.iter().map(&mut declare).collect(),
            clocks: index_vec![clocks::Placed::default(); solution.forest.clocks.len()],
            calls: system.calls.iter_enumerated().map(|(id, call)| (call.tick, id)).collect(),
            flags: FxHashMap::default(),
            held: FxHashMap::default(),
            estimates: FxHashMap::default(),
            catalog: &source.catalog,
            source,
            process,
            system,
            solution,
            program,
            node,
        }
    }

    fn run(mut self, caller: Caller) -> Result<Node, Diagnostic> {
        let (mut wiring, mut constraints) = self.inputs();
        for stage in &self.solution.graph.stages {
            match stage {
                Stage::One(Vertex::Tick(clock)) => self.clock(*clock),
                Stage::One(Vertex::Value(signal)) => self.signal(*signal)?,
                Stage::Knot(knot) => self.knot(knot)?,
            }
        }
        self.memories();
        constraints.extend(self.constraints());
        self.outputs(&mut wiring);
        let broken: Vec<VarId> = constraints.iter().map(|(broken, _)| *broken).collect();
        if caller == Caller::Outside && !broken.is_empty() {
            wiring.broken = Some(self.report(&broken));
        }
        wiring.constraints = constraints.into_iter().map(|(_, text)| text).collect();
        self.node.wiring = Some(Arc::new(wiring));
        self.contract(&broken, caller);

        let (mut node, program) = (self.node, &*self.program);
        node.normalise(program)?;
        lazy::sink(&mut node, program);
        node.normalise(program)?;
        Ok(node)
    }

    /// A variable that holds `value` at the ticks of `clock`.
    fn bind(&mut self, hint: &str, value: Expr, ty: &Type, clock: kernel::ClockId, span: Span) -> VarId {
        let variable = self.node.temporary(hint, ty.clone(), clock, span, ScopeId::ROOT);
        self.node.define(variable, value);
        variable
    }

    fn boolean(&mut self, hint: &str, value: Expr, span: Span) -> VarId {
        self.bind(hint, value, &Type::Bool, kernel::ClockId::BASE, span)
    }

    /// The kernel's node for one of [`FUNCTIONS`]. Its index is its rank there.
    fn function(&mut self, rank: usize) -> NodeId {
        let (name, builtin, inputs) = FUNCTIONS[rank];
        let (name, ty) = if rank == 0 { ("float", Type::Int) } else { (name, Type::Float) };
        let inputs = ["x", "y"].into_iter().take(inputs).map(|name| (name.into(), ty.clone()));
        let ports = [inputs.collect(), vec![("z".into(), Type::Float)]];
        let node = declaration(modules::MATHLIB, name.into(), Role::Builtin(builtin), self.process.span, ports);
        self.program.nodes.entry(rank.into()).or_insert(node);
        rank.into()
    }

    fn external(&mut self, call: &Call) -> Result<NodeId, Diagnostic> {
        let rank = self.source.externals.get_index_of(&call.callee).expect("the program lists its external processes");
        let typed = |(name, signal): &(Name, SignalId)| (name.clone(), self.system.signals[*signal].ty.clone());
        let ports = [&call.arguments, &call.results].map(|ports| ports.iter().map(typed).collect());
        let mut node = declaration(modules::EXTERNAL, call.callee.clone(), Role::External, call.declared, ports);
        node.effectful = call.has_effect;
        self.node.effectful |= call.has_effect;
        let id = NodeId::new(FUNCTIONS.len() + rank);
        let types =
            |node: &Node| (node.inputs.len(), node.variables.iter().map(|it| it.ty.clone()).collect::<Vec<_>>());
        let (own, known) = (types(&node), self.program.nodes.entry(id).or_insert(node));
        if types(known) == own {
            return Ok(id);
        }
        let message = format!("the external `{}` has other types here than in another call", call.callee);
        Err(Diagnostic::error("type", message)
            .at(call.span, "")
            .help("one function of C cannot serve both: use two names"))
    }
}

/// A node with no body, from the names and types of its inputs and of its outputs.
fn declaration(module: ModuleId, name: Name, role: Role, span: Span, ports: [Vec<(Name, Type)>; 2]) -> Node {
    let mut node = Node::new(NodeName { module, name, statics: Vec::new() }, span, role);
    let (clock, scope) = (kernel::ClockId::BASE, ScopeId::ROOT);
    let mut declare = |(name, ty)| node.variables.push(Variable { name, declared: true, ty, clock, span, scope });
    [node.inputs, node.outputs] = ports.map(|ports| ports.into_iter().map(&mut declare).collect());
    node
}

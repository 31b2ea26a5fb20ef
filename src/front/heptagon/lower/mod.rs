//! From the typed tree to the kernel: control structures become clocks, and resets become data flow.

mod automaton;
mod contract;
mod equation;
mod expr;

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::{Builtin, Diagnostic, Name, NodeId, Span, Type};
use crate::front::heptagon::typed::{self, Implementation, VariableKind};
use crate::kernel::{self, ClockId, Expr, Role, Scope, ScopeId, VarId};

/// Lowers `root`, or else the nodes of the root module, and all that they call. The program has passed its analyses.
pub fn lower(source: &typed::Program, root: Option<NodeId>) -> Result<kernel::Program, Diagnostic> {
    let mut program = kernel::Program::new(Arc::new(source.catalog.clone()));
    let needed = needed_nodes(source, root);
    let calls = source.nodes.iter().flat_map(|node| &node.calls);
    let called: FxHashSet<NodeId> = calls.filter_map(|call| call.callee.node()).collect();
    let mut inlined = 0;
    for (id, node) in source.nodes.iter_enumerated().filter(|(id, node)| needed[*id] && !node.is_hybrid()) {
        if let Some(guest) = node.guest() {
            program.nodes.extend(guest.lowered(id).map(|lowered| (id, lowered)));
            continue;
        }
        let (mut node, guarantees) = Lowering::new(source, node, &program).finish();
        node.inlined = inlined;
        node.inline_where(&program, |call, callee| call.inlined && callee.contract.is_none())?;
        if called.contains(&id) && node.contract.is_some() {
            let observer = contract::observer(&node, guarantees, &program)?.map(Arc::new);
            node.contract.iter_mut().for_each(|contract| contract.observer = observer.clone());
        }
        node.normalise(&program)?;
        inlined = std::mem::take(&mut node.inlined);
        program.nodes.insert(id, node);
    }
    Ok(program)
}

fn needed_nodes(program: &typed::Program, root: Option<NodeId>) -> IndexVec<NodeId, bool> {
    let mut needed = index_vec![false; program.nodes.len()];
    for (id, node) in program.nodes.iter_enumerated().rev() {
        needed[id] |=
            root.map_or(node.name.module == program.catalog.root() && node.template.is_none(), |root| root == id);
        if needed[id] {
            node.calls.iter().filter_map(|call| call.callee.node()).for_each(|callee| needed[callee] = true);
            node.guest().into_iter().flat_map(|guest| guest.callees(id)).for_each(|callee| needed[callee] = true);
        }
    }
    needed
}

/// Where in the control structures an equation stands.
#[derive(Clone, Copy)]
struct Place {
    /// When the enclosing branches are active.
    clock: ClockId,
    /// How many samplings of a source clock `clock` already accounts for.
    samplings: usize,
    /// True when some enclosing reset is asked for. It is present whenever `clock` ticks.
    reset: Option<VarId>,
    scope: ScopeId,
}

impl Place {
    const TOP: Place = Place { clock: ClockId::BASE, samplings: 0, reset: None, scope: ScopeId::ROOT };
}

struct Lowering<'a> {
    program: &'a typed::Program,
    source: &'a typed::Node,
    callees: &'a kernel::Program,
    node: kernel::Node,
    /// In a branch, a shared variable stands for that branch's own copy.
    variables: IndexVec<typed::VarId, Option<VarId>>,
    labels: IndexVec<typed::CallId, Name>,
    /// What `->` tests, for each clock and reset.
    first_ticks: FxHashMap<(ClockId, Option<VarId>), VarId>,
}

impl<'a> Lowering<'a> {
    fn new(program: &'a typed::Program, source: &'a typed::Node, callees: &'a kernel::Program) -> Self {
        let role = match source.implementation {
            Implementation::Body(_) | Implementation::Guest(_) => Role::Defined,
            Implementation::External => Role::External,
            Implementation::Builtin(builtin) => Role::Builtin(builtin),
        };
        let mut node = kernel::Node::new(source.name.clone(), source.span, role);
        let called = || source.calls.iter().filter_map(|call| call.callee.node()).map(|callee| &callees.nodes[&callee]);
        node.stateful = source.stateful;
        node.is_unsafe = source.is_unsafe;
        node.effectful = called().any(|callee| callee.effectful)
            || matches!(
                role,
                Role::External
                    | Role::Builtin(
                        Builtin::Assert | Builtin::Exit | Builtin::Printf | Builtin::Fprintf | Builtin::DoStuff
                    )
            );
        node.assumes = called().any(|callee| callee.assumes)
            || source.contract.as_ref().is_some_and(|contract| contract.assume.is_some());
        let variables = index_vec![None; source.variables.len()];
        Lowering {
            program,
            source,
            callees,
            node,
            variables,
            labels: program.call_labels(source),
            first_ticks: FxHashMap::default(),
        }
    }

    /// The node, and the variables of its `enforce` clauses as its callers see them.
    fn finish(mut self) -> (kernel::Node, Vec<VarId>) {
        let source = self.source;
        let controllables = source.contract.iter().flat_map(|contract| &contract.controllables);
        let ports: Vec<_> = source.inputs.iter().chain(&source.outputs).chain(controllables).copied().collect();
        self.declare(&ports, Place::TOP);
        self.node.inputs = source.inputs.iter().map(|&input| self.variable(input)).collect();
        self.node.outputs = source.outputs.iter().map(|&output| self.variable(output)).collect();
        let located: FxHashMap<&Name, usize> = source
            .inputs
            .iter()
            .enumerate()
            .filter_map(|(rank, &input)| Some((source.location(input)?, rank)))
            .collect();
        self.node.in_place = (source.outputs.iter().enumerate())
            .filter_map(|(rank, &output)| Some((*located.get(source.location(output)?)?, rank)))
            .collect();
        if let Some(body) = source.body() {
            self.block(body, Place::TOP);
        }
        self.node.contract = source.contract.as_ref().map(|contract| self.contract(contract));
        let guarantees = source.contract.as_ref().map_or(Vec::new(), |contract| self.guarantees(contract));
        (self.node, guarantees)
    }

    fn variable(&self, source: typed::VarId) -> VarId {
        self.variables[source].expect("a variable is declared before its uses are lowered")
    }

    /// Makes kernel variables for `sources`, whose clocks may mention one another.
    fn declare(&mut self, sources: &[typed::VarId], place: Place) {
        for &source in sources {
            let typed::Variable { kind, ty, span, .. } = &self.source.variables[source];
            let name = match kind {
                VariableKind::Declared(name) => name.clone(),
                VariableKind::Last(of) => format!("last_{}", self.source.variable_name(*of).unwrap_or_default()).into(),
                VariableKind::Temporary => Name::default(),
            };
            let declared = matches!(kind, VariableKind::Declared(_));
            let variable = kernel::Variable {
                name,
                declared,
                ty: ty.clone(),
                clock: place.clock,
                span: *span,
                scope: place.scope,
            };
            self.variables[source] = Some(self.node.variables.push(variable));
        }
        for &source in sources {
            let (variable, clock) = (self.variable(source), self.clock(&self.source.clocks.variables[source], place));
            self.node.variables[variable].clock = clock;
        }
    }

    fn clock(&mut self, source: &[typed::Sample], place: Place) -> ClockId {
        source.iter().skip(place.samplings).fold(place.clock, |clock, sample| {
            let variable = self.variable(sample.variable);
            self.node.clocks.on(clock, variable, sample.case)
        })
    }

    /// `place`, slowed down to a source clock.
    fn slowed(&mut self, source: &[typed::Sample], place: Place) -> Place {
        Place { clock: self.clock(source, place), samplings: source.len(), ..place }
    }

    fn branch(&mut self, variable: VarId, case: usize, place: Place) -> Place {
        Place { clock: self.node.clocks.on(place.clock, variable, case as u32), ..place }
    }

    fn in_state(&mut self, name: &Name, place: Place) -> Place {
        Place { scope: self.node.scopes.push(Scope::State { parent: place.scope, name: name.clone() }), ..place }
    }

    fn temporary(&mut self, hint: &str, ty: Type, span: Span, place: Place) -> VarId {
        self.node.temporary(hint, ty, place.clock, span, place.scope)
    }

    /// A variable on the clock of `place` that holds `value`.
    fn bind(&mut self, hint: &str, value: Expr, ty: Type, span: Span, place: Place) -> VarId {
        if let Expr::Variable(variable) = value {
            return variable;
        }
        let variable = self.temporary(hint, ty, span, place);
        self.node.define(variable, value);
        variable
    }
}

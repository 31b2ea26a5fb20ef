//! An index of a node for evaluation on demand: what defines each variable, and under which
//! control structures each equation runs. It also holds the node's initial state.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::state::{Memory, Mode};
use crate::base::Iteration;
use crate::base::{Builtin, Name, NodeId, index};
use crate::front::heptagon::typed::{
    AutomatonId, Block, Call, CallId, EquationKind, ExprId, Implementation, Node, Program, VarId,
};
use crate::run::Controllers;

index!(RegionId);

/// The equations directly under one control structure.
pub struct Region {
    /// `None` for the node's own equations, and those of its contract.
    pub within: Option<(RegionId, Control)>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy)]
pub enum Control {
    Branch {
        condition: VarId,
        case: u32,
    },
    Reset(VarId),
    /// The strong transitions of a state.
    Guards(AutomatonId, usize),
    Body(AutomatonId, usize),
}

/// What an active region does at each instant.
pub enum Step {
    Compute(VarId),
    /// Stores `next`, or a mark if there is none, at each tick of the variable.
    Store {
        variable: VarId,
        cell: usize,
        next: Option<ExprId>,
    },
    Call(CallId),
    Automaton(AutomatonId),
}

#[derive(Clone, Default)]
pub enum Definition {
    /// In a program without errors, nothing reads such a variable.
    #[default]
    None,
    Input(usize),
    Controllable(usize),
    Expr(ExprId),
    Delay {
        region: RegionId,
        cell: usize,
        first: Option<ExprId>,
    },
    Arrow {
        region: RegionId,
        cell: usize,
        first: ExprId,
        rest: ExprId,
    },
    Output(CallId, usize),
    /// A state's parameter as the strong transitions see it.
    Before(AutomatonId, usize),
    /// A state's parameter as the body sees it.
    Current(AutomatonId, usize),
    /// One definition for each branch.
    Switch(VarId, Vec<Definition>),
    /// One definition for each state.
    Automaton(AutomatonId, Vec<Definition>),
}

pub struct Plan<'p> {
    pub id: NodeId,
    pub node: &'p Node,
    pub definitions: IndexVec<VarId, Definition>,
    /// Parents come first.
    pub regions: IndexVec<RegionId, Region>,
    pub automata: IndexVec<AutomatonId, RegionId>,
    pub calls: IndexVec<CallId, RegionId>,
    pub labels: IndexVec<CallId, Name>,
    /// The rank of each call's first argument among those of all calls, then the number of them all.
    pub first_arguments: Vec<usize>,
    /// The calls that have an effect, in source order. They are in no region's steps.
    pub effects: Vec<CallId>,
    pub initial: Arc<Memory>,
    /// Whether its state ever differs from the initial one.
    pub remembers: bool,
}

/// `root` and the nodes that it calls, directly or not, callees first.
pub fn reached(program: &Program, root: NodeId) -> impl Iterator<Item = (NodeId, &Node)> {
    let mut reached: IndexVec<NodeId, bool> = index_vec![false; program.nodes.len()];
    reached[root] = true;
    for (id, node) in program.nodes.iter_enumerated().rev() {
        if reached[id] {
            node.calls.iter().filter_map(|call| call.callee.node()).for_each(|callee| reached[callee] = true);
        }
    }
    program.nodes.iter_enumerated().filter(move |(id, _)| reached[*id])
}

/// In the unit of `limits::INTERPRETED_SIZE`.
pub fn size(program: &Program, root: NodeId, plans: &FxHashMap<NodeId, Plan>) -> u64 {
    let mut sizes: IndexVec<NodeId, u64> = index_vec![0; program.nodes.len()];
    for (id, plan) in program.nodes.indices().filter_map(|id| Some((id, plans.get(&id)?))) {
        let delays = plan.definitions.iter_enumerated().filter(|(_, it)| matches!(it, Definition::Delay { .. }));
        let stored = delays.map(|(variable, _)| program.catalog.scalars(&plan.node.variables[variable].ty));
        let size =
            |call: &Call| call.callee.node().map_or(0, |callee| sizes[callee]).saturating_mul(elements(call) as u64);
        let called = plan.node.calls.iter().map(size);
        sizes[id] = stored.chain(called).fold(if plan.node.stateful { 8 } else { 1 }, u64::saturating_add);
    }
    sizes[root]
}

/// The plans of the reached nodes that have a body.
pub fn reachable_from<'p>(
    program: &'p Program,
    root: NodeId,
    controllers: &Controllers,
) -> FxHashMap<NodeId, Plan<'p>> {
    let mut plans = FxHashMap::default();
    for (id, node) in reached(program, root) {
        if let Some(body) = node.body() {
            let plan = Planner::new(program, id, &plans).finish(body, controllers);
            plans.insert(id, plan);
        }
    }
    plans
}

struct Planner<'a, 'p> {
    program: &'p Program,
    callees: &'a FxHashMap<NodeId, Plan<'p>>,
    plan: Plan<'p>,
    cells: usize,
}

impl<'a, 'p> Planner<'a, 'p> {
    fn new(program: &'p Program, id: NodeId, callees: &'a FxHashMap<NodeId, Plan<'p>>) -> Self {
        let node = &program.nodes[id];
        let mut first_arguments = vec![0];
        for call in &node.calls {
            first_arguments.push(first_arguments[first_arguments.len() - 1] + call.arguments.len());
        }
        let plan = Plan {
            id,
            node,
            definitions: index_vec![Definition::None; node.variables.len()],
            regions: IndexVec::new(),
            automata: index_vec![RegionId::new(0); node.automata.len()],
            calls: index_vec![RegionId::new(0); node.calls.len()],
            labels: program.call_labels(node),
            first_arguments,
            effects: Vec::new(),
            initial: Arc::default(),
            remembers: false,
        };
        Planner { program, callees, plan, cells: 0 }
    }

    fn finish(mut self, body: &Block, controllers: &Controllers) -> Plan<'p> {
        let node = self.plan.node;
        let top = self.plan.regions.push(Region { within: None, steps: Vec::new() });
        for (rank, &input) in node.inputs.iter().enumerate() {
            self.define(top, input, Definition::Input(rank));
        }
        self.block(body, top);
        if let Some(contract) = &node.contract {
            for (rank, &controllable) in contract.controllables.iter().enumerate() {
                self.define(top, controllable, Definition::Controllable(rank));
            }
            self.block(&contract.block, top);
        }
        self.plan.remembers |= self.cells > 0 || !node.automata.is_empty() || node.has_controller();
        self.plan.initial = Arc::new(Memory {
            delays: vec![None; self.cells],
            automata: index_vec![Mode::default(); node.automata.len()],
            calls: index_vec![Arc::default(); node.calls.len()],
            controller: controllers.get(&self.plan.id).cloned(),
            guest: None,
        });
        self.plan
    }

    fn define(&mut self, region: RegionId, variable: VarId, definition: Definition) {
        self.plan.definitions[variable] = definition;
        self.plan.regions[region].steps.push(Step::Compute(variable));
    }

    fn cell(&mut self, region: RegionId, variable: VarId, next: Option<ExprId>) -> usize {
        self.plan.regions[region].steps.push(Step::Store { variable, cell: self.cells, next });
        self.cells += 1;
        self.cells - 1
    }

    fn nested(&mut self, block: &Block, parent: RegionId, control: Control) -> RegionId {
        let region = self.plan.regions.push(Region { within: Some((parent, control)), steps: Vec::new() });
        self.block(block, region);
        region
    }

    /// Moves the definitions that one branch gave to the `shared` variables into their `cases`.
    fn collect(&mut self, shared: &[VarId], cases: &mut [Vec<Definition>]) {
        for (&variable, cases) in shared.iter().zip(cases) {
            cases.push(std::mem::take(&mut self.plan.definitions[variable]));
        }
    }

    fn block(&mut self, block: &Block, region: RegionId) {
        for equation in &block.equations {
            crate::base::deeper(|| self.equation(&equation.kind, region));
        }
    }

    fn equation(&mut self, equation: &EquationKind, region: RegionId) {
        match *equation {
            EquationKind::Define { variable, value, .. } => self.define(region, variable, Definition::Expr(value)),
            EquationKind::Delay { variable, first, next } => {
                let cell = self.cell(region, variable, Some(next));
                self.plan.definitions[variable] = Definition::Delay { region, cell, first };
            }
            EquationKind::Arrow { variable, first, rest } => {
                let cell = self.cell(region, variable, None);
                self.plan.definitions[variable] = Definition::Arrow { region, cell, first, rest };
            }
            EquationKind::Call(call) => self.call(call, region),
            EquationKind::Switch { condition, ref branches, ref shared } => {
                let mut cases = vec![Vec::new(); shared.len()];
                for (case, branch) in (0..).zip(branches) {
                    self.nested(branch, region, Control::Branch { condition, case });
                    self.collect(shared, &mut cases);
                }
                for (&variable, cases) in shared.iter().zip(cases) {
                    self.plan.definitions[variable] = Definition::Switch(condition, cases);
                }
            }
            EquationKind::Automaton(automaton) => self.automaton(automaton, region),
            EquationKind::Reset { ref body, condition } => {
                self.nested(body, region, Control::Reset(condition));
            }
            EquationKind::Block(ref block) => self.block(block, region),
        }
    }

    fn call(&mut self, id: CallId, region: RegionId) {
        let call = &self.plan.node.calls[id];
        self.plan.calls[id] = region;
        let callee = call.callee.node();
        let plan = callee.and_then(|callee| self.callees.get(&callee));
        self.plan.remembers |= plan.is_some_and(|plan| plan.remembers);
        self.plan.remembers |= callee.is_some_and(|callee| self.program.nodes[callee].guest().is_some());
        let acts = callee.is_some_and(|callee| {
            use Builtin::*;
            matches!(
                self.program.nodes[callee].implementation,
                Implementation::Builtin(Assert | Exit | Printf | Fprintf)
            )
        });
        if acts || plan.is_some_and(|plan| !plan.effects.is_empty()) {
            self.plan.effects.push(id);
        } else {
            self.plan.regions[region].steps.push(Step::Call(id));
        }
        for (rank, &output) in call.outputs.iter().enumerate() {
            self.plan.definitions[output] = Definition::Output(id, rank);
        }
    }

    fn automaton(&mut self, id: AutomatonId, region: RegionId) {
        let automaton = &self.plan.node.automata[id];
        self.plan.automata[id] = region;
        self.plan.regions[region].steps.push(Step::Automaton(id));
        let mut cases = vec![Vec::new(); automaton.shared.len()];
        for (index, state) in automaton.states.iter().enumerate() {
            let guards = self.nested(&state.guards, region, Control::Guards(id, index));
            let body = self.nested(&state.body, region, Control::Body(id, index));
            for (rank, parameter) in state.parameters.iter().enumerate() {
                self.define(guards, parameter.before, Definition::Before(id, rank));
                self.define(body, parameter.current, Definition::Current(id, rank));
            }
            self.collect(&automaton.shared, &mut cases);
        }
        for (&variable, cases) in automaton.shared.iter().zip(cases) {
            self.plan.definitions[variable] = Definition::Automaton(id, cases);
        }
    }
}

pub fn elements(call: &Call) -> usize {
    call.iteration.as_ref().map_or(1, Iteration::elements)
}

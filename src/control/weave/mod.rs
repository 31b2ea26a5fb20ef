//! Turns a game's controller into kernel nodes, one for each stage, that define the controllables.

mod claim;
mod observe;

use std::sync::Arc;

use bzrc_synthesis::{Controller, Decision, Diagram, Var};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub use self::claim::{Claim, claim};
use self::observe::Observer;
use crate::base::{Callee, Catalog, Diagnostic, NodeId, NodeName, Type, Value};
use crate::control::encode::{Classes, Encoding, Flat, Model, Shape};
use crate::kernel::{Call, ClockId, Equation, EquationKind, Expr, Node, Program, Role, ScopeId, VarId, Variable};

/// A node and its controllers, not yet joined.
pub struct Woven {
    plant: Node,
    /// Each with its call, whose callee is still to be set.
    controllers: Vec<(Node, Call)>,
}

impl Woven {
    /// One node that holds its controllers' equations, as generated code wants it.
    pub fn joined(&self, program: &Program) -> Result<Node, Diagnostic> {
        let mut node = self.unsimplified(program)?;
        node.normalise(program)?;
        Ok(node)
    }

    /// The same, only sorted, so that the variables of the flattened node keep their numbers.
    pub fn unsimplified(&self, program: &Program) -> Result<Node, Diagnostic> {
        let mut node = Node { inlined: 0, ..self.plant.clone() };
        for (controller, call) in &self.controllers {
            node.inline(ClockId::BASE, call, controller, &program.catalog)?;
        }
        node.order(program)?;
        Ok(node)
    }

    /// Adds the controllers to `program` as nodes of their own, and gives the node that calls them.
    pub fn separate(&self, program: &mut Program, mut fresh: impl FnMut() -> NodeId) -> Result<Node, Diagnostic> {
        let mut node = self.plant.clone();
        for (controller, call) in &self.controllers {
            let (id, mut controller) = (fresh(), controller.clone());
            controller.normalise(program)?;
            program.nodes.insert(id, controller);
            let call = Box::new(Call { callee: Callee::Node(id), ..call.clone() });
            node.equations.push(Equation { clock: ClockId::BASE, kind: EquationKind::Call(call) });
        }
        node.normalise(program)?;
        Ok(node)
    }
}

pub fn weave(
    id: NodeId,
    flat: &Flat,
    model: &Model,
    encoding: &Encoding,
    controller: &Controller,
    catalog: &Catalog,
) -> Woven {
    let mut plant = flat.node.clone();
    let mut stages: IndexMap<usize, Vec<VarId>, FxBuildHasher> = IndexMap::default();
    for &controllable in flat.node.contract.iter().flat_map(|contract| &contract.controllables) {
        let first = model.variables[controllable].as_ref().and_then(|shape| model.leaf(shape.scalars()[0]));
        stages.entry(first.map_or(0, |leaf| leaf.stage)).or_default().push(controllable);
    }
    stages.sort_keys();

    let meanings = encoding.meanings();
    let mut diagrams = FxHashSet::default();
    let mut controllers = Vec::new();
    for (rank, (&stage, controllables)) in stages.iter().enumerate() {
        let suffix = if stages.len() > 1 { format!("_{}", rank + 1) } else { String::new() };
        let name = NodeName { name: format!("{}_controller{suffix}", plant.name.name).into(), ..plant.name.clone() };
        let node = Node::new(name, plant.span, Role::Controller);
        let mut observer = Observer::new(node, &flat.node, model, encoding, &meanings);
        let mut bits = FxHashMap::default();
        for decision in controller.decisions.iter().filter(|decision| decision.stage == stage) {
            decide(&mut observer, decision, &mut diagrams, &mut bits);
        }
        let (mut node, read) = observer.finish();
        for &controllable in controllables {
            let variable =
                Variable { clock: ClockId::BASE, scope: ScopeId::ROOT, ..plant.variables[controllable].clone() };
            let shape = model.variables[controllable].as_ref().expect("every controllable is modelled");
            let value = assemble(shape, &variable.ty, encoding, &bits, catalog);
            let output = node.variables.push(variable);
            node.outputs.push(output);
            node.define(output, value);
        }
        let call = Call {
            callee: Callee::Node(id),
            iteration: None,
            arguments: arguments(&mut plant, read, catalog),
            outputs: controllables.clone(),
            reset: None,
            inlined: false,
            label: "controller".into(),
            span: plant.span,
            scope: ScopeId::ROOT,
        };
        controllers.push((node, call));
    }
    Woven { plant, controllers }
}

/// Adds the equation of one decision, and records the variable of each bit that it chooses.
fn decide(
    observer: &mut Observer,
    decision: &Decision,
    diagrams: &mut FxHashSet<Arc<Diagram>>,
    bits: &mut FxHashMap<Var, VarId>,
) {
    let observed = decision.observed.iter().map(|&bit| observer.bit(bit)).collect();
    let chosen: Vec<VarId> = decision.chosen.iter().map(|_| observer.temporary("choice", Type::Bool)).collect();
    bits.extend(decision.chosen.iter().copied().zip(chosen.iter().copied()));
    let diagram = diagrams.get(&decision.diagram).cloned().unwrap_or_else(|| Arc::new(decision.diagram.clone()));
    diagrams.insert(Arc::clone(&diagram));
    observer.push(EquationKind::Choose { diagram, observed, chosen });
}

/// A variable that is absent is passed as zero, which is one of the moves that the proof covered.
fn arguments(plant: &mut Node, read: Vec<VarId>, catalog: &Catalog) -> Vec<Expr> {
    let delays = plant.equations.iter().filter(|equation| equation.is_delay());
    let delayed: FxHashSet<VarId> = delays.flat_map(Equation::defined).copied().collect();
    let argument = |variable: VarId| match delayed.contains(&variable) {
        true => variable.into(),
        false => plant.current(ClockId::BASE, variable, &Expr::zero(&plant.variables[variable].ty, catalog)),
    };
    read.into_iter().map(argument).collect()
}

/// The value of a controllable. A bit that no decision chooses is true.
fn assemble(shape: &Shape, ty: &Type, encoding: &Encoding, bits: &FxHashMap<Var, VarId>, catalog: &Catalog) -> Expr {
    let parts = || {
        shape
            .parts()
            .iter()
            .zip(catalog.part_types(ty))
            .map(|(part, ty)| assemble(part, ty, encoding, bits, catalog))
            .collect()
    };
    let own = || {
        encoding.sources[&shape.scalar()].bits.iter().map(|bit| bits.get(bit).map_or(true.into(), |&bit| bit.into()))
    };
    match ty {
        Type::Array(..) => Expr::Array(parts()),
        Type::Record(record) => Expr::Record(*record, parts()),
        Type::Enum(id) => {
            constructor(ty, Classes(catalog.enums[*id].constructors.len()), 0, &own().collect::<Vec<_>>())
        }
        _ => own().next().expect("a Boolean has a bit"),
    }
}

fn constructor(ty: &Type, classes: Classes, first: usize, bits: &[Expr]) -> Expr {
    if classes.0 == 1 {
        return Expr::Literal(Value::of_case(ty, first as u32));
    }
    let [early, late] = classes.halves();
    Expr::conditional(
        bits[0].clone(),
        constructor(ty, early, first, &bits[1..]),
        constructor(ty, late, first + early.0, &bits[1..]),
    )
}

//! Turns a game's controller into kernel nodes that define the controllables: one for each stage, and one more wherever
//! a default waits for a choice of its own stage.

mod cells;
mod claim;
mod conditions;
mod observe;
mod picks;

use bzrc_synthesis::{Budget, Controller, Invariant, Stop};
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

pub use self::claim::{Claim, claim};
use self::conditions::Phraser;
use self::observe::Observer;
use self::picks::{Pick, Picker};
use crate::base::{Callee, Catalog, Diagnostic, NodeId, NodeName, Type};
use crate::control::encode::{Encoding, Flat, Model, Shape};
use crate::kernel::{Call, ClockId, Equation, EquationKind, Expr, Node, Program, Role, ScopeId, VarId, Variable};

/// A node and its controllers, not yet joined.
pub struct Woven {
    plant: Node,
    /// Each with its call, whose callee is still to be set.
    controllers: Vec<(Node, Call)>,
    /// The cause of a cycle, should there be one.
    late_default: Option<Diagnostic>,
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
        node.order(program).map_err(|cycle| self.late_default.clone().unwrap_or(cycle))?;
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

pub struct Weaver<'a> {
    pub node: NodeId,
    pub flat: &'a Flat,
    pub model: &'a Model,
    pub encoding: &'a Encoding,
    pub catalog: &'a Catalog,
}

impl<'a> Weaver<'a> {
    pub fn weave(
        &self,
        controller: &Controller,
        invariant: Option<&Invariant>,
        budget: &Budget,
    ) -> Result<Woven, Stop> {
        let (mut plant, meanings, rounds) = (self.flat.node.clone(), self.encoding.meanings(), self.rounds());
        let phraser = invariant.and_then(|invariant| Phraser::new(self, &meanings, controller, invariant));
        let (mut picker, mut controllers) = (Picker::new(&controller.decisions, phraser, budget), Vec::new());
        for (rank, controllables) in rounds.iter().enumerate() {
            let suffix = if rounds.len() > 1 { format!("_{}", rank + 1) } else { String::new() };
            let name =
                NodeName { name: format!("{}_controller{suffix}", plant.name.name).into(), ..plant.name.clone() };
            let node = Node::new(name, plant.span, Role::Controller);
            let mut observer = Observer::new(node, &self.flat.node, self.model, self.encoding, &meanings);
            picker.define(&mut observer, &controllables.iter().flat_map(|&it| self.picks(it)).collect::<Vec<_>>())?;
            let value = |&it: &VarId| self.assemble(&mut observer, self.shape(it), &plant.variables[it].ty);
            let values: Vec<Expr> = controllables.iter().map(value).collect();
            let (mut node, read) = observer.finish();
            for (&controllable, value) in controllables.iter().zip(values) {
                let variable = Variable { scope: ScopeId::ROOT, ..plant.variables[controllable].clone() };
                let output = match value {
                    Expr::Variable(scalar) => scalar,
                    whole => {
                        let output = node.variables.push(variable);
                        node.define(output, whole);
                        output
                    }
                };
                node.outputs.push(output);
            }
            let call = Call {
                callee: Callee::Node(self.node),
                iteration: None,
                arguments: arguments(&mut plant, read, self.catalog),
                outputs: controllables.clone(),
                reset: None,
                inlined: false,
                label: "controller".into(),
                span: plant.span,
                scope: ScopeId::ROOT,
            };
            controllers.push((node, call));
        }
        Ok(Woven { plant, controllers, late_default: self.late_default(&rounds) })
    }

    fn shape(&self, controllable: VarId) -> &'a Shape {
        self.model.variables[controllable].as_ref().expect("every controllable is modelled")
    }

    fn picks(&self, controllable: VarId) -> Vec<Pick<'a>> {
        let wish = self.flat.node.contract.as_ref().and_then(|contract| contract.wish(controllable));
        let leaves = self.shape(controllable).scalars().into_iter().filter_map(|term| self.model.leaf(term));
        leaves.map(|leaf| Pick { leaf, lever: self.encoding.sources[&leaf.term].lever(), wish }).collect()
    }

    /// The controllables of each controller node, in the order in which they are chosen.
    fn rounds(&self) -> Vec<Vec<VarId>> {
        let (plant, Some(contract)) = (&self.flat.node, &self.flat.node.contract) else { return Vec::new() };
        let stage = |controllable| self.model.leaf(self.shape(controllable).scalars()[0]).map_or(0, |leaf| leaf.stage);
        let (mut controllables, definitions) = (contract.controllables.clone(), plant.definitions());
        controllables.sort_by_cached_key(|&controllable| stage(controllable));
        let mut rounds: Vec<Vec<VarId>> = Vec::new();
        for controllable in controllables {
            let joins = |round: &&mut Vec<VarId>| {
                stage(round[0]) == stage(controllable) && awaited(plant, &definitions, controllable, round).is_none()
            };
            match rounds.last_mut().filter(joins) {
                Some(round) => round.push(controllable),
                None => rounds.push(vec![controllable]),
            }
        }
        rounds
    }

    /// The front end checks defaults against the order of `with`, but stages can put an earlier controllable later.
    fn late_default(&self, rounds: &[Vec<VarId>]) -> Option<Diagnostic> {
        let (plant, definitions) = (&self.flat.node, rounds.get(1).map(|_| self.flat.node.definitions())?);
        let (early, late) = rounds.iter().enumerate().find_map(|(rank, round)| {
            let later = rounds[rank + 1..].concat();
            round.iter().find_map(|&early| Some((early, awaited(plant, &definitions, early, &later)?)))
        })?;
        let [own, other] = [early, late].map(|controllable| &plant.variables[controllable].name);
        let wish = plant.variables[plant.contract.as_ref()?.wish(early)?].span;
        let message = format!("the default of `{own}` depends on the later choice `{other}`");
        let error =
            Diagnostic::error("causality-cycle", message).at(wish, format!("this needs `{other}` within the instant"));
        let error = error
            .note(format!("`{own}` feeds a call that is known by its contract, so it is chosen in an earlier stage"));
        Some(error.help("read a previous value, with `fby`, or make that call `inlined`"))
    }

    /// The value of a controllable, from those of its scalars.
    fn assemble(&self, observer: &mut Observer, shape: &Shape, ty: &Type) -> Expr {
        let parts = shape.parts().iter().zip(self.catalog.part_types(ty));
        match ty {
            Type::Array(..) => Expr::Array(parts.map(|(part, ty)| self.assemble(observer, part, ty)).collect()),
            Type::Record(record) => {
                Expr::Record(*record, parts.map(|(part, ty)| self.assemble(observer, part, ty)).collect())
            }
            _ => observer.term(shape.scalar()),
        }
    }
}

/// One of `others` that the default of a controllable may read within the instant.
fn awaited(
    plant: &Node,
    definitions: &IndexVec<VarId, Option<usize>>,
    controllable: VarId,
    others: &[VarId],
) -> Option<VarId> {
    let (mut pending, mut read) = (vec![plant.contract.as_ref()?.wish(controllable)?], FxHashSet::default());
    while let Some(variable) = pending.pop() {
        let equation = definitions[variable].map(|rank| &plant.equations[rank]).filter(|it| !it.is_delay());
        if let (true, Some(equation)) = (read.insert(variable), equation) {
            equation.reads(&plant.clocks, &mut |operand| pending.push(operand));
        }
    }
    others.iter().copied().find(|other| read.contains(other))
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

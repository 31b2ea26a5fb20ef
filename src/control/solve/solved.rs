//! A contract's game with its outcome, and the values of a play in it.

use bzrc_synthesis::{Budget, Controller, Invariant, Moment, Play, Resistance, Scale, Stop};

use super::Decision;
use crate::base::{Catalog, NodeId, Type, Value};
use crate::control::encode::{Encoding, Flat, Model, Shape, TermId};
use crate::control::weave::{Weaver, Woven};
use crate::kernel::VarId;

pub struct Solved {
    pub flat: Flat,
    pub model: Model,
    pub encoding: Encoding,
    pub decision: Decision,
    pub controller: Option<Controller>,
    /// How a lost game is lost, if that has been worked out.
    pub resistance: Option<Resistance>,
}

impl Solved {
    /// With the `invariant` that the controller keeps, a small one is written as conditions.
    pub fn weave(
        &self,
        node: NodeId,
        controller: &Controller,
        invariant: Option<&Invariant>,
        catalog: &Catalog,
        budget: &Budget,
    ) -> Result<Woven, Stop> {
        let Solved { flat, model, encoding, .. } = self;
        Weaver { node, flat, model, encoding, catalog }.weave(controller, invariant, budget)
    }

    /// The fewest moves, of those that the solver can be asked about, among which are all of the controller's.
    pub fn own_play(&self) -> Play {
        let is_signed = self.model.levers().any(|it| self.encoding.sources[&it.term].lever().scale == Scale::Signed);
        if is_signed || !self.model.wanted.wishes.is_empty() { Play::Allowed } else { Play::Chosen }
    }

    /// Whether the game is won by a controller that may forbid more than it has to.
    pub fn is_cautious(&self) -> bool {
        let chooses = self.flat.node.contract.as_ref().is_some_and(|contract| !contract.controllables.is_empty());
        self.model.argument.as_ref().is_some_and(|argument| argument.is_cautious)
            || matches!(&self.decision, Decision::Won(solution) if chooses && !self.encoding.is_permissive(&self.model, solution))
    }

    /// The value that a play gives to a source of the game, if the term is one.
    pub fn picked(&self, term: TermId, moment: &Moment) -> Option<Value> {
        let source = self.encoding.sources.get(&term)?;
        let bits: Vec<bool> = source.bits.iter().map(|bit| moment.valuation[bit.index()]).collect();
        Some(source.code.value_of(&bits, self.model.terms.ty(term)))
    }

    /// The same for a variable of the flattened node. What the game does not read is zero.
    pub fn picked_variable(&self, variable: VarId, moment: &Moment, catalog: &Catalog) -> Value {
        self.picked_shape(
            self.model.variables[variable].as_ref(),
            &self.flat.node.variables[variable].ty,
            moment,
            catalog,
        )
    }

    fn picked_shape(&self, shape: Option<&Shape>, ty: &Type, moment: &Moment, catalog: &Catalog) -> Value {
        let parts = |shapes: &[Shape]| {
            let parts = shapes.iter().zip(catalog.part_types(ty));
            parts.map(|(part, ty)| self.picked_shape(Some(part), ty, moment, catalog)).collect::<Vec<_>>()
        };
        match (shape, ty) {
            (Some(Shape::Parts(shapes)), Type::Record(record)) => Value::Record(*record, parts(shapes).into()),
            (Some(Shape::Parts(shapes)), _) => Value::array(parts(shapes)),
            _ => shape.and_then(|shape| self.picked(shape.scalar(), moment)).unwrap_or_else(|| catalog.zero(ty)),
        }
    }

    pub fn controller_nodes(&self) -> Option<usize> {
        Some(self.controller.as_ref()?.decisions.iter().map(|decision| decision.diagram.nodes.len()).sum())
    }
}

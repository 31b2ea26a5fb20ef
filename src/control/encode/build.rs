//! Makes the model of a flattened node.

use bzrc_synthesis::Budget;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::model::Promised;
use super::scalarise::Builder;
use super::wanted::Wanted;
use super::{Flat, TermId, Terms, stages, undefined};
use super::{Model, Origin};
use crate::base::{Catalog, Diagnostic};
use crate::kernel::VarId;

impl Model {
    pub fn new(flat: &Flat, catalog: &Catalog, budget: &Budget) -> Result<Model, Diagnostic> {
        let mut model = Model::build(flat, catalog, budget, false)?;
        model.take_differences();
        Ok(model)
    }

    /// With its comparisons as they are written.
    pub fn with_sums(flat: &Flat, catalog: &Catalog, budget: &Budget) -> Result<Model, Diagnostic> {
        Model::build(flat, catalog, budget, true)
    }

    fn build(flat: &Flat, catalog: &Catalog, budget: &Budget, keeps_sums: bool) -> Result<Model, Diagnostic> {
        let node = &flat.node;
        let mut builder = Builder {
            node,
            catalog,
            budget,
            writes: FxHashMap::default(),
            terms: Terms::new(catalog.int_width, node.span),
            leaves: IndexVec::new(),
            variables: index_vec![None; node.variables.len()],
            ticks: index_vec![None; node.clocks.iter().count() + 1],
        };
        builder.terms.keeps_sums = keeps_sums;
        builder.equations(flat)?;
        let promises: Vec<Promised> = flat.promises.iter().map(|promise| builder.promise(promise)).collect();
        let states = node.automata.iter().map(|automaton| {
            let ticks = builder.ticks(node.variables[automaton.active].clock);
            let active = |case| {
                let holds = builder.has_case(automaton.active, case);
                builder.terms.and(ticks, holds)
            };
            (0..automaton.states.len() as u32).map(active).collect()
        });
        let states = states.collect();
        let wanted = Wanted::new(flat, &mut builder);
        let mut term = |variable: VarId| builder.variable(variable).scalar();
        let goals = node.contract.iter().flat_map(|contract| &contract.goals).map(|goal| term(goal.holds));
        let mut model = Model {
            goals: goals.chain(promises.iter().map(|promise| promise.obligation)).collect(),
            assumption: node.contract.as_ref().and_then(|contract| contract.assumption).map_or(TermId::TRUE, &mut term),
            reachable: flat.reachable.map(&mut term),
            attractive: flat.attractive.map(&mut term),
            wanted,
            terms: builder.terms,
            leaves: builder.leaves,
            variables: builder.variables,
            promises,
            states,
            stages: 1,
            argument: None,
        };
        let live = model.drop_unread_promises();
        stages::assign(&mut model, node, &live);
        let swayed = flat.swayed();
        for leaf in model.leaves.iter_mut().filter(|leaf| !matches!(leaf.origin, Origin::Memory { .. })) {
            leaf.is_swayed = swayed[leaf.variable];
        }
        undefined::settle(&mut model, node, &builder.writes, catalog);
        Ok(model)
    }
}

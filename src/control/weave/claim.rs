//! States the solver's invariant as a formula over the program's own memories, for the certificate.

use bzrc_synthesis::{Invariant, Var};

use super::observe::Observer;
use crate::base::{Binary, Type};
use crate::control::encode::{Domain, Encoding, Flat, Model};
use crate::kernel::{Expr, Node, Role, VarId};

pub struct Claim {
    /// From the memories to a Boolean for each of `latches`, and then to conditions that must all hold.
    pub node: Node,
    /// The delayed variable of the plant behind each input.
    pub memories: Vec<VarId>,
    pub latches: Vec<Var>,
    pub invariant: Invariant,
}

/// That the memories are in the states of `invariant`, and have only the values that the encoding has room for.
pub fn claim(flat: &Flat, model: &Model, encoding: &Encoding, mut invariant: Invariant) -> Claim {
    invariant.intersect(encoding.evidence.clone());
    let (plant, meanings, latches) = (&flat.node, encoding.meanings(), invariant.latches());
    let node = Node::new(plant.name.clone(), plant.span, Role::Controller);
    let mut observer = Observer::new(node, plant, model, encoding, &meanings);
    let mut conditions: Vec<Expr> = latches.iter().map(|&latch| observer.bit(latch)).collect();
    let argued = model.argument.iter().flat_map(|it| &it.ranges).map(|&(memory, range)| (memory, Domain::Range(range)));
    conditions.extend(model.argument.iter().flat_map(|it| &it.invariants).map(|&invariant| observer.term(invariant)));
    for (memory, domain) in encoding.domains.iter().chain(&argued.collect::<Vec<_>>()) {
        let value = observer.term(*memory);
        let is = |operator, number: i64| Expr::binary(operator, value.clone(), Expr::int(number as i32), plant.span);
        match domain {
            Domain::Values(values) => {
                let alternatives: Vec<Expr> = values.iter().map(|&number| is(Binary::Equal, number.into())).collect();
                conditions.push(observer.any(&alternatives));
            }
            Domain::Range(range) => {
                conditions.extend([is(Binary::GreaterEqual, range.low), is(Binary::LessEqual, range.high)])
            }
        }
    }
    let (mut node, memories) = observer.finish();
    for condition in conditions {
        let output = node.temporary(
            "claimed",
            Type::Bool,
            crate::kernel::ClockId::BASE,
            plant.span,
            crate::kernel::ScopeId::ROOT,
        );
        node.define(output, condition);
        node.outputs.push(output);
    }
    Claim { node, memories, latches, invariant }
}

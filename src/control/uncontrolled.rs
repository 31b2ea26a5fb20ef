//! Gives the controllables values without solving anything, to show what the program does with no controller.

use bzrc_synthesis::Budget;
use rustc_hash::FxHashSet;

use super::encode::{Model, Shape, View, chosen_bounds, flatten};
use crate::base::{Catalog, Diagnostic, Type, Value};
use crate::kernel::{Expr, Node, Program};

/// Each controllable takes its default, or else its first value: `true`, the first constructor, or the greatest number
/// that the contract's comparisons with constants leave it.
pub fn release(program: &mut Program) -> Result<(), Diagnostic> {
    for rank in 0..program.nodes.len() {
        let mut node = program.nodes[rank].clone();
        let Some(contract) = node.contract.clone().filter(|contract| !contract.controllables.is_empty()) else {
            continue;
        };
        let is_bare_number =
            |&it: &_| contract.wish(it).is_none() && holds_number(&node.variables[it].ty, &program.catalog);
        let model = contract.controllables.iter().any(is_bare_number).then(|| model(&node, program)).transpose()?;
        let bounds = model.as_ref().map(chosen_bounds).unwrap_or_default();
        let greatest = |shape: Option<&Shape>| {
            let range = shape.and_then(|shape| bounds.get(&shape.scalar()));
            range.map_or(program.catalog.int_width.max(), |range| range.high) as i32
        };
        for &controllable in &contract.controllables {
            let shape = model.as_ref().and_then(|model| model.variables[controllable].as_ref());
            let first =
                || Expr::Literal(first_value(&node.variables[controllable].ty, shape, &greatest, &program.catalog));
            let value = contract.wish(controllable).map_or_else(first, Expr::from);
            node.define(controllable, value);
        }
        node.normalise(program)?;
        program.nodes[rank] = node;
    }
    Ok(())
}

fn model(node: &Node, program: &Program) -> Result<Model, Diagnostic> {
    let budget = &Budget::default();
    let flat = flatten(node, View { program, abstracted: &FxHashSet::default(), woven: true, budget })?;
    Model::new(&flat, &program.catalog, budget)
}

fn holds_number(ty: &Type, catalog: &Catalog) -> bool {
    match ty {
        Type::Array(element, _) => holds_number(element, catalog),
        Type::Record(_) => catalog.part_types(ty).any(|field| holds_number(field, catalog)),
        _ => *ty == Type::Int,
    }
}

fn first_value(
    ty: &Type,
    shape: Option<&Shape>,
    greatest: &impl Fn(Option<&Shape>) -> i32,
    catalog: &Catalog,
) -> Value {
    let part = |(rank, ty)| first_value(ty, shape.map(|shape| &shape.parts()[rank]), greatest, catalog);
    let parts = || catalog.part_types(ty).enumerate().map(part).collect::<Vec<_>>();
    match ty {
        Type::Array(..) => Value::array(parts()),
        Type::Record(record) => Value::Record(*record, parts().into()),
        Type::Bool => Value::Bool(true),
        Type::Int => Value::Int(greatest(shape)),
        _ => Value::of_case(ty, 0),
    }
}

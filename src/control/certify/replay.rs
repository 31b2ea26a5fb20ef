//! Replays a losing play on the kernel, whose evaluator knows nothing of the encoding.

use std::sync::Arc;

use bzrc_synthesis::{Ending, Moment, Resistance};
use rustc_hash::FxHashSet;

use super::sat::{Allowance, Exhausted};
use crate::base::{NodeId, Value};
use crate::control::encode::{Flat, Model, Origin};
use crate::kernel::machine::{Machine, Memory};
use crate::kernel::{EquationKind, Expr, Program, Role, VarId};

/// To evaluate an equation costs about so many units of an [`Allowance`].
const EQUATION_WORK: u64 = 1;

/// Whether the real node, given the picks of both players, keeps the assumptions and loses as the play says. `picked`
/// is the value of a variable in a moment.
pub fn replay(
    program: &Program,
    (flat, model): (&Flat, &Model),
    resistance: &Resistance,
    picked: impl Fn(VarId, &Moment) -> Value,
    allowance: &Allowance,
) -> Result<bool, Exhausted> {
    let (Some(contract), Some(start)) = (&flat.node.contract, resistance.play.first()) else { return Ok(false) };
    let mut node = flat.node.clone();
    // The play gives each port its value, not each signal.
    node.wiring = None;
    let answers = model.leaves.iter().filter(|leaf| leaf.origin == Origin::Answer).map(|leaf| leaf.variable);
    let answers: FxHashSet<VarId> = answers.collect();
    node.inputs.extend(contract.controllables.iter().chain(&answers));
    let sampled = flat.promises.iter().flat_map(|promise| node.clocks.ancestry(promise.clock)).map(|it| it.variable);
    let mut needed =
        node.cone(flat.roots().into_iter().chain(sampled), |variable| answers.contains(&variable)).into_iter();
    node.equations.retain(|_| needed.next() == Some(true));
    for equation in &mut node.equations {
        if let EquationKind::Delay { variable, first: first @ None, .. } = &mut equation.kind {
            *first = Some(Expr::Literal(picked(*variable, start)));
        }
    }
    if (node.equations.len() * resistance.play.len()) as u64 * EQUATION_WORK > allowance.work {
        return Err(Exhausted);
    }
    let (mut alone, id) = (Program::new(Arc::clone(&program.catalog)), NodeId::new(NodeId::MAX_INDEX));
    let builtins = program.nodes.iter().filter(|(_, node)| matches!(node.role, Role::Builtin(_)));
    alone.nodes.extend(builtins.map(|(id, node)| (*id, node.clone())));
    if node.equations.iter().filter_map(|it| it.call()?.callee.node()).any(|callee| !alone.nodes.contains_key(&callee))
    {
        return Err(Exhausted);
    }
    alone.nodes.insert(id, node);

    let (machine, mut memory) = (Machine::new(Arc::new(alone)), Memory::default());
    for (rank, moment) in resistance.play.iter().enumerate() {
        allowance.admits(0)?;
        let inputs: Vec<_> = machine.node(id).inputs.iter().map(|&input| Some(picked(input, moment))).collect();
        let values;
        (values, memory) = machine.step(id, &memory, &inputs, &[]);
        let is = |truth: bool, variable: &VarId| values[*variable] == Ok(Value::Bool(truth));
        // The game leaves out the guarantees of a call whose answers it does not read.
        let binding = flat
            .promises
            .iter()
            .zip(&model.promises)
            .filter(|(it, read)| !read.assumptions.is_empty() && is(true, &it.assumption));
        let mut assumed = binding.flat_map(|(promise, _)| &promise.guarantees).chain(&contract.assumption);
        let mut goals =
            contract.goals.iter().map(|goal| &goal.holds).chain(flat.promises.iter().map(|it| &it.assumption));
        let may_be_dead_end = resistance.ending == Ending::Trap && rank + 1 == resistance.play.len();
        if assumed.any(|it| is(false, it)) {
            return Ok(may_be_dead_end);
        }
        if goals.any(|it| is(false, it)) {
            return Ok(true);
        }
        let never_arrives =
            matches!(resistance.ending, Ending::Loop(_) | Ending::Endless) && contract.recurrent.is_empty();
        if never_arrives && flat.attractive.iter().any(|it| is(true, it)) {
            return Ok(false);
        }
    }
    Ok(resistance.ending != Ending::Violation)
}

//! Proves a controlled node by induction, with a SAT solver.
//!
//! The [`Claim`] is only a hint: whatever formula it is, the checks below prove the goals. So nothing of the encoder or
//! of the solver is trusted. With `A` for the assumption and the callees' guarantees:
//!
//! ```text
//! claim(first memories)
//! claim(memories) ∧ A  →  goals ∧ callees' assumptions ∧ claim(next memories)
//! claim(memories) ∧ `assume` with some other choice  →  `assume`
//! ```

use bzrc_synthesis::Lit;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::gates::{Datum, Gates};
use super::instant::Instant;
use super::sat::{Allowance, Exhausted, find_fault};
use crate::base::IntWidth;
use crate::control::encode::Promise;
use crate::control::weave::Claim;
use crate::kernel::{Equation, Node, Program, Role, VarId};

/// A node with its controller.
pub struct Subject<'a> {
    pub program: &'a Program,
    /// Its equations are sorted.
    pub node: &'a Node,
    pub promises: &'a [Promise],
    pub claim: &'a Claim,
}

pub enum Finding {
    /// `fits_short` if no result can exceed 16 bits, so that the same proof holds there.
    Holds {
        fits_short: bool,
    },
    Fails(&'static str),
    /// It fails only if something that has no gates can take any value.
    Inconclusive,
}

impl Subject<'_> {
    pub fn prove(&self, width: IntWidth, allowance: &mut Allowance) -> Result<Finding, Exhausted> {
        let Some(contract) = &self.node.contract else { return Ok(Finding::Holds { fits_short: true }) };
        let (gates, mut now) = (&mut Gates::new(&self.program.catalog, width), Instant::new(self.node));
        let (equations, memories) = self.needed();
        now.run(gates, self.program, equations.iter().copied(), allowance)?;

        let mut goals: Vec<Lit> = contract.goals.iter().map(|goal| now.variable(gates, goal.holds).lit()).collect();
        let mut promised = Vec::new();
        for promise in self.promises {
            let (ticks, is_met) = (now.ticks(gates, promise.clock), now.variable(gates, promise.assumption).lit());
            goals.push(gates.circuit.or(!ticks, is_met));
            for &guarantee in &promise.guarantees {
                let holds = now.variable(gates, guarantee).lit();
                promised.push(gates.circuit.any([!ticks, !is_met, holds]));
            }
        }
        let assumed = contract.assumption.map_or(Lit::TRUE, |assumption| now.variable(gates, assumption).lit());
        let cheats = self.cheats(gates, &now, &equations, assumed, allowance)?;

        let mut states: [Vec<Datum>; 3] = Default::default();
        for memory in memories {
            let ([first, next], current) = (now.delay(gates, memory), now.variable(gates, memory.defined()[0]));
            states.iter_mut().zip([first, current, next]).for_each(|(state, value)| state.push(value));
        }
        let (fits_short, is_unfit) = (!gates.exceeds_short, gates.is_unfit);
        gates.width = self.program.catalog.int_width;
        let [first, current, next] = states.map(|state| self.claimed(gates, state, allowance));
        let (first, current, next) = (first?, current?, next?);

        // The first state is a constant, so its gates fold.
        let mut fault = first.iter().any(|&holds| holds != Lit::TRUE).then_some("its invariant does not hold at first");
        let kinds = [(goals, "a goal can fail"), (next, "a step can leave its invariant")];
        let broken = kinds.into_iter().flat_map(|(lits, kind)| lits.into_iter().map(move |lit| (lit, kind)));
        let broken = broken.map(|(holds, kind)| (gates.circuit.and(assumed, !holds), kind));
        let (faults, kinds): (Vec<Lit>, Vec<_>) = broken.chain([(cheats, "the controller can break `assume`")]).unzip();
        fault = fault.or(is_unfit.then_some("a constant does not fit"));
        if fault.is_none() {
            fault =
                find_fault(&gates.circuit, &[current, promised].concat(), &faults, allowance)?.map(|rank| kinds[rank]);
        }
        Ok(match fault {
            None => Finding::Holds { fits_short },
            Some(_) if gates.is_loose => Finding::Inconclusive,
            Some(fault) => Finding::Fails(fault),
        })
    }

    /// The equations that one step of the contract and of the claim depends on, and the delay of each claimed memory.
    fn needed(&self) -> (Vec<&Equation>, Vec<&Equation>) {
        let (node, definitions) = (self.node, self.node.definitions());
        let equation = |variable: VarId| definitions[variable].map(|rank| &node.equations[rank]);
        let memories: Vec<&Equation> = self.claim.memories.iter().filter_map(|&memory| equation(memory)).collect();
        let mut roots: Vec<VarId> =
            node.contract.iter().flat_map(|it| it.goals.iter().map(|goal| goal.holds).chain(it.assumption)).collect();
        for promise in self.promises {
            roots.extend(promise.guarantees.iter().chain([&promise.assumption]));
            roots.extend(node.clocks.ancestry(promise.clock).map(|sample| sample.variable));
        }
        memories.iter().for_each(|memory| memory.reads(&node.clocks, &mut |read| roots.push(read)));
        let needed =
            node.cone(roots, |variable| equation(variable).is_some_and(|it| it.is_delay() || self.is_opaque(it)));
        (
            node.equations.iter().zip(needed).filter_map(|(equation, needed)| needed.then_some(equation)).collect(),
            memories,
        )
    }

    fn is_opaque(&self, equation: &Equation) -> bool {
        let role = |call: &crate::kernel::Call| call.callee.node().map(|callee| self.program.nodes[&callee].role);
        equation.call().is_some_and(|call| !matches!(role(call), Some(Role::Builtin(_))))
    }

    /// The conjuncts of the claim, for one value of each of its memories.
    fn claimed(&self, gates: &mut Gates, state: Vec<Datum>, allowance: &Allowance) -> Result<Vec<Lit>, Exhausted> {
        let Claim { node, latches, invariant, .. } = self.claim;
        let mut instant = Instant::new(node);
        node.inputs.iter().zip(state).for_each(|(&input, value)| instant.values[input] = Some(value));
        instant.run(gates, self.program, node.equations.iter(), allowance)?;
        allowance.admits(gates.circuit.gates().len() + invariant.size())?;
        let mut outputs = node.outputs.iter().map(|&output| instant.variable(gates, output).lit());
        let bits: FxHashMap<_, Lit> = latches.iter().copied().zip(outputs.by_ref()).collect();
        let conditions: Vec<Lit> = outputs.collect();
        Ok([conditions, invariant.to_circuit(&mut gates.circuit, |latch| bits[&latch])].concat())
    }

    /// When the assumption is false although another choice would keep it true. That is no question for a SAT solver
    /// if free values follow the choice, since the other choice would have to work for all of them.
    fn cheats(
        &self,
        gates: &mut Gates,
        now: &Instant,
        equations: &[&Equation],
        assumed: Lit,
        allowance: &Allowance,
    ) -> Result<Lit, Exhausted> {
        let (node, contract) = (self.node, self.node.contract.as_ref());
        let Some((contract, assumption)) = contract.and_then(|it| Some((it, it.assumption?))) else {
            return Ok(Lit::FALSE);
        };
        let mut is_chosen: IndexVec<VarId, bool> = index_vec![false; node.variables.len()];
        contract.controllables.iter().for_each(|&controllable| is_chosen[controllable] = true);
        let mut other = now.clone();
        for equation in node.equations.iter().filter(|equation| !equation.is_delay()) {
            let mut follows = false;
            equation.reads(&node.clocks, &mut |read| follows |= is_chosen[read]);
            let is_promised = || self.promises.iter().any(|promise| promise.call.outputs == equation.defined());
            let is_read = || equation.defined().iter().any(|&output| now.values[output].is_some());
            if follows && self.is_opaque(equation) && (is_promised() || is_read()) {
                return Ok(Lit::FALSE);
            }
            for &variable in equation.defined().iter().filter(|_| follows) {
                (is_chosen[variable], other.values[variable]) = (true, None);
            }
        }
        if !is_chosen[assumption] {
            return Ok(Lit::FALSE);
        }
        for &controllable in &contract.controllables {
            other.values[controllable] = Some(gates.free(&node.variables[controllable].ty));
        }
        other.run(gates, self.program, equations.iter().copied(), allowance)?;
        let could_hold = other.variable(gates, assumption).lit();
        Ok(gates.circuit.and(could_hold, !assumed))
    }
}

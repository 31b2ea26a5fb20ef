//! The latches that no input influences, such as free-running clocks, and the one run that they have.
//!
//! Together they are a single clock, whose values are its *phases*. Clocks of periods 10, 20 and 50 have 10,000
//! combinations of values, but only 100 phases.

use rustc_hash::FxHashMap;

use crate::budget::{Meter, Stop};
use crate::circuit::{Circuit, Gate, Lit, Var};
use crate::part::Part;
use crate::structure::Readers;

/// A shorter run is no burden to any diagram.
const FEWEST_PHASES: usize = 8;
/// Each set takes a few nodes for each phase.
const MOST_PHASES: usize = 1 << 16;
/// Each pattern gets next-state functions of its own.
const MOST_PATTERNS: usize = 1 << 12;

pub(crate) struct Phase {
    /// The value of each latch of the cycle.
    pub values: Vec<bool>,
    pub next: usize,
    /// Phases have the same pattern if the rest of the circuit cannot tell them apart.
    pub pattern: usize,
}

pub(crate) struct Cycle {
    pub latches: Vec<Var>,
    /// From the first instant on. The last leads back to an earlier one.
    pub phases: Vec<Phase>,
    /// The first phase of each pattern.
    pub patterns: Vec<usize>,
}

impl Cycle {
    /// `None` if there is no such run of a useful length. The latches are listed as in `order`.
    pub fn find(part: &Part, order: &[Var], meter: &Meter) -> Result<Option<Cycle>, Stop> {
        let (game, circuit) = (&part.game, &part.game.circuit);
        let is_free = |&var: &Var| circuit.as_latch(var).is_none_or(|latch| latch.init.is_none());
        let driven = Readers::new(circuit).influence(circuit.vars().filter(is_free).map(Var::lit));
        let latches: Vec<Var> = order.iter().copied().filter(|var| !driven[var.lit()]).collect();
        if 1 << latches.len().min(16) < FEWEST_PHASES {
            return Ok(None);
        }
        let readers = circuit.gates().map(|(gate, ..)| gate).chain(circuit.vars().map(Var::lit));
        let read = readers.filter(|&reader| driven[reader]).flat_map(|reader| circuit.sources(reader));
        let roots = game.objectives().chain(game.assumptions.iter().copied()).chain(part.aims.lits());
        let mut outputs: Vec<Lit> = read.chain(roots).filter(|&lit| !driven[lit]).map(Lit::positive).collect();
        outputs.sort_unstable();
        outputs.dedup();
        let gates: Vec<Lit> = circuit.gates().map(|(gate, ..)| gate).filter(|&gate| !driven[gate]).collect();
        run(circuit, latches, &gates, &outputs, meter)
    }
}

/// Simulates `gates` until the latches repeat themselves.
fn run(
    circuit: &Circuit,
    latches: Vec<Var>,
    gates: &[Lit],
    outputs: &[Lit],
    meter: &Meter,
) -> Result<Option<Cycle>, Stop> {
    let (initial, mut wires) = (circuit.initial(), circuit.wires(false));
    let mut values: Vec<bool> = latches.iter().map(|var| initial[var.index()]).collect();
    let mut cycle = Cycle { latches, phases: Vec::new(), patterns: Vec::new() };
    let (mut visited, mut patterns) = (FxHashMap::default(), FxHashMap::default());
    loop {
        let count = cycle.phases.len();
        if let Some(earlier) = visited.insert(values.clone(), count) {
            cycle.phases[count - 1].next = earlier;
            return Ok((count >= FEWEST_PHASES).then_some(cycle));
        }
        if count == MOST_PHASES
            || patterns.len() > MOST_PATTERNS
            || count * 2 * (values.len() + 64) > meter.memory() / 4
        {
            return Ok(None);
        }
        meter.spend(4 + gates.len() / 16)?;
        cycle.latches.iter().zip(&values).for_each(|(var, &value)| wires[var.lit()] = value);
        for &gate in gates {
            if let Gate::And(a, b) = circuit.gate(gate) {
                wires[gate] = wires[a] != a.is_negated() && wires[b] != b.is_negated();
            }
        }
        let shown: Vec<bool> = outputs.iter().map(|&output| wires[output]).collect();
        let pattern = *patterns.entry(shown).or_insert_with(|| {
            cycle.patterns.push(count);
            cycle.patterns.len() - 1
        });
        cycle.phases.push(Phase { values, next: count + 1, pattern });
        let next = cycle.latches.iter().flat_map(|var| circuit.sources(var.lit()));
        values = next.map(|next| wires[next] != next.is_negated()).collect();
    }
}

//! Writes a SYNTCOMP solution: the lines of the game's own file, and gates that define its controllables.

use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, Lit, Var};
use crate::diagram::Controller;
use crate::game::{Game, Role};
use crate::structure::cone;

/// A file's lines, with its own literals. The game's variables are its inputs and then its latches, in this order.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    /// The largest variable index, as the header gives it.
    pub largest: usize,
    pub inputs: Vec<usize>,
    pub latches: Vec<Vec<usize>>,
    /// So many outputs, and then the bad-state properties.
    pub outputs: usize,
    pub signals: Vec<usize>,
    pub gates: Vec<[usize; 3]>,
    /// The symbols of the signals.
    pub labels: Vec<Vec<u8>>,
    pub comment: Vec<u8>,
}

impl Listing {
    pub fn solved(&self, game: &Game, controller: &Controller, names: &FxHashMap<Var, String>) -> Vec<u8> {
        let roles = game.roles();
        let with_role = |wanted: fn(&Role) -> bool| {
            game.circuit.vars().filter(|var| wanted(&roles[var.index()])).collect::<Vec<_>>()
        };
        let inputs = with_role(|role| matches!(role, Role::Environment { .. }));
        let latches = with_role(|role| *role == Role::Latch);
        let (added, largest) = self.controller_gates(game, controller);

        let properties = self.signals.len() - self.outputs;
        let mut counts = vec![inputs.len(), latches.len(), self.outputs, self.gates.len() + added.len()];
        counts.extend((properties > 0).then_some(properties));
        let mut text = format!("aag {largest} {}", line(&counts));
        text.extend(inputs.iter().map(|var| line(&[self.inputs[var.index()]])));
        text.extend(self.latches.iter().map(|latch| line(latch)));
        text.extend(self.signals.iter().map(|&signal| line(&[signal])));
        text.extend(self.gates.iter().map(|gate| line(gate)));
        text.extend(added.iter().map(|gate| line(gate)));
        for (kind, vars) in [('i', inputs), ('l', latches)] {
            let symbol = |(position, var)| Some(format!("{kind}{position} {}\n", names.get(var)?));
            text.extend(vars.iter().enumerate().filter_map(symbol));
        }
        let labels = self.labels.iter().flat_map(|label| label.iter().chain(b"\n"));
        text.bytes().chain(labels.copied()).collect()
    }

    /// The new gates, and the largest index after them. A header may start from one that fills a `usize`.
    fn controller_gates(&self, game: &Game, controller: &Controller) -> (Vec<[u128; 3]>, u128) {
        let mut circuit = Circuit::new();
        let observed: Vec<Lit> = game.circuit.vars().map(|_| circuit.input().lit()).collect();
        let mut wires = observed.clone();
        game.controllables().for_each(|var| wires[var.index()] = Lit::TRUE);
        for decision in &controller.decisions {
            let choice = decision.diagram.to_circuit(&mut circuit, &decision.observe(&wires));
            decision.chosen.iter().zip(choice).for_each(|(var, lit)| wires[var.index()] = lit);
        }

        let mut numbers = circuit.wires(0);
        let literals = self.inputs.iter().chain(self.latches.iter().map(|latch| &latch[0]));
        observed.iter().zip(literals).for_each(|(&lit, &literal)| numbers[lit] = literal as u128);
        let used = cone(&circuit, game.controllables().map(|var| wires[var.index()]));
        let gates: Vec<_> = circuit.gates().filter(|&(gate, ..)| used[gate]).collect();
        gates.iter().zip(self.largest as u128 + 1..).for_each(|(&(gate, ..), index)| numbers[gate] = 2 * index);
        let number = |lit: Lit| numbers[lit] ^ u128::from(lit.is_negated());
        let inner = gates.iter().map(|&(gate, left, right)| [gate, left, right].map(number));
        let defined =
            game.controllables().map(|var| [observed[var.index()], wires[var.index()], Lit::TRUE].map(number));
        (inner.chain(defined).collect(), self.largest as u128 + gates.len() as u128)
    }
}

fn line(numbers: &[impl ToString]) -> String {
    numbers.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ") + "\n"
}

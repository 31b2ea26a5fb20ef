//! Writes games and controlled circuits as AIGER, with one error output and latches that all start at 0.

use super::CONTROLLABLE;
use crate::circuit::{Circuit, Lit, Var};
use crate::diagram::Controller;
use crate::game::{Game, Role};
use crate::simplify::rewire;
use crate::structure::cone;

/// The two encodings of AIGER.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `.aag`.
    Ascii,
    /// `.aig`, which is the one that ABC reads.
    Binary,
}

/// Why a game is not a SYNTCOMP safety game.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Inexpressible {
    /// The game has a liveness objective.
    #[error("it has a liveness objective")]
    Liveness,
    /// The environment picks a variable after the controller has picked one.
    #[error("the players alternate within an instant")]
    Stages,
    /// An assumption reads a controllable of the same instant.
    #[error("an assumption depends on a controllable")]
    ControlledAssumption,
}

/// Writes a game for a SYNTCOMP solver. `name` gives the symbols of the variables that have one.
pub fn write_game(game: &Game, name: impl Fn(Var) -> Option<String>, format: Format) -> Result<Vec<u8>, Inexpressible> {
    if game.has_liveness() {
        return Err(Inexpressible::Liveness);
    }
    let (circuit, roles) = (&game.circuit, game.roles());
    let relevant = cone(circuit, game.goals.iter().chain(&game.assumptions).copied());
    let mut answers =
        game.stages.iter().skip_while(|stage| !stage.controller.iter().any(|var| relevant[var.lit()])).skip(1);
    if answers.any(|stage| stage.environment.iter().any(|var| relevant[var.lit()])) {
        return Err(Inexpressible::Stages);
    }
    let mut controlled = circuit.wires(false);
    game.controllables().for_each(|var| controlled[var.lit()] = true);
    circuit.gates().for_each(|(gate, a, b)| controlled[gate] = controlled[a] || controlled[b]);
    if game.assumptions.iter().any(|&lit| controlled[lit]) {
        return Err(Inexpressible::ControlledAssumption);
    }
    // A solver's controllables have no priority, but those of `read` have that of the file.
    let mut inputs: Vec<Var> = circuit.vars().filter(|var| roles[var.index()] != Role::Latch).collect();
    inputs.sort_by_key(|var| roles[var.index()]);
    let symbol = |var: Var| match (roles[var.index()], name(var)) {
        (Role::Controller { .. }, Some(name)) if name.starts_with(CONTROLLABLE) => Some(name),
        (Role::Controller { .. }, name) => {
            Some(format!("{CONTROLLABLE}{}", name.unwrap_or_else(|| var.index().to_string())))
        }
        (_, name) => name.map(uncontrollable),
    };
    Ok(write(game, inputs, symbol, format))
}

/// Writes a game with its controller in the place of the controllables, for a model checker. The output is true when
/// a goal fails at an instant up to which the assumptions have held. Liveness objectives are left out.
pub fn write_closed(
    game: &Game,
    controller: &Controller,
    name: impl Fn(Var) -> Option<String>,
    format: Format,
) -> Vec<u8> {
    let mut circuit = game.circuit.without_gates();
    let mut wires: Vec<Lit> = circuit.vars().map(Var::lit).collect();
    game.controllables().for_each(|var| wires[var.index()] = Lit::TRUE);
    for decision in &controller.decisions {
        let choice = decision.diagram.to_circuit(&mut circuit, &decision.observe(&wires));
        decision.chosen.iter().zip(choice).for_each(|(var, lit)| wires[var.index()] = lit);
    }
    let replacements: Vec<_> = game.controllables().map(|var| (var, wires[var.index()])).collect();
    let roles = game.roles();
    let inputs = circuit.vars().filter(|var| matches!(roles[var.index()], Role::Environment { .. })).collect();
    write(&rewire(game, circuit, &replacements), inputs, |var| name(var).map(uncontrollable), format)
}

fn uncontrollable(name: String) -> String {
    if name.starts_with(CONTROLLABLE) { format!("_{name}") } else { name }
}

/// A circuit whose latches are all initialised, with its error signal. Adds the inputs that give latches their first
/// values.
fn with_error(game: &Game, inputs: &mut Vec<Var>) -> (Circuit, Lit) {
    let mut circuit = game.circuit.without_gates();
    let mut replacements = Vec::new();
    let mut started = None;
    for (var, _) in game.circuit.latches().filter(|(_, latch)| latch.init.is_none()) {
        let started = *started.get_or_insert_with(|| circuit.latch(Some(false)));
        circuit.set_next(started, Lit::TRUE);
        let first = circuit.input();
        inputs.push(first);
        replacements.push((var, circuit.mux(started.lit(), var.lit(), first.lit())));
    }
    let Game { mut circuit, assumptions, goals, .. } = rewire(game, circuit, &replacements);
    let (mut assumed, goal) = (circuit.all(assumptions), circuit.all(goals));
    if assumed != Lit::TRUE {
        let broken = circuit.latch(Some(false));
        assumed = circuit.and(assumed, !broken.lit());
        circuit.set_next(broken, !assumed);
    }
    let error = circuit.and(assumed, !goal);
    (circuit, error)
}

fn write(game: &Game, mut inputs: Vec<Var>, symbol: impl Fn(Var) -> Option<String>, format: Format) -> Vec<u8> {
    let (circuit, error) = with_error(game, &mut inputs);
    let latches: Vec<_> = circuit.latches().collect();
    let used = cone(&circuit, latches.iter().map(|(var, _)| var.lit()).chain([error]));
    let gates: Vec<_> = circuit.gates().filter(|&(gate, ..)| used[gate]).collect();

    // A latch that starts at 1 is stored negated.
    let negated = |var: Var| circuit.as_latch(var).is_some_and(|latch| latch.init == Some(true));
    let vars = inputs.iter().copied().chain(latches.iter().map(|&(var, _)| var));
    let wires = vars.map(|var| var.lit().negate_if(negated(var))).chain(gates.iter().map(|&(gate, ..)| gate));
    let mut numbers = circuit.wires(0);
    wires.zip(1..).for_each(|(lit, index)| numbers[lit] = 2 * index + usize::from(lit.is_negated()));
    let number = |lit: Lit| numbers[lit] ^ usize::from(lit.is_negated());

    let ascii = format == Format::Ascii;
    let (i, l, a) = (inputs.len(), latches.len(), gates.len());
    let mut bytes = format!("{} {} {i} {l} 1 {a}\n", if ascii { "aag" } else { "aig" }, i + l + a).into_bytes();
    for var in inputs.iter().filter(|_| ascii) {
        bytes.extend(format!("{}\n", number(var.lit())).bytes());
    }
    for &(var, latch) in &latches {
        let [own, next] = [var.lit(), latch.next].map(|lit| number(lit.negate_if(negated(var))));
        bytes.extend(if ascii { format!("{own} {next}\n") } else { format!("{next}\n") }.bytes());
    }
    bytes.extend(format!("{}\n", number(error)).bytes());
    for &(gate, a, b) in &gates {
        let (own, larger, smaller) = (number(gate), number(a).max(number(b)), number(a).min(number(b)));
        if ascii {
            bytes.extend(format!("{own} {larger} {smaller}\n").bytes());
        } else {
            [own - larger, larger - smaller].into_iter().for_each(|delta| push_delta(&mut bytes, delta));
        }
    }
    let labelled = (inputs.iter().enumerate().map(|(index, &var)| ('i', index, var)))
        .chain(latches.iter().enumerate().map(|(index, &(var, _))| ('l', index, var)));
    let mut taken = rustc_hash::FxHashSet::from_iter([ERROR.to_owned()]);
    for (kind, index, var) in labelled.filter(|(.., var)| var.index() < game.circuit.vars().len()) {
        if let Some(name) = symbol(var).filter(|name| !name.is_empty()) {
            let mut name =
                format!("{}{}", if negated(var) { "not_" } else { "" }, name.replace(char::is_whitespace, "_"));
            // ABC refuses a name that is used twice.
            while !taken.insert(name.clone()) {
                name = format!("{name}_{kind}{index}");
            }
            bytes.extend(format!("{kind}{index} {name}\n").bytes());
        }
    }
    bytes.extend(format!("o0 {ERROR}\n").bytes());
    bytes
}

const ERROR: &str = "error";

/// Seven bits at a time from the lowest, with the eighth set on all bytes but the last.
fn push_delta(bytes: &mut Vec<u8>, mut delta: usize) {
    while delta >= 0x80 {
        bytes.push(delta as u8 | 0x80);
        delta >>= 7;
    }
    bytes.push(delta as u8);
}

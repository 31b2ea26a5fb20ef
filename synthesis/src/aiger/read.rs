//! Reads a safety game from an AIGER file.

use std::fmt;

use rustc_hash::FxHashMap;

use super::CONTROLLABLE;
use super::solution::Listing;
use crate::circuit::{Circuit, Lit, Var};
use crate::diagram::Controller;
use crate::game::{Game, Stage};

/// The most inputs of a file. A binary file does not list them, so its length sets no bound.
const MAX_INPUTS: usize = 1 << 22;
/// The most inputs, latches and gates together.
const MAX_DEFINITIONS: usize = 1 << 28;

/// A game that was read.
#[derive(Clone, Debug)]
pub struct Aiger {
    /// The game. It has one stage, and its controllables are in the order of the file.
    pub game: Game,
    names: FxHashMap<Var, String>,
    listing: Listing,
}

impl Aiger {
    /// The name of an input or a latch in the symbol table.
    pub fn name(&self, var: Var) -> Option<String> {
        self.names.get(&var).cloned()
    }

    /// The lines of the comment section, after its `c`.
    pub fn comment(&self) -> &[u8] {
        &self.listing.comment
    }

    /// Writes the file with a controller for its game, in ASCII, as SYNTCOMP wants a solution.
    ///
    /// The controllables leave the inputs and the symbols, and are defined by new gates, which read only the other
    /// inputs, the latches and each other. Every other line keeps its literals.
    pub fn write_solution(&self, controller: &Controller) -> Vec<u8> {
        self.listing.solved(&self.game, controller, &self.names)
    }
}

/// A position in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A line, counted from 1.
    Line(usize),
    /// A byte, counted from 0, at or after the binary gates.
    Offset(usize),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Place::Line(line) => write!(f, "line {line}"),
            Place::Offset(offset) => write!(f, "byte {offset}"),
        }
    }
}

/// Why a file is not a safety game in AIGER.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {message}")]
pub struct ReadError {
    /// Where the fault is.
    pub place: Place,
    /// What it is.
    pub message: String,
}

fn fail<T>(place: Place, message: impl Into<String>) -> Result<T, ReadError> {
    Err(ReadError { place, message: message.into() })
}

/// Reads ASCII or binary AIGER. The error signals are the bad-state properties, or the outputs if there is none.
pub fn read(bytes: &[u8]) -> Result<Aiger, ReadError> {
    let mut text =
        Text { bytes: bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes), offset: 0, place: Place::Line(0) };
    let header = Header::read(&mut text)?;
    let mut netlist = Netlist { circuit: Circuit::new(), definitions: FxHashMap::default(), largest: header.largest };
    netlist.definitions.insert(0, Definition::Built(Lit::FALSE));
    // A binary file leaves out the literals that it defines: they count up.
    let mut implicit = (1..).map(|index| header.binary.then_some(2 * index));

    let mut listing = Listing { largest: header.largest, outputs: header.outputs, ..Listing::default() };
    let mut inputs = Vec::new();
    for literal in implicit.by_ref().take(header.inputs) {
        let literal = literal.map_or_else(|| text.numbers("an input: one literal", 1, 1).map(|line| line[0]), Ok)?;
        inputs.push(netlist.circuit.input());
        listing.inputs.push(literal);
        netlist.define(literal, Definition::Built(inputs[inputs.len() - 1].lit()), text.place)?;
    }
    let mut latches = Vec::new();
    for literal in implicit.by_ref().take(header.latches) {
        let listed = usize::from(literal.is_none());
        let line = text.numbers("a latch: its next value, and perhaps its first", listed + 1, listed + 2)?;
        let literal = literal.unwrap_or(line[0]);
        let var = netlist.circuit.latch(match line.get(listed + 1) {
            None | Some(0) => Some(false),
            Some(1) => Some(true),
            Some(&own) if own == literal => None,
            Some(_) => return fail(text.place, "a latch starts at 0, at 1, or uninitialised with its own literal"),
        });
        netlist.define(literal, Definition::Built(var.lit()), text.place)?;
        latches.push((var, line[listed], text.place));
        listing.latches.push([&[literal], &line[listed..]].concat());
    }
    let mut errors = Vec::new();
    for _ in 0..header.errors {
        errors.push((text.numbers("an output: one literal", 1, 1)?[0], text.place));
    }
    let mut gates = Vec::new();
    for literal in implicit.take(header.gates) {
        let line = literal.map(|literal| text.binary_gate(literal));
        let line = line.unwrap_or_else(|| text.numbers("a gate: three literals", 3, 3))?;
        netlist.define(line[0], Definition::Gate([line[1], line[2]], text.place), text.place)?;
        gates.push((line[0], text.place));
        listing.gates.push([line[0], line[1], line[2]]);
    }

    for (literal, place) in gates {
        netlist.build(literal, place)?;
    }
    for &(var, next, place) in &latches {
        let next = netlist.build(next, place)?;
        netlist.circuit.set_next(var, next);
    }
    listing.signals = errors.iter().map(|&(literal, _)| literal).collect();
    let goals = errors.into_iter().map(|(error, place)| Ok(!netlist.build(error, place)?));
    let mut goals: Vec<Lit> = goals.collect::<Result<_, _>>()?;
    if goals.len() > header.outputs {
        goals.drain(..header.outputs);
    }
    let latches: Vec<Var> = latches.into_iter().map(|(var, ..)| var).collect();
    let names = text.symbols(&inputs, &latches, &mut listing.labels)?;
    listing.comment = text.bytes[text.offset..].to_vec();
    let is_controllable = |var: &Var| names.get(var).is_some_and(|name| name.starts_with(CONTROLLABLE));
    let (controller, environment) = inputs.into_iter().partition(is_controllable);
    let stages = vec![Stage { environment, controller }];
    Ok(Aiger { game: Game { circuit: netlist.circuit, stages, goals, ..Game::default() }, names, listing })
}

struct Header {
    binary: bool,
    /// The largest variable index.
    largest: usize,
    inputs: usize,
    latches: usize,
    outputs: usize,
    /// The outputs and the bad-state properties.
    errors: usize,
    gates: usize,
}

impl Header {
    fn read(text: &mut Text) -> Result<Header, ReadError> {
        let binary = text.bytes.starts_with(b"aig ");
        if !binary && !text.bytes.starts_with(b"aag ") {
            return fail(Place::Line(1), "this is not an AIGER file, which starts with `aag` or `aig`");
        }
        text.offset = 4;
        let mut counts = text.numbers("a header: `aag` or `aig`, and the five counts M I L O A", 5, 9)?;
        counts.resize(9, 0);
        let (largest, inputs, latches, gates) = (counts[0], counts[1], counts[2], counts[4]);
        let (errors, defined) =
            (counts[3].saturating_add(counts[5]), inputs.saturating_add(latches).saturating_add(gates));
        let listed = defined.saturating_add(errors) - if binary { inputs } else { 0 };
        if counts[6..].iter().any(|&count| count > 0) {
            fail(text.place, "a safety game has no constraints, justice or fairness properties")
        } else if listed > text.bytes.len() / 2 {
            fail(
                text.place,
                format!("the header announces {listed} entries, more than {} bytes can hold", text.bytes.len()),
            )
        } else if inputs > MAX_INPUTS || defined > MAX_DEFINITIONS {
            fail(text.place, format!("the limits are {MAX_INPUTS} inputs and {MAX_DEFINITIONS} definitions"))
        } else if defined > largest {
            fail(text.place, format!("the header announces {defined} definitions, but only {largest} variables"))
        } else if errors == 0 {
            fail(text.place, "a safety game needs an output, which is its error signal")
        } else {
            Ok(Header { binary, largest, inputs, latches, outputs: counts[3], errors, gates })
        }
    }
}

struct Text<'a> {
    bytes: &'a [u8],
    offset: usize,
    /// The start of what was read last.
    place: Place,
}

impl<'a> Text<'a> {
    fn line(&mut self) -> Option<&'a [u8]> {
        self.place = match self.place {
            Place::Line(line) => Place::Line(line + 1),
            Place::Offset(_) => Place::Offset(self.offset),
        };
        let line = self.bytes[self.offset..].split_inclusive(|&byte| byte == b'\n').next()?;
        self.offset += line.len();
        Some(line.trim_ascii())
    }

    fn numbers(&mut self, what: &str, fewest: usize, most: usize) -> Result<Vec<usize>, ReadError> {
        let Some(line) = self.line() else {
            return fail(self.place, format!("the file ends, but should go on with {what}"));
        };
        let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).take(most + 1);
        match words.map(number).collect::<Option<Vec<_>>>() {
            Some(numbers) if (fewest..=most).contains(&numbers.len()) => Ok(numbers),
            _ => fail(self.place, format!("expected {what}")),
        }
    }

    /// A gate's three literals. Each operand is given by its distance from the literal before, in groups of seven bits.
    fn binary_gate(&mut self, literal: usize) -> Result<Vec<usize>, ReadError> {
        self.place = Place::Offset(self.offset);
        let mut literals = vec![literal];
        for operand in 0..2 {
            let rest = &self.bytes[self.offset..];
            let Some(last) = rest.iter().position(|byte| byte & 0x80 == 0) else {
                return fail(self.place, "the file ends inside a gate");
            };
            self.offset += last + 1;
            let push = |high: usize, byte: &u8| high.checked_mul(0x80).map(|high| high | usize::from(byte & 0x7f));
            match rest[..=last].iter().rev().try_fold(0, push).and_then(|delta| literals[operand].checked_sub(delta)) {
                Some(next) => literals.push(next),
                None => return fail(self.place, format!("an operand of gate {literal} would be negative")),
            }
        }
        Ok(literals)
    }

    /// The lines that name outputs and properties go to `labels`.
    fn symbols(
        &mut self,
        inputs: &[Var],
        latches: &[Var],
        labels: &mut Vec<Vec<u8>>,
    ) -> Result<FxHashMap<Var, String>, ReadError> {
        let mut names = FxHashMap::default();
        while let Some(line) = self.line() {
            let (vars, rest) = match line {
                [] => continue,
                [b'o' | b'b', b'0'..=b'9', ..] => {
                    labels.push(line.into());
                    continue;
                }
                [b'c', ..] => break,
                [b'i', rest @ ..] => (inputs, rest),
                [b'l', rest @ ..] => (latches, rest),
                _ => {
                    return fail(
                        self.place,
                        "expected a symbol such as `i0 name`, or `c`: is the header's count of gates right?",
                    );
                }
            };
            let (index, name) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
            let Some(&var) = number(index).and_then(|index| vars.get(index)) else {
                return fail(self.place, format!("a symbol of this kind needs a position below {}", vars.len()));
            };
            names.insert(var, String::from_utf8_lossy(name.trim_ascii()).into_owned());
        }
        Ok(names)
    }
}

/// A number too large for its type saturates, and fails a later test of its range.
fn number(word: &[u8]) -> Option<usize> {
    let push = |high: usize, digit: &u8| high.saturating_mul(10).saturating_add(usize::from(digit - b'0'));
    (!word.is_empty() && word.iter().all(u8::is_ascii_digit)).then(|| word.iter().fold(0, push))
}

#[derive(Clone, Copy)]
enum Definition {
    Gate([usize; 2], Place),
    /// A gate whose operands are being built.
    Open,
    Built(Lit),
}

/// The definitions of a file, which may list its gates in any order.
struct Netlist {
    circuit: Circuit,
    /// By variable index, which is half a literal.
    definitions: FxHashMap<usize, Definition>,
    largest: usize,
}

impl Netlist {
    fn define(&mut self, literal: usize, definition: Definition, place: Place) -> Result<(), ReadError> {
        if literal % 2 == 1 || !(1..=self.largest).contains(&(literal / 2)) {
            let largest = self.largest.saturating_mul(2);
            fail(place, format!("cannot define {literal}: expected an even literal from 2 to {largest}"))
        } else if self.definitions.insert(literal / 2, definition).is_some() {
            fail(place, format!("literal {literal} is defined twice"))
        } else {
            Ok(())
        }
    }

    fn build(&mut self, root: usize, place: Place) -> Result<Lit, ReadError> {
        let (mut pending, mut built) = (vec![(root, place, false)], Vec::new());
        while let Some((literal, place, ready)) = pending.pop() {
            let Some(definition) = self.definitions.get_mut(&(literal / 2)) else {
                return fail(place, format!("literal {literal} is not defined"));
            };
            let lit = match *definition {
                Definition::Built(lit) => lit,
                Definition::Open if ready => {
                    let lit = self.circuit.all(built.drain(built.len() - 2..));
                    *definition = Definition::Built(lit);
                    lit
                }
                Definition::Open => return fail(place, format!("gate {} depends on itself", literal & !1)),
                Definition::Gate([a, b], own) => {
                    *definition = Definition::Open;
                    pending.extend([(literal, place, true), (a, own, false), (b, own, false)]);
                    continue;
                }
            };
            built.push(lit.negate_if(literal % 2 == 1));
        }
        Ok(built[0])
    }
}

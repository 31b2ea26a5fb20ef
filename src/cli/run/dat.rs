//! `run --dat`: one file of values for each signal, as the programs that Polychrony generates have them.
//!
//! `RX.dat` has the values of the input `X`, and `WY.dat` takes those of the output `Y`. Where the presence of
//! `X` is free, `RC_X.dat` has a 1 or a 0 for each instant. A run ends when it needs a value that is not there.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::base::files::{decode, io_error, read_bytes};
use crate::base::{Catalog, Diagnostic, NodeId, Type, Value};
use crate::front::Checked;
use crate::kernel::{Presence, Wire, Wiring};
use crate::run::trace::{self, Port, Style, Writer};
use crate::run::{Machine, Outline, Reaction, Stimulus, Stop};

/// The words of a file that are still to be read, last first, each with its line.
struct Values {
    path: PathBuf,
    words: Vec<(usize, String)>,
}

impl Values {
    fn open(path: PathBuf) -> Result<Values, Diagnostic> {
        let refusal = |what| Diagnostic::error("file", format!("`{}` is {what}, not a list of values", path.display()));
        let text = decode::source_text(&read_bytes(&path)?).map_err(refusal)?;
        let mut words = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            let (mut word, mut is_quoted) = (String::new(), false);
            for character in line.chars().chain([' ']) {
                is_quoted ^= character == '"';
                if is_quoted || !(character.is_whitespace() || character == '#') {
                    word.push(character);
                    continue;
                }
                words.extend((!word.is_empty()).then(|| (number, word.trim_matches('"').to_string())));
                word.clear();
                if character == '#' {
                    break;
                }
            }
        }
        words.reverse();
        Ok(Values { path, words })
    }

    fn next(&mut self, catalog: &Catalog, port: &Port) -> Result<Option<Value>, Diagnostic> {
        let (mut scalars, mut line) = (Vec::new(), 0);
        for column in trace::columns(catalog, [port]) {
            let parsed = match self.words.pop() {
                None if scalars.is_empty() => return Ok(None),
                None => Err(format!("too few values: there is none for `{}`", column.name)),
                Some((number, word)) => {
                    line = number;
                    let present = |value: Option<Value>| value.ok_or(format!("`{word}` is not a value"));
                    trace::parse_scalar(catalog, &word, &column.ty).and_then(present)
                }
            };
            let invalid =
                |cause| Diagnostic::error("trace", format!("line {line} of `{}`: {cause}", self.path.display()));
            scalars.push(Some(parsed.map_err(invalid)?));
        }
        Ok(trace::assemble(catalog, &port.ty, &mut scalars.into_iter()))
    }
}

struct Input {
    /// For the first of the inputs that are present together.
    presence: Option<Values>,
    values: Option<Values>,
    /// The next value, until the node takes it.
    held: Option<Value>,
}

pub struct Folder<'a> {
    catalog: &'a Catalog,
    node: &'a Outline,
    wiring: Wiring,
    inputs: Vec<Input>,
    outputs: Vec<(PathBuf, BufWriter<File>)>,
}

impl<'a> Folder<'a> {
    pub fn open(folder: &Path, checked: &'a Checked, root: NodeId, node: &'a Outline) -> Result<Self, Diagnostic> {
        // A node without a wiring is offered each input, and takes it on its clock.
        let lowered = checked.program.lower(Some(root))?;
        let wiring = lowered.nodes.get(&root).and_then(|node| node.wiring.as_deref()).cloned().unwrap_or_else(|| {
            let offered = |(input, rank): (&crate::run::Signal, usize)| Wire {
                name: input.port.name.as_str().into(),
                value: Some(rank),
                presence: Presence::Output(rank),
            };
            Wiring { inputs: node.inputs.iter().zip(0..).map(offered).collect(), ..Wiring::default() }
        });
        let path = |prefix: &str, name: &str| folder.join(format!("{prefix}{name}.dat"));
        let mut inputs = Vec::new();
        for (rank, wire) in wiring.inputs.iter().enumerate() {
            let own = path("R", &wire.name);
            let clock = if wire.value.is_none() && own.exists() { own.clone() } else { path("RC_", &wire.name) };
            let presence = (wiring.leader(rank) == Some(rank)).then(|| Values::open(clock)).transpose()?;
            inputs.push(Input { presence, values: wire.value.map(|_| Values::open(own)).transpose()?, held: None });
        }
        let mut outputs = Vec::new();
        for output in &node.outputs {
            let path = path("W", &output.port.name);
            let file = File::create(&path).map_err(|error| io_error("write", &path, &error))?;
            outputs.push((path, BufWriter::new(file)));
        }
        Ok(Folder { catalog: checked.program.catalog(), node, wiring, inputs, outputs })
    }

    /// `observe` sees each instant, with its number.
    pub fn play(
        mut self,
        machine: &dyn Machine,
        steps: Option<u64>,
        mut observe: impl FnMut(&Reaction, u64) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut state = machine.initial();
        for instant in (1..).take_while(|&instant| steps.is_none_or(|steps| instant <= steps)) {
            let Some(inputs) = self.offers()? else { break };
            let lacks = |input: &Input| input.values.is_some() && input.held.is_none();
            let stimulus = Stimulus { inputs: &inputs, overrides: &[], observe: true };
            let reaction = match machine.offer(&state, stimulus, &mut io::stdout()) {
                Ok(reaction) => reaction,
                // What stands in for a value that is not there may be at fault.
                Err(Stop::Fault(error))
                    if !self.inputs.iter().zip(&inputs).any(|(it, given)| lacks(it) && given.is_some()) =>
                {
                    return Err(error.note(format!("at instant {instant}")));
                }
                Err(_) => break,
            };
            let is_taken = |rank: &usize| reaction.root.variables[self.node.inputs[*rank].id].is_some();
            let taken: Vec<usize> = (0..inputs.len()).filter(is_taken).collect();
            if taken.iter().any(|&rank| lacks(&self.inputs[rank])) {
                break;
            }
            taken.into_iter().for_each(|rank| self.inputs[rank].held = None);
            self.write(&reaction.outputs)?;
            observe(&reaction, instant)?;
            state = reaction.next;
        }
        self.outputs
            .iter_mut()
            .try_for_each(|(path, file)| file.flush().map_err(|error| io_error("write", path, &error)))
    }

    /// None once a file of presences has ended. A file of values that has ended offers zero.
    fn offers(&mut self) -> Result<Option<Vec<Option<Value>>>, Diagnostic> {
        let mut is_present = vec![true; self.inputs.len()];
        for (input, is_present) in self.inputs.iter_mut().zip(&mut is_present) {
            if let Some(presence) = &mut input.presence {
                let Some(flag) = presence.next(self.catalog, &Port { name: String::new(), ty: Type::Bool })? else {
                    return Ok(None);
                };
                *is_present = flag.is_true();
            }
        }
        let mut offers = Vec::new();
        for (rank, (input, signal)) in self.inputs.iter_mut().zip(&self.node.inputs).enumerate() {
            if let (Some(values), None) = (&mut input.values, &input.held) {
                input.held = values.next(self.catalog, &signal.port)?;
            }
            let stand_in =
                || if input.values.is_some() { self.catalog.zero(&signal.port.ty) } else { Value::Bool(true) };
            offers.push(
                is_present[self.wiring.leader(rank).unwrap_or(rank)]
                    .then(|| input.held.clone().unwrap_or_else(stand_in)),
            );
        }
        Ok(Some(offers))
    }

    /// One value a line, with Booleans as numbers.
    fn write(&mut self, values: &[Option<Value>]) -> Result<(), Diagnostic> {
        for (((path, file), signal), value) in
            self.outputs.iter_mut().zip(&self.node.outputs).zip(values).filter(|it| it.1.is_some())
        {
            let number = |scalar: Option<&Value>| match scalar {
                Some(Value::Bool(truth)) => Some(Value::Int(i32::from(*truth))),
                other => other.cloned(),
            };
            let row: Vec<_> = trace::flatten(self.catalog, [&signal.port], [value]).into_iter().map(number).collect();
            let columns = trace::columns(self.catalog, [&signal.port]);
            let written =
                Writer::start(self.catalog, &columns, Style::Plain, file).and_then(|mut it| it.row(&row, file));
            written.map_err(|error| io_error("write", path, &error))?;
        }
        Ok(())
    }
}

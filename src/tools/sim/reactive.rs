//! Esterel in the simulator: its source with the active pauses, and inputs that may be absent.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::history::{Turn, check_size};
use super::session::{Session, refusal};
use crate::base::{Diagnostic, MARK, Value};
use crate::kernel::reactive::{Direction, Interface, Relation, Ty};
use crate::run::trace::{EventReader, ReadError, write_events};
use crate::run::{Instance, Reactive};

impl Session<'_> {
    /// That of the simulated node, if it is an Esterel module.
    pub fn events(&self) -> Option<Arc<Interface>> {
        self.checked.program.interface(self.runnable.root)
    }

    /// The Esterel files of the program.
    pub fn listings(&self) -> Json {
        let files =
            self.checked.sources.files().enumerate().filter(|(_, it)| it.name.to_lowercase().ends_with(".strl"));
        files.map(|(id, file)| json!({ "id": id, "name": file.name, "text": file.text })).collect()
    }

    /// For each input, how the page offers it: a pure signal is a switch, and a valued one may be left blank.
    pub fn presences(&self) -> Json {
        let kind = |ty: &Ty| if *ty == Ty::Pure { "pure" } else { "valued" };
        json!(self.events().map(|it| it.inputs().map(|(_, port)| kind(&port.ty)).collect::<Vec<_>>()))
    }

    /// Where control rests after an instant, in it and in its callees: the file, then the line and the column of
    /// each end.
    pub fn pauses(&self, root: &Instance) -> Json {
        let (mut spans, mut pending) = (Vec::new(), vec![root]);
        while let Some(instance) = pending.pop() {
            spans.extend(Reactive::of(instance).iter().flat_map(|it| &it.pauses));
            pending.extend(instance.callees.values());
        }
        spans.sort_unstable();
        spans.dedup();
        let place = |span: crate::base::Span| {
            let [start, end] = [span.start, span.end].map(|at| self.checked.sources.file(span.file).position(at));
            json!([span.file.index(), start.line, start.column, end.line, end.column])
        };
        spans.into_iter().map(place).collect()
    }

    /// Each signal is present half of the time, unless a relation forbids it.
    pub fn random_events(&mut self, interface: &Interface) -> Vec<Option<Value>> {
        let (catalog, mut present) = (self.catalog(), vec![false; interface.ports.len()]);
        let draws = interface
            .inputs()
            .map(|(rank, port)| (rank, port.direction == Direction::Sensor || self.dice.below(2) == 0));
        // Nothing is known of a module that could be given at random.
        draws.for_each(|(rank, drawn)| present[rank] = drawn && !interface.ports[rank].ty.is_module());
        while let Some(broken) = interface.relations.iter().find(|relation| !relation.holds(|rank| present[rank])) {
            let dropped = match broken {
                Relation::Implies(cause, _) => *cause,
                Relation::Exclusive(signals) => signals[self.dice.below(signals.len())],
            };
            present[dropped] = false;
        }
        let value = |((rank, port), column): ((usize, &crate::kernel::reactive::Port), &crate::run::trace::Port)| {
            present[rank]
                .then(|| if port.ty == Ty::Pure { Value::Bool(true) } else { self.dice.draw(&column.ty, catalog) })
        };
        interface.inputs().zip(&self.ports).map(value).collect()
    }

    /// From the text of each input, which is blank if it is absent.
    pub fn typed_events(&self, texts: &[String]) -> Result<Vec<Option<Value>>, Diagnostic> {
        let given =
            |(&signal, text): (&usize, &String)| (!text.is_empty()).then(|| self.parse(signal, text)).transpose();
        self.signals.inputs.iter().zip(texts).map(given).collect()
    }

    pub fn write_events(&self, interface: &Interface, out: &mut Vec<u8>) -> io::Result<()> {
        writeln!(out, "% {MARK}. Replay it with: bzrc run FILE --node {}", interface.name)?;
        let mut turns = self.history.turns.iter().map(|(turn, _)| turn).chain(&self.queue);
        turns.try_for_each(|turn| write_events(interface.inputs(), &turn.inputs, &[], out))
    }

    pub fn load_events(&mut self, interface: Arc<Interface>, bytes: &[u8]) -> Result<(), Diagnostic> {
        let (mut reader, mut turns) = (EventReader::new(self.catalog(), interface, bytes), VecDeque::new());
        loop {
            match reader.row() {
                Ok(Some(row)) => turns.push_back(Turn { inputs: row.values, pins: Vec::new() }),
                Ok(None) if turns.is_empty() => return Err(refusal("the trace has no instant")),
                Ok(None) => break,
                Err(ReadError::Invalid(error)) => return Err(error),
                Err(ReadError::Io(error)) => return Err(refusal(error.to_string())),
            }
            check_size(turns.len(), turns.len() * self.ports.len())?;
        }
        self.rewind(0)?;
        self.queue = turns;
        Ok(())
    }
}

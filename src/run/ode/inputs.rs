//! The inputs of a hybrid node, from a trace whose first column is the time.
//!
//! A value holds until the next row, and an absent one leaves it as it was. An event occurs at the time of a
//! row in which it is true.

use std::io::Read;

use super::scan::window;
use super::{System, number};
use crate::base::{Catalog, Diagnostic, Type, Value};
use crate::kernel::hybrid::{Model, scalar};
use crate::run::Stop;
use crate::run::trace::{Port, ReadError, Reader, TIME, invalid};

pub struct Inputs<'a> {
    /// `None` once nothing more is to be read.
    reader: Option<Reader<'a, &'a mut dyn Read>>,
    ports: &'a [Port],
    are_events: Vec<bool>,
    /// The time and the scalars of the last row that was read.
    time: Option<f64>,
    values: Vec<f64>,
    /// That row is still to take effect.
    is_pending: bool,
}

impl<'a> Inputs<'a> {
    /// The columns of a trace: the time, and each scalar of the inputs.
    pub fn ports(catalog: &Catalog, model: &Model) -> Vec<Port> {
        let inputs = model.inputs.iter().flat_map(|input| scalar::columns(catalog, &input.name, &input.ty));
        [(TIME.to_string(), Type::Float)].into_iter().chain(inputs).map(|(name, ty)| Port { name, ty }).collect()
    }

    /// A node without inputs reads nothing.
    pub fn new(catalog: &'a Catalog, model: &Model, ports: &'a [Port], source: &'a mut dyn Read) -> Inputs<'a> {
        let are_events: Vec<_> =
            model.inputs.iter().flat_map(|input| vec![input.is_event; input.scalars.len()]).collect();
        let reader = (!are_events.is_empty()).then(|| Reader::new(catalog, ports, source, false));
        Inputs { reader, ports, values: vec![0.0; are_events.len()], are_events, time: None, is_pending: false }
    }

    /// When the inputs next change, or infinity. Nothing is read past the first row after `until`.
    pub(super) fn next_time(&mut self, until: f64) -> Result<f64, Stop> {
        while !self.is_pending && self.reader.is_some() && self.time.is_none_or(|time| time <= until + window(until)) {
            self.read().map_err(Stop::Fault)?;
        }
        Ok(self.time.filter(|_| self.is_pending).unwrap_or(f64::INFINITY))
    }

    /// Gives the system the next row, if that is for the present time.
    pub(super) fn apply(&mut self, system: &mut System) -> Result<bool, Stop> {
        let now = system.time();
        if self.next_time(now)? > now + window(now) {
            return Ok(false);
        }
        let memories = system.model.inputs.iter().flat_map(|input| &input.scalars);
        memories.zip(&self.values).for_each(|(&memory, &value)| system.set(memory, value));
        Ok(std::mem::take(&mut self.is_pending))
    }

    fn read(&mut self) -> Result<(), Diagnostic> {
        let row = match self.reader.as_mut().map_or(Ok(None), Reader::row) {
            Ok(Some(row)) => row,
            Ok(None) if self.time.is_none() && self.are_events.contains(&false) => {
                let error = Diagnostic::error("trace", "the trace is empty, but the node needs its inputs at time 0");
                return Err(error.help(format!("give lines of the form `{}`", self.form())));
            }
            Ok(None) => {
                self.reader = None;
                return Ok(());
            }
            Err(ReadError::Invalid(error)) => return Err(error),
            Err(ReadError::Io(error)) => {
                return Err(Diagnostic::error("file", format!("cannot read the trace: {error}")));
            }
        };
        let mut doubles = row.doubles.iter().copied();
        let mut cells = row.values.iter().map(|value| match value.as_ref()? {
            Value::Float(_) => doubles.next(),
            other => scalar::flatten(other).pop(),
        });
        let time = cells.next().flatten().filter(|time| (0.0..f64::INFINITY).contains(time));
        let time = time.ok_or_else(|| invalid(row.line, "the time must be a number of seconds, from 0 on"))?;
        let is_first = match self.time.replace(time) {
            Some(before) if time < before => {
                return Err(invalid(row.line, format!("time goes back from {} to {}", number(before), number(time))));
            }
            before => before.is_none(),
        };
        for (rank, cell) in cells.enumerate() {
            let (name, is_event) = (&self.ports[rank + 1].name, self.are_events[rank]);
            if is_first && !is_event && (cell.is_none() || time > 0.0) {
                return Err(invalid(row.line, format!("`{name}` has no value at time 0"))
                    .help("start the trace with a whole row for time 0"));
            }
            let before = if is_event { 0.0 } else { self.values[rank] };
            self.values[rank] = cell.unwrap_or(before);
            self.is_pending |= self.values[rank] != before;
        }
        Ok(())
    }

    fn form(&self) -> String {
        ["time"].into_iter().chain(self.ports[1..].iter().map(|port| &*port.name)).collect::<Vec<_>>().join(" ")
    }
}

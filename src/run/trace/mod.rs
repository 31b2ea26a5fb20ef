//! Traces: one instant a line, with arrays and records flattened into columns.
//!
//! They are read as people save them, plain or as CSV, in constant memory, and written plain, as
//! CSV, as a table or as a VCD waveform. Only byte streams are known here, not files or terminals.

mod cells;
mod events;
mod header;
mod lines;
mod read;
mod scalar;
#[cfg(test)]
mod tests;
mod vcd;
mod write;

use std::sync::Arc;

pub use events::{EventReader, write_events};
pub use read::{Reader, Row};
pub use scalar::parse_scalar;
pub use vcd::{Signal, Vcd};
pub use write::{Style, Writer};

use crate::base::{Catalog, Diagnostic, Type, Value};

/// The column that gives the time of each row. No variable can have this name.
pub const TIME: &str = "time (s)";

/// An input or an output; or, once flattened, a column.
#[derive(Clone, Debug)]
pub struct Port {
    pub name: String,
    pub ty: Type,
}

#[derive(Debug)]
pub enum ReadError {
    Io(std::io::Error),
    /// The message names the line.
    Invalid(Diagnostic),
}

impl From<std::io::Error> for ReadError {
    fn from(error: std::io::Error) -> ReadError {
        ReadError::Io(error)
    }
}

impl From<Diagnostic> for ReadError {
    fn from(diagnostic: Diagnostic) -> ReadError {
        ReadError::Invalid(diagnostic)
    }
}

pub fn invalid(line: u64, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("trace", format!("line {line} of the trace: {cause}"))
}

/// The scalars of `ports`, with names such as `grid[1][0].x`.
pub fn columns<'a>(catalog: &Catalog, ports: impl IntoIterator<Item = &'a Port>) -> Vec<Port> {
    let mut pending: Vec<Port> = ports.into_iter().cloned().collect();
    pending.reverse();
    let mut columns = Vec::new();
    while let Some(Port { name, ty }) = pending.pop() {
        match &ty {
            Type::Array(element, length) => pending.extend(
                (0..*length).rev().map(|index| Port { name: format!("{name}[{index}]"), ty: Type::clone(element) }),
            ),
            Type::Record(record) => {
                let fields = catalog.records[*record].fields.iter().rev();
                pending.extend(fields.map(|(field, ty)| Port { name: format!("{name}.{field}"), ty: ty.clone() }));
            }
            _ => columns.push(Port { name, ty }),
        }
    }
    columns
}

/// The value in each column of `ports`.
pub fn flatten<'p, 'v>(
    catalog: &Catalog,
    ports: impl IntoIterator<Item = &'p Port>,
    values: impl IntoIterator<Item = &'v Option<Value>>,
) -> Vec<Option<&'v Value>> {
    fn scalars<'v>(value: &'v Value, into: &mut Vec<Option<&'v Value>>) {
        match value {
            Value::Array(parts) | Value::Record(_, parts) => parts.iter().for_each(|part| scalars(part, into)),
            scalar => into.push(Some(scalar)),
        }
    }
    let mut row = Vec::new();
    for (port, value) in ports.into_iter().zip(values) {
        match value {
            Some(value) => scalars(value, &mut row),
            None => row.resize(row.len() + catalog.scalars(&port.ty) as usize, None),
        }
    }
    row
}

/// The value of type `ty` made of the next `scalars`, unless one of them is absent.
pub fn assemble(catalog: &Catalog, ty: &Type, scalars: &mut impl Iterator<Item = Option<Value>>) -> Option<Value> {
    match ty {
        Type::Array(element, length) => {
            (0..*length).map(|_| assemble(catalog, element, scalars)).collect::<Option<_>>().map(Value::array)
        }
        Type::Record(record) => {
            let fields = catalog.records[*record].fields.iter().map(|(_, ty)| assemble(catalog, ty, scalars));
            Some(Value::Record(*record, Arc::new(fields.collect::<Option<_>>()?)))
        }
        _ => scalars.next()?,
    }
}

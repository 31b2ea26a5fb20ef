//! The traces of reactive modules. A line lists the signals that are present at one instant: `A B(3) S("text")`.

use std::io::{self, Read, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lines::{Line, Lines};
use super::{ReadError, Row, invalid, parse_scalar};
use crate::base::{Catalog, Diagnostic, Type, Value};
use crate::kernel::reactive::{Interface, Port, Ty};

const LONGEST_LINE: usize = 16 << 20;

pub struct EventReader<'a, R> {
    catalog: &'a Catalog,
    interface: Arc<Interface>,
    /// For each name, its rank among the inputs and among the ports.
    inputs: FxHashMap<String, (usize, usize)>,
    lines: Lines<R>,
}

impl<'a, R: Read> EventReader<'a, R> {
    pub fn new(catalog: &'a Catalog, interface: Arc<Interface>, source: R) -> Self {
        let inputs = interface.inputs().enumerate().map(|(input, (rank, port))| (port.name.to_string(), (input, rank)));
        EventReader { catalog, inputs: inputs.collect(), interface, lines: Lines::new(source, LONGEST_LINE) }
    }

    /// `None` at the end of the trace. An empty line is an instant, and a line with only a comment is not.
    pub fn row(&mut self) -> Result<Option<Row>, ReadError> {
        while let Some(line) = self.lines.next()? {
            if !line.text.trim_start().starts_with(['%', '#']) {
                return Ok(Some(Row { line: line.number, values: self.values(&line)?, doubles: Vec::new() }));
            }
        }
        Ok(None)
    }

    fn values(&self, line: &Line) -> Result<Vec<Option<Value>>, Diagnostic> {
        let fault = |cause: String| invalid(line.number, cause);
        let (mut values, mut rest) = (vec![None; self.inputs.len()], line.text.as_str());
        loop {
            rest = rest.trim_start_matches(|it: char| it.is_whitespace() || it == ',');
            let after_end = rest.strip_prefix(';').unwrap_or(rest).trim_start();
            if after_end.is_empty() || after_end.starts_with(['%', '#']) {
                return Ok(values);
            }
            let (name, tail) =
                rest.split_at(rest.find(|it: char| !it.is_ascii_alphanumeric() && it != '_').unwrap_or(rest.len()));
            if name.is_empty() {
                let error =
                    fault(format!("expected the name of a signal, found `{:.20}`", rest.escape_debug().to_string()));
                return Err(if rest.starts_with(';') {
                    error.help("give each instant a line of its own")
                } else {
                    error
                });
            }
            let &(input, rank) = self.inputs.get(name).ok_or_else(|| {
                fault(format!("`{name:.40}` is not an input of `{}`", self.interface.name))
                    .suggest(name, self.interface.inputs().map(|(_, port)| &*port.name))
                    .note("a line lists the signals that are present, as in `A B(3)`")
            })?;
            let (text, tail) =
                split_value(tail).ok_or_else(|| fault(format!("the value of `{name}` is not closed")))?;
            let value = self
                .value(&self.interface.ports[rank], text, line.legacy)
                .map_err(|why| fault(format!("`{name}` {why}")))?;
            if values[input].replace(value).is_some() {
                return Err(fault(format!("`{name}` is given twice")));
            }
            rest = tail;
        }
    }

    /// The error completes a sentence about the signal.
    fn value(&self, port: &Port, text: Option<&str>, legacy: bool) -> Result<Value, String> {
        let text = match (&port.ty, text) {
            (Ty::Pure, None) => return Ok(Value::Bool(true)),
            (Ty::Pure, Some(_)) => return Err("is pure, and takes no value".into()),
            (ty, None) => return Err(format!("needs a value of type `{ty}`, between brackets")),
            (_, Some(text)) => text,
        };
        let refuse = |why: &str| format!("is given `{:.40}`, which {why}", text.escape_debug().to_string());
        let scalar = |ty| {
            parse_scalar(self.catalog, text, &ty).map_err(|why| refuse(&why))?.ok_or_else(|| refuse("is no value"))
        };
        match &port.ty {
            Ty::Boolean => scalar(Type::Bool),
            Ty::Integer => scalar(Type::Int),
            Ty::Float => {
                let digits = text.strip_suffix(['f', 'F']).filter(|digits| digits.parse::<f32>().is_ok());
                digits.map_or_else(|| scalar(Type::Float), |digits| self.value(port, Some(digits), legacy))
            }
            // No value is as wide as a double, so the interpreter is given its digits.
            Ty::Double => {
                text.parse::<f64>().map(|_| Value::String(text.into())).map_err(|_| refuse("is not a number"))
            }
            Ty::Host(_) => Ok(Value::Opaque),
            _ if legacy && !text.is_ascii() => Err(refuse("is in an unknown code page: save the trace as UTF-8")),
            _ => {
                let quoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
                Ok(Value::String(quoted.map_or(text.into(), |text| text.replace("\"\"", "\"").into())))
            }
        }
    }
}

/// What follows a name: `(value)`, `=value` or nothing; and the rest. `None` if a bracket or a quote is not closed.
fn split_value(tail: &str) -> Option<(Option<&str>, &str)> {
    let start = tail.trim_start();
    let Some(inner) = start.strip_prefix(['(', '=']).map(str::trim_start) else { return Some((None, tail)) };
    let (bracketed, mut quoted) = (start.starts_with('('), false);
    let end = inner.find(|it: char| {
        quoted ^= it == '"';
        !quoted && if bracketed { it == ')' } else { it.is_whitespace() || ",;".contains(it) }
    });
    let end = end.or((!bracketed && !quoted).then_some(inner.len()))?;
    Some((Some(inner[..end].trim_end()), &inner[end + usize::from(bracketed)..]))
}

/// Writes the line of one instant. `doubles` may have the exact value of each port that is a double.
pub fn write_events<'p>(
    ports: impl Iterator<Item = (usize, &'p Port)>,
    values: &[Option<Value>],
    doubles: &[Option<f64>],
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut separator = "";
    for (rank, ((_, port), value)) in ports.zip(values).enumerate() {
        let Some(value) = value else { continue };
        write!(out, "{}{}", std::mem::replace(&mut separator, " "), port.name)?;
        match (&port.ty, value, doubles.get(rank).copied().flatten()) {
            (Ty::Pure, ..) => {}
            (_, Value::Float(number), _) if number.is_nan() => write!(out, "(nan)")?,
            (.., Some(number)) => write!(out, "({number:?})")?,
            (Ty::String, Value::String(text), _) => write!(out, "(\"{}\")", text.replace('"', "\"\""))?,
            (_, Value::String(module), _) => write!(out, "({module})")?,
            (_, Value::Bool(truth), _) => write!(out, "({truth})")?,
            (_, Value::Int(number), _) => write!(out, "({number})")?,
            (_, Value::Float(number), _) => write!(out, "({number:?})")?,
            _ => write!(out, "(?)")?,
        }
    }
    writeln!(out)
}

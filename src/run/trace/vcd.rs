//! Writes a value change dump (IEEE 1364), with one unit of time for each instant, or in real time.
//!
//! An absent Boolean or integer is `x`, and an absent float is `nan`. Constructors and strings use
//! the `string` variables that GTKWave adds to the standard.

use std::io::{self, Write};

use super::{Port, columns, flatten};
use crate::base::{Catalog, Name, Type, Value};

/// A stream to record. Those of one scope, and of the scopes within it, come together.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Outermost first, and never empty.
    pub scope: Vec<Name>,
    pub port: Port,
}

pub struct Vcd<'a, W> {
    catalog: &'a Catalog,
    signals: Vec<Signal>,
    out: W,
    /// The type of each column, and what was last written for it.
    columns: Vec<(Type, String)>,
    instants: u64,
}

impl<'a, W: Write> Vcd<'a, W> {
    pub fn start(catalog: &'a Catalog, signals: Vec<Signal>, producer: &str, out: W) -> io::Result<Self> {
        Vcd::with_unit(catalog, signals, producer, "s", out)
    }

    pub fn with_unit(
        catalog: &'a Catalog,
        signals: Vec<Signal>,
        producer: &str,
        unit: &str,
        mut out: W,
    ) -> io::Result<Self> {
        writeln!(out, "$version {producer} $end\n$timescale 1 {unit} $end")?;
        let mut declared = Vec::new();
        let mut scope: &[Name] = &[];
        for signal in &signals {
            change_scope(&mut out, scope, &signal.scope)?;
            scope = &signal.scope;
            for Port { name, ty } in columns(catalog, [&signal.port]) {
                let (kind, bits) = match ty {
                    Type::Bool => ("wire", 1),
                    Type::Int => ("integer", catalog.int_width.bits()),
                    Type::Float => ("real", 64),
                    _ => ("string", 1),
                };
                writeln!(out, "$var {kind} {bits} {} {} $end", code(declared.len()), reference(&name))?;
                declared.push((ty, String::new()));
            }
        }
        change_scope(&mut out, scope, &[])?;
        writeln!(out, "$enddefinitions $end")?;
        Ok(Vcd { catalog, signals, out, columns: declared, instants: 0 })
    }

    /// Records one instant, given the value of each signal.
    pub fn sample(&mut self, values: &[Option<Value>]) -> io::Result<()> {
        writeln!(self.out, "#{}", self.instants)?;
        self.instants += 1;
        let scalars = flatten(self.catalog, self.signals.iter().map(|signal| &signal.port), values);
        let mut scalars = scalars.into_iter().enumerate();
        scalars.try_for_each(|(rank, scalar)| self.change(rank, level(self.catalog, &self.columns[rank].0, scalar)))
    }

    /// Records the columns at a time, as a hybrid node has them: each is a double, or not a number if it is absent.
    pub fn sample_doubles(&mut self, time: u64, scalars: impl Iterator<Item = f64>) -> io::Result<()> {
        if time >= self.instants {
            writeln!(self.out, "#{time}")?;
            self.instants = time.saturating_add(1);
        }
        scalars.enumerate().try_for_each(|(rank, scalar)| {
            let level = match &self.columns[rank].0 {
                ty if scalar.is_nan() => level(self.catalog, ty, None),
                Type::Float => format!("r{scalar:?} "),
                Type::Int => level(self.catalog, &Type::Int, Some(&Value::Int(scalar as i32))),
                ty => level(self.catalog, ty, Some(&Value::of_case(ty, scalar as u32))),
            };
            self.change(rank, level)
        })
    }

    fn change(&mut self, column: usize, level: String) -> io::Result<()> {
        if level != self.columns[column].1 {
            writeln!(self.out, "{level}{}", code(column))?;
            self.columns[column].1 = level;
        }
        Ok(())
    }

    /// Marks the end of the last instant, so that viewers give it a width.
    pub fn finish(mut self) -> io::Result<W> {
        writeln!(self.out, "#{}", self.instants)?;
        self.out.flush()?;
        Ok(self.out)
    }
}

fn change_scope(out: &mut impl Write, from: &[Name], to: &[Name]) -> io::Result<()> {
    let shared = from.iter().zip(to).take_while(|(from, to)| from == to).count();
    from[shared..].iter().try_for_each(|_| writeln!(out, "$upscope $end"))?;
    to[shared..].iter().try_for_each(|name| writeln!(out, "$scope module {} $end", reference(name)))
}

/// Viewers take square brackets for a range of bits.
fn reference(name: &str) -> String {
    name.replace('[', "(").replace(']', ")").replace(' ', "_")
}

/// A column's identifier: its rank in base 26, in letters.
fn code(rank: usize) -> String {
    let rests = std::iter::successors(Some(rank), |rest| Some(rest / 26).filter(|&rest| rest > 0));
    rests.map(|rest| char::from(b'a' + (rest % 26) as u8)).collect()
}

/// What comes before the identifier in a value change.
fn level(catalog: &Catalog, ty: &Type, scalar: Option<&Value>) -> String {
    match (scalar, ty) {
        (None, Type::Bool) => "x".into(),
        (None, Type::Int) => "bx ".into(),
        (None, Type::Float) => "rnan ".into(),
        (None, _) => "s. ".into(),
        (Some(Value::Bool(truth)), _) => u8::from(*truth).to_string(),
        (Some(Value::Int(number)), _) => {
            format!("b{:b} ", *number as u32 & u32::MAX >> (32 - catalog.int_width.bits()))
        }
        (Some(Value::Float(number)), _) => format!("r{number:?} "),
        (Some(other), _) => format!("s{} ", catalog.value_name(other).replace(' ', "\\040")),
    }
}

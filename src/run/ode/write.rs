//! Writes the time and the outputs, a row for each moment.

use std::io::{self, Write};

use super::System;
use crate::base::{Catalog, Type, Value};
use crate::kernel::hybrid::{Model, TermId, scalar};
use crate::run::trace::Style;

/// Twelve significant digits, which is past any tolerance, and hides that `3 * 0.1` is not `0.3`.
pub fn number(value: f64) -> String {
    match format!("{value:.11e}").parse::<f64>() {
        Ok(rounded) if !value.is_nan() => format!("{:?}", rounded + 0.0),
        _ => "nan".into(),
    }
}

pub struct Table {
    columns: Vec<(TermId, Type)>,
    style: Style,
}

impl Table {
    /// Writes the header, if the style has one.
    pub fn start(catalog: &Catalog, model: &Model, style: Style, out: &mut dyn Write) -> io::Result<Table> {
        let (mut names, mut columns) = (Vec::new(), Vec::new());
        for output in &model.outputs {
            for ((name, ty), &term) in
                scalar::columns(catalog, &output.name, &output.ty).into_iter().zip(&output.scalars)
            {
                names.push(name);
                columns.push((term, ty));
            }
        }
        names.insert(0, if names.iter().any(|name| name == "time") { crate::run::trace::TIME } else { "time" }.into());
        let table = Table { columns, style };
        if style != Style::Plain {
            table.line(&names, out)?;
        }
        Ok(table)
    }

    pub fn row(&self, system: &System, out: &mut dyn Write) -> io::Result<()> {
        let cell = |(term, ty): &(TermId, Type)| match ty {
            Type::Float => number(system.get(*term)),
            Type::Int => (system.get(*term) as i32).to_string(),
            _ => system.catalog.value_name(&Value::of_case(ty, system.get(*term) as u32)),
        };
        self.line(&[number(system.time())].into_iter().chain(self.columns.iter().map(cell)).collect::<Vec<_>>(), out)
    }

    fn line(&self, cells: &[String], out: &mut dyn Write) -> io::Result<()> {
        match self.style {
            Style::Csv => writeln!(out, "{}", cells.join(",")),
            Style::Table => {
                writeln!(out, "{}", cells.iter().map(|cell| format!("{cell:>18}")).collect::<Vec<_>>().join(" "))
            }
            _ => writeln!(out, "{}", cells.join(" ")),
        }
    }
}

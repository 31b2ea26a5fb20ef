//! Writes a line for each instant.

use std::io::{self, Write};

use super::cells::Separator;
use super::scalar::show;
use super::{Port, columns, flatten};
use crate::base::{Catalog, Type, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Values separated by blanks.
    Plain,
    /// A header, then values separated by commas.
    Csv,
    /// Aligned under a header, with the instants numbered from 1.
    Table,
    /// `x = 1, t = [2, 3]`, in answer to a prompt.
    Named,
}

pub struct Writer<'a> {
    catalog: &'a Catalog,
    ports: &'a [Port],
    style: Style,
    /// Of a table's columns. They grow with the values, since later rows are not known.
    widths: Vec<usize>,
    instants: u64,
}

impl<'a> Writer<'a> {
    /// Writes the header, if the style has one.
    pub fn start(catalog: &'a Catalog, ports: &'a [Port], style: Style, out: &mut dyn Write) -> io::Result<Self> {
        let mut writer = Writer { catalog, ports, style, widths: Vec::new(), instants: 0 };
        let names = |columns: Vec<Port>| columns.into_iter().map(|column| column.name).collect::<Vec<_>>();
        match style {
            Style::Plain | Style::Named => {}
            Style::Csv => writeln!(out, "{}", names(columns(catalog, ports)).join(","))?,
            Style::Table => {
                let columns = columns(catalog, ports);
                writer.widths = columns.iter().map(|column| usual_width(catalog, &column.ty)).collect();
                writer.aligned("instant", names(columns), out)?;
            }
        }
        Ok(writer)
    }

    pub fn row(&mut self, values: &[Option<Value>], out: &mut dyn Write) -> io::Result<()> {
        self.instants += 1;
        let Writer { catalog, ports, .. } = *self;
        let cells = |separator| -> Vec<String> {
            flatten(catalog, ports, values).into_iter().map(|scalar| show(catalog, scalar, separator)).collect()
        };
        match self.style {
            Style::Plain => writeln!(out, "{}", cells(Separator::Blanks).join(" ")),
            Style::Csv => writeln!(out, "{}", cells(Separator::Mark(',')).join(",")),
            Style::Table => self.aligned(&self.instants.to_string(), cells(Separator::Blanks), out),
            Style::Named => {
                let named = ports.iter().zip(values).map(|(port, value)| {
                    format!("{} = {}", port.name, value.as_ref().map_or(".".into(), |value| catalog.value_name(value)))
                });
                writeln!(out, "{}", named.collect::<Vec<_>>().join(", "))
            }
        }
    }

    fn aligned(&mut self, instant: &str, cells: Vec<String>, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{instant:>7}")?;
        for (cell, width) in cells.iter().zip(&mut self.widths) {
            let length = cell.chars().count();
            *width = length.max(*width);
            write!(out, "  {}{cell}", " ".repeat(*width - length))?;
        }
        writeln!(out)
    }
}

fn usual_width(catalog: &Catalog, ty: &Type) -> usize {
    match catalog.case_names(ty) {
        Some(names) => names.iter().map(|name| name.len()).max().unwrap_or(0),
        None if *ty == Type::Int => 6,
        None => 11,
    }
}

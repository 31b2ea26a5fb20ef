//! Reads the inputs of each instant. The first lines settle the dialect: a header, perhaps under a
//! title, or else a row of values in the order of declaration.

use std::io::Read;

use super::cells::{Cell, Separator, split};
use super::header::{Header, Layout};
use super::lines::{Line, Lines};
use super::scalar::Notation;
use super::{Port, ReadError, assemble, columns, invalid};
use crate::base::diagnostic::{count, list};
use crate::base::{Catalog, Diagnostic, Type, Value};

/// How many lines that are not blank may stand above a header.
const TITLE_LINES: usize = 20;

/// The inputs of one instant.
#[derive(Debug)]
pub struct Row {
    pub line: u64,
    pub values: Vec<Option<Value>>,
    /// The floats among them, in order, in the double precision of hybrid nodes.
    pub doubles: Vec<f64>,
}

impl Row {
    /// The error for an input that is absent when its clock ticks.
    pub fn missing(&self, input: &Port) -> Diagnostic {
        invalid(self.line, format!("`{}` has no value, but it is present at this instant", input.name))
    }
}

pub struct Reader<'a, R> {
    catalog: &'a Catalog,
    inputs: &'a [Port],
    columns: Vec<Port>,
    lines: Lines<R>,
    layout: Option<Layout>,
    /// The last comment so far, while the layout is open. It may be a header.
    remark: Option<Line>,
    decimal_mark: Option<char>,
    /// A person types the lines: each is judged at once, and by itself.
    interactive: bool,
}

impl<'a, R: Read> Reader<'a, R> {
    pub fn new(catalog: &'a Catalog, inputs: &'a [Port], source: R, interactive: bool) -> Self {
        let columns = columns(catalog, inputs);
        let lines = Lines::new(source, (16 << 20) + 256 * columns.len());
        Reader { catalog, inputs, columns, lines, layout: None, remark: None, decimal_mark: None, interactive }
    }

    /// `None` at the end of the trace. A node without inputs reads nothing, and its trace has no end.
    pub fn row(&mut self) -> Result<Option<Row>, ReadError> {
        if self.columns.is_empty() {
            return Ok(Some(Row { line: 0, values: Vec::new(), doubles: Vec::new() }));
        }
        if self.interactive {
            (self.layout, self.decimal_mark) = (None, None);
        }
        let Some(line) = (if self.layout.is_some() { self.line()? } else { self.first_row()? }) else {
            return Ok(None);
        };
        let layout = self.layout.as_ref().expect("the first row settles the layout");
        let mut notation = Notation::new(layout.separator, self.decimal_mark);
        let row = self.values(&line, layout, &mut notation)?;
        self.decimal_mark = notation.decimal_mark;
        Ok(Some(row))
    }

    /// The next line that says something, with those that a quoted cell of CSV carries it on to.
    fn line(&mut self) -> Result<Option<Line>, ReadError> {
        while let Some(mut line) = self.lines.next()? {
            if self.says_nothing(&line.text) {
                if let (None, Some(text)) = (&self.layout, line.text.trim().strip_prefix('#')) {
                    self.remark = Some(Line { text: text.into(), ..line });
                }
                continue;
            }
            if let Some(Layout { separator: separator @ Separator::Mark(_), .. }) = self.layout {
                let mut open = line.text.contains('"') && split(&line.text, separator).is_none();
                while open && line.text.len() < self.lines.longest {
                    let Some(more) = self.lines.next()? else { break };
                    open = more.text.matches('"').count() % 2 == 0;
                    line.legacy |= more.legacy;
                    line.text.extend(["\n", &more.text]);
                }
            }
            return Ok(Some(line));
        }
        Ok(None)
    }

    fn says_nothing(&self, text: &str) -> bool {
        let text = text.trim();
        let Some(comment) = text.strip_prefix('#') else {
            let empty_string = text.contains('"') && self.columns.iter().all(|column| column.ty == Type::String);
            return !empty_string && text.chars().all(|it| it.is_whitespace() || ",;\"".contains(it));
        };
        // A row of CSV may start with a label such as `#12`, or with a spreadsheet's error such as `#N/A`.
        let Some(layout) = self.layout.as_ref().filter(|layout| layout.separator != Separator::Blanks) else {
            return true;
        };
        let is_row = split(text, layout.separator).is_some_and(|cells| cells.len() >= layout.width);
        !is_row || comment.is_empty() || comment.starts_with(char::is_whitespace)
    }

    /// Settles the layout, and gives the first line of values.
    fn first_row(&mut self) -> Result<Option<Line>, ReadError> {
        let mut separators = Separator::ALL.to_vec();
        // Why the lines so far are wrong, unless a header follows and makes them a title.
        let mut fault = None;
        for _ in 0..=TITLE_LINES {
            let Some(line) = self.line()? else { break };
            if let Some(mark) = line.text.trim_matches('"').strip_prefix("sep=").and_then(|mark| mark.chars().next()) {
                separators = vec![Separator::Mark(mark)];
                continue;
            }
            let commented = self.commented_header(&line, &separators);
            let header = Header::best(&line, &separators, &self.columns);
            match (header, self.headerless(&line, &separators)) {
                (Some(header), row) if header.exact || header.is_complete() && row.is_err() => {
                    self.layout = Some(header.layout(&self.columns)?);
                    return self.line();
                }
                _ if commented.is_some() => {
                    self.layout = commented.map(|header| header.layout(&self.columns)).transpose()?;
                    return Ok(Some(line));
                }
                (_, Ok(layout)) if fault.is_none() => {
                    self.layout = Some(layout);
                    return Ok(Some(line));
                }
                (_, Ok(_)) => break,
                (Some(header), Err(_)) => fault = header.layout(&self.columns).err(),
                (None, Err(error)) => {
                    fault.get_or_insert(error);
                    if !line.text.contains(char::is_alphabetic) && line.text.contains(char::is_numeric) {
                        break;
                    }
                }
            }
            if self.interactive {
                break;
            }
        }
        fault.map_or(Ok(None), |fault| Err(fault.into()))
    }

    /// A header of CSV that starts with `#`, as NumPy writes it, and that fits the first row.
    fn commented_header(&self, row: &Line, separators: &[Separator]) -> Option<Header> {
        let fits = |header: &Header| header.is_complete() && header.fits_csv(row);
        Header::best(self.remark.as_ref()?, separators, &self.columns).filter(fits)
    }

    /// The layout under which `line` is a row, or else the error under the likeliest one.
    fn headerless(&self, line: &Line, separators: &[Separator]) -> Result<Layout, Diagnostic> {
        let width = self.columns.len();
        let layout = |separator| Layout { separator, positions: (0..width).collect(), width };
        let read = |separator| self.values(line, &layout(separator), &mut Notation::new(separator, None));
        let misfit = |separator| split(&line.text, separator).map_or(usize::MAX, |cells| cells.len().abs_diff(width));
        let readable = separators.iter().copied().find(|&separator| read(separator).is_ok());
        let likeliest = separators.iter().copied().min_by_key(|&separator| misfit(separator));
        let separator = readable.or(likeliest).unwrap_or(Separator::Blanks);
        read(separator).map(|_| layout(separator))
    }

    fn values(&self, line: &Line, layout: &Layout, notation: &mut Notation) -> Result<Row, Diagnostic> {
        // One column under a header may as well be the plain format, with its comments.
        let may_be_plain = layout.width == 1 && self.columns[0].ty != Type::String;
        let text = line.text.split_once(" #").filter(|_| may_be_plain).map_or(&*line.text, |(values, _)| values);
        let cells = split(text, layout.separator).ok_or_else(|| invalid(line.number, "a quote is not closed"))?;
        self.check_width(line, layout, &cells)?;
        let (mut scalars, mut doubles) = (Vec::with_capacity(self.columns.len()), Vec::new());
        for (column, &position) in self.columns.iter().zip(&layout.positions) {
            let cell = &cells[position];
            let parsed = if line.legacy && column.ty == Type::String && !cell.text.is_ascii() {
                Err("is in an unknown code page: save the trace as UTF-8".into())
            } else {
                notation.parse(self.catalog, cell, &column.ty)
            };
            let fault =
                |cause| invalid(line.number, format!("`{}`, given for `{}`, {cause}", excerpt(cell), column.name));
            doubles.extend(matches!(parsed, Ok(Some(Value::Float(_)))).then_some(notation.double));
            scalars.push(parsed.map_err(fault)?);
        }
        let mut rest = &scalars[..];
        let value = |input: &Port| {
            let own;
            (own, rest) = rest.split_at(self.catalog.scalars(&input.ty) as usize);
            match assemble(self.catalog, &input.ty, &mut own.iter().cloned()) {
                None if own.iter().any(Option::is_some) => {
                    Err(invalid(line.number, format!("only a part of `{}` has a value", input.name)))
                }
                value => Ok(value),
            }
        };
        Ok(Row { line: line.number, values: self.inputs.iter().map(value).collect::<Result<_, _>>()?, doubles })
    }

    fn check_width(&self, line: &Line, layout: &Layout, cells: &[Cell]) -> Result<(), Diagnostic> {
        let filled = cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1);
        if (filled..=cells.len()).contains(&layout.width) {
            return Ok(());
        }
        let found = if filled > layout.width { filled } else { cells.len() };
        let error = invalid(line.number, format!("expected {}, found {found}", count(layout.width, "value")))
            .note(format!("the node reads {}", list(self.columns.iter().map(|column| &column.name))));
        Err(if found > layout.width && layout.separator == Separator::Mark(',') {
            error.help("if a number has a decimal comma, quote it or separate the values with semicolons")
        } else {
            error
        })
    }
}

/// The start of a cell, safe to show on a terminal.
fn excerpt(cell: &Cell) -> String {
    const LONGEST: usize = 40;
    let shown = cell
        .text
        .chars()
        .take(LONGEST)
        .map(|it| if it.is_control() { it.escape_debug().to_string() } else { it.into() });
    shown.chain(cell.text.chars().nth(LONGEST).map(|_| "...".into())).collect()
}

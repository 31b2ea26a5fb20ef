//! Splits a line into cells, with the quoting and the comments of its dialect.

use std::iter::Peekable;
use std::str::Chars;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// The plain format: `#` starts a comment, and a backslash escapes within quotes.
    Blanks,
    /// CSV: a quote is doubled within quotes, and `#` means nothing.
    Mark(char),
}

impl Separator {
    /// In the order in which they are tried.
    pub const ALL: [Separator; 4] =
        [Separator::Blanks, Separator::Mark(';'), Separator::Mark('\t'), Separator::Mark(',')];
}

#[derive(Clone, Debug, Default)]
pub struct Cell {
    /// Without its quotes, and the blanks around them.
    pub text: String,
    pub quoted: bool,
}

/// `None` if a quote is not closed.
pub fn split(line: &str, separator: Separator) -> Option<Vec<Cell>> {
    let plain = separator == Separator::Blanks;
    let mut chars = line.chars().peekable();
    let mut cells = Vec::new();
    let mut cell = Cell::default();
    let mut close = |cell: &mut Cell| {
        let mut cell = std::mem::take(cell);
        if !cell.quoted {
            cell.text.truncate(cell.text.trim_end().len());
        }
        if !plain || cell.quoted || !cell.text.is_empty() {
            cells.push(cell);
        }
    };
    while let Some(next) = chars.next() {
        match next {
            _ if separator == Separator::Mark(next) || plain && next.is_whitespace() => close(&mut cell),
            '#' if plain => break,
            '"' if cell.text.is_empty() => cell = Cell { text: quoted(&mut chars, plain)?, quoted: true },
            _ if next.is_whitespace() && (cell.quoted || cell.text.is_empty()) => {}
            _ => cell.text.push(next),
        }
    }
    close(&mut cell);
    Some(cells)
}

fn quoted(chars: &mut Peekable<Chars>, plain: bool) -> Option<String> {
    let mut text = String::new();
    loop {
        text.push(match chars.next()? {
            '"' if !plain && chars.next_if_eq(&'"').is_some() => '"',
            '"' => return Some(text),
            '\\' if plain => match chars.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            },
            other => other,
        });
    }
}

/// Whether a spreadsheet would compute this cell, quoted or not, once the apostrophes before it are taken off.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// The string in a cell, without the apostrophe that [`quote`] puts before a formula.
pub fn unguarded(text: &str, separator: Separator) -> &str {
    text.strip_prefix('\'').filter(|_| separator != Separator::Blanks && is_formula(text)).unwrap_or(text)
}

/// The cell that [`split`] and [`unguarded`] read back as `text`.
pub fn quote(text: &str, separator: Separator) -> String {
    let escaped = match separator {
        Separator::Mark(_) => format!("{}{}", if is_formula(text) { "'" } else { "" }, text.replace('"', "\"\"")),
        Separator::Blanks => text
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('\n', "\\n")
            .replace('\r', "\\r")
            .replace('\t', "\\t"),
    };
    format!("\"{escaped}\"")
}

//! Shows diagnostics: as text with the source, for people, and as JSON, for tools.

use std::ops::Range;

use codespan_reporting::diagnostic as codespan;
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, termcolor};
use serde_json::json;

use crate::base::diagnostic::Severity;
use crate::base::{Diagnostic, FileId, Sources, Span};

/// A line longer than this is shown in pieces, of which only those with a label appear.
const LONGEST_ROW: usize = 240;

pub struct Renderer<'a> {
    sources: &'a Sources,
    /// For each file, the offset at which each row starts.
    rows: Vec<Vec<usize>>,
}

impl<'a> Renderer<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        let rows = |text: &str| {
            let mut starts = vec![0];
            for (at, character) in text.char_indices() {
                let end = at + character.len_utf8();
                if character == '\n' || end - starts[starts.len() - 1] >= LONGEST_ROW {
                    starts.push(end);
                }
            }
            starts
        };
        Renderer { sources, rows: sources.files().map(|file| rows(&file.text)).collect() }
    }

    pub fn text(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let severity = match diagnostic.severity {
            Severity::Error => codespan::Severity::Error,
            Severity::Warning => codespan::Severity::Warning,
            Severity::Note => codespan::Severity::Note,
        };
        let labels = diagnostic.labels.iter().map(|label| {
            let style = if label.primary { codespan::LabelStyle::Primary } else { codespan::LabelStyle::Secondary };
            codespan::Label::new(style, label.span.file, label.span.range()).with_message(&label.message)
        });
        let converted = codespan::Diagnostic::new(severity)
            .with_code(diagnostic.code)
            .with_message(&diagnostic.message)
            .with_labels(labels.collect())
            .with_notes(diagnostic.notes.clone());
        let mut buffer = if colour { termcolor::Buffer::ansi() } else { termcolor::Buffer::no_color() };
        match term::emit_to_write_style(&mut buffer, &term::Config::default(), self, &converted) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}\n", diagnostic.message),
        }
    }
}

impl<'a> Files<'a> for Renderer<'_> {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, file: FileId) -> Result<&'a str, Error> {
        Ok(&self.sources.file(file).name)
    }

    fn source(&'a self, file: FileId) -> Result<&'a str, Error> {
        Ok(&self.sources.file(file).text)
    }

    fn line_index(&'a self, file: FileId, offset: usize) -> Result<usize, Error> {
        Ok(self.rows[file.index()].partition_point(|&start| start <= offset) - 1)
    }

    fn line_range(&'a self, file: FileId, row: usize) -> Result<Range<usize>, Error> {
        let (rows, end) = (&self.rows[file.index()], self.sources.file(file).text.len());
        Ok(rows.get(row).copied().unwrap_or(end)..rows.get(row + 1).copied().unwrap_or(end))
    }

    fn line_number(&'a self, file: FileId, row: usize) -> Result<usize, Error> {
        Ok(self.sources.file(file).position(self.line_range(file, row)?.start as u32).line)
    }

    fn column_number(&'a self, file: FileId, _row: usize, offset: usize) -> Result<usize, Error> {
        Ok(self.sources.file(file).position(offset as u32).column)
    }
}

pub fn span_json(sources: &Sources, span: Span) -> serde_json::Value {
    let file = sources.file(span.file);
    let (start, end) = (file.position(span.start), file.position(span.end));
    json!({ "file": file.name, "line": start.line, "column": start.column, "end_line": end.line, "end_column": end.column })
}

pub fn diagnostic_json(sources: &Sources, diagnostic: &Diagnostic) -> serde_json::Value {
    let severity = match diagnostic.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Note => "note",
    };
    let labels: Vec<_> = (diagnostic.labels.iter())
        .map(|label| json!({ "primary": label.primary, "message": label.message, "span": span_json(sources, label.span) }))
        .collect();
    json!({
        "kind": "diagnostic",
        "severity": severity,
        "code": diagnostic.code,
        "message": diagnostic.message,
        "labels": labels,
        "notes": diagnostic.notes,
    })
}

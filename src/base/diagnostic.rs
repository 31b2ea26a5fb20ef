//! Errors and warnings as data. Only the edge of the program knows how they are shown.

use super::{Sources, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub span: Span,
    pub message: String,
    pub primary: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub severity: Severity,
    /// The kind, in kebab case. Stable: tools match on it and users silence warnings with it.
    pub code: &'static str,
    pub message: String,
    pub labels: Vec<Label>,
    /// Paragraphs below the source. They may span lines.
    pub notes: Vec<String>,
}

impl Diagnostic {
    pub fn new(severity: Severity, code: &'static str, message: impl Into<String>) -> Self {
        Diagnostic { severity, code, message: message.into(), labels: Vec::new(), notes: Vec::new() }
    }

    pub fn error(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, code, message)
    }

    pub fn warning(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, code, message)
    }

    /// Points at the fault. The message may be empty.
    pub fn at(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into(), primary: true });
        self
    }

    /// Points at something that explains the fault.
    pub fn also(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into(), primary: false });
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(self, fix: impl std::fmt::Display) -> Self {
        self.note(format!("help: {fix}"))
    }

    /// Adds "did you mean" if one of `known` is close to the `written` name.
    pub fn suggest<'a>(self, written: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        // Bounds the work for each error, so that a large file full of errors stays linear.
        const CANDIDATES: usize = 2_000;
        const LONGEST_NAME: usize = 100;
        let tolerance = written.len().div_ceil(3).min(3).min(written.len().saturating_sub(1));
        let lower = written.to_lowercase();
        let closest = (known.into_iter().take(CANDIDATES))
            .filter(|name| *name != written && name.len() <= LONGEST_NAME)
            .filter(|name| name.len().abs_diff(written.len()) <= tolerance)
            .map(|name| (strsim::osa_distance(&lower, &name.to_lowercase()), name))
            .min();
        match closest {
            Some((distance, name)) if distance <= tolerance => self.help(format!("did you mean `{name}`?")),
            _ => self,
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// A warning is silenced by its code: in `allowed`, or in a comment `bzrc: allow CODE` on its
    /// line or alone on the line before.
    pub fn is_silenced(&self, sources: &Sources, allowed: &[String]) -> bool {
        let allows = |line: &str| line.split_once("bzrc: allow").is_some_and(|(_, codes)| codes.contains(self.code));
        let in_source = |span: Span| {
            let [before, own] = sources.file(span.file).lines_around(span.start);
            allows(own) || ["(*", "--"].iter().any(|opening| before.trim_start().starts_with(opening)) && allows(before)
        };
        !self.is_error() && (allowed.iter().any(|code| code == self.code) || self.span().is_some_and(in_source))
    }

    pub fn span(&self) -> Option<Span> {
        self.labels.iter().find(|label| label.primary).map(|label| label.span)
    }
}

/// `1 input`, `2 inputs`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `` `a`, `b` and `c` ``, cut short after a few.
pub fn list<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 8;
    let mut names = names.into_iter();
    let mut items: Vec<String> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    let rest = names.count();
    if rest > 0 {
        items.push(format!("{rest} more"));
    }
    match items.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

//! Where the commands' messages go, and in which form.

use std::io::{IsTerminal, Write};

use crate::base::diagnostic::{Label, count};
use crate::base::render::{Renderer, diagnostic_json};
use crate::base::{Diagnostic, Sources};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Diagnostics on standard error, and a summary on standard output
    #[default]
    Text,
    /// One JSON object a line, on standard output
    Json,
}

#[derive(Clone, Debug, Default)]
pub struct Console {
    pub format: Format,
    /// The codes of the warnings that the user has silenced.
    pub allowed: Vec<String>,
    /// The files whose warnings another command shows.
    pub quiet_files: Vec<String>,
}

impl Console {
    pub fn diagnostics(&self, sources: &Sources, diagnostics: &[Diagnostic]) {
        const MOST_SHOWN: usize = 100;
        let is_quiet = |found: &Diagnostic| {
            let is_elsewhere = |label: &Label| self.quiet_files.contains(&sources.file(label.span.file).name);
            !found.is_error() && !found.labels.is_empty() && found.labels.iter().all(is_elsewhere)
        };
        let mut shown: Vec<&Diagnostic> =
            diagnostics.iter().filter(|found| !found.is_silenced(sources, &self.allowed) && !is_quiet(found)).collect();
        if self.format == Format::Json {
            return shown.into_iter().for_each(|diagnostic| print(diagnostic_json(sources, diagnostic)));
        }
        if shown.is_empty() {
            return;
        }
        let hidden = shown.len().saturating_sub(MOST_SHOWN);
        if hidden > 0 {
            shown.sort_by_key(|diagnostic| diagnostic.severity);
        }
        let colour =
            std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let renderer = Renderer::new(sources);
        let mut text: String =
            shown.iter().take(MOST_SHOWN).map(|diagnostic| renderer.text(diagnostic, colour)).collect();
        if hidden > 0 {
            text += &format!("and {}, which --format json lists\n", count(hidden, "more message"));
        }
        std::io::stderr().write_all(text.as_bytes()).ok();
    }

    /// Reports an error that points into no source.
    pub fn error(&self, error: Diagnostic) -> super::Exit {
        self.fail(&Sources::default(), error)
    }

    pub fn fail(&self, sources: &Sources, error: Diagnostic) -> super::Exit {
        self.diagnostics(sources, &[error]);
        super::Exit::Error
    }

    pub fn wrote(&self, path: &std::path::Path) {
        let path = path.strip_prefix(".").unwrap_or(path).display().to_string();
        self.result(&format!("wrote {path}"), || serde_json::json!({ "kind": "written", "path": path }));
    }

    /// One result, as text or as JSON.
    pub fn result(&self, text: &str, json: impl FnOnce() -> serde_json::Value) {
        match self.format {
            Format::Text => print(text),
            Format::Json => print(json()),
        }
    }
}

/// A reader that has gone away is no reason to stop. A result that is lost in any other way is.
fn print(line: impl std::fmt::Display) {
    if let Err(error) = writeln!(std::io::stdout(), "{line}").or_else(super::output_failure) {
        std::process::exit(Console::default().error(error) as i32);
    }
}

//! Splits a source into tokens. Keywords are words like any other here.

use logos::{Lexer, Logos, Skip};

use crate::base::{Diagnostic, FileId, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}\x1a]+")]
#[logos(skip r"%[^%]*%")]
pub enum Kind {
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*")]
    Word,
    #[regex(r"[0-9]+")]
    Int,
    #[regex(r"[0-9]+(\.[0-9]*([eEdD][+-]?[0-9]+)?|[eEdD][+-]?[0-9]+)")]
    Real,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    String,
    #[regex(r"\(\||\|\)|:=|-->|\*\*|/=|<=|>=|\^[=<>#+*\-]?|[()\[\]{},;?!=<>+*/$#|\-]")]
    Symbol,
    #[token("pragmas", pragmas)]
    Invalid,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// Pragmas are for other tools, and may hold any text.
fn pragmas(lexer: &mut Lexer<Kind>) -> Result<Skip, ()> {
    let rest = lexer.remainder();
    let closing = rest.match_indices("pragmas").find(|(at, _)| rest[..*at].trim_end().ends_with("end"));
    lexer.bump(closing.map_or(rest.len(), |(at, word)| at + word.len()));
    closing.map(|_| Skip).ok_or(())
}

/// Ends with `EndOfFile`. Stops at the first text that is no token, since all after an open comment is noise.
pub fn tokens(file: FileId, text: &str) -> Result<Vec<Token>, Diagnostic> {
    let span = |range: std::ops::Range<usize>| Span { file, start: range.start as u32, end: range.end as u32 };
    let mut tokens = Vec::new();
    for (kind, range) in Kind::lexer(text).spanned() {
        let Ok(kind) = kind else {
            let rest = &text[range.start..];
            let first = rest.chars().next().unwrap_or_default();
            let message = match first {
                '%' => "this comment has no closing `%`".into(),
                '"' => "this string is not closed".into(),
                _ if rest.starts_with("pragmas") => "these pragmas have no `end pragmas`".into(),
                _ => format!("unexpected character `{}`", first.escape_debug()),
            };
            return Err(Diagnostic::error("syntax", message).at(span(range.start..range.start + first.len_utf8()), ""));
        };
        tokens.push(Token { kind, span: span(range) });
    }
    let end = text.trim_end().len();
    tokens.push(Token { kind: Kind::EndOfFile, span: span(end..end) });
    Ok(tokens)
}

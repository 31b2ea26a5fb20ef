//! Cuts Esterel into tokens. Keywords are words like any other: the parser tells them apart.

use logos::{FilterResult, Lexer, Logos};

use crate::base::{Diagnostic, FileId, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{1A}\u{FEFF}\u{200B}]+")]
pub enum Kind {
    /// `Π` and `Γ` are the flags of module types, as the literature writes them.
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*|Π|Γ")]
    Word,
    #[regex(r"[0-9]+")]
    Integer,
    #[regex(r"([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?[fF]?|[0-9]+[eE][-+]?[0-9]+[fF]?")]
    Real,
    #[regex(r#""([^"\n]|"")*""#)]
    String,
    #[regex(r"\|\||:=|=>|<>|<=|>=|\?\?|[-+*/=<>?#:;,.()\[\]]")]
    Symbol,
    /// Only a comment that is never closed gives this token.
    #[token("%", comment)]
    Comment,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// `% to the end of the line`, or `%{ to here }%`.
fn comment(lexer: &mut Lexer<Kind>) -> FilterResult<(), ()> {
    let rest = lexer.remainder();
    let length = if rest.starts_with('{') {
        rest.find("}%").map(|at| at + 2)
    } else {
        Some(rest.find('\n').unwrap_or(rest.len()))
    };
    length.map_or(FilterResult::Emit(()), |length| {
        lexer.bump(length);
        FilterResult::Skip
    })
}

/// The last token is [`Kind::End`].
pub fn tokens(text: &str, file: FileId) -> Result<Vec<Token<'_>>, Diagnostic> {
    let span = |start: usize, end: usize| Span { file, start: start as u32, end: end as u32 };
    let mut tokens = Vec::new();
    for (kind, range) in Kind::lexer(text).spanned() {
        let first = text[range.start..].chars().next().unwrap_or(' ');
        let error = |message: String| {
            Diagnostic::error("syntax", message).at(span(range.start, range.start + first.len_utf8()), "")
        };
        match (kind, first) {
            (Ok(Kind::Comment), _) => return Err(error("this comment is never closed".into()).help("end it with `}%`")),
            (Ok(kind), _) => {
                tokens.push(Token { kind, text: &text[range.clone()], span: span(range.start, range.end) })
            }
            (Err(()), '"') => return Err(error("this string is not closed on its line".into())),
            (Err(()), '|') => return Err(error("unexpected `|`".into()).help("parallel statements are joined by `||`")),
            (Err(()), '“' | '”' | '\'') => {
                return Err(error(format!("unexpected `{first}`")).help("quote with `\"`"));
            }
            (Err(()), '{' | '}') => return Err(error(format!("unexpected `{first}`")).help("group with `[` and `]`")),
            (Err(()), _) => return Err(error(format!("unexpected character `{}`", first.escape_debug()))),
        }
    }
    let end = text.trim_end().len();
    tokens.push(Token { kind: Kind::End, text: "", span: span(end, end) });
    Ok(tokens)
}

//! A recursive-descent parser. After an error it starts again at the next module.

mod declaration;
mod expression;
mod statement;

use super::ast::{Library, Word};
use super::lexer::{Kind, Token, tokens};
use crate::base::{Diagnostic, FileId, Span, deeper, limits};

/// The reserved words of Esterel v5, sorted. The higher-order extension adds none.
const RESERVED: [&str; 58] = [
    "abort",
    "and",
    "await",
    "call",
    "case",
    "combine",
    "constant",
    "copymodule",
    "do",
    "each",
    "else",
    "elsif",
    "emit",
    "end",
    "every",
    "exec",
    "exit",
    "false",
    "function",
    "halt",
    "handle",
    "if",
    "immediate",
    "in",
    "input",
    "inputoutput",
    "loop",
    "mod",
    "module",
    "not",
    "nothing",
    "or",
    "output",
    "pause",
    "positive",
    "pre",
    "present",
    "procedure",
    "relation",
    "repeat",
    "return",
    "run",
    "sensor",
    "signal",
    "suspend",
    "sustain",
    "task",
    "then",
    "timeout",
    "times",
    "trap",
    "true",
    "type",
    "upto",
    "var",
    "watching",
    "weak",
    "when",
];

type Parsed<T> = Result<T, Diagnostic>;

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    depth: usize,
    /// The keywords of the `await` and `abort` statements whose handlers are being read.
    open_handlers: Vec<&'static str>,
    library: &'a mut Library,
}

/// Adds the modules of a file to `library`.
pub fn parse(text: &str, file: FileId, library: &mut Library, diagnostics: &mut Vec<Diagnostic>) {
    let tokens = match tokens(text, file) {
        Ok(tokens) => tokens,
        Err(error) => return diagnostics.push(error),
    };
    let mut parser = Parser { tokens, at: 0, depth: 0, open_handlers: Vec::new(), library };
    loop {
        let start = parser.at;
        match parser.module() {
            Ok(module) => parser.library.modules.push(module),
            Err(error) => {
                diagnostics.push(error);
                parser.at = parser.at.max(start + 1).min(parser.tokens.len() - 1);
                while parser.peek().kind != Kind::End && !(parser.at_module() && parser.ahead(2).text == ":") {
                    parser.at += 1;
                }
            }
        }
        if parser.peek().kind == Kind::End {
            return;
        }
    }
}

impl<'a> Parser<'a> {
    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.at += usize::from(token.kind != Kind::End);
        token
    }

    fn is(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.kind {
            Kind::End => "the end of the file".into(),
            Kind::String => "a string".into(),
            _ => format!("`{:.40}`", token.text),
        };
        Diagnostic::error("syntax", format!("expected {what}, found {found}")).at(token.span, "")
    }

    /// From `start` to the last token that was taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    fn is_name(&self, distance: usize) -> bool {
        let token = self.ahead(distance);
        token.kind == Kind::Word && token.text.is_ascii() && RESERVED.binary_search(&token.text).is_err()
    }

    fn name(&mut self, what: &str) -> Parsed<Word> {
        if self.is_name(0) {
            let token = self.advance();
            return Ok(Word { name: token.text.into(), span: token.span });
        }
        let error = self.expected(what);
        Err(if self.peek().kind == Kind::Word { error.note("it is a reserved word of Esterel") } else { error })
    }

    fn at_module(&self) -> bool {
        self.is("module") && self.is_name(1) && matches!(self.ahead(2).text, ":" | "(")
    }

    /// One item or more, between commas.
    fn commas<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `(a, b)` or `()`.
    fn bracketed<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        let items = if self.is(")") { Vec::new() } else { self.commas(item)? };
        self.expect(")")?;
        Ok(items)
    }

    /// Parses something within something else, as deep as `limit`.
    fn nested<T>(&mut self, limit: usize, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= limit {
            return Err(too_deep(self.peek().span, limit));
        }
        self.depth += 1;
        let parsed = deeper(|| inner(self));
        self.depth -= 1;
        parsed
    }

    /// Parses an expression or a type, whose depth does not count that of the statements around it.
    fn apart<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = std::mem::take(&mut self.depth);
        let parsed = self.nested(limits::ESTEREL_EXPRESSION, inner);
        self.depth = depth;
        parsed
    }
}

fn too_deep(span: Span, limit: usize) -> Diagnostic {
    Diagnostic::error("limit", format!("this is nested more than {limit} deep")).at(span, "")
}

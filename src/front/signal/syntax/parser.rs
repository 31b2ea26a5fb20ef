//! The parser's state, and how it moves over tokens.

use super::ast::{Exprs, Ident};
use super::lexer::{Kind, Token};
use crate::base::{Diagnostic, Span, deeper, limits};

/// No name may be one of these. Other words, such as `in` and `of`, have a meaning only in their place.
#[rustfmt::skip]
const KEYWORDS: [&str; 34] = [
    "and", "array", "boolean", "cell", "constant", "default", "dreal", "else", "end", "event", "false", "function",
    "if", "init", "integer", "logical", "module", "modulo", "not", "or", "pragmas", "process", "real", "string",
    "synchro", "then", "true", "use", "var", "when", "where", "window", "xor", "private",
];

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word)
}

/// An error that is already reported.
pub struct Reported;
pub type Parsed<T> = Result<T, Reported>;

pub struct Parser<'a> {
    pub text: &'a str,
    pub tokens: Vec<Token>,
    pub at: usize,
    /// How many blocks are open.
    pub depth: usize,
    /// How many expressions are open.
    pub operands: usize,
    pub exprs: &'a mut Exprs,
    pub diagnostics: &'a mut Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    fn token(&self, ahead: usize) -> Token {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    pub fn kind(&self) -> Kind {
        self.token(0).kind
    }

    pub fn span(&self) -> Span {
        self.token(0).span
    }

    pub fn ahead(&self, ahead: usize) -> &'a str {
        &self.text[self.token(ahead).span.range()]
    }

    pub fn peek(&self) -> &'a str {
        self.ahead(0)
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        self.token(ahead).kind == Kind::Word && !is_keyword(self.ahead(ahead))
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    /// From `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        if found {
            self.advance();
        }
        found
    }

    pub fn fail(&mut self, error: Diagnostic) -> Reported {
        // Enclosing blocks all fail at the token where recovery gave up.
        if self.diagnostics.last().is_none_or(|last| last.span() != error.span()) {
            self.diagnostics.push(error);
        }
        Reported
    }

    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        let found = match self.kind() {
            Kind::EndOfFile => "the end of the file".into(),
            _ => format!("`{}`", self.peek().chars().take(40).collect::<String>()),
        };
        Diagnostic::error("syntax", format!("expected {expected}, found {found}")).at(self.span(), "")
    }

    pub fn expected(&mut self, expected: &str) -> Reported {
        self.fail(self.unexpected(expected))
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn close(&mut self, text: &str, expected: &str, opening: Span) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.fail(self.unexpected(expected).also(opening, "opened here"))) }
    }

    pub fn name(&mut self, expected: &str) -> Parsed<Ident> {
        if !self.is_name(0) {
            return Err(self.expected(expected));
        }
        Ok(Ident { name: self.peek().into(), span: self.advance() })
    }

    pub fn commas<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Counts one more level of blocks, until the enclosing [`Parser::nested`] ends.
    pub fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth <= limits::NESTING {
            return Ok(());
        }
        Err(self.too_deep("blocks", limits::NESTING))
    }

    /// Ends the parse.
    pub fn too_deep(&mut self, what: &str, limit: usize) -> Reported {
        let message = format!("{what} are nested more than {limit} deep");
        self.diagnostics.push(Diagnostic::error("limit", message).at(self.span(), ""));
        self.at = self.tokens.len() - 1;
        Reported
    }

    pub fn nested<T>(&mut self, block: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        let parsed = self.descend().and_then(|()| deeper(|| block(self)));
        self.depth = depth;
        parsed
    }
}

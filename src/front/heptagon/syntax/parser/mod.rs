//! A recursive-descent parser. This file holds its cursor, its errors and its recovery.

mod declaration;
mod equation;
mod expr;
mod hybrid;
mod nesting;
mod precedence;

use super::ast::{Ident, Module, Path};
use super::lexer::{Kind, Token, tokenise};
use super::lustre;
use crate::base::{Diagnostic, FileId, Span};

/// Parses a source file, or an interface, whose nodes have no body.
pub fn parse(file: FileId, text: &str, is_interface: bool, diagnostics: &mut Vec<Diagnostic>) -> Module {
    let tokens = tokenise(file, text, diagnostics);
    let mut parser = Parser {
        text,
        tokens,
        at: 0,
        diagnostics,
        quiet_until: 0,
        failures: 0,
        nesting: 0,
        in_guard: false,
        expression_nesting: 0,
        imports: Vec::new(),
        is_interface,
    };
    let declarations = if parser.brackets_are_shallow() { parser.declarations() } else { parser.give_up() };
    Module { declarations, imports: parser.imports }
}

/// A syntax error that is already reported.
struct Failed;
type Parsed<T> = Result<T, Failed>;

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    at: usize,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// An error before this token is an echo of the last one.
    quiet_until: usize,
    failures: usize,
    nesting: usize,
    /// In the event of `reset z -> e`, which `->` ends.
    in_guard: bool,
    expression_nesting: usize,
    imports: Vec<Ident>,
    is_interface: bool,
}

impl<'a> Parser<'a> {
    fn ahead(&self, distance: usize) -> Kind {
        self.tokens.get(self.at + distance).map_or(Kind::EndOfFile, |token| token.kind)
    }

    fn peek(&self) -> Kind {
        self.tokens[self.at].kind
    }

    fn span(&self) -> Span {
        self.tokens[self.at].span
    }

    fn word(&self) -> &'a str {
        &self.text[self.span().range()]
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.advance();
        }
        found
    }

    /// Takes an operator or a word that is not reserved.
    fn eat_word(&mut self, word: &str) -> bool {
        self.word() == word && self.eat(self.peek())
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> Parsed<Span> {
        if self.peek() == kind { Ok(self.advance()) } else { Err(self.expected(expected)) }
    }

    /// Takes the token that closes what was opened at `opening`.
    fn close(&mut self, kind: Kind, expected: &str, opening: Span) -> Parsed<()> {
        if self.eat(kind) {
            return Ok(());
        }
        let error = self.mismatch(expected).also(opening, "to go with this");
        Err(self.fail(error))
    }

    fn mismatch(&self, expected: &str) -> Diagnostic {
        let found = match self.peek() {
            Kind::EndOfFile => "the end of the file".into(),
            Kind::String => "a string".into(),
            _ => format!("`{:.40}`", self.word()),
        };
        let error = Diagnostic::error("syntax", format!("expected {expected}, found {found}")).at(self.span(), "");
        if self.at_foreign_comment() {
            return error.help("write a comment as `(* ... *)`, or after `--`");
        }
        // Most words of Lustre read as names, so the fault shows at the next token.
        let previous = self.at.checked_sub(1).map(|at| self.tokens[at]).filter(|token| token.kind == Kind::Identifier);
        let previous = previous.map(|token| &self.text[token.span.range()]);
        let misplaced = Some(self.word()).filter(|_| self.peek() != Kind::Const || self.at_constant_port());
        lustre::advised(error, misplaced.into_iter().chain(previous).filter(|word| *word != "real"))
    }

    fn at_constant_port(&self) -> bool {
        self.at > 0
            && matches!(self.tokens[self.at - 1].kind, Kind::OpenParen | Kind::Semicolon)
            && matches!(self.ahead(2), Kind::Colon | Kind::Comma)
            && self.ahead(4) != Kind::Equal
    }

    fn at_foreign_comment(&self) -> bool {
        self.word().starts_with("//") || self.word().starts_with("/*")
    }

    fn expected(&mut self, expected: &str) -> Failed {
        self.fail(self.mismatch(expected))
    }

    fn fail(&mut self, error: Diagnostic) -> Failed {
        if self.at >= self.quiet_until && self.peek() != Kind::Invalid {
            self.diagnostics.push(error);
        }
        self.quiet_until = self.at + 1;
        self.failures += 1;
        Failed
    }

    fn at_declaration(&self) -> bool {
        use Kind::*;
        // A reserved word misused as a name starts nothing.
        let named = match self.peek() {
            Open => self.ahead(1) == Constructor,
            Const if self.at > 0 && self.tokens[self.at - 1].kind == OpenParen => false,
            Type | Const => matches!(self.ahead(1), Identifier | Constructor),
            Node | Fun => matches!(self.ahead(1), Identifier | Constructor | OpenParen),
            // Lustre's `function` is an error of its own, and no part of a damaged declaration before it.
            Identifier if self.word() == "function" => [self.ahead(1), self.ahead(2)] == [Identifier, OpenParen],
            kind => matches!(kind, Unsafe | EndOfFile),
        };
        named || self.at_hybrid_node() || self.is_interface && matches!(self.word(), "external" | "val")
    }

    /// Skips to one of `stops` outside records and control structures, to `tel`, or to a declaration.
    fn skip_to(&mut self, stops: &[Kind]) {
        let mut depth = 0;
        while !self.at_declaration() && self.peek() != Kind::Tel && (depth > 0 || !stops.contains(&self.peek())) {
            match self.peek() {
                Kind::Automaton | Kind::Switch | Kind::Present | Kind::OpenBrace => depth += 1,
                Kind::End | Kind::CloseBrace if depth > 0 => depth -= 1,
                _ => {}
            }
            self.advance();
        }
        self.quiet_until = self.at + 1;
    }

    fn take_ident(&mut self) -> Ident {
        Ident { name: self.word().into(), span: self.advance() }
    }

    fn identifier(&mut self, expected: &str) -> Parsed<Ident> {
        let error = match self.peek() {
            Kind::Identifier => return Ok(self.take_ident()),
            Kind::Constructor => self.mismatch(expected).help("this name must start with a small letter"),
            _ if self.word().starts_with(char::is_lowercase) => {
                self.mismatch(expected).note(format!("`{}` is a reserved word", self.word()))
            }
            _ => self.mismatch(expected),
        };
        Err(self.fail(error))
    }

    fn constructor(&mut self, expected: &str) -> Parsed<Ident> {
        match self.peek() {
            Kind::Constructor => Ok(self.take_ident()),
            Kind::Identifier => Err(self.fail(self.mismatch(expected).help("this name must start with a capital"))),
            _ => Err(self.expected(expected)),
        }
    }

    fn at_qualifier(&self) -> bool {
        self.peek() == Kind::Constructor && self.ahead(1) == Kind::Dot
    }

    /// A `name`, after `Module.` if that is there.
    fn path(&mut self, name: impl FnOnce(&mut Self) -> Parsed<Ident>) -> Parsed<Path> {
        let start = self.span();
        let module = self.at_qualifier().then(|| {
            let module = self.take_ident();
            self.advance();
            self.imports.push(module.clone());
            module
        });
        let name = name(self)?.name;
        Ok(Path { module, name, span: self.since(start) })
    }

    fn separated<T>(&mut self, separator: Kind, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `(item, ...)`, possibly empty.
    fn parenthesised<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let opening = self.expect(Kind::OpenParen, "`(`")?;
        let items = if self.peek() == Kind::CloseParen { Vec::new() } else { self.separated(Kind::Comma, item)? };
        self.close(Kind::CloseParen, "`,` or `)`", opening)?;
        Ok(items)
    }
}

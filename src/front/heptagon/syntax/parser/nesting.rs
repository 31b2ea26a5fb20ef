//! The limit on the nesting of expressions, which bounds the stack of every pass over the syntax.

use super::{Kind, Parsed, Parser};
use crate::base::{Diagnostic, Span, limits};
use crate::front::heptagon::syntax::ast::Declaration;

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error("limit", format!("expressions are nested more than {} deep", limits::EXPRESSION_NESTING))
        .at(span, "")
        .help("give the inner part an equation of its own")
}

impl Parser<'_> {
    /// Parses what lies inside a bracket, a prefix operator or a branch. The tail of a chain does not count.
    pub(super) fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.expression_nesting > limits::EXPRESSION_NESTING {
            return Err(self.fail(too_deep(self.span())));
        }
        self.expression_nesting += 1;
        let parsed = inner(self);
        self.expression_nesting -= 1;
        parsed
    }

    /// Counts brackets before parsing, so that their refusal takes no stack.
    pub(super) fn brackets_are_shallow(&mut self) -> bool {
        use Kind::*;
        let mut depth = 0usize;
        let deepest = self.tokens.iter().find(|token| {
            match token.kind {
                OpenParen | OpenBracket | OpenBrace | OpenClamp | OpenStatic => depth += 1,
                CloseParen | CloseBracket | CloseBrace | CloseClamp | CloseStatic => depth = depth.saturating_sub(1),
                _ => {}
            }
            depth > limits::EXPRESSION_NESTING
        });
        self.diagnostics.extend(deepest.map(|token| too_deep(token.span)));
        deepest.is_none()
    }

    /// The whole file as one damaged declaration, so that its users get no errors of their own.
    pub(super) fn give_up(&mut self) -> Vec<Declaration> {
        let mut names = Vec::new();
        while self.peek() != Kind::EndOfFile {
            if matches!(self.peek(), Kind::Identifier | Kind::Constructor) {
                names.push(self.take_ident());
            } else {
                self.advance();
            }
        }
        vec![Declaration::Broken(names)]
    }
}

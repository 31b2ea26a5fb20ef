//! Parses the heading of a hybrid node, and the equations `der`, `init` and `next`.
//!
//! `hybrid`, `der` and `next` are not reserved. Each is a keyword only before another name, where no
//! variable could stand.

use super::{Kind, Parsed, Parser};
use crate::front::heptagon::syntax::ast::*;

impl Parser<'_> {
    pub(super) fn at_hybrid_node(&self) -> bool {
        !self.is_interface
            && self.word() == "hybrid"
            && self.ahead(1) == Kind::Identifier
            && matches!(self.ahead(2), Kind::OpenParen | Kind::OpenStatic)
    }

    pub(super) fn at_state_equation(&self) -> bool {
        matches!(self.word(), "der" | "init" | "next") && self.ahead(1) == Kind::Identifier
    }

    pub(super) fn state_equation(&mut self) -> Parsed<Equation> {
        let keyword = self.word();
        let start = self.advance();
        let variable = self.take_ident();
        let span = self.since(start);
        self.expect(Kind::Equal, "`=`")?;
        let value = self.expr()?;
        let kind = match keyword {
            "init" => EquationKind::Init(variable, value),
            "next" => EquationKind::Next(variable, value),
            _ => {
                let init = self.eat(Kind::Init).then(|| self.expr()).transpose()?;
                let resets = if self.eat(Kind::Reset) { self.resets()? } else { Vec::new() };
                EquationKind::Derivative(Box::new(Derivative { variable, value, init, resets }))
            }
        };
        Ok(Equation { kind, span })
    }

    /// `z -> e | z -> e`.
    fn resets(&mut self) -> Parsed<Vec<(Expr, Expr)>> {
        let mut resets = Vec::new();
        while resets.is_empty() || self.at_another_reset() {
            self.eat(Kind::Bar);
            self.in_guard = true;
            let event = self.expr();
            self.in_guard = false;
            let event = event?;
            self.expect(Kind::Arrow, "`->` and the new value")?;
            resets.push((event, self.expr()?));
        }
        Ok(resets)
    }

    /// A `|` may instead start the next branch of a `present` or a `switch`, whose guard ends with `do` or `var`.
    fn at_another_reset(&self) -> bool {
        use Kind::*;
        let mut following = self.tokens[self.at + 1..].iter().map(|token| token.kind);
        self.peek() == Bar && following.find(|kind| matches!(kind, Arrow | Do | Var | Bar | Tel)) == Some(Arrow)
    }
}

//! Expressions on data and on signals, and the delays that mix them.

use super::super::ast::{Delay, Expr, ExprKind};
use super::super::lexer::Kind;
use super::{Parsed, Parser, too_deep};
use crate::base::{Diagnostic, Span, limits};
use crate::kernel::reactive::Operator;

/// How tightly the prefix operators bind, on the scale of [`binary_operator`].
const NOT: u8 = 3;
const NEGATE: u8 = 7;

/// The operator with this spelling, and how tightly it binds.
pub fn binary_operator(text: &str) -> Option<(Operator, u8)> {
    Some(match text {
        "or" => (Operator::Or, 1),
        "and" => (Operator::And, 2),
        "=" => (Operator::Equal, 4),
        "<>" => (Operator::Different, 4),
        "<" => (Operator::Less, 4),
        "<=" => (Operator::LessEqual, 4),
        ">" => (Operator::Greater, 4),
        ">=" => (Operator::GreaterEqual, 4),
        "+" => (Operator::Add, 5),
        "-" => (Operator::Subtract, 5),
        "*" => (Operator::Multiply, 6),
        "/" => (Operator::Divide, 6),
        "mod" => (Operator::Modulo, 6),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.apart(|parser| parser.operation(0))
    }

    /// An expression with no binary operator outside brackets.
    pub(super) fn operand(&mut self) -> Parsed<Expr> {
        self.apart(|parser| parser.operation(NEGATE))
    }

    fn inner(&mut self, least: u8) -> Parsed<Expr> {
        self.nested(limits::ESTEREL_EXPRESSION, |parser| parser.operation(least))
    }

    fn operation(&mut self, least: u8) -> Parsed<Expr> {
        let mut left = self.primary()?;
        while let Some((operator, strength)) = binary_operator(self.peek().text).filter(|(_, it)| *it >= least) {
            self.advance();
            let (start, right) = (left.span, self.inner(strength + 1)?);
            left = self.node(start, ExprKind::Operation(operator, vec![left, right]))?;
        }
        Ok(left)
    }

    fn node(&self, start: Span, kind: ExprKind) -> Parsed<Expr> {
        let depth = match &kind {
            ExprKind::Present(operand) => operand.depth + 1,
            ExprKind::Call(_, all) | ExprKind::Operation(_, all) => {
                all.iter().map(|it| it.depth + 1).max().unwrap_or(0)
            }
            _ => 0,
        };
        if depth > limits::ESTEREL_EXPRESSION {
            return Err(too_deep(start, limits::ESTEREL_EXPRESSION));
        }
        Ok(Expr { kind, span: self.since(start), depth })
    }

    fn closed(&mut self, bracket: &str) -> Parsed<Expr> {
        let inner = self.inner(0)?;
        self.expect(bracket)?;
        Ok(inner)
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        if self.is_name(0) {
            let name = self.name("a name")?;
            if self.is("(") {
                let arguments = self.bracketed(|parser| parser.inner(0))?;
                return self.node(start, ExprKind::Call(name, arguments));
            }
            return self.node(start, ExprKind::Name(name));
        }
        let before = self.at;
        let token = self.advance();
        let too_large = || Diagnostic::error("syntax", "this number is too large").at(start, "");
        let kind = match (token.kind, token.text) {
            (Kind::Integer, digits) => ExprKind::Integer(digits.parse().map_err(|_| too_large())?),
            (Kind::Real, text) => match text.strip_suffix(['f', 'F']) {
                Some(text) => {
                    ExprKind::Float(text.parse().ok().filter(|it: &f32| it.is_finite()).ok_or_else(too_large)?)
                }
                None => ExprKind::Double(text.parse().ok().filter(|it: &f64| it.is_finite()).ok_or_else(too_large)?),
            },
            (Kind::String, text) => ExprKind::String(text[1..text.len() - 1].replace("\"\"", "\"").into()),
            (_, "true") => ExprKind::Boolean(true),
            (_, "false") => ExprKind::Boolean(false),
            (_, "(") => self.closed(")")?.kind,
            (_, "[") => self.closed("]")?.kind,
            (_, "not") => ExprKind::Operation(Operator::Not, vec![self.inner(NOT)?]),
            (_, "-") => match self.inner(NEGATE)? {
                Expr { kind: ExprKind::Integer(number), .. } => ExprKind::Integer(-number),
                operand => ExprKind::Operation(Operator::Negate, vec![operand]),
            },
            (_, "?") => ExprKind::Value(self.name("a signal")?),
            (_, "??") => ExprKind::TrapValue(self.name("a trap")?),
            (_, "present") => {
                self.expect("(")?;
                ExprKind::Present(Box::new(self.closed(")")?))
            }
            (_, "pre") => {
                self.expect("(")?;
                let kind = if self.eat("?") { ExprKind::PreviousValue } else { ExprKind::Previous };
                let signal = self.name("a signal")?;
                self.expect(")")?;
                kind(signal)
            }
            _ => {
                self.at = before;
                return Err(self.expected("an expression"));
            }
        };
        self.node(start, kind)
    }

    /// `[immediate] event` or `count event`. Both start as an expression does, so what follows tells which.
    pub(super) fn delay(&mut self) -> Parsed<Delay> {
        let immediate = self.eat("immediate");
        let first = self.expression()?;
        let counted = self.is_name(0) && !matches!(self.ahead(1).text, ":=") || self.is("[") || self.is("pre");
        if !counted {
            return Ok(Delay { immediate, count: None, event: first });
        }
        if immediate {
            return Err(Diagnostic::error("syntax", "an immediate delay has no count").at(first.span, ""));
        }
        Ok(Delay { immediate, count: Some(first), event: self.operand()? })
    }
}

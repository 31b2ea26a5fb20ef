//! Parses expressions, by precedence climbing.

use super::ast::*;
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::base::{Binary, Diagnostic, Span, deeper, limits};

/// From the loosest to the tightest. An operand is parsed *above* its operator's level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Any,
    Default,
    When,
    Union,
    Intersection,
    Sample,
    If,
    Xor,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Power,
    Negate,
    Past,
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<ExprId> {
        self.above(Level::Any)
    }

    fn make(&mut self, start: Span, kind: ExprKind) -> ExprId {
        let span = self.since(start);
        self.exprs.push(Expr { kind, span })
    }

    fn infix_level(&self) -> Option<Level> {
        Some(match self.peek() {
            "default" => Level::Default,
            "when" => Level::When,
            "^+" | "^-" => Level::Union,
            "^*" => Level::Intersection,
            "xor" => Level::Xor,
            "or" => Level::Or,
            "and" => Level::And,
            "=" | "/=" | "<" | "<=" | ">" | ">=" => Level::Comparison,
            "in" if self.ahead(1) == "]" => Level::Comparison,
            "not" if self.ahead(1) == "in" => Level::Comparison,
            "+" | "-" => Level::Sum,
            "*" | "/" | "modulo" => Level::Product,
            "**" => Level::Power,
            "$" | "window" | "cell" => Level::Past,
            _ => return None,
        })
    }

    fn above(&mut self, floor: Level) -> Parsed<ExprId> {
        if self.operands >= limits::EXPRESSION_NESTING {
            return Err(self.too_deep("expressions", limits::EXPRESSION_NESTING));
        }
        self.operands += 1;
        let parsed = self.chain(floor);
        self.operands -= 1;
        parsed
    }

    fn chain(&mut self, floor: Level) -> Parsed<ExprId> {
        let start = self.span();
        let mut left = deeper(|| self.prefixed())?;
        while let Some(level) = self.infix_level().filter(|&level| level > floor) {
            let kind = deeper(|| self.infix(left, level, start))?;
            left = self.make(start, kind);
        }
        Ok(left)
    }

    fn infix(&mut self, left: ExprId, level: Level, start: Span) -> Parsed<ExprKind> {
        let symbol = self.peek();
        match symbol {
            "$" | "window" => return self.past(left),
            "in" => return self.interval("IN_INTERVAL", left),
            "not" => {
                self.advance();
                return self.interval("NOT_IN_INTERVAL", left);
            }
            _ => self.advance(),
        };
        // Only `**` groups to the right.
        let right = self.above(if level == Level::Power { Level::Product } else { level })?;
        let operator = match symbol {
            "default" => return Ok(ExprKind::Default(left, right)),
            "when" => return Ok(ExprKind::When(left, right)),
            "cell" => return Ok(ExprKind::Cell { of: left, condition: right, first: self.first()? }),
            "^+" => return Ok(ExprKind::Clocks(ClockOperator::Union, left, right)),
            "^-" => return Ok(ExprKind::Clocks(ClockOperator::Difference, left, right)),
            "^*" => return Ok(ExprKind::Clocks(ClockOperator::Intersection, left, right)),
            "**" => return Ok(ExprKind::Power(left, right)),
            "/=" => return Ok(ExprKind::Not(self.make(start, ExprKind::Binary(Binary::Equal, left, right)))),
            "xor" => Binary::Xor,
            "or" => Binary::Or,
            "and" => Binary::And,
            "=" => Binary::Equal,
            "<" => Binary::Less,
            "<=" => Binary::LessEqual,
            ">" => Binary::Greater,
            ">=" => Binary::GreaterEqual,
            "+" => Binary::Add,
            "-" => Binary::Subtract,
            "*" => Binary::Multiply,
            "/" => Binary::Divide,
            _ => Binary::Remainder,
        };
        Ok(ExprKind::Binary(operator, left, right))
    }

    fn past(&mut self, of: ExprId) -> Parsed<ExprKind> {
        let (mut delay, mut first) = (None, None);
        if self.eat("$") {
            let is_counted = self.kind() == Kind::Int || self.peek() == "(" || self.is_name(0) && self.peek() != "in";
            delay = Some(if is_counted { Some(self.primary()?) } else { None });
            first = self.first()?;
        }
        if first.is_some() || !self.eat("window") {
            return Ok(ExprKind::Past { of, delay, width: None, first });
        }
        Ok(ExprKind::Past { of, delay, width: Some(self.primary()?), first: self.first()? })
    }

    /// `init v`, if that follows.
    fn first(&mut self) -> Parsed<Option<ExprId>> {
        if !self.eat("init") {
            return Ok(None);
        }
        let start = self.span();
        if !self.eat("-") {
            return self.primary().map(Some);
        }
        let magnitude = self.primary()?;
        Ok(Some(self.make(start, ExprKind::Negate(magnitude))))
    }

    /// `in ]s, t]`, as a call of a standard process.
    fn interval(&mut self, process: &str, of: ExprId) -> Parsed<ExprKind> {
        let callee = Ident { name: process.into(), span: self.span() };
        self.expect("in")?;
        self.expect("]")?;
        let opening = self.expr()?;
        self.expect(",")?;
        let closing = self.expr()?;
        self.expect("]")?;
        Ok(ExprKind::Call(Box::new(Call { callee, lists: vec![vec![of, opening, closing]], is_standard: true })))
    }

    fn prefixed(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let kind = if self.eat("when") {
            ExprKind::Sample(self.above(Level::Sample)?)
        } else if self.eat("if") {
            let condition = self.expr()?;
            self.expect("then")?;
            let then = self.expr()?;
            self.expect("else")?;
            ExprKind::If(condition, then, self.above(Level::If)?)
        } else if self.eat("not") {
            ExprKind::Not(self.above(Level::Not)?)
        } else if self.eat("-") {
            ExprKind::Negate(self.above(Level::Negate)?)
        } else if self.eat("+") {
            return self.above(Level::Negate);
        } else if self.eat("var") {
            ExprKind::Var { of: self.above(Level::Past)?, first: self.first()? }
        } else if self.eat("^") || self.eat("event") {
            if self.eat("0") { ExprKind::Never } else { ExprKind::Clock(self.above(Level::Past)?) }
        } else if self.eat("#") {
            let counted = self.above(Level::Past)?;
            self.interval("COUNT_IN_INTERVAL", counted)?
        } else {
            return self.primary();
        };
        Ok(self.make(start, kind))
    }

    /// Expressions between the brackets of any kind that open here.
    pub(super) fn list(&mut self) -> Parsed<Vec<ExprId>> {
        let closing = match self.peek() {
            "(" => ")",
            "{" => "}",
            "[" => "]",
            _ => return Err(self.expected("`{`")),
        };
        let opening = self.advance();
        let items = if closing != "]" && self.peek() == closing { Vec::new() } else { self.commas(Self::expr)? };
        self.close(closing, &format!("`,` or `{closing}`"), opening)?;
        Ok(items)
    }

    pub(super) fn primary(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let is_call = (self.is_name(0) || self.peek() == "real") && matches!(self.ahead(1), "(" | "{");
        let mut expr = match self.peek() {
            "(" if self.ahead(1) != ")" => match self.list()? {
                items if items.len() == 1 => items[0],
                items => self.make(start, ExprKind::Tuple(items)),
            },
            "[" => {
                let items = self.list()?;
                self.make(start, ExprKind::Array(items))
            }
            word if is_call => {
                let callee = Ident { name: word.into(), span: self.advance() };
                let mut lists = vec![self.list()?];
                if matches!(self.peek(), "(" | "{") {
                    lists.push(self.list()?);
                }
                self.make(start, ExprKind::Call(Box::new(Call { callee, lists, is_standard: false })))
            }
            _ => {
                let kind = self.atom()?;
                self.advance();
                self.make(start, kind)
            }
        };
        let mut indices = 0;
        while self.peek() == "[" {
            for index in self.list()? {
                indices += 1;
                if indices > limits::NESTING {
                    return Err(self.too_deep("arrays", limits::NESTING));
                }
                expr = self.make(start, ExprKind::Index(expr, index));
            }
        }
        Ok(expr)
    }

    fn atom(&mut self) -> Parsed<ExprKind> {
        let text = self.peek();
        let number = match self.kind() {
            Kind::Word if matches!(text, "true" | "false") => return Ok(ExprKind::Bool(text == "true")),
            Kind::Word if self.is_name(0) => return Ok(ExprKind::Name(text.into())),
            Kind::String => return Ok(ExprKind::String(unescaped(&text[1..text.len() - 1]).into())),
            Kind::Int => text.parse().ok().map(ExprKind::Int),
            Kind::Real => {
                text.replace(['d', 'D'], "e").parse().ok().filter(|it: &f32| it.is_finite()).map(ExprKind::Real)
            }
            _ => return Err(self.expected("an expression")),
        };
        number.ok_or_else(|| self.fail(Diagnostic::error("range", "this number is too large").at(self.span(), "")))
    }
}

fn unescaped(text: &str) -> String {
    let (mut characters, mut plain) = (text.chars(), String::new());
    while let Some(character) = characters.next() {
        plain.push(match (character == '\\').then(|| characters.next()).flatten() {
            Some('n') => '\n',
            Some('t') => '\t',
            escaped => escaped.unwrap_or(character),
        });
    }
    plain
}

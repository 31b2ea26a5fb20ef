//! Parses expressions by precedence climbing, with heptc's precedences.
//!
//! One of them is unusual: the left side of `fby` and `->` is only the operand just before, so
//! `a + b -> c` is `a + (b -> c)` and `-1 fby x` is `-(1 fby x)`.

use super::{Kind, Parsed, Parser, precedence};
use crate::base::{Diagnostic, IteratorKind, Span, deeper};
use crate::front::heptagon::syntax::ast::*;
use crate::front::heptagon::syntax::lexer::unescape;

/// From the loosest to the tightest. An operand at some level takes the operators above that level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Any,
    Concat,
    Else,
    Or,
    And,
    Comparison,
    Append,
    When,
    Sum,
    Product,
    Exponent,
    Prefix,
    Fill,
    Sign,
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.expr_above(Level::Any))
    }

    fn make(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind: Box::new(kind), span: self.since(start) }
    }

    fn operation(&self, start: Span, symbol: &str, span: Span, arguments: Vec<Expr>) -> Expr {
        let callee = Path { module: None, name: symbol.into(), span };
        let call = Call { callee, statics: Vec::new(), arguments, inlined: false, iteration: None };
        self.make(start, ExprKind::Call(Box::new(call)))
    }

    /// The level of the infix operator that comes next. A symbol's first character decides.
    fn infix_level(&self) -> Option<Level> {
        Some(match (self.peek(), self.word()) {
            (Kind::Or, _) => Level::Or,
            (Kind::And, _) | (Kind::Operator, "&") => Level::And,
            (Kind::Equal, _) => Level::Comparison,
            (Kind::When | Kind::Whenot, _) | (Kind::Identifier, "whennot") => Level::When,
            (Kind::Xor, _) | (Kind::Identifier, "lor" | "lxor") => Level::Sum,
            (Kind::Identifier, "mod" | "quo" | "land") => Level::Product,
            (Kind::Identifier, "lsl" | "lsr" | "asr") => Level::Exponent,
            (Kind::Caret, _) => Level::Fill,
            (Kind::Operator, "@") => Level::Concat,
            (Kind::Operator, symbol) => match symbol.as_bytes() {
                [b'*', b'*', ..] => Level::Exponent,
                [b'*' | b'/' | b'%', ..] => Level::Product,
                [b'+' | b'-', ..] => Level::Sum,
                [b'@' | b'^', ..] => Level::Append,
                [b'~' | b'?', ..] | [b'!'] => return None,
                _ => Level::Comparison,
            },
            _ => return None,
        })
    }

    fn expr_above(&mut self, floor: Level) -> Parsed<Expr> {
        deeper(|| {
            let start = self.span();
            let mut left = self.operand()?;
            while let Some(level) = self.infix_level().filter(|level| *level > floor) {
                left = self.infix(start, left, level)?;
            }
            Ok(left)
        })
    }

    fn infix(&mut self, start: Span, left: Expr, level: Level) -> Parsed<Expr> {
        let symbol = if self.peek() == Kind::And { "&" } else { self.word() };
        let span = self.advance();
        let kind = match level {
            Level::When => ExprKind::When(left, Box::new(self.sample(symbol == "when")?)),
            Level::Concat => ExprKind::Concat(left, self.expr_above(Level::Any)?),
            Level::Fill => {
                let kind = ExprKind::Fill(left, self.simple_expr()?);
                return self.delayed(self.make(start, kind));
            }
            _ => {
                // `@@` and its like associate to the right.
                let right = self.expr_above(if level == Level::Append { Level::Comparison } else { level })?;
                self.diagnostics.extend(precedence::of_infix(&left, symbol, span, &right));
                if symbol != "<>" {
                    return Ok(self.operation(start, symbol, span, vec![left, right]));
                }
                let equal = self.operation(start, "=", span, vec![left, right]);
                return Ok(self.operation(start, "not", span, vec![equal]));
            }
        };
        Ok(self.make(start, kind))
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let (start, word) = (self.span(), self.word());
        let (symbol, level) = match self.peek() {
            Kind::Not => (word, Level::Prefix),
            Kind::Operator if word == "-" => ("~-", Level::Sign),
            Kind::Operator if word == "-." => ("~-.", Level::Sign),
            Kind::Operator if word.starts_with(['~', '!', '?']) => (word, Level::Sign),
            Kind::Pre => {
                self.advance();
                let kind = ExprKind::Pre(self.prefixed(word, start, Level::Prefix)?);
                return Ok(self.make(start, kind));
            }
            Kind::If => return self.conditional(),
            Kind::Merge => return self.merge(),
            _ => {
                let primary = self.primary()?;
                let selected = self.selections(primary)?;
                return self.delayed(selected);
            }
        };
        self.advance();
        let operand = self.prefixed(word, start, level)?;
        Ok(self.operation(start, symbol, start, vec![operand]))
    }

    /// The operand of the prefix operator `symbol`, which is at `at`.
    fn prefixed(&mut self, symbol: &str, at: Span, level: Level) -> Parsed<Expr> {
        let operand = self.nested(|parser| parser.expr_above(level))?;
        self.diagnostics.extend(precedence::of_prefix(symbol, at, &operand));
        Ok(operand)
    }

    /// `first fby ...` or `first -> ...` if one of them comes next.
    fn delayed(&mut self, first: Expr) -> Parsed<Expr> {
        let start = first.span;
        let kind = if self.eat(Kind::Fby) {
            ExprKind::Fby(first, self.expr_above(Level::Prefix)?)
        } else if !self.in_guard && self.eat(Kind::Arrow) {
            ExprKind::Arrow(first, self.expr_above(Level::Else)?)
        } else {
            return Ok(first);
        };
        Ok(self.make(start, kind))
    }

    fn conditional(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let condition = self.expr()?;
        self.close(Kind::Then, "`then`", start)?;
        let then = self.expr()?;
        self.close(Kind::Else, "`else`", start)?;
        let kind = ExprKind::If(condition, then, self.expr_above(Level::Else)?);
        Ok(self.make(start, kind))
    }

    fn merge(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let variable = self.identifier("the variable to merge on")?;
        let mut branches = Vec::new();
        while self.at_merge_branch() {
            let opening = self.advance();
            let case = self.case()?;
            self.advance();
            branches.push((case, self.expr()?));
            self.close(Kind::CloseParen, "`)`", opening)?;
        }
        if branches.is_empty() {
            for truth in [true, false] {
                branches.push((Case::Bool(truth, variable.span), self.simple_expr()?));
            }
        }
        Ok(self.make(start, ExprKind::Merge(variable, branches)))
    }

    fn at_merge_branch(&self) -> bool {
        let case = if self.ahead(2) == Kind::Dot { 3 } else { 1 };
        self.peek() == Kind::OpenParen
            && matches!(self.ahead(case), Kind::Constructor | Kind::True | Kind::False)
            && self.ahead(case + 1) == Kind::Arrow
    }

    pub(super) fn case(&mut self) -> Parsed<Case> {
        match self.peek() {
            kind @ (Kind::True | Kind::False) => Ok(Case::Bool(kind == Kind::True, self.advance())),
            _ => Ok(Case::Constructor(self.path(|parser| parser.constructor("a constructor, `true` or `false`"))?)),
        }
    }

    /// `c`, `not c` or `Case(c)`; only `c` after a negative keyword.
    pub(super) fn sample(&mut self, positive: bool) -> Parsed<Sample> {
        if positive && matches!(self.peek(), Kind::Constructor | Kind::True | Kind::False) {
            let case = self.case()?;
            self.expect(Kind::OpenParen, "`(` and a variable")?;
            let variable = self.identifier("a variable")?;
            self.expect(Kind::CloseParen, "`)`")?;
            return Ok(Sample { case, variable });
        }
        let truth = positive && !self.eat(Kind::Not);
        let variable = self.identifier("a variable to sample on")?;
        Ok(Sample { case: Case::Bool(truth, variable.span), variable })
    }

    fn at_operator_name(&self) -> bool {
        use Kind::*;
        let word = self.tokens.get(self.at + 1).map_or("", |token| &self.text[token.span.range()]);
        let operator = matches!(self.ahead(1), Operator | Equal | Or | And | Xor | Not)
            || matches!(word, "mod" | "quo" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr");
        self.peek() == OpenParen && operator && self.ahead(2) == CloseParen
    }

    /// `f` or `(+)`.
    pub(super) fn node_name(&mut self) -> Parsed<Ident> {
        // A node of another language may start with a capital.
        if self.peek() == Kind::Constructor && self.at > 0 && self.tokens[self.at - 1].kind == Kind::Dot {
            return Ok(self.take_ident());
        }
        if !self.at_operator_name() {
            return self.identifier("a node's name");
        }
        let start = self.advance();
        let name = if self.peek() == Kind::And { "&" } else { self.word() }.into();
        self.at += 2;
        Ok(Ident { name, span: self.since(start) })
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.span();
        if [0, 1, 2, 3].map(|n| self.ahead(n)) == [Kind::Identifier, Kind::Dot, Kind::Identifier, Kind::OpenParen] {
            let error = Diagnostic::error("syntax", "a module's name starts with a capital").at(start, "");
            return Err(self.fail(error.help(format!(
                "write `{}{}`",
                self.word()[..1].to_uppercase(),
                &self.word()[1..]
            ))));
        }
        let name = if self.at_qualifier() { 2 } else { 0 };
        let is_call = match self.ahead(name) {
            Kind::Identifier => matches!(self.ahead(name + 1), Kind::OpenParen | Kind::OpenStatic),
            Kind::Constructor => name == 2 && self.ahead(3) == Kind::OpenParen,
            Kind::OpenParen => name == 2 || self.at_operator_name(),
            _ => false,
        };
        let iterator = match self.peek() {
            Kind::Map => Some(IteratorKind::Map),
            Kind::Mapi => Some(IteratorKind::Mapi),
            Kind::Fold => Some(IteratorKind::Fold),
            Kind::Foldi => Some(IteratorKind::Foldi),
            Kind::Mapfold => Some(IteratorKind::Mapfold),
            _ => None,
        };
        let kind = if is_call || iterator.is_some() || self.peek() == Kind::Inlined {
            ExprKind::Call(Box::new(self.call(iterator)?))
        } else if self.eat(Kind::Last) {
            ExprKind::Last(self.identifier("a variable")?)
        } else if self.eat(Kind::Split) {
            ExprKind::Split(self.identifier("the variable to split on")?, self.simple_expr()?)
        } else if self.eat(Kind::Reinit) {
            let opening = self.expect(Kind::OpenParen, "`(`")?;
            let located = self.expr()?;
            self.expect(Kind::Comma, "`,`")?;
            let value = self.expr()?;
            self.close(Kind::CloseParen, "`)`", opening)?;
            ExprKind::Reinit(located, value)
        } else {
            return self.simple_expr();
        };
        Ok(self.make(start, kind))
    }

    fn call(&mut self, iterator: Option<IteratorKind>) -> Parsed<Call> {
        let mut iteration = None;
        if let Some(kind) = iterator {
            self.advance();
            if self.peek() != Kind::OpenStatic {
                return Err(self.expected("`<<` and the arrays' length"));
            }
            iteration = Some(Iteration { kind, lengths: self.static_arguments()?, shared: Vec::new() });
        }
        let inlined = iterator.is_none() && self.eat(Kind::Inlined);
        let opening = self.span();
        let wrapped = iterator.is_some() && !self.at_operator_name() && self.eat(Kind::OpenParen);
        let callee = self.path(Self::node_name)?;
        let statics = self.static_arguments()?;
        if wrapped {
            self.close(Kind::CloseParen, "`)`", opening)?;
        }
        if let Some(iteration) = &mut iteration
            && self.eat_word("<")
        {
            iteration.shared = self.parenthesised(Self::expr)?;
            if !self.eat_word(">") {
                return Err(self.expected("`>`"));
            }
        }
        Ok(Call { callee, statics, arguments: self.parenthesised(Self::expr)?, inlined, iteration })
    }

    fn static_arguments(&mut self) -> Parsed<Vec<Expr>> {
        let opening = self.span();
        if !self.eat(Kind::OpenStatic) {
            return Ok(Vec::new());
        }
        let arguments = self.separated(Kind::Comma, Self::expr)?;
        self.close(Kind::CloseStatic, "`,` or `>>`", opening)?;
        Ok(arguments)
    }

    /// Indices, slices and fields after `expr`.
    fn selections(&mut self, mut expr: Expr) -> Parsed<Expr> {
        let start = expr.span;
        loop {
            let opening = self.span();
            let kind = if self.eat(Kind::OpenBracket) {
                let index = self.expr()?;
                let last = self.eat(Kind::DoubleDot).then(|| self.expr()).transpose()?;
                self.close(Kind::CloseBracket, "`]`", opening)?;
                match last {
                    Some(last) => ExprKind::Slice(expr, index, last),
                    None => ExprKind::Index(expr, index),
                }
            } else if self.eat(Kind::OpenClamp) {
                let index = self.expr()?;
                self.close(Kind::CloseClamp, "`<]`", opening)?;
                ExprKind::ClampedIndex(expr, index)
            } else if !self.eat(Kind::Dot) {
                return Ok(expr);
            } else if self.peek() == Kind::OpenBracket {
                let indices = self.indices()?;
                self.close(Kind::Default, "`default` and a value for an index out of range", opening)?;
                ExprKind::IndexOr(expr, indices, self.expr_above(Level::Else)?)
            } else {
                ExprKind::Field(expr, self.field()?)
            };
            expr = self.make(start, kind);
        }
    }

    fn field(&mut self) -> Parsed<Path> {
        self.path(|parser| parser.identifier("a field's name"))
    }

    fn indices(&mut self) -> Parsed<Vec<Expr>> {
        let mut indices = Vec::new();
        while indices.is_empty() || self.peek() == Kind::OpenBracket {
            let opening = self.expect(Kind::OpenBracket, "`[` and an index")?;
            indices.push(self.expr()?);
            self.close(Kind::CloseBracket, "`]`", opening)?;
        }
        Ok(indices)
    }

    /// What can stand beside another expression without an operator: no call and no index.
    pub(super) fn simple_expr(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let mut expr = self.atom()?;
        while self.peek() == Kind::Dot && self.ahead(1) != Kind::OpenBracket {
            self.advance();
            let kind = ExprKind::Field(expr, self.field()?);
            expr = self.make(start, kind);
        }
        Ok(expr)
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let (start, word) = (self.span(), self.word());
        let literal = match self.peek() {
            Kind::True | Kind::False => ExprKind::Bool(self.peek() == Kind::True),
            Kind::Int => ExprKind::Int(integer(word)),
            Kind::Float => {
                ExprKind::Float(word.parse().unwrap_or(f32::INFINITY), word.parse().unwrap_or(f64::INFINITY))
            }
            Kind::String => ExprKind::String(unescape(word).into()),
            Kind::OpenParen => return self.tuple(),
            Kind::OpenBracket => return self.array(),
            Kind::OpenBrace => return self.record(),
            Kind::Constructor if !self.at_qualifier() || self.ahead(2) == Kind::Constructor => {
                let kind = ExprKind::Constructor(self.path(|parser| parser.constructor("a constructor"))?);
                return Ok(self.make(start, kind));
            }
            Kind::Identifier | Kind::Constructor => {
                let kind = ExprKind::Name(self.path(|parser| parser.identifier("a name"))?);
                return Ok(self.make(start, kind));
            }
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        if matches!(literal, ExprKind::Int(_)) && self.peek() == Kind::Dot {
            return Err(self.fail(self.mismatch("a digit after the point").help(format!("write `{word:.20}.0`"))));
        }
        Ok(self.make(start, literal))
    }

    fn tuple(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let mut items = self.parenthesised(|parser| {
            let expr = parser.expr()?;
            if parser.peek() != Kind::DoubleColon {
                return Ok(expr);
            }
            let start = expr.span;
            let kind = ExprKind::Annotated(expr, parser.clock()?);
            Ok(parser.make(start, kind))
        })?;
        if items.len() == 1 {
            let mut only = items.remove(0);
            only.span = self.since(start);
            return Ok(only);
        }
        Ok(self.make(start, ExprKind::Tuple(items)))
    }

    fn array(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let mut items = self.separated(Kind::Comma, Self::expr)?;
        let kind = if items.len() == 1 && self.eat(Kind::With) {
            let indices = self.indices()?;
            self.expect(Kind::Equal, "`=`")?;
            ExprKind::Update(items.remove(0), indices, self.expr()?)
        } else {
            ExprKind::Array(items)
        };
        self.close(Kind::CloseBracket, "`,` or `]`", start)?;
        Ok(self.make(start, kind))
    }

    fn record(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let assignment = |parser: &mut Self| {
            let field = parser.field()?;
            parser.expect(Kind::Equal, "`=`")?;
            Ok((field, parser.expr()?))
        };
        if self.ahead(if self.at_qualifier() { 3 } else { 1 }) == Kind::Equal {
            let kind = ExprKind::Record(self.fields(start, assignment)?);
            return Ok(self.make(start, kind));
        }
        let record = self.expr()?;
        self.expect(Kind::With, "`=` or `with`")?;
        self.expect(Kind::Dot, "`.` and a field's name")?;
        let (field, value) = assignment(self)?;
        self.close(Kind::CloseBrace, "`}`", start)?;
        Ok(self.make(start, ExprKind::FieldUpdate(record, field, value)))
    }
}

fn integer(literal: &str) -> Option<u64> {
    let (radix, digits) = match literal.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &literal[2..]),
        [b'0', b'o' | b'O', ..] => (8, &literal[2..]),
        [b'0', b'b' | b'B', ..] => (2, &literal[2..]),
        _ => (10, literal),
    };
    u64::from_str_radix(digits, radix).ok()
}

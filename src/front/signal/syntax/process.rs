//! Parses processes: compositions, definitions, constraints and instances.

use super::ast::*;
use super::lexer::Kind;
use super::parser::{Parsed, Parser, Reported};
use crate::base::Diagnostic;

impl Parser<'_> {
    pub(super) fn process(&mut self) -> Parsed<Process> {
        let start = self.span();
        let kind = match self.peek() {
            "(|" => return self.nested(Self::block),
            "array" => self.nested(Self::array)?,
            "synchro" => {
                self.advance();
                ProcessKind::Constraint(Relation::Equal, self.list()?)
            }
            "{" => {
                let first = self.list()?;
                self.order(first)?
            }
            _ => self.equation()?,
        };
        Ok(Process { kind, span: self.since(start) })
    }

    /// `(| ... |)`, with what it hides and declares.
    fn block(&mut self) -> Parsed<Process> {
        let start = self.advance();
        let parts = if self.peek() == "|)" { Vec::new() } else { self.composition()? };
        self.close("|)", "`|` or `|)`", start)?;
        let mut process = Process { kind: ProcessKind::Composition(parts), span: self.since(start) };
        loop {
            let kind = if self.eat("/") {
                ProcessKind::Hiding(Box::new(process), self.commas(|parser| parser.name("a signal to hide"))?)
            } else if self.peek() == "where" {
                ProcessKind::Local(Box::new(process), self.locals()?)
            } else {
                return Ok(process);
            };
            self.descend()?;
            process = Process { kind, span: self.since(start) };
        }
    }

    /// After an error, goes on at the next `|` of this block.
    fn composition(&mut self) -> Parsed<Vec<Process>> {
        let mut parts = Vec::new();
        loop {
            let start = self.at;
            match self.process() {
                Ok(part) => parts.push(part),
                Err(Reported) if self.kind() == Kind::EndOfFile => return Err(Reported),
                Err(Reported) => self.skip_process(start)?,
            }
            if !self.eat("|") {
                return Ok(parts);
            }
        }
    }

    fn skip_process(&mut self, start: usize) -> Parsed<()> {
        let (fault, mut open) = (std::mem::replace(&mut self.at, start), 0);
        while open > 0 || self.at < fault || !matches!(self.peek(), "|" | "|)") {
            match self.peek() {
                "" => return Err(Reported),
                "(|" => open += 1,
                "|)" => open -= 1,
                _ => {}
            }
            self.advance();
        }
        Ok(())
    }

    fn array(&mut self) -> Parsed<ProcessKind> {
        let start = self.advance();
        let index = self.name("the name of an index")?;
        self.expect("to")?;
        let bound = self.expr()?;
        self.expect("of")?;
        let body = Process { kind: ProcessKind::Composition(self.composition()?), span: self.since(start) };
        self.close("end", "`end`", start)?;
        Ok(ProcessKind::Array { index, bound, body: Box::new(body) })
    }

    fn equation(&mut self) -> Parsed<ProcessKind> {
        let (left, symbol) = (self.expr()?, self.peek());
        let relation = match symbol {
            ":=" => {
                self.advance();
                let targets =
                    if let ExprKind::Tuple(many) = &self.exprs[left].kind { many.clone() } else { vec![left] };
                return Ok(ProcessKind::Definition(targets, self.expr()?));
            }
            "-->" => return self.order(vec![left]),
            "^=" => Relation::Equal,
            "^<" => Relation::Within,
            "^>" => Relation::Around,
            "^#" => Relation::Exclusive,
            _ => {
                return match self.exprs[left].kind {
                    ExprKind::Call(_) => Ok(ProcessKind::Instance(left)),
                    ExprKind::Binary(crate::base::Binary::Equal, ..) => {
                        let error = Diagnostic::error("syntax", "this compares two signals, and defines nothing");
                        Err(self.fail(error.at(self.exprs[left].span, "").help("a definition is written with `:=`")))
                    }
                    _ => Err(self.expected("`:=`, or a constraint such as `^=`")),
                };
            }
        };
        let mut operands = vec![left];
        while self.eat(symbol) {
            operands.push(self.expr()?);
        }
        Ok(ProcessKind::Constraint(relation, operands))
    }

    fn order(&mut self, first: Vec<ExprId>) -> Parsed<ProcessKind> {
        let mut stages = vec![first];
        self.expect("-->")?;
        loop {
            stages.push(if self.peek() == "{" { self.list()? } else { vec![self.primary()?] });
            if !self.eat("-->") {
                let condition = if self.eat("when") { Some(self.expr()?) } else { None };
                return Ok(ProcessKind::Order(stages, condition));
            }
        }
    }
}

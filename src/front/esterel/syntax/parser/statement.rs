//! Statements, in the spellings of v5, of its predecessors and of the higher-order extension.

use super::super::ast::{Actual, Application, Case, Expr, Renaming, Statement, StatementId, StatementKind};
use super::{Parsed, Parser};
use crate::base::{Diagnostic, Span, limits};

const STARTS: [&str; 26] = [
    "[",
    "abort",
    "await",
    "call",
    "copymodule",
    "do",
    "emit",
    "every",
    "exec",
    "exit",
    "halt",
    "if",
    "loop",
    "module",
    "nothing",
    "pause",
    "positive",
    "present",
    "repeat",
    "run",
    "signal",
    "suspend",
    "sustain",
    "trap",
    "var",
    "weak",
];

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Parsed<StatementId> {
        self.nested(limits::ESTEREL_NESTING, |parser| {
            let start = parser.peek().span;
            if parser.is("module") {
                let module = parser.module()?;
                parser.eat(";");
                let scope = parser.statement()?;
                return Ok(parser.add(start, StatementKind::Module(Box::new(module), scope)));
            }
            let mut branches = vec![parser.sequence()?];
            let bars = parser.peek().span;
            while parser.eat("||") {
                branches.push(parser.sequence()?);
            }
            Ok(if branches.len() == 1 { branches[0] } else { parser.add(bars, StatementKind::Parallel(branches)) })
        })
    }

    fn add(&mut self, span: Span, kind: StatementKind) -> StatementId {
        self.library.statements.push(Statement { kind, span })
    }

    fn at_statement(&self) -> bool {
        self.is_name(0) || STARTS.contains(&self.peek().text)
    }

    fn sequence(&mut self) -> Parsed<StatementId> {
        let start = self.peek().span;
        let mut items = vec![self.atom()?];
        while self.eat(";") && self.at_statement() {
            items.push(if self.is("module") { self.statement()? } else { self.atom()? });
        }
        Ok(if items.len() == 1 { items[0] } else { self.add(start, StatementKind::Sequence(items)) })
    }

    /// The word that comes after an inner statement.
    fn after(&mut self, word: &str) -> Parsed<()> {
        let error = match self.expect(word) {
            Err(error) if self.at_statement() && !self.is("module") => error,
            other => return other,
        };
        Err(error.also(self.tokens[self.at - 1].span, "a `;` may be missing after this"))
    }

    pub(super) fn close_bare(&mut self, start: Span, keyword: &str) -> Parsed<()> {
        self.after("end").map_err(|error| error.also(start, format!("this `{keyword}` is still open")))
    }

    /// `end keyword`, or a bare `end`.
    fn close(&mut self, start: Span, keyword: &str) -> Parsed<()> {
        self.close_bare(start, keyword)?;
        if keyword == "abort" {
            self.eat("weak");
        }
        let closes_another = self.at_statement() && !self.is_name(0) && !self.is("[") && !self.at_module();
        if !self.eat(keyword) && closes_another {
            let error = self.expected(&format!("`{keyword}` or `;`"));
            return Err(error.also(start, format!("the `end` closes this `{keyword}`")));
        }
        Ok(())
    }

    /// `end keyword`, where the statement is complete without it.
    fn close_optionally(&mut self, keyword: &str) {
        let weak = usize::from(keyword == "abort" && self.ahead(1).text == "weak");
        if self.is("end") && self.ahead(1 + weak).text == keyword {
            self.at += 2 + weak;
        }
    }

    fn introduced(&mut self, word: &str) -> Parsed<Option<StatementId>> {
        self.eat(word).then(|| self.statement()).transpose()
    }

    fn value(&mut self) -> Parsed<Option<Expr>> {
        if !self.eat("(") {
            return Ok(None);
        }
        let value = self.expression()?;
        self.expect(")")?;
        Ok(Some(value))
    }

    fn atom(&mut self) -> Parsed<StatementId> {
        let start = self.peek().span;
        if self.eat("[") {
            let inner = self.statement()?;
            self.after("]").map_err(|error| error.also(start, "this `[` is still open"))?;
            return Ok(inner);
        }
        match self.simple()? {
            Some(kind) => Ok(self.add(self.since(start), kind)),
            None => self.compound(start).map(|kind| self.add(start, kind)),
        }
    }

    /// A statement that holds no other, if one starts here.
    fn simple(&mut self) -> Parsed<Option<StatementKind>> {
        if self.is_name(0) {
            let target = self.name("a variable")?;
            if !self.eat(":=") {
                let error = Diagnostic::error("syntax", format!("expected a statement, found `{:.40}`", target.name));
                let error = error.at(target.span, "").suggest(&target.name, STARTS);
                return Err(if self.is("=") { error.help("assign with `:=`") } else { error });
            }
            return Ok(Some(StatementKind::Assign(target, self.expression()?)));
        }
        let before = self.at;
        Ok(Some(match self.advance().text {
            "nothing" => StatementKind::Nothing,
            "pause" => StatementKind::Pause,
            "halt" => StatementKind::Halt,
            word @ ("emit" | "sustain") => {
                let signal = self.name("a signal")?;
                StatementKind::Emit { signal, value: self.value()?, sustained: word == "sustain" }
            }
            "exit" => StatementKind::Exit(self.name("a trap")?, self.value()?),
            "call" => StatementKind::Call(self.application()?),
            "run" | "copymodule" => self.run()?,
            _ => {
                self.at = before;
                return Ok(None);
            }
        }))
    }

    fn compound(&mut self, start: Span) -> Parsed<StatementKind> {
        let before = self.at;
        let keyword = self.advance().text;
        let kind = match keyword {
            "await" => return Ok(StatementKind::Await(self.cases(start, "await")?)),
            "abort" | "weak" => {
                if keyword == "weak" {
                    self.expect("abort")?;
                }
                let body = self.statement()?;
                self.after("when")?;
                return Ok(StatementKind::Abort { weak: keyword == "weak", body, cases: self.cases(start, "abort")? });
            }
            "suspend" => {
                let body = self.statement()?;
                self.after("when")?;
                let delay = self.delay()?;
                self.close_optionally("suspend");
                return Ok(StatementKind::Suspend(body, delay));
            }
            "do" => return self.watching(start),
            "exec" => return self.exec(start),
            "positive" => {
                self.expect("repeat")?;
                let kind = self.repeat(true)?;
                return self.close(start, "repeat").map(|()| kind);
            }
            "loop" => match self.statement()? {
                body if self.eat("each") => return Ok(StatementKind::Each(body, self.delay()?)),
                body => StatementKind::Loop(body),
            },
            "repeat" => self.repeat(false)?,
            "every" => {
                let delay = self.delay()?;
                self.expect("do")?;
                StatementKind::Every(delay, self.statement()?)
            }
            "present" | "if" => self.test(keyword == "present")?,
            "trap" => {
                let (traps, body) = (self.commas(Self::signal)?, self.scope()?);
                let mut handlers = Vec::new();
                while self.eat("handle") {
                    let exited = self.expression()?;
                    self.expect("do")?;
                    handlers.push((exited, self.statement()?));
                }
                StatementKind::Trap { traps, body, handlers }
            }
            "signal" => StatementKind::Signal(self.commas(Self::signal)?, self.scope()?),
            "var" => StatementKind::Var(self.typed_names(":=")?, self.scope()?),
            _ => {
                self.at = before;
                return Err(self.expected("a statement"));
            }
        };
        self.close(start, keyword)?;
        Ok(kind)
    }

    fn scope(&mut self) -> Parsed<StatementId> {
        self.expect("in")?;
        self.statement()
    }

    fn repeat(&mut self, positive: bool) -> Parsed<StatementKind> {
        let count = self.expression()?;
        self.expect("times")?;
        Ok(StatementKind::Repeat { positive, count, body: self.statement()? })
    }

    fn test(&mut self, of_signals: bool) -> Parsed<StatementKind> {
        let mut cases = Vec::new();
        while self.eat("case") {
            cases.push((self.expression()?, self.introduced("do")?));
        }
        if cases.is_empty() {
            cases.push((self.expression()?, self.introduced("then")?));
            while !of_signals && self.eat("elsif") {
                cases.push((self.expression()?, self.introduced("then")?));
            }
        }
        Ok(StatementKind::Test { of_signals, cases, otherwise: self.introduced("else")? })
    }

    /// What follows `await`, or the `when` of an abortion.
    fn cases(&mut self, start: Span, keyword: &'static str) -> Parsed<Vec<Case>> {
        let (several, mut cases) = (self.is("case"), Vec::new());
        while if several { self.eat("case") } else { cases.is_empty() } {
            let delay = self.delay()?;
            self.open_handlers.push(keyword);
            let handler = self.introduced("do");
            self.open_handlers.pop();
            cases.push(Case { delay, handler: handler? });
        }
        if several || cases[0].handler.is_some() {
            self.close(start, keyword)?;
        } else if !self.open_handlers.contains(&keyword) {
            // But in `await A do await B end await`, the `end` is the outer statement's.
            self.close_optionally(keyword);
        }
        Ok(cases)
    }

    /// `do p watching D [timeout q end]` and `do p upto D`.
    fn watching(&mut self, start: Span) -> Parsed<StatementKind> {
        let body = self.statement()?;
        if self.eat("upto") {
            return Ok(StatementKind::Upto(body, self.delay()?));
        }
        self.after("watching")?;
        let case = Case { delay: self.delay()?, handler: self.introduced("timeout")? };
        if case.handler.is_some() {
            self.close(start, "timeout")?;
        }
        Ok(StatementKind::Abort { weak: false, body, cases: vec![case] })
    }

    fn application(&mut self) -> Parsed<Application> {
        let (name, references) = (self.name("a name")?, self.bracketed(|parser| parser.name("a variable"))?);
        Ok(Application { name, references, arguments: self.bracketed(Self::expression)? })
    }

    fn exec(&mut self, start: Span) -> Parsed<StatementKind> {
        let (several, mut cases) = (self.is("case"), Vec::new());
        while if several { self.eat("case") } else { cases.is_empty() } {
            let task = self.application()?;
            self.expect("return")?;
            cases.push((task, self.name("a return signal")?, self.introduced("do")?));
        }
        if several || cases[0].2.is_some() {
            self.close(start, "exec")?;
        }
        Ok(StatementKind::Exec(cases))
    }

    fn run(&mut self) -> Parsed<StatementKind> {
        let signal = |parser: &mut Self| parser.name("a signal");
        if self.is("(") {
            return Ok(StatementKind::RunValue { module: self.operand()?, arguments: self.bracketed(signal)? });
        }
        let mut module = self.name("a module")?;
        if self.eat("/") {
            module = self.name("a module")?;
        }
        let arguments = self.is("(").then(|| self.bracketed(signal)).transpose()?;
        let mut renamings = Vec::new();
        if self.eat("[") {
            while !self.eat("]") {
                renamings.extend(self.renamings()?);
                if !self.is("]") {
                    self.expect(";")?;
                }
            }
        }
        Ok(StatementKind::Run { module, arguments, renamings })
    }

    fn renamings(&mut self) -> Parsed<Vec<Renaming>> {
        let actual: fn(&mut Self) -> Parsed<Actual> = match self.peek().text {
            "type" => |parser| parser.name("a type").map(Actual::Type),
            "constant" => |parser| parser.operand().map(Actual::Constant),
            "function" => |parser| parser.callee().map(Actual::Function),
            "procedure" => |parser| parser.name("a procedure").map(Actual::Procedure),
            "task" => |parser| parser.name("a task").map(Actual::Task),
            "signal" => |parser| parser.name("a signal").map(Actual::Signal),
            _ => return Err(self.expected("`signal`, `constant`, `type`, `function`, `procedure` or `task`")),
        };
        self.advance();
        self.commas(|parser| {
            let actual = actual(parser)?;
            parser.expect("/")?;
            Ok(Renaming { actual, formal: parser.name("a name of the module that is run")? })
        })
    }
}

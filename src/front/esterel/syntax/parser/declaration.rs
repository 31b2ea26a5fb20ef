//! Modules, their declarations, and types.

use super::super::ast::{Callee, Declaration, Expr, Module, Routine, Signal, SignalType, Type, Variable, Word};
use super::expression::binary_operator;
use super::{Parsed, Parser};
use crate::base::limits;
use crate::kernel::reactive::{Direction, Operator};

impl Parser<'_> {
    pub(super) fn module(&mut self) -> Parsed<Module> {
        let start = self.peek().span;
        self.expect("module")?;
        let name = self.name("the name of the module")?;
        let mut declarations = Vec::new();
        if self.is("(") {
            declarations = self.bracketed(|parser| Ok(Declaration::Signal(None, parser.signal()?)))?;
            self.eat(":");
        } else {
            self.expect(":")?;
        }
        while self.declaration(&mut declarations)? {
            self.expect(";")?;
        }
        let body = self.statement()?;
        if !self.eat(".") {
            self.close_bare(start, "module")?;
            if !self.at_module() {
                self.eat("module");
            }
            self.eat(".");
        }
        Ok(Module { name, declarations, body })
    }

    /// Returns false if no declaration starts here.
    fn declaration(&mut self, into: &mut Vec<Declaration>) -> Parsed<bool> {
        let signals = |parser: &mut Self, direction| {
            parser.commas(|parser| Ok(Declaration::Signal(Some(direction), parser.signal()?)))
        };
        let before = self.at;
        into.extend(match self.advance().text {
            "input" => signals(self, Direction::Input)?,
            "output" => signals(self, Direction::Output)?,
            "inputoutput" => signals(self, Direction::InputOutput)?,
            "sensor" => signals(self, Direction::Sensor)?,
            "return" => signals(self, Direction::Return)?,
            "type" => self.commas(|parser| Ok(Declaration::Type(parser.type_name()?)))?,
            "constant" => {
                let constant = |Variable { name, initial, ty }| Declaration::Constant { name, value: initial, ty };
                self.typed_names("=")?.into_iter().map(constant).collect()
            }
            "function" => self.commas(|parser| {
                let (name, arguments) = (parser.name("a name")?, parser.bracketed(Self::type_name)?);
                parser.expect(":")?;
                Ok(Declaration::Function { name, arguments, result: parser.type_name()? })
            })?,
            "procedure" => self.commas(|parser| Ok(Declaration::Procedure(parser.routine()?)))?,
            "task" => self.commas(|parser| Ok(Declaration::Task(parser.routine()?)))?,
            "relation" => self.commas(Self::relation)?,
            _ => {
                self.at = before;
                return Ok(false);
            }
        });
        Ok(true)
    }

    fn type_name(&mut self) -> Parsed<Word> {
        self.name("a type")
    }

    fn routine(&mut self) -> Parsed<Routine> {
        let (name, references) = (self.name("a name")?, self.bracketed(Self::type_name)?);
        Ok(Routine { name, references, arguments: self.bracketed(Self::type_name)? })
    }

    fn relation(&mut self) -> Parsed<Declaration> {
        let mut signals = vec![self.name("an input")?];
        if self.eat("=>") {
            return Ok(Declaration::Implication(signals.remove(0), self.name("an input")?));
        }
        while self.eat("#") {
            signals.push(self.name("an input")?);
        }
        if signals.len() == 1 { Err(self.expected("`#` or `=>`")) } else { Ok(Declaration::Exclusion(signals)) }
    }

    /// `a, b := 1 : integer, c : boolean`, where `gets` comes before a value.
    pub(super) fn typed_names(&mut self, gets: &str) -> Parsed<Vec<Variable>> {
        let groups = self.commas(|parser| {
            let names = parser.commas(|parser| Ok((parser.name("a name")?, parser.initial(gets)?)))?;
            parser.expect(":")?;
            let ty = parser.type_name()?;
            Ok(names.into_iter().map(move |(name, initial)| Variable { name, initial, ty: ty.clone() }))
        })?;
        Ok(groups.into_iter().flatten().collect())
    }

    fn initial(&mut self, gets: &str) -> Parsed<Option<Expr>> {
        self.eat(gets).then(|| self.expression()).transpose()
    }

    /// `S`, `S := 0 : combine integer with +`, or the older `S(integer)`.
    pub(super) fn signal(&mut self) -> Parsed<Signal> {
        let (name, initial) = (self.name("a name")?, self.initial(":=")?);
        let (mut ty, mut combine) = (plain(Type::Pure), None);
        let bracketed = initial.is_none() && self.eat("(");
        if bracketed || self.eat(":") {
            if self.eat("combine") {
                ty = plain(Type::Named(self.type_name()?));
                self.expect("with")?;
                combine = Some(self.callee()?);
            } else {
                ty = self.apart(Self::signal_type)?;
            }
        } else if initial.is_some() {
            return Err(self.expected("`:` and a type"));
        }
        if bracketed {
            self.expect(")")?;
        }
        Ok(Signal { name, initial, ty, combine })
    }

    pub(super) fn callee(&mut self) -> Parsed<Callee> {
        let operator = binary_operator(self.peek().text).map(|(operator, _)| operator);
        match operator.or(self.is("not").then_some(Operator::Not)) {
            Some(operator) => Ok(Callee::Operator(operator, self.advance().span)),
            None => Ok(Callee::Function(self.name("a function or an operator")?)),
        }
    }

    /// `[immediate] (sig | sig of (in: T, out: T) | input T | output T | T)`
    fn signal_type(&mut self) -> Parsed<SignalType> {
        let immediate = self.eat("immediate") || self.eat("Π");
        let split = |read, written| SignalType { immediate, read, written, plain: false };
        if self.eat("input") {
            return Ok(split(self.ty()?, Type::Bottom));
        }
        if self.eat("output") {
            return Ok(split(Type::Top, self.ty()?));
        }
        if !self.eat("sig") {
            return Ok(SignalType { immediate, ..plain(self.ty()?) });
        }
        if !self.eat("of") {
            return Ok(SignalType { immediate, ..plain(Type::Pure) });
        }
        ["(", "in", ":"].into_iter().try_for_each(|text| self.expect(text))?;
        let read = self.ty()?;
        [",", "out", ":"].into_iter().try_for_each(|text| self.expect(text))?;
        let written = self.ty()?;
        self.expect(")")?;
        Ok(split(read, written))
    }

    fn ty(&mut self) -> Parsed<Type> {
        let instantaneous = self.ahead(1).text == "mod" && (self.eat("instantaneous") || self.eat("Γ"));
        if self.eat("mod") {
            let parameters = self.nested(limits::NESTING, |parser| parser.bracketed(Self::signal_type))?;
            return Ok(Type::Module { instantaneous, parameters: parameters.into() });
        }
        Ok(if self.eat("sig") { Type::Pure } else { Type::Named(self.type_name()?) })
    }
}

fn plain(ty: Type) -> SignalType {
    SignalType { immediate: false, read: ty.clone(), written: ty, plain: true }
}

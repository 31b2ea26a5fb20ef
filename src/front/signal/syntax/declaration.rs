//! Parses a file: modules, process models with their interfaces, signals and constants.

use super::ast::*;
use super::lexer::{self, Kind};
use super::parser::{Parsed, Parser};
use crate::base::{Diagnostic, FileId, limits};

/// After an error, the declarations are incomplete.
pub fn parse(file: FileId, text: &str, exprs: &mut Exprs, diagnostics: &mut Vec<Diagnostic>) -> Vec<Declaration> {
    let Ok(tokens) = lexer::tokens(file, text).map_err(|error| diagnostics.push(error)) else { return Vec::new() };
    let mut parser = Parser { text, tokens, at: 0, depth: 0, operands: 0, exprs, diagnostics };
    let mut declarations = Vec::new();
    while parser.kind() != Kind::EndOfFile && parser.outer_declaration(&mut declarations).is_ok() {}
    declarations
}

impl Parser<'_> {
    fn outer_declaration(&mut self, into: &mut Vec<Declaration>) -> Parsed<()> {
        let opening = self.span();
        if self.eat("module") {
            let (name, mut declarations) = (self.name("the module's name")?, Vec::new());
            self.expect("=")?;
            while !matches!(self.peek(), "end" | "") {
                self.static_declaration(&mut declarations, "`process`, `constant`, `use` or `end`")?;
            }
            self.close("end", "`end`", opening)?;
            self.eat(";");
            into.push(Declaration::Module(name, declarations));
            return Ok(());
        }
        self.static_declaration(into, "`process` or `module`")?;
        if self.eat("end") {
            self.eat(";");
        }
        Ok(())
    }

    /// Any but that of a signal.
    fn static_declaration(&mut self, into: &mut Vec<Declaration>, expected: &str) -> Parsed<()> {
        self.eat("private");
        match self.peek() {
            "process" | "function" => into.push(Declaration::Model(Box::new(self.nested(Self::model)?))),
            "use" => {
                self.advance();
                into.extend(self.commas(|parser| parser.name("a module's name"))?.into_iter().map(Declaration::Use));
            }
            "constant" => {
                self.advance();
                into.extend(self.variables(true)?.into_iter().map(Declaration::Constant));
            }
            _ => return Err(self.expected(expected)),
        }
        self.eat(";");
        Ok(())
    }

    /// What follows `where`, with its `end`.
    pub(super) fn locals(&mut self) -> Parsed<Vec<Declaration>> {
        let (opening, mut declarations) = (self.advance(), Vec::new());
        while !matches!(self.peek(), "end" | "") {
            if self.at_variables() {
                declarations.extend(self.variables(false)?.into_iter().map(Declaration::Signal));
                self.end_of_group()?;
            } else {
                self.static_declaration(&mut declarations, "a declaration or `end`")?;
            }
        }
        self.close("end", "`end`", opening)?;
        Ok(declarations)
    }

    fn model(&mut self) -> Parsed<Model> {
        let is_function = self.peek() == "function";
        self.advance();
        let name = self.name("the name of the process")?;
        self.expect("=")?;
        // The paper has parameters in parentheses and ports in braces. Version 4 has the reverse.
        let has_ports = matches!(self.ahead(1), "?" | "!")
            || matches!(self.ahead(1), ")" | "}") && !matches!(self.ahead(2), "(" | "{");
        let mut parameters = Vec::new();
        if !has_ports {
            let (opening, closing) = (self.span(), self.open_list()?);
            parameters = self.groups()?;
            self.close(closing, &format!("a parameter or `{closing}`"), opening)?;
        }
        let (opening, closing) = (self.span(), self.open_list()?);
        let inputs = if self.eat("?") { self.groups()? } else { Vec::new() };
        let outputs = if self.eat("!") { self.groups()? } else { Vec::new() };
        self.close(closing, &format!("`?` and the inputs, `!` and the outputs, or `{closing}`"), opening)?;

        let is_external = matches!(self.peek(), ";" | "end" | "process" | "function" | "");
        let body = if is_external { None } else { Some(self.process()?) };
        // The paper ends a model with `end` even if it has no `where`.
        if closing == "}" && body.as_ref().is_some_and(|body| !matches!(body.kind, ProcessKind::Local(..))) {
            self.eat("end");
        }
        Ok(Model { name, is_function, parameters, inputs, outputs, body })
    }

    /// Gives the token that closes it.
    fn open_list(&mut self) -> Parsed<&'static str> {
        if self.eat("(") {
            Ok(")")
        } else if self.eat("{") {
            Ok("}")
        } else {
            Err(self.expected("an interface, such as `( ? integer x; ! integer y; )`"))
        }
    }

    fn groups(&mut self) -> Parsed<Vec<Variable>> {
        let mut variables = Vec::new();
        while self.at_variables() {
            variables.extend(self.variables(false)?);
            self.end_of_group()?;
        }
        Ok(variables)
    }

    /// The semicolon may be left out, but not before a name, where it would turn `int x` into two signals.
    fn end_of_group(&mut self) -> Parsed<()> {
        if self.eat(";") || !self.is_name(0) {
            return Ok(());
        }
        let types = "the types are `event`, `boolean`, `integer`, `real`, `string`, and arrays such as `[4]real`";
        Err(self.fail(self.unexpected("`,` or `;`").note(types)))
    }

    fn scalar(&self) -> Option<Scalar> {
        match self.peek() {
            "event" => Some(Scalar::Event),
            "boolean" | "logical" => Some(Scalar::Boolean),
            "integer" => Some(Scalar::Integer),
            "short" | "long" if self.is_name(1) => Some(Scalar::Integer),
            "real" | "dreal" => Some(Scalar::Real),
            "string" => Some(Scalar::String),
            _ => None,
        }
    }

    fn at_variables(&self) -> bool {
        self.peek() == "[" || self.is_name(0) || self.scalar().is_some()
    }

    /// `integer a, b init 0`, where the type may be left out.
    fn variables(&mut self, are_constants: bool) -> Parsed<Vec<Variable>> {
        let (start, mut lengths) = (self.span(), Vec::new());
        while self.peek() == "[" {
            lengths.extend(self.list()?);
        }
        if lengths.len() > limits::NESTING {
            let message = format!("this type is nested more than {} deep", limits::NESTING);
            return Err(self.fail(Diagnostic::error("limit", message).at(start, "")));
        }
        let ty = match self.scalar() {
            Some(scalar) => {
                self.advance();
                Some(TypeExpr { lengths, scalar })
            }
            None if lengths.is_empty() => None,
            None => return Err(self.expected("the type of the elements")),
        };
        self.commas(|parser| {
            let name = parser.name("a name")?;
            if are_constants {
                parser.expect("=")?;
            }
            let first = if are_constants || parser.eat("init") { Some(parser.expr()?) } else { None };
            Ok(Variable { name, ty: ty.clone(), first })
        })
    }
}

//! Parses the declarations of a file, of variables and of contracts.

use super::{Failed, Kind, Parsed, Parser};
use crate::front::heptagon::syntax::ast::*;

type Objectives = Vec<(Objective, Expr)>;

impl Parser<'_> {
    pub(super) fn declarations(&mut self) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        while self.peek() != Kind::EndOfFile {
            let start = self.at;
            match self.declaration() {
                Ok(declaration) => declarations.push(declaration),
                Err(Failed) => {
                    self.at = self.at.max(start + 1);
                    self.skip_declaration();
                    declarations.push(Declaration::Broken(self.names_declared_since(start)));
                }
            }
            while self.eat(Kind::Semicolon) {}
        }
        declarations
    }

    fn skip_declaration(&mut self) {
        while !self.at_declaration() {
            self.advance();
        }
    }

    /// What a damaged declaration was meant to declare: its name and, for a type, all that it mentions.
    fn names_declared_since(&self, start: usize) -> Vec<Ident> {
        let most = if self.tokens[start].kind == Kind::Type { usize::MAX } else { 1 };
        (self.tokens[start + 1..self.at].iter())
            .filter(|token| matches!(token.kind, Kind::Identifier | Kind::Constructor))
            .take(most)
            .map(|token| Ident { name: self.text[token.span.range()].into(), span: token.span })
            .collect()
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        if self.eat(Kind::Open) {
            let module = self.constructor("a module's name")?;
            self.imports.push(module.clone());
            Ok(Declaration::Open(module))
        } else if self.eat(Kind::Type) {
            Ok(Declaration::Type(self.identifier("the type's name")?, self.type_definition()?))
        } else if self.eat(Kind::Const) {
            let name = self.identifier("the constant's name")?;
            let ty = self.eat(Kind::Colon).then(|| self.type_expr()).transpose()?;
            self.expect(Kind::Equal, "`=`")?;
            Ok(Declaration::Constant(name, ty, self.expr()?))
        } else {
            Ok(Declaration::Node(Box::new(self.node()?)))
        }
    }

    fn type_definition(&mut self) -> Parsed<TypeDefinition> {
        if !self.eat(Kind::Equal) {
            return Ok(TypeDefinition::Abstract);
        }
        let opening = self.span();
        if self.eat(Kind::OpenBrace) {
            let fields = self.fields(opening, |parser| {
                let name = parser.identifier("a field's name")?;
                parser.expect(Kind::Colon, "`:`")?;
                Ok((name, parser.type_expr()?))
            })?;
            Ok(TypeDefinition::Record(fields))
        } else if self.peek() == Kind::Identifier && matches!(self.ahead(1), Kind::OpenBrace | Kind::OpenBracket) {
            self.advance();
            Err(self.expected("the end of the type"))
        } else if self.eat(Kind::Bar)
            || self.ahead(1) == Kind::Bar
            || self.peek() == Kind::Constructor && !self.at_qualifier()
        {
            Ok(TypeDefinition::Enum(self.separated(Kind::Bar, |parser| parser.constructor("a constructor"))?))
        } else {
            Ok(TypeDefinition::Alias(self.type_expr()?))
        }
    }

    /// `field; ... }`.
    pub(super) fn fields<T>(
        &mut self,
        opening: crate::base::Span,
        mut field: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut fields = vec![field(self)?];
        while self.eat(Kind::Semicolon) && self.peek() != Kind::CloseBrace {
            fields.push(field(self)?);
        }
        self.close(Kind::CloseBrace, "`;` or `}`", opening)?;
        Ok(fields)
    }

    fn type_expr(&mut self) -> Parsed<TypeExpr> {
        let name = self.path(|parser| parser.identifier("a type"))?;
        let mut lengths = Vec::new();
        while self.eat(Kind::Caret) {
            lengths.push(self.simple_expr()?);
        }
        Ok(TypeExpr { span: self.since(name.span), name, lengths })
    }

    fn node(&mut self) -> Parsed<Node> {
        let mut is_unsafe = false;
        while self.peek() == Kind::Unsafe || self.is_interface && matches!(self.word(), "external" | "val") {
            is_unsafe |= self.peek() == Kind::Unsafe;
            self.advance();
        }
        let is_fun = self.peek() == Kind::Fun;
        let is_hybrid = self.at_hybrid_node() && self.eat(Kind::Identifier);
        if !is_hybrid && !self.eat(Kind::Fun) && !self.eat(Kind::Node) {
            let error = self.mismatch("`node`, `fun`, `type`, `const` or `open`");
            return Err(self.fail(match self.word() {
                "external" | "val" => {
                    error.help("external nodes are declared in an interface: a file ending in `.epi`")
                }
                "hybrid" if !self.is_interface => error.help("a hybrid node starts as in `hybrid tank(...)`"),
                word => error.suggest(word, ["node", "fun", "hybrid", "type", "const", "open"]),
            }));
        }
        let name = self.node_name()?;
        let statics = (self.peek() == Kind::OpenStatic).then(|| self.statics()).transpose()?;
        let inputs = self.ports()?;
        if !self.eat(Kind::Equal) {
            self.expect(Kind::Returns, "`returns`")?;
        }
        let outputs = self.ports()?;
        self.eat(Kind::Semicolon);
        let (contract, body) = if self.is_interface { (None, Body::Absent) } else { self.contract_and_body() };
        Ok(Node { name, is_fun, is_hybrid, is_unsafe, statics, inputs, outputs, contract, body })
    }

    fn contract_and_body(&mut self) -> (Option<Contract>, Body) {
        let failures = self.failures;
        let parts = (self.peek() == Kind::Contract).then(|| self.contract()).transpose();
        match parts.and_then(|contract| Ok((contract, self.let_block()?))) {
            Ok((contract, block)) if self.failures == failures => (contract, Body::Whole(block)),
            Ok((contract, block)) => (contract, Body::Partial(block)),
            Err(Failed) => {
                // The remaining equations cannot be checked, but may have syntax errors of their own.
                while !self.at_declaration() {
                    if self.peek() != Kind::Let || self.let_block().is_err() && !self.at_declaration() {
                        self.advance();
                    }
                }
                (None, Body::Unreadable)
            }
        }
    }

    fn let_block(&mut self) -> Parsed<Block> {
        let locals = self.locals()?;
        let opening = self.expect(Kind::Let, if locals.is_empty() { "`var` or `let`" } else { "`let`" })?;
        let equations = self.equations()?;
        self.close(Kind::Tel, "`tel`", opening)?;
        Ok(Block { locals, equations })
    }

    fn statics(&mut self) -> Parsed<Statics> {
        let opening = self.advance();
        let start = self.span();
        let parameters = self.variable_groups()?;
        let constraints = if self.eat(Kind::Bar) { self.separated(Kind::Semicolon, Self::expr)? } else { Vec::new() };
        let span = self.since(start);
        self.close(Kind::CloseStatic, "`>>`", opening)?;
        Ok(Statics { parameters, constraints, span })
    }

    fn contract(&mut self) -> Parsed<Contract> {
        let span = self.advance();
        let block = if matches!(self.peek(), Kind::Var | Kind::Let) { self.let_block()? } else { Block::default() };
        let (mut assume, mut fair) = (None, Vec::new());
        loop {
            if assume.is_none() && self.eat(Kind::Assume) {
                assume = Some(self.expr()?);
            } else if self.eat_word("fair") {
                fair.push(self.expr()?);
            } else {
                break;
            }
        }
        let (objectives, costs) = self.objectives()?;
        let mut controllables = if self.eat(Kind::With) { self.ports()? } else { Vec::new() };
        let defaults = controllables.iter_mut().map(|group| group.default.take()).collect();
        Ok(Contract { span, block, assume, fair, objectives, costs, controllables, defaults })
    }

    /// Objectives and costs, in any order. The words that heptc lacks are not reserved: no expression goes on with one.
    fn objectives(&mut self) -> Parsed<(Objectives, Vec<Cost>)> {
        const WORDS: [&str; 7] = ["fair", "enforce", "reachable", "attractive", "recurrent", "minimize", "maximize"];
        let (mut objectives, mut costs) = (Vec::new(), Vec::new());
        loop {
            let objective = match self.word() {
                "enforce" => Objective::Enforce,
                "reachable" => Objective::Reachable,
                "attractive" => Objective::Attractive,
                "recurrent" => Objective::Recurrent,
                word @ ("minimize" | "maximize") => {
                    self.advance();
                    let value = self.expr()?;
                    let horizon = self.eat_word("over").then(|| self.expr()).transpose()?;
                    costs.push(Cost { is_maximised: word == "maximize", value, horizon });
                    continue;
                }
                word @ ("assume" | "fair") => {
                    let error = self.mismatch("`enforce` or `with`");
                    return Err(self.fail(error.help(match word {
                        "assume" => "a contract has one `assume`, before its objectives",
                        _ => "`fair` stands before the objectives, beside `assume`",
                    })));
                }
                word if self.peek() == Kind::Identifier || objectives.is_empty() && costs.is_empty() => {
                    let error = self.mismatch("an objective, such as `enforce`");
                    return Err(self.fail(error.suggest(word, WORDS)));
                }
                _ => return Ok((objectives, costs)),
            };
            self.advance();
            objectives.push((objective, self.expr()?));
        }
    }

    pub(super) fn ports(&mut self) -> Parsed<Vec<Variables>> {
        let opening = self.expect(Kind::OpenParen, "`(`")?;
        let groups = if self.peek() == Kind::CloseParen { Vec::new() } else { self.variable_groups()? };
        self.close(Kind::CloseParen, "`;` or `)`", opening)?;
        Ok(groups)
    }

    pub(super) fn locals(&mut self) -> Parsed<Vec<Variables>> {
        let mut locals = Vec::new();
        while self.eat(Kind::Var) {
            locals.extend(self.variable_groups()?);
        }
        Ok(locals)
    }

    fn variable_groups(&mut self) -> Parsed<Vec<Variables>> {
        use Kind::*;
        let mut groups = vec![self.variables()?];
        while self.eat(Semicolon) || self.eat(Comma) {
            if self.is_interface && self.eat(Ellipsis) {
                break;
            }
            let names_follow = matches!(self.ahead(1), Colon | Comma);
            if !names_follow && !matches!(self.peek(), Identifier | Constructor | Last) {
                break;
            }
            groups.push(self.variables()?);
        }
        Ok(groups)
    }

    fn variables(&mut self) -> Parsed<Variables> {
        let last = self.eat(Kind::Last);
        let mut names = Vec::new();
        if !self.is_interface || matches!(self.ahead(1), Kind::Colon | Kind::Comma) {
            names = self.separated(Kind::Comma, |parser| parser.identifier("a variable's name"))?;
            self.expect(Kind::Colon, "`:` and a type")?;
        }
        let ty = self.type_expr()?;
        let location = self.eat(Kind::At).then(|| self.identifier("a location's name")).transpose()?;
        let clock = match self.peek() {
            Kind::DoubleColon | Kind::On | Kind::Onot | Kind::When | Kind::Whenot => Some(self.clock()?),
            _ => None,
        };
        let first = (last && self.eat(Kind::Equal)).then(|| self.expr()).transpose()?;
        let default = self.eat(Kind::Default).then(|| self.expr()).transpose()?;
        Ok(Variables { names, ty, location, clock, last, first, default })
    }

    /// `:: . on c on A(d)`, `:: c`, `on c` or `when c`.
    pub(super) fn clock(&mut self) -> Parsed<Clock> {
        let start = self.span();
        let mut samples = Vec::new();
        let annotated = self.eat(Kind::DoubleColon);
        let from_base = annotated && self.eat(Kind::Dot);
        if annotated && !from_base {
            samples.push(self.sample(true)?);
        }
        while let kind @ (Kind::On | Kind::Onot | Kind::When | Kind::Whenot) = self.peek() {
            self.advance();
            samples.push(self.sample(matches!(kind, Kind::On | Kind::When))?);
        }
        Ok(Clock { from_base, samples, span: self.since(start) })
    }
}

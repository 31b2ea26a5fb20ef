//! Parses equations and control structures, resuming after an error at the next equation or branch.

use super::{Failed, Kind, Parsed, Parser};
use crate::base::{Diagnostic, deeper, limits};
use crate::front::heptagon::syntax::ast::*;

/// What may follow the last equation of a block.
const BLOCK_ENDS: [Kind; 10] = {
    use Kind::*;
    [Tel, End, State, Until, Unless, Every, Done, Bar, Else, Default]
};

impl Parser<'_> {
    pub(super) fn equations(&mut self) -> Parsed<Vec<Equation>> {
        if self.nesting == limits::NESTING {
            let message = format!("blocks are nested more than {} deep", limits::NESTING);
            let error = Diagnostic::error("limit", message).at(self.span(), "").help("move the inner part to a node");
            return Err(self.fail(error));
        }
        self.nesting += 1;
        let equations = deeper(|| self.equation_list());
        self.nesting -= 1;
        equations
    }

    fn at_block_end(&self) -> bool {
        BLOCK_ENDS.contains(&self.peek()) || self.at_declaration()
    }

    fn equation_list(&mut self) -> Parsed<Vec<Equation>> {
        let mut equations = Vec::new();
        while !self.at_block_end() {
            let start = self.span();
            match self.control_structure()? {
                Some(kind) => equations.push(Equation { kind, span: start }),
                None => match self.definition() {
                    Ok(equation) => equations.push(equation),
                    Err(Failed) => self.skip_equation(),
                },
            }
            if !self.eat(Kind::Semicolon) && !self.at_block_end() {
                let previous = self.tokens[self.at - 1].span;
                let next_starts =
                    self.ahead(1) == Kind::Equal || !matches!(self.peek(), Kind::Identifier | Kind::CloseParen);
                self.fail(self.mismatch("`;`").also(previous, "equations are separated by `;`"));
                if !next_starts {
                    self.skip_equation();
                    self.eat(Kind::Semicolon);
                }
            }
        }
        Ok(equations)
    }

    /// `else` and `default` are not places to resume: they also occur in expressions.
    fn skip_equation(&mut self) {
        use Kind::*;
        self.skip_to(&[Semicolon, End, State, Until, Unless, Every, Done, Bar]);
    }

    fn definition(&mut self) -> Parsed<Equation> {
        if self.at_state_equation() {
            return self.state_equation();
        }
        let start = self.span();
        let mut targets = Vec::new();
        self.pattern(&mut targets)?;
        while self.eat(Kind::Comma) {
            self.pattern(&mut targets)?;
        }
        let span = self.since(start);
        if self.peek() != Kind::Equal {
            let keywords =
                ["automaton", "switch", "present", "reset", "state", "until", "unless", "every", "end", "tel"];
            return Err(self.fail(self.mismatch("`=`").suggest(&self.text[span.range()], keywords)));
        }
        self.advance();
        Ok(Equation { kind: EquationKind::Define(targets, self.expr()?), span })
    }

    fn pattern(&mut self, targets: &mut Vec<Target>) -> Parsed<()> {
        if self.peek() == Kind::OpenParen {
            return deeper(|| self.parenthesised(|parser| parser.pattern(targets)).map(drop));
        }
        let mut initialises = None;
        if self.peek() == Kind::Init && self.ahead(1) == Kind::OpenStatic {
            self.at += 2;
            initialises = Some(self.identifier("a location's name")?);
            self.expect(Kind::CloseStatic, "`>>`")?;
        }
        targets.push(Target { variable: self.identifier("a variable to define")?, initialises });
        Ok(())
    }

    fn control_structure(&mut self) -> Parsed<Option<EquationKind>> {
        use Kind::*;
        let keyword = self.peek();
        if !matches!(keyword, Automaton | Switch | Present | If | Reset | Do) || self.ahead(1) == Equal {
            return Ok(None);
        }
        let opening = self.advance();
        let kind = match keyword {
            Automaton => EquationKind::Automaton(self.branches(State, Self::state)?),
            Switch => {
                let condition = self.expr()?;
                EquationKind::Switch(condition, self.branches(Bar, |parser| Ok((parser.case()?, parser.do_block()?)))?)
            }
            Present => {
                let branches = self.branches(Bar, |parser| Ok((parser.expr()?, parser.do_block()?)))?;
                let default = self.eat(Default).then(|| self.do_block()).transpose()?;
                EquationKind::Present(branches, default.unwrap_or_default())
            }
            If => {
                let condition = self.expr()?;
                self.expect(Then, "`then`")?;
                let then = self.in_block()?;
                let otherwise = self.eat(Else).then(|| self.in_block()).transpose()?;
                EquationKind::Present(vec![(condition, then)], otherwise.unwrap_or_default())
            }
            Reset => {
                let body = self.in_block()?;
                self.close(Every, "`every`", opening)?;
                return Ok(Some(EquationKind::Reset(body, self.expr()?)));
            }
            _ => {
                let block = self.in_block()?;
                self.close(Done, "`done`", opening)?;
                return Ok(Some(EquationKind::Block(block)));
            }
        };
        self.close(End, "`end`", opening)?;
        Ok(Some(kind))
    }

    /// Branches that each start with `marker`, which is optional for a first `|`. After a damaged
    /// branch the others are still parsed, for their own errors.
    fn branches<T>(&mut self, marker: Kind, mut branch: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if !self.eat(marker) && marker == Kind::State {
            return Err(self.expected("`state`"));
        }
        let mut branches = Ok(Vec::new());
        loop {
            match (branch(self), &mut branches) {
                (Ok(parsed), Ok(branches)) => branches.push(parsed),
                (Ok(_), Err(Failed)) => {}
                (Err(Failed), _) => {
                    branches = Err(Failed);
                    self.skip_to(&[marker, Kind::End]);
                }
            }
            if !self.eat(marker) {
                return branches;
            }
        }
    }

    /// `[var ...] do equations`.
    fn do_block(&mut self) -> Parsed<Block> {
        let locals = self.locals()?;
        self.expect(Kind::Do, "`do`")?;
        Ok(Block { locals, equations: self.equations()? })
    }

    /// `[var ... in] equations`.
    fn in_block(&mut self) -> Parsed<Block> {
        let locals = self.locals()?;
        if !locals.is_empty() {
            self.expect(Kind::In, "`in`")?;
        }
        Ok(Block { locals, equations: self.equations()? })
    }

    fn state(&mut self) -> Parsed<State> {
        let name = self.constructor("the state's name")?;
        let parameters = if self.peek() == Kind::OpenParen { self.ports()? } else { Vec::new() };
        let mut state = State { name, parameters, body: self.do_block()?, weak: Vec::new(), strong: Vec::new() };
        while let keyword @ (Kind::Until | Kind::Unless) = self.peek() {
            self.advance();
            self.eat(Kind::Bar);
            let transitions = self.separated(Kind::Bar, Self::transition)?;
            if keyword == Kind::Until { &mut state.weak } else { &mut state.strong }.extend(transitions);
        }
        Ok(state)
    }

    fn transition(&mut self) -> Parsed<Transition> {
        let condition = self.expr()?;
        let resets = self.eat(Kind::Then);
        if !resets {
            self.expect(Kind::Continue, "`then` or `continue`")?;
        }
        let target = self.constructor("a state's name")?;
        let arguments = if self.peek() == Kind::OpenParen { self.parenthesised(Self::expr)? } else { Vec::new() };
        Ok(Transition { condition, resets, target, arguments })
    }
}

//! Computes each clock under its parent, and tells from anywhere whether a clock ticks.

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::base::{Binary, Type, Unary};
use crate::front::signal::calculus::{Atom, Bdd, ClockId, Rule, Vertex};
use crate::front::signal::system::{Definition, Operator, SignalId};
use crate::kernel::{self, Expr, VarId};

/// How deep tests are nested. A clock below that starts again from the top, with a flag. Compilers
/// need accept only 127 levels of blocks, and each equation of the kernel reads all the tests around it.
pub const DEEPEST: usize = 24;

/// A clock as the kernel has it.
#[derive(Clone)]
pub struct Placed {
    pub clock: kernel::ClockId,
    depth: usize,
    /// Whether it ticks, at the ticks of its parent.
    tick: Expr,
    /// Whether it ticks, at any instant. Made when it is first needed.
    flag: Option<VarId>,
}

impl Default for Placed {
    fn default() -> Placed {
        Placed { clock: kernel::ClockId::BASE, depth: 0, tick: true.into(), flag: None }
    }
}

impl Lowering<'_> {
    pub(super) fn clock(&mut self, id: ClockId) {
        if id != ClockId::ALWAYS {
            let tick = self.tick(id, self.solution.forest[id].parent);
            self.place(id, tick);
        }
    }

    pub(super) fn place(&mut self, id: ClockId, tick: Expr) {
        let Placed { clock: parent, depth, .. } = self.clocks[self.solution.forest[id].parent];
        let (variable, truth) = match tick {
            Expr::Variable(variable) => (variable, true),
            Expr::Unary(Unary::Not, ref of) if matches!(**of, Expr::Variable(_)) => {
                let Expr::Variable(variable) = **of else { unreachable!("it was just matched") };
                (variable, false)
            }
            other => {
                (self.bind(&self.process.clock_name("has", id), other, &Type::Bool, parent, self.process.span), true)
            }
        };
        if self.node.variables[variable].name.is_empty() && truth {
            self.node.variables[variable].name = self.process.clock_name("has", id).into();
        }
        let tick = if truth { variable.into() } else { !Expr::from(variable) };
        self.clocks[id] = Placed { clock: parent, depth: depth + 1, tick, flag: None };
        if depth < DEEPEST {
            self.clocks[id].clock = self.node.clocks.on(parent, variable, u32::from(truth));
        } else {
            let flag = self.flag(id);
            (self.clocks[id].clock, self.clocks[id].depth) = (self.node.clocks.on(kernel::ClockId::BASE, flag, 1), 1);
        }
    }

    /// The rule of a clock, as it is computed at the ticks of `at`.
    pub(super) fn tick(&mut self, id: ClockId, at: ClockId) -> Expr {
        match self.solution.forest[id].rule {
            Rule::Given(input) => self.flags[&input].into(),
            Rule::Sample(condition) => self.condition(condition, at),
            Rule::Within(other) => self.ticks(other, at),
            Rule::Outside(other) => !self.ticks(other, at),
            Rule::Either(a, b) => Expr::binary(Binary::Or, self.ticks(a, at), self.ticks(b, at), self.process.span),
            Rule::Formula(formula) => self.formula(formula, at),
        }
    }

    /// Looks through a `not`, so that `when b` and `when not b` are the two branches of one test.
    fn condition(&mut self, signal: SignalId, at: ClockId) -> Expr {
        match &self.system.signals[signal].definition {
            Definition::Apply(Operator::Unary(Unary::Not), of) if self.estimates.is_empty() => !self.read(of[0], at),
            _ => self.read(signal, at),
        }
    }

    fn formula(&mut self, formula: Bdd, at: ClockId) -> Expr {
        let mut known = FxHashMap::from_iter([(Bdd::FALSE, Expr::from(false)), (Bdd::TRUE, Expr::from(true))]);
        for (diagram, node) in self.solution.diagrams.reached([formula]) {
            let test = match self.solution.atoms[node.var] {
                Atom::Root(input) => self.flags[&input].into(),
                Atom::State(delay) => self.variables[delay].into(),
                Atom::Condition(signal) => self.read(signal, at),
            };
            let value = Expr::conditional(test, known[&node.high].clone(), known[&node.low].clone());
            known.insert(diagram, self.bind("", value, &Type::Bool, self.clocks[at].clock, self.process.span).into());
        }
        known[&formula].clone()
    }

    /// Whether `clock` ticks, to be computed at the ticks of `at`.
    pub(super) fn ticks(&mut self, clock: ClockId, at: ClockId) -> Expr {
        let forest = &self.solution.forest;
        let parent = forest[clock].parent;
        match self.estimates.get(&Vertex::Tick(clock)) {
            Some(estimate) => estimate.clone(),
            None if clock == ClockId::NEVER => false.into(),
            None if forest.is_under(at, clock) => true.into(),
            None if forest.is_under(at, parent) => self.clocks[clock].tick.clone(),
            None if forest.is_under(at, forest[parent].parent) => {
                Expr::conditional(self.clocks[parent].tick.clone(), self.clocks[clock].tick.clone(), false.into())
            }
            None => self.flag(clock).into(),
        }
    }

    fn flag(&mut self, clock: ClockId) -> VarId {
        let forest = &self.solution.forest;
        let above = std::iter::successors(Some(clock), |&clock| Some(forest[clock].parent));
        let lacking: Vec<ClockId> =
            above.take_while(|&it| it != ClockId::ALWAYS && self.clocks[it].flag.is_none()).collect();
        for id in lacking.into_iter().rev() {
            let around = self.clocks[forest[id].parent].flag.map_or(true.into(), Expr::from);
            let ticks = Expr::conditional(around, self.clocks[id].tick.clone(), false.into());
            self.clocks[id].flag = Some(self.boolean(&self.process.clock_name("has", id), ticks, self.process.span));
        }
        self.clocks[clock].flag.expect("the clock of every instant needs no flag")
    }
}

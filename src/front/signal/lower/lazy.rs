//! Computes a signal only when it is needed, as in section 4.2.4 of the paper.
//!
//! Going back from the outputs, each equation moves to the innermost clock around all its uses. In
//! `y := f(x) when c`, the call moves under the test of `c`. A use in one branch of a conditional counts
//! as a use under that test. No cycle can come of a move: whatever reads the variable waited for that
//! clock already. A call may cost much, so one with uses under different tests gets a clock of its own,
//! their union, once it is sure that those tests do not need the call.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::clocks::DEEPEST;
use crate::base::{Binary, Type, Unary};
use crate::kernel::{ClockId, EquationKind, Expr, Node, Program, Sample, ScopeId, VarId};

/// A union is made of at most so many clocks, each at most so many tests below their common one.
const UNITED: usize = 4;
/// How many equations are searched for a path from a test back to the call.
const SEARCHED: usize = 1_000;

struct Sinking<'a> {
    node: &'a mut Node,
    /// The clocks on which each variable is read.
    uses: IndexVec<VarId, Vec<ClockId>>,
    /// Those that are read under a test that no clock stands for, and so may be absent on the clock of the use.
    guarded: FxHashSet<VarId>,
    definitions: IndexVec<VarId, Option<usize>>,
}

/// The equations are sorted, and must be sorted again.
pub fn sink(node: &mut Node, program: &Program) {
    let mut uses = index_vec![Vec::new(); node.variables.len()];
    let pinned = node.outputs.iter().copied().chain(node.contract.iter().flat_map(|contract| contract.variables()));
    pinned.for_each(|variable| uses[variable].push(ClockId::BASE));
    node.clocks.iter().for_each(|(_, sample)| uses[sample.variable].push(sample.parent));
    let mut sinking = Sinking { definitions: node.definitions(), node, uses, guarded: FxHashSet::default() };
    for index in (0..sinking.node.equations.len()).rev() {
        let equation = &sinking.node.equations[index];
        let callee = equation.call().and_then(|call| call.callee.node());
        if !equation.is_delay() && !callee.is_some_and(|callee| program.nodes[&callee].effectful) {
            sinking.place(index);
        }
        let mut equation = sinking.node.equations[index].clone();
        let clock = equation.clock;
        equation.exprs_mut().into_iter().for_each(|expr| sinking.record(expr, clock));
    }
}

impl Sinking<'_> {
    fn record(&mut self, expr: &Expr, clock: ClockId) {
        match expr {
            Expr::Variable(variable) => self.uses[*variable].push(clock),
            Expr::If(parts) => self.conditional(&parts[0], [&parts[2], &parts[1]], clock),
            other => other.operands(|operand| self.record(operand, clock)),
        }
    }

    /// The branches are for false and for true.
    fn conditional(&mut self, condition: &Expr, branches: [&Expr; 2], clock: ClockId) {
        self.record(condition, clock);
        for (truth, branch) in [false, true].into_iter().zip(branches) {
            let inner = self.under(condition, truth, clock);
            if inner.is_none() {
                branch.reads(&mut |variable| self.guarded.extend([variable]));
            }
            self.record(branch, inner.unwrap_or(clock));
        }
    }

    /// The ticks of `clock` at which the condition has this truth, if they are a clock.
    fn under(&mut self, condition: &Expr, truth: bool, clock: ClockId) -> Option<ClockId> {
        match condition {
            _ if self.node.clocks.ancestry(clock).count() >= DEEPEST => None,
            Expr::Variable(test) => Some(self.node.clocks.on(clock, *test, u32::from(truth))),
            Expr::Unary(Unary::Not, opposite) => self.under(opposite, !truth, clock),
            Expr::If(parts) if truth && parts[2].as_bool() == Some(false) => {
                let outer = self.under(&parts[0], true, clock)?;
                self.under(&parts[1], true, outer)
            }
            _ => None,
        }
    }

    fn common(&self, mut a: ClockId, mut b: ClockId) -> ClockId {
        while a != b {
            let lower = if a > b { &mut a } else { &mut b };
            *lower = self.node.clocks.sample(*lower).map_or(ClockId::BASE, |sample| sample.parent);
        }
        a
    }

    fn place(&mut self, index: usize) {
        let equation = &self.node.equations[index];
        let (own, defined, is_call) = (equation.clock, equation.defined().to_vec(), equation.call().is_some());
        let mut uses: Vec<ClockId> = defined.iter().flat_map(|&variable| self.uses[variable].iter().copied()).collect();
        uses.sort_unstable();
        uses.dedup();
        let Some(around) = uses.iter().copied().reduce(|a, b| self.common(a, b)) else { return };
        // A call may leave its place in the tree, since its results are present wherever they are read.
        let may_leave = is_call && !defined.iter().any(|variable| self.guarded.contains(variable));
        let anywhere = match uses[0] == around {
            _ if !may_leave => None,
            true => Some(around),
            false => self.union(&uses, around, index),
        };
        let clock = anywhere.unwrap_or(if self.common(around, own) == own { around } else { own });
        self.node.equations[index].clock = clock;
        defined.into_iter().for_each(|variable| self.node.variables[variable].clock = clock);
    }

    fn union(&mut self, uses: &[ClockId], around: ClockId, call: usize) -> Option<ClockId> {
        let clocks = &self.node.clocks;
        let below =
            |&clock: &ClockId| clocks.ancestry(clock).take_while(|it| it.parent >= around).collect::<Vec<Sample>>();
        let paths: Vec<Vec<Sample>> = uses.iter().map(below).collect();
        let is_small = paths.len() <= UNITED && paths.iter().all(|path| path.len() <= UNITED);
        if !is_small || self.may_need(paths.iter().flatten().map(|sample| sample.variable).collect(), call) {
            return None;
        }
        let EquationKind::Call(details) = &self.node.equations[call].kind else { return None };
        let (span, hint) = (details.span, format!("{}_needed", details.label));
        let ticks = |path: &Vec<Sample>| {
            path.iter().fold(Expr::from(true), |inner, &sample| {
                Expr::conditional(self.node.holds(sample), inner, false.into())
            })
        };
        let any = paths.iter().map(ticks).fold(false.into(), |any, ticks| Expr::binary(Binary::Or, any, ticks, span));
        let needed = self.node.temporary(&hint, Type::Bool, around, span, ScopeId::ROOT);
        self.node.define(needed, any);
        self.uses.push(Vec::new());
        self.definitions.push(Some(self.node.equations.len() - 1));
        Some(self.node.clocks.on(around, needed, 1))
    }

    fn may_need(&self, mut pending: Vec<VarId>, target: usize) -> bool {
        let mut seen = FxHashSet::default();
        while let Some(variable) = pending.pop() {
            let Some(index) = self.definitions[variable].filter(|&index| seen.insert(index)) else { continue };
            if index == target || seen.len() > SEARCHED {
                return true;
            }
            if !self.node.equations[index].is_delay() {
                self.node.equations[index].reads(&self.node.clocks, &mut |read| pending.push(read));
            }
        }
        false
    }
}

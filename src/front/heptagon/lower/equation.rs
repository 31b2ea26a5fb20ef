//! Lowers blocks, delays, resets, switches and calls.

use super::{Lowering, Place};
use crate::base::{Binary, Span, Type, deeper};
use crate::front::heptagon::typed::{self, Block, EquationKind};
use crate::kernel::{self, Equation, Expr, VarId};

impl Lowering<'_> {
    pub(super) fn block(&mut self, block: &Block, place: Place) {
        self.declare(&block.locals, place);
        for equation in &block.equations {
            deeper(|| self.equation(equation, place));
        }
    }

    /// The kernel variable for `source`, and `place` on its clock.
    fn target(&self, source: typed::VarId, place: Place) -> (VarId, Place) {
        let variable = self.variable(source);
        (variable, Place { clock: self.node.variables[variable].clock, ..place })
    }

    fn equation(&mut self, equation: &typed::Equation, place: Place) {
        match &equation.kind {
            EquationKind::Define { variable, value, .. } => {
                let (variable, place) = self.target(*variable, place);
                let value = self.expr(*value, place);
                self.node.define(variable, value);
            }
            EquationKind::Delay { variable, first, next } => {
                let (variable, place) = self.target(*variable, place);
                let (first, next) = (first.map(|first| self.expr(first, place)), self.expr(*next, place));
                match first {
                    Some(first) if !first.is_constant() => {
                        let previous = self.node.sibling(variable, "pre");
                        self.node.delay(previous, None, next, None);
                        self.arrow(variable, first, previous.into(), place);
                    }
                    first => self.node.delay(variable, first, next, place.reset),
                }
            }
            EquationKind::Arrow { variable, first, rest } => {
                let (variable, place) = self.target(*variable, place);
                let (first, rest) = (self.expr(*first, place), self.expr(*rest, place));
                self.arrow(variable, first, rest, place);
            }
            EquationKind::Call(call) => self.call(*call, place),
            EquationKind::Switch { condition, branches, shared } => {
                let inner = self.slowed(&self.source.clocks.variables[*condition], place);
                let condition = self.variable(*condition);
                self.merge_branches(condition, shared, branches.len(), |lowering, case| {
                    let place = lowering.branch(condition, case, inner);
                    lowering.copy_shared(shared, place);
                    lowering.block(&branches[case], place);
                });
            }
            EquationKind::Automaton(automaton) => self.automaton(*automaton, place),
            EquationKind::Reset { body, condition } => {
                let condition = self.variable(*condition);
                let asked = self.node.when_ticking(place.clock, condition);
                let place = self.under_reset(asked, equation.span, place);
                self.block(body, place);
            }
            EquationKind::Block(block) => self.block(block, place),
        }
    }

    pub(super) fn under_reset(&mut self, asked: Expr, span: Span, place: Place) -> Place {
        let either = Expr::binary(Binary::Or, place.reset.map_or(false.into(), Expr::from), asked, span);
        if either.as_bool() == Some(false) {
            return place;
        }
        Place { reset: Some(self.bind("restart", either, Type::Bool, span, place)), ..place }
    }

    fn arrow(&mut self, variable: VarId, first: Expr, rest: Expr, place: Place) {
        let key = (place.clock, place.reset);
        if !self.first_ticks.contains_key(&key) {
            let flag = self.temporary("first", Type::Bool, self.node.variables[variable].span, place);
            self.node.delay(flag, Some(true.into()), false.into(), place.reset);
            self.first_ticks.insert(key, flag);
        }
        self.node.define(variable, Expr::conditional(self.first_ticks[&key].into(), first, rest));
    }

    /// Gives a branch its own copies of the variables that all branches define.
    pub(super) fn copy_shared(&mut self, shared: &[typed::VarId], place: Place) {
        self.declare(shared, place);
        for &source in shared {
            let copy = self.variable(source);
            self.node.variables[copy].declared = false;
        }
    }

    /// Defines each shared variable as the copy that the branch selected by `selector` made of it.
    pub(super) fn merge_branches(
        &mut self,
        selector: VarId,
        shared: &[typed::VarId],
        cases: usize,
        mut lower: impl FnMut(&mut Self, usize),
    ) {
        let outer: Vec<VarId> = shared.iter().map(|&source| self.variable(source)).collect();
        let mut copies: Vec<Vec<Expr>> = vec![Vec::with_capacity(cases); shared.len()];
        for case in 0..cases {
            lower(self, case);
            for ((&source, &outer), copies) in shared.iter().zip(&outer).zip(&mut copies) {
                copies.push(self.variable(source).into());
                self.variables[source] = Some(outer);
            }
        }
        for (variable, copies) in outer.into_iter().zip(copies) {
            self.node.define(variable, Expr::Case(selector, copies));
        }
    }

    fn call(&mut self, id: typed::CallId, place: Place) {
        let source = &self.source.calls[id];
        let place = self.slowed(&self.source.clocks.calls[id], place);
        let arguments = self.arguments(source, place);
        let stateful = source.callee.node().is_some_and(|callee| self.callees.nodes[&callee].stateful);
        let call = kernel::Call {
            callee: source.callee,
            iteration: source.iteration.clone(),
            arguments,
            outputs: source.outputs.iter().map(|&output| self.variable(output)).collect(),
            reset: place.reset.filter(|_| stateful).map(Expr::from),
            inlined: source.inlined,
            label: self.labels[id].clone(),
            span: source.span,
            scope: place.scope,
        };
        self.node.equations.push(Equation { clock: place.clock, kind: kernel::EquationKind::Call(Box::new(call)) });
    }

    /// An argument for an input on a slower clock is computed on that clock, into a variable.
    fn arguments(&mut self, call: &typed::Call, place: Place) -> Vec<Expr> {
        let callee = call.callee.node().filter(|_| call.iteration.is_none()).map(|callee| &self.program.nodes[callee]);
        let input_clock = |rank: usize| match callee.and_then(|callee| Some((callee, *callee.inputs.get(rank)?))) {
            Some((callee, input)) => &callee.clocks.variables[input][..],
            None => &[],
        };
        // Those that sample others have shorter clocks, so they come first.
        let mut ranks: Vec<usize> = (0..call.arguments.len()).collect();
        ranks.sort_by_key(|&rank| input_clock(rank).len());
        let mut arguments = vec![Expr::from(false); ranks.len()];
        for rank in ranks {
            let typed::Expr { ty, span, .. } = &self.source.exprs[call.arguments[rank]];
            let mut inner = place;
            for sample in input_clock(rank) {
                let callee = callee.expect("only a node has inputs with clocks");
                let position = |ports: &[typed::VarId]| ports.iter().position(|&port| port == sample.variable);
                let sampler = match (position(&callee.inputs), position(&callee.outputs)) {
                    (Some(input), _) => {
                        let ty = callee.variables[sample.variable].ty.clone();
                        let sampler = self.bind("", arguments[input].clone(), ty, *span, inner);
                        arguments[input] = sampler.into();
                        sampler
                    }
                    (None, output) => self.variable(call.outputs[output.expect("a port's clock mentions only ports")]),
                };
                inner = self.branch(sampler, sample.case as usize, inner);
            }
            arguments[rank] = self.expr(call.arguments[rank], inner);
            if inner.clock != place.clock && !arguments[rank].is_atom() {
                arguments[rank] = self.bind("", arguments[rank].clone(), ty.clone(), *span, inner).into();
            }
        }
        arguments
    }
}

//! Random equations: plain ones, counters, automata, and calls under clocks, states and resets.

use std::rc::Rc;

use crate::expr::{between, binary, choice, int};
use crate::generate::Builder;
use crate::syntax::{Call, Equation, Expr, Node, State, Transition, Ty, Var, View};

impl Builder<'_> {
    /// Adds an equation and the output that it defines.
    pub fn equation(&mut self) {
        let integers = self.flavour.integers;
        let ty = self.pick(&[Ty::Bool, Ty::Bool, Ty::Bool, Ty::Enum(3), if integers { Ty::Int } else { Ty::Bool }]);
        let ty = if integers && self.chance(30) { Ty::Int } else { ty };
        let output = self.output(ty);
        let equation = match self.random.u8(..10) {
            0..4 if ty == Ty::Int => self.counter(output),
            4..7 if ty == Ty::Int => {
                let (sum, likely) = self.load();
                self.likely[output] = likely;
                Equation::Define(output, sum)
            }
            _ => self.definition(output, 2),
        };
        self.node.body.push(equation);
        self.scope.push(output);
    }

    fn definition(&mut self, output: Var, depth: u32) -> Equation {
        let ty = self.node.ty(output);
        let callee = self.library.iter().find(|callee| callee.ty(callee.outputs[0]) == ty).cloned();
        match (self.random.u8(..10), callee) {
            (0..4, _) if depth == 2 || depth == 1 && self.chance(20) => {
                let size = self.random.usize(2..4);
                let plain = self.random.usize(..size);
                self.automaton(size, |builder, rank| {
                    // An automaton whose states all give one constant would be dropped, with its warnings.
                    let [one, zero] = [1, 0].map(|value| Expr::Constant(ty, value));
                    let varying = Equation::Define(output, choice(Expr::Variable(builder.node.inputs[0]), one, zero));
                    vec![if rank == plain { varying } else { builder.definition(output, depth - 1) }]
                })
            }
            (4, _) if depth > 0 => Equation::Reset(vec![self.definition(output, depth - 1)], self.condition(1)),
            (5, _) if depth > 0 => {
                let ty = self.pick(&[Ty::Bool, Ty::Enum(3)]);
                let branches = ty.values().iter().map(|_| vec![self.definition(output, depth - 1)]).collect();
                Equation::Switch(ty, self.expr(ty, 1), branches)
            }
            (6 | 7, Some(callee)) => {
                let arguments = callee.inputs.iter().map(|&input| self.stateless(|own| own.expr(callee.ty(input), 1)));
                let (arguments, view) = (arguments.collect(), View::Body { inlined: self.chance(50) });
                let clock = self.chance(30).then(|| (self.node.inputs[0], vec![self.value(ty)]));
                let slot = self.slots(&callee.initial);
                Equation::Call(Call { callee, view, arguments, outputs: vec![output], slot, clock })
            }
            (8, _) if ty != Ty::Int => {
                let (first, condition, set) = (self.value(ty), self.condition(1), self.expr(ty, 0));
                Equation::Define(output, choice(condition, set, self.delay(ty, first, Expr::Variable(output))))
            }
            _ if ty == Ty::Int => {
                let (value, likely) = self.integer(depth);
                self.likely[output].push(likely);
                Equation::Define(output, value)
            }
            _ if depth < 2 && self.chance(50) => Equation::Define(output, Expr::Constant(ty, self.value(ty))),
            _ => Equation::Define(output, self.expr(ty, depth)),
        }
    }

    /// One that saturates, goes round, or is bounded by nothing but goals.
    fn counter(&mut self, output: Var) -> Equation {
        let first = if self.chance(70) { 0 } else { self.number() };
        let (step, length) = (self.pick(&[1, 1, 1, 2, 3, -1]), self.pick(&[2, 3, 4, 7, 8, 15, 16, 30, 33, 70]));
        self.likely[output] = (0..=length).map(|count| self.wrap(i64::from(first) + step * count)).collect();
        let last = self.likely[output][length as usize];
        let before = self.delay(Ty::Int, first, Expr::Variable(output));
        let previous = self.output(Ty::Int);
        self.node.body.push(Equation::Define(previous, before));
        let (previous, up) = (Expr::Variable(previous), self.condition(1));
        let moved = binary("+", previous.clone(), int(step as i32));
        let at_end = binary(self.pick(&["=", if step > 0 { ">=" } else { "<=" }]), previous.clone(), int(last));
        let value = match self.random.u8(..5) {
            0 => choice(up, choice(at_end, previous, moved), int(first)),
            1 => choice(up, choice(at_end, int(first), moved), previous),
            2 => choice(up, binary("%", moved, int(length as i32)), previous),
            kind => {
                self.bounds.extend(between(output, first.min(last), first.max(last)));
                let back = binary("-", previous.clone(), int(self.random.i32(1..3)));
                choice(up, moved, choice(self.condition(0), if kind == 3 { int(first) } else { back }, previous))
            }
        };
        Equation::Define(output, value)
    }

    fn automaton(&mut self, size: usize, mut body: impl FnMut(&mut Self, usize) -> Vec<Equation>) -> Equation {
        let (slot, strong) = (self.slots(&[0, 0]), self.chance(50));
        let state = |rank: usize| {
            *self.states += 1;
            let (number, body) = (*self.states % 128, body(self, rank));
            let mut state = State { number, locals: Vec::new(), body, weak: Vec::new(), strong: Vec::new() };
            for leap in 1..=self.random.usize(1..3) {
                let condition = self.stateless(|builder| builder.condition(1));
                let transition = Transition { condition, target: (rank + leap) % size, restarts: self.chance(80) };
                if strong != self.chance(15) { &mut state.strong } else { &mut state.weak }.push(transition);
            }
            if self.flavour.integers && self.chance(25) {
                self.add_timer(&mut state, (rank + 1) % size);
            }
            state
        };
        Equation::Automaton(slot, (0..size).map(state).collect())
    }

    fn add_timer(&mut self, state: &mut State, target: usize) {
        let timer = self.variable("t", Ty::Int);
        let (length, down) = (self.pick(&[1, 2, 3, 4, 7, 8, 26, 40]), self.chance(30));
        let (first, step, operator, end) = if down { (length, "-", "<=", 0) } else { (0, "+", ">=", length) };
        let value = self.delay(Ty::Int, first, binary(step, Expr::Variable(timer), int(1)));
        state.locals.push(timer);
        state.body.push(Equation::Define(timer, value));
        let condition = binary(self.pick(&[operator, "="]), Expr::Variable(timer), int(end));
        state.weak = vec![Transition { condition, target, restarts: true }];
    }

    /// Calls a node that has a contract, and gives the outputs and the variables that they depend on.
    /// The arguments are too plain for any simplification to drop a dependency, since that would
    /// change the stages.
    pub fn contract_call(&mut self, callee: &Rc<Node>, view: View, feeds: &[Var], idle: Vec<i32>) -> [Vec<Var>; 2] {
        let mut reads = Vec::new();
        let mut feed = |builder: &mut Self| {
            reads.push(builder.pick(feeds));
            reads[reads.len() - 1]
        };
        let mut argument = |_| {
            let variable = feed(self);
            self.signed(variable)
        };
        let arguments = callee.inputs.iter().map(&mut argument).collect();
        let outputs: Vec<Var> = callee.outputs.iter().map(|&port| self.output(callee.ty(port))).collect();
        let slot = self.slots(if matches!(view, View::Controlled(_)) { &[0] } else { &callee.initial });
        let mut call = Call { callee: callee.clone(), view, arguments, outputs: outputs.clone(), slot, clock: None };
        let constant = |(&output, &idle)| Equation::Define(output, Expr::Constant(self.node.ty(output), idle));
        let resting: Vec<Equation> = outputs.iter().zip(&idle).map(constant).collect();
        let equation = match self.random.u8(..6) {
            0 => Equation::Reset(vec![Equation::Call(call)], Expr::Variable(feed(self))),
            1 => Equation::Switch(Ty::Bool, Expr::Variable(feed(self)), vec![resting, vec![Equation::Call(call)]]),
            2 => {
                reads.push(self.node.inputs[0]);
                call.clock = Some((self.node.inputs[0], idle));
                Equation::Call(call)
            }
            3 => {
                let mut bodies = vec![resting, vec![Equation::Call(call)]];
                let mut automaton = self.automaton(2, |_, _| bodies.pop().unwrap());
                if let Equation::Automaton(_, states) = &mut automaton {
                    states.iter_mut().for_each(|state| state.weak.append(&mut state.strong));
                }
                automaton
            }
            _ => Equation::Call(call),
        };
        self.node.body.push(equation);
        self.scope.extend(&outputs);
        [outputs, reads]
    }
}

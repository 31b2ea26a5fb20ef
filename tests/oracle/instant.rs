//! Evaluates one instant of a node, once both players have picked.

use crate::syntax::{ATTRACTIVE, Call, Equation, Expr, Node, REACHABLE, Slot, State, Transition, View};

/// What a move leads to.
#[derive(Clone, Copy, Default)]
pub struct Facts {
    pub breaks_assumption: bool,
    /// A callee's answer contradicts its contract.
    pub breaks_promise: bool,
    /// A choice may break the assumption, now or later, although another would not.
    pub cheats: bool,
    /// A bit for each objective that is false.
    pub unmet: u32,
    /// A bit for each active state of an automaton, by its number.
    pub active: u128,
    /// A bit for each `fair` condition that is false.
    pub unfair: u8,
    /// The `recurrent` condition that has its turn holds.
    pub passes: bool,
    pub costs: [i32; 2],
    pub wishes: [i32; 3],
}

impl Facts {
    pub fn is_feasible(&self) -> bool {
        !self.breaks_assumption && !self.breaks_promise && !self.cheats
    }

    pub fn meets(&self, objective: usize) -> bool {
        self.unmet >> objective & 1 == 0
    }
}

pub struct Instant<'a> {
    node: &'a Node,
    memory: &'a [i32],
    pub values: Vec<i32>,
    pub next: Vec<i32>,
    pub facts: Facts,
    /// The delays that ticked, whose next values may read any variable.
    delays: Vec<(Slot, &'a Expr, bool)>,
}

pub fn wrap(number: i64, width: u32) -> i32 {
    (number << (64 - width) >> (64 - width)) as i32
}

pub fn apply(operator: &str, left: i32, right: i32, width: u32) -> i32 {
    let (a, b) = (i64::from(left), i64::from(right));
    let shifts_out = !(0..i64::from(width)).contains(&b);
    let exact = match operator {
        "&" | "&&&" => a & b,
        "or" | "|||" => a | b,
        "xor" | "<>" => (a != b).into(),
        "=" => (a == b).into(),
        "<" => (a < b).into(),
        "<=" | "=>" => (a <= b).into(),
        ">" => (a > b).into(),
        ">=" => (a >= b).into(),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a.checked_div(b).unwrap_or(0),
        "%" => a.checked_rem(b).unwrap_or(a),
        "<<<" if shifts_out => 0,
        "<<<" => a << b,
        ">>>" => a >> if shifts_out { 63 } else { b },
        _ => unreachable!("{operator}"),
    };
    wrap(exact, width)
}

impl<'a> Instant<'a> {
    fn new(node: &'a Node, memory: &'a [i32], picks: impl IntoIterator<Item = (usize, i32)>) -> Self {
        let mut values = vec![0; node.variables.len()];
        picks.into_iter().for_each(|(variable, value)| values[variable] = value);
        Instant { node, memory, values, next: memory.to_vec(), facts: Facts::default(), delays: Vec::new() }
    }

    /// `picks` gives the inputs, the controllables, and the outputs of the calls known by their contracts.
    pub fn play(node: &'a Node, memory: &'a [i32], picks: impl IntoIterator<Item = (usize, i32)>) -> Self {
        let mut instant = Instant::new(node, memory, picks);
        instant.block(&node.body, false);
        instant.contract();
        instant.close();
        instant
    }

    fn contract(&mut self) {
        let Some(contract) = &self.node.contract else { return };
        self.facts.breaks_assumption = contract.assumption.as_ref().is_some_and(|assumed| !self.holds(assumed, false));
        for (rank, goal) in contract.goals.iter().enumerate().chain(contract.reachable.iter().map(|e| (REACHABLE, e))) {
            self.facts.unmet |= u32::from(!self.holds(goal, false)) << rank;
        }
        for (rank, fair) in contract.fair.iter().enumerate() {
            self.facts.unfair |= u8::from(!self.holds(fair, false)) << rank;
        }
        let held: Vec<bool> = contract.recurrent.iter().map(|target| self.holds(target, false)).collect();
        if !held.is_empty() && held[self.memory[contract.turn] as usize] {
            (self.facts.passes, self.next[contract.turn]) =
                (true, (self.memory[contract.turn] + 1) % held.len() as i32);
        }
        for (rank, cost) in contract.costs.iter().enumerate() {
            self.facts.costs[rank] = self.expr(&cost.value, false);
        }
        for (rank, (_, wish)) in contract.defaults.iter().enumerate() {
            self.facts.wishes[rank] = self.expr(wish, false);
        }
        if let Some((target, slot)) = &contract.attractive {
            self.next[*slot] |= self.expr(target, false);
            self.facts.unmet |= u32::from(self.next[*slot] == 0) << ATTRACTIVE;
        }
    }

    fn close(&mut self) {
        while let Some((slot, next, reset)) = self.delays.pop() {
            self.next[slot] = self.expr(next, reset);
        }
    }

    fn recall(&self, slot: Slot, reset: bool) -> i32 {
        if reset { self.node.initial[slot] } else { self.memory[slot] }
    }

    fn holds(&mut self, condition: &'a Expr, reset: bool) -> bool {
        self.expr(condition, reset) == 1
    }

    /// Evaluates every operand, since each may hold a delay.
    fn expr(&mut self, expr: &'a Expr, reset: bool) -> i32 {
        match expr {
            Expr::Constant(_, value) => *value,
            Expr::Variable(variable) => self.values[*variable],
            Expr::Unary(operator, operand) => {
                apply("-", (*operator == "not").into(), self.expr(operand, reset), self.node.width)
            }
            Expr::Binary(operator, sides) => {
                apply(operator, self.expr(&sides[0], reset), self.expr(&sides[1], reset), self.node.width)
            }
            Expr::If(parts) => {
                let (then, otherwise) = (self.expr(&parts[1], reset), self.expr(&parts[2], reset));
                if self.holds(&parts[0], reset) { then } else { otherwise }
            }
            Expr::Fby(_, slot, next) => {
                self.delays.push((*slot, next, reset));
                self.recall(*slot, reset)
            }
            Expr::Element(items, index, default) => {
                let items: Vec<i32> = items.iter().map(|item| self.expr(item, reset)).collect();
                let (index, default) = (self.expr(index, reset), default.as_ref().map(|e| self.expr(e, reset)));
                let nearest = index.clamp(0, items.len() as i32 - 1);
                default.filter(|_| index != nearest).unwrap_or(items[nearest as usize])
            }
        }
    }

    /// As in Heptagon, what is idle at the instant of a reset misses it.
    fn block(&mut self, equations: &'a [Equation], reset: bool) {
        for equation in equations {
            match equation {
                Equation::Define(variable, value) => self.values[*variable] = self.expr(value, reset),
                Equation::Automaton(slot, states) => self.automaton(*slot, states, reset),
                Equation::Reset(body, condition) => {
                    let asked = self.holds(condition, reset);
                    self.block(body, reset || asked);
                }
                Equation::Switch(_, selector, branches) => {
                    let case = self.expr(selector, reset);
                    self.block(&branches[case as usize], reset);
                }
                Equation::Call(call) => self.call(call, reset),
            }
        }
    }

    /// Conditions of transitions hold no delay.
    fn taken(&mut self, transitions: &'a [Transition]) -> Option<(usize, bool)> {
        let taken = transitions.iter().find(|transition| self.holds(&transition.condition, false))?;
        Some((taken.target, taken.restarts))
    }

    fn automaton(&mut self, slot: Slot, states: &'a [State], reset: bool) {
        let entered = (self.recall(slot, reset) as usize, self.recall(slot + 1, reset) == 1);
        let (active, restarts) = self.taken(&states[entered.0].strong).unwrap_or(entered);
        self.facts.active |= 1 << states[active].number;
        self.block(&states[active].body, reset || restarts);
        let (next, restarts) = self.taken(&states[active].weak).unwrap_or((active, false));
        (self.next[slot], self.next[slot + 1]) = (next as i32, restarts.into());
    }

    /// Arguments of a call with a clock hold no delay.
    fn call(&mut self, call: &'a Call, reset: bool) {
        if let Some((_, idle)) = call.clock.as_ref().filter(|(clock, _)| self.values[*clock] == 0) {
            return call.outputs.iter().zip(idle).for_each(|(&output, &idle)| self.values[output] = idle);
        }
        let (callee, slot) = (&*call.callee, call.slot);
        let arguments: Vec<i32> = call.arguments.iter().map(|argument| self.expr(argument, reset)).collect();
        let inputs = callee.inputs.iter().copied().zip(arguments.iter().copied());
        let textual = matches!(call.view, View::Body { inlined: true });
        let own = || if reset && !textual { &callee.initial } else { &self.memory[slot..][..callee.initial.len()] };
        let inner = match &call.view {
            View::Body { .. } => {
                let mut inner = Instant::new(callee, own(), inputs);
                inner.block(&callee.body, reset && textual);
                inner.close();
                inner
            }
            View::Contract(rank) => {
                let answers = callee.outputs.iter().zip(&call.outputs).map(|(&port, &own)| (port, self.values[own]));
                let mut inner = Instant::new(callee, own(), inputs.chain(answers));
                inner.contract();
                inner.close();
                self.facts.unmet |= u32::from(inner.facts.breaks_assumption) << rank;
                self.facts.breaks_promise |= !inner.facts.breaks_assumption && inner.facts.unmet != 0;
                inner
            }
            View::Controlled(game) => {
                let state = self.recall(slot, reset) as usize;
                let chosen = game.answer(state, &arguments).expect("it assumes nothing");
                let mut inner = Instant::play(callee, &game.states[state], game.picks(chosen));
                inner.next = vec![game.moves[state][chosen].next.expect("it is realizable") as i32];
                inner
            }
        };
        self.next[slot..][..inner.next.len()].copy_from_slice(&inner.next);
        call.outputs.iter().zip(&callee.outputs).for_each(|(&own, &port)| self.values[own] = inner.values[port]);
    }
}

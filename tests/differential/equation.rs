//! Random blocks, equations and control structures.

use crate::program::{Generator, Sample, Scope, Variable, digest, indented, var};
use crate::types::Type;

impl Generator {
    /// New variables in the order of their definitions, and their declarations.
    pub fn declare(&mut self, scope: &Scope, count: usize) -> (Vec<Variable>, Vec<String>) {
        let (mut variables, mut declarations) = (Vec::<Variable>::new(), Vec::new());
        // heptc rejects most variables on a slower clock within a state.
        let may_sample = self.extended() || !scope.variables.iter().any(|variable| variable.outer);
        for _ in 0..count {
            let ty = self.ty();
            let mut variable = self.variable(ty, false);
            let known = scope.variables.iter().filter(|it| it.ready).chain(&variables);
            let samplers: Vec<_> = known.filter(|it| self.can_sample(it)).collect();
            if let Some(previous) = variables.last().filter(|_| self.chance(40)) {
                variable.clock = previous.clock.clone();
            } else if let Some(sampler) = self.rng.choice(samplers).filter(|_| may_sample && self.chance(25)) {
                let (cases, case) = (sampler.ty.cases(), *self.rng.choice(sampler.ty.cases()).unwrap());
                variable.clock =
                    [&sampler.clock[..], &[Sample { variable: sampler.name.clone(), cases, case }]].concat();
            }
            declarations.push(self.declaration(scope, &mut variable));
            variables.push(variable);
        }
        (variables, declarations)
    }

    /// May give the variable a `last` or a default.
    pub fn declaration(&mut self, scope: &Scope, variable: &mut Variable) -> String {
        let plain = format!("{} : {}", variable.name, variable.ty);
        let pure = Scope { stateful: false, ..scope.clone() };
        let value = if self.extended() && variable.clock.is_empty() && self.chance(30) {
            self.leaf(&pure, &variable.ty, &[])
        } else {
            variable.ty.literal(&mut self.rng, false)
        };
        if scope.stateful && (self.extended() || variable.clock.is_empty()) && self.chance(35) {
            (variable.has_last, variable.optional) = (true, true);
            format!("last {plain} = {value}")
        } else if self.extended() && self.chance(15) {
            variable.optional = true;
            format!("{plain} default {value}")
        } else {
            plain
        }
    }

    /// The declarations of new locals, and equations for them and for `defined`. Leaves them in `scope`.
    pub fn block(&mut self, scope: &mut Scope, defined: &[Variable]) -> (Vec<String>, Vec<String>) {
        let count = self.rng.usize(..3);
        let (locals, declarations) = self.declare(scope, count);
        *scope = scope.with(&locals);
        let mut equations = self.equations(scope, &locals);
        let mut defined = defined.to_vec();
        // Mixing the locals into a result lets their faults be seen.
        if let Some(at) = defined.iter().position(|it| it.ty == Type::Int && it.clock.is_empty() && self.chance(50)) {
            equations.extend(self.equations(scope, &defined.drain(..at).collect::<Vec<_>>()));
            let terms: String = locals.iter().map(|local| format!(" + {}", digest(local))).collect();
            equations.push(format!("{} = {}{terms}", defined[0].name, self.expr(scope, &Type::Int, &[], 2)));
            scope.mark_ready(&[defined.remove(0)]);
        }
        equations.extend(self.equations(scope, &defined));
        self.rng.shuffle(&mut equations);
        (declarations, equations)
    }

    pub fn equations(&mut self, scope: &mut Scope, mut pending: &[Variable]) -> Vec<String> {
        let mut equations = Vec::new();
        while let Some(first) = pending.first() {
            let most = self.rng.usize(1..4);
            let group;
            (group, pending) =
                pending.split_at(pending.iter().take(most).take_while(|it| it.clock == first.clock).count());
            if self.chance(55) && self.spend() {
                equations.push(self.compound(scope, group));
                scope.mark_ready(group);
                continue;
            }
            for variable in group {
                let depth = self.rng.usize(1..4);
                equations.push(format!(
                    "{} = {}",
                    variable.name,
                    self.expr(scope, &variable.ty, &variable.clock, depth)
                ));
                scope.mark_ready(std::slice::from_ref(variable));
            }
        }
        self.rng.shuffle(&mut equations);
        equations
    }

    /// One equation that defines all of `group`, which is on one clock.
    fn compound(&mut self, scope: &Scope, group: &[Variable]) -> String {
        let clock = &group[0].clock;
        let inner = scope.inside(clock);
        let shared: Vec<_> = group.iter().map(|variable| Variable { clock: Vec::new(), ..variable.clone() }).collect();
        match self.rng.u8(..12) {
            0..4 if scope.stateful => self.automaton(&inner, &shared),
            4..6 => {
                let mut body = Scope { under_reset: true, ..scope.clone() };
                let body = indented(&self.equations(&mut body, group));
                format!("reset\n{body}\nevery {}", self.condition(scope, clock))
            }
            6 => {
                let mut text = "present".to_string();
                for rank in 0..self.rng.usize(1..4) {
                    let condition = self.condition(&self.guards(scope), clock);
                    text += &format!("\n| {condition} {}", self.branch(&mut inner.clone(), &shared, rank == 0));
                }
                if shared.iter().any(|variable| !variable.optional) || self.chance(50) {
                    let defined: Vec<_> = shared.iter().filter(|it| !it.optional || self.chance(60)).cloned().collect();
                    text += &format!("\ndefault do\n{}", indented(&self.equations(&mut inner.clone(), &defined)));
                }
                text + "\nend"
            }
            7 => {
                let mut body = scope.clone();
                let (locals, equations) = self.block(&mut body, group);
                format!(
                    "do {}{}\n{}\ndone",
                    var(&locals),
                    if locals.is_empty() { "" } else { "in" },
                    indented(&equations)
                )
            }
            8 | 9 => {
                let names = group.iter().map(|variable| &*variable.name).collect::<Vec<_>>().join(", ");
                let types: Vec<_> = group.iter().map(|variable| variable.ty.clone()).collect();
                let pattern = if group.len() == 1 { names } else { format!("({names})") };
                format!("{pattern} = {}", self.application(scope, &types, clock, 2))
            }
            10 if self.extended() => {
                let condition = self.condition(scope, clock);
                let [then, otherwise] = [(); 2].map(|()| indented(&self.equations(&mut inner.clone(), &shared)));
                format!("if {condition} then\n{then}\nelse\n{otherwise}\nend")
            }
            _ => {
                let ty = if self.chance(50) { Type::Bool } else { Type::Colour };
                let mut text = format!("switch {}", self.expr(scope, &ty, clock, 2));
                for (rank, case) in ty.cases().iter().enumerate() {
                    text += &format!("\n| {case} {}", self.branch(&mut inner.clone(), &shared, rank == 0));
                }
                text + "\nend"
            }
        }
    }

    /// Unless it is `complete`, the branch leaves out some of the variables that allow it.
    fn branch(&mut self, scope: &mut Scope, shared: &[Variable], complete: bool) -> String {
        let defined: Vec<_> = shared.iter().filter(|it| complete || !it.optional || self.chance(60)).cloned().collect();
        let (locals, equations) = self.block(scope, &defined);
        scope.mark_ready(shared);
        format!("{}do\n{}", var(&locals), indented(&equations))
    }

    fn automaton(&mut self, scope: &Scope, shared: &[Variable]) -> String {
        let count = self.rng.usize(2..4);
        let state = |rank| {
            let count = if rank > 0 && self.extended() && self.chance(35) { self.rng.usize(1..3) } else { 0 };
            let parameter = |_| {
                let ty = self.ty();
                self.variable(ty, true)
            };
            let parameters = (0..count).map(parameter).collect();
            (self.name("S"), parameters)
        };
        let states: Vec<(String, Vec<Variable>)> = (0..count).map(state).collect();
        let mut text = "automaton".to_string();
        for (rank, (name, parameters)) in states.iter().enumerate() {
            let mut body = Scope { under_reset: true, ..scope.with(parameters) };
            let guards = self.guards(&body);
            let declared = parameters.iter().map(|it| format!("{} : {}", it.name, it.ty)).collect::<Vec<_>>();
            text +=
                &format!("\nstate {name}{} {}", bracketed(&declared, "; "), self.branch(&mut body, shared, rank == 0));
            let weak = self.rng.usize(..3);
            let strong = self.rng.usize(usize::from(weak == 0)..3);
            for (keyword, scope, count) in [("until", &body, weak), ("unless", &guards, strong)] {
                for rank in 0..count {
                    text += &format!("\n{} {}", if rank == 0 { keyword } else { "|" }, self.transition(scope, &states));
                }
            }
        }
        text + "\nend"
    }

    /// heptc takes no delay, call of a node or merge in the conditions of `unless` and `present`.
    fn guards(&self, scope: &Scope) -> Scope {
        let mut guards = Scope { stateful: scope.stateful && self.extended(), ..scope.clone() };
        guards.variables.iter_mut().for_each(|variable| variable.outer = true);
        guards
    }

    fn transition(&mut self, scope: &Scope, states: &[(String, Vec<Variable>)]) -> String {
        let (target, parameters) = self.rng.choice(states).unwrap();
        let arguments: Vec<_> = parameters.iter().map(|parameter| self.expr(scope, &parameter.ty, &[], 1)).collect();
        let kind = if self.chance(55) { "then" } else { "continue" };
        format!("{} {kind} {target}{}", self.condition(scope, &[]), bracketed(&arguments, ", "))
    }

    /// A Boolean that is false more often than not, so that states last.
    fn condition(&mut self, scope: &Scope, clock: &[Sample]) -> String {
        let condition = self.expr(scope, &Type::Bool, clock, 2);
        if self.chance(50) { format!("({condition} & {})", self.leaf(scope, &Type::Bool, clock)) } else { condition }
    }
}

fn bracketed(items: &[String], separator: &str) -> String {
    if items.is_empty() { String::new() } else { format!("({})", items.join(separator)) }
}

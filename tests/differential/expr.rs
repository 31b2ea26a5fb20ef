//! Random expressions of a given type and clock. Each is a name, a constant, or in brackets.

use crate::program::{Generator, Sample, Scope, Variable};
use crate::types::Type;

fn sampled(expr: String, samples: &[Sample]) -> String {
    samples.iter().fold(expr, |expr, sample| format!("({expr} when {}({}))", sample.case, sample.variable))
}

impl Generator {
    /// A variable if one fits, most often, or else a constant.
    pub fn leaf(&mut self, scope: &Scope, ty: &Type, clock: &[Sample]) -> String {
        let mut leaves = Vec::new();
        for variable in scope.variables.iter().filter(|it| it.ty == *ty && clock.starts_with(&it.clock)) {
            let samples = &clock[variable.clock.len()..];
            leaves.extend(variable.ready.then(|| sampled(variable.name.clone(), samples)));
            leaves.extend(variable.has_last.then(|| sampled(format!("(last {})", variable.name), samples)));
        }
        match self.rng.choice(leaves) {
            Some(leaf) if self.chance(88) => leaf,
            _ if *ty == Type::Int.array(3) && self.chance(30) => sampled("table".into(), clock),
            _ => {
                let extreme = self.extended();
                sampled(ty.literal(&mut self.rng, extreme), clock)
            }
        }
    }

    pub fn expr(&mut self, scope: &Scope, ty: &Type, clock: &[Sample], depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(scope, ty, clock) };
        let same = |this: &mut Self| this.expr(scope, ty, clock, depth);
        match self.rng.u8(..20) {
            0..5 if scope.stateful => self.delay(scope, ty, clock, depth),
            5 => {
                format!("(if {} then {} else {})", self.expr(scope, &Type::Bool, clock, depth), same(self), same(self))
            }
            6 | 7 => self.merge(scope, ty, clock, depth),
            8 if !clock.is_empty() => {
                let (faster, last) = clock.split_at(clock.len() - 1);
                sampled(self.expr(scope, ty, faster, depth + 1), last)
            }
            9 | 10 if self.spend() => self.application(scope, std::slice::from_ref(ty), clock, depth),
            11 | 12 => self.selection(scope, ty, clock, depth),
            _ => self.operation(scope, ty, clock, depth),
        }
    }

    fn delay(&mut self, scope: &Scope, ty: &Type, clock: &[Sample], depth: usize) -> String {
        let next = self.expr(&scope.delayed(), ty, clock, depth);
        // Under a reset, heptc misses the first instant of `->`.
        if self.chance(50) || !self.extended() && scope.under_reset {
            return format!("({} fby {next})", ty.literal(&mut self.rng, false));
        }
        let first = self.expr(scope, ty, clock, depth);
        match self.rng.u8(..3) {
            0 => format!("({first} fby {next})"),
            1 => format!("({first} -> pre {next})"),
            _ => format!("({first} -> {})", self.expr(scope, ty, clock, depth)),
        }
    }

    fn merge(&mut self, scope: &Scope, ty: &Type, clock: &[Sample], depth: usize) -> String {
        let samplers = scope.variables.iter().filter(|it| it.ready && it.clock == clock && self.can_sample(it));
        let Some(sampler) = self.rng.choice(samplers.collect::<Vec<_>>()) else { return self.leaf(scope, ty, clock) };
        let cases = sampler.ty.cases();
        let on = |case| [clock, &[Sample { variable: sampler.name.clone(), cases, case }]].concat();
        if sampler.ty == Type::Bool && self.chance(15) && self.spend() {
            let (node, argument) =
                (self.clocked_node(ty, scope.stateful), self.expr(scope, &Type::Int, &on("true"), depth));
            let (name, ticking) = (&sampler.name, self.expr(scope, ty, &on("true"), depth));
            return format!("(merge {name} (true -> {ticking}) (false -> {node}({name}, {argument})))");
        }
        let branches: String =
            cases.iter().map(|case| format!(" ({case} -> {})", self.expr(scope, ty, &on(case), depth))).collect();
        format!("(merge {}{branches})", sampler.name)
    }

    /// A part of an array or a record.
    fn selection(&mut self, scope: &Scope, ty: &Type, clock: &[Sample], depth: usize) -> String {
        let field = Type::fields().into_iter().find(|(_, field)| field == ty);
        if let Some((field, _)) = field.filter(|_| self.chance(30)) {
            return format!("({}.{field})", self.expr(scope, &Type::Point, clock, depth));
        }
        if ty.depth() > 1 {
            return self.leaf(scope, ty, clock);
        }
        let length = self.rng.usize(2..4);
        let index = self.expr(scope, &Type::Int, clock, depth);
        let mut expr = |ty: &Type| self.expr(scope, ty, clock, depth);
        let (array, default) = (expr(&ty.array(length)), expr(ty));
        match self.rng.u8(..7) {
            0 | 1 => format!("({array}[{}])", self.rng.usize(..length)),
            2 | 3 => format!("({array}[>{index}<])"),
            4 if ty.depth() == 0 && self.extended() => {
                let matrix = self.expr(scope, &ty.array(length).array(2), clock, depth);
                format!("({matrix}.[{}][{index}] default {default})", self.leaf(scope, &Type::Int, clock))
            }
            _ => format!("({array}.[{index}] default {default})"),
        }
    }

    fn operation(&mut self, scope: &Scope, ty: &Type, clock: &[Sample], depth: usize) -> String {
        let expr = |this: &mut Self, ty: &Type| this.expr(scope, ty, clock, depth);
        let infix = |this: &mut Self, ty: &Type, operators: &[&str]| {
            format!("({} {} {})", expr(this, ty), this.rng.choice(operators).unwrap(), expr(this, ty))
        };
        match (ty, self.rng.u8(..10)) {
            // heptc fails to fold these between constants.
            (Type::Bool, 3 | 5 | 6) if !self.extended() => {
                let (ty, operator) =
                    self.rng.choice([(Type::Bool, "xor"), (Type::Colour, "="), (Type::Colour, "<>")]).unwrap();
                format!("(([{}][>{}<]) {operator} {})", expr(self, &ty), sampled("0".into(), clock), expr(self, &ty))
            }
            (Type::Bool, 0) => format!("(not {})", expr(self, ty)),
            (Type::Bool, 1 | 2) => infix(self, ty, &["&", "or"]),
            (Type::Bool, 3) => infix(self, ty, &["xor"]),
            (Type::Bool, 4) if self.extended() => infix(self, &Type::Float, &["<.", "<=.", ">.", ">=."]),
            (Type::Bool, 5 | 6) => {
                let compared = self.ty();
                infix(self, &compared, &["=", "<>"])
            }
            (Type::Bool, _) => infix(self, &Type::Int, &["<", "<=", ">", ">=", "="]),
            (Type::Int, 0) => format!("(- {})", expr(self, ty)),
            (Type::Int, 1..4) if self.extended() => infix(self, ty, &["/", "%", "<<<", ">>>", "&&&", "|||"]),
            (Type::Int, 1 | 2) => {
                format!("({} {} {})", expr(self, ty), self.rng.choice(["/", "%"]).unwrap(), self.rng.u8(1..6))
            }
            (Type::Int, _) => infix(self, ty, &["+", "+", "-", "*"]),
            (Type::Float, _) => infix(self, ty, &["+.", "-.", "*.", "/."]),
            (Type::Colour, _) => {
                format!("(if {} then {} else {})", expr(self, &Type::Bool), expr(self, ty), expr(self, ty))
            }
            (Type::Point, 0..5) => {
                format!("{{ {} }}", Type::fields().map(|(name, ty)| format!("{name} = {}", expr(self, &ty))).join("; "))
            }
            (Type::Point, _) => {
                let (name, field) = self.rng.choice(Type::fields()).unwrap();
                format!("({{ {} with .{name} = {} }})", expr(self, ty), expr(self, &field))
            }
            (Type::Array(element, length), 0) => format!("({}^{length})", expr(self, element)),
            (Type::Array(element, length @ 2..), 1) => {
                let left = self.rng.usize(1..*length);
                format!("({} @ {})", expr(self, &element.array(left)), expr(self, &element.array(length - left)))
            }
            (Type::Array(element, length @ ..3), 2) => {
                let start = self.rng.usize(..=3 - length);
                format!("({}[{start} .. {}])", expr(self, &element.array(3)), start + length - 1)
            }
            (Type::Array(element, length), 3) if **element == Type::Int => {
                format!("(map<<{length}>> (+)({}, {}))", expr(self, ty), expr(self, ty))
            }
            (Type::Array(element, _), 3..7) => {
                let (mut indices, mut part) = (format!("[{}]", expr(self, &Type::Int)), element);
                if let (Type::Array(inner, _), true) = (&**element, self.chance(50)) {
                    (indices, part) = (format!("{indices}[{}]", expr(self, &Type::Int)), inner);
                }
                format!("([{} with {indices} = {}])", expr(self, ty), expr(self, part))
            }
            (Type::Array(element, length), _) => {
                format!("[{}]", (0..*length).map(|_| expr(self, element)).collect::<Vec<_>>().join(", "))
            }
        }
    }

    /// A call or an iterator that gives `outputs`.
    pub fn application(&mut self, scope: &Scope, outputs: &[Type], clock: &[Sample], depth: usize) -> String {
        if let Some(iteration) = self.chance(45).then(|| self.iteration(scope, outputs, clock, depth)).flatten() {
            return iteration;
        }
        let known = self.signatures.iter().filter(|node| node.outputs == outputs && (scope.stateful || !node.stateful));
        let known = self.rng.choice(known.cloned().collect::<Vec<_>>()).filter(|_| self.chance(40));
        let callee = known.unwrap_or_else(|| {
            let inputs = [Type::Bool, self.ty(), self.ty()];
            let count = self.rng.usize(1..4);
            self.node(&inputs[..count], outputs, scope.stateful)
        });
        let delayed = scope.delayed();
        let argument =
            |input: &Variable| self.expr(if input.ready { scope } else { &delayed }, &input.ty, clock, depth);
        let arguments = callee.inputs.iter().map(argument).collect::<Vec<_>>().join(", ");
        // The callee may have an `->`, which inlining would put under the reset.
        let inlined = self.chance(30) && (self.extended() || !scope.under_reset);
        format!("({}{}({arguments}))", if inlined { "inlined " } else { "" }, callee.name)
    }

    /// `None` unless `outputs` are arrays of one length, and perhaps an accumulator.
    fn iteration(&mut self, scope: &Scope, outputs: &[Type], clock: &[Sample], depth: usize) -> Option<String> {
        let accumulates = outputs[outputs.len() - 1].depth() == 0 || self.chance(30);
        let (arrays, accumulator) = outputs.split_at(outputs.len() - usize::from(accumulates));
        let (mut lengths, mut results) = (Vec::new(), arrays.to_vec());
        while lengths.is_empty() || lengths.len() < 2 && results.iter().all(|ty| ty.depth() > 0) && self.chance(30) {
            let length =
                if let Some(Type::Array(_, length)) = results.first() { *length } else { self.rng.usize(2..4) };
            let element = |ty: &Type| match ty {
                Type::Array(element, own) if *own == length => Some(Type::clone(element)),
                _ => None,
            };
            results = results.iter().map(element).collect::<Option<_>>()?;
            lengths.insert(0, length);
        }
        let indexed = (arrays.is_empty() || !accumulates) && self.chance(40);
        let shared: Vec<_> = self.chance(30).then(|| self.ty()).into_iter().collect();
        let element = self.rng.choice([Type::Bool, Type::Int, Type::Int, Type::Colour]).unwrap();
        let indices = vec![Type::Int; if indexed { lengths.len() } else { 0 }];
        let inputs = [&shared[..], std::slice::from_ref(&element), &indices, accumulator].concat();
        // heptc mixes up the dimensions of the instances' memories.
        let stateful = scope.stateful && (self.extended() || lengths.iter().all(|length| *length == lengths[0]));
        let callee = self.node(&inputs, &[&results, accumulator].concat(), stateful);
        let array = lengths.iter().fold(element, |ty, length| ty.array(*length));
        let mut argument = |ty: &Type| self.expr(scope, ty, clock, depth);
        let partial: String = shared.iter().map(|ty| format!("<({})>", argument(ty))).collect();
        let arguments = [&array].into_iter().chain(accumulator).map(argument).collect::<Vec<_>>().join(", ");
        let kind = if !accumulates {
            "map"
        } else if arrays.is_empty() {
            "fold"
        } else {
            "mapfold"
        };
        let lengths = lengths.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        Some(format!("({kind}{}<<{lengths}>> {}{partial}({arguments}))", if indexed { "i" } else { "" }, callee.name))
    }
}

//! Prints a call: under `if` when its clock is slower, and under `reset` when it can restart.

use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::declarations;
use super::module::Helper;
use super::node::{Printer, samplings};
use crate::base::evaluate::Feed;
use crate::base::{Binary, Callee, IteratorKind};
use crate::kernel::{Call, ClockId, Node, Role, VarId};

impl Printer<'_, '_> {
    pub fn call(&mut self, call: &Call, clock: ClockId) {
        let Some(tick) = self.tick(clock) else { return self.connected_call(call) };
        self.body.open(&format!("if {tick} then"));
        self.connected_call(call);
        // heptc needs the `else` even when it is empty.
        self.body.close("else");
        self.body.indent += 1;
        for &output in &call.outputs {
            let statement = format!("{} = {};", self.variable(output), self.zero(&self.node.variables[output].ty).text);
            self.body.push(&statement);
        }
        self.body.close("end;");
    }

    fn connected_call(&mut self, call: &Call) {
        let program = self.module.program;
        let arguments = call.arguments.iter().map(|argument| self.expr(argument).text).collect();
        let outputs = call.outputs.iter().map(|&output| self.variable(output)).collect();
        let is_special = |callee: &&Node| {
            callee.inputs.iter().chain(&callee.outputs).any(|&port| callee.variables[port].clock != ClockId::BASE)
                || (callee.role == Role::External && !callee.in_place.is_empty())
        };
        match call.callee.node().map(|callee| &program.nodes[&callee]).filter(is_special) {
            Some(callee) => self.call_through_locals(call, callee, arguments, outputs),
            None => self.bare_call(call, arguments, outputs),
        }
    }

    /// Gives each port a variable of its own, which has the clock and the location that it needs.
    fn call_through_locals(&mut self, call: &Call, callee: &Node, arguments: Vec<String>, outputs: Vec<String>) {
        let (node, catalog) = (self.node, self.module.catalog);
        let is_argument = |rank: usize| {
            call.iteration
                .as_ref()
                .is_none_or(|iteration| !matches!(iteration.feed(rank, arguments.len()), Feed::Index(_)))
        };
        let inputs: Vec<VarId> =
            (0..callee.inputs.len()).filter(|&rank| is_argument(rank)).map(|rank| callee.inputs[rank]).collect();
        let ports = || inputs.iter().chain(&callee.outputs).copied();
        let locals: FxHashMap<VarId, String> =
            ports().map(|port| (port, self.fresh(&callee.variables[port].name))).collect();
        let in_place = callee.in_place.iter().filter(|_| callee.role == Role::External);
        let located: FxHashSet<VarId> = in_place.map(|&(input, _)| callee.inputs[input]).collect();

        let types = call.arguments.iter().map(|argument| argument.ty(node, catalog));
        let types = types.chain(call.outputs.iter().map(|&output| node.variables[output].ty.clone()));
        let declared = |(port, ty)| match located.contains(&port) {
            true => format!("{} at {}", self.module.ty(&ty), locals[&port]),
            false => self.module.ty(&ty),
        };
        let types: Vec<String> = ports().zip(types).map(declared).collect();
        let variables = declarations(ports().zip(&types).map(|(port, ty)| (locals[&port].as_str(), ty.as_str())));
        self.body.open(&format!("do var {variables}; in"));

        let clock = |port: VarId| samplings(callee, port, |sampler| &locals[&sampler]);
        for (&input, argument) in inputs.iter().zip(arguments) {
            let (local, sampled) = (&locals[&input], self.sampled(&clock(input), "when"));
            let init = if located.contains(&input) { format!("init<<{local}>> ") } else { String::new() };
            let argument =
                if sampled.is_empty() || !argument.contains(' ') { argument } else { format!("({argument})") };
            self.body.push(&format!("{init}{local} = {argument}{sampled};"));
        }
        let names = |ports: &[VarId]| ports.iter().map(|port| locals[port].clone()).collect();
        self.bare_call(call, names(&inputs), names(&callee.outputs));
        for ((&port, name), &output) in callee.outputs.iter().zip(outputs).zip(&call.outputs) {
            let value = match clock(port) {
                clock if clock.is_empty() => locals[&port].clone(),
                clock => self.merged(&locals[&port], &node.variables[output].ty, &clock),
            };
            self.body.push(&format!("{name} = {value};"));
        }
        self.body.close("done;");
    }

    fn bare_call(&mut self, call: &Call, mut arguments: Vec<String>, outputs: Vec<String>) {
        let mut applied = match call.callee {
            Callee::Node(callee) => {
                self.stateful |= self.module.headers.get(&callee).is_some_and(|header| header.stateful);
                self.module.callee(callee)
            }
            Callee::Binary(operator @ (Binary::Divide | Binary::Remainder)) => {
                self.module.helper(Helper::Division(operator))
            }
            Callee::Binary(Binary::Equal) => {
                let loops = call.iteration.iter().filter(|it| it.shared == 0).flat_map(|it| &it.lengths);
                let whole = call.arguments[0].ty(self.node, self.module.catalog);
                let element = loops.fold(&whole, |ty, _| ty.as_array().map_or(ty, |(element, _)| element));
                self.module.helper(Helper::Equality(element.clone()))
            }
            Callee::Binary(operator) => format!("( {} )", operator.symbol()),
            Callee::Unary(operator) => format!("( {} )", operator.symbol()),
        };
        if let Some(iteration) = &call.iteration {
            let lengths: Vec<String> = iteration.lengths.iter().rev().map(u32::to_string).collect();
            if applied.ends_with(">>") {
                applied = format!("({applied})");
            }
            applied = format!("{}<<{}>> {applied}", keyword(iteration.kind), lengths.join(", "));
            if iteration.shared > 0 {
                applied += &format!("<({})>", arguments.drain(..iteration.shared).collect::<Vec<_>>().join(", "));
            }
        }
        let pattern = if let [only] = &outputs[..] { only.clone() } else { format!("({})", outputs.join(", ")) };
        let equation = format!("{pattern} = {applied}({})", arguments.join(", "));
        let statement = match &call.reset {
            Some(reset) => format!("reset {equation} every {};", self.expr(reset).operand()),
            None => equation + ";",
        };
        self.body.push(&statement);
    }
}

fn keyword(kind: IteratorKind) -> &'static str {
    match kind {
        IteratorKind::Map => "map",
        IteratorKind::Mapi => "mapi",
        IteratorKind::Fold => "fold",
        IteratorKind::Foldi => "foldi",
        IteratorKind::Mapfold => "mapfold",
    }
}

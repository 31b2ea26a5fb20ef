//! Prints a node with all its variables on the base clock.
//!
//! Expressions are pure and total, so one on a slower clock may be computed at every instant: nothing
//! reads it between its ticks. Only delays and calls need to know when their clock ticks. A port on
//! a slower clock is merged into, or sampled from, a variable on the base clock.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::layout::{Lines, declarations};
use super::module::{Header, Module};
use super::names::{Namespace, suits_local};
use crate::base::{Binary, NodeId, Sources, Span, Type, Value, deeper};
use crate::kernel::{ClockId, Equation, EquationKind, Node, Role, Scope, VarId};

pub struct Printer<'m, 'a> {
    pub module: &'m mut Module<'a>,
    pub node: &'a Node,
    names: Namespace,
    pub stateful: bool,
    pub body: Lines,
    variables: IndexVec<VarId, Option<String>>,
    /// The names to declare, by type.
    locals: IndexMap<Type, Vec<String>>,
    ticks: FxHashMap<ClockId, String>,
}

/// One sampling of a port's clock: the name and the type of the variable, and its case.
pub type Sampling<'a> = (&'a str, &'a Type, u32);

pub fn print<'a>(
    module: &mut Module<'a>,
    id: NodeId,
    node: &'a Node,
    equations: &[&Equation],
    sources: &Sources,
) -> String {
    let mut printer = Printer {
        module,
        node,
        names: Namespace::default(),
        stateful: node.stateful,
        body: Lines { indent: 1, ..Lines::default() },
        variables: index_vec![None; node.variables.len()],
        locals: IndexMap::new(),
        ticks: FxHashMap::default(),
    };
    let ports = printer.name_ports();
    // The user's variables are named first, so that they keep their names.
    for &variable in equations.iter().flat_map(|equation| equation.defined()).filter(|&&id| node.variables[id].declared)
    {
        printer.variable(variable);
    }
    let inputs = printer.ports(&node.inputs, &ports, true);
    for equation in equations {
        let reasons = node.reasons.iter().filter(|(explained, _)| equation.defined().contains(explained));
        reasons.for_each(|(_, clauses)| printer.body.comment(&reason(clauses, sources)));
        printer.equation(equation);
    }
    let outputs = printer.ports(&node.outputs, &ports, false);

    let Printer { module, stateful, body, locals, .. } = printer;
    let name = module.name_node(node);
    let mut lines = Lines::default();
    let keywords = [if node.is_unsafe { "unsafe " } else { "" }, if stateful { "node" } else { "fun" }].concat();
    lines.push(&format!("{keywords} {name}({inputs}) returns ({outputs})"));
    module.headers.insert(id, Header { name, stateful });
    if !locals.is_empty() {
        lines.open("var");
        locals.iter().for_each(|(ty, names)| lines.push(&format!("{} : {};", names.join(", "), module.ty(ty))));
    }
    lines.text + "let\n" + &body.text + "tel\n"
}

/// Names the clauses that call for a condition of a controller.
fn reason(clauses: &[Span], sources: &Sources) -> String {
    const MOST_NAMED: usize = 3;
    let named: Vec<String> =
        clauses.iter().take(MOST_NAMED).map(|&clause| format!("`{}`", sources.excerpt(clause))).collect();
    let rest = Some(clauses.len() - named.len()).filter(|&rest| rest > 0);
    format!("for {}{}", named.join(", "), rest.map_or(String::new(), |rest| format!(" and {rest} more")))
}

impl<'a> Printer<'_, 'a> {
    fn name_ports(&mut self) -> FxHashMap<VarId, String> {
        let node = self.node;
        let mut ports = FxHashMap::default();
        for &port in node.inputs.iter().chain(&node.outputs) {
            let variable = &node.variables[port];
            let own = node.role == Role::Defined && variable.declared && suits_local(&variable.name);
            let own = own && !self.module.is_constant(&variable.name) && self.names.reserve(&variable.name);
            let name = if own { variable.name.to_string() } else { self.fresh(&self.hint(port)) };
            if variable.clock == ClockId::BASE {
                self.variables[port] = Some(name.clone());
            }
            ports.insert(port, name);
        }
        ports
    }

    /// Gives their declarations, and connects those on slower clocks.
    fn ports(&mut self, ports: &[VarId], names: &FxHashMap<VarId, String>, are_inputs: bool) -> String {
        let node = self.node;
        let mut types = Vec::new();
        for port in ports {
            let (name, ty) = (&names[port], &node.variables[*port].ty);
            let clock = samplings(node, *port, |sampler| &names[&sampler]);
            let mut declared = self.module.ty(ty);
            if !clock.is_empty() {
                declared = format!("{declared} :: .{}", self.sampled(&clock, "on"));
                let local = self.variable(*port);
                let equation = match are_inputs {
                    true => format!("{local} = {};", self.merged(name, ty, &clock)),
                    false => format!("{name} = {local}{};", self.sampled(&clock, "when")),
                };
                self.body.push(&equation);
            }
            types.push(declared);
        }
        declarations(ports.iter().zip(&types).map(|(port, ty)| (names[port].as_str(), ty.as_str())))
    }

    /// ` when c when Up(m)`, with `on` or `when` as the keyword.
    pub fn sampled(&mut self, clock: &[Sampling], keyword: &str) -> String {
        let sampling = |&(name, ty, case): &Sampling| match Value::of_case(ty, case) {
            Value::Bool(true) => format!(" {keyword} {name}"),
            value => format!(" {keyword} {}({name})", self.module.value(&value).text),
        };
        clock.iter().map(sampling).collect()
    }

    /// `slow` at the ticks of its clock, and zero at other instants.
    pub fn merged(&mut self, slow: &str, ty: &Type, clock: &[Sampling]) -> String {
        let zero = self.zero(ty).text;
        clock.iter().rev().fold(slow.to_string(), |inner, &(name, ty, case)| {
            let cases = self.module.catalog.case_names(ty).map_or(0, |names| names.len() as u32);
            let branch = |other| {
                format!(
                    " ({} -> {})",
                    self.module.value(&Value::of_case(ty, other)).text,
                    if other == case { &inner } else { &zero }
                )
            };
            format!("merge {name}{}", (0..cases).map(branch).collect::<String>())
        })
    }

    /// The variable's name after that of the inlined call that it comes from, if any.
    fn hint(&self, id: VarId) -> String {
        let variable = &self.node.variables[id];
        match &self.node.scopes[variable.scope] {
            _ if variable.name.is_empty() => "v".into(),
            Scope::Root => variable.name.to_string(),
            Scope::Instance { label, .. } => format!("{label}_{}", variable.name),
            Scope::State { name, .. } => format!("{}_{name}", variable.name),
        }
    }

    /// Its name on the base clock.
    pub fn variable(&mut self, id: VarId) -> String {
        if let Some(name) = &self.variables[id] {
            return name.clone();
        }
        let name = self.local(&self.hint(id), &self.node.variables[id].ty);
        self.variables[id].insert(name).clone()
    }

    /// A new name for a variable. A constant of the same name would hide it.
    pub fn fresh(&mut self, hint: &str) -> String {
        loop {
            let name = self.names.lower(hint);
            if !self.module.is_constant(&name) {
                return name;
            }
        }
    }

    fn local(&mut self, hint: &str, ty: &Type) -> String {
        let name = self.fresh(hint);
        self.locals.entry(ty.clone()).or_default().push(name.clone());
        name
    }

    /// A variable that is true at the ticks of a clock. The base clock needs none.
    pub fn tick(&mut self, clock: ClockId) -> Option<String> {
        let sample = self.node.clocks.sample(clock)?;
        if let Some(name) = self.ticks.get(&clock) {
            return Some(name.clone());
        }
        let (parent, test) = (deeper(|| self.tick(sample.parent)), self.test(sample.variable, sample.case));
        if parent.is_none() && test.text == self.variable(sample.variable) {
            return Some(test.text);
        }
        let name = self.local(&format!("on_{}", test.text), &Type::Bool);
        let value = match parent {
            Some(parent) => format!("{parent} & {}", test.operand_of(Binary::And, false)),
            None => test.definition(),
        };
        self.body.push(&format!("{name} = {value};"));
        self.ticks.insert(clock, name.clone());
        Some(name)
    }

    fn equation(&mut self, equation: &Equation) {
        let statement = match &equation.kind {
            EquationKind::Define { variable, value } => {
                format!("{} = {};", self.variable(*variable), self.expr(value).definition())
            }
            EquationKind::Delay { variable, first, next } => {
                let name = self.variable(*variable);
                let first = match first {
                    Some(first) => self.expr(first),
                    None => self.zero(&self.node.variables[*variable].ty),
                };
                let next = match self.tick(equation.clock) {
                    Some(tick) => format!("(if {tick} then {} else {name})", self.expr(next).operand()),
                    None => self.expr(next).operand(),
                };
                format!("{name} = {} fby {next};", first.simple())
            }
            EquationKind::Call(call) => return self.call(call, equation.clock),
            EquationKind::Choose { .. } => unreachable!("a controller's choices are expanded before it is printed"),
        };
        self.body.push(&statement);
    }
}

/// The clock of a port of `node`, outermost sampling first.
pub fn samplings<'a>(node: &'a Node, port: VarId, name: impl Fn(VarId) -> &'a str) -> Vec<Sampling<'a>> {
    let samples = node.clocks.ancestry(node.variables[port].clock);
    let mut clock: Vec<_> =
        samples.map(|sample| (name(sample.variable), &node.variables[sample.variable].ty, sample.case)).collect();
    clock.reverse();
    clock
}

//! Prints the solved form: the process again, with no model left to expand and every clock named.
//!
//! Each clock has a block within its parent's, which holds its rule, its signals and their definitions.

use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::calculus::{Atom, Bdd, ClockId, Rule};
use super::program::Process;
use super::syntax::is_keyword;
use super::system::*;
use crate::base::{Binary, MARK, Name, Unary, Value};

/// An expression that is nested deeper than this gets a name.
const DEEPEST_EXPRESSION: usize = 5;
/// Blocks that would be nested deeper than this start again from the outside.
const DEEPEST_BLOCK: usize = 16;
/// How many signals one line declares, or makes synchronous.
const ON_A_LINE: usize = 8;

pub fn print(processes: &[Process]) -> String {
    let printed = processes.iter().map(|process| Printer::new(process).process());
    format!("% {MARK}. %\n{}", printed.collect::<Vec<_>>().join("\n"))
}

struct Printer<'a> {
    process: &'a Process,
    system: &'a System,
    taken: FxHashSet<String>,
    /// How many times each name has been asked for.
    asked: FxHashMap<String, usize>,
    /// None for what is written where it is used.
    names: IndexVec<SignalId, Option<String>>,
    clocks: IndexVec<ClockId, String>,
    /// The names to declare, by type.
    locals: IndexMap<String, Vec<String>>,
    /// The equations of each clock's block.
    blocks: IndexVec<ClockId, Vec<String>>,
}

impl<'a> Printer<'a> {
    fn new(process: &'a Process) -> Self {
        let (system, clocks) = (&process.system, process.solution.forest.clocks.len());
        let (taken, asked, locals) = Default::default();
        let (names, blocks) = (index_vec![None; system.signals.len()], index_vec![Vec::new(); clocks]);
        let mut printer = Printer { process, system, taken, asked, names, clocks: IndexVec::new(), locals, blocks };
        for port in system.ports() {
            printer.names[port] = Some(printer.fresh(system.signals[port].name.as_deref().unwrap_or_default()));
        }
        printer.name_signals();
        for clock in process.solution.forest.clocks.indices() {
            let name = if clock == ClockId::NEVER {
                "^0".into()
            } else {
                printer.local(&process.clock_name("H", clock), "event".into())
            };
            printer.clocks.push(name);
        }
        printer
    }

    fn fresh(&mut self, hint: &str) -> String {
        let hint = hint.replace('[', "_").replace(']', "");
        loop {
            let rank = *self.asked.entry(hint.clone()).and_modify(|asked| *asked += 1).or_insert(1);
            let name = if rank == 1 { hint.clone() } else { format!("{hint}_{rank}") };
            if !is_keyword(&name) && self.taken.insert(name.clone()) {
                return name;
            }
        }
    }

    fn local(&mut self, hint: &str, ty: String) -> String {
        let name = self.fresh(hint);
        self.locals.entry(ty).or_default().push(name.clone());
        name
    }

    fn name_signals(&mut self) {
        let (system, solution) = (self.system, &self.process.solution);
        let mut uses = index_vec![0; system.signals.len()];
        let operands = system.signals.iter().flat_map(|signal| signal.definition.operands());
        operands.chain(system.objectives.iter().map(|it| it.condition)).for_each(|used| uses[used] += 1);
        let formulas = solution
            .forest
            .clocks
            .iter()
            .filter_map(|it| if let Rule::Formula(formula) = it.rule { Some(formula) } else { None });
        let tested = solution.diagrams.support(formulas).into_iter().map(|var| solution.atoms[var].signal());
        tested.chain(system.orders.iter().flat_map(|it| [it.before, it.after])).for_each(|used| uses[used] += 2);
        let mut depths = index_vec![0; system.signals.len()];
        for (id, signal) in system.signals.iter_enumerated() {
            let operands = signal.definition.operands();
            depths[id] = operands.iter().map(|&it| depths[it] + 1).max().unwrap_or(0);
            let is_plain = matches!(signal.definition, Definition::Constant(_) | Definition::Never) || signal.is_event;
            let is_inline = uses[id] <= 1 && depths[id] <= DEEPEST_EXPRESSION || is_plain;
            if self.names[id].is_none()
                && !matches!(signal.definition, Definition::Chosen(_))
                && (signal.name.is_some() || !is_inline)
            {
                self.names[id] =
                    Some(self.local(signal.name.as_deref().unwrap_or("T"), type_name(&signal.ty, signal.is_event)));
                depths[id] = 0;
            }
        }
    }

    fn clock(&self, signal: SignalId) -> &str {
        &self.clocks[self.process.solution.clock_of[signal]]
    }

    /// It has exactly the signal's clock, and needs no parentheses around it.
    fn operand(&self, signal: SignalId) -> String {
        self.names[signal].clone().unwrap_or_else(|| {
            let text = self.definition(signal);
            if text.contains(' ') { format!("({text})") } else { text }
        })
    }

    fn definition(&self, id: SignalId) -> String {
        let signal = &self.system.signals[id];
        match &signal.definition {
            _ if signal.is_event => self.clock(id).into(),
            Definition::Constant(value) => format!("{} when {}", literal(value), self.clock(id)),
            Definition::Copy(of) => self.names[*of].clone().unwrap_or_else(|| self.definition(*of)),
            Definition::Chosen(given) => self.operand(*given),
            Definition::Apply(operator, operands) => self.application(*operator, operands),
            Definition::Delay { of, first } => format!("{} $ 1 init {}", self.operand(*of), literal(first)),
            Definition::Var { of, first } => {
                format!("(var {} init {}) when {}", self.operand(*of), literal(first), self.clock(id))
            }
            Definition::When(of, ticks) => format!("{} when {}", self.operand(*of), self.clock(*ticks)),
            Definition::Default(left, right) => format!("{} default {}", self.operand(*left), self.operand(*right)),
            _ => self.clock(id).into(),
        }
    }

    fn application(&self, operator: Operator, operands: &[SignalId]) -> String {
        let constant = |id: SignalId| match &self.system.signals[id].definition {
            Definition::Constant(value) if self.names[id].is_none() => Some(value),
            _ => None,
        };
        // A bare constant takes the clock of the other operands, if there is one that has a clock.
        let is_clocked = operands.iter().any(|&it| constant(it).is_none());
        let text = |(rank, &id): (usize, &SignalId)| match constant(id) {
            Some(value) if is_clocked && (operator, rank) != (Operator::If, 0) => literal(value),
            _ => self.operand(id),
        };
        let operands: Vec<String> = operands.iter().enumerate().map(text).collect();
        match operator {
            Operator::Unary(Unary::Not) => format!("not {}", operands[0]),
            Operator::Unary(_) => format!("- {}", operands[0]),
            Operator::Binary(Binary::And) => operands.join(" and "),
            Operator::Binary(Binary::Remainder) => operands.join(" modulo "),
            Operator::Binary(operator) => operands.join(&format!(" {} ", operator.symbol().trim_end_matches('.'))),
            Operator::If => format!("if {} then {} else {}", operands[0], operands[1], operands[2]),
            Operator::Array => format!("[{}]", operands.join(", ")),
            Operator::Index => format!("{}[{}]", operands[0], operands[1]),
            Operator::Function(rank) => format!("{}({})", FUNCTIONS[rank].0, operands.join(", ")),
        }
    }

    fn rule(&mut self, id: ClockId) -> Option<String> {
        let solution = &self.process.solution;
        let (own, parent) = (self.clocks[id].clone(), self.clocks[solution.forest[id].parent].clone());
        let rule = match solution.forest[id].rule {
            _ if id == ClockId::NEVER || id == ClockId::ALWAYS && solution.roots.given.is_empty() => return None,
            _ if id == ClockId::ALWAYS => {
                let roots: Vec<&str> = solution.roots.given.iter().map(|&root| self.clock(root)).collect();
                let is_wider = solution
                    .clock_of
                    .iter()
                    .any(|&clock| solution.diagrams.holds(solution.forest[clock].set, |_| false));
                return Some(format!("{own} {} {}", if is_wider { "^>" } else { ":=" }, roots.join(" ^+ ")));
            }
            Rule::Given(input) => format!("^{}", self.operand(input)),
            Rule::Sample(condition) => format!("when {}", self.operand(condition)),
            Rule::Within(other) => format!("{parent} ^* {}", self.clocks[other]),
            Rule::Outside(other) => format!("{parent} ^- {}", self.clocks[other]),
            Rule::Either(a, b) => format!("{} ^+ {}", self.clocks[a], self.clocks[b]),
            Rule::Formula(formula) => self.formula(id, formula, parent),
        };
        Some(format!("{own} := {rule}"))
    }

    /// One event for each node of the diagram.
    fn formula(&mut self, id: ClockId, formula: Bdd, parent: String) -> String {
        let solution = &self.process.solution;
        let mut known = FxHashMap::from_iter([(Bdd::FALSE, "^0".to_string()), (Bdd::TRUE, parent)]);
        for (diagram, node) in solution.diagrams.reached([formula]) {
            let test = match solution.atoms[node.var] {
                Atom::Root(input) => self.clock(input).into(),
                atom => format!("(when {})", self.operand(atom.signal())),
            };
            let sides = [(node.high, "^*"), (node.low, "^-")].into_iter().filter(|(side, _)| *side != Bdd::FALSE);
            let sides: Vec<String> =
                sides.map(|(side, operator)| format!("({} {operator} {test})", known[&side])).collect();
            let name = self.local(&self.clocks[id].clone(), "event".into());
            self.blocks[id].push(format!("{name} := {}", sides.join(" ^+ ")));
            known.insert(diagram, name);
        }
        known[&formula].clone()
    }

    fn fill_blocks(&mut self) {
        let (system, solution) = (self.system, &self.process.solution);
        let mut members: IndexVec<ClockId, Vec<String>> = index_vec![Vec::new(); self.clocks.len()];
        for (id, name) in self.names.iter_enumerated() {
            members[solution.clock_of[id]].extend(name.clone());
        }
        for (clock, members) in members.iter_enumerated() {
            let rule = self.rule(clock);
            self.blocks[clock].extend(rule);
            self.blocks[clock]
                .extend(members.chunks(ON_A_LINE).map(|it| format!("{} ^= {}", self.clocks[clock], it.join(" ^= "))));
        }
        for (id, signal) in system.signals.iter_enumerated() {
            if let Some(name) = self.names[id]
                .as_ref()
                .filter(|_| !matches!(signal.definition, Definition::Input | Definition::Result(..)))
            {
                let equation = format!("{name} := {}", self.definition(id));
                self.blocks[solution.clock_of[id]].push(equation);
            }
        }
        for call in &system.calls {
            let list = |ports: &[(Name, SignalId)]| {
                ports.iter().map(|&(_, it)| self.operand(it)).collect::<Vec<_>>().join(", ")
            };
            let targets =
                if call.results.is_empty() { String::new() } else { format!("({}) := ", list(&call.results)) };
            let equation = format!("{targets}{}({})", call.callee, list(&call.arguments));
            self.blocks[solution.clock_of[call.tick]].push(equation);
        }
    }

    /// What belongs to no one clock.
    fn relations(&self) -> Vec<String> {
        let (system, solution) = (self.system, &self.process.solution);
        let constraints =
            solution.open_constraints().map(|it| it.clocks.map(|clock| &*self.clocks[clock]).join(" ^= "));
        let orders = system.orders.iter().map(|order| {
            let condition = order.condition.map_or(String::new(), |it| format!(" when {}", self.clock(it)));
            format!("{} --> {}{condition}", self.operand(order.before), self.operand(order.after))
        });
        let controllables =
            system.controllables.iter().map(|&it| format!("SIGALI(Controllable({}))", self.operand(it)));
        let objectives = system.objectives.iter().map(|objective| {
            let process = match objective.kind {
                ObjectiveKind::Enforce => "S_Security",
                ObjectiveKind::KeepReachable => "S_Reachable",
                ObjectiveKind::Attract => "S_Attractivity",
                ObjectiveKind::Always => "Always",
                ObjectiveKind::Reachable => "Reachable",
            };
            format!("SIGALI({process}(B_True({})))", self.operand(objective.condition))
        });
        constraints.chain(orders).chain(controllables).chain(objectives).collect()
    }

    fn block(
        &mut self,
        clock: ClockId,
        depth: usize,
        children: &IndexVec<ClockId, Vec<ClockId>>,
        later: &mut Vec<ClockId>,
    ) -> String {
        let mut parts = std::mem::take(&mut self.blocks[clock]);
        if depth < DEEPEST_BLOCK {
            parts.extend(children[clock].iter().map(|&child| self.block(child, depth + 1, children, later)));
        } else {
            later.extend(&children[clock]);
        }
        composition(&parts, depth)
    }

    fn interface(&self, ports: [Vec<(String, SignalId)>; 2]) -> String {
        let declare = |(name, id): &(String, SignalId)| {
            format!(" {} {name};", type_name(&self.system.signals[*id].ty, self.system.signals[*id].is_event))
        };
        let [inputs, outputs] = ports.map(|ports| ports.iter().map(declare).collect::<String>());
        format!("( ?{inputs}\n    !{outputs} )")
    }

    fn process(mut self) -> String {
        let (system, children) = (self.system, self.process.solution.forest.children());
        self.fill_blocks();
        let (mut parts, mut later) = (Vec::new(), vec![ClockId::NEVER, ClockId::ALWAYS]);
        while let Some(clock) = later.pop() {
            if clock != ClockId::NEVER || !self.blocks[clock].is_empty() {
                parts.push(self.block(clock, 1, &children, &mut later));
            }
        }
        parts.extend(self.relations());

        let mut declarations = IndexSet::<String>::new();
        declarations
            .extend((!system.objectives.is_empty() || !system.controllables.is_empty()).then(|| "use SIGALI".into()));
        for (ty, names) in &self.locals {
            declarations.extend(names.chunks(ON_A_LINE).map(|names| format!("{ty} {}", names.join(", "))));
        }
        for call in &system.calls {
            let ports = [&call.arguments, &call.results]
                .map(|it| it.iter().map(|(name, id)| (name.to_string(), *id)).collect());
            let keyword = if call.has_effect { "process" } else { "function" };
            declarations.insert(format!("{keyword} {} = {}", call.callee, self.interface(ports).replace("\n   ", "")));
        }
        let ports =
            [&system.inputs, &system.outputs].map(|ports| ports.iter().map(|&it| (self.operand(it), it)).collect());
        let declarations: String = declarations.iter().map(|line| format!("    {line};\n")).collect();
        let (name, interface, body) = (&self.process.name, self.interface(ports), composition(&parts, 0));
        format!("process {name} =\n  {interface}\n  {body}\n  where\n{declarations}  end;\n")
    }
}

fn composition(parts: &[String], depth: usize) -> String {
    let margin = " ".repeat(3 * depth + 3);
    format!("(| {}\n{margin}|)", parts.join(&format!("\n{margin}| ")))
}

fn literal(value: &Value) -> String {
    match value {
        Value::Bool(truth) => truth.to_string(),
        Value::Int(number) if *number < 0 => format!("({number})"),
        Value::Int(number) => number.to_string(),
        Value::Float(number) if number.is_nan() => "(0.0/0.0)".into(),
        Value::Float(number) if number.is_infinite() => format!("({:?}/0.0)", number.signum()),
        Value::Float(number) if number.is_sign_negative() => format!("({number:?})"),
        Value::Float(number) => format!("{number:?}"),
        Value::String(text) => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")),
        other => format!("[{}]", other.parts().iter().map(literal).collect::<Vec<_>>().join(", ")),
    }
}

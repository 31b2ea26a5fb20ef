//! A checked Signal file, as the rest of the compiler sees it.

use std::sync::Arc;

use indexmap::IndexSet;

use super::calculus::{ClockId, Solution, Words};
use super::lower::{Caller, lower};
use super::machine::Machine;
use super::modules::Files;
use super::system::{Definition, FUNCTIONS, SignalId, System};
use super::{interface, solved};
use crate::base::catalog::{Module, ModuleKind};
use crate::base::diagnostic::list;
use crate::base::module::module_name;
use crate::base::{Catalog, Diagnostic, IntWidth, Name, NodeId, NodeName, Sources, Span, Value};
use crate::run::trace::Port;
use crate::run::{Controllers, Outline};
use crate::{front, kernel, run};

/// The modules that every catalogue starts with.
pub mod modules {
    use crate::base::ModuleId;

    pub const MATHLIB: ModuleId = ModuleId::from_raw_unchecked(0);
    /// Has the nodes that verify properties, for which no code is written.
    pub const SIGALI: ModuleId = ModuleId::from_raw_unchecked(1);
    pub const EXTERNAL: ModuleId = ModuleId::from_raw_unchecked(2);
}

/// Each process has so many node indices: its own, and two for the verification of its properties.
const NODES_FOR_A_PROCESS: usize = 3;

/// The functions have the first node indices, the external processes the next, and then come the processes.
#[derive(Default)]
pub struct Program {
    pub catalog: Catalog,
    pub externals: IndexSet<Name>,
    pub processes: Vec<Process>,
    /// The processes that cannot run on their own, and why.
    pub refused: Vec<(Name, Diagnostic)>,
    pub remarks: Vec<Diagnostic>,
}

pub struct Candidate {
    pub name: Name,
    pub span: Span,
    /// No other process of the file calls it.
    pub is_main: bool,
    pub system: System,
    pub solution: Solution,
}

pub struct Process {
    pub id: NodeId,
    pub name: Name,
    pub span: Span,
    is_main: bool,
    pub system: System,
    pub solution: Solution,
    /// The text of each constraint that a run must check.
    pub constraints: Vec<String>,
    /// For the messages of a run.
    pub sources: Arc<Sources>,
    /// A signal of each clock that has a named one.
    namesakes: Vec<Option<SignalId>>,
}

impl Process {
    /// For generated text. It need not be unique.
    pub fn clock_name(&self, prefix: &str, clock: ClockId) -> String {
        let name = self.namesakes[clock.index()].and_then(|signal| self.system.signals[signal].name.as_ref());
        name.map_or_else(
            || format!("{prefix}_{}", clock.index()),
            |name| format!("{prefix}_{}", name.replace('[', "_").replace(']', "")),
        )
    }

    pub fn words(&self) -> Words<'_> {
        Words::new(&self.system, &self.solution, &self.sources)
    }
}

impl Program {
    pub fn new(files: &Files, int_width: IntWidth) -> Program {
        let (root, used) = files.all[1..].split_last().expect("the root comes after the standard file");
        let module = |stem: String, kind, file| {
            let (imports, types, nodes) = Default::default();
            Module { name: module_name(&stem), stem, kind, file, imports, types, nodes }
        };
        let mut catalog = Catalog { int_width, ..Catalog::default() };
        let standard = ["mathlib".into(), "SIGALI".into(), format!("{}_external", root.stem)];
        catalog.modules.extend(standard.map(|stem| module(stem, ModuleKind::Standard, root.id)));
        // Their processes are expanded where they are called, so they have no code of their own.
        catalog.modules.extend(used.iter().map(|file| module(file.stem.clone(), ModuleKind::Interface, file.id)));
        catalog.modules.push(module(root.stem.clone(), ModuleKind::Source, root.id));
        Program { catalog, ..Program::default() }
    }

    pub fn adopt(&mut self, candidates: Vec<Candidate>, sources: &Arc<Sources>) {
        self.externals = candidates.iter().flat_map(|it| &it.system.calls).map(|call| call.callee.clone()).collect();
        let root = self.catalog.root();
        if !self.externals.is_empty() {
            let external = &mut self.catalog.modules[modules::EXTERNAL];
            (external.kind, external.nodes) = (ModuleKind::Interface, self.externals.iter().cloned().collect());
            self.catalog.modules[root].imports.push(modules::EXTERNAL);
        }
        let mut names = IndexSet::<Name>::new();
        // Two modules of one file may each have a process of the same name. The first keeps it.
        for Candidate { name, span, is_main, system, solution } in
            candidates.into_iter().filter(|it| names.insert(it.name.clone()))
        {
            let id = NodeId::new(FUNCTIONS.len() + self.externals.len() + NODES_FOR_A_PROCESS * self.processes.len());
            let text = |span: Span| {
                let line = sources.file(span.file).position(span.start).line;
                format!("`{}`, on line {line}", sources.excerpt(span))
            };
            let constraints = solution.open_constraints().map(|constraint| text(constraint.cause.span)).collect();
            let namesakes =
                Words::new(&system, &solution, sources).named.iter().map(|it| it.first().copied()).collect();
            self.processes.push(Process {
                id,
                name,
                span,
                is_main,
                system,
                solution,
                constraints,
                sources: Arc::clone(sources),
                namesakes,
            });
        }
        self.catalog.modules[root].nodes = names.into_iter().collect();
    }

    pub fn name(&self, process: &Process) -> NodeName {
        NodeName { module: self.catalog.root(), name: process.name.clone(), statics: Vec::new() }
    }

    fn process(&self, node: NodeId) -> &Process {
        &self.processes[(node.index() - FUNCTIONS.len() - self.externals.len()) / NODES_FOR_A_PROCESS]
    }
}

impl run::Program for Program {
    fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    fn outline(&self, node: NodeId, _: &Sources) -> Outline {
        let process = self.process(node);
        let system = &process.system;
        let signal = |id: SignalId| {
            Some(run::Signal { id, port: Port { name: system.path(id)?, ty: system.signals[id].ty.clone() } })
        };
        let signals = |ids: &[SignalId]| ids.iter().copied().filter_map(signal).collect();
        Outline {
            name: self.name(process),
            span: process.span,
            signals: system.signals.indices().filter_map(signal).collect(),
            inputs: signals(&system.inputs),
            outputs: signals(&system.outputs),
            controllables: signals(&system.controllables),
            has_contract: !system.objectives.is_empty() || !system.controllables.is_empty(),
            automata: Default::default(),
            outermost: Vec::new(),
            calls: Vec::new(),
        }
    }

    fn machine(&self, root: NodeId, controllers: &Controllers) -> Result<Box<dyn run::Machine + '_>, Diagnostic> {
        Ok(Box::new(Machine::new(self.process(root), self.catalog.int_width, controllers)?))
    }

    fn literals(&self) -> Vec<Value> {
        let signals = self.processes.iter().flat_map(|process| &process.system.signals);
        signals
            .filter_map(|it| if let Definition::Constant(value) = &it.definition { Some(value.clone()) } else { None })
            .collect()
    }
}

impl front::Program for Program {
    fn own_nodes(&self) -> Vec<NodeId> {
        self.processes.iter().map(|process| process.id).collect()
    }

    fn node(&self, name: &str, sources: &Sources) -> Result<NodeId, Diagnostic> {
        if let Some(process) = self.processes.iter().find(|process| *process.name == *name) {
            return Ok(process.id);
        }
        if let Some((_, error)) = self.refused.iter().find(|(refused, _)| **refused == *name) {
            return Err(error.clone());
        }
        let file = &sources.file(self.catalog.modules[self.catalog.root()].file).name;
        let names = || self.processes.iter().map(|process| &*process.name);
        let error =
            Diagnostic::error("unknown-node", format!("`{file}` has no process `{name}`")).suggest(name, names());
        Err(if self.processes.is_empty() { error } else { error.note(format!("it has {}", list(names()))) })
    }

    fn signatures(&self, _: &Sources) -> String {
        self.processes.iter().map(interface::signature).collect::<Vec<_>>().join("\n")
    }

    fn lower(&self, root: Option<NodeId>) -> Result<kernel::Program, Diagnostic> {
        lower(self, root, Caller::Outside)
    }

    fn lower_as_guest(&self) -> Result<kernel::Program, Diagnostic> {
        lower(self, None, Caller::Node)
    }

    fn machine_as_guest(
        &self,
        node: NodeId,
        controllers: &Controllers,
    ) -> Result<Box<dyn run::Machine + '_>, Diagnostic> {
        Ok(Box::new(Machine::new(self.process(node), self.catalog.int_width, controllers)?.never_idle()))
    }

    fn remarks(&self) -> Vec<Diagnostic> {
        let of = |it: &Process| it.solution.remarks(&it.system, &it.name, it.span, &it.sources);
        self.processes.iter().filter(|it| it.is_main).flat_map(of).chain(self.remarks.iter().cloned()).collect()
    }

    fn solved_form(&self) -> Option<String> {
        Some(solved::print(&self.processes))
    }

    fn clock_forest(&self, node: NodeId) -> Vec<run::Clock> {
        interface::forest(self.process(node))
    }
}

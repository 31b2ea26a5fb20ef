//! What a front end is given, and what it gives back.

use std::path::Path;

use crate::base::module::{Finder, Search, SourceFile};
use crate::base::{Diagnostic, IntWidth, NodeId, Sources};
use crate::run::Outline;
use crate::{kernel, run};

pub type FrontEnd = fn(SourceFile, Context) -> Box<dyn Program>;

pub struct Context<'a, 'f> {
    pub find: &'a mut Finder<'f>,
    pub search: &'a Search<'a>,
    /// The front end of a file that is not in Heptagon.
    pub languages: fn(&Path) -> Option<FrontEnd>,
    pub int_width: IntWidth,
    pub checks: Checks,
    /// Takes each file that is read.
    pub sources: &'a mut Sources,
    pub diagnostics: &'a mut Vec<Diagnostic>,
}

/// The analyses that a user may turn off.
#[derive(Clone, Copy, Debug)]
pub struct Checks {
    pub causality: bool,
    pub initialisation: bool,
}

/// A program in any language. If it has errors, only its catalogue means anything.
pub trait Program: run::Program + Send + Sync {
    /// The nodes of the file that the user named, as they are written there.
    fn own_nodes(&self) -> Vec<NodeId>;

    /// The one that the user names on the command line.
    fn node(&self, name: &str, sources: &Sources) -> Result<NodeId, Diagnostic>;

    /// The text of `--signatures`.
    fn signatures(&self, sources: &Sources) -> String;

    /// The nodes that `root` needs, or else the whole module.
    fn lower(&self, root: Option<NodeId>) -> Result<kernel::Program, Diagnostic>;

    /// The whole module, for callers in another language. They call those of [`Program::own_nodes`] that it has.
    fn lower_as_guest(&self) -> Result<kernel::Program, Diagnostic> {
        self.lower(None)
    }

    /// Its inputs and outputs are the lowered node's signals if that has a wiring, and else its ports.
    fn machine_as_guest(
        &self,
        node: NodeId,
        controllers: &run::Controllers,
    ) -> Result<Box<dyn run::Machine + '_>, Diagnostic> {
        self.machine(node, controllers)
    }

    /// Whether the node runs in continuous time. It then has a [`Program::model`], and no kernel node or machine.
    fn is_hybrid(&self, _node: NodeId) -> bool {
        false
    }

    /// It has the variables of all its instances if `observed`.
    fn model(&self, _node: NodeId, _observed: bool) -> Result<kernel::hybrid::Model, Diagnostic> {
        Err(Diagnostic::error("kind", "this language has no hybrid nodes"))
    }

    /// What `check` has to say of a correct program.
    fn remarks(&self) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// The program in its own language with all its clocks made explicit, if that language has such a form.
    fn solved_form(&self) -> Option<String> {
        None
    }

    /// The hierarchy of a node's clocks, if its language infers one.
    fn clock_forest(&self, _: NodeId) -> Vec<run::Clock> {
        Vec::new()
    }

    /// A place that keeps `root`, or else some main module, out of the kernel: modules are values there.
    fn higher_order(&self, _root: Option<NodeId>) -> Option<crate::base::Span> {
        None
    }

    /// `root`, or else the main modules, and those that they need, each compiled alone.
    fn coroutines(
        &self,
        _root: Option<NodeId>,
        _: &Sources,
    ) -> Result<kernel::reactive::coroutine::Program, Diagnostic> {
        Err(Diagnostic::error("usage", "only an Esterel program has a modular compilation"))
    }

    /// A warning for each contract that is written but gets no verdict.
    fn unsolved_contracts(&self) -> Vec<Diagnostic> {
        Vec::new()
    }
}

/// A program after its static checks. Later stages need `is_valid`.
pub struct Checked {
    pub sources: Sources,
    pub program: Box<dyn Program>,
    /// Errors and warnings, in the order of the source.
    pub diagnostics: Vec<Diagnostic>,
}

impl Checked {
    pub fn is_valid(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }

    pub fn node(&self, name: &str) -> Result<NodeId, Diagnostic> {
        self.program.node(name, &self.sources)
    }

    /// One that generated code can step through a trace.
    pub fn discrete_node(&self, name: &str) -> Result<NodeId, Diagnostic> {
        let node = self.node(name)?;
        if self.program.is_hybrid(node) {
            let error = Diagnostic::error("kind", format!("`{name}` is hybrid, so it has no instants to step through"));
            return Err(error.help("run it with `bzrc run --until`, or pack it with `bzrc synth --emit fmu`"));
        }
        Ok(node)
    }

    pub fn outline(&self, node: NodeId) -> Outline {
        self.program.outline(node, &self.sources)
    }

    pub fn outlines(&self, root: NodeId) -> run::Outlines {
        self.program.outlines(root, &self.sources)
    }
}

//! Resolves names and checks types, turning syntax trees into the typed tree.
//!
//! A parametric node is checked once as a template, with its arguments unknown, and again for each
//! set of arguments that the program gives it.

mod aggregate;
mod automaton;
mod call;
mod contract;
mod declaration;
mod doubles;
mod equation;
mod expr;
mod guest;
mod hybrid;
mod memory;
mod names;
mod node;
mod statics;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use self::names::{Namespace, Viewpoint};
use crate::base::{Diagnostic, EnumId, IntWidth, ModuleId, NodeId, RecordId, Span, Value};
use crate::front::heptagon::modules::ParsedModule;
use crate::front::heptagon::syntax::ast::Declaration;
use crate::front::heptagon::typed;

/// Nodes with errors are there too, marked as broken.
pub fn check(modules: &[ParsedModule], int_width: IntWidth, diagnostics: &mut Vec<Diagnostic>) -> typed::Program {
    let mut declarations = modules.iter().flat_map(|parsed| &parsed.syntax.declarations);
    let has_hybrid_nodes = declarations.any(|it| matches!(it, Declaration::Node(node) if node.is_hybrid));
    let mut checker = Checker { has_hybrid_nodes, ..Checker::default() };
    checker.program.catalog.int_width = int_width;
    for parsed in modules {
        checker.program.catalog.modules.push(parsed.module.clone());
        checker.namespaces.push(Namespace::new(&parsed.syntax));
    }
    checker.declare_primitives();
    for (module, parsed) in modules.iter().enumerate() {
        parsed.guest.iter().for_each(|guest| checker.admit(ModuleId::new(module), guest));
        for (rank, declaration) in parsed.syntax.declarations.iter().enumerate() {
            checker.declare(Viewpoint { module: ModuleId::new(module), rank }, declaration);
        }
    }
    // A template and each of its instances meet the same faults.
    let mut seen = FxHashSet::default();
    diagnostics.extend(checker.diagnostics.into_iter().filter(|found| seen.insert((found.code, found.span()))));
    checker.program
}

/// An error that is already reported.
#[derive(Clone, Copy, Debug)]
struct Reported;
type Checked<T> = Result<T, Reported>;

/// Checks every item, even after one has failed.
fn all<T>(items: impl IntoIterator<Item = Checked<T>>) -> Checked<Vec<T>> {
    let mut failed = false;
    let items = items.into_iter().filter_map(|item| item.inspect_err(|_| failed = true).ok()).collect();
    if failed { Err(Reported) } else { Ok(items) }
}

#[derive(Default)]
struct Checker<'a> {
    program: typed::Program,
    namespaces: IndexVec<ModuleId, Namespace<'a>>,
    diagnostics: Vec<Diagnostic>,
    has_hybrid_nodes: bool,
    /// By the template, its arguments and, for a hybrid node, their bits in double precision.
    instances: FxHashMap<(NodeId, Vec<Value>, Vec<u64>), Checked<NodeId>>,
    instances_begun: usize,
    /// By the automaton's place, so that the instances of a node share them.
    state_types: FxHashMap<Span, EnumId>,
    /// How many array elements static expressions have made.
    static_elements: usize,
    /// How deeply types nest in each record.
    record_depths: IndexVec<RecordId, usize>,
}

impl Checker<'_> {
    fn error(&mut self, error: Diagnostic) -> Reported {
        self.diagnostics.push(error);
        Reported
    }
}

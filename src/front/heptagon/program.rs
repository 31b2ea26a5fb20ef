//! A checked Heptagon program, as the rest of the compiler sees it.

use rustc_hash::FxHashSet;

use super::analysis::Analysis;
use super::interpreter::Interpreter;
use super::typed::{self, ExprKind};
use super::{hybrid, lower, outline};
use crate::base::{Catalog, Diagnostic, NodeId, Sources, Value};
use crate::run::{Controllers, Machine, Outline};
use crate::{front, kernel, run};

pub struct Analysed {
    pub program: typed::Program,
    pub analysis: Analysis,
    pub hybrid: hybrid::Signatures,
}

impl run::Program for Analysed {
    fn catalog(&self) -> &Catalog {
        &self.program.catalog
    }

    fn outline(&self, node: NodeId, sources: &Sources) -> Outline {
        match self.program.nodes[node].guest() {
            Some(guest) => guest.outline(node, sources),
            None => outline::outline(&self.program, &self.program.nodes[node], sources),
        }
    }

    fn machine(&self, root: NodeId, controllers: &Controllers) -> Result<Box<dyn Machine + '_>, Diagnostic> {
        if let Some(guest) = self.program.nodes[root].guest() {
            return Ok(Box::new(guest.machine(root, controllers)?));
        }
        if self.program.nodes[root].is_hybrid() {
            let error = Diagnostic::error("kind", "a hybrid node has no instants to step through");
            return Err(error.at(self.program.nodes[root].span, "").help("run it with `bzrc run --until`"));
        }
        Ok(Box::new(Interpreter::new(&self.program, root, controllers)?))
    }

    fn literals(&self) -> Vec<Value> {
        let exprs = self.program.nodes.iter().flat_map(|node| &node.exprs);
        let guests = self
            .program
            .nodes
            .iter_enumerated()
            .filter_map(|(id, node)| node.guest().filter(|it| it.nodes().next() == Some(id)));
        exprs
            .filter_map(|expr| if let ExprKind::Literal(value) = &expr.kind { Some(value.clone()) } else { None })
            .chain(guests.flat_map(|guest| guest.literals()))
            .collect()
    }
}

impl front::Program for Analysed {
    fn own_nodes(&self) -> Vec<NodeId> {
        let is_own =
            |node: &typed::Node| node.name.module == self.program.catalog.root() && node.name.statics.is_empty();
        self.program.nodes.iter_enumerated().filter(|(_, node)| is_own(node)).map(|(id, _)| id).collect()
    }

    fn signatures(&self, sources: &Sources) -> String {
        self.analysis.signatures(&self.program, sources)
    }

    fn lower(&self, root: Option<NodeId>) -> Result<kernel::Program, Diagnostic> {
        lower::lower(&self.program, root)
    }

    fn is_hybrid(&self, node: NodeId) -> bool {
        self.program.nodes[node].is_hybrid()
    }

    fn model(&self, node: NodeId, observed: bool) -> Result<kernel::hybrid::Model, Diagnostic> {
        hybrid::flatten(&self.program, &self.hybrid, node, observed)
    }

    fn unsolved_contracts(&self) -> Vec<Diagnostic> {
        let nodes = || {
            self.program
                .nodes
                .iter()
                .filter(|node| node.contract.is_some() && node.name.module == self.program.catalog.root())
        };
        let instantiated: FxHashSet<_> = nodes().filter(|node| node.template.is_none()).map(|node| node.span).collect();
        let warning = |node: &typed::Node| {
            Diagnostic::warning("no-instance", format!("the contract of `{}` is not solved", node.name.name))
                .at(node.span, "no node here gives this its static arguments")
                .note("a parametric contract is solved once for each set of arguments that a program uses")
        };
        nodes().filter(|node| !instantiated.contains(&node.span)).map(warning).collect()
    }

    fn node(&self, name: &str, sources: &Sources) -> Result<NodeId, Diagnostic> {
        let catalog = &self.program.catalog;
        let nodes = || {
            self.program
                .nodes
                .iter_enumerated()
                .filter(|(_, node)| node.name.module == catalog.root() && node.body().is_some())
        };
        let written = |node: &typed::Node| node.name.display(catalog).replace(' ', "");
        match nodes().find(|(_, node)| written(node) == name.replace(' ', "")) {
            Some((id, node)) if node.template.is_none() => Ok(id),
            Some((_, node)) => Err(Diagnostic::error("unknown-node", format!("`{name}` has static parameters"))
                .at(node.span, "")
                .help(format!("call it from another node, and name that node or the instance, as in `{name}<<4>>`"))),
            None => {
                let file = &sources.file(catalog.modules[catalog.root()].file).name;
                let names =
                    || nodes().filter(|(_, node)| node.name.statics.is_empty()).map(|(_, node)| &*node.name.name);
                let error =
                    Diagnostic::error("unknown-node", format!("`{file}` has no node `{name}`")).suggest(name, names());
                Err(if names().count() == 0 {
                    error
                } else {
                    error.note(format!("it has {}", crate::base::diagnostic::list(names())))
                })
            }
        }
    }
}

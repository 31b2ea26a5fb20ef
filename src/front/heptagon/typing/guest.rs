//! Declares the types and nodes of a module in another language.

use std::sync::Arc;

use super::Checker;
use super::names::{Callable, Viewpoint};
use super::node::NodeChecker;
use crate::base::{ModuleId, Name, Span};
use crate::front::guest::{Guest, Linked};
use crate::front::heptagon::syntax::ast::Ident;
use crate::front::heptagon::typed::*;
use crate::kernel;

impl Checker<'_> {
    pub(super) fn admit(&mut self, module: ModuleId, guest: &Arc<Guest>) {
        let first = self.program.nodes.len();
        let linked = Linked::new(guest, &mut self.program.catalog, module.index(), first);
        let at = Viewpoint { module, rank: 0 };
        let span = Span { file: self.program.catalog.modules[module].file, start: 0, end: 0 };
        for id in linked.nodes() {
            let mut node = NodeChecker::new(self, at, &Ident { name: Name::default(), span }).node;
            node.implementation = Implementation::Guest(linked.clone());
            linked.lowered(id).into_iter().for_each(|lowered| declare_ports(&mut node, &lowered));
            self.program.nodes.push(node);
        }
        for (name, ty) in self.program.catalog.modules[module].types.clone() {
            self.define_spellings(at, &[(Ident { name, span }, ty)]);
        }
        let named = |id| {
            let node: &Node = &self.program.nodes[id];
            (Ident { name: node.name.name.clone(), span: node.span }, Callable::Guest(id))
        };
        let nodes: Vec<_> = linked.exported().into_iter().map(named).collect();
        self.define_spellings(at, &nodes);
    }
}

impl<'a> Checker<'a> {
    /// Heptagon's nodes and types start with a small letter, so `ABRO` is also `abro`, unless that is taken.
    fn define_spellings<T: super::names::Meaning<'a>>(&mut self, at: Viewpoint, meanings: &[(Ident, T)]) {
        for spell in [str::to_string, str::to_lowercase] {
            for (Ident { name, span }, meaning) in meanings {
                let name: Name = spell(name).into();
                if !T::table(&self.namespaces[at.module]).contains_key(&name) {
                    self.define(at, &Ident { name, span: *span }, Ok(meaning.clone()));
                }
            }
        }
    }
}

/// Gives `node` the interface of `lowered`, as an `.epi` file would state it.
fn declare_ports(node: &mut Node, lowered: &kernel::Node) {
    (node.name, node.span) = (lowered.name.clone(), lowered.span);
    (node.stateful, node.is_unsafe) = (lowered.stateful, lowered.is_unsafe);
    let ports: Vec<_> = lowered.inputs.iter().chain(&lowered.outputs).copied().collect();
    for &port in &ports {
        let kernel::Variable { name, ty, clock, span, .. } = lowered.variables[port].clone();
        let sample = |sample: kernel::Sample| {
            let rank = ports.iter().position(|&port| port == sample.variable);
            Sample { variable: rank.expect("a port's clock mentions only ports").into(), case: sample.case }
        };
        let mut samples: Vec<Sample> = lowered.clocks.ancestry(clock).map(sample).collect();
        samples.reverse();
        let clock = Some(ClockAnnotation { from_base: true, samples, span });
        let annotations = Some(Box::new(Annotations { type_span: span, clock, location: None }));
        node.variables.push(Variable { kind: VariableKind::Declared(name), ty, span, annotations });
    }
    node.inputs = node.variables.indices().take(lowered.inputs.len()).collect();
    node.outputs = node.variables.indices().skip(lowered.inputs.len()).collect();
}

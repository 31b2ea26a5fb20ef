//! A checked Esterel program, as the rest of the compiler sees it. Its nodes are the modules of its own file.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::circuit::{self, Circuit, HOST, Lowering, kernel_type};
use super::elaborate::Elaborator;
use super::interpreter::Interpreter;
use super::modular;
use super::syntax::ast::{Declaration, Library};
use super::tree::{Kind, Unit, Units};
use crate::base::catalog::{Abstract, Module, ModuleKind};
use crate::base::diagnostic::list;
use crate::base::module::module_name;
use crate::base::{Catalog, Diagnostic, FileId, IntWidth, Name, NodeId, NodeName, Sources, Type, Value};
use crate::kernel::reactive::{Expr, Function, Interface, Literal, Ty, UnitId, coroutine};
use crate::run::trace::Port;
use crate::run::{Controllers, Machine, Outline, Signal};
use crate::{front, kernel, run};

pub struct Esterel {
    library: Library,
    catalog: Arc<Catalog>,
    /// The modules as they are compiled alone.
    alone: Units,
    nodes: Vec<Node>,
    /// The index of the first of them. Callees have smaller indices, so those before it are left for the host's nodes.
    first: usize,
}

struct Node {
    alone: UnitId,
    /// No other module runs it or names it.
    is_main: bool,
    expanded: OnceLock<Result<(Units, UnitId), Diagnostic>>,
    /// `None` for a higher-order module.
    circuit: OnceLock<Result<Option<Circuit>, Diagnostic>>,
}

/// The module of the host's types, then that of the file.
fn catalog(library: &Library, (stem, file): (String, FileId), int_width: IntWidth, nodes: usize) -> Catalog {
    let mut catalog = Catalog { int_width, ..Catalog::default() };
    let nested = library.statements.iter().filter_map(|statement| match &statement.kind {
        super::syntax::ast::StatementKind::Module(module, _) => Some(&**module),
        _ => None,
    });
    let declarations = library.modules.iter().chain(nested).flat_map(|module| &module.declarations);
    let named =
        declarations.filter_map(|it| if let Declaration::Type(word) = it { Some(word.name.clone()) } else { None });
    let declare = |name: Name| (name.clone(), Type::Abstract(catalog.abstracts.push(Abstract { module: HOST, name })));
    let types = named.chain(["double".into()]).collect::<BTreeSet<Name>>().into_iter().map(declare).collect();
    let module = |stem: String, kind| {
        let (imports, types, nodes) = Default::default();
        Module { name: module_name(&stem), stem, kind, file, imports, types, nodes }
    };
    catalog.modules.push(Module { types, ..module(format!("{stem}_host"), ModuleKind::Interface) });
    let nodes = library.modules[..nodes].iter().map(|module| module.name.name.clone()).collect();
    catalog.modules.push(Module { imports: vec![HOST], nodes, ..module(stem, ModuleKind::Source) });
    catalog
}

/// How many external nodes the modules can come to, at most.
fn most_host_nodes(units: &Units) -> usize {
    /// The zero of doubles, and their conversions from and to floats.
    const UNWRITTEN: usize = 3;
    let mut count = UNWRITTEN;
    for unit in units {
        let calls = unit.code.statements.iter().filter(|statement| matches!(statement.kind, Kind::Call(..))).count();
        count += calls + unit.code.tasks.len() + unit.code.signals.iter().flat_map(|signal| &signal.combine).count();
        for expr in unit.exprs() {
            expr.walk(&mut |expr| {
                let is_external = matches!(
                    expr,
                    Expr::Literal(Literal::Double(_))
                        | Expr::Apply(Function::Host(_) | Function::Operator(_, Ty::Double), _)
                );
                count += usize::from(is_external);
            });
        }
    }
    count
}

impl Esterel {
    pub fn new(
        library: Library,
        file: (String, FileId),
        width: IntWidth,
        alone: Units,
        own: Vec<UnitId>,
        used: &FxHashSet<usize>,
    ) -> Esterel {
        let node = |(rank, alone)| Node {
            alone,
            is_main: !used.contains(&rank),
            expanded: OnceLock::new(),
            circuit: OnceLock::new(),
        };
        let catalog = Arc::new(catalog(&library, file, width, own.len()));
        Esterel {
            library,
            catalog,
            first: most_host_nodes(&alone),
            alone,
            nodes: own.into_iter().enumerate().map(node).collect(),
        }
    }

    fn all(&self) -> impl Iterator<Item = NodeId> {
        (self.first..self.first + self.nodes.len()).map(NodeId::new)
    }

    fn at(&self, id: NodeId) -> &Node {
        &self.nodes[id.index() - self.first]
    }

    /// `root`, or else the main modules.
    fn chosen(&self, root: Option<NodeId>) -> Vec<NodeId> {
        self.all().filter(|&id| root.map_or(self.at(id).is_main, |root| root == id)).collect()
    }

    /// What shows only in a whole program. One that is too large for a circuit can still be run, or compiled modularly.
    pub fn faults(&self) -> Vec<Diagnostic> {
        let fault = |id| self.expanded(id).err().or_else(|| self.circuit(id).err().filter(|it| it.code != "limit"));
        self.chosen(None).into_iter().filter_map(fault).collect()
    }

    fn expanded(&self, id: NodeId) -> Result<(&Units, UnitId), Diagnostic> {
        let expand = || {
            let mut elaborator = Elaborator::new(&self.library, self.catalog.int_width, true);
            let Some(root) = elaborator.module(id.index() - self.first) else {
                return Err(elaborator.diagnostics.swap_remove(0));
            };
            // A trace may name any module.
            if elaborator.units[root].interface.inputs().any(|(_, port)| port.ty.is_module()) {
                (0..self.nodes.len()).for_each(|rank| _ = elaborator.module(rank));
            }
            Ok((elaborator.units, root))
        };
        let expanded = self.at(id).expanded.get_or_init(expand);
        expanded.as_ref().map(|(units, root)| (units, *root)).map_err(Clone::clone)
    }

    /// Expanded, unless that fails.
    fn unit(&self, id: NodeId) -> &Unit {
        self.expanded(id).map_or(&self.alone[self.at(id).alone], |(units, root)| &units[root])
    }

    fn circuit(&self, id: NodeId) -> Result<Option<&Circuit>, Diagnostic> {
        let compile = || {
            let (units, root) = self.expanded(id)?;
            units[root].higher_order().is_none().then(|| circuit::compile(&units[root])).transpose()
        };
        self.at(id).circuit.get_or_init(compile).as_ref().map(Option::as_ref).map_err(Clone::clone)
    }

    fn lower_all(
        &self,
        nodes: impl IntoIterator<Item = NodeId>,
        is_guest: bool,
    ) -> Result<kernel::Program, Diagnostic> {
        let mut lowering = Lowering::new(self.catalog.clone(), is_guest);
        for id in nodes {
            if let Some(circuit) = self.circuit(id)? {
                lowering.add(id, self.unit(id), circuit)?;
            }
        }
        Ok(lowering.program)
    }
}

impl run::Program for Esterel {
    fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    fn outline(&self, node: NodeId, _: &Sources) -> Outline {
        let unit = self.unit(node);
        let signal = |rank: usize, name: &Name, ty: &Ty| {
            let ty = match ty {
                Ty::Double => Type::Float,
                Ty::Module(_) | Ty::Top | Ty::Bottom => Type::String,
                other => kernel_type(other, &self.catalog),
            };
            Signal { id: rank.into(), port: Port { name: name.to_string(), ty } }
        };
        let signals = unit.code.signals.iter().map(|it| (&it.name, &it.ty, it.declared));
        let all = signals.chain(unit.code.variables.iter().map(|it| (&it.name, &it.ty, it.declared))).enumerate();
        Outline {
            name: NodeName { module: self.catalog.root(), name: unit.interface.name.clone(), statics: Vec::new() },
            span: unit.span,
            signals: all.filter(|(_, it)| it.2).map(|(rank, (name, ty, _))| signal(rank, name, ty)).collect(),
            inputs: unit.interface.inputs().map(|(rank, port)| signal(rank, &port.name, &port.ty)).collect(),
            outputs: unit.interface.outputs().map(|(rank, port)| signal(rank, &port.name, &port.ty)).collect(),
            controllables: Vec::new(),
            has_contract: false,
            automata: Default::default(),
            outermost: Vec::new(),
            calls: Vec::new(),
        }
    }

    fn interface(&self, node: NodeId) -> Option<Arc<Interface>> {
        Some(self.unit(node).interface.clone())
    }

    fn machine(&self, node: NodeId, _: &Controllers) -> Result<Box<dyn Machine + '_>, Diagnostic> {
        let (units, root) = self.expanded(node)?;
        Ok(Box::new(Interpreter { units, root, node, width: self.catalog.int_width }))
    }

    fn literals(&self) -> Vec<Value> {
        let mut literals = Vec::new();
        for expr in self.alone.iter().flat_map(Unit::exprs) {
            expr.walk(&mut |expr| match expr {
                Expr::Literal(Literal::Integer(number)) => literals.push(Value::Int(*number)),
                Expr::Literal(Literal::Float(bits)) => literals.push(Value::Float(f32::from_bits(*bits))),
                Expr::Literal(Literal::Double(bits)) => literals.push(Value::Float(f64::from_bits(*bits) as f32)),
                _ => {}
            });
        }
        literals
    }
}

impl front::Program for Esterel {
    fn own_nodes(&self) -> Vec<NodeId> {
        self.all().collect()
    }

    fn node(&self, name: &str, sources: &Sources) -> Result<NodeId, Diagnostic> {
        let module = &self.catalog.modules[self.catalog.root()];
        module.nodes.iter().position(|known| **known == *name).map(|rank| NodeId::new(self.first + rank)).ok_or_else(
            || {
                Diagnostic::error(
                    "unknown-node",
                    format!("`{}` has no module `{name}`", sources.file(module.file).name),
                )
                .suggest(name, module.nodes.iter().map(|name| &**name))
                .note(format!("it has {}", list(&module.nodes)))
            },
        )
    }

    fn signatures(&self, _: &Sources) -> String {
        let units = self.nodes.iter().map(|node| &self.alone[node.alone]);
        let signature = |unit: &Unit| {
            let names: Vec<&str> = unit.interface.ports.iter().map(|port| &*port.name).collect();
            format!("module {}({}) : {}\n", unit.interface.name, names.join(", "), unit.ty)
        };
        units.map(signature).collect()
    }

    /// Higher-order modules are left out.
    fn lower(&self, root: Option<NodeId>) -> Result<kernel::Program, Diagnostic> {
        self.lower_all(self.chosen(root), false)
    }

    /// A module that is constructive only where another runs it is left out too.
    fn lower_as_guest(&self) -> Result<kernel::Program, Diagnostic> {
        self.lower_all(self.all().filter(|&id| self.at(id).is_main || self.circuit(id).is_ok()), true)
    }

    fn higher_order(&self, root: Option<NodeId>) -> Option<crate::base::Span> {
        self.chosen(root).into_iter().find_map(|id| self.unit(id).higher_order())
    }

    fn coroutines(&self, root: Option<NodeId>, sources: &Sources) -> Result<coroutine::Program, Diagnostic> {
        let main: Vec<UnitId> = self.chosen(root).into_iter().map(|id| self.at(id).alone).collect();
        let mut needed = FxHashSet::from_iter(main.iter().copied());
        if main.iter().any(|&unit| self.alone[unit].interface.inputs().any(|(_, port)| port.ty.is_module())) {
            needed.extend(self.nodes.iter().map(|node| node.alone));
        }
        let mut modules = Vec::new();
        for (id, unit) in self.alone.iter_enumerated().rev() {
            modules.push(needed.contains(&id).then(|| modular::compile(unit, sources)).transpose()?);
            for expr in unit.exprs().filter(|_| modules[modules.len() - 1].is_some()) {
                needed.extend(if let Expr::Closure(unit, _) = expr { Some(*unit) } else { None });
            }
        }
        let stem = self.catalog.modules[self.catalog.root()].stem.clone();
        Ok(coroutine::Program {
            stem,
            int_width: self.catalog.int_width,
            modules: modules.into_iter().rev().collect(),
            main,
        })
    }
}

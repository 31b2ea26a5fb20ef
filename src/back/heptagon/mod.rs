//! Prints the kernel as one Heptagon module with no contract, which heptc compiles too.
//!
//! The module stands alone: it holds a copy of what it uses of other source modules.

mod call;
mod expr;
mod layout;
mod module;
mod names;
mod node;

use rustc_hash::{FxHashMap, FxHashSet};

use self::module::Module;
use crate::base::{MARK, NodeId, Sources};
use crate::kernel::{Equation, Node, Program, Role};

pub fn print(program: &Program, sources: &Sources) -> String {
    let mut live = live_equations(program);
    let mut module = Module::new(program);
    let mut nodes = String::new();
    for (id, node) in &program.nodes {
        if let Some(equations) = live.remove(id) {
            nodes.push('\n');
            nodes += &node::print(&mut module, *id, node, &equations, sources);
        }
    }
    format!("-- {MARK}. Do not edit.\n{}{nodes}", module.declarations())
}

/// For each node to print, the equations that its outputs and its effects need.
fn live_equations(program: &Program) -> FxHashMap<NodeId, Vec<&Equation>> {
    let callee = |equation: &Equation| equation.call()?.callee.node();
    let has_effect = |equation: &Equation| callee(equation).is_some_and(|callee| program.nodes[&callee].effectful);
    let mut called = FxHashSet::default();
    let mut live = FxHashMap::default();
    for (id, node) in program.nodes.iter().rev() {
        if !node.has_body() || !(called.contains(id) || is_public(program, node)) {
            continue;
        }
        let mut roots = node.outputs.clone();
        for equation in node.equations.iter().filter(|equation| has_effect(equation)) {
            equation.reads(&node.clocks, &mut |read| roots.push(read));
        }
        let needed = node.equations.iter().zip(node.cone(roots, |_| false));
        let kept: Vec<_> =
            needed.filter(|(equation, needed)| *needed || has_effect(equation)).map(|(equation, _)| equation).collect();
        called.extend(kept.iter().filter_map(|equation| callee(equation)));
        live.insert(*id, kept);
    }
    live
}

/// Whether the user wrote this very node in the root module.
fn is_public(program: &Program, node: &Node) -> bool {
    node.role == Role::Defined && node.name.module == program.catalog.root() && node.name.statics.is_empty()
}

//! Prints object code as Java, with heptc's layout: a package for each module, and a class for each node and type.

mod class;
mod data;
mod expression;
mod file;
mod method;
mod names;
mod simulation;
mod statement;
mod wired;

use std::collections::BTreeSet;

use crate::back::object::Program;
use crate::back::object::text::Text;
use crate::base::catalog::ModuleKind;
use crate::base::{MARK, NodeId};
use file::File;
use names::Names;

/// `step` returns up to this many outputs as a tuple. Beyond, they are only fields.
const LARGEST_TUPLE: usize = 22;

/// The file of the runtime that heptc has too.
pub const TUPLES: &str = "jeptagon/Pervasives.java";

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The folder that holds the packages.
    pub folder: String,
    /// Adds the class `Node_sim`, with a `main`.
    pub simulated: Option<NodeId>,
    /// Whether the simulation of a node without inputs numbers its lines and ends by itself, as under heptc.
    pub numbered: bool,
}

/// The path and the text of each file. What a file holds does not depend on which module is the root.
pub fn generate(program: &Program, options: &Options) -> Vec<(String, String)> {
    let (catalog, names) = (&program.catalog, Names::new(program));
    let file = |module| File::new(program, &names, module);
    let mut files = library();
    let mut controllers = BTreeSet::new();
    for (id, _) in catalog.modules.iter_enumerated().filter(|(_, module)| module.kind == ModuleKind::Source) {
        files.push(file(id).constants(id));
        let enums = catalog.enums.iter_enumerated().filter(|(_, it)| it.module == id && !it.generated);
        files.extend(enums.map(|(it, _)| file(id).enumeration(it)));
        let records = catalog.records.iter_enumerated().filter(|(_, it)| it.module == id);
        files.extend(records.map(|(it, _)| file(id).record(it)));
    }
    for (&id, class) in program.classes.iter().filter(|(_, class)| !class.external) {
        files.push(file(class.name.module).class(id));
        controllers.extend(class.controllers.iter().map(|&controller| (class.name.module, controller)));
    }
    files.extend(controllers.into_iter().map(|(module, controller)| file(module).controller(controller)));
    if let Some(node) = options.simulated {
        files.push(file(program.classes[&node].name.module).simulation(node, options.numbered));
    }
    files.into_iter().map(|(path, text)| (format!("{}/{path}", options.folder), text)).collect()
}

/// The package `jeptagon`, which generated code needs.
pub fn library() -> Vec<(String, String)> {
    let sources = [
        ("jeptagon/Bzrc.java", include_str!("../../../runtime_java/Bzrc.java")),
        ("jeptagon/Trace.java", include_str!("../../../runtime_java/Trace.java")),
        (TUPLES, &tuples()),
    ];
    sources.iter().map(|&(path, text)| (path.into(), first_lines() + text)).collect()
}

fn first_lines() -> String {
    format!("// {MARK} {}. Changes will be lost.\n\n", env!("CARGO_PKG_VERSION"))
}

fn tuples() -> String {
    let mut text = Text::default();
    text.line("package jeptagon;\n\n/** The results of nodes that have several outputs. */");
    text.block("public class Pervasives", |text| {
        for size in 2..=LARGEST_TUPLE {
            text.block(format_args!("public static class Tuple{size}"), |text| {
                text.list("public final Object ", (0..size).map(|rank| format!("c{rank}")), ";");
                text.list(&format!("public Tuple{size}("), (0..size).map(|rank| format!("Object v{rank}")), ") {");
                text.indented(|text| {
                    text.line((0..size).map(|rank| format!("c{rank} = v{rank}; ")).collect::<String>().trim_end())
                });
                text.line('}');
            });
        }
    });
    text.into_string()
}

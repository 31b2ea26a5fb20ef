//! Prints hybrid nodes as C: `NAME_hybrid.h` and `NAME_hybrid.c`, for the user's own solver or for an FMU.

mod body;

use std::collections::BTreeSet;

use index_vec::IndexVec;

use self::body::Body;
use super::header::guarded;
use super::unit::Unit;
use super::{new_file, reserved};
use crate::back::object::text::{Text, commented};
use crate::back::object::{Namespace, mangle};
use crate::base::{Catalog, Type};
use crate::kernel::hybrid::{InstanceId, MemoryId, Model, Stream, Term, scalar};

/// The C names of a model.
pub struct Interface {
    /// What comes before `_step`, `_mem` and so on.
    pub stem: String,
    /// The module and the node, in one word.
    pub name: String,
    pub inputs: Members,
    pub outputs: Members,
    /// What follows `self->`.
    memories: IndexVec<MemoryId, String>,
    instances: IndexVec<InstanceId, String>,
    /// The declarations of the memories that are neither states nor inputs.
    private: Vec<String>,
}

/// The structure of the inputs or of the outputs. An array of scalars is an array, and a record is taken apart.
pub struct Members {
    declarations: Vec<String>,
    /// How to reach each scalar, and its type.
    pub scalars: Vec<(String, Type)>,
}

fn scalar_type(is_float: bool) -> &'static str {
    if is_float { "double" } else { "int" }
}

/// `tank_2_level`, for `tank[2].level`.
fn identifier(name: &str, namespace: &mut Namespace) -> String {
    let words: Vec<String> = name.split(['[', ']', '.', '#']).filter(|word| !word.is_empty()).map(mangle).collect();
    namespace.claim(&reserved::variable(&words.join("_")))
}

impl Members {
    fn new(catalog: &Catalog, ports: &[Stream]) -> Members {
        let (mut members, mut namespace) =
            (Members { declarations: Vec::new(), scalars: Vec::new() }, Namespace::default());
        for port in ports {
            let dimensions: Vec<_> =
                std::iter::successors(port.ty.as_array(), |(element, _)| element.as_array()).collect();
            let whole = match dimensions.last().map_or(&port.ty, |(element, _)| element) {
                Type::Record(_) => scalar::columns(catalog, &port.name, &port.ty),
                _ => vec![(port.name.clone(), port.ty.clone())],
            };
            for (name, ty) in whole {
                let name = identifier(&name, &mut namespace);
                let lengths: String =
                    dimensions.iter().filter(|_| ty == port.ty).map(|(_, length)| format!("[{length}]")).collect();
                members
                    .declarations
                    .push(format!("{} {name}{lengths};", scalar_type(scalar::holds_floats(catalog, &ty))));
                members.scalars.extend(scalar::columns(catalog, &name, &ty));
            }
        }
        members
    }
}

impl Interface {
    pub fn new(catalog: &Catalog, model: &Model) -> Interface {
        let statics: String =
            model.name.statics.iter().map(|it| format!("_{}", mangle(&catalog.value_name(it)))).collect();
        let name = format!("{}__{}{statics}", catalog.modules[model.name.module].name, mangle(&model.name.name));
        // A discrete node has functions of its own under that name.
        let stem = if model.period.is_some() { format!("bzrc_sampled_{name}") } else { name.clone() };
        let (inputs, outputs) = (Members::new(catalog, &model.inputs), Members::new(catalog, &model.outputs));
        let mut memories: IndexVec<MemoryId, String> = model.memories.iter().map(|_| String::new()).collect();
        model.states.iter().enumerate().for_each(|(rank, state)| memories[state.memory] = format!("x[{rank}]"));
        for (&term, (member, _)) in model.inputs.iter().flat_map(|input| &input.scalars).zip(&inputs.scalars) {
            if let Term::Memory(memory) = model.terms[term] {
                memories[memory] = format!("in.{member}");
            }
        }
        let (mut namespace, mut private) = (Namespace::default(), Vec::new());
        ["time", "x", "in"].into_iter().for_each(|taken| drop(namespace.claim(taken)));
        for (name, memory) in memories.iter_mut().zip(&model.memories).filter(|(name, _)| name.is_empty()) {
            *name = identifier(&memory.name, &mut namespace);
            private.push(format!("{} {name};", scalar_type(model.terms.is_float(memory.term))));
        }
        let instances = model.instances.iter().map(|it| identifier(&it.path.join("."), &mut namespace)).collect();
        Interface { stem, name: name.replacen("__", "_", 1), inputs, outputs, memories, instances, private }
    }

    /// The comment and the heading of each function.
    fn headings(&self, title: &str) -> [(String, String); 7] {
        let stem = &self.stem;
        [
            (
                format!("Puts {title} at time 0, before its first micro-step."),
                format!("void {stem}_reset({stem}_mem *self)"),
            ),
            (
                format!("The derivative of each state of {title}."),
                format!("void {stem}_derivatives(const {stem}_mem *self, double dx[])"),
            ),
            (
                format!(
                    "The argument of each `up` of {title}. An event is one that goes from negative to not negative."
                ),
                format!("void {stem}_crossings(const {stem}_mem *self, double g[])"),
            ),
            (
                format!("When a `period` of {title} next occurs, or HUGE_VAL."),
                format!("double {stem}_horizon(const {stem}_mem *self)"),
            ),
            (
                format!(
                    "Takes the left limits of {title}, after each step of a solver. Says whether an `up` has occurred."
                ),
                format!("int {stem}_latch({stem}_mem *self)"),
            ),
            (
                format!(
                    "One micro-step of {title}. Gives 1 if another must follow, 0 at rest, and -1 for a wrong period."
                ),
                format!("int {stem}_step({stem}_mem *self)"),
            ),
            (
                format!("The outputs of {title}."),
                format!("void {stem}_outputs(const {stem}_mem *self, {stem}_out *out)"),
            ),
        ]
    }
}

fn structure(name: &str, members: &[String], text: &mut Text) {
    text.line(format_args!("typedef struct {name} {{"));
    text.indented(|text| match members {
        [] => text.line("char unused; /* C has no empty structure. */"),
        _ => members.iter().for_each(|member| text.line(member)),
    });
    text.line(format_args!("}} {name};"));
}

impl Unit<'_> {
    /// The header and the source, with their names.
    pub fn hybrid_files(&self, models: &[Model]) -> [(String, String); 2] {
        let (root, file) = (self.catalog.root(), &self.names.files[self.catalog.root()]);
        let (mut declarations, mut source, mut includes) = (Text::default(), new_file(), Text::default());
        source.line(format_args!("#include <math.h>\n#include <string.h>\n\n#include \"{file}_hybrid.h\""));
        source.blank();
        for model in models {
            let interface = Interface::new(self.catalog, model);
            let headings = interface.headings(&commented(&model.name.display(self.catalog)));
            self.hybrid_types(model, &interface, &mut declarations);
            for ((comment, heading), print) in headings.iter().zip(Body::FUNCTIONS) {
                declarations.line(format_args!("/* {comment} */\n{heading};"));
                source.line(format_args!("/* {comment} */"));
                source.block(heading, |text| print(&mut Body::new(self, model, &interface), text));
                source.blank();
            }
            declarations.blank();
        }
        let called =
            models.iter().flat_map(|model| &model.instances).map(|it| self.program.classes[&it.node].name.module);
        for module in called.chain([root]).collect::<BTreeSet<_>>() {
            includes.line(format_args!("#include \"{}.h\"", self.names.files[module]));
        }
        let header = guarded(
            new_file(),
            &format!("BZRC_HYBRID_NODES_OF_{}", self.catalog.modules[root].name),
            &includes,
            &declarations,
        );
        [(format!("{file}_hybrid.h"), header), (format!("{file}_hybrid.c"), source.into_string())]
    }

    fn hybrid_types(&self, model: &Model, interface: &Interface, text: &mut Text) {
        let stem = &interface.stem;
        text.line(format_args!("/* {} */", commented(&model.name.display(self.catalog))));
        text.line(format_args!(
            "#define {stem}_STATES {}\n#define {stem}_CROSSINGS {}",
            model.states.len(),
            model.crossings.len()
        ));
        structure(&format!("{stem}_in"), &interface.inputs.declarations, text);
        structure(&format!("{stem}_out"), &interface.outputs.declarations, text);
        let states: Vec<&str> = model.states.iter().map(|state| &*model.memories[state.memory].name).collect();
        let mut members = vec![
            "double time;".to_string(),
            format!(
                "double x[{}]; /* {} */",
                states.len().max(1),
                if states.is_empty() { "unused".into() } else { commented(&states.join(", ")) }
            ),
            format!("{stem}_in in;"),
        ];
        members.extend_from_slice(&interface.private);
        for (instance, name) in model.instances.iter().zip(&interface.instances) {
            let stem = &self.names.classes[&instance.node].stem;
            members.extend(self.program.classes[&instance.node].stateful.then(|| format!("{stem}_mem {name};")));
        }
        structure(&format!("{stem}_mem"), &members, text);
    }
}

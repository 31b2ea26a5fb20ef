//! `_main.c`: runs a node on standard input, and checks assertion nodes beside it.

use std::collections::BTreeSet;

use super::expression::Scope;
use super::function::is_pointer;
use super::header::guarded;
use super::unit::Unit;
use super::{Main, Protocol, new_file};
use crate::back::object::text::Text;
use crate::back::object::{Columns, Part, mangle};
use crate::base::{NodeId, Type};

pub const RUNTIME: &str = "bzrc-main.h";

struct Simulation<'a> {
    unit: &'a Unit<'a>,
    protocol: Protocol,
    /// Its static variables.
    data: Text,
    columns: Columns<'a>,
}

impl Unit<'_> {
    pub fn main_header(&self, main: &Main) -> String {
        let nodes = main.node.iter().chain(&main.assertions);
        let modules = nodes.map(|node| self.program.classes[node].name.module).chain([self.catalog.root()]);
        let mut includes = Text::default();
        for module in modules.collect::<BTreeSet<_>>() {
            includes.line(format_args!("#include \"{}.h\"", self.names.files[module]));
        }
        guarded(new_file(), "BZRC_SIMULATION_H", &includes, &Text::default())
    }

    pub fn main_source(&self, main: &Main, witness: Option<&str>) -> String {
        let columns = Columns::new(self.catalog, &self.names.fields, "bzrc_at");
        let mut simulation = Simulation { unit: self, protocol: main.protocol, data: Text::default(), columns };
        let assertions = main.assertions.iter().enumerate().map(|(rank, &node)| (node, format!("assertion{rank}_")));
        let assertions: Vec<(NodeId, String)> = assertions.collect();
        let mut body = Text::default();
        if main.is_weak {
            body.line("#if defined(__GNUC__) && !defined(_WIN32)\n__attribute__((weak))\n#endif");
        }
        body.block("int main(int argc, char **argv)", |text| {
            text.line("bzrc_start(argc, argv);");
            main.node.iter().for_each(|&node| simulation.reset(node, "bzrc_", text));
            assertions.iter().for_each(|(node, prefix)| simulation.reset(*node, prefix, text));
            let reads = main.node.is_some_and(|node| !self.program.classes[&node].inputs.is_empty());
            text.block(format_args!("while (bzrc_next_instant({reads}))"), |text| {
                main.node.iter().for_each(|&node| simulation.instant(node, text));
                assertions.iter().for_each(|(node, prefix)| simulation.assertion(*node, prefix, text));
            });
            text.line(format_args!("return {};", witness.unwrap_or("0")));
        });
        for &id in &simulation.columns.enums {
            let names = self.catalog.enums[id].constructors.iter().map(|name| self.string(name)).chain(["0".into()]);
            simulation.data.list(&format!("static const char *const bzrc_names{}[] = {{", id.index()), names, "};");
        }

        let mut text = new_file();
        text.line("#include \"_main.h\"");
        text.blank();
        let protocol = match main.protocol {
            Protocol::Trace => "BZRC_TRACE",
            Protocol::Prompt => "BZRC_PROMPT",
            Protocol::Hepts => "BZRC_HEPTS",
        };
        text.line(format_args!("#define BZRC_PROTOCOL {protocol}"));
        text.line(format_args!("#define BZRC_DIMENSIONS {}", simulation.columns.dimensions));
        text.line(format_args!("#define BZRC_LARGEST_INT {}L", self.catalog.int_width.max()));
        text.line(format_args!("#include \"{RUNTIME}\""));
        text.blank();
        self.long_strings(&mut text);
        if let Some(witness) = witness {
            text.line(format_args!(
                "/* It is 0, and links only with the module as it is now. */\nextern const char {witness};"
            ));
        }
        text.verbatim(simulation.data.as_str());
        text.blank();
        text.verbatim(body.as_str());
        text.into_string()
    }
}

impl Simulation<'_> {
    fn reset(&mut self, node: NodeId, prefix: &str, text: &mut Text) {
        let stem = &self.unit.names.classes[&node].stem;
        self.data.line(format_args!("static {stem}_out {prefix}out;"));
        if self.unit.program.classes[&node].stateful {
            self.data.line(format_args!("static {stem}_mem {prefix}mem;"));
            text.line(format_args!("{stem}_reset(&{prefix}mem);"));
        }
    }

    fn step(&self, node: NodeId, prefix: &str, mut arguments: Vec<String>, text: &mut Text) {
        arguments.push(format!("&{prefix}out"));
        arguments.extend(self.unit.program.classes[&node].stateful.then(|| format!("&{prefix}mem")));
        text.list(&format!("{}_step(", self.unit.names.classes[&node].stem), arguments, ");");
    }

    fn assertion(&self, node: NodeId, prefix: &str, text: &mut Text) {
        let (unit, name) = (self.unit, &self.unit.program.classes[&node].name);
        self.step(node, prefix, Vec::new(), text);
        text.block(format_args!("if (!{prefix}out.{})", unit.names.classes[&node].outputs[0]), |text| {
            let name = unit.string(&format!("{}.{}", unit.catalog.modules[name.module].name, name.name));
            text.line(format_args!(r#"fprintf(stderr, "Node \"%s\" failed at step %lu.\n", {name}, bzrc_instant);"#));
            text.line("return 1;");
        });
    }

    fn instant(&mut self, node: NodeId, text: &mut Text) {
        let (unit, class) = (self.unit, &self.unit.program.classes[&node]);
        let mut scope = Scope::new(unit);
        for (port, name) in class.outputs.iter().zip(&unit.names.classes[&node].outputs) {
            scope.slots.insert(port.slot, format!("bzrc_out.{name}"));
        }
        let mut arguments = Vec::new();
        for (rank, port) in class.inputs.iter().enumerate() {
            let name = format!("in{rank}_{}", mangle(&port.name));
            self.data.line(format_args!("static {};", unit.declaration(class.ty(port), &name)));
            let mut absent = "0".to_string();
            if port.presence.is_some() {
                text.line(format_args!("bool absent{rank} = false;"));
                absent = format!("&absent{rank}");
            }
            let whole = Part { ty: class.ty(port), lvalue: name.clone(), column: port.name.to_string() };
            self.columns.scalars(whole, 0, text, &|part| read(unit, part, &absent));
            arguments.push(if is_pointer(class, port.slot) { format!("&{name}") } else { name.clone() });
            scope.slots.insert(port.slot, name);
        }
        if !class.inputs.is_empty() {
            text.line("bzrc_end_inputs();");
        }
        for (rank, port) in class.inputs.iter().enumerate() {
            let Some(presence) = &port.presence else { continue };
            text.block(format_args!("if (absent{rank} && {})", scope.expr(presence).operand()), |text| {
                let name = unit.string(&port.name);
                text.line(format_args!(
                    "bzrc_refuse(\"`\", {name}, \"` has no value, but it is present at this instant\");"
                ));
            });
        }
        self.step(node, "bzrc_", arguments, text);
        let prompts = self.protocol == Protocol::Prompt;
        self.columns.around_arrays = prompts.then_some([r#"fputs("[ ", stdout);"#, r#"fputs("]", stdout);"#]);
        for port in &class.outputs {
            let present = port.presence.as_ref().map_or("true".into(), |presence| scope.expr(presence).text);
            if prompts {
                text.line(r#"fputs("=> ", stdout);"#);
            }
            let whole = Part { ty: class.ty(port), lvalue: scope.slots[&port.slot].clone(), column: String::new() };
            self.columns.scalars(whole, 0, text, &|part| write(unit, part, &present));
        }
        text.line("bzrc_end_outputs();");
    }
}

pub fn write(unit: &Unit, part: &Part, present: &str) -> String {
    match part.ty {
        Type::Enum(id) => format!("bzrc_write({present}, bzrc_names{}[{}]);", id.index(), part.lvalue),
        Type::Abstract(_) => format!("bzrc_write({present}, \"?\");"),
        ty => format!("bzrc_write_{}({present}, {});", unit.catalog.type_name(ty), part.lvalue),
    }
}

pub fn read(unit: &Unit, part: &Part, absent: &str) -> String {
    let (lvalue, column, name) = (&part.lvalue, unit.string(&part.column), unit.catalog.type_name(part.ty));
    match part.ty {
        Type::Enum(id) => {
            let (cast, expected) = (&unit.names.enums[*id], unit.string(&format!("a value of `{name}`")));
            format!("{lvalue} = ({cast})bzrc_read_enum({column}, {absent}, bzrc_names{}, {expected});", id.index())
        }
        Type::Abstract(_) => format!("bzrc_read_abstract({column}, {absent});"),
        _ => format!("{lvalue} = bzrc_read_{name}({column}, {absent});"),
    }
}

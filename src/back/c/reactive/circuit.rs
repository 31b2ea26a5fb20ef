//! Modules that come through the kernel: their step functions as for any node, and the v5 interface around those.
//!
//! The user's header has the name of the source, so the generated one is `NAME.strl.h`. All the code is in `NAME.c`,
//! because such headers often hold definitions.

use std::collections::BTreeSet;

use super::super::header::guarded;
use super::super::names::Names;
use super::super::unit::Unit;
use super::super::{Layout, new_file, runtime};
use super::{
    c_type, heading, host, includable, is_valued, main, port_function, prototypes, reaction_heading, signalled,
};
use crate::back::object::text::Text;
use crate::back::object::{self, Storage};
use crate::base::{ModuleId, NodeId, Type};
use crate::kernel::reactive::{Direction, Host, Interface, Origin, Ty};
use crate::kernel::{self, Presence};

const KEEP_STRING: &str = "\
#ifndef STRLEN
#define STRLEN 81
#endif

/* The caller may reuse its buffer, so a string is copied. One that is too long for that is kept by its address. */
BZRC_UNUSED static char *bzrc_keep(char *buffer, char *text) {
  size_t length = text ? strlen(text) : STRLEN;
  return length < STRLEN ? (char *)memmove(buffer, text, length + 1) : text;
}
";

fn modules(kernel: &kernel::Program) -> impl Iterator<Item = (NodeId, &kernel::Node, &Interface)> + Clone {
    kernel.nodes.iter().filter_map(|(&id, node)| match &node.origin {
        Some(Origin::Module(interface)) => Some((id, node, &**interface)),
        _ => None,
    })
}

/// The files of a program whose own file is in Esterel.
pub fn generate(
    kernel: &kernel::Program,
    program: &object::Program,
    simulated: Option<NodeId>,
) -> Vec<(String, String)> {
    let (catalog, mut names) = (&*program.catalog, Names::new(program, Layout::Whole));
    let (root, stem) = (catalog.root(), includable(&catalog.modules[catalog.root()].stem));
    names.files[root] = format!("{stem}.strl");
    let unit = || Unit { is_circuit: true, ..Unit::new(program, &names) };
    let classes: Vec<NodeId> = modules(kernel).map(|(id, ..)| id).collect();
    let (mut declarations, mut definitions) = (Text::default(), Text::default());
    definitions.line("\n#ifndef BZRC_STEP_ONLY");
    definitions.blank();
    if modules(kernel).any(|(_, node, _)| node.variables.iter().any(|variable| variable.ty == Type::String)) {
        definitions.lines(KEEP_STRING);
        definitions.blank();
    }
    for (id, node, interface) in modules(kernel).filter(|(id, ..)| simulated.is_none_or(|only| only == *id)) {
        prototypes(interface, simulated.is_some(), &mut declarations);
        wrapper(&unit(), id, node, interface, simulated.is_some(), &mut definitions);
        if simulated.is_some() {
            main::print(interface, catalog.int_width, "", &mut definitions);
        }
    }
    definitions.blank();
    definitions.line("#endif");
    let guard = format!("BZRC_V5_OF_{}", catalog.modules[root].name);
    let declarations = guarded(Text::default(), &guard, &Text::default(), &declarations);

    let mut files = runtime(Layout::Whole);
    files.extend(simulated.map(|_| main::runtime()));
    files.extend(glue(kernel, &unit(), root, &format!("\"{stem}.h\"")));
    files.push((format!("{stem}.strl_types.h"), unit().types_header(root)));
    files.push((format!("{stem}.strl.h"), unit().header(root, &classes) + "\n" + &declarations));
    files.push((format!("{stem}.c"), unit().source(&classes, None) + definitions.as_str()));
    files
}

/// The headers that join the Esterel files which another language calls to their users' C.
pub fn host_files(kernel: &kernel::Program, program: &object::Program, layout: Layout) -> Vec<(String, String)> {
    let files: BTreeSet<ModuleId> = modules(kernel).map(|(_, node, _)| node.name.module).collect();
    if files.is_empty() {
        return Vec::new();
    }
    let names = Names::new(program, layout);
    // The generated header of such a file has the name of the user's, which only the include path must find.
    let header = |file: ModuleId| format!("<{}.h>", includable(&program.catalog.modules[file].stem));
    files.into_iter().flat_map(|file| glue(kernel, &Unit::new(program, &names), file, &header(file))).collect()
}

/// The two headers of a file's host module, in which each external node is a small function around the user's.
fn glue(kernel: &kernel::Program, unit: &Unit, file: ModuleId, users_header: &str) -> [(String, String); 2] {
    let id = unit.catalog.modules[file].imports[0];
    let hosts = kernel.nodes.iter().filter_map(|(&node, it)| match &it.origin {
        Some(Origin::Host(host)) if it.name.module == id => Some((node, &**host)),
        _ => None,
    });
    let used: BTreeSet<_> = (kernel.nodes.values().flat_map(|node| &node.variables))
        .filter_map(|variable| if let Type::Abstract(ty) = variable.ty { Some(ty) } else { None })
        .filter(|&ty| unit.catalog.abstracts[ty].module == id)
        .map(|ty| (&unit.catalog.abstracts[ty].name, &unit.names.abstracts[ty]))
        .collect();
    let (mut includes, mut types) = (Text::default(), Text::default());
    includes.line("#include \"bzrc-runtime.h\"");
    includes.blank();
    includes.lines(host::BASIC_TYPES);
    if hosts.clone().any(|(_, host)| host::is_users(host)) || used.iter().any(|(name, _)| &***name != "double") {
        includes.blank();
        includes.line(format_args!("/* Yours to write, and to put on the include path. */\n#include {users_header}"));
    }
    used.iter().for_each(|(name, spelt)| types.line(format_args!("typedef {name} {spelt};")));
    let (stem, guard) = (&unit.names.files[id], &unit.catalog.modules[id].name);
    let types = guarded(new_file(), &format!("BZRC_TYPES_OF_{guard}"), &includes, &types);

    let (mut includes, mut body) = (Text::default(), Text::default());
    includes.line(format_args!("#include \"{stem}_types.h\""));
    host::declare(hosts.clone().map(|(_, host)| host), &mut body);
    hosts.for_each(|(node, host)| step(unit, node, host, &mut body));
    let nodes = guarded(new_file(), &format!("BZRC_NODES_OF_{guard}"), &includes, &body);
    [(format!("{stem}_types.h"), types), (format!("{stem}.h"), nodes)]
}

fn step(unit: &Unit, node: NodeId, host: &Host, text: &mut Text) {
    let (names, references) = (&unit.names.classes[&node], host.references.len());
    let members = host.references.iter().chain(&host.result).zip(&names.outputs);
    let members: String = members.map(|(ty, name)| format!("{} {name}; ", c_type(ty))).collect();
    let members = if members.is_empty() { "char unused; " } else { &members };
    text.line(format_args!("typedef struct {{ {members}}} {}_out;", names.stem));
    let inputs = host.references.iter().chain(&host.arguments).zip(0..);
    let inputs: String = inputs.map(|(ty, rank)| format!("{} bzrc_{rank}, ", c_type(ty))).collect();
    text.block(format_args!("BZRC_INLINE void {0}_step({inputs}{0}_out *_out)", names.stem), |text| {
        let argument = |rank| format!("{}bzrc_{rank}", if rank < references { "&" } else { "" });
        let call = host::call(host, &(0..references + host.arguments.len()).map(argument).collect::<Vec<_>>());
        (0..host.arguments.len()).for_each(|rank| text.line(format_args!("(void)bzrc_{};", references + rank)));
        match &names.outputs[references..] {
            [result] => text.line(format_args!("_out->{result} = {call};")),
            _ => text.lines(&format!("(void)_out;\n{call};")),
        }
        for (rank, (ty, name)) in host.references.iter().zip(&names.outputs).enumerate() {
            text.line(format_args!("_out->{name} = bzrc_{rank}{};", if *ty == Ty::Boolean { " != 0" } else { "" }));
        }
    });
    text.blank();
}

fn wrapper(unit: &Unit, id: NodeId, node: &kernel::Node, interface: &Interface, has_main: bool, text: &mut Text) {
    let (class, names, module) = (&unit.program.classes[&id], &unit.names.classes[&id], &interface.name);
    let (stem, memory, present) = (&names.stem, format!("bzrc_{module}_memory"), format!("bzrc_{module}_present"));
    let value = |rank: usize| format!("bzrc_{module}_value{rank}");
    let (count, mut arguments) = (signalled(interface).count(), Vec::new());
    text.line(format_args!("static {stem}_mem {memory};"));
    text.line(format_args!("static bool {present}[{}];", count.max(1)));
    let mut flags = 0..;
    for (rank, port) in interface.inputs() {
        if port.direction == Direction::Sensor {
            let read = format!("{}()", port_function(interface, port, 'S'));
            arguments.push(if port.ty == Ty::Boolean { format!("{read} != 0") } else { read });
            continue;
        }
        let flag = format!("{present}[{}]", flags.next().unwrap_or(0));
        let keeps = match &port.ty {
            Ty::String => {
                format!("static char bzrc_buffer[STRLEN]; {} = bzrc_keep(bzrc_buffer, bzrc_given); ", value(rank))
            }
            Ty::Boolean => format!("{} = bzrc_given != 0; ", value(rank)),
            ty if is_valued(ty) => format!("{} = bzrc_given; ", value(rank)),
            _ => String::new(),
        };
        arguments.push(flag.clone());
        if is_valued(&port.ty) {
            text.line(format_args!("static {} {};", c_type(&port.ty), value(rank)));
            arguments.push(value(rank));
        }
        text.line(format_args!("{} {{ {keeps}{flag} = true; }}", heading(interface, port, 'I')));
    }
    let clear = format!("memset({present}, 0, sizeof {present});");
    text.blank();
    text.block(format_args!("int {module}_reset(void)"), |text| {
        text.lines(&format!("{stem}_reset(&{memory});\n{clear}\nreturn 0;"));
    });
    text.blank();
    let strings = class.stored(Storage::Memory).filter(|(_, slot)| slot.ty == Type::String);
    let strings: Vec<&String> = strings.map(|(slot, _)| &names.memories[&slot]).collect();
    text.block(reaction_heading(interface, has_main), |text| {
        text.line(format_args!("{stem}_out bzrc_out;"));
        text.list(
            &format!("{stem}_step("),
            arguments.into_iter().chain(["&bzrc_out".into(), format!("&{memory}")]),
            ");",
        );
        text.line(&clear);
        if !strings.is_empty() {
            // One string may be the old value of another, so the copies of two instants lie apart.
            text.line(format_args!("static char bzrc_buffers[2][{}][STRLEN];", strings.len()));
            text.lines("static int bzrc_side;\nbzrc_side = !bzrc_side;");
        }
        for (rank, name) in strings.iter().enumerate() {
            text.line(format_args!("{memory}.{name} = bzrc_keep(bzrc_buffers[bzrc_side][{rank}], {memory}.{name});"));
        }
        let wires = node.wiring.iter().flat_map(|wiring| &wiring.outputs);
        for ((_, port), wire) in interface.outputs().zip(wires) {
            let Presence::Output(flag) = wire.presence else { continue };
            let value = wire.value.map_or(String::new(), |rank| format!("bzrc_out.{}", names.outputs[rank]));
            let function = port_function(interface, port, 'O');
            text.line(format_args!("if (bzrc_out.{}) {{ {function}({value}); }}", names.outputs[flag]));
        }
        text.line(format_args!("return !bzrc_out.{};", names.outputs[names.outputs.len() - 1]));
    });
    text.blank();
}

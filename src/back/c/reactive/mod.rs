//! The C of Esterel modules, with the interface that the v5 compiler gives them: `M_reset()`, `M_I_S()` for each
//! input, and `M()` for a reaction, which calls the user's `M_O_S()` for each output and `M_S_S()` for each sensor.

mod circuit;
mod host;
mod main;
mod modular;
mod threads;

pub use circuit::{generate, host_files};
pub use modular::generate as generate_modular;

use super::reserved;
use crate::back::object::text::Text;
use crate::kernel::reactive::{Direction, Interface, Port, Ty};

/// The type as v5 spells it.
fn c_type(ty: &Ty) -> &str {
    match ty {
        Ty::Boolean => "boolean",
        Ty::Integer | Ty::Pure | Ty::Top | Ty::Bottom => "integer",
        Ty::Float => "float",
        Ty::Double => "double",
        Ty::String => "string",
        Ty::Host(name) => name,
        Ty::Module(_) => "bzrc_module_value",
    }
}

fn is_valued(ty: &Ty) -> bool {
    !matches!(ty, Ty::Pure | Ty::Top | Ty::Bottom)
}

/// The heading of the function for an input (`I`), an output (`O`) or a sensor (`S`).
fn heading(interface: &Interface, port: &Port, letter: char) -> String {
    let (name, ty) = (port_function(interface, port, letter), c_type(&port.ty));
    match letter {
        'S' => format!("{ty} {name}(void)"),
        'I' if port.ty.is_module() => format!("int {name}({ty} bzrc_given)"),
        _ if is_valued(&port.ty) => format!("void {name}({ty} bzrc_given)"),
        _ => format!("void {name}(void)"),
    }
}

fn port_function(interface: &Interface, port: &Port, letter: char) -> String {
    format!("{}_{letter}_{}", interface.name, port.name)
}

/// `M`, unless C has taken that name.
fn reaction_name(interface: &Interface) -> String {
    let name = &interface.name;
    if name.starts_with(|first: char| first.is_ascii_lowercase()) { reserved::variable(name) } else { name.to_string() }
}

/// Those that `M_I_S` gives.
fn signalled(interface: &Interface) -> impl Iterator<Item = (usize, &Port)> {
    interface.inputs().filter(|(_, port)| port.direction != Direction::Sensor)
}

fn sensors(interface: &Interface) -> impl Iterator<Item = (usize, &Port)> {
    interface.inputs().filter(|(_, port)| port.direction == Direction::Sensor)
}

/// With a main program there is no `M()`, whose name the C library may have.
fn prototypes(interface: &Interface, has_main: bool, text: &mut Text) {
    text.line(format_args!(
        "/* {}: call the reset once, then give each instant's inputs and react. */",
        interface.name
    ));
    text.line(format_args!("int {}_reset(void);", interface.name));
    signalled(interface).for_each(|(_, port)| text.line(heading(interface, port, 'I') + ";"));
    if !has_main {
        text.line("/* One reaction. It returns 1, or 0 once the module has terminated. */");
        text.line(format_args!("int {}(void);", reaction_name(interface)));
    }
    let yours = interface.outputs().map(|(_, port)| (port, 'O')).chain(sensors(interface).map(|(_, port)| (port, 'S')));
    for (rank, (port, letter)) in yours.enumerate() {
        if rank == 0 {
            text.line("/* Yours to define, as functions or as macros. */");
        }
        let name = port_function(interface, port, letter);
        text.line(format_args!("#ifndef {name}\n{};\n#endif", heading(interface, port, letter)));
    }
    text.blank();
}

/// The heading of the reaction, which a main program has to itself.
fn reaction_heading(interface: &Interface, has_main: bool) -> String {
    if has_main { "static int bzrc_reaction(void)".into() } else { format!("int {}(void)", reaction_name(interface)) }
}

/// A file name that can stand in an `#include`.
fn includable(stem: &str) -> String {
    stem.replace(|character: char| "\"'\\?<>".contains(character) || character.is_control(), "_")
}

fn string_literal(text: &str) -> String {
    let plain = |byte: u8| (b' '..=b'~').contains(&byte) && !b"\"\\?".contains(&byte);
    let spell = |byte: u8| if plain(byte) { char::from(byte).to_string() } else { format!("\\{byte:03o}") };
    format!("\"{}\"", text.bytes().map(spell).collect::<String>())
}

//! A main program that runs a module on a trace, through its v5 interface.

use super::{c_type, heading, is_valued, port_function, sensors, string_literal};
use crate::back::object::text::Text;
use crate::base::IntWidth;
use crate::kernel::reactive::{Direction, Interface, Port, Relation, Ty};

pub fn runtime() -> (String, String) {
    super::super::runtime_file("bzrc-events.h", include_str!("../../../../runtime_c/bzrc-events.h"))
}

/// It follows `bzrc_reaction`. `failure` is what to do when that gives a negative `bzrc_state`. If some input carries
/// modules, `bzrc_module_named` must precede it too.
pub fn print(interface: &Interface, width: IntWidth, failure: &str, text: &mut Text) {
    text.line(format_args!("#define BZRC_LARGEST_INT {}L\n#include \"bzrc-events.h\"", width.max()));
    text.blank();
    let unless_macro = |port: &Port, letter, body: String, text: &mut Text| {
        text.line(format_args!("#ifndef {}", port_function(interface, port, letter)));
        text.line(format_args!("{} {{ {body} }}\n#endif", heading(interface, port, letter)));
    };
    for (_, port) in interface.outputs() {
        let name = string_literal(&port.name);
        let body = match &port.ty {
            Ty::Host(_) => format!("(void)bzrc_given; bzrc_write_text({name}, \"?\");"),
            Ty::Module(_) => format!("bzrc_write_text({name}, bzrc_given ? bzrc_given->module->name : \"?\");"),
            ty if is_valued(ty) => format!("bzrc_write_{ty}({name}, bzrc_given);"),
            _ => format!("bzrc_write_pure({name});"),
        };
        unless_macro(port, 'O', body, text);
    }
    for (rank, port) in interface.inputs() {
        if port.direction == Direction::Sensor || matches!(port.ty, Ty::Host(_)) {
            text.line(format_args!("BZRC_UNUSED static {} bzrc_input{rank};", c_type(&port.ty)));
        }
    }
    sensors(interface).for_each(|(rank, port)| unless_macro(port, 'S', format!("return bzrc_input{rank};"), text));
    text.blank();
    let (count, names) = (interface.inputs().count(), interface.inputs().map(|(_, port)| string_literal(&port.name)));
    text.block("int main(int bzrc_count, char **bzrc_arguments)", |text| {
        text.list("static const char *const bzrc_names[] = {", names.chain(["NULL".into()]), "};");
        text.line(format_args!("int bzrc_rank, bzrc_state = {}_reset() < 0 ? -1 : 1;", interface.name));
        text.line("bzrc_start(bzrc_count, bzrc_arguments);");
        text.block(format_args!("while (bzrc_state > 0 && bzrc_next_instant({}))", count.min(1)), |text| {
            text.line(format_args!("char bzrc_is_given[{}] = {{0}};", count + 1));
            text.block("while ((bzrc_rank = bzrc_next_signal(bzrc_names, bzrc_is_given)) >= 0)", |text| {
                text.block("switch (bzrc_rank)", |text| {
                    for (input, (rank, port)) in interface.inputs().enumerate() {
                        text.line(format_args!("case {input}: {} break;", give(interface, rank, port)));
                    }
                    text.line("default: break;");
                });
            });
            interface.relations.iter().for_each(|relation| text.line(check(interface, relation)));
            text.line("bzrc_state = bzrc_reaction();");
            text.line("if (bzrc_state >= 0) bzrc_end_instant();");
        });
        if !failure.is_empty() {
            text.block("if (bzrc_state < 0)", |text| text.lines(failure));
        }
        text.line("return fflush(stdout) != 0 || bzrc_state < 0;");
    });
}

fn give(interface: &Interface, rank: usize, port: &Port) -> String {
    let function = port_function(interface, port, 'I');
    match &port.ty {
        // The trace cannot spell a value of a host type.
        Ty::Host(_) if port.direction == Direction::Sensor => "bzrc_read_text();".into(),
        Ty::Host(_) => format!("bzrc_read_text(); {function}(bzrc_input{rank});"),
        Ty::Module(_) => format!(
            "if (!{function}(bzrc_module_named(bzrc_read_text()))) {{ \
             bzrc_refuse(bzrc_value_text, \"is not a module of the right type\"); }}"
        ),
        ty if port.direction == Direction::Sensor => format!("bzrc_input{rank} = bzrc_read_{ty}();"),
        ty if is_valued(ty) => format!("{function}(bzrc_read_{ty}());"),
        _ => format!("bzrc_read_pure(); {function}();"),
    }
}

fn check(interface: &Interface, relation: &Relation) -> String {
    let given = |&rank: &usize| format!("bzrc_is_given[{}]", interface.inputs().take_while(|it| it.0 < rank).count());
    let broken = match relation {
        Relation::Implies(cause, effect) => format!("{} && !{}", given(cause), given(effect)),
        Relation::Exclusive(signals) => format!("{} > 1", signals.iter().map(given).collect::<Vec<_>>().join(" + ")),
    };
    let spelt = string_literal(&format!("{:.200}", interface.spell(relation)));
    format!("if ({broken}) bzrc_refuse({spelt}, \"is a relation that the inputs break\");")
}

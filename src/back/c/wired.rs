//! `_main.c` for a node whose ports stand for signals. It runs on a trace, which it holds to the node's
//! clock constraints, or with `--dat` on one file of values for each signal.

use super::main::{RUNTIME, read, write};
use super::new_file;
use super::unit::Unit;
use crate::back::object::text::Text;
use crate::back::object::{Class, Columns, Part, mangle};
use crate::base::{NodeId, Type};
use crate::kernel::{Presence, Wire, Wiring};

pub const SIGNALS_RUNTIME: &str = "bzrc-signals.h";

struct Main<'a> {
    unit: &'a Unit<'a>,
    class: &'a Class,
    wiring: &'a Wiring,
    stem: &'a str,
    /// Where each port is kept.
    inputs: Vec<String>,
    outputs: Vec<String>,
    columns: Columns<'a>,
}

impl Unit<'_> {
    pub fn wired_main(&self, node: NodeId, wiring: &Wiring) -> String {
        let (class, names) = (&self.program.classes[&node], &self.names.classes[&node]);
        let mut main = Main {
            unit: self,
            class,
            wiring,
            stem: &names.stem,
            inputs: class
                .inputs
                .iter()
                .zip(0..)
                .map(|(port, rank)| format!("in{rank}_{}", mangle(&port.name)))
                .collect(),
            outputs: names.outputs.iter().map(|name| format!("bzrc_out.{name}")).collect(),
            columns: Columns::new(self.catalog, &self.names.fields, "bzrc_at"),
        };
        let mut body = Text::default();
        main.data(&mut body);
        main.step(&mut body);
        main.on_trace(&mut body);
        main.on_files(&mut body);
        body.block("int main(int argc, char **argv)", |text| {
            text.line("bzrc_start_signals(argc, argv);");
            if class.stateful {
                text.line(format_args!("{}_reset(&bzrc_mem);", names.stem));
            }
            text.line("return bzrc_folder ? bzrc_on_files() : bzrc_on_trace();");
        });

        let mut text = new_file();
        text.line("#include \"_main.h\"");
        text.blank();
        text.line("#define BZRC_PROTOCOL BZRC_TRACE");
        text.line(format_args!("#define BZRC_DIMENSIONS {}", main.columns.dimensions));
        text.line(format_args!("#define BZRC_LARGEST_INT {}L", self.catalog.int_width.max()));
        text.line(format_args!("#include \"{RUNTIME}\"\n#include \"{SIGNALS_RUNTIME}\""));
        text.blank();
        self.long_strings(&mut text);
        text.verbatim(body.as_str());
        text.into_string()
    }
}

impl<'a> Main<'a> {
    fn data(&self, text: &mut Text) {
        for (port, name) in self.class.inputs.iter().zip(&self.inputs) {
            text.line(format_args!("static {};", self.unit.declaration(self.class.ty(port), name)));
        }
        text.line(format_args!("static {}_out bzrc_out;", self.stem));
        if self.class.stateful {
            text.line(format_args!("static {}_mem bzrc_mem;", self.stem));
        }
        text.blank();
    }

    /// Whether the signal is present, once the step is over.
    fn presence(&self, wire: &Wire) -> &str {
        match wire.presence {
            Presence::Always => "true",
            Presence::Input(port) => &self.inputs[port],
            Presence::Output(port) => &self.outputs[port],
        }
    }

    fn require(&self, holds: &str, constraint: &str, text: &mut Text) {
        text.line(format_args!("bzrc_require({holds}, {});", self.unit.string(constraint)));
    }

    fn step(&self, text: &mut Text) {
        text.block("static void bzrc_step(void)", |text| {
            let memory = self.class.stateful.then(|| "&bzrc_mem".into());
            let arguments = self.inputs.iter().cloned().chain(["&bzrc_out".into()]).chain(memory);
            text.list(&format!("{}_step(", self.stem), arguments, ");");
        });
        text.blank();
        text.block("static void bzrc_check(void)", |text| {
            for (constraint, number) in self.wiring.constraints.iter().zip(1..) {
                let broken = self.wiring.broken.map_or("0", |port| &self.outputs[port]);
                self.require(&format!("{broken} != {number}"), constraint, text);
            }
        });
        text.blank();
    }

    fn input(&self, wire: &Wire) -> Option<Part<'a>> {
        let port = wire.value?;
        Some(Part {
            ty: self.class.ty(&self.class.inputs[port]),
            lvalue: self.inputs[port].clone(),
            column: wire.name.to_string(),
        })
    }

    fn output(&self, wire: &Wire) -> Part<'a> {
        let (ty, lvalue) = match wire.value {
            Some(port) => (self.class.ty(&self.class.outputs[port]), self.outputs[port].clone()),
            None => (&Type::Bool, "true".into()),
        };
        Part { ty, lvalue, column: String::new() }
    }

    fn on_trace(&mut self, text: &mut Text) {
        let (unit, wiring) = (self.unit, self.wiring);
        text.block("static int bzrc_on_trace(void)", |text| {
            text.block(format_args!("while (bzrc_next_instant({}))", !wiring.inputs.is_empty()), |text| {
                (0..wiring.inputs.len()).for_each(|rank| text.line(format_args!("bool absent{rank} = false;")));
                for (rank, wire) in wiring.inputs.iter().enumerate() {
                    let (absent, name) = (format!("&absent{rank}"), unit.string(&wire.name));
                    match self.input(wire) {
                        Some(whole) => self.columns.scalars(whole, 0, text, &|part| read(unit, part, &absent)),
                        None => text.line(format_args!("if (!bzrc_read_bool({name}, {absent})) absent{rank} = true;")),
                    }
                }
                if !wiring.inputs.is_empty() {
                    text.line("bzrc_end_inputs();");
                }
                text.line(format_args!("bool ticks = {};", !wiring.is_paced));
                (0..wiring.inputs.len()).for_each(|rank| text.line(format_args!("ticks = ticks || !absent{rank};")));
                text.block("if (ticks)", |text| self.checked_step(text));
                for wire in &wiring.outputs {
                    let (whole, present) = (self.output(wire), format!("ticks && {}", self.presence(wire)));
                    self.columns.scalars(whole, 0, text, &|part| write(unit, part, &present));
                }
                text.line("bzrc_end_outputs();");
            });
            text.line("return 0;");
        });
        text.blank();
    }

    fn checked_step(&self, text: &mut Text) {
        let inputs = || self.wiring.inputs.iter().enumerate();
        for (rank, wire) in inputs().filter(|&(rank, _)| self.wiring.leader(rank) == Some(rank)) {
            text.line(format_args!("{} = !absent{rank};", self.presence(wire)));
        }
        text.line("bzrc_step();");
        let (demanded, given): (Vec<_>, Vec<_>) =
            inputs().partition(|(_, wire)| matches!(wire.presence, Presence::Output(_)));
        for (rank, wire) in
            given.into_iter().chain(demanded).filter(|&(rank, _)| self.wiring.leader(rank) != Some(rank))
        {
            self.require(&format!("absent{rank} == !{}", self.presence(wire)), &self.wiring.rule(rank), text);
        }
        text.line("bzrc_check();");
    }

    /// As Polychrony's programs do, it ends when it needs a value from a file that has no more.
    fn on_files(&mut self, text: &mut Text) {
        let (unit, wiring) = (self.unit, self.wiring);
        let open = |channel: &str, name: String, other: Option<String>, mode: char, text: &mut Text| {
            let (name, other) = (unit.string(&name), other.map_or("0".into(), |other| unit.string(&other)));
            text.line(format_args!(
                "static bzrc_channel {channel};\nbzrc_open(&{channel}, {name}, {other}, \"{mode}\");"
            ));
        };
        text.block("static int bzrc_on_files(void)", |text| {
            for (rank, wire) in wiring.inputs.iter().enumerate() {
                if wiring.leader(rank) == Some(rank) {
                    let other = wire.value.is_none().then(|| format!("R{}", wire.name));
                    open(&format!("clock{rank}"), format!("RC_{}", wire.name), other, 'r', text);
                }
                if wire.value.is_some() {
                    open(&format!("values{rank}"), format!("R{}", wire.name), None, 'r', text);
                    text.line(format_args!("bool absent{rank} = true;"));
                }
            }
            for (rank, wire) in wiring.outputs.iter().enumerate() {
                open(&format!("results{rank}"), format!("W{}", wire.name), None, 'w', text);
            }
            text.block("while (bzrc_next_instant(false))", |text| self.instant_on_files(text));
            text.line("return 0;");
        });
        text.blank();
    }

    /// `absent` tells here that the input's variable holds no value that is still to be taken.
    fn instant_on_files(&mut self, text: &mut Text) {
        let (unit, wiring) = (self.unit, self.wiring);
        let inputs = || wiring.inputs.iter().enumerate();
        let mut flags = Vec::new();
        for (rank, wire) in inputs().filter(|&(rank, _)| wiring.leader(rank) == Some(rank)) {
            text.line(format_args!("if (!bzrc_select(&clock{rank})) break;"));
            text.line(format_args!("{} = bzrc_read_bool({}, 0);", self.presence(wire), unit.string(&wire.name)));
            flags.push(format!("!{}", self.presence(wire)));
        }
        if wiring.is_paced && !flags.is_empty() {
            text.line(format_args!("if ({}) continue;", flags.join(" && ")));
        }
        let mut ends = Vec::new();
        for (rank, wire) in inputs() {
            let Some(whole) = self.input(wire) else { continue };
            text.block(format_args!("if (absent{rank} && bzrc_select(&values{rank}))"), |text| {
                let each = |part: &Part| format!("bzrc_select(&values{rank});\n{}", read(unit, part, "0"));
                self.columns.scalars(whole, 0, text, &each);
                text.line(format_args!("absent{rank} = false;"));
            });
            let end = format!("if (absent{rank} && {0}) break;\nif ({0}) absent{rank} = true;", self.presence(wire));
            if let Presence::Output(_) = wire.presence { ends.push(end) } else { text.line(end) }
        }
        text.line("bzrc_step();");
        ends.iter().for_each(|end| text.line(end));
        text.line("bzrc_check();");
        for (rank, wire) in wiring.outputs.iter().enumerate() {
            let whole = self.output(wire);
            text.block(format!("if ({})", self.presence(wire)), |text| {
                text.line(format_args!("bzrc_sink = results{rank}.file;"));
                // Booleans are written as numbers.
                let each = |part: &Part| {
                    let ty = if *part.ty == Type::Bool { &Type::Int } else { part.ty };
                    write(unit, &Part { ty, lvalue: part.lvalue.clone(), column: String::new() }, "true")
                };
                self.columns.scalars(whole, 0, text, &each);
                text.line("bzrc_end_outputs();");
            });
        }
    }
}

//! `Node_sim`: a main class that runs a node on a trace.

use super::expression::Scope;
use super::file::{File, strings};
use super::method::block;
use super::statement::advance;
use crate::back::object::text::Text;
use crate::back::object::{Columns, Part};
use crate::base::{NodeId, Type, Value};

/// How many instants heptc's simulations run by default.
const HEPTC_INSTANTS: usize = 30_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Constant,
    Input { optional: bool },
}

impl File<'_> {
    pub fn simulation(&self, id: NodeId, numbered: bool) -> (String, String) {
        let (class, names) = (&self.program.classes[&id], &self.names.classes[&id]);
        let name = self.names.simulation(class.name.module, &names.class);
        let numbered = numbered && class.inputs.is_empty();
        let mut columns = Columns::new(self.catalog, &self.names.fields, "self.trace.at");
        let mut scope = Scope::new(self, Some("self"));
        let (mut fields, mut start, mut instant, mut arguments) = (Text::default(), Vec::new(), Vec::new(), Vec::new());
        let mut each = |ty, lvalue: &str, column: &str, statement: &dyn Fn(&Part) -> String| {
            let mut text = Text::default();
            columns.scalars(Part { ty, lvalue: lvalue.into(), column: column.into() }, 0, &mut text, statement);
            text.into_string()
        };

        for (rank, port) in class.inputs.iter().enumerate() {
            let (ty, input, optional) = (class.ty(port), format!("self.input{rank}"), port.presence.is_some());
            fields.line(format_args!("{} input{rank};", self.ty(ty)));
            start.push(format!("{input} = {};", self.fresh(ty)));
            instant.extend(optional.then(|| "self.trace.absent = false;".into()));
            instant.push(each(ty, &input, &port.name, &|part| self.read(part, Reading::Input { optional })));
            instant.extend(optional.then(|| format!("self.absent[{rank}] = self.trace.absent;")));
            scope.slots.insert(port.slot, input.clone());
            arguments.push(input);
        }
        instant.push("self.trace.endInputs();".into());
        for (rank, port) in class.inputs.iter().enumerate() {
            let Some(presence) = &port.presence else { continue };
            let (present, name) = (scope.expr(presence).operand(), self.string(&port.name));
            instant.push(format!("if (self.absent[{rank}] && {present}) self.trace.missing({name});"));
        }
        instant.extend(advance("self.node", &names.inputs, arguments));
        for (port, output) in class.outputs.iter().zip(&names.outputs) {
            if !class.is_in_place(port) || !class.ty(port).is_aggregate() {
                scope.slots.insert(port.slot, format!("self.node.{output}"));
            }
        }
        instant.extend(numbered.then(|| "self.trace.write(true, self.trace.instant - 1 + \" =>\");".into()));
        for port in &class.outputs {
            let present = port.presence.as_ref().map_or("true".into(), |presence| scope.expr(presence).text);
            let write = |part: &Part| format!("self.trace.write({present}, {});", written(part));
            instant.push(each(class.ty(port), &scope.slots[&port.slot], "", &write));
        }
        instant.push("self.trace.endOutputs();".into());
        let mut signals = class.inputs.len();
        if let Some(wiring) = self.program.wirings.get(&id) {
            (instant, signals) = (self.wired_instant(id, wiring, &mut each), wiring.inputs.len());
            fields.line("boolean idle;");
        }

        let (trace, node) = (self.runtime("Trace"), &names.class);
        fields.line(format_args!("final {trace} trace = new {trace}({});", columns.dimensions));
        fields.line(format_args!("final {node} node = new {node}();"));
        fields.line(format_args!("final boolean[] absent = new boolean[{signals}];"));
        for id in &columns.enums {
            let constructors = self.string(&self.catalog.enums[*id].constructors.join(" "));
            fields.line(format_args!(
                "static final java.lang.String[] NAMES${} = {constructors}.split(\" \");",
                id.index()
            ));
        }
        let methods = [
            fields.into_string(),
            self.method(&name, &format!("private {name}()"), start),
            self.method(&name, "private void instant()", instant),
            self.main(&name, signals > 0, numbered),
        ];
        self.finish(&format!("Runs {} on a trace.", self.title(id)), "final class", &name, "", &methods.join("\n"))
    }

    fn main(&self, class: &str, reads: bool, numbered: bool) -> String {
        let default = if numbered { HEPTC_INSTANTS.to_string() } else { "java.lang.Long.MAX_VALUE".into() };
        let more = if reads { " && self.trace.nextLine()" } else { "" };
        let run = block(format_args!("while (self.trace.instant++ < instants{more})"), &["self.instant();".into()]);
        let fail = [
            "java.lang.System.err.println(\"error: \" + error.getMessage());".into(),
            "java.lang.System.exit(1);".into(),
        ];
        let body = [
            format!("long instants = {}.instants(arguments, {default});", self.runtime("Trace")),
            format!("{class} self = new {class}();"),
            block(format_args!("{} catch (java.lang.AssertionError error)", block("try", &[run]).trim_end()), &fail),
        ];
        block("public static void main(java.lang.String[] arguments) throws java.io.IOException", &body)
    }

    pub fn string(&self, text: &str) -> String {
        self.literal(&Value::String(text.into()), &Type::String).text
    }

    /// The statement that reads one scalar.
    pub fn read(&self, part: &Part, reading: Reading) -> String {
        let (trace, optional) = match reading {
            Reading::Constant => ("trace", true),
            Reading::Input { optional } => ("self.trace", optional),
        };
        let column = if reading == Reading::Constant { strings("").concat() } else { self.string(&part.column) };
        let read = |kind: &str, more: &str| format!("{trace}.read{kind}({column}, {optional}{more})");
        let value = match part.ty {
            Type::Bool => read("Bool", ""),
            Type::Int => read("Int", &format!(", {}", self.catalog.int_width.max())),
            Type::Float => read("Float", ""),
            Type::String => read("String", ""),
            Type::Enum(id) => {
                let rank = match reading {
                    Reading::Constant => read("Int", &format!(", {}", i32::MAX)),
                    _ => {
                        read("Enum", &format!(", NAMES${}, {}", id.index(), self.string(&self.catalog.enums[*id].name)))
                    }
                };
                format!("{}.values()[{rank}]", self.ty(part.ty))
            }
            _ => return read("Abstract", "") + ";",
        };
        format!("{} = {value};", part.lvalue)
    }
}

pub fn written(part: &Part) -> String {
    match part.ty {
        Type::Enum(id) => format!("NAMES${}[{}.ordinal()]", id.index(), part.lvalue),
        Type::String => format!("jeptagon.Trace.quote({})", part.lvalue),
        Type::Abstract(_) => "\"?\"".into(),
        _ => part.lvalue.clone(),
    }
}

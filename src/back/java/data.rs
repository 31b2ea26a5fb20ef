//! The classes that hold no node: enumerations, records, constants and controllers.

use super::expression::Scope;
use super::file::{File, strings};
use super::method::block;
use super::names::CONSTANTS;
use super::simulation::Reading;
use crate::back::object::text::{Text, commented};
use crate::back::object::{Columns, ControllerId, Method, Part};
use crate::base::{EnumId, ModuleId, RecordId, Type, Value, deeper};

/// A larger constant is kept as text, which takes no room in a method.
const SCALARS_IN_AN_INITIALISER: u64 = 200;

impl File<'_> {
    pub fn enumeration(&self, id: EnumId) -> (String, String) {
        let mut body = Text::default();
        body.list("", &self.names.constructors[id], "");
        let comment = format!("The type {}.", commented(&self.catalog.enums[id].name));
        self.finish(&comment, "enum", &self.names.enums[id], "", body.as_str())
    }

    pub fn record(&self, id: RecordId) -> (String, String) {
        let (record, class, names) = (&self.catalog.records[id], &self.names.records[id], &self.names.fields[id]);
        let declaration = |rank: usize| format!("{} {}", self.ty(&record.fields[rank].1), names[rank]);
        let order = self.constructor_order(id);
        let mut body = Text::default();
        (0..names.len()).for_each(|rank| body.line(format_args!("public {};", declaration(rank))));
        body.blank();
        body.list(&format!("public {class}("), order.iter().map(|&rank| declaration(rank)), ") {");
        body.indented(|body| order.iter().for_each(|&rank| body.line(format_args!("this.{0} = {0};", names[rank]))));
        body.line('}');
        self.finish(&format!("The type {}.", commented(&record.name)), "class", class, "", body.as_str())
    }

    pub fn constants(&self, module: ModuleId) -> (String, String) {
        let own = self.program.constants.iter().filter(|&&id| self.catalog.constants[id].module == module);
        let declare = |&id| {
            let (name, constant): (&String, &crate::base::catalog::Constant) =
                (&self.names.constants[id], &self.catalog.constants[id]);
            self.constant("public", name, &constant.ty, &constant.value) + "\n"
        };
        self.finish("The constants of the module.", "class", CONSTANTS, "", &own.map(declare).collect::<String>())
    }

    /// An array or a record is built by a method of its own, since one method initialises all the constants.
    pub fn constant(&self, access: &str, name: &str, ty: &Type, value: &Value) -> String {
        let head = format!("{access} static final {} {name} =", self.ty(ty));
        if !ty.is_aggregate() {
            return format!("{head} {};", self.literal(value, ty));
        }
        let mut body = Text::default();
        if self.catalog.scalars(ty) <= SCALARS_IN_AN_INITIALISER {
            body.line(format_args!("return {};", self.literal(value, ty)));
        } else {
            let (mut loops, mut words) = (Text::default(), String::new());
            let mut columns = Columns::new(self.catalog, &self.names.fields, "trace.at");
            let whole = Part { ty, lvalue: "value".into(), column: String::new() };
            columns.scalars(whole, 0, &mut loops, &|part| self.read(part, Reading::Constant));
            self.words(value, &mut words);
            let trace = self.runtime("Trace");
            body.list(&format!("{trace} trace = new {trace}({}, ", columns.dimensions), strings(&words), ");");
            body.line(format_args!("{} value = {};", self.ty(ty), self.fresh(ty)));
            body.verbatim(loops.as_str());
            body.line("return value;");
        }
        let method = block(format_args!("private static {} build${name}()", self.ty(ty)), &[body.into_string()]);
        self.members.borrow_mut().push(method);
        format!("{head} build${name}();")
    }

    /// Appends the scalars of a value, as `Trace` reads them. A constructor is its rank.
    fn words(&self, value: &Value, words: &mut String) {
        match value {
            Value::Array(parts) | Value::Record(_, parts) => {
                return parts.iter().for_each(|it| deeper(|| self.words(it, words)));
            }
            Value::Enum(_, rank) => *words += &rank.to_string(),
            Value::String(text) => *words += &format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
            Value::Opaque => words.push('.'),
            _ => *words += &self.catalog.value_name(value),
        }
        words.push(' ');
    }

    pub fn controller(&self, id: ControllerId) -> (String, String) {
        let (controller, class) = (&self.program.controllers[id], &self.names.controllers[id]);
        let (mut body, mut parent) = (Text::default(), String::new());
        match &controller.method {
            Method::Gates(gates) => {
                let scope = Scope::new(self, None);
                body.line(format_args!("public final boolean[] signals = new boolean[{}];\n", controller.signals));
                body.block("public void choose()", |body| {
                    gates.iter().for_each(|(signal, value)| body.line(scope.assign(signal, value)));
                });
            }
            Method::Tables(tables) => {
                for (name, entries) in [("EDGES", &tables.edges), ("ENDS", &tables.ends), ("CHOSEN", &tables.chosen)] {
                    let words: String = entries.iter().map(|entry| format!("{entry} ")).collect();
                    let head = format!(
                        "private static final int[] {name} = {}.numbers({}, ",
                        self.runtime("Trace"),
                        entries.len()
                    );
                    body.list(&head, strings(&words), ");");
                }
                body.blank();
                body.block(format_args!("public {class}()"), |body| {
                    body.line(format_args!("super(EDGES, ENDS, CHOSEN, {});", tables.in_priority_order()));
                });
                parent = format!(" extends {}.Walker", self.runtime("Bzrc"));
            }
        }
        let comment = "A controller: sets each controllable in turn to true, unless the contract then cannot be met.";
        self.finish(comment, "final class", class, &parent, body.as_str())
    }
}

//! One C file under construction: how it spells types and values, and what it has come to need.

use std::cell::RefCell;
use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::names::Names;
use super::new_file;
use crate::back::object::text::{Term, Text, commented};
use crate::back::object::{ControllerId, Program, TableId, fingerprint};
use crate::base::catalog::ModuleKind;
use crate::base::{Catalog, EnumId, ModuleId, NodeId, RecordId, Type, Value, deeper};

/// C99 promises no longer string literal.
const LONGEST_LITERAL: usize = 4095;

pub struct Unit<'a> {
    pub program: &'a Program,
    pub catalog: &'a Catalog,
    pub names: &'a Names,
    pub needs: RefCell<Needs>,
    /// Whether Boolean logic is printed with `&` and `|`. From `&&` and `||` C compilers make a branch for each gate
    /// of a circuit, and copy code along those branches.
    pub is_circuit: bool,
}

#[derive(Default)]
pub struct Needs {
    pub math: bool,
    pub effects: bool,
    pub flash: bool,
    sharing: bool,
    states: BTreeSet<(EnumId, u32)>,
    pub tables: BTreeSet<TableId>,
    pub controllers: BTreeSet<ControllerId>,
    long_strings: IndexSet<String>,
}

impl<'a> Unit<'a> {
    pub fn new(program: &'a Program, names: &'a Names) -> Self {
        Unit { program, catalog: &program.catalog, names, needs: RefCell::default(), is_circuit: false }
    }

    /// `NAME.c`, which defines the [`Unit::interface_witness`] if there is one.
    pub fn source(&self, classes: &[NodeId], witness: Option<&str>) -> String {
        let mut functions = Text::default();
        classes.iter().for_each(|&class| self.functions(class, &mut functions));

        let mut data = Text::default();
        let tables = std::mem::take(&mut self.needs.borrow_mut().tables);
        for table in tables {
            let (ty, value) = &self.program.tables[table];
            self.constant("BZRC_UNUSED ", &format!("bzrc_table{}", table.index()), ty, value, &mut data);
        }
        self.controllers(&mut data);
        if let Some(witness) = witness {
            data.blank();
            data.line("/* A _main.o that was compiled for other structures does not find this, and fails to link. */");
            data.line(format_args!("extern const char {witness};\nconst char {witness} = 0;"));
        }

        let mut text = new_file();
        text.line("#include <limits.h>\n#include <stdint.h>\n#include <string.h>");
        if self.needs.borrow().effects {
            text.line("#include <stdio.h>\n#include <stdlib.h>");
        }
        if self.needs.borrow().flash {
            text.line("#ifdef __AVR__\n#include <avr/pgmspace.h>\n#endif");
        }
        self.system_headers(&mut text);
        text.blank();
        text.line(format_args!("#include \"{}.h\"", self.names.files[self.catalog.root()]));
        text.blank();
        if self.program.proofs_need_full_int {
            text.line("#if INT_MAX < 2147483647");
            text.line("#error \"The contracts were proved for a 32-bit int. Run bzrc again with --int-width 16.\"");
            text.line("#endif");
            text.blank();
        }
        if self.needs.borrow().effects {
            text.verbatim(include_str!("../../../runtime_c/effects.c"));
            text.blank();
        }
        self.sharing_macro(&mut text);
        for &(automaton, state) in &self.needs.borrow().states {
            text.line(format_args!("#define {} {state}u", self.names.constructors[automaton][state as usize]));
        }
        text.blank();
        self.long_strings(&mut text);
        text.verbatim(data.as_str());
        text.blank();
        text.verbatim(functions.as_str());
        text.into_string()
    }

    pub fn system_headers(&self, text: &mut Text) {
        if self.needs.borrow().math {
            text.line("#include <math.h>");
            text.blank();
        }
    }

    /// Comes before the definition of a function of `module`. Other files may define it too, unless that is the root.
    pub fn share(&self, module: ModuleId, function: &str, text: &mut Text) {
        if module != self.catalog.root() {
            self.needs.borrow_mut().sharing = true;
            text.line(format_args!("BZRC_SHARED_AS(\"{function}\")"));
        }
    }

    pub fn sharing_macro(&self, text: &mut Text) {
        if self.needs.borrow().sharing {
            text.verbatim(include_str!("../../../runtime_c/shared.c"));
            text.blank();
        }
    }

    pub fn long_strings(&self, text: &mut Text) {
        for string in &self.needs.borrow().long_strings {
            let name = long_string_name(string);
            text.line(format_args!("#ifndef {}\n#define {0}", name.to_uppercase()));
            let bytes = string.bytes().chain([0]).map(|byte| format!("'{}'", escape(byte)));
            text.list(&format!("BZRC_UNUSED static char {name}[] = {{"), bytes, "};");
            text.line("#endif");
            text.blank();
        }
    }

    /// The node as a comment or a message names it.
    pub fn title(&self, class: NodeId) -> String {
        commented(&self.program.classes[&class].name.display(self.catalog))
    }

    /// The declaration of `name`, as interfaces have it.
    pub fn declaration(&self, mut ty: &Type, name: &str) -> String {
        let mut declarator = name.to_string();
        while let Some((element, length)) = ty.as_array() {
            declarator += &format!("[{length}]");
            ty = element;
        }
        let base = match ty {
            Type::Bool | Type::Int | Type::Array(..) => "int",
            Type::Float => "float",
            Type::String => "bzrc_string",
            Type::Enum(id) => &self.names.enums[*id],
            Type::Record(id) => &self.names.records[*id],
            Type::Abstract(id) => match self.catalog.modules[self.catalog.abstracts[*id].module].kind {
                ModuleKind::Standard => return format!("void *{declarator}"),
                _ => &self.names.abstracts[*id],
            },
        };
        format!("{base}{}{declarator}", if name.is_empty() { "" } else { " " })
    }

    /// As [`Unit::declaration`], where no interface forces a Boolean to be an `int`.
    pub fn private_declaration(&self, ty: &Type, name: &str) -> String {
        if *ty == Type::Bool { format!("bool {name}") } else { self.declaration(ty, name) }
    }

    pub fn constant(&self, attribute: &str, name: &str, ty: &Type, value: &Value, text: &mut Text) {
        let head = format!("{attribute}static const {} = ", self.declaration(ty, name));
        if ty.is_aggregate() {
            text.list(&(head + "{"), self.initialisers(value), "};");
        } else {
            text.line(format_args!("{head}{};", self.literal(value)));
        }
    }

    /// An array or a record is an initialiser.
    pub fn literal(&self, value: &Value) -> Term {
        match value {
            Value::Bool(truth) => Term::atom(truth.to_string()),
            // The least `int` is the negation of a number that is not one.
            Value::Int(number) if i64::from(*number) == self.catalog.int_width.min() => {
                Term::atom(format!("({} - 1)", number + 1))
            }
            Value::Int(number) => Term::number(number.to_string()),
            Value::Float(number) if number.is_finite() => Term::number(format!("{number:?}f")),
            Value::Float(number) => {
                self.needs.borrow_mut().math = true;
                let name = if number.is_nan() { "NAN" } else { "INFINITY" };
                Term::number(format!("{}{name}", if *number < 0.0 { "-" } else { "" }))
            }
            Value::String(text) => Term::atom(format!("(bzrc_string){}", self.string(text))),
            Value::Enum(id, rank) => {
                if self.catalog.enums[*id].generated {
                    self.needs.borrow_mut().states.insert((*id, *rank));
                }
                Term::atom(&self.names.constructors[*id][*rank as usize])
            }
            Value::Array(_) | Value::Record(..) => Term::atom(format!("{{{}}}", self.initialisers(value).join(", "))),
            Value::Opaque => Term::atom("{0}"),
        }
    }

    fn initialisers(&self, value: &Value) -> Vec<String> {
        let part = |(rank, part): (usize, &Value)| match (value, deeper(|| self.literal(part)).text) {
            (&Value::Record(id, _), part) if self.is_foreign(id) => {
                format!(".{} = {part}", self.names.fields[id][rank])
            }
            (_, part) => part,
        };
        value.parts().iter().enumerate().map(part).collect()
    }

    /// The user declares the records of an interface, perhaps with more members, or in another order.
    pub fn is_foreign(&self, id: RecordId) -> bool {
        self.catalog.modules[self.catalog.records[id].module].kind == ModuleKind::Interface
    }

    pub fn string(&self, text: &str) -> String {
        if text.len() > LONGEST_LITERAL {
            self.needs.borrow_mut().long_strings.insert(text.into());
            return long_string_name(text);
        }
        format!("\"{}\"", text.bytes().map(escape).collect::<String>())
    }
}

fn long_string_name(text: &str) -> String {
    format!("bzrc_text_{}", fingerprint(text))
}

fn escape(byte: u8) -> String {
    match byte {
        // Two question marks could start a trigraph.
        b'"' | b'\'' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b'\n' => "\\n".into(),
        b'\t' => "\\t".into(),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    }
}

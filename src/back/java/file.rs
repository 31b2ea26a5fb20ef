//! One Java file under construction: how it spells types and values, and the imports and helpers that it needs.
//!
//! Names that generated code makes up contain a `$`, which no name of the user's does.

use std::cell::RefCell;
use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::first_lines;
use super::names::Names;
use crate::back::object::Program;
use crate::back::object::text::{Term, Text, commented};
use crate::base::catalog::ModuleKind;
use crate::base::{Catalog, ModuleId, NodeId, RecordId, Type, Value, deeper};

/// A method has at most 255 parameters, `this` included.
pub const MOST_PARAMETERS: usize = 250;
/// A string constant has at most 65,535 bytes, and a character takes up to 6.
const CHARACTERS_IN_A_STRING: usize = 10_000;

pub struct File<'a> {
    pub program: &'a Program,
    pub catalog: &'a Catalog,
    pub names: &'a Names,
    module: ModuleId,
    /// The package of each class that is known by its simple name.
    imports: RefCell<BTreeMap<String, String>>,
    /// The arrays and records that have helpers to make and to copy them.
    helped: RefCell<IndexSet<Type>>,
    /// Static members that come last in the class.
    pub members: RefCell<Vec<String>>,
}

impl<'a> File<'a> {
    pub fn new(program: &'a Program, names: &'a Names, module: ModuleId) -> Self {
        let (imports, helped, members) = Default::default();
        File { program, catalog: &program.catalog, names, module, imports, helped, members }
    }

    /// The path and the text of the file, whose class starts with `body`.
    pub fn finish(&self, comment: &str, kind: &str, class: &str, rest: &str, body: &str) -> (String, String) {
        let mut done = 0;
        while let Some(ty) = self.helped_type(done) {
            let helpers = self.helpers(done, &ty);
            self.members.borrow_mut().push(helpers);
            done += 1;
        }
        let package = &self.names.package_names[self.module];
        let mut text = Text::default();
        text.verbatim(&first_lines());
        text.line(format_args!("package {package};\n"));
        self.imports.borrow().iter().for_each(|(class, package)| text.line(format_args!("import {package}.{class};")));
        text.blank();
        text.line(format_args!("/** {comment} */"));
        text.block(format_args!("public {kind} {class}{rest}"), |text| {
            text.lines(body);
            for member in self.members.borrow().iter() {
                text.blank();
                text.lines(member);
            }
        });
        (format!("{package}/{class}.java"), text.into_string())
    }

    /// A class is imported where it can be, since `java.lang` or a node may have a class named like its package.
    fn imported(&self, package: &str, class: &str) -> String {
        let mut imports = self.imports.borrow_mut();
        let free = !self.names.packages[self.module].contains(class);
        if free && imports.entry(class.into()).or_insert_with(|| package.into()) == package {
            return class.into();
        }
        format!("{package}.{class}")
    }

    pub fn class_of(&self, module: ModuleId, class: &str) -> String {
        if module == self.module { class.into() } else { self.imported(&self.names.package_names[module], class) }
    }

    pub fn node_class(&self, node: NodeId) -> String {
        self.class_of(self.program.classes[&node].name.module, &self.names.classes[&node].class)
    }

    pub fn runtime(&self, class: &str) -> String {
        self.imported("jeptagon", class)
    }

    pub fn title(&self, node: NodeId) -> String {
        let name = &self.program.classes[&node].name;
        let module = &self.catalog.modules[name.module].name;
        let relative = name.display(self.catalog);
        commented(relative.strip_prefix(&format!("{module}.")).unwrap_or(&relative))
    }

    pub fn ty(&self, ty: &Type) -> String {
        match ty {
            Type::Bool => "boolean".into(),
            Type::Int => "int".into(),
            Type::Float => "float".into(),
            Type::String => "java.lang.String".into(),
            Type::Enum(id) if self.catalog.enums[*id].generated => "int".into(),
            Type::Enum(id) => self.class_of(self.catalog.enums[*id].module, &self.names.enums[*id]),
            Type::Record(id) => self.class_of(self.catalog.records[*id].module, &self.names.records[*id]),
            Type::Abstract(id) => {
                let module = self.catalog.abstracts[*id].module;
                match self.catalog.modules[module].kind {
                    ModuleKind::Standard => "java.io.PrintStream".into(),
                    ModuleKind::Source => "java.lang.Object".into(),
                    ModuleKind::Interface => self.class_of(module, &self.names.abstracts[*id]),
                }
            }
            Type::Array(element, _) => deeper(|| self.ty(element)) + "[]",
        }
    }

    /// The ranks of a record's fields in the order of its constructor, which under heptc is alphabetical.
    pub fn constructor_order(&self, id: RecordId) -> Vec<usize> {
        let fields = &self.catalog.records[id].fields;
        let mut order: Vec<usize> = (0..fields.len()).filter(|_| fields.len() <= MOST_PARAMETERS).collect();
        order.sort_by_key(|&rank| &fields[rank].0);
        order
    }

    /// For an array or a record, its text is as long as the value.
    pub fn literal(&self, value: &Value, ty: &Type) -> Term {
        match (value, ty) {
            (Value::Float(number), _) if number.is_nan() => Term::atom("java.lang.Float.NaN"),
            (Value::Float(number), _) if number.is_infinite() => {
                Term::atom(format!("java.lang.Float.{}_INFINITY", if *number < 0.0 { "NEGATIVE" } else { "POSITIVE" }))
            }
            (Value::Float(number), _) => Term::number(format!("{number:?}f")),
            (Value::String(text), _) => Term::atom(match &strings(text)[..] {
                [short] => short.clone(),
                long => format!("java.lang.String.join(\"\", {})", long.join(", ")),
            }),
            (Value::Enum(id, rank), _) if self.catalog.enums[*id].generated => {
                Term::atom(format!("{rank} /* {} */", commented(&self.catalog.enums[*id].constructors[*rank as usize])))
            }
            (Value::Enum(id, rank), _) => {
                Term::atom(format!("{}.{}", self.ty(&Type::Enum(*id)), self.names.constructors[*id][*rank as usize]))
            }
            (Value::Array(items), Type::Array(element, _)) => {
                let items: Vec<String> = items.iter().map(|item| deeper(|| self.literal(item, element)).text).collect();
                Term::atom(format!("new {} {{{}}}", self.ty(ty), items.join(", ")))
            }
            (Value::Record(id, values), _) => {
                let field =
                    |rank: usize| deeper(|| self.literal(&values[rank], &self.catalog.records[*id].fields[rank].1));
                Term::call(&format!("new {}", self.ty(ty)), self.constructor_order(*id).into_iter().map(field))
            }
            (Value::Opaque, _) => Term::atom("null"),
            _ => Term::number(self.catalog.value_name(value)),
        }
    }

    /// A new value of the type, which shares nothing.
    pub fn fresh(&self, ty: &Type) -> String {
        match ty {
            Type::Array(element, length) if matches!(**element, Type::Bool | Type::Int | Type::Float) => {
                format!("new {}[{length}]", self.ty(element))
            }
            _ if ty.is_aggregate() => format!("fresh${}()", self.helped.borrow_mut().insert_full(ty.clone()).0),
            _ => self.literal(&self.catalog.zero(ty), ty).text,
        }
    }

    /// The statement that gives `target` the value of `source`, without sharing.
    pub fn copy(&self, target: &str, source: &str, ty: &Type) -> String {
        match ty {
            Type::Array(element, length) if !element.is_aggregate() => {
                format!("java.lang.System.arraycopy({source}, 0, {target}, 0, {length});")
            }
            _ if ty.is_aggregate() => {
                format!("copy${}({target}, {source});", self.helped.borrow_mut().insert_full(ty.clone()).0)
            }
            _ => format!("{target} = {source};"),
        }
    }

    fn helped_type(&self, index: usize) -> Option<Type> {
        self.helped.borrow().get_index(index).cloned()
    }

    fn helpers(&self, index: usize, ty: &Type) -> String {
        let (name, mut text) = (self.ty(ty), Text::default());
        let (make, copy) =
            (format!("static {name} fresh${index}()"), format!("static void copy${index}({name} to, {name} from)"));
        match ty {
            Type::Array(element, length) => {
                let each = format!("for (int i = 0; i < {length}; i++)");
                text.block(make, |text| {
                    text.line(format_args!("{name} value = new {};", name.replacen("[]", &format!("[{length}]"), 1)));
                    text.line(format_args!("{each} value[i] = {};", self.fresh(element)));
                    text.line("return value;");
                });
                text.block(copy, |text| text.line(format_args!("{each} {}", self.copy("to[i]", "from[i]", element))));
            }
            Type::Record(id) => {
                let fields = || self.catalog.records[*id].fields.iter().map(|(_, ty)| ty).zip(&self.names.fields[*id]);
                let order = self.constructor_order(*id);
                let arguments = order.iter().map(|&rank| self.fresh(&self.catalog.records[*id].fields[rank].1));
                text.block(make, |text| {
                    text.list(&format!("{name} value = new {name}("), arguments, ");");
                    for (ty, field) in fields().filter(|_| order.is_empty()) {
                        text.line(format_args!("value.{field} = {};", self.fresh(ty)));
                    }
                    text.line("return value;");
                });
                text.block(copy, |text| {
                    fields().for_each(|(ty, it)| text.line(self.copy(&format!("to.{it}"), &format!("from.{it}"), ty)));
                });
            }
            _ => {}
        }
        text.into_string()
    }
}

/// Literals that make up the text when they are joined.
pub fn strings(text: &str) -> Vec<String> {
    let escape = |&unit: &u16| match u8::try_from(unit) {
        Ok(quote @ (b'"' | b'\\')) => format!("\\{}", char::from(quote)),
        Ok(b'\n') => "\\n".into(),
        Ok(plain @ b' '..=b'~') => char::from(plain).into(),
        Ok(other) => format!("\\{other:03o}"),
        Err(_) => format!("\\u{unit:04x}"),
    };
    let units: Vec<u16> = text.encode_utf16().collect();
    let chunks = units.chunks(CHARACTERS_IN_A_STRING).chain(units.is_empty().then_some(&[][..]));
    chunks.map(|chunk| format!("\"{}\"", chunk.iter().map(escape).collect::<String>())).collect()
}

//! Data types, and the catalogue of a program's modules, named types and constants.

use std::sync::Arc;

use index_vec::IndexVec;

use super::{FileId, IntWidth, Name, Value, index};

index!(ModuleId);
index!(EnumId);
index!(RecordId);
index!(AbstractId);
index!(ConstantId);

/// Aliases are resolved: two types are the same exactly when they are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    /// IEEE 754 single precision.
    Float,
    String,
    Enum(EnumId),
    Record(RecordId),
    Abstract(AbstractId),
    /// The length is at least 1, except for [`Type::UNKNOWN_LENGTH`] in a template.
    Array(Arc<Type>, u32),
}

impl Type {
    /// A length that depends on a static parameter. It occurs only while a template is checked.
    pub const UNKNOWN_LENGTH: u32 = 0;

    pub fn array(element: Type, length: u32) -> Type {
        Type::Array(Arc::new(element), length)
    }

    pub fn as_array(&self) -> Option<(&Type, u32)> {
        match self {
            Type::Array(element, length) => Some((element, *length)),
            _ => None,
        }
    }

    pub fn is_aggregate(&self) -> bool {
        matches!(self, Type::Array(..) | Type::Record(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModuleKind {
    /// An `.ept` or `.lus` file.
    Source,
    /// An `.epi` file: the user implements its nodes in the target language.
    Interface,
    /// Pervasives, Iostream or Mathlib.
    Standard,
}

#[derive(Clone, Debug)]
pub struct Module {
    /// Capitalised and a valid identifier: `Door_1` for `door.1.ept`.
    pub name: Name,
    /// The file's name without its extension.
    pub stem: String,
    pub kind: ModuleKind,
    pub file: FileId,
    /// The modules that it opens or names.
    pub imports: Vec<ModuleId>,
    /// Its named types in the order of declaration. One whose type does not bear its name is an alias.
    pub types: Vec<(Name, Type)>,
    /// The names of its nodes, whether or not the program calls them.
    pub nodes: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Enum {
    pub module: ModuleId,
    pub name: Name,
    pub constructors: Vec<Name>,
    /// The states of an automaton. Its names are unique only within it, and no interface mentions it.
    pub generated: bool,
}

#[derive(Clone, Debug)]
pub struct Record {
    pub module: ModuleId,
    pub name: Name,
    pub fields: Vec<(Name, Type)>,
    /// How many scalars a value holds.
    pub scalars: u64,
}

#[derive(Clone, Debug)]
pub struct Abstract {
    pub module: ModuleId,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub module: ModuleId,
    pub name: Name,
    pub ty: Type,
    pub value: Value,
}

#[derive(Clone, Debug, Default)]
pub struct Catalog {
    /// Each after those that it imports. The file that the user named is last.
    pub modules: IndexVec<ModuleId, Module>,
    pub enums: IndexVec<EnumId, Enum>,
    pub records: IndexVec<RecordId, Record>,
    pub abstracts: IndexVec<AbstractId, Abstract>,
    pub constants: IndexVec<ConstantId, Constant>,
    pub int_width: IntWidth,
}

impl Catalog {
    pub fn root(&self) -> ModuleId {
        self.modules.last_idx()
    }

    /// The type as the user writes it.
    pub fn type_name(&self, ty: &Type) -> String {
        match ty {
            Type::Bool => "bool".into(),
            Type::Int => "int".into(),
            Type::Float => "float".into(),
            Type::String => "string".into(),
            Type::Enum(id) => self.enums[*id].name.to_string(),
            Type::Record(id) => self.records[*id].name.to_string(),
            Type::Abstract(id) => self.abstracts[*id].name.to_string(),
            Type::Array(element, Type::UNKNOWN_LENGTH) => format!("{}^_", self.type_name(element)),
            Type::Array(element, length) => format!("{}^{length}", self.type_name(element)),
        }
    }

    /// The names of a Boolean's or an enumeration's values, by [`Value::case`].
    pub fn case_names(&self, ty: &Type) -> Option<Vec<Name>> {
        match ty {
            Type::Bool => Some(vec!["false".into(), "true".into()]),
            Type::Enum(id) => Some(self.enums[*id].constructors.clone()),
            _ => None,
        }
    }

    /// How many values a Boolean or an enumeration has.
    pub fn cases(&self, ty: &Type) -> Option<usize> {
        match ty {
            Type::Bool => Some(2),
            Type::Enum(id) => Some(self.enums[*id].constructors.len()),
            _ => None,
        }
    }

    pub fn scalars(&self, ty: &Type) -> u64 {
        match ty {
            Type::Array(element, length) => self.scalars(element).saturating_mul(u64::from(*length)),
            Type::Record(id) => self.records[*id].scalars,
            _ => 1,
        }
    }

    /// The types of an array's elements or of a record's fields; nothing for a scalar.
    pub fn part_types<'a>(&'a self, ty: &'a Type) -> impl Iterator<Item = &'a Type> {
        let fields = if let Type::Record(id) = ty { &self.records[*id].fields[..] } else { &[] };
        let elements =
            ty.as_array().into_iter().flat_map(|(element, length)| std::iter::repeat_n(element, length as usize));
        elements.chain(fields.iter().map(|(_, ty)| ty))
    }

    /// What an uninitialised memory holds, in every back end.
    pub fn zero(&self, ty: &Type) -> Value {
        match ty {
            Type::Bool => Value::Bool(false),
            Type::Int => Value::Int(0),
            Type::Float => Value::Float(0.0),
            Type::String => Value::String("".into()),
            Type::Enum(id) => Value::Enum(*id, 0),
            Type::Abstract(_) => Value::Opaque,
            Type::Record(id) => {
                Value::Record(*id, Arc::new(self.records[*id].fields.iter().map(|(_, ty)| self.zero(ty)).collect()))
            }
            Type::Array(element, length) => Value::array(vec![self.zero(element); *length as usize]),
        }
    }

    /// The value in Heptagon's syntax, for messages.
    pub fn value_name(&self, value: &Value) -> String {
        match value {
            Value::Bool(truth) => truth.to_string(),
            Value::Int(number) => number.to_string(),
            Value::Float(number) => format!("{number:?}"),
            Value::String(text) => format!("{text:?}"),
            Value::Enum(id, index) => self.enums[*id].constructors[*index as usize].to_string(),
            Value::Array(items) => {
                format!("[{}]", items.iter().map(|item| self.value_name(item)).collect::<Vec<_>>().join(", "))
            }
            Value::Record(id, values) => {
                let fields = self.records[*id].fields.iter().zip(values.iter());
                let fields = fields.map(|((name, _), value)| format!("{name} = {}", self.value_name(value)));
                format!("{{ {} }}", fields.collect::<Vec<_>>().join("; "))
            }
            Value::Opaque => "?".into(),
        }
    }
}

/// What a node is called.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeName {
    pub module: ModuleId,
    /// An identifier, or an operator's symbol.
    pub name: Name,
    /// The static arguments, for an instance of a parametric node.
    pub statics: Vec<Value>,
}

impl NodeName {
    /// `pool<<4, 2>>`, qualified outside the root module.
    pub fn display(&self, catalog: &Catalog) -> String {
        let mut text = self.name.to_string();
        if self.module != catalog.root() {
            text = format!("{}.{text}", catalog.modules[self.module].name);
        }
        if !self.statics.is_empty() {
            let statics: Vec<String> = self.statics.iter().map(|value| catalog.value_name(value)).collect();
            text = format!("{text}<<{}>>", statics.join(", "));
        }
        text
    }
}

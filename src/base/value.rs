//! The values of streams and constants.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{EnumId, RecordId, Type};

/// `==` is identity, so that values can be keys: it compares floats by their bits.
/// The language's `=` is [`Value::equals`].
#[derive(Clone, Debug)]
pub enum Value {
    Bool(bool),
    /// Within the range of the program's [`super::IntWidth`].
    Int(i32),
    Float(f32),
    String(Arc<str>),
    Enum(EnumId, u32),
    Array(Arc<Vec<Value>>),
    /// Fields in the order of the type's declaration.
    Record(RecordId, Arc<Vec<Value>>),
    /// Of an abstract type.
    Opaque,
}

impl Value {
    pub fn array(items: Vec<Value>) -> Value {
        Value::Array(Arc::new(items))
    }

    /// Which branch of a `merge` or `switch` the value selects: 0 for `false` and 1 for `true`,
    /// a constructor's rank, or an integer itself.
    pub fn case(&self) -> Option<u32> {
        match self {
            Value::Bool(truth) => Some(u32::from(*truth)),
            Value::Int(number) => u32::try_from(*number).ok(),
            Value::Enum(_, index) => Some(*index),
            _ => None,
        }
    }

    /// The inverse of [`Value::case`].
    pub fn of_case(ty: &Type, case: u32) -> Value {
        match ty {
            Type::Bool => Value::Bool(case == 1),
            Type::Enum(id) => Value::Enum(*id, case),
            _ => Value::Int(case as i32),
        }
    }

    /// The type of any value but `Value::Opaque`.
    pub fn ty(&self) -> Type {
        match self {
            Value::Bool(_) => Type::Bool,
            Value::Int(_) => Type::Int,
            Value::Float(_) => Type::Float,
            Value::String(_) => Type::String,
            Value::Enum(id, _) => Type::Enum(*id),
            Value::Array(items) => Type::array(items[0].ty(), items.len() as u32),
            Value::Record(id, _) => Type::Record(*id),
            Value::Opaque => unreachable!("an abstract value is never a literal"),
        }
    }

    /// The elements of an array or the fields of a record; nothing for a scalar.
    pub fn parts(&self) -> &[Value] {
        match self {
            Value::Array(parts) | Value::Record(_, parts) => parts,
            _ => &[],
        }
    }

    /// Structural equality, with IEEE 754 equality on floats.
    pub fn equals(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Float(a), Value::Float(b)) => a == b,
            (Value::Array(a), Value::Array(b)) | (Value::Record(_, a), Value::Record(_, b)) => {
                a.iter().zip(b.iter()).all(|(a, b)| a.equals(b))
            }
            _ => self == other,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
            (Value::String(a), Value::String(b)) => a == b,
            (Value::Enum(a, i), Value::Enum(b, j)) => a == b && i == j,
            (Value::Array(a), Value::Array(b)) => a == b,
            (Value::Record(a, x), Value::Record(b, y)) => a == b && x == y,
            (Value::Opaque, Value::Opaque) => true,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Bool(truth) => truth.hash(state),
            Value::Int(number) => number.hash(state),
            Value::Float(number) => number.to_bits().hash(state),
            Value::String(text) => text.hash(state),
            Value::Enum(_, index) => index.hash(state),
            Value::Array(parts) | Value::Record(_, parts) => parts.hash(state),
            Value::Opaque => {}
        }
    }
}

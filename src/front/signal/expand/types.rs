//! Infers types by unification, since a declaration may leave them out. An event is a Boolean here.

use index_vec::IndexVec;

use crate::base::{Type, Value, index, limits};

index!(TypeId);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Any,
    /// An integer, unless it has to be a real. This lets `2` stand for `2.0`.
    Number,
    Bool,
    Int,
    Real,
    String,
    Array(TypeId, Option<u32>),
    Same(TypeId),
}

#[derive(Default)]
pub struct Types(IndexVec<TypeId, Shape>);

impl Types {
    pub fn fresh(&mut self, shape: Shape) -> TypeId {
        self.0.push(shape)
    }

    fn find(&mut self, mut id: TypeId) -> TypeId {
        while let Shape::Same(next) = self.0[id] {
            if let Shape::Same(_) = self.0[next] {
                self.0[id] = self.0[next];
            }
            id = next;
        }
        id
    }

    pub fn shape(&mut self, id: TypeId) -> Shape {
        let id = self.find(id);
        self.0[id]
    }

    pub fn of_value(&mut self, value: &Value) -> TypeId {
        let shape = match value {
            Value::Bool(_) => Shape::Bool,
            Value::Int(_) => Shape::Number,
            Value::Float(_) => Shape::Real,
            Value::Array(items) => Shape::Array(self.of_value(&items[0]), Some(items.len() as u32)),
            _ => Shape::String,
        };
        self.fresh(shape)
    }

    /// False if they differ. An array may come to hold itself, which [`Types::resolve`] then refuses.
    pub fn unify(&mut self, mut left: TypeId, mut right: TypeId) -> bool {
        use Shape::*;
        for _ in 0..=limits::NESTING {
            (left, right) = (self.find(left), self.find(right));
            let (general, precise) = match (self.0[left], self.0[right]) {
                _ if left == right => return true,
                (Array(a, m), Array(b, n)) if m.is_none() || n.is_none() || m == n => {
                    (self.0[left], self.0[right]) = (Array(a, m.or(n)), Array(b, m.or(n)));
                    (left, right) = (a, b);
                    continue;
                }
                (Any, _) | (Number, Int | Real) => (left, right),
                (_, Any) | (Int | Real, Number) => (right, left),
                (a, b) if a == b => (left, right),
                _ => return false,
            };
            self.0[general] = Same(precise);
            return true;
        }
        false
    }

    /// None if an array has no known length, or is nested too deep.
    pub fn resolve(&mut self, mut id: TypeId) -> Option<Type> {
        let mut lengths = Vec::new();
        let scalar = loop {
            match self.shape(id) {
                Shape::Array(element, length) if lengths.len() < limits::NESTING => {
                    lengths.push(length?);
                    id = element;
                }
                Shape::Array(..) => return None,
                Shape::Bool => break Type::Bool,
                Shape::Real => break Type::Float,
                Shape::String => break Type::String,
                _ => break Type::Int,
            }
        };
        Some(lengths.into_iter().rev().fold(scalar, Type::array))
    }

    pub fn name(&mut self, mut id: TypeId) -> String {
        /// Enough for a message, and an end to an array that holds itself.
        const DIMENSIONS: usize = 8;
        let mut name = String::new();
        for _ in 0..DIMENSIONS {
            let scalar = match self.shape(id) {
                Shape::Array(element, length) => {
                    name += &format!("[{}]", length.map_or(String::new(), |length| length.to_string()));
                    id = element;
                    continue;
                }
                Shape::Bool => "boolean",
                Shape::Int => "integer",
                Shape::Real => "real",
                Shape::String => "string",
                Shape::Number => "number",
                _ => "...",
            };
            return name + scalar;
        }
        name + "..."
    }
}

/// The same value in this type, if it has one there.
pub fn coerce(value: &Value, ty: &Type) -> Option<Value> {
    match (value, ty) {
        (Value::Int(number), Type::Float) => Some(Value::Float(*number as f32)),
        (Value::Array(_), _) if value.ty() == *ty => Some(value.clone()),
        (Value::Array(items), Type::Array(element, length)) if items.len() == *length as usize => {
            items.iter().map(|item| coerce(item, element)).collect::<Option<_>>().map(Value::array)
        }
        (Value::Opaque, _) => None,
        _ => (value.ty() == *ty).then(|| value.clone()),
    }
}

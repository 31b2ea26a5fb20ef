//! Scalars as hybrid nodes hold them. Each is a double: a Boolean is 0 or 1, a constructor is its rank,
//! and an integer is itself. An array or a record is its scalars in the order of a trace.

use std::sync::Arc;

use crate::base::{Binary, Builtin, Catalog, IntWidth, Type, Unary, Value};

pub fn holds_floats(catalog: &Catalog, ty: &Type) -> bool {
    holds(catalog, ty, &|scalar| *scalar == Type::Float)
}

/// Whether the type holds a string or an abstract value, which no double stands for.
pub fn is_opaque(catalog: &Catalog, ty: &Type) -> bool {
    holds(catalog, ty, &|scalar| matches!(scalar, Type::String | Type::Abstract(_)))
}

fn holds(catalog: &Catalog, ty: &Type, wanted: &impl Fn(&Type) -> bool) -> bool {
    match ty {
        Type::Array(element, _) => holds(catalog, element, wanted),
        Type::Record(_) => catalog.part_types(ty).any(|field| holds(catalog, field, wanted)),
        scalar => wanted(scalar),
    }
}

/// The rank of a field's first scalar among those of its record.
pub fn offset(catalog: &Catalog, record: &Type, field: usize) -> usize {
    catalog.part_types(record).take(field).map(|ty| catalog.scalars(ty) as usize).sum()
}

/// The name and the type of each scalar, as in `grid[1].x`.
pub fn columns(catalog: &Catalog, name: &str, ty: &Type) -> Vec<(String, Type)> {
    match ty {
        Type::Array(element, length) => {
            (0..*length).flat_map(|index| columns(catalog, &format!("{name}[{index}]"), element)).collect()
        }
        Type::Record(id) => catalog.records[*id]
            .fields
            .iter()
            .flat_map(|(field, ty)| columns(catalog, &format!("{name}.{field}"), ty))
            .collect(),
        _ => vec![(name.into(), ty.clone())],
    }
}

/// For each scalar, whether it is a float.
pub fn are_floats(catalog: &Catalog, ty: &Type) -> Vec<bool> {
    match ty.is_aggregate() {
        true => catalog.part_types(ty).flat_map(|part| are_floats(catalog, part)).collect(),
        false => vec![*ty == Type::Float],
    }
}

pub fn flatten(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(parts) | Value::Record(_, parts) => parts.iter().flat_map(flatten).collect(),
        Value::Float(number) => vec![f64::from(*number)],
        Value::Int(number) => vec![f64::from(*number)],
        other => vec![f64::from(other.case().unwrap_or(0))],
    }
}

/// The value of type `ty` that the next `scalars` make. Floats are rounded.
pub fn assemble(catalog: &Catalog, ty: &Type, scalars: &mut impl Iterator<Item = f64>) -> Value {
    let mut parts = || catalog.part_types(ty).map(|ty| assemble(catalog, ty, scalars)).collect();
    match ty {
        Type::Array(..) => Value::array(parts()),
        Type::Record(id) => Value::Record(*id, Arc::new(parts())),
        Type::Float => Value::Float(scalars.next().unwrap_or_default() as f32),
        Type::Int => Value::Int(scalars.next().unwrap_or_default() as i32),
        _ => Value::of_case(ty, scalars.next().unwrap_or_default() as u32),
    }
}

pub fn unary(operator: Unary, operand: f64, width: IntWidth) -> f64 {
    match operator {
        Unary::FloatNegate => -operand,
        Unary::Not => 1.0 - operand,
        _ => integer(operator.apply(&Value::Int(operand as i32), width)),
    }
}

#[inline]
pub fn binary(operator: Binary, a: f64, b: f64, width: IntWidth) -> f64 {
    use Binary::*;
    match operator {
        FloatAdd => a + b,
        FloatSubtract => a - b,
        FloatMultiply | And => a * b,
        FloatDivide => a / b,
        Equal => f64::from(a == b),
        Xor => f64::from(a != b),
        Or => a.max(b),
        Less | FloatLess => f64::from(a < b),
        LessEqual | FloatLessEqual | Implies => f64::from(a <= b),
        Greater | FloatGreater => f64::from(a > b),
        GreaterEqual | FloatGreaterEqual => f64::from(a >= b),
        _ => integer(operator.apply(&Value::Int(a as i32), &Value::Int(b as i32), width)),
    }
}

/// Whether the builtin is a function of numbers, with no effect.
pub fn is_function(builtin: Builtin) -> bool {
    !matches!(builtin, Builtin::Assert | Builtin::Exit | Builtin::DoStuff | Builtin::Printf | Builtin::Fprintf)
}

/// Whether the function is discontinuous all along its domain. `atan2` is so only at its branch cut, as `/.` at its pole.
pub fn jumps(function: Builtin) -> bool {
    matches!(function, Builtin::Floor | Builtin::Ceil | Builtin::Round)
}

pub fn function(function: Builtin, arguments: &[f64], width: IntWidth) -> f64 {
    function.on_doubles(arguments).unwrap_or_else(|| match (function, arguments) {
        (Builtin::Between, &[index, length]) => {
            function.apply(&[Value::Int(index as i32), Value::Int(length as i32)], width).map_or(0.0, integer)
        }
        _ => arguments[0],
    })
}

fn integer(value: Value) -> f64 {
    let Value::Int(number) = value else { unreachable!("the other operators give integers") };
    f64::from(number)
}

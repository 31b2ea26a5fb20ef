//! The interpreter's values, and the meaning of Esterel's operators.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::base::{Binary, Diagnostic, IntWidth, Name, Value};
use crate::kernel::reactive::{Function, Host, Literal, Operator, Ty, UnitId};

/// One incarnation of a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CellId(pub u64);

#[derive(Clone, Debug)]
pub enum Datum {
    Boolean(bool),
    Integer(i32),
    Float(f32),
    Double(f64),
    String(Name),
    Closure(UnitId, Arc<[CellId]>),
    /// A value of a host type, the value of a pure signal, or a module that has not been given.
    Opaque,
}

impl Datum {
    pub fn of(literal: &Literal) -> Datum {
        match literal {
            Literal::Boolean(truth) => Datum::Boolean(*truth),
            Literal::Integer(number) => Datum::Integer(*number),
            Literal::Float(bits) => Datum::Float(f32::from_bits(*bits)),
            Literal::Double(bits) => Datum::Double(f64::from_bits(*bits)),
            Literal::String(text) => Datum::String(text.clone()),
        }
    }

    pub fn zero(ty: &Ty) -> Datum {
        ty.zero().as_ref().map_or(Datum::Opaque, Datum::of)
    }
}

/// A host function can be skipped if all that it gives is of host types, which nothing else can look into.
pub fn skip(host: &Host) -> Result<(), Diagnostic> {
    if host.references.iter().chain(&host.result).all(|ty| matches!(ty, Ty::Host(_))) {
        return Ok(());
    }
    let message = format!("the interpreter cannot compute `{}`, which the host language defines", host.name);
    Err(Diagnostic::error("external-node", message).help("compile the program with `bzrc synth --sim`, and run that"))
}

pub fn apply(function: &Function, operands: &[Datum], width: IntWidth) -> Result<Datum, Diagnostic> {
    use Datum::*;
    let operator = match function {
        Function::Host(host) => return skip(host).map(|()| Opaque),
        Function::Operator(operator, _) => *operator,
    };
    Ok(match (operator, operands) {
        (Operator::Not, [Boolean(truth)]) => Boolean(!truth),
        (Operator::And, [Boolean(a), Boolean(b)]) => Boolean(a & b),
        (Operator::Or, [Boolean(a), Boolean(b)]) => Boolean(a | b),
        (Operator::Negate, [Integer(number)]) => Integer(width.wrap(-i64::from(*number))),
        (Operator::Negate, [Float(number)]) => Float(-number),
        (Operator::Negate, [Double(number)]) => Double(-number),
        (_, [a, b]) if operator.is_comparison() => Boolean(compare(operator, a, b)),
        (_, [Integer(a), Integer(b)]) => {
            let binary = match operator {
                Operator::Add => Binary::Add,
                Operator::Subtract => Binary::Subtract,
                Operator::Multiply => Binary::Multiply,
                Operator::Divide => Binary::Divide,
                _ => Binary::Remainder,
            };
            let Value::Int(number) = binary.apply(&Value::Int(*a), &Value::Int(*b), width) else { unreachable!() };
            Integer(number)
        }
        // One operation in double precision, once rounded, is the operation in single precision.
        (_, [Float(a), Float(b)]) => Float(arithmetic(operator, f64::from(*a), f64::from(*b)) as f32),
        (_, [Double(a), Double(b)]) => Double(arithmetic(operator, *a, *b)),
        _ => unreachable!("operations are type-checked"),
    })
}

fn arithmetic(operator: Operator, a: f64, b: f64) -> f64 {
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        _ => a / b,
    }
}

fn compare(operator: Operator, a: &Datum, b: &Datum) -> bool {
    let order = match (a, b) {
        (Datum::Boolean(a), Datum::Boolean(b)) => a.partial_cmp(b),
        (Datum::Integer(a), Datum::Integer(b)) => a.partial_cmp(b),
        (Datum::Float(a), Datum::Float(b)) => a.partial_cmp(b),
        (Datum::Double(a), Datum::Double(b)) => a.partial_cmp(b),
        (Datum::String(a), Datum::String(b)) => a.partial_cmp(b),
        _ => unreachable!("comparisons are type-checked"),
    };
    match operator {
        Operator::Equal => order.is_some_and(Ordering::is_eq),
        Operator::Different => !order.is_some_and(Ordering::is_eq),
        Operator::Less => order.is_some_and(Ordering::is_lt),
        Operator::LessEqual => order.is_some_and(Ordering::is_le),
        Operator::Greater => order.is_some_and(Ordering::is_gt),
        _ => order.is_some_and(Ordering::is_ge),
    }
}

//! How the variables of a game stand for the value of a scalar.

use super::float::Thresholds;
use super::ring::Ring;
use super::{Classes, Grid};
use crate::base::{Type, Value};

/// What the variables of a source mean.
#[derive(Clone, Debug, PartialEq)]
pub enum Code {
    Bool,
    /// Of so many constructors.
    Enum(usize),
    /// One value for each of the intervals between `bounds`.
    Values {
        values: Vec<i32>,
        bounds: Vec<i32>,
    },
    /// The intervals between these increasing bounds, each of which starts one.
    Intervals(Vec<i32>),
    /// The low bits in two's complement, least significant first.
    Word {
        bits: u32,
        signed: bool,
    },
    /// A counter's place on a ring, as a signed word.
    Ring(Ring),
    Float(Thresholds),
    /// The number of a float's cell, least significant bit first, and then whether it is NaN.
    Grid(Grid),
}

impl Code {
    /// `values` increase.
    pub fn of_values(values: impl IntoIterator<Item = i32>) -> Code {
        let values: Vec<i32> = values.into_iter().collect();
        Code::Values { bounds: values[1..].to_vec(), values }
    }

    /// A Boolean is two classes, `true` first.
    pub fn classes(&self) -> Option<Classes> {
        match self {
            Code::Bool => Some(Classes(2)),
            Code::Enum(constructors) => Some(Classes(*constructors)),
            Code::Values { bounds, .. } | Code::Intervals(bounds) => Some(Classes(bounds.len() + 1)),
            Code::Float(thresholds) => Some(thresholds.classes()),
            Code::Word { .. } | Code::Ring(_) | Code::Grid(_) => None,
        }
    }

    pub fn width(&self) -> usize {
        match (self, self.classes()) {
            (Code::Word { bits, .. }, _) => *bits as usize,
            (Code::Ring(ring), _) => ring.bits() as usize,
            (Code::Grid(grid), _) => grid.bits as usize + 1,
            (_, classes) => classes.map_or(0, Classes::width),
        }
    }

    /// The bits that stand for `value`. A word keeps only its low bits.
    pub fn bits_of(&self, value: &Value) -> Vec<bool> {
        let low_bits = |number: i32| (0..self.width()).map(|bit| number >> bit & 1 == 1).collect();
        let class = match (self, value) {
            (Code::Word { .. }, &Value::Int(number)) => return low_bits(number),
            (Code::Ring(ring), &Value::Int(number)) => return low_bits(ring.code(number)),
            (Code::Grid(grid), &Value::Float(number)) => {
                return low_bits(grid.cell(number) as i32 | i32::from(number.is_nan()) << grid.bits);
            }
            (Code::Float(thresholds), &Value::Float(number)) => thresholds.class_of(number),
            (Code::Values { bounds, .. } | Code::Intervals(bounds), Value::Int(number)) => {
                bounds.partition_point(|bound| bound <= number)
            }
            (Code::Bool, _) => usize::from(!value.is_true()),
            _ => value.case().unwrap_or(0) as usize,
        };
        self.classes().map_or(Vec::new(), |classes| classes.code(class))
    }

    /// A value of type `ty` that `bits` stand for: of an interval, the one nearest to zero.
    pub fn value_of(&self, bits: &[bool], ty: &Type) -> Value {
        let class = self.classes().map_or(0, |classes| classes.decode(bits));
        let number = |signed: bool| {
            let sign = -i32::from(signed && bits[bits.len() - 1]);
            bits.iter().rfold(sign, |number, &bit| number << 1 | i32::from(bit))
        };
        match self {
            Code::Bool => Value::Bool(class == 0),
            Code::Enum(_) => Value::of_case(ty, class as u32),
            Code::Values { values, .. } => Value::Int(values[class]),
            Code::Intervals(bounds) => {
                let low = class.checked_sub(1).map_or(i32::MIN, |previous| bounds[previous]);
                Value::Int(0.clamp(low, bounds.get(class).map_or(i32::MAX, |next| next - 1)))
            }
            Code::Word { signed, .. } => Value::Int(number(*signed)),
            Code::Ring(ring) => Value::Int(ring.value(number(true))),
            Code::Grid(_) if bits[bits.len() - 1] => Value::Float(f32::NAN),
            Code::Grid(grid) => Value::Float(grid.sample(number(false).into())),
            Code::Float(thresholds) => Value::Float(thresholds.sample(class)),
        }
    }
}

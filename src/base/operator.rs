//! The primitive operations and their one meaning, which every back end and the proofs follow.

use super::{Type, Value};

/// The width of `int`, which wraps in two's complement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IntWidth {
    /// The `int` of 8-bit and 16-bit microcontrollers.
    Bits16,
    /// The `int` of most other targets.
    #[default]
    Bits32,
}

impl IntWidth {
    pub(crate) fn bits(self) -> u32 {
        match self {
            IntWidth::Bits16 => 16,
            IntWidth::Bits32 => 32,
        }
    }

    pub(crate) fn min(self) -> i64 {
        -(1 << (self.bits() - 1))
    }

    pub(crate) fn max(self) -> i64 {
        (1 << (self.bits() - 1)) - 1
    }

    pub(crate) fn wrap(self, number: i64) -> i32 {
        match self {
            IntWidth::Bits16 => i32::from(number as i16),
            IntWidth::Bits32 => number as i32,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Negate,
    Complement,
    FloatNegate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    And,
    Or,
    Xor,
    Implies,
    /// On any one type: see [`Value::equals`].
    Equal,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Add,
    Subtract,
    Multiply,
    /// Rounds towards zero. `x / 0` is 0.
    Divide,
    /// Has the sign of the dividend. `x % 0` is `x`, so that `x = x / y * y + x % y` always.
    Remainder,
    /// A count outside `0..width` shifts every bit out.
    ShiftLeft,
    /// Copies the sign bit. A count outside `0..width` shifts every bit out.
    ShiftRight,
    BitAnd,
    BitOr,
    FloatLess,
    FloatLessEqual,
    FloatGreater,
    FloatGreaterEqual,
    FloatAdd,
    FloatSubtract,
    FloatMultiply,
    FloatDivide,
}

impl Unary {
    pub const ALL: [Unary; 4] = [Unary::Not, Unary::Negate, Unary::Complement, Unary::FloatNegate];

    pub fn symbol(self) -> &'static str {
        match self {
            Unary::Not => "not",
            Unary::Negate => "~-",
            Unary::Complement => "~~",
            Unary::FloatNegate => "~-.",
        }
    }

    /// Of the operand and of the result.
    pub fn ty(self) -> Type {
        match self {
            Unary::Not => Type::Bool,
            Unary::Negate | Unary::Complement => Type::Int,
            Unary::FloatNegate => Type::Float,
        }
    }

    pub fn apply(self, operand: &Value, width: IntWidth) -> Value {
        match (self, operand) {
            (Unary::Not, Value::Bool(truth)) => Value::Bool(!truth),
            (Unary::Negate, Value::Int(number)) => Value::Int(width.wrap(-i64::from(*number))),
            (Unary::Complement, Value::Int(number)) => Value::Int(!number),
            (Unary::FloatNegate, Value::Float(number)) => Value::Float(-number),
            _ => unreachable!("`{}` was type-checked", self.symbol()),
        }
    }
}

impl Binary {
    #[rustfmt::skip]
    pub const ALL: [Binary; 26] = {
        use Binary::*;
        [
            And, Or, Xor, Implies, Equal, Less, LessEqual, Greater, GreaterEqual,
            Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, BitAnd, BitOr,
            FloatLess, FloatLessEqual, FloatGreater, FloatGreaterEqual,
            FloatAdd, FloatSubtract, FloatMultiply, FloatDivide,
        ]
    };

    pub fn symbol(self) -> &'static str {
        use Binary::*;
        match self {
            And => "&",
            Or => "or",
            Xor => "xor",
            Implies => "=>",
            Equal => "=",
            Less => "<",
            LessEqual => "<=",
            Greater => ">",
            GreaterEqual => ">=",
            Add => "+",
            Subtract => "-",
            Multiply => "*",
            Divide => "/",
            Remainder => "%",
            ShiftLeft => "<<<",
            ShiftRight => ">>>",
            BitAnd => "&&&",
            BitOr => "|||",
            FloatLess => "<.",
            FloatLessEqual => "<=.",
            FloatGreater => ">.",
            FloatGreaterEqual => ">=.",
            FloatAdd => "+.",
            FloatSubtract => "-.",
            FloatMultiply => "*.",
            FloatDivide => "/.",
        }
    }

    /// Of both operands; `None` for `=`, which takes any.
    pub fn operand_type(self) -> Option<Type> {
        use Binary::*;
        match self {
            Equal => None,
            And | Or | Xor | Implies => Some(Type::Bool),
            Less | LessEqual | Greater | GreaterEqual => Some(Type::Int),
            FloatLess | FloatLessEqual | FloatGreater | FloatGreaterEqual => Some(Type::Float),
            _ => Some(self.result_type()),
        }
    }

    pub fn result_type(self) -> Type {
        use Binary::*;
        match self {
            Add | Subtract | Multiply | Divide | Remainder | ShiftLeft | ShiftRight | BitAnd | BitOr => Type::Int,
            FloatAdd | FloatSubtract | FloatMultiply | FloatDivide => Type::Float,
            _ => Type::Bool,
        }
    }

    pub fn apply(self, left: &Value, right: &Value, width: IntWidth) -> Value {
        use Binary::*;
        let int = |number: i64| Value::Int(width.wrap(number));
        match (self, left, right) {
            (Equal, ..) => Value::Bool(left.equals(right)),
            (And, Value::Bool(a), Value::Bool(b)) => Value::Bool(a & b),
            (Or, Value::Bool(a), Value::Bool(b)) => Value::Bool(a | b),
            (Xor, Value::Bool(a), Value::Bool(b)) => Value::Bool(a ^ b),
            (Implies, Value::Bool(a), Value::Bool(b)) => Value::Bool(!a | b),
            (_, Value::Int(a), Value::Int(b)) => {
                let (a, b) = (i64::from(*a), i64::from(*b));
                let shift = if (0..i64::from(width.bits())).contains(&b) { b } else { i64::from(width.bits()) };
                match self {
                    Less => Value::Bool(a < b),
                    LessEqual => Value::Bool(a <= b),
                    Greater => Value::Bool(a > b),
                    GreaterEqual => Value::Bool(a >= b),
                    Add => int(a + b),
                    Subtract => int(a - b),
                    Multiply => int(a * b),
                    Divide => int(a.checked_div(b).unwrap_or(0)),
                    Remainder => int(a.checked_rem(b).unwrap_or(a)),
                    ShiftLeft => int(a << shift),
                    ShiftRight => int(a >> shift),
                    BitAnd => int(a & b),
                    BitOr => int(a | b),
                    _ => unreachable!("`{}` was type-checked", self.symbol()),
                }
            }
            (FloatLess, Value::Float(a), Value::Float(b)) => Value::Bool(a < b),
            (FloatLessEqual, Value::Float(a), Value::Float(b)) => Value::Bool(a <= b),
            (FloatGreater, Value::Float(a), Value::Float(b)) => Value::Bool(a > b),
            (FloatGreaterEqual, Value::Float(a), Value::Float(b)) => Value::Bool(a >= b),
            (FloatAdd, Value::Float(a), Value::Float(b)) => Value::Float(a + b),
            (FloatSubtract, Value::Float(a), Value::Float(b)) => Value::Float(a - b),
            (FloatMultiply, Value::Float(a), Value::Float(b)) => Value::Float(a * b),
            (FloatDivide, Value::Float(a), Value::Float(b)) => Value::Float(a / b),
            _ => unreachable!("`{}` was type-checked", self.symbol()),
        }
    }
}

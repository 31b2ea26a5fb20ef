//! The vocabulary of calls: what is called, and how an iterator repeats it.

use super::{Binary, NodeId, Unary};

/// Operators are callees only under an iterator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Node(NodeId),
    Unary(Unary),
    Binary(Binary),
}

impl Callee {
    pub fn node(self) -> Option<NodeId> {
        match self {
            Callee::Node(node) => Some(node),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IteratorKind {
    Map,
    Mapi,
    Fold,
    Foldi,
    Mapfold,
}

impl IteratorKind {
    pub fn passes_indices(self) -> bool {
        matches!(self, IteratorKind::Mapi | IteratorKind::Foldi)
    }

    /// Whether the last argument and the last output are an accumulator.
    pub fn accumulates(self) -> bool {
        !matches!(self, IteratorKind::Map | IteratorKind::Mapi)
    }
}

/// A call repeated over arrays, in row-major order, with a memory for each element.
///
/// The call's arguments are the `shared` ones, then the arrays, then the accumulator if any.
/// The callee receives the shared ones, the elements, the indices if any (outermost first), then
/// the accumulator. Its outputs fill arrays, except for the accumulator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Iteration {
    pub kind: IteratorKind,
    /// Outermost first: `map<<3, 2>>` runs over `int^3^2`, and has lengths `[2, 3]`.
    pub lengths: Vec<u32>,
    pub shared: usize,
}

/// The nodes of the standard modules, which every back end provides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// Stops the program with a failure when its argument is false.
    Assert,
    /// Stops the program with a success when its argument is true.
    Exit,
    /// `between(i, n)` is `i` clamped to `0..n`.
    Between,
    /// Burns time in proportion to its argument, and returns that argument.
    DoStuff,
    /// A constant format, then one argument for each `%d`, `%f`, `%b` and `%s` in it.
    Printf,
    /// A file, then as `Printf`.
    Fprintf,
    ToFloat,
    Ceil,
    Floor,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    MinFloat,
    MaxFloat,
    Sqrt,
    Exp,
    /// The natural logarithm.
    Log,
    Pow,
    Abs,
    /// To the nearest integer, and away from zero on a tie.
    Round,
    /// `atan2(y, x)` is the angle of the point `(x, y)`.
    Atan2,
}

impl Builtin {
    /// Its name in C's `<math.h>`, if it has one there.
    pub fn math_function(self) -> Option<&'static str> {
        use Builtin::*;
        let functions = [
            (Ceil, "ceil"),
            (Floor, "floor"),
            (Sin, "sin"),
            (Cos, "cos"),
            (Tan, "tan"),
            (Asin, "asin"),
            (Acos, "acos"),
            (Atan, "atan"),
            (Sqrt, "sqrt"),
            (Exp, "exp"),
            (Log, "log"),
            (Pow, "pow"),
            (Abs, "fabs"),
            (Round, "round"),
            (Atan2, "atan2"),
        ];
        functions.into_iter().find(|(builtin, _)| *builtin == self).map(|(_, name)| name)
    }

    /// Whether IEEE 754 leaves its last place to each library. Such a function is computed in double precision and
    /// then rounded, so that libraries differ on about one argument in 2²⁸ instead of one in ten.
    pub fn is_transcendental(self) -> bool {
        use Builtin::*;
        matches!(self, Sin | Cos | Tan | Asin | Acos | Atan | Exp | Log | Pow | Atan2)
    }
}

/// A piece of a `printf` format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormatPiece<'a> {
    Text(&'a str),
    Int,
    /// Six decimals.
    Float,
    /// `true` or `false`.
    Bool,
    String,
}

/// Splits a format. `%%` is a percent sign, and any other `%` is text.
pub fn format_pieces(mut format: &str) -> Vec<FormatPiece<'_>> {
    let mut pieces = Vec::new();
    while let Some(at) = format.find('%') {
        pieces.push(FormatPiece::Text(&format[..at]));
        let (piece, length) = match format.as_bytes().get(at + 1) {
            Some(b'd') => (FormatPiece::Int, 2),
            Some(b'f') => (FormatPiece::Float, 2),
            Some(b'b') => (FormatPiece::Bool, 2),
            Some(b's') => (FormatPiece::String, 2),
            Some(b'%') => (FormatPiece::Text("%"), 2),
            _ => (FormatPiece::Text("%"), 1),
        };
        pieces.push(piece);
        format = &format[at + length..];
    }
    pieces.push(FormatPiece::Text(format));
    pieces.retain(|piece| *piece != FormatPiece::Text(""));
    pieces
}

//! Terms as straight-line code on registers. Each term has the register of its own index.

use crate::base::{Binary, Builtin, IntWidth, Unary};
use crate::kernel::hybrid::{Model, Term, TermId, scalar};

/// The arithmetic of derivatives has cases of its own, so that it costs one dispatch.
#[derive(Clone, Copy)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    If,
    Unary(Unary),
    Binary(Binary),
    Function(Builtin),
    FunctionOfTwo(Builtin),
}

#[derive(Clone, Copy)]
struct Instruction {
    operation: Operation,
    result: u32,
    operands: [u32; 3],
}

pub struct Tape {
    instructions: Vec<Instruction>,
    width: IntWidth,
}

impl Tape {
    /// Calls and their outputs are left to the caller.
    pub fn new(model: &Model, terms: impl IntoIterator<Item = TermId>) -> Tape {
        let instruction = |result: TermId| {
            let (operation, operands) = match model.terms[result] {
                Term::Binary(Binary::FloatAdd, a, b) => (Operation::Add, [a, b, b]),
                Term::Binary(Binary::FloatSubtract, a, b) => (Operation::Subtract, [a, b, b]),
                Term::Binary(Binary::FloatMultiply, a, b) => (Operation::Multiply, [a, b, b]),
                Term::Binary(Binary::FloatDivide, a, b) => (Operation::Divide, [a, b, b]),
                Term::Binary(operator, a, b) => (Operation::Binary(operator), [a, b, b]),
                Term::Unary(operator, a) => (Operation::Unary(operator), [a; 3]),
                Term::Function(function, a, None) => (Operation::Function(function), [a; 3]),
                Term::Function(function, a, Some(b)) => (Operation::FunctionOfTwo(function), [a, b, b]),
                Term::If(a, b, c) => (Operation::If, [a, b, c]),
                _ => return None,
            };
            Some(Instruction { operation, result: result.raw(), operands: operands.map(TermId::raw) })
        };
        Tape { instructions: terms.into_iter().filter_map(instruction).collect(), width: model.terms.width }
    }

    pub fn len(&self) -> usize {
        self.instructions.len()
    }

    pub fn run(&self, registers: &mut [f64]) {
        for &Instruction { operation, result, operands: [a, b, c] } in &self.instructions {
            let (a, b) = (registers[a as usize], registers[b as usize]);
            registers[result as usize] = match operation {
                Operation::Add => a + b,
                Operation::Subtract => a - b,
                Operation::Multiply => a * b,
                Operation::Divide => a / b,
                Operation::If if a != 0.0 => b,
                Operation::If => registers[c as usize],
                Operation::Unary(operator) => scalar::unary(operator, a, self.width),
                Operation::Binary(operator) => scalar::binary(operator, a, b, self.width),
                Operation::Function(function) => scalar::function(function, &[a], self.width),
                Operation::FunctionOfTwo(function) => scalar::function(function, &[a, b], self.width),
            };
        }
    }
}

//! Prints values and expressions, with parentheses wherever a reader might hesitate.

use std::ops::Range;

use super::module::{Helper, Module};
use super::node::Printer;
use crate::base::{Binary, Type, Unary, Value, deeper};
use crate::kernel::{Expr, VarId};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// What heptc allows before `fby`, `^` or `[`.
    Simple,
    /// A call, an element, a field or an update.
    Selection,
    Negation,
    Binary(Binary),
    Conditional,
    Loose,
}

pub struct Printed {
    pub text: String,
    shape: Shape,
}

impl Shape {
    fn of(self, text: impl Into<String>) -> Printed {
        Printed { text: text.into(), shape: self }
    }
}

impl Printed {
    fn bare_if(self, bare: bool) -> String {
        if bare { self.text } else { format!("({})", self.text) }
    }

    pub fn simple(self) -> String {
        let bare = self.shape == Shape::Simple;
        self.bare_if(bare)
    }

    pub fn operand(self) -> String {
        let bare = matches!(self.shape, Shape::Simple | Shape::Selection);
        self.bare_if(bare)
    }

    pub fn operand_of(self, outer: Binary, is_left: bool) -> String {
        use Binary::*;
        let bare = match (self.shape, outer) {
            (Shape::Negation, And | Or) => true,
            (Shape::Binary(inner), And | Or | Add | Multiply | FloatAdd | FloatMultiply) if inner == outer => is_left,
            (Shape::Binary(Multiply), Add | Subtract) | (Shape::Binary(FloatMultiply), FloatAdd | FloatSubtract) => {
                true
            }
            (Shape::Binary(Add | Subtract | Multiply), Equal | Less | LessEqual | Greater | GreaterEqual) => true,
            (shape, _) => matches!(shape, Shape::Simple | Shape::Selection),
        };
        self.bare_if(bare)
    }

    /// After the `=` of an equation.
    pub fn definition(self) -> String {
        let bare = self.shape != Shape::Binary(Binary::Equal);
        self.bare_if(bare)
    }

    fn fill(self, length: usize) -> Printed {
        Shape::Loose.of(format!("{}^{length}", self.simple()))
    }
}

fn array(items: impl Iterator<Item = Printed>) -> Printed {
    Shape::Simple.of(format!("[{}]", items.map(|item| item.text).collect::<Vec<_>>().join(", ")))
}

impl Module<'_> {
    pub fn value(&mut self, value: &Value) -> Printed {
        deeper(|| match value {
            Value::Int(number) if i64::from(*number) == self.catalog.int_width.min() => {
                Shape::Loose.of(format!("{} - 1", number + 1))
            }
            Value::Int(number) => if *number < 0 { Shape::Loose } else { Shape::Simple }.of(number.to_string()),
            Value::Float(number) => float(*number),
            Value::String(text) => Shape::Simple.of(string(text)),
            Value::Enum(id, rank) => Shape::Simple.of(self.member(&Type::Enum(*id), *rank as usize)),
            Value::Array(items) if items.iter().all(|item| *item == items[0]) => {
                self.value(&items[0]).fill(items.len())
            }
            Value::Array(items) => array(items.iter().map(|item| self.value(item))),
            Value::Record(id, fields) => {
                let fields = fields.iter().map(|field| self.value(field)).collect();
                self.record(&Type::Record(*id), fields)
            }
            Value::Bool(_) | Value::Opaque => Shape::Simple.of(self.catalog.value_name(value)),
        })
    }

    fn record(&mut self, ty: &Type, fields: Vec<Printed>) -> Printed {
        let field = |(rank, value): (usize, Printed)| format!("{} = {}", self.member(ty, rank), value.text);
        Shape::Simple.of(format!("{{ {} }}", fields.into_iter().enumerate().map(field).collect::<Vec<_>>().join("; ")))
    }
}

/// A literal has digits on both sides of its point, and is finite.
fn float(number: f32) -> Printed {
    const INFINITY: &str = "(1.0e38 *. 1.0e38)";
    let magnitude = match format!("{:?}", number.abs()) {
        _ if number.is_nan() => return Shape::Loose.of(format!("{INFINITY} -. {INFINITY}")),
        _ if number.is_infinite() => INFINITY.into(),
        text if text.contains('.') => text,
        text => text.replace('e', ".0e"),
    };
    if number.is_sign_negative() { Shape::Loose.of(format!("-. {magnitude}")) } else { Shape::Simple.of(magnitude) }
}

fn string(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' | '\n' | '\t' | '\r' => character.escape_default().to_string(),
        _ if character.is_ascii_control() => format!("\\{:03}", character as u8),
        _ => character.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

impl Printer<'_, '_> {
    pub fn expr(&mut self, expr: &Expr) -> Printed {
        let (node, catalog) = (self.node, self.module.catalog);
        match expr {
            Expr::Literal(value) => self.module.value(value),
            Expr::Zero(ty) => self.zero(ty),
            Expr::Constant(constant) => Shape::Simple.of(self.module.constant(*constant)),
            Expr::Variable(variable) => Shape::Simple.of(self.variable(*variable)),
            Expr::Unary(operator, operand) => {
                let (shape, symbol) = match operator {
                    Unary::Not => (Shape::Negation, "not"),
                    _ => (Shape::Loose, operator.symbol()),
                };
                shape.of(format!("{symbol} {}", self.expr(operand).operand()))
            }
            Expr::Binary(operator, operands, _) => self.binary(*operator, operands),
            Expr::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expr(part));
                conditional(&condition.text, then, otherwise)
            }
            Expr::Case(variable, branches) => self.cases(*variable, branches, 0..branches.len()),
            Expr::Array(items) => array(items.iter().map(|item| self.expr(item))),
            Expr::Fill(item, length) => self.expr(item).fill(*length as usize),
            Expr::Concat(parts) => Shape::Loose.of(parts.each_ref().map(|part| self.expr(part).operand()).join(" @ ")),
            Expr::Slice { array, start, length } => {
                Shape::Selection.of(format!("{}[{start} .. {}]", self.expr(array).simple(), start + length - 1))
            }
            Expr::Index(parts) => {
                let length = parts[0].ty(node, catalog).as_array().map_or(0, |(_, length)| i64::from(length));
                let array = self.expr(&parts[0]).simple();
                Shape::Selection.of(match parts[1] {
                    Expr::Literal(Value::Int(index)) => format!("{array}[{}]", i64::from(index).min(length - 1).max(0)),
                    _ => format!("{array}[>{}<]", self.expr(&parts[1]).operand()),
                })
            }
            Expr::IndexOr { array, indices, default } => {
                let (array, indices) = (self.expr(array).simple(), self.indices(indices));
                Shape::Loose.of(format!("{array}.{indices} default {}", self.expr(default).operand()))
            }
            Expr::Update { array, indices, value } => {
                let (array, indices) = (self.expr(array).operand(), self.indices(indices));
                Shape::Selection.of(format!("[{array} with {indices} = {}]", self.expr(value).text))
            }
            Expr::Record(id, fields) => {
                let fields = fields.iter().map(|field| self.expr(field)).collect();
                self.module.record(&Type::Record(*id), fields)
            }
            Expr::Field(record, field) => {
                let text = self.expr(record).simple();
                Shape::Selection.of(format!("{text}.{}", self.module.member(&record.ty(node, catalog), *field)))
            }
            Expr::FieldUpdate { record, field, value } => {
                let (text, value) = (self.expr(record).simple(), self.expr(value).text);
                let field = self.module.member(&record.ty(node, catalog), *field);
                Shape::Selection.of(format!("{{ {text} with .{field} = {value} }}"))
            }
            Expr::Overwrite(parts) => self.expr(&parts[1]),
        }
    }

    pub fn zero(&mut self, ty: &Type) -> Printed {
        let catalog = self.module.catalog;
        deeper(|| match ty {
            Type::Array(element, length) => self.zero(element).fill(*length as usize),
            Type::Record(id) => {
                let fields = catalog.records[*id].fields.iter().map(|(_, ty)| self.zero(ty)).collect();
                self.module.record(ty, fields)
            }
            Type::Abstract(_) => {
                self.stateful = true;
                Shape::Selection.of(self.module.helper(Helper::Undefined(ty.clone())) + "()")
            }
            _ => self.module.value(&catalog.zero(ty)),
        })
    }

    fn binary(&mut self, operator: Binary, [left, right]: &[Expr; 2]) -> Printed {
        use Binary::*;
        let (catalog, width) = (self.module.catalog, self.module.catalog.int_width);
        // heptc prints `x - (-1)` as `x--1`. Adding the opposite is the same, for the least `int` too.
        let opposite = match (operator, right) {
            (Subtract, Expr::Literal(number @ Value::Int(..0))) => Some((Add, Unary::Negate.apply(number, width))),
            (FloatSubtract, Expr::Literal(Value::Float(number))) if number.is_sign_negative() => {
                Some((FloatAdd, Value::Float(-number)))
            }
            _ => None,
        };
        if let Some((addition, number)) = opposite {
            return self.binary(addition, &[left.clone(), Expr::Literal(number)]);
        }
        let helper = match operator {
            Divide | Remainder if !matches!(right, Expr::Literal(Value::Int(1..))) => Some(Helper::Division(operator)),
            Equal => Some(left.ty(self.node, catalog)).filter(Type::is_aggregate).map(Helper::Equality),
            _ => None,
        };
        let (left, right) = (self.expr(left), self.expr(right));
        if let Some(helper) = helper {
            return Shape::Selection.of(format!("{}({}, {})", self.module.helper(helper), left.text, right.text));
        }
        let (left, right) = (left.operand_of(operator, true), right.operand_of(operator, false));
        Shape::Binary(operator).of(format!("{left} {} {right}", operator.symbol()))
    }

    fn indices(&mut self, indices: &[Expr]) -> String {
        indices.iter().map(|index| format!("[{}]", self.expr(index).text)).collect()
    }

    /// Whether the variable has this case.
    pub fn test(&mut self, variable: VarId, case: u32) -> Printed {
        let name = self.variable(variable);
        match Value::of_case(&self.node.variables[variable].ty, case) {
            Value::Bool(true) => Shape::Simple.of(name),
            Value::Bool(false) => Shape::Negation.of(format!("not {name}")),
            value => Shape::Binary(Binary::Equal).of(format!("{name} = {}", self.module.value(&value).text)),
        }
    }

    /// Whether the variable has one of these cases.
    fn any(&mut self, variable: VarId, cases: impl Iterator<Item = usize>) -> Printed {
        let mut tests: Vec<Printed> = cases.map(|case| self.test(variable, case as u32)).collect();
        if tests.len() < 2 {
            return tests.pop().unwrap_or_else(|| Shape::Simple.of("false"));
        }
        Shape::Binary(Binary::Or).of(tests.into_iter().map(|test| test.text).collect::<Vec<_>>().join(" or "))
    }

    /// A chain of tests, or for many cases a balanced tree of chains, which nests little.
    fn cases(&mut self, variable: VarId, branches: &[Expr], range: Range<usize>) -> Printed {
        const CHAIN: usize = 12;
        if range.clone().all(|case| branches[case].as_bool().is_some()) {
            return self.any(variable, range.filter(|&case| branches[case].as_bool() == Some(true)));
        }
        if range.len() > CHAIN {
            let middle = range.start + range.len() / 2;
            let tests = self.any(variable, range.start..middle);
            let (low, high) = (
                self.cases(variable, branches, range.start..middle),
                self.cases(variable, branches, middle..range.end),
            );
            return conditional(&tests.text, low, high);
        }
        let mut cases: Vec<usize> = range.collect();
        if self.node.variables[variable].ty == Type::Bool {
            cases.reverse();
        }
        let fallback = &branches[cases.pop().unwrap_or_default()];
        let mut chain = self.expr(fallback);
        for case in cases.into_iter().rev().filter(|&case| branches[case] != *fallback) {
            let test = self.test(variable, case as u32);
            chain = conditional(&test.text, self.expr(&branches[case]), chain);
        }
        chain
    }
}

fn conditional(condition: &str, then: Printed, otherwise: Printed) -> Printed {
    let bare = (!matches!(then.shape, Shape::Conditional | Shape::Loose), otherwise.shape != Shape::Loose);
    Shape::Conditional.of(format!("if {condition} then {} else {}", then.bare_if(bare.0), otherwise.bare_if(bare.1)))
}

//! Expressions and places, within a class that has named its slots.

use std::cell::RefCell;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::file::File;
use super::names::CONSTANTS;
use crate::back::object::text::Term;
use crate::back::object::{Expr, Place, Root, Selector, SlotId, TableId};
use crate::base::{Binary, Builtin, IntWidth, Type, Unary};

pub struct Scope<'a> {
    pub file: &'a File<'a>,
    /// `this` or `self`; or nothing, inside a controller.
    pub object: Option<&'static str>,
    /// An lvalue for each slot.
    pub slots: FxHashMap<SlotId, String>,
    pub tables: RefCell<BTreeSet<TableId>>,
}

impl<'a> Scope<'a> {
    pub fn new(file: &'a File<'a>, object: Option<&'static str>) -> Self {
        Scope { file, object, slots: FxHashMap::default(), tables: RefCell::default() }
    }

    pub fn place(&self, place: &Place) -> String {
        let (file, names) = (self.file, self.file.names);
        let root = match (place.root, self.object) {
            (Root::Slot(slot), _) => self.slots[&slot].clone(),
            (Root::Constant(id), _) => {
                format!("{}.{}", file.class_of(file.catalog.constants[id].module, CONSTANTS), names.constants[id])
            }
            (Root::Table(table), _) => {
                self.tables.borrow_mut().insert(table);
                format!("table${}", table.index())
            }
            (Root::Signal(id, rank), Some(object)) => format!("{object}.controller${}.signals[{rank}]", id.index()),
            (Root::Signal(_, rank), None) => format!("signals[{rank}]"),
        };
        place.path.iter().fold(root, |text, selector| match selector {
            Selector::Index(index) => format!("{text}[{}]", self.expr(index)),
            Selector::Field(record, field) => format!("{text}.{}", names.fields[*record][*field]),
        })
    }

    pub fn assign(&self, target: &Place, value: &Expr) -> String {
        format!("{} = {};", self.place(target), self.expr(value))
    }

    pub fn expr(&self, expr: &Expr) -> Term {
        let number = |number: &u32| Term::atom(number.to_string());
        match expr {
            // A scalar's type is in its value.
            Expr::Literal(value) => self.file.literal(value, &Type::Int),
            Expr::Opaque(_) => Term::atom("null"),
            Expr::Read(place) => Term::atom(self.place(place)),
            Expr::Unary(Unary::Not, operand) => Term::prefix("!", self.expr(operand)),
            Expr::Unary(Unary::Complement, operand) => Term::prefix("~", self.expr(operand)),
            Expr::Unary(Unary::FloatNegate, operand) => Term::prefix("-", self.expr(operand)),
            Expr::Unary(Unary::Negate, operand) => self.wrapped(Term::prefix("-", self.expr(operand))),
            Expr::Binary(operator, operands) => self.binary(*operator, operands.each_ref().map(|it| self.expr(it))),
            Expr::Equal(Type::String | Type::Abstract(_), operands) => {
                Term::call("java.util.Objects.equals", operands.iter().map(|operand| self.expr(operand)))
            }
            Expr::Equal(_, operands) => self.binary(Binary::Equal, operands.each_ref().map(|it| self.expr(it))),
            Expr::If(parts) => Term::conditional(parts.each_ref().map(|part| self.expr(part))),
            Expr::Builtin(builtin, arguments) => {
                self.builtin(*builtin, arguments.iter().map(|it| self.expr(it)).collect())
            }
            Expr::Offset(counter, offset) => Term::infix(Term::atom(&self.slots[counter]), "+", number(offset)),
            Expr::Clamp(index, length) => self.runtime("between", [self.expr(index), number(length)]),
            Expr::InRange(index, length) => self.runtime("inRange", [Term::atom(&self.slots[index]), number(length)]),
        }
    }

    pub fn runtime(&self, method: &str, arguments: impl IntoIterator<Item = Term>) -> Term {
        Term::call(&format!("{}.{method}", self.file.runtime("Bzrc")), arguments)
    }

    fn binary(&self, operator: Binary, [left, right]: [Term; 2]) -> Term {
        use Binary::*;
        let symbol = match operator {
            Implies => return Term::infix(Term::prefix("!", left), "||", right),
            Add | Subtract | Multiply => return self.wrapped(Term::infix(left, operator.symbol(), right)),
            Divide => return self.wrapped(self.runtime("divide", [left, right])),
            Remainder => return self.runtime("remainder", [left, right]),
            ShiftLeft => return self.wrapped(self.runtime("shiftLeft", [left, right])),
            ShiftRight => return self.runtime("shiftRight", [left, right]),
            And => "&&",
            Or => "||",
            Xor => "!=",
            Equal => "==",
            BitAnd => "&",
            BitOr => "|",
            _ => operator.symbol().trim_end_matches('.'),
        };
        Term::infix(left, symbol, right)
    }

    fn wrapped(&self, term: Term) -> Term {
        match self.file.catalog.int_width {
            IntWidth::Bits16 => Term::prefix("(int) (short) ", term),
            IntWidth::Bits32 => term,
        }
    }

    fn builtin(&self, builtin: Builtin, arguments: Vec<Term>) -> Term {
        match (builtin, builtin.math_function()) {
            (Builtin::Abs, _) => Term::call("java.lang.Math.abs", arguments),
            (Builtin::Pow | Builtin::Round, Some(function)) => self.runtime(function, arguments),
            (_, Some(function)) => {
                Term::prefix("(float) ", Term::call(&format!("java.lang.Math.{function}"), arguments))
            }
            (Builtin::ToFloat, _) => Term::call("(float) ", arguments),
            (Builtin::Between, _) => self.wrapped(self.runtime("between", arguments)),
            (Builtin::MinFloat, _) => self.runtime("min", arguments),
            (Builtin::MaxFloat, _) => self.runtime("max", arguments),
            _ => self.runtime("doStuff", arguments),
        }
    }
}

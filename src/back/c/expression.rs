//! Expressions and places, within a function that has named its slots.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::unit::Unit;
use crate::back::object::text::{Term, Text};
use crate::back::object::{ControllerId, Expr, Place, Root, Selector, SlotId};
use crate::base::{Binary, Builtin, IntWidth, Type, Unary, Value};

pub struct Scope<'a> {
    pub unit: &'a Unit<'a>,
    /// An lvalue for each slot.
    pub slots: FxHashMap<SlotId, String>,
    /// The slots that no interface shows, so that a Boolean is a `bool` there and not an `int`.
    pub private: FxHashSet<SlotId>,
}

pub fn signals(controller: ControllerId) -> String {
    format!("bzrc_signals{}", controller.index())
}

/// Whether it only combines stored Booleans, so that it is cheaper to compute than to skip.
fn is_logic(expr: &Expr) -> bool {
    match expr {
        Expr::Read(_) => true,
        Expr::Unary(Unary::Not, operand) => is_logic(operand),
        Expr::Binary(Binary::And | Binary::Or, operands) => operands.iter().all(is_logic),
        _ => false,
    }
}

impl<'a> Scope<'a> {
    pub fn new(unit: &'a Unit<'a>) -> Self {
        Scope { unit, slots: FxHashMap::default(), private: FxHashSet::default() }
    }

    /// What `if` or `?` tests. MISRA wants a `bool` there.
    pub fn condition(&self, expr: &Expr) -> Term {
        match expr {
            Expr::Read(Place { root: Root::Signal(..), .. }) => self.expr(expr),
            Expr::Read(place) if !place.as_slot().is_some_and(|slot| self.private.contains(&slot)) => {
                Term::infix(self.expr(expr), "!=", Term::atom("0"))
            }
            _ => self.expr(expr),
        }
    }

    pub fn place(&self, place: &Place) -> String {
        let names = self.unit.names;
        let mut text = match place.root {
            Root::Slot(slot) => self.slots[&slot].clone(),
            Root::Constant(constant) => names.constants[constant].clone(),
            Root::Table(table) => {
                self.unit.needs.borrow_mut().tables.insert(table);
                format!("bzrc_table{}", table.index())
            }
            Root::Signal(controller, rank) => format!("{}[{rank}]", signals(controller)),
        };
        for selector in &place.path {
            let _ = match selector {
                Selector::Index(index) => write!(text, "[{}]", self.expr(index)),
                Selector::Field(record, field) => write!(text, ".{}", names.fields[*record][*field]),
            };
        }
        text
    }

    pub fn assign(&self, target: &Place, value: &Expr, text: &mut Text) {
        text.line(format_args!("{} = {};", self.place(target), self.expr(value)));
    }

    pub fn expr(&self, expr: &Expr) -> Term {
        let number = |number: &u32| Term::atom(number.to_string());
        match expr {
            Expr::Literal(value) => self.unit.literal(value),
            Expr::Opaque(id) => Term::atom(format!("({}){{0}}", self.unit.declaration(&Type::Abstract(*id), ""))),
            Expr::Read(Place { root: Root::Signal(id, level), .. }) if self.unit.tables_of(*id).is_some() => {
                Term::atom(format!("bzrc_bit({}, {level}u)", signals(*id)))
            }
            Expr::Read(place) => Term::atom(self.place(place)),
            Expr::Unary(Unary::Not, operand) => Term::prefix("!", self.expr(operand)),
            Expr::Unary(Unary::FloatNegate, operand) => Term::prefix("-", self.expr(operand)),
            Expr::Unary(Unary::Complement, operand) => Term::call("bzrc_complement", [self.expr(operand)]),
            Expr::Unary(Unary::Negate, operand) => self.wrapped(Term::call("bzrc_negate", [self.expr(operand)])),
            Expr::Binary(operator, operands) => self.binary(*operator, operands),
            Expr::Equal(ty, operands) => self.equal(ty, operands),
            Expr::If(parts) => {
                Term::conditional([self.condition(&parts[0]), self.expr(&parts[1]), self.expr(&parts[2])])
            }
            Expr::Builtin(builtin, arguments) => self.builtin(*builtin, arguments),
            Expr::Offset(counter, offset) => Term::infix(Term::atom(&self.slots[counter]), "+", number(offset)),
            Expr::Clamp(index, length) => Term::call("bzrc_between", [self.expr(index), number(length)]),
            // Behind a call, even an inlined one, GCC misses the test at -O0 and warns of what it guards.
            Expr::InRange(index, length) => {
                let index = || Term::atom(&self.slots[index]);
                Term::infix(Term::infix(index(), ">=", number(&0)), "&&", Term::infix(index(), "<", number(length)))
            }
        }
    }

    fn binary(&self, operator: Binary, operands: &[Expr; 2]) -> Term {
        use Binary::*;
        let terms = || operands.each_ref().map(|operand| self.expr(operand));
        let infix = |symbol| {
            let [left, right] = terms();
            Term::infix(left, symbol, right)
        };
        let wrapping = |function| self.wrapped(Term::call(function, terms()));
        let positive = matches!(operands[1], Expr::Literal(Value::Int(1..)));
        match operator {
            And | Or if self.unit.is_circuit && operands.iter().all(is_logic) => {
                // Brackets around a negation keep compilers from suspecting a slip.
                let [left, right] = operands.each_ref().map(|operand| match operand {
                    Expr::Unary(..) => Term::atom(format!("({})", self.expr(operand))),
                    _ => self.condition(operand),
                });
                Term::infix(left, if operator == And { "&" } else { "|" }, right)
            }
            And => infix("&&"),
            Or => infix("||"),
            Xor => Term::call("bzrc_xor", terms()),
            Implies => Term::infix(Term::prefix("!", self.expr(&operands[0])), "||", self.expr(&operands[1])),
            Equal => self.comparison("==", operands),
            Less | LessEqual | Greater | GreaterEqual => self.comparison(operator.symbol(), operands),
            Add => wrapping("bzrc_add"),
            Subtract => wrapping("bzrc_subtract"),
            Multiply => wrapping("bzrc_multiply"),
            Divide | Remainder if positive => infix(operator.symbol()),
            Divide => wrapping("bzrc_divide"),
            Remainder => Term::call("bzrc_remainder", terms()),
            ShiftLeft => wrapping("bzrc_shift_left"),
            ShiftRight => Term::call("bzrc_shift_right", terms()),
            BitAnd => Term::call("bzrc_bit_and", terms()),
            BitOr => Term::call("bzrc_bit_or", terms()),
            FloatAdd => Term::call("bzrc_float_add", terms()),
            FloatSubtract => Term::call("bzrc_float_subtract", terms()),
            FloatMultiply => Term::call("bzrc_float_multiply", terms()),
            FloatDivide => Term::call("bzrc_float_divide", terms()),
            FloatLess | FloatLessEqual | FloatGreater | FloatGreaterEqual => {
                self.float_comparison(operator.symbol().trim_end_matches('.'), operands)
            }
        }
    }

    fn equal(&self, ty: &Type, operands: &[Expr; 2]) -> Term {
        let terms = || operands.each_ref().map(|operand| self.expr(operand));
        match ty {
            Type::Bool => Term::call("bzrc_same", terms()),
            Type::String => Term::call("bzrc_same_string", terms()),
            Type::Float => self.float_comparison("==", operands),
            Type::Abstract(_) => {
                let [left, right] = terms();
                let size = self.unit.declaration(ty, "");
                Term::infix(Term::atom(format!("memcmp(&{left}, &{right}, sizeof({size}))")), "==", Term::atom("0"))
            }
            _ => self.comparison("==", operands),
        }
    }

    /// C may give a literal more precision than a `float` has. Variables and the results of calls have none to lose.
    fn float_comparison(&self, symbol: &'static str, operands: &[Expr; 2]) -> Term {
        let [left, right] = operands.each_ref().map(|operand| match operand {
            Expr::Read(_) | Expr::Binary(..) | Expr::Builtin(..) => self.expr(operand),
            Expr::Literal(Value::Float(number)) if format!("{number:?}").parse() == Ok(f64::from(*number)) => {
                self.expr(operand)
            }
            _ => Term::call("bzrc_float", [self.expr(operand)]),
        });
        Term::infix(left, symbol, right)
    }

    /// Compilers warn of a comparison whose result they can see, as in `x == x`. A call hides it from them.
    fn comparison(&self, symbol: &'static str, operands: &[Expr; 2]) -> Term {
        let distinct = match operands {
            [Expr::Read(left), Expr::Read(right)] => left.root != right.root,
            _ => operands.iter().any(|operand| matches!(operand, Expr::Literal(_) | Expr::Read(_))),
        };
        let plain = distinct && !operands.iter().any(|operand| matches!(operand, Expr::If(_) | Expr::Unary(..)));
        let [left, right] = operands.each_ref().map(|operand| match operand {
            _ if plain || matches!(operand, Expr::Literal(_)) => self.expr(operand),
            _ => Term::call("bzrc_value", [self.expr(operand)]),
        });
        Term::infix(left, symbol, right)
    }

    fn wrapped(&self, term: Term) -> Term {
        match self.unit.catalog.int_width {
            IntWidth::Bits16 => Term::call("bzrc_wrap16", [term]),
            IntWidth::Bits32 => term,
        }
    }

    fn builtin(&self, builtin: Builtin, arguments: &[Expr]) -> Term {
        let call = |function| Term::call(function, arguments.iter().map(|argument| self.expr(argument)));
        match (builtin, builtin.math_function()) {
            (_, Some(function)) => {
                self.unit.needs.borrow_mut().math = true;
                let result = if builtin.is_transcendental() {
                    let doubles = arguments.iter().map(|argument| Term::prefix("(double)", self.expr(argument)));
                    Term::prefix("(float)", Term::call(function, doubles))
                } else {
                    call(&format!("{function}f"))
                };
                Term::call("bzrc_float", [result])
            }
            (Builtin::Between, _) => self.wrapped(call("bzrc_between")),
            (Builtin::ToFloat, _) => call("bzrc_float_of_int"),
            (Builtin::MinFloat, _) => call("bzrc_min_float"),
            (Builtin::MaxFloat, _) => call("bzrc_max_float"),
            _ => call("bzrc_do_stuff"),
        }
    }
}

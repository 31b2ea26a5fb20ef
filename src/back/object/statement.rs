//! The statements and expressions of object code, and the traversal of the slots that they mention.

use super::{ControllerId, InstanceId, SlotId, TableId};
use crate::base::{AbstractId, Binary, Builtin, ConstantId, RecordId, Type, Unary, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub root: Root,
    pub path: Vec<Selector>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    Slot(SlotId),
    Constant(ConstantId),
    Table(TableId),
    /// One of the Booleans through which a controller is called.
    Signal(ControllerId, usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Selector {
    /// Always within the array.
    Index(Expr),
    Field(RecordId, usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// A scalar.
    Literal(Value),
    /// Some value of an abstract type.
    Opaque(AbstractId),
    /// An array or a record only as an argument of a call.
    Read(Place),
    Unary(Unary, Box<Expr>),
    /// Never [`Binary::Equal`].
    Binary(Binary, Box<[Expr; 2]>),
    /// On a scalar type. Abstract operands are places.
    Equal(Type, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    /// A built-in function that has a result.
    Builtin(Builtin, Vec<Expr>),
    /// A loop's counter plus a constant, which cannot overflow.
    Offset(SlotId, u32),
    /// The nearest index in an array of this length.
    Clamp(Box<Expr>, u32),
    /// Whether the slot holds an index of an array of this length.
    InRange(SlotId, u32),
}

#[derive(Clone, Debug)]
pub enum Statement {
    Assign(Place, Expr),
    /// Copies an array or a record to a place that does not overlap it.
    Copy {
        target: Place,
        source: Place,
        ty: Type,
    },
    /// Branches are sorted by `Value::case`, and some may be missing.
    Switch(SlotId, Vec<(u32, Vec<Statement>)>),
    If(Expr, Vec<Statement>),
    /// Counts from 0, and runs at least once.
    For {
        counter: SlotId,
        length: u32,
        body: Vec<Statement>,
    },
    Step(Box<Call>),
    /// With the counters that select an instance under an iterator.
    Reset(InstanceId, Vec<SlotId>),
    /// Sets the controller's chosen signals from its observed ones.
    Choose(ControllerId),
    Print {
        file: Option<Expr>,
        pieces: Vec<Printed>,
    },
    /// Ends the process.
    Stop {
        success: bool,
    },
    /// Serves only to check the node's assumption, and may be left out.
    Monitor(Vec<Statement>),
    /// Reports that the node's assumption is false.
    BrokenAssumption,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub instance: InstanceId,
    /// They select an instance under an iterator.
    pub counters: Vec<SlotId>,
    /// An array or a record that the callee updates in place is updated there.
    pub arguments: Vec<Expr>,
    /// Where to copy the outputs of these ranks.
    pub copied: Vec<(usize, Place)>,
    /// The `Storage::Result` slots that the call fills.
    pub kept: Vec<SlotId>,
}

#[derive(Clone, Debug)]
pub enum Printed {
    Text(String),
    Value(Type, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

impl From<SlotId> for Place {
    fn from(slot: SlotId) -> Place {
        Root::Slot(slot).into()
    }
}

impl From<Root> for Place {
    fn from(root: Root) -> Place {
        Place { root, path: Vec::new() }
    }
}

impl From<SlotId> for Expr {
    fn from(slot: SlotId) -> Expr {
        Expr::Read(slot.into())
    }
}

impl Place {
    pub fn select(mut self, selector: Selector) -> Place {
        self.path.push(selector);
        self
    }

    pub fn at(self, index: impl Into<Expr>) -> Place {
        self.select(Selector::Index(index.into()))
    }

    /// The slot, if the place is all of one.
    pub fn as_slot(&self) -> Option<SlotId> {
        match self.root {
            Root::Slot(slot) if self.path.is_empty() => Some(slot),
            _ => None,
        }
    }

    fn slots(&mut self, access: Access, visit: &mut impl FnMut(&mut SlotId, Access)) {
        for selector in &mut self.path {
            if let Selector::Index(index) = selector {
                index.slots(visit);
            }
        }
        if let Root::Slot(slot) = &mut self.root {
            visit(slot, access);
        }
    }
}

impl Expr {
    pub fn int(number: u32) -> Expr {
        Expr::Literal(Value::Int(number as i32))
    }

    pub fn binary(operator: Binary, left: Expr, right: Expr) -> Expr {
        Expr::Binary(operator, Box::new([left, right]))
    }

    pub fn negated(self) -> Expr {
        Expr::Unary(Unary::Not, Box::new(self))
    }

    /// Whether a Boolean, an enumeration or an integer has the value whose `Value::case` is `case`.
    pub fn has_case(self, ty: &Type, case: u32) -> Expr {
        match (ty, case) {
            (Type::Bool, 0) => self.negated(),
            (Type::Bool, _) => self,
            _ => Expr::Equal(ty.clone(), Box::new([self, Expr::Literal(Value::of_case(ty, case))])),
        }
    }

    /// The conjunction, unless there is nothing to conjoin.
    pub fn all(conditions: impl IntoIterator<Item = Expr>) -> Option<Expr> {
        conditions.into_iter().reduce(|left, right| Expr::binary(Binary::And, left, right))
    }

    pub(super) fn slots(&mut self, visit: &mut impl FnMut(&mut SlotId, Access)) {
        let operands: &mut [Expr] = match self {
            Expr::Literal(_) | Expr::Opaque(_) => return,
            Expr::Read(place) => return place.slots(Access::Read, visit),
            Expr::Offset(slot, _) | Expr::InRange(slot, _) => return visit(slot, Access::Read),
            Expr::Unary(_, one) | Expr::Clamp(one, _) => std::slice::from_mut(one),
            Expr::Binary(_, two) | Expr::Equal(_, two) => &mut two[..],
            Expr::If(three) => &mut three[..],
            Expr::Builtin(_, many) => many,
        };
        operands.iter_mut().for_each(|operand| operand.slots(visit));
    }
}

impl Statement {
    /// `target := source`, for any type.
    pub(super) fn transfer(target: Place, source: Expr, ty: &Type) -> Statement {
        match source {
            Expr::Read(source) if ty.is_aggregate() => Statement::Copy { target, source, ty: ty.clone() },
            scalar => Statement::Assign(target, scalar),
        }
    }

    /// Visits each mention of a slot, in the order of execution.
    pub(super) fn slots(&mut self, visit: &mut impl FnMut(&mut SlotId, Access)) {
        self.own_slots(visit);
        self.blocks().into_iter().flatten().for_each(|inner| inner.slots(visit));
    }

    /// Visits the mentions that are not in [`Statement::blocks`].
    pub(super) fn own_slots(&mut self, visit: &mut impl FnMut(&mut SlotId, Access)) {
        match self {
            Statement::Assign(target, value) => {
                value.slots(visit);
                target.slots(Access::Write, visit);
            }
            Statement::Copy { target, source, .. } => {
                source.slots(Access::Read, visit);
                target.slots(Access::Write, visit);
            }
            Statement::Switch(tested, _) => visit(tested, Access::Read),
            Statement::If(condition, _) => condition.slots(visit),
            Statement::For { counter, .. } => {
                visit(counter, Access::Write);
                visit(counter, Access::Read);
            }
            Statement::Step(call) => {
                call.arguments.iter_mut().for_each(|argument| argument.slots(visit));
                call.kept.iter_mut().for_each(|slot| visit(slot, Access::Write));
                call.copied.iter_mut().for_each(|(_, target)| target.slots(Access::Write, visit));
            }
            Statement::Print { file, pieces } => {
                file.iter_mut().for_each(|file| file.slots(visit));
                for piece in pieces {
                    if let Printed::Value(_, value) = piece {
                        value.slots(visit);
                    }
                }
            }
            Statement::Reset(..)
            | Statement::Choose(_)
            | Statement::Stop { .. }
            | Statement::Monitor(_)
            | Statement::BrokenAssumption => {}
        }
    }

    pub(super) fn blocks(&mut self) -> Vec<&mut Vec<Statement>> {
        match self {
            Statement::Switch(_, branches) => branches.iter_mut().map(|(_, body)| body).collect(),
            Statement::If(_, body) | Statement::For { body, .. } | Statement::Monitor(body) => vec![body],
            _ => Vec::new(),
        }
    }
}

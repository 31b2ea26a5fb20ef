//! The kernel's expressions, their traversal, and constructors that fold constants.

use index_vec::IndexSlice;

use super::{Node, VarId};
use crate::base::{Binary, Catalog, ConstantId, RecordId, Span, Type, Unary, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// Any value but `Value::Opaque`.
    Literal(Value),
    /// `Catalog::zero` of an aggregate or abstract type.
    Zero(Type),
    /// A named array or record.
    Constant(ConstantId),
    Variable(VarId),
    Unary(Unary, Box<Expr>),
    /// The span lets an explanation point at an operation that a proof approximates.
    Binary(Binary, Box<[Expr; 2]>, Span),
    /// Condition, then, else. Only the chosen branch is computed.
    If(Box<[Expr; 3]>),
    /// Computes only the branch of the variable's `Value::case`, which always has one.
    Case(VarId, Vec<Expr>),
    Array(Vec<Expr>),
    Fill(Box<Expr>, u32),
    Concat(Box<[Expr; 2]>),
    Slice {
        array: Box<Expr>,
        start: u32,
        length: u32,
    },
    /// Array and index. The index is clamped to the array.
    Index(Box<[Expr; 2]>),
    /// `default` when an index is out of range.
    IndexOr {
        array: Box<Expr>,
        indices: Vec<Expr>,
        default: Box<Expr>,
    },
    /// `array` itself when an index is out of range.
    Update {
        array: Box<Expr>,
        indices: Vec<Expr>,
        value: Box<Expr>,
    },
    Record(RecordId, Vec<Expr>),
    Field(Box<Expr>, usize),
    FieldUpdate {
        record: Box<Expr>,
        field: usize,
        value: Box<Expr>,
    },
    /// The second value, best stored where the first one is.
    Overwrite(Box<[Expr; 2]>),
}

/// The body of both `operands` and `operands_mut`, which differ only in how they borrow.
macro_rules! operands {
    ($expr:expr, $iter:ident, $unbox:ident, $visit:expr) => {
        match $expr {
            Expr::Literal(_) | Expr::Zero(_) | Expr::Constant(_) | Expr::Variable(_) => {}
            Expr::Unary(_, one) | Expr::Fill(one, _) | Expr::Slice { array: one, .. } | Expr::Field(one, _) => {
                $visit(one.$unbox())
            }
            Expr::Binary(_, two, _) | Expr::Concat(two) | Expr::Index(two) | Expr::Overwrite(two) => {
                two.$iter().for_each($visit)
            }
            Expr::If(three) => three.$iter().for_each($visit),
            Expr::Case(_, many) | Expr::Array(many) | Expr::Record(_, many) => many.$iter().for_each($visit),
            Expr::IndexOr { array, indices, default: last } | Expr::Update { array, indices, value: last } => {
                [array.$unbox()].into_iter().chain(indices).chain([last.$unbox()]).for_each($visit)
            }
            Expr::FieldUpdate { record, value, .. } => [record.$unbox(), value.$unbox()].into_iter().for_each($visit),
        }
    };
}

impl From<VarId> for Expr {
    fn from(variable: VarId) -> Expr {
        Expr::Variable(variable)
    }
}

impl From<bool> for Expr {
    fn from(truth: bool) -> Expr {
        Expr::Literal(Value::Bool(truth))
    }
}

impl std::ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        match self {
            Expr::Literal(Value::Bool(truth)) => Expr::from(!truth),
            Expr::Unary(Unary::Not, operand) => *operand,
            other => Expr::Unary(Unary::Not, Box::new(other)),
        }
    }
}

impl Expr {
    /// Deeper expressions are cut into several equations, so that passes can recurse on them.
    pub const DEPTH: usize = 16;

    pub fn int(number: i32) -> Expr {
        Expr::Literal(Value::Int(number))
    }

    pub fn zero(ty: &Type, catalog: &Catalog) -> Expr {
        match ty {
            Type::Array(..) | Type::Record(_) | Type::Abstract(_) => Expr::Zero(ty.clone()),
            _ => Expr::Literal(catalog.zero(ty)),
        }
    }

    pub fn binary(operator: Binary, left: Expr, right: Expr, span: Span) -> Expr {
        match (operator, left.as_bool(), right.as_bool()) {
            (Binary::And, Some(true), _) | (Binary::Or, Some(false), _) => right,
            (Binary::And, _, Some(true)) | (Binary::Or, _, Some(false)) => left,
            (Binary::And, Some(false), _) | (Binary::And, _, Some(false)) => false.into(),
            (Binary::Or, Some(true), _) | (Binary::Or, _, Some(true)) => true.into(),
            _ => Expr::Binary(operator, Box::new([left, right]), span),
        }
    }

    pub fn conditional(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match (condition.as_bool(), then.as_bool(), otherwise.as_bool()) {
            (Some(true), ..) => then,
            (Some(false), ..) => otherwise,
            (_, Some(true), Some(false)) => condition,
            (_, Some(false), Some(true)) => !condition,
            _ if then.is_atom() && then == otherwise => then,
            _ => Expr::If(Box::new([condition, then, otherwise])),
        }
    }

    pub fn index(array: Expr, index: Expr) -> Expr {
        Expr::Index(Box::new([array, index]))
    }

    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Expr::Literal(Value::Bool(truth)) => Some(*truth),
            _ => None,
        }
    }

    /// Whether repeating it costs nothing.
    pub fn is_atom(&self) -> bool {
        matches!(self, Expr::Literal(_) | Expr::Zero(_) | Expr::Constant(_) | Expr::Variable(_))
    }

    pub fn is_constant(&self) -> bool {
        let mut constant = true;
        self.reads(&mut |_| constant = false);
        constant
    }

    pub fn depth(&self) -> usize {
        let mut depth = 0;
        self.operands(|operand| depth = depth.max(operand.depth() + 1));
        depth
    }

    /// Simplifies the outermost operation where its operands allow.
    pub fn fold(&mut self, catalog: &Catalog) {
        *self = match std::mem::replace(self, false.into()) {
            Expr::Unary(operator, operand) => match *operand {
                Expr::Literal(value) => Expr::Literal(operator.apply(&value, catalog.int_width)),
                operand if operator == Unary::Not => !operand,
                _ => Expr::Unary(operator, operand),
            },
            Expr::Binary(operator, operands, span) => match *operands {
                [Expr::Literal(left), Expr::Literal(right)] => {
                    Expr::Literal(operator.apply(&left, &right, catalog.int_width))
                }
                [left, right] => Expr::binary(operator, left, right, span),
            },
            Expr::If(parts) => {
                let [condition, then, otherwise] = *parts;
                Expr::conditional(condition, then, otherwise)
            }
            Expr::Case(_, mut branches)
                if branches.iter().all(|branch| matches!(branch, Expr::Literal(_)) && *branch == branches[0]) =>
            {
                branches.swap_remove(0)
            }
            other => other,
        };
    }

    /// Replaces the variables whose values are known, and folds.
    pub fn substitute(&mut self, known: &IndexSlice<VarId, [Option<Value>]>, catalog: &Catalog) {
        self.operands_mut(|operand| operand.substitute(known, catalog));
        match self {
            Expr::Variable(variable) => {
                *self = known[*variable].clone().map_or(Expr::Variable(*variable), Expr::Literal)
            }
            Expr::Case(variable, branches) if known[*variable].is_some() => {
                let case = known[*variable].as_ref().and_then(Value::case).unwrap_or(0);
                *self = branches.swap_remove(case as usize);
            }
            _ => self.fold(catalog),
        }
    }

    /// Visits the direct subexpressions, from left to right.
    pub fn operands<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        operands!(self, iter, as_ref, &mut visit)
    }

    pub fn operands_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        operands!(self, iter_mut, as_mut, &mut visit)
    }

    pub fn reads(&self, visit: &mut impl FnMut(VarId)) {
        if let Expr::Variable(variable) | Expr::Case(variable, _) = self {
            visit(*variable);
        }
        self.operands(|operand| operand.reads(visit));
    }

    pub fn rename(&mut self, renaming: &impl Fn(VarId) -> VarId) {
        if let Expr::Variable(variable) | Expr::Case(variable, _) = self {
            *variable = renaming(*variable);
        }
        self.operands_mut(|operand| operand.rename(renaming));
    }

    pub fn ty(&self, node: &Node, catalog: &Catalog) -> Type {
        let of = |expr: &Expr| expr.ty(node, catalog);
        let array = |expr: &Expr| match of(expr) {
            Type::Array(element, length) => (Type::clone(&element), length),
            _ => unreachable!("the kernel is well typed"),
        };
        match self {
            Expr::Literal(value) => value.ty(),
            Expr::Zero(ty) => ty.clone(),
            Expr::Constant(constant) => catalog.constants[*constant].ty.clone(),
            Expr::Variable(variable) => node.variables[*variable].ty.clone(),
            Expr::Unary(operator, _) => operator.ty(),
            Expr::Binary(operator, ..) => operator.result_type(),
            Expr::If(parts) => of(&parts[1]),
            Expr::Case(_, branches) => of(&branches[0]),
            Expr::Array(items) => Type::array(of(&items[0]), items.len() as u32),
            Expr::Fill(item, length) => Type::array(of(item), *length),
            Expr::Concat(parts) => {
                let (element, length) = array(&parts[0]);
                Type::array(element, length + array(&parts[1]).1)
            }
            Expr::Slice { array: whole, length, .. } => Type::array(array(whole).0, *length),
            Expr::Index(parts) => array(&parts[0]).0,
            Expr::IndexOr { default: same, .. }
            | Expr::Update { array: same, .. }
            | Expr::FieldUpdate { record: same, .. } => of(same),
            Expr::Record(record, _) => Type::Record(*record),
            Expr::Field(record, field) => match of(record) {
                Type::Record(id) => catalog.records[id].fields[*field].1.clone(),
                _ => unreachable!("the kernel is well typed"),
            },
            Expr::Overwrite(parts) => of(&parts[0]),
        }
    }
}

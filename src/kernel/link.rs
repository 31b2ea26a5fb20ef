//! Moves what was compiled with a catalogue of its own to its place in a larger program.

use std::sync::Arc;

use super::{EquationKind, Expr, Node};
use crate::base::{Callee, Catalog, EnumId, Type, Value};

/// What is added to each kind of index.
#[derive(Clone, Copy, Debug)]
pub struct Offsets {
    pub modules: usize,
    pub nodes: usize,
    enums: usize,
    records: usize,
    abstracts: usize,
    constants: usize,
}

impl Offsets {
    /// Appends the types and constants of `own` to `whole`, which has its modules already, from `modules` on.
    pub fn append(own: &Catalog, whole: &mut Catalog, modules: usize, nodes: usize) -> Offsets {
        let offsets = Offsets {
            modules,
            nodes,
            enums: whole.enums.len(),
            records: whole.records.len(),
            abstracts: whole.abstracts.len(),
            constants: whole.constants.len(),
        };
        let Catalog { mut enums, mut records, mut abstracts, mut constants, .. } = own.clone();
        enums.iter_mut().for_each(|it| it.module += modules);
        abstracts.iter_mut().for_each(|it| it.module += modules);
        for record in &mut records {
            record.module += modules;
            record.fields.iter_mut().for_each(|(_, ty)| *ty = offsets.ty(ty));
        }
        for constant in &mut constants {
            constant.module += modules;
            (constant.ty, constant.value) = (offsets.ty(&constant.ty), offsets.value(&constant.value));
        }
        for id in own.modules.indices() {
            whole.modules[id + modules].types.iter_mut().for_each(|(_, ty)| *ty = offsets.ty(ty));
        }
        whole.enums.extend(enums);
        whole.records.extend(records);
        whole.abstracts.extend(abstracts);
        whole.constants.extend(constants);
        offsets
    }

    pub fn enumeration(&self, id: EnumId) -> EnumId {
        id + self.enums
    }

    pub fn ty(&self, ty: &Type) -> Type {
        match ty {
            Type::Enum(id) => Type::Enum(*id + self.enums),
            Type::Record(id) => Type::Record(*id + self.records),
            Type::Abstract(id) => Type::Abstract(*id + self.abstracts),
            Type::Array(element, length) => Type::array(self.ty(element), *length),
            scalar => scalar.clone(),
        }
    }

    pub fn value(&self, value: &Value) -> Value {
        self.convert(value, usize::wrapping_add)
    }

    /// The inverse of [`Offsets::value`].
    pub fn value_back(&self, value: &Value) -> Value {
        self.convert(value, usize::wrapping_sub)
    }

    fn convert(&self, value: &Value, shift: fn(usize, usize) -> usize) -> Value {
        let parts = || Arc::new(value.parts().iter().map(|part| self.convert(part, shift)).collect());
        match value {
            Value::Enum(id, rank) => Value::Enum(shift(id.index(), self.enums).into(), *rank),
            Value::Record(id, _) => Value::Record(shift(id.index(), self.records).into(), parts()),
            Value::Array(_) => Value::Array(parts()),
            scalar => scalar.clone(),
        }
    }

    pub fn node(&self, node: &Node) -> Node {
        let mut node = node.clone();
        node.name.module += self.modules;
        node.name.statics.iter_mut().for_each(|value| *value = self.value(value));
        node.variables.iter_mut().for_each(|variable| variable.ty = self.ty(&variable.ty));
        node.automata.iter_mut().for_each(|automaton| automaton.ty += self.enums);
        for equation in &mut node.equations {
            equation.exprs_mut().into_iter().for_each(|expr| self.expr(expr));
            match &mut equation.kind {
                EquationKind::Delay { first: Some(first), .. } => self.expr(first),
                EquationKind::Call(call) => {
                    call.callee = call.callee.node().map_or(call.callee, |callee| Callee::Node(callee + self.nodes));
                }
                _ => {}
            }
        }
        if let Some(observer) = node.contract.as_mut().and_then(|contract| contract.observer.as_mut()) {
            *observer = Arc::new(self.node(observer));
        }
        node
    }

    fn expr(&self, expr: &mut Expr) {
        match expr {
            Expr::Literal(value) => *value = self.value(value),
            Expr::Zero(ty) => *ty = self.ty(ty),
            Expr::Constant(id) => *id += self.constants,
            Expr::Record(id, _) => *id += self.records,
            _ => {}
        }
        expr.operands_mut(|operand| self.expr(operand));
    }
}

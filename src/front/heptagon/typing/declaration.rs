//! Checks the declarations of a module, and the types written in them.

use super::names::{Callable, Viewpoint};
use super::node::NodeChecker;
use super::{Checked, Checker, Reported, all};
use crate::base::catalog::{Abstract, Constant, Enum, Record};
use crate::base::{ConstantId, Diagnostic, Span, Type, limits};
use crate::front::heptagon::syntax::ast::{self, Declaration, Ident, TypeDefinition};

impl<'a> Checker<'a> {
    pub(super) fn declare(&mut self, at: Viewpoint, declaration: &'a Declaration) {
        match declaration {
            Declaration::Open(name) => {
                let module = self.module_named(at.module, &name.name);
                self.namespaces[at.module].opened.push((at.rank, module));
            }
            Declaration::Type(name, definition) => {
                let ty = self.type_definition(at, name, definition);
                if let Ok(ty) = &ty {
                    self.program.catalog.modules[at.module].types.push((name.name.clone(), ty.clone()));
                }
                self.define(at, name, ty);
            }
            Declaration::Constant(name, ty, value) => {
                let constant = self.constant(at, name, ty.as_ref(), value);
                self.define(at, name, constant);
            }
            Declaration::Node(node) => {
                let id = self.node(at, node, None);
                self.define(at, &node.name, id.map(|id| Callable::Node(id, node, at)));
            }
            Declaration::Broken(_) => {}
        }
    }

    fn type_definition(&mut self, at: Viewpoint, ident: &Ident, definition: &TypeDefinition) -> Checked<Type> {
        let (module, name) = (at.module, ident.name.clone());
        match definition {
            TypeDefinition::Abstract => {
                Ok(Type::Abstract(self.program.catalog.abstracts.push(Abstract { module, name })))
            }
            TypeDefinition::Alias(ty) => NodeChecker::new(self, at, ident).type_expr(ty),
            TypeDefinition::Enum(names) => {
                let constructors = names.iter().map(|constructor| constructor.name.clone()).collect();
                let id = self.program.catalog.enums.push(Enum { module, name, constructors, generated: false });
                for (index, constructor) in names.iter().enumerate() {
                    self.define(at, constructor, Ok((id, index as u32)));
                }
                Ok(Type::Enum(id))
            }
            TypeDefinition::Record(fields) => {
                let mut checker = NodeChecker::new(self, at, ident);
                let typed = all(fields.iter().map(|(field, ty)| Ok((field.name.clone(), checker.type_expr(ty)?))));
                let id = typed.and_then(|fields| {
                    let scalars = fields.iter().map(|(_, ty)| self.program.catalog.scalars(ty)).sum();
                    self.record_depths.push(1 + fields.iter().map(|(_, ty)| self.depth(ty)).max().unwrap_or(0));
                    let id = self.program.catalog.records.push(Record { module, name, fields, scalars });
                    self.within_limits(Type::Record(id), ident.span).map(|_| id)
                });
                for (index, (field, _)) in fields.iter().enumerate() {
                    self.define(at, field, id.map(|id| (id, index)));
                }
                id.map(Type::Record)
            }
        }
    }

    fn constant(
        &mut self,
        at: Viewpoint,
        name: &Ident,
        ty: Option<&ast::TypeExpr>,
        value: &ast::Expr,
    ) -> Checked<ConstantId> {
        let mut checker = NodeChecker::new(self, at, name);
        let declared = ty.map(|ty| checker.type_expr(ty)).transpose()?;
        let (written, (ty, value)) = (value, checker.static_value(value, declared.as_ref())?);
        let doubles = checker.static_doubles(written, &ty);
        let constant = Constant { module: at.module, name: name.name.clone(), ty, value: value.ok_or(Reported)? };
        let id = self.program.catalog.constants.push(constant);
        self.program.doubles.extend(doubles.map(|doubles| (id, doubles)));
        Ok(id)
    }

    fn depth(&self, ty: &Type) -> usize {
        match ty {
            Type::Array(element, _) => 1 + self.depth(element),
            Type::Record(id) => self.record_depths[*id],
            _ => 0,
        }
    }

    /// Every type that the program builds passes here, so later stages can recurse on types and
    /// allocate their values.
    pub(super) fn within_limits(&mut self, ty: Type, span: Span) -> Checked<Type> {
        let message = if self.depth(&ty) > limits::NESTING {
            format!("this type is nested more than {} deep", limits::NESTING)
        } else if self.program.catalog.scalars(&ty) > limits::SCALARS_IN_A_VALUE {
            format!("a value of this type would hold more than {} scalars", limits::SCALARS_IN_A_VALUE)
        } else {
            return Ok(ty);
        };
        Err(self.error(Diagnostic::error("limit", message).at(span, "")))
    }
}

impl NodeChecker<'_, '_> {
    pub(super) fn type_expr(&mut self, written: &ast::TypeExpr) -> Checked<Type> {
        let mut ty = if self.is_zero(written) { Type::Bool } else { self.global.lookup(self.at, &written.name)? };
        for length in &written.lengths {
            let length = self.length(length)?;
            ty = self.global.within_limits(Type::array(ty, length), written.span)?;
        }
        Ok(ty)
    }
}

//! Chooses between data and code for a constant array or record, so that no back end prints a giant repetition.

use crate::base::catalog::ModuleKind;
use crate::base::{Catalog, ConstantId, Type, Value};
use crate::kernel::Expr;

/// A named constant of at most this many scalars is always data.
const SMALL: u64 = 4096;
/// An array of at most this many elements is cheaper to build than to copy.
const SHORT: usize = 8;

/// The constants of an imported interface may have no generated file to live in.
pub fn is_data(id: ConstantId, catalog: &Catalog) -> bool {
    let constant = &catalog.constants[id];
    (catalog.modules[constant.module].kind == ModuleKind::Source || constant.module == catalog.root())
        && (catalog.scalars(&constant.ty) <= SMALL || unfold(&constant.value, &constant.ty, catalog).is_none())
}

/// The outermost constructor of an array or a record, unless it is better left as a table.
pub fn unfold(value: &Value, ty: &Type, catalog: &Catalog) -> Option<Expr> {
    let literal = |part: &Value, ty: &Type| match part {
        Value::Opaque => Expr::Zero(ty.clone()),
        _ => Expr::Literal(part.clone()),
    };
    let parts = value.parts();
    match ty {
        Type::Record(id) => {
            let fields = parts.iter().zip(&catalog.records[*id].fields);
            Some(Expr::Record(*id, fields.map(|(part, (_, ty))| literal(part, ty)).collect()))
        }
        Type::Array(element, _) => {
            let runs: Vec<&[Value]> = parts.chunk_by(|a, b| a == b).take(SHORT + 1).collect();
            let fill = |run: &&[Value]| Expr::Fill(Box::new(literal(&run[0], element)), run.len() as u32);
            if runs.len() > 1 && parts.len() <= SHORT {
                Some(Expr::Array(parts.iter().map(|part| literal(part, element)).collect()))
            } else if runs.len() == 1 || runs.len() <= SHORT && catalog.scalars(ty) > SMALL {
                runs.iter().map(fill).reduce(|left, right| Expr::Concat(Box::new([left, right])))
            } else {
                None
            }
        }
        _ => None,
    }
}

/// The outermost constructor of `Catalog::zero` for an array or a record.
pub fn unfold_zero(ty: &Type, catalog: &Catalog) -> Option<Expr> {
    match ty {
        Type::Array(element, length) => Some(Expr::Fill(Box::new(Expr::zero(element, catalog)), *length)),
        Type::Record(id) => {
            Some(Expr::Record(*id, catalog.records[*id].fields.iter().map(|(_, ty)| Expr::zero(ty, catalog)).collect()))
        }
        _ => None,
    }
}

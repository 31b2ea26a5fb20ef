//! What every stage shares: source positions, diagnostics, data types and their values.

pub mod call;
pub mod catalog;
pub mod diagnostic;
pub mod evaluate;
pub mod limits;
pub mod operator;
pub mod source;
pub mod value;

pub use call::{Builtin, Callee, Iteration, IteratorKind};
pub use catalog::{AbstractId, Catalog, ConstantId, EnumId, ModuleId, NodeName, RecordId, Type};
pub use diagnostic::Diagnostic;
pub use operator::{Binary, IntWidth, Unary};
pub use source::{FileId, Sources, Span};
pub use value::Value;

/// An identifier as the user wrote it.
pub type Name = std::sync::Arc<str>;

/// Defines a 32-bit typed index for use with `IndexVec`.
macro_rules! index {
    ($(#[$doc:meta])* $name:ident) => {
        index_vec::define_index_type! { $(#[$doc])* pub struct $name = u32; }
    };
}
pub(crate) use index;

index! {
    /// A node, or one instance of a parametric node. The same in the typed tree and the kernel.
    NodeId
}

/// Runs one level of a recursion whose depth the user's program decides, growing the stack on the heap.
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}

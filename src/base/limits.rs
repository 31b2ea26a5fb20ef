//! The sizes past which a program is refused. docs/limits.md states them for users.

/// Blocks inside blocks, or types inside types. Expressions may nest to any depth.
pub const NESTING: usize = 256;
/// Scalars in one value of an array or record type.
pub const SCALARS_IN_A_VALUE: u64 = 1 << 24;
/// Instances of parametric nodes in one program.
pub const INSTANCES: usize = 20_000;
/// Equations in one node once its calls are inlined and its iterators unrolled.
pub const INLINED_EQUATIONS: usize = 2_000_000;
/// Scalar terms in the model of one contract.
pub const MODEL_TERMS: usize = 5_000_000;
/// Bytes in one source file.
pub const SOURCE_BYTES: u64 = 256 << 20;
/// Scalars in a variable that a contract reasons about. What is computed from a larger one is free.
pub const MODELLED_SCALARS: u64 = 100_000;

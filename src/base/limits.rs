//! The sizes past which a program is refused. docs/limits.md states them for users.

/// Brackets, blocks and types inside one another. Chains of operators do not count.
pub const NESTING: usize = 1_000;
/// Scalars in one value of an array or record type.
pub const SCALARS_IN_A_VALUE: u64 = 1 << 24;
/// Instances of parametric nodes in one program.
pub const INSTANCES: usize = 20_000;
/// Equations in one node once its calls are inlined and its iterators unrolled.
pub const INLINED_EQUATIONS: usize = 2_000_000;
/// Scalar terms in the model of one contract.
pub const MODEL_TERMS: usize = 5_000_000;

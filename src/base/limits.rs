//! The sizes past which a program is refused. docs/limits.md states them for users.

/// Blocks inside blocks, or types inside types.
pub const NESTING: usize = 256;
/// Expressions inside expressions. A level takes 3 KB of stack, and a chain such as `else if` is one level.
pub const EXPRESSION_NESTING: usize = 100_000;
/// Scalars in one value of an array or record type.
pub const SCALARS_IN_A_VALUE: u64 = 1 << 24;
/// Instances of parametric nodes in one program.
pub const INSTANCES: usize = 20_000;
/// Variables that inlining and unrolling add: to one contract, or to all the nodes of a program.
pub const INLINED_VARIABLES: usize = 1_000_000;
/// Array elements that all the static expressions of a program compute.
pub const STATIC_ELEMENTS: usize = 1 << 24;
/// Scalar terms in the model of one contract.
pub const MODEL_TERMS: usize = 5_000_000;
/// Scalar terms and variables in a hybrid node, once its calls and arrays are expanded.
pub const HYBRID_TERMS: usize = 5_000_000;
/// What the interpreter runs: each instance of a node counts 1, or with a memory 8 and the scalars of its delays.
pub const INTERPRETED_SIZE: u64 = 1 << 26;
/// Bytes in one source file.
pub const SOURCE_BYTES: u64 = 256 << 20;
/// Scalars in a variable that a contract reasons about. What is computed from a larger one is free.
pub const MODELLED_SCALARS: u64 = 100_000;
/// Signals and operators in a Signal process, once its models and arrays are expanded.
pub const SIGNALS: usize = 1_000_000;
/// Steps on decision diagrams in the clock calculus of one process. Each may take 60 bytes.
pub const CLOCK_STEPS: usize = 5_000_000;
/// Statements inside statements in Esterel, and modules that run one another.
pub const ESTEREL_NESTING: usize = 10_000;
/// The depth of an Esterel expression, in which each operator of a chain counts. C compilers take as much.
pub const ESTEREL_EXPRESSION: usize = 1_000;
/// Statements of an Esterel program, once each `run` is expanded.
pub const ESTEREL_STATEMENTS: usize = 1_000_000;
/// Gates in the circuit of an Esterel module, with its reincarnations and its unrolled cycles.
pub const ESTEREL_GATES: usize = 5_000_000;

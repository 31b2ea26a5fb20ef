//! The front ends. Each goes from text to the kernel, and has an interpreter of its own. All that
//! the rest of the compiler knows of one is its `check`, and the [`Program`] that comes of it.

pub mod esterel;
mod guest;
pub mod heptagon;
mod program;
pub mod signal;

pub use program::{Checked, Checks, Context, FrontEnd, Program};

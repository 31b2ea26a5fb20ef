//! The front ends. Each goes from text to the kernel, and has an interpreter of its own.

pub mod heptagon;

//! A toolchain for Heptagon/BZR.

mod base;
mod interpreter;
mod kernel;
mod typed;

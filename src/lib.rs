//! A toolchain for Heptagon/BZR.

mod analysis;
mod base;
mod interpreter;
mod kernel;
mod trace;
mod typed;

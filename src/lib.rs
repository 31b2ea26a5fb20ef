//! A toolchain for Heptagon/BZR.

mod base;
mod kernel;
mod typed;

//! A toolchain for Heptagon/BZR.

mod analysis;
mod base;
mod c;
mod cli;
mod files;
mod interpreter;
mod java;
mod kernel;
mod lower;
mod modules;
mod object;
mod pipeline;
mod render;
mod syntax;
mod trace;
mod typed;
mod typing;

pub use cli::main;

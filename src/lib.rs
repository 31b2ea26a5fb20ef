//! A toolchain for Heptagon/BZR.

mod analysis;
mod base;
mod c;
mod circuits;
mod cli;
mod contracts;
mod encode;
mod explain;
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
mod weave;

pub use cli::main;

//! From text to a syntax tree. The parser returns a tree and errors, and never gives up.

pub mod ast;
mod lexer;
pub mod lustre;
mod parser;

pub use parser::parse;

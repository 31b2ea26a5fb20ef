//! From text to a syntax tree, for both the syntax of the 1991 paper and that of version 4.

pub mod ast;
mod declaration;
mod expr;
mod lexer;
mod parser;
mod process;

pub use declaration::parse;
pub use parser::is_keyword;

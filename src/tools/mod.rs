//! What shows a program to its author.

pub mod graph;
pub mod sim;

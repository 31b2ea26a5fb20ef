//! What it means to run a node of any language.

pub mod trace;

//! What a hybrid node is compiled to.

pub mod scalar;

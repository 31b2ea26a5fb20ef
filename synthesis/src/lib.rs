//! Solves games on Boolean circuits.

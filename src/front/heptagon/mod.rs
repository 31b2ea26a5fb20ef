//! The front end of Heptagon/BZR.

pub mod analysis;
pub mod interpreter;
pub mod lower;
pub mod modules;
pub mod syntax;
pub mod typed;
pub mod typing;

//! The AIGER format, in ASCII and binary, with the conventions of the synthesis competition SYNTCOMP.
//!
//! An input whose name starts with `controllable_` is the controller's, which picks it knowing the other inputs. The
//! output is the error signal, and must stay false. A written file ends with its symbol table, so the caller may append
//! a comment section.

mod read;
mod solution;
mod write;

pub use read::{Aiger, Place, ReadError, read};
pub use write::{Format, Inexpressible, write_closed, write_game};

const CONTROLLABLE: &str = "controllable_";

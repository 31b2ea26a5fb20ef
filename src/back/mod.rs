//! The back ends: from the kernel to object code, and to the files that we write.

pub mod aiger;
pub mod bits;
pub mod c;
pub mod fmu;
pub mod heptagon;
pub mod java;
pub mod object;

//! From contracts to controllers, or to the reasons why there are none.

pub mod certify;
pub mod encode;
pub mod explain;
pub mod solve;
mod uncontrolled;
pub mod weave;

//! From a kernel node with a contract to a game on a Boolean circuit, in three steps:
//! 1. `flatten` opens the callees that the contract sees through, and adds the contracts of the others;
//! 2. `model` turns what the contract depends on into scalar terms, with no clocks and no arrays;
//! 3. `plan` decides how each integer is represented, and `circuit` builds the gates.

mod bounds;
mod circuit;
mod class;
mod code;
mod extremes;
mod flatten;
mod float;
mod integer;
mod model;
mod plan;
mod range;
mod ring;
mod scalarise;
mod stages;
mod term;
mod values;
mod word;

pub use circuit::{Encoding, Window, encode};
pub use class::Classes;
pub use code::Code;
pub use flatten::{Flat, Promise, View, flatten};
pub use model::{Leaf, LeafId, Model, Origin, Shape, Step};
pub use plan::{Precision, Treatment};
pub use term::{Term, TermId, Terms};

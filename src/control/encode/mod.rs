//! From a kernel node with a contract to a game on a Boolean circuit, in three steps:
//! 1. `flatten` opens the callees that the contract sees through, and adds the contracts of the others;
//! 2. `model` turns what the contract depends on into scalar terms, with no clocks and no arrays;
//! 3. `plan` decides how each integer is represented, and `circuit` builds the gates.
//!
//! An encoding may approximate the program. `games` says what a verdict on it is then worth, and `refine` which
//! encoding to try next.

mod aims;
mod bounds;
mod build;
mod builtin;
mod cells;
mod circuit;
mod class;
mod code;
mod counter;
mod differences;
mod encoder;
mod encoding;
mod extremes;
mod flatten;
mod float;
mod games;
mod greedy;
mod grid;
mod integer;
mod interval;
mod model;
mod plan;
mod precision;
mod range;
mod refine;
mod ring;
mod scalarise;
mod stages;
mod term;
mod turns;
mod undefined;
mod values;
mod wanted;
mod word;

pub use bounds::chosen_bounds;
pub use circuit::encode;
pub use class::Classes;
pub use code::Code;
pub use encoding::{Domain, Encoding, Window};
pub use flatten::{Detail, Flat, Promise, View, flatten, flatten_in};
pub use grid::Grid;
pub use model::{Leaf, Model, Origin, Shape, Step};
pub use precision::{Effort, Precision, Shortcut, Treatment};
pub use range::Range;
pub use term::{LeafId, Term, TermId, Terms};
pub use turns::Element;
pub use word::Word;

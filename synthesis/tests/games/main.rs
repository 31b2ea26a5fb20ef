//! Tests of the solver through its public interface.

mod aiger;
mod aims;
mod diagrams;
mod limits;
mod oracle;
mod properties;
mod random;
mod scaling;

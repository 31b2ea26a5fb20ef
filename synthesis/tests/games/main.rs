//! Tests of the solver through its public interface.

mod oracle;
mod properties;
mod random;

//! Generated C and Java, compiled and run. The interpreter is the oracle.

mod controllers;
mod heptc;
mod interface;
mod meaning;
mod storage;
mod support;

//! Generated C and Java, compiled and run. The interpreter is the oracle.

mod controllers;
mod docs;
mod examples;
mod files;
mod heptc;
mod interface;
mod limits;
mod meaning;
mod storage;
mod support;

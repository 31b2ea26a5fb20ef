//! The binary as users run it, in scratch folders, with the compilers and checkers of what it writes.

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

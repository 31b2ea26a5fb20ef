//! The binary as users run it, in scratch folders, with the compilers and checkers of what it writes.

mod contracts;
mod controlled;
mod controllers;
mod diagnostics;
mod docs;
mod examples;
mod files;
mod floats;
mod formats;
mod heptc;
mod hybrid;
mod interface;
mod layout;
mod limits;
mod links;
mod meaning;
mod numbers;
mod objectives;
mod released;
mod run;
mod storage;
mod support;
mod targets;
mod timers;
mod trust;

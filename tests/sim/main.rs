//! `bzrc sim` through its HTTP interface, and `bzrc graph`. tests/browser has the tests of the page.

mod choices;
mod client;
mod graph;
mod runs;
mod server;

//! A compiler for Heptagon/BZR, a synchronous dataflow language whose nodes carry contracts. It
//! synthesises a controller for each contract, and generates C, Java or plain Heptagon.
//!
//! ```
//! use bzrc::{Compiler, Verdict};
//!
//! let program = "
//!     node valve(leak : bool) returns (flow : bool)
//!     contract enforce not (leak & flow) with (opened : bool)
//!     let flow = opened tel";
//! let compilation = Compiler::new().compile_text("valve.ept", program)?;
//! assert_eq!(compilation.verdict(), Verdict::Realizable);
//!
//! let stuck = Compiler::new().compile_text("valve.ept", &program.replace("= opened", "= true"))?;
//! assert_eq!(stuck.verdict(), Verdict::Unrealizable);
//! assert!(stuck.diagnostics().contains("assume not leak"));
//! # Ok::<(), bzrc::Error>(())
//! ```
//!
//! # From a `build.rs`
//!
//! Write the C into `OUT_DIR`, then hand it to a C compiler, for example with the `cc` crate.
//!
//! ```
//! use bzrc::{Compiler, Emit};
//!
//! fn main() -> Result<(), Box<dyn std::error::Error>> {
//! #   let scratch = tempfile::tempdir()?;
//! #   unsafe { std::env::set_var("OUT_DIR", scratch.path()) };
//!     let compilation = Compiler::new().compile("examples/ntasks.ept")?;
//!     for source in compilation.sources() {
//!         println!("cargo::rerun-if-changed={}", source.display());
//!     }
//!     let files = compilation.write(std::env::var("OUT_DIR")?, &[Emit::C])?;
//!     let c_files: Vec<_> = files.iter().filter(|file| file.extension() == Some("c".as_ref())).collect();
//!     // cc::Build::new().files(c_files).compile("ntasks");
//! #   assert!(c_files.iter().any(|file| file.ends_with("ntasks_c/ntasks.c") && file.is_file()));
//!     Ok(())
//! }
//! ```

#![warn(missing_docs)]

mod back;
mod base;
mod cli;
mod control;
mod facade;
mod front;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod kernel;
mod pipeline;
mod run;
mod tools;

pub use base::IntWidth;
pub use cli::main;
pub use control::solve::Verdict;
pub use facade::{Compilation, Compiler, Error};
pub use pipeline::Emit;

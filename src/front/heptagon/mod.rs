//! The front end of Heptagon/BZR.

mod analysis;
mod hybrid;
mod interpreter;
mod lower;
mod modules;
mod outline;
mod program;
mod syntax;
mod typed;
mod typing;

use super::{Context, Program};
use crate::base::module::SourceFile;

pub fn check(root: SourceFile, mut context: Context) -> Box<dyn Program> {
    let modules = modules::load(root, &mut context);
    let Context { int_width, checks, sources, diagnostics, .. } = context;
    let mut program = typing::check(&modules, int_width, diagnostics);
    let mut analysis = analysis::analyse(&mut program, sources, checks);
    diagnostics.append(&mut analysis.diagnostics);
    let hybrid = hybrid::analyse(&program, sources, &mut analysis, diagnostics);
    Box::new(program::Analysed { hybrid, program, analysis })
}

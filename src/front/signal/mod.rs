//! The front end of Signal.
//!
//! ```text
//! text ─ syntax ─ expand ─ system ─┬─ calculus ─┬─ lower ─ kernel
//!                                  │            └─ solved form, signatures, the forest
//!                                  └─ interpreter
//! ```

mod calculus;
mod expand;
mod interface;
mod interpreter;
mod lower;
mod machine;
mod modules;
mod program;
mod solved;
mod syntax;
mod system;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use self::calculus::{Overflow, Solution, too_hard};
use self::expand::Expander;
use self::modules::Files;
use self::program::{Candidate, Program};
use self::syntax::ast::Model;
use self::system::System;
use super::Context;
use crate::base::diagnostic::Severity;
use crate::base::module::SourceFile;
use crate::base::{Diagnostic, Sources, limits};

/// Each process of the file that has no parameter is checked on its own. One that another calls need be
/// right only there: what is wrong with it alone is kept until someone asks for it by name.
pub fn check(root: SourceFile, mut context: Context) -> Box<dyn super::Program> {
    let known = context.diagnostics.len();
    let files = Files::load(root, &mut context);
    let mut program = Program::new(&files, context.int_width);
    if context.diagnostics.len() > known {
        return Box::new(program);
    }
    let mut expander = Expander::new(&files, context.int_width);
    if !expander.diagnostics.is_empty() {
        context.diagnostics.append(&mut expander.diagnostics);
        return Box::new(program);
    }

    // Callers mostly come later in the text, and should not be the ones to find the limit spent.
    let (mut outcomes, mut size) = (Vec::new(), 0);
    for (model, home) in expander.own.clone().into_iter().rev().filter(|(model, _)| model.body.is_some()) {
        let limit = limits::SIGNALS * if expander.called.contains(&model.name.span) { 1 } else { 2 };
        let outcome = if !model.parameters.is_empty() {
            Err(vec![has_parameters(model)])
        } else if size > limit {
            let message = format!("the processes of this file expand to more than {limit} signals in all");
            Err(vec![Diagnostic::error("limit", message).at(model.name.span, "")])
        } else {
            let expanded = expander.system(model, home);
            size += expander.size();
            expanded.and_then(|system| solve(model, system, context.sources))
        };
        outcomes.push((model, outcome));
    }

    let (mut candidates, mut faults) = (Vec::new(), Vec::new());
    for (model, outcome) in outcomes.into_iter().rev() {
        let is_main = !expander.called.contains(&model.name.span) || expander.recursive.contains(&model.name.span);
        let (name, span) = (model.name.name.clone(), model.name.span);
        match outcome {
            Ok((system, solution, warnings)) => {
                faults.extend(warnings.into_iter().filter(|_| is_main));
                candidates.push(Candidate { name, span, is_main, system, solution });
            }
            Err(errors) => {
                program
                    .refused
                    .extend(errors.iter().find(|it| it.is_error()).map(|error| (name.clone(), error.clone())));
                if is_main && model.parameters.is_empty() {
                    faults.extend(errors);
                } else if is_main {
                    let message = format!("`{name}` is not checked, since nothing here gives it its parameters");
                    program.remarks.push(Diagnostic::new(Severity::Note, "no-instance", message).at(span, ""));
                }
            }
        }
    }
    let mut seen = FxHashSet::default();
    context.diagnostics.extend(faults.into_iter().filter(|fault| seen.insert((fault.code, fault.span()))));
    program.adopt(candidates, &Arc::new(context.sources.clone()));
    Box::new(program)
}

fn solve(
    model: &Model,
    system: System,
    sources: &Sources,
) -> Result<(System, Solution, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (name, span) = (&model.name.name, model.name.span);
    let mut solution = Solution::of(&system).map_err(|Overflow| vec![too_hard(name, span)])?;
    let faults = solution.faults(&system, name, span, sources).map_err(|Overflow| vec![too_hard(name, span)])?;
    if faults.iter().any(Diagnostic::is_error) { Err(faults) } else { Ok((system, solution, faults)) }
}

fn has_parameters(model: &Model) -> Diagnostic {
    let name = &model.name.name;
    Diagnostic::error("unknown-node", format!("`{name}` has parameters"))
        .at(model.name.span, "")
        .help(format!("give it values in another process, as `{name}{{4}}` does, and name that process"))
}

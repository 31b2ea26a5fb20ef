//! Tells when the plant first breaks a contract of a discrete node that it drives.

use rustc_hash::FxHashSet;

use super::number;
use super::system::within;
use crate::base::{Catalog, Diagnostic, Span};
use crate::kernel::hybrid::Instance;
use crate::run::{Clause, Outline, Reaction};

/// The clauses that have been reported.
#[derive(Default)]
pub struct Breaches(FxHashSet<(Clause, Span)>);

impl Breaches {
    /// A warning for each clause that is false for the first time. Once an assumption is broken, no goal is promised.
    pub fn new_in(
        &mut self,
        time: f64,
        instance: &Instance,
        reaction: &Reaction,
        catalog: &Catalog,
        outline: impl Fn() -> Outline,
    ) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for violation in &reaction.violations {
            let excused =
                violation.clause == Clause::Enforce && self.0.iter().any(|(clause, _)| *clause == Clause::Assume);
            if excused || !self.0.insert((violation.clause, violation.span)) {
                continue;
            }
            let warning = match violation.clause {
                Clause::Assume => Diagnostic::warning(
                    "broken-assumption",
                    format!("an assumption is broken at time {}", number(time)),
                )
                .note("the contract guarantees nothing from here on"),
                Clause::Enforce => {
                    Diagnostic::warning("broken-goal", format!("`enforce` is false at time {}", number(time)))
                }
            };
            let outline = outline();
            let given = outline.inputs.iter().filter_map(|input| {
                Some(format!(
                    "{} = {:.60}",
                    input.port.name,
                    catalog.value_name(reaction.root.variables.get(input.id)?.as_ref()?)
                ))
            });
            let given: Vec<_> = given.collect();
            let warning = warning
                .at(violation.span, format!("false{}", within(&[&instance.path[..], &violation.instance].concat())));
            warnings.push(if given.is_empty() {
                warning
            } else {
                warning.note(format!("`{}` was given {}", outline.name.name, given.join(", ")))
            });
        }
        warnings
    }
}

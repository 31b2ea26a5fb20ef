//! Steps a callee that is written in another language, with that language's own interpreter.

use std::sync::Arc;

use super::instant::{Instant, Outcome, Site};
use super::state::Memory;
use crate::base::{Diagnostic, Value};
use crate::front::guest::Callee;
use crate::run::{Machine, Override, Stimulus, Stop};

impl Instant<'_> {
    /// Gives the outputs, and adds the next state to `next`. Without a `memory` the guest starts afresh.
    pub(super) fn step_guest(
        &mut self,
        guest: &Callee,
        site: Site,
        memory: Option<&Arc<Memory>>,
        inputs: &[Option<Value>],
        next: &mut Vec<Arc<Memory>>,
    ) -> Outcome<Vec<Option<Value>>> {
        let mut path = self.path(site.caller);
        path.push(self.label(site));
        let overrides = Override::below(self.stimulus.overrides, &path);
        let state = memory.and_then(|memory| memory.guest.clone()).unwrap_or_else(|| guest.initial());
        let stimulus = Stimulus { inputs, overrides: &overrides, observe: self.stimulus.observe };
        let span = self.frames[site.caller].plan.node.calls[site.call].span;
        let reaction = guest.step(&state, stimulus, self.console).map_err(|stop| match stop {
            Stop::Fault(error) => Stop::Fault(error.also(span, "in this call")),
            Stop::MissingInput(_) => Stop::Fault(Diagnostic::error("trace", "an argument is absent").at(span, "")),
            other => other,
        })?;
        for mut violation in reaction.violations {
            violation.instance.splice(..0, path.iter().cloned());
            self.violations.push(violation);
        }
        if self.stimulus.observe {
            let label = self.label(site);
            self.frames[site.caller].seen.callees.insert(label, reaction.root);
        }
        let mut memory = Memory::default();
        memory.guest = Some(reaction.next);
        next.push(Arc::new(memory));
        Ok(reaction.outputs)
    }
}

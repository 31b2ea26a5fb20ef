//! Asks an instance's controller for its controllables.

use super::instant::{FrameId, Instant, Outcome, present};
use crate::base::{Diagnostic, Value};
use crate::run::{Override, Stop};

impl Instant<'_> {
    /// Steps the frame's controller, and gives the controllables as an array.
    pub(super) fn choose(&mut self, frame: FrameId) -> Outcome {
        let node = self.frames[frame].plan.node;
        let inputs =
            node.inputs.iter().map(|&input| present(self.variable(frame, input))).collect::<Outcome<Vec<_>>>()?;
        let Some(controller) = &self.frames[frame].memory.controller else {
            return Err(Stop::Fault(
                Diagnostic::error("no-controller", "this node has no controller").at(node.span, ""),
            )
            .into());
        };
        let overrides = match self.stimulus.overrides {
            [] => Vec::new(),
            overrides => Override::below(overrides, &self.path(frame)),
        };
        let (chosen, next) = controller.choose(&inputs, &overrides).map_err(Stop::Fault)?;
        self.frames[frame].seen.remark = next.remark();
        self.frames[frame].next.controller = Some(next);
        Ok(Value::array(chosen))
    }
}

//! What an instant of a reactive module shows, beyond its signals.

use super::Instance;
use crate::base::Span;

/// The [`Instance::remark`] of an Esterel module.
pub struct Reactive {
    /// The statements at which control rests until the next instant.
    pub pauses: Vec<Span>,
    /// For each output that is a double, its value at full precision.
    pub doubles: Vec<Option<f64>>,
}

impl Reactive {
    pub fn of(instance: &Instance) -> Option<&Reactive> {
        instance.remark.as_ref()?.downcast_ref()
    }
}

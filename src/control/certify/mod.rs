//! Checks a verdict on the real program, with code that shares nothing with the encoder's shortcuts or the solver:
//! a controller by induction on the woven kernel at full width, and a loss by replaying its play.

mod gates;
mod ieee;
mod induction;
mod instant;
mod replay;
mod sat;
#[cfg(test)]
mod tests;

use self::induction::Finding;
pub use self::induction::Subject;
pub use self::replay::replay;
pub use self::sat::Allowance;
use crate::base::IntWidth;

/// How much to spend on certificates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Thoroughness {
    /// A part of what solving took
    #[default]
    Auto,
    /// As long as it takes, within --timeout
    Full,
    /// Nothing
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certificate {
    Complete,
    OutOfBudget,
    /// It would need a value that cannot be checked, such as a sine, or the environment's strategy beyond one play.
    Inconclusive,
    /// None was asked for, or there is no verdict.
    None,
}

pub struct Certified {
    pub certificate: Certificate,
    /// Whether the same proof holds for a 16-bit `int`, if that was settled.
    pub holds_for_short: Option<bool>,
}

/// The error says which check fails, which is a fault of ours. `asks_short` if the code may go to a 16-bit target.
pub fn certify(subject: &Subject, asks_short: bool, allowance: &mut Allowance) -> Result<Certified, &'static str> {
    let incomplete = |certificate| Ok(Certified { certificate, holds_for_short: None });
    let fits_short = match subject.prove(subject.program.catalog.int_width, allowance) {
        Ok(Finding::Holds { fits_short }) => fits_short,
        Ok(Finding::Fails(fault)) => return Err(fault),
        Ok(Finding::Inconclusive) => return incomplete(Certificate::Inconclusive),
        Err(_) => return incomplete(Certificate::OutOfBudget),
    };
    let holds_for_short = match (!fits_short && asks_short).then(|| subject.prove(IntWidth::Bits16, allowance)) {
        None => fits_short.then_some(true),
        Some(Ok(Finding::Holds { .. })) => Some(true),
        Some(Ok(Finding::Fails(_))) => Some(false),
        Some(Ok(Finding::Inconclusive) | Err(_)) => None,
    };
    Ok(Certified { certificate: Certificate::Complete, holds_for_short })
}

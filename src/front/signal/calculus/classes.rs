//! The classes of synchronous signals, and the clock equations of each.

use index_vec::{IndexVec, index_vec};

use crate::base::index;
use crate::front::signal::system::{Cause, Definition, Link, SignalId, System};

index!(ClassId);

pub struct Classes {
    pub of: IndexVec<SignalId, ClassId>,
    /// Inputs first.
    pub members: IndexVec<ClassId, Vec<SignalId>>,
    links: IndexVec<SignalId, Vec<(SignalId, Cause)>>,
}

/// Whether the definition says what the signal's clock is.
pub fn is_equation(definition: &Definition) -> bool {
    use Definition::*;
    matches!(definition, Sample(_) | When(..) | Default(..) | Without(..) | Never)
}

impl Classes {
    pub fn new(system: &System, ties: &[&Link]) -> Classes {
        let mut links: IndexVec<SignalId, Vec<_>> = index_vec![Vec::new(); system.signals.len()];
        for link in ties {
            let [a, b] = link.ends;
            links[a].push((b, link.cause));
            links[b].push((a, link.cause));
        }
        let mut of: IndexVec<SignalId, Option<ClassId>> = index_vec![None; links.len()];
        let mut members: IndexVec<ClassId, Vec<SignalId>> = IndexVec::new();
        for start in system.signals.indices() {
            let (mut pending, mut class) = (vec![start], Vec::new());
            while let Some(signal) = pending.pop() {
                if of[signal].is_none() {
                    of[signal] = Some(members.next_idx());
                    class.push(signal);
                    pending.extend(links[signal].iter().map(|(other, _)| other));
                }
            }
            if !class.is_empty() {
                class.sort_unstable_by_key(|&it| (!matches!(system.signals[it].definition, Definition::Input), it));
                members.push(class);
            }
        }
        Classes { of: of.into_iter().flatten().collect(), members, links }
    }

    /// For each signal, the link that is most to blame for its having the clock of the source of its class.
    pub fn blame(&self, sources: impl IntoIterator<Item = SignalId>) -> IndexVec<SignalId, Option<Cause>> {
        let (mut blame, mut seen) = (index_vec![None; self.of.len()], index_vec![false; self.of.len()]);
        let mut pending: std::collections::VecDeque<SignalId> = sources.into_iter().collect();
        pending.iter().for_each(|&source| seen[source] = true);
        while let Some(signal) = pending.pop_front() {
            for &(other, cause) in &self.links[signal] {
                if !std::mem::replace(&mut seen[other], true) {
                    blame[other] = Some(cause.after(blame[signal]));
                    pending.push_back(other);
                }
            }
        }
        blame
    }
}

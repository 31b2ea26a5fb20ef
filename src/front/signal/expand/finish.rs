//! What can be settled only once a whole process is expanded: arrays that are defined by elements,
//! signals that have no definition, types, events and controllables.

use index_vec::{IndexVec, index_vec};

use super::operators::{on_reals, out_of_range};
use super::types::{Shape, coerce};
use super::{Checked, Expander};
use crate::base::{Builtin, Catalog, Diagnostic, Type, Value};
use crate::front::signal::system::*;

/// Chains of copies are as long as models are nested. One that is longer is a cycle, which is reported later.
const LONGEST_COPY: usize = 1_000;

fn original(system: &System, signal: SignalId) -> SignalId {
    let copied =
        |&signal: &SignalId| if let Definition::Copy(of) = system.signals[signal].definition { Some(of) } else { None };
    std::iter::successors(Some(signal), copied).take(LONGEST_COPY).last().unwrap_or(signal)
}

impl Expander<'_> {
    pub(super) fn finish(&mut self) {
        let known = self.diagnostics.len();
        let stages: [fn(&mut Self) -> Checked<()>; 5] =
            [Self::gather, Self::complete, Self::assign_types, Self::find_events, Self::hand_over];
        for stage in stages {
            if stage(self).is_err() || self.diagnostics.len() > known {
                return;
            }
        }
    }

    fn gather(&mut self) -> Checked<()> {
        for (array, elements) in std::mem::take(&mut self.draft.elements) {
            let Signal { name, span, .. } = self.draft.system.signals[array].clone();
            let (name, last) = (name.unwrap_or_default(), elements.keys().last().copied().unwrap_or(0));
            let Shape::Array(item, declared) = self.draft.types.shape(self.ty(array)) else { continue };
            let length = declared.unwrap_or(last + 1);
            if last >= length {
                return Err(self.error(out_of_range(&Value::Int(last as i32), length as usize, span)));
            }
            if let Some(missing) = (0..length).find(|index| !elements.contains_key(index)) {
                let error = Diagnostic::error("undefined", format!("`{name}[{missing}]` has no definition"));
                return Err(self.error(error.at(span, "other elements are defined here")));
            }
            self.require(self.ty(array), Shape::Array(item, Some(length)), span)?;
            elements.values().for_each(|&element| self.link([element, array], CauseKind::Operands, span));
            self.draft.system.signals[array].definition =
                Definition::Apply(Operator::Array, elements.into_values().collect());
        }
        Ok(())
    }

    /// An event needs no definition, since its clock says all of it. A signal that nothing mentions is dropped.
    fn complete(&mut self) -> Checked<()> {
        /// More would only repeat the first misspelling.
        const MOST_ERRORS: usize = 50;
        let mut errors = 0;
        for id in self.draft.facts.indices() {
            let (facts, signals) = (&self.draft.facts, &mut self.draft.system.signals);
            match facts[id].read {
                _ if facts[id].is_defined => {}
                None => (signals[id].name, signals[id].is_event) = (None, false),
                Some(_) if signals[id].is_event => signals[id].definition = Definition::Constant(Value::Bool(true)),
                Some(span) if errors < MOST_ERRORS => {
                    let name = signals[id].name.as_deref().unwrap_or_default();
                    let others = signals
                        .iter()
                        .zip(facts)
                        .filter(|(it, facts)| facts.is_defined && it.instance == signals[id].instance);
                    let error =
                        Diagnostic::error("undefined", format!("`{name}` has no definition, and is not an input"))
                            .at(span, "")
                            .suggest(name, others.filter_map(|(it, _)| it.name.as_deref()));
                    self.diagnostics.push(error);
                    errors += 1;
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    fn assign_types(&mut self) -> Checked<()> {
        let catalog = Catalog::default();
        for id in self.draft.facts.indices() {
            let span = self.draft.system.signals[id].span;
            let Some(ty) = self.draft.types.resolve(self.ty(id)) else {
                let error = Diagnostic::error("type", "the size of this array is not known").at(span, "");
                return Err(self.error(error.help("declare it, as in `[4]integer`")));
            };
            self.within_limits(catalog.scalars(&ty), span)?;
            self.draft.system.signals[id].ty = ty;
        }
        for id in self.draft.facts.indices() {
            let Signal { ty, span, mut definition, .. } = self.draft.system.signals[id].clone();
            match &mut definition {
                Definition::Constant(value)
                | Definition::Delay { first: value, .. }
                | Definition::Var { first: value, .. } => {
                    *value = coerce(value, &ty).unwrap_or_else(|| catalog.zero(&ty));
                }
                Definition::Apply(operator, operands) => {
                    let system = &self.draft.system;
                    let first = &system.signals[operands[0]];
                    let last = &system.signals[operands[operands.len() - 1]];
                    match (*operator, &first.ty, &last.definition) {
                        (Operator::Function(rank), Type::Float, _) if FUNCTIONS[rank].1 == Builtin::ToFloat => {
                            definition = Definition::Copy(operands[0]);
                        }
                        (_, Type::Float, _) => *operator = on_reals(*operator),
                        (Operator::Index, &Type::Array(_, length), Definition::Constant(index)) => {
                            let Some(rank) = index.case().filter(|&rank| rank < length) else {
                                return Err(self.error(out_of_range(index, length as usize, span)));
                            };
                            // So one element may be defined from another, with no cycle through the array.
                            if let Definition::Apply(Operator::Array, items) =
                                &system.signals[original(system, operands[0])].definition
                            {
                                definition = Definition::Copy(items[rank as usize]);
                            }
                        }
                        _ => {}
                    }
                }
                _ => {}
            }
            self.draft.system.signals[id].definition = definition;
        }
        Ok(())
    }

    /// The greatest set of signals that take their values only from events.
    fn find_events(&mut self) -> Checked<()> {
        let (system, facts) = (&mut self.draft.system, &self.draft.facts);
        for id in system.signals.indices() {
            let source = original(system, id);
            if system.signals[id].is_event && !facts[source].is_typed && system.inputs.contains(&source) {
                system.signals[source].is_event = true;
            }
        }
        let mut readers: IndexVec<SignalId, Vec<SignalId>> = index_vec![Vec::new(); system.signals.len()];
        let mut pending = Vec::new();
        for (id, signal) in system.signals.iter_enumerated() {
            match signal.definition {
                Definition::Copy(of) | Definition::When(of, _) if signal.ty == Type::Bool => readers[of].push(id),
                Definition::Default(a, b) if signal.ty == Type::Bool => {
                    [a, b].iter().for_each(|&of| readers[of].push(id))
                }
                Definition::Sample(_) | Definition::Without(..) | Definition::Constant(Value::Bool(true)) => {}
                Definition::Never if signal.ty == Type::Bool => {}
                Definition::Input | Definition::Result(..) if signal.is_event => {}
                _ => pending.push(id),
            }
        }
        let mut is_event = index_vec![true; system.signals.len()];
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut is_event[id], false) {
                pending.append(&mut readers[id]);
            }
        }
        for (id, signal) in system.signals.iter_mut_enumerated() {
            if signal.is_event && !is_event[id] {
                let name = signal.name.as_deref().unwrap_or_default();
                let error = Diagnostic::error("type", format!("`{name}` is an event, but its value may be false"));
                self.diagnostics.push(error.at(signal.span, "").help("`when b` is the event at which `b` is true"));
            }
            signal.is_event |= is_event[id] && !facts[id].is_typed;
        }
        Ok(())
    }

    /// Each controllable input becomes the controller's choice, and what the trace gives becomes its default.
    fn hand_over(&mut self) -> Checked<()> {
        for (signal, span) in std::mem::take(&mut self.draft.controllables) {
            let chosen = original(&self.draft.system, signal);
            let Signal { is_event, ref definition, .. } = self.draft.system.signals[chosen];
            let error = |message| Diagnostic::error("controllable", message).at(span, "");
            match definition {
                Definition::Chosen(_) => continue,
                Definition::Input if !is_event => {}
                Definition::Input => {
                    let error = error("a controller chooses a value, and an event has none");
                    return Err(self.error(error.help("make the input a `boolean`, and use `when` of it")));
                }
                _ => return Err(self.error(error("only an input of the outermost process can be controllable"))),
            }
            let system = &mut self.draft.system;
            let given = system.signals.push(system.signals[chosen].clone());
            system.signals[chosen].definition = Definition::Chosen(given);
            system.inputs.iter_mut().filter(|input| **input == chosen).for_each(|input| *input = given);
            system.controllables.push(chosen);
            self.link([given, chosen], CauseKind::Definition, span);
        }
        Ok(())
    }
}

//! The paper's five questions, answered as diagnostics: contradictions, short circuits, constraints on
//! the inputs, clocks that nothing determines, and properties.

use rustc_hash::FxHashSet;

use super::bdd::{Bdd, Bounded};
use super::classes::is_equation;
use super::forest::{ClockId, Rule};
use super::graph::{ShortCircuit, Vertex};
use super::words::Words;
use super::{Constraint, STEPS_FOR_QUESTIONS, Solution};
use crate::base::diagnostic::{Severity, count, list};
use crate::base::{Diagnostic, Name, Sources, Span, limits};
use crate::front::signal::system::{CauseKind, Definition, SignalId, System};

/// How many findings of one kind are shown for one process.
const SHOWN: usize = 12;

/// Each stated constraint is proved by solving the process again without it, for at most so many signals in all.
const SIGNALS_FOR_PROOFS: usize = 200_000;

pub fn too_hard(name: &str, span: Span) -> Diagnostic {
    let message = format!("the clock calculus of `{name}` needs more than {} steps", limits::CLOCK_STEPS);
    Diagnostic::error("limit", message)
        .at(span, "")
        .help("combine conditions as Booleans, and sample once with the result")
}

impl Solution {
    /// The errors and the warnings.
    pub fn faults(&mut self, system: &System, name: &Name, span: Span, sources: &Sources) -> Bounded<Vec<Diagnostic>> {
        let knots: Vec<Vec<Vertex>> = self.graph.knots().map(<[Vertex]>::to_vec).collect();
        let (mut circuits, mut allowance) = (Vec::new(), STEPS_FOR_QUESTIONS);
        for knot in &knots {
            if circuits.len() < SHOWN && self.roots.observable.is_empty() {
                circuits.extend(self.short_circuit(knot, system, &mut allowance)?);
            }
        }
        let report = Report { system, solution: self, sources, words: Words::new(system, self, sources), name, span };
        let mut faults: Vec<_> =
            self.roots.observable.iter().take(SHOWN).map(|&it| report.undetermined(it, true)).collect();
        faults.extend(circuits.iter().map(|circuit| report.short_circuit(circuit)));
        if faults.is_empty() {
            faults.extend(knots.iter().filter_map(|knot| report.tangle(knot)).chain(report.never_present()));
        }
        if !faults.iter().any(Diagnostic::is_error) {
            let free = self.roots.free.iter().filter(|&&root| self.varies(root, system));
            faults.extend(free.take(SHOWN).map(|&root| report.undetermined(root, false)).chain(report.imposed()));
        }
        Ok(faults)
    }

    /// What is worth knowing of a correct process.
    pub fn remarks(&self, system: &System, name: &Name, span: Span, sources: &Sources) -> Vec<Diagnostic> {
        let report = Report { system, solution: self, sources, words: Words::new(system, self, sources), name, span };
        report.stated().into_iter().chain(report.proved()).collect()
    }
}

struct Report<'a> {
    system: &'a System,
    solution: &'a Solution,
    sources: &'a Sources,
    words: Words<'a>,
    name: &'a Name,
    span: Span,
}

impl Report<'_> {
    fn class(&self, signal: SignalId) -> impl Iterator<Item = SignalId> + Clone {
        self.solution.classes.members[self.solution.classes.of[signal]].iter().copied()
    }

    fn undetermined(&self, root: SignalId, is_observable: bool) -> Diagnostic {
        let mut named: Vec<SignalId> = self.class(root).filter(|&it| self.system.signals[it].name.is_some()).collect();
        named.sort_by_key(|&it| self.system.signals[it].instance);
        let shown = named.first().copied().unwrap_or(root);
        let names = list(
            named
                .iter()
                .copied()
                .chain(named.is_empty().then_some(root))
                .map(|it| self.system.describe(it, self.sources)),
        );
        let severity = if is_observable { Severity::Error } else { Severity::Warning };
        let mut finding =
            Diagnostic::new(severity, "undetermined-clock", format!("nothing determines the clock of {names}"))
                .at(self.system.signals[shown].span, "");
        for equation in self.class(root).filter(|&it| is_equation(&self.system.signals[it].definition)).take(1) {
            finding = finding.also(self.system.signals[equation].span, "this clock is defined through itself");
        }
        let consequence = match is_observable {
            true => format!("so `{}` is not a function of its inputs", self.name),
            false => "it is taken to tick at every instant at which it can".into(),
        };
        let roots = self.solution.roots.fastest.iter().chain(&self.solution.roots.given);
        let others: Vec<String> = roots.take(3).map(|&it| self.words.signal(it)).collect();
        let example = format!("{} ^= {}", self.system.describe(shown, self.sources), others.join(" ^+ "));
        finding.note(consequence).help(format!("say when it is present, as `{example}` would"))
    }

    fn short_circuit(&self, circuit: &ShortCircuit) -> Diagnostic {
        let signals = &self.system.signals;
        let stop = |vertex: &Vertex| match *vertex {
            Vertex::Value(signal) => {
                let named = if signals[signal].name.is_some() { signal } else { self.words.alias(signal) };
                Some((self.system.path(named)?, signals[named].span, false))
            }
            Vertex::Tick(clock) => {
                let sampled =
                    if let Rule::Sample(condition) = self.solution.forest[clock].rule { Some(condition) } else { None };
                let place =
                    self.words.named[clock].first().copied().or(sampled).map_or(self.span, |it| signals[it].span);
                Some((self.words.clock(clock), place, true))
            }
        };
        let mut stops: Vec<_> = circuit.cycle.iter().filter_map(stop).collect();
        stops.dedup();
        if stops.len() > 1 && stops.first() == stops.last() {
            stops.pop();
        }
        let first =
            stops.iter().zip(0..).min_by_key(|((_, span, is_clock), _)| (*is_clock, *span)).map_or(0, |(_, rank)| rank);
        stops.rotate_left(first);
        let start = stops.first().map_or(self.name.to_string(), |(name, ..)| name.clone());
        let through = if stops.iter().any(|stop| stop.2) { ", through a clock" } else { "" };
        let mut error =
            Diagnostic::error("short-circuit", format!("`{start}` depends on itself within an instant{through}"));
        for (rank, (name, span, _)) in stops.iter().enumerate().take(SHOWN) {
            let label = format!("`{name}` needs `{}`", stops[(rank + 1) % stops.len()].0);
            error = if rank == 0 { error.at(*span, label) } else { error.also(*span, label) };
        }
        if stops.is_empty() {
            error = error.at(self.span, "");
        }
        let on_cycle: FxHashSet<SignalId> = circuit
            .cycle
            .iter()
            .filter_map(|it| if let Vertex::Value(signal) = it { Some(*signal) } else { None })
            .collect();
        if let Some(order) =
            self.system.orders.iter().find(|order| on_cycle.contains(&order.before) && on_cycle.contains(&order.after))
        {
            error = error.also(order.span, "this order is part of the cycle");
        }
        let instants = self.words.sentence(circuit.instants, self.solution.allowed);
        error
            .note(format!("the cycle closes {instants}"))
            .help("delay a signal of the cycle with `$`, or constrain the clocks so that it never closes")
    }

    /// A knot is computed several times over, which a call cannot be.
    fn tangle(&self, knot: &[Vertex]) -> Option<Diagnostic> {
        let call = self.system.calls.iter().find(|call| knot.contains(&Vertex::Value(call.tick)))?;
        let message = format!(
            "no fixed order can call `{}`, since what it depends on changes from one instant to another",
            call.callee
        );
        Some(Diagnostic::error("short-circuit", message).at(call.span, "").help("give each case a call of its own"))
    }

    fn never_present(&self) -> Option<Diagnostic> {
        let (signals, classes) = (&self.system.signals, &self.solution.classes);
        let refused: FxHashSet<_> = self.solution.roots.refused.iter().copied().collect();
        let is_refused = |signal: SignalId| refused.contains(&classes.of[signal]);
        let is_empty = |signal: SignalId| is_refused(signal) || self.solution.clock_of[signal] == ClockId::NEVER;
        let is_meant = |signal: SignalId| matches!(signals[signal].definition, Definition::Copy(of) if matches!(signals[of].definition, Definition::Never));
        // A model may well have signals that one of its instances has no use for.
        let is_shown = |&id: &SignalId| {
            signals[id].name.is_some()
                && is_empty(id)
                && !is_meant(id)
                && (signals[id].instance.is_none() || is_refused(id))
        };
        let mut empty: Vec<SignalId> = signals.indices().filter(is_shown).collect();
        empty.sort_by_key(|&it| signals[it].instance);
        let first = *empty.first()?;
        let drivers = if self.system.inputs.is_empty() { &self.system.outputs } else { &self.system.inputs };
        let is_dead = self.solution.roots.fastest.is_some_and(is_refused)
            || !drivers.is_empty() && drivers.iter().all(|&it| is_empty(it) && !is_meant(it));
        let names = list(empty.iter().map(|&it| self.words.signal(it)));
        let severity = if is_dead { Severity::Error } else { Severity::Warning };
        let mut finding = Diagnostic::new(severity, "never-present", format!("{names} can never be present"))
            .at(signals[first].span, "");
        let excludes = |constraint: &&Constraint| {
            let own = self.solution.forest[self.solution.clock_of[first]].set;
            self.words.with_diagrams(|it| it.meet(own, constraint.broken)) == Some(true)
        };
        for constraint in self.solution.open_constraints().filter(excludes).take(3) {
            finding =
                finding.also(constraint.cause.span, format!("the clocks here differ {}", self.when_broken(constraint)));
        }
        Some(if is_dead {
            finding.note(format!("its clocks contradict each other, so `{}` can do nothing", self.name))
        } else {
            finding
        })
    }

    fn when_broken(&self, constraint: &Constraint) -> String {
        self.words.sentence(constraint.broken, Bdd::TRUE)
    }

    /// The constraints that the user may not have meant, and all those that no input can satisfy.
    fn imposed(&self) -> Vec<Diagnostic> {
        let is_closed = self.system.inputs.is_empty() && self.system.calls.is_empty();
        let mut seen = FxHashSet::default();
        let unstated = self
            .solution
            .open_constraints()
            .filter(|it| (is_closed || it.cause.kind != CauseKind::Stated) && seen.insert(it.cause.span));
        let finding = |constraint: &Constraint| {
            let label = format!("the clocks here differ {}", self.when_broken(constraint));
            if is_closed {
                let error = Diagnostic::error(
                    "clock-mismatch",
                    "these clocks must be the same, and nothing proves that they are",
                );
                return error
                    .at(constraint.cause.span, label)
                    .note(format!("`{}` has no input that could keep them so", self.name));
            }
            Diagnostic::warning("input-constraint", format!("`{}` constrains its inputs", self.name))
                .at(constraint.cause.span, label)
                .note("a run stops at such an instant")
                .help("sample or merge one side; or if this is meant, state it with `^=` or `^<`")
        };
        unstated.take(SHOWN).map(finding).collect()
    }

    fn stated(&self) -> Option<Diagnostic> {
        let lines = self.solution.input_constraints(self.system, &self.words, SHOWN);
        let note =
            Diagnostic::new(Severity::Note, "input-constraint", format!("what `{}` requires of its inputs", self.name));
        (!lines.is_empty()).then(|| note.at(self.span, "").note(lines.join("\n")))
    }

    fn proved(&self) -> Option<Diagnostic> {
        let open: FxHashSet<Span> = self.solution.open_constraints().map(|it| it.cause.span).collect();
        let candidates =
            self.solution.properties.iter().copied().filter(|span| !open.contains(span) && span.file == self.span.file);
        let tried = candidates.take(1 + SIGNALS_FOR_PROOFS / self.system.signals.len().max(1));
        let spans: Vec<Span> =
            tried.filter(|&span| Solution::implies(self.system, span).is_ok_and(|holds| holds)).collect();
        let message = format!("the rest of `{}` implies {}", self.name, count(spans.len(), "stated constraint"));
        let note = Diagnostic::new(Severity::Note, "proved", message);
        (!spans.is_empty()).then(|| spans.iter().take(SHOWN).fold(note, |note, &span| note.at(span, "proved")))
    }
}

impl Solution {
    /// One line for each thing that a trace must respect, and at most `most` of each kind.
    pub fn input_constraints(&self, system: &System, words: &Words, most: usize) -> Vec<String> {
        let mut lines = Vec::new();
        let mut inputs = system.inputs.clone();
        inputs.sort_by_key(|&input| self.clock_of[input]);
        for group in inputs.chunk_by(|&a, &b| self.clock_of[a] == self.clock_of[b]) {
            let (names, clock) = (list(group.iter().map(|&it| words.signal(it))), self.clock_of[group[0]]);
            if self.is_demanded(group[0]) {
                let instants = words.sentence(self.forest[clock].set, Bdd::TRUE);
                lines.push(format!("{names} must be present exactly {instants}"));
            } else if group.len() > 1 {
                lines.push(format!("{names} must be present together"));
            }
        }
        lines.truncate(most);
        let refused = self
            .open_constraints()
            .take(most)
            .map(|it| format!("there must be no instant {}", words.sentence(it.broken, Bdd::TRUE)));
        lines.extend(refused);
        let rest = self.open_constraints().count().saturating_sub(most);
        lines.extend((rest > 0).then(|| format!("and {rest} more, which --signatures lists")));
        lines
    }
}

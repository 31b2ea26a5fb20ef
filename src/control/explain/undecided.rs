//! Says what stands between a contract and a verdict: an approximation, or a budget.

use bzrc_synthesis::{Defeat, Stop};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::{Explainer, STEP_WORK};
use crate::base::diagnostic::{Severity, count};
use crate::base::{Binary, Diagnostic, Span, Type};
use crate::control::encode::{Origin, Term, TermId};
use crate::kernel::{Scope, ScopeId};

impl Explainer<'_> {
    /// Why the proof does not compute a term.
    fn reason(&self, term: TermId) -> &'static str {
        let model = &self.solved.model;
        match (&model.terms[term], model.leaf(term).map(|leaf| &leaf.origin)) {
            (_, Some(Origin::Unmodelled)) if self.is_from_builtin(term) => "this standard function is not computed",
            (_, Some(Origin::Unmodelled)) => "this comes from an array too large to reason about",
            _ if self.solved.encoding.rings.contains(&term) => "far from its constants, this counter may skip ahead",
            _ if self.solved.encoding.precision.grid.is_some() && self.is_near_grid(term) => {
                "near its bound, the grid of the proof is too coarse to settle this"
            }
            (_, Some(_)) => "this memory takes too many values",
            (Term::Binary(_, left, _), _) if *model.terms.ty(*left) == Type::Float => {
                "this comparison of floats is not computed"
            }
            (Term::Binary(_, left, _), _) if !model.terms.is_int(*left) => "this comparison is not computed",
            (Term::Binary(Binary::Multiply | Binary::Divide | Binary::Remainder, ..), _) => {
                "this operation on wide integers is too costly"
            }
            _ => "these integers are not tracked",
        }
    }

    fn is_near_grid(&self, term: TermId) -> bool {
        self.solved.encoding.sources.get(&term).is_some_and(|source| source.in_doubt != bzrc_synthesis::Lit::TRUE)
    }

    fn is_from_builtin(&self, term: TermId) -> bool {
        let (flat, variable) = (&self.solved.flat, self.solved.model.leaf(term).map(|leaf| leaf.variable));
        let mut calls = flat.node.equations.iter().filter_map(|equation| equation.call());
        calls.any(|call| flat.builtin(call).is_some() && call.outputs.first().copied() == variable)
    }

    /// The places of `terms` and of the counters on rings.
    pub(super) fn approximated(&self, terms: impl Iterator<Item = TermId>) -> IndexSet<(Span, &'static str)> {
        let terms = terms.chain(self.solved.encoding.rings.iter().copied());
        terms.map(|term| (self.solved.model.terms.span_of(term), self.reason(term))).collect()
    }

    pub(super) fn approximations(&self) -> Vec<Diagnostic> {
        let message = format!("in the proof for `{}`, the environment picks this value", self.name());
        let places = self.approximated(self.solved.encoding.approximated().map(|(term, _)| term));
        places
            .into_iter()
            .map(|(span, reason)| Diagnostic::new(Severity::Note, "approximation", &message).at(span, reason))
            .collect()
    }

    fn undecided(&self) -> Diagnostic {
        Diagnostic::error("undecided", format!("the contract of `{}` is undecided", self.name()))
    }

    pub(super) fn lost_by_approximation(&self, defeat: &Defeat, stop: Option<&Stop>) -> Diagnostic {
        const MOST_SHOWN: usize = 8;
        let play = defeat.explain(&self.budget(STEP_WORK)).map_or(Vec::new(), |resistance| resistance.play);
        let used: FxHashSet<_> = play.iter().flat_map(|moment| &moment.matters).collect();
        let mut sources: Vec<_> = self.solved.encoding.approximated().collect();
        if sources.iter().any(|(_, source)| source.bits.iter().any(|bit| used.contains(bit))) {
            sources.retain(|(_, source)| source.bits.iter().any(|bit| used.contains(bit)));
        }
        let places = self.approximated(sources.into_iter().map(|(term, _)| term));
        let error =
            places.into_iter().take(MOST_SHOWN).fold(self.undecided(), |error, (span, reason)| error.at(span, reason));
        let error = error.note(
            "the proof lets the environment pick this freely, and it then wins; the real values may not allow that",
        );
        match stop {
            Some(Stop::Iterations) => {
                let error = error.note("the exact game was given up: its fixpoint takes a step for each value of a counter");
                let encoding = &self.solved.encoding;
                let mut counters = encoding.approximated().map(|(term, _)| term).chain(encoding.narrowed());
                match counters.find(|&term| self.solved.model.next(term).is_some()) {
                    Some(counter) => self.advise_on(counter, error),
                    None => error,
                }
            }
            Some(stop) => error
                .note(format!("the exact game was given up: {stop}"))
                .help("bound the integer inputs in `assume` and the counters in `enforce`, or allow more with --timeout and --max-memory"),
            None if self.solved.encoding.precision.grid.is_some() => {
 error.help("leave more room between what the plant can do and the bounds of the goal")
 }
            None => error.help("state what you know of it in `assume`, or compute it with bounded integers"),
        }
    }

    pub(super) fn out_of_budget(&self, stop: &Stop) -> Diagnostic {
        let game = &self.solved.encoding.game;
        let place = self.node.contract.as_ref().map_or(self.node.span, |contract| contract.span);
        let inputs = game.stages.iter().map(|stage| stage.environment.len() + stage.controller.len()).sum();
        let size = format!(
            "its game has {} and {}",
            count(game.circuit.latches().count(), "state bit"),
            count(inputs, "input bit")
        );
        let mut error = self.undecided().at(place, stop.to_string()).note(size);
        error = match stop {
            Stop::Time => error.help("allow more time with --timeout"),
            Stop::Memory => error.help("allow more memory with --max-memory"),
            _ => error,
        };
        let encoding = &self.solved.encoding;
        if let Some(counter) = encoding.counters(&self.solved.model).into_iter().chain(encoding.narrowed()).next() {
            error = self.advise_on(counter, error);
        }
        match self.largest_callee() {
            Some((callee, bits)) => error.help(format!(
                "`{callee}` accounts for {}: give it a contract so that it is solved alone, or try --abstract {callee}",
                count(bits, "state bit")
            )),
            None => error.help("split the node into nodes with contracts of their own, which are solved one at a time"),
        }
    }

    /// A counter that tests itself before it steps has a bound already, and is only long.
    fn advise_on(&self, counter: TermId, error: Diagnostic) -> Diagnostic {
        let model = &self.solved.model;
        let read = model.read_now(model.next(counter));
        let tests_itself =
            |term: TermId| matches!(model.terms[term], Term::Binary(Binary::Less, left, _) if left == counter);
        if model.terms.ids().any(|term| read[term] && tests_itself(term)) {
            error.also(self.names().span(counter), "this takes many values").help("count in coarser units")
        } else {
            error
                .also(self.names().span(counter), "this may have no bound")
                .help("bound it, as in `if n < limit then n + 1 else n`, or in `enforce`")
        }
    }

    /// The node whose instances hold the most state, among those that the contract's node calls.
    fn largest_callee(&self) -> Option<(String, usize)> {
        let (model, node) = (&self.solved.model, &self.solved.flat.node);
        let outermost = |mut scope: ScopeId| {
            let mut found = None;
            while let Scope::Instance { parent, .. } | Scope::State { parent, .. } = &node.scopes[scope] {
                if let Scope::Instance { callee, .. } = &node.scopes[scope] {
                    found = Some(callee.clone());
                }
                scope = *parent;
            }
            found
        };
        let mut bits: IndexMap<_, usize> = IndexMap::new();
        for (&term, source) in self.solved.encoding.sources.iter().filter(|(term, _)| model.next(**term).is_some()) {
            if let Some(callee) = model.leaf(term).and_then(|leaf| outermost(node.variables[leaf.variable].scope)) {
                *bits.entry(callee).or_default() += source.bits.len();
            }
        }
        bits.into_iter().max_by_key(|(_, bits)| *bits).map(|(callee, bits)| (callee.to_string(), bits))
    }
}

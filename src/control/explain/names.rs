//! The user's names for the parts of a game.

use rustc_hash::FxHashMap;

use crate::base::{Binary, Sources, Span, Type};
use crate::control::encode::{Origin, Step, Term, TermId};
use crate::control::solve::Solved;
use crate::kernel::{Program, ScopeId, VarId};

pub struct Names<'a> {
    solved: &'a Solved,
    program: &'a Program,
    sources: &'a Sources,
    /// For each output of a call, its instance and the callee's name for it.
    answers: FxHashMap<VarId, String>,
}

impl<'a> Names<'a> {
    pub fn new(solved: &'a Solved, program: &'a Program, sources: &'a Sources) -> Self {
        let mut names = Names { solved, program, sources, answers: FxHashMap::default() };
        for call in solved.flat.node.equations.iter().filter_map(|equation| equation.call()) {
            let Some(callee) = call.callee.node().map(|callee| &program.nodes[&callee]) else { continue };
            for (&outer, &inner) in call.outputs.iter().zip(&callee.outputs) {
                let name = names.within(call.scope, &format!("{}.{}", call.label, callee.variables[inner].name));
                names.answers.insert(outer, name.trim_end_matches('.').into());
            }
        }
        names
    }

    /// `name`, after the instances and states around it.
    pub fn within(&self, scope: ScopeId, name: &str) -> String {
        let path = self.solved.flat.node.path(scope).into_iter().map(|step| &**step);
        path.chain([name]).collect::<Vec<_>>().join(".")
    }

    pub fn variable(&self, variable: VarId) -> String {
        let known = &self.solved.flat.node.variables[variable];
        match self.answers.get(&variable) {
            _ if known.declared => self.within(known.scope, &known.name),
            Some(answer) => answer.clone(),
            None => self.within(known.scope, &self.sources.excerpt(known.span)),
        }
    }

    /// A leaf by its variable, as in `go[2]` or `door.open`; any other term by its text.
    pub fn term(&self, term: TermId) -> String {
        let Some(leaf) = self.solved.model.leaf(term) else { return self.sources.excerpt(self.span(term)) };
        match leaf.meaning.map(|meaning| &self.solved.model.terms[meaning]) {
            Some(&Term::Binary(Binary::Subtract, own, base)) => {
                return format!("{} - {}", self.term(own), self.term(base));
            }
            Some(_) => return format!("room for {}", self.variable(leaf.variable)),
            None => {}
        }
        let mut ty = &self.solved.flat.node.variables[leaf.variable].ty;
        leaf.path.iter().fold(self.variable(leaf.variable), |name, step| {
            let (part, name) = match (*step, ty) {
                (Step::Field(field), Type::Record(record)) => {
                    let (field, part) = &self.program.catalog.records[*record].fields[field as usize];
                    (part, format!("{name}.{field}"))
                }
                (Step::Index(rank) | Step::Field(rank), _) => {
                    (ty.as_array().map_or(ty, |(element, _)| element), format!("{name}[{rank}]"))
                }
            };
            ty = part;
            name
        })
    }

    pub fn span(&self, term: TermId) -> Span {
        self.solved.model.terms.span_of(term)
    }

    /// What a source of the game is to the user.
    pub fn role(&self, term: TermId) -> &'static str {
        match self.solved.model.leaf(term).map(|leaf| &leaf.origin) {
            _ if self.solved.encoding.sources[&term].is_approximated => "approximated",
            Some(Origin::Input) => "input",
            Some(Origin::Controllable) => "controller",
            Some(Origin::Memory { .. }) => "memory",
            _ => "callee",
        }
    }

    /// The instance that holds the automaton of this rank, and its line if that is not enough.
    pub fn automaton(&self, rank: usize) -> String {
        let node = &self.solved.flat.node;
        let scope_of = |automaton: &crate::kernel::Automaton| node.variables[automaton.active].scope;
        let (own, scope) = (&node.automata[rank], scope_of(&node.automata[rank]));
        let mut name = node.path(scope).iter().map(|step| &***step).collect::<Vec<_>>().join(".");
        if name.is_empty() {
            name = node.name.name.to_string();
        }
        if node.automata.iter().filter(|other| scope_of(other) == scope).count() > 1 {
            let first = own.states[0];
            name = format!("{name} (line {})", self.sources.file(first.file).position(first.start).line);
        }
        name
    }

    /// Where the goal of this rank in the game is written, and how to call it.
    pub fn goal(&self, rank: usize) -> (Span, String) {
        let goals = self.solved.flat.node.contract.as_ref().map_or(&[][..], |contract| &contract.goals);
        match goals.get(rank) {
            Some(goal) => (goal.span, format!("`{}`", self.sources.excerpt(goal.span))),
            None if rank >= self.solved.model.goals.len() => {
                let node = &self.solved.flat.node;
                (node.contract.as_ref().map_or(node.span, |contract| contract.span), "what the proof can follow".into())
            }
            None => {
                let call = &self.solved.flat.promises[rank - goals.len()].call;
                (call.span, format!("the assumption of `{}`", self.within(call.scope, &call.label)))
            }
        }
    }
}

//! Location annotations. Streams `at r` share one place in memory, so each is updated at most once
//! in an instant, and only after all of its reads.

mod order;
mod places;
mod storage;

use rustc_hash::{FxHashMap, FxHashSet};

use self::places::{Choice, Place, Places};
use self::storage::Storage;
use super::dependencies::Graph;
use super::{Context, blocks};
use crate::base::{Diagnostic, Name, Span, deeper};
use crate::front::heptagon::typed::{
    Block, CallId, Equation, EquationKind, ExprId, ExprKind, Node, VarId, VariableKind,
};

/// `dependencies` is absent when causality is not checked, or does not hold.
pub fn check(context: Context, dependencies: Option<Graph>) -> Vec<Diagnostic> {
    let Context { node, program, .. } = context;
    let callees = node.calls.iter().filter_map(|call| call.callee.node()).collect::<FxHashSet<_>>();
    let mut errors = declarations(context);
    let relevant = node.variables.indices().any(|variable| node.location(variable).is_some())
        || callees.iter().any(|&callee| has_located_input(&program.nodes[callee]));
    let Some(body) = node.body().filter(|_| relevant && errors.is_empty()) else { return errors };
    let mut checker = Checker {
        context,
        storage: Storage::new(context),
        places: Places::default(),
        equations: Vec::new(),
        definitions: FxHashMap::default(),
        settled: FxHashSet::default(),
        updates: FxHashSet::default(),
        errors: Vec::new(),
    };
    checker.run(body);
    errors = checker.errors;
    match dependencies {
        Some(graph) if errors.is_empty() => order::check(context, graph, &checker.updates),
        _ => errors,
    }
}

fn has_located_input(node: &Node) -> bool {
    node.inputs.iter().any(|&input| node.location(input).is_some())
}

/// The declared location of a variable, which `last x` shares with `x`.
fn location_of(node: &Node, variable: VarId) -> Option<&Name> {
    match node.variables[variable].kind {
        VariableKind::Last(of) => node.location(of),
        _ => node.location(variable),
    }
}

/// Each location has one origin, and that of an output is an input.
fn declarations(context: Context) -> Vec<Diagnostic> {
    let node = context.node;
    let mut errors = Vec::new();
    let located = |&variable: &VarId| Some((node.location(variable)?, node.variables[variable].span));
    let mut origins: Vec<(&Name, Span)> = node.inputs.iter().filter_map(located).collect();
    let given: FxHashSet<&Name> = origins.iter().map(|&(location, _)| location).collect();
    let outputs = node.outputs.iter().filter(|_| node.body().is_some());
    for (location, span) in outputs.filter_map(located).filter(|(location, _)| !given.contains(location)) {
        let error = Diagnostic::error("location-output", format!("no input is at the location `{location}`"))
            .at(span, "an output can only be stored where an input was")
            .help(format!("remove `at {location}` from the output"));
        errors.push(error);
    }
    for equation in blocks(node).flat_map(|block| &block.equations) {
        let EquationKind::Define { variable, initialises: Some(location), .. } = &equation.kind else { continue };
        origins.push((location, equation.span));
        if node.location(*variable) != Some(location) {
            let name = context.name(*variable);
            let error = Diagnostic::error("location-init", format!("`{name}` is not at the location `{location}`"))
                .at(equation.span, format!("this initialises `{location}`"))
                .also(node.variables[*variable].span, "declared here")
                .help(format!("declare `{name}` with `at {location}`"));
            errors.push(error);
        }
    }
    origins.sort_by_key(|&(_, span)| span);
    let lasts = node.variables.iter().filter_map(|variable| match variable.kind {
        VariableKind::Last(of) => located(&of),
        _ => None,
    });
    let mut first: FxHashMap<&Name, Span> = lasts.collect();
    for (location, span) in origins {
        if let Some(earlier) = first.insert(location, span) {
            let error = Diagnostic::error("location-twice", format!("the location `{location}` gets a value twice"))
                .at(span, "")
                .also(earlier, "it already has this one")
                .help("use another location, or `reinit` to overwrite this one");
            errors.push(error);
        }
    }
    errors
}

struct Checker<'a> {
    context: Context<'a>,
    storage: Storage<'a>,
    places: Places,
    equations: Vec<(&'a Equation, Place)>,
    /// The equation of each temporary.
    definitions: FxHashMap<VarId, (&'a Equation, Place)>,
    /// The temporaries whose equation is checked at a location.
    settled: FxHashSet<VarId>,
    /// The occurrences of variables that give their storage away within the instant.
    updates: FxHashSet<ExprId>,
    errors: Vec<Diagnostic>,
}

impl<'a> Checker<'a> {
    fn run(&mut self, body: &'a Block) {
        let node = self.context.node;
        self.collect(body, Place::ROOT);
        for &output in node.outputs.iter().filter(|&&output| node.location(output).is_some()) {
            self.give_away(output, node.variables[output].span, Place::ROOT);
        }
        let equations = std::mem::take(&mut self.equations);
        for &(equation, place) in &equations {
            match &equation.kind {
                EquationKind::Define { value, initialises: Some(location), .. } => self.initialise(*value, location),
                &EquationKind::Define { variable, value, .. } => {
                    location_of(node, variable).into_iter().for_each(|location| self.store(value, location, place));
                }
                &EquationKind::Delay { variable, next, .. } => {
                    location_of(node, variable).into_iter().for_each(|location| self.store(next, location, place));
                }
                _ => {}
            }
        }
        // Results that are not located have said nothing of the arguments.
        for &(equation, place) in equations.iter().rev() {
            if let EquationKind::Call(call) = equation.kind {
                self.arguments(call, place);
            }
        }
    }

    fn collect(&mut self, block: &'a Block, place: Place) {
        let node = self.context.node;
        for equation in &block.equations {
            self.equations.push((equation, place));
            let defined = super::defined(node, equation).iter();
            let temporaries = defined.filter(|&&variable| node.variables[variable].kind == VariableKind::Temporary);
            self.definitions.extend(temporaries.map(|&variable| (variable, (equation, place))));
            let mut branch = |block: &'a Block, case: usize| {
                let place = self.places.within(place, Choice::Control(equation.span), case);
                deeper(|| self.collect(block, place));
            };
            match &equation.kind {
                EquationKind::Switch { branches, .. } => {
                    branches.iter().zip(0..).for_each(|(block, case)| branch(block, case))
                }
                EquationKind::Automaton(automaton) => {
                    for (case, state) in node.automata[*automaton].states.iter().enumerate() {
                        branch(&state.guards, case);
                        branch(&state.body, case);
                    }
                }
                EquationKind::Reset { body, .. } | EquationKind::Block(body) => deeper(|| self.collect(body, place)),
                _ => {}
            }
        }
    }

    /// `init<<r>> x = e` takes any value, but the memory of `a fby b` is the location itself.
    fn initialise(&mut self, value: ExprId, location: &Name) {
        if let Some((equation, place)) = self.context.as_variable(value).and_then(|value| self.definitions.get(&value))
            && let EquationKind::Delay { first: Some(_), next, .. } = equation.kind
        {
            self.store(next, location, *place);
        }
    }

    /// The arguments that the callee updates in place may be at any location.
    fn arguments(&mut self, id: CallId, place: Place) {
        let node = self.context.node;
        for (argument, _) in self.storage.located_arguments(id) {
            if self.storage.is_taken(argument) {
                continue;
            }
            match self.storage.locations(argument).first() {
                Some(location) => self.store(argument, location, place),
                None => {
                    let name = self.context.callee_name(&node.calls[id]);
                    let error =
                        Diagnostic::error("location-missing", format!("`{name}` updates this argument in place"))
                            .at(node.exprs[argument].span, "this has no location")
                            .help("declare a variable `at r`, define it with `init<<r>> x = ...`, and pass that");
                    self.errors.push(error);
                }
            }
        }
    }

    /// Checks that the value can be computed at `location`.
    fn store(&mut self, id: ExprId, location: &Name, place: Place) {
        if !self.storage.take(id) {
            return;
        }
        let expr = &self.context.node.exprs[id];
        deeper(|| match &expr.kind {
            &ExprKind::Variable(variable) => {
                if let Some(&(equation, home)) = self.definitions.get(&variable) {
                    if self.settled.insert(variable) {
                        self.store_temporary(variable, equation, location, home);
                    }
                } else if location_of(self.context.node, variable) != Some(location) {
                    return self.misplaced(expr.span, location);
                }
                self.updates.insert(id);
                self.give_away(variable, expr.span, place);
            }
            &ExprKind::When(operand, sample) => {
                let place = self.places.within(place, Choice::Sample(sample.variable), sample.case as usize);
                self.store(operand, location, place);
            }
            ExprKind::Merge(_, branches) => branches.iter().for_each(|&branch| self.store(branch, location, place)),
            other => self.store_one(storage::carriers(other), expr.span, location, place),
        })
    }

    fn store_temporary(&mut self, variable: VarId, equation: &Equation, location: &Name, place: Place) {
        match equation.kind {
            EquationKind::Call(call) if self.storage.is_broken(call) => {}
            _ => self.store_one(self.storage.carriers_of(variable), equation.span, location, place),
        }
    }

    /// The result overwrites the first of `carriers` that is at the location.
    fn store_one(&mut self, carriers: Vec<ExprId>, span: Span, location: &Name, place: Place) {
        let only = Some(carriers.as_slice()).filter(|carriers| carriers.len() == 1).map(|carriers| carriers[0]);
        let mut fits =
            |&carrier: &ExprId| !self.storage.is_taken(carrier) && self.storage.locations(carrier).contains(location);
        match only.or_else(|| carriers.iter().copied().find(|carrier| fits(carrier))) {
            Some(carrier) => self.store(carrier, location, place),
            None => self.misplaced(span, location),
        }
    }

    fn misplaced(&mut self, span: Span, location: &Name) {
        let message = format!("`{}` is not at the location `{location}`", self.context.sources.excerpt(span));
        let error = Diagnostic::error("location-mismatch", message)
            .at(span, format!("a value at `{location}` must come from another value at `{location}`"))
            .help(format!(
                "start a location with `init<<{location}>> x = ...`, or overwrite one with `reinit(old, new)`"
            ));
        self.errors.push(error);
    }

    fn give_away(&mut self, variable: VarId, span: Span, place: Place) {
        let Some(earlier) = self.places.claim(variable, place, span) else { return };
        let name = self.context.name(variable);
        let error = Diagnostic::error("location-reused", format!("`{name}` is updated twice in one instant"))
            .at(span.max(earlier), "its storage is needed here")
            .also(span.min(earlier), "and it is also taken here")
            .help("update the result of the first update, or work on a copy that has no location");
        self.errors.push(error);
    }
}

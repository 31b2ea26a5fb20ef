//! The rules of the clock calculus, as one walk over a node.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::samplers::clock_names;
use super::solver::{Solver, Term};
use super::{Discipline, Interfaces, display};
use crate::base::{Diagnostic, Span, deeper, limits};
use crate::front::heptagon::analysis::{Context, input_rank};
use crate::front::heptagon::typed::{
    AutomatonId, Block, CallId, ClockAnnotation, Clocks, Equation, EquationKind, ExprId, ExprKind, Transition, VarId,
    VariableKind,
};

pub fn infer(context: Context, interfaces: &Interfaces, discipline: Discipline) -> Result<Clocks, Vec<Diagnostic>> {
    let node = context.node;
    let mut solver = Solver::new(clock_names(node));
    let mut inference = Inference {
        context,
        interfaces,
        discipline,
        calls: node.calls.iter().map(|_| solver.fresh()).collect(),
        automata: node.automata.iter().map(|_| solver.fresh()).collect(),
        solver,
        levels: index_vec![0; node.variables.len()],
        branches: Vec::new(),
        resets: Vec::new(),
        ubiquitous: FxHashSet::default(),
        enclosed: Vec::new(),
        errors: Vec::new(),
    };
    inference.node();
    inference.finish()
}

/// A switch or an automaton.
#[derive(Clone, Copy)]
struct Control {
    clock: Term,
    span: Span,
}

/// Why something must be on a clock.
#[derive(Clone, Copy)]
enum Reason {
    Definition(VarId),
    Sampled(VarId),
    MergeBranch(VarId),
    Annotation(Span),
    Call(CallId),
    Control(Span),
    Contract,
}

struct Inference<'a> {
    context: Context<'a>,
    interfaces: &'a Interfaces,
    discipline: Discipline,
    solver: Solver,
    calls: IndexVec<CallId, Term>,
    automata: IndexVec<AutomatonId, Term>,
    /// How many branches surround each variable's declaration.
    levels: IndexVec<VarId, usize>,
    /// Around the current equation, outermost first.
    branches: Vec<Control>,
    /// The enclosing reset conditions that are the user's variables.
    resets: Vec<VarId>,
    /// The controllables, if they may be read on any clock.
    ubiquitous: FxHashSet<VarId>,
    /// Clocks that must start with the clock of a control structure.
    enclosed: Vec<(Term, Span, Control)>,
    errors: Vec<Diagnostic>,
}

impl Inference<'_> {
    fn node(&mut self) {
        let node = self.context.node;
        for (id, variable) in node.variables.iter_enumerated() {
            if let Some(annotation) = variable.annotations.as_ref().and_then(|a| a.clock.as_ref()) {
                let clock = self.annotation(annotation);
                self.require(variable.span, id.into(), clock, Reason::Annotation(annotation.span));
            }
        }
        for &controllable in node.contract.iter().flat_map(|contract| &contract.controllables) {
            self.require(node.variables[controllable].span, controllable.into(), Term::Base, Reason::Contract);
            if self.discipline == Discipline::Liberal {
                self.ubiquitous.insert(controllable);
            }
        }
        if let Some(body) = node.body() {
            self.block(body);
        }
        if let Some(contract) = &node.contract {
            self.block(&contract.block);
            for condition in contract.clauses() {
                self.expr(condition, Term::Base, Reason::Contract);
            }
        }
    }

    fn annotation(&mut self, annotation: &ClockAnnotation) -> Term {
        let mut clock = annotation.from_base.then_some(Term::Base);
        for sample in &annotation.samples {
            if let Some(parent) = clock
                && !self.solver.unify(sample.variable.into(), parent)
            {
                let (name, parent) = (self.context.name(sample.variable), self.display(parent));
                let error = Diagnostic::error("clock-mismatch", format!("`{name}` cannot sample the clock `{parent}`"))
                    .at(annotation.span, format!("`{name}` is on the clock `{}`", self.display(sample.variable.into())))
                    .help(format!("in `ck on {name}`, `ck` must be the clock of `{name}`"));
                self.errors.push(error);
            }
            clock = Some(self.solver.on(sample.variable, sample.case));
        }
        clock.unwrap_or(Term::Base)
    }

    fn block(&mut self, block: &Block) {
        block.locals.iter().for_each(|&local| self.declare(local));
        block.equations.iter().for_each(|equation| deeper(|| self.equation(equation)));
    }

    fn declare(&mut self, variable: VarId) {
        self.levels[variable] = self.branches.len();
        self.enclose(variable.into(), self.context.node.variables[variable].span);
    }

    fn equation(&mut self, equation: &Equation) {
        let node = self.context.node;
        match &equation.kind {
            &EquationKind::Define { variable, value, .. } => self.define(variable, [value]),
            &EquationKind::Delay { variable, first, next } => {
                self.define(variable, first.into_iter().chain([next]));
                if first.is_some() {
                    self.resettable(variable.into(), equation.span);
                }
            }
            &EquationKind::Arrow { variable, first, rest } => {
                self.define(variable, [first, rest]);
                self.resettable(variable.into(), equation.span);
            }
            EquationKind::Call(call) => self.call(*call),
            EquationKind::Switch { condition, branches, shared } => {
                self.read(*condition, node.variables[*condition].span);
                self.enter(Control { clock: (*condition).into(), span: equation.span }, shared);
                branches.iter().for_each(|branch| self.block(branch));
                self.branches.pop();
            }
            EquationKind::Automaton(automaton) => self.automaton(*automaton, equation.span),
            EquationKind::Reset { body, condition } => {
                let outer = self.resets.len();
                if node.variables[*condition].kind != VariableKind::Temporary {
                    self.resets.push(*condition);
                }
                self.block(body);
                self.resets.truncate(outer);
            }
            EquationKind::Block(block) => self.block(block),
        }
    }

    fn define(&mut self, variable: VarId, operands: impl IntoIterator<Item = ExprId>) {
        operands.into_iter().for_each(|operand| self.expr(operand, variable.into(), Reason::Definition(variable)));
    }

    fn resettable(&mut self, clock: Term, span: Span) {
        if self.discipline == Discipline::Strict {
            for index in 0..self.resets.len() {
                self.require(span, clock, self.resets[index].into(), Reason::Control(span));
            }
        }
    }

    fn enter(&mut self, control: Control, shared: &[VarId]) {
        self.enclose(control.clock, control.span);
        for &variable in shared {
            let span = self.context.node.variables[variable].span;
            self.require(span, variable.into(), control.clock, Reason::Control(control.span));
        }
        self.branches.push(control);
    }

    fn automaton(&mut self, id: AutomatonId, span: Span) {
        let automaton = &self.context.node.automata[id];
        let control = Control { clock: self.automata[id], span };
        self.resettable(control.clock, span);
        self.enter(control, &automaton.shared);
        for state in &automaton.states {
            for variable in state.parameters.iter().flat_map(|parameter| [parameter.before, parameter.current]) {
                self.declare(variable);
                self.require(
                    self.context.node.variables[variable].span,
                    variable.into(),
                    control.clock,
                    Reason::Control(span),
                );
            }
            for (block, transitions) in [(&state.guards, &state.strong), (&state.body, &state.weak)] {
                self.block(block);
                for Transition { condition, arguments, .. } in transitions {
                    for &operand in arguments.iter().chain([condition]) {
                        self.expr(operand, control.clock, Reason::Control(span));
                    }
                }
            }
        }
        self.branches.pop();
    }

    fn call(&mut self, id: CallId) {
        let node = self.context.node;
        let call = &node.calls[id];
        self.enclose(self.calls[id], call.span);
        let (inputs, outputs) = self.port_clocks(id);
        // A controllable that samples other ports is no longer free of its clock.
        let sampler = |clock: &Term| if let Term::On(sample) = clock { Some(sample.variable) } else { None };
        let samplers: FxHashSet<VarId> = inputs.iter().chain(&outputs).filter_map(sampler).collect();
        for (&argument, &clock) in call.arguments.iter().zip(&inputs) {
            self.expr(argument, clock, Reason::Call(id));
            if let Some(variable) = self.context.as_variable(argument).filter(|variable| samplers.contains(variable)) {
                self.require(node.exprs[argument].span, variable.into(), clock, Reason::Call(id));
            }
        }
        for (&output, &clock) in call.outputs.iter().zip(&outputs) {
            self.require(call.span, clock, output.into(), Reason::Definition(output));
        }
        if call.iteration.as_ref().is_some_and(|iteration| iteration.kind.accumulates())
            && let (Some(&before), Some(&after)) = (inputs.last(), outputs.last())
        {
            self.require(call.span, after, before, Reason::Call(id));
        }
    }

    /// The clocks of a call's arguments and results: the callee's, with its names replaced by ours.
    fn port_clocks(&mut self, id: CallId) -> (Vec<Term>, Vec<Term>) {
        let Context { node, program, .. } = self.context;
        let (call, base) = (&node.calls[id], self.calls[id]);
        let Some(callee) = call.callee.node() else {
            return (vec![base; call.arguments.len()], vec![base; call.outputs.len()]);
        };
        let inputs = program.nodes[callee].inputs.len();
        let sampler = |rank: usize| match &call.iteration {
            Some(iteration) if rank >= iteration.shared => None,
            _ if rank >= inputs => Some(call.outputs[rank - inputs]),
            _ => self.context.as_variable(call.arguments[rank]),
        };
        let mut varies = false;
        let mut clock = |port: Option<usize>| {
            let Some(interface) = &self.interfaces[callee] else { return self.solver.fresh() };
            let Some((rank, case)) = port.and_then(|port| interface.ports[port]) else { return base };
            let variable = sampler(rank);
            varies |= variable.is_none();
            variable.map(|variable| self.solver.on(variable, case)).unwrap_or_else(|| self.solver.fresh())
        };
        let arguments = (0..call.arguments.len()).map(|rank| clock(input_rank(call, rank, inputs))).collect();
        let results = (0..call.outputs.len()).map(|rank| clock(Some(inputs + rank))).collect();
        if varies {
            let name = self.context.callee_name(call);
            let error = Diagnostic::error("clock-iterator", format!("each application of `{name}` has its own clock"))
                .at(call.span, "the elements of an array are all present at the same instants")
                .help("give every application the same clock, as a first argument between `<(` and `)>`");
            self.errors.push(error);
        }
        (arguments, results)
    }

    fn expr(&mut self, id: ExprId, clock: Term, reason: Reason) {
        let expr = &self.context.node.exprs[id];
        deeper(|| match &expr.kind {
            ExprKind::Variable(variable) if self.ubiquitous.contains(variable) => {}
            &ExprKind::Variable(variable) => {
                self.require(expr.span, variable.into(), clock, reason);
                self.read(variable, expr.span);
            }
            &ExprKind::When(operand, sample) => {
                self.expr(operand, sample.variable.into(), Reason::Sampled(sample.variable));
                self.require(expr.span, self.solver.on(sample.variable, sample.case), clock, reason);
                self.read(sample.variable, expr.span);
            }
            ExprKind::Merge(variable, branches) => {
                self.require(expr.span, (*variable).into(), clock, reason);
                for (&branch, case) in branches.iter().zip(0..) {
                    self.expr(branch, self.solver.on(*variable, case), Reason::MergeBranch(*variable));
                }
                self.read(*variable, expr.span);
            }
            ExprKind::Annotated(operand, annotation) => {
                let stated = self.annotation(annotation);
                self.expr(*operand, stated, Reason::Annotation(annotation.span));
                self.require(expr.span, stated, clock, reason);
            }
            other => other.operands().into_iter().for_each(|operand| self.expr(operand, clock, reason)),
        })
    }

    fn read(&mut self, variable: VarId, span: Span) {
        let crossed = self.levels[variable]..self.branches.len();
        if self.discipline == Discipline::Strict {
            for level in crossed {
                let control = self.branches[level];
                self.require(span, variable.into(), control.clock, Reason::Control(control.span));
            }
        } else if !crossed.is_empty() {
            self.enclose(variable.into(), span);
        }
    }

    fn enclose(&mut self, clock: Term, span: Span) {
        self.enclosed.extend(self.branches.last().map(|&control| (clock, span, control)));
    }

    fn require(&mut self, span: Span, found: Term, expected: Term, reason: Reason) {
        if !self.solver.unify(found, expected) {
            let error = self.mismatch(span, found, expected, reason);
            self.errors.push(error);
        }
    }

    fn mismatch(&mut self, span: Span, found: Term, expected: Term, reason: Reason) -> Diagnostic {
        let context = self.context;
        let (found, expected) = (self.solver.resolve(found), self.solver.resolve(expected));
        let (found_text, expected_text) = (display(context, &found), display(context, &expected));
        let what = context.sources.excerpt(span);
        let message = format!("`{what}` is on the clock `{found_text}`, but is needed on `{expected_text}`");
        let error = Diagnostic::error("clock-mismatch", message).at(span, format!("on `{found_text}`"));
        let error = match reason {
            Reason::Definition(variable) => match context.node.variable_name(variable) {
                Some(name) => {
                    error.also(context.node.variables[variable].span, format!("`{name}` is on `{expected_text}`"))
                }
                None => error,
            },
            Reason::Sampled(variable) => {
                error.note(format!("what `{0}` samples must be on the clock of `{0}`", context.name(variable)))
            }
            Reason::MergeBranch(variable) => error.note(format!(
                "a branch of `merge {}` must be present exactly when it is chosen",
                context.name(variable)
            )),
            Reason::Annotation(annotation) => error.also(annotation, "the clock is stated here"),
            Reason::Call(call) => {
                let name = context.callee_name(&context.node.calls[call]);
                error.note(format!("the clocks of the other arguments and the signature of `{name}` ask for this"))
            }
            Reason::Control(keyword) => error.also(keyword, format!("this runs on `{expected_text}`")),
            Reason::Contract => error.note("a contract and its controllables are on the base clock"),
        };
        if expected.starts_with(&found) {
            error.help("sample it with `when`")
        } else {
            error.help("use `merge` to give it a value at the instants when it is absent")
        }
    }

    fn display(&mut self, clock: Term) -> String {
        display(self.context, &self.solver.resolve(clock))
    }

    /// What is still unknown runs whenever it can: at each tick of its branch, or of the node.
    fn finish(mut self) -> Result<Clocks, Vec<Diagnostic>> {
        if !self.errors.is_empty() {
            return Err(self.errors);
        }
        let (context, mut solver) = (self.context, self.solver);
        self.enclosed.iter().for_each(|&(clock, _, control)| solver.graft(clock, control.clock));
        let mut variables = IndexVec::new();
        for (id, variable) in context.node.variables.iter_enumerated() {
            let clock = solver.resolve(id.into());
            if clock.len() > limits::NESTING {
                let message = format!("a clock is sampled more than {} times", limits::NESTING);
                return Err(vec![Diagnostic::error("limit", message).at(variable.span, "")]);
            }
            variables.push(clock);
        }
        let clocks = Clocks {
            variables,
            calls: self.calls.iter().map(|&clock| solver.resolve(clock)).collect(),
            automata: self.automata.iter().map(|&clock| solver.resolve(clock)).collect(),
        };
        let mut reported = FxHashSet::default();
        for (clock, span, control) in self.enclosed {
            let (clock, start) = (solver.resolve(clock), solver.resolve(control.clock));
            if !clock.starts_with(&start) && reported.insert(control.span) {
                let message = format!("`{}` is faster than the branch that holds it", context.sources.excerpt(span));
                let error = Diagnostic::error("clock-branch", message)
                    .at(span, format!("this needs the clock `{}`", display(context, &clock)))
                    .also(control.span, format!("this runs on `{}`", display(context, &start)))
                    .help("sample it outside, and use the sampled variable in the branch");
                self.errors.push(error);
            }
        }
        if self.errors.is_empty() {
            self.errors = escaping_clocks(context, &clocks);
        }
        if self.errors.is_empty() { Ok(clocks) } else { Err(self.errors) }
    }
}

/// A caller must know when to give each input before the step, and which outputs it got after it.
fn escaping_clocks(context: Context, clocks: &Clocks) -> Vec<Diagnostic> {
    let node = context.node;
    let mut known = FxHashSet::default();
    let mut errors = Vec::new();
    for (ports, role, allowed) in
        [(&node.inputs, "input", "an input"), (&node.outputs, "output", "an input or an output")]
    {
        known.extend(ports.iter().copied());
        for &port in ports {
            let clock = &clocks.variables[port];
            let Some(hidden) = clock.last().filter(|sample| !known.contains(&sample.variable)) else { continue };
            let (name, sampler) = (context.name(port), context.name(hidden.variable));
            let message = format!("the clock of the {role} `{name}` depends on `{sampler}`, which is not {allowed}");
            let help = match role {
                "input" => format!("sample `{name}` with `when` where it is used, or make `{sampler}` an input"),
                _ => format!("return `{sampler}` too, or use `merge` to give `{name}` a value at every instant"),
            };
            errors.push(
                Diagnostic::error("clock-escapes", message)
                    .at(node.variables[port].span, format!("on `{}`", display(context, clock)))
                    .also(node.variables[hidden.variable].span, "the caller does not have this in time")
                    .help(help),
            );
        }
    }
    errors
}

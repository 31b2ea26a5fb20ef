//! Adds variables and equations to a node.

use std::sync::Arc;

use index_vec::index_vec;

use super::{ClockId, Equation, EquationKind, Expr, Node, Program, Role, Sample, Scope, ScopeId, VarId, Variable};
use crate::base::{Binary, Catalog, Diagnostic, NodeName, Span, Type, Value, limits};

impl Program {
    pub fn new(catalog: Arc<Catalog>) -> Program {
        Program { catalog, nodes: Default::default(), proofs_need_full_int: false }
    }
}

impl Node {
    pub fn new(name: NodeName, span: Span, role: Role) -> Node {
        Node {
            name,
            span,
            role,
            stateful: false,
            effectful: false,
            is_unsafe: false,
            assumes: false,
            inputs: Vec::new(),
            outputs: Vec::new(),
            in_place: Vec::new(),
            wiring: None,
            origin: None,
            variables: Default::default(),
            clocks: Default::default(),
            scopes: index_vec![Scope::Root],
            equations: Vec::new(),
            contract: None,
            automata: Vec::new(),
            reasons: Vec::new(),
            inlined: 0,
        }
    }

    pub fn temporary(&mut self, hint: &str, ty: Type, clock: ClockId, span: Span, scope: ScopeId) -> VarId {
        self.variables.push(Variable { name: hint.into(), declared: false, ty, clock, span, scope })
    }

    /// A temporary with the type, clock and origin of `model`. `hint` serves if that has no name.
    pub fn sibling(&mut self, model: VarId, hint: &str) -> VarId {
        let mut variable = Variable { declared: false, ..self.variables[model].clone() };
        if variable.name.is_empty() {
            variable.name = hint.into();
        }
        self.variables.push(variable)
    }

    pub fn define(&mut self, variable: VarId, value: Expr) {
        let clock = self.variables[variable].clock;
        self.equations.push(Equation { clock, kind: EquationKind::Define { variable, value } });
    }

    /// `variable = first fby next`, which is `first` again at those of its ticks where `reset` holds.
    pub fn delay(&mut self, variable: VarId, first: Option<Expr>, next: Expr, reset: Option<VarId>) {
        let mut memory = variable;
        if let (Some(first), Some(reset)) = (&first, reset) {
            memory = self.sibling(variable, "previous");
            self.define(variable, Expr::conditional(reset.into(), first.clone(), memory.into()));
        }
        let clock = self.variables[variable].clock;
        self.equations.push(Equation { clock, kind: EquationKind::Delay { variable: memory, first, next } });
    }

    /// Whether the sampled variable has the sampled value.
    pub fn holds(&self, sample: Sample) -> Expr {
        let Variable { ty, span, .. } = &self.variables[sample.variable];
        match Value::of_case(ty, sample.case) {
            Value::Bool(true) => sample.variable.into(),
            Value::Bool(false) => !Expr::from(sample.variable),
            value => Expr::binary(Binary::Equal, sample.variable.into(), Expr::Literal(value), *span),
        }
    }

    /// An expression on the clock `fast` that is `variable` when that is present, and else `absent`.
    pub fn current(&mut self, fast: ClockId, variable: VarId, absent: &Expr) -> Expr {
        let known: Vec<_> = self.clocks.ancestry(fast).map(|sample| (sample.variable, sample.case)).collect();
        let samples: Vec<Sample> = (self.clocks.ancestry(self.variables[variable].clock))
            .filter(|sample| !known.contains(&(sample.variable, sample.case)))
            .collect();
        let mut value = Expr::from(variable);
        for sample in samples {
            if !value.is_atom() {
                let inner = self.sibling(variable, "");
                self.variables[inner].clock = self.clocks.on(sample.parent, sample.variable, sample.case);
                self.define(inner, value);
                value = inner.into();
            }
            value = Expr::conditional(self.holds(sample), value, absent.clone());
        }
        value
    }

    /// Whether the Boolean `variable` is present and true, on the clock `fast`.
    pub fn when_ticking(&mut self, fast: ClockId, variable: VarId) -> Expr {
        self.current(fast, variable, &false.into())
    }

    /// Accounts for so many more variables from inlining, before they are made.
    pub fn grow(&mut self, variables: usize) -> Result<(), Diagnostic> {
        self.inlined += variables;
        if self.inlined <= limits::INLINED_VARIABLES {
            return Ok(());
        }
        let message =
            format!("inlining in `{}` makes more than {} variables", self.name.name, limits::INLINED_VARIABLES);
        Err(Diagnostic::error("limit", message).at(self.span, "").help(
            "call without `inlined`; under a contract, give the callees contracts of their own, or use --abstract",
        ))
    }
}

//! Replaces calls with the equations of their callees, and iterators with their elements.

use index_vec::IndexVec;

use super::*;
use crate::base::evaluate::Feed;
use crate::base::{Binary, Diagnostic};

/// How a callee's variables and clocks are named in its caller.
struct Instance {
    variables: usize,
    clocks: IndexVec<ClockId, ClockId>,
    scopes: usize,
}

impl Instance {
    fn variable(&self, inner: VarId) -> VarId {
        inner + self.variables
    }

    fn scope(&self, inner: ScopeId) -> ScopeId {
        inner + self.scopes
    }
}

impl Node {
    /// Inlines the calls of defined nodes that `wanted` picks, but not the calls that this brings in.
    pub fn inline_where(
        &mut self,
        program: &Program,
        mut wanted: impl FnMut(&Call, &Node) -> bool,
    ) -> Result<(), Diagnostic> {
        self.rewrite_calls(|node, clock, call| {
            let callee = call.callee.node().map(|callee| &program.nodes[&callee]);
            match callee.filter(|callee| call.iteration.is_none() && callee.has_body() && wanted(call, callee)) {
                Some(callee) => node.inline(clock, call, callee, &program.catalog).map(|()| true),
                None => Ok(false),
            }
        })
    }

    pub fn has_body(&self) -> bool {
        matches!(self.role, Role::Defined | Role::Controller)
    }

    /// Lets `replace` add equations at the place of each call, which is dropped if it returns true.
    pub fn rewrite_calls(
        &mut self,
        mut replace: impl FnMut(&mut Node, ClockId, &Call) -> Result<bool, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        for equation in std::mem::take(&mut self.equations) {
            if !equation.call().map_or(Ok(false), |call| replace(self, equation.clock, call))? {
                self.equations.push(equation);
            }
        }
        Ok(())
    }

    /// Adds the equations of `callee` that compute the outputs of `call`.
    pub fn inline(&mut self, clock: ClockId, call: &Call, callee: &Node, catalog: &Catalog) -> Result<(), Diagnostic> {
        self.grow(callee.variables.len())?;
        let reset = call.reset.as_ref().map(|asked| {
            let reset = self.temporary("restart", Type::Bool, clock, call.span, call.scope);
            self.define(reset, asked.clone());
            reset
        });
        let instance = self.adopt(clock, call, callee);
        for (&input, argument) in callee.inputs.iter().zip(&call.arguments) {
            self.define(instance.variable(input), argument.clone());
        }
        // An `inlined` call is part of the caller's text, where what is idle misses a reset.
        let textual = call.inlined && callee.contract.is_none();
        for equation in &callee.equations {
            let mut copy = Equation { clock: instance.clocks[equation.clock], kind: equation.kind.clone() };
            copy.rename(&|variable| instance.variable(variable));
            if let EquationKind::Call(inner) = &mut copy.kind {
                inner.scope = instance.scope(inner.scope);
            }
            match reset {
                Some(reset) if textual => self.push_reset_at_ticks(copy, reset),
                Some(reset) => self.push_restarted(copy, reset, catalog),
                None => self.equations.push(copy),
            }
        }
        for (&outer, &inner) in call.outputs.iter().zip(&callee.outputs) {
            self.define(outer, instance.variable(inner).into());
        }
        let adopted =
            |automaton: &Automaton| Automaton { active: instance.variable(automaton.active), ..automaton.clone() };
        self.automata.extend(callee.automata.iter().map(adopted));
        Ok(())
    }

    /// Copies the callee's scopes, clocks and variables.
    fn adopt(&mut self, clock: ClockId, call: &Call, callee: &Node) -> Instance {
        let mut instance = Instance {
            variables: self.variables.len(),
            clocks: index_vec::index_vec![clock],
            scopes: self.scopes.len(),
        };
        self.scopes.extend(callee.scopes.iter().map(|scope| match scope.clone() {
            Scope::Root => Scope::Instance {
                parent: call.scope,
                callee: callee.name.name.clone(),
                label: call.label.clone(),
                span: call.span,
            },
            Scope::Instance { parent, callee, label, span } => {
                Scope::Instance { parent: instance.scope(parent), callee, label, span }
            }
            Scope::State { parent, name } => Scope::State { parent: instance.scope(parent), name },
        }));
        for (_, sample) in callee.clocks.iter() {
            let copy = self.clocks.on(instance.clocks[sample.parent], instance.variable(sample.variable), sample.case);
            instance.clocks.push(copy);
        }
        self.variables.extend(callee.variables.iter().map(|variable| Variable {
            clock: instance.clocks[variable.clock],
            scope: instance.scope(variable.scope),
            ..variable.clone()
        }));
        instance
    }

    fn push_reset_at_ticks(&mut self, mut equation: Equation, reset: VarId) {
        match equation.kind {
            EquationKind::Delay { variable, first, next } => return self.delay(variable, first, next, Some(reset)),
            EquationKind::Call(ref mut call) => {
                let own = call.reset.take().unwrap_or(false.into());
                call.reset = Some(Expr::binary(Binary::Or, reset.into(), own, call.span));
            }
            _ => {}
        }
        self.equations.push(equation);
    }

    /// Makes `reset` reach the equation's memory even at instants where the equation is idle.
    fn push_restarted(&mut self, equation: Equation, reset: VarId, catalog: &Catalog) {
        let Variable { clock: fast, span, scope, .. } = self.variables[reset];
        match equation.kind {
            EquationKind::Delay { variable, first, mut next } => {
                let first = first.unwrap_or_else(|| Expr::zero(&self.variables[variable].ty, catalog));
                if equation.clock != fast {
                    let slow = self.sibling(variable, "next");
                    self.define(slow, next);
                    next = self.current(fast, slow, &variable.into());
                    self.variables[variable].clock = fast;
                }
                self.delay(variable, Some(first), next, Some(reset));
            }
            EquationKind::Call(_) if equation.clock != fast => {
                // The request waits for the call's next tick.
                let [waiting, pending] =
                    ["waiting", "restart"].map(|hint| self.temporary(hint, Type::Bool, fast, span, scope));
                let served = self.temporary("", Type::Bool, equation.clock, span, scope);
                self.define(served, false.into());
                self.define(pending, Expr::binary(Binary::Or, reset.into(), waiting.into(), span));
                let next = self.current(fast, served, &pending.into());
                self.delay(waiting, Some(false.into()), next, None);
                self.push_reset_at_ticks(equation, pending);
            }
            _ => self.push_reset_at_ticks(equation, reset),
        }
    }

    /// Adds one call, or one operation, for each element of an iterated call.
    pub fn unroll(
        &mut self,
        clock: ClockId,
        call: &Call,
        iteration: &Iteration,
        catalog: &Catalog,
    ) -> Result<(), Diagnostic> {
        self.grow(iteration.elements() * call.outputs.len().max(1))?;
        let temporary = |node: &mut Node, ty: Type| node.temporary("", ty, clock, call.span, call.scope);
        let mut bind = |value: &Expr| {
            let variable = temporary(self, value.ty(self, catalog));
            self.define(variable, value.clone());
            Expr::from(variable)
        };
        let arguments: Vec<Expr> = call.arguments.iter().map(&mut bind).collect();
        let reset = call.reset.as_ref().map(bind);

        let arrays = call.outputs.len() - usize::from(iteration.kind.accumulates());
        let element_type = |(rank, &output): (usize, &VarId)| {
            let dimensions = if rank < arrays { iteration.lengths.len() } else { 0 };
            (0..dimensions)
                .fold(&self.variables[output].ty, |ty, _| ty.as_array().map_or(ty, |(element, _)| element))
                .clone()
        };
        let types: Vec<Type> = call.outputs.iter().enumerate().map(element_type).collect();
        let mut accumulator = arguments.last().cloned();
        let mut columns: Vec<Vec<Expr>> = vec![Vec::new(); arrays];
        for element in 0..iteration.elements() {
            let index = |dimension| Expr::int(iteration.index(element, dimension) as i32);
            let input = |rank| match iteration.feed(rank, arguments.len()) {
                Feed::Whole(argument) => Some(arguments[argument].clone()),
                Feed::Element(argument) => {
                    Some((0..iteration.lengths.len()).map(index).fold(arguments[argument].clone(), Expr::index))
                }
                Feed::Index(dimension) => Some(index(dimension)),
                Feed::Accumulator => accumulator.take(),
            };
            let mut inputs: Vec<Expr> = (0..iteration.inputs(arguments.len())).filter_map(input).collect();
            let outputs: Vec<VarId> = types.iter().map(|ty| temporary(self, ty.clone())).collect();
            columns.iter_mut().zip(&outputs).for_each(|(column, &output)| column.push(output.into()));
            accumulator = outputs.get(arrays).map(|&output| output.into());
            match call.callee {
                Callee::Unary(operator) => self.define(outputs[0], Expr::Unary(operator, Box::new(inputs.remove(0)))),
                Callee::Binary(operator) => {
                    self.define(outputs[0], Expr::binary(operator, inputs.remove(0), inputs.remove(0), call.span))
                }
                Callee::Node(_) => {
                    let single = Call {
                        iteration: None,
                        arguments: inputs,
                        outputs,
                        reset: reset.clone(),
                        label: iteration.label(&call.label, element),
                        ..*call
                    };
                    self.equations.push(Equation { clock, kind: EquationKind::Call(Box::new(single)) });
                }
            }
        }
        let gathered = columns.into_iter().map(|mut items| {
            for &length in iteration.lengths[1..].iter().rev() {
                items = items.chunks(length as usize).map(|row| Expr::Array(row.to_vec())).collect();
            }
            Expr::Array(items)
        });
        call.outputs.iter().zip(gathered.chain(accumulator)).for_each(|(&output, value)| self.define(output, value));
        Ok(())
    }
}

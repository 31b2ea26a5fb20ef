//! Removes what lowering and inlining leave behind: copies, constants, dead equations, temporaries
//! that are used once, and unused variables. The equations are sorted, and stay so.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::*;

impl Node {
    pub(super) fn simplify(&mut self, program: &Program) {
        self.propagate(program);
        self.remove_dead(program);
        self.absorb_temporaries(&program.catalog);
        self.compact();
    }

    fn contract_variables(&self) -> impl Iterator<Item = VarId> {
        self.contract.iter().flat_map(Contract::variables)
    }

    /// The variables that something outside the equations refers to.
    fn pinned(&self) -> IndexVec<VarId, bool> {
        let mut pinned = index_vec![false; self.variables.len()];
        let states = self.automata.iter().map(|automaton| automaton.active);
        let states = states.chain(self.reasons.iter().map(|&(explained, _)| explained));
        for variable in self.inputs.iter().chain(&self.outputs).copied().chain(self.contract_variables()).chain(states)
        {
            pinned[variable] = true;
        }
        pinned
    }

    /// Replaces copies with their originals, and variables that hold a scalar literal with that literal.
    fn propagate(&mut self, program: &Program) {
        let mut pinned = self.pinned();
        let mut is_output = index_vec![false; self.variables.len()];
        let controllables: FxHashSet<VarId> =
            self.contract.iter().flat_map(|contract| &contract.controllables).copied().collect();
        self.outputs.iter().chain(&controllables).for_each(|&output| is_output[output] = true);
        let mut alias: IndexVec<VarId, VarId> = self.variables.indices().collect();
        let mut literals: IndexVec<VarId, Option<Value>> = index_vec![None; self.variables.len()];
        let mut equations = std::mem::take(&mut self.equations);
        equations.retain_mut(|equation| {
            let resolve = |variable: VarId| alias[alias[variable]];
            for expr in equation.exprs_mut() {
                expr.rename(&resolve);
                expr.substitute(&literals, &program.catalog);
            }
            if let EquationKind::Call(call) = &mut equation.kind {
                let stateful = call.callee.node().is_some_and(|callee| program.nodes[&callee].stateful);
                call.reset.take_if(|reset| !stateful || reset.as_bool() == Some(false));
            }
            match equation.kind {
                // A simulation may override a controllable, even one that its controller never changes.
                EquationKind::Define { variable, value: Expr::Literal(ref value) }
                    if value.parts().is_empty() && !controllables.contains(&variable) =>
                {
                    literals[variable] = Some(value.clone());
                }
                EquationKind::Define { variable, value: Expr::Variable(original) } if !pinned[variable] => {
                    alias[variable] = original;
                    if !pinned[original] {
                        self.hand_over_name(variable, original);
                    }
                    return false;
                }
                // An output, of the node or of its controller, takes over the equation of the variable that it copies.
                EquationKind::Define { variable, value: Expr::Variable(original) }
                    if is_output[variable] && !pinned[original] && self.variables[original].clock == equation.clock =>
                {
                    (alias[original], pinned[original]) = (variable, true);
                    return false;
                }
                _ => {}
            }
            true
        });
        self.equations = equations;
        self.rename_everywhere(&|variable| alias[alias[variable]], |_| true);
    }

    /// Of two names for one stream, keeps the user's, and the caller's rather than the callee's.
    fn hand_over_name(&mut self, copy: VarId, original: VarId) {
        let merit =
            |variable: &Variable| (variable.declared, !variable.name.is_empty(), std::cmp::Reverse(variable.scope));
        if self.variables[copy].clock == self.variables[original].clock
            && merit(&self.variables[copy]) > merit(&self.variables[original])
        {
            self.variables[original] = self.variables[copy].clone();
        }
    }

    /// For each equation, whether some of `roots` depends on it, at any instant, without going
    /// through a variable at which `stop` holds.
    pub fn cone(&self, roots: impl IntoIterator<Item = VarId>, stop: impl Fn(VarId) -> bool) -> Vec<bool> {
        let definitions = self.definitions();
        let mut needed = vec![false; self.equations.len()];
        let mut pending: Vec<VarId> = roots.into_iter().collect();
        while let Some(variable) = pending.pop() {
            if let Some(index) = definitions[variable].filter(|&index| !needed[index] && !stop(variable)) {
                needed[index] = true;
                let equation = &self.equations[index];
                equation.reads(&self.clocks, &mut |read| pending.push(read));
                // A call's outputs can be on slower clocks than the call.
                let slower = equation
                    .defined()
                    .iter()
                    .map(|&output| self.variables[output].clock)
                    .filter(|&clock| clock != equation.clock);
                pending.extend(slower.flat_map(|clock| self.clocks.ancestry(clock)).map(|sample| sample.variable));
            }
        }
        needed
    }

    fn remove_dead(&mut self, program: &Program) {
        // A callee's assumption is an obligation even if its outputs are unused.
        let is_kept = |equation: &Equation| {
            let callee = equation.call().and_then(|call| call.callee.node()).map(|callee| &program.nodes[&callee]);
            callee.is_some_and(|callee| callee.effectful || callee.assumes)
        };
        let mut roots: Vec<VarId> = self.outputs.iter().copied().chain(self.contract_variables()).collect();
        for equation in self.equations.iter().filter(|equation| is_kept(equation)) {
            equation.reads(&self.clocks, &mut |read| roots.push(read));
            roots.extend(equation.defined());
        }
        let mut needed = self.cone(roots, |_| false).into_iter();
        self.equations.retain(|equation| needed.next() == Some(true) || is_kept(equation));
        let definitions = self.definitions();
        self.automata.retain(|automaton| definitions[automaton.active].is_some());
    }

    /// Moves the definition of a scalar temporary to its only use.
    fn absorb_temporaries(&mut self, catalog: &Catalog) {
        let mut uses: IndexVec<VarId, u32> = self.pinned().iter().map(|&pinned| 2 * u32::from(pinned)).collect();
        self.clocks.iter().for_each(|(_, sample)| uses[sample.variable] += 2);
        for equation in &self.equations {
            equation.reads(&self.clocks, &mut |variable| uses[variable] += 1);
        }
        let mut equations: Vec<Option<Equation>> = std::mem::take(&mut self.equations).into_iter().map(Some).collect();
        let mut movable: IndexVec<VarId, Option<usize>> = index_vec![None; self.variables.len()];
        for index in 0..equations.len() {
            let (earlier, [Some(equation), ..]) = equations.split_at_mut(index) else { continue };
            // An argument may be absent, so it is not computed on the call's clock unless it was already.
            let only_clock = equation.call().map(|_| equation.clock);
            let mut take = |variable: VarId, depth: usize| {
                let fits = |found: &mut Equation| match &found.kind {
                    EquationKind::Define { value, .. } => {
                        depth + value.depth() <= Expr::DEPTH && only_clock.is_none_or(|clock| clock == found.clock)
                    }
                    _ => false,
                };
                match earlier[movable[variable]?].take_if(fits)?.kind {
                    EquationKind::Define { value, .. } => Some(value),
                    _ => None,
                }
            };
            equation.exprs_mut().into_iter().for_each(|expr| absorb(expr, 0, &mut take, catalog));
            if let EquationKind::Define { variable, .. } = equation.kind {
                let Variable { declared, ty, .. } = &self.variables[variable];
                movable[variable] = (uses[variable] == 1 && !declared && !ty.is_aggregate()).then_some(index);
            }
        }
        self.equations = equations.into_iter().flatten().collect();
    }

    /// Drops the variables and clocks that nothing mentions.
    fn compact(&mut self) {
        let mut used = self.pinned();
        let mut ticking = index_vec![false; self.clocks.0.len() + 1];
        for equation in &self.equations {
            equation.defined().iter().for_each(|&variable| used[variable] = true);
            ticking[equation.clock] = true;
        }
        self.variables
            .iter()
            .zip(&used)
            .filter(|(_, used)| **used)
            .for_each(|(variable, _)| ticking[variable.clock] = true);
        for (index, sample) in self.clocks.0.iter().enumerate().rev() {
            ticking[sample.parent] |= ticking[ClockId::new(index + 1)];
        }
        let mut numbers = IndexVec::<VarId, VarId>::with_capacity(used.len());
        for (variable, used) in std::mem::take(&mut self.variables).into_iter().zip(used) {
            numbers.push(self.variables.next_idx());
            self.variables.extend(used.then_some(variable));
        }
        self.rename_everywhere(&|variable| numbers[variable], |clock| ticking[clock]);
    }

    /// Renames variables wherever they are mentioned, and rebuilds the clocks that `keep` selects.
    fn rename_everywhere(&mut self, renaming: &impl Fn(VarId) -> VarId, keep: impl Fn(ClockId) -> bool) {
        let mut clocks: IndexVec<ClockId, ClockId> = index_vec![ClockId::BASE];
        for (clock, sample) in std::mem::take(&mut self.clocks).iter() {
            let parent = clocks[sample.parent];
            clocks.push(if keep(clock) {
                self.clocks.on(parent, renaming(sample.variable), sample.case)
            } else {
                parent
            });
        }
        self.variables.iter_mut().for_each(|variable| variable.clock = clocks[variable.clock]);
        for equation in &mut self.equations {
            equation.clock = clocks[equation.clock];
            equation.rename(renaming);
        }
        let contract = self.contract.iter_mut().flat_map(Contract::variables_mut);
        let states = self.automata.iter_mut().map(|automaton| &mut automaton.active);
        let states = states.chain(self.reasons.iter_mut().map(|(explained, _)| explained));
        for variable in self.inputs.iter_mut().chain(&mut self.outputs).chain(contract).chain(states) {
            *variable = renaming(*variable);
        }
    }
}

fn absorb(expr: &mut Expr, depth: usize, take: &mut impl FnMut(VarId, usize) -> Option<Expr>, catalog: &Catalog) {
    if let Expr::Variable(variable) = *expr {
        *expr = take(variable, depth).unwrap_or(variable.into());
    } else {
        expr.operands_mut(|operand| absorb(operand, depth + 1, take, catalog));
        expr.fold(catalog);
    }
}

//! Checks a contract: its controllables and their defaults, its own variables, and its clauses.

use rustc_hash::FxHashSet;

use super::Checked;
use super::node::{NodeChecker, Role};
use crate::base::{Diagnostic, Name, Type};
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::{Block, Contract, Cost, ExprId, Objective, VarId};

impl NodeChecker<'_, '_> {
    pub(super) fn contract(&mut self, written: &ast::Contract) -> Contract {
        let ports = self.scope.len();
        let controllables = self.declare_all(&written.controllables, Role::Given("a controllable"));
        let controllables = self.recover(controllables).unwrap_or_default();
        self.annotate(&written.controllables);
        // heptc's contracts do not see the controllables, so their own variables may have the same names.
        let own: FxHashSet<&Name> =
            written.block.locals.iter().flat_map(|group| &group.names).map(|name| &name.name).collect();
        let (hidden, visible): (Vec<_>, Vec<_>) = self.scope.drain(ports..).partition(|(name, _)| own.contains(name));
        self.scope.extend(visible);
        let (block, outer, contract) = self.nested(&written.block, |checker| checker.clauses(written, controllables));
        self.scope.extend(hidden);
        for (variable, span) in outer {
            let name = self.node.variable_name(variable).unwrap_or_default();
            let message = format!("a contract cannot define the output `{name}`");
            self.error(Diagnostic::error("not-definable", message).at(span, "").help("define it in the node's body"));
        }
        if self.controller_remembers(&contract) {
            self.memory.get_or_insert(written.span);
        }
        Contract { block, ..contract }
    }

    /// All of the contract but its block, whose variables are in scope.
    fn clauses(&mut self, written: &ast::Contract, controllables: Vec<VarId>) -> Contract {
        let assume = written.assume.as_ref().and_then(|expr| self.clause(expr, &Type::Bool));
        let fair = written.fair.iter().filter_map(|expr| self.conditions(expr)).collect();
        let objective = |(kind, expr): &(ast::Objective, ast::Expr)| match kind {
            ast::Objective::Enforce => Some((Objective::Enforce, self.clause(expr, &Type::Bool)?)),
            ast::Objective::Reachable => Some((Objective::Reachable, self.clause(expr, &Type::Bool)?)),
            ast::Objective::Attractive => Some((Objective::Attractive, self.clause(expr, &Type::Bool)?)),
            ast::Objective::Recurrent => Some((Objective::Recurrent, self.conditions(expr)?)),
        };
        let objectives = written.objectives.iter().filter_map(objective).collect();
        let costs = written.costs.iter().filter_map(|cost| self.cost(cost)).collect();
        let groups = written.controllables.iter().zip(&written.defaults);
        let wishes = groups.flat_map(|(group, default)| group.names.iter().map(move |_| default.as_ref()));
        let default = |(&controllable, wish): (&VarId, Option<&ast::Expr>)| {
            let ty = self.node.variables[controllable].ty.clone();
            Some((controllable, self.clause(wish?, &ty)?))
        };
        let defaults = controllables.iter().zip(wishes).filter_map(default).collect();
        let (span, block) = (written.span, Block::default());
        Contract { span, block, assume, fair, objectives, costs, controllables, defaults }
    }

    fn clause(&mut self, written: &ast::Expr, ty: &Type) -> Option<ExprId> {
        let typed = self.expr_of_type(written, ty);
        self.recover(typed)
    }

    /// A Boolean, or an array of them with any number of dimensions.
    fn conditions(&mut self, written: &ast::Expr) -> Option<ExprId> {
        let typed = self.single(written).and_then(|expr| {
            let scalar = std::iter::successors(Some(self.ty(expr)), |ty| Some(ty.as_array()?.0)).last();
            if scalar == Some(&Type::Bool) {
                return Ok(expr);
            }
            let found = format!("this has type `{}`", self.catalog().type_name(self.ty(expr)));
            let error = Diagnostic::error("type", "expected a `bool`, or an array of them");
            Err(self.error(error.at(written.span, found)))
        });
        self.recover(typed)
    }

    fn cost(&mut self, written: &ast::Cost) -> Option<Cost> {
        let value = self.clause(&written.value, &Type::Int);
        let horizon = written.horizon.as_ref().map_or(Ok(1), |horizon| self.horizon(horizon));
        Some(Cost { horizon: self.recover(horizon)?, value: value?, is_maximised: written.is_maximised })
    }

    /// The `k` of `over k`. In a template it may be unknown, and then does not matter.
    fn horizon(&mut self, written: &ast::Expr) -> Checked<u32> {
        match self.static_int(written)?.unwrap_or(1) {
            instants @ 1.. => Ok(instants as u32),
            instants => Err(self.error(
                Diagnostic::error("horizon", "a cost is summed over at least one instant")
                    .at(written.span, format!("this is {instants}"))
                    .help("`over 1` counts this instant alone"),
            )),
        }
    }

    /// A controller remembers which `attractive` conditions have held, and which of several others has its turn.
    fn controller_remembers(&self, contract: &Contract) -> bool {
        let turns = contract.objectives.iter().map(|&(kind, expr)| match kind {
            Objective::Enforce => 0,
            Objective::Reachable | Objective::Recurrent if *self.ty(expr) == Type::Bool => 1,
            _ => 2,
        });
        turns.sum::<usize>() > 1
    }
}

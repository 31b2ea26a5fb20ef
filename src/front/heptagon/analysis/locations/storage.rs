//! Whose storage a value can take: the operands that an operation may overwrite with its result.

use rustc_hash::{FxHashMap, FxHashSet};

use super::location_of;
use crate::base::{Name, deeper};
use crate::front::heptagon::analysis::{Context, blocks, defined, input_rank};
use crate::front::heptagon::typed::{CallId, EquationKind, ExprId, ExprKind, VarId, VariableKind};

/// The operands that the result of an expression may overwrite.
pub fn carriers(expr: &ExprKind) -> Vec<ExprId> {
    use ExprKind::*;
    match expr {
        Update { array: whole, .. } | FieldUpdate { record: whole, .. } | Reinit { located: whole, .. } => vec![*whole],
        If(_, then, otherwise) => vec![*then, *otherwise],
        Unary(..) | Binary(..) | When(..) | Merge(..) | Annotated(..) => expr.operands(),
        _ => Vec::new(),
    }
}

pub struct Storage<'a> {
    context: Context<'a>,
    /// The equation of each temporary, and the temporary's rank in it.
    temporaries: FxHashMap<VarId, (&'a EquationKind, usize)>,
    locations: FxHashMap<ExprId, Vec<Name>>,
    taken: FxHashSet<ExprId>,
}

impl<'a> Storage<'a> {
    pub fn new(context: Context<'a>) -> Self {
        let node = context.node;
        let mut temporaries = FxHashMap::default();
        for equation in blocks(node).flat_map(|block| &block.equations) {
            for (rank, &variable) in defined(node, equation).iter().enumerate() {
                if node.variables[variable].kind == VariableKind::Temporary {
                    temporaries.insert(variable, (&equation.kind, rank));
                }
            }
        }
        Storage { context, temporaries, locations: FxHashMap::default(), taken: FxHashSet::default() }
    }

    /// Notes that the expression has been given a location, and tells whether that is new.
    pub fn take(&mut self, expr: ExprId) -> bool {
        self.taken.insert(expr)
    }

    pub fn is_taken(&self, expr: ExprId) -> bool {
        self.taken.contains(&expr)
    }

    pub fn is_broken(&self, call: CallId) -> bool {
        self.context.node.calls[call].callee.node().is_some_and(|callee| self.context.program.nodes[callee].broken)
    }

    /// The arguments that the callee updates in place, with the callee's names for their locations.
    /// An iterator's shared arguments serve each application, which so updates a copy.
    pub fn located_arguments(&self, call: CallId) -> Vec<(ExprId, &'a Name)> {
        let call = &self.context.node.calls[call];
        let Some(callee) = call.callee.node().map(|callee| &self.context.program.nodes[callee]) else {
            return Vec::new();
        };
        let located = |(rank, &argument)| {
            Some((argument, callee.location(callee.inputs[input_rank(call, rank, callee.inputs.len())?])?))
        };
        let shared = call.iteration.as_ref().map_or(0, |iteration| iteration.shared);
        call.arguments.iter().enumerate().skip(shared).filter_map(located).collect()
    }

    /// The operands of its equation that a temporary may overwrite.
    pub fn carriers_of(&self, temporary: VarId) -> Vec<ExprId> {
        let Context { node, program, .. } = self.context;
        match self.temporaries.get(&temporary) {
            Some((EquationKind::Define { value, .. } | EquationKind::Delay { next: value, .. }, _)) => vec![*value],
            Some((EquationKind::Arrow { first, rest, .. }, _)) => vec![*first, *rest],
            Some(&(&EquationKind::Call(id), rank)) => {
                let callee = node.calls[id].callee.node().map(|callee| &program.nodes[callee]);
                match callee.and_then(|callee| callee.location(*callee.outputs.get(rank)?)) {
                    Some(location) => {
                        let located = self.located_arguments(id).into_iter();
                        located.filter(|(_, name)| *name == location).map(|(argument, _)| argument).collect()
                    }
                    None => node.calls[id].arguments.clone(),
                }
            }
            _ => Vec::new(),
        }
    }

    /// The first few locations at which the value could be computed.
    pub fn locations(&mut self, expr: ExprId) -> Vec<Name> {
        // Keeps a sum of many located variables linear.
        const KEPT: usize = 16;
        if let Some(known) = self.locations.get(&expr) {
            return known.clone();
        }
        let node = self.context.node;
        let (mut locations, carriers) = match &node.exprs[expr].kind {
            &ExprKind::Variable(variable) => {
                (Vec::from_iter(location_of(node, variable).cloned()), self.carriers_of(variable))
            }
            other => (Vec::new(), carriers(other)),
        };
        for carrier in carriers {
            for location in deeper(|| self.locations(carrier)) {
                if locations.len() < KEPT && !locations.contains(&location) {
                    locations.push(location);
                }
            }
        }
        self.locations.insert(expr, locations.clone());
        locations
    }
}

//! What the equations of a node are needed for, and how they use arrays and records.

use index_vec::{IndexVec, index_vec};

use crate::kernel::{self, EquationKind, Expr, Node, VarId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Nothing,
    /// Only to check an assumption.
    Monitor,
    Step,
}

pub struct Relevance {
    pub equations: Vec<Need>,
    /// Unless it is plainly true.
    pub assumption: Option<VarId>,
    pub needed: IndexVec<VarId, bool>,
    /// For an array or a record that is defined as another variable, that variable. Else the variable itself.
    pub original: IndexVec<VarId, VarId>,
    /// The originals whose storage some equation would like to write over.
    pub consumed: IndexVec<VarId, bool>,
}

impl Relevance {
    pub fn of(node: &Node, program: &kernel::Program) -> Relevance {
        let mut relevance = Relevance {
            equations: vec![Need::Nothing; node.equations.len()],
            assumption: None,
            needed: index_vec![false; node.variables.len()],
            original: node.variables.indices().collect(),
            consumed: index_vec![false; node.variables.len()],
        };
        let definitions = node.definitions();
        let callee = |call: &kernel::Call| call.callee.node().map(|callee| &program.nodes[&callee]);
        let calls = |such: fn(&Node) -> bool| {
            let selected = |&index: &usize| node.equations[index].call().and_then(callee).is_some_and(such);
            (0..node.equations.len()).filter(selected).collect()
        };
        let is_true = |index: usize| matches!(&node.equations[index].kind, EquationKind::Define { value, .. } if value.as_bool() == Some(true));
        let assumption = node.contract.as_ref().and_then(|contract| contract.assumption);
        let assumption = assumption.filter(|&variable| !definitions[variable].is_some_and(is_true));
        relevance.assumption = assumption;
        relevance.spread(node, &definitions, &node.outputs, calls(|callee| callee.effectful), Need::Step);
        relevance.spread(node, &definitions, assumption.as_slice(), calls(|callee| callee.assumes), Need::Monitor);

        for equation in &node.equations {
            if let EquationKind::Define { variable, value: Expr::Variable(other) } = equation.kind
                && node.variables[variable].ty.is_aggregate()
            {
                relevance.original[variable] = relevance.original[other];
            }
        }
        for equation in &node.equations {
            match &equation.kind {
                EquationKind::Define { value, .. } | EquationKind::Delay { next: value, .. } => relevance.scan(value),
                EquationKind::Call(call) => {
                    call.arguments.iter().for_each(|argument| relevance.scan(argument));
                    if call.iteration.as_ref().is_some_and(|iteration| iteration.kind.accumulates()) {
                        call.arguments.last().into_iter().for_each(|accumulator| relevance.consume(accumulator));
                    } else if let (Some(callee), None) = (callee(call), &call.iteration) {
                        callee.in_place.iter().for_each(|&(input, _)| relevance.consume(&call.arguments[input]));
                    }
                }
                EquationKind::Choose { .. } => {}
            }
        }
        relevance
    }

    /// Gives `need` to the equations without one on which the variables and the `pending` equations depend.
    fn spread(
        &mut self,
        node: &Node,
        definitions: &IndexVec<VarId, Option<usize>>,
        variables: &[VarId],
        mut pending: Vec<usize>,
        need: Need,
    ) {
        let mut reach = |variable: VarId, pending: &mut Vec<usize>| {
            if !std::mem::replace(&mut self.needed[variable], true) {
                pending.extend(definitions[variable]);
            }
        };
        variables.iter().for_each(|&variable| reach(variable, &mut pending));
        while let Some(index) = pending.pop() {
            if self.equations[index] == Need::Nothing {
                self.equations[index] = need;
                node.equations[index].reads(&node.clocks, &mut |variable| reach(variable, &mut pending));
            }
        }
    }

    fn scan(&mut self, expr: &Expr) {
        match expr {
            Expr::Update { array: source, .. } | Expr::FieldUpdate { record: source, .. } => self.consume(source),
            Expr::Overwrite(parts) => self.consume(&parts[0]),
            Expr::If(parts) => parts[1..].iter().for_each(|branch| self.consume(branch)),
            Expr::Case(_, branches) => branches.iter().for_each(|branch| self.consume(branch)),
            _ => {}
        }
        expr.operands(|operand| self.scan(operand));
    }

    fn consume(&mut self, expr: &Expr) {
        if let Expr::Variable(variable) = expr {
            self.consumed[self.original[*variable]] = true;
        }
    }

    /// Whether the expression reads a variable that is best read early, before it is written over.
    pub fn reads_consumed(&self, expr: &Expr, node: &Node) -> bool {
        let mut found = false;
        expr.reads(&mut |variable| {
            found |= self.consumed[self.original[variable]] && node.variables[variable].ty.is_aggregate()
        });
        found
    }
}

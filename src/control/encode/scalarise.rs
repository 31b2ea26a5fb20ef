//! Evaluates kernel equations symbolically, giving a term for each scalar.

use bzrc_synthesis::{Budget, Circuit, Diagram, Lit};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::flatten::check_budget;
use super::model::Promised;
use super::undefined::Write;
use super::{Flat, Leaf, LeafId, Origin, Shape, Step, Term, TermId, Terms};
use crate::base::{Binary, Catalog, Diagnostic, Type, Value, limits};
use crate::kernel::{ClockId, Equation, EquationKind, Expr, Node, VarId};

pub struct Builder<'a> {
    pub node: &'a Node,
    pub catalog: &'a Catalog,
    pub budget: &'a Budget,
    pub writes: FxHashMap<LeafId, Write>,
    pub terms: Terms,
    pub leaves: IndexVec<LeafId, Leaf>,
    pub variables: IndexVec<VarId, Option<Shape>>,
    pub ticks: IndexVec<ClockId, Option<TermId>>,
}

impl Builder<'_> {
    pub fn equations(&mut self, flat: &Flat) -> Result<(), Diagnostic> {
        let (node, catalog) = (self.node, self.catalog);
        let is_large = |variable: VarId| catalog.scalars(&node.variables[variable].ty) > limits::MODELLED_SCALARS;
        let mut unknown: IndexVec<VarId, Option<Origin>> = index_vec![None; node.variables.len()];
        for equation in &node.equations {
            let mut reads_large = false;
            equation.reads(&node.clocks, &mut |variable| reads_large |= is_large(variable));
            let origin = match equation.call() {
                Some(call) if flat.builtin(call).is_none() => Some(Origin::Answer),
                _ => reads_large.then_some(Origin::Unmodelled),
            };
            equation.defined().iter().for_each(|&variable| unknown[variable] = origin.clone());
        }
        let clocks = flat.promises.iter().map(|promise| promise.clock);
        let clocks = clocks.chain(node.automata.iter().map(|automaton| node.variables[automaton.active].clock));
        let watched = node.automata.iter().map(|automaton| automaton.active);
        let sampled = clocks.flat_map(|clock| node.clocks.ancestry(clock)).map(|sample| sample.variable);
        let needed =
            node.cone(flat.roots().into_iter().chain(watched).chain(sampled), |variable| unknown[variable].is_some());
        let needed: Vec<&Equation> =
            node.equations.iter().zip(needed).filter_map(|(equation, needed)| needed.then_some(equation)).collect();

        for &controllable in node.contract.iter().flat_map(|contract| &contract.controllables) {
            self.within_limit(catalog.scalars(&node.variables[controllable].ty))?;
            self.declare(controllable, &Origin::Controllable);
        }
        let delays = || needed.iter().filter(|equation| equation.is_delay());
        for equation in delays() {
            self.within_limit(0)?;
            self.declare(equation.defined()[0], &Origin::Memory { first: None, next: TermId::FALSE });
        }
        for (variable, origin) in unknown.iter_enumerated().filter(|(variable, _)| !is_large(*variable)) {
            self.within_limit(0)?;
            origin.iter().for_each(|origin| drop(self.declare(variable, origin)));
        }
        for equation in &needed {
            self.within_limit(0)?;
            self.terms.span = node.variables[equation.defined()[0]].span;
            match &equation.kind {
                EquationKind::Define { variable, value } => self.variables[*variable] = Some(self.expr(value)),
                EquationKind::Choose { diagram, observed, chosen } => self.choose(diagram, observed, chosen),
                EquationKind::Call(call) => {
                    if let (Some(builtin), &[output]) = (flat.builtin(call), &call.outputs[..]) {
                        let arguments: Vec<TermId> = call.arguments.iter().map(|it| self.expr(it).scalar()).collect();
                        self.variables[output] = self.terms.builtin(builtin, &arguments).map(Shape::Scalar);
                        if self.variables[output].is_none() {
                            self.declare(output, &Origin::Unmodelled);
                        }
                    }
                }
                EquationKind::Delay { .. } => {}
            }
        }
        for equation in delays() {
            self.within_limit(0)?;
            self.close_delay(equation);
        }
        Ok(())
    }

    fn within_limit(&self, more: u64) -> Result<(), Diagnostic> {
        /// A term, and its entries in the tables of the later steps.
        const TERM_BYTES: usize = 400;
        if self.terms.ids().len() as u64 + more <= limits::MODEL_TERMS as u64 {
            return check_budget(self.budget, self.node, self.terms.ids().len() * TERM_BYTES);
        }
        let message = format!("this contract depends on more than {} scalar operations", limits::MODEL_TERMS);
        Err(Diagnostic::error("limit", message)
            .at(self.node.span, "")
            .help("give the callees contracts of their own, or use --abstract"))
    }

    /// What has no equation and is not declared yet is an input.
    pub fn variable(&mut self, variable: VarId) -> Shape {
        self.variables[variable].clone().unwrap_or_else(|| self.declare(variable, &Origin::Input))
    }

    fn declare(&mut self, variable: VarId, origin: &Origin) -> Shape {
        let outer = std::mem::replace(&mut self.terms.span, self.node.variables[variable].span);
        let shape = self.leaves_of(variable, &self.node.variables[variable].ty, &mut Vec::new(), origin);
        self.terms.span = outer;
        self.variables[variable].insert(shape).clone()
    }

    fn leaves_of(&mut self, variable: VarId, ty: &Type, path: &mut Vec<Step>, origin: &Origin) -> Shape {
        if !ty.is_aggregate() {
            let term = self.terms.leaf(self.leaves.next_idx(), ty.clone());
            self.leaves.push(Leaf {
                variable,
                path: path.clone(),
                term,
                origin: origin.clone(),
                meaning: None,
                is_swayed: false,
                stage: 0,
            });
            return Shape::Scalar(term);
        }
        let parts = self.catalog.part_types(ty).zip(0..).map(|(part, rank)| {
            path.push(if ty.as_array().is_some() { Step::Index(rank) } else { Step::Field(rank) });
            let part = self.leaves_of(variable, part, path, origin);
            path.pop();
            part
        });
        Shape::Parts(parts.collect())
    }

    /// The controller of an `inlined` callee.
    fn choose(&mut self, diagram: &Diagram, observed: &[Expr], chosen: &[VarId]) {
        let mut circuit = Circuit::new();
        let inputs: Vec<Lit> = observed.iter().map(|_| circuit.input().lit()).collect();
        let outputs = diagram.to_circuit(&mut circuit, &inputs);
        let mut wires = FxHashMap::from_iter([(Lit::FALSE, TermId::FALSE), (Lit::TRUE, TermId::TRUE)]);
        let set = |terms: &mut Terms, wires: &mut FxHashMap<_, _>, lit: Lit, term| {
            wires.extend([(lit, term), (!lit, terms.not(term))])
        };
        for (input, bit) in inputs.into_iter().zip(observed) {
            let term = self.expr(bit).scalar();
            set(&mut self.terms, &mut wires, input, term);
        }
        for (gate, left, right) in circuit.gates() {
            let term = self.terms.and(wires[&left], wires[&right]);
            set(&mut self.terms, &mut wires, gate, term);
        }
        chosen
            .iter()
            .zip(outputs)
            .for_each(|(&variable, lit)| self.variables[variable] = Some(Shape::Scalar(wires[&lit])));
    }

    fn close_delay(&mut self, equation: &Equation) {
        let EquationKind::Delay { variable, first, next } = &equation.kind else { return };
        self.terms.span = self.node.variables[*variable].span;
        let (ticks, current, next) = (self.ticks(equation.clock), self.variable(*variable), self.expr(next));
        let first = first.as_ref().map(|first| self.expr(first).scalars());
        let written = next.scalars();
        let nexts = self.select(ticks, &next, &current).scalars();
        for (rank, (term, next)) in current.scalars().into_iter().zip(nexts).enumerate() {
            let first = first.as_ref().and_then(|first| match &self.terms[first[rank]] {
                Term::Constant(value) => Some(value.clone()),
                _ => None,
            });
            if let Term::Leaf(leaf) = self.terms[term] {
                self.leaves[leaf].origin = Origin::Memory { first, next };
                self.writes.insert(leaf, Write { clock: equation.clock, value: written[rank] });
            }
        }
    }

    pub fn promise(&mut self, promise: &super::Promise) -> Promised {
        let (ticks, assumption) = (self.ticks(promise.clock), self.variable(promise.assumption).scalar());
        let binding = self.terms.and(ticks, assumption);
        let conjuncts = |&guarantee: &VarId| {
            let guarantee = self.variable(guarantee).scalar();
            self.terms.conjuncts(guarantee)
        };
        let guarantees: Vec<TermId> = promise.guarantees.iter().flat_map(conjuncts).collect();
        let outputs = promise.call.outputs.iter().flat_map(|&output| &self.variables[output]).flat_map(Shape::scalars);
        let answers =
            outputs.filter_map(|term| if let Term::Leaf(leaf) = self.terms[term] { Some(leaf) } else { None });
        Promised {
            answers: answers.collect(),
            assumptions: guarantees
                .iter()
                .map(|&guarantee| self.terms.binary(Binary::Implies, binding, guarantee))
                .collect(),
            obligation: self.terms.binary(Binary::Implies, ticks, assumption),
            guarantees,
        }
    }

    pub fn ticks(&mut self, clock: ClockId) -> TermId {
        let Some(sample) = self.node.clocks.sample(clock) else { return TermId::TRUE };
        self.ticks[clock].unwrap_or_else(|| {
            let parent = crate::base::deeper(|| self.ticks(sample.parent));
            let holds = self.has_case(sample.variable, sample.case);
            *self.ticks[clock].insert(self.terms.and(parent, holds))
        })
    }

    pub fn has_case(&mut self, variable: VarId, case: u32) -> TermId {
        let term = self.variable(variable).scalar();
        match Value::of_case(&self.node.variables[variable].ty, case) {
            Value::Bool(true) => term,
            Value::Bool(false) => self.terms.not(term),
            value => {
                let constant = self.terms.constant(value);
                self.terms.binary(Binary::Equal, term, constant)
            }
        }
    }

    fn value(&mut self, value: &Value) -> Shape {
        match value {
            Value::Array(parts) | Value::Record(_, parts) => {
                Shape::Parts(parts.iter().map(|part| self.value(part)).collect())
            }
            // The model never looks into abstract values, so any term that is not exact will do.
            Value::Opaque => Shape::Scalar(self.terms.constant(Value::Float(f32::NAN))),
            _ => Shape::Scalar(self.terms.constant(value.clone())),
        }
    }

    fn select(&mut self, condition: TermId, then: &Shape, otherwise: &Shape) -> Shape {
        match (then, otherwise) {
            _ if condition == TermId::TRUE => then.clone(),
            _ if condition == TermId::FALSE => otherwise.clone(),
            (Shape::Scalar(then), Shape::Scalar(otherwise)) => {
                Shape::Scalar(self.terms.conditional(condition, *then, *otherwise))
            }
            _ => Shape::Parts(
                then.parts().iter().zip(otherwise.parts()).map(|(a, b)| self.select(condition, a, b)).collect(),
            ),
        }
    }

    fn index_is(&mut self, operator: Binary, index: TermId, rank: usize) -> TermId {
        let rank = self.terms.int(rank as i64);
        self.terms.binary(operator, index, rank)
    }

    fn element_or(&mut self, array: &Shape, indices: &[TermId], default: &Shape) -> Shape {
        let Some((&index, inner)) = indices.split_first() else { return array.clone() };
        array.parts().iter().enumerate().fold(default.clone(), |rest, (rank, item)| {
            match self.index_is(Binary::Equal, index, rank) {
                TermId::FALSE => rest,
                here => {
                    let item = self.element_or(item, inner, default);
                    self.select(here, &item, &rest)
                }
            }
        })
    }

    fn update(&mut self, array: &Shape, indices: &[TermId], value: &Shape) -> Shape {
        let Some((&index, inner)) = indices.split_first() else { return value.clone() };
        let items =
            array.parts().iter().enumerate().map(|(rank, item)| match self.index_is(Binary::Equal, index, rank) {
                TermId::FALSE => item.clone(),
                here => {
                    let updated = self.update(item, inner, value);
                    self.select(here, &updated, item)
                }
            });
        Shape::Parts(items.collect())
    }

    fn expr(&mut self, expr: &Expr) -> Shape {
        let mut operands = Vec::new();
        expr.operands(|operand| operands.push(self.expr(operand)));
        let indices = || operands[1..operands.len() - 1].iter().map(Shape::scalar).collect::<Vec<_>>();
        match expr {
            Expr::Literal(value) => self.value(value),
            Expr::Zero(ty) => self.value(&self.catalog.zero(ty)),
            Expr::Constant(constant) => self.value(&self.catalog.constants[*constant].value),
            Expr::Variable(variable) => self.variable(*variable),
            Expr::Unary(operator, _) => Shape::Scalar(self.terms.unary(*operator, operands[0].scalar())),
            Expr::Binary(operator, _, span) => {
                let outer = std::mem::replace(&mut self.terms.span, *span);
                // Only `=` has several scalars on each side.
                let pairs = operands[0].scalars().into_iter().zip(operands[1].scalars());
                let results: Vec<TermId> =
                    pairs.map(|(left, right)| self.terms.binary(*operator, left, right)).collect();
                self.terms.span = outer;
                Shape::Scalar(results.into_iter().reduce(|all, one| self.terms.and(all, one)).unwrap_or(TermId::TRUE))
            }
            Expr::If(_) => self.select(operands[0].scalar(), &operands[1], &operands[2]),
            Expr::Case(variable, _) => {
                let last = operands.pop().expect("a case has a branch");
                operands.iter().enumerate().rfold(last, |rest, (case, branch)| {
                    let selected = self.has_case(*variable, case as u32);
                    self.select(selected, branch, &rest)
                })
            }
            Expr::Array(_) | Expr::Record(..) => Shape::Parts(operands.into()),
            Expr::Fill(_, length) => Shape::Parts(vec![operands[0].clone(); *length as usize].into()),
            Expr::Concat(_) => Shape::Parts([operands[0].parts(), operands[1].parts()].concat().into()),
            Expr::Slice { start, length, .. } => {
                Shape::Parts(operands[0].parts()[*start as usize..][..*length as usize].into())
            }
            Expr::Index(_) => {
                let (items, index) = (operands[0].parts(), operands[1].scalar());
                let last = items.len() - 1;
                if let Some(rank) = self.terms.as_int(index) {
                    return items[(rank.max(0) as usize).min(last)].clone();
                }
                items[..last].iter().enumerate().rfold(items[last].clone(), |rest, (rank, item)| {
                    let here = self.index_is(Binary::LessEqual, index, rank);
                    self.select(here, item, &rest)
                })
            }
            Expr::IndexOr { .. } => self.element_or(&operands[0], &indices(), &operands[operands.len() - 1]),
            Expr::Update { .. } => self.update(&operands[0], &indices(), &operands[operands.len() - 1]),
            Expr::Field(_, field) => operands[0].parts()[*field].clone(),
            Expr::FieldUpdate { field, .. } => {
                let mut fields = operands[0].parts().to_vec();
                fields[*field] = operands[1].clone();
                Shape::Parts(fields.into())
            }
            Expr::Overwrite(_) => operands[1].clone(),
        }
    }
}

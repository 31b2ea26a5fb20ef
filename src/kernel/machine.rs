//! Runs kernel nodes whose equations are in the order of their dependencies, without their effects.
//!
//! The outputs of an external node are unknown, and so is whatever needs them, but nothing else.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::{Call, ClockId, EquationKind, Expr, Node, Program, Role, Scope, VarId};
use crate::base::{Callee, Name, NodeId, Value, deeper};

/// Why a variable has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missing {
    Absent,
    Unknown,
}

pub type Reading<T = Value> = Result<T, Missing>;

/// A value that replaces a controller's choice for one instant.
#[derive(Clone, Debug)]
pub struct Override {
    /// The labels of the calls down to the instance that has the controllable.
    pub instance: Vec<Name>,
    /// Its rank in the `with` clause.
    pub controllable: usize,
    pub value: Value,
}

impl Override {
    /// Those at or below the instance at `path`, as it sees them.
    pub fn below(overrides: &[Override], path: &[Name]) -> Vec<Override> {
        let relative =
            |one: &Override| Some(Override { instance: one.instance.strip_prefix(path)?.to_vec(), ..one.clone() });
        overrides.iter().filter_map(relative).collect()
    }
}

/// The state of an instance: a cell for each equation. The default is the initial state.
#[derive(Clone, Default)]
pub struct Memory(Vec<Cell>);

#[derive(Clone, Default)]
enum Cell {
    #[default]
    Initial,
    Value(Value),
    /// One for each element of a call.
    Instances(Arc<[Memory]>),
    Unknown,
}

impl Drop for Memory {
    /// Calls nest as deep as the program likes.
    fn drop(&mut self) {
        deeper(|| self.0.clear());
    }
}

#[derive(Clone)]
pub struct Machine {
    program: Arc<Program>,
}

impl Machine {
    pub fn new(program: Arc<Program>) -> Machine {
        Machine { program }
    }

    pub fn node(&self, node: NodeId) -> &Node {
        &self.program.nodes[&node]
    }

    /// One instant of `node`: the value of each variable, and the next state. `inputs` are as a trace gives them.
    pub fn step(
        &self,
        node: NodeId,
        memory: &Memory,
        inputs: &[Option<Value>],
        overrides: &[Override],
    ) -> (IndexVec<VarId, Reading>, Memory) {
        let node = self.node(node);
        let ports =
            node.wiring.as_ref().map_or_else(|| inputs.to_vec(), |it| it.ports(node, inputs, &self.program.catalog));
        let inputs = ports.into_iter().map(|input| input.ok_or(Missing::Absent)).collect();
        Frame::run(&self.program, node, memory, inputs, overrides)
    }
}

struct Frame<'a> {
    program: &'a Program,
    node: &'a Node,
    overrides: &'a [Override],
    values: IndexVec<VarId, Reading>,
    /// The overridden controllables, which their equations leave alone.
    forced: IndexVec<VarId, bool>,
    ticks: Vec<Option<Reading<()>>>,
}

impl<'a> Frame<'a> {
    fn run(
        program: &'a Program,
        node: &'a Node,
        memory: &Memory,
        inputs: Vec<Reading>,
        overrides: &'a [Override],
    ) -> (IndexVec<VarId, Reading>, Memory) {
        let values = index_vec![Err(Missing::Absent); node.variables.len()];
        let forced = index_vec![false; node.variables.len()];
        let mut frame = Frame { program, node, overrides, values, forced, ticks: Vec::new() };
        node.inputs.iter().zip(inputs).for_each(|(&input, value)| frame.values[input] = value);
        for forced in overrides.iter().filter(|forced| forced.instance.is_empty()) {
            if let Some(&variable) = node.contract.as_ref().and_then(|it| it.controllables.get(forced.controllable)) {
                frame.values[variable] = Ok(forced.value.clone());
                frame.forced[variable] = true;
            }
        }
        let mut next = memory.clone();
        next.0.resize(node.equations.len(), Cell::Initial);
        frame.read_delays(&next);
        frame.compute(&mut next);
        frame.write_delays(&mut next);
        (frame.values, next)
    }

    fn read_delays(&mut self, memory: &Memory) {
        for (equation, cell) in self.node.equations.iter().zip(&memory.0) {
            if let EquationKind::Delay { variable, first, .. } = &equation.kind {
                self.values[*variable] = match (cell, first) {
                    (Cell::Value(value), _) => Ok(value.clone()),
                    (Cell::Initial, Some(first)) => self.expr(first),
                    (Cell::Initial, None) => Ok(self.program.catalog.zero(&self.node.variables[*variable].ty)),
                    _ => Err(Missing::Unknown),
                };
            }
        }
    }

    fn compute(&mut self, memory: &mut Memory) {
        for (equation, cell) in self.node.equations.iter().zip(&mut memory.0).filter(|(it, _)| !it.is_delay()) {
            match (self.tick(equation.clock), &equation.kind) {
                (Err(Missing::Absent), _) | (_, EquationKind::Delay { .. }) => {}
                (Err(Missing::Unknown), _) => {
                    *cell = Cell::Unknown;
                    equation.defined().iter().for_each(|&variable| self.set(variable, Err(Missing::Unknown)));
                }
                (Ok(()), EquationKind::Define { variable, value }) => self.set(*variable, self.expr(value)),
                (Ok(()), EquationKind::Call(call)) => {
                    let outputs = self.call(call, cell).unwrap_or_else(|missing| {
                        *cell = Cell::Unknown;
                        vec![Err(missing); call.outputs.len()]
                    });
                    call.outputs.iter().zip(outputs).for_each(|(&variable, value)| self.set(variable, value));
                }
                (Ok(()), EquationKind::Choose { diagram, observed, chosen }) => {
                    let observed = observed.iter().map(|bit| Ok(self.expr(bit)?.is_true()));
                    let choice = observed.collect::<Result<Vec<_>, Missing>>().map(|bits| diagram.choose(&bits));
                    for (rank, &variable) in chosen.iter().enumerate() {
                        self.set(variable, choice.as_ref().map(|bits| Value::Bool(bits[rank])).map_err(|&why| why));
                    }
                }
            }
        }
    }

    fn write_delays(&mut self, memory: &mut Memory) {
        for (equation, cell) in self.node.equations.iter().zip(&mut memory.0) {
            if let EquationKind::Delay { next, .. } = &equation.kind {
                match self.tick(equation.clock).and_then(|()| self.expr(next)) {
                    Ok(value) => *cell = Cell::Value(value),
                    Err(Missing::Unknown) => *cell = Cell::Unknown,
                    Err(Missing::Absent) => {}
                }
            }
        }
    }

    fn set(&mut self, variable: VarId, value: Reading) {
        if !self.forced[variable] {
            self.values[variable] = value;
        }
    }

    /// Succeeds at the ticks of `clock`.
    fn tick(&mut self, clock: ClockId) -> Reading<()> {
        let Some(sample) = self.node.clocks.sample(clock) else { return Ok(()) };
        if self.ticks.len() <= clock.index() {
            self.ticks.resize(clock.index() + 1, None);
        }
        if let Some(known) = self.ticks[clock.index()] {
            return known;
        }
        let ticks = deeper(|| self.tick(sample.parent)).and_then(|()| match &self.values[sample.variable] {
            Ok(value) if value.case() == Some(sample.case) => Ok(()),
            Ok(_) => Err(Missing::Absent),
            Err(missing) => Err(*missing),
        });
        *self.ticks[clock.index()].insert(ticks)
    }

    fn call(&self, call: &Call, cell: &mut Cell) -> Reading<Vec<Reading>> {
        let restarts = call.reset.as_ref().map_or(Ok(false), |reset| self.expr(reset).map(|reset| reset.is_true()))?;
        let memories = match cell {
            Cell::Unknown if !restarts => return Err(Missing::Unknown),
            Cell::Instances(memories) if !restarts => Arc::clone(memories),
            _ => Arc::default(),
        };
        let mut next = Vec::new();
        let mut once = |element: usize, inputs: Vec<Reading>| {
            let callee = call.callee.node().map(|callee| &self.program.nodes[&callee]);
            let Some(callee) = callee.filter(|callee| matches!(callee.role, Role::Defined | Role::Controller)) else {
                return self.primitive(call.callee, &inputs.into_iter().collect::<Reading<Vec<_>>>()?);
            };
            let overrides = self.overrides_in(call, element);
            let initial = Memory::default();
            let memory = memories.get(element).unwrap_or(&initial);
            let (values, memory) = deeper(|| Frame::run(self.program, callee, memory, inputs, &overrides));
            next.push(memory);
            Ok(callee.outputs.iter().map(|&output| values[output].clone()).collect())
        };
        let outputs = match &call.iteration {
            None => once(0, call.arguments.iter().map(|argument| self.expr(argument)).collect())?,
            Some(iteration) => {
                let element = |element, inputs: Vec<Value>| {
                    once(element, inputs.into_iter().map(Ok).collect())?.into_iter().collect::<Reading<_>>()
                };
                iteration.run(&self.exprs(&call.arguments)?, element)?.into_iter().map(Ok).collect()
            }
        };
        *cell = Cell::Instances(next.into());
        Ok(outputs)
    }

    fn overrides_in(&self, call: &Call, element: usize) -> Vec<Override> {
        if self.overrides.is_empty() {
            return Vec::new();
        }
        let own = call.iteration.as_ref().map_or_else(|| call.label.clone(), |it| it.label(&call.label, element));
        let (mut path, mut scope) = (vec![own], call.scope);
        while let inner @ (Scope::Instance { parent, .. } | Scope::State { parent, .. }) = &self.node.scopes[scope] {
            if let Scope::Instance { label, .. } = inner {
                path.push(label.clone());
            }
            scope = *parent;
        }
        path.reverse();
        Override::below(self.overrides, &path)
    }

    fn primitive(&self, callee: Callee, inputs: &[Value]) -> Reading<Vec<Reading>> {
        let width = self.program.catalog.int_width;
        let output = match callee {
            Callee::Unary(operator) => Some(operator.apply(&inputs[0], width)),
            Callee::Binary(operator) => Some(operator.apply(&inputs[0], &inputs[1], width)),
            Callee::Node(node) => match self.program.nodes[&node].role {
                Role::Builtin(builtin) => builtin.apply(inputs, width),
                _ => return Err(Missing::Unknown),
            },
        };
        Ok(output.into_iter().map(Ok).collect())
    }

    fn exprs(&self, exprs: &[Expr]) -> Reading<Vec<Value>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn expr(&self, expr: &Expr) -> Reading {
        deeper(|| self.operation(expr))
    }

    fn operation(&self, expr: &Expr) -> Reading {
        let catalog = &self.program.catalog;
        Ok(match expr {
            Expr::Literal(value) => value.clone(),
            Expr::Zero(ty) => catalog.zero(ty),
            Expr::Constant(constant) => catalog.constants[*constant].value.clone(),
            Expr::Variable(variable) => self.values[*variable].clone()?,
            Expr::Unary(operator, operand) => operator.apply(&self.expr(operand)?, catalog.int_width),
            Expr::Binary(operator, two, _) => {
                operator.apply(&self.expr(&two[0])?, &self.expr(&two[1])?, catalog.int_width)
            }
            Expr::If(three) => self.expr(&three[if self.expr(&three[0])?.is_true() { 1 } else { 2 }])?,
            Expr::Case(variable, branches) => {
                self.expr(&branches[self.values[*variable].clone()?.case().unwrap_or(0) as usize])?
            }
            Expr::Array(items) => Value::array(self.exprs(items)?),
            Expr::Fill(item, length) => self.expr(item)?.fill(*length),
            Expr::Concat(two) => self.expr(&two[0])?.concat(&self.expr(&two[1])?),
            Expr::Slice { array, start, length } => self.expr(array)?.slice(*start, *length),
            Expr::Index(two) => self.expr(&two[0])?.nearest(&self.expr(&two[1])?).clone(),
            Expr::IndexOr { array, indices, default } => match self.expr(array)?.element(&self.exprs(indices)?) {
                Some(element) => element.clone(),
                None => self.expr(default)?,
            },
            Expr::Update { array, indices, value } => {
                self.expr(array)?.with_element(&self.exprs(indices)?, self.expr(value)?)
            }
            Expr::Record(record, fields) => Value::Record(*record, Arc::new(self.exprs(fields)?)),
            Expr::Field(record, field) => self.expr(record)?.parts()[*field].clone(),
            Expr::FieldUpdate { record, field, value } => self.expr(record)?.with_field(*field, self.expr(value)?),
            Expr::Overwrite(two) => self.expr(&two[1])?,
        })
    }
}

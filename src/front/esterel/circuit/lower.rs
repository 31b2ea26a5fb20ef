//! From an acyclic circuit to a kernel node: a variable for each gate, a delay for each register, and an external
//! node for each thing that the host supplies.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Circuit;
use super::graph::{Gate, GateId, Wire};
use crate::base::{Binary, Callee, Catalog, Diagnostic, ModuleId, Name, NodeId, NodeName, Span, Type, Unary, Value};
use crate::front::esterel::tree::Unit;
use crate::kernel::reactive::{Direction, Host, HostKind, Literal, Operator, Origin, Port, Ty};
use crate::kernel::{self, ClockId, Equation, EquationKind, Expr, Node, Presence, Role, ScopeId, VarId, Wiring};

/// The module of the catalogue that has the host's types and functions.
pub const HOST: ModuleId = ModuleId::from_raw_unchecked(0);

pub struct Lowering {
    pub program: kernel::Program,
    hosts: FxHashMap<Arc<Host>, NodeId>,

    /// Heptagon has no doubles, so they cross its calls as floats. Nor is it told of termination.
    is_guest: bool,
}

struct Builder<'a> {
    lowering: &'a mut Lowering,
    circuit: &'a Circuit,
    node: Node,
    /// What stands for each gate: a literal, a variable, or the negation of one.
    exprs: IndexVec<GateId, Option<Expr>>,
    results: FxHashMap<GateId, Vec<VarId>>,
    tests: FxHashMap<Wire, VarId>,
    names: FxHashMap<GateId, (bool, &'a Name, Span)>,
    /// The ports of each input, by its rank in the interface.
    inputs: FxHashMap<usize, [Option<VarId>; 2]>,
}

pub fn kernel_type(ty: &Ty, catalog: &Catalog) -> Type {
    match ty {
        Ty::Integer => Type::Int,
        Ty::Float => Type::Float,
        Ty::String => Type::String,
        Ty::Double | Ty::Host(_) => {
            let declared = catalog.modules[HOST].types.iter().find(|(name, _)| **name == ty.to_string());
            declared.expect("the catalogue has each host type").1.clone()
        }
        _ => Type::Bool,
    }
}

impl Lowering {
    pub fn new(catalog: Arc<Catalog>, is_guest: bool) -> Lowering {
        Lowering { program: kernel::Program::new(catalog), hosts: FxHashMap::default(), is_guest }
    }

    fn ty(&self, ty: &Ty) -> Type {
        kernel_type(ty, &self.program.catalog)
    }

    fn host(&mut self, host: &Arc<Host>, span: Span) -> NodeId {
        if let Some(&known) = self.hosts.get(host) {
            return known;
        }
        let mut node =
            Node::new(NodeName { module: HOST, name: host.name.clone(), statics: Vec::new() }, span, Role::External);
        let mut port = |name: String, ty: &Ty| node.temporary(&name, self.ty(ty), ClockId::BASE, span, ScopeId::ROOT);
        let inputs =
            host.references.iter().chain(&host.arguments).zip(0..).map(|(ty, rank)| port(format!("x{rank}"), ty));
        let inputs = inputs.collect();
        let outputs =
            host.references.iter().chain(&host.result).zip(0..).map(|(ty, rank)| port(format!("y{rank}"), ty));
        (node.outputs, node.inputs) = (outputs.collect(), inputs);
        node.effectful = matches!(host.kind, HostKind::Procedure | HostKind::Task(..));
        node.origin = Some(Origin::Host(host.clone()));
        let id = NodeId::new(self.hosts.len());
        self.program.nodes.insert(id, node);
        self.hosts.insert(host.clone(), id);
        id
    }

    pub fn add(&mut self, id: NodeId, unit: &Unit, circuit: &Circuit) -> Result<(), Diagnostic> {
        let name =
            NodeName { module: self.program.catalog.root(), name: unit.interface.name.clone(), statics: Vec::new() };
        let names =
            circuit.names.iter().rev().map(|(wire, name, span)| (wire.gate(), (wire.is_negated(), name, *span)));
        let mut builder = Builder {
            lowering: self,
            circuit,
            node: Node::new(name, unit.span, Role::Defined),
            exprs: index_vec![None; circuit.graph.gates.len()],
            results: FxHashMap::default(),
            tests: FxHashMap::default(),
            names: names.collect(),
            inputs: FxHashMap::default(),
        };
        builder.module(unit);
        let mut node = builder.node;
        node.stateful = true;
        node.effectful = !circuit.effects.is_empty();
        node.origin = Some(Origin::Module(unit.interface.clone()));
        node.normalise(&self.program)?;
        self.program.nodes.insert(id, node);
        Ok(())
    }
}

impl Builder<'_> {
    fn variable(&mut self, hint: &str, ty: &Ty, clock: ClockId) -> VarId {
        self.node.temporary(hint, self.lowering.ty(ty), clock, self.node.span, ScopeId::ROOT)
    }

    /// Adds the ports of a signal: its presence unless it is a sensor, and its value unless it is pure.
    fn ports(&mut self, unit: &Unit, rank: usize, is_output: bool, wiring: &mut Wiring) -> [Option<VarId>; 2] {
        let (Port { name, ty, direction }, span) = (&unit.interface.ports[rank], unit.code.signals[rank].span);
        let stem = if is_output && direction.is_input() { format!("{name}_out") } else { name.to_string() };
        let ty = if self.lowering.is_guest && *ty == Ty::Double { &Ty::Float } else { ty };
        let mut port = |name: &str, ty: &Ty| {
            let port = self.variable(name, ty, ClockId::BASE);
            (self.node.variables[port].declared, self.node.variables[port].span) = (true, span);
            let side = if is_output { &mut self.node.outputs } else { &mut self.node.inputs };
            side.push(port);
            (port, side.len() - 1)
        };
        let present = (*direction != Direction::Sensor).then(|| port(&stem, &Ty::Boolean));
        let value =
            (*ty != Ty::Pure).then(|| port(&if present.is_some() { format!("{stem}_value") } else { stem }, ty));
        let presence = match present {
            Some((_, rank)) if is_output => Presence::Output(rank),
            Some((_, rank)) => Presence::Input(rank),
            None => Presence::Always,
        };
        let wires = if is_output { &mut wiring.outputs } else { &mut wiring.inputs };
        wires.push(kernel::Wire { name: name.clone(), value: value.map(|(_, rank)| rank), presence });
        [present, value].map(|port| port.map(|(port, _)| port))
    }

    fn module(&mut self, unit: &Unit) {
        let (circuit, mut wiring) = (self.circuit, Wiring::default());
        for (rank, _) in unit.interface.inputs() {
            let ports = self.ports(unit, rank, false, &mut wiring);
            self.inputs.insert(rank, ports);
        }
        let mut outputs = Vec::new();
        for ((rank, _), &(present, value)) in unit.interface.outputs().zip(&circuit.outputs) {
            let ports = self.ports(unit, rank, true, &mut wiring);
            // Heptagon reads a value at every instant. The host reads it only when the signal is present.
            let value = value.map(|[held, fresh]| if self.lowering.is_guest { held } else { fresh });
            if let ([Some(present), Some(value)], false) = (ports, self.lowering.is_guest) {
                self.node.variables[value].clock = self.node.clocks.on(ClockId::BASE, present, 1);
            }
            outputs.extend(ports[0].zip(Some(present)).into_iter().chain(ports[1].zip(value)));
        }
        if !self.lowering.is_guest {
            let terminated = self.variable("terminated", &Ty::Boolean, ClockId::BASE);
            self.node.outputs.push(terminated);
            outputs.push((terminated, circuit.terminated));
        }
        self.node.wiring = Some(Arc::new(wiring));

        let mut seen = index_vec![false; circuit.graph.gates.len()];
        let mut roots: Vec<Wire> = circuit.effects.iter().copied().chain(outputs.iter().map(|it| it.1)).collect();
        let mut registers = Vec::new();
        while !roots.is_empty() {
            let order =
                circuit.graph.postorder(std::mem::take(&mut roots), |gate| !std::mem::replace(&mut seen[gate], true));
            for id in order {
                self.exprs[id] = Some(self.gate(id));
                if let Gate::Register(register) = circuit.graph.gates[id].0 {
                    roots.push(circuit.registers[register].next);
                    registers.push(register);
                }
            }
        }
        for (port, wire) in outputs {
            let mut value = self.expr(wire);
            if self.lowering.is_guest && *circuit.graph.ty(wire) == Ty::Double {
                value = self.primitive(HostKind::DoubleConversion, vec![(value, Ty::Double)], Ty::Float);
            }
            self.node.define(port, value);
        }
        registers
            .into_iter()
            .for_each(|register| self.delay(circuit.registers[register].now, circuit.registers[register].next));
    }

    /// A register that keeps its value unless a condition holds is written only then.
    fn delay(&mut self, now: Wire, next: Wire) {
        let Expr::Variable(variable) = self.expr(now) else { return };
        let (clock, next) = match (self.circuit.graph.gate(next), next.is_negated()) {
            (&Gate::Select([condition, then, otherwise]), false) if otherwise == now => (self.clock(condition), then),
            (&Gate::Select([condition, then, otherwise]), false) if then == now => (self.clock(!condition), otherwise),
            _ => (ClockId::BASE, next),
        };
        self.node.variables[variable].clock = clock;
        let first = Expr::zero(&self.node.variables[variable].ty, &self.lowering.program.catalog);
        self.node.delay(variable, Some(first), self.expr(next), None);
    }

    fn expr(&self, wire: Wire) -> Expr {
        let expr = self.exprs[wire.gate()].clone().expect("gates are lowered after their operands");
        if wire.is_negated() { !expr } else { expr }
    }

    /// The instants at which the wire is true.
    fn clock(&mut self, wire: Wire) -> ClockId {
        let variable = match self.expr(wire) {
            Expr::Literal(Value::Bool(true)) => return ClockId::BASE,
            Expr::Variable(variable) => variable,
            expr => match self.tests.get(&wire) {
                Some(&known) => known,
                None => {
                    let variable = self.variable("when", &Ty::Boolean, ClockId::BASE);
                    self.node.define(variable, expr);
                    *self.tests.entry(wire).or_insert(variable)
                }
            },
        };
        self.node.clocks.on(ClockId::BASE, variable, 1)
    }

    fn gate(&mut self, id: GateId) -> Expr {
        let (circuit, span) = (self.circuit, self.node.span);
        let (gate, ty) = &circuit.graph.gates[id];
        let mut negated = false;
        let value = match gate {
            Gate::False => return false.into(),
            Gate::Input(rank) => return self.inputs[rank][0].map_or(true.into(), Expr::from),
            Gate::InputValue(rank) => {
                let value = self.inputs[rank][1].expect("a valued input has a port for its value").into();
                if !self.lowering.is_guest || *ty != Ty::Double {
                    return value;
                }
                return self.primitive(HostKind::DoubleConversion, vec![(value, Ty::Float)], Ty::Double);
            }
            Gate::Register(register) => {
                let variable = self.variable(&circuit.registers[*register].name, ty, ClockId::BASE);
                self.node.variables[variable].span = circuit.registers[*register].span;
                return variable.into();
            }
            Gate::Literal(Literal::Boolean(truth)) => return (*truth).into(),
            Gate::Literal(Literal::Integer(number)) => return Expr::int(*number),
            Gate::Literal(Literal::Float(bits)) => return Expr::Literal(Value::Float(f32::from_bits(*bits))),
            Gate::Literal(Literal::String(text)) => return Expr::Literal(Value::String(text.clone())),
            Gate::Literal(Literal::Double(bits)) => {
                return self.primitive(HostKind::DoubleLiteral(*bits), Vec::new(), Ty::Double);
            }
            Gate::Zero(ty) => return Expr::Zero(self.lowering.ty(ty)),
            Gate::Call(call) => {
                let (clock, arguments) =
                    (self.clock(call.when), call.arguments.iter().map(|&it| self.expr(it)).collect());
                let results = self.call(&call.host, arguments, clock);
                self.results.insert(id, results);
                return true.into();
            }
            // It is read only by a selection on the call's own condition.
            Gate::Result(call, rank) => return self.results[&call.gate()][*rank].into(),
            Gate::And([a, b]) => {
                let (a, b) = (self.expr(*a), self.expr(*b));
                negated = matches!((&a, &b), (Expr::Unary(..), Expr::Unary(..)));
                if negated { Expr::binary(Binary::Or, !a, !b, span) } else { Expr::binary(Binary::And, a, b, span) }
            }
            Gate::Select([a, b, c]) => Expr::conditional(self.expr(*a), self.expr(*b), self.expr(*c)),
            Gate::Operation(operator, operands) => {
                let of = circuit.graph.ty(operands[0]);
                let operands: Vec<Expr> = operands.iter().map(|&operand| self.expr(operand)).collect();
                if *of == Ty::Double {
                    let operands = operands.into_iter().map(|operand| (operand, Ty::Double)).collect();
                    return self.primitive(HostKind::DoubleOperation(*operator), operands, ty.clone());
                }
                operation(*operator, *of == Ty::Float, operands, span)
            }
            Gate::Forward(_) | Gate::Known(_) | Gate::Shortcut(_) | Gate::Free(_) => {
                unreachable!("unrolling removes them")
            }
        };
        let variable = self.variable("", ty, ClockId::BASE);
        if let Some(&(_, name, span)) = self.names.get(&id).filter(|(is_negated, ..)| *is_negated == negated) {
            (self.node.variables[variable].name, self.node.variables[variable].span) = (name.clone(), span);
        }
        self.node.define(variable, value);
        if negated { !Expr::from(variable) } else { variable.into() }
    }

    fn call(&mut self, host: &Arc<Host>, arguments: Vec<Expr>, clock: ClockId) -> Vec<VarId> {
        let span = self.node.span;
        let callee = Callee::Node(self.lowering.host(host, span));
        let outputs: Vec<VarId> =
            host.references.iter().chain(&host.result).map(|ty| self.variable("", ty, clock)).collect();
        let call = kernel::Call {
            callee,
            iteration: None,
            arguments,
            outputs: outputs.clone(),
            reset: None,
            inlined: false,
            label: host.name.clone(),
            span,
            scope: ScopeId::ROOT,
        };
        self.node.equations.push(Equation { clock, kind: EquationKind::Call(Box::new(call)) });
        outputs
    }

    fn primitive(&mut self, kind: HostKind, operands: Vec<(Expr, Ty)>, result: Ty) -> Expr {
        let name = match &kind {
            HostKind::DoubleLiteral(bits) => format!("double_{bits:x}"),
            HostKind::DoubleOperation(operator) => format!("double_{operator:?}").to_lowercase(),
            _ => format!("to_{result}"),
        };
        let (operands, arguments) = operands.into_iter().unzip();
        let host = Host { name: name.into(), kind, references: Vec::new(), arguments, result: Some(result) };
        self.call(&Arc::new(host), operands, ClockId::BASE)[0].into()
    }
}

fn operation(operator: Operator, on_floats: bool, mut operands: Vec<Expr>, span: Span) -> Expr {
    use Binary::*;
    let (left, right) = (operands.remove(0), operands.pop());
    let Some(right) = right else {
        return Expr::Unary(if on_floats { Unary::FloatNegate } else { Unary::Negate }, Box::new(left));
    };
    let both = match operator {
        Operator::Different => return !Expr::binary(Equal, left, right, span),
        Operator::Less => [Less, FloatLess],
        Operator::LessEqual => [LessEqual, FloatLessEqual],
        Operator::Greater => [Greater, FloatGreater],
        Operator::GreaterEqual => [GreaterEqual, FloatGreaterEqual],
        Operator::Add => [Add, FloatAdd],
        Operator::Subtract => [Subtract, FloatSubtract],
        Operator::Multiply => [Multiply, FloatMultiply],
        Operator::Divide => [Divide, FloatDivide],
        Operator::Modulo => [Remainder; 2],
        _ => [Equal; 2],
    };
    Expr::binary(both[usize::from(on_floats)], left, right, span)
}

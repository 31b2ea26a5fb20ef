//! Runs a module by the rules of the constructive semantics. It shares nothing with the circuits or the coroutines
//! but the tree, so it is their oracle.

mod datum;
mod evaluate;
mod facts;
mod react;
mod state;

use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::datum::{CellId, Datum};
use self::facts::Facts;
use self::react::{Control, Frame, Outcome, Reactor, initial_variables};
use self::state::{Residue, Snapshot};
use super::tree::{Unit, Units};
use crate::base::{Diagnostic, IntWidth, NodeId, Value};
use crate::kernel::reactive::{Port, Ty, UnitId};
use crate::run::{Instance, Machine, Reaction, Reactive, State, Stimulus, Stop};

pub struct Interpreter<'a> {
    pub units: &'a Units,
    pub root: UnitId,
    pub node: NodeId,
    pub width: IntWidth,
}

impl Machine for Interpreter<'_> {
    fn initial(&self) -> State {
        State(Arc::new(Snapshot::default()))
    }

    /// A run stops when the module has terminated, and its inputs must keep to the relations.
    fn step(&self, state: &State, stimulus: Stimulus, console: &mut dyn Write) -> Result<Reaction, Stop> {
        let (snapshot, interface) = (state.get::<Snapshot>(), &self.unit().interface);
        if snapshot.has_started && snapshot.rest.get().is_none() {
            return Err(Stop::Exit);
        }
        let mut present = vec![false; interface.ports.len()];
        interface.inputs().zip(stimulus.inputs).for_each(|((rank, port), input)| present[rank] = is_given(port, input));
        if let Some(broken) = interface.relations.iter().find(|relation| !relation.holds(|rank| present[rank])) {
            let message = format!("the inputs break the relation `{}`", interface.spell(broken));
            return Err(Stop::Fault(Diagnostic::error("relation", message).at(self.unit().span, "of this module")));
        }
        self.offer(state, stimulus, console)
    }

    /// For a caller in another language, a module that has terminated goes on emitting nothing.
    fn offer(&self, state: &State, stimulus: Stimulus, _: &mut dyn Write) -> Result<Reaction, Stop> {
        self.instant(&state.get(), stimulus.inputs).map_err(Stop::Fault)
    }
}

fn is_given(port: &Port, input: &Option<Value>) -> bool {
    input.as_ref().is_some_and(|value| port.ty != Ty::Pure || *value != Value::Bool(false))
}

impl<'a> Interpreter<'a> {
    fn unit(&self) -> &'a Unit {
        &self.units[self.root]
    }

    fn instant(&self, before: &Snapshot, inputs: &[Option<Value>]) -> Result<Reaction, Diagnostic> {
        let (unit, ports) = (self.unit(), self.unit().interface.ports.len());
        let port_cells = || (0..ports as u64).map(CellId);
        let mut reactor = Reactor {
            units: self.units,
            width: self.width,
            facts: Facts::default(),
            numbers: FxHashMap::default(),
            numbered: before.numbered.max(ports as u64),
        };
        reactor.facts.cells.clone_from(&before.cells);
        let variables = if before.has_started { before.variables.clone() } else { initial_variables(&unit.code) };
        let mut frame = reactor.frame(self.root, variables.clone(), port_cells());
        for (signal, cell) in unit.code.signals.indices().zip(port_cells()) {
            if !before.has_started {
                reactor.create(signal, cell, &frame)?;
            }
            if !unit.code.signals[signal].emitted {
                reactor.facts.settle(cell);
            }
        }
        for ((rank, port), input) in unit.interface.inputs().zip(inputs) {
            let Some(input) = input.as_ref().filter(|_| is_given(port, input)) else { continue };
            reactor.facts.present.insert(CellId(rank as u64));
            reactor.facts.given.insert(CellId(rank as u64), self.datum(input, rank)?);
        }
        let mut rest = before.rest.clone();
        while !before.has_started || before.rest.get().is_some() {
            let control = Control { is_sure: true, incarnation: u64::MAX, calls: 0 };
            frame = reactor.frame(self.root, variables.clone(), port_cells());
            if let Outcome::Done(_, left) = reactor.react(unit.body, &before.rest, control, &mut frame)? {
                rest = left;
                break;
            }
            reactor.facts.conclude()?;
        }

        let mut facts = reactor.facts;
        let emissions = |cell| facts.pass.must.get(cell).map_or(&[][..], Vec::as_slice);
        let mut present: Vec<CellId> = facts.present.iter().copied().collect();
        present.sort_unstable();
        let values = present.iter().map(|cell| facts.combined(*cell, emissions(cell), self.width));
        for (cell, value) in present.iter().zip(values.collect::<Result<Vec<_>, _>>()?) {
            facts.cells.entry(*cell).and_modify(|cell| cell.value = value);
        }
        for cell in &facts.pass.captured {
            facts.cells.entry(*cell).and_modify(|cell| cell.is_captured = true);
        }
        let captured = facts.cells.iter().filter(|(_, cell)| cell.is_captured).map(|(&id, _)| id);
        for id in captured.chain(port_cells()).chain(facts.pass.ticked.iter().copied()).collect::<Vec<_>>() {
            facts.cells.entry(id).and_modify(|cell| cell.was_present = facts.present.contains(&id));
        }
        let mut root = self.observe(&frame, &facts);
        let outputs = unit.interface.outputs().map(|(rank, _)| root.variables[rank].clone()).collect();
        let exact = |(rank, _)| match facts.cells[&CellId(rank as u64)].value {
            Datum::Double(number) => Some(number),
            _ => None,
        };
        let mut remark = Reactive { pauses: Vec::new(), doubles: unit.interface.outputs().map(exact).collect() };
        rest.walk(|residue| {
            if let Residue::Pause(span) = residue {
                remark.pauses.push(*span);
            }
        });
        root.remark = Some(Arc::new(remark));
        let (variables, numbered) = (frame.variables, reactor.numbered);
        let mut next = Snapshot { has_started: true, rest, variables, cells: facts.cells, numbered };
        next.collect(ports);
        Ok(Reaction { outputs, next: State(Arc::new(next)), root, violations: Vec::new() })
    }

    /// The signals of the main module, in their last incarnations, and then its variables.
    fn observe(&self, frame: &Frame, facts: &Facts) -> Instance {
        let signals = frame.code.signals.iter().zip(&frame.cells).map(|(signal, cell)| {
            let value = facts.present.contains(cell).then(|| &facts.cells[cell].value)?;
            Some(if signal.ty == Ty::Pure { Value::Bool(true) } else { self.value(value, &signal.ty) })
        });
        let variables = frame.variables.iter().zip(&frame.code.variables).map(|(it, at)| Some(self.value(it, &at.ty)));
        let mut instance = Instance::new(self.node, 0);
        instance.variables = signals.chain(variables).collect();
        instance
    }

    /// A double is shown as a float, and a module as its name.
    fn value(&self, datum: &Datum, ty: &Ty) -> Value {
        match datum {
            Datum::Boolean(truth) => Value::Bool(*truth),
            Datum::Integer(number) => Value::Int(*number),
            Datum::Float(number) => Value::Float(*number),
            Datum::Double(number) => Value::Float(*number as f32),
            Datum::String(text) => Value::String(text.clone()),
            Datum::Closure(unit, _) => Value::String(self.units[*unit].interface.name.clone()),
            Datum::Opaque if matches!(ty, Ty::Host(_)) => Value::Opaque,
            Datum::Opaque => Value::String("?".into()),
        }
    }

    /// A trace gives a double as its digits, and a module as its name.
    fn datum(&self, value: &Value, port: usize) -> Result<Datum, Diagnostic> {
        let signal = &self.unit().code.signals[port];
        let refuse = |why: String| Diagnostic::error("trace", why).at(signal.span, "given for this input");
        Ok(match (value, &signal.ty) {
            (Value::Bool(truth), Ty::Boolean) => Datum::Boolean(*truth),
            (Value::Int(number), _) => Datum::Integer(*number),
            (Value::Float(number), Ty::Double) => Datum::Double(f64::from(*number)),
            (Value::Float(number), _) => Datum::Float(*number),
            (Value::String(text), Ty::Double) => {
                Datum::Double(text.parse().map_err(|_| refuse("not a number".into()))?)
            }
            (Value::String(name), Ty::Module(_)) => {
                let named = |unit: &Unit| !unit.is_nested && unit.interface.name == *name;
                let unit = self.units.position(named).ok_or_else(|| refuse(format!("there is no module `{name}`")))?;
                let ty = Ty::Module(self.units[unit].ty.clone());
                ty.fits(&signal.ty).map_err(|why| refuse(format!("`{name}` has the type `{ty}`")).note(why))?;
                Datum::Closure(unit, Arc::new([]))
            }
            (Value::String(text), Ty::String) => Datum::String(text.clone()),
            _ => Datum::Opaque,
        })
    }
}

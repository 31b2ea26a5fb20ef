//! Flattens calls. An iterator becomes a nest of loops around one call.

use super::flatten::Flattener;
use super::task::{GuardId, Reuse, ReuseKind};
use super::{Call, Expr, Instance, InstanceId, Place, Printed, SlotId, Statement, Storage};
use crate::base::call::{FormatPiece, format_pieces};
use crate::base::{Binary, Builtin, Callee, Iteration, NodeId, Type, Value};
use crate::kernel::{self, Role};

/// One application of a callee: all of a plain call, or the body of an iterator's loops.
#[derive(Default)]
struct Application {
    counters: Vec<SlotId>,
    arguments: Vec<(Expr, Type)>,
    /// Where each output goes, if it is needed.
    targets: Vec<Option<Place>>,
    /// What comes before the loops.
    prelude: Vec<Statement>,
    reuses: Vec<Reuse>,
}

impl Flattener<'_> {
    pub(super) fn call(&mut self, call: &kernel::Call, guard: GuardId) {
        let outputs: Vec<SlotId> = call.outputs.iter().map(|&output| self.slot(output)).collect();
        let callee = call.callee.node().map(|id| (id, &self.program.nodes[&id]));
        // A built-in function is only evaluated for a target.
        let slow = callee.is_some_and(|(_, callee)| callee.role == Role::Builtin(Builtin::DoStuff));
        let needed =
            |(&output, &slot): (&kernel::VarId, &SlotId)| (slow || self.relevance.needed[output]).then(|| slot.into());
        let targets = call.outputs.iter().zip(&outputs).map(needed).collect();
        let mut application = Application { targets, ..Application::default() };
        match &call.iteration {
            Some(iteration) => self.iterate(&mut application, call, iteration, &outputs, guard),
            None => application.arguments = call.arguments.iter().map(|value| self.argument(value, guard)).collect(),
        }
        let lengths = call.iteration.as_ref().map_or(&[][..], |iteration| &iteration.lengths);

        let mut body = Vec::new();
        let once = match callee {
            Some((_, kernel::Node { role: Role::Builtin(builtin), .. })) => builtin_call(*builtin, &application),
            Some((class, _)) => {
                let name = super::naming::stem(&call.label).into();
                let instance = self.instances.push(Instance { name, class, lengths: lengths.to_vec() });
                if let (Some(condition), Some(reset)) = (&call.reset, self.reset(instance)) {
                    body.push(Statement::If(self.scalar(condition, guard), vec![reset]));
                }
                self.step(instance, class, &mut application)
            }
            None => self.operator_call(call.callee, &application),
        };
        body.extend(application.prelude);
        body.extend(loops(&application.counters, lengths, once));
        let task = self.tasks.push(guard, body, outputs, application.reuses);
        task.effectful = callee.is_some_and(|(_, callee)| callee.effectful);
    }

    fn argument(&mut self, value: &kernel::Expr, guard: GuardId) -> (Expr, Type) {
        let ty = self.type_of(value);
        (self.operand(value, &ty, guard), ty)
    }

    fn iterate(
        &mut self,
        application: &mut Application,
        call: &kernel::Call,
        iteration: &Iteration,
        outputs: &[SlotId],
        guard: GuardId,
    ) {
        let counters: Vec<SlotId> = (0..iteration.lengths.len()).map(|depth| self.counter(depth)).collect();
        let element = |array: Place| counters.iter().fold(array, |array, &counter| array.at(counter));
        let accumulators = usize::from(iteration.kind.accumulates());
        let (shared, rest) = call.arguments.split_at(iteration.shared);
        let (arrays, start) = rest.split_at(rest.len() - accumulators);
        let (filled, accumulator) = outputs.split_at(outputs.len() - accumulators);

        for value in shared {
            let (operand, ty) = self.argument(value, guard);
            let once = value.is_atom() || ty.is_aggregate();
            application
                .arguments
                .push((if once { operand } else { self.named(operand, ty.clone(), guard).into() }, ty));
        }
        for array in arrays {
            let (place, whole) = (self.place(array, guard), self.type_of(array));
            if let (Some(source), Some(&target)) = (place.as_slot(), filled.first()) {
                application.reuses.push(Reuse { target, source, kind: ReuseKind::Elementwise });
            }
            let ty = counters.iter().fold(&whole, |ty, _| ty.as_array().map_or(ty, |(element, _)| element));
            application.arguments.push((Expr::Read(element(place)), ty.clone()));
        }
        if iteration.kind.passes_indices() {
            application.arguments.extend(counters.iter().map(|&counter| (counter.into(), Type::Int)));
        }
        for target in &mut application.targets[..filled.len()] {
            *target = target.take().map(element);
        }
        if let ([start], &[accumulator]) = (start, accumulator) {
            let (start, ty) = self.argument(start, guard);
            self.initialise(application, accumulator, start);
            application.arguments.push((accumulator.into(), ty));
            application.targets[filled.len()] = Some(accumulator.into());
        }
        application.counters = counters;
    }

    /// Gives its first value to a slot that the call goes on to change.
    fn initialise(&mut self, application: &mut Application, target: SlotId, value: Expr) {
        match value {
            Expr::Read(source) if self.slots[target].ty.is_aggregate() => {
                let (copy, reuse) = self.start_from(target, source, ReuseKind::Update);
                application.prelude.push(copy);
                application.reuses.extend(reuse);
            }
            scalar => application.prelude.push(Statement::Assign(target.into(), scalar)),
        }
    }

    fn step(&mut self, instance: InstanceId, class: NodeId, application: &mut Application) -> Vec<Statement> {
        let iterated = !application.counters.is_empty();
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for &(input, output) in self.in_place(&self.program.nodes[&class]) {
            let (argument, ty) = application.arguments[input].clone();
            if !ty.is_aggregate() {
                continue;
            }
            let updated = match application.targets[output].take() {
                // An accumulator.
                Some(target) if argument == Expr::Read(target.clone()) => continue,
                target if iterated => {
                    let scratch = self.temporary("", ty.clone());
                    before.push(Statement::transfer(scratch.into(), argument, &ty));
                    after.extend(target.map(|target| Statement::transfer(target, scratch.into(), &ty)));
                    scratch
                }
                target => {
                    let slot = target.and_then(|target| target.as_slot()).unwrap_or_else(|| self.temporary("", ty));
                    self.initialise(application, slot, argument);
                    slot
                }
            };
            application.arguments[input].0 = updated.into();
        }

        let is_external = self.program.nodes[&class].role == Role::External;
        let (mut copied, mut kept) = (Vec::new(), Vec::new());
        for (rank, target) in application.targets.drain(..).enumerate() {
            let Some(target) = target else { continue };
            match target.as_slot() {
                // The user's structure may have narrower elements than ours.
                Some(slot) if is_external && self.slots[slot].ty.as_array().is_some() => copied.push((rank, target)),
                Some(slot) if !iterated && self.slots[slot].ty.is_aggregate() => {
                    self.slots[slot].storage = Storage::Result(instance, rank);
                    kept.push(slot);
                }
                _ => copied.push((rank, target)),
            }
        }
        let arguments = application.arguments.drain(..).map(|(argument, _)| argument).collect();
        let call = Call { instance, counters: application.counters.clone(), arguments, copied, kept };
        before.into_iter().chain([Statement::Step(Box::new(call))]).chain(after).collect()
    }

    fn operator_call(&mut self, callee: Callee, application: &Application) -> Vec<Statement> {
        let Some(Some(target)) = application.targets.first().cloned() else { return Vec::new() };
        let value = match (callee, &application.arguments[..]) {
            (Callee::Unary(operator), [(operand, _)]) => Expr::Unary(operator, Box::new(operand.clone())),
            (Callee::Binary(Binary::Equal), [(Expr::Read(left), ty), (Expr::Read(right), _)]) if ty.is_aggregate() => {
                let equal = self.temporary("equal", Type::Bool);
                let mut body = self.compare(equal, [left.clone(), right.clone()], ty, application.counters.len());
                body.push(Statement::Assign(target, equal.into()));
                return body;
            }
            (Callee::Binary(Binary::Equal), [(left, ty), (right, _)]) => {
                Expr::Equal(ty.clone(), Box::new([left.clone(), right.clone()]))
            }
            (Callee::Binary(operator), [(left, _), (right, _)]) => Expr::binary(operator, left.clone(), right.clone()),
            _ => unreachable!("the kernel is well typed"),
        };
        vec![Statement::Assign(target, value)]
    }

    /// `None` for an instance without a memory.
    pub(super) fn reset(&mut self, instance: InstanceId) -> Option<Statement> {
        if !self.program.nodes[&self.instances[instance].class].stateful {
            return None;
        }
        let lengths = self.instances[instance].lengths.clone();
        let counters: Vec<SlotId> = (0..lengths.len()).map(|depth| self.counter(depth)).collect();
        loops(&counters, &lengths, vec![Statement::Reset(instance, counters.clone())]).pop()
    }
}

fn loops(counters: &[SlotId], lengths: &[u32], body: Vec<Statement>) -> Vec<Statement> {
    let wrap = |body, (&counter, &length)| vec![Statement::For { counter, length, body }];
    counters.iter().zip(lengths).rev().fold(body, wrap)
}

fn builtin_call(builtin: Builtin, application: &Application) -> Vec<Statement> {
    let mut arguments = application.arguments.iter().map(|(argument, _)| argument.clone());
    let stop = |condition, success| Statement::If(condition, vec![Statement::Stop { success }]);
    match builtin {
        Builtin::Assert => arguments.map(|holds| stop(holds.negated(), false)).collect(),
        Builtin::Exit => arguments.map(|holds| stop(holds, true)).collect(),
        Builtin::Printf => vec![Statement::Print { file: None, pieces: printed(&application.arguments) }],
        Builtin::Fprintf => {
            vec![Statement::Print { file: arguments.next(), pieces: printed(&application.arguments[1..]) }]
        }
        _ => {
            let assign = |target| Statement::Assign(target, Expr::Builtin(builtin, arguments.collect()));
            Vec::from_iter(application.targets[0].clone().map(assign))
        }
    }
}

fn printed(arguments: &[(Expr, Type)]) -> Vec<Printed> {
    let mut values = arguments.iter().map(|(value, ty)| Printed::Value(ty.clone(), value.clone()));
    let Some((Expr::Literal(Value::String(format)), _)) = arguments.first() else { return values.collect() };
    values.next();
    let piece = |piece| match piece {
        FormatPiece::Text(text) => Some(Printed::Text(text.into())),
        _ => values.next(),
    };
    format_pieces(format).into_iter().filter_map(piece).collect()
}

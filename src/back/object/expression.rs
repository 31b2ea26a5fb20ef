//! Flattens expressions. What is not a scalar operation becomes a task of its own, which fills a slot.

use super::flatten::Flattener;
use super::task::{GuardId, Reuse, ReuseKind, Test};
use super::{Expr, Place, Root, Selector, SlotId, Statement, Storage, TableId, constant};
use crate::base::{Binary, Type, Value, deeper};
use crate::kernel::Expr as Kernel;

/// Larger expressions are cut up, for the sake of readers and of compilers.
const OPERATORS_IN_AN_EXPRESSION: usize = 60;

/// Where a part of an array or a record is being built.
#[derive(Clone, Copy)]
struct Site {
    guard: GuardId,
    /// How many loops surround it.
    depth: usize,
}

impl Flattener<'_> {
    pub(super) fn type_of(&self, expr: &Kernel) -> Type {
        expr.ty(self.node, self.catalog)
    }

    /// Adds the tasks that give `target` its value.
    pub(super) fn define(&mut self, target: SlotId, value: &Kernel, guard: GuardId) {
        let ty = self.slots[target].ty.clone();
        match value {
            Kernel::Case(variable, branches) => {
                let tested = self.slot(*variable);
                self.branch(target, tested, branches.iter(), guard);
            }
            Kernel::Overwrite(parts) => {
                if let (Kernel::Variable(old), true) = (&parts[0], ty.is_aggregate()) {
                    let old = self.slot(*old);
                    self.tasks.successions.entry(target).or_insert(old);
                }
                self.define(target, &parts[1], guard);
            }
            _ if !ty.is_aggregate() => {
                // The write of a cell comes late, and must not keep an array from being updated meanwhile.
                let late = matches!(self.slots[target].storage, Storage::Memory | Storage::InPlace);
                let value = if late { self.scalar(value, guard) } else { self.operation(value, guard) };
                self.tasks.push(guard, vec![Statement::Assign(target.into(), value)], vec![target], Vec::new());
            }
            Kernel::If(parts) => {
                let condition = self.scalar(&parts[0], guard);
                let tested = self.named(condition, Type::Bool, guard);
                self.branch(target, tested, [&parts[2], &parts[1]].into_iter(), guard);
            }
            Kernel::IndexOr { array, indices, default } => {
                let array = (self.place(array, guard), self.type_of(array));
                // The test goes through a slot. Compilers that lose sight of it would warn of the index.
                let clamp = |index: SlotId, length| Expr::Clamp(Box::new(index.into()), length);
                let Some((element, condition)) = self.element(array, indices, clamp, guard) else {
                    return self.define(target, default, guard);
                };
                let Some(condition) = condition else { return self.copy(target, element, guard) };
                let tested = Test::Slot(self.named(condition, Type::Bool, guard));
                let [outside, inside] = [0, 1].map(|case| self.tasks.guards.on(guard, tested, case));
                self.copy(target, element, inside);
                self.define(target, default, outside);
            }
            Kernel::Update { array, indices, value } => {
                let source = self.place(array, guard);
                match self.element((target.into(), ty), indices, |index, _| index.into(), guard) {
                    Some((element, condition)) => self.update(target, source, element, condition, value, guard),
                    None => self.copy(target, source, guard),
                }
            }
            Kernel::FieldUpdate { record, field, value } => {
                let source = self.place(record, guard);
                self.update(target, source, Place::from(target).select(field_of(&ty, *field)), None, value, guard);
            }
            Kernel::Variable(_) | Kernel::Index(_) | Kernel::Field(..) => {
                let source = self.place(value, guard);
                self.copy(target, source, guard);
            }
            _ => {
                let mut body = Vec::new();
                self.store(target.into(), &ty, value, Site { guard, depth: 0 }, &mut body);
                self.tasks.push(guard, body, vec![target], Vec::new());
            }
        }
    }

    fn branch<'e>(&mut self, target: SlotId, tested: SlotId, values: impl Iterator<Item = &'e Kernel>, guard: GuardId) {
        for (value, case) in values.zip(0..) {
            let guard = self.tasks.guards.on(guard, Test::Slot(tested), case);
            deeper(|| self.define(target, value, guard));
        }
    }

    pub(super) fn copy(&mut self, target: SlotId, source: Place, guard: GuardId) {
        let (copy, reuse) = self.start_from(target, source, ReuseKind::Copy);
        self.tasks.push(guard, vec![copy], vec![target], Vec::from_iter(reuse));
    }

    /// `target := source` for an array or a record, and the wish that they be stored together.
    pub(super) fn start_from(&self, target: SlotId, source: Place, kind: ReuseKind) -> (Statement, Option<Reuse>) {
        let reuse = source.as_slot().map(|source| Reuse { target, source, kind });
        (Statement::Copy { target: target.into(), source, ty: self.slots[target].ty.clone() }, reuse)
    }

    /// `target := source; if condition { part := value }`
    fn update(
        &mut self,
        target: SlotId,
        source: Place,
        part: Place,
        condition: Option<Expr>,
        value: &Kernel,
        guard: GuardId,
    ) {
        let ty = self.type_of(value);
        let mut change = Vec::new();
        if ty.is_aggregate() && self.relevance.reads_consumed(value, self.node) {
            change.push(Statement::transfer(part, self.computed(value, guard).into(), &ty));
        } else {
            self.store(part, &ty, value, Site { guard, depth: 0 }, &mut change);
        }
        let (copy, reuse) = self.start_from(target, source, ReuseKind::Update);
        let mut body = vec![copy];
        match condition {
            Some(condition) => body.push(Statement::If(condition, change)),
            None => body.extend(change),
        }
        self.tasks.push(guard, body, vec![target], Vec::from_iter(reuse));
    }

    /// An element of an array and when it exists, or `None` if it never does.
    fn element(
        &mut self,
        array: (Place, Type),
        indices: &[Kernel],
        select: fn(SlotId, u32) -> Expr,
        guard: GuardId,
    ) -> Option<(Place, Option<Expr>)> {
        let (mut place, mut ty) = (array.0, &array.1);
        let mut conditions = Vec::new();
        for index in indices {
            let (element, length) = ty.as_array()?;
            ty = element;
            place = match self.scalar(index, guard) {
                Expr::Literal(index) => place.at(Expr::int(index.case().filter(|&index| index < length)?)),
                index => {
                    let index = self.named(index, Type::Int, guard);
                    conditions.push(Expr::InRange(index, length));
                    place.at(select(index, length))
                }
            };
        }
        Some((place, Expr::all(conditions)))
    }

    /// The constructor that a constant array or record stands for, unless it is kept as data.
    fn unfolded(&self, expr: &Kernel, ty: &Type) -> Option<Kernel> {
        match expr {
            Kernel::Zero(ty) => constant::unfold_zero(ty, self.catalog),
            Kernel::Literal(value) => constant::unfold(value, ty, self.catalog),
            Kernel::Constant(id) if self.data_constants.binary_search(id).is_err() => {
                Some(Kernel::Literal(self.catalog.constants[*id].value.clone()))
            }
            _ => None,
        }
    }

    /// Appends the statements that build a value in `target`, which the value does not read.
    fn store(&mut self, target: Place, ty: &Type, value: &Kernel, site: Site, body: &mut Vec<Statement>) {
        deeper(|| match (value, ty) {
            (Kernel::Record(id, values), _) => {
                for (field, (value, (_, ty))) in values.iter().zip(&self.catalog.records[*id].fields).enumerate() {
                    self.store(target.clone().select(Selector::Field(*id, field)), ty, value, site, body);
                }
            }
            (Kernel::Array(_) | Kernel::Fill(..) | Kernel::Concat(_) | Kernel::Slice { .. }, Type::Array(item, _)) => {
                self.store_run(&target, 0, item, value, site, body);
            }
            _ => match self.unfolded(value, ty) {
                Some(constructor) => self.store(target, ty, &constructor, site, body),
                None => body.push(Statement::transfer(target, self.operand(value, ty, site.guard), ty)),
            },
        })
    }

    /// Stores the elements of an array from `target[offset]` on, and returns the offset that follows them.
    fn store_run(
        &mut self,
        target: &Place,
        offset: u32,
        item: &Type,
        array: &Kernel,
        site: Site,
        body: &mut Vec<Statement>,
    ) -> u32 {
        let counter = self.counter(site.depth);
        let shifted = |offset| if offset == 0 { counter.into() } else { Expr::Offset(counter, offset) };
        let element = target.clone().at(shifted(offset));
        let mut inner = Vec::new();
        let mut copy_from = |source: Place, start| {
            inner.push(Statement::transfer(element.clone(), Expr::Read(source.at(shifted(start))), item))
        };
        let length = match array {
            Kernel::Array(items) => {
                for (value, index) in items.iter().zip(offset..) {
                    self.store(target.clone().at(Expr::int(index)), item, value, site, body);
                }
                return offset + items.len() as u32;
            }
            Kernel::Concat(parts) => {
                let run = |offset, part| deeper(|| self.store_run(target, offset, item, part, site, body));
                return parts.iter().fold(offset, run);
            }
            Kernel::Fill(value, length) => {
                if value.is_atom() || item.is_aggregate() {
                    self.store(element, item, value, Site { depth: site.depth + 1, ..site }, &mut inner);
                } else {
                    inner.push(Statement::Assign(element, self.computed(value, site.guard).into()));
                }
                *length
            }
            Kernel::Slice { array, start, length } => {
                copy_from(self.place(array, site.guard), *start);
                *length
            }
            _ => {
                let ty = self.type_of(array);
                if let Some(constructor) = self.unfolded(array, &ty) {
                    return self.store_run(target, offset, item, &constructor, site, body);
                }
                copy_from(self.place(array, site.guard), 0);
                length_of(&ty)
            }
        };
        body.push(Statement::For { counter, length, body: inner });
        offset + length
    }

    /// A value of any type, as an argument.
    pub(super) fn operand(&mut self, expr: &Kernel, ty: &Type, guard: GuardId) -> Expr {
        if ty.is_aggregate() { Expr::Read(self.place(expr, guard)) } else { self.scalar(expr, guard) }
    }

    /// Where the value can be read.
    pub(super) fn place(&mut self, expr: &Kernel, guard: GuardId) -> Place {
        deeper(|| match expr {
            Kernel::Variable(variable) => self.slot(*variable).into(),
            Kernel::Constant(id) if self.data_constants.binary_search(id).is_ok() => Root::Constant(*id).into(),
            Kernel::Constant(id) => self.place(&Kernel::Literal(self.catalog.constants[*id].value.clone()), guard),
            Kernel::Field(record, field) => self.place(record, guard).select(field_of(&self.type_of(record), *field)),
            Kernel::Index(parts) => {
                let ty = self.type_of(&parts[0]);
                let unfolded = std::iter::successors(self.unfolded(&parts[0], &ty), |it| self.unfolded(it, &ty)).last();
                if let Kernel::Fill(item, _) = unfolded.as_ref().unwrap_or(&parts[0]) {
                    return self.place(item, guard);
                }
                let index = match self.scalar(&parts[1], guard) {
                    Expr::Literal(index) => Expr::int(index.case().unwrap_or(0).min(length_of(&ty) - 1)),
                    index => Expr::Clamp(Box::new(index), length_of(&ty)),
                };
                self.place(&parts[0], guard).at(index)
            }
            Kernel::Literal(value @ Value::Array(_)) if self.unfolded(expr, &self.type_of(expr)).is_none() => {
                let table = (self.type_of(expr), value.clone());
                Root::Table(TableId::new(self.pool.tables.insert_full(table).0)).into()
            }
            _ => self.computed(expr, guard).into(),
        })
    }

    /// A new slot that holds the value.
    fn computed(&mut self, expr: &Kernel, guard: GuardId) -> SlotId {
        let slot = self.temporary("", self.type_of(expr));
        self.define(slot, expr, guard);
        slot
    }

    /// A slot that holds the scalar.
    pub(super) fn named(&mut self, value: Expr, ty: Type, guard: GuardId) -> SlotId {
        if let Expr::Read(place) = &value
            && let Some(slot) = place.as_slot()
        {
            return slot;
        }
        let slot = self.temporary("", ty);
        self.tasks.push(guard, vec![Statement::Assign(slot.into(), value)], vec![slot], Vec::new());
        slot
    }

    /// A scalar within a larger computation. A read from an array that is about to be updated is set apart, so that
    /// it can be scheduled before the update.
    pub(super) fn scalar(&mut self, expr: &Kernel, guard: GuardId) -> Expr {
        let before = self.operators;
        let value = deeper(|| self.operation(expr, guard));
        let selects = matches!(expr, Kernel::Index(_) | Kernel::Field(..) | Kernel::IndexOr { .. });
        if self.operators - before > OPERATORS_IN_AN_EXPRESSION
            || selects && self.relevance.reads_consumed(expr, self.node)
        {
            self.operators = before;
            return self.named(value, self.type_of(expr), guard).into();
        }
        value
    }

    fn operation(&mut self, expr: &Kernel, guard: GuardId) -> Expr {
        self.operators += usize::from(!expr.is_atom());
        let conditional = |condition, then, otherwise| Expr::If(Box::new([condition, then, otherwise]));
        match expr {
            Kernel::Literal(value) => Expr::Literal(value.clone()),
            Kernel::Zero(Type::Abstract(id)) => Expr::Opaque(*id),
            Kernel::Zero(ty) => Expr::Literal(self.catalog.zero(ty)),
            Kernel::Unary(operator, operand) => Expr::Unary(*operator, Box::new(self.scalar(operand, guard))),
            Kernel::Binary(Binary::Equal, operands, _) => {
                let ty = self.type_of(&operands[0]);
                if !ty.is_aggregate() && !matches!(ty, Type::Abstract(_)) {
                    return Expr::Equal(ty, Box::new(operands.each_ref().map(|side| self.scalar(side, guard))));
                }
                let sides = operands.each_ref().map(|side| self.place(side, guard));
                let equal = self.temporary("equal", Type::Bool);
                let body = self.compare(equal, sides, &ty, 0);
                self.tasks.push(guard, body, vec![equal], Vec::new());
                equal.into()
            }
            Kernel::Binary(operator, operands, _) => {
                Expr::Binary(*operator, Box::new(operands.each_ref().map(|side| self.scalar(side, guard))))
            }
            Kernel::If(parts) => Expr::If(Box::new(parts.each_ref().map(|part| self.scalar(part, guard)))),
            Kernel::Case(variable, branches) if branches.len() == 2 => {
                let second = Expr::from(self.slot(*variable)).has_case(&self.node.variables[*variable].ty, 1);
                conditional(second, self.scalar(&branches[1], guard), self.scalar(&branches[0], guard))
            }
            Kernel::IndexOr { array, indices, default } => {
                let array = (self.place(array, guard), self.type_of(array));
                match self.element(array, indices, |index, _| index.into(), guard) {
                    None => self.scalar(default, guard),
                    Some((element, None)) => Expr::Read(element),
                    Some((element, Some(inside))) => {
                        conditional(inside, Expr::Read(element), self.scalar(default, guard))
                    }
                }
            }
            Kernel::Overwrite(parts) => self.scalar(&parts[1], guard),
            _ => Expr::Read(self.place(expr, guard)),
        }
    }

    /// The statements that tell in `equal` whether two values are equal, inside `depth` loops.
    pub(super) fn compare(&mut self, equal: SlotId, sides: [Place; 2], ty: &Type, depth: usize) -> Vec<Statement> {
        let mut body = vec![Statement::Assign(equal.into(), Expr::Literal(Value::Bool(true)))];
        self.refute(equal, sides, ty, depth, &mut body);
        body
    }

    fn refute(&mut self, equal: SlotId, sides: [Place; 2], ty: &Type, depth: usize, body: &mut Vec<Statement>) {
        deeper(|| match ty {
            Type::Array(element, length) => {
                let (counter, mut inner) = (self.counter(depth), Vec::new());
                self.refute(equal, sides.map(|side| side.at(counter)), element, depth + 1, &mut inner);
                body.push(Statement::For { counter, length: *length, body: inner });
            }
            Type::Record(id) => {
                for (field, (_, ty)) in self.catalog.records[*id].fields.iter().enumerate() {
                    let sides = sides.clone().map(|side| side.select(Selector::Field(*id, field)));
                    self.refute(equal, sides, ty, depth, body);
                }
            }
            _ => {
                let here = Expr::Equal(ty.clone(), Box::new(sides.map(Expr::Read)));
                body.push(Statement::Assign(equal.into(), Expr::binary(Binary::And, equal.into(), here)));
            }
        })
    }
}

fn length_of(array: &Type) -> u32 {
    array.as_array().expect("the kernel is well typed").1
}

fn field_of(record: &Type, field: usize) -> Selector {
    match record {
        Type::Record(id) => Selector::Field(*id, field),
        _ => unreachable!("the kernel is well typed"),
    }
}

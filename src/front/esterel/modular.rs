//! Compiles one module alone, to coroutines. Of the modules that it runs it knows only the types.
//!
//! A parallel forks a thread for each branch. An abortion or a suspension runs its body in a thread of its own, and
//! resumes that only after testing its guard. So threads form a tree, which each instant resumes from the root.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::tree::{Case, Code, Codes, Completion, Kind, StatementId, Unit};
use crate::base::{Diagnostic, Sources, Span, deeper};
use crate::kernel::reactive::coroutine::{Children, Instruction, LabelId, Module, Point, PointId, Potential, Signal};
use crate::kernel::reactive::{Event, Expr, Function, HostKind, Literal, Operator, Ty};

/// Completion codes are the bits of a word, and two are for termination and pause.
const MOST_EXITS: usize = 30;

struct Compiler<'a> {
    unit: &'a Unit,
    tree: &'a Code,
    sources: &'a Sources,
    code: Vec<Instruction>,
    points: IndexVec<PointId, Point>,
    labels: usize,
    threads: usize,
    thread: Thread,
    too_many_exits: Option<Span>,
}

/// The thread whose code is being compiled.
#[derive(Default)]
struct Thread {
    /// Its open traps: where each ends, and what can follow.
    traps: FxHashMap<Completion, (LabelId, Potential)>,
    /// The traps outside it, by their codes from 2 on.
    exits: Vec<Completion>,
}

/// A thread's children, before it is known what wakes it.
struct Family {
    waiting: Point,
    join: LabelId,
    paused: PointId,
}

pub fn compile(unit: &Unit, sources: &Sources) -> Result<Module, Diagnostic> {
    let (code, points, thread) = Default::default();
    let mut compiler =
        Compiler { unit, tree: &unit.code, sources, code, points, labels: 0, threads: 1, thread, too_many_exits: None };
    let start = compiler.point(unit.span, Potential::default());
    compiler.thread(start, unit.body, Vec::new());
    if let Some(span) = compiler.too_many_exits {
        let message =
            format!("this may exit more than {MOST_EXITS} traps, which is too many for a modular compilation");
        return Err(Diagnostic::error("limit", message).at(span, ""));
    }
    let signals = unit.code.signals.iter().cloned().map(|it| Signal {
        name: it.name,
        ty: it.ty,
        combine: it.combine,
        initial: it.initial,
        emitted: it.emitted,
    });
    Ok(Module {
        interface: unit.interface.clone(),
        ty: unit.ty.clone(),
        is_nested: unit.is_nested,
        signals: signals.collect(),
        captured: unit.captured.clone(),
        variables: unit.code.variables.iter().map(|it| (it.name.clone(), it.ty.clone())).collect(),
        threads: compiler.threads,
        points: compiler.points,
        code: compiler.code,
    })
}

fn completing(code: u32) -> Potential {
    Potential { signals: Vec::new(), codes: 1 << code }
}

fn union(all: impl IntoIterator<Item = Potential>) -> Potential {
    let mut whole = Potential::default();
    for part in all {
        whole.signals.extend(part.signals);
        whole.codes |= part.codes;
    }
    whole.signals.sort();
    whole.signals.dedup();
    whole
}

impl Compiler<'_> {
    fn label(&mut self) -> LabelId {
        self.labels += 1;
        LabelId::new(self.labels)
    }

    fn line(&self, span: Span) -> usize {
        self.sources.file(span.file).position(span.start).line
    }

    fn point(&mut self, span: Span, own: Potential) -> PointId {
        self.points.push(Point { line: self.line(span), own, ..Point::default() })
    }

    /// This thread's code for the exit of a trap outside it. `None` if no run gets there.
    fn exit_code(&self, trap: Completion) -> Option<u32> {
        self.thread.exits.binary_search(&trap).ok().filter(|&rank| rank < MOST_EXITS).map(|rank| rank as u32 + 2)
    }

    /// What can follow a statement that completes with `code`.
    fn after(&self, code: Completion, next: &Potential) -> Potential {
        match (code, self.thread.traps.get(&code)) {
            (Completion::TERMINATE, _) => next.clone(),
            (Completion::PAUSE, _) => completing(1),
            (_, Some((_, after))) => after.clone(),
            _ => self.exit_code(code).map(completing).unwrap_or_default(),
        }
    }

    /// What can happen from the start of a statement that `next` follows.
    fn potential(&self, id: StatementId, next: &Potential) -> Potential {
        let (mut own, ports) = (Potential::default(), self.unit.interface.ports.len());
        self.tree.potential(id, &mut |signal, _| {
            if self.tree.signals[signal].tested || signal.index() < ports || self.unit.captured.contains(&signal) {
                own.signals.push(signal);
            }
        });
        union(self.tree[id].surface.iter().map(|code| self.after(code, next)).chain([own]))
    }

    fn exit(&mut self, trap: Completion) {
        self.code.push(match self.thread.traps.get(&trap) {
            Some(&(end, _)) => Instruction::Goto(end),
            None => Instruction::Complete(self.exit_code(trap).unwrap_or(0)),
        });
    }

    fn thread(&mut self, start: PointId, body: StatementId, exits: Vec<Completion>) {
        let outer = std::mem::replace(&mut self.thread, Thread { exits, ..Thread::default() });
        self.code.push(Instruction::Entry(start));
        self.statement(body, &completing(0));
        self.code.push(Instruction::Complete(0));
        self.thread = outer;
    }

    fn statement(&mut self, id: StatementId, next: &Potential) {
        deeper(|| self.statement_here(id, next));
    }

    fn statement_here(&mut self, id: StatementId, next: &Potential) {
        let (kind, span) = (&self.tree[id].kind, self.tree[id].span);
        let awaited: Vec<_> = kind.exprs().iter().flat_map(Expr::awaited).collect();
        if !awaited.is_empty() {
            if let Kind::Emit(signal, _) = kind {
                self.code.push(Instruction::Emit(*signal, None));
            }
            let point = self.point(span, self.potential(id, next));
            self.code.push(Instruction::Await(point, awaited));
        }
        match kind {
            Kind::Nothing => {}
            Kind::Pause => {
                let point = self.point(span, next.clone());
                self.code.extend([Instruction::Pause(point), Instruction::Entry(point)]);
            }
            Kind::Exit(trap) => self.exit(*trap),
            Kind::Emit(signal, value) => self.code.push(Instruction::Emit(*signal, value.clone())),
            Kind::Assign(variable, value) => self.code.push(Instruction::Assign(*variable, value.clone())),
            Kind::Call(host, references, values) => {
                self.code.push(Instruction::Call(host.clone(), references.clone(), values.clone()))
            }
            Kind::Present(event, branches) => {
                let (point, otherwise) = (self.point(span, self.potential(id, next)), self.label());
                self.code.push(Instruction::Test(point, event.clone(), otherwise));
                self.branches(branches, otherwise, next);
            }
            Kind::If(condition, branches) => {
                let otherwise = self.label();
                self.code.push(Instruction::If(condition.clone(), otherwise));
                self.branches(branches, otherwise, next);
            }
            Kind::Sequence(items) => {
                let mut nexts = vec![next.clone()];
                items[1..].iter().rev().for_each(|&item| nexts.push(self.potential(item, &nexts[nexts.len() - 1])));
                items.iter().zip(nexts.iter().rev()).for_each(|(&item, next)| self.statement(item, next));
            }
            Kind::Loop(body) => {
                let top = self.label();
                self.code.push(Instruction::Label(top));
                self.statement(*body, &self.potential(*body, &Potential::default()));
                self.code.push(Instruction::Goto(top));
            }
            Kind::Trap(trap, body) => {
                let end = self.label();
                self.thread.traps.insert(*trap, (end, next.clone()));
                self.statement(*body, next);
                self.thread.traps.remove(trap);
                self.code.push(Instruction::Label(end));
            }
            Kind::Signal(signals, body) => {
                self.code.extend(signals.iter().map(|&signal| Instruction::Open(signal)));
                self.statement(*body, next);
            }
            Kind::Parallel(branches) => {
                let end = self.label();
                let family = self.fork(branches, span, next, end);
                self.resume(&family, Potential::default(), |_| {});
                self.code.push(Instruction::Label(end));
            }
            Kind::Run(module, _, arguments) => {
                let end = self.label();
                self.code.push(Instruction::Run(module.clone(), arguments.clone(), self.line(span)));
                let family = self.join(Children::Callee, &[], span, next, end);
                self.resume(&family, Potential::default(), |_| {});
                self.code.push(Instruction::Label(end));
            }
            Kind::Suspend(body, event) => {
                let (end, free) = (self.label(), self.label());
                let family = self.fork(&[*body], span, next, end);
                self.resume(&family, completing(1), |this| {
                    let point = this.points.push(this.points[family.paused].clone());
                    let test = Instruction::Test(point, event.clone(), free);
                    this.code.extend([test, Instruction::Pause(family.paused), Instruction::Label(free)]);
                });
                self.code.push(Instruction::Label(end));
            }
            Kind::Abort(body, cases) => self.abort(id, *body, cases, next),
        }
    }

    fn branches(&mut self, [then, other]: &[StatementId; 2], otherwise: LabelId, next: &Potential) {
        let end = self.label();
        self.statement(*then, next);
        self.code.extend([Instruction::Goto(end), Instruction::Label(otherwise)]);
        self.statement(*other, next);
        self.code.push(Instruction::Label(end));
    }

    fn fork(&mut self, bodies: &[StatementId], span: Span, next: &Potential, end: LabelId) -> Family {
        let mut codes = Codes::default();
        bodies.iter().flat_map(|&body| [&self.tree[body].surface, &self.tree[body].depth]).for_each(|it| codes.add(it));
        let exits: Vec<Completion> = codes.iter().filter(|&code| code > Completion::PAUSE).collect();
        if exits.len() > MOST_EXITS {
            self.too_many_exits = Some(span);
        }
        let (threads, first) = (self.threads..self.threads + bodies.len(), self.points.next_idx());
        self.threads = threads.end;
        self.points.extend(bodies.iter().map(|_| Point::default()));
        self.code.push(Instruction::Fork(threads.start, first..self.points.next_idx()));
        let family = self.join(Children::Threads(threads), &exits, span, next, end);
        bodies.iter().enumerate().for_each(|(rank, &body)| self.thread(first + rank, body, exits.clone()));
        family
    }

    /// What follows the start or the resumption of children. If they terminate, control goes to `end`.
    fn join(&mut self, children: Children, exits: &[Completion], span: Span, next: &Potential, end: LabelId) -> Family {
        let codes = [Completion::TERMINATE, Completion::PAUSE].into_iter().chain(exits.iter().copied());
        let point = self.point(span, Potential::default());
        self.points[point].after = codes.map(|code| self.after(code, next)).collect();
        self.points[point].children = Some(children);
        let waiting = self.points[point].clone();
        let (join, paused) = (self.label(), self.points.push(waiting.clone()));
        let labels: Vec<LabelId> = exits.iter().map(|_| self.label()).collect();
        self.code.push(Instruction::Label(join));
        self.code.push(Instruction::Join { point, paused, terminated: end, exits: labels.clone() });
        for (&trap, label) in exits.iter().zip(labels) {
            self.code.push(Instruction::Label(label));
            self.exit(trap);
        }
        Family { waiting, join, paused }
    }

    /// The later instants of a thread with children. `guard` may keep them from running, with the potential `own`.
    fn resume(&mut self, family: &Family, own: Potential, guard: impl FnOnce(&mut Self)) {
        self.points[family.paused].own = own;
        self.code.push(Instruction::Entry(family.paused));
        guard(self);
        self.code.extend(family.waiting.children.clone().map(Instruction::Resume));
        self.code.push(Instruction::Goto(family.join));
    }

    fn abort(&mut self, id: StatementId, body: StatementId, cases: &[Case], next: &Potential) {
        let (span, end) = (self.tree[id].span, self.label());
        let handlers: Vec<LabelId> = cases.iter().map(|_| self.label()).collect();
        let cases = || cases.iter().zip(handlers.iter().copied());
        for (case, handler) in cases().filter(|(case, _)| case.immediate) {
            let point = self.point(span, self.potential(id, next));
            self.code.push(Instruction::Test(point, Event::Not(Box::new(case.event.clone())), handler));
        }
        let fired = union(cases().map(|(case, _)| self.potential(case.handler, next)));
        if let Kind::Loop(pause) = self.tree[body].kind
            && matches!(self.tree[pause].kind, Kind::Pause)
        {
            // `await` needs no second thread.
            let (paused, again) = (self.point(span, union([fired, completing(1)])), self.label());
            for (watch, _) in self.tree.tasks.iter().filter(|(_, at)| *at == pause) {
                if let HostKind::Task(signal, _) = &watch.kind {
                    self.code.push(Instruction::Watch(signal.clone(), paused));
                }
            }
            self.code.extend([Instruction::Label(again), Instruction::Pause(paused), Instruction::Entry(paused)]);
            cases().for_each(|(case, handler)| self.guard(case, paused, handler));
            self.code.push(Instruction::Goto(again));
        } else {
            let family = self.fork(&[body], span, next, end);
            self.resume(&family, fired, |this| cases().for_each(|(case, to)| this.guard(case, family.paused, to)));
        }
        for (case, handler) in cases() {
            self.code.push(Instruction::Label(handler));
            self.statement(case.handler, next);
            self.code.push(Instruction::Goto(end));
        }
        self.code.push(Instruction::Label(end));
    }

    /// Jumps to `handler` if the case fires. While it waits, the thread can do all that it could at `paused`.
    fn guard(&mut self, case: &Case, paused: PointId, handler: LabelId) {
        let point = self.points.push(self.points[paused].clone());
        let Some(counter) = case.counter else {
            return self.code.push(Instruction::Test(point, Event::Not(Box::new(case.event.clone())), handler));
        };
        let with_one = |operator| {
            let operands = vec![Expr::Variable(counter), Expr::Literal(Literal::Integer(1))];
            Expr::Apply(Function::Operator(operator, Ty::Integer), operands)
        };
        let other = self.label();
        self.code.extend([
            Instruction::Test(point, case.event.clone(), other),
            Instruction::If(with_one(Operator::Greater), handler),
            Instruction::Assign(counter, with_one(Operator::Subtract)),
            Instruction::Label(other),
        ]);
    }
}

//! One pass over the active statements, by the rules of the constructive semantics.
//!
//! A statement is *sure* if control is known to reach it. A sure statement is executed: this is Berry's *Must*. Past
//! a test that cannot be decided yet, statements are only explored, for the signals and the completion codes that
//! they *Can* give. A pass changes nothing but what is known, so it is simply repeated until it finishes.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::super::tree::{Case, Code, Codes, Completion, Kind, StatementId, Units};
use super::datum::{CellId, Datum, skip};
use super::facts::Facts;
use super::state::{Activation, Cell, Residue, Rest, Variables};
use crate::base::{Diagnostic, IntWidth, deeper, limits};
use crate::kernel::reactive::{Expr, ModuleType, SignalId, UnitId};

pub enum Outcome {
    /// With what is left of the statement, if it has paused.
    Done(Completion, Rest),
    /// The codes that are still possible.
    Open(Codes),
}

type Reacted = Result<Outcome, Diagnostic>;

/// One running module.
pub struct Frame<'a> {
    pub code: &'a Code,
    /// Those of a local signal are set as its scope is entered.
    pub cells: IndexVec<SignalId, CellId>,
    pub variables: Variables,
}

/// Where control stands.
#[derive(Clone, Copy)]
pub struct Control {
    pub is_sure: bool,
    /// No statement is started twice with one incarnation. It changes when a loop goes round, and at a call.
    pub incarnation: u64,
    pub calls: usize,
}

pub struct Reactor<'a> {
    pub units: &'a Units,
    pub width: IntWidth,
    pub facts: Facts,
    /// The numbers of incarnations and cells, which are the same in each pass.
    pub numbers: FxHashMap<(u64, StatementId), u64>,
    pub numbered: u64,
}

impl Outcome {
    fn codes(&self) -> Codes {
        match self {
            Outcome::Done(code, _) => Codes::of(*code),
            Outcome::Open(codes) => codes.clone(),
        }
    }

    fn within(self, wrap: impl FnOnce(Rest) -> Residue) -> Outcome {
        match self {
            Outcome::Done(Completion::PAUSE, rest) => Outcome::Done(Completion::PAUSE, Rest::new(wrap(rest))),
            other => other,
        }
    }

    /// This outcome, or one with the codes of the paths that were left open on the way to it.
    fn or(self, mut others: Codes) -> Outcome {
        if others.is_empty() {
            return self;
        }
        others.add(&self.codes());
        Outcome::Open(others)
    }
}

impl Control {
    fn unsure(self) -> Control {
        Control { is_sure: false, ..self }
    }

    fn ends(self, code: Completion, rest: Rest) -> Outcome {
        if self.is_sure { Outcome::Done(code, rest) } else { Outcome::Open(Codes::of(code)) }
    }

    /// Terminates, at once if the data is there.
    fn acts(self, is_done: bool) -> Outcome {
        Control { is_sure: is_done, ..self }.ends(Completion::TERMINATE, Rest::default())
    }

    /// What comes after a statement with this outcome. `others` takes the codes that do not lead there.
    fn after(self, outcome: &Outcome, others: &mut Codes) -> Option<Control> {
        let mut codes = outcome.codes();
        codes.remove(Completion::TERMINATE).then(|| {
            others.add(&codes);
            if matches!(outcome, Outcome::Done(..)) { self } else { self.unsure() }
        })
    }
}

impl<'a> Reactor<'a> {
    /// The first of `count` numbers for this statement in this incarnation.
    fn number(&mut self, control: Control, id: StatementId, count: usize) -> u64 {
        *self.numbers.entry((control.incarnation, id)).or_insert_with(|| {
            self.numbered += count as u64;
            self.numbered - count as u64
        })
    }

    /// Resumes the statement from `rest`, or starts it if that is nothing.
    pub fn react(&mut self, id: StatementId, rest: &Rest, control: Control, frame: &mut Frame<'a>) -> Reacted {
        deeper(|| self.statement(id, rest, control, frame))
    }

    fn start(&mut self, id: StatementId, control: Control, frame: &mut Frame<'a>) -> Reacted {
        self.react(id, &Rest::default(), control, frame)
    }

    fn statement(&mut self, id: StatementId, rest: &Rest, control: Control, frame: &mut Frame<'a>) -> Reacted {
        let code = frame.code;
        let (span, idle) = (code[id].span, Rest::default());
        Ok(match (&code[id].kind, rest.get()) {
            (Kind::Pause, None) => control.ends(Completion::PAUSE, Rest::new(Residue::Pause(span))),
            (Kind::Nothing | Kind::Pause, _) => control.ends(Completion::TERMINATE, idle),
            (Kind::Exit(trap), _) => control.ends(*trap, idle),
            (Kind::Emit(signal, _), _) if !control.is_sure => {
                self.facts.pass.can.insert(frame.cells[*signal]);
                control.acts(false)
            }
            (Kind::Emit(signal, expr), _) => {
                let value = expr.as_ref().map_or(Ok(Some(Datum::Opaque)), |it| self.value(it, control, frame, span))?;
                let outcome = control.acts(value.is_some());
                self.facts.emit(frame.cells[*signal], value, span);
                outcome
            }
            (Kind::Assign(variable, expr), _) => control
                .acts(self.value(expr, control, frame, span)?.map(|it| frame.variables[*variable] = it).is_some()),
            (Kind::Call(host, _, arguments), _) => {
                let is_ready = self.values(arguments, control, frame, span)?.is_some();
                if is_ready {
                    skip(host).map_err(|error| error.at(span, ""))?;
                }
                control.acts(is_ready)
            }
            (Kind::Present(_, branches) | Kind::If(_, branches), Some(Residue::Part(rank, inner))) => {
                self.react(branches[*rank], inner, control, frame)?.within(|inner| Residue::Part(*rank, inner))
            }
            (Kind::Present(event, branches), _) => {
                let truth = self.event(event, control, frame, span);
                self.test(truth, branches, control, frame)?
            }
            (Kind::If(expr, branches), _) => {
                let truth = self.value(expr, control, frame, span)?.map(|it| matches!(it, Datum::Boolean(true)));
                self.test(truth, branches, control, frame)?
            }
            (Kind::Sequence(items), Some(Residue::Part(rank, inner))) => {
                self.sequence(items, *rank, inner, control, frame)?
            }
            (Kind::Sequence(items), _) => self.sequence(items, 0, &idle, control, frame)?,
            (Kind::Parallel(branches), Some(Residue::Branches(rests))) => {
                self.parallel(branches, Some(rests), control, frame)?
            }
            (Kind::Parallel(branches), _) => self.parallel(branches, None, control, frame)?,
            (Kind::Loop(body), _) => {
                let (outcome, mut others) = (self.react(*body, rest, control, frame)?, Codes::default());
                let Some(again) = control.after(&outcome, &mut others) else { return Ok(outcome) };
                let incarnation = self.number(control, id, 1);
                self.start(*body, Control { incarnation, ..again }, frame)?.or(others)
            }
            (Kind::Trap(trap, body), _) => match self.react(*body, rest, control, frame)? {
                Outcome::Done(code, _) if code == *trap => Outcome::Done(Completion::TERMINATE, idle),
                Outcome::Open(codes) => Outcome::Open(codes.caught(*trap)),
                other => other,
            },
            (Kind::Signal(signals, body), Some(Residue::Scope(cells, inner))) => {
                self.scope(signals, cells.clone(), (*body, inner), control, frame)?
            }
            (Kind::Signal(signals, body), _) => {
                let first = self.number(control, id, signals.len());
                let cells: Vec<CellId> = (first..first + signals.len() as u64).map(CellId).collect();
                for (&signal, &cell) in signals.iter().zip(&cells).filter(|_| control.is_sure) {
                    self.create(signal, cell, frame)?;
                }
                self.scope(signals, cells, (*body, &idle), control, frame)?
            }
            (Kind::Suspend(body, _), None) => self.start(*body, control, frame)?,
            (Kind::Suspend(body, event), Some(_)) => match self.event(event, control, frame, span) {
                Some(true) => control.ends(Completion::PAUSE, rest.clone()),
                Some(false) => self.react(*body, rest, control, frame)?,
                None => self.react(*body, rest, control.unsure(), frame)?.or(Codes::of(Completion::PAUSE)),
            },
            (Kind::Abort(_, cases), Some(Residue::Part(rank @ 1.., inner))) => {
                self.react(cases[rank - 1].handler, inner, control, frame)?.within(|it| Residue::Part(*rank, it))
            }
            (Kind::Abort(body, cases), Some(Residue::Part(_, inner))) => {
                self.abort((*body, inner), cases, control, frame)?
            }
            (Kind::Abort(body, cases), _) => self.abort((*body, &idle), cases, control, frame)?,
            (Kind::Run(_, _, arguments), Some(Residue::Call(activation))) => {
                self.call(id, activation, arguments, control, frame)?
            }
            (Kind::Run(module, ty, arguments), _) => self.run(id, (module, ty), arguments, control, frame)?,
        })
    }

    fn test(
        &mut self,
        truth: Option<bool>,
        branches: &[StatementId; 2],
        control: Control,
        frame: &mut Frame<'a>,
    ) -> Reacted {
        let Some(truth) = truth else {
            let then = self.start(branches[0], control.unsure(), frame)?;
            return Ok(self.start(branches[1], control.unsure(), frame)?.or(then.codes()));
        };
        let rank = usize::from(!truth);
        Ok(self.start(branches[rank], control, frame)?.within(|inner| Residue::Part(rank, inner)))
    }

    fn sequence(
        &mut self,
        items: &[StatementId],
        mut rank: usize,
        rest: &Rest,
        mut control: Control,
        frame: &mut Frame<'a>,
    ) -> Reacted {
        let (mut outcome, mut others) = (self.react(items[rank], rest, control, frame)?, Codes::default());
        while rank + 1 < items.len()
            && let Some(next) = control.after(&outcome, &mut others)
        {
            (rank, control) = (rank + 1, next);
            outcome = self.start(items[rank], control, frame)?;
        }
        Ok(outcome.within(|inner| Residue::Part(rank, inner)).or(others))
    }

    fn parallel(
        &mut self,
        branches: &[StatementId],
        rests: Option<&[Rest]>,
        control: Control,
        frame: &mut Frame<'a>,
    ) -> Reacted {
        let (mut codes, mut left, mut is_done) = (Codes::of(Completion::TERMINATE), Vec::new(), true);
        for (rank, &branch) in branches.iter().enumerate() {
            let outcome = match rests.map(|rests| &rests[rank]) {
                None => self.start(branch, control, frame)?,
                Some(Rest(None)) => control.ends(Completion::TERMINATE, Rest::default()),
                Some(rest) => self.react(branch, rest, control, frame)?,
            };
            codes = codes.max(&outcome.codes());
            match outcome {
                Outcome::Done(_, rest) => left.push(rest),
                Outcome::Open(_) => is_done = false,
            }
        }
        let code = codes.iter().next().filter(|_| is_done);
        Ok(match code {
            Some(code) => Outcome::Done(code, Rest::default()).within(|_| Residue::Branches(left)),
            None => Outcome::Open(codes),
        })
    }

    /// Makes a new incarnation of a signal.
    pub fn create(&mut self, signal: SignalId, cell: CellId, frame: &Frame) -> Result<(), Diagnostic> {
        let signal = &frame.code.signals[signal];
        let initial = signal.initial.as_ref().map(|initial| self.compute(initial, frame, signal.span)).transpose()?;
        let fresh = Cell {
            declaration: signal.span,
            name: signal.name.clone(),
            combine: signal.combine.clone(),
            value: initial.flatten().unwrap_or_else(|| Datum::zero(&signal.ty)),
            was_present: false,
            is_captured: false,
        };
        self.facts.cells.insert(cell, fresh);
        Ok(())
    }

    fn scope(
        &mut self,
        signals: &[SignalId],
        cells: Vec<CellId>,
        (body, rest): (StatementId, &Rest),
        control: Control,
        frame: &mut Frame<'a>,
    ) -> Reacted {
        signals.iter().zip(&cells).for_each(|(&signal, &cell)| frame.cells[signal] = cell);
        self.facts.pass.ticked.extend(&cells);
        Ok(self.react(body, rest, control, frame)?.within(|inner| Residue::Scope(cells, inner)))
    }

    fn abort(
        &mut self,
        (body, rest): (StatementId, &Rest),
        cases: &[Case],
        mut control: Control,
        frame: &mut Frame<'a>,
    ) -> Reacted {
        let mut others = Codes::default();
        for (rank, case) in (1..).zip(cases).filter(|(_, case)| case.immediate || rest.get().is_some()) {
            let mut fires = self.event(&case.event, control, frame, frame.code[case.handler].span);
            if let (Some(true), Some(counter)) = (fires, case.counter) {
                fires = match &mut frame.variables[counter] {
                    Datum::Integer(left) if control.is_sure => {
                        Some(std::mem::replace(left, left.saturating_sub(1)) <= 1)
                    }
                    _ => None,
                };
            }
            if fires == Some(true) {
                return Ok(self.start(case.handler, control, frame)?.within(|it| Residue::Part(rank, it)).or(others));
            }
            if fires.is_none() {
                control = control.unsure();
                others.add(&self.start(case.handler, control, frame)?.codes());
            }
        }
        Ok(self.react(body, rest, control, frame)?.within(|inner| Residue::Part(0, inner)).or(others))
    }

    /// Until the module is known, its type says what it can do.
    fn run(
        &mut self,
        id: StatementId,
        (module, ty): (&Expr, &ModuleType),
        arguments: &[SignalId],
        control: Control,
        frame: &Frame,
    ) -> Reacted {
        let span = frame.code[id].span;
        let (unit, captured) = match self.value(module, control, frame, span)? {
            Some(Datum::Closure(unit, captured)) => (unit, captured.to_vec()),
            Some(_) => {
                return Err(Diagnostic::error("no-module", "this signal has not carried a module yet").at(span, ""));
            }
            None => {
                let immediate = arguments.iter().zip(&ty.parameters).filter(|(_, formal)| formal.immediate);
                self.facts.pass.can.extend(immediate.map(|(&signal, _)| frame.cells[signal]));
                return Ok(Outcome::Open(frame.code[id].surface.clone()));
            }
        };
        let variables = initial_variables(&self.units[unit].code);
        self.call(id, &Activation { unit, captured, variables, rest: Rest::default() }, arguments, control, frame)
    }

    fn call(
        &mut self,
        id: StatementId,
        activation: &Activation,
        arguments: &[SignalId],
        control: Control,
        caller: &Frame,
    ) -> Reacted {
        if control.calls >= limits::ESTEREL_NESTING {
            let message = format!("modules run one another more than {} deep", limits::ESTEREL_NESTING);
            return Err(Diagnostic::error("limit", message).at(caller.code[id].span, ""));
        }
        let Activation { unit, captured, variables, rest } = activation;
        let mut frame = self.frame(*unit, variables.clone(), arguments.iter().map(|&signal| caller.cells[signal]));
        self.units[*unit].captured.iter().zip(captured).for_each(|(&signal, &cell)| frame.cells[signal] = cell);
        let control = Control { incarnation: self.number(control, id, 1), calls: control.calls + 1, ..control };
        Ok(self.react(self.units[*unit].body, rest, control, &mut frame)?.within(|rest| {
            Residue::Call(Box::new(Activation {
                unit: *unit,
                captured: captured.clone(),
                variables: frame.variables,
                rest,
            }))
        }))
    }

    pub fn frame(&self, unit: UnitId, variables: Variables, ports: impl Iterator<Item = CellId>) -> Frame<'a> {
        let code = &self.units[unit].code;
        let mut cells = index_vec![CellId(u64::MAX); code.signals.len()];
        cells.iter_mut().zip(ports).for_each(|(place, cell)| *place = cell);
        Frame { code, cells, variables }
    }
}

pub fn initial_variables(code: &Code) -> Variables {
    code.variables.iter().map(|variable| Datum::zero(&variable.ty)).collect()
}

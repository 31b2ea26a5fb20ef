//! The control of a module as a circuit, after Berry's "The Constructive Semantics of Pure Esterel".
//!
//! Each statement takes the wires `go`, `resume`, `suspend` and `kill`, and gives a wire for each completion code.
//! A statement is never started and resumed through the same gates in one instant: when a loop goes round, it starts
//! a copy of its body's *surface*, the part that can run in a first instant. That is reincarnation, and its cost is
//! at worst quadratic. No copy is needed if the body's last instant leaves nothing that its first could collide with.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Circuit;
use super::data::{Flow, Site, Store};
use super::graph::{Gate, RegisterId, Wire};
use crate::base::{Diagnostic, deeper, limits};
use crate::front::esterel::tree::{Case, Code, Codes, Completion, Kind, StatementId, Unit};
use crate::kernel::reactive::Ty;

/// What a statement gets from those around it, besides `go`.
#[derive(Clone, Copy)]
struct Context {
    /// True only if the statement is active.
    resume: Wire,
    /// No preemption keeps it from resuming, whether or not it is active.
    unhindered: Wire,
    suspend: Wire,
    kill: Wire,
}

/// In the order of the codes.
type Completions = Vec<(Completion, Flow)>;

struct Translator<'a> {
    code: &'a Code,
    store: Store<'a>,
    shares: bool,
    /// Whether some pause within the statement was active when the instant began.
    selected: IndexVec<StatementId, Option<Wire>>,
    /// The register of each pause, and whether a suspension holds it.
    pauses: FxHashMap<StatementId, (RegisterId, Wire)>,
    quiet: FxHashMap<StatementId, bool>,
}

pub fn translate(unit: &Unit, shares: bool) -> Result<(Circuit, Vec<Site>), Diagnostic> {
    let (code, store) = (&unit.code, Store::new(unit));
    let selected = index_vec![None; code.statements.len()];
    let mut this =
        Translator { code, store, shares, selected, pauses: FxHashMap::default(), quiet: FxHashMap::default() };
    let started = this.store.started;
    let alive = if this.can_terminate(unit.body) { this.selected(unit.body) } else { started };
    let context = Context { resume: alive, unhindered: Wire::TRUE, suspend: Wire::FALSE, kill: Wire::FALSE };
    let mut completions = this.statement(unit.body, Flow { wire: !started, since: 0 }, context);
    if this.is_full() {
        let message = format!("the circuit of `{}` has more than {} gates", unit.interface.name, limits::ESTEREL_GATES);
        return Err(Diagnostic::error("limit", message).at(unit.span, "").help("compile it with --modular"));
    }
    for (watch, pause) in &code.tasks {
        if let Some(&(register, held)) = this.pauses.get(pause) {
            this.store.watch(watch, vec![this.store.circuit.registers[register].next, !held]);
        }
    }
    let (ends, graph) = (take(&mut completions, Completion::TERMINATE).wire, &mut this.store.circuit.graph);
    let ended = if alive == started { Wire::FALSE } else { graph.and(started, !alive) };
    this.store.circuit.terminated = graph.or(ends, ended);
    Ok(this.store.finish())
}

fn take(completions: &mut Completions, code: Completion) -> Flow {
    completions.binary_search_by_key(&code, |it| it.0).map_or(Flow::NEVER, |at| completions.remove(at).1)
}

impl Context {
    fn surface(self) -> Context {
        Context { resume: Wire::FALSE, unhindered: Wire::FALSE, suspend: Wire::FALSE, ..self }
    }

    fn is_surface(self) -> bool {
        self.resume == Wire::FALSE && self.suspend == Wire::FALSE
    }
}

impl Translator<'_> {
    fn and(&mut self, a: Wire, b: Wire) -> Wire {
        self.store.circuit.graph.and(a, b)
    }

    fn or(&mut self, a: Wire, b: Wire) -> Wire {
        self.store.circuit.graph.or(a, b)
    }

    fn is_full(&self) -> bool {
        self.store.circuit.graph.gates.len() > limits::ESTEREL_GATES
    }

    fn can_terminate(&self, id: StatementId) -> bool {
        self.code[id].surface.terminates() || self.code[id].depth.terminates()
    }

    /// Without the items of a sequence that control cannot reach.
    fn children(&self, id: StatementId) -> Vec<StatementId> {
        let mut children = self.code[id].kind.children();
        if matches!(self.code[id].kind, Kind::Sequence(_)) {
            children.truncate(children.iter().take_while(|&&item| self.can_terminate(item)).count() + 1);
        }
        children
    }

    fn pause(&mut self, id: StatementId) -> RegisterId {
        let register = || (self.store.register("pause".into(), self.code[id].span, &Ty::Boolean, false), Wire::FALSE);
        self.pauses.entry(id).or_insert_with(register).0
    }

    fn selected(&mut self, id: StatementId) -> Wire {
        if let Some(wire) = self.selected[id] {
            return wire;
        }
        let wire = if self.code[id].depth.is_empty() {
            Wire::FALSE
        } else if matches!(self.code[id].kind, Kind::Pause) {
            let register = self.pause(id);
            self.store.circuit.registers[register].now
        } else {
            let children: Vec<Wire> = self.children(id).into_iter().map(|it| deeper(|| self.selected(it))).collect();
            self.store.circuit.graph.any(children)
        };
        *self.selected[id].insert(wire)
    }

    /// The contexts of parts of which at most one is active. If only one can pause, it needs no register to tell so.
    fn parts(&mut self, parts: &[StatementId], context: Context) -> Vec<Context> {
        let pausing = parts.iter().filter(|&&part| !self.code[part].depth.is_empty()).count();
        let part = |&part: &StatementId| match pausing {
            _ if context.is_surface() || self.code[part].depth.is_empty() => context.surface(),
            1 => context,
            _ => {
                let selected = self.selected(part);
                Context { resume: self.and(context.unhindered, selected), ..context }
            }
        };
        parts.iter().map(part).collect()
    }

    fn merge(&mut self, into: &mut Completions, more: Completions) {
        for (code, flow) in more.into_iter().filter(|(_, flow)| flow.wire != Wire::FALSE) {
            match into.binary_search_by_key(&code, |it| it.0) {
                Ok(at) => into[at].1 = self.store.join(into[at].1, flow),
                Err(at) => into.insert(at, (code, flow)),
            }
        }
    }

    fn statement(&mut self, id: StatementId, go: Flow, context: Context) -> Completions {
        if go.wire == Wire::FALSE && context.is_surface() || self.is_full() {
            return Vec::new();
        }
        let mut completions = deeper(|| self.active_statement(id, go, context));
        completions.retain(|(_, flow)| flow.wire != Wire::FALSE);
        completions
    }

    fn active_statement(&mut self, id: StatementId, go: Flow, context: Context) -> Completions {
        let (code, done) = (self.code, |flow| vec![(Completion::TERMINATE, flow)]);
        let span = code[id].span;
        match &code[id].kind {
            Kind::Nothing => done(go),
            Kind::Exit(trap) => vec![(*trap, go)],
            Kind::Emit(signal, value) => done(self.store.emit(*signal, value.as_ref(), go, span)),
            Kind::Assign(variable, value) => done(self.store.assign(*variable, value, go, span)),
            Kind::Call(host, references, arguments) => {
                done(self.store.procedure(host, references, arguments, go, span))
            }
            Kind::Pause => {
                let register = self.pause(id);
                let held = self.and(context.suspend, self.store.circuit.registers[register].now);
                let stays = self.or(go.wire, held);
                let stays = self.and(stays, !context.kill);
                self.store.circuit.registers[register].next =
                    self.or(self.store.circuit.registers[register].next, stays);
                if held != Wire::FALSE {
                    self.pauses.insert(id, (register, held));
                }
                vec![(Completion::TERMINATE, self.store.resumed(context.resume)), (Completion::PAUSE, go)]
            }
            Kind::Present(event, branches) => {
                let holds = self.store.event(event, go.wire, span);
                let wires = [self.and(go.wire, holds), self.and(go.wire, !holds)];
                self.branches(branches, wires.map(|wire| Flow { wire, ..go }), context)
            }
            Kind::If(condition, branches) => {
                let flows = self.store.test(condition, go, span);
                self.branches(branches, flows, context)
            }
            Kind::Sequence(_) => {
                let (items, mut all, mut go) = (self.children(id), Vec::new(), go);
                for (&item, context) in items.iter().zip(self.parts(&items, context)) {
                    let mut completions = self.statement(item, go, context);
                    go = take(&mut completions, Completion::TERMINATE);
                    self.merge(&mut all, completions);
                }
                self.merge(&mut all, done(go));
                all
            }
            Kind::Parallel(branches) => self.parallel(id, branches, go, context),
            Kind::Loop(body) => self.repeat(*body, go, context),
            Kind::Trap(trap, body) => {
                let mut completions = self.statement(*body, go, context);
                let exited = take(&mut completions, *trap);
                self.merge(&mut completions, done(exited));
                completions
            }
            Kind::Signal(signals, body) => {
                let is_old = match context {
                    _ if self.shares || context.is_surface() => context.resume,
                    _ => self.selected(*body),
                };
                signals.iter().for_each(|&signal| self.store.open(signal, go, is_old));
                let completions = self.statement(*body, go, context);
                let runs = if context.suspend == Wire::FALSE { None } else { Some(self.or(go.wire, context.resume)) };
                signals.iter().for_each(|&signal| self.store.close(signal, go.wire, runs));
                completions
            }
            Kind::Suspend(body, event) => {
                let holds = self.store.event(event, context.resume, span);
                let frozen = self.and(context.resume, holds);
                let (resume, suspend) = (self.and(context.resume, !holds), self.or(context.suspend, frozen));
                let unhindered = self.and(context.unhindered, !holds);
                let mut completions = self.statement(*body, go, Context { resume, unhindered, suspend, ..context });
                self.merge(&mut completions, vec![(Completion::PAUSE, self.store.resumed(frozen))]);
                completions
            }
            Kind::Abort(body, cases) => self.abort(id, *body, cases, go, context),
            Kind::Run(..) => unreachable!("only first-order modules become circuits"),
        }
    }

    fn branches(&mut self, branches: &[StatementId; 2], flows: [Flow; 2], context: Context) -> Completions {
        let contexts = self.parts(branches, context);
        let mut all = self.statement(branches[0], flows[0], contexts[0]);
        let more = self.statement(branches[1], flows[1], contexts[1]);
        self.merge(&mut all, more);
        all
    }

    /// The synchroniser: the code is `k` if some branch has `k`, and each is dead or has at most `k`.
    fn parallel(&mut self, id: StatementId, branches: &[StatementId], go: Flow, context: Context) -> Completions {
        let exits = |codes: &Codes| codes.iter().any(|code| code > Completion::PAUSE);
        let has_exits = exits(&self.code[id].surface) || exits(&self.code[id].depth);
        let exited = if has_exits { self.store.circuit.graph.forward(Ty::Boolean) } else { Wire::FALSE };
        let context = Context { kill: self.or(context.kill, exited), ..context };
        let (since, before) = (self.store.join(go, self.store.resumed(context.resume)).since, self.store.effect);
        let (mut some, mut each, mut effects) = (Vec::new(), Vec::new(), Vec::new());
        for (&branch, part) in branches.iter().zip(self.parts(branches, context)) {
            let part = if self.can_terminate(branch) || part.is_surface() { part } else { context };
            let dead = match part.resume {
                _ if part.resume == context.resume => Wire::FALSE,
                Wire::FALSE => context.resume,
                _ => {
                    let selected = self.selected(branch);
                    self.and(context.resume, !selected)
                }
            };
            let completions = self.statement(branch, go, part);
            effects.push(std::mem::replace(&mut self.store.effect, before));
            self.merge(&mut some, completions.clone());
            each.push((dead, completions.into_iter().peekable()));
        }
        self.store.join_effects(effects);
        let graph = &mut self.store.circuit.graph;
        if has_exits {
            let any = graph.any(some.iter().filter(|(code, _)| *code > Completion::PAUSE).map(|(_, flow)| flow.wire));
            graph.define(exited, any);
        }
        let others =
            graph.any(some.iter().filter(|(code, _)| *code != Completion::TERMINATE).map(|(_, flow)| flow.wire));
        for (code, flow) in &mut some {
            let mut wire = if *code == Completion::TERMINATE { Wire::TRUE } else { flow.wire };
            for (at_most, rest) in &mut each {
                if let Some((_, own)) = rest.next_if(|(own, _)| own == code) {
                    *at_most = graph.or(*at_most, own.wire);
                }
                let is_implied = *code != Completion::TERMINATE && rest.peek().is_none() && *at_most != Wire::FALSE;
                let needed =
                    if is_implied { graph.add(Gate::Shortcut([*at_most, Wire::TRUE]), Ty::Boolean) } else { *at_most };
                wire = graph.and(wire, needed);
            }
            // The wires of the other codes are needed anyway, for the registers.
            if *code == Completion::TERMINATE
                && wire != Wire::FALSE
                && self.shares
                && !self.code[id].surface.terminates()
            {
                let none_left = graph.and(context.resume, !others);
                wire = graph.add(Gate::Shortcut([wire, none_left]), Ty::Boolean);
            }
            *flow = Flow { wire, since };
        }
        some
    }

    fn repeat(&mut self, body: StatementId, go: Flow, context: Context) -> Completions {
        if self.shares && context.resume != Wire::FALSE && self.code[body].depth.terminates() && self.is_quiet(body) {
            let again = self.store.circuit.graph.forward(Ty::Boolean);
            let go = self.store.join(go, self.store.resumed(again));
            let mut completions = self.statement(body, go, context);
            self.store.circuit.graph.define(again, take(&mut completions, Completion::TERMINATE).wire);
            return completions;
        }
        let mut completions = self.statement(body, go, context);
        let again = take(&mut completions, Completion::TERMINATE);
        let mut more = self.statement(body, again, context.surface());
        take(&mut more, Completion::TERMINATE);
        self.merge(&mut completions, more);
        completions
    }

    /// Whether the statement, when it terminates, has only left pauses, fired abortions and emitted pure signals.
    /// Then it has used no synchroniser, local signal or datum that a new start needs too.
    fn is_quiet(&mut self, id: StatementId) -> bool {
        let code = self.code;
        if !self.can_terminate(id) {
            return true;
        }
        if let Some(&known) = self.quiet.get(&id) {
            return known;
        }
        let is_inert = |id: &StatementId| matches!(code[*id].kind, Kind::Nothing | Kind::Emit(_, None));
        let mut is_quiet = |id: StatementId| deeper(|| self.is_quiet(id));
        let quiet = !code[id].surface.terminates()
            && match &code[id].kind {
                Kind::Pause => true,
                Kind::Sequence(items) => items.iter().rfind(|item| !is_inert(item)).is_some_and(|&last| is_quiet(last)),
                Kind::Present(_, branches) | Kind::If(_, branches) => branches.iter().all(|&branch| is_quiet(branch)),
                Kind::Suspend(body, _) => is_quiet(*body),
                Kind::Abort(body, cases) => {
                    is_quiet(*body) && cases.iter().all(|case| is_inert(&case.handler) || is_quiet(case.handler))
                }
                _ => false,
            };
        self.quiet.insert(id, quiet);
        quiet
    }

    fn abort(
        &mut self,
        id: StatementId,
        body: StatementId,
        cases: &[Case],
        mut go: Flow,
        context: Context,
    ) -> Completions {
        let contexts = self.parts(&self.children(id), context);
        let (Context { mut resume, mut unhindered, .. }, mut fired, mut counted) =
            (contexts[0], Vec::new(), Vec::new());
        for case in cases {
            let tested = if case.immediate { self.or(go.wire, resume) } else { resume };
            let holds = self.store.event(&case.event, tested, self.code[id].span);
            let occurs = self.and(resume, holds);
            let fires = case.counter.map_or(holds, |counter| self.store.has_elapsed(counter, occurs));
            counted.extend(case.counter.map(|counter| (counter, holds)));
            let late = self.and(resume, fires);
            let mut flow = self.store.resumed(late);
            (resume, unhindered) = (self.and(resume, !fires), self.and(unhindered, !fires));
            if case.immediate {
                let at_once = Flow { wire: self.and(go.wire, holds), ..go };
                (flow, go.wire) = (self.store.join(flow, at_once), self.and(go.wire, !holds));
            }
            fired.push(flow);
        }
        for (counter, holds) in counted {
            let occurs = self.and(resume, holds);
            self.store.count_down(counter, occurs);
        }
        let mut all = self.statement(body, go, Context { resume, unhindered, ..contexts[0] });
        for ((case, flow), &context) in cases.iter().zip(fired).zip(&contexts[1..]) {
            let more = self.statement(case.handler, flow, context);
            self.merge(&mut all, more);
        }
        all
    }
}

//! Makes a node show all that its contract may rely on. A callee without a contract is inlined, and
//! one with a contract stays a call, beside a copy of that contract. The result is also what the
//! controller is woven into, so every memory that the proof used exists in the generated code.

use bzrc_synthesis::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::turns::Turns;
use crate::base::{Binary, Builtin, Diagnostic, NodeId, Span, Type};
use crate::kernel::{Call, ClockId, Expr, Node, Program, Role, ScopeId, VarId};

/// Which callees to look into.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub program: &'a Program,
    /// Their outputs are free although they have a body.
    pub abstracted: &'a FxHashSet<NodeId>,
    /// Whether callees that need it are woven already, so that `inlined` can show their controllers.
    pub woven: bool,
    pub budget: &'a Budget,
}

pub struct Flat {
    /// Its equations are sorted.
    pub node: Node,
    pub promises: Vec<Promise>,
    /// The `inlined` calls whose callees have assumptions. Those are no obligation, and there are no guarantees.
    pub waived: Vec<Promise>,
    /// The standard functions of the program.
    builtins: FxHashMap<NodeId, Builtin>,
    /// Holds each time that all the `reachable` conditions have held once more.
    pub reachable: Option<VarId>,
    /// Holds from the instant at which all the `attractive` conditions have held.
    pub attractive: Option<VarId>,
    /// The `recurrent` conditions. If there are turns, the `attractive` ones have one of them.
    pub turns: Option<Turns>,
    pub detail: Detail,
}

/// A call that is known only by its callee's contract. The variables are on the call's clock.
pub struct Promise {
    pub call: Call,
    pub callee: NodeId,
    pub clock: ClockId,
    pub assumption: VarId,
    pub guarantees: Vec<VarId>,
}

impl View<'_> {
    /// Whether the caller sees the callee's contract rather than its body.
    pub fn hides(&self, call: &Call, callee: &Node) -> bool {
        callee.contract.as_ref().is_some_and(|contract| contract.observer.is_some() && !(call.inlined && self.woven))
    }
}

pub fn flatten(node: &Node, view: View) -> Result<Flat, Diagnostic> {
    flatten_in(Detail::Verdict, node, view)
}

pub fn flatten_in(detail: Detail, node: &Node, view: View) -> Result<Flat, Diagnostic> {
    /// A variable, with its equation and the copies that weaving makes.
    const VARIABLE_BYTES: usize = 1_000;
    let builtin = |(&id, node): (&NodeId, &Node)| if let Role::Builtin(it) = node.role { Some((id, it)) } else { None };
    let (builtins, (promises, waived)) = (view.program.nodes.iter().filter_map(builtin).collect(), Default::default());
    let mut flat =
        Flat { node: node.clone(), promises, waived, builtins, reachable: None, attractive: None, turns: None, detail };
    flat.add_liveness();
    flat.turns = Turns::add(&mut flat.node, &mut flat.attractive)?;
    // The equations of the calls that have their promise.
    let mut promised = FxHashSet::default();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let needed = flat.node.cone(flat.roots().into_iter().chain(flat.controlled_devices(view)), |_| false);
        let done = std::mem::take(&mut promised);
        for (index, (equation, needed)) in std::mem::take(&mut flat.node.equations).into_iter().zip(needed).enumerate()
        {
            let opened = match equation.call() {
                Some(call) if !done.contains(&index) => flat.open(equation.clock, call, needed, view)?,
                _ => Opened::No,
            };
            if opened == Opened::Promised || done.contains(&index) {
                promised.insert(flat.node.equations.len());
            }
            if opened != Opened::Replaced {
                flat.node.equations.push(equation);
            }
            changed |= opened != Opened::No;
            check_budget(view.budget, node, (flat.node.variables.len() - node.variables.len()) * VARIABLE_BYTES)?;
        }
    }
    flat.node.order(view.program)?;
    Ok(flat)
}

/// What building a game may take beside the limit on memory, so that a small limit still names the size of the game.
pub(super) const BASE_BYTES: usize = 4 << 20;

/// Stops the work on a contract that has no game yet, and so far takes about so many `bytes`.
pub(super) fn check_budget(budget: &Budget, node: &Node, bytes: usize) -> Result<(), Diagnostic> {
    let (stop, help) = match () {
        () if budget.deadline.is_some_and(|it| std::time::Instant::now() >= it) => {
            (Stop::Time, "allow more time with --timeout")
        }
        () if budget.memory.is_some_and(|most| bytes.saturating_sub(BASE_BYTES) > most) => {
            (Stop::Memory, "allow more memory with --max-memory")
        }
        () => return Ok(()),
    };
    Err(Diagnostic::error("undecided", format!("the contract of `{}` is undecided", node.name.name))
        .at(node.contract.as_ref().map_or(node.span, |contract| contract.span), stop.to_string())
        .note("that was while its game was being built")
        .help(help))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Opened {
    No,
    Replaced,
    Promised,
}

impl Node {
    pub fn lacks_controller(&self) -> bool {
        let first = self.contract.as_ref().and_then(|contract| contract.controllables.first());
        first.is_some_and(|first| !self.equations.iter().any(|equation| equation.defined().contains(first)))
    }
}

impl Flat {
    /// The variables that the game may depend on.
    pub fn roots(&self) -> Vec<VarId> {
        let own = self
            .node
            .contract
            .iter()
            .flat_map(|contract| contract.goals.iter().map(|goal| goal.holds).chain(contract.assumption));
        let promised =
            self.promises.iter().flat_map(|promise| promise.guarantees.iter().copied().chain([promise.assumption]));
        let live = self.reachable.into_iter().chain(self.attractive).chain(self.turns.iter().flat_map(Turns::roots));
        own.chain(promised).chain(live).chain(self.preferences()).collect()
    }

    /// The standard function that a call applies once.
    pub fn builtin(&self, call: &Call) -> Option<Builtin> {
        self.builtins.get(&call.callee.node()?).copied().filter(|_| call.iteration.is_none())
    }

    /// Marks the variables that a controllable influences, now or later.
    pub fn swayed(&self) -> IndexVec<VarId, bool> {
        let mut readers: IndexVec<VarId, Vec<usize>> = index_vec![Vec::new(); self.node.variables.len()];
        for (index, equation) in self.node.equations.iter().enumerate() {
            equation.reads(&self.node.clocks, &mut |variable| readers[variable].push(index));
        }
        let mut pending: Vec<VarId> =
            self.node.contract.iter().flat_map(|contract| &contract.controllables).copied().collect();
        let mut swayed = index_vec![false; readers.len()];
        while let Some(variable) = pending.pop() {
            if !std::mem::replace(&mut swayed[variable], true) {
                pending.extend(readers[variable].iter().flat_map(|&index| self.node.equations[index].defined()));
            }
        }
        swayed
    }

    /// The outputs of the stateful calls that a controllable drives. Even if no goal depends on them,
    /// the user is told of a state that the controller keeps them out of.
    fn controlled_devices(&self, view: View) -> Vec<VarId> {
        const MOST_ELEMENTS: usize = 1_000;
        let is_device = |call: &&Call| {
            let callee = call.callee.node().map(|callee| &view.program.nodes[&callee]);
            call.iteration.iter().all(|iteration| iteration.elements() <= MOST_ELEMENTS)
                && callee.is_some_and(|callee| callee.contract.is_none() && !callee.automata.is_empty())
        };
        let (swayed, devices) =
            (self.swayed(), self.node.equations.iter().filter_map(|it| it.call()).filter(is_device));
        devices.flat_map(|call| &call.outputs).copied().filter(|&output| swayed[output]).collect()
    }

    fn open(&mut self, clock: ClockId, call: &Call, needed: bool, view: View) -> Result<Opened, Diagnostic> {
        let catalog = &view.program.catalog;
        let callee = call.callee.node().map(|id| (id, &view.program.nodes[&id]));
        let matters = match callee {
            None => needed,
            Some((_, callee)) if matches!(callee.role, Role::Builtin(_)) => needed && call.iteration.is_some(),
            Some((_, callee)) if view.hides(call, callee) => {
                needed || callee.contract.iter().any(|contract| contract.assumption.is_some())
            }
            Some((_, callee)) if callee.contract.is_some() && !view.woven => false,
            Some((id, callee)) => callee.has_body() && !view.abstracted.contains(&id) && (needed || callee.assumes),
        };
        match (&call.iteration, callee) {
            (Some(iteration), _) if matters => self.node.unroll(clock, call, iteration, catalog)?,
            (None, Some((id, callee))) if matters && view.hides(call, callee) => {
                self.promise(clock, call, id, view)?;
                return Ok(Opened::Promised);
            }
            (None, Some((_, callee))) if matters && callee.lacks_controller() => {
                let name = callee.name.display(catalog);
                return Err(Diagnostic::error(
                    "undecided",
                    format!("this contract needs the controller of `{name}`, which has none"),
                )
                .at(call.span, "the contract looks into this call"));
            }
            (None, Some((id, callee))) if matters && callee.contract.is_some() => {
                self.inline_with_obligation(clock, call, id, view)?
            }
            (None, Some((_, callee))) if matters => self.node.inline(clock, call, callee, catalog)?,
            _ => return Ok(Opened::No),
        }
        Ok(Opened::Replaced)
    }

    /// Runs the callee's contract beside the call, on its clock and under its reset.
    fn promise(&mut self, clock: ClockId, call: &Call, callee: NodeId, view: View) -> Result<(), Diagnostic> {
        let contract = view.program.nodes[&callee].contract.as_ref();
        let observer = contract.and_then(|contract| contract.observer.as_deref()).expect("the view hides this callee");
        let mut outputs: Vec<VarId> = observer
            .outputs
            .iter()
            .map(|_| self.node.temporary("promised", Type::Bool, clock, call.span, call.scope))
            .collect();
        let arguments =
            call.arguments.iter().cloned().chain(call.outputs.iter().map(|&output| output.into())).collect();
        let watch = Call { arguments, outputs: outputs.clone(), inlined: false, ..call.clone() };
        self.node.inline(clock, &watch, observer, &view.program.catalog)?;
        let assumption = outputs.remove(0);
        self.promises.push(Promise { call: call.clone(), callee, clock, assumption, guarantees: outputs });
        Ok(())
    }

    /// A contract that reads its controllables means nothing without them, so the caller sees the body
    /// and the controller. It must still meet the assumption, unless the call is `inlined`.
    fn inline_with_obligation(
        &mut self,
        clock: ClockId,
        call: &Call,
        id: NodeId,
        view: View,
    ) -> Result<(), Diagnostic> {
        let (mut callee, mut whole) = (view.program.nodes[&id].clone(), call.clone());
        if let Some(assumed) = callee.contract.as_ref().and_then(|contract| contract.assumption) {
            let assumption = self.node.temporary("promised", Type::Bool, clock, call.span, call.scope);
            callee.outputs.push(assumed);
            whole.outputs.push(assumption);
            let duties = if call.inlined { &mut self.waived } else { &mut self.promises };
            duties.push(Promise { call: call.clone(), callee: id, clock, assumption, guarantees: Vec::new() });
        }
        self.node.inline(clock, &whole, &callee, &view.program.catalog)
    }

    /// Reduces the liveness objectives to one of each kind, by remembering which have been met.
    fn add_liveness(&mut self) {
        let Some(contract) = self.node.contract.clone() else { return };
        self.reachable = match contract.reachable[..] {
            [only] => Some(only),
            _ => self.all_met(&contract.reachable, true, contract.span),
        };
        self.attractive = self.all_met(&contract.attractive, false, contract.span);
    }

    /// Holds once each of `targets` has held. If `again`, it then starts afresh.
    fn all_met(&mut self, targets: &[VarId], again: bool, span: Span) -> Option<VarId> {
        let node = &mut self.node;
        let mut fresh = |hint: &str| node.temporary(hint, Type::Bool, ClockId::BASE, span, ScopeId::ROOT);
        let steps: Vec<[VarId; 3]> = targets.iter().map(|_| ["met_before", "met", "all_met"].map(&mut fresh)).collect();
        let [.., all] = *steps.last()?;
        let mut so_far = Expr::from(true);
        for (&target, [before, now, conjunction]) in targets.iter().zip(steps) {
            node.define(now, Expr::binary(Binary::Or, before.into(), target.into(), span));
            node.define(conjunction, Expr::binary(Binary::And, so_far, now.into(), span));
            let next = Expr::binary(Binary::And, now.into(), if again { !Expr::from(all) } else { true.into() }, span);
            node.delay(before, Some(false.into()), next, None);
            so_far = conjunction.into();
        }
        Some(all)
    }
}

/// How much a model knows of the way in which the controller picks among the allowed choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Nothing. Liveness holds whatever the defaults are.
    Verdict,
    Costs,
    /// Also the defaults, so that progress overrides them only where they would not make it.
    Wishes,
}

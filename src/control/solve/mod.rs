//! Solves the contracts of a program, in parallel where none needs another's controller, and weaves
//! the controllers in.

mod conclude;
mod decide;
mod models;
mod refine;
mod solved;
mod windows;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bzrc_synthesis::Budget;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use self::conclude::{Concluder, Conclusion};
pub use self::decide::{Decision, bounded};
use self::models::decide_flat;
pub use self::solved::Solved;
use crate::base::{Diagnostic, NodeId, Type};
use crate::control::certify::{Certificate, Thoroughness};
use crate::control::encode::{Detail, Shortcut, View, flatten_in};
use crate::control::uncontrolled;
use crate::control::weave::Woven;
use crate::kernel::{Node, Program};

/// Receives a contract's node, the number of a fixpoint iteration, and the size of its diagram.
pub type Progress = Arc<dyn Fn(&str, u64, usize) + Send + Sync>;

#[derive(Clone, Default)]
pub struct Options {
    /// The names of the nodes whose outputs are free.
    pub abstracted: Vec<String>,
    /// For all contracts together.
    pub timeout: Option<Duration>,
    /// In bytes, for the diagrams of all contracts together.
    pub max_memory: Option<usize>,
    /// Solves nothing: each controllable takes its default, or else its first value.
    pub uncontrolled: bool,
    pub shortcut: Option<Shortcut>,
    pub certificates: Thoroughness,
    pub progress: Option<Progress>,
}

impl Options {
    /// The time starts now.
    pub fn budget(&self) -> Budget {
        const DEFAULT_MEMORY: u64 = 4 << 30;
        Budget {
            deadline: self.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            memory: self.max_memory.or(DEFAULT_MEMORY.try_into().ok()),
            ..Budget::default()
        }
    }

    /// `budget`, with progress shown under this name.
    pub fn reporting(&self, budget: Budget, name: String) -> Budget {
        let progress =
            self.progress.clone().map(|show| Arc::new(move |iteration, nodes| show(&name, iteration, nodes)) as _);
        Budget { progress, ..budget }
    }
}

/// How far to go with each contract.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    Verdicts,
    Controllers,
    /// A lost game also gets a controller, which resists for as long as it can.
    Simulation,
}

/// What a contract is judged to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// A controller exists, and this is proved.
    Realizable,
    /// A limit was reached, or only an approximation of the contract's game is lost.
    Undecided,
    /// No controller exists.
    Unrealizable,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(match self {
            Verdict::Realizable => "realizable",
            Verdict::Undecided => "undecided",
            Verdict::Unrealizable => "unrealizable",
        })
    }
}

pub struct Report {
    pub node: NodeId,
    /// The error says why there is no game.
    pub solved: Result<Solved, Diagnostic>,
    pub elapsed: Duration,
    conclusion: Conclusion,
}

impl Report {
    pub fn certificate(&self) -> Certificate {
        self.conclusion.certificate
    }

    pub fn verdict(&self) -> Verdict {
        match self.solved.as_ref().map(|solved| &solved.decision) {
            Ok(Decision::Won(_)) => Verdict::Realizable,
            Ok(Decision::Lost(_)) => Verdict::Unrealizable,
            _ => Verdict::Undecided,
        }
    }
}

pub struct Synthesis {
    /// Each node that has a controller holds its equations.
    pub program: Program,
    /// In the order of the program.
    pub reports: Vec<Report>,
    pub abstracted: FxHashSet<NodeId>,
    /// Without its callback.
    pub budget: Budget,
}

pub fn synthesise(program: Program, options: &Options, purpose: Purpose) -> Result<Synthesis, Diagnostic> {
    program.nodes.values().try_for_each(|node| check_controllables(node, &program))?;
    let budget = options.budget();
    let abstracted = abstracted_nodes(&program, &options.abstracted)?;
    let mut synthesis = Synthesis { program, reports: Vec::new(), abstracted, budget };
    if options.uncontrolled {
        uncontrolled::release(&mut synthesis.program)?;
        return Ok(synthesis);
    }
    let waves = waves(&synthesis.program);
    for (rank, wave) in waves.iter().enumerate() {
        let purpose = if rank + 1 < waves.len() { purpose.max(Purpose::Controllers) } else { purpose };
        let together = if wave.len() > 1 { wave.len().min(rayon::current_num_threads()) } else { 1 };
        let report = |&node: &NodeId| synthesis.report(node, options, purpose, together);
        let reports: Vec<_> =
            if together > 1 { wave.par_iter().map(report).collect() } else { wave.iter().map(report).collect() };
        for report in reports {
            let report = report?;
            if let Some(woven) = &report.conclusion.woven {
                synthesis.program.nodes[&report.node] = woven.joined(&synthesis.program)?;
                synthesis.program.proofs_need_full_int |= report.conclusion.needs_full_int;
            }
            synthesis.reports.push(report);
        }
    }
    synthesis.reports.sort_by_key(|report| report.node);
    Ok(synthesis)
}

fn check_controllables(node: &Node, program: &Program) -> Result<(), Diagnostic> {
    fn is_finite(ty: &Type, program: &Program) -> bool {
        match ty {
            Type::Bool | Type::Enum(_) | Type::Int => true,
            Type::Array(element, _) => is_finite(element, program),
            _ => ty.is_aggregate() && program.catalog.part_types(ty).all(|field| is_finite(field, program)),
        }
    }
    let mut controllables =
        node.contract.iter().flat_map(|contract| &contract.controllables).map(|&id| &node.variables[id]);
    controllables.find(|variable| !is_finite(&variable.ty, program)).map_or(Ok(()), |variable| {
        Err(Diagnostic::error(
            "controllable-type",
            format!("a controller cannot choose a `{}`", program.catalog.type_name(&variable.ty)),
        )
        .at(variable.span, "")
        .help(
            "use Booleans, enumerations or integers, or arrays and records of them, and compute the value from those",
        ))
    })
}

fn abstracted_nodes(program: &Program, names: &[String]) -> Result<FxHashSet<NodeId>, Diagnostic> {
    let mut abstracted = FxHashSet::default();
    for name in names {
        let qualified = |node: &Node| format!("{}.{}", program.catalog.modules[node.name.module].name, node.name.name);
        let named: Vec<NodeId> = program
            .nodes
            .iter()
            .filter(|(_, node)| *node.name.name == *name || qualified(node) == *name)
            .map(|(id, _)| *id)
            .collect();
        if named.is_empty() {
            let error = Diagnostic::error("unknown-node", format!("the program uses no node `{name}` to abstract"));
            return Err(error.suggest(name, program.nodes.values().map(|node| &*node.name.name)));
        }
        abstracted.extend(named);
    }
    Ok(abstracted)
}

/// Groups the contracts so that each comes after those whose controllers it looks into.
fn waves(program: &Program) -> Vec<Vec<NodeId>> {
    let view = View { program, abstracted: &FxHashSet::default(), woven: true, budget: &Budget::default() };
    let mut ranks: FxHashMap<NodeId, usize> = FxHashMap::default();
    let mut waves: Vec<Vec<NodeId>> = Vec::new();
    for (&id, node) in &program.nodes {
        let after = node.equations.iter().filter_map(|equation| {
            let (call, id) = equation.call().and_then(|call| Some((call, call.callee.node()?)))?;
            let callee = &program.nodes[&id];
            Some(ranks[&id] + usize::from(callee.contract.is_some() && !view.hides(call, callee)))
        });
        let rank = after.max().unwrap_or(0);
        ranks.insert(id, rank);
        if node.contract.is_some() {
            waves.resize_with(waves.len().max(rank + 1), Vec::new);
            waves[rank].push(id);
        }
    }
    waves
}

/// Builds and decides the game of `node`, which may have no contract but the assumptions of its callees.
pub fn solve(node: &Node, view: View, budget: &Budget, patience: u64) -> Result<Solved, Diagnostic> {
    solve_from((None, Detail::Verdict), node, view, budget, patience)
}

fn solve_from(
    (shortcut, detail): (Option<Shortcut>, Detail),
    node: &Node,
    view: View,
    budget: &Budget,
    patience: u64,
) -> Result<Solved, Diagnostic> {
    let flat = flatten_in(detail, node, View { budget, ..view })?;
    let (model, encoding, decision) = decide_flat(&flat, shortcut, &view.program.catalog, budget, patience)?;
    Ok(Solved { flat, model, encoding, decision, controller: None, resistance: None })
}

impl Synthesis {
    pub fn view(&self) -> View<'_> {
        View { program: &self.program, abstracted: &self.abstracted, woven: true, budget: &self.budget }
    }

    /// The worst of all.
    pub fn verdict(&self) -> Verdict {
        self.reports.iter().map(Report::verdict).max().unwrap_or(Verdict::Realizable)
    }

    pub fn report_of(&self, node: NodeId) -> Option<&Report> {
        self.reports.binary_search_by_key(&node, |report| report.node).ok().map(|rank| &self.reports[rank])
    }

    /// The callees whose contracts a proof relies on, directly or not, although they are not realizable.
    pub fn unproved_callees(&self, report: &Report) -> Vec<NodeId> {
        let (mut pending, mut seen) = (vec![report], BTreeSet::new());
        while let Some(report) = pending.pop() {
            let callees = report.solved.iter().flat_map(|solved| &solved.flat.promises).map(|promise| promise.callee);
            pending.extend(callees.filter(|&callee| seen.insert(callee)).filter_map(|callee| self.report_of(callee)));
        }
        seen.into_iter()
            .filter(|&callee| self.report_of(callee).is_some_and(|report| report.verdict() != Verdict::Realizable))
            .collect()
    }

    /// A node with its controller, which is extracted now if only a verdict was asked for.
    pub fn woven(&self, node: NodeId, budget: &Budget) -> Option<Woven> {
        let solved = self.report_of(node)?.solved.as_ref().ok()?;
        let Decision::Won(solution) = &solved.decision else { return None };
        let controller = solved.controller.clone().or_else(|| solution.controller(budget).ok())?;
        solved.weave(node, &controller, None, &self.program.catalog, budget).ok()
    }

    /// `together` contracts share the memory. Fails only on a fault of our own.
    fn report(&self, id: NodeId, options: &Options, purpose: Purpose, together: usize) -> Result<Report, Diagnostic> {
        const WORK: u64 = 200_000_000;
        const WORK_A_SECOND: u64 = 5_000_000;
        let (start, node, catalog) = (Instant::now(), &self.program.nodes[&id], &self.program.catalog);
        let share = Budget { memory: self.budget.memory.map(|bytes| bytes / together), ..self.budget.clone() };
        let budget = options.reporting(share, node.name.display(catalog));
        let work = WORK.max(options.timeout.map_or(0, |timeout| timeout.as_secs().saturating_mul(WORK_A_SECOND)));
        let solve = |detail, budget: &Budget| solve_from((options.shortcut, detail), node, self.view(), budget, work);
        let mut solved = solve(Detail::Verdict, &budget).map(|plain| refine::refine(plain, &budget, work, solve));
        let concluder = Concluder {
            program: &self.program,
            node: id,
            purpose,
            thoroughness: options.certificates,
            budget: &budget,
            patience: work,
        };
        let conclusion = solved.as_mut().map_or(Ok(Conclusion::NONE), |solved| concluder.conclude(solved))?;
        Ok(Report { node: id, solved, elapsed: start.elapsed(), conclusion })
    }

    /// The same program with each controller as a node of its own, made of Boolean equations.
    pub fn with_controller_nodes(&self) -> Result<Program, Diagnostic> {
        let woven: FxHashMap<NodeId, &Woven> =
            self.reports.iter().filter_map(|report| Some((report.node, report.conclusion.woven.as_ref()?))).collect();
        let mut program = Program::new(Arc::clone(&self.program.catalog));
        let mut last = self.program.nodes.keys().max().copied().unwrap_or(NodeId::new(0));
        for (id, node) in &self.program.nodes {
            let fresh = || {
                last += 1;
                last
            };
            let node = woven.get(id).map_or_else(|| Ok(node.clone()), |woven| woven.separate(&mut program, fresh))?;
            program.nodes.insert(*id, node);
        }
        program.nodes.values_mut().for_each(Node::expand_choices);
        Ok(program)
    }
}

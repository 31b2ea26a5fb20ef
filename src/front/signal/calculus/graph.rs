//! The conditional dependency graph: what each value and each clock needs first, and at which instants.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Solution;
use super::atoms::Atom;
use super::bdd::{Bdd, Bounded, Diagrams, Var};
use super::components::components;
use super::forest::{ClockId, Forest, Rule};
use crate::front::signal::system::{Definition, SignalId, System};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Vertex {
    /// For the tick of an external call, the call itself.
    Value(SignalId),
    Tick(ClockId),
}

/// It holds when the clocks `within` all tick, and the one `outside` does not.
#[derive(Clone, Copy)]
pub struct Edge {
    pub needed: Vertex,
    within: [ClockId; 3],
    outside: ClockId,
    /// A formula and one of its atoms. The edge holds only where that atom may change the formula.
    decisive: Option<(Bdd, Var)>,
}

impl Edge {
    fn new(needed: Vertex, within: &[ClockId]) -> Edge {
        let within = std::array::from_fn(|rank| within.get(rank).copied().unwrap_or(ClockId::ALWAYS));
        Edge { needed, within, outside: ClockId::NEVER, decisive: None }
    }

    /// Nothing is known yet of the atoms that are `pending`.
    fn instants(&self, forest: &Forest, diagrams: &mut Diagrams, pending: &impl Fn(Var) -> bool) -> Bounded {
        let mut all = self.within.iter().try_fold(Bdd::TRUE, |all, &clock| diagrams.and(all, forest[clock].set))?;
        if let Some((formula, var)) = self.decisive {
            let [low, high] = diagrams.split(formula, var)?;
            let changes = diagrams.xor(low, high)?;
            let may_change = diagrams.exists(changes, pending, &mut FxHashMap::default())?;
            all = diagrams.and(all, may_change)?;
        }
        diagrams.minus(all, forest[self.outside].set)
    }
}

#[derive(Default)]
pub struct Graph {
    signals: usize,
    edges: Vec<Vec<Edge>>,
    /// Each after those that it needs.
    pub stages: Vec<Stage>,
}

pub enum Stage {
    One(Vertex),
    /// They need each other, each at some instants.
    Knot(Vec<Vertex>),
}

/// A cycle of the graph, and the instants at which all its edges hold.
pub struct ShortCircuit {
    pub cycle: Vec<Vertex>,
    pub instants: Bdd,
}

impl Graph {
    fn rank(&self, vertex: Vertex) -> usize {
        match vertex {
            Vertex::Value(signal) => signal.index(),
            Vertex::Tick(clock) => self.signals + clock.index(),
        }
    }

    fn vertex(&self, rank: usize) -> Vertex {
        rank.checked_sub(self.signals).map_or(Vertex::Value(rank.into()), |clock| Vertex::Tick(clock.into()))
    }

    pub fn needs(&self, vertex: Vertex) -> &[Edge] {
        &self.edges[self.rank(vertex)]
    }

    pub fn knots(&self) -> impl Iterator<Item = &[Vertex]> {
        self.stages.iter().filter_map(|stage| if let Stage::Knot(knot) = stage { Some(&knot[..]) } else { None })
    }
}

impl Solution {
    /// A clock whose rule lies on a cycle may not truly depend on all that the rule names. It gets a formula instead.
    pub(super) fn connect(&mut self, system: &System) -> Bounded<()> {
        loop {
            self.graph = self.graph_of(system);
            let mut changed = false;
            for knot in self.graph.knots() {
                let ticks = knot.iter().filter_map(|it| if let Vertex::Tick(clock) = it { Some(*clock) } else { None });
                let mut ticks: Vec<ClockId> = ticks.collect();
                ticks.sort_unstable();
                for &id in &ticks {
                    let mut clock = self.forest[id];
                    let is_tied = ticks.binary_search(&clock.parent).is_ok();
                    if is_tied || !matches!(clock.rule, Rule::Formula(_)) {
                        clock.parent = if is_tied { self.forest[clock.parent].parent } else { clock.parent };
                        clock.rule = Rule::Formula(self.diagrams.restrict(clock.set, self.forest[clock.parent].set)?);
                        (self.forest.clocks[id], changed) = (clock, true);
                    }
                }
            }
            if !changed {
                return Ok(());
            }
            self.forest.reindex();
        }
    }

    fn graph_of(&self, system: &System) -> Graph {
        let values = system.signals.indices().map(|signal| self.value_needs(signal, system));
        let edges = values.chain(self.forest.clocks.indices().map(|clock| self.tick_needs(clock))).collect();
        let mut graph = Graph { signals: system.signals.len(), edges, stages: Vec::new() };
        for call in &system.calls {
            let given = |&(_, argument): &(_, SignalId)| Edge::new(Vertex::Value(argument), &[self.clock_of[argument]]);
            graph.edges[call.tick.index()].extend(call.arguments.iter().map(given));
        }
        for order in &system.orders {
            let within =
                [order.before, order.after, order.condition.unwrap_or(order.after)].map(|it| self.clock_of[it]);
            // What orders the result of an external call orders the call.
            let mut after = order.after;
            for _ in 0..crate::base::limits::NESTING {
                match system.signals[after].definition {
                    Definition::Copy(of) => after = of,
                    Definition::Result(call) => after = system.calls[call].tick,
                    _ => break,
                }
            }
            let is_call = system.calls.iter().any(|call| call.tick == after);
            graph.edges[if is_call { after } else { order.after }.index()]
                .push(Edge::new(Vertex::Value(order.before), &within));
        }
        let ranks = |edges: &Vec<Edge>| edges.iter().map(|edge| graph.rank(edge.needed)).collect();
        let successors: Vec<Vec<usize>> = graph.edges.iter().map(ranks).collect();
        let starts = system.calls.iter().map(|call| call.tick.index()).chain(0..successors.len());
        let stage = |component: Vec<usize>| match component[..] {
            [only] if !successors[only].contains(&only) => Stage::One(graph.vertex(only)),
            _ => Stage::Knot(component.into_iter().map(|rank| graph.vertex(rank)).collect()),
        };
        graph.stages = components(&successors, starts).into_iter().map(stage).collect();
        graph
    }

    fn value_needs(&self, id: SignalId, system: &System) -> Vec<Edge> {
        let (signal, own) = (&system.signals[id], self.clock_of[id]);
        let value = |of: SignalId| Edge::new(Vertex::Value(of), &[own, self.clock_of[of]]);
        let presence = |of: SignalId| Edge::new(Vertex::Tick(self.clock_of[of]), &[own]);
        let mut edges = vec![Edge::new(Vertex::Tick(own), &[])];
        match signal.definition {
            _ if own == ClockId::NEVER => {}
            Definition::Result(call) => edges.push(value(system.calls[call].tick)),
            _ if signal.is_event => {}
            Definition::Delay { .. } => {}
            Definition::Default(left, _) if self.clock_of[left] == own => edges.push(value(left)),
            Definition::Default(left, right) => edges.extend([
                presence(left),
                value(left),
                presence(right),
                Edge { outside: self.clock_of[left], ..value(right) },
            ]),
            Definition::When(of, _) | Definition::Var { of, .. } => edges.extend([presence(of), value(of)]),
            ref other => edges.extend(other.operands().into_iter().map(value)),
        }
        edges
    }

    fn tick_needs(&self, id: ClockId) -> Vec<Edge> {
        let parent = self.forest[id].parent;
        let tick = |clock| Edge::new(Vertex::Tick(clock), &[parent]);
        let mut edges = Vec::from_iter((id != ClockId::ALWAYS).then(|| Edge::new(Vertex::Tick(parent), &[])));
        let condition = |signal: SignalId| {
            let clock = self.clock_of[signal];
            [tick(clock), Edge::new(Vertex::Value(signal), &[parent, clock])]
        };
        match self.forest[id].rule {
            Rule::Given(_) => {}
            Rule::Sample(signal) => edges.extend(condition(signal)),
            Rule::Within(other) | Rule::Outside(other) => edges.push(tick(other)),
            Rule::Either(a, b) => edges.extend([tick(a), tick(b)]),
            Rule::Formula(formula) => {
                for var in self.diagrams.support([formula]) {
                    if let Atom::Condition(signal) = self.atoms[var] {
                        edges.extend(condition(signal).map(|edge| Edge { decisive: Some((formula, var)), ..edge }));
                    }
                }
            }
        }
        edges
    }

    /// A cycle of the knot that some run goes round, if there is one.
    ///
    /// A vertex is stuck at the instants at which it needs a stuck one. The greatest solution of that holds
    /// exactly where a path leads from the vertex into a cycle.
    pub(super) fn short_circuit(
        &mut self,
        knot: &[Vertex],
        system: &System,
        allowance: &mut usize,
    ) -> Bounded<Option<ShortCircuit>> {
        let ranks: FxHashMap<Vertex, usize> = knot.iter().copied().zip(0..).collect();
        let (mut edges, mut users) = (vec![Vec::new(); knot.len()], vec![Vec::new(); knot.len()]);
        let is_tied = |var: Var| {
            let tied = |signal: SignalId| {
                [Vertex::Value(signal), Vertex::Tick(self.clock_of[signal])].iter().any(|it| ranks.contains_key(it))
            };
            matches!(self.atoms[var], Atom::Condition(signal) if tied(signal))
        };
        for (rank, &vertex) in knot.iter().enumerate() {
            for edge in self.graph.needs(vertex) {
                if let Some(&needed) = ranks.get(&edge.needed) {
                    edges[rank].push((needed, edge.instants(&self.forest, &mut self.diagrams, &is_tied)?));
                    users[needed].push(rank);
                }
            }
        }
        let mut stuck = vec![Bdd::TRUE; knot.len()];
        let mut pending: std::collections::BTreeSet<usize> = (0..knot.len()).collect();
        while let Some(rank) = pending.pop_first() {
            let now = edges[rank].iter().try_fold(Bdd::FALSE, |now, &(needed, instants)| {
                let through = self.diagrams.and(instants, stuck[needed])?;
                self.diagrams.or(now, through)
            })?;
            if std::mem::replace(&mut stuck[rank], now) != now {
                pending.extend(&users[rank]);
            }
        }
        let any = stuck.iter().try_fold(Bdd::FALSE, |any, &it| self.diagrams.or(any, it))?;
        let possible = self.possible(any, allowance);
        if self.never_occurs(possible, system, allowance) {
            return Ok(None);
        }
        let witness: FxHashSet<_> =
            self.diagrams.witness(possible).into_iter().filter(|it| it.1).map(|it| it.0).collect();
        let holds = |f: Bdd| self.diagrams.holds(f, |var| witness.contains(&var));
        let (mut walk, mut passed) = (Vec::new(), FxHashMap::default());
        let mut at = stuck.iter().position(|&it| holds(it)).expect("some vertex is stuck at this instant");
        while !passed.contains_key(&at) {
            passed.insert(at, walk.len());
            let next = edges[at].iter().find(|&&(needed, instants)| holds(instants) && holds(stuck[needed]));
            let &(needed, instants) = next.expect("a stuck vertex needs another");
            walk.push((knot[at], instants));
            at = needed;
        }
        let cycle = walk.split_off(passed[&at]);
        let instants = cycle.iter().try_fold(Bdd::TRUE, |all, &(_, it)| self.diagrams.and(all, it))?;
        Ok(Some(ShortCircuit { cycle: cycle.into_iter().map(|(vertex, _)| vertex).collect(), instants }))
    }

    /// The instants at which each vertex needs `source`, by the paper's rules of series and of parallel.
    pub fn dependents(&self, source: Vertex, diagrams: &mut Diagrams) -> Bounded<FxHashMap<Vertex, Bdd>> {
        let mut reach = FxHashMap::from_iter([(source, Bdd::TRUE)]);
        for stage in &self.graph.stages {
            let vertices = match stage {
                Stage::One(vertex) => std::slice::from_ref(vertex),
                Stage::Knot(knot) => knot,
            };
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &vertex in vertices {
                    for edge in self.graph.needs(vertex) {
                        let Some(&before) = reach.get(&edge.needed) else { continue };
                        let instants = edge.instants(&self.forest, diagrams, &|_| false)?;
                        let (series, known) =
                            (diagrams.and(before, instants)?, reach.entry(vertex).or_insert(Bdd::FALSE));
                        let parallel = diagrams.or(*known, series)?;
                        changed |= std::mem::replace(known, parallel) != parallel && vertices.len() > 1;
                    }
                }
            }
        }
        Ok(reach)
    }
}

//! Decides whether a circuit with cycles is constructive: whether, in each reachable state and for all inputs that
//! keep to the relations, three-valued simulation comes to know every wire.
//!
//! That is a safety property of the unrolled circuit, so the BDD solver takes it as a game in which only the
//! environment moves. A lost game has a shortest losing play, which is the counterexample.

use bzrc_synthesis::{self as solver, Budget, Game, Lit, Moment, Outcome, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Circuit;
use super::data::{Role, Site};
use super::graph::{Gate, GateId, Wire};
use super::unroll::{Components, Unrolled};
use crate::base::diagnostic::list;
use crate::base::{Diagnostic, limits};
use crate::front::esterel::tree::Unit;
use crate::kernel::reactive::{Relation, Ty};

/// In the solver's units, of which it does some ten million a second.
const WORK: u64 = 400_000_000;
const PLACES_SHOWN: usize = 8;
const INSTANTS_SHOWN: usize = 40;

/// How many passes the cycles need.
pub fn passes(unit: &Unit, circuit: &Circuit, components: &Components, sites: &[Site]) -> Result<usize, Diagnostic> {
    let (budget, most) = (Budget { work: Some(WORK), ..Budget::default() }, components.most_passes());
    let undecided = |why: &dyn std::fmt::Display| {
        Diagnostic::error("limit", format!("cannot decide whether `{}` is constructive: {why}", unit.interface.name))
            .at(unit.span, "")
            .help("break its cycles of signals with `pre` or `pause`, or compile it with --modular")
    };
    let mut passes = 1;
    loop {
        if components.unrolled_size(passes) > limits::ESTEREL_GATES {
            return Err(undecided(&"its cycles are too large"));
        }
        let unrolled = Unrolled::new(circuit, components, passes, true);
        let mut model = Model::new(circuit, &unrolled);
        let game = model.game(unit);
        let stopped = |stop: Stop| undecided(&stop);
        match solver::solve(&game, &budget).map_err(stopped)? {
            Outcome::Won(_) => return Ok(passes),
            Outcome::Lost(defeat) if passes >= most => {
                return Err(model.explain(unit, sites, &defeat.explain(&budget).map_err(stopped)?.play));
            }
            Outcome::Lost(_) => passes = (passes + passes.div_ceil(2)).min(most),
        }
    }
}

/// The control of an unrolled circuit, as the solver's gates.
struct Model<'a> {
    source: &'a Circuit,
    unrolled: &'a Unrolled<'a>,
    circuit: solver::Circuit,
    literals: FxHashMap<GateId, Lit>,
    inputs: FxHashMap<usize, Lit>,
    has_data: bool,
}

impl<'a> Model<'a> {
    fn new(source: &'a Circuit, unrolled: &'a Unrolled<'a>) -> Self {
        let (circuit, literals, inputs) = (solver::Circuit::new(), FxHashMap::default(), FxHashMap::default());
        Model { source, unrolled, circuit, literals, inputs, has_data: false }
    }

    fn input(&mut self, rank: usize) -> Lit {
        *self.inputs.entry(rank).or_insert_with(|| self.circuit.input().lit())
    }

    fn get(&self, wire: Wire) -> Lit {
        self.literals[&wire.gate()].negate_if(wire.is_negated())
    }

    /// Adds the gates that `wire` depends on, at any instant.
    fn literal(&mut self, wire: Wire) -> Lit {
        let (graph, mut pending, mut latches) = (&self.unrolled.graph, vec![wire], Vec::new());
        while let Some(root) = pending.pop() {
            let mut seen = FxHashSet::default();
            for id in graph.postorder([root], |gate| !self.literals.contains_key(&gate) && seen.insert(gate)) {
                let literal = match &graph.gates[id].0 {
                    Gate::False => Lit::FALSE,
                    Gate::Input(rank) => self.input(*rank),
                    Gate::And([a, b]) => self.circuit.and(self.get(*a), self.get(*b)),
                    Gate::Select([a, b, c]) => self.circuit.mux(self.get(*a), self.get(*b), self.get(*c)),
                    Gate::Register(register) => {
                        let next = self.unrolled.copy(self.source.registers[*register].next);
                        let latch = self.circuit.latch(Some(false));
                        pending.push(next);
                        latches.push((latch, next));
                        latch.lit()
                    }
                    _ => {
                        self.has_data = true;
                        self.circuit.input().lit()
                    }
                };
                self.literals.insert(id, literal);
            }
        }
        latches.into_iter().for_each(|(latch, next)| self.circuit.set_next(latch, self.get(next)));
        self.get(wire)
    }

    fn game(&mut self, unit: &Unit) -> Game {
        let goals = self.unrolled.cycles.iter().map(|(known, _)| self.literal(*known)).collect();
        let assumptions = unit.interface.relations.iter().map(|relation| self.relation(relation)).collect();
        Game { circuit: self.circuit.clone(), assumptions, goals, ..Game::default() }
    }

    fn relation(&mut self, relation: &Relation) -> Lit {
        match relation {
            Relation::Implies(cause, effect) => {
                let (cause, effect) = (self.input(*cause), self.input(*effect));
                self.circuit.or(!cause, effect)
            }
            Relation::Exclusive(signals) => {
                let (mut one, mut two) = (Lit::FALSE, Lit::FALSE);
                for &signal in signals {
                    let present = self.input(signal);
                    let again = self.circuit.and(one, present);
                    (one, two) = (self.circuit.or(one, present), self.circuit.or(two, again));
                }
                !two
            }
        }
    }

    fn explain(&self, unit: &Unit, sites: &[Site], play: &[Moment]) -> Diagnostic {
        let (has_data, unrolled) = (self.has_data, self.unrolled);
        let mut holds = {
            let last = play.last().map_or(&[][..], |moment| &moment.valuation);
            let values = self.circuit.evaluate(last);
            // The wires that the game did not need are computed from those that it did, or else taken as true.
            let mut truths: FxHashMap<GateId, bool> =
                self.literals.iter().map(|(&gate, &it)| (gate, values.get(it))).collect();
            move |wire: Wire| {
                let mut seen = FxHashSet::default();
                for id in unrolled.graph.postorder([wire], |gate| !truths.contains_key(&gate) && seen.insert(gate)) {
                    let get = |wire: &Wire| truths[&wire.gate()] != wire.is_negated();
                    let truth = match &unrolled.graph.gates[id].0 {
                        Gate::And([a, b]) => get(a) && get(b),
                        Gate::Select([a, b, c]) => get(if get(a) { b } else { c }),
                        other => *other != Gate::False,
                    };
                    truths.insert(id, truth);
                }
                truths[&wire.gate()] != wire.is_negated()
            }
        };
        let none = FxHashMap::default();
        let cycle = unrolled.cycles.iter().find(|(known, _)| !holds(*known)).map_or(&none, |(_, cycle)| cycle);
        let mut is_at_fault = |site: &&Site| {
            let mut is_unknown = |wire: Wire| cycle.get(&wire.gate()).is_some_and(|&known| !holds(known));
            is_unknown(site.subject) && (is_unknown(site.go) || holds(unrolled.copy(site.go)))
        };
        let mut faulty: Vec<&Site> = sites.iter().filter(&mut is_at_fault).collect();
        faulty.sort_by_key(|site| (site.role == Role::Emission, site.span));
        faulty.dedup_by_key(|site| (site.role, site.span, site.signal));
        let name = |site: &Site| unit.code.signals[site.signal].name.clone();
        let names: indexmap::IndexSet<_> = faulty.iter().map(|site| name(site)).collect();
        let verb = if names.len() == 1 { "depends on itself" } else { "depend on one another" };
        let message = format!("`{}` is not constructive: {} {verb}", unit.interface.name, list(&names));
        let mut error = Diagnostic::error("causality", message);
        for site in faulty.iter().take(PLACES_SHOWN) {
            error = match site.role {
                Role::Test => error.at(site.span, format!("waits to know whether `{}` is present", name(site))),
                Role::Read => error.at(site.span, format!("waits for the value of `{}`", name(site))),
                Role::Emission => error.also(site.span, format!("may emit `{}`, but only after a wait", name(site))),
            };
        }
        if faulty.is_empty() {
            error = error.at(unit.span, "");
        }
        error = error.note(self.inputs_of(unit, play));
        if has_data {
            error = error.note("each test of data, and each count, is taken to go either way");
        }
        error.help("delay one side with `pause` or `pre`, or make an abortion `weak`")
    }

    fn inputs_of(&self, unit: &Unit, play: &[Moment]) -> String {
        let line = |(instant, moment): (usize, &Moment)| {
            let values = self.circuit.evaluate(&moment.valuation);
            let present = (unit.interface.inputs())
                .filter(|(rank, _)| self.inputs.get(rank).is_some_and(|&it| values.get(it)))
                .map(|(_, port)| format!("{}{}", port.name, if port.ty == Ty::Pure { "" } else { "(...)" }));
            let present = present.collect::<Vec<_>>().join(" ");
            format!("\n  instant {}: {}", instant + 1, if present.is_empty() { "no input" } else { &present })
        };
        let lines: String = play.iter().enumerate().take(INSTANTS_SHOWN).map(line).collect();
        let more =
            if play.len() > INSTANTS_SHOWN { format!("\n  ... up to instant {}", play.len()) } else { String::new() };
        format!("the shortest inputs that lead there:{lines}{more}")
    }
}

//! Builds the game of a model: variables for its sources, gates for its other terms.

use bzrc_synthesis::{Budget, Circuit, Game, Invariant, Lit, Stage, Stop, Var};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::encoder::Encoder;
use super::encoding::Source;
use super::flatten::BASE_BYTES;
use super::plan::Plan;
use super::range::Range;
use super::{Classes, Code, Encoding, Model, Origin, Precision, Term, TermId, Window};
use crate::base::{Binary, Catalog, Type, Value, deeper};

/// What a gate takes, with the copies that the solver makes of it.
const GATE_BYTES: usize = 400;

/// If the budget runs out, the encoding is good only to say how large the game is.
pub fn encode(
    model: &Model,
    precision: &Precision,
    catalog: &Catalog,
    budget: &Budget,
) -> (Encoding, Result<(), Stop>) {
    let mut encoder = Encoder {
        model,
        catalog,
        budget,
        stopped: None,
        plan: Plan::new(model, precision),
        circuit: Circuit::new(),
        sources: IndexMap::default(),
        closed: 0,
        watching: false,
        windows: Vec::new(),
        exits: Vec::new(),
        drifts: Vec::new(),
        intervals: FxHashMap::default(),
        guessed_cells: Vec::new(),
        lits: model.terms.table(None),
        codes: FxHashMap::default(),
        words: FxHashMap::default(),
        cases: FxHashMap::default(),
        belows: FxHashMap::default(),
    };
    // In the order of the `with` clause, which is their priority.
    model
        .leaves
        .iter()
        .filter(|leaf| leaf.origin == Origin::Controllable)
        .for_each(|leaf| drop(encoder.source(leaf.term)));
    model.objectives().chain(model.assumptions()).for_each(|term| _ = encoder.lit(term));
    let mut pursuit = encoder.preferences();
    // A comparison that a range decides reads no bit, but relies on a memory staying in its window, or
    // on a play taking the extreme value.
    for term in model.terms.ids() {
        let plan = &encoder.plan;
        if model.next(term).is_some() && plan.is_needed[term] && plan.is_wide[term] || plan.extremes.contains_key(&term)
        {
            encoder.source(term);
        }
    }
    encoder.close_memories();
    let mut game = encoder.game();
    let has_lapsed = encoder.circuit.any(encoder.windows.iter().map(|window| window.escaped.lit()));
    encoder.recurrence(&mut pursuit, has_lapsed);
    let temptation = encoder.temptation();
    encoder.watching = true;
    let states = model.states.iter().map(|states| states.iter().map(|&state| encoder.lit(state)).collect()).collect();
    encoder.close_memories();
    encoder.distrust_guesses(&mut game, &mut pursuit.aims);
    (game.stages, game.circuit) = (encoder.stages(), encoder.circuit);
    let Encoder { sources, windows, plan, exits, stopped, .. } = encoder;
    let rings =
        sources.iter().filter(|(_, source)| matches!(source.code, Code::Ring(_))).map(|(&term, _)| term).collect();
    let memories = || sources.keys().copied().filter(|&term| plan.next(term).is_some() && plan.is_wide[term]);
    let ringable = plan.on_rings(memories().filter(|&memory| plan.ranges[memory] == Range::full(model.terms.width)));
    let span = |range: Range| range.high.abs_diff(range.low);
    let encoding = Encoding {
        precision: precision.clone(),
        game,
        pursuit,
        windows,
        rings,
        states,
        needs_full_int: plan.needs_full_int,
        ringable,
        longest_count: memories().map(|memory| span(plan.hull(memory))).max().unwrap_or(0),
        late_guesses: exits,
        domains: plan.domains(),
        evidence: Invariant::default(),
        temptation,
        roundable: plan.roundable,
        sources,
    };
    (encoding, stopped.map_or(Ok(()), Err))
}

impl Encoder<'_> {
    /// How many more gates the budget has room for. Once there is none, terms get constants in place of gates.
    pub fn room(&mut self) -> usize {
        let room = (self.budget.memory.unwrap_or(usize::MAX).saturating_add(BASE_BYTES) / GATE_BYTES)
            .saturating_sub(self.circuit.gates().len());
        if self.budget.deadline.is_some_and(|deadline| std::time::Instant::now() >= deadline) {
            self.stopped = Some(Stop::Time);
        } else if room == 0 {
            self.stopped = Some(Stop::Memory);
        }
        if self.stopped.is_some() { 0 } else { room }
    }

    pub fn deadline(&self) -> Option<std::time::Instant> {
        self.budget.deadline
    }

    pub fn source(&mut self, term: TermId) -> (Code, Vec<Lit>) {
        if !self.sources.contains_key(&term) {
            let code = match self.model.terms.ty(term) {
                Type::Enum(id) => Code::Enum(self.catalog.enums[*id].constructors.len()),
                Type::Int | Type::Float => self.plan.code(term),
                _ => Code::Bool,
            };
            let bits = match self.model.leaf(term).map(|leaf| &leaf.origin).filter(|_| self.plan.next(term).is_some()) {
                Some(Origin::Memory { first: Some(first), .. }) => {
                    code.bits_of(first).into_iter().map(|bit| self.circuit.latch(Some(bit))).collect()
                }
                Some(_) => (0..code.width()).map(|_| self.circuit.latch(None)).collect(),
                None => (0..code.width()).map(|_| self.circuit.input()).collect(),
            };
            let is_approximated = self.plan.is_approximated[term] || self.model.leaf(term).is_none();
            let source = Source { code, bits, is_approximated, in_doubt: Lit::TRUE, is_watched: self.watching };
            self.sources.insert(term, source);
        }
        let source = &self.sources[&term];
        (source.code.clone(), source.bits.iter().map(|bit| bit.lit()).collect())
    }

    pub fn lit(&mut self, term: TermId) -> Lit {
        if let Some(known) = self.lits[term] {
            return known;
        }
        let terms = &self.model.terms;
        let is_unplanned = self.watching && terms[term].operands().any(|operand| self.plan.has_many_values[operand]);
        if let Some(free) = self.plan.compared_float(term) {
            let lit = self.compare_float(term, free);
            return *self.lits[term].insert(lit);
        }
        let lit = deeper(|| match terms[term] {
            _ if self.plan.is_source(term) || is_unplanned => self.source(term).1[0],
            _ if self.plan.grids.terms.contains_key(&term) => self.compare_intervals(term),
            Term::Constant(ref value) => value.is_true().into(),
            Term::Unary(_, operand) => !self.lit(operand),
            Term::Binary(Binary::Less, left, right) => self.less(left, right),
            Term::Binary(Binary::Equal, left, right) => self.same_constructor(left, right),
            Term::Binary(operator, left, right) => {
                let (left, right) = (self.lit(left), self.lit(right));
                match operator {
                    Binary::And => self.circuit.and(left, right),
                    Binary::Or => self.circuit.or(left, right),
                    _ => self.circuit.xor(left, right),
                }
            }
            Term::If(condition, then, otherwise) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|operand| self.lit(operand));
                self.circuit.mux(condition, then, otherwise)
            }
            Term::Leaf(_) => unreachable!("a leaf is a source"),
        });
        *self.lits[term].insert(lit)
    }

    fn classes(&self, term: TermId) -> Classes {
        let Type::Enum(id) = self.model.terms.ty(term) else { unreachable!("terms are well typed") };
        Classes(self.catalog.enums[*id].constructors.len())
    }

    /// The bits of an enumeration's term.
    pub(super) fn code(&mut self, term: TermId) -> Vec<Lit> {
        if let Some(known) = self.codes.get(&term) {
            return known.clone();
        }
        let classes = self.classes(term);
        let code = deeper(|| match self.model.terms[term] {
            Term::Constant(Value::Enum(_, class)) => classes.code(class as usize).into_iter().map(Lit::from).collect(),
            Term::If(condition, then, otherwise) => {
                let (condition, then, otherwise) = (self.lit(condition), self.code(then), self.code(otherwise));
                then.into_iter()
                    .zip(otherwise)
                    .map(|(then, otherwise)| self.circuit.mux(condition, then, otherwise))
                    .collect()
            }
            // The controller reads canonical codes, so the game must store no other.
            _ => {
                let bits = self.source(term).1;
                classes.canonical(&mut self.circuit, bits)
            }
        });
        self.codes.insert(term, code.clone());
        code
    }

    fn same_constructor(&mut self, left: TermId, right: TermId) -> Lit {
        let bits = self.code(left);
        if let Term::Constant(Value::Enum(_, class)) = self.model.terms[right] {
            return self.classes(left).is(&mut self.circuit, &bits, class as usize);
        }
        let same: Vec<Lit> = self.code(right).into_iter().zip(bits).map(|(a, b)| self.circuit.iff(a, b)).collect();
        self.circuit.all(same)
    }

    /// Gives each memory its next value, which may bring in further memories.
    fn close_memories(&mut self) {
        while let Some((&term, source)) = self.sources.get_index(self.closed) {
            self.closed += 1;
            let Some(next) = self.plan.next(term) else { continue };
            let Source { code, bits, .. } = source.clone();
            let values = match &code {
                Code::Bool => vec![self.lit(next)],
                Code::Enum(_) => self.code(next),
                Code::Values { bounds, .. } | Code::Intervals(bounds) => self.interval(next, bounds),
                Code::Word { .. } => self.store_word(term, next),
                Code::Ring(ring) => self.turn(term, next, *ring),
                Code::Grid(grid) => self.store_cell(term, next, *grid),
                Code::Float(_) => unreachable!("only a free float has a code"),
            };
            bits.into_iter().zip(values).for_each(|(latch, value)| self.circuit.set_next(latch, value));
        }
    }

    /// The code of the interval between `bounds` that holds `term`.
    fn interval(&mut self, term: TermId, bounds: &[i32]) -> Vec<Lit> {
        let below = bounds.iter().map(|&bound| self.below(term, bound.into()));
        let below: Vec<Lit> = [Lit::FALSE].into_iter().chain(below).chain([Lit::TRUE]).collect();
        let within: Vec<Lit> = below.windows(2).map(|pair| self.circuit.and(!pair[0], pair[1])).collect();
        Classes(within.len()).encode(&mut self.circuit, &within)
    }

    fn store_word(&mut self, memory: TermId, next: TermId) -> Vec<Lit> {
        let (window, word) = (self.plan.ranges[memory], self.word(next));
        if window != Range::full(self.model.terms.width) {
            let hull = self.plan.hull(memory);
            let [escapes, strays, strays_or_dips] = [window, hull, Range { low: 0, ..hull }].map(|range| {
                let (under, fits) = (self.below(next, range.low), self.below(next, range.high + 1));
                self.circuit.or(under, !fits)
            });
            if escapes != Lit::FALSE {
                let escaped = self.circuit.latch(Some(false));
                let next = self.circuit.or(escaped.lit(), escapes);
                self.circuit.set_next(escaped, next);
                // Only the first time counts: afterwards no goal holds the memory back.
                let escapes = self.circuit.and(escapes, !escaped.lit());
                // What has escaped has strayed. To say so makes the question inductive.
                let [strays, strays_or_dips] = [strays, strays_or_dips].map(|lit| self.circuit.or(lit, escaped.lit()));
                self.windows.push(Window { memory, escapes, strays, strays_or_dips, escaped });
            }
        }
        word.resized(window.bits() as usize).0
    }

    /// For each term that depends on a window, whether one of those has been left at an earlier instant.
    fn escapes(&mut self) -> FxHashMap<TermId, Lit> {
        let (model, mut escaped) = (self.model, FxHashMap::default());
        if self.windows.is_empty() {
            return escaped;
        }
        let users = model.users();
        let conjuncts: FxHashSet<TermId> =
            model.objectives().chain(model.assumptions()).flat_map(|term| model.terms.conjuncts(term)).collect();
        let mut readers = Vec::new();
        for (rank, window) in self.windows.iter().enumerate() {
            let (mut pending, mut seen) = (vec![window.memory], FxHashSet::default());
            while let Some(term) = pending.pop() {
                if conjuncts.contains(&term) {
                    let any = escaped.entry(term).or_insert(Lit::FALSE);
                    *any = self.circuit.or(*any, window.escaped.lit());
                    readers.push((rank, term));
                }
                pending
                    .extend(users[term].iter().filter(|&&user| !self.plan.is_approximated[user] && seen.insert(user)));
            }
        }
        // Once a goal counts as met it holds no memory back, so only the first of them to escape is to blame.
        for (rank, conjunct) in readers {
            self.windows[rank].escapes = self.circuit.and(self.windows[rank].escapes, !escaped[&conjunct]);
        }
        escaped
    }

    /// The game, without its circuit and its stages.
    fn game(&mut self) -> Game {
        let (model, escapes) = (self.model, self.escapes());
        let escaped = |term: TermId| escapes.get(&term).copied().unwrap_or(Lit::FALSE);
        // An assumption that can no longer be judged must win. Being false does, but for `reachable`
        // a dead end is a trap: there it is true instead, and so is every objective.
        let conjuncts = || model.assumptions().flat_map(|term| model.terms.conjuncts(term));
        let lapsed = self.circuit.any(conjuncts().filter(|_| model.reachable.is_some()).map(escaped));
        let assumptions = conjuncts().map(|term| {
            let holds = self.lit(term);
            self.circuit.mux(escaped(term), model.reachable.is_some().into(), holds)
        });
        let assumptions = assumptions.filter(|&lit| lit != Lit::TRUE).collect();
        let mut objective = |term: TermId| {
            if escapes.is_empty() {
                return self.lit(term);
            }
            model.terms.conjuncts(term).into_iter().fold(Lit::TRUE, |all, conjunct| {
                let holds = self.lit(conjunct);
                let met = self.circuit.any([holds, escaped(conjunct), lapsed]);
                self.circuit.and(all, met)
            })
        };
        let goals = model.goals.iter().copied().map(&mut objective).collect();
        let targets = [model.reachable, model.attractive].map(|target| Some((target?, objective(target?))));
        let [reachable, attractive] = targets.map(|target| {
            let (term, holds) = target?;
            let stalls = self.stalls(term);
            Some(self.circuit.or(holds, stalls))
        });

        let mut words: IndexMap<usize, Vec<Vec<Var>>> = IndexMap::new();
        let numbers = self
            .sources
            .iter()
            .filter(|(_, source)| source.code.classes().is_none())
            .map(|(term, it)| (term, &it.bits));
        for (term, bits) in numbers.chain(self.guessed_cells.iter().map(|(term, bits)| (term, bits))) {
            let group = self.plan.grids.terms.get(term).map_or(self.plan.groups[term.index()], |it| it.0);
            words.entry(group).or_default().push(bits.clone());
        }
        let (hostile, words) = (self.exits.clone(), words.into_values().collect());
        Game { assumptions, goals, reachable, attractive, hostile, words, ..Game::default() }
    }

    /// What is approximated is picked as soon as all that it is computed from is known.
    fn stages(&self) -> Vec<Stage> {
        let (model, known) = (self.model, self.model.known());
        let mut stages = vec![Stage::default(); model.stages + 1];
        for (&term, source) in self.sources.iter().filter(|(term, _)| self.plan.next(**term).is_none()) {
            match model.leaf(term).filter(|leaf| leaf.origin == Origin::Controllable) {
                Some(leaf) => stages[leaf.stage].controller.extend(source.lever().bits),
                None => stages[known[term]].environment.extend(&source.bits),
            }
        }
        stages[model.stages].environment.extend(&self.exits);
        stages.pop_if(|last| last.environment.is_empty());
        stages
    }
}

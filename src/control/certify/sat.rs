//! Asks a SAT solver whether some literals of a circuit can hold together.

use std::time::Instant;

use batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, lbool};
use bzrc_synthesis::{Circuit, Gate, Lit};
use rustc_hash::FxHashMap;

/// What a certificate may still spend. Work counts propagations, so it does not depend on the machine's load.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub work: u64,
    pub deadline: Option<Instant>,
    pub bytes: usize,
}

/// The allowance ran out.
#[derive(Debug)]
pub struct Exhausted;

/// To build a gate and hand it to the solver costs about so many propagations, and takes about so many bytes.
const GATE_WORK: u64 = 4;
const GATE_BYTES: usize = 400;
/// The solver cannot tell its propagations while it runs, so it pauses after so many conflicts at first.
const FIRST_SLICE: u64 = 32;

impl Allowance {
    /// Whether a circuit of so many gates can still be built and solved.
    pub fn admits(&self, gates: usize) -> Result<(), Exhausted> {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || gates as u64 * GATE_WORK > self.work || gates > self.bytes / GATE_BYTES {
            Err(Exhausted)
        } else {
            Ok(())
        }
    }
}

struct Slice {
    conflicts: u64,
    deadline: Option<Instant>,
}

impl Callbacks for Slice {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            self.conflicts = if is_late { 0 } else { self.conflicts.saturating_sub(1) };
        }
    }

    fn stop(&self) -> bool {
        self.conflicts == 0
    }
}

/// Whether all the `premises` can hold with one of the `faults`, and if so the rank of such a fault.
pub fn find_fault(
    circuit: &Circuit,
    premises: &[Lit],
    faults: &[Lit],
    allowance: &mut Allowance,
) -> Result<Option<usize>, Exhausted> {
    if faults.iter().all(|&fault| fault == Lit::FALSE) {
        return Ok(None);
    }
    let solver = Solver::new(SolverOpts::default(), Slice { conflicts: 0, deadline: allowance.deadline });
    let mut formula = Formula { solver, lits: FxHashMap::default(), pending: Vec::new(), clause: Vec::new() };
    premises.iter().for_each(|&premise| formula.add(&[premise]));
    formula.add(faults);
    formula.define(circuit);
    allowance.admits(formula.lits.len())?;
    allowance.work -= formula.lits.len() as u64 * GATE_WORK;

    let (mut slice, available) = (FIRST_SLICE, allowance.work);
    loop {
        formula.solver.cb_mut().conflicts = slice;
        let answer = formula.solver.solve_limited(&[]);
        allowance.work = available.saturating_sub(formula.solver.num_propagations());
        if answer == lbool::FALSE {
            return Ok(None);
        }
        if answer == lbool::TRUE {
            let holds = |&fault: &Lit| {
                formula.solver.value_lit(formula.lits[&fault.positive()]) == lbool::new(!fault.is_negated())
            };
            return Ok(faults.iter().position(holds));
        }
        allowance.admits(1)?;
        // A quarter more at most, which bounds how far it overshoots.
        slice = FIRST_SLICE.max(formula.solver.num_conflicts() / 4);
    }
}

/// Tseitin's clauses for the gates that are mentioned.
struct Formula {
    solver: Solver<Slice>,
    lits: FxHashMap<Lit, batsat::Lit>,
    pending: Vec<Lit>,
    clause: Vec<batsat::Lit>,
}

impl Formula {
    fn add(&mut self, clause: &[Lit]) {
        self.clause.clear();
        for &lit in clause {
            let known = *self.lits.entry(lit.positive()).or_insert_with(|| {
                self.pending.push(lit.positive());
                batsat::Lit::new(self.solver.new_var_default(), true)
            });
            self.clause.push(if lit.is_negated() { !known } else { known });
        }
        self.solver.add_clause_reuse(&mut self.clause);
    }

    fn define(&mut self, circuit: &Circuit) {
        while let Some(gate) = self.pending.pop() {
            match (circuit.gate(gate), as_choice(circuit, gate)) {
                (_, Some([condition, then, otherwise])) => {
                    for (gate, then, otherwise) in [(gate, then, otherwise), (!gate, !then, !otherwise)] {
                        self.add(&[!condition, !then, gate]);
                        self.add(&[condition, !otherwise, gate]);
                        self.add(&[!then, !otherwise, gate]);
                    }
                }
                (Gate::And(left, right), _) => {
                    self.add(&[!gate, left]);
                    self.add(&[!gate, right]);
                    self.add(&[gate, !left, !right]);
                }
                (Gate::False, _) => self.add(&[!gate]),
                (Gate::Var(_), _) => {}
            }
        }
    }
}

/// The gate as `if c then a else b`. Diagrams and adders are made of those, which propagate better in one piece.
fn as_choice(circuit: &Circuit, gate: Lit) -> Option<[Lit; 3]> {
    let Gate::And(left, right) = circuit.gate(gate) else { return None };
    let operands = |lit: Lit| match circuit.gate(lit) {
        Gate::And(a, b) if lit.is_negated() => Some([(a, b), (b, a)]),
        _ => None,
    };
    let (lefts, rights) = (operands(left)?, operands(right)?);
    lefts.into_iter().find_map(|(condition, then)| {
        rights.into_iter().find(|(other, _)| *other == !condition).map(|(_, otherwise)| [condition, !then, !otherwise])
    })
}

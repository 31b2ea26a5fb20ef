//! A brute-force solver that enumerates states and moves. It shares nothing with the solver but circuit evaluation.

use bzrc_synthesis::{Game, Lit, Values, Var};

/// One entry for each state.
pub type States = Vec<bool>;

/// A state and a complete move.
pub struct Step {
    pub valuation: Vec<bool>,
    pub values: Values,
    pub assumed: bool,
    pub safe: bool,
    pub next: usize,
}

/// A move is a number whose bits are the picks, the first pick highest. A partial move is then a slice of steps.
pub struct Oracle<'a> {
    pub game: &'a Game,
    latches: Vec<Var>,
    /// Each input in the order of play, and whether it is the controller's.
    pub picks: Vec<(Var, bool)>,
    pub steps: Vec<Vec<Step>>,
}

pub fn feasible(steps: &[Step]) -> bool {
    steps.iter().any(|step| step.assumed)
}

/// The steps in which the next pick is true, and those in which it is false.
pub fn halves(steps: &[Step]) -> [&[Step]; 2] {
    [&steps[steps.len() / 2..], &steps[..steps.len() / 2]]
}

pub fn fixpoint(mut states: States, step: impl Fn(&States, usize) -> bool) -> States {
    loop {
        let next: States = (0..states.len()).map(|state| step(&states, state)).collect();
        if next == states {
            return states;
        }
        states = next;
    }
}

impl<'a> Oracle<'a> {
    pub fn new(game: &'a Game) -> Oracle<'a> {
        let circuit = &game.circuit;
        let mut picks = Vec::new();
        for stage in &game.stages {
            picks.extend(stage.environment.iter().map(|&var| (var, false)));
            picks.extend(stage.controller.iter().map(|&var| (var, true)));
        }
        let mut oracle =
            Oracle { game, latches: circuit.latches().map(|(var, _)| var).collect(), picks, steps: vec![] };
        let step = |state: usize, choice: usize| {
            let mut valuation = circuit.initial();
            oracle.latches.iter().enumerate().for_each(|(bit, var)| valuation[var.index()] = state >> bit & 1 == 1);
            oracle
                .picks
                .iter()
                .rev()
                .enumerate()
                .for_each(|(bit, pick)| valuation[pick.0.index()] = choice >> bit & 1 == 1);
            let values = circuit.evaluate(&valuation);
            let mut after = valuation.clone();
            circuit.advance(&values, &mut after);
            let [assumed, safe] = [&game.assumptions, &game.goals].map(|lits| lits.iter().all(|&lit| values.get(lit)));
            Step { valuation, values, assumed, safe, next: oracle.state(&after) }
        };
        let moves = |state| (0..1 << oracle.picks.len()).map(|choice| step(state, choice)).collect();
        oracle.steps = (0..1 << oracle.latches.len()).map(moves).collect();
        oracle
    }

    pub fn state(&self, valuation: &[bool]) -> usize {
        self.latches.iter().rev().fold(0, |state, var| 2 * state + usize::from(valuation[var.index()]))
    }

    pub fn step(&self, valuation: &[bool]) -> &Step {
        let choice = self.picks.iter().fold(0, |choice, (var, _)| 2 * choice + usize::from(valuation[var.index()]));
        &self.steps[self.state(valuation)][choice]
    }

    pub fn everywhere(&self, value: bool) -> States {
        vec![value; self.steps.len()]
    }

    pub fn initial_states(&self) -> Vec<usize> {
        let fits = |step: &Step| {
            self.game.circuit.latches().all(|(var, latch)| latch.init != Some(!step.valuation[var.index()]))
        };
        (0..self.steps.len()).filter(|&state| fits(&self.steps[state][0])).collect()
    }

    /// The pick that comes next in a partial move.
    pub fn next_pick(&self, steps: &[Step]) -> (Var, bool) {
        self.picks[self.picks.len() - steps.len().ilog2() as usize]
    }

    /// Whether the controller can force a wanted step from a partial move. An infeasible one is won.
    pub fn forces(&self, steps: &[Step], wanted: &dyn Fn(&Step) -> bool) -> bool {
        match steps {
            _ if !feasible(steps) => true,
            [step] => wanted(step),
            _ if self.next_pick(steps).1 => {
                halves(steps).iter().any(|half| feasible(half) && self.forces(half, wanted))
            }
            _ => halves(steps).iter().all(|half| self.forces(half, wanted)),
        }
    }

    /// The steps that can follow a partial move when the controller makes any allowed choice, or only the first.
    pub fn outcomes<'s>(&self, steps: &'s [Step], region: &States, first_only: bool) -> Vec<&'s Step> {
        if !feasible(steps) || !self.forces(steps, &|step| step.safe && region[step.next]) {
            return Vec::new();
        }
        if let [step] = steps {
            return vec![step];
        }
        let [high, low] = halves(steps).map(|half| self.outcomes(half, region, first_only));
        if first_only && self.next_pick(steps).1 && !high.is_empty() { high } else { [high, low].concat() }
    }

    /// The states from which the goals can be kept for one instant more than from `states`.
    pub fn predecessor(&self, states: &States) -> States {
        self.steps.iter().map(|steps| self.forces(steps, &|step| step.safe && states[step.next])).collect()
    }

    /// The states from which some run, or every endless run, along `moves` comes to an instant where `objective` holds.
    pub fn achieving(&self, objective: Lit, always: bool, moves: &[Vec<&Step>]) -> States {
        fixpoint(self.everywhere(false), |closer, state| {
            let advances = |step: &&Step| step.values.get(objective) || closer[step.next];
            if always { moves[state].iter().all(advances) } else { moves[state].iter().any(advances) }
        })
    }

    pub fn moves(&self, region: &States, first_only: bool) -> Vec<Vec<&Step>> {
        self.steps.iter().map(|steps| self.outcomes(steps, region, first_only)).collect()
    }

    /// The winning region for the goals and the `reachable` objective.
    pub fn lasting_region(&self) -> States {
        let mut region = self.everywhere(true);
        loop {
            let mut smaller = self.predecessor(&region);
            if let Some(objective) = self.game.reachable {
                let hopeful = self.achieving(objective, false, &self.moves(&region, false));
                smaller.iter_mut().zip(hopeful).for_each(|(state, hopeful)| *state &= hopeful);
            }
            if smaller == region {
                return region;
            }
            region = smaller;
        }
    }

    pub fn winning_region(&self) -> States {
        let region = self.lasting_region();
        let Some(objective) = self.game.attractive else { return region };
        fixpoint(self.everywhere(false), |closer, state| {
            let wanted =
                |step: &Step| step.safe && region[step.next] && (step.values.get(objective) || closer[step.next]);
            region[state] && self.forces(&self.steps[state], &wanted)
        })
    }

    /// The number of instants before each state can be entered along `moves`.
    pub fn distances(&self, moves: &[Vec<&Step>]) -> Vec<Option<u64>> {
        let mut distances = vec![None; self.steps.len()];
        let mut queue: std::collections::VecDeque<_> =
            self.initial_states().into_iter().map(|state| (state, 0)).collect();
        while let Some((state, distance)) = queue.pop_front() {
            if distances[state].is_none() {
                distances[state] = Some(distance);
                queue.extend(moves[state].iter().map(|step| (step.next, distance + 1)));
            }
        }
        distances
    }

    pub fn entered(&self, moves: &[Vec<&Step>]) -> Vec<usize> {
        self.distances(moves).iter().enumerate().filter_map(|(state, distance)| distance.and(Some(state))).collect()
    }
}

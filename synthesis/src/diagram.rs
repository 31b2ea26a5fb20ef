//! Controllers as plain data: a decision diagram of the allowed choices, and the rule that picks one.

use crate::circuit::{Circuit, Lit, Var};

/// What the nodes of one level of a [`Diagram`] read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// An index into [`Decision::observed`].
    Observed(usize),
    /// An index into [`Decision::chosen`].
    Chosen(usize),
}

/// A branch. References 0 and 1 are the false and true leaves, and `k + 2` is the node of index `k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    /// An index into [`Diagram::levels`].
    pub level: u32,
    /// Where to go if the test is false.
    pub low: u32,
    /// Where to go if the test is true.
    pub high: u32,
}

/// A relation between observed and chosen bits, as an ordered decision diagram.
///
/// Every observed and every chosen bit has exactly one level.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagram {
    /// The tests, from the top.
    pub levels: Vec<Test>,
    /// The nodes, sorted from the bottom level to the top one.
    pub nodes: Vec<Node>,
    /// A reference to the last node, or to a leaf if there is none.
    pub root: u32,
}

impl Diagram {
    /// The meaning of a diagram: each chosen bit in turn is true if the relation is then still satisfiable.
    pub fn choose(&self, observed: &[bool]) -> Vec<bool> {
        let mut chosen = vec![None; self.chosen_levels().len()];
        let mut dead = vec![0; self.nodes.len()];
        for bit in 0..chosen.len() {
            chosen[bit] = Some(true);
            chosen[bit] = Some(self.search(observed, &chosen, &mut dead, bit + 1));
        }
        chosen.into_iter().flatten().collect()
    }

    /// Whether the relation holds for some value of the chosen bits that are `None`.
    pub fn allows(&self, observed: &[bool], chosen: &[Option<bool>]) -> bool {
        self.search(observed, chosen, &mut vec![0; self.nodes.len()], 1)
    }

    /// Looks for a path to the true leaf, and marks the nodes that it visits with `stamp`.
    fn search(&self, observed: &[bool], chosen: &[Option<bool>], visited: &mut [usize], stamp: usize) -> bool {
        let mut pending = vec![self.root];
        while let Some(reference) = pending.pop() {
            if reference == 1 {
                return true;
            }
            let Some(index) = (reference as usize).checked_sub(2) else { continue };
            if std::mem::replace(&mut visited[index], stamp) == stamp {
                continue;
            }
            let node = self.nodes[index];
            let value = match self.levels[node.level as usize] {
                Test::Observed(bit) => Some(observed[bit]),
                Test::Chosen(bit) => chosen[bit],
            };
            pending.extend((value != Some(true)).then_some(node.low));
            pending.extend((value != Some(false)).then_some(node.high));
        }
        false
    }

    /// Whether the chosen bits are tested in priority order from the top. One depth-first search that prefers `true`
    /// then finds the choice.
    pub fn in_priority_order(&self) -> bool {
        self.chosen_levels().is_sorted()
    }

    /// The level of each chosen bit.
    pub(crate) fn chosen_levels(&self) -> Vec<usize> {
        let mut levels = vec![0; self.levels.iter().filter(|test| matches!(test, Test::Chosen(_))).count()];
        for (level, test) in self.levels.iter().enumerate() {
            if let Test::Chosen(bit) = test {
                levels[*bit] = level;
            }
        }
        levels
    }
}

/// How one independent sub-game picks its controllables at one stage.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decision {
    /// An index into [`Game::stages`](crate::Game::stages).
    pub stage: usize,
    /// Latches, and inputs that were picked earlier in the instant.
    pub observed: Vec<Var>,
    /// The variables to pick, in priority order.
    pub chosen: Vec<Var>,
    /// The allowed choices. It is exact in reachable states, after feasible and allowed moves.
    pub diagram: Diagram,
}

impl Decision {
    /// The decision that picks, among `candidates`, the variables that `relation` tests.
    pub(crate) fn new(stage: usize, relation: &Graph, candidates: &[Var]) -> Decision {
        let graph = relation.sorted();
        let level_of: rustc_hash::FxHashMap<Var, usize> = graph.order.iter().copied().zip(0..).collect();
        let chosen: Vec<Var> = candidates.iter().copied().filter(|var| level_of.contains_key(var)).collect();
        let mut levels = vec![None; graph.order.len()];
        for (bit, var) in chosen.iter().enumerate() {
            levels[level_of[var]] = Some(Test::Chosen(bit));
        }
        let mut observed = Vec::new();
        let mut observe = |var| {
            observed.push(var);
            Test::Observed(observed.len() - 1)
        };
        let levels = levels.iter().zip(&graph.order).map(|(test, &var)| test.unwrap_or_else(|| observe(var))).collect();
        Decision { stage, observed, chosen, diagram: Diagram { levels, nodes: graph.nodes, root: graph.root } }
    }

    pub(crate) fn relation(&self) -> Graph {
        let var = |test: &Test| match *test {
            Test::Observed(bit) => self.observed[bit],
            Test::Chosen(bit) => self.chosen[bit],
        };
        let Diagram { levels, nodes, root } = &self.diagram;
        Graph { order: levels.iter().map(var).collect(), nodes: nodes.clone(), root: *root }
    }

    /// The same decision on the variables `origin[var]`.
    pub(crate) fn renamed(mut self, origin: &[Var]) -> Decision {
        self.observed.iter_mut().chain(&mut self.chosen).for_each(|var| *var = origin[var.index()]);
        self
    }

    pub(crate) fn observe<T: Copy>(&self, valuation: &[T]) -> Vec<T> {
        self.observed.iter().map(|var| valuation[var.index()]).collect()
    }
}

/// A deterministic controller. A controllable that is in no decision is `true`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Controller {
    /// The decisions, in stage order.
    pub decisions: Vec<Decision>,
}

impl Controller {
    /// Picks the controllables of one stage, in a valuation that holds the state and all earlier picks.
    pub fn play(&self, game: &crate::Game, stage: usize, valuation: &mut [bool]) {
        for var in &game.stages[stage].controller {
            valuation[var.index()] = true;
        }
        for decision in self.decisions.iter().filter(|decision| decision.stage == stage) {
            for (var, value) in decision.chosen.iter().zip(decision.diagram.choose(&decision.observe(valuation))) {
                valuation[var.index()] = value;
            }
        }
    }

    /// Whether some allowed move of one stage gives these values to some of its controllables. The valuation holds
    /// the state and all earlier picks.
    pub fn allows(&self, stage: usize, valuation: &[bool], fixed: &[(Var, bool)]) -> bool {
        let fixed: rustc_hash::FxHashMap<Var, bool> = fixed.iter().copied().collect();
        self.decisions.iter().filter(|decision| decision.stage == stage).all(|decision| {
            let chosen: Vec<_> = decision.chosen.iter().map(|var| fixed.get(var).copied()).collect();
            decision.diagram.allows(&decision.observe(valuation), &chosen)
        })
    }
}

/// Which moves the controller may make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Play {
    /// Any feasible move, whatever the goals.
    Free,
    /// Any move that meets the goals and stays in the invariant.
    Allowed,
    /// The move of the deterministic controller.
    Chosen,
}

/// A Boolean function of a circuit's variables, detached from the tables that computed it.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    /// The variables that are tested, from the top.
    pub order: Vec<Var>,
    /// Children come before their parents.
    pub nodes: Vec<Node>,
    pub root: u32,
}

impl Graph {
    pub fn is_true(&self) -> bool {
        self.root == 1
    }

    pub fn contains(&self, valuation: &[bool]) -> bool {
        let mut reference = self.root;
        while let Some(node) = (reference as usize).checked_sub(2).map(|index| self.nodes[index]) {
            reference = if valuation[self.order[node.level as usize].index()] { node.high } else { node.low };
        }
        reference == 1
    }

    /// The same graph with its nodes sorted from the bottom level up.
    pub fn sorted(&self) -> Graph {
        let mut starts = vec![0; self.order.len() + 1];
        let rank = |node: &Node| self.order.len() - 1 - node.level as usize;
        self.nodes.iter().for_each(|node| starts[rank(node) + 1] += 1);
        (1..starts.len()).for_each(|rank| starts[rank] += starts[rank - 1]);
        let mut moved = vec![0, 1];
        let mut nodes = self.nodes.clone();
        for node in &self.nodes {
            let place = &mut starts[rank(node)];
            nodes[*place] = Node { level: node.level, low: moved[node.low as usize], high: moved[node.high as usize] };
            moved.push(*place as u32 + 2);
            *place += 1;
        }
        Graph { order: self.order.clone(), nodes, root: moved[self.root as usize] }
    }

    /// The function as gates, with `wire(var)` for each variable.
    pub fn to_circuit(&self, circuit: &mut Circuit, wire: impl Fn(Var) -> Lit) -> Lit {
        let mut lits = vec![Lit::FALSE, Lit::TRUE];
        for node in &self.nodes {
            let test = wire(self.order[node.level as usize]);
            lits.push(circuit.mux(test, lits[node.high as usize], lits[node.low as usize]));
        }
        lits[self.root as usize]
    }
}

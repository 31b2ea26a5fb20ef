//! Unification of clocks.
//!
//! `ck on c` is well formed only when `ck` is the clock of `c`, so a sampled clock is named by its
//! last sample alone and unification never recurses. Clocks form trees, each rooted at the base
//! clock or at one unknown; a second union-find over those trees is the occurs check.

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;

use crate::base::limits;
use crate::front::heptagon::typed::{Clock, Sample, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Base,
    On(Sample),
    /// The first unknowns are the clocks of the node's variables.
    Unknown(usize),
}

impl From<VarId> for Term {
    fn from(variable: VarId) -> Term {
        Term::Unknown(variable.index())
    }
}

pub struct Solver {
    /// What each unknown equals, which is itself while it is free.
    bindings: Vec<Term>,
    /// Element 0 is the base clock, and `n + 1` is unknown `n`.
    trees: UnionFind<usize>,
    /// By the representative of each tree.
    roots: Vec<Term>,
    /// The variable that names each sampler in clocks: itself, or the user's copy of a temporary.
    names: IndexVec<VarId, VarId>,
}

impl Solver {
    pub fn new(names: IndexVec<VarId, VarId>) -> Solver {
        let mut solver = Solver { bindings: Vec::new(), trees: UnionFind::new(1), roots: vec![Term::Base], names };
        for _ in 0..solver.names.len() {
            solver.fresh();
        }
        solver
    }

    pub fn fresh(&mut self) -> Term {
        let unknown = Term::Unknown(self.bindings.len());
        self.bindings.push(unknown);
        self.roots.push(unknown);
        self.trees.new_set();
        unknown
    }

    pub fn on(&self, variable: VarId, case: u32) -> Term {
        Term::On(Sample { variable: self.names[variable], case })
    }

    /// Whether the clocks can be equal. If so, they now are.
    pub fn unify(&mut self, a: Term, b: Term) -> bool {
        match (self.head(a), self.head(b)) {
            (a, b) if a == b => true,
            (Term::Unknown(unknown), other) | (other, Term::Unknown(unknown)) => self.bind(unknown, other),
            _ => false,
        }
    }

    /// Makes `clock` start with `start`, if nothing has decided yet where it starts.
    pub fn graft(&mut self, clock: Term, start: Term) {
        let tree = self.tree(clock);
        if let Term::Unknown(root) = self.roots[tree] {
            self.bind(root, start);
        }
    }

    /// The samples from the root of the clock's tree. Past the limit on nesting, only the innermost.
    pub fn resolve(&mut self, mut clock: Term) -> Clock {
        let mut samples = Vec::new();
        while let Term::On(sample) = self.head(clock)
            && samples.len() <= limits::NESTING
        {
            samples.push(sample);
            clock = sample.variable.into();
        }
        samples.reverse();
        samples
    }

    fn bind(&mut self, free: usize, clock: Term) -> bool {
        let (below, above) = (self.tree(Term::Unknown(free)), self.tree(clock));
        if below == above {
            return false;
        }
        self.bindings[free] = clock;
        self.trees.union(below, above);
        self.roots[self.trees.find_mut(above)] = self.roots[above];
        true
    }

    fn tree(&mut self, clock: Term) -> usize {
        self.trees.find_mut(match clock {
            Term::Base => 0,
            Term::On(sample) => sample.variable.index() + 1,
            Term::Unknown(unknown) => unknown + 1,
        })
    }

    /// Follows bindings, halving the path.
    fn head(&mut self, mut clock: Term) -> Term {
        while let Term::Unknown(unknown) = clock
            && self.bindings[unknown] != clock
        {
            if let Term::Unknown(next) = self.bindings[unknown] {
                self.bindings[unknown] = self.bindings[next];
            }
            clock = self.bindings[unknown];
        }
        clock
    }
}

//! Binary decision diagrams that share their nodes, with each new variable on top.
//!
//! A clock `n` levels down the hierarchy is its parent and one more condition. Here that is one node
//! above its parent's diagram, and equal clocks are equal indices. The solver's library keeps a whole
//! copy of each diagram, which would make a deep hierarchy quadratic.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::{deeper, index, limits};

index!(Var);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bdd(u32);

impl Bdd {
    pub const FALSE: Bdd = Bdd(0);
    pub const TRUE: Bdd = Bdd(1);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node {
    pub var: Var,
    pub low: Bdd,
    pub high: Bdd,
}

/// An operation took more steps than it was allowed.
#[derive(Clone, Copy, Debug)]
pub struct Overflow;
pub type Bounded<T = Bdd> = Result<T, Overflow>;

/// A conjunction of variables and their values.
pub type Cube = Vec<(Var, bool)>;

#[derive(Clone)]
pub struct Diagrams {
    nodes: Vec<Node>,
    unique: FxHashMap<Node, Bdd>,
    choices: FxHashMap<[Bdd; 3], Bdd>,
    /// How many more steps may be taken.
    fuel: usize,
}

impl Default for Diagrams {
    fn default() -> Self {
        Diagrams {
            nodes: Vec::new(),
            unique: Default::default(),
            choices: Default::default(),
            fuel: limits::CLOCK_STEPS,
        }
    }
}

/// Replaces variables with diagrams, and remembers what it has done.
#[derive(Default)]
pub struct Substitution {
    pub map: FxHashMap<Var, Bdd>,
    done: FxHashMap<Bdd, Bdd>,
}

impl Substitution {
    pub fn of(var: Var, value: Bdd) -> Substitution {
        Substitution { map: FxHashMap::from_iter([(var, value)]), ..Substitution::default() }
    }
}

impl Diagrams {
    /// None for a constant.
    pub fn node(&self, f: Bdd) -> Option<Node> {
        f.0.checked_sub(2).map(|index| self.nodes[index as usize])
    }

    fn make(&mut self, node: Node) -> Bdd {
        if node.low == node.high {
            return node.low;
        }
        *self.unique.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Bdd(self.nodes.len() as u32 + 1)
        })
    }

    pub fn variable(&mut self, var: Var) -> Bdd {
        self.make(Node { var, low: Bdd::FALSE, high: Bdd::TRUE })
    }

    fn step(&mut self) -> Bounded<()> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Overflow)?;
        Ok(())
    }

    /// For work that can be done without. It takes its steps from `allowance`, and at most `most` of them.
    pub fn attempt<T>(
        &mut self,
        allowance: &mut usize,
        most: usize,
        work: impl FnOnce(&mut Self) -> Bounded<T>,
    ) -> Option<T> {
        let given = most.min(*allowance);
        let outer = std::mem::replace(&mut self.fuel, given);
        let result = work(self);
        *allowance -= given - std::mem::replace(&mut self.fuel, outer);
        result.ok()
    }

    fn top(&self, diagrams: &[Bdd]) -> Option<Var> {
        diagrams.iter().filter_map(|&f| Some(self.node(f)?.var)).max()
    }

    fn cofactors(&self, f: Bdd, var: Var) -> [Bdd; 2] {
        self.node(f).filter(|node| node.var == var).map_or([f; 2], |node| [node.low, node.high])
    }

    /// If `f` then `g`, else `h`.
    pub fn choose(&mut self, f: Bdd, g: Bdd, h: Bdd) -> Bounded {
        let (g, h) = (if g == f { Bdd::TRUE } else { g }, if h == f { Bdd::FALSE } else { h });
        let var = match self.top(&[f, g, h]) {
            _ if f == Bdd::FALSE => return Ok(h),
            _ if (g, h) == (Bdd::TRUE, Bdd::FALSE) => return Ok(f),
            Some(var) if f != Bdd::TRUE && g != h => var,
            _ => return Ok(g),
        };
        if let Some(&known) = self.choices.get(&[f, g, h]) {
            return Ok(known);
        }
        self.step()?;
        let [[f0, f1], [g0, g1], [h0, h1]] = [f, g, h].map(|it| self.cofactors(it, var));
        let (low, high) = deeper(|| Ok((self.choose(f0, g0, h0)?, self.choose(f1, g1, h1)?)))?;
        let result = self.make(Node { var, low, high });
        self.choices.insert([f, g, h], result);
        Ok(result)
    }

    pub fn not(&mut self, f: Bdd) -> Bounded {
        self.choose(f, Bdd::FALSE, Bdd::TRUE)
    }

    pub fn and(&mut self, f: Bdd, g: Bdd) -> Bounded {
        self.choose(f.min(g), f.max(g), Bdd::FALSE)
    }

    pub fn or(&mut self, f: Bdd, g: Bdd) -> Bounded {
        self.choose(f.min(g), Bdd::TRUE, f.max(g))
    }

    pub fn minus(&mut self, f: Bdd, g: Bdd) -> Bounded {
        self.choose(g, Bdd::FALSE, f)
    }

    pub fn xor(&mut self, f: Bdd, g: Bdd) -> Bounded {
        if f == g {
            return Ok(Bdd::FALSE);
        }
        let opposite = self.not(g)?;
        self.choose(f, opposite, g)
    }

    pub fn substitute(&mut self, f: Bdd, substitution: &mut Substitution) -> Bounded {
        let Some(Node { var, low, high }) = self.node(f).filter(|_| !substitution.map.is_empty()) else { return Ok(f) };
        if let Some(&known) = substitution.done.get(&f) {
            return Ok(known);
        }
        self.step()?;
        let (low, high) = deeper(|| Ok((self.substitute(low, substitution)?, self.substitute(high, substitution)?)))?;
        let test = substitution.map.get(&var).copied().unwrap_or_else(|| self.variable(var));
        let result = self.choose(test, high, low)?;
        substitution.done.insert(f, result);
        Ok(result)
    }

    /// `f` where `var` is false, and where it is true.
    pub fn split(&mut self, f: Bdd, var: Var) -> Bounded<[Bdd; 2]> {
        let mut with = |value| self.substitute(f, &mut Substitution::of(var, value));
        Ok([with(Bdd::FALSE)?, with(Bdd::TRUE)?])
    }

    pub fn exists(&mut self, f: Bdd, is_bound: &impl Fn(Var) -> bool, done: &mut FxHashMap<Bdd, Bdd>) -> Bounded {
        let Some(Node { var, low, high }) = self.node(f) else { return Ok(f) };
        if let Some(&known) = done.get(&f) {
            return Ok(known);
        }
        self.step()?;
        let (low, high) = deeper(|| Ok((self.exists(low, is_bound, done)?, self.exists(high, is_bound, done)?)))?;
        let result = if is_bound(var) { self.or(low, high)? } else { self.make(Node { var, low, high }) };
        done.insert(f, result);
        Ok(result)
    }

    /// A diagram that is `f` wherever `care` holds, and usually smaller: Coudert and Madre's `restrict`.
    pub fn restrict(&mut self, f: Bdd, care: Bdd) -> Bounded {
        self.restrict_with(f, care, &mut FxHashMap::default())
    }

    fn restrict_with(&mut self, f: Bdd, care: Bdd, done: &mut FxHashMap<[Bdd; 2], Bdd>) -> Bounded {
        let (Some(own), Some(around)) = (self.node(f), self.node(care)) else { return Ok(f) };
        if let Some(known) = done.get(&[f, care]).copied().or((f == care).then_some(Bdd::TRUE)) {
            return Ok(known);
        }
        self.step()?;
        let result = deeper(|| match self.cofactors(care, own.var) {
            _ if around.var > own.var => {
                let either = self.or(around.low, around.high)?;
                self.restrict_with(f, either, done)
            }
            [Bdd::FALSE, high] => self.restrict_with(own.high, high, done),
            [low, Bdd::FALSE] => self.restrict_with(own.low, low, done),
            [low, high] => {
                let (low, high) = (self.restrict_with(own.low, low, done)?, self.restrict_with(own.high, high, done)?);
                Ok(self.make(Node { var: own.var, low, high }))
            }
        })?;
        done.insert([f, care], result);
        Ok(result)
    }

    /// Whether both can hold. It stops at the first way that it finds.
    pub fn meet(&mut self, f: Bdd, g: Bdd) -> Bounded<bool> {
        let (mut pending, mut seen) = (vec![[f, g]], FxHashSet::default());
        while let Some(pair) = pending.pop() {
            match self.top(&pair) {
                _ if pair.contains(&Bdd::FALSE) || !seen.insert(pair) => {}
                Some(var) if !pair.contains(&Bdd::TRUE) => {
                    self.step()?;
                    let [[f0, f1], [g0, g1]] = pair.map(|it| self.cofactors(it, var));
                    pending.extend([[f0, g0], [f1, g1]]);
                }
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    /// `f` within as few of `constraints` as it takes for its witness to meet them all. So it is false exactly
    /// if they exclude `f`, and their conjunction, which may be huge, is seldom built.
    pub fn within(&mut self, mut f: Bdd, constraints: impl Iterator<Item = Bdd> + Clone) -> Bounded {
        'refine: while f != Bdd::FALSE {
            let witness = self.witness(f);
            self.fuel = self.fuel.checked_sub(witness.len()).ok_or(Overflow)?;
            let raised: FxHashSet<Var> = witness.into_iter().filter_map(|(var, value)| value.then_some(var)).collect();
            for constraint in constraints.clone() {
                self.step()?;
                if !self.holds(constraint, |var| raised.contains(&var)) {
                    f = self.and(f, constraint)?;
                    continue 'refine;
                }
            }
            break;
        }
        Ok(f)
    }

    /// The inner nodes of these diagrams, each after those below it.
    pub fn reached(&self, roots: impl IntoIterator<Item = Bdd>) -> Vec<(Bdd, Node)> {
        let (mut pending, mut seen, mut nodes) = (Vec::from_iter(roots), FxHashSet::default(), Vec::new());
        while let Some(f) = pending.pop() {
            if let Some(node) = self.node(f).filter(|_| seen.insert(f)) {
                pending.extend([node.low, node.high]);
                nodes.push((f, node));
            }
        }
        nodes.sort_unstable_by_key(|(f, _)| *f);
        nodes
    }

    /// Sorted.
    pub fn support(&self, roots: impl IntoIterator<Item = Bdd>) -> Vec<Var> {
        let mut vars: Vec<Var> = self.reached(roots).into_iter().map(|(_, node)| node.var).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub fn holds(&self, mut f: Bdd, value: impl Fn(Var) -> bool) -> bool {
        while let Some(node) = self.node(f) {
            f = if value(node.var) { node.high } else { node.low };
        }
        f == Bdd::TRUE
    }

    /// One way to satisfy `f`, which is not false, with the oldest variable first.
    pub fn witness(&self, mut f: Bdd) -> Cube {
        let mut cube = Vec::new();
        while let Some(Node { var, low, high }) = self.node(f) {
            cube.push((var, high != Bdd::FALSE));
            f = if high != Bdd::FALSE { high } else { low };
        }
        cube.reverse();
        cube
    }

    pub fn of_cube(&mut self, cube: impl IntoIterator<Item = (Var, bool)>) -> Bdd {
        cube.into_iter().fold(Bdd::TRUE, |rest, (var, value)| {
            let (low, high) = if value { (Bdd::FALSE, rest) } else { (rest, Bdd::FALSE) };
            self.make(Node { var, low, high })
        })
    }
}

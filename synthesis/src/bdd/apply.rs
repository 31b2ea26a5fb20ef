//! The operations of a table: connectives, quantification, and simplification by a care set.
//!
//! Each recurses once for each level, and remembers its results in the table's cache.

use std::ops::Not;

use super::table::{Built, Edge, Table};

/// Third operands that tell the binary operations apart in the cache.
const AND: Edge = Edge(u32::MAX);
const RESTRICT: Edge = Edge(u32::MAX - 1);
const MEETS: Edge = Edge(u32::MAX - 2);
const SPREAD: Edge = Edge(u32::MAX - 3);

/// An edge has 31 bits. The last one tells the ternary operations apart in the cache.
pub(super) fn tagged(edge: Edge) -> Edge {
    Edge(edge.0 | 1 << 31)
}

/// The variables that an operation quantifies.
pub(super) struct Bound {
    /// Their conjunction, which names them in the cache.
    cube: Edge,
    /// Whether each level is one of them, down to the last that is.
    levels: Vec<bool>,
}

impl Table<'_> {
    /// The node of `level` whose children are `low()` and `high()`.
    #[inline]
    pub fn branch(
        &mut self,
        level: u32,
        low: impl FnOnce(&mut Self) -> Built,
        high: impl FnOnce(&mut Self) -> Built,
    ) -> Built {
        let low = low(self)?;
        let high = high(self).inspect_err(|_| self.unfinished.push(low))?;
        Ok(self.node(level, low, high))
    }

    /// The function that holds if each of these levels has its value.
    pub fn cube(&mut self, mut values: Vec<(u32, bool)>) -> Edge {
        values.sort_unstable();
        values.dedup();
        values.iter().rev().fold(Edge::TRUE, |rest, &(level, value)| {
            if value { self.node(level, Edge::FALSE, rest) } else { self.node(level, rest, Edge::FALSE) }
        })
    }

    pub fn bound(&mut self, levels: impl Iterator<Item = u32>) -> Bound {
        let values: Vec<_> = levels.map(|level| (level, true)).collect();
        let mut levels = vec![false; values.iter().map(|&(level, _)| level as usize + 1).max().unwrap_or(0)];
        values.iter().for_each(|&(level, _)| levels[level as usize] = true);
        Bound { cube: self.cube(values), levels }
    }

    pub fn and(&mut self, f: Edge, g: Edge) -> Built {
        let (f, g) = (f.min(g), f.max(g));
        if f == Edge::FALSE || f == !g {
            return Ok(Edge::FALSE);
        }
        if f == Edge::TRUE || f == g {
            return Ok(g);
        }
        self.cached([f, g, AND], |table| {
            let level = table.level(f).min(table.level(g));
            let ((f0, f1), (g0, g1)) = (table.cofactors(f, level), table.cofactors(g, level));
            table.branch(level, |table| table.and(f0, g0), |table| table.and(f1, g1))
        })
    }

    pub fn or(&mut self, f: Edge, g: Edge) -> Built {
        self.and(!f, !g).map(Edge::not)
    }

    /// `if f { g } else { h }`.
    pub fn ite(&mut self, f: Edge, g: Edge, h: Edge) -> Built {
        let (f, g, h) = if f.is_complemented() { (!f, h, g) } else { (f, g, h) };
        if f == Edge::FALSE || g == h {
            return Ok(h);
        }
        if g.index() == 0 || g.index() == f.index() {
            return if g.index() == 0 && g == Edge::TRUE || g == f { self.or(f, h) } else { self.and(!f, h) };
        }
        if h.index() == 0 || h.index() == f.index() {
            return if h == Edge::FALSE || h == f { self.and(f, g) } else { self.or(!f, g) };
        }
        let (test, below) = (self.nodes[f.index()], self.level(g).min(self.level(h)));
        if test.level < below && (test.low, test.high) == (Edge::FALSE, Edge::TRUE) {
            return Ok(self.node(test.level, h, g));
        }
        let negate = h.is_complemented();
        let (g, h) = (g.negate_if(negate), h.negate_if(negate));
        let result = self.cached([f, g, h], |table| {
            let level = test.level.min(below);
            let ((f0, f1), (g0, g1)) = (table.cofactors(f, level), table.cofactors(g, level));
            let (h0, h1) = table.cofactors(h, level);
            table.branch(level, |table| table.ite(f0, g0, h0), |table| table.ite(f1, g1, h1))
        });
        Ok(result?.negate_if(negate))
    }

    /// Coudert and Madre's `restrict`: a function, usually smaller, that equals `f` wherever `care` holds.
    pub fn restrict(&mut self, f: Edge, care: Edge) -> Built {
        if care == Edge::FALSE || f == care {
            return Ok(Edge::TRUE);
        }
        if care == Edge::TRUE || f.index() == 0 {
            return Ok(f);
        }
        if f == !care {
            return Ok(Edge::FALSE);
        }
        self.cached([f, care, RESTRICT], |table| {
            let level = table.level(f).min(table.level(care));
            let ((f0, f1), (care0, care1)) = (table.cofactors(f, level), table.cofactors(care, level));
            if f0 == f1 {
                let either = table.or(care0, care1)?;
                table.restrict(f, either)
            } else if care0 == Edge::FALSE {
                table.restrict(f1, care1)
            } else if care1 == Edge::FALSE {
                table.restrict(f0, care0)
            } else {
                table.branch(level, |table| table.restrict(f0, care0), |table| table.restrict(f1, care1))
            }
        })
    }

    /// `∃bound. f ∧ g`, without the conjunction being built.
    pub fn exists_and(&mut self, bound: &Bound, f: Edge, g: Edge) -> Built {
        let (f, g) = if f == g { (f.min(Edge::TRUE), g) } else { (f.min(g), f.max(g)) };
        if f == Edge::FALSE || f == !g {
            return Ok(Edge::FALSE);
        }
        let level = self.level(f).min(self.level(g));
        let Some(&is_bound) = bound.levels.get(level as usize) else { return self.and(f, g) };
        self.cached([tagged(f), g, bound.cube], |table| {
            let ((f0, f1), (g0, g1)) = (table.cofactors(f, level), table.cofactors(g, level));
            let low = table.exists_and(bound, f0, g0)?;
            if is_bound && (low == Edge::TRUE || low == f1 || low == g1) {
                return Ok(low);
            }
            let high = table.exists_and(bound, f1, g1).inspect_err(|_| table.unfinished.push(low))?;
            if is_bound {
                table.or(low, high).inspect_err(|_| table.unfinished.extend([low, high]))
            } else {
                Ok(table.node(level, low, high))
            }
        })
    }

    /// The same diagram with each level doubled.
    pub fn spread(&mut self, f: Edge) -> Built {
        if f.index() == 0 {
            return Ok(f);
        }
        self.cached([f, f, SPREAD], |table| {
            let level = table.level(f);
            let (low, high) = table.cofactors(f, level);
            let (low, high) = (table.spread(low)?, table.spread(high)?);
            Ok(table.node(2 * level, low, high))
        })
    }

    /// A constant that says whether `f ∧ g` is satisfiable. No node is built.
    pub fn meets(&mut self, f: Edge, g: Edge) -> Built {
        let (f, g) = (f.min(g), f.max(g));
        if f == Edge::FALSE || f == !g {
            return Ok(Edge::FALSE);
        }
        if f == Edge::TRUE || f == g {
            return Ok(Edge::TRUE);
        }
        self.cached([f, g, MEETS], |table| {
            let level = table.level(f).min(table.level(g));
            let ((f0, f1), (g0, g1)) = (table.cofactors(f, level), table.cofactors(g, level));
            if table.meets(f0, g0)? == Edge::TRUE { Ok(Edge::TRUE) } else { table.meets(f1, g1) }
        })
    }
}

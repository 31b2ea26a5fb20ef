//! A shared table of diagram nodes with complemented edges, for what the library lacks: many functions that share
//! structure, composition, and simplification by a care set.
//!
//! Operations recurse once for each level. Children come before their parents, and low edges are never complemented.

use std::ops::Not;

use crate::budget::Meter;
use crate::diagram::Node;

/// A function in a [`Table`]: the index of a node, and a complement bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge(pub u32);

impl Edge {
    pub const FALSE: Edge = Edge(0);
    pub const TRUE: Edge = Edge(1);

    pub fn to(index: usize) -> Edge {
        Edge((index as u32) << 1)
    }

    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_complemented(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negate_if(self, negate: bool) -> Edge {
        Edge(self.0 ^ u32::from(negate))
    }
}

impl Not for Edge {
    type Output = Edge;

    fn not(self) -> Edge {
        self.negate_if(true)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub level: u32,
    pub low: Edge,
    pub high: Edge,
    /// The next node of the same bucket, or 0.
    next: u32,
}

/// The operation was abandoned, because the table reached its limit or the meter ran out.
pub(super) struct Interrupted;

type Built = Result<Edge, Interrupted>;

/// Third operands that tell the binary operations apart in the cache.
const AND: Edge = Edge(u32::MAX);
const RESTRICT: Edge = Edge(u32::MAX - 1);

pub(super) struct Table<'a> {
    meter: &'a Meter<'a>,
    pub nodes: Vec<Entry>,
    buckets: Vec<u32>,
    /// Three operands and their result. A collision overwrites.
    cache: Vec<[Edge; 4]>,
    /// Cache misses since the cache last grew.
    misses: usize,
    /// The reference of each edge during [`Table::export`], and 0 otherwise.
    exported: Vec<u32>,
    /// The most nodes that the table may hold.
    pub limit: usize,
}

#[inline]
pub(super) fn hash(a: u32, b: u32, c: u32, slots: usize) -> usize {
    let pair = (u64::from(a) << 32 | u64::from(b)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (pair.rotate_left(29) ^ u64::from(c)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    (mixed >> 32) as usize & (slots - 1)
}

impl<'a> Table<'a> {
    /// An upper estimate for a node with its share of the buckets and the cache.
    pub const BYTES_PER_NODE: usize = 80;

    pub fn new(meter: &'a Meter<'a>, limit: usize) -> Table<'a> {
        let leaf = Entry { level: u32::MAX, low: Edge::FALSE, high: Edge::FALSE, next: 0 };
        let (buckets, cache) = (vec![0; 64], vec![[Edge::FALSE; 4]; 64]);
        Table { meter, nodes: vec![leaf], buckets, cache, misses: 0, exported: Vec::new(), limit }
    }

    #[inline]
    pub fn level(&self, edge: Edge) -> u32 {
        self.nodes[edge.index()].level
    }

    #[inline]
    fn cofactors(&self, edge: Edge, level: u32) -> (Edge, Edge) {
        let node = &self.nodes[edge.index()];
        let negate = edge.is_complemented();
        if node.level == level { (node.low.negate_if(negate), node.high.negate_if(negate)) } else { (edge, edge) }
    }

    /// The function that tests `level`, which lies above both children.
    #[inline]
    pub fn node(&mut self, level: u32, low: Edge, high: Edge) -> Edge {
        if low == high {
            return low;
        }
        let negate = low.is_complemented();
        let (low, high) = (low.negate_if(negate), high.negate_if(negate));
        let bucket = hash(low.0, high.0, level, self.buckets.len());
        let mut index = self.buckets[bucket] as usize;
        while index != 0 {
            let node = &self.nodes[index];
            if (node.level, node.low, node.high) == (level, low, high) {
                return Edge::to(index).negate_if(negate);
            }
            index = node.next as usize;
        }
        let index = self.nodes.len();
        self.nodes.push(Entry { level, low, high, next: self.buckets[bucket] });
        self.buckets[bucket] = index as u32;
        if index >= self.buckets.len() {
            self.rehash(4 * self.buckets.len());
        }
        Edge::to(index).negate_if(negate)
    }

    #[cold]
    fn rehash(&mut self, buckets: usize) {
        self.buckets.clear();
        self.buckets.resize(buckets, 0);
        for (index, node) in self.nodes.iter_mut().enumerate().skip(1) {
            let bucket = hash(node.low.0, node.high.0, node.level, buckets);
            node.next = std::mem::replace(&mut self.buckets[bucket], index as u32);
        }
    }

    #[cold]
    fn grow_cache(&mut self) {
        self.misses = 0;
        if self.cache.len() < self.limit {
            let larger = vec![[Edge::FALSE; 4]; 2 * self.cache.len()];
            for entry in std::mem::replace(&mut self.cache, larger) {
                let slot = hash(entry[0].0, entry[1].0, entry[2].0, self.cache.len());
                self.cache[slot] = entry;
            }
        }
    }

    #[inline]
    fn cached(&mut self, [f, g, h]: [Edge; 3], compute: impl FnOnce(&mut Self) -> Built) -> Built {
        let entry = &self.cache[hash(f.0, g.0, h.0, self.cache.len())];
        if entry[..3] == [f, g, h] {
            return Ok(entry[3]);
        }
        if self.meter.spend(1).is_err() || self.nodes.len() > self.limit {
            return Err(Interrupted);
        }
        self.misses += 1;
        if self.misses > 2 * self.cache.len() {
            self.grow_cache();
        }
        let result = compute(self)?;
        let slot = hash(f.0, g.0, h.0, self.cache.len());
        self.cache[slot] = [f, g, h, result];
        Ok(result)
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
            let (low, high) = (table.and(f0, g0)?, table.and(f1, g1)?);
            Ok(table.node(level, low, high))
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
            let [(f0, f1), (g0, g1), (h0, h1)] = [f, g, h].map(|edge| table.cofactors(edge, level));
            let (low, high) = (table.ite(f0, g0, h0)?, table.ite(f1, g1, h1)?);
            Ok(table.node(level, low, high))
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
                let (low, high) = (table.restrict(f0, care0)?, table.restrict(f1, care1)?);
                Ok(table.node(level, low, high))
            }
        })
    }

    /// Adds a diagram in the table's own order.
    pub fn import(&mut self, nodes: &[Node], root: u32) -> Edge {
        let mut edges = vec![Edge::FALSE, Edge::TRUE];
        for node in nodes {
            edges.push(self.node(node.level, edges[node.low as usize], edges[node.high as usize]));
        }
        edges[root as usize]
    }

    /// The diagram of one function without complemented edges, in the library's order: high child, low child, parent.
    pub fn export(&mut self, root: Edge) -> (Vec<Node>, u32) {
        fn visit(table: &mut Table, edge: Edge, nodes: &mut Vec<Node>, visited: &mut Vec<Edge>) -> u32 {
            if edge.index() == 0 {
                return edge.0;
            }
            if table.exported[edge.0 as usize] == 0 {
                let level = table.level(edge);
                let (low, high) = table.cofactors(edge, level);
                let (high, low) = (visit(table, high, nodes, visited), visit(table, low, nodes, visited));
                nodes.push(Node { level, low, high });
                visited.push(edge);
                table.exported[edge.0 as usize] = nodes.len() as u32 + 1;
            }
            table.exported[edge.0 as usize]
        }
        self.exported.resize(2 * self.nodes.len(), 0);
        let (mut nodes, mut visited) = (Vec::new(), Vec::new());
        let root = visit(self, root, &mut nodes, &mut visited);
        visited.iter().for_each(|edge| self.exported[edge.0 as usize] = 0);
        (nodes, root)
    }

    /// Drops the nodes that no root needs, and updates the roots.
    pub fn collect(&mut self, roots: &mut [&mut Edge]) {
        let mut moved = vec![0; self.nodes.len()];
        roots.iter().for_each(|root| moved[root.index()] = 1);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if moved[index] != 0 {
                moved[node.low.index()] = 1;
                moved[node.high.index()] = 1;
            }
        }
        moved[0] = 0;
        let follow =
            |moved: &[u32], edge: Edge| Edge::to(moved[edge.index()] as usize).negate_if(edge.is_complemented());
        let mut kept = 1;
        for index in 1..self.nodes.len() {
            if moved[index] != 0 {
                let node = self.nodes[index];
                self.nodes[kept] = Entry { low: follow(&moved, node.low), high: follow(&moved, node.high), ..node };
                moved[index] = kept as u32;
                kept += 1;
            }
        }
        self.nodes.truncate(kept);
        roots.iter_mut().for_each(|root| **root = follow(&moved, **root));
        self.rehash(self.buckets.len());
        self.cache.fill([Edge::FALSE; 4]);
    }

    /// Drops every node.
    pub fn clear(&mut self) {
        self.collect(&mut []);
    }
}

//! The shared table of diagram nodes, with complemented edges, a cache of results, and a compacting collector.
//!
//! Children come before their parents, and low edges are never complemented.

use std::cell::RefCell;
use std::ops::Not;

use crate::budget::Meter;
use crate::diagram::Node;

/// A function in a [`Table`]: the index of a node, and a complement bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

pub(super) type Built = Result<Edge, Interrupted>;

/// Below this many nodes, time matters more than memory, and the buckets grow in larger steps.
const LARGE_TABLE: usize = 1 << 18;

pub(super) struct Table<'a> {
    pub meter: &'a Meter<'a>,
    pub nodes: Vec<Entry>,
    buckets: Vec<u32>,
    /// Three operands and their result. A collision overwrites.
    cache: Vec<[Edge; 4]>,
    /// Cache misses since the cache last grew.
    misses: usize,
    /// The reference of each edge during [`Table::export`], and 0 otherwise.
    exported: RefCell<Vec<u32>>,
    /// The number of the last count that met each node, and that of the current one.
    stamps: Vec<u16>,
    stamp: u16,
    /// What an interrupted operation had built. Sifting then sees the diagrams that caused the growth.
    pub unfinished: Vec<Edge>,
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
        let (exported, stamps, unfinished) = (RefCell::default(), Vec::new(), Vec::new());
        Table { meter, nodes: vec![leaf], buckets, cache, misses: 0, exported, stamps, stamp: 0, unfinished, limit }
    }

    /// The memory that is in use now.
    pub fn bytes(&self) -> usize {
        let words = self.buckets.len() + self.exported.borrow().len() + self.stamps.len() / 2;
        4 * words + size_of::<Entry>() * self.nodes.capacity() + size_of_val(&self.cache[..])
    }

    #[inline]
    pub fn level(&self, edge: Edge) -> u32 {
        self.nodes[edge.index()].level
    }

    #[inline]
    pub fn cofactors(&self, edge: Edge, level: u32) -> (Edge, Edge) {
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
        // A bucket lists its nodes newest first, and a node is newer than its children. Most searches that fail thus
        // end without a look at any node, which would be a miss of the processor's cache.
        while index > low.index().max(high.index()) {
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
            self.rehash(self.buckets.len() * if index < LARGE_TABLE { 4 } else { 2 });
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
        if 2 * self.cache.len() <= self.limit {
            let larger = vec![[Edge::FALSE; 4]; 2 * self.cache.len()];
            for entry in std::mem::replace(&mut self.cache, larger) {
                let slot = hash(entry[0].0, entry[1].0, entry[2].0, self.cache.len());
                self.cache[slot] = entry;
            }
        }
    }

    /// The result of an operation, from the cache if it is there.
    #[inline]
    pub fn cached(&mut self, [f, g, h]: [Edge; 3], compute: impl FnOnce(&mut Self) -> Built) -> Built {
        let entry = &self.cache[hash(f.0, g.0, h.0, self.cache.len())];
        if entry[0] == f && entry[1] == g && entry[2] == h {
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

    /// The number of inner nodes of a function.
    pub fn size(&mut self, root: Edge) -> usize {
        fn visit(nodes: &[Entry], stamps: &mut [u16], stamp: u16, mut index: usize) -> usize {
            let mut count = 0;
            while stamps[index] != stamp {
                stamps[index] = stamp;
                count += 1 + visit(nodes, stamps, stamp, nodes[index].low.index());
                index = nodes[index].high.index();
            }
            count
        }
        if self.stamp == u16::MAX {
            (self.stamps, self.stamp) = (Vec::new(), 0);
        }
        self.stamp += 1;
        self.stamps.resize(self.stamps.len().max(self.nodes.len()), 0);
        self.stamps[0] = self.stamp;
        visit(&self.nodes, &mut self.stamps, self.stamp, root.index())
    }

    /// The diagram of one function without complemented edges, in the order: high child, low child, parent.
    pub fn export(&self, root: Edge) -> (Vec<Node>, u32) {
        fn visit(table: &Table, edge: Edge, exported: &mut [u32], nodes: &mut Vec<Node>, met: &mut Vec<Edge>) -> u32 {
            if edge.index() == 0 {
                return edge.0;
            }
            if exported[edge.0 as usize] == 0 {
                let level = table.level(edge);
                let (low, high) = table.cofactors(edge, level);
                let [high, low] = [high, low].map(|child| visit(table, child, exported, nodes, met));
                nodes.push(Node { level, low, high });
                met.push(edge);
                exported[edge.0 as usize] = nodes.len() as u32 + 1;
            }
            exported[edge.0 as usize]
        }
        let (mut exported, mut nodes, mut met) = (self.exported.borrow_mut(), Vec::new(), Vec::new());
        exported.resize(2 * self.nodes.len(), 0);
        let root = visit(self, root, &mut exported, &mut nodes, &mut met);
        met.iter().for_each(|edge| exported[edge.0 as usize] = 0);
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

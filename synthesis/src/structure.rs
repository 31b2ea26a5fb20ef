//! What the wiring of a circuit tells without any decision diagram: cones, influence, conjuncts and components.

use rustc_hash::FxHashSet;

use crate::circuit::{Circuit, Gate, Lit, Var, Wires};

/// The wires on which `roots` depend, now or through latches.
pub(crate) fn cone(circuit: &Circuit, roots: impl IntoIterator<Item = Lit>) -> Wires<bool> {
    let mut inside = circuit.wires(false);
    let mut pending: Vec<Lit> = roots.into_iter().collect();
    while let Some(lit) = pending.pop() {
        if !std::mem::replace(&mut inside[lit], true) {
            pending.extend(circuit.sources(lit));
        }
    }
    inside
}

/// The variables among the first few wires that a breadth-first search finds below `root`, going only `through` some.
pub(crate) fn nearby_variables(circuit: &Circuit, root: Lit, through: impl Fn(Lit) -> bool) -> Vec<Var> {
    const WIRES: usize = 256;
    let (mut near, mut seen, mut done) = (vec![root.positive()], FxHashSet::from_iter([root.positive()]), 0);
    while let (Some(&wire), true) = (near.get(done), done < WIRES) {
        done += 1;
        near.extend(circuit.sources(wire).map(Lit::positive).filter(|&source| through(wire) && seen.insert(source)));
    }
    near.into_iter().filter_map(Lit::var).collect()
}

/// The readers of each wire.
pub(crate) struct Readers {
    /// Where the readers of each slot start, and those of the slot before end.
    starts: Vec<u32>,
    readers: Vec<Lit>,
}

impl Readers {
    pub fn new(circuit: &Circuit) -> Readers {
        let mut starts = circuit.fanouts().0;
        starts.push(0);
        (1..starts.len()).for_each(|slot| starts[slot] += starts[slot - 1]);
        let mut readers = vec![Lit::FALSE; starts[starts.len() - 1] as usize];
        let of_gates = circuit.gates().flat_map(|(gate, a, b)| [(a, gate), (b, gate)]);
        for (source, reader) in of_gates.chain(circuit.latches().map(|(var, latch)| (latch.next, var.lit()))) {
            starts[source.slot()] -= 1;
            readers[starts[source.slot()] as usize] = reader;
        }
        Readers { starts, readers }
    }

    pub fn of(&self, lit: Lit) -> &[Lit] {
        &self.readers[self.starts[lit.slot()] as usize..self.starts[lit.slot() + 1] as usize]
    }

    /// The wires that depend on `sources`, now or through latches.
    pub fn influence(&self, sources: impl IntoIterator<Item = Lit>) -> Wires<bool> {
        let mut reached = Wires(vec![false; self.starts.len() - 1]);
        let mut pending: Vec<Lit> = sources.into_iter().collect();
        while let Some(lit) = pending.pop() {
            if !std::mem::replace(&mut reached[lit], true) {
                pending.extend(self.of(lit));
            }
        }
        reached
    }
}

/// Splits literals at their top-level conjunctions. A chain comes out from its deep end.
pub(crate) fn conjuncts(circuit: &Circuit, depths: &Wires<u32>, lits: &[Lit]) -> Vec<Lit> {
    let mut seen = FxHashSet::from_iter([Lit::TRUE]);
    let mut pending: Vec<Lit> = lits.iter().rev().copied().collect();
    let mut conjuncts = Vec::new();
    while let Some(lit) = pending.pop() {
        match circuit.gate(lit) {
            _ if !seen.insert(lit) => {}
            Gate::And(a, b) if !lit.is_negated() => pending.extend(if depths[b] > depths[a] { [a, b] } else { [b, a] }),
            _ => conjuncts.push(lit),
        }
    }
    conjuncts
}

/// Roots that are linked, directly or not, by a marked wire in both their cones.
pub(crate) struct Components {
    /// The indices of the roots of each component, in order.
    pub members: Vec<Vec<usize>>,
    /// The component of each root.
    of_root: Vec<usize>,
    /// The first root whose cone has each marked wire.
    owners: Wires<Option<u32>>,
}

impl Components {
    /// `marked` must hold of every reader of a wire of which it holds.
    pub fn new(circuit: &Circuit, roots: &[Lit], marked: impl Fn(Lit) -> bool) -> Components {
        fn find(parents: &mut [usize], mut root: usize) -> usize {
            while parents[root] != root {
                parents[root] = parents[parents[root]];
                root = parents[root];
            }
            root
        }
        let mut parents: Vec<usize> = (0..roots.len()).collect();
        let mut owners = circuit.wires(None);
        let mut pending = Vec::new();
        for (index, &root) in roots.iter().enumerate() {
            pending.push(root);
            while let Some(lit) = pending.pop() {
                match owners[lit] {
                    Some(other) => {
                        let (a, b) = (find(&mut parents, index), find(&mut parents, other as usize));
                        parents[a.max(b)] = a.min(b);
                    }
                    None if marked(lit) => {
                        owners[lit] = Some(index as u32);
                        pending.extend(circuit.sources(lit));
                    }
                    None => {}
                }
            }
        }
        let (mut members, mut of_root) = (Vec::<Vec<usize>>::new(), Vec::new());
        for index in 0..roots.len() {
            let first = find(&mut parents, index);
            of_root.push(if first == index { members.len() } else { of_root[first] });
            members.resize(members.len().max(of_root[index] + 1), Vec::new());
            members[of_root[index]].push(index);
        }
        Components { members, of_root, owners }
    }

    /// The component whose cone has this marked wire.
    pub fn of(&self, lit: Lit) -> Option<usize> {
        self.owners[lit].map(|root| self.of_root[root as usize])
    }
}

/// The wires that `roots` need, in a time that does not depend on the rest of the circuit.
///
/// Operands come before their gate, in order of `rank`. What a latch reads comes after the cones that met the latch.
pub(crate) fn cone_in_order<R: Ord>(circuit: &Circuit, roots: &[Lit], rank: impl Fn(Lit) -> R) -> Vec<Lit> {
    let mut expanded = FxHashSet::from_iter([Lit::FALSE]);
    let (mut roots, mut wires, mut pending) = (roots.to_vec(), Vec::new(), Vec::new());
    let mut done = 0;
    while let Some(&root) = roots.get(done) {
        done += 1;
        pending.push((root.positive(), false));
        while let Some((lit, ready)) = pending.pop() {
            match circuit.gate(lit) {
                _ if ready => wires.push(lit),
                _ if !expanded.insert(lit) => {}
                Gate::And(a, b) => {
                    let (first, second) = if rank(b) < rank(a) { (b, a) } else { (a, b) };
                    pending.extend([(lit, true), (second.positive(), false), (first.positive(), false)]);
                }
                _ => {
                    wires.push(lit);
                    roots.extend(circuit.sources(lit));
                }
            }
        }
    }
    wires
}

//! Replaces counters that matter only through their differences by those differences.
//!
//! With `enforce produced - consumed <= 8`, adding the same number to both counters changes nothing that the contract
//! reads, now or later. So `consumed` may be taken for 0, and `produced` for a new memory that holds the difference.
//! That one stays small, where the counters run through all the values of an `int`. Sums wrap, so this is exact.

use index_vec::IndexVec;
use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Leaf, Model, Origin, Term, TermId};
use crate::base::{Binary, Unary, Value};

/// Through how many delays a copy of a counter is still recognised as one.
const MOST_DELAYS: usize = 4;

/// By how many times the amount a term changes when all the memories of a group are shifted. `None` if it does not.
type Drift = Option<(usize, i64)>;

impl Model {
    pub(super) fn take_differences(&mut self) {
        let mut live = self.terms.table(false);
        self.mark(self.computed(), &mut live);
        let mut groups = self.related_counters(&live);
        let spoiled = self.spoiled(&groups, &live);
        groups.retain(|group, members| members.len() > 1 && !spoiled.contains(group));
        if groups.is_empty() {
            return;
        }
        let (mut images, zero) = (FxHashMap::default(), self.terms.int(0));
        let mut differences = Vec::new();
        for members in groups.values() {
            let base = members[0];
            images.insert(base, zero);
            for &member in &members[1..] {
                let first = Some(Value::Int(self.terms.width.wrap(self.first_int(member) - self.first_int(base))));
                self.terms.span = self.terms.span_of(member);
                let meaning = self.terms.binary(Binary::Subtract, member, base);
                let difference = self.derive(member, meaning, Origin::Memory { first, next: zero });
                images.insert(member, difference);
                differences.push((difference, [member, base].map(|it| self.next(it).expect("a counter is a memory"))));
            }
        }
        let replaced: FxHashSet<TermId> = images.keys().copied().collect();
        let mut rewrite = |model: &mut Model, term| model.terms.substitute(term, &mut images);
        for (difference, nexts) in differences {
            let [own, base] = nexts.map(|next| rewrite(self, next));
            let next = self.terms.binary(Binary::Subtract, own, base);
            self.set_next(difference, next);
        }
        self.rewrite(&live, &replaced, &mut images);
    }

    /// Puts the `images` in place of their terms, in the conditions that are `live` and in the memories that stay.
    pub(super) fn rewrite(
        &mut self,
        live: &IndexVec<TermId, bool>,
        replaced: &FxHashSet<TermId>,
        images: &mut FxHashMap<TermId, TermId>,
    ) {
        let mut rewrite = |model: &mut Model, term| model.terms.substitute(term, images);
        for memory in live.indices().filter(|&term| live[term] && !replaced.contains(&term)) {
            if let Some(next) = self.next(memory) {
                let next = rewrite(self, next);
                self.set_next(memory, next);
            }
        }
        let roots: Vec<TermId> = self.roots_mut().map(|root| *root).collect();
        let roots: Vec<TermId> =
            roots.into_iter().map(|root| if live[root] { rewrite(self, root) } else { root }).collect();
        self.roots_mut().zip(roots).for_each(|(root, image)| *root = image);
    }

    /// Reads one memory in place of those that start and go on like it, as two `0 fby n` do. Gives the conditions that
    /// they are equal.
    pub(super) fn merge_twins(&mut self) -> Vec<TermId> {
        let (mut live, mut first_of, mut images) =
            (self.terms.table(false), FxHashMap::default(), FxHashMap::default());
        self.mark(self.computed(), &mut live);
        let mut twins = Vec::new();
        for leaf in self.leaves.iter().filter(|leaf| live[leaf.term] && self.terms.is_int(leaf.term)) {
            if let Origin::Memory { first: Some(first), next } = &leaf.origin {
                let original = *first_of.entry((first.clone(), *next)).or_insert(leaf.term);
                twins.extend((original != leaf.term).then_some((leaf.term, original)));
            }
        }
        images.extend(twins.iter().copied());
        self.rewrite(&live, &images.keys().copied().collect(), &mut images);
        twins.into_iter().map(|(twin, original)| self.terms.binary(Binary::Equal, twin, original)).collect()
    }

    /// A new leaf, which the program does not have but can compute as `meaning`. It is named after the leaf `like`.
    pub(super) fn derive(&mut self, like: TermId, meaning: TermId, origin: Origin) -> TermId {
        let term = self.terms.leaf(self.leaves.next_idx(), self.terms.ty(meaning).clone());
        let Leaf { variable, path, .. } = self.leaf(like).expect("a leaf is derived from a leaf");
        self.leaves.push(Leaf {
            variable: *variable,
            path: path.clone(),
            term,
            origin,
            meaning: Some(meaning),
            is_swayed: false,
            stage: 0,
        });
        term
    }

    fn set_next(&mut self, memory: TermId, value: TermId) {
        if let Term::Leaf(leaf) = self.terms[memory]
            && let Origin::Memory { next, .. } = &mut self.leaves[leaf].origin
        {
            *next = value;
        }
    }

    /// Groups the memories that add to themselves, and their copies, where one is subtracted from another.
    fn related_counters(&self, live: &IndexVec<TermId, bool>) -> IndexMap<usize, Vec<TermId>> {
        let terms = &self.terms;
        let integers: Vec<TermId> = terms.ids().filter(|&term| live[term] && terms.is_int(term)).collect();
        let memories =
            || integers.iter().copied().filter(|&term| self.next(term).is_some() && !self.starts_anywhere(term));
        let has_subtraction = integers.iter().any(|&term| matches!(terms[term], Term::Binary(Binary::Subtract, ..)));
        let mut counters: FxHashSet<TermId> =
            memories().filter(|&memory| has_subtraction && self.accumulates(memory)).collect();
        let mut related = UnionFind::<usize>::new(live.len());
        for _ in 0..if counters.is_empty() { 0 } else { MOST_DELAYS } {
            // The counter that each term follows, but for what is added to it.
            let mut follows: IndexVec<TermId, Option<TermId>> = terms.table(None);
            for &term in &integers {
                follows[term] = match terms[term] {
                    Term::Leaf(_) => counters.get(&term).copied(),
                    Term::Binary(Binary::Add, left, right) | Term::If(_, left, right) => {
                        follows[left].or(follows[right])
                    }
                    Term::Binary(Binary::Subtract, left, right) => match (follows[left], follows[right]) {
                        (Some(left), Some(right)) => {
                            related.union(left.index(), right.index());
                            None
                        }
                        (left, _) => left,
                    },
                    _ => None,
                };
            }
            for (memory, original) in memories().filter_map(|memory| Some((memory, follows[self.next(memory)?]?))) {
                related.union(memory.index(), original.index());
                counters.insert(memory);
            }
        }
        let mut groups: IndexMap<usize, Vec<TermId>> = IndexMap::new();
        memories()
            .filter(|it| counters.contains(it))
            .for_each(|it| groups.entry(related.find(it.index())).or_default().push(it));
        groups
    }

    fn accumulates(&self, memory: TermId) -> bool {
        let (mut pending, mut seen) =
            (Vec::from_iter(self.next(memory).map(|next| (next, false))), FxHashSet::default());
        while let Some((term, is_added)) = pending.pop() {
            match self.terms[term] {
                _ if term == memory && is_added => return true,
                _ if !seen.insert((term, is_added)) => {}
                Term::Binary(Binary::Add, left, right) => pending.extend([(left, true), (right, true)]),
                Term::Binary(Binary::Subtract, left, _) => pending.push((left, true)),
                Term::If(_, then, otherwise) => pending.extend([(then, is_added), (otherwise, is_added)]),
                _ => {}
            }
        }
        false
    }

    /// The groups whose shift would change a condition or another memory, or would not carry over to the next instant.
    fn spoiled(&self, groups: &IndexMap<usize, Vec<TermId>>, live: &IndexVec<TermId, bool>) -> FxHashSet<usize> {
        let (terms, mut spoiled) = (&self.terms, FxHashSet::default());
        let mut drifts: IndexVec<TermId, Drift> = terms.table(None);
        groups
            .iter()
            .for_each(|(&group, members)| members.iter().for_each(|&member| drifts[member] = Some((group, 1))));
        let mut spoil = |drifts: &[Drift]| {
            spoiled.extend(drifts.iter().flatten().map(|&(group, _)| group));
            None
        };
        let times = |drift: Drift, factor: i64| drift.map(|(group, it)| (group, terms.width.wrap(it * factor).into()));
        for term in terms.ids().filter(|&term| live[term] && !groups.is_empty()) {
            drifts[term] = match terms[term] {
                Term::Leaf(_) => drifts[term],
                Term::Unary(Unary::Negate, operand) => times(drifts[operand], -1),
                Term::Binary(Binary::Multiply, left, right) if terms.as_int(right).is_some() => {
                    times(drifts[left], terms.as_int(right).unwrap_or(0).into())
                }
                Term::Binary(operator @ (Binary::Add | Binary::Subtract), left, right) => {
                    match (drifts[left], times(drifts[right], if operator == Binary::Add { 1 } else { -1 })) {
                        (Some((group, a)), Some((same, b))) if group == same => times(Some((group, a + b)), 1),
                        (only, None) | (None, only) => only,
                        (left, right) => spoil(&[left, right]),
                    }
                }
                Term::If(_, then, otherwise) if drifts[then] == drifts[otherwise] => drifts[then],
                ref other => spoil(&other.operands().map(|operand| drifts[operand]).collect::<Vec<_>>()),
            }
            .filter(|&(_, times)| times != 0);
        }
        for (memory, next) in terms.ids().filter(|&term| live[term]).filter_map(|term| Some((term, self.next(term)?))) {
            if drifts[memory] != drifts[next] {
                spoil(&[drifts[memory], drifts[next]]);
            }
        }
        self.computed().for_each(|root| _ = spoil(&[drifts[root]]));
        spoiled
    }
}

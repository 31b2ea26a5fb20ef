//! The equations of a controller node: each scalar of a controllable, from the decisions and from its wish.

use std::sync::Arc;

use bzrc_synthesis::{Budget, Decision, Diagram, Lever, Reading, Scale, Selection, Stop, Var, select};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::conditions::Phraser;
use super::observe::Observer;
use crate::base::{Binary, Type, Value};
use crate::control::encode::{Classes, Code, Leaf};
use crate::kernel::{EquationKind, Expr, VarId};

/// One scalar of a controllable.
pub struct Pick<'a> {
    pub leaf: &'a Leaf,
    pub lever: Lever,
    /// The variable of the plant that holds the default of the whole controllable.
    pub wish: Option<VarId>,
}

/// Defines the levers of all the controller nodes of one contract.
pub struct Picker<'a> {
    pub decisions: &'a [Decision],
    /// For each bit that some decision chooses, the rank of that.
    deciders: FxHashMap<Var, usize>,
    /// The bits that are picked already.
    settled: FxHashSet<Var>,
    /// Equal diagrams are stored once.
    diagrams: FxHashSet<Arc<Diagram>>,
    phraser: Option<Phraser<'a>>,
    budget: &'a Budget,
}

impl<'a> Picker<'a> {
    pub fn new(decisions: &'a [Decision], phraser: Option<Phraser<'a>>, budget: &'a Budget) -> Picker<'a> {
        let deciders =
            decisions.iter().enumerate().flat_map(|(rank, it)| it.chosen.iter().map(move |&bit| (bit, rank)));
        let (settled, diagrams) = Default::default();
        Picker { decisions, deciders: deciders.collect(), settled, diagrams, phraser, budget }
    }

    /// Gives each of `picks`, which are in priority order, its value in `observer`.
    pub fn define(&mut self, observer: &mut Observer, picks: &[Pick]) -> Result<(), Stop> {
        for cluster in self.clusters(picks) {
            // The distances of two numbers from their wishes would multiply the states of one diagram.
            let mut rest = &cluster[..];
            while !rest.is_empty() {
                let measures = |pick: &&Pick| pick.wish.is_some() && pick.lever.scale != Scale::Nominal;
                let mut measured = rest.iter().enumerate().filter(|(_, pick)| measures(pick));
                let segment;
                (segment, rest) = rest.split_at(measured.nth(1).map_or(rest.len(), |(rank, _)| rank));
                self.define_together(observer, segment)?;
            }
        }
        Ok(())
    }

    /// Groups the picks that share a decision.
    fn clusters<'p, 'l>(&self, picks: &'p [Pick<'l>]) -> Vec<Vec<&'p Pick<'l>>> {
        let (mut linked, mut first_users) = (UnionFind::<usize>::new(picks.len()), FxHashMap::default());
        for (rank, pick) in picks.iter().enumerate() {
            for decider in pick.lever.bits.iter().filter_map(|bit| self.deciders.get(bit)) {
                linked.union(rank, *first_users.entry(decider).or_insert(rank));
            }
        }
        let mut clusters = indexmap::IndexMap::<usize, Vec<&Pick>>::new();
        picks.iter().enumerate().for_each(|(rank, pick)| clusters.entry(linked.find(rank)).or_default().push(pick));
        clusters.into_values().collect()
    }

    fn define_together(&mut self, observer: &mut Observer, picks: &[&Pick]) -> Result<(), Stop> {
        let own: FxHashSet<Var> = picks.iter().flat_map(|pick| &pick.lever.bits).copied().collect();
        let ranks: std::collections::BTreeSet<usize> =
            own.iter().filter_map(|bit| self.deciders.get(bit)).copied().collect();
        let decisions: Vec<&Decision> = ranks.into_iter().map(|rank| &self.decisions[rank]).collect();
        let others = decisions.iter().flat_map(|decision| &decision.chosen).filter(|bit| !own.contains(bit));
        let (earlier, later): (Vec<Var>, Vec<Var>) = others.partition(|bit| self.settled.contains(bit));
        self.settled.extend(&own);
        if let ([], [only]) = (&decisions[..], picks) {
            let value = if only.wish.is_some() { observer.wish(only) } else { first_value(observer, only) };
            observer.settle(only.leaf, value);
            return Ok(());
        }
        let is_plain = |pick: &&Pick| pick.wish.is_none() && pick.lever.scale != Scale::Signed;
        let selections = if picks.iter().all(is_plain) && earlier.is_empty() && later.is_empty() {
            decisions.into_iter().map(Selection::from).collect()
        } else {
            let levers: Vec<_> = picks.iter().map(|pick| (&pick.lever, pick.wish.is_some())).collect();
            vec![select(&decisions, &levers, &later, self.budget)?]
        };
        if self.phraser.as_mut().is_some_and(|phraser| phraser.define(observer, picks, &selections)) {
            return Ok(());
        }
        let mut bits = FxHashMap::default();
        selections.into_iter().for_each(|selection| self.choose(observer, picks, selection, &mut bits));
        for pick in picks {
            // A bit that no diagram chooses is true.
            let own: Vec<Expr> = pick.lever.bits.iter().map(|bit| bits.remove(bit).unwrap_or(true.into())).collect();
            let value = decode(observer, pick, &own);
            observer.settle(pick.leaf, value);
        }
        Ok(())
    }

    /// Adds the equation of one diagram, and records the bits that it chooses.
    fn choose(
        &mut self,
        observer: &mut Observer,
        picks: &[&Pick],
        selection: Selection,
        bits: &mut FxHashMap<Var, Expr>,
    ) {
        let wishes: FxHashMap<Var, &Pick> =
            picks.iter().flat_map(|&pick| pick.lever.bits.iter().map(move |&bit| (bit, pick))).collect();
        let read = |reading: &Reading| match *reading {
            Reading::Variable(bit) => observer.bit(bit),
            Reading::Wish(bit) => {
                let wish = observer.wish(wishes[&bit]);
                observer.bit_of(bit, wish)
            }
            _ => unreachable!("a selection reads variables and wishes"),
        };
        let observed = selection.observed.iter().map(read).collect();
        let chosen: Vec<VarId> = selection.chosen.iter().map(|_| observer.temporary("choice", Type::Bool)).collect();
        bits.extend(
            selection.chosen.iter().zip(&chosen).filter_map(|(bit, &variable)| Some(((*bit)?, variable.into()))),
        );
        let diagram = self.diagrams.get(&selection.diagram).cloned().unwrap_or_else(|| Arc::new(selection.diagram));
        self.diagrams.insert(Arc::clone(&diagram));
        observer.push(EquationKind::Choose { diagram, observed, chosen });
    }
}

/// `true`, the first constructor, or the greatest number that the bits can hold.
fn first_value(observer: &Observer, pick: &Pick) -> Expr {
    let mut bits = vec![true; pick.lever.bits.len()];
    if let (Some(sign), Scale::Signed) = (bits.last_mut(), pick.lever.scale) {
        *sign = false;
    }
    Expr::Literal(observer.code(pick.leaf.term).value_of(&bits, observer.ty(pick.leaf.term)))
}

/// The value that a lever's bits stand for.
fn decode(observer: &Observer, pick: &Pick, bits: &[Expr]) -> Expr {
    match *observer.code(pick.leaf.term) {
        Code::Enum(constructors) => constructor(observer.ty(pick.leaf.term), Classes(constructors), 0, bits),
        Code::Word { signed, .. } => {
            let addend = |(weight, bit): (usize, &Expr)| {
                let worth = if signed && weight + 1 == bits.len() { -1 << weight } else { 1 << weight };
                Expr::conditional(bit.clone(), Expr::int(worth), Expr::int(0))
            };
            observer.balanced(Binary::Add, &bits.iter().rev().enumerate().map(addend).collect::<Vec<_>>())
        }
        _ => bits[0].clone(),
    }
}

fn constructor(ty: &Type, classes: Classes, first: usize, bits: &[Expr]) -> Expr {
    if classes.0 == 1 {
        return Expr::Literal(Value::of_case(ty, first as u32));
    }
    let [early, late] = classes.halves();
    Expr::conditional(
        bits[0].clone(),
        constructor(ty, early, first, &bits[1..]),
        constructor(ty, late, first + early.0, &bits[1..]),
    )
}

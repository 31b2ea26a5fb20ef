//! Recurrence, costs and wishes: as terms of a model, and as the aims that go with its game.
//!
//! Costs and wishes never decide a verdict, so they are modelled only on request: see [`Detail`].

use bzrc_synthesis::{Cost, Lever, Lit, Recurrence, Scale};

use super::Detail;
use super::encoder::Encoder;
use super::encoding::{Pursuit, Source};
use super::scalarise::Builder;
use super::wanted::{Recurring, Wanted};
use super::{Code, Flat, Model, Origin, TermId};
use crate::kernel::VarId;

impl Flat {
    /// The costs and defaults that its [`Detail`] asks for.
    pub(super) fn preferences(&self) -> Vec<VarId> {
        let Some(contract) = &self.node.contract else { return Vec::new() };
        let costs = contract.costs.iter().map(|cost| cost.value).filter(|_| self.detail >= Detail::Costs);
        costs.chain(contract.defaults.iter().map(|&(_, wish)| wish).filter(|_| self.detail >= Detail::Wishes)).collect()
    }
}

impl Wanted {
    pub(super) fn new(flat: &Flat, builder: &mut Builder) -> Wanted {
        let Some(contract) = &flat.node.contract else { return Wanted::default() };
        let mut term = |variable: VarId| builder.variable(variable).scalar();
        let recurring = flat.turns.as_ref().map(|turns| Recurring {
            targets: turns.targets.iter().map(|target| term(target.holds)).collect(),
            fair: turns.fair.iter().map(|fair| term(fair.holds)).collect(),
            passes: term(turns.passes),
            counter: turns.counter.iter().copied().map(&mut term).collect(),
            exploring: term(turns.exploring),
            fair_round: term(turns.fair_round),
        });
        let costs = contract.costs.iter().filter(|_| flat.detail >= Detail::Costs);
        let (costs, mut wishes) = (costs.map(|&cost| (term(cost.value), cost)).collect(), Vec::new());
        for &(controllable, wish) in &contract.defaults {
            let wished = (flat.detail >= Detail::Wishes).then(|| builder.variable(wish).scalars());
            for (rank, lever) in builder.variable(controllable).scalars().into_iter().enumerate() {
                // A number that comes from an input or a memory is as good as arbitrary, and would take many bits.
                let wish = wished.as_ref().map(|wished| wished[rank]);
                wishes.push((lever, wish.filter(|&wish| !builder.terms.is_open(wish))));
            }
        }
        Wanted { recurring, costs, wishes }
    }
}

impl Model {
    /// The scalars of the controllables, in the order of the `with` clause.
    pub fn levers(&self) -> impl Iterator<Item = &super::Leaf> {
        self.leaves.iter().filter(|leaf| leaf.origin == Origin::Controllable)
    }

    pub fn is_lever(&self, term: TermId) -> bool {
        self.leaf(term).is_some_and(|leaf| leaf.origin == Origin::Controllable)
    }

    /// The terms whose values the game needs. A number is chosen bit by bit, even if only its interval matters.
    pub(super) fn computed(&self) -> impl Iterator<Item = TermId> {
        let numbers = self.levers().map(|leaf| leaf.term).filter(|&term| self.terms.is_int(term));
        self.objectives().chain(self.assumptions()).chain(self.wanted.preferences()).chain(numbers)
    }
}

impl Source {
    /// For the source of a controllable, its bits in priority order.
    pub fn lever(&self) -> Lever {
        match self.code {
            Code::Word { signed, .. } => Lever::new(
                self.bits.iter().rev().copied().collect(),
                if signed { Scale::Signed } else { Scale::Unsigned },
            ),
            _ => Lever::new(self.bits.clone(), Scale::Nominal),
        }
    }
}

impl Encoder<'_> {
    /// The costs, and how each lever is picked if liveness depends on that.
    pub(super) fn preferences(&mut self) -> Pursuit {
        let (model, mut pursuit) = (self.model, Pursuit::default());
        for &(term, cost) in &model.wanted.costs {
            pursuit.aims.costs.push(Cost::new(self.word(term).0, cost.is_maximised, cost.horizon));
        }
        for leaf in model.levers().filter(|leaf| model.terms.is_int(leaf.term)) {
            if self.plan.ranges[leaf.term].high == model.terms.width.max() {
                pursuit.greatest.push((leaf.term, !self.below(leaf.term, model.terms.width.max())));
            }
        }
        if !model.has_liveness() {
            return pursuit;
        }
        let wishes: rustc_hash::FxHashMap<TermId, Option<TermId>> = model.wanted.wishes.iter().copied().collect();
        for leaf in model.levers() {
            let lever = self.sources[&leaf.term].lever();
            match wishes.get(&leaf.term).map(|wish| wish.filter(|&wish| self.is_followed(wish, leaf.stage))) {
                None => pursuit.aims.prefer(&mut self.circuit, &lever, None),
                Some(Some(wish)) => {
                    let bits = match (lever.scale, &self.sources[&leaf.term].code) {
                        (_, Code::Bool) => vec![self.lit(wish)],
                        (Scale::Nominal, _) => self.code(wish),
                        _ => self.word(wish).0.into_iter().rev().collect(),
                    };
                    pursuit.aims.prefer(&mut self.circuit, &lever, Some(&bits));
                }
                Some(None) => {
                    pursuit.aims.leave_open(&lever);
                    pursuit.unruly.push(leaf.term);
                }
            }
        }
        pursuit
    }

    /// Whether the game can compute a wish exactly, by the time of its lever's `stage`.
    fn is_followed(&self, wish: TermId, stage: usize) -> bool {
        let (model, mut cone) = (self.model, self.model.terms.table(false));
        model.mark([wish], &mut cone);
        let now = model.read_now([wish]);
        let is_late = |term: TermId| now[term] && model.leaf(term).is_some_and(|leaf| leaf.stage > stage);
        !model.terms.ids().any(|term| cone[term] && (self.plan.is_approximated[term] || is_late(term)))
    }

    /// Adds the recurrence, which a lapse wins, and marks the sources that only rank the choices as outside the game.
    pub(super) fn recurrence(&mut self, pursuit: &mut Pursuit, has_lapsed: Lit) {
        let (model, mut decisive) = (self.model, self.model.terms.table(false));
        if model.wanted.preferences().next().is_some() {
            model.mark(model.objectives().chain(model.assumptions()), &mut decisive);
            self.sources
                .iter_mut()
                .for_each(|(&term, source)| source.is_watched |= source.is_approximated && !decisive[term]);
        }
        let Some(recurring) = &model.wanted.recurring else { return };
        let mut lits = |terms: &[TermId]| terms.iter().map(|&term| self.lit(term)).collect::<Vec<Lit>>();
        let (fair, counter) = (lits(&recurring.fair), lits(&recurring.counter));
        pursuit.targets = lits(&recurring.targets);
        let [passes, exploring, fair_round] =
            [recurring.passes, recurring.exploring, recurring.fair_round].map(|term| self.lit(term));
        // To leave out the instants at which a counter merely runs on could leave out those that make a run fair.
        let stalls = if fair.is_empty() { self.stalls(recurring.passes) } else { Lit::FALSE };
        let mut recurrence = Recurrence::new(self.circuit.any([passes, has_lapsed, stalls]), fair, fair_round);
        (recurrence.exploring, recurrence.turn) = (exploring, counter);
        pursuit.aims.recurrence = Some(recurrence);
    }
}

//! Makes a controller's decisions follow wishes, without solving anything again.
//!
//! A diagram gives each chosen bit in turn the value true if it can. So each condition that a lever prefers becomes
//! one more chosen bit, which comes before the lever's own and implies the condition. The wish is merely observed.
//! Every choice is still one of the original decisions, whatever the wish is.

use rustc_hash::FxHashMap;

use crate::bdd::{Growth, Space, with_stack};
use crate::budget::{Budget, Meter, Stop};
use crate::circuit::{Circuit, Lit, Var};
use crate::diagram::{Decision, Diagram};
use crate::lever::{Lever, Scale};

/// The order of the decisions is kept until the diagrams have grown by this factor, which no single wish causes.
const GROWTH_BEFORE_SIFTING: usize = 64;

/// What a [`Selection`] observes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reading {
    /// A variable of the game.
    Variable(Var),
    /// What is wished of this bit of a lever. The wish for a number must be within the range of its bits.
    Wish(Var),
}

/// A [`Decision`] that knows of wishes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Selection {
    /// What the observed bits of the diagram are.
    pub observed: Vec<Reading>,
    /// What its chosen bits are. Those that stand for a preference are of no further use.
    pub chosen: Vec<Option<Var>>,
    /// [`Diagram::choose`] gives the choice. A bit of a lever that it does not choose is true.
    pub diagram: Diagram,
}

impl From<&Decision> for Selection {
    fn from(decision: &Decision) -> Selection {
        Selection {
            observed: decision.observed.iter().copied().map(Reading::Variable).collect(),
            chosen: decision.chosen.iter().copied().map(Some).collect(),
            diagram: decision.diagram.clone(),
        }
    }
}

/// Picks `levers`, each of which comes with whether it has a wish. `decisions` are all those that choose one of their
/// bits. Of the other bits that these choose, the `later` ones are left for afterwards, and the rest are observed.
pub fn select(
    decisions: &[&Decision],
    levers: &[(&Lever, bool)],
    later: &[Var],
    budget: &Budget,
) -> Result<Selection, Stop> {
    let relations: Vec<_> = decisions.iter().map(|decision| decision.relation()).collect();
    let mut layout = Layout::default();
    relations.iter().flat_map(|relation| &relation.order).for_each(|&var| _ = layout.local(var));
    levers.iter().for_each(|&(lever, has_wish)| layout.add(lever, has_wish));
    let order: Vec<Var> = layout.columns.concat();
    let (meter, nodes) = (Meter::new(budget), relations.iter().map(|relation| relation.nodes.len()).sum::<usize>());
    let graph = with_stack(order.len(), || {
        let growth = Growth::Sift(GROWTH_BEFORE_SIFTING * (nodes + order.len()));
        let mut space = Space::new(&layout.circuit, order, growth, &meter)?;
        let mut allowed = space.constant(true);
        for relation in &relations {
            let part = space.load_renamed(relation, |var| layout.locals[&var].0)?;
            allowed = space.and(&allowed, &part)?;
        }
        let later: Vec<Var> = later.iter().filter_map(|var| Some(layout.locals.get(var)?.0)).collect();
        let (allowed, rules) = (space.exists(&later, &allowed)?, space.conjunction(&layout.rules)?);
        let relation = space.and(&allowed, &rules)?;
        Ok::<_, Stop>(space.save(&relation))
    })?;
    let Decision { observed, chosen, diagram, .. } = Decision::new(0, &graph, &layout.priority);
    let variable = |local: &Var| match layout.meanings.get(local) {
        Some(&Reading::Variable(var)) => Some(var),
        _ => None,
    };
    let observed = observed.iter().map(|local| layout.meanings[local]).collect();
    Ok(Selection { observed, chosen: chosen.iter().map(variable).collect(), diagram })
}

/// The variables of a selection, numbered afresh.
#[derive(Default)]
struct Layout {
    circuit: Circuit,
    /// The order, from the top. Each column has one variable of the game, and what is best kept beside it.
    columns: Vec<Vec<Var>>,
    /// For a variable of the game, its number here and its column.
    locals: FxHashMap<Var, (Var, usize)>,
    meanings: FxHashMap<Var, Reading>,
    /// The bits to choose, in order.
    priority: Vec<Var>,
    /// Each bit of a preference implies it.
    rules: Vec<Lit>,
}

impl Layout {
    fn local(&mut self, var: Var) -> (Var, usize) {
        *self.locals.entry(var).or_insert_with(|| {
            let local = self.circuit.input();
            self.meanings.insert(local, Reading::Variable(var));
            self.columns.push(vec![local]);
            (local, self.columns.len() - 1)
        })
    }

    fn add(&mut self, lever: &Lever, has_wish: bool) {
        let (bits, columns): (Vec<Var>, Vec<usize>) = lever.bits.iter().map(|&bit| self.local(bit)).unzip();
        let Some(&top) = columns.iter().min() else { return };
        let mut wish = if lever.scale == Scale::Unsigned { vec![Lit::FALSE] } else { Vec::new() };
        for (&bit, &column) in lever.bits.iter().zip(&columns).filter(|_| has_wish) {
            let wished = self.above_lever(column);
            self.meanings.insert(wished, Reading::Wish(bit));
            wish.push(wished.lit());
        }
        let local = Lever::new(bits, lever.scale);
        let mut wanted = local.preferences(&mut self.circuit, has_wish.then_some(&wish));
        // The bits of a distance go beside those of the same weight. A signed lever's last preference is its sign.
        let weights = wanted.len() - usize::from(lever.scale == Scale::Signed);
        for (rank, wanted) in wanted.drain(..).enumerate().filter(|(_, wanted)| *wanted != Lit::TRUE) {
            let column = match (lever.scale, (columns.len() + rank).checked_sub(weights)) {
                (Scale::Nominal, _) | (_, None) => top,
                (_, Some(bit)) => *columns.get(bit).unwrap_or(&columns[0]),
            };
            let granted = self.above_lever(column);
            self.rules.push(self.circuit.or(!granted.lit(), wanted));
            self.priority.push(granted);
        }
        self.priority.extend(local.bits);
    }

    /// A new variable, just above the game's own in a column.
    fn above_lever(&mut self, column: usize) -> Var {
        let (var, column) = (self.circuit.input(), &mut self.columns[column]);
        column.insert(column.len() - 1, var);
        var
    }
}

//! Cuts the cone of influence of some goals and assumptions out of a game, as a small game of its own.
//!
//! The copy is numbered by shape and not by order of creation, so that equal sub-games come out equal.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::aims::Aims;
use crate::circuit::{Circuit, Gate, Lit, Var, Wires};
use crate::game::{Game, Role, Stage};
use crate::structure::{cone_in_order, conjuncts};

/// A game of its own. Each input is in one stage, there is at least one stage, and no goal or assumption is a
/// conjunction.
pub(crate) struct Part {
    pub game: Game,
    pub aims: Aims,
    /// The variable of the whole game behind each variable.
    pub origin: Vec<Var>,
    /// For the bit of a word: its group, and its weight.
    pub weights: Vec<Option<(usize, usize)>>,
    /// Places in an order that has served before. Empty if there is none.
    pub ranks: Vec<Option<usize>>,
}

/// What a part must achieve, as literals of the whole game.
#[derive(Clone, Default)]
pub(crate) struct Duties {
    pub assumptions: Vec<Lit>,
    pub goals: Vec<Lit>,
    pub reachable: Option<Lit>,
    pub attractive: Option<Lit>,
}

/// What every cut of one game needs.
pub(crate) struct Cutter<'a> {
    pub game: &'a Game,
    roles: Vec<Role>,
    depths: Wires<u32>,
    /// A hash of each wire's structure, in which variables of one kind look alike.
    shapes: Wires<u64>,
    weights: Vec<Option<(usize, usize)>>,
}

impl<'a> Cutter<'a> {
    pub fn new(game: &'a Game) -> Cutter<'a> {
        let (circuit, roles) = (&game.circuit, game.roles());
        let mut shapes = circuit.wires(0);
        for var in circuit.vars() {
            shapes[var.lit()] = match roles[var.index()] {
                Role::Environment { .. } => 2,
                Role::Controller { .. } => 4,
                Role::Latch => 6,
            };
        }
        for (gate, a, b) in circuit.gates() {
            let [a, b] = [a, b].map(|lit| shapes[lit] ^ u64::from(lit.is_negated()));
            shapes[gate] = FxBuildHasher.hash_one((a.min(b), a.max(b)));
        }
        let mut weights = vec![None; roles.len()];
        for (group, words) in game.words.iter().enumerate() {
            for (weight, var) in words.iter().flat_map(|word| word.iter().enumerate()) {
                weights[var.index()].get_or_insert((group, weight));
            }
        }
        Cutter { game, roles, depths: circuit.depths(), shapes, weights }
    }

    /// The duties of the whole game.
    pub fn duties(&self) -> Duties {
        let Game { reachable, attractive, .. } = *self.game;
        let (assumptions, goals) = (self.conjuncts(&self.game.assumptions), self.conjuncts(&self.game.goals));
        Duties { assumptions, goals, reachable, attractive }
    }

    pub fn conjuncts(&self, lits: &[Lit]) -> Vec<Lit> {
        conjuncts(&self.game.circuit, &self.depths, lits)
    }

    pub fn cut(&self, duties: &Duties) -> Part {
        let whole = &self.game.circuit;
        let liveness = duties.reachable.iter().chain(&duties.attractive);
        let roots: Vec<Lit> = duties.goals.iter().chain(liveness).chain(&duties.assumptions).copied().collect();
        let wires = cone_in_order(whole, &roots, |lit| (Reverse(self.depths[lit]), self.shapes[lit], lit.is_negated()));

        let (mut circuit, mut origin) = (Circuit::new(), Vec::new());
        let mut images = FxHashMap::with_capacity_and_hasher(wires.len() + 1, FxBuildHasher);
        images.insert(Lit::FALSE, Lit::FALSE);
        let image = |images: &FxHashMap<Lit, Lit>, lit: Lit| images[&lit.positive()].negate_if(lit.is_negated());
        for wire in wires {
            let copy = match whole.gate(wire) {
                Gate::False => Lit::FALSE,
                Gate::And(a, b) => circuit.and(image(&images, a), image(&images, b)),
                Gate::Var(var) => {
                    origin.push(var);
                    if let Some(latch) = whole.as_latch(var) { circuit.latch(latch.init) } else { circuit.input() }
                        .lit()
                }
            };
            images.insert(wire, copy);
        }
        let hostile = self.game.hostile.iter().filter_map(|var| images.get(&var.lit())?.var()).collect();
        let words = self.words(&origin, |var| images.get(&var.lit())?.var());
        let image = |lit: &Lit| image(&images, *lit);

        let mut stages = vec![Stage::default(); self.game.stages.len().max(1)];
        let mut by_role: Vec<(Role, Var)> =
            origin.iter().map(|var| self.roles[var.index()]).zip(circuit.vars()).collect();
        by_role.sort_unstable();
        for (role, var) in by_role {
            match role {
                Role::Latch => {
                    whole.sources(origin[var.index()].lit()).for_each(|next| circuit.set_next(var, image(&next)))
                }
                Role::Environment { stage } => stages[stage].environment.push(var),
                Role::Controller { stage, .. } => stages[stage].controller.push(var),
            }
        }
        let game = Game {
            circuit,
            stages,
            assumptions: duties.assumptions.iter().map(image).collect(),
            goals: duties.goals.iter().map(image).collect(),
            reachable: duties.reachable.as_ref().map(image),
            attractive: duties.attractive.as_ref().map(image),
            hostile,
            words,
        };
        let weights = origin.iter().map(|var| self.weights[var.index()]).collect();
        Part { game, aims: Aims::default(), weights, origin, ranks: Vec::new() }
    }

    /// The words of the groups that some variables belong to, with the bits that have a copy.
    fn words(&self, vars: &[Var], copy: impl Fn(Var) -> Option<Var>) -> Vec<Vec<Vec<Var>>> {
        let groups: BTreeSet<usize> = vars.iter().filter_map(|var| Some(self.weights[var.index()]?.0)).collect();
        let copy_word = |word: &Vec<Var>| word.iter().filter_map(|&bit| copy(bit)).collect::<Vec<_>>();
        let copy_group = |group: usize| self.game.words[group].iter().map(copy_word).filter(|word| !word.is_empty());
        groups.into_iter().map(|group| copy_group(group).collect()).collect()
    }
}

impl Part {
    /// The cone of influence of a whole game and of its aims, simplified.
    pub fn whole(game: &Game, aims: &Aims) -> Part {
        let mut simplified = crate::simplify::simplify(&aims.carried_by(game)).into_owned();
        let carried = simplified.goals.split_off(game.goals.len());
        let cutter = Cutter::new(&simplified);
        let mut duties = cutter.duties();
        let goals = duties.goals.len();
        duties.goals.extend(carried);
        let mut part = cutter.cut(&duties);
        let mut carried = part.game.goals.split_off(goals).into_iter();
        Part { aims: aims.map(|_| carried.next().expect("a cut keeps each goal")), ..part }
    }

    pub fn has_liveness(&self) -> bool {
        self.game.has_liveness() || self.aims.recurrence.is_some()
    }

    /// The number of gates and variables.
    pub fn size(&self) -> usize {
        self.game.circuit.gates().len() + self.origin.len()
    }
}

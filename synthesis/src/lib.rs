//! Solves safety and liveness games on Boolean circuits, and extracts small controllers.
//!
//! Build a [`Circuit`], say in a [`Game`] who picks each input and what must hold, and call [`solve`].
//!
//! ```
//! use bzrc_synthesis::{Budget, Circuit, Game, Outcome, Stage, solve};
//!
//! // Two clients must never be served together.
//! let mut circuit = Circuit::new();
//! let [requests, grants] = [(); 2].map(|()| vec![circuit.input(), circuit.input()]);
//! let served = [0, 1].map(|client| circuit.and(requests[client].lit(), grants[client].lit()));
//! let goals = vec![!circuit.all(served)];
//! let stages = vec![Stage { environment: requests, controller: grants.clone() }];
//! let game = Game { circuit, stages, goals, ..Game::default() };
//!
//! let Outcome::Won(solution) = solve(&game, &Budget::default())? else { panic!("the controller wins") };
//! let mut valuation = vec![true; 4];
//! solution.controller(&Budget::default())?.play(&game, 0, &mut valuation);
//! assert!(valuation[grants[0].index()] && !valuation[grants[1].index()]);
//! # Ok::<(), bzrc_synthesis::Stop>(())
//! ```

#![warn(missing_docs)]

mod accelerate;
pub mod aiger;
mod aims;
mod arena;
mod bdd;
mod budget;
mod check;
mod circuit;
mod costs;
mod cover;
mod cycle;
mod decide;
mod defeat;
mod diagram;
mod event_order;
mod events;
mod extract;
mod fairness;
mod fixpoint;
mod formula;
mod forward;
mod game;
mod honesty;
mod invariant;
mod lever;
mod order;
mod parallel;
mod part;
mod plan;
mod portfolio;
mod query;
mod saturation;
mod select;
mod simplify;
mod simulate;
mod solution;
mod span;
mod split;
mod strategy;
mod structure;
mod sweep;
mod twins;
mod unfair;
mod words;

pub use aims::{Aims, Cost, Recurrence};
pub use budget::{Budget, Progress, Stop};
pub use circuit::{Circuit, Gate, Latch, Lit, Values, Var};
pub use cover::{Axis, condition};
pub use defeat::{Adversary, Defeat, Ending, Moment, Resistance};
pub use diagram::{Controller, Decision, Diagram, Node, Test};
pub use formula::Formula;
pub use game::{Game, Stage};
pub use honesty::{Assumed, Honesty, honesty};
pub use invariant::Invariant;
pub use lever::{Lever, Scale};
pub use query::Play;
pub use select::{Reading, Selection, select};
pub use solution::{Outcome, Sizes, Solution, solve, solve_with};
pub use unfair::Unfairness;

//! Random runs of a game, 64 at a time and from a fixed seed.

use crate::budget::{Meter, Stop};
use crate::circuit::{Lit, Values, Var};
use crate::decide::{Lanes, decide};
use crate::diagram::{Controller, Play};
use crate::game::{Game, Role};
use crate::structure::nearby_variables;

pub(crate) struct Simulation<'a> {
    game: &'a Game,
    controller: &'a Controller,
    play: Play,
    roles: Vec<Role>,
    random: fastrand::Rng,
    /// The value of each variable in each run.
    lanes: Vec<u64>,
    /// The runs in which each input is drawn evenly. In the others it is mostly `resting`.
    lively: Vec<u64>,
    resting: u64,
    /// The runs in which `resting` is drawn anew at each instant. In the others it is false.
    restless: u64,
    /// The last instant.
    pub values: Values,
}

impl<'a> Simulation<'a> {
    pub fn new(game: &'a Game, controller: &'a Controller, play: Play) -> Simulation<'a> {
        let count = game.circuit.vars().len();
        let mut simulation = Simulation {
            game,
            controller,
            play,
            roles: game.roles(),
            random: fastrand::Rng::with_seed(0),
            lanes: vec![0; count],
            lively: vec![0; count],
            resting: 0,
            restless: 0,
            values: Values(game.circuit.wires(0)),
        };
        simulation.restart(&[]);
        simulation
    }

    /// Starts new runs. Most of them stir only the inputs near one of `targets`, so that nothing competes with it.
    pub fn restart(&mut self, targets: &[Lit]) {
        let circuit = &self.game.circuit;
        for (var, latch) in circuit.latches() {
            self.lanes[var.index()] = latch.init.map_or(self.random.u64(..), |init| u64::from(init).wrapping_neg());
        }
        self.lively.fill(if targets.is_empty() { u64::from(u32::MAX) } else { 0xff });
        self.restless = self.random.u64(..) & self.random.u64(..);
        let first = self.random.usize(..targets.len().max(1));
        let spread = targets.len().div_ceil(56).max(1);
        let count = targets.len().min(56);
        for (index, &target) in targets.iter().cycle().skip(first).step_by(spread).take(count).enumerate() {
            let lanes = (8 + index..64).step_by(count).fold(0, |lanes, lane| lanes | 1 << lane);
            nearby_variables(circuit, target, |_| true).iter().for_each(|var| self.lively[var.index()] |= lanes);
        }
    }

    fn draw(&mut self, var: Var) -> u64 {
        let [even, a, b] = [(); 3].map(|()| self.random.u64(..));
        // One run in four also gets rare changes of its resting inputs.
        let rare = even & a & b & 0x1111_1111_1111_1111;
        let lively = self.lively[var.index()];
        lively & even | !lively & (self.resting ^ rare)
    }

    /// Plays one instant, and returns the runs that kept the assumptions. The others stay in their state.
    pub fn step(&mut self, meter: &Meter) -> Result<u64, Stop> {
        let circuit = &self.game.circuit;
        self.resting = self.restless & self.random.u64(..);
        for var in circuit.vars() {
            self.lanes[var.index()] = match self.roles[var.index()] {
                Role::Latch => continue,
                Role::Controller { .. } if self.play == Play::Chosen => u64::MAX,
                _ => self.draw(var),
            };
        }
        for decision in &self.controller.decisions {
            meter.spend(decision.diagram.nodes.len() / 4)?;
            let preferred: Vec<u64> = decision.chosen.iter().map(|var| self.lanes[var.index()]).collect();
            let chosen = decide(&decision.diagram, &mut Lanes, &decision.observe(&self.lanes), &preferred);
            decision.chosen.iter().zip(chosen).for_each(|(var, lanes)| self.lanes[var.index()] = lanes);
        }
        meter.spend(circuit.slots() / 32)?;
        circuit.evaluate_lanes(|var| self.lanes[var.index()], &mut self.values);
        let inside = self.game.assumptions.iter().fold(u64::MAX, |all, &lit| all & self.values.lanes(lit));
        for (var, latch) in circuit.latches() {
            let lanes = &mut self.lanes[var.index()];
            *lanes = inside & self.values.lanes(latch.next) | !inside & *lanes;
        }
        Ok(inside)
    }
}

//! Checks each decision of a controller, on episodes that head for the moves not tried yet.

use std::collections::BTreeMap;
use std::process::Command;

use fastrand::Rng;

use crate::game::{Game, fixpoint};
use crate::instant::Instant;
use crate::syntax::{ATTRACTIVE, Node, REACHABLE, Var, parse_values};
use crate::{Trial, ensure};

const ROUNDS: usize = 4;
const INSTANTS_A_ROUND: usize = 250;

/// The inputs of the instants from a restart on.
type Episode = Vec<Vec<i32>>;

/// What has been seen of a controller.
pub struct Exploration<'a> {
    game: &'a Game,
    /// Its choices are those of the priority order, not merely allowed.
    is_exact: bool,
    /// For each state that was entered, an episode that leads there.
    paths: BTreeMap<usize, Episode>,
    /// The move that was made for a state and its inputs.
    pub made: BTreeMap<(usize, Vec<i32>), usize>,
    /// All episodes so far as a trace, and the answer to it.
    trace: String,
    printed: String,
}

/// The value of a picked variable, given an instant's inputs and the outputs that show the others.
pub fn shown(node: &Node, inputs: &[i32], outputs: &[i32], variable: Var) -> i32 {
    let mut ports = node.inputs.iter().zip(inputs).chain(node.outputs.iter().zip(outputs));
    let echo = format!("shown{variable}");
    *ports.find(|(port, _)| **port == variable || node.variables[**port].0 == echo).unwrap().1
}

impl<'a> Exploration<'a> {
    pub fn run(trial: &Trial, game: &'a Game, is_exact: bool, random: &mut Rng) -> Result<Self, String> {
        let (paths, made) = (BTreeMap::from([(0, Vec::new())]), BTreeMap::new());
        let mut seen = Exploration { game, is_exact, paths, made, trace: String::new(), printed: String::new() };
        for _ in 0..if game.has_liveness() { ROUNDS } else { 1 } {
            let episodes = seen.plan(random);
            if episodes.is_empty() {
                break;
            }
            let trace: String = episodes.iter().map(|episode| seen.lines(episode)).collect();
            let printed = trial.interpret("random.ept", &format!("{}_episodes", game.node.name), &trace)?;
            let mut outputs = printed.lines().map(parse_values);
            for (rank, episode) in episodes.iter().enumerate() {
                let outputs: Vec<_> = outputs.by_ref().take(episode.len()).collect();
                ensure!(outputs.len() == episode.len(), "the run stops early");
                seen.follow(episode, &outputs).map_err(|fault| format!("episode {rank}: {fault}"))?;
            }
            seen.trace += &trace;
            seen.printed += &printed;
        }
        Ok(seen)
    }

    pub fn decisions(&self) -> usize {
        self.made.len()
    }

    fn lines(&self, episode: &Episode) -> String {
        let node = &self.game.node;
        let line = |(instant, inputs): (usize, &Vec<i32>)| {
            let values = node.inputs.iter().zip(inputs).map(|(&input, &value)| node.ty(input).show(value));
            format!("{} {}\n", instant == 0, values.collect::<Vec<_>>().join(" "))
        };
        episode.iter().enumerate().map(line).collect()
    }

    /// Walks as the priority order would, from states already entered, and prefers what is new.
    fn plan(&self, random: &mut Rng) -> Vec<Episode> {
        let (game, mut tried, mut episodes) = (self.game, self.made.clone(), Vec::<Episode>::new());
        let mut entered = vec![0; game.states.len()];
        let mut starts: Vec<_> = self.paths.iter().cycle().take(self.paths.len().max(12)).collect();
        random.shuffle(&mut starts);
        for (&start, path) in starts {
            let (mut state, mut episode, mut stale) = (start, path.clone(), 0);
            let room = INSTANTS_A_ROUND.saturating_sub(episodes.iter().map(Vec::len).sum());
            while stale < 10 && episode.len() < room {
                let mut moves = game.allowed(state, true);
                random.shuffle(&mut moves);
                let age = |&number: &usize| {
                    (
                        tried.contains_key(&(state, game.inputs(number))),
                        game.moves[state][number].next.map(|next| entered[next]),
                    )
                };
                let Some(number) = moves.into_iter().min_by_key(age) else { break };
                stale = if tried.insert((state, game.inputs(number)), number).is_some() { stale + 1 } else { 0 };
                episode.push(game.inputs(number));
                state = game.moves[state][number].next.unwrap();
                entered[state] += 1;
            }
            episodes.extend((episode.len() > path.len() + stale).then_some(episode));
        }
        episodes
    }

    fn follow(&mut self, episode: &Episode, outputs: &[Vec<i32>]) -> Result<(), String> {
        let (game, node, mut state) = (self.game, &self.game.node, 0);
        for (instant, (inputs, outputs)) in episode.iter().zip(outputs).enumerate() {
            let value = |variable| shown(node, inputs, outputs, variable);
            let Some(number) = game.number(value) else {
                let picks = game.picks(0).into_iter().map(|(variable, _)| (variable, value(variable)));
                let facts = Instant::play(node, &game.states[state], picks).facts;
                ensure!(facts.breaks_assumption, "instant {instant}: an answer is outside its promised bounds");
                break;
            };
            let step = &game.moves[state][number];
            ensure!(!step.facts.cheats, "instant {instant}: the controller cheats");
            if step.facts.breaks_assumption {
                // After its turn, a callee's answer can still break the assumption.
                let is_innocent = game.contract().turns.len() > 2
                    || game.moves[state].iter().enumerate().all(|(other, step)| {
                        let turn = game.contract().turns[0].picks.len();
                        !step.facts.is_feasible() || game.picks(other)[..turn] != game.picks(number)[..turn]
                    });
                ensure!(is_innocent, "instant {instant}: the controller breaks the assumption");
                break;
            }
            ensure!(!step.facts.breaks_promise, "instant {instant}: a callee breaks its promise");
            let played = Instant::play(node, &game.states[state], game.picks(number));
            let expected: Vec<i32> = node.outputs.iter().map(|&output| played.values[output]).collect();
            ensure!(expected == *outputs, "instant {instant}: the outputs are {outputs:?}, not {expected:?}");
            ensure!(game.allowed(state, false).contains(&number), "instant {instant}: the choice is not allowed");
            ensure!(
                !self.is_exact || game.has_liveness() || game.allowed(state, true).contains(&number),
                "instant {instant}: an earlier choice is allowed"
            );
            self.made.insert((state, inputs.clone()), number);
            state = step.next.unwrap();
            self.paths.entry(state).or_insert_with(|| episode[..=instant].to_vec());
        }
        Ok(())
    }

    /// A move that was not tried counts as one that meets the objective.
    pub fn check_liveness(&self) -> Result<(), String> {
        let game = self.game;
        for objective in [REACHABLE, ATTRACTIVE].into_iter().filter(|_| game.has_liveness()) {
            let made = |state| -> Vec<_> {
                let offered = game.allowed(state, true).into_iter();
                offered.map(|number| self.made.get(&(state, game.inputs(number)))).collect()
            };
            let made: BTreeMap<_, _> = self.paths.keys().map(|&state| (state, made(state))).collect();
            let good = fixpoint(vec![false; game.states.len()], |good, state| {
                let steps =
                    made.get(&state).into_iter().flatten().map(|made| made.map(|&made| &game.moves[state][made]));
                let mut advances =
                    steps.map(|step| step.is_none_or(|step| step.facts.meets(objective) || step.enters(good)));
                if objective == REACHABLE { advances.any(|yes| yes) } else { advances.all(|yes| yes) }
            });
            let has_it = objective == ATTRACTIVE || game.contract().reachable.is_some();
            let stuck = self.paths.iter().find(|(state, _)| has_it && !good[**state]);
            ensure!(stuck.is_none(), "objective {objective} fails after {stuck:?}");
        }
        Ok(())
    }

    /// The C and the woven program must give the same outputs as the interpreter.
    pub fn check_outputs(&self, trial: &Trial) -> Result<(), String> {
        let node = format!("{}_episodes", self.game.node.name);
        trial.output(trial.bzrc().args(["synth", "random.ept", "--sim", &node]), "", &[0])?;
        trial.output(Command::new("sh").args(["-c", "cc -std=c99 random_c/*.c -lm -o sim"]), "", &[0])?;
        let compiled = trial.output(&mut Command::new(trial.folder.path().join("sim")), &self.trace, &[0])?;
        let woven = trial.interpret("random_controlled.ept", &node, &self.trace)?;
        for (kind, printed) in [("C", compiled), ("woven program", woven)] {
            let same = printed.lines().map(parse_values).eq(self.printed.lines().map(parse_values));
            ensure!(same, "the {kind} differs from the interpreter");
        }
        Ok(())
    }
}

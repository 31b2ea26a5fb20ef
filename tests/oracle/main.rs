//! Compares bzrc with an explicit-state solver on random contracts: verdicts, decisions and explanations.
//! The programs have a syntax tree and an evaluator of their own, and bzrc is only run as a command.
//!
//! | variable | meaning |
//! | --- | --- |
//! | `BZRC_SEED` | the first seed, 0 by default |
//! | `BZRC_PROGRAMS` | how many programs to try |
//!
//! The folder of each program that fails is kept, and named in the report.

mod aims;
mod controller;
mod equation;
mod explanation;
mod expr;
mod game;
mod generate;
mod honesty;
mod instant;
mod syntax;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::process::Command;

use controller::Exploration;
use generate::{Program, generate};
use rayon::prelude::*;
use serde_json::Value;
use tempfile::TempDir;

macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err(format!($($message)+));
        }
    };
}
use ensure;

/// How often each kind of thing was checked.
type Tally = Vec<(&'static str, usize)>;

struct Trial {
    program: Program,
    folder: TempDir,
    /// What `bzrc check` said.
    messages: Vec<Value>,
}

impl Trial {
    fn bzrc(&self) -> Command {
        Command::new(env!("CARGO_BIN_EXE_bzrc"))
    }

    /// The standard output of a command that must end with one of `statuses`.
    fn output(&self, command: &mut Command, trace: &str, statuses: &[i32]) -> Result<String, String> {
        let folder = self.folder.path();
        fs::write(folder.join("trace"), trace).unwrap();
        if command.get_program() == self.bzrc().get_program() {
            command.args(["--int-width", &self.program.flavour.width.to_string()]);
            command.args(self.program.flavour.shortcut.iter().flat_map(|shortcut| ["--shortcut", shortcut]));
        }
        let done = command.current_dir(folder).stdin(File::open(folder.join("trace")).unwrap()).output().unwrap();
        let [stdout, stderr] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let is_expected = done.status.code().is_some_and(|status| statuses.contains(&status));
        ensure!(is_expected, "{:?}: {}\n{stdout}{stderr}", command.get_args(), done.status);
        Ok(stdout)
    }

    fn interpret(&self, file: &str, node: &str, trace: &str) -> Result<String, String> {
        self.output(self.bzrc().args(["run", file, "--node", node]), trace, &[0, 3, 4])
    }

    fn judge(&mut self, seed: u64) -> Result<Tally, String> {
        fs::write(self.folder.path().join("random.ept"), &self.program.text).unwrap();
        let arguments = ["check", "random.ept", "-v", "--format", "json", "--counterexample", "lost"];
        let printed = self.output(self.bzrc().args(arguments), "", &[0, 3, 4])?;
        self.messages = printed.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        // These two take no value for free, so nothing is listed.
        let shortcut = self.program.flavour.shortcut;
        let is_exact =
            self.diagnostics("approximation").next().is_none() && !matches!(shortcut, Some("rounded" | "confined"));
        let is_exact = is_exact && self.diagnostics("neglected-cost").next().is_none();
        let aims = self.program.flavour.aims;
        let mut tally = vec![("approximated", usize::from(!is_exact))];
        for game in &self.program.games {
            let report = self.messages.iter().find(|message| message["node"] == *game.node.name).ok_or("no verdict")?;
            if report["verdict"] == "undecided" && !is_exact {
                return Ok(vec![(if shortcut.is_some() { "undecided by a shortcut" } else { "undecided" }, 1)]);
            }
            let expected = if game.is_won() { "realizable" } else { "unrealizable" };
            ensure!(report["verdict"] == expected, "`{}` is {expected}, not {}", game.node.name, report["verdict"]);
            tally.extend([(expected, 1), ("with stages", usize::from(game.contract().turns.len() > 2))]);
            tally.push((
                "with cheats",
                game.moves.iter().flatten().any(|step| step.facts.cheats && !step.facts.breaks_assumption).into(),
            ));
            tally.push(("certified", (report["certificate"] == "complete").into()));
            tally.push(("with liveness", game.has_liveness().into()));
            if game.is_won() {
                let seen = Exploration::run(self, game, is_exact, &mut fastrand::Rng::with_seed(seed))?;
                if game.contract().recurrent.is_empty() {
                    seen.check_liveness()?;
                } else {
                    // The solver takes a wish that it would have to compute with numbers for arbitrary.
                    let knows_wishes = game.contract().defaults.is_empty() || !self.program.flavour.integers;
                    tally.push(("overridden", game.check_recurrence(&seen.made, is_exact && knows_wishes)?));
                }
                tally.push(("decisions", seen.decisions()));
                if game.node.name == "main" && seed.is_multiple_of(8) {
                    seen.check_outputs(self)?;
                    tally.push(("compiled", 1));
                }
                if game.node.name == "main" && is_exact && !game.has_liveness() && !aims {
                    tally.push(("warnings", self.check_warnings(game)?));
                }
            } else if is_exact {
                self.check_play(game, &report["counterexample"])?;
                tally.push(("starved", report["counterexample"]["starved"].is_string().into()));
                // An integer controllable is listed only within its bounds, which a smaller conflict may drop.
                if !aims {
                    self.check_conflict(game)?;
                    tally.push(("repairs", self.check_repair(game)?.into()));
                }
            }
        }
        Ok(tally)
    }
}

fn try_seed(seed: u64, aims: bool) -> Tally {
    let folder = TempDir::with_prefix_in(format!("oracle-{seed}-"), env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut trial = Trial { program: generate(seed, aims), folder, messages: Vec::new() };
    trial.judge(seed).unwrap_or_else(|fault| {
        println!("seed {seed} FAILS, in {}: {fault}", trial.folder.keep().display());
        vec![("failed", 1)]
    })
}

#[test]
fn contracts_agree_with_an_explicit_solver() {
    agree(false, 120);
}

#[test]
fn fairness_costs_and_defaults_agree_with_an_explicit_solver() {
    agree(true, 24);
}

fn agree(aims: bool, programs: u64) {
    let number = |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let (first, count) = (number("BZRC_SEED", 0), number("BZRC_PROGRAMS", programs));
    let mut totals = BTreeMap::new();
    for (kind, count) in (first..first + count).into_par_iter().flat_map(|seed| try_seed(seed, aims)).collect::<Tally>()
    {
        *totals.entry(kind).or_insert(0) += count;
    }
    println!("{totals:?}");
    assert!(!totals.contains_key("failed"));
    assert!(totals.get("undecided").is_none_or(|&undecided| undecided as u64 <= 1 + count / 20));
}

//! Checks what `bzrc check` says beside its verdict: the losing play, the conflict, the repair, the warnings.

use std::fs;

use serde_json::Value;

use crate::controller::shown;
use crate::game::{Game, LIVENESS};
use crate::instant::Instant;
use crate::syntax::{ATTRACTIVE, parse_values};
use crate::{Trial, ensure};

impl Trial {
    pub fn diagnostics<'a>(&'a self, code: &'a str) -> impl Iterator<Item = &'a Value> {
        self.messages.iter().filter(move |message| message["code"] == code)
    }

    fn notes(&self) -> impl Iterator<Item = &str> {
        let notes = self.diagnostics("unrealizable").flat_map(|error| error["notes"].as_array().unwrap());
        notes.map(|note| note.as_str().unwrap())
    }

    /// The lines of the source that a diagnostic points at.
    fn places<'a>(&'a self, diagnostic: &'a Value) -> impl Iterator<Item = &'a str> {
        let labels = diagnostic["labels"].as_array().unwrap().iter().filter(|label| label["primary"] == true);
        labels.map(|label| self.program.text.lines().nth(label["span"]["line"].as_u64().unwrap() as usize - 1).unwrap())
    }

    pub fn check_play(&self, game: &Game, play: &Value) -> Result<(), String> {
        let length = play["instants"].as_u64().ok_or("there is no counterexample")? as usize;
        if let Some(shortest) = game.shortest_loss.filter(|_| !game.has_liveness()) {
            ensure!(length == shortest, "the play takes {length} instants, not {shortest}");
        }
        // The real callees may be kinder than their contracts.
        if self.program.flavour.modular {
            return Ok(());
        }
        let trace = fs::read_to_string(self.folder.path().join("lost")).unwrap();
        let printed = self.interpret("random.ept", "main", &trace)?;
        ensure!(printed.lines().count() == length, "the trace does not have {length} instants");
        let inputs = trace.lines().filter(|line| !line.starts_with('#')).map(parse_values);
        let (mut memory, mut played) = (game.node.initial.clone(), Vec::new());
        let is_recurrent = !game.contract().recurrent.is_empty();
        for (instant, (inputs, outputs)) in (1..).zip(inputs.zip(printed.lines().map(parse_values))) {
            let picks = game.picks(0).into_iter().map(|(pick, _)| (pick, shown(&game.node, &inputs, &outputs, pick)));
            let Instant { facts, next, .. } = Instant::play(&game.node, &memory, picks);
            let (fails, is_last) = (facts.unmet & !LIVENESS != 0, instant == length);
            let is_dead_end = is_last && self.notes().any(|note| note.ends_with("no inputs satisfy the assumption"));
            ensure!(facts.is_feasible() != is_dead_end, "the assumption is {is_dead_end} at instant {instant}");
            match play["ending"].as_str().unwrap() {
                "violation" => ensure!(fails == is_last, "a goal's failure at instant {instant} is {fails}"),
                "loop" => ensure!(
                    !fails && (is_recurrent || !facts.meets(ATTRACTIVE)),
                    "the loop is left at instant {instant}"
                ),
                _ => ensure!(!fails || is_last, "a goal fails before the trap, at instant {instant}"),
            }
            memory = next;
            played.push(facts);
        }
        if let Some(start) = play["loop_start"].as_u64().filter(|_| is_recurrent) {
            ensure!(play["starved"].is_string(), "the loop names no objective");
            game.check_starvation(&played[start as usize - 1..])?;
        }
        Ok(())
    }

    pub fn check_conflict(&self, game: &Game) -> Result<(), String> {
        let error = self.diagnostics("unrealizable").next().ok_or("there is no error")?;
        let ranks = self.places(error).map(|line| line.rsplit(' ').next().unwrap().parse::<u32>().unwrap());
        let conflict = ranks.fold(0_u32, |set, rank| set | 1 << rank);
        // Without a callee's assumption as a goal, its integer could leave the values that the solver lists.
        let flavour = self.program.flavour;
        if flavour.modular && flavour.integers && self.program.games[0].contract().assumption.is_some() {
            return Ok(());
        }
        let is_won = |objectives| Game::solve(&game.node, objectives).map(|game| game.is_won());
        ensure!(is_won(conflict) != Some(true), "the conflict {conflict:#b} can be met");
        let is_claimed = !self.notes().any(|note| note.starts_with("fewer of these may"));
        for rank in (0..32).filter(|rank| is_claimed && conflict >> rank & 1 == 1 && conflict.count_ones() > 1) {
            ensure!(is_won(conflict ^ 1 << rank) != Some(false), "the conflict does not need objective {rank}");
        }
        Ok(())
    }

    /// Says whether an assumption was suggested.
    pub fn check_repair(&self, game: &Game) -> Result<bool, String> {
        let Some(note) = self.notes().find(|note| note.contains("it is realizable") && note.contains("`assume")) else {
            return Ok(false);
        };
        let condition = note.rsplit('`').nth(1).unwrap().trim_start_matches("assume ");
        let (callees, main) = self.program.text.split_at(self.program.text.find("node main(").unwrap());
        let main = match game.contract().assumption {
            Some(_) => main.replacen("assume ", &format!("assume ({condition}) & "), 1),
            None => main.replacen("contract\n", &format!("contract assume {condition}\n"), 1),
        };
        fs::write(self.folder.path().join("repaired.ept"), [callees, &main].concat()).unwrap();
        self.output(self.bzrc().args(["check", "repaired.ept"]), "", &[0]).map(|_| true)
    }

    /// Of the states of `main`'s own automata. Gives the number of warnings.
    pub fn check_warnings(&self, game: &Game) -> Result<usize, String> {
        let free = game.visited(|state| (0..game.moves[state].len()).collect());
        let [allowed, chosen] = [false, true].map(|first| game.visited(|state| game.allowed(state, first)));
        let mut count = 0;
        for (code, before, after) in [("blocked-state", free, allowed), ("starved-state", allowed, chosen)] {
            let own = self.diagnostics(code).filter(|warning| warning["message"].as_str().unwrap().contains("`main`"));
            let names =
                own.flat_map(|warning| self.places(warning)).map(|line| line.split_whitespace().nth(1).unwrap());
            let warned = names.fold(0_u128, |set, name| set | 1 << name[1..].parse::<u32>().unwrap());
            let [warned, expected, entered] = [warned, before & !after, after].map(|states| states >> 64);
            // A comparison or a call that the contract does not read is free, so the search may find too many states.
            let is_loose = self.program.flavour.integers || self.program.text.contains("= part");
            let is_right = if is_loose { warned & entered == 0 } else { warned == expected };
            ensure!(is_right, "{code}: from S64 on, {warned:#b} and not {expected:#b}");
            count += warned.count_ones() as usize;
        }
        Ok(count)
    }
}

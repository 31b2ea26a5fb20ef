//! Writes contracts as AIGER: each game for SYNTCOMP's solvers, and each controlled node for a model checker.

use std::path::PathBuf;

use bzrc_synthesis::aiger::{Format, write_closed, write_game};
use bzrc_synthesis::{Game, Var};
use rustc_hash::FxHashSet;

use crate::base::{Diagnostic, MARK, Sources};
use crate::control::explain::Names;
use crate::control::solve::Synthesis;

/// `NODE.aag` is the game and `NODE_controlled.aig` the closed loop, whose output is true when a goal fails.
pub fn circuits(synthesis: &Synthesis, sources: &Sources) -> (Vec<(PathBuf, Vec<u8>)>, Vec<Diagnostic>) {
    let (mut files, mut warnings, mut stems) = (Vec::new(), Vec::new(), FxHashSet::default());
    for (report, solved) in synthesis.reports.iter().filter_map(|report| Some((report, report.solved.as_ref().ok()?))) {
        let node = &synthesis.program.nodes[&report.node];
        let name = node.name.display(&synthesis.program.catalog);
        let words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
        let mut stem: String = words.collect::<Vec<_>>().join("-").chars().take(100).collect();
        while stem.is_empty() || !stems.insert(stem.to_lowercase()) {
            stem += &format!("-{}", stems.len());
        }

        let (names, meanings) = (Names::new(solved, &synthesis.program, sources), solved.encoding.meanings());
        let symbol = |bit: Var| {
            let &(term, rank) = meanings.get(&bit)?;
            Some(if solved.encoding.sources[&term].bits.len() == 1 {
                names.term(term)
            } else {
                format!("{}<{rank}>", names.term(term))
            })
        };
        // Recurrence is beyond the format, as any other liveness is.
        let recurrent = solved.encoding.pursuit.aims.recurrence.as_ref().map(|recurrence| recurrence.target);
        let game = Game { attractive: solved.encoding.game.attractive.or(recurrent), ..solved.encoding.game.clone() };
        match write_game(&game, symbol, Format::Ascii) {
            Ok(bytes) => files.push((format!("{stem}.aag").into(), marked(bytes))),
            Err(reason) => {
                let message = format!("the contract of `{name}` cannot be written as a SYNTCOMP game");
                warnings.push(Diagnostic::warning("inexpressible", message).at(node.span, reason.to_string()));
            }
        }
        if let Some(controller) = &solved.controller {
            // The goals count as met once a memory leaves its window, so that is an error too.
            let mut game = solved.encoding.game.clone();
            game.goals.extend(solved.encoding.windows.iter().map(|window| !window.escapes));
            files.push((
                format!("{stem}_controlled.aig").into(),
                marked(write_closed(&game, controller, symbol, Format::Binary)),
            ));
        }
    }
    (files, warnings)
}

/// Adds the comment by which bzrc knows its own files.
pub fn marked(mut circuit: Vec<u8>) -> Vec<u8> {
    circuit.extend(format!("c\n {MARK}\n").bytes());
    circuit
}

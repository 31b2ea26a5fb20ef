//! What `cargo fuzz` runs. Each function must return, whatever its bytes.

use std::time::Duration;

use bzrc_synthesis::aiger::{self, Format};
use bzrc_synthesis::{Budget, Outcome, Stop, solve};

use crate::base::Value;
use crate::base::files;
use crate::base::module::SourceFile;
use crate::base::render::Renderer;
use crate::control::explain;
use crate::control::solve::{Purpose, Verdict};
use crate::front::Checked;
use crate::kernel;
use crate::pipeline::{self, Emit, Settings};
use crate::run::trace::{EventReader, Reader};
use crate::run::{Outline, Stimulus, woven_controllers};

fn check(path: &str, text: String, settings: &Settings) -> Checked {
    pipeline::check(SourceFile { path: path.into(), text }, &mut |_| Ok(None), settings)
}

/// A Heptagon program.
pub fn source(bytes: &[u8]) {
    program("fuzzed.ept", bytes);
}

/// A Signal program.
pub fn signal(bytes: &[u8]) {
    program("fuzzed.sig", bytes);
}

/// The reader and the analyses; and for a valid program with small data, every later stage.
fn program(path: &str, bytes: &[u8]) {
    let Ok(text) = files::decode::source_text(bytes) else { return };
    let mut settings = Settings::default();
    settings.contracts.timeout = Some(Duration::from_millis(200));
    let checked = check(path, text, &settings);
    let renderer = Renderer::new(&checked.sources);
    checked.diagnostics.iter().for_each(|diagnostic| drop(renderer.text(diagnostic, false)));
    if !checked.is_valid() {
        return;
    }
    let (program, catalog) = (&checked.program, checked.program.catalog());
    program.signatures(&checked.sources);
    program.remarks();
    program.own_nodes().into_iter().for_each(|node| drop(program.clock_forest(node)));
    if let Some(solved) = program.solved_form() {
        let again = check(path, solved, &settings);
        assert!(again.diagnostics.iter().all(|it| it.code != "syntax"), "the solved form is not read back");
    }
    let is_small = |node: &kernel::Node| node.variables.iter().all(|variable| catalog.scalars(&variable.ty) <= 1_000);
    if !program.lower(None).is_ok_and(|lowered| lowered.nodes.values().all(is_small)) {
        return;
    }
    let synthesis = match pipeline::synthesise(&checked, None, &settings, Purpose::Controllers) {
        Ok(synthesis) => synthesis,
        Err(error) => return assert!(!["internal", "causality"].contains(&error.code), "{}", error.message),
    };
    explain::contracts(&synthesis, &checked.sources, true);
    explain::unchecked_callers(&synthesis, &checked.sources);
    if synthesis.verdict() != Verdict::Realizable {
        return;
    }
    let is_defined =
        |id: &_| synthesis.program.nodes.get(id).is_some_and(|node: &kernel::Node| node.role == kernel::Role::Defined);
    let last = program.own_nodes().into_iter().rfind(is_defined);
    let emit = [Emit::C, Emit::Ept, Emit::Java, Emit::Aiger];
    pipeline::generate(&checked, &synthesis, &emit, last).expect("a realizable program has code");
    let controllers = woven_controllers(synthesis.program.into());
    if let Some((id, Ok(interpreter))) = last.map(|id| (id, program.machine(id, &controllers))) {
        let node = checked.outline(id);
        let inputs: Vec<Option<Value>> = node.inputs.iter().map(|input| Some(catalog.zero(&input.port.ty))).collect();
        let stimulus = Stimulus { inputs: &inputs, overrides: &[], observe: true };
        (0..3).try_fold(interpreter.initial(), |state, _| {
            Some(interpreter.step(&state, stimulus, &mut std::io::sink()).ok()?.next)
        });
    }
}

/// An Esterel source, then after a line `%%` a trace for its first module: every stage of its three ways to run.
pub fn esterel(bytes: &[u8]) {
    let Ok(text) = files::decode::source_text(bytes) else { return };
    let (source, trace) = text.split_once("\n%%\n").unwrap_or((&text, "\n\n\n"));
    let (file, settings) = (SourceFile { path: "fuzzed.strl".into(), text: source.into() }, Settings::default());
    let checked = pipeline::check(file, &mut |_| Ok(None), &settings);
    let renderer = Renderer::new(&checked.sources);
    checked.diagnostics.iter().for_each(|diagnostic| drop(renderer.text(diagnostic, false)));
    let program = &checked.program;
    let Some(&first) = program.own_nodes().first().filter(|_| checked.is_valid()) else { return };
    program.signatures(&checked.sources);
    pipeline::generate_modular(&checked, Some(first)).ok();
    if let Ok(synthesis) = pipeline::synthesise(&checked, Some(first), &settings, Purpose::Controllers) {
        pipeline::generate(&checked, &synthesis, &[Emit::C], Some(first)).ok();
    }
    let (Some(interface), Ok(machine)) = (program.interface(first), program.machine(first, &Default::default())) else {
        return;
    };
    let (mut reader, mut state) = (EventReader::new(program.catalog(), interface, trace.as_bytes()), machine.initial());
    while let Ok(Some(row)) = reader.row() {
        let stimulus = Stimulus { inputs: &row.values, overrides: &[], observe: true };
        let Ok(reaction) = machine.step(&state, stimulus, &mut std::io::sink()) else { return };
        state = reaction.next;
    }
}

/// The reader of traces and CSV, for inputs of every kind of type.
pub fn trace(bytes: &[u8]) {
    const PROGRAM: &str = "type mode = Up | Down  type pair = { x : int; y : float^2 }
        node main(a : bool; n : int; m : mode; p : pair; s : string) returns () let tel";
    let checked = check("fuzzed.ept", PROGRAM.into(), &Settings::default());
    let node = checked.outline(checked.node("main").expect("the program has that node"));
    let ports = Outline::ports(&node.inputs);
    let mut reader = Reader::new(checked.program.catalog(), &ports, bytes, false);
    while let Ok(Some(row)) = reader.row() {
        assert_eq!(row.values.len(), ports.len());
    }
}

/// The reader of AIGER, and the solver on what it reads.
pub fn aiger(bytes: &[u8]) {
    let Ok(read) = aiger::read(bytes) else { return };
    let budget = Budget { work: Some(100_000), ..Budget::default() };
    if read.game.circuit.vars().len() < 1_000
        && let Ok(Outcome::Won(solution)) = solve(&read.game, &budget)
    {
        match solution.controller(&budget) {
            Ok(controller) => drop(
                aiger::read(&aiger::write_closed(&read.game, &controller, |_| None, Format::Binary))
                    .expect("it reads its own"),
            ),
            Err(stop) => assert!(!matches!(stop, Stop::SelfCheck(_))),
        }
    }
}

#[test]
fn inputs_that_once_failed_return() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/regressions");
    for (name, target) in
        [("source", source as fn(&[u8])), ("signal", signal), ("trace", trace), ("aiger", aiger), ("esterel", esterel)]
    {
        let files: Vec<_> = std::fs::read_dir(folder.join(name)).unwrap().collect();
        assert!(!files.is_empty());
        files.into_iter().for_each(|file| target(&std::fs::read(file.unwrap().path()).unwrap()));
    }
}

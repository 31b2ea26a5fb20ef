//! Signal, through the binary as users run it.

mod calls;
mod control;
mod diagnostics;
mod differential;
mod files;
mod generate;
mod language;
mod paper;
#[allow(dead_code)]
#[path = "../commands/support.rs"]
mod support;

use support::{STRICT, Scratch};

/// A folder with the programs of the tests and the examples.
fn programs() -> Scratch {
    let scratch = Scratch::copy_of("tests/signal/programs");
    scratch.sh(&format!("cp '{}'/examples/*.sig .", env!("CARGO_MANIFEST_DIR")));
    scratch
}

impl Scratch {
    /// Builds `./sim` for a process of `STEM.sig`.
    #[track_caller]
    fn compile(&self, stem: &str, process: &str) {
        self.sh(&format!("bzrc synth {stem}.sig --sim {process} --emit c,solved"));
        self.sh(&format!("{STRICT} -fsanitize=undefined -fno-sanitize-recover=all {stem}_c/*.c -lm -o sim"));
    }

    /// Checks the interpreter, the C and the solved form against instants such as `1 . => 2`, between semicolons.
    #[track_caller]
    fn follows(&self, stem: &str, process: &str, instants: &str) {
        let instants: Vec<_> = instants.split(';').map(|instant| instant.split_once("=>").unwrap()).collect();
        self.write("inputs", &instants.iter().map(|(inputs, _)| format!("{inputs}\n")).collect::<String>());
        let expected: Vec<&str> = instants.iter().map(|(_, outputs)| outputs.trim()).collect();
        self.compile(stem, process);
        let run = |file: String| format!("bzrc run {file}.sig --node {process} --steps {} < inputs", instants.len());
        for command in [run(stem.into()), format!("./sim {} < inputs", instants.len()), run(format!("{stem}_solved"))] {
            let outputs = self.sh(&command).replace("true", "t").replace("false", "f");
            assert_eq!(outputs.lines().collect::<Vec<_>>(), expected, "{command}");
        }
    }
}

/// As [`Scratch::follows`], for the process `P` of this text.
#[track_caller]
fn follows(text: &str, instants: &str) {
    Scratch::with(&[("p.sig", text)]).follows("p", "P", instants);
}

//! Esterel: the interpreter, the C of the circuits and the C of the modular scheme, on the same programs.

mod diagnostics;
mod generate;
mod higher_order;
mod host;
mod language;
mod limits;
mod random;
#[allow(dead_code)]
#[path = "../commands/support.rs"]
mod support;

use support::{STRICT, Scratch};

const CC: &str = "-fsanitize=undefined -fno-sanitize-recover=all";

/// The inputs and the outputs of a trace that is written `A => O; => P`.
fn sides(trace: &str) -> (String, String) {
    let instants = trace.split(';').map(|instant| instant.split_once("=>").unwrap());
    instants.map(|(inputs, outputs)| (format!("{}\n", inputs.trim()), format!("{}\n", outputs.trim()))).unzip()
}

/// Checks that the module `M` of `m.strl` follows the trace in the interpreter.
#[track_caller]
fn interprets(text: &str, trace: &str) -> Scratch {
    let (inputs, outputs) = sides(trace);
    let scratch = Scratch::with(&[("m.strl", text), ("inputs", &inputs)]);
    assert_eq!(scratch.sh("bzrc run m.strl --node M < inputs"), outputs, "the interpreter");
    scratch
}

/// And in C, as each of `emits` makes it.
#[track_caller]
fn follows(text: &str, trace: &str, emits: &[&str]) {
    let scratch = interprets(text, trace);
    for emit in emits {
        assert_eq!(scratch.sh(&format!("{}; ./sim < inputs", build(emit, ""))), sides(trace).1, "--emit {emit}");
    }
}

/// The commands that make `sim` of the module `M`. One file compiles faster than several.
fn build(emit: &str, flags: &str) -> String {
    format!(
        "bzrc synth m.strl --sim M --emit {emit} >/dev/null; {}; {STRICT} {CC} -I. {flags} all.c -o sim",
        unity("m_c")
    )
}

fn unity(folder: &str) -> String {
    format!("for file in {folder}/*.c; do echo \"#include \\\"$file\\\"\"; done > all.c")
}

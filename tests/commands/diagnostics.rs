//! What `bzrc check` says about each program of tests/diagnostics/, as snapshots beside them.

use std::fs;

use crate::support::{Answer, Scratch, assert_snapshot, files_in};

fn check(scratch: &Scratch, file: &str) -> String {
    let Answer { status, stdout, stderr } =
        scratch.answer(&format!("bzrc check --no-contracts --signatures -I modules {file}"));
    format!("{stderr}{stdout}exit {status}\n")
}

#[test]
fn each_program_gets_its_diagnostics() {
    let scratch = Scratch::copy_of("tests/diagnostics");
    for path in files_in("tests/diagnostics", "ept") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert_snapshot("diagnostics", name, &check(&scratch, &format!("{name}.ept")));
    }
}

#[test]
fn every_kind_of_the_front_end_has_a_snapshot() {
    let snapshots: String =
        files_in("tests/diagnostics", "snap").iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let source =
        Scratch::copy_of("src/front/heptagon").sh("find syntax modules typing analysis -name '*.rs' -exec cat {} +");
    for severity in ["error", "warning"] {
        for call in source.split(&format!("Diagnostic::{severity}(")).skip(1) {
            let code = call.split('"').nth(1).unwrap();
            assert!(snapshots.contains(&format!("{severity}[{code}]")), "no snapshot of {severity} {code}");
        }
    }
}

fn check_generated(source: &str) -> String {
    check(&Scratch::with(&[("long.ept", source)]), "long.ept")
}

/// `x0` reads `first`, and each other variable reads the one before.
fn chain(length: usize, first: &str) -> String {
    let variables: String = (0..length).map(|n| format!("x{n} : int;\n")).collect();
    let equations: String = (1..length).map(|n| format!("x{n} = x{} + 1;\n", n - 1)).collect();
    format!(
        "node f(a, b : int) returns (y : int)\nvar {variables}let\nx0 = {first};\n{equations}y = x{};\ntel\n",
        length - 1
    )
}

#[test]
fn long_chains_are_followed_to_their_ends() {
    assert!(check_generated(&chain(30_000, "b")).contains("y depends on b\n"));
    assert!(check_generated(&chain(30_000, "pre b")).contains("the output `y` is undefined at the first instant"));
    let cycle = check_generated(&chain(30_000, "y"));
    assert!(cycle.contains("(30001 variables)") && cycle.lines().count() < 100, "{cycle}");
}

#[test]
fn signatures_stay_small_under_deep_calls() {
    let mut source =
        String::from("node f0(a, b, c : int) returns (x, y : int) let x = a + b; y = b + (0 fby c); tel\n");
    for n in 1..60 {
        let inner = n - 1;
        source += &format!(
            "node f{n}(a, b, c : int) returns (x, y : int) var p, q : int;
             let (p, q) = f{inner}(a, b, c); (x, y) = f{inner}(p, q, x); tel\n"
        );
    }
    assert!(check_generated(&source).ends_with("  x depends on a, b\n  y depends on b\nexit 0\n"));
}

#[test]
fn long_tokens_do_not_overflow_the_stack() {
    let (text, name, blanks) = ("é?\\n".repeat(100_000), "a_".repeat(200_000), " \u{a0}".repeat(200_000));
    let source = format!("-- {text}\n(* {text} *){blanks}const {name}b : string = \"{text}\"");
    assert_eq!(check_generated(&source).trim(), "exit 0");
}

//! What `bzrc check` says about each program of tests/diagnostics/, as snapshots beside them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/diagnostics")
}

fn check(folder: &Path, file: &str) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_bzrc"))
        .args(["check", "--no-contracts", "--signatures", "-I", "modules", file])
        .current_dir(folder)
        .env("NO_COLOR", "1")
        .output()
        .unwrap();
    let [stderr, stdout] = [output.stderr, output.stdout].map(|bytes| String::from_utf8(bytes).unwrap());
    format!("{stderr}{stdout}exit {}\n", output.status.code().unwrap())
}

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut found = Vec::new();
    for path in paths {
        if path.is_dir() {
            found.extend(files(&path, extension));
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found.sort();
    found
}

#[test]
fn each_program_gets_its_diagnostics() {
    insta::with_settings!({ snapshot_path => "diagnostics", prepend_module_to_snapshot => false, omit_expression => true }, {
        for path in files(&folder(), "ept").iter().filter(|path| path.parent() == Some(&folder())) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            insta::assert_snapshot!(name, check(&folder(), &format!("{name}.ept")));
        }
    });
}

#[test]
fn every_kind_of_the_front_end_has_a_snapshot() {
    let read = |path: &PathBuf| fs::read_to_string(path).unwrap();
    let snapshots: String = files(&folder(), "snap").iter().map(read).collect();
    for stage in ["syntax", "modules", "typing", "analysis"] {
        for path in files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(stage), "rs") {
            let source = read(&path);
            for severity in ["error", "warning"] {
                for call in source.split(&format!("Diagnostic::{severity}(")).skip(1) {
                    let code = call.split('"').nth(1).unwrap();
                    assert!(snapshots.contains(&format!("{severity}[{code}]")), "no snapshot of {severity} {code}");
                }
            }
        }
    }
}

fn check_generated(source: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("long.ept"), source).unwrap();
    check(folder.path(), "long.ept")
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

//! Runs random programs in the interpreter and as sanitised C, and compares their traces.
//!
//! | variable | meaning |
//! | --- | --- |
//! | `BZRC_SEED` | the first seed, 0 by default |
//! | `BZRC_PROGRAMS` | how many programs to try |
//! | `BZRC_HEPTC`, `BZRC_HEPTC_LIB` | a heptc and its library folder, to compare with its C instead of ours: that of the source, and that of the controlled program |
//!
//! The folder of each program that fails is kept, and named in the report.

mod equation;
mod expr;
mod program;
mod types;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use program::{Dialect, INSTANTS, generate};
use rayon::prelude::*;

const BZRC: &str = env!("CARGO_BIN_EXE_bzrc");

struct Heptc {
    binary: PathBuf,
    library: PathBuf,
}

#[derive(Debug, PartialEq)]
enum Outcome {
    Agree,
    /// heptc refuses the program or takes too long, or its C does not build.
    Skipped(String),
    Failed(String),
}

/// The standard output of a command that runs in `folder`, on the trace that is there.
fn output(command: &mut Command, folder: &Path) -> Result<String, String> {
    let trace = File::open(folder.join("trace")).unwrap();
    let done = command.current_dir(folder).stdin(trace).output().map_err(|error| format!("{command:?}: {error}"))?;
    if !done.status.success() {
        let cause = String::from_utf8_lossy(&done.stderr).lines().take(12).collect::<Vec<_>>().join("\n");
        return Err(format!("{:?}: {}\n{cause}", command.get_program(), done.status));
    }
    Ok(String::from_utf8_lossy(&done.stdout).into_owned())
}

fn compile_c(folder: &Path, flags: &[&str]) -> Result<String, String> {
    let files = fs::read_dir(folder.join("random_c")).unwrap().map(|entry| entry.unwrap().path());
    let sources = files.filter(|path| path.extension().is_some_and(|extension| extension == "c"));
    output(Command::new("cc").args(flags).args(sources).args(["-lm", "-o", "sim"]), folder)
}

fn build(folder: &Path) -> Result<String, String> {
    output(Command::new(BZRC).args(["synth", "random.ept", "--sim", "main"]), folder)?;
    let strict = "-std=c99 -pedantic -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all";
    compile_c(folder, &strict.split(' ').collect::<Vec<_>>())
}

impl Heptc {
    /// Puts the controlled program in the place of the source. heptc must take it, whatever it made of that.
    fn build_controlled(&self, folder: &Path) -> Result<String, String> {
        const CONTRACT: &str = "\nnode chooser() returns (o : bool) contract enforce o with (c : bool) let o = c tel\n";
        fs::write(folder.join("source.ept"), fs::read_to_string(folder.join("random.ept")).unwrap() + CONTRACT)
            .unwrap();
        output(Command::new(BZRC).args(["synth", "source.ept", "--emit", "ept"]), folder)?;
        fs::rename(folder.join("source_controlled.ept"), folder.join("random.ept")).unwrap();
        self.build(folder)
    }

    fn build(&self, folder: &Path) -> Result<String, String> {
        let arguments = ["-target", "c", "-s", "main", "-hepts", "random.ept"];
        // heptc does not end on some programs.
        output(
            Command::new("timeout").arg("5").arg(&self.binary).arg("-stdlib").arg(&self.library).args(arguments),
            folder,
        )?;
        let trace = fs::read_to_string(folder.join("trace")).unwrap();
        fs::write(folder.join("trace"), trace.replace("true", "1").replace("false", "0")).unwrap();
        compile_c(folder, &["-w", "-fwrapv", "-I", &self.library.join("c").to_string_lossy()])
    }
}

/// Floats may be spelled in several ways.
fn same(ours: &str, theirs: &str) -> bool {
    let is_float = ours.parse::<i32>().is_err();
    ours == theirs || is_float && matches!((ours.parse::<f32>(), theirs.parse::<f32>()), (Ok(a), Ok(b)) if a == b)
}

fn compare(interpreted: &str, compiled: &str) -> Result<(), String> {
    let mut theirs = compiled.split_whitespace();
    for (instant, line) in interpreted.lines().enumerate() {
        for (column, ours) in line.split_whitespace().enumerate() {
            let theirs = theirs.next().unwrap_or("nothing");
            if !same(ours, theirs) {
                return Err(format!(
                    "instant {instant}, column {column}: the interpreter gives {ours}, the C {theirs}"
                ));
            }
        }
    }
    if interpreted.lines().count() != INSTANTS || theirs.next().is_some() {
        return Err("the traces have different lengths".into());
    }
    Ok(())
}

fn judge(folder: &Path, heptc: Option<&Heptc>) -> Result<Outcome, String> {
    let interpreted = output(Command::new(BZRC).args(["run", "random.ept", "--node", "main"]), folder)?;
    let agrees = || {
        let mut simulator = Command::new(folder.join("sim"));
        // Generated code never allocates, and the leak checker does not work in every container.
        simulator.arg(INSTANTS.to_string()).env("ASAN_OPTIONS", "detect_leaks=0");
        compare(&interpreted, &output(&mut simulator, folder)?).map(|()| Outcome::Agree)
    };
    let Some(heptc) = heptc else { return build(folder).and_then(|_| agrees()) };
    let outcome = heptc.build(folder).map_or_else(|refusal| Ok(Outcome::Skipped(refusal)), |_| agrees())?;
    let controlled = heptc.build_controlled(folder).and_then(|_| agrees());
    controlled.map(|_| outcome).map_err(|cause| format!("the controlled program: {cause}"))
}

fn try_seed(seed: u64, heptc: Option<&Heptc>) -> Outcome {
    let program = generate(seed, if heptc.is_some() { Dialect::Heptc } else { Dialect::Bzrc });
    let folder =
        tempfile::Builder::new().prefix(&format!("seed-{seed}-")).tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    fs::write(folder.path().join("random.ept"), program.source).unwrap();
    fs::write(folder.path().join("trace"), program.trace).unwrap();
    let outcome = judge(folder.path(), heptc).unwrap_or_else(Outcome::Failed);
    match &outcome {
        Outcome::Agree => {}
        Outcome::Skipped(cause) => println!("seed {seed} is skipped: {cause}\n"),
        Outcome::Failed(cause) => println!("seed {seed} FAILS, in {}: {cause}\n", folder.keep().display()),
    }
    outcome
}

#[test]
fn compiled_programs_follow_the_interpreter() {
    let number = |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let (first, count) = (number("BZRC_SEED", 0), number("BZRC_PROGRAMS", 20));
    let heptc = std::env::var_os("BZRC_HEPTC").map(|binary| Heptc {
        binary: binary.into(),
        library: std::env::var_os("BZRC_HEPTC_LIB").expect("BZRC_HEPTC needs BZRC_HEPTC_LIB").into(),
    });
    let outcomes: Vec<_> = (first..first + count).into_par_iter().map(|seed| try_seed(seed, heptc.as_ref())).collect();
    let agree = outcomes.iter().filter(|outcome| **outcome == Outcome::Agree).count();
    let failed = outcomes.iter().filter(|outcome| matches!(outcome, Outcome::Failed(_))).count();
    println!("{agree} agree, {failed} fail, {} skipped", outcomes.len() - agree - failed);
    assert!(failed == 0 && agree > 0);
}

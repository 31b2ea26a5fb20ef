//! `NAME_controlled.ept` computes the streams of its source. Set HEPTC to heptc's command, with its
//! options, to check that heptc compiles it too.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

fn data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/heptagon")
}

fn run(command: &mut Command, input: &str) -> String {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn bzrc() -> Command {
    Command::new(env!("CARGO_BIN_EXE_bzrc"))
}

fn heptc(folder: &Path) -> Option<Command> {
    let line = std::env::var("HEPTC").ok()?;
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next()?);
    command.args(words).current_dir(folder);
    Some(command)
}

fn print(stem: &str, folder: &Path) -> PathBuf {
    run(bzrc().arg("synth").arg(data().join(format!("{stem}.ept"))).args(["--emit", "ept", "-o"]).arg(folder), "");
    folder.join(format!("{stem}_controlled.ept"))
}

/// `inputs` has a `b` for each Boolean input of `main`, and an `i` for each integer.
fn assert_same_streams(stem: &str, inputs: &str) {
    let mut random = fastrand::Rng::with_seed(7);
    let mut value = |kind| format!("{} ", if kind == 'b' { random.i32(0..2) } else { random.i32(-4..5) });
    let trace: String = (0..300).map(|_| inputs.chars().map(&mut value).collect::<String>() + "\n").collect();
    let streams = |file: &Path| run(bzrc().arg("run").arg(file).args(["--node", "main"]), &trace);

    let folder = tempfile::tempdir().unwrap();
    let printed = print(stem, folder.path());
    let expected = streams(&data().join(format!("{stem}.ept")));
    assert_eq!(expected.lines().count(), 300);
    assert_eq!(streams(&printed), expected);
    if let Some(mut heptc) = heptc(folder.path()) {
        run(heptc.args(["-target", "c"]).arg(printed.file_name().unwrap()), "");
    }
}

#[test]
fn control_structures_and_clocks() {
    assert_same_streams("control", "bbbii");
}

#[test]
fn data_and_other_modules() {
    assert_same_streams("data", "iib");
}

#[test]
fn many_states() {
    assert_same_streams("states", "bb");
}

#[test]
fn interfaces_stay_outside() {
    let folder = tempfile::tempdir().unwrap();
    let printed = print("external", folder.path());
    fs::copy(data().join("device.epi"), folder.path().join("device.epi")).unwrap();
    run(bzrc().arg("check").arg(&printed), "");
    for file in ["device.epi", "external_controlled.ept"] {
        heptc(folder.path()).map(|mut heptc| run(heptc.arg(file), ""));
    }
    insta::with_settings!({ snapshot_path => "heptagon", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!("external", fs::read_to_string(printed).unwrap());
    });
}

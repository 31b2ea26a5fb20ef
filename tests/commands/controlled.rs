//! `NAME_controlled.ept` computes the streams of its source. Set HEPTC to heptc's command, with its
//! options, to check that heptc compiles it too.

use crate::support::{Scratch, assert_snapshot};

fn printed(stem: &str) -> Scratch {
    let scratch = Scratch::copy_of("tests/heptagon");
    scratch.sh(&format!("bzrc synth {stem}.ept --emit ept -o alone"));
    scratch
}

fn assert_heptc_takes(scratch: &Scratch, arguments: &str) {
    if let Ok(heptc) = std::env::var("HEPTC") {
        scratch.sh(&format!("cd alone; {heptc} {arguments}"));
    }
}

/// `inputs` has a `b` for each Boolean input of `main`, and an `i` for each integer.
fn assert_same_streams(stem: &str, inputs: &str) {
    let mut random = fastrand::Rng::with_seed(7);
    let mut value = |kind| format!("{} ", if kind == 'b' { random.i32(0..2) } else { random.i32(-4..5) });
    let trace: String = (0..300).map(|_| inputs.chars().map(&mut value).collect::<String>() + "\n").collect();
    let scratch = printed(stem);
    scratch.write("trace", &trace);
    let expected = scratch.sh(&format!("bzrc run {stem}.ept --node main < trace"));
    assert_eq!(expected.lines().count(), 300);
    assert_eq!(scratch.sh(&format!("cd alone; bzrc run {stem}_controlled.ept --node main < ../trace")), expected);
    assert_heptc_takes(&scratch, &format!("-target c {stem}_controlled.ept"));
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
fn what_heptc_refuses_or_miscompiles_is_written_otherwise() {
    assert_same_streams("pitfalls", "bi");
    let text = printed("pitfalls").read("alone/pitfalls_controlled.ept");
    let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let refused = ["long", "short", "val", "between"];
    assert!(!words.any(|word| word.ends_with('_') || word.contains("__") || refused.contains(&word)), "{text}");
    assert!(["- (-", "-. (-.", "] = ", "here = y", "( = )"].iter().all(|wrong| !text.contains(wrong)), "{text}");
}

#[test]
fn many_states() {
    assert_same_streams("states", "bb");
}

#[test]
fn interfaces_stay_outside() {
    let scratch = printed("external");
    scratch.sh("cp device.epi alone; cd alone; bzrc check external_controlled.ept");
    assert_heptc_takes(&scratch, "device.epi");
    assert_heptc_takes(&scratch, "external_controlled.ept");
    assert_snapshot("heptagon", "external", &scratch.read("alone/external_controlled.ept"));
}

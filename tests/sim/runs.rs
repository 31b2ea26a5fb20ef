//! Random inputs, going back, traces, and reloading.

use std::collections::BTreeSet;
use std::fs;

use serde_json::json;

use crate::client::{Sim, bzrc};

fn distinct(sim: &Sim, name: &str) -> Vec<String> {
    sim.wave(name).split(' ').map(String::from).collect::<BTreeSet<_>>().into_iter().collect()
}

#[test]
fn random_inputs_meet_narrow_assumptions_and_cover_them() {
    let sim = Sim::of("narrow");
    sim.run_at_random(60);
    assert_eq!(sim.view()["breaches"], json!([]));
    assert_eq!(distinct(&sim, "x"), ["70000", "70001", "70002", "70003"]);
    assert_eq!(distinct(&sim, "sum"), ["123456"]);
    assert!(sim.wave("z").ends_with(" 413 420"));
    assert_eq!(distinct(&sim, "a"), ["false", "true"]);
}

#[test]
fn random_inputs_meet_a_count_and_a_remainder() {
    let sim = Sim::of("one_hot");
    sim.run_at_random(30);
    assert_eq!(distinct(&sim, "pressed"), ["1"]);
    assert!(distinct(&sim, "x").iter().all(|x| x.ends_with("007")));
    assert!((0..40).filter(|key| sim.wave(&format!("keys[{key}]")).contains("true")).count() > 10);
}

#[test]
fn random_inputs_meet_the_assumption_of_a_callee() {
    let sim = Sim::of("uses_gauge");
    sim.run_at_random(20);
    assert_eq!(distinct(&sim, "y"), ["502"]);
}

#[test]
fn random_inputs_stop_at_a_dead_end() {
    let sim = Sim::of("dead_end");
    sim.run_at_random(3);
    assert_eq!(sim.command("step", json!({ "count": 1 })), false);
    assert!(sim.view()["notice"].as_str().unwrap().contains("found no inputs that respect `assume` at instant 4"));
    assert_eq!(sim.length(), 3);
}

#[test]
fn a_saved_trace_gives_the_same_waveform_in_bzrc_run() {
    let folder = tempfile::tempdir().unwrap();
    let (trace, vcd) = (folder.path().join("trace"), folder.path().join("vcd"));
    for (file, node) in [("examples/home.ept", "home"), ("examples/pools.ept", "cluster")] {
        let sim = Sim::start(file, node);
        sim.run_at_random(50);
        sim.command("rewind", json!({ "length": 21 }));
        sim.run_at_random(70);
        fs::write(&trace, sim.trace()).unwrap();
        let run = bzrc().args(["run", file, "--node", node, "--input"]).arg(&trace).arg("--vcd").arg(&vcd).output();
        assert!(run.unwrap().status.success());
        assert!(sim.command("waveform", json!({})) == fs::read_to_string(&vcd).unwrap(), "{file}");
    }
}

#[test]
fn a_trace_keeps_choices_absences_and_instants_without_inputs() {
    let sim = Sim::of("gates");
    sim.load("1 1 0\n1 1 0\n");
    assert!(sim.pin(0, "turnstile[1].unlock", "false"));
    sim.load(&sim.trace());
    assert_eq!(sim.wave("turnstile[1].unlock"), "false* true");

    let sim = Sim::of("sampled");
    sim.load("0 7 \"a b\" 0.5 Fast\n1 7 \"\" inf Halt\n");
    sim.load(&sim.trace());
    assert_eq!([sim.wave("x"), sim.wave("y"), sim.wave("echo"), sim.wave("twice")], [". 7", ". 8", "a b ", "1.0 inf"]);
    assert_eq!(sim.post("/api/load", "1 7 a 0.5 Fast\n1 seven a 0.5 Fast\n").1, r#"{"result":false}"#);
    assert!(sim.view()["notice"].as_str().unwrap().contains("line 2 of the trace"));
    assert_eq!(sim.wave("y"), ". 8");

    let sim = Sim::of("ticker");
    sim.run_at_random(3);
    sim.load(&sim.trace());
    assert_eq!(sim.wave("n"), "0 1 2");
}

#[test]
fn any_earlier_instant_can_be_looked_at() {
    let sim = Sim::of("turnstile");
    sim.load(&"1\n".repeat(40));
    for instant in [39, 0, 15, 16, 17, 32, 31] {
        let lever = &sim.view_at(Some(instant))["instant"]["sites"][0]["levers"][0];
        assert_eq!(lever["standings"][1], if instant % 2 == 0 { "allowed" } else { "forbidden" });
    }
}

#[test]
fn a_module_that_appears_or_changes_reloads_the_program() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, text: &str| {
        fs::write(folder.path().join("draft"), text).unwrap();
        fs::rename(folder.path().join("draft"), folder.path().join(name)).unwrap();
    };
    save("main.ept", "node main(x : int) returns (y : int) let y = x * Gain.k tel");
    let mut sim = Sim::start(folder.path().join("main.ept"), "main");
    assert_eq!(sim.program["runs"], false);
    save("gain.ept", "const k : int = 2");
    while sim.program["runs"] == false {
        sim.await_version();
    }
    sim.load("1\n2\n");
    save("gain.ept", "const k : int = 10");
    sim.await_version();
    assert_eq!(sim.wave("y"), "10 20");
}

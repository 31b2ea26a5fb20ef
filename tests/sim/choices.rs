//! Free and forced controllables, the reasons, and the user's own choices.

use serde_json::json;

use crate::client::{Sim, items};

#[test]
fn enumerations_arrays_and_records() {
    let sim = Sim::of("shapes");
    sim.load("0 0\n1 0\n0 1\n");
    assert_eq!(sim.wave("wanted"), "Fast Slow Halt!");
    assert_eq!(sim.why(1, "wanted"), ["0 | now | not (fog & speed = Fast)"]);
    assert_eq!(sim.why(2, "wanted"), [0, 1].map(|case| format!("{case} | now | not wall or speed = Halt")));
    assert_eq!(sim.why(0, "lamps[2]"), ["1 | now | lamps[0] | lamps[1] | lit <= 2"]);
    assert_eq!(sim.why(0, "open_now.outlet"), ["1 | now | open_now.inlet | not both"]);

    assert!(!sim.pin(1, "wanted", "Fast"));
    assert!(sim.pin(1, "wanted", "Halt") && sim.pin(1, "lamps[2]", "true") && sim.pin(1, "lamps[1]", "true"));
    assert_eq!(sim.wave("wanted"), "Fast Halt* Halt!");
    assert_eq!(sim.wave("lamps[0]"), "true false true");
    assert!(sim.pin(1, "lamps[0]", "true"), "the oldest choice gives way");
    assert_eq!(sim.wave("lamps[2]"), "false! false! false!");
}

#[test]
fn a_choice_that_loses_only_later_names_its_conjunct() {
    let sim = Sim::start("examples/tank.ept", "tank");
    sim.load(&"3\n".repeat(8));
    let first = sim.wave("idle").split(' ').position(|value| value == "false!").unwrap();
    assert_eq!(sim.why(first, "idle"), ["1 | later | 10 <= level"]);
}

#[test]
fn assumptions_and_progress_force_choices_too() {
    let sim = Sim::of("honest");
    sim.load("0\n1\n");
    assert_eq!(sim.wave("power"), "true false!");
    assert_eq!(sim.why(1, "power"), ["1 | assumption"]);

    let sim = Sim::of("eager");
    sim.load("0\n0\n");
    assert_eq!(sim.wave("dawdle"), "false! true");
    assert_eq!(sim.why(0, "dawdle"), ["1 | progress | attractive arrived"]);
}

#[test]
fn callees_have_their_own_games_which_a_reset_restarts() {
    let sim = Sim::of("gates");
    sim.load("1 1 0\n1 1 0\n1 1 0\n1 1 1\n");
    assert_eq!(sim.wave("turnstile[1].unlock"), "true false! true true");
    assert_eq!(sim.why(1, "turnstile[1].unlock"), ["1 | now | not (pass & (false fby pass))"]);
    assert!(sim.pin(0, "turnstile[1].unlock", "false"));
    assert_eq!(sim.wave("pass[0]"), "true false true true");
    assert_eq!(sim.wave("pass[1]"), "false true false true");
}

#[test]
fn a_later_stage_follows_a_choice_in_an_earlier_one_or_in_a_callee() {
    for lever in ["invite", "turnstile.unlock"] {
        let sim = Sim::of("staged");
        sim.load("1\n");
        assert_eq!(sim.wave("side"), "false!");
        assert_eq!(sim.why(0, "side"), ["1 | now | not (front & back)"]);
        assert!(sim.pin(0, lever, "false"));
        assert_eq!([sim.wave("front"), sim.wave("side")], ["false", "true"]);
    }
}

#[test]
fn a_controller_that_a_proof_looks_into_cannot_be_overridden() {
    let sim = Sim::of("trusting");
    sim.load("1\n");
    assert!(!sim.pin(0, "turnstile.unlock", "false"));
    assert_eq!(sim.wave("pass"), "true");
}

/// Exactly the values that are not shown as forbidden can be chosen, and none ever leads to a false clause.
#[test]
fn random_choices_keep_every_contract() {
    let mut random = fastrand::Rng::with_seed(3);
    for (file, node) in [("ntasks", "ntasks"), ("tank", "tank"), ("home", "home"), ("pools", "cluster")] {
        let (sim, mut refused) = (Sim::start(format!("examples/{file}.ept"), node), 0);
        let sites = items(&sim.program["sites"]).iter().enumerate();
        let levers: Vec<_> = sites
            .flat_map(|(site, own)| items(&own["levers"]).iter().enumerate().map(move |(rank, id)| (site, rank, id)))
            .collect();
        for instant in 0..120 {
            sim.run_at_random(instant + 1);
            let &(site, rank, id) = random.choice(&levers).unwrap();
            let (signal, view) = (&sim.program["signals"][id.as_u64().unwrap() as usize], sim.view());
            let case = random.usize(..items(&signal["cases"]).len());
            let standing = &view["instant"]["sites"][site]["levers"][rank]["standings"][case];
            let taken = sim.pin(instant, signal["name"].as_str().unwrap(), signal["cases"][case].as_str().unwrap());
            assert_eq!(taken, standing != "forbidden", "{file}: {signal} at {instant}");
            refused += usize::from(!taken);
        }
        assert!(refused > 0, "{file}");
        assert_eq!(sim.view()["breaches"], json!([]), "{file}");
    }
}

#[test]
fn the_adversary_beats_every_play() {
    let sim = Sim::of("penalty");
    for play in 0..8 {
        sim.command("rewind", json!({ "length": 0 }));
        for instant in 0..3 {
            let dive = (play >> instant & 1 == 1).to_string();
            assert_eq!(sim.command("duel", json!({ "choices": [[sim.signal("dive_left"), dive]] })), true);
        }
        assert_eq!(sim.wave("goals"), "0 1 2");
        assert_eq!(sim.view()["breaches"][0]["instant"], 2);
    }
}

#[test]
fn the_adversary_finds_numbers_for_a_comparison_of_floats() {
    let sim = Sim::of("overheats");
    assert!(sim.program["caveat"].as_str().unwrap().starts_with("Only an approximation"));
    (0..2).for_each(|_| assert_eq!(sim.command("duel", json!({ "choices": [] })), true));
    assert_eq!(sim.wave("calm"), "true false");
}

#[test]
fn the_adversary_finds_inputs_for_the_answer_that_it_wants_of_a_callee() {
    let sim = Sim::of("careless");
    assert_eq!(sim.command("duel", json!({ "choices": [] })), true);
    assert_eq!(sim.view()["breaches"][0]["text"], "not pass");
}

#[test]
fn the_adversary_keeps_its_assumption() {
    let sim = Sim::of("fills");
    (0..6).for_each(|_| _ = sim.command("duel", json!({ "choices": [] })));
    assert!(items(&sim.view()["breaches"]).iter().all(|breach| breach["clause"] != "assume"), "{}", sim.wave("flow"));
    assert_eq!(sim.wave("flow").split(' ').count(), 6);
}

#[test]
fn a_reason_names_what_the_proof_does_not_compute() {
    let sim = Sim::of("cautious");
    sim.load("1\n");
    let reasons = sim.command("why", json!({ "instant": 0, "signal": sim.signal("burn") }));
    assert_eq!(reasons[0]["unknowns"], json!(["heat *. heat <. 0.0"]));
}

#[test]
fn an_integer_shows_its_range_and_takes_any_value_in_it() {
    let sim = Sim::of("dimmer");
    sim.load("35 0\n35 1\n");
    assert_eq!([sim.wave("level"), sim.wave("rest")], ["35 20", "25 40"]);
    assert_eq!(sim.view_at(Some(1))["instant"]["sites"][0]["levers"][0]["range"], json!([0, 20]));
    assert_eq!(sim.why(1, "level"), ["21 | now | (not strict or bright <= 20)"]);
    assert!(!sim.pin(1, "level", "21") && !sim.pin(1, "level", "69"), "69 has the low bits of 5");
    assert!(sim.pin(1, "level", "5") && sim.pin(0, "rest", "30"));
    assert_eq!([sim.wave("level"), sim.wave("rest")], ["30 5*", "30* 55"]);
}

#[test]
fn a_cost_forces_a_choice() {
    let sim = Sim::of("thrifty");
    sim.load("1\n0\n");
    assert_eq!(sim.wave("heat"), "true false!");
    assert_eq!(sim.why(1, "heat"), ["1 | cost | minimize bill"]);
}

#[test]
fn a_saved_choice_may_give_an_instance_by_its_number() {
    let sim = Sim::of("storeys");
    sim.load("# choose 1 thrifty#2.heat false\n1\n");
    assert_eq!([sim.wave("upstairs.heat"), sim.wave("downstairs.heat")], ["true", "false*"]);
}

//! Contracts whose plain fixpoints would take millions of steps.

use crate::support::Scratch;

/// What `synth` says of a program, which includes the check of its controller.
fn verdict(source: &str) -> String {
    let answer = Scratch::with(&[("plant.ept", source)]).answer("bzrc synth plant.ept");
    format!("{}{}", answer.stderr, answer.stdout)
}

fn run(source: &str, trace: &str) -> String {
    Scratch::with(&[("plant.ept", source), ("trace", trace)]).answer("bzrc run plant.ept --node main < trace").stdout
}

/// A fan that idles when it may, and must have run `quota` times when a day of `day` ticks ends.
fn fan(day: u32, quota: u32, tick: &str) -> String {
    format!(
        "node main(pause : bool) returns (aired : int; ended : bool)
        contract enforce ended => (aired >= {quota}) with (idle : bool)
        var clock : int; tick : bool;
        let
          tick = {tick};
          clock = 0 fby (if not tick then clock else if clock = {day} - 1 then 0 else clock + 1);
          aired = (if clock = 0 then 0 else 0 fby aired) + (if idle or not tick then 0 else 1);
          ended = tick & clock = {day} - 1
        tel"
    )
}

#[test]
fn a_quota_is_exact_to_the_instant() {
    // There is time to idle in the first three instants, and in no other.
    let trace = run(&fan(9_000_000, 8_999_997, "true"), &"0\n".repeat(5));
    assert_eq!(trace, "0 false\n0 false\n0 false\n1 false\n2 false\n");
    assert!(verdict(&fan(9_000_000, 9_000_001, "true")).contains("main: unrealizable"));
}

#[test]
fn a_clock_may_tick_every_other_instant_or_be_paused() {
    for tick in ["true fby not tick", "not pause"] {
        assert!(verdict(&fan(2_000_000, 700_000, tick)).contains("main: realizable"), "{tick}");
    }
}

#[test]
fn a_goal_may_fail_only_after_a_wrap() {
    let counter = |step: u32| {
        format!(
            "node main(e : bool) returns (n : int) contract enforce n <> 1 let n = (0 fby n) + (if e then {step} else 0) tel"
        )
    };
    let lost = verdict(&counter(3));
    assert!(lost.contains("main: unrealizable") && lost.contains("would take too long"), "{lost}");
    assert!(verdict(&counter(6)).contains("main: realizable"));
}

#[test]
fn milliseconds_may_carry_into_seconds() {
    let source = "node main(go : bool) returns (ms, s : int) contract enforce s < 86400
        let
          ms = if not go then 0 fby ms else if (0 fby ms) = 999 then 0 else (0 fby ms) + 1;
          s = (0 fby s) + (if go & (0 fby ms) = 999 then 1 else 0)
        tel";
    assert!(verdict(source).contains("main: unrealizable"));
}

#[test]
fn a_short_play_is_shown_beside_a_long_timer() {
    let source = "node main(a, b : bool) returns (short, long : int) contract enforce short < 300 & long < 5000000
        let
          short = if a then (0 fby short) + 1 else 0;
          long = if b or a then (0 fby long) + 1 else 0
        tel";
    let lost = verdict(source);
    assert!(lost.contains("main: unrealizable") && !lost.contains("would take too long"), "{lost}");
}

#[test]
fn a_walk_from_anywhere_does_not_go_the_long_way_round() {
    let source = "node main(start : int) returns (x : int) contract attractive x = 0 with (up : bool)
        let x = start -> pre x + (if up then 1 else -1) tel";
    assert_eq!(run(source, "2\n0\n0\n"), "2\n1\n0\n");
    assert_eq!(run(source, "1000000\n0\n"), "1000000\n999999\n");
    assert_eq!(run(source, "-1000000\n0\n"), "-1000000\n-999999\n");
}

//! Runs that must stop, with the time and the place, and command lines that make no sense.

use crate::support::Scratch;

/// The equations start on line 3.
#[track_caller]
fn assert_stops(equations: &str, message: &str) {
    let program = format!(
        "open Mathlib\nhybrid main() returns (last x : float = 1.0; last y : float = 0.0) let\n{equations} tel"
    );
    let errors = Scratch::with(&[("p.ept", &program)]).fails(1, "bzrc run p.ept --node main --until 10");
    assert!(errors.contains(message) && errors.contains("p.ept:3:"), "{errors}");
}

#[test]
fn events_that_pile_up() {
    for (restitution, limit) in [(0.5, "2.99999999"), (0.01, "1.0202020"), (0.8, "8.99999")] {
        let ball = format!("der x = y; der y = -2.0 reset up(-. x) -> -{restitution} *. last y");
        assert_stops(&ball, &format!("events pile up at time {limit}"));
    }
    let sliding = "der x = 2.0 *. y -. 1.0; present | up(-. x) do y = 1.0 | up(x) do y = 0.0 end";
    assert_stops(sliding, "events pile up at time 1.0");
    assert_stops("y = 0.0; present | period(x) do x = last x /. 2.0 end", "events pile up at time 1.99999999");
}

#[test]
fn endless_cascades() {
    let resets = "y = 0.0; der x = -1.0 reset up(-. x) -> 1.0 | up(x -. 0.5) -> -1.0";
    assert_stops(resets, "a cascade of events never ends at time 1.0");
    let automaton = "der y = 1.0; automaton state A do x = 1.0 until up(y -. 2.0) then B state B do x = 2.0 until true then C \
        state C do x = 3.0 until true then B end";
    assert_stops(automaton, "a cascade of events never ends at time 2.0");
}

#[test]
fn states_that_are_no_longer_finite() {
    assert_stops("y = 0.0; der x = x *. x", "`x` is no longer finite at time 1.0000000");
    assert_stops("der x = -1.0; der y = sqrt(x)", "`y` is no longer finite at time ");
    assert_stops("x = 0.0; der y = 1.0 /. y", "`y` is no longer finite at time 0.0");
    assert_stops("der x = 1.0 reset period(2.0) -> 1.0 /. y; y = 0.0", "`x` is no longer finite at time 2.0");
    assert_stops(
        "y = 0.0; present | period(x) do x = last x -. 0.5 end",
        "this period is not a positive number at time 1.5",
    );
}

#[test]
fn traces_and_options_are_checked() {
    let program = "node f() returns (n : int) let n = 0 tel hybrid main(u : float) returns (x : float) let der x = u init 0.0 tel";
    let scratch = Scratch::with(&[("p.ept", program)]);
    for (trace, message) in [
        ("", "the trace is empty"),
        ("1 1", "line 1 of the trace: `u` has no value at time 0"),
        ("0 1\\n2 2\\n1 3", "line 3 of the trace: time goes back from 2.0 to 1.0"),
        ("0 1\\nnan 1", "line 2 of the trace: the time must be"),
        ("u\\n1", "no column for `time (s)`"),
    ] {
        let errors = scratch.fails(1, &format!("printf '{trace}' | bzrc run p.ept --node main --until 5"));
        assert!(errors.contains(message), "{errors}");
    }
    for (status, arguments, message) in [
        (1, "run p.ept --node main", "`--until 10`"),
        (1, "run p.ept --node f --until 1", "`--steps`"),
        (2, "run p.ept --node main --until -1", "not negative"),
        (2, "run p.ept --node main --until 1 --every 0", "positive"),
        (2, "run p.ept --node main --until 1 --rtol 1e-20", "from 1e-14"),
        (1, "synth p.ept --sim main", "no instants"),
        (1, "synth p.ept --emit fmu --node f", "needs a period"),
        (1, "synth p.ept --emit fmu --node main --period 1", "takes no period"),
        (1, "synth p.ept --period 1", "`--emit fmu`"),
    ] {
        let errors = scratch.fails(status, &format!("bzrc {arguments} < /dev/null"));
        assert!(errors.contains(message), "{arguments}: {errors}");
    }
}

#[test]
fn deep_and_wide_programs_get_an_answer() {
    let sum = crate::support::numbered(20_000, " +. ", |_| "x".into());
    let deep = format!("hybrid main() returns (y : float) var x : float; let der x = 1.0 init 0.0; y = {sum} tel");
    super::assert_ends(&super::run(&deep, "--until 0.5"), &[0.5, 10_000.0]);
    let wide = "hybrid main() returns (x : float^16000000) let der x = x init 1.0^16000000 tel";
    assert!(
        Scratch::with(&[("p.ept", wide)]).fails(1, "bzrc run p.ept --node main --until 1").starts_with("error[limit]")
    );
}

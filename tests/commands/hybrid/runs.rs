//! Runs whose values are known in closed form.

use std::f64::consts::{LN_2, PI};

use super::{assert_close, assert_ends, assert_rows, column, numbers, run};
use crate::support::Scratch;

#[test]
fn each_bounce_is_found_on_time() {
    let program = "hybrid main() returns (y : float) var v : float;
        let der y = v init 5.0; der v = -10.0 init 0.0 reset up(-. y) -> -0.5 *. last v tel";
    // The fall takes 1 s, the first flight too, and each other half the one before.
    let bounces = (0..20).map(|rank| 3.0 - 2.0 * 0.5f64.powi(rank));
    assert_close(&column(&run(program, "--until 2.999997"), 0)[1..21], &bounces.collect::<Vec<_>>());
}

#[test]
fn crossings_are_found_within_steps_that_the_states_allow_to_be_long() {
    let program = "open Mathlib
        hybrid main() returns (last turns : int = 0; last peaks : int = 0) var t : float;
        let der t = 1.0 init 0.0;
            present | up(sin(t)) do turns = last turns + 1 end;
            present | up(sin(t) -. 0.9999) do peaks = last peaks + 1 end tel";
    assert_ends(&run(program, "--until 1000"), &[1000.0, (1000.0 / (2.0 * PI)).floor(), 159.0]);
}

#[test]
fn states_have_their_own_derivatives() {
    let program = "hybrid main() returns (last x : float = 1.0)
        let automaton
              state Grows do der x = x until up(x -. 2.0) then Waits
              state Waits do until period(0.25) then Decays
              state Decays do der x = -. x unless up(1.0 -. x) then Grows
            end tel";
    let cycle = 2.0 * LN_2 + 0.25;
    let expected = [[0.0, 1.0], [LN_2, 2.0], [LN_2 + 0.25, 2.0], [cycle, 1.0], [cycle + LN_2, 2.0], [2.4, 2.0]];
    assert_rows(&run(program, "--until 2.4"), &expected);
}

#[test]
fn then_restarts_a_state_and_continue_resumes_it_with_its_timer() {
    let program = |how| {
        format!(
            "hybrid main() returns (y : float; last ticks : int = 0) var z : zero;
             let z = period(1.0);
                 automaton
                   state On var x : float; do der x = 1.0 init 0.0; y = x; present | period(0.75) do ticks = last ticks + 1 end
                     until z then Off(5.0)
                   state Off(level : float) do y = level until z {how} On
                 end tel"
        )
    };
    assert_ends(&run(&program("then"), "--until 2.6"), &[2.6, 0.6, 1.0]);
    assert_rows(
        &run(&program("continue"), "--until 2.6")[2..],
        &[[1.0, 5.0, 1.0], [2.0, 1.0, 1.0], [2.5, 1.5, 2.0], [2.6, 1.6, 2.0]],
    );
}

#[test]
fn a_reset_restarts_states_timers_and_discrete_nodes() {
    let program = "node count() returns (n : int) let n = 1 fby (n + 1) tel
        hybrid inner() returns (x : float; last n : int = 0) let der x = 1.0 init 0.0; present | period(0.4) do n = count() end tel
        hybrid main() returns (x : float; n : int) let reset (x, n) = inner() every period(1.0) tel";
    let expected =
        [[0.0, 0.0, 0.0], [0.4, 0.4, 1.0], [0.8, 0.8, 2.0], [1.0, 0.0, 0.0], [1.4, 0.4, 1.0], [1.5, 0.5, 1.0]];
    assert_rows(&run(program, "--until 1.5"), &expected);
}

#[test]
fn periods_do_not_drift_and_coincide_when_they_should() {
    let program =
        "hybrid main() returns (last both : int = 0; last alone : int = 0) var t : float; fast, slow, timed : zero;
        let der t = 1.0 init 0.0; fast = period(0.1); slow = period(0.0, 0.3); timed = up(t -. 0.9);
            present | fast & slow & timed do both = last both + 1000000 | fast & slow do both = last both + 1
                    | slow or timed do alone = last alone + 1 end tel";
    let text = Scratch::with(&[("p.ept", program)]).sh("bzrc run p.ept --node main --until 900 --every 0.2");
    assert_eq!(text.lines().count(), 9001);
    assert_eq!((text.lines().nth(3), text.lines().last()), (Some("0.3 1 1"), Some("900.0 1002999 1")));
}

#[test]
fn a_period_is_read_anew_each_time() {
    let program = "hybrid main() returns (last p : float = 1.0) let present | period(p) do p = 2.0 *. last p end tel";
    assert_close(&column(&run(program, "--until 8"), 0), &[0.0, 1.0, 3.0, 7.0, 8.0]);
}

#[test]
fn the_first_branch_wins_and_a_cascade_keeps_its_order() {
    let program =
        "hybrid main() returns (last order : int = 0) var t, u : float; last a : float = -1.0; last b : float = -1.0;
        let der t = 0.1 init 0.0; der u = 0.7 init 0.0;
            present | up(b) do order = 10 * last order + 4
                    | up(a) do order = 10 * last order + 3; b = 0.0
                    | up(u -. 2.1) do order = 10 * last order + 1; a = 1.0
                    | up(t -. 0.3) do order = 10 * last order + 2 end tel";
    assert_rows(&run(program, "--until 4"), &[[0.0, 0.0], [3.0, 134.0], [4.0, 134.0]]);
}

#[test]
fn several_resets_and_a_filter() {
    let program = "hybrid main() returns (x : float)
        let der x = 1.0 init 0.0 reset period(1.0) & last x >. 1.5 -> -1.0 | up(x -. 0.5) -> 0.75 | period(3.0) -> -7.0 tel";
    assert_rows(&run(program, "--until 3"), &[[0.0, 0.0], [0.5, 0.75], [1.0, 1.25], [2.0, -1.0], [3.0, -7.0]]);
}

#[test]
fn arrays_of_hybrid_nodes_feed_one_another() {
    let program =
        "hybrid lag<<rate : float>>(inflow : float) returns (x : float) let der x = rate *. (inflow -. x) init 0.0 tel
        hybrid chain<<n : int>>(source : float) returns (x : float^n)
        let x = map<<n>> (lag<<2.0>>)([source] @ x[0 .. n - 2]) tel
        hybrid main() returns (x : float^3; last passed : int = 0) var half : zero^3;
        let x = chain<<3>>(1.0);
            half = up(map<<3>> (-.)(x, 0.5^3));
            present | fold<<3>> (or)(half, false) do passed = last passed + 1 end tel";
    let rest = (-2.0f64).exp();
    assert_ends(&run(program, "--until 1"), &[1.0, 1.0 - rest, 1.0 - 3.0 * rest, 1.0 - 5.0 * rest, 2.0]);
}

#[test]
fn floats_are_doubles_until_they_enter_a_node() {
    let program = "const third : float = 1.0 /. 3.0
        node same(x : float) returns (y : float) let y = x tel
        fun scaled(x : float) returns (y : float) let y = 1e9 *. (x -. 0.333333333) tel
        hybrid offset<<k : float>>() returns (y : float) let y = 1e9 *. (k -. 1.0) tel
        hybrid main() returns (a, b, c : float; last d : float = 0.0)
        let a = scaled(third); b = offset<<1.000000001>>(); c = offset<<1.000000002>>();
            present | period(1.0) do d = scaled(same(third)) end tel";
    let last = &run(program, "--until 1")[1];
    let rounded = 1e9 * (f64::from(1.0f32 / 3.0) - 0.333333333);
    assert!(
        last.iter().zip([1.0, 1.0 / 3.0, 1.0, 2.0, rounded]).all(|(got, expected)| (got - expected).abs() < 1e-6),
        "{last:?}"
    );
}

#[test]
fn a_handler_may_feed_a_node_back_through_its_delay() {
    let program = "node delay(first, x : int) returns (y : int) let y = first fby x tel
        hybrid main() returns (last n : int = 0; last m : int = 0)
        let present | period(1.0) do n = delay(1, 2 * n); m = 5 -> pre m + 1 end tel";
    assert_ends(&run(program, "--until 4"), &[4.0, 8.0, 8.0]);
}

#[test]
fn a_stiff_model_needs_no_option() {
    // An explicit method alone would take a billion steps.
    let program = "open Mathlib
        hybrid main() returns (x : float) var t : float;
        let der t = 1.0 init 0.0; der x = -1e9 *. (x -. cos(t)) -. sin(t) init 2.0; present | up(x) do end tel";
    assert_rows(&run(program, "--until 6"), &[[0.0, 2.0], [1.5 * PI, 0.0], [6.0, 6.0f64.cos()]]);
}

#[test]
fn stiffness_is_found_at_any_tolerance() {
    // Half a period of this oscillator, for a large damping m, is (3 - 2 ln 2) m / 2 to within 4 / m^(1/3).
    let program = "hybrid main() returns (x : float) var v : float;
        let der x = v init 2.0; der v = 1e5 *. (1.0 -. x *. x) *. v -. x init 0.0; present | up(-. x) do end tel";
    for rtol in ["1e-8", "1e-13"] {
        let text =
            Scratch::with(&[("p.ept", program)]).sh(&format!("bzrc run p.ept --node main --until 1e5 --rtol {rtol}"));
        assert!((numbers(&text)[1][0] - (3.0 - 2.0 * LN_2) * 5e4).abs() < 0.1, "{text}");
    }
}

#[test]
fn an_event_is_reached_where_the_derivative_stops_being_defined() {
    let program = "open Mathlib
        hybrid main() returns (last h : float = 1.0)
        let automaton state Drains do der h = -1.0 -. sqrt(h) until up(-. h) then Empty state Empty do end tel";
    assert_rows(&run(program, "--until 1"), &[[0.0, 1.0], [2.0 - 2.0 * LN_2, 0.0], [1.0, 0.0]]);
}

const DRIVEN: &str = "hybrid main(rate : float; clear : zero) returns (x : float; cleared : zero)
    let der x = rate init 0.0 reset clear -> 0.0; cleared = clear tel";

#[test]
fn inputs_hold_from_their_time_on() {
    let expected = [[0.0, 0.0, 0.0], [1.0, 0.123456789012, 0.0], [2.0, 0.0, 1.0], [3.0, 2.0, 0.0]];
    for trace in [
        "0 0.123456789012 0\n0.5 0.123456789012 0\n1 2 0\n2 . 1\n9 0 0\n",
        "clear,Time,rate\nfalse,0,0.123456789012\nfalse,1,2\ntrue,2,\n",
        "t;rate;clear\r\n0;0,123456789012;0\r\n1;2;0\r\n2;2;1\r\n",
    ] {
        let text = Scratch::with(&[("p.ept", DRIVEN), ("in", trace)]).sh("bzrc run p.ept --node main --until 3 < in");
        assert_rows(&numbers(&text), &expected);
        assert!(text.contains("1.0 0.123456789012 false"), "{text}");
    }
}

#[test]
fn csv_and_waveforms_have_real_time() {
    let scratch = Scratch::with(&[("p.ept", DRIVEN), ("in", "0 1 0\n1.5 1 1\n")]);
    let text = scratch.sh("bzrc run p.ept --node main --until 2 --every 1 --input in --csv --vcd out.vcd");
    assert_eq!(text, "time,x,cleared\n0.0,0.0,false\n1.0,1.0,false\n1.5,0.0,true\n2.0,0.5,false\n");
    let waveform = scratch.read("out.vcd");
    assert!(waveform.contains("$timescale 1 ns $end") && waveform.contains("$var real 64 b x $end"), "{waveform}");
    let (before, after) = waveform.split_once("#1499999999\nr").unwrap().1.split_once(" b\n").unwrap();
    assert_close(&[before.parse().unwrap()], &[1.5]);
    assert!(after.starts_with("#1500000000\nr0.0 b\n1c\n1d\n"), "{after}");
}

#[test]
fn the_controller_holds_the_reservoir_until_its_assumption_breaks() {
    let scratch = Scratch::copy_of("examples");
    let usual = scratch.answer("echo 0 0.08 | bzrc run reservoir.ept --node main --until 300");
    assert_eq!((usual.status, &*usual.stderr), (0, ""));
    let levels = column(&numbers(&usual.stdout), 1);
    assert!(levels.iter().all(|level| (0.5..2.5).contains(level)));
    assert!(levels.iter().any(|&level| level < 1.0) && levels.iter().any(|&level| level > 2.0));

    let surge = scratch.answer("bzrc run reservoir.ept --node main --until 100 --input reservoir.csv");
    let zone = |row: &Vec<f64>| [0.5, 1.0, 2.0, 2.5].iter().filter(|&&mark| row[1] >= mark).count();
    let rows = numbers(&surge.stdout);
    let broken = rows.windows(2).find(|pair| pair[0][2] == 1.0 && zone(&pair[1]) < zone(&pair[0])).unwrap()[1][0];
    assert!(surge.stderr.contains(&format!("an assumption is broken at time {broken:?}\n")), "{}", surge.stderr);
    assert_eq!(surge.stderr.matches("warning[").count(), 1);
}

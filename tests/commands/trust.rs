//! Programs aimed at what a proof approximates or takes for granted: cheating, standard functions, undefined values,
//! effects, a short `int`, and budgets.

use crate::support::{Answer, Scratch, numbered};

const REALIZABLE: i32 = 0;
const UNREALIZABLE: i32 = 3;
const UNDECIDED: i32 = 4;

#[track_caller]
pub fn check(status: i32, source: &str, options: &str) -> Answer {
    let answer = Scratch::with(&[("plant.ept", source)]).answer(&format!("bzrc check plant.ept {options}"));
    assert_eq!(answer.status, status, "{source}\n{}{}", answer.stdout, answer.stderr);
    answer
}

#[track_caller]
pub fn run(source: &str, trace: &str) -> String {
    let steps = trace.lines().count();
    Scratch::with(&[("plant.ept", source), ("trace", trace)])
        .sh(&format!("bzrc run plant.ept --node main --steps {steps} < trace"))
}

#[test]
fn the_controller_keeps_clear_of_a_later_dead_end() {
    let pump = "node main(ask : bool) returns (runs : bool) contract assume not ((false fby runs) & (false fby false fby runs))
        enforce runs => ask with (go : bool) let runs = go & ask tel";
    assert_eq!(run(pump, "1\n1\n1\n1\n"), "true\nfalse\ntrue\nfalse\n");
    let hopeless = "node main(fault : bool) returns (halt : bool)
        contract assume not (false fby false fby halt) enforce not (false fby false fby fault) with (c : bool) let halt = c tel";
    check(UNREALIZABLE, hopeless, "");
    // No choice keeps this assumption satisfiable, so any that keeps it true now will do.
    check(
        REALIZABLE,
        &hopeless
            .replace("assume not (false fby false fby halt)", "assume not (false fby false fby (halt or not halt))"),
        "",
    );
}

#[test]
fn the_controller_does_not_cheat_through_a_callee() {
    let horn = |delay: &str, argument: &str| {
        format!(
            "node horn(press : bool) returns (loud : bool) contract enforce loud => ({delay} press) let loud = {delay} press tel
             node main(x : bool) returns (pressed, loud : bool) contract assume not loud enforce not loud with (c : bool)
             let pressed = c; loud = horn({argument}) tel"
        )
    };
    for (delay, argument) in [("", "c"), ("false fby", "c"), ("", "false fby c")] {
        assert_eq!(run(&horn(delay, argument), "0\n1\n0\n"), "false false\n".repeat(3), "{delay}, {argument}");
    }
}

#[test]
fn the_controller_does_not_cheat_through_what_is_not_computed() {
    let assuming = |condition: &str| {
        format!(
            "node main(x : bool) returns (y : bool) contract assume {condition} enforce x or not x with (c : bool) let y = c tel"
        )
    };
    assert_eq!(run(&assuming("Mathlib.float(if y then 8 else 2) <. 4.0"), "1\n"), "false\n");
    check(UNDECIDED, &assuming("Mathlib.sin(if y then 1.0 else 0.0) <. 0.5"), "");
    check(UNDECIDED, &assuming("Mathlib.sin(0.0 fby (if y then 1.0 else 0.0)) <. 0.5"), "");
    let wide = "node main(x : bool) returns (y : bool) contract assume not y enforce not y with (c : bool)
        var all : bool^150000; let all = c^150000; y = all[7] tel";
    check(UNDECIDED, wide, "");
}

#[test]
fn standard_functions_are_computed_or_approximated() {
    let goal =
        |goal: &str| format!("open Mathlib node main(n : int; x : float) returns () contract enforce {goal} let tel");
    assert!(check(REALIZABLE, &goal("between(n, 10) <= 9 & between(n, 10) >= 0"), "").stdout.contains("certified"));
    check(UNREALIZABLE, &goal("between(n, 10) <= 8"), "");
    check(REALIZABLE, &goal("min_float(x, 2.0) <=. 2.0"), "");
    check(REALIZABLE, &goal("floor(if n > 0 then 2.5 else 0.5) <=. 2.0"), "");
    assert!(check(UNDECIDED, &goal("not (cos(x) >. 2.0)"), "").stderr.contains("standard function"));
}

#[test]
fn an_undefined_integer_may_start_anywhere() {
    let reading =
        |value: &str| format!("node main(x : bool) returns (y : int) contract enforce y < 5 let y = {value} tel");
    check(UNREALIZABLE, &reading("1 -> merge x (pre (2 when x)) 3"), "");
    check(REALIZABLE, &reading("merge x ((1 when x) -> pre (2 when x)) 3"), "");
}

#[test]
fn chosen_strings_are_compared_exactly() {
    let source = "node main(x : bool) returns (s : string) contract enforce x => (s = \"shut\") with (c : bool)
        let s = if c then \"open\" else \"shut\" tel";
    assert!(check(REALIZABLE, source, "").stdout.contains("certified"));
}

#[test]
fn reachable_does_not_look_past_a_guessed_dead_end() {
    let source = "node main(x : bool) returns (n : int) contract var t : float; let t = 2.0 fby (t *. t) tel
        assume t <. 100.0 reachable n = 9 let n = 0 fby (if x & n < 9 then n + 1 else n) tel";
    check(UNDECIDED, source, "");
    check(REALIZABLE, &source.replace("t *. t", "t -. 32.0"), "");
}

#[test]
fn a_rounded_loss_of_reachable_proves_nothing() {
    let source = "node main(a, b, c : int) returns (lit : bool)
        contract assume 0 <= a & a <= 90 & 0 <= b & b <= 90 & 0 <= c & c <= 90
        enforce a + b + c + (if lit then 50 else 0) <= 270 reachable lit with (go : bool) let lit = go tel";
    check(UNDECIDED, source, "--shortcut rounded");
    check(REALIZABLE, source, "");
}

#[test]
fn an_effect_in_a_callee_s_contract_runs_once() {
    let source = "open Iostream
        unsafe fun noted(x : bool) returns (y : bool) let () = printf(\"seen\\n\"); y = x tel
        unsafe node relay(x : bool) returns (y : bool) contract var z : bool; let z = noted(x) tel enforce y = z let y = x tel
        unsafe node main(x : bool) returns (y : bool) contract enforce y = x with (c : bool) let y = relay(c) tel";
    assert_eq!(Scratch::with(&[("plant.ept", source)]).c_agrees("plant", "", "1\n0\n"), "seen\ntrue\nseen\nfalse\n");
}

#[test]
fn an_inlined_callee_s_assumption_gets_a_warning_if_it_may_break() {
    let calling = |argument: &str| {
        format!(
            "node motor(powered : bool) returns (turns : bool) contract assume powered enforce turns let turns = powered tel
             node main(x : bool) returns (y : bool) contract enforce x => y with (c : bool) let y = inlined motor({argument}) tel"
        )
    };
    assert!(check(REALIZABLE, &calling("x & c"), "").stderr.contains("may break the assumption"));
    assert_eq!(check(REALIZABLE, &calling("c"), "").stderr, "");
}

#[test]
fn the_guard_for_a_short_int_is_there_exactly_when_the_proof_needs_it() {
    let is_guarded = |source: &str, options: &str| {
        let scratch = Scratch::with(&[("plant.ept", source)]);
        scratch.sh(&format!("bzrc synth plant.ept --emit c {options}"));
        scratch.sh("cat plant_c/plant*").contains("#error")
    };
    let sum = |most: i32| {
        format!(
            "node main(a, b : int) returns (s : int)
             contract assume 1 <= a & a <= {most} & 1 <= b & b <= {most} enforce s > 0 let s = a + b tel"
        )
    };
    assert!(is_guarded(&sum(16_384), "") && is_guarded(&sum(16_384), "--certificate off"));
    assert!(!is_guarded(&sum(16_383), ""));
    let wraps = "node main(a : int) returns (b : int) contract enforce b - a = 7 let b = a + 7 tel";
    assert!(!is_guarded(wraps, ""));
}

#[test]
fn the_summary_and_the_json_say_how_far_the_certificate_went() {
    let source = "node main(x : bool) returns (y : bool) contract enforce x => y with (c : bool) let y = not c tel";
    assert!(check(REALIZABLE, source, "--format json").stdout.contains("\"certificate\":\"complete\""));
    assert!(check(REALIZABLE, source, "--format json --certificate off").stdout.contains("\"certificate\":null"));
    assert!(check(UNREALIZABLE, &source.replace("not c", "false"), "").stdout.contains("replayed"));
    let weights = numbered(24, " + ", |rank| format!("(if x[{rank}] & c[{rank}] then {} else 0)", 3 + rank * 7 % 23));
    let load = format!(
        "node main(x : bool^24) returns (s : int) contract enforce s <= 160 with (c : bool^24) let s = {weights} tel"
    );
    assert!(check(REALIZABLE, &load, "").stdout.contains("certificate out of budget"));
}

#[test]
fn the_limits_hold_while_a_game_is_built() {
    let source = "node cell(x : bool) returns (y : bool) let y = false fby (x xor y) tel
        node main(x : bool^20000) returns (y : bool) contract enforce not y
        let y = fold<<20000>> (xor) (map<<20000>> cell(x), false) tel";
    for option in ["--max-memory 1", "--timeout 0"] {
        assert!(check(UNDECIDED, source, option).stderr.contains("while its game was being built"));
    }
}

//! Verdicts and decisions on small contracts, and snapshots of what `bzrc check` says about each
//! program of tests/explanations/. A comment on the first line of such a program gives its options.

use std::fs;

use crate::support::{Answer, Scratch, assert_snapshot, files_in};

const REALIZABLE: i32 = 0;
const UNREALIZABLE: i32 = 3;
const UNDECIDED: i32 = 4;

fn bzrc(command: &str, source: &str, options: &str, trace: &str) -> Answer {
    Scratch::with(&[("plant.ept", source), ("trace", trace)])
        .answer(&format!("bzrc {command} plant.ept {options} < trace"))
}

#[track_caller]
fn expect(verdict: i32, source: &str, options: &str) -> Answer {
    let answer = bzrc("check", source, options, "");
    assert_eq!(answer.status, verdict, "{source}\n{}{}", answer.stderr, answer.stdout);
    answer
}

fn run(source: &str, trace: &str) -> String {
    bzrc("run", source, "--node main", trace).stdout
}

/// Leaves out times, and the sizes that depend on the solver.
fn without_figures(line: &str) -> String {
    let Ok(mut json) = serde_json::from_str::<serde_json::Value>(line) else {
        return format!("{}\n", line.split(" (").next().unwrap());
    };
    json.as_object_mut().unwrap().remove("seconds");
    format!("{json:#}\n")
}

#[test]
fn each_verdict_is_explained() {
    for path in files_in("tests/explanations", "ept") {
        let source = fs::read_to_string(&path).unwrap();
        let options = source.lines().next().unwrap().strip_prefix("-- ").unwrap_or("");
        let Answer { status, stdout, stderr } = bzrc("check", &source, options, "");
        let verdicts: String = stdout.lines().map(without_figures).collect();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert_snapshot("explanations", name, &format!("{stderr}{verdicts}exit {status}"));
    }
}

#[test]
fn a_sum_of_few_values_wraps() {
    let source = "node main(a, b : bool) returns (p : int) contract enforce p >= 0 or p < -10000
        let p = (if a then 30000 else 0) + (if b then 30000 else 0) tel";
    expect(REALIZABLE, source, "");
    expect(UNREALIZABLE, source, "--int-width 16");
}

#[test]
fn a_comparison_that_a_window_decides_still_watches_the_window() {
    let source = "node main(x : int) returns (m : int) contract enforce m + 1 < 1000000 let m = 0 fby x * 2 tel";
    expect(UNREALIZABLE, source, "");
}

#[test]
fn an_assumption_on_a_free_running_counter_is_no_trap() {
    let source = "node main(a : bool) returns (n : int) contract assume n >= 0 or a reachable a
        let n = 0 fby n + 1 tel";
    expect(REALIZABLE, source, "");
}

#[test]
fn reachable_counts_on_no_impossible_float() {
    let reaching =
        |target| format!("node main(f : float) returns (y : bool) contract reachable y let y = {target} tel");
    expect(REALIZABLE, &reaching("f >. 0.0 & f <. 1.0"), "");
    expect(UNREALIZABLE, &reaching("f <. 0.0 & f >. 1.0"), "");
    expect(UNDECIDED, &reaching("f +. 1.0 <. f"), "");
    let apart = "node main(f : float; x : bool) returns (y : bool)
        contract enforce not (y & f *. f >. 2.0) reachable x with (c : bool) let y = c tel";
    expect(REALIZABLE, apart, "");
}

#[test]
fn an_approximated_assumption_is_no_way_out() {
    let load: String = (0..8).map(|rank| format!(" +. (if c[{rank}] then {}.0 else 0.0)", 1 << rank)).collect();
    let source = format!(
        "node main(x : bool) returns (load : float)
         contract assume load <. 200.0 enforce c = true^8 with (c : bool^8) let load = 0.0{load} tel"
    );
    expect(UNREALIZABLE, &source, "");
    expect(UNDECIDED, &source.replace("load <. 200.0", "load *. load <. 40000.0"), "");
}

#[test]
fn a_callee_whose_contract_reads_a_controllable_keeps_its_assumption() {
    let calling = |argument| {
        format!(
            "node guard(powered : bool) returns (y : bool) contract assume powered enforce not c with (c : bool)
             let y = c tel
             node main(x : bool) returns (y : bool) contract enforce true let y = guard({argument}) tel"
        )
    };
    expect(REALIZABLE, &calling("x or not x"), "");
    expect(UNREALIZABLE, &calling("x"), "");
}

const HEATER: &str = "node heater(asked, thrifty : bool) returns (watts : int)
    contract enforce watts >= 0 & watts <= 1500 & (not thrifty or watts <= 300) with (high : bool)
    let watts = if asked then (if high then 1500 else 300) else 0 tel\n";

#[test]
fn promised_loads_add_up_exactly() {
    let house = |budget: i32| {
        format!(
            "{HEATER} node main(asked : bool^30) returns (total : int)
             contract enforce total >= 0 & total <= {budget} with (full : bool^30)
             let total = fold<<30>> (+) (map<<30>> heater(asked, map<<30>> (not) (full)), 0) tel"
        )
    };
    expect(UNREALIZABLE, &house(30 * 300 - 1), "");
    let all = "1 ".repeat(30);
    assert_eq!(run(&house(30 * 300 + 2 * 1200), &all), "11400\n");
    assert_eq!(run(&house(30 * 300 + 2 * 1200 - 1), &all), "10200\n");
}

#[test]
fn a_losing_play_takes_the_extreme_values() {
    let source = "node main(a, b : int) returns (sum : int)
        contract assume a >= 0 & a <= 70 & b >= 5 & b <= 90 enforce sum < 65 let sum = a - b tel";
    let table = expect(UNREALIZABLE, source, "").stderr;
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split_whitespace().collect()).collect();
    assert!(rows.contains(&vec!["input", "a", "70"]) && rows.contains(&vec!["input", "b", "5"]), "{table}");
}

#[test]
fn bounds_are_found_in_any_boolean_form() {
    for promise in ["p = 0 or p = 3", "p >= 0 & p <= (if big then 3 else 1)", "not (p < 0 or p > 3)"] {
        let source = format!(
            "node load(big : bool) returns (lit : bool; p : int) contract enforce {promise} let lit = big; p = 0 tel
             node watts(big : bool) returns (p : int) var lit : bool; let (lit, p) = load(big) tel
             node main(big : bool) returns (square : int) contract enforce square < 10
             var p : int; let p = watts(big); square = p * p tel"
        );
        expect(REALIZABLE, &source, "");
        expect(UNREALIZABLE, &source.replace("< 10", "< 9"), "");
    }
}

#[test]
fn a_controller_uses_the_loads_that_it_sees() {
    let source = "node main(a, b : int) returns (lit : bool)
        contract assume a >= 0 & a <= 1500 & b >= 0 & b <= 1500
        enforce a + b + (if lit then 100 else 0) <= 3000 with (c : bool) let lit = c tel";
    assert_eq!(run(source, "1400 1500\n1401 1500\n0 0\n"), "true\nfalse\ntrue\n");
}

#[test]
fn long_timers_are_exact() {
    let source = "node oven(asked, go : bool) returns (hot : bool)
        let automaton
          state Off do hot = false unless asked & go then Baking
          state Baking var t : int; do hot = true; t = 0 fby t + 1 until t = 70000 then Cooling
          state Cooling var t : int; do hot = false; t = 100000 fby t - 1 until t = 0 then Off
        end tel
        node main(asked : bool^30) returns (hot : bool^30)
        contract enforce map<<29>> (&) (hot[0 .. 28], hot[1 .. 29]) = false^29 with (go : bool^30)
        let hot = map<<30>> oven(asked, go) tel";
    assert!(!expect(REALIZABLE, source, "-v").stderr.contains("approximation"));
}

#[test]
fn a_goal_bounds_a_long_count() {
    let source = "node main(asked : bool) returns (count : int) contract enforce count <= 100000 with (go : bool)
        let count = if asked & go then (0 fby count) + 1 else 0 tel";
    assert!(!expect(REALIZABLE, source, "-v").stderr.contains("approximation"));
    let counts = run(&source.replace("100000", "300"), &"1\n".repeat(302));
    assert!(counts.ends_with("299\n300\n0\n1\n"));
}

#[test]
fn a_state_blocked_in_many_instances_is_reported_unless_the_goal_excludes_it() {
    let program = |goal: &str| {
        format!(
            "node task(ask, allow, stop : bool) returns (active : bool) let automaton
               state Idle do active = false until ask & allow then Active
               state Active do active = true until stop then Idle end tel
             fun count(flag : bool; so_far : int) returns (total : int) let total = so_far + (if flag then 1 else 0) tel
             node main(permit : bool; ask, stop : bool^100) returns (busy : int)
             contract enforce {goal} with (allow : bool^100)
             let busy = fold<<100>> count(map<<100>> task(ask, allow, stop), 0) tel"
        )
    };
    assert!(expect(REALIZABLE, &program("busy <= (if permit then 1 else 0)"), "").stderr.contains("state `Active`"));
    assert_eq!(expect(REALIZABLE, &program("busy = 0"), "").stderr, "");
}

#[test]
fn a_timer_that_no_goal_bounds_does_not_hold_up_the_others() {
    let source =
        "node main(hot : bool) returns (run : bool; t : int) contract enforce run => (t <= 1200) with (go : bool)
        let automaton
          state Rest do run = false; t = 0 fby (t + 1) until go & hot then Work
          state Work do run = true; t = 0 fby (t + 1) until not go then Rest end tel";
    assert!(run(source, &"1\n".repeat(1203)).ends_with("true 1199\ntrue 1200\nfalse 0\n"));
}

#[test]
fn guarded_queues_share_a_bound() {
    let source = "node queue(arrives, leaves, admit : bool) returns (n : int)
        let n = 0 fby (if arrives & admit then n + 1 else if leaves & n > 0 then n - 1 else n) tel
        node main(arrives, leaves : bool^3) returns (n : int^3)
        contract enforce fold<<3>> (+) (n, 0) <= 100 with (admit : bool^3)
        let n = map<<3>> queue(arrives, leaves, admit) tel";
    assert!(run(source, &"1 1 1 0 0 0\n".repeat(40)).ends_with("34 33 33\n34 33 33\n"));
}

#[test]
fn division_of_a_bounded_value_is_exact() {
    let clock = "node main(ask : bool) returns (wash : bool)
        contract var minute : int; let minute = 0 fby ((minute + 1) % 1440) tel
        enforce not (wash & minute / 60 = 1) with (go : bool)
        let wash = false fby (ask & go) tel";
    let washing = run(clock, &"1\n".repeat(122));
    assert_eq!(washing, ["false\n", &"true\n".repeat(59), &"false\n".repeat(60), "true\ntrue\n"].concat());
    let sensor = |least| {
        format!(
            "node main(raw : int) returns (millivolts : int)
             contract assume raw >= 0 & raw <= 4095 enforce (raw >= {least}) = (millivolts > 2000)
             let millivolts = raw * 3300 / 4095 tel"
        )
    };
    expect(REALIZABLE, &sensor(2484), "");
    expect(UNREALIZABLE, &sensor(2483), "");
}

#[test]
fn thresholds_on_one_float_agree() {
    let thermostat = |cold: &str| {
        format!(
            "node main(t : float) returns (heat, cool : bool)
             contract enforce not (heat & cool) & ((t <=. {cold}) => heat) & ((t >. 26.0) => cool) with (h, c : bool)
             let heat = h; cool = c tel"
        )
    };
    let scratch = Scratch::with(&[("room.ept", &thermostat("26.0"))]);
    let trace = scratch.c_agrees("room", "", "26\n26.00001\n-inf\nnan\n");
    assert_eq!(trace, "true false\nfalse true\ntrue false\ntrue false\n");
    scratch.write("room.ept", &thermostat("26.5"));
    scratch.fails(UNREALIZABLE, "bzrc check room.ept --counterexample lost.txt");
    assert!(scratch.fails(UNREALIZABLE, "bzrc run room.ept --node main < lost.txt").contains("is false at instant 1"));
    let total = "node main(t : float) returns (y : bool) contract enforce y let y = t <. 0.0 or t >=. 0.0 tel";
    assert!(expect(UNREALIZABLE, total, "").stderr.contains("NaN"));
}

/// Once on, it stays so for ten instants, and then for as long as it is asked to.
const PUMP: &str = "node pump(asked, go : bool) returns (runs : bool)
    let automaton
      state Off do runs = false until asked & go then On
      state On var t : int; do t = 0 fby (t + 1); runs = true until t >= 10 & not asked then Off end tel\n";

#[test]
fn liveness_sees_through_a_timer_without_a_bound() {
    let pumps = format!(
        "{PUMP} node main(r, s : bool) returns (a, b : bool)
         contract enforce not (a & b) reachable a reachable b with (c, d : bool) let a = pump(r, c); b = pump(s, d) tel"
    );
    expect(REALIZABLE, &pumps, "");
    let counting = "node main(x : bool) returns (n : int) contract attractive n >= 3 with (wait : bool)
        let n = 0 fby (if wait then n else n + 1) tel";
    assert_eq!(run(counting, "0\n0\n0\n0\n0\n"), "0\n1\n2\n3\n3\n");
}

#[test]
fn liveness_counts_on_a_wrap_only_if_the_counter_can_get_there() {
    let negative = |objective: &str, steps: &str| {
        format!(
            "node main(x : bool) returns (n : int) contract {objective} n < 0 let n = 0 fby (if {steps} then n + 1 else n) tel"
        )
    };
    expect(REALIZABLE, &negative("reachable", "x"), "");
    expect(REALIZABLE, &negative("attractive", "x or not x"), "");
    expect(UNREALIZABLE, &negative("attractive", "x"), "");
    // It stops on its way, or on the last value.
    expect(UNREALIZABLE, &negative("reachable", "x & n < 2147483647"), "");
    assert_ne!(bzrc("check", &negative("reachable", "x & n < 1000000000"), "", "").status, REALIZABLE);
}

#[test]
fn a_controller_restarts_a_counter_just_before_it_wraps() {
    let source = "node main(x : bool) returns (n : int) contract enforce n >= 0 reachable n = 0 with (keep : bool)
        let n = 0 fby (if not keep then 0 else if x then n + 1 else n) tel";
    let scratch = Scratch::with(&[("count.ept", source)]);
    assert!(!scratch.answer("bzrc check -v count.ept --int-width 16").stderr.contains("may skip ahead"));
    let counts = scratch.c_agrees("count", "--int-width 16", &"1\n".repeat(32770));
    assert!(counts.ends_with("32766\n32767\n0\n1\n"));
}

#[test]
fn the_conflict_is_one_that_the_losing_play_breaks() {
    let source = "node main(x, y : bool) returns (a : bool)
        contract enforce not (false fby (false fby x)) & (y => a) & (x => not a) with (c : bool) let a = c tel";
    assert!(expect(UNREALIZABLE, source, "").stderr.contains("no controller can ensure these together"));
}

#[test]
fn float_thresholds_cost_no_permissiveness() {
    let source = "node main(t : float) returns (heats : bool) contract enforce (t >. 30.0) => not heats with (c : bool)
        var armed : bool; let armed = false fby c; heats = armed & t <. 22.0 tel";
    assert_eq!(run(source, "10\n10\n35\n"), "false\ntrue\nfalse\n");
    let void =
        "node main(t : float) returns (y : bool) contract assume t >. 50.0 & t <. 10.0 enforce y let y = false tel";
    assert!(expect(REALIZABLE, void, "").stderr.contains("can never hold"));
}

#[test]
fn a_missing_counterexample_is_announced() {
    let source = "node main(x : float) returns (y : bool) contract enforce y let y = x *. x >=. 0.0 tel";
    assert!(expect(UNDECIDED, source, "--counterexample lost.txt").stderr.contains("`lost.txt` is not written"));
}

#[test]
fn a_load_is_shared_among_a_bounded_number() {
    let source = "node main(load : int) returns (n : int)
        contract assume 0 <= load & load <= 1000 enforce load / n <= 80 with (fewer : bool)
        let n = 15 fby (if fewer & n > 1 then n - 1 else n) tel";
    assert_eq!(run(source, "0\n0\n0\n0\n"), "15\n14\n13\n13\n");
}

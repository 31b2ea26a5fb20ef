//! Integer controllables, defaults, costs and fairness, alone and together, in every way of running a program.

use crate::support::{STRICT, Scratch, numbered};

/// The outputs of `main`, on which the interpreter, the C and the controlled program agree, with `;` between instants.
#[track_caller]
fn outputs(source: &str, inputs: &str) -> String {
    let (scratch, inputs) = (Scratch::with(&[("plant.ept", source)]), inputs.replace("; ", "\n") + "\n");
    scratch.write("inputs", &inputs);
    let printed = scratch.sh("bzrc run plant.ept --node main < inputs");
    assert_eq!(scratch.sh("bzrc synth plant.ept --sim main 2>&1 >/dev/null"), "");
    assert_eq!(scratch.sh(&format!("{STRICT} plant_c/*.c -lm -o sim; ./sim < inputs")), printed);
    assert_eq!(scratch.sh("bzrc run plant_controlled.ept --node main < inputs"), printed);
    printed.trim().replace('\n', "; ")
}

const SHARES: &str = "type gear = Park | Slow | Fast
    node main(wanted : gear; fog : bool; ask : int^2) returns (g : gear; lamp : bool; share : int^2)
    contract
      enforce not (fog & g = Fast) & not (lamp & g = Park) & share[0] + share[1] <= 10
      enforce -3 <= share[0] & -3 <= share[1] & share[0] <= 9 & share[1] <= 9 & share[0] <> 4
      with (gear : gear default wanted; light : bool default not (g = Slow); part : int^2 default ask)
    let g = gear; lamp = light; share = part tel";

#[test]
fn defaults_of_every_type_are_followed_as_far_as_they_are_allowed() {
    let inputs = "Fast 1 7 7; Fast 0 -2147483648 2147483647; Slow 0 4 2";
    assert_eq!(outputs(SHARES, inputs), "Park false 7 3; Fast true -3 9; Slow false 5 2");
    Scratch::with(&[("plant.ept", SHARES)]).java_agrees("plant", "", &inputs.replace("; ", "\n"));
}

#[test]
fn uncontrolled_code_takes_defaults_and_first_values() {
    let source = "type gear = Park | Slow
        node main(x : int) returns (g : gear; b : bool; n, m : int)
        contract enforce x > 9 & 0 <= n & n < 8 & m < 0 with (gear : gear; c : bool; most : int; same : int default x + n)
        let (g, b, n, m) = (gear, c, most, same) tel";
    let scratch = Scratch::with(&[("plant.ept", source)]);
    assert_eq!(scratch.c_agrees("plant", "--uncontrolled", "3\n"), "Park true 7 10\n");
    scratch.sh("bzrc synth plant.ept --uncontrolled");
    assert_eq!(scratch.sh("echo 3 | bzrc run plant_controlled.ept --node main"), "Park true 7 10\n");
}

#[test]
fn a_shield_follows_external_code() {
    let scratch = Scratch::with(&[
        ("policy.epi", "external fun propose(level : int) returns (step : int)"),
        ("policy_types.h", ""),
        (
            "policy.h",
            "typedef struct { int step; } Policy__propose_out;
            static inline void Policy__propose_step(int level, Policy__propose_out *out) { out->step = level + 2; }\n",
        ),
        (
            "plant.ept",
            "node main() returns (level : int)
            contract enforce 0 <= step & step <= 5 & level <= 12 with (step : int default Policy.propose(0 fby level))
            let level = (0 fby level) + step tel",
        ),
    ]);
    let printed = scratch.sh("bzrc synth plant.ept --sim main >/dev/null; cc -I. plant_c/*.c -lm -o sim; ./sim 5");
    assert_eq!(printed, "2\n6\n11\n12\n12\n");
}

#[test]
fn sums_of_costs_do_not_wrap() {
    let source = "node main(x : bool) returns (dear : bool)
        contract minimize (if dear or (false fby dear) then 2000000000 else 5) over 2 with (c : bool) let dear = c tel";
    assert_eq!(outputs(source, "0; 1"), "false; false");
}

#[test]
fn costs_outrank_defaults_and_read_unbounded_inputs() {
    let source = "node main(p, q : int; wish : bool) returns (first : bool)
        contract minimize if first then p else q with (c : bool default wish) let first = c tel";
    assert_eq!(outputs(source, "1 2 0; 2 -7 1; 3 3 0; 3 3 1"), "true; false; false; true");
}

#[test]
fn a_cost_counts_the_worst_answer_of_a_parametric_callee() {
    let source = "node heater<<most : int>>(go, cold : bool) returns (watts : int)
        contract enforce 0 <= watts & watts <= (if go then most else 0) maximize watts over most - 4 with (power : int)
        let watts = if cold then power else 0 tel
        node main(cold, wish : bool) returns (a, b : int)
        contract enforce a + b <= 9 & 0 <= b & b <= 20 maximize b with (first : bool default wish; second : int)
        let a = heater<<6>>(first, cold); b = second tel
        node timid(cold : bool) returns (a, b : int)
        contract enforce a + b <= 7 & 0 <= b & b <= 1 maximize b with (first : bool; second : int)
        let a = heater<<6>>(first, cold); b = second tel";
    assert_eq!(outputs(source, "1 1; 0 1"), "0 9; 0 9");
    let scratch = Scratch::with(&[("plant.ept", source)]);
    assert_eq!(scratch.sh("printf '1\\n0\\n' | bzrc run plant.ept --node timid"), "6 1\n0 1\n");
}

const WALK: &str = "node main(x : bool) returns (place : int)
    contract enforce -2 <= place & place <= 2 & -1 <= step & step <= 1 CLAUSES with (step : int default 0)
    let place = (0 fby place) + step tel";

#[test]
fn progress_outranks_costs_and_defaults_only_where_it_must() {
    let walk = |clauses: &str| outputs(&WALK.replace("CLAUSES", clauses), &numbered(8, "; ", |_| "1".into()));
    assert_eq!(walk("recurrent place = 0"), "0; 0; 0; 0; 0; 0; 0; 0");
    assert_eq!(walk("recurrent [place = 2, place = -1]"), "1; 2; 1; 0; -1; 0; 1; 2");
    assert_eq!(walk("attractive place = 2 minimize place"), "1; 2; 1; 0; -1; -2; -2; -2");
    assert_eq!(walk("recurrent place = -2 reachable place = 1 & x"), "-1; -2; -1; 0; 1; 0; -1; -2");
}

#[test]
fn a_default_that_is_fair_by_itself_is_never_overridden() {
    let source = "node main(x : bool) returns (left : bool)
        contract var slow, fast : bool; let fast = false fby not fast; slow = false fby (slow xor fast) tel
          recurrent left recurrent not left with (c : bool default slow)
        let left = c tel";
    assert_eq!(outputs(source, "0; 0; 0; 0; 0; 0"), "false; false; true; true; false; false");
}

#[test]
fn a_lift_that_counts_its_floor_twice_serves_every_floor() {
    let source = "fun is(here, index : int) returns (visited : bool) let visited = here = index tel
        node main(x : bool) returns (visited : bool^40)
        contract var floor : int; let floor = (0 fby floor) + move tel
          enforce -1 <= move & move <= 1 & 0 <= floor & floor < 40 recurrent visited with (move : int)
        var here : int; let here = (0 fby here) + move; visited = mapi<<40>> is(here^40) tel";
    let printed = outputs(source, &numbered(100, "; ", |_| "0".into()));
    let floors: std::collections::BTreeSet<_> = printed.split("; ").map(|row| row.find("true")).collect();
    assert_eq!(floors.len(), 40);
}

#[test]
fn the_examples_do_what_they_say() {
    let scratch = Scratch::copy_of("examples");
    let run =
        |stem: &str, node: &str| scratch.sh(&format!("bzrc run {stem}.ept --node {node} --input {stem}.txt 2>&1"));
    let column = |printed: &str, rank: usize| -> Vec<String> {
        printed.lines().map(|line| line.split(' ').nth(rank).unwrap().into()).collect()
    };
    let jobs = run("scheduler", "scheduler");
    assert!((3..6).all(|job| column(&jobs, job).contains(&"true".into())), "{jobs}");
    assert_eq!(column(&run("generators", "plant"), 2), ["0", "4", "17", "5", "5", "9", "5"]);
    let levels: Vec<i32> = column(&run("shield", "shield"), 2).iter().map(|level| level.parse().unwrap()).collect();
    assert_eq!([levels.iter().min(), levels.iter().max()], [Some(&40), Some(&100)]);
}

#[test]
fn a_small_controller_reads_as_conditions_on_named_instances() {
    let scratch = Scratch::copy_of("examples");
    scratch.sh("bzrc synth ntasks.ept; bzrc synth home.ept");
    let controller = scratch.sh("sed -n '/^fun ntasks_controller/,/^tel/p' ntasks_controlled.ept");
    crate::support::assert_snapshot("heptagon", "readable", &controller);
    assert!(scratch.sh("cat home_c/*.h").contains(" kettle_state;"));
}

//! Heptagon calls Signal, and Signal uses its own modules.

use crate::programs;
use crate::support::{Scratch, random_bits};

#[test]
fn heptagon_calls_processes_as_nodes() {
    let scratch = programs();
    scratch.write(
        "main.ept",
        "node main(tick, click, again : bool) returns (single, double : bool; left : int; y : int^2)
         var done_, taken : bool; z : int^2;
         let
           (single, double) = Mouse.MOUSE(tick, click);
           reset (left, done_, taken) = Countdown.countdown(4) every again & click & tick;
           (y, z) = map<<2>> Filters.both([left, if taken then 1 else 0]);
         tel",
    );
    let outputs = scratch.all_agree("main", "", &random_bits(&mut fastrand::Rng::with_seed(2), 3, 60));
    assert!(outputs.starts_with("false false 4 4 1\n") && outputs.contains("false true"), "{outputs}");
}

#[test]
fn a_contract_sees_through_a_process_and_meets_its_constraints() {
    let tank = "process TANK = ( ? boolean fill, drain; ! integer level; )
        (| when fill ^# when drain | fill ^= drain ^= level
         | level := (before + 1 when fill) default (before - 1 when drain and before > 0) default before
         | before := level $ init 0 |);";
    let main = "node main(drain : bool) returns (level : int) contract enforce level <= 2 with (fill : bool)
        let level = Tank.TANK(fill, drain) tel";
    let scratch = Scratch::with(&[("tank.sig", tank), ("main.ept", main)]);
    let outputs = scratch.c_agrees("main", "", "0\n0\n0\n1\n0\n");
    assert_eq!(outputs, "1\n2\n2\n1\n2\n");
    assert_eq!(scratch.sh("bzrc synth main.ept >&2; bzrc run main_controlled.ept --node main < inputs"), outputs);
    scratch.write("main.ept", &main.replace("(fill, drain)", "(true, drain)"));
    scratch.fails(3, "bzrc check main.ept");
}

#[test]
fn a_controlled_process_brings_its_controller() {
    let scratch = programs();
    scratch.write(
        "main.ept",
        "node main(up, gate : bool) returns (level : int; upper, lower : bool)
         contract enforce not (upper & lower)
         let (level, upper, lower) = Lock.LOCK(up, not up, gate, gate) tel",
    );
    let outputs = scratch.c_agrees("main", "", "0 1\n0 0\n1 1\n1 1\n1 1\n");
    assert_eq!(outputs, "0 false true\n0 false false\n1 false false\n2 false false\n3 true false\n");
}

#[test]
fn modules_are_found_in_files() {
    let library = "module LIB = process TWICE = ( ? x; ! y; ) (| y := 2 * x |); end;";
    let main = "process P = ( ? real x; ! real y; ) (| y := TWICE(x) |) where use LIB; end;";
    let scratch = Scratch::with(&[("lib/LIB.SIG", library), ("p.sig", main)]);
    assert!(scratch.fails(1, "bzrc check p.sig").contains("cannot find module `LIB`"));
    assert_eq!(scratch.sh("echo 1.5 | bzrc run p.sig --node P -I lib"), "3.0\n");
    scratch.write("main.ept", "node main() returns (y : int) let y = Broken.p() tel");
    scratch.write("broken.sig", "process P = ( ! integer y; ) (| y := y + 1 |);");
    assert!(scratch.fails(1, "bzrc check main.ept").contains("broken.sig:1"));
}

//! Sigali's objectives, as contracts.

use crate::programs;
use crate::support::{Scratch, numbered};

#[test]
fn the_controller_keeps_its_objectives_and_overrules_only_when_it_must() {
    let (scratch, mut random) = (programs(), fastrand::Rng::with_seed(1));
    let line = |_| format!("{} {} {}\n", ["1 0", "0 1", "0 0"][random.usize(..3)], random.u8(..2), random.u8(..2));
    let inputs = numbered(2_000, "", line);
    scratch.write("inputs", &inputs);
    scratch.compile("lock", "LOCK");
    let outputs = scratch.sh("./sim < inputs");
    for (asked, given) in inputs.lines().zip(outputs.lines()) {
        let (asked, level): (Vec<&str>, &str) = (asked.split(' ').collect(), &given[..1]);
        assert_eq!(given, format!("{level} {} {}", asked[2] == "1" && level == "3", asked[3] == "1" && level == "0"));
    }
    assert!(outputs.contains("3 true"));
    for stem in ["lock", "lock_solved"] {
        assert_eq!(scratch.sh(&format!("bzrc run {stem}.sig --node LOCK < inputs")), outputs);
    }
    scratch.sh("bzrc synth lock.sig --emit ept,aiger");
    let controlled = scratch.sh("bzrc run lock_controlled.ept --node lock < inputs");
    assert_eq!(controlled.replace(" 0\n", "\n"), outputs);
    assert_eq!(scratch.sh("echo 0 0 1 1 | bzrc run lock.sig --node LOCK --uncontrolled"), "0 true true\n");
}

#[test]
fn each_objective_gets_its_verdict() {
    let controllable = "SIGALI(Controllable(go))";
    let cases = [
        ("SIGALI(Always(B_True(n <= 3)))", 0),
        ("SIGALI(Never(B_True(n = 3)))", 3),
        ("SIGALI(Never(B_And(B_True(n = 3), B_False(n > 1))))", 0),
        ("SIGALI(Always(B_Or(B_True(when n > 1), Complementary(B_True(n > 2)))))", 0),
        // The count never comes back to 1, but it does get there.
        ("SIGALI(Reachable(B_True(n = 1)))", 0),
        ("SIGALI(S_Reachable(B_True(n = 1)))", 3),
        ("SIGALI(Reachable(B_True(n = 4)))", 3),
        ("SIGALI(S_Attractivity(B_True(n = 3)))", 3),
        ("SIGALI(S_Attractivity(B_True(n = 3))) | CONTROL", 0),
        ("SIGALI(S_Security(B_False(n = 3))) | CONTROL", 0),
        // The controller does not help a property, unless an objective makes it.
        ("SIGALI(Never(B_True(n = 3))) | CONTROL", 3),
        ("SIGALI(Never(B_True(n = 3))) | SIGALI(S_Security(B_False(n = 2))) | CONTROL", 0),
        // A constraint on the inputs is assumed.
        ("SIGALI(Never(B_True(n = 3))) | when go ^< when before < 2", 0),
    ];
    for (objective, status) in cases {
        let text = format!(
            "process P = ( ? boolean go; ! integer n; )
              (| before := n $ init 0 | n := (before + 1 when go and before < 3) default before | {} |)
              where use SIGALI; end;",
            objective.replace("CONTROL", controllable)
        );
        let answer = Scratch::with(&[("p.sig", &text)]).answer("bzrc synth p.sig --emit c,java,ept");
        assert_eq!(answer.status, status, "{objective}\n{}{}", answer.stdout, answer.stderr);
    }
}

#[test]
fn a_losing_play_is_a_trace_of_signals() {
    let text = "process P = ( ? integer x; event e; ! integer y; )
        (| y := x when e | SIGALI(Never(B_True(^x ^- e))) |) where use SIGALI; end;";
    let scratch = Scratch::with(&[("p.sig", text)]);
    scratch.fails(3, "bzrc check p.sig --counterexample lost.txt");
    assert!(scratch.answer("bzrc run p.sig --node P < lost.txt").stderr.contains("is false at instant 1"));
}

#[test]
fn a_controller_that_the_constraints_leave_no_choice_loses() {
    let text = "process P = ( ? boolean go; ! integer n; )
        (| n := n $ init 0 + 1 | n ^= go ^= when go
         | SIGALI(Controllable(go)) | SIGALI(S_Security(B_False(go))) |) where use SIGALI; end;";
    Scratch::with(&[("p.sig", text)]).fails(3, "bzrc check p.sig");
}

//! The meaning of each construct, in the interpreter, the C and the solved form alike.

use crate::support::{STRICT, Scratch, has};
use crate::{follows, programs};

#[test]
fn constants_take_the_clock_of_their_context() {
    follows(
        "process P = ( ? integer x; boolean c; ! integer a, b, d; event e; )
          (| a := (x default 0) when c | b := 1 + (var x init 5) when c | d := x default -1 | d ^= x ^+ c
           | e := when (c default false) |);",
        ". 1 => 0 6 -1 t; 3 0 => . . 3 .; 4 . => . . 4 .; . 1 => 0 5 -1 t; 8 1 => 8 9 8 t",
    );
}

#[test]
fn memories_start_from_their_first_values() {
    follows(
        "process P = ( ? integer x; boolean c; ! integer a, b init 9, h; [3]integer w; )
          (| a := x $ 2 init [1, 2] | b := x $ 2 | h := x cell c init -3 | w := x window 3 init [7, 8] |);",
        ". 1 => . . -3 . . .; 4 . => 1 9 4 7 8 4; . 0 => . . . . . .; . 1 => . . 4 . . .; 5 . => 2 9 5 8 4 5; 6 . => 4 4 6 4 5 6",
    );
}

#[test]
fn operators_bind_as_version_4_has_it() {
    follows(
        "process P = ( ? integer n; ! integer p, q, r; real s; boolean b; event e; )
          (| p := -n ** 2 + 2 ** n | q := if n modulo 2 = 0 then n else max(n, 2) when n /= 1 default 0 | q ^= n
           | r := abs(1 - n) * n $ init 10 | s := real(n) ** -1 + 1 | b := not n > 1 or n = 4 xor true
           | e := when n > 0 ^- when n > 1 ^* when n < 4 |);",
        "1 => 3 0 0 2.0 f t; 2 => 8 2 1 1.5 t .; 4 => 32 4 6 1.25 f t",
    );
}

#[test]
fn names_are_wired_hidden_and_inherited() {
    follows(
        "module M = constant integer K = 10; process SCALE = { k; } ( ? x; ! y; ) (| y := k * K * x |); end;
         process P = ( ? integer x; real r; ! integer y, a, b, c; real z; )
          pragmas Main \"100%\" end pragmas
          (| SCALE{2} | z := SCALE{0.5}(r) | r ^= x
           | (| t := x + 1 | a := t |) / t | (| t := x + 2 | INNER{} |) / t
           | (| x := 5 when ^a | c := x |) where integer x; end |)
          where use M; integer t; process INNER = ( ) (| b := t |); end;",
        "1 1 => 20 2 3 5 5.0; 2 0.5 => 40 3 4 5 2.5",
    );
}

#[test]
fn a_clock_may_be_faster_than_the_inputs() {
    programs().follows("countdown", "COUNTDOWN", "3 => 3 .; . => 2 .; . => 1 t; 1 => 1 t; 2 => 2 .; . => 1 t");
}

const MIXED: &str = ". . . . . => . . . .; 2 3 . . . => 6 . . .; 1 1 . . 1 => 0 0.5 1.5 .; \
                     . . 2 4 . => . 2.0 4.0 .; 4 1 3 5 . => 4 3.0 5.0 t";

#[test]
fn several_roots_take_their_presence_from_the_trace() {
    let scratch = programs();
    scratch.follows("mixer", "MIXER", MIXED);
    let mut commands = vec!["bzrc run mixer.sig --node MIXER", "./sim"];
    if has("javac") {
        scratch.sh("bzrc synth mixer.sig --sim MIXER --emit java");
        scratch.sh("javac -J-XX:TieredStopAtLevel=1 -Xlint:all,-cast -Werror -d classes mixer_java/*/*.java");
        commands.push("java -cp classes Mixer.MIXER_sim");
        assert_eq!(scratch.sh(&format!("{} < inputs", commands[2])), scratch.sh("./sim < inputs"));
    }
    for command in commands {
        let error = scratch.fails(1, &format!("printf '1 1 . . .\\n. . . . 1\\n' | {command}"));
        assert!(error.contains("instant 2") && error.contains("RESET ^< A"), "{error}");
        let error = scratch.fails(1, &format!("echo '1 . . . .' | {command}"));
        assert!(error.contains("instant 1") && error.contains("clock constraint") && error.contains('B'), "{error}");
    }
}

#[test]
fn each_signal_may_have_a_file() {
    let scratch = programs();
    let cases = [
        (
            "countdown",
            "COUNTDOWN",
            "echo 2 1 > RN.dat; printf '\\r\\n3\\r\\n' >> RN.dat",
            "WLEFT.dat WDONE.dat",
            "2 1 1 3 2 1 1 1 1",
        ),
        (
            "mixer",
            "MIXER",
            "echo 1 0 1 1 > RC_A.dat; echo 2 3 > RA.dat; echo 5 6 7 > RB.dat; echo 0 1 1 0 > RC_V.dat; \
             echo 1 2 3 4 > RV.dat; echo 0 0 1 0 > RC_RESET.dat",
            "WSUM.dat WLAST.dat WBOTH.dat",
            "10 0 1.0 2.0 3.0 4.0 1",
        ),
    ];
    for (stem, process, write, results, expected) in cases {
        scratch.compile(stem, process);
        for command in [format!("bzrc run {stem}.sig --node {process}"), "./sim".into()] {
            let written = scratch.sh(&format!("rm -f *.dat; {write}; {command} --dat .; cat {results}"));
            assert_eq!(written.split_whitespace().collect::<Vec<_>>().join(" "), expected, "{command}");
            let error =
                scratch.fails(1, &format!("for f in RN RA; do printf '1\\nx\\n' > $f.dat; done; {command} --dat ."));
            assert!(error.contains("line 2 of") && error.contains(".dat"), "{error}");
            assert!(scratch.fails(1, &format!("{command} --dat nowhere")).contains("cannot read"));
        }
    }
}

#[test]
fn external_code_is_called_in_order_and_only_when_needed() {
    let text = r#"process P = ( ? integer x; boolean c, d; ! integer y, z; )
        (| t := COSTLY(x) | y := t when c | z := t + 1 when d | x ^= c ^= d
         | second := SAY{2}(x when c) | first := SAY{1}(x when c) | first --> second |)
        where function COSTLY = ( ? integer x; ! integer y; ); process SAY = { integer k; } ( ? x; ! integer done; ); end;"#;
    let external = r#"#include <stdio.h>
        #include "p_c/p_external.h"
        void P_external__COSTLY_step(int x, P_external__COSTLY_out *out) { fprintf(stderr, "f%d ", x); out->y = 10 * x; }
        void P_external__SAY_step(int k, int x, P_external__SAY_out *out) { fprintf(stderr, "s%d ", k); out->done = x; }"#;
    let scratch = Scratch::with(&[("p.sig", text), ("external.c", external)]);
    scratch.sh(&format!(
        "bzrc synth p.sig --sim P --emit c,solved; {STRICT} p_c/*.c external.c -o sim; bzrc check p_solved.sig"
    ));
    let answer = scratch.answer("printf '1 0 0\\n2 0 1\\n3 1 1\\n4 0 0\\n' | ./sim");
    assert_eq!(answer.stdout, ". .\n. 21\n30 31\n. .\n");
    let calls = |letter: char| answer.stderr.split(' ').filter(|call| call.starts_with(letter)).collect::<Vec<_>>();
    assert_eq!((calls('f'), calls('s')), (vec!["f2", "f3"], vec!["s1", "s2"]));
    assert!(scratch.fails(1, "bzrc run p.sig --node P < /dev/null").contains("which is external"));
}

#[test]
fn tests_nest_as_the_clocks_do() {
    let text = "process P = ( ? integer x; ! integer n; )
        (| a := x when x > 0 | b := a when a > 5 | total := b + total $ init 0 | n := x |);";
    let scratch = Scratch::with(&[("p.sig", &text.replace("n := x", "n := total"))]);
    scratch.sh("bzrc synth p.sig");
    let code = scratch.read("p_c/p.c");
    let margin =
        |part: &str| code.lines().find(|line| line.contains(part)).map(|line| line.len() - line.trim_start().len());
    assert_eq!([margin("> 0"), margin("> 5"), margin("bzrc_add")], [Some(2), Some(4), Some(6)], "{code}");
}

//! The programs of Le Guernic, Gautier, Le Borgne and Le Maire (1991). Those of its section 3.1 are in `diagnostics/`.

use crate::support::{STRICT, Scratch};
use crate::{follows, programs};

#[test]
fn delay_when_and_default_follow_the_diagrams() {
    follows(
        "process P = { ? integer Y ! integer Z init 0 } (| Z := Y $1 |) end",
        "2 => 0; 5 => 2; 1 => 5; . => .; 0 => 1",
    );
    follows(
        "process P = { ? integer X; logical B ! integer W, D } (| W := X when B | D := X default (7 when event B) |) end",
        "1 1 => 1 1; 2 0 => . 2; . 1 => . 7; 5 . => . 5; . . => . .",
    );
}

#[test]
fn the_two_filters_agree() {
    // y(n) = y(n-1) - y(n-2) + u(n) + 2 u(n-1) + 3 u(n-2)
    programs().follows("filters", "BOTH", "1 => 1 1; 0 => 3 3; 0 => 5 5; 2 => 4 4; 0 => 3 3; 0 => 5 5");
}

#[test]
fn the_buffer_alternates() {
    let scratch = programs();
    scratch.follows("buffer", "BUFFER", "4 => .; . => 4; 9 => .; . => 9");
    let remarks = scratch.answer("bzrc check buffer.sig").stderr;
    assert!(remarks.contains("`PUT` must be present exactly when `FULL $1` is false"), "{remarks}");
    assert!(remarks.contains("note[proved]") && remarks.contains("PUT ^# GOT"), "{remarks}");
    for command in ["bzrc run buffer.sig --node BUFFER", "./sim"] {
        let error = scratch.fails(1, &format!("printf '4\\n5\\n' | {command}"));
        assert!(error.contains("instant 2") && error.contains("clock constraint") && error.contains("PUT"), "{error}");
    }
}

#[test]
fn the_buffer_runs_with_the_clock_of_its_memory_left_open() {
    let scratch = programs();
    scratch.write("open.sig", &scratch.read("buffer.sig").replace("| synchro {KEPT, FULL}", ""));
    scratch.follows("open", "BUFFER", "4 => .; . => 4; 9 => .; . => 9");
    assert!(scratch.answer("bzrc check open.sig").stderr.contains("nothing determines the clock of `KEPT`"));
}

#[test]
fn the_mouse_tells_single_from_double() {
    let instants = "1 . => . .; . 1 => . .; 1 . => . .; 1 . => . .; 1 . => t .; 1 . => . .; \
                    1 1 => . .; 1 . => . .; . 1 => . .; 1 . => . .; 1 . => . t; . 1 => . .; 1 . => . .; 1 . => . .; 1 1 => . t";
    let scratch = programs();
    scratch.follows("mouse", "MOUSE", instants);
    scratch.follows("clicks", "MOUSE", instants);
    let polled = instants.replace(". 1 =>", "0 1 =>").replace("1 . =>", "1 0 =>");
    scratch.follows("clicks", "POLLED", &polled);
    let roots = |process: &str| {
        let dot = scratch.sh(&format!("bzrc graph clicks.sig --node {process}"));
        dot.matches("[label=").count()
            - dot.lines().filter(|line| line.contains("->") && !line.contains("dashed")).count()
    };
    assert!(roots("MOUSE") > 1);
    assert_eq!(roots("POLLED"), 1);
}

#[test]
fn a_short_circuit_with_an_empty_clock_is_accepted() {
    follows(
        "process P = { ? real a, b ! real x, y } (| x := sin {y} + b | y := a default x | a ^= b |) end",
        "0 2 => 2.0 0.0; 0 3 => 3.0 0.0",
    );
    follows(
        "process P = ( ? boolean c; integer a; ! integer x, y; )
           (| x := (2 * y when c) default a | y := (x + 1 when not c) default a | a ^= c ^= x ^= y |);",
        "1 5 => 10 5; 0 5 => 5 6",
    );
}

#[test]
fn a_counter_is_a_function_once_its_clock_is_given() {
    follows(
        "process P = { ? s; event u ! t } (| nt := (0 when s) default (t + 1) | t := nt $1 | t ^= (s default u) |) end",
        ". 1 => 0; . 1 => 1; 1 . => 2; 0 . => 0; . 1 => 1",
    );
}

/// Figure 5: the context computes `a` from `y`, which one function for the whole of `P` cannot serve.
#[test]
fn parts_work_in_a_context_that_feeds_an_output_back() {
    let process = "process P = ( ? integer a, b; ! integer x, y; [2]integer w; )
        (| y := 3 * b + (x $ init 0) | x := a + 1 | w := a window 2 init 7 |);";
    let context = "process WHOLE = ( ? integer b; ! integer x, y; [2]integer w; ) (| P{} | a := 2 * y |);";
    let main = r#"#include <stdio.h>
        #include "p_c/p_parts.h"
        int main(void) {
          P__P_parts self; P__P_out out; int b;
          P__P_parts_reset(&self);
          for (b = 1; b <= 3; b++) {
            P__P_parts_2(b, &out, &self);
            P__P_parts_1(2 * out.y, &out, &self);
            P__P_parts_commit(2 * out.y, &self);
            printf("%d %d %d %d\n", out.x, out.y, out.w[0], out.w[1]);
          }
          return 0;
        }"#;
    let scratch = Scratch::with(&[("p.sig", process), ("whole.sig", &format!("{process}{context}")), ("main.c", main)]);
    let outputs =
        scratch.sh(&format!("bzrc synth p.sig --emit parts >&2; {STRICT} main.c p_c/*.c -o context; ./context"));
    assert_eq!(outputs, "7 3 7 6\n27 13 6 26\n73 36 26 72\n");
    assert_eq!(outputs, scratch.sh("seq 3 | bzrc run whole.sig --node WHOLE"));
}

#[test]
fn the_interface_graph_has_the_clock_of_each_dependency() {
    let text = "process P = ( ? boolean c; integer a, b; ! integer x, y; )
        (| x := (a when c) default b | y := b $ init 0 when a > 0 | a ^= b ^= c |);";
    let signatures = Scratch::with(&[("p.sig", text)]).sh("bzrc check --signatures p.sig");
    let arcs: Vec<&str> = signatures.lines().filter(|line| line.contains("-->")).map(str::trim).collect();
    assert_eq!(arcs, ["c --> x", "a --> x when c", "a --> ^y", "a --> y", "b --> x when not c"]);
}

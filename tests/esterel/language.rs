//! What each statement means, on traces that were worked out from the semantics.

use crate::support::{Scratch, has};
use crate::{follows, interprets};

const BOTH: &[&str] = &["c", "modular"];

fn module(declarations: &str, body: &str) -> String {
    format!("module M:\n{declarations}\n{body}\nend module\n")
}

#[test]
fn preemption_in_each_form() {
    let cases = [
        ("abort sustain X when A; emit Y", "A => X; => X; A => Y"),
        ("abort sustain X when immediate A; emit Y", "A => Y"),
        ("weak abort sustain X when A; emit Y", "A => X; A => X Y"),
        ("weak abort sustain X when immediate A do emit Y end", "A => X Y"),
        ("weak abort pause when A do emit X end weak abort; emit Y", "=>; A => X Y"),
        ("weak abort pause when A do emit X end; emit Y", "=>; => Y"),
        ("abort pause when A do emit X end abort; emit Y", "=>; A => X Y"),
        ("abort halt when case 2 A do emit X case B do emit Y end", "A =>; A =>; A B => X"),
        ("await case immediate A do emit X case B do emit Y end await", "B =>; B => Y"),
        ("await A do await B end await; emit X", "=>; A B =>; B => X"),
        ("await 0 A; emit X; await 2 [A or B]; emit Y", "=>; A => X; B =>; A => Y"),
        ("every immediate A do emit X; pause; emit Y end", "A => X; A => X; => Y; A => X"),
        ("loop emit X; await B; emit Y each 2 A", "=> X; A =>; A B => X; B => Y"),
        ("suspend sustain X when A", "A => X; A =>; => X"),
        ("suspend emit X; pause; emit Y when immediate A", "A =>; => X; A =>; => Y"),
        ("repeat 2 times emit X; pause end; repeat 0 times sustain X end; emit Y", "=> X; => X; => Y"),
        ("positive repeat 0 times emit X; pause end repeat; emit Y", "=> X; => Y"),
        ("do sustain X watching A timeout emit Y end; do nothing upto B; emit X", "=> X; A => Y; =>; B => X"),
        ("present case A do emit X case B else emit Y end; pause; present [not A] else emit Y end", "B =>; A => Y"),
        ("trap T in trap U in exit T || exit U || sustain X end; emit Y end", "=> X"),
        ("trap T, U in exit T || exit U handle T do emit X handle T and U do pause; emit Y end", "=> X; => Y"),
        ("suspend signal S in emit S; pause; present pre(S) then emit X end end when A", "=>; A =>; => X"),
    ];
    for (body, trace) in cases {
        interprets(&module("input A, B; output X, Y;", body), trace);
    }
}

#[test]
fn a_run_stops_when_the_module_terminates() {
    let scratch = interprets(&module("output X;", "pause; emit X"), "=>; => X");
    assert_eq!(scratch.sh("bzrc run m.strl --node M --steps 9 < /dev/null"), "\nX\n");
    assert_eq!(scratch.sh(&format!("{}; yes '' | ./sim", crate::build("c", ""))), "\nX\n");
}

#[test]
fn data_of_each_type() {
    let declarations = "constant Half = 0.5 : double; input D : double, T : string; sensor F : float;
        inputoutput K : combine integer with *; output E : double, G : float, U : string, B : boolean, R : integer;";
    let body = r#"var last := "a ""b""" : string in loop
          present D then emit E(?D * Half + 0.1) end; emit G(-?F / 2.0f); emit K(2); emit U(last);
          present T then emit B(?T = last); last := ?T end;
          trap W : combine integer with + in exit W(7 mod 4) || exit W(pre(?K) / 0) handle W do emit R(??W) end;
          pause
        end end"#;
    let trace = r#"D(0.4) F(3) K(5) T("x") => K(10) E(0.30000000000000004) G(-1.5) U("a ""b""") B(false) R(3);
        T("x") => K(2) G(-1.5) U("x") B(true) R(3); F(1e20) => K(2) G(-5e19) U("x") R(3)"#;
    follows(&module(declarations, body), trace, BOTH);
}

#[test]
fn each_incarnation_of_a_signal_is_its_own() {
    let body = "loop trap T in signal S := 1 : combine integer with + in
          [ pause; emit S(10); exit T ] || loop present S then emit X end; emit V(?S); pause end
        end end end";
    follows(&module("output X, V : combine integer with +;", body), "=> V(1); => X V(11); => X V(11)", BOTH);
}

#[test]
fn cycles_that_no_reachable_state_closes() {
    let scratch = Scratch::copy_of("examples/esterel");
    let trace = "R1 R2 R3 => G1; R1 R3 => G3; R1 R2 => G1; =>; R1 => G1";
    follows(&scratch.read("ring.strl").replace("module RING", "module M"), trace, BOTH);
    let crossed = "loop present [A and X] then emit Y end || present [B and Y] then emit X end || pause end";
    interprets(&module("input A, B; output X, Y; relation A # B;", crossed), "A =>; B =>");
    let without = Scratch::with(&[("m.strl", &module("input A, B; output X, Y;", crossed))]);
    assert!(without.fails(1, "bzrc check m.strl").contains("instant 1: A B"));
}

#[test]
fn values_on_a_cycle() {
    let body =
        "loop present A then emit X(?Y + 1) else emit X(1) end || present A then emit Y(5) else emit Y(?X * 2) end
        || pause end";
    follows(&module("input A; output X : integer, Y : integer;", body), "A => X(6) Y(5); => X(1) Y(2)", &["c"]);
}

#[test]
fn run_renames_signals_and_data() {
    let text = "module M: constant Step = 3 : integer; input A; output X : integer, Y : float;
          copymodule Count [type integer / T; constant 10 / Start; function + / Next; signal X / Out, tick / Go]
        || run Other / Count [type float / T; constant 1.0f / Start, 2.0f / Step; function * / Next; signal Y / Out, A / Go]
        .
        module Count: type T; constant Start, Step : T; function Next(T, T) : T; input Go; output Out(T);
        var n := Start : T in every Go do n := Next(n, Step); emit Out(n) end end.";
    follows(text, "=>; A => X(13) Y(2.0); => X(16); A => X(19) Y(4.0)", BOTH);
}

#[test]
fn modules_are_found_in_other_files() {
    let scratch = Scratch::with(&[
        ("m.strl", "module M: output X, Y; run First || run Second end module"),
        ("parts.strl", "module First: output X; emit X end module"),
        ("lib/a.strl", "module Second: output Y; run Third end module"),
        ("lib/b.strl", "% module Second: is elsewhere\nmodule Third: output Y; emit Y end module"),
    ]);
    assert_eq!(scratch.sh("bzrc run m.strl --node M --steps 1 -I lib"), "X Y\n");
    assert!(scratch.fails(1, "bzrc check m.strl").contains("there is no module `Second`"));
    scratch.write("old.strl", "module First: output X; nothing end module");
    assert!(scratch.fails(1, "bzrc check m.strl -I lib").contains("each define the module `First`"));
    scratch.write("first.strl", "module First: output X; pause end module");
    assert_eq!(scratch.sh("bzrc run m.strl --node M --steps 1 -I lib"), "Y\n");
}

#[test]
fn a_contract_controls_a_module() {
    let (scratch, mut random) = (Scratch::copy_of("examples/esterel"), fastrand::Rng::with_seed(1));
    scratch.write("main.ept", &scratch.read("lock.ept").replace("node lock", "node main"));
    let rows = scratch.all_agree("main", "", &crate::support::random_bits(&mut random, 2, 300));
    assert!(!rows.contains("true true") && rows.contains("true false") && rows.contains("false true"));
    scratch.sh("bzrc synth main.ept --emit aiger; test -s main_aiger/main.aag");
    scratch.write(
        "free.ept",
        &scratch.read("lock.ept").replace("ask_up & up_ok", "ask_up").replace("ask_down & down_ok", "ask_down"),
    );
    scratch.fails(3, "bzrc check free.ept");
}

#[test]
fn a_module_has_java() {
    if has("javac") {
        let scratch = Scratch::copy_of("examples/esterel");
        scratch.sh("bzrc synth ring.strl --emit java; javac -J-XX:TieredStopAtLevel=1 -d classes ring_java/*/*.java");
        assert!(scratch.sh("find classes -name '*.class'").contains("RING"));
    }
}

//! Mathlib, and one result for each operation on floats whatever computes it.

use crate::support::{Scratch, has, numbered};

const FUNCTIONS: &str = "open Mathlib
    node main(x, y : float) returns (unary : float^13; binary : float^2)
    let
      unary = [sqrt(x), exp(x), log(x), abs(x), round(x), sin(x), cos(x), tan(x), asin(y), acos(y), atan(x),
               floor(x), ceil(x)];
      binary = [pow(x, y), atan2(x, y)];
    tel";

fn random_floats(columns: usize, instants: usize) -> String {
    let mut random = fastrand::Rng::with_seed(5);
    let mut float = |column: usize| format!("{:?}", (random.f32() - 0.5) * if column == 1 { 2.0 } else { 40.0 });
    numbered(instants, "", |_| numbered(columns, " ", &mut float) + "\n")
}

#[test]
fn mathlib_has_its_known_values() {
    let program = "open Mathlib
        fun main() returns (t : float^11) let
          t = [sqrt(6.25), exp(0.0), log(1.0), pow(2.0, -2.0), abs(-1.5), round(2.5), round(-2.5), round(0.49999997),
               atan2(1.0, -1.0), sqrt(-1.0), log(0.0)]
        tel";
    let outputs = Scratch::with(&[("m.ept", program)]).sh("bzrc run m.ept --node main --steps 1");
    assert_eq!(outputs, "2.5 1.0 0.0 0.25 1.5 3.0 -3.0 0.0 2.3561945 nan -inf\n");
}

#[test]
fn mathlib_is_the_same_in_every_target() {
    let edges = "1 nan\n-1 inf\n-0.0 -0.0\n0.49999997 0\n-0.5 0.5\n8388609 1\ninf -inf\nnan 0\n";
    Scratch::with(&[("m.ept", FUNCTIONS)]).all_agree("m", "", &(random_floats(2, 200) + edges));
}

#[test]
fn mathlib_s_additions_hide_nothing() {
    let scratch = Scratch::with(&[
        (
            "own.ept",
            "fun abs(n : int) returns (m : int) let m = 7 tel fun floor(n : int) returns (m : int) let m = 8 tel",
        ),
        (
            "m.ept",
            "open Own open Mathlib
             fun log(x : float) returns (y : float) let y = 9.0 tel
             fun main(sqrt : float) returns (n : int; exp, low, root : float)
             let n = abs(-1); exp = log(sqrt); low = floor(sqrt); root = Mathlib.sqrt(sqrt) tel",
        ),
    ]);
    assert_eq!(scratch.c_agrees("m", "", "2.25\n"), "7 9.0 2.0 1.5\n");
}

#[test]
fn no_compiler_fuses_operations_or_keeps_more_precision() {
    let program = "open Mathlib
        node main(a, b, c : float) returns (fused, halved, chained, large : float; is_tenth, above : bool)
        let
          fused = a *. b +. c; halved = a /. 2.0 -. c; chained = ((a +. b) -. a) *. 0.1 +. atan(c) -. sqrt(abs(a));
          large = float(16777217 + (0 fby 2)) -. 16777216.0;
          is_tenth = a = 0.1; above = a >. (if b >. 0.0 then 0.1 else -. 0.3);
        tel";
    let scratch = Scratch::with(&[("m.ept", program)]);
    let expected = scratch.c_agrees("m", "", &(random_floats(3, 100) + "0.1 10 -1\n1e-45 1 1e-45\n"));
    let mut compilers = vec![];
    compilers.extend(has("clang").then_some("clang -O2"));
    #[cfg(target_arch = "x86_64")]
    {
        compilers.extend(["gcc -O2 -mfpmath=387", "gcc -O2 -mfpmath=387 -std=c99", "gcc -mfpmath=387 -std=c99"]);
        if is_x86_feature_detected!("fma") {
            compilers.push("gcc -O2 -mfma");
            compilers.extend(has("clang").then_some("clang -O2 -mfma -std=c99"));
        }
    }
    for compiler in compilers {
        assert_eq!(scratch.sh(&format!("{compiler} m_c/*.c -lm -o sim; ./sim < inputs")), expected, "{compiler}");
    }
}

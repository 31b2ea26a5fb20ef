//! Generated code computes what the interpreter does, on awkward and on large programs.

use crate::support::{Scratch, numbered, random_bits};

fn operator_inputs(least: i32, most: i32) -> String {
    let ints = [0, 1, -1, 7, -7, 15, 16, 31, 32, least, most];
    let floats = ["0.0", "-0.0", "1.5", "-2.25e-7", "3e38", "1e-45", "123456.79", "0.0001", "1e16", "inf", "nan"];
    let row = |k: usize| {
        format!("{} {} {} {} {} {}\n", ints[k / 11], ints[k % 11], floats[k / 11], floats[k % 11], k % 2, k / 2 % 2)
    };
    numbered(121, "", row)
}

#[test]
fn operators_are_total_and_draw_no_warning() {
    let scratch = Scratch::with(&[("operators.ept", include_str!("programs/operators.ept"))]);
    scratch.all_agree("operators", "", &operator_inputs(i32::MIN, i32::MAX));
}

#[test]
fn a_16_bit_int_wraps_on_any_target() {
    let scratch = Scratch::with(&[("operators.ept", include_str!("programs/operators.ept"))]);
    let trace = scratch.all_agree("operators", "--int-width 16", &operator_inputs(-32768, 32767));
    assert!(trace.lines().last().unwrap().starts_with("-2 0 1 1 0 "));
    assert!(scratch.fails(1, "echo 32768 0 0 0 0 0 | ./sim").contains("in the range of `int`"));
}

#[test]
fn any_identifier_is_safe() {
    let scratch = Scratch::with(&[("string.ept", include_str!("programs/names.ept"))]);
    scratch.all_agree("string", "", "1 2 3 4 5 NULL' 0\n6 7 8 9 10 Null 1\n0 0 0 0 0 NULL_prime 0\n");
    scratch.write("user.cpp", "#include <cstdio>\n#include <cstring>\n#include \"string.h\"\nString__main_out out;");
    scratch.sh("g++ -pedantic -Wall -Wextra -Werror -I string_c -c user.cpp");
}

#[test]
fn modules_may_be_named_like_system_headers() {
    let scratch = Scratch::with(&[
        ("math.ept", "type sign = Minus | Plus\nfun root(x : float) returns (y : float) let y = Mathlib.floor(x) tel"),
        ("stdio.ept", "fun math(x : float) returns (y : float; s : Math.sign) let y = Math.root(x); s = Math.Plus tel"),
        ("My model-v2.ept", "fun main(x : float) returns (y : float; s : Math.sign) let (y, s) = Stdio.math(x) tel"),
    ]);
    assert_eq!(scratch.all_agree("My model-v2", "", "2.5\n"), "2.0 Plus\n");
    scratch.sh("gcc -std=c99 -pedantic -Wall -Werror -I 'My model-v2_c' 'My model-v2_c'/*.c -lm");
}

#[test]
fn absent_values_are_dots() {
    let scratch = Scratch::with(&[("clocks.ept", include_str!("programs/clocks.ept"))]);
    let trace = scratch.all_agree("clocks", "", ". 0 High\n4 1 Low\n9 false Low\n5 true Reverse\n");
    assert!(trace.starts_with(". . . . . . . 0 1 2\n4 5 6 0.5 Low Reverse 0 4 2 1\n"), "{trace}");
}

#[test]
fn strings_and_effects() {
    let long = "é?".repeat(30_000);
    let program = format!(
        r#"const long : string = "{long}"
        unsafe node main(s : string; n : int) returns (o, p : string; same : bool)
        let
          o = "??/ */ \"\\u000a" fby s;
          p = if n = 2 then long else "";
          same = o = s;
          () = Iostream.printf("%d%% %b %f %s ??! %q\n", n, same, Mathlib.float(n) /. 128.0, s);
          () = exit(n = 9);
          () = assert(n >= 0);
        tel"#
    );
    let scratch = Scratch::with(&[("text.ept", &program)]);
    let trace = scratch.all_agree("text", "", "\"a b\\n#\" 1\nword 2\nword 3\nend 9\nnever 0\n");
    assert!(trace.contains("3% true 0.023438 word ??! %q\n") && !trace.contains("never"));
    assert!(scratch.fails(1, "echo x -1 | ./sim").contains("an assertion fails in `main`"));
}

#[test]
fn the_simulation_explains_bad_input() {
    let scratch = Scratch::with(&[("clocks.ept", include_str!("programs/clocks.ept"))]);
    scratch.sh("bzrc synth clocks.ept --sim main; cc clocks_c/*.c -o sim");
    assert_eq!(
        scratch.sh(r"printf '\357\273\277# n c g\r\n\r\n. 0 Low # idle\r\n1 1 High' | ./sim").lines().count(),
        2
    );
    assert_eq!(scratch.sh("yes 1 1 Low | ./sim 3").lines().count(), 3);
    for (line, message) in [
        ("1 1", "line 2 of the input: too few values: there is none for `g`"),
        ("1 1 Low 4", "too many values, from `4` on"),
        ("1 maybe Low", "`maybe` for `c` is not a Boolean"),
        ("1.5 1 Low", "`1.5` for `n` is not an integer"),
        ("1 1 Neutral", "`Neutral` for `g` is not a value of `gear`"),
        (". 1 Low", "`n` has no value, but it is present"),
    ] {
        let errors = scratch.fails(1, &format!(r"printf '1 1 Low\n{line}\n' | ./sim"));
        assert!(errors.contains(message), "{errors}");
    }
    assert!(scratch.fails(2, "./sim many").contains("usage"));
}

#[test]
fn java_methods_and_parameter_lists_stay_within_their_limits() {
    let (ports, equations, states) = (300, 11_000, 300);
    let list = |prefix: &str, count| numbered(count, ", ", |k| format!("{prefix}{k}"));
    let chain =
        numbered(equations - 1, "\n", |k| format!("v{} = (false fby v{k}) xor v{k} xor i{};", k + 1, k % ports));
    let automaton = numbered(states, "\n", |k| {
        format!("state S{k} do n = table[{}] until i{k} then S{}", 3 * k, (k * 7 + 1) % states)
    });
    let program = format!(
        "const table : int^1000 = [{}]
        node wide({inputs} : bool) returns ({outputs} : bool; n : int)
        var {} : bool;
        let v0 = i0; {chain} {} automaton {automaton} end tel
        node main({inputs} : bool) returns ({outputs} : bool; n : int) let ({outputs}, n) = wide({inputs}) tel",
        numbered(1000, ", ", |k| (k * k).to_string()),
        list("v", equations),
        numbered(ports, " ", |k| format!("o{k} = v{};", equations - 1 - k * 30)),
        inputs = list("i", ports),
        outputs = list("o", ports),
    );
    Scratch::with(&[("large.ept", &program)]).java_agrees(
        "large",
        "",
        &random_bits(&mut fastrand::Rng::with_seed(1), ports, 8),
    );
}

#[test]
fn the_parts_of_an_inlined_callee_have_their_own_clocks() {
    let scratch = Scratch::with(&[(
        "parts.ept",
        "node two(a, b : int) returns (x : int; last y : int = 0)
         let x = a + (0 fby x);
           automaton state Up do y = last y + b until y >= 6 then Down state Down do y = last y - 1 end
         tel
         node wrapped(a, b : int) returns (x, y : int) let (x, y) = inlined two(a, b) tel
         node main(c : bool; n : int) returns (x, y, p, q : int)
         let (x, y) = inlined wrapped(1 when c, 2); (p, q) = inlined two(n when c, n whenot c) tel",
    )]);
    assert_eq!(scratch.all_agree("parts", "", "1 5\n0 7\n1 1\n0 1\n"), "1 2 5 .\n. 4 . 7\n2 6 6 .\n. 5 . 6\n");
}

#[test]
fn feedback_goes_through_a_verified_callee_only_if_it_is_inlined() {
    let source = "node late(x : bool) returns (y : bool) contract enforce y or not y let y = false fby x tel
        node main(go : bool) returns (y : bool) contract enforce not (y & (false fby y))
        let y = inlined late(go & not y) tel";
    let scratch = Scratch::with(&[("ring.ept", source), ("opaque.ept", &source.replace("inlined", ""))]);
    assert_eq!(scratch.c_agrees("ring", "", "1\n1\n1\n1\n"), "false\ntrue\nfalse\ntrue\n");
    assert!(scratch.fails(1, "bzrc check opaque.ept").contains("`late` has a contract"));
}

#[test]
fn padding_may_be_empty() {
    let scratch = Scratch::with(&[(
        "pad.ept",
        "fun pad<<n, m : int>>(x : int) returns (y : int^(n + 1 + m)) let y = 0^n @ [x] @ 9^m tel
         fun main(x : int) returns (a : int^1; b, c : int^2) let a = pad<<0, 0>>(x); b = pad<<1, 0>>(x); c = pad<<0, 1>>(x) tel",
    )]);
    assert_eq!(scratch.c_agrees("pad", "", "3\n"), "3 0 3 3 9\n");
}

//! Generated programs are ordinary input, and what is past a limit is refused under a cap on memory.

use crate::support::{Scratch, numbered};

fn node(locals: &str, equations: &str) -> String {
    format!("node main(x : int) returns (y : int) {locals} let {equations} tel\n")
}

/// With a small stack, so that a modest size shows any recursion on the program's length.
#[track_caller]
fn assert_computes(program: &str, inputs: &str, outputs: &str) {
    let scratch = Scratch::with(&[("big.ept", program), ("inputs", inputs)]);
    scratch.sh("ulimit -s 1024; bzrc synth big.ept --emit c,ept,java");
    assert_eq!(scratch.sh("ulimit -s 1024; bzrc run big.ept --node main < inputs"), outputs);
}

#[track_caller]
fn assert_refused(program: &str, status: i32, message: &str) {
    let errors = Scratch::with(&[("big.ept", program)]).fails(status, "ulimit -v 1500000; bzrc synth big.ept");
    assert!(errors.contains(message) && errors.contains("big.ept:") && errors.len() < 5_000, "{errors:.5000}");
}

#[test]
fn a_long_chain_of_equations_in_reverse_order() {
    const N: usize = 20_000;
    let locals = format!("var {} : int;", numbered(N + 1, ", ", |k| format!("v{k}")));
    let chain = numbered(N, ";\n", |k| format!("v{k} = v{} + 1", k + 1));
    assert_computes(&node(&locals, &format!("y = v0; {chain}; v{N} = x")), "5\n", "20005\n");
}

#[test]
fn long_and_deep_expressions() {
    const N: usize = 10_000;
    let any = numbered(N, " or ", |k| format!("x = {}", 2 * k));
    assert_computes(&node("", &format!("y = if {any} then 1 else 0")), "19998\n7\n", "1\n0\n");
    assert_computes(&node("", &format!("y = {}x{}", "(1 + ".repeat(N), ")".repeat(N))), "1\n", "10001\n");
    let table = numbered(N, " ", |k| format!("if x = {k} then {} else", 3 * k));
    assert_computes(&node("", &format!("y = {table} 0")), "9999\n", "29997\n");
    assert_computes(&node("", &format!("y = {}x", "7 fby ".repeat(N))), "1\n", "7\n");
}

#[test]
fn a_long_goal() {
    let chain = numbered(10_000, " or ", |k| format!("(y = {})", k % 50));
    let program = format!(
        "node main(x : int) returns (y : int) contract enforce {chain} with (c : bool) let y = if c then x else 0 tel"
    );
    assert_computes(&program, "49\n50\n", "49\n0\n");
}

#[test]
fn a_deep_stack_of_calls() {
    const N: usize = 2_000;
    let callers = numbered(N, "\n", |k| format!("fun f{}(x : int) returns (y : int) let y = f{k}(x) + 1 tel", k + 1));
    let program =
        format!("fun f0(x : int) returns (y : int) let y = x tel\n{callers}\n{}", node("", &format!("y = f{N}(x)")));
    assert_computes(&program, "1\n", "2001\n");
}

#[test]
fn an_error_on_a_huge_line_shows_only_its_surroundings() {
    let program = node("", &format!("y = {} oops", "x + ".repeat(50_000)));
    assert_refused(&program, 1, "big.ept:1:200048");
}

#[test]
fn nesting_has_a_limit() {
    assert_refused(
        &node("", &format!("{}y = x{}", "reset ".repeat(5_000), " every true".repeat(5_000))),
        1,
        "nested more than 256",
    );
    assert_refused(&format!("type t = int{}", "^1".repeat(5_000)), 1, "nested more than 256");
    assert_refused(&format!("const c = {}0{}", "[".repeat(5_000), "]".repeat(5_000)), 1, "nested more than 256");
}

#[test]
fn expressions_nest_up_to_a_limit() {
    let [open, close] = ["(", ")"].map(|bracket| bracket.repeat(1_000_000));
    for equation in [format!("y = {open}x{close}"), format!("{open}y{close} = x")] {
        let scratch = Scratch::with(&[("deep.ept", &node("", &equation))]);
        let errors = scratch.fails(1, "ulimit -v 300000; bzrc check deep.ept");
        assert!(errors.contains("nested more than 100000") && errors.contains("deep.ept:1:"), "{errors:.5000}");
    }
    assert_refused(&node("", &format!("y = {}x", "- ".repeat(200_000))), 1, "nested more than 100000");
    // A chain is flat, however long. An error at its end shows that it was read, and spares the later passes.
    let chain = node("", &format!("y = {} ?", "if c then 1 else ".repeat(101_000)));
    assert_refused(&chain, 1, "expected an expression");
}

#[test]
fn data_has_a_limit() {
    assert_refused(&node("var t : int^100000^100000;", "y = x; t = x^100000^100000"), 1, "more than 16777216 scalars");
    assert_refused(&numbered(100, "\n", |k| format!("const c{k} = {k}^16000000")), 1, "constants");
}

fn doubling(call: &str) -> String {
    let level =
        |k: usize| format!("node f{}(x : int) returns (y : int) let y = {call} f{k}({call} f{k}(x)) tel", k + 1);
    format!("node f0(x : int) returns (y : int) let y = 0 fby x tel\n{}\n", numbered(40, "\n", level))
}

#[test]
fn inlining_has_a_limit() {
    assert_refused(&doubling("inlined"), 1, "inlining");
    assert_refused(
        &(doubling("") + "node main(x : int) returns (y : int) contract enforce y > 0 let y = f40(x) tel"),
        4,
        "inlining",
    );
}

#[test]
fn instances_have_a_limit() {
    let level = |k: usize| {
        format!("fun f{}<<n : int>>() returns (y : int) let y = f{k}<<2 * n>>() + f{k}<<2 * n + 1>>() tel", k + 1)
    };
    let program = format!(
        "fun f0<<n : int>>() returns (y : int) let y = n tel\n{}\n{}",
        numbered(30, "\n", level),
        node("", "y = f30<<1>>()")
    );
    assert_refused(&program, 1, "instances of parametric nodes");
}

#[test]
fn recursive_declarations_are_refused() {
    assert_refused("const a : int = b + 1 const b : int = a", 1, "only after its declaration");
    assert_refused("type t = t^2", 1, "only after its declaration");
    assert_refused("fun f<<n : int>>() returns (y : int) let y = f<<n + 1>>() tel", 1, "only after its declaration");
}

#[test]
fn a_game_with_too_many_variables_is_undecided() {
    let program = "node main(x : bool^70000) returns (y : bool) contract enforce y = c with (c : bool) let y = fold<<70000>> (xor)(x, false) tel";
    assert_refused(program, 4, "BDD variables");
}

#[test]
fn the_interpreter_refuses_what_no_memory_could_hold() {
    let layer = |k: usize| format!("node f{}(x : int) returns (y : int) let y = f{k}(f{k}(x)) tel\n", k + 1);
    let program = format!("node f0(x : int) returns (y : int) let y = 0 fby x tel\n{}", numbered(40, "", layer));
    let errors =
        Scratch::with(&[("big.ept", &program)]).fails(1, "ulimit -v 1500000; echo 1 | bzrc run big.ept --node f40");
    assert!(errors.contains("too many instances") && errors.contains("big.ept:41:"), "{errors}");
}

//! Each example of Benveniste, Bourke, Caillaud, Pagano and Pouzet, "A Type-based Analysis of Causality Loops
//! in Hybrid Systems Modelers" (HSCC 2014), put into Heptagon, and accepted or refused as the paper says.

use super::{assert_ends, assert_rows, run};
use crate::support::Scratch;

#[track_caller]
fn signatures(program: &str) -> String {
    Scratch::with(&[("p.ept", program)]).sh("bzrc check --signatures p.ept")
}

#[track_caller]
fn assert_cyclic(program: &str, advice: &str) {
    let errors = Scratch::with(&[("p.ept", program)]).fails(1, "bzrc check p.ept");
    assert!(errors.starts_with("error[causality-cycle]") && errors.contains(advice), "{errors}");
    assert_eq!(errors.matches("error[").count(), 1, "{errors}");
}

#[test]
fn a_delay_breaks_a_discrete_loop() {
    let counter = |x| format!("node f(c : bool) returns (x, y : int) let x = 0 -> {x}; y = if c then x + 1 else x tel");
    assert!(signatures(&counter("pre y")).contains("x depends on no input"));
    assert_cyclic(&counter("y"), "`pre`");
    assert_cyclic("fun cycle() returns (x, y : int) let y = x + 1; x = y + 2 tel", "x -> y -> x");
}

#[test]
fn an_integrator_breaks_a_continuous_loop() {
    let program = "hybrid main() returns (y, k : float) var z : float;
        let der y = z init 4.0; z = 10.0 -. 0.1 *. y; k = y +. 1.0 tel";
    let y = 100.0 - 96.0 * (-0.5f64).exp();
    assert_ends(&run(program, "--until 5"), &[5.0, y, y + 1.0]);
    assert_cyclic("hybrid f(x : float) returns (y : float) let y = y +. x tel", "algebraic loops");
}

/// The paper gives `up` two possible types. Ours is the one that delays, with which both are causal.
#[test]
fn a_sawtooth_resets_on_its_value_or_on_its_left_limit() {
    for y in ["y", "last y"] {
        let program =
            format!("hybrid main() returns (y : float) let der y = 1.0 init 0.0 reset up({y} -. 1.0) -> 0.0 tel");
        assert_rows(&run(&program, "--until 2.25"), &[[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [2.25, 0.25]]);
    }
}

#[test]
fn a_crossing_breaks_a_loop_through_a_call() {
    let text = signatures(
        "hybrid f(z : float) returns (y : float) let der y = 1.0 init -1.0 reset up(z) -> -1.0 tel
         hybrid loop() returns (y : float) let y = f(y) tel",
    );
    assert!(text.starts_with("hybrid f(z : float :: .) returns (y : float :: .)\n  y depends on no input\n"), "{text}");
}

#[test]
fn two_state_ports_are_read_before_either_is_reset() {
    let program = "hybrid main() returns (x, y : float) var both : zero;
        let both = up(last x -. 2.0);
            der y = x init 0.0 reset both -> -4.0 *. last x;
            der x = 1.0 init 0.0 reset both -> -3.0 *. last y tel";
    assert_rows(&run(program, "--until 3"), &[[0.0, 0.0, 0.0], [2.0, -6.0, -8.0], [3.0, -5.0, -13.5]]);
}

#[test]
fn a_mode_starts_from_the_left_limit_of_the_one_before() {
    let program = "hybrid main() returns (x : float) var t : float;
        let der t = 1.0 init 0.0;
            automaton
              state Given do x = t *. t until up(t -. 2.0) then Integrated
              state Integrated do der x = -1.0 init last x
            end tel";
    assert_rows(&run(program, "--until 3"), &[[0.0, 0.0], [2.0, 4.0], [3.0, 3.0]]);
}

#[test]
fn a_left_limit_breaks_no_loop_between_events() {
    for equations in
        ["x = -1.0 *. last x; init x = 1.0", "x = last x +. 1.0; init x = 0.0", "x = last x +. y; init x = 0.0"]
    {
        let program =
            format!("hybrid g() returns (x : float) var y : float; let der y = 1.0 init 0.0; {equations} tel");
        assert_cyclic(&program, "between events `last x` is `x` itself");
    }
}

#[test]
fn signatures_carry_feedback_through_calls() {
    let text = signatures(
        "const step : float = 0.1
         node integr(xi, x' : float) returns (x : float) let x = xi fby (x +. x' *. step) tel
         node heat(temp0, gain : float) returns (temp : float) let temp = integr(temp0, gain -. temp) tel
         hybrid f(x : float) returns (o : float) var y : float; let der y = 1.0 -. x init 0.0; o = y +. 1.0 tel
         hybrid loop(x : float) returns (y : float) let y = f(y) +. x tel",
    );
    let dependencies: Vec<_> = text.lines().filter(|line| line.starts_with(' ')).map(str::trim).collect();
    assert_eq!(dependencies, ["x depends on xi", "temp depends on temp0", "o depends on no input", "y depends on x"]);
}

#[test]
fn the_nonsmooth_model_is_causal_and_its_pulse_has_no_width() {
    let program = "const pi : float = 3.141592653589793
        hybrid integrator(y0, x : float) returns (y : float) let init y = y0; der y = x tel
        hybrid time(t0 : float) returns (t : float) let t = integrator(t0, 1.0) tel
        fun dirac(d, t : float) returns (y : float) let y = 1.0 /. pi *. d /. (d *. d +. t *. t) tel
        hybrid doublecrossing(t : float) returns (o : float; last pulses : int = 0) var x : float;
        let init x = -1.0;
            o = (x +. 1.0) /. 2.0;
            present | up(t) do next x = 1.0 | up(x) do next x = -1.0; pulses = last pulses + 1 default do der x = 0.0 end
        tel
        hybrid infinitesimal(t : float) returns (d : float; pulses : int) var pulse : float;
        let (pulse, pulses) = doublecrossing(t); d = integrator(0.0, pulse) tel
        hybrid nonsmooth(t0, t1, t2 : float) returns (x, d : float; pulses : int) var t : float;
        let t = time(t0); (d, pulses) = infinitesimal(t -. t1); x = integrator(0.0, dirac(d, t -. t2)) tel
        hybrid main() returns (x, d : float; pulses : int) let (x, d, pulses) = nonsmooth(0.0, 1.0, 5.0) tel";
    assert!(signatures(program).contains("y depends on y0\n"));
    assert_rows(&run(program, "--until 2"), &[[0.0, 0.0, 0.0, 0.0], [1.0, 0.0, 0.0, 1.0], [2.0, 0.0, 0.0, 1.0]]);
}

#[test]
fn next_and_init_are_delays_in_a_discrete_node() {
    let program = "node main(go, clear : bool) returns (n, sum, k : int)
        let init n = 10; init sum = 0; init k = 7;
            sum = last sum + n;
            present | clear do n = 0 | go do next n = n + 1 end
        tel";
    let outputs = Scratch::with(&[("p.ept", program)]).c_agrees("p", "", "1 0\n1 0\n0 0\n0 1\n1 0\n0 0\n");
    assert_eq!(outputs, "10 10 7\n11 21 7\n12 33 7\n0 33 7\n0 33 7\n1 34 7\n");
}

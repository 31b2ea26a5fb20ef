//! The v5 interface, and the user's types, constants, functions, procedures and tasks.

use crate::support::{STRICT, Scratch};
use crate::{CC, unity};

/// What `main` prints, with the module compiled in this way.
fn played(emit: &str, source: &str, header: &str, main: &str) -> String {
    let main = format!("#include <stdio.h>\n#include <string.h>\n#include \"all.c\"\n{main}");
    let scratch = Scratch::with(&[("m.strl", source), ("m.h", header), ("main.c", &main)]);
    scratch.sh(&format!(
        "bzrc synth m.strl --emit {emit} >/dev/null; {}; {STRICT} {CC} -I. main.c -o sim; ./sim",
        unity("m_c")
    ))
}

#[test]
fn host_data_goes_through_the_v5_interface() {
    let source = "module M: type POINT; constant ORIGIN : POINT, STEP : integer;
        function SUM(POINT, POINT) : POINT; procedure MOVE(POINT, boolean)(integer), LOG()(integer);
        input GO : POINT, STOP; sensor SPEED : integer; output AT : combine POINT with SUM, HOME;
        var p := ORIGIN : POINT, odd := false : boolean in
          abort every GO do
            call LOG()(1); call MOVE(p, odd)(?SPEED * STEP); call LOG()(2);
            [ emit AT(p) || if odd then emit AT(?GO) end ];
            if p = ORIGIN then emit HOME end
          end when STOP
        end end module";
    let header = "#ifndef M_H\n#define M_H\ntypedef struct { int x, y; } POINT;\n#define STEP 10\n\
        #define _eq_POINT(a, b) ((a).x == (b).x)\n#endif\n";
    let main = r#"POINT ORIGIN = {0, 7}; static int speed;
        POINT SUM(POINT a, POINT b) { a.x += b.x; a.y += b.y; return a; }
        void MOVE(POINT *p, boolean *odd, integer by) { p->x += by; *odd = !*odd; printf("move "); }
        void LOG(integer n) { printf("%d ", n); }
        integer M_S_SPEED(void) { return speed; }
        void M_O_AT(POINT p) { printf("(%d, %d) ", p.x, p.y); }
        void M_O_HOME(void) { printf("home "); }
        int main(void) { POINT one = {1, 1};
          M_reset(); printf("%d\n", M());
          speed = 2; M_I_GO(one); printf("%d\n", M());
          speed = -2; M_I_GO(one); printf("%d\n", M());
          M_I_STOP(); printf("%d\n", M());
          M_I_STOP(); M_reset(); printf("%d\n", M()); printf("%d\n", M());
          return 0; }"#;
    for emit in ["c", "modular"] {
        assert_eq!(
            played(emit, source, header, main),
            "1\n1 move 2 (21, 8) 1\n1 move 2 (0, 7) home 1\n0\n1\n1\n",
            "{emit}"
        );
    }
}

#[test]
fn a_function_on_a_cycle_is_called_once_with_its_real_argument() {
    let source = "module M: function F(integer) : integer; input A; output X : integer, Y : integer;
        loop present A then emit X(F(?Y)) else emit X(1) end || present A then emit Y(5) else emit Y(F(?X)) end || pause end
        end module";
    let main = r#"integer F(integer n) { printf("F(%d) ", n); return n + 1; }
        void M_O_X(integer n) { printf("%d ", n); }
        void M_O_Y(integer n) { printf("%d\n", n); }
        int main(void) { M_reset(); M_I_A(); M(); M(); return 0; }"#;
    assert_eq!(played("c", source, "", main), "F(5) 6 5\nF(1) 1 2\n");
}

#[test]
fn tasks_start_return_and_are_suspended_and_killed() {
    let source = "module M: task FETCH(integer)(integer); input AGAIN, HOLD, STOP; return DONE; output GOT : integer;
        var n := 0 : integer in abort
          loop suspend exec FETCH(n)(n + 1) return DONE when HOLD; emit GOT(n) each AGAIN
        when STOP end; halt end module";
    let header = "#define KILL_DONE() printf(\"kill \")\n#define SUSPEND_DONE() printf(\"suspend \")\n\
        #define RESUME_DONE() printf(\"resume \")\n";
    let main = r#"static integer *result;
        void FETCH(integer *n, integer key) { result = n; printf("start(%d) ", key); }
        void M_O_GOT(integer n) { printf("got(%d) ", n); }
        static void react(void) { M(); printf("| "); }
        int main(void) { M_reset(); react();
          M_I_HOLD(); react(); react();
          *result = 9; M_I_AGAIN(); react();
          *result = 4; M_I_DONE(); react();
          M_I_AGAIN(); react(); M_I_STOP(); react(); return 0; }"#;
    for emit in ["c", "modular"] {
        let expected = "start(1) | suspend | resume | kill start(1) | got(4) | start(5) | kill | ";
        assert_eq!(played(emit, source, header, main), expected, "{emit}");
    }
}

#[test]
fn a_string_outlives_the_buffer_that_it_came_in() {
    let source = "module M: input S : string; output O : string; every S do emit O(pre(?S)) end end module";
    let main = r#"void M_O_O(string text) { printf("[%s]", text); }
        int main(void) { char buffer[8]; int i; M_reset(); M();
          for (i = 0; i < 4; i++) { sprintf(buffer, "%d", i); M_I_S(buffer); strcpy(buffer, "gone"); M(); }
          return 0; }"#;
    assert_eq!(played("c", source, "", main), "[][0][1][2]");
}

#[test]
fn heptagon_calls_a_module_that_has_host_functions_and_doubles() {
    let scratch = Scratch::with(&[
        (
            "gain.strl",
            "module Gain: function TWICE(double) : double; sensor X : double; output Y : double; sustain Y(TWICE(?X) + 0.5).",
        ),
        ("host/gain.h", "#define TWICE(x) (2 * (x))\n"),
        ("m.ept", "node main(x : float) returns (y : float) var p : bool; let (p, y) = Gain.gain(x) tel"),
    ]);
    assert_eq!(
        scratch
            .sh(&format!("bzrc synth m.ept --sim main >/dev/null; {STRICT} -Ihost m_c/*.c -lm -o sim; echo 2 | ./sim")),
        "4.5\n"
    );
    assert!(scratch.fails(1, "echo 2 | bzrc run m.ept --node main").contains("cannot compute `TWICE`"));
}

//! What hand-written C, C++ and Java see of generated code.

use crate::support::{STRICT, Scratch, has};

const GAUGE: &str = "
type unit = Bar | Pascal
type reading = { value : float; scale : unit }
const limits : int^2 = [1, 9]
node hold<<n : int>>(x : int) returns (y : int) let y = n fby x tel
node smooth(x : int) returns (y : int) let y = (x + hold<<0>>(x)) / 2 tel
";
const PUMP: &str = "
node idle(x : int) returns (y : int) let y = x tel
node run(level : int; r : Gauge.reading) returns (new : bool; history : int^2; scale : Gauge.unit)
let
  history = [Gauge.smooth(level), Gauge.hold<<3>>(level)];
  new = history[0] > Gauge.limits[0];
  scale = r.scale;
tel
";

fn pump() -> Scratch {
    Scratch::with(&[("gauge.ept", GAUGE), ("pump.ept", PUMP)])
}

#[test]
fn the_root_file_links_alone_with_a_main_in_c_or_cpp() {
    let scratch = pump();
    let main = r#"#include <stdio.h>
        #include "pump_c/pump.h"
        int main(void) {
          Pump__run_mem mem; Pump__run_out out; Pump__idle_out idle;
          Gauge__reading reading = {1.0f, Gauge__Pascal};
          Pump__idle_step(8, &idle);
          Pump__run_reset(&mem);
          Pump__run_step(idle.y, reading, &out, &mem);
          printf("%d %d %d %d", out.NEW, out.history[0], out.history[1], Gauge__limits[out.scale]);
          return 0;
        }
    "#;
    scratch.write("main.c", &main.replace("NEW", "new"));
    scratch.write("main.cpp", &main.replace("NEW", "new_"));
    scratch.sh(&format!("bzrc synth pump.ept; {STRICT} -c pump_c/pump.c"));
    assert_eq!(scratch.sh(&format!("{STRICT} main.c pump.o -o c; ./c")), "1 4 3 9");
    assert_eq!(scratch.sh("g++ -pedantic -Wall -Wextra -Werror main.cpp pump.o -o cpp; ./cpp"), "1 4 3 9");
    assert_eq!(scratch.sh("nm -u pump.o | grep -v -e stack_chk -e GLOBAL_OFFSET -e memcpy || true"), "");
}

#[test]
fn java_has_the_classes_that_heptc_generates() {
    if !has("javac") {
        return;
    }
    let scratch = pump();
    scratch.write("valve.epi", "external node open_by(x : int) returns (flow : int^2; stuck : bool)");
    scratch.write("pipe.ept", "node flow(x : int) returns (o : int^2) var s : bool; let (o, s) = Valve.open_by(x) tel");
    scratch.write(
        "java/Valve/Open_by.java",
        "package Valve;
        public class Open_by {
          int[] flow = new int[2];
          public void reset() { flow[0] = 10; }
          public jeptagon.Pervasives.Tuple2 step(int x) { flow[0] += x; return new jeptagon.Pervasives.Tuple2(flow, false); }
        }",
    );
    scratch.write(
        "User.java",
        r#"public class User {
          public static void main(String[] arguments) {
            Pump.Run run = new Pump.Run();
            Gauge.Reading reading = new Gauge.Reading(Gauge.Unit.PASCAL, 1.0f);
            jeptagon.Pervasives.Tuple3 first = run.step(8, reading);
            run.step(100, reading);
            run.reset();
            System.out.print(first.c0 + " " + ((int[]) first.c1)[0] + " " + first.c2 + " " + ((int[]) run.step(2, reading).c1)[1]);
            System.out.print(" " + new Pump.Idle().step(Gauge.CONSTANTES.LIMITS[1]) + " " + new Pipe.Flow().step(5)[0]);
          }
        }"#,
    );
    scratch.sh(
        "heptc valve.epi; heptc -target java gauge.ept pump.ept pipe.ept; javac -d classes User.java java/*/*.java",
    );
    assert_eq!(scratch.sh("java -cp classes User"), "true 4 PASCAL 3 9 15");
}

#[test]
fn the_equations_of_an_automaton_share_one_switch() {
    let program = "node lift(up : bool) returns (floor, speed : int; door : bool)
        let automaton
          state Ground do floor = 0; speed = 0 fby speed + 1; door = true until up then Moving
          state Moving do floor = 1; speed = 5; door = false until up then Top | not up then Ground
          state Top do floor = 2; speed = 0; door = up until not up then Moving
        end tel";
    let scratch = Scratch::with(&[("lift.ept", program)]);
    scratch.sh("bzrc synth lift.ept");
    let code = scratch.read("lift_c/lift.c");
    assert_eq!(code.matches("switch (").count(), 1, "{code}");
    assert!(code.contains("/* One instant of lift. */") && code.contains("case St_Moving:"), "{code}");
}

#[test]
fn the_user_s_structures_may_have_another_layout() {
    let scratch = Scratch::with(&[
        ("io.epi", "type frame = { id : int; data : int^3 }\nexternal fun keys() returns (down : bool^2^2; f : frame)"),
        ("io_types.h", "#pragma once\ntypedef struct { unsigned char data[3]; char spare; int id; } Io__frame;"),
        (
            "io.h",
            "#pragma once
             #include <stdbool.h>
             #include \"io_types.h\"
             typedef struct { bool down[2][2]; Io__frame f; } Io__keys_out;
             static inline void Io__keys_step(Io__keys_out *o) { *o = (Io__keys_out){{{0, 1}, {1, 0}}, {{7, 8, 9}, 0, 5}}; }",
        ),
        (
            "m.ept",
            "open Io
             const idle : frame = { id = 4; data = [1, 2, 3] }
             node main() returns (down : bool^2^2; data : int^3; old, made : frame) var f : frame;
             let (down, f) = keys(); data = f.data; old = idle fby f; made = { id = 6; data = data } tel",
        ),
    ]);
    scratch.sh(&format!("bzrc synth m.ept --sim main; {STRICT} -I . m_c/*.c -o sim"));
    assert_eq!(scratch.sh("./sim 1"), "false true true false 7 8 9 4 1 2 3 6 7 8 9\n");
}

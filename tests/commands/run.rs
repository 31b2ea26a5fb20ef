//! `bzrc run` as a process: its streams, its files and its exit status.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};

use crate::support::{Answer, Scratch};

const PROGRAM: &str = "\
node total(x : int) returns (sum : int) let sum = x + (0 fby sum) tel
node clock() returns (n : int) let n = total(1) tel
node sampled(c : bool; x : int :: . on c) returns (y : int^2 :: . on c) let y = [x, total(x)] tel
node checked(x : int) returns (y : int) let y = x; () = exit(x = 0); () = assert(x < 9) tel
node sensor(read : bool) returns (y : int)
let switch read | true do y = Board.analog(0) | false do y = 0 end tel
node bounded(x : int) returns (y : bool) contract assume x > 0 & x < 5 enforce y let y = x < 5 tel
node outer(x : int) returns (y : bool) let y = bounded(x) tel
";

fn project() -> Scratch {
    Scratch::with(&[("plant.ept", PROGRAM), ("board.epi", "external fun analog(pin : int) returns (level : int)")])
}

fn spawn(folder: &Scratch, arguments: &str) -> Child {
    let mut command = folder.command(&format!("exec bzrc run plant.ept --node {arguments}"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

/// Checks the status and the standard output, and gives the standard error.
fn expect(folder: &Scratch, arguments: &str, input: &str, expected: i32, output: &str) -> String {
    folder.write("trace", input);
    let Answer { status, stdout, stderr } =
        folder.answer(&format!("cat trace | bzrc run plant.ept --node {arguments}"));
    assert_eq!((status, &*stdout), (expected, output), "{stderr}");
    stderr
}

#[test]
fn a_run_ends_with_its_input_or_its_steps() {
    let folder = project();
    expect(&folder, "total", "1\n2\n3", 0, "1\n3\n6\n");
    expect(&folder, "total --steps 2", "1\n2\nnever read", 0, "1\n3\n");
    expect(&folder, "clock --steps 3 --csv", "", 0, "n\n1\n2\n3\n");
}

#[test]
fn absence_follows_the_clocks() {
    let errors = expect(&project(), "sampled", "1 2\n0 .\n0 7\n1 3\n1 .\n", 1, "2 2\n. .\n. .\n3 5\n");
    assert!(errors.contains("line 5 of the trace: `x` has no value"), "{errors}");
}

#[test]
fn exit_succeeds_and_a_false_assertion_fails() {
    let folder = project();
    expect(&folder, "checked", "1\n0\n2\n", 0, "1\n");
    let errors = expect(&folder, "checked", "# start\n1\n9\n", 1, "1\n");
    assert!(errors.contains("plant.ept:4:") && errors.contains("at instant 2, line 3"), "{errors}");
}

#[test]
fn an_external_node_is_an_error_only_when_it_ticks() {
    let errors = expect(&project(), "sensor", "0\n1\n", 1, "0\n");
    assert!(errors.contains("cannot run `Board.analog`"), "{errors}");
}

#[test]
fn a_broken_assumption_is_reported_once() {
    let errors = expect(&project(), "outer", "1\n7\n8\n", 0, "true\nfalse\nfalse\n");
    assert_eq!(errors.matches("is broken").count(), 1, "{errors}");
    assert!(errors.contains("broken at instant 2") && errors.contains(" ^^^^^ false in `outer.bounded`"), "{errors}");
    assert!(!errors.contains("broken-goal"), "{errors}");
}

#[test]
fn each_line_is_answered_before_the_next_comes() {
    let folder = project();
    let mut child = spawn(&folder, "total");
    let (mut questions, mut answers) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (question, answer) in [("4\n# wait\n", "4"), ("5\r", "9")] {
        questions.write_all(question.as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    drop(questions);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_an_endless_run() {
    let folder = project();
    let mut child = spawn(&folder, "clock");
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "1");
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_waveform_replaces_only_a_waveform() {
    let folder = project();
    expect(&folder, "clock --steps 1 --vcd out.vcd", "", 0, "1\n");
    expect(&folder, "clock --steps 2 --vcd out.vcd", "", 0, "1\n2\n");
    let waveform = folder.read("out.vcd");
    assert!(
        waveform.contains("$scope module total $end") && waveform.ends_with("#1\nb10 a\nb10 c\n#2\n"),
        "{waveform}"
    );
    expect(&folder, "clock --steps 1 --vcd plant.ept", "", 1, "");
    assert_eq!(folder.read("plant.ept"), PROGRAM);
}

#[test]
fn a_killed_run_leaves_the_earlier_waveform_and_nothing_else() {
    let folder = project();
    expect(&folder, "clock --steps 1 --vcd waves/out.vcd", "", 0, "1\n");
    let earlier = folder.read("waves/out.vcd");
    let mut child = spawn(&folder, "clock --vcd waves/out.vcd");
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(lines.next().unwrap().unwrap(), "1");
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!((folder.sh("ls -A waves"), folder.read("waves/out.vcd")), ("out.vcd\n".into(), earlier));
}

#[test]
fn compiled_code_prints_in_the_same_order() {
    let folder = project();
    let program = r#"open Iostream
        unsafe fun noisy(x : int) returns (y : int) let y = x; () = printf("<%d>", x) tel
        unsafe node main() returns (z : int) var y, late : int;
        let z = 0 fby late; () = printf("a"); () = printf("[%d]", y); late = noisy(2); y = noisy(1) tel"#;
    folder.write("plant.ept", program);
    let printed = "a<1>[1]<2>0\n";
    expect(&folder, "main --steps 1", "", 0, printed);
    assert_eq!(folder.sh("bzrc synth plant.ept --sim main >&2; cc plant_c/*.c -lm -o sim; ./sim 1"), printed);
}

//! What was written against release 0.1.0, or stored by it, keeps working. Add to these tests, and change none.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::{STRICT, Scratch, has};

fn scratch() -> Scratch {
    Scratch::copy_of("tests/released")
}

#[test]
fn new_words_are_still_names() {
    assert_eq!(scratch().c_agrees("kiln", "", "95 1 0\n7 0 1\n"), "Hot 20 false true\nCold 7 true false\n");
}

#[test]
fn the_c_interface_stays() {
    let scratch = scratch();
    scratch.write(
        "user.c",
        r#"#include <stdio.h>
        #include "kiln_c/kiln.h"
        void bzrc_assumption_broken(const char *node) { printf("broken %s ", node); }
        int main(void) {
          Kiln__main_mem memory; Kiln__main_out out; Kiln__minimize_out least; Kiln__hybrid pair; char name[8];
          Kiln__minimize_step(Kiln__over[1], 95, &least);
          Kiln__main_reset(&memory);
          Kiln__main_step(least.time + 1, 1, 0, &out, &memory);
          printf("%s %d ", string_of_Kiln__zero(out.der, name), out.sqrt);
          Kiln__main_step(3, 0, 0, &out, &memory);
          pair = out.period;
          printf("%d %d %d", pair.period, pair.fair, out.der == Kiln__zero_of_string("Cold") && Kiln__Hot == 1);
          return 0;
        }
        "#,
    );
    let outputs =
        scratch.sh(&format!("bzrc synth kiln.ept >&2; {STRICT} -DBZRC_CHECK_ASSUMPTIONS user.c kiln_c/*.c; ./a.out"));
    assert_eq!(outputs, "Hot 1 broken main 3 1 1");
}

#[test]
fn the_java_interface_stays() {
    if !has("javac") {
        return;
    }
    let scratch = scratch();
    scratch.write(
        "User.java",
        r#"public class User {
          public static void main(String[] arguments) {
            jeptagon.Bzrc.onBrokenAssumption = name -> System.out.print("broken " + name + " ");
            Kiln.Main node = new Kiln.Main();
            node.reset();
            jeptagon.Pervasives.Tuple3 first = node.step(new Kiln.Minimize().step(99, 95), true, false);
            node.advance(Kiln.CONSTANTES.OVER[0] - 1, false, false);
            Kiln.Hybrid pair = node.period;
            System.out.print((first.c0 == Kiln.Zero.HOT) + " " + node.der + " " + pair.period + " " + pair.fair);
          }
        }"#,
    );
    scratch
        .sh("bzrc synth kiln.ept --emit java; javac -J-XX:TieredStopAtLevel=1 -d classes User.java kiln_java/*/*.java");
    assert_eq!(scratch.sh("java -cp classes User"), "broken main true COLD 19 true");
}

/// Whether `found` has all that `promised` has. A null in `promised` stands for any value.
fn includes(found: &Value, promised: &Value) -> bool {
    match promised {
        Value::Null => true,
        Value::Object(fields) => fields.iter().all(|(key, value)| found.get(key).is_some_and(|it| includes(it, value))),
        _ => found == promised,
    }
}

#[test]
fn flags_and_json_stay() {
    let scratch = scratch();
    scratch.write("lost.ept", "node lost(x : bool) returns (y : bool) contract enforce y let y = true fby x tel");
    scratch.write("wrong.ept", "const k : int = true");
    let options = "--format json -I . --int-width 16 --abstract minimize --timeout 2m --max-memory 1G --allow dead-end";
    let sizes = json!({ "state_bits": null, "input_bits": null, "controllable_bits": 2, "independent_games": null,
        "iterations": null, "controller_nodes": null });
    let play = json!({ "instants": 2, "ending": "violation", "loop_start": null, "failing": null, "adaptive": false,
        "rows": null });
    let cases = [
        (
            format!("check kiln.ept -v --signatures {options}"),
            0,
            json!({ "kind": "verdict", "node": "main", "verdict": "realizable", "span": { "file": "kiln.ept" },
                "unproved_callees": [], "seconds": null, "sizes": sizes }),
        ),
        (
            format!("synth kiln.ept -o out --sim main --emit c {options}"),
            0,
            json!({ "kind": "written", "path": "out/kiln_c" }),
        ),
        (
            "check lost.ept --format json --counterexample play.txt".into(),
            3,
            json!({ "kind": "verdict", "verdict": "unrealizable", "counterexample": play }),
        ),
        ("check wrong.ept --format json --no-contracts".into(), 1, json!({ "kind": "diagnostic", "code": "type" })),
    ];
    for (arguments, status, promised) in cases {
        let answer = scratch.answer(&format!("bzrc {arguments}"));
        let mut lines = answer.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        assert!(answer.status == status && lines.any(|line| includes(&line, &promised)), "{}", answer.stdout);
    }
}

/// The release compiled `ramp.epci` and `ramp.epo`, from a source that is gone.
#[test]
fn stored_modules_open() {
    let scratch = scratch();
    scratch.write("user.ept", "node main(s : Ramp.slope) returns (h : int) let h = Ramp.climb<<Ramp.stride>>(s) tel");
    scratch.sh("heptc -target c ramp.epo; heptc -target c -hepts -s main user.ept");
    scratch.sh("cc -I ramp_c -I user_c ramp_c/*.c user_c/*.c");
    assert_eq!(scratch.sh("echo Up Down Up | ./a.out"), "3\n6\n5\n");
}

#[test]
fn the_compiler_s_types_stay() {
    use bzrc::{Compilation, Compiler, Emit, Error, IntWidth, Verdict};
    let scratch = scratch();
    let compiler = Compiler::new().include(".").int_width(IntWidth::Bits32).abstract_node("minimize");
    let compiler = compiler.timeout(Duration::from_secs(100)).max_memory(1 << 30);
    let compiled: Compilation = compiler.compile(scratch.path("kiln.ept")).unwrap();
    let won = |verdict| match verdict {
        Verdict::Realizable => true,
        Verdict::Undecided | Verdict::Unrealizable => false,
    };
    assert!(won(compiled.verdict()) && compiled.verdicts().eq([("main".to_string(), Verdict::Realizable)]));
    assert!(compiled.sources().eq([scratch.path("kiln.ept")]), "{}", compiled.diagnostics());
    let files = compiled.write(scratch.path("out"), &[Emit::C, Emit::Ept, Emit::Java, Emit::Aiger]).unwrap();
    assert!(files.contains(&scratch.path("out/kiln_controlled.ept")));
    let refused: Option<Error> = compiler.compile_text("wrong.ept", "const k : int = true").err();
    assert!(refused.unwrap().to_string().contains("wrong.ept:1"));
}

/// Struct literals, patterns without `..` and matches without `_` stop compiling when a type grows.
#[test]
fn the_solver_s_types_stay() {
    use bzrc_synthesis::aiger::{self, Format, Inexpressible, Place, ReadError};
    use bzrc_synthesis::*;

    // The answer must equal the question of the instant before, and in the lost game that of the next.
    let game = |wins: bool| {
        let mut circuit = Circuit::new();
        let (question, answer, kept) = (circuit.input(), circuit.input(), circuit.latch(Some(false)));
        let (early, late) = if wins { (question, answer) } else { (answer, question) };
        circuit.set_next(kept, early.lit());
        let Latch { init, next } = circuit.as_latch(kept).unwrap();
        assert!(init == Some(false) && next == early.lit());
        let goals = vec![circuit.iff(kept.lit(), late.lit())];
        match circuit.gate(goals[0]) {
            Gate::And(_, _) => {}
            Gate::False | Gate::Var(_) => panic!("an equivalence needs gates"),
        }
        let stages = vec![Stage { environment: vec![question], controller: vec![answer] }];
        let (assumptions, hostile, words) = (vec![], vec![], vec![]);
        Game { circuit, stages, assumptions, goals, reachable: None, attractive: None, hostile, words }
    };
    let deadline = Some(Instant::now() + Duration::from_secs(100));
    let budget = Budget { deadline, memory: None, work: None, iterations: None, progress: None };
    let outcomes = [true, false].map(|wins| match solve(&game(wins), &budget).unwrap() {
        Outcome::Won(solution) => {
            let Sizes { parts, latches, inputs, controllables, iterations: _, invariant_nodes: _, work: _ } =
                solution.sizes();
            let Controller { decisions } = solution.controller(&budget).unwrap();
            let [Decision { stage: 0, observed: _, chosen: _, diagram }] = &decisions[..] else {
                panic!("one decision")
            };
            let Diagram { levels, nodes, root } = diagram;
            let Node { level, low: _, high: _ } = nodes[*root as usize - 2];
            let (Test::Observed(bit) | Test::Chosen(bit)) = levels[level as usize];
            assert_eq!(
                ([parts, latches, inputs, controllables], bit, diagram.choose(&[true])),
                ([1; 4], 0, vec![true])
            );
            let play = Play::Chosen;
            assert!(solution.dead_end(play, &budget).unwrap().is_none());
            match play {
                Play::Free | Play::Allowed | Play::Chosen => "won",
            }
        }
        Outcome::Lost(defeat) => {
            let Resistance { controller: _, adversary: _, play, ending, adaptive: _ } =
                defeat.explain(&budget).unwrap();
            let Moment { valuation, matters: _ } = &play[0];
            assert_eq!(valuation.len(), 3);
            match ending {
                Ending::Violation => "violated",
                Ending::Trap | Ending::Loop(_) | Ending::Endless => "stuck",
            }
        }
    });
    assert_eq!(outcomes, ["won", "violated"]);

    let late = match solve(&game(true), &Budget { deadline: Some(Instant::now()), ..Budget::default() }).err().unwrap()
    {
        Stop::Time => true,
        Stop::Memory | Stop::Work | Stop::Iterations | Stop::Variables { needed: _, limit: _ } | Stop::SelfCheck(_) => {
            false
        }
    };
    assert!(late);

    for format in [Format::Ascii, Format::Binary] {
        let start = match format {
            Format::Ascii => b"aag",
            Format::Binary => b"aig",
        };
        let bytes = aiger::write_game(&game(true), |_| None, format).unwrap();
        assert!(bytes.starts_with(start) && aiger::read(&bytes).unwrap().game.stages[0].controller.len() == 1);
    }
    let live = Game { reachable: Some(Lit::TRUE), ..game(true) };
    match aiger::write_game(&live, |_| None, Format::Ascii).unwrap_err() {
        Inexpressible::Liveness => {}
        Inexpressible::Stages | Inexpressible::ControlledAssumption => panic!("it has one stage and no assumption"),
    }
    let ReadError { place: Place::Line(at) | Place::Offset(at), message: _ } = aiger::read(b"?").unwrap_err();
    assert_eq!(at, 1);
}

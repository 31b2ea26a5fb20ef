//! Generated C on other targets: AVR under simavr, MinGW's linker, and the MISRA rules.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::controllers::random_contract;
use crate::support::{Scratch, has, numbered, random_bits};

/// Checks that `main` of `board.ept`, whose inputs and one array of outputs are Booleans, runs on the processor as it
/// does in the interpreter. Returns the size of the firmware.
fn runs_on(scratch: &Scratch, processor: &str, inputs: usize) -> usize {
    let trace = random_bits(&mut Rng::with_seed(4), inputs, 8);
    scratch.write("inputs", &trace);
    let rows: Vec<String> = trace.lines().map(|row| format!("\"{}\"", row.replace(' ', ""))).collect();
    let harness = format!(
        r#"#include <avr/interrupt.h>
        #include <avr/sleep.h>
        #include "board_c/board.h"
        static const char *const rows[] = {{{}}};
        static void send(char letter) {{ while (!(UCSR0A & 1 << UDRE0)) {{}} UDR0 = letter; }}
        int main(void) {{
          static Board__main_out out;
          unsigned row, at;
          UCSR0B = 1 << TXEN0;
          for (row = 0; row < sizeof rows / sizeof *rows; row++) {{
            Board__main_step({}, &out);
            send('<');
            for (at = 0; at < sizeof out.o / sizeof *out.o; at++) send(out.o[at] ? '1' : '0');
            send('>');
            send('\n');
          }}
          cli();
          sleep_mode();
          return 0;
        }}
        "#,
        rows.join(", "),
        numbered(inputs, ", ", |rank| format!("rows[row][{rank}] == '1'")),
    );
    scratch.write("harness.c", &harness);
    let expected = scratch.sh("bzrc run board.ept --node main --int-width 16 < inputs");
    let expected = expected.replace("true", "1").replace("false", "0").replace(' ', "");
    scratch.sh("bzrc synth board.ept --int-width 16 --emit c");
    scratch.sh(&format!(
        "avr-gcc -mmcu={processor} -std=c99 -pedantic -Os -Wall -Wextra -Werror harness.c board_c/board.c"
    ));
    // After a crash simavr waits for a debugger.
    let printed = scratch.sh(&format!("timeout 60 simavr -m {processor} -f 16000000 a.out 2>&1"));
    let rows: Vec<&str> = printed.split('<').skip(1).filter_map(|rest| rest.split('>').next()).collect();
    assert_eq!(rows, expected.lines().collect::<Vec<_>>(), "{printed}");
    scratch.sh("avr-size a.out | tail -n 1").split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn a_controller_runs_on_an_uno() {
    if has("avr-gcc") && has("simavr") {
        let scratch = Scratch::with(&[("board.ept", &random_contract(&mut Rng::with_seed(3), "main", 12))]);
        runs_on(&scratch, "atmega328p", 12);
        assert!(scratch.read("board_c/board.c").contains("bzrc_search_"));
    }
}

#[test]
fn a_table_may_fill_more_than_64_kb_of_a_mega() {
    const BITS: usize = 23;
    if has("avr-gcc") && has("simavr") {
        let scratch = Scratch::with(&[("board.ept", &random_contract(&mut Rng::with_seed(1), "main", BITS))]);
        let size = runs_on(&scratch, "atmega2560", BITS);
        assert!(size > 70_000, "{size}");
        assert_eq!(scratch.read("board_c/board.c").matches("static void bzrc_controller").count(), 1);
    }
}

#[test]
fn fifty_tasks_take_little_stack() {
    if !has("avr-gcc") {
        return;
    }
    let program = "node task(ask, may, quit : bool) returns (busy : bool)
        let automaton
          state Idle do busy = false until ask & may then Busy | ask then Waiting
          state Waiting do busy = false until may then Busy
          state Busy do busy = true until quit then Idle
        end tel
        fun tally(busy, one, two : bool) returns (more, many : bool) let more = one or busy; many = two or (one & busy) tel"
        .to_string()
        + &format!(
            " node main(ask, quit : bool^50) returns (two50 : bool) contract enforce not two50 with ({} : bool)
            var {}, one50 : bool; let one0 = false; two0 = false; {} tel",
            numbered(50, ", ", |k| format!("may{k}")),
            numbered(50, ", ", |k| format!("one{k}, two{k}")),
            numbered(50, "\n", |k| {
                format!("(one{0}, two{0}) = tally(task(ask[{k}], may{k}, quit[{k}]), one{k}, two{k});", k + 1)
            }),
        );
    let scratch = Scratch::with(&[("tasks.ept", &program)]);
    scratch.sh(
        "bzrc synth tasks.ept --int-width 16 --emit c; avr-gcc -mmcu=atmega328p -Os -fstack-usage -c tasks_c/tasks.c",
    );
    let frames = scratch.read("tasks.su");
    let stack: usize = frames.lines().map(|line| line.split('\t').nth(1).unwrap().parse::<usize>().unwrap()).sum();
    assert!(stack < 640, "{frames}");
}

#[test]
fn shared_functions_link_under_mingw() {
    const MINGW: &str = "x86_64-w64-mingw32-gcc";
    if !has(MINGW) {
        return;
    }
    let user = |name: &str| format!("node {name}(x : int) returns (y : int) let y = Base.late<<2>>(Base.next(x)) tel");
    let scratch = Scratch::with(&[
        (
            "base.ept",
            "type side = Left | Right
             fun next(x : int) returns (y : int) let y = x + 1 tel
             node late<<n : int>>(x : int) returns (y : int) let y = n fby x tel",
        ),
        ("one.ept", &user("main")),
        ("two.ept", &user("other")),
        (
            "user.c",
            "#include \"one_c/one.h\"
             int main(void) { Base__next_out out; Base__next_step(Base__side_of_string(\"Right\"), &out); return out.y; }\n",
        ),
    ]);
    scratch.sh(
        "bzrc synth one.ept; bzrc synth two.ept; heptc -target c -targetpath apart -s main base.ept one.ept two.ept",
    );
    let compiler = format!("{MINGW} -std=c99 -pedantic -Wall -Wextra -Werror");
    for flags in ["one_c/*.c", "-O2 one_c/*.c two_c/*.c"] {
        scratch.sh(&format!("{compiler} user.c {flags}"));
    }
    scratch.sh(&format!("cd apart; {compiler} -I base_c */*.c"));
}

/// The deviations are those of the table in docs/generated-code.md.
#[test]
fn the_c_follows_misra_but_for_the_listed_deviations() {
    if !has("cppcheck") {
        return;
    }
    let manual = include_str!("../../docs/generated-code.md").split("### MISRA").nth(1).unwrap();
    let rows = manual.lines().take_while(|line| !line.starts_with('#')).filter_map(|line| line.split('|').nth(1));
    let deviations: BTreeSet<&str> = rows.flat_map(|rules| rules.split(',')).map(str::trim).collect();
    let scratch = Scratch::copy_of("examples");
    scratch.sh(&format!("cp '{}'/tests/commands/programs/*.ept .", env!("CARGO_MANIFEST_DIR")));
    let mut found = 0;
    for stem in ["home", "pools", "tank", "operators", "clocks"] {
        scratch.sh(&format!("bzrc synth {stem}.ept --emit c"));
        let check = "cppcheck -q --addon=misra --std=c99 -U__AVR__ -U__AVR_HAVE_ELPM__ -D__GNUC__";
        for finding in scratch.sh(&format!("{check} --template='{{id}} {{file}}:{{line}}' {stem}_c/*.c 2>&1")).lines() {
            let rule = finding.strip_prefix("misra-c2012-").and_then(|rest| rest.split(' ').next());
            assert!(rule.is_some_and(|rule| deviations.contains(rule)), "{finding}");
            found += 1;
        }
    }
    assert!(found > 0, "the addon did not run");
}

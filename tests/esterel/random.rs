//! The three ways to run a module, against each other on random programs. `BZRC_SEED` is the first seed, and
//! `BZRC_PROGRAMS` says how many programs to try.

use fastrand::Rng;

use crate::generate::{self, Flavour, INTERFACE, OUTPUTS};
use crate::support::{STRICT, Scratch};
use crate::{CC, unity};

const INSTANTS: usize = 40;
/// They are compiled together, which is much faster than one by one.
const BATCH: usize = 60;

fn seeds(usual: u64) -> Vec<u64> {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = number("BZRC_SEED", 0);
    (first..first + number("BZRC_PROGRAMS", usual)).collect()
}

/// C that plays the trace through the v5 interface of each module, and prints what `bzrc run` would.
fn driver(names: &[&String], trace: &[Vec<String>]) -> String {
    let mut text =
        String::from("#include \"all.c\"\n#include <stdio.h>\nstatic const char *gap = \"\";\n#define PLAY(M) ");
    text += "M##_reset(); do { ";
    for instant in trace {
        let give = |input: &String| format!("M##_I_{}{}; ", input, if input.contains('(') { "" } else { "()" });
        text += &format!("\\\n{}if (!react(M)) break; ", instant.iter().map(give).collect::<String>());
    }
    text += "} while (0); puts(\"end\");\n";
    text += "static int react(int (*module)(void)) { int state = module(); gap = \"\";
        puts(state < 0 ? \"deadlock\" : \"\"); return state > 0; }\n";
    for name in names {
        for output in &OUTPUTS[..3] {
            text += &format!("void {name}_O_{output}(void) {{ printf(\"%s{output}\", gap); gap = \" \"; }}\n");
        }
        text += &format!("void {name}_O_V(int v) {{ printf(\"%sV(%d)\", gap, v); gap = \" \"; }}\n");
    }
    text + &format!(
        "int main(void) {{ {} return 0; }}\n",
        names.iter().map(|name| format!("PLAY({name})")).collect::<String>()
    )
}

/// How many modules were accepted, and how many of those the modular scheme ran to the end.
fn compare(seeds: &[u64], flavour: Flavour, emits: &[&str]) -> (usize, usize) {
    let mut random = Rng::with_seed(seeds[0]);
    let trace: Vec<_> = (0..INSTANTS).map(|_| generate::inputs(&mut random)).collect();
    let scratch = Scratch::with(&[("inputs", &trace.iter().map(|it| it.join(" ") + "\n").collect::<String>())]);
    let mut accepted = Vec::new();
    for &seed in seeds {
        let name = format!("M{seed}");
        let text = generate::module(&name, seed, flavour);
        scratch.write("one.strl", &text);
        let answer = scratch.answer(&format!("bzrc run one.strl --node {name} < inputs"));
        // A first-order program is refused before it runs, or never.
        let is_refused = answer.stderr.contains("error[causality]")
            && (flavour == Flavour::HigherOrder || answer.stderr.contains("the shortest inputs"));
        assert!(answer.status == 0 || is_refused, "{}\n{text}", answer.stderr);
        accepted.extend((answer.status == 0).then_some((name, text, answer.stdout)));
    }
    scratch.write("m.strl", &accepted.iter().map(|(_, text, _)| &**text).collect::<String>());
    scratch.write("driver.c", &driver(&accepted.iter().map(|(name, ..)| name).collect::<Vec<_>>(), &trace));
    let mut finished = accepted.len();
    for emit in emits {
        let build =
            format!("bzrc synth m.strl --emit {emit} >/dev/null; {}; {STRICT} {CC} driver.c -o sim", unity("m_c"));
        let printed = scratch.sh(&format!("{build}; ./sim"));
        assert_eq!(printed.matches("end\n").count(), accepted.len());
        for ((_, text, expected), got) in accepted.iter().zip(printed.split("end\n")) {
            // The modular scheme knows less of what can be emitted, so it may stop early, but never errs.
            match got.strip_suffix("deadlock\n").filter(|_| *emit == "modular") {
                Some(start) => assert!(expected.starts_with(start), "{text}\n{got}\n{expected}"),
                None => assert_eq!(got, expected, "--emit {emit}\n{text}\n{trace:?}"),
            }
            finished -= usize::from(got.ends_with("deadlock\n"));
        }
    }
    (accepted.len(), finished)
}

fn agree(programs: u64, flavour: Flavour, emits: &[&str]) {
    let seeds = seeds(programs);
    let counts = seeds.chunks(BATCH).map(|batch| compare(batch, flavour, emits));
    let (accepted, finished) = counts.fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1));
    eprintln!("{} programs, {accepted} accepted, {finished} without a deadlock", seeds.len());
    assert!(accepted * 3 > seeds.len() && finished * 10 >= accepted * 9, "{accepted} accepted, {finished} finished");
}

#[test]
fn three_ways_agree_on_first_order_programs() {
    agree(60, Flavour::Data, &["c", "modular"]);
}

#[test]
fn the_interpreter_and_the_coroutines_agree_on_closures() {
    agree(30, Flavour::HigherOrder, &["modular"]);
}

/// The circuits say that a program is not constructive, and the interpreter must get stuck on their inputs.
#[test]
fn each_counterexample_stops_the_interpreter_at_its_last_instant() {
    let (scratch, seeds, mut refused) = (Scratch::with(&[]), seeds(80), 0);
    for &seed in &seeds {
        let text = generate::module("M", seed, Flavour::Pure);
        scratch.write("m.strl", &text);
        let answer = scratch.answer("bzrc check m.strl");
        if answer.status == 0 {
            continue;
        }
        let instants = answer.stderr.lines().filter_map(|line| line.trim().strip_prefix("instant ")?.split_once(": "));
        let inputs: String =
            instants.map(|(_, inputs)| inputs.replace("no input", "").replace("...", "0") + "\n").collect();
        // A module that is only a value is not checked ahead.
        let ty =
            "instantaneous mod(sig, sig, sig, integer, immediate sig, immediate sig, immediate sig, immediate integer)";
        scratch.write("m.strl", &format!("{text}module HOLDER: output H : {ty}; {INTERFACE} emit H(M) end module"));
        scratch.write("inputs", &inputs);
        let error = scratch.fails(1, "bzrc run m.strl --node M < inputs");
        let last = format!("at instant {},", inputs.lines().count());
        assert!(
            error.contains("this instant is not constructive") && error.contains(&last),
            "{text}\n{inputs}\n{error}"
        );
        refused += 1;
    }
    assert!(refused * 10 > seeds.len(), "{refused} refused");
}

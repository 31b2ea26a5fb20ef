//! Random processes, through the interpreter, the C, and the interpreter again on the solved form.
//! `BZRC_SEEDS=100..200` tries others.

use crate::generate::Generator;
use crate::support::Scratch;

const SEEDS: std::ops::Range<u64> = 0..16;
const EQUATIONS: usize = 14;
const INSTANTS: usize = 40;

/// Whether the process is accepted.
fn agrees(seed: u64) -> bool {
    let mut generator = Generator::new(seed);
    let text = generator.process(EQUATIONS);
    let scratch = Scratch::with(&[("p.sig", &text), ("inputs", &generator.trace(INSTANTS))]);
    let expected = scratch.answer("bzrc run p.sig --node P < inputs");
    if expected.status != 0 && !expected.stderr.contains("error[clock-constraint]") {
        let is_excused =
            ["error[never-present]", "error[undetermined-clock]"].iter().any(|it| expected.stderr.contains(it));
        assert!(is_excused, "seed {seed}\n{text}{}", expected.stderr);
        return false;
    }
    scratch.compile("p", "P");
    for command in ["./sim < inputs", "bzrc run p_solved.sig --node P < inputs"] {
        // A broken constraint stops them all at the same instant.
        let answer = scratch.answer(command);
        let context = format!("seed {seed}: {command}\n{text}{}{}", answer.stderr, expected.stderr);
        assert_eq!((answer.status, &answer.stdout), (expected.status, &expected.stdout), "{context}");
    }
    true
}

#[test]
fn the_code_and_the_solved_form_follow_the_interpreter() {
    let asked = std::env::var("BZRC_SEEDS").ok();
    let bounds = asked.as_ref().and_then(|range| range.split_once(".."));
    let seeds = bounds.map_or(SEEDS, |(first, end)| first.parse().unwrap()..end.parse().unwrap());
    let accepted = seeds.clone().filter(|&seed| agrees(seed)).count();
    assert!(10 * accepted >= 8 * seeds.count(), "only {accepted} are accepted");
}

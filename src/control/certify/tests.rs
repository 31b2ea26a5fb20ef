//! Breaks each shortcut on purpose, and checks that the certificate notices.
//!
//! A fault in a shortcut makes the game that of a slightly different program. So each case solves a program with one
//! text in place of `#`, and weaves that controller into the program with another.

use bzrc_synthesis::{Budget, Outcome, solve};
use rustc_hash::FxHashSet;

use super::{Allowance, Certificate, Subject, certify};
use crate::base::module::SourceFile;
use crate::control::encode::{Code, Encoding, Flat, Model, Precision, Shortcut, View, encode, flatten};
use crate::control::solve::{self, Decision};
use crate::control::weave::claim;
use crate::kernel::Program;
use crate::pipeline::{self, Settings};

fn lowered(text: &str) -> (Program, Flat) {
    let checked = pipeline::check(
        SourceFile { path: "test.ept".into(), text: text.into() },
        &mut |_| Ok(None),
        &Settings::default(),
    );
    assert!(checked.is_valid(), "{:?}", checked.diagnostics);
    let (program, main) = (checked.program.lower(None).unwrap(), checked.node("main").unwrap());
    let view = View { program: &program, abstracted: &FxHashSet::default(), woven: true, budget: &Budget::default() };
    let flat = flatten(&program.nodes[&main], view).unwrap();
    (program, flat)
}

/// Certifies, on `real`, the controller of a game that is won.
fn certified(solved: &mut solve::Solved, real: &str) -> Result<Certificate, &'static str> {
    let (program, flat) = lowered(real);
    solved.flat = flat;
    let Decision::Won(solution) = &solved.decision else { panic!("the game is not won") };
    let (budget, main) = (Budget::default(), *program.nodes.keys().last().unwrap());
    let (controller, invariant) = solution.controller_and_invariant(&budget).unwrap();
    let woven = solved.weave(main, &controller, None, &program.catalog, &budget).unwrap();
    let (node, claim) =
        (woven.unsimplified(&program).unwrap(), claim(&solved.flat, &solved.model, &solved.encoding, invariant));
    let subject = Subject { program: &program, node: &node, promises: &solved.flat.promises, claim: &claim };
    certify(&subject, false, &mut Allowance { work: u64::MAX, deadline: None, bytes: usize::MAX })
        .map(|it| it.certificate)
}

#[track_caller]
fn is_caught(template: &str, [believed, real]: [&str; 2], takes_shortcut: impl Fn(&Model, &Encoding) -> bool) {
    let [believed, real] = [believed, real].map(|text| template.replace('#', text));
    let (program, budget) = (lowered(&believed).0, Budget::default());
    let view = View { program: &program, abstracted: &FxHashSet::default(), woven: true, budget: &budget };
    let mut solved = solve::solve(program.nodes.values().last().unwrap(), view, &budget, 200_000_000).unwrap();
    assert!(takes_shortcut(&solved.model, &solved.encoding));
    assert_eq!(certified(&mut solved, &believed), Ok(Certificate::Complete));
    assert!(certified(&mut solved, &real).is_err());
}

fn has(wanted: fn(&Code) -> bool) -> impl Fn(&Model, &Encoding) -> bool {
    move |_, encoding| encoding.sources.values().any(|source| wanted(&source.code))
}

/// The game of one encoding as it stands, with none of the search's checks.
fn unchecked(text: &str, precision: impl Fn(&Model) -> Precision) -> solve::Solved {
    let ((program, flat), budget) = (lowered(text), Budget::default());
    let model = Model::new(&flat, &program.catalog, &budget).unwrap();
    let encoding = encode(&model, &precision(&model), &program.catalog, &budget).0;
    let Ok(Outcome::Won(solution)) = solve(&encoding.game, &budget) else { panic!("the game is not won") };
    solve::Solved {
        flat,
        model,
        encoding,
        decision: Decision::Won(Box::new(solution)),
        controller: None,
        resistance: None,
    }
}

#[test]
fn a_value_that_is_missing_from_a_set() {
    let text = "node main(x : bool) returns (n : int) contract enforce n <> 5 let n = 0 fby (if x then # else 3) tel";
    is_caught(text, ["7", "5"], has(|code| matches!(code, Code::Values { .. })));
}

#[test]
fn an_interval_with_a_wrong_end() {
    let text = "node main(x : int) returns (y : bool) contract enforce (x > #) => not y with (c : bool) let y = c tel";
    is_caught(text, ["50", "49"], has(|code| matches!(code, Code::Intervals(_))));
}

#[test]
fn an_extreme_that_is_not_the_worst() {
    let text = "node main(a, b : int) returns (s : int)
        contract assume 0 <= a & a <= # & 0 <= b & b <= 200 enforce s <= 300 let s = a + b tel";
    is_caught(text, ["100", "101"], has(|code| matches!(code, Code::Values { .. })));
}

#[test]
fn a_float_threshold_that_is_off() {
    let text = "node main(t : float) returns (y : bool)
        contract enforce ((t >. 30.0) => not y) & ((t <. #) => y) with (c : bool) let y = not c tel";
    is_caught(text, ["5.0", "5.000001"], has(|code| matches!(code, Code::Float(_))));
}

#[test]
fn a_grid_that_rounds_inwards() {
    let text = "node main() returns (t : float) contract enforce 1.0 <=. t & t <=. 4.0 with (up : bool)
        let t = (2.0 fby t) +. (if up then # else -1.0) tel";
    is_caught(text, ["1.0", "1.000001"], has(|code| matches!(code, Code::Grid(_))));
}

#[test]
fn a_difference_that_drifts() {
    let text = "node main(x : bool) returns (a, b : int) contract enforce 0 <= a - b & a - b <= 3 with (c : bool)
        let a = (0 fby a) + (if c then # else 0); b = (0 fby b) + (if x then 1 else 0) tel";
    is_caught(text, ["1", "2"], |model, _| model.leaves.iter().any(|leaf| leaf.meaning.is_some()));
}

#[test]
fn a_sum_that_is_misjudged() {
    let text = "node main(a, b, c, d : int) returns (s : int)
        contract assume 0 <= a & a <= 3 & 0 <= b & b <= 3 & 0 <= c & c <= 3 & 0 <= d & d <= 3 enforce s <= 13
        with (go : bool) let s = a + b + c + d + (if go then # else 0) tel";
    is_caught(text, ["4", "5"], |model, _| model.argument.is_some());
}

#[test]
fn a_window_that_is_left() {
    let text =
        "node main(x : bool) returns (n : int) contract enforce n >= 0 let n = 0 fby (if x then n + 1 else n) tel";
    let mut solved = unchecked(text, |_| Precision::default());
    assert_eq!(solved.encoding.windows.len(), 1);
    assert_eq!(certified(&mut solved, text), Err("a step can leave its invariant"));
}

#[test]
fn a_ring_whose_counter_jumps() {
    let text = "node main(x : bool) returns (n : int) contract enforce n >= 0 with (keep : bool)
        let n = 0 fby (if keep then n + # else 0) tel";
    let mut solved = unchecked(&text.replace('#', "1"), |model| Precision::with(Shortcut::Ring, model));
    assert_eq!(solved.encoding.rings.len(), 1);
    assert_eq!(certified(&mut solved, &text.replace('#', "1")), Ok(Certificate::Complete));
    assert!(certified(&mut solved, &text.replace('#', "20")).is_err());
}

#[test]
fn a_free_value_that_excuses_cheating() {
    let load: String = (0..7).map(|rank| format!(" +. (if c[{rank}] then {}.0 else 0.0)", 1 << rank)).collect();
    let text = format!(
        "node main() returns (y : float) contract assume y <. 100.0 enforce true with (c : bool^7) let y = 0.0{load} tel"
    );
    assert_eq!(
        certified(&mut unchecked(&text, |_| Precision::default()), &text),
        Err("the controller can break `assume`")
    );
}

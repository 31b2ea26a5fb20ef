//! What bzrc writes is valid for those who read it: file systems, SYNTCOMP, spreadsheets and XML parsers.

use std::collections::BTreeSet;

use crate::support::{Scratch, has};

#[test]
fn java_s_files_suit_windows_and_macos() {
    let scratch = Scratch::with(&[
        ("aux.ept", "type nul = No | Yes const k : int = 1 fun com1(x : int) returns (y : int) let y = x + k tel"),
        ("jeptagon.ept", "fun con(x : int) returns (y : int) let y = 2 * x tel"),
        (
            "m.ept",
            "type constantes = { f : Aux.nul }
             fun upDown(x : int) returns (y : int) let y = Aux.com1(x) tel
             fun updown(x : int) returns (y : int) let y = Jeptagon.con(x) tel
             fun updown_(x : int) returns (y : int) let y = x - 5 tel
             fun main_Sim() returns (c : constantes) let c = { f = Aux.Yes } tel
             fun main(x : int) returns (y : int; c : constantes) let y = updown_(updown(upDown(x))); c = main_Sim() tel",
        ),
    ]);
    scratch.java_agrees("m", "", "3\n");
    let paths = scratch.sh("bzrc synth m.ept --sim main --emit java >&2; cd m_java; find . | sort");
    let folded: BTreeSet<String> = paths.lines().map(str::to_lowercase).collect();
    assert_eq!(folded.len(), paths.lines().count(), "{paths}");
    let parts = || folded.iter().flat_map(|path| path.split(['/', '.']));
    assert!(!parts().any(|part| ["aux", "nul", "com1", "con"].contains(&part)), "{paths}");
    for kept in ["Main", "UpDown", "Updown_", "Main_Sim", "CONSTANTES"] {
        assert!(paths.contains(&format!("./M/{kept}.java\n")), "{paths}");
    }
}

#[test]
fn a_syntcomp_solution_keeps_the_lines_of_its_game() {
    // The answer must be the exclusive or of a question and the one before. The numbering has gaps, and no order.
    let lines =
        ["20", "8", "4", "6", "10 20 1", "25", "24 17 19", "12 20 11", "14 21 10", "22 13 15", "16 22 8", "18 23 9"];
    let symbols = "i0 question\ni1 controllable_answer\ni2 controllable_idle\ni3 noise\nl0 before\no0 error\n";
    let game = format!("aag 12 4 1 1 6\n{}\n{symbols}c\nA remark.\n", lines.join("\n"));
    let scratch = Scratch::with(&[("game.aag", &game)]);
    scratch.fails(10, "bzrc aiger game.aag -o solution.aag");
    let solution = scratch.read("solution.aag");
    let (header, rest) = solution.split_once('\n').unwrap();
    let counts: Vec<usize> = header.split(' ').skip(1).map(|count| count.parse().unwrap()).collect();
    let kept = [&lines[..1], &lines[3..]].concat().join("\n");
    let added: Vec<&str> = rest.strip_prefix(&kept).unwrap().trim_start().lines().take(counts[4] - 6).collect();
    assert_eq!(counts[..4], [12 + added.len() - 2, 2, 1, 1]);
    let gates = added.iter().map(|gate| gate.split(' ').map(|it| it.parse::<usize>().unwrap() / 2).collect::<Vec<_>>());
    for gate in gates {
        assert!(gate[0] > 12 || [4, 2].contains(&gate[0]), "{solution}");
        assert!(gate[1..].iter().all(|&read| read > 12 || [0, 10, 3, 5].contains(&read)), "{solution}");
    }
    assert!(added.contains(&"4 1 1") && solution.ends_with("A remark.\n"), "{solution}");
    assert!(solution.contains("\ni0 question\ni1 noise\nl0 before\no0 error\nc\n"), "{solution}");
    // With no controllable left, a win is a proof.
    scratch.fails(10, "bzrc aiger solution.aag -o closed.aig");
    if has("berkeley-abc") {
        assert!(scratch.sh("berkeley-abc -c 'read closed.aig; pdr'").contains("Property proved"));
    }
}

#[test]
fn outputs_beside_bad_states_are_no_errors() {
    let game = |bad: &str| format!("aag 3 2 0 2 1 1\n2\n4\n1\n2\n{bad}\n6 3 4\ni1 controllable_go\nb0 crash\n");
    let scratch = Scratch::with(&[("won.aag", &game("6")), ("lost.aag", &game("2"))]);
    scratch.fails(20, "bzrc aiger lost.aag");
    scratch.fails(10, "bzrc aiger won.aag -o solution.aag");
    assert!(scratch.read("solution.aag").starts_with("aag 3 1 0 2 2 1\n2\n1\n2\n6\n6 3 4\n4 2 1\nb0 crash\n"));
}

#[test]
fn csv_keeps_text_as_text() {
    let scratch = Scratch::with(&[
        ("m.ept", "fun echo(b : bool; s : string) returns (b_out : bool; s_out : string) let b_out = b; s_out = s tel"),
        ("in.csv", "b,s\n1.0,Bay # 7\n0.0,F#\n1,=A1\n0,-x\n1,\" @y\"\n0,''+z\n1,'tis\n"),
    ]);
    let written = scratch.sh("bzrc run m.ept --node echo --input in.csv --csv");
    let rows =
        "true,\"Bay # 7\"\nfalse,\"F#\"\ntrue,\"'=A1\"\nfalse,\"'-x\"\ntrue,\"' @y\"\nfalse,\"''+z\"\ntrue,\"'tis\"\n";
    assert_eq!(written, format!("b_out,s_out\n{rows}"));
    scratch.write("again.csv", &format!("b,s\n{rows}"));
    let plain = scratch.sh("bzrc run m.ept --node echo --input again.csv | cut -d ' ' -f 2-");
    assert_eq!(plain, "\"Bay # 7\"\n\"F#\"\n\"=A1\"\n\"-x\"\n\" @y\"\n\"'+z\"\n\"'tis\"\n");
    scratch.write("half.csv", "b,s\n0.5,x\n");
    assert!(scratch.fails(1, "bzrc run m.ept --node echo --input half.csv").contains("not a Boolean"));
}

#[test]
fn no_name_and_no_text_breaks_a_drawing_or_a_comment() {
    let program = r#"node sign<<mark : string>>(s : string) returns (o : bool)
        contract enforce o with (c : bool)
        let automaton state A do o = c until s = "--> </svg> & ]]> */ \001" then B state B do o = true end tel
        node main(s : string) returns (o : bool) let o = sign<<"*/ *) \n \\u000a --> ??/">>(s) tel"#;
    let scratch = Scratch::with(&[("a--b-.ept", program)]);
    scratch.sh(
        "bzrc graph ./a--b-.ept --node main -o './x---y-.svg'; bzrc graph ./a--b-.ept --node main -o './x---y-.svg'",
    );
    if has("python3") {
        scratch.sh("python3 -c 'import sys, xml.dom.minidom as dom; dom.parse(sys.argv[1])' x---y-.svg");
    }
    scratch.all_agree("a--b-", "", "word\n");
    scratch.sh("bzrc synth a--b-.ept --emit ept; bzrc check a--b-_controlled.ept");
}

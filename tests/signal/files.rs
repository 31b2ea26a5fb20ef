//! Sources as people save them, and programs past the limits.

use crate::programs;
use crate::support::{Scratch, numbered};

#[test]
fn sources_are_read_however_they_are_saved() {
    let text = "% compté %\nprocess P = ( ? integer x; ! integer y; )\n\t(| y := x + 1 |);\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let forms = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        format!("{}\x1a", text.replace('\n', "\r").replace(' ', "\u{a0}")).into_bytes(),
        text.chars().map(|character| character as u8).collect(),
        utf16(&format!("\u{feff}{text}")),
    ];
    let scratch = Scratch::with(&[("empty.sig", ""), ("open.sig", "process P = % oops"), ("page.sig", "<html>")]);
    for bytes in forms {
        std::fs::write(scratch.path("my p.SIG"), bytes).unwrap();
        assert_eq!(scratch.sh("echo 1 | bzrc run 'my p.SIG' --node P"), "2\n");
    }
    assert!(scratch.fails(1, "bzrc run empty.sig --node P").contains("has no process `P`"));
    assert!(scratch.fails(1, "bzrc check open.sig").contains("no closing `%`"));
    assert!(scratch.fails(1, "bzrc check page.sig").contains("not a Signal program"));
}

#[test]
fn programs_past_the_limits_are_refused() {
    let doubling = numbered(40, "", |n| format!("process Q{} = ( ? x; ! y; ) (| y := Q{n}(Q{n}(x)) |);", n + 1));
    let cases = [
        (format!("{} y := x {}", "(| ".repeat(300), "|) ".repeat(300)), "nested more than"),
        (format!("y := {}x", "- ".repeat(200_000)), "expressions are nested"),
        ("y := x $ 2000000000".into(), "signals and operators"),
        ("(| y := x |) where [100000][100000]integer v; end".into(), "scalars"),
        (
            format!("(| y := Q40(x) |) where process Q0 = ( ? x; ! y; ) (| y := x |); {doubling} end"),
            "signals and operators",
        ),
    ];
    for (body, message) in cases {
        let scratch = Scratch::with(&[("p.sig", &format!("process P = ( ? integer x; ! integer y; ) (| {body} |);"))]);
        let error = scratch.fails(1, "bzrc check p.sig");
        assert!(error.contains("error[limit]") && error.contains(message), "{error}");
    }
}

#[test]
fn expressions_and_hierarchies_may_be_deep() {
    let nested = format!("{}x{}", "(1 + ".repeat(5_000), ")".repeat(5_000));
    let scratch =
        Scratch::with(&[("e.sig", &format!("process P = ( ? integer x; ! integer y; ) (| y := {nested} |);"))]);
    assert_eq!(scratch.sh("bzrc synth e.sig --emit c,solved >&2; echo 1 | bzrc run e_solved.sig --node P"), "5001\n");
    let levels = numbered(150, "", |n| format!("| x{} := x{n} - 1 when x{n} > 0 ", n + 1));
    scratch.write(
        "p.sig",
        &format!("process P = ( ? integer x0; ! integer y; ) (| y := x150 default (x70 default x0) {levels} |);"),
    );
    scratch.follows("p", "P", "3 => 3; 100 => 30; 200 => 50");
}

#[test]
fn the_forest_is_drawn() {
    let scratch = programs();
    let dot = scratch.sh("bzrc graph countdown.sig");
    assert!(
        dot.contains(r#"n0_0 [label="every instant\nLEFT, BEFORE"]"#) && dot.contains("when (BEFORE <= 1)\\nN"),
        "{dot}"
    );
    assert_eq!(dot.matches("n0_0 -> ").count(), 2);
    let svg = scratch.sh("bzrc graph countdown.sig --svg");
    assert!(svg.contains("when (BEFORE &lt;= 1)") && svg.matches("<g class=\"state\">").count() == 3, "{svg}");
}

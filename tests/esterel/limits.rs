//! Sources and traces as people save them, large programs, and those past the limits.

use crate::support::{Scratch, numbered};
use crate::{build, interprets};

const ECHO: &str = "module M: input A, B, N : integer, S : string; output O : integer; relation A # B;
    loop present N then emit O(?N) end each tick end module";

#[test]
fn sources_in_any_encoding() {
    let text = "% Zähler\r\n%{ two\r\nlines }%\r\nmodule M:\r\noutput O;\r\nemit O\r\nend module\r\n\u{1A}";
    let utf16: Vec<u8> = [0xFEFF].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let latin = text.chars().map(|letter| letter as u8).collect();
    let scratch = Scratch::with(&[]);
    for bytes in [format!("\u{FEFF}{text}").into_bytes(), text.replace('\n', "").into_bytes(), utf16, latin] {
        std::fs::write(scratch.path("m.STRL"), bytes).unwrap();
        assert_eq!(scratch.sh("bzrc run m.STRL --node M --steps 1"), "O\n");
    }
    for (text, cause) in [("", "expected `module`"), ("module M: %{ open", "never closed"), ("\0\0\0\0", "binary")] {
        scratch.write("m.strl", text);
        assert!(scratch.fails(1, "bzrc check m.strl").contains(cause));
    }
}

#[test]
fn traces_are_read_alike_by_the_interpreter_and_the_c() {
    let scratch = interprets(ECHO, "N(1) => O(1)");
    scratch.sh(&build("c", ""));
    scratch.write("good", "\u{FEFF}% a title\r\nA, N( -3 ) ;\r\n\r\n;\r# more\nS(\"a) ; b\")\tN=4 % why\nN(+5)");
    let bad = [
        ("\nC", "line 2 of the trace: `C` is not an input"),
        ("A(1)", "is pure"),
        ("N", "needs a value"),
        ("N(1", "not closed"),
        ("S(\"a)", "not closed"),
        ("N(x)", "is not an integer"),
        ("N(4294967296)", "range"),
        ("N(1) N(2)", "given twice"),
        ("A; B", "name of a signal"),
        ("A B", "`A # B`"),
    ];
    for command in ["bzrc run m.strl --node M", "./sim"] {
        assert_eq!(scratch.sh(&format!("{command} < good")), "O(-3)\n\n\nO(4)\nO(5)\n");
        for (trace, cause) in bad {
            scratch.write("bad", trace);
            let error = scratch.fails(1, &format!("{command} < bad"));
            assert!(error.contains(cause), "{command} on {trace}: {error}");
        }
    }
}

fn nested(depth: usize, open: &str, close: &str) -> String {
    format!("module M: input A; output O; {}pause; emit O{} end module", open.repeat(depth), close.repeat(depth))
}

#[test]
fn code_grows_linearly_unless_it_reincarnates() {
    let scratch = Scratch::with(&[]);
    let size = |text: String, emit: &str| {
        scratch.write("m.strl", &text);
        scratch
            .sh(&format!("bzrc synth m.strl --emit {emit} >/dev/null; cat m_c/[mM].*c | wc -w"))
            .trim()
            .parse::<f64>()
            .unwrap()
    };
    let wide = |n| {
        format!(
            "module M: input A; output O; loop [{}]; emit O end end module",
            numbered(n, " || ", |_| "await A".into())
        )
    };
    let loops = |n| nested(n, "loop emit O; pause; ", " each A");
    let reborn = |n| {
        nested(n, "loop trap T in signal S in await A; emit S; exit T || present S then emit O end; ", " end end end")
    };
    for emit in ["c", "modular"] {
        assert!(size(wide(400), emit) < 4.4 * size(wide(100), emit));
        assert!(size(loops(400), emit) < 4.4 * size(loops(100), emit));
        assert!(size(reborn(40), emit) < 17.0 * size(reborn(10), emit));
    }
}

#[test]
fn what_is_too_large_is_refused() {
    interprets(&nested(3_000, "signal S in ", " end"), "=>; => O").sh("bzrc check m.strl");
    let doubling = numbered(30, "\n", |n| format!("module M{n}: run M{0}; run M{0} end module", n + 1));
    let programs = [
        nested(20_000, "[", "]"),
        format!("module M: output O : integer; emit O({}1) end module", "1 + ".repeat(5_000)),
        format!("module M: output O : integer; emit O({}1) end module", "(".repeat(5_000)),
        format!("module M(S : {}sig) nothing end module", "mod(".repeat(5_000)),
        doubling + "\nmodule M30: pause end module",
    ];
    for text in programs {
        assert!(Scratch::with(&[("m.strl", &text)]).fails(1, "bzrc check m.strl").contains("error[limit]"));
    }
}

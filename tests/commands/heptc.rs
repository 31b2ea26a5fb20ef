//! heptc's command line, through a link.

use crate::support::{STRICT, Scratch};

const COUNTER: &str = "node main() returns (n : int) let n = 0 fby n + 1 tel";

#[test]
fn a_project_builds_with_its_makefile() {
    let scratch = Scratch::copy_of("tests/commands/project");
    scratch.sh("make; make -q");
    // Another user of a parametric module leaves that module's C alone.
    let inode = scratch.sh("ls -i filters_c/filters.c");
    assert_eq!(scratch.sh("heptc -target c climate.ept >&2; ls -i filters_c/filters.c; make >&2"), inode);
    assert_eq!(
        scratch.sh("echo 50 50 60 60 | ./greenhouse"),
        "raw[0] ? raw[1] ? => 1 => 0 => Rising => [ 0 12 ]=> 10.000000 \n\
         raw[0] ? raw[1] ? => 0 => 1 => Rising => [ 10 3 ]=> 15.000000 \n\
         raw[0] ? "
    );
    assert_eq!(scratch.fails(1, "yes 50 | ./greenhouse"), "Node \"Greenhouse.sane\" failed at step 4.\n");

    scratch.sh("make -B HEPTFLAGS=-hepts");
    assert_eq!(scratch.sh("yes 50 | ./greenhouse 2 | tail -n 6"), "1\n0\nSteady\n10\n12\n10.000000\n");

    scratch.sh("bzrc synth greenhouse.ept -I lib -I native --sim main -o whole");
    scratch.sh(&format!("{STRICT} -I native whole/greenhouse_c/*.c native/probe.c -lm -o whole/sim"));
    assert_eq!(scratch.sh("echo 50 50 | whole/sim"), "true false Rising 0 12 10.0\n");
}

#[test]
fn every_flag_is_accepted() {
    let scratch = Scratch::with(&[("sources/Counter.ept", COUNTER)]);
    let help = scratch.sh("heptc -help");
    let ignored = help.split("without effect:").nth(1).unwrap().split("\n\n").next().unwrap().replace(',', "");
    let ignored = ignored.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(ignored.contains("-flatten"));
    let flags = "-v -i -c -O -memalloc -only-linear -nocaus -noinit -I . -target c -target ctrln -targetpath out/deep";
    let said = scratch.sh(&format!("bzrc heptc {ignored} {flags} sources/Counter.ept"));
    assert!(said.contains("main") && said.contains("wrote counter.epo"), "{said}");
    scratch.sh(
        "ls counter.epci counter.epo; cd out/deep/counter_c; ls counter.c counter.h counter_types.c counter_types.h",
    );
    assert!(scratch.sh("heptc -version").contains("1.05"));
    assert!(scratch.fails(2, "heptc -fast").contains("fast"));
}

#[test]
fn ports_are_updated_in_place_only_on_request() {
    let scratch =
        Scratch::with(&[("m.ept", "fun f(a : int^4 at r) returns (o : int^4 at r) let o = [a with [0] = 1] tel")]);
    for (flag, has_output) in [("", true), ("-only-memalloc", true), ("-memalloc", false), ("-O", false)] {
        scratch.sh(&format!("heptc -target c {flag} m.ept"));
        assert_eq!(scratch.read("m_c/m.h").contains("int o[4];"), has_output, "{flag}");
    }
}

#[test]
fn enumerations_have_their_string_functions() {
    let main = r#"#include <string.h>
        #include "m.h"
        int main(void) { char name[9]; return strcmp(string_of_M__door(M__door_of_string("Shut"), name), "Shut"); }"#;
    let scratch = Scratch::with(&[("m.ept", "type door = Open | Shut"), ("main.c", main)]);
    scratch.sh(&format!("heptc -target c m.ept; {STRICT} -I m_c main.c m_c/*.c; ./a.out"));
}

#[test]
fn what_heptc_generated_is_replaced_but_not_what_the_user_wrote() {
    let scratch = Scratch::with(&[
        ("m.ept", COUNTER),
        ("m_c/m.c", "/* --- Generated the 1/1/2020 at 0:0 --- */"),
        ("m_c/mine.c", ""),
    ]);
    scratch.sh(r"printf '\204\225\246\276' > m.epci; heptc -target c -s main m.ept; ls m_c/_main.c");
    scratch.sh("heptc -target c m.ept; test ! -e m_c/_main.c; ls m_c/mine.c");
    scratch.write("m_c/m.h", "int mine;");
    assert!(scratch.fails(1, "heptc -target c m.ept").contains("in the way"));
    assert_eq!(scratch.read("m_c/m.h"), "int mine;");
}

#[test]
fn faults_have_their_statuses() {
    let lost = "node main(x : bool) returns (y : bool) contract enforce y with (c : bool) let y = x & c tel";
    let scratch =
        Scratch::with(&[("lost.ept", lost), ("m.ept", COUNTER), ("user.ept", "open Gone"), ("gone.epci", "?")]);
    scratch.sh("heptc lost.ept");
    scratch.fails(3, "heptc -target z3z lost.ept");
    assert!(scratch.fails(1, "heptc -target c -assert main m.ept").contains("one output of type `bool`"));
    assert!(scratch.fails(0, "heptc -target c -s other m.ept").contains("has no node `other`"));
    assert!(scratch.fails(1, "heptc user.ept").contains("`gone.epci` was not compiled by bzrc"));
}

const SIMULATE: &str =
    "cc -I \"$(heptc -where)/c\" $(for folder in *_c; do echo -I $folder; done) *_c/*.c -o sim; ./sim 1";

#[test]
fn an_interface_gets_its_types_and_constants() {
    let scratch = Scratch::with(&[
        ("io.epi", "type port\ntype mode = In | Out\nconst pins : int^2 = [3, 4]"),
        ("app.ept", "node main() returns (m : Io.mode; p : int) let m = Io.Out; p = Io.pins[1] tel"),
    ]);
    scratch.sh("heptc -target c -s main io.epi app.ept");
    assert_eq!(scratch.sh(SIMULATE), "=> Out => 4 \n");
    assert!(scratch.read("io_c/io_types.h").contains("Io__pins[2] = {3, 4}"));
}

#[test]
fn a_module_is_the_one_that_was_compiled() {
    let scratch = Scratch::with(&[
        ("board/config.ept", "const period : int = 1000"),
        ("desktop/config.ept", "const period : int = 2"),
        ("board/app.ept", "node main() returns (p : int) let p = Config.period + 1 tel"),
    ]);
    scratch.sh("heptc -target c desktop/config.ept; heptc -target c -s main board/app.ept");
    assert_eq!(scratch.sh(SIMULATE), "=> 3 \n");
    scratch.write("board/config.ept", "not a program");
    scratch.sh("heptc -target c board/app.ept");
}

#[test]
fn a_compiled_module_brings_its_dependencies() {
    let scratch = Scratch::with(&[
        ("base/base.ept", "fun twice(x : int) returns (y : int) let y = 2 * x tel"),
        ("mid/mid.ept", "fun more(x : int) returns (y : int) let y = Base.twice(x) + 1 tel"),
        ("app.ept", "node main() returns (y : int) let y = Mid.more(4) tel"),
    ]);
    scratch.sh(
        "(cd base; heptc -target c -targetpath .. base.ept); cd mid; heptc -I ../base -target c -targetpath .. mid.ept",
    );
    for tidy in ["true", "rm -r base mid/mid.ept"] {
        scratch.sh(&format!("{tidy}; heptc -I mid -target c -s main app.ept"));
        assert_eq!(scratch.sh(SIMULATE), "=> 9 \n");
    }
}

#[test]
fn modules_may_hide_system_headers() {
    for name in ["limits", "string", "stdint", "math", "time"] {
        let source = "type t = A | B node main() returns (o : t; s : int) let o = A fby B; s = 1 <<< (2 fby 3) tel";
        let scratch = Scratch::with(&[(&format!("{name}.ept"), source)]);
        assert_eq!(scratch.sh(&format!("heptc -target c -s main {name}.ept; {SIMULATE}")), "=> A => 4 \n");
    }
}

#[test]
fn headers_bring_only_the_names_that_heptc_s_do() {
    let main = "#include \"m.h\"\nint index;\nint main(void) { return between(7, 3) != 2; }";
    let scratch = Scratch::with(&[("m.ept", COUNTER), ("main.c", main)]);
    scratch.sh("heptc -target c -s main m.ept; rm m_c/bzrc-*.h m_c/pervasives.h");
    scratch.sh("cc -w -I m_c -I \"$(heptc -where)/c\" main.c m_c/m.c; ./a.out");
    assert_eq!(scratch.sh(SIMULATE), "=> 1 \n");
}

#[test]
fn a_project_keeps_its_own_java_tuples() {
    let scratch = Scratch::with(&[("m.ept", COUNTER), ("java/jeptagon/Pervasives.java", "// Ours.")]);
    scratch.sh("heptc -target java m.ept; ls java/M/Main.java java/jeptagon/Bzrc.java");
    assert_eq!(scratch.read("java/jeptagon/Pervasives.java"), "// Ours.");
}

#[test]
fn a_compiled_module_of_format_1_opens() {
    let compiled = r#"Generated by bzrc, format 1
[["gone/base.ept","const k : int = 4"],["gone/mid.ept","const more : int = Base.k + 1"]]
"#;
    let scratch =
        Scratch::with(&[("mid.epci", compiled), ("app.ept", "fun main() returns (t : int^5) let t = 0^Mid.more tel")]);
    scratch.sh("heptc -target c app.ept");
    assert!(scratch.read("app_c/app.h").contains("int t[5];"));
}

//! Projects around heptc, Sigali and ReaX, built unedited through the links.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;

use crate::support::{STRICT, Scratch, has};

fn linked(scratch: Scratch) -> Scratch {
    scratch.sh("rm .bin/heptc; bzrc links .bin");
    scratch
}

fn stock() -> Scratch {
    linked(Scratch::copy_of("tests/commands/stock"))
}

/// Adds an output with a memory. All the other files become older, however coarse the clock of the disk is.
fn edit(scratch: &Scratch) {
    scratch.sh("find . -type f -exec touch -t 202001010000 {} +");
    let source = scratch.read("boiler.ept").replace("(burning :", "(age : int; burning :");
    scratch.write("boiler.ept", &source.replace("let", "let age = 40 fby age + 1;"));
}

#[test]
fn the_stock_makefile_builds_and_follows_an_edit() {
    for make in ["make", "make SOLVER=reax"] {
        let scratch = stock();
        assert_eq!(scratch.sh(&format!("{make} >&2; {make} -q; echo 1 0 1 1 | ./main_sim")), "1\n0\n");
        edit(&scratch);
        scratch.fails(1, &format!("{make} -q"));
        assert_eq!(scratch.sh(&format!("{make} >&2; {make} -q; echo 1 0 1 1 | ./main_sim")), "41\n1\n42\n0\n");
    }
}

#[test]
fn a_lost_contract_stops_make_each_time() {
    let scratch = stock();
    scratch.write("boiler.ept", &scratch.read("boiler.ept").replace("cold & light", "cold"));
    for _ in 0..2 {
        assert!(scratch.fails(2, "make").contains("unrealizable"));
    }
}

#[test]
fn a_stale_main_does_not_link() {
    let scratch = stock();
    scratch.write("Makefile", &scratch.read("Makefile").replace("$(OBJECTS) $(PROGRAM)_c/_main.o:", "$(OBJECTS):"));
    scratch.sh("make");
    edit(&scratch);
    assert!(scratch.fails(2, "make").contains("bzrc_stale_main_run_make_again"));
    assert_eq!(scratch.sh("make >&2; echo 1 0 | ./main_sim"), "41\n1\n");
}

#[test]
fn a_solver_takes_nothing_but_an_unedited_stamp() {
    let scratch = stock();
    scratch.write("real.z3z", "declare(a, b);\n");
    assert!(scratch.fails(1, "sigali < real.z3z").contains("not written by bzrc"));
    scratch.sh("heptc -target z3z -target ctrln boiler.ept; echo '!reachable burning;' >> boiler_ctrln/main.ctrln");
    assert!(scratch.fails(1, "reax boiler_ctrln/main.ctrln").contains("cannot obey `!reachable burning;`"));
    scratch.fails(1, "ctrl2ept -n Boiler.main");

    scratch.write("main_controller.ept", "(* Mine. *)");
    assert!(scratch.fails(1, "sigali < boiler_z3z/main.z3z").contains("in the way"));
    scratch.write("main_controller.ept", "node main_controller_main_light(");
    assert_eq!(scratch.sh("sigali < boiler_z3z/main.z3z"), "main: synthesis succeeded.\n");
    assert_eq!(scratch.read("main_controller.ept.old"), "node main_controller_main_light(");
}

#[test]
fn bzreax_goes_from_the_source_to_a_simulation() {
    let scratch = stock();
    assert!(scratch.sh("bzreax -n boiler.ept main; test ! -e boiler_c").starts_with("$ heptc -target c -target ctrln"));
    scratch.sh("bzreax boiler.ept main; ls boiler.o boiler_controller.o");
    assert_eq!(
        scratch.sh("bzreax -a sS -s --sim-exec go --gcc-opts -O1 boiler.ept main -- -O >&2; echo 1 0 | ./go"),
        "1\n"
    );
    assert!(scratch.fails(2, "bzreax -r burning boiler.ept main").contains("`reachable burning`"));
}

#[test]
fn links_replace_no_other_program() {
    let scratch = Scratch::with(&[("tools/sigali", "#!/bin/sh")]);
    assert!(scratch.fails(1, "bzrc links tools").contains("in the way"));
    assert_eq!(scratch.sh("ls tools"), "sigali\n");
    assert!(scratch.fails(0, "bzrc links new; bzrc links new; new/heptc -version").contains("first in PATH"));
}

#[test]
fn hepts_opens_the_simulator() {
    let scratch = linked(Scratch::with(&[
        ("lib/step.ept", "const size : int = 2"),
        ("src/tally.ept", "node main(a : int) returns (total : int) let total = 0 fby (total + a * Step.size) tel"),
    ]));
    scratch.sh("heptc lib/step.ept src/tally.ept");
    assert!(scratch.fails(1, "hepts -mod Tally -node other -exec ./sim").contains("no node `other`"));
    assert!(scratch.fails(1, "hepts -mod Gone -node main").contains("`Gone`"));
    let mut command = scratch.command("exec hepts -mod Tally -node main -exec ./sim -noviewer --no-open");
    let mut server = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut address, mut page, mut errors) = (String::new(), String::new(), String::new());
    BufReader::new(server.stdout.take().unwrap()).read_line(&mut address).unwrap();
    let host = address.trim().trim_start_matches("http://").trim_end_matches('/');
    let fetched = std::net::TcpStream::connect(host).and_then(|mut stream| {
        write!(stream, "GET / HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n")?;
        stream.read_to_string(&mut page)
    });
    server.kill().unwrap();
    server.wait().unwrap();
    server.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
    assert!(fetched.is_ok() && page.starts_with("HTTP/1.1 200") && errors.is_empty(), "{address}{errors}");
}

const LIFT: &str = "
    type floor = F0 | F1 | F2 | F3 | F4
    type way = Down | Still | Up
    node main(wanted : floor; go : bool) returns (here : floor; way : way)
    contract enforce not (here = F4) or way <> Up with (ok : bool)
    let here = F0 fby wanted; way = if go & ok then Up else Still tel";

#[test]
fn bool_splits_enumerations_as_heptc_does() {
    let user = "#include \"lift.h\"
        int main(void) {
          Lift__main_mem mem; Lift__main_out out;
          Lift__main_reset(&mem); Lift__main_step(0, 1, 1, 1, &out, &mem); Lift__main_step(0, 0, 0, 0, &out, &mem);
          return !(out.here_1 && out.here_2 && !out.here_3 && out.way_1 && !out.way_2);
        }\n";
    let caller = "node main() returns (w : Lift.way) var f : Lift.floor; let (f, w) = Lift.main(Lift.F4, true) tel";
    let scratch = Scratch::with(&[("lift.ept", LIFT), ("user.c", user), ("top.ept", caller)]);
    let warning = scratch.fails(0, "heptc -target c -target z3z lift.ept");
    assert!(warning.contains("`wanted` stays an enumeration") && warning.contains("`-bool`"), "{warning}");
    assert_eq!(scratch.fails(0, "heptc -bool -target c -target z3z -target java -s main lift.ept"), "");
    scratch.sh(&format!("{STRICT} -I lift_c user.c lift_c/lift.c; ./a.out; {STRICT} lift_c/*.c -o sim"));
    scratch.write("inputs", "1 0 0 0\n0 0 1 1\n0 1 1 1\n1 1 1 1\n0 0 0 1\n");
    let outputs = scratch.sh("./sim 5 < inputs");
    assert!(outputs.starts_with("wanted_3 ? wanted_2 ? wanted_1 ? go ? "), "{outputs}");
    let bits = outputs.lines().map(|line| line.split("=> ").skip(1).map(str::trim).collect::<String>());
    assert_eq!(bits.collect::<Vec<_>>(), ["00001", "10011", "00111", "01111", "11101"]);

    // A module that is compiled without the flag still calls it.
    scratch.sh("heptc -target c -target java -s main top.ept");
    assert_eq!(scratch.sh(&format!("{STRICT} -I lift_c top_c/*.c lift_c/lift.c; ./a.out 2")), "=> Up \n=> Still \n");
    if has("javac") {
        scratch.sh(
            "javac -J-XX:TieredStopAtLevel=1 -d classes java/*/*.java; grep -q 'boolean wanted_3' java/Lift/Main.java",
        );
    }
}

#[test]
fn files_have_heptc_s_names_whatever_the_source_s() {
    let program = "type t = A | B node main() returns (o : bool) contract enforce o with (c : bool) let o = c tel";
    let names = [
        ("lab-1", "lablex45_1", "Lablex45_1", "lab_1"),
        ("v1.2", "v1lex46_2", "V1__2", "v1_2"),
        ("é", "lex195_lex169_", "lex195_lex169_", "m_"),
        ("2nd", "2nd", "_2nd", "m2nd"),
    ];
    for (stem, file, prefix, module) in names {
        let scratch = Scratch::with(&[(&format!("{stem}.ept"), program)]);
        scratch.sh(&format!("heptc -c -target c -target z3z -s main {stem}.ept"));
        scratch.sh(&format!("ls {stem}.epci {stem}.epo {stem}_z3z/main.z3z {module}.epci {module}_c/{module}.h"));
        assert!(scratch.read(&format!("{file}_c/{file}.h")).contains(&format!("void {prefix}__main_step(")));
        assert_eq!(scratch.sh("cc *_c/*.c; ./a.out 1"), "=> 1 \n");
    }
}

#[test]
fn flags_are_read_as_heptc_reads_them() {
    let scratch = Scratch::with(&[("m.ept", "node main() returns (b : bool) let b = true tel")]);
    scratch.sh("heptc -target=c -s=main -I=. -I. -tomacheck main -targetpath -out m.ept; ls ./-out/m_c/_main.c");
    scratch.sh("heptc -target epo -target java14 -target obc m.ept; ls m.epo java/M/Main.java");
    let errors = scratch.fails(2, "heptc -target zig m.ept");
    assert!(errors.contains("`zig`") && errors.contains("`c`, `java`, `z3z` and `ctrln`"), "{errors}");
    let errors = scratch.fails(2, "heptc -heps m.ept");
    assert!(errors.contains("`-heps`") && errors.contains("`-hepts`") && !errors.contains("--heps"), "{errors}");
    scratch.fails(2, "heptc -hepts=1 m.ept");
    scratch.fails(2, "heptc m.ept -target");
}

#[test]
fn a_module_s_warnings_are_printed_once() {
    let scratch = Scratch::with(&[
        ("low.ept", "node late<<n : int>>(x : int) returns (y : int) let y = -1 fby x + n tel"),
        ("high.ept", "node top(x : int) returns (y : int) let y = x + 1 -> Low.late<<2>>(x) tel"),
    ]);
    let warnings = scratch.fails(0, "heptc -target c low.ept; heptc -target c high.ept");
    assert_eq!(["low.ept:", "high.ept:"].map(|file| warnings.matches(file).count()), [1, 1], "{warnings}");
}

#[test]
fn the_user_s_c_may_declare_string_or_count_on_it() {
    let header = "#include \"pervasives.h\"\n#include \"io_types.h\"
        typedef struct { real size; } Io__measure_out;
        static inline void Io__measure_step(string s, Io__measure_out *o) { o->size = (real)between(s[0] - 'a', 9); }\n";
    for declaration in ["", "typedef char *string;", "typedef const char *string;", "#define string const char *"] {
        let scratch = Scratch::with(&[
            ("io.epi", "external fun measure(s : string) returns (size : real)"),
            ("native/io.h", header),
            ("native/io_types.h", &format!("#pragma once\n{declaration}\n")),
            ("m.ept", "fun main() returns (size : real) let size = Io.measure(\"d\") tel"),
        ]);
        scratch.sh("heptc io.epi; heptc -target c -s main m.ept");
        let outputs = scratch.sh(&format!("{STRICT} -I \"$(heptc -where)/c\" -I native -I m_c m_c/*.c; ./a.out 1"));
        assert_eq!(outputs, "=> 3.000000 \n");
    }
}

#[test]
fn a_project_s_own_pervasives_is_not_hidden() {
    let scratch = Scratch::with(&[
        ("m.ept", "const k : int = 1"),
        (
            "lib/pervasives.h",
            "#ifndef DECADES_PERVASIVES_H\n#define DECADES_PERVASIVES_H\ntypedef double real;\n#endif\n",
        ),
        ("main.c", "#include \"m.h\"\nint main(void) { return sizeof(real) != sizeof(double); }\n"),
    ]);
    scratch.sh(&format!("heptc -target c m.ept; {STRICT} -I m_c -I lib main.c; ./a.out"));
}

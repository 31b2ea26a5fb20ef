//! Sources as people save them, and outputs on a disk that is shared with the user's own files.

use std::fs;

use crate::support::{STRICT, Scratch};

const DOOR: &str = "(* Porte d'entrée : l'état « ouvert *)
node main(push : bool) returns (ajar : bool)
contract enforce not (ajar & (false fby ajar)) with (unlock : bool)
let
\t(* à côté *) ajar =\u{a0}push & unlock
tel -- fin";

fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    vec![
        ("UTF-8", text.into()),
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE without a mark", utf16(text, u16::to_le_bytes)),
        ("Latin-1", text.chars().map(|character| character as u8).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
    ]
}

#[test]
fn every_encoding_gives_the_same_code_and_the_same_columns() {
    let scratch = Scratch::with(&[("door.ept", DOOR)]);
    scratch.sh("bzrc synth door.ept -o expected");
    for ((name, good), (_, bad)) in encodings(DOOR).into_iter().zip(encodings(&DOOR.replace("push &", "psuh &"))) {
        fs::write(scratch.path("door.ept"), good).unwrap();
        scratch.sh("bzrc synth door.ept -o got; diff -r expected got");
        fs::write(scratch.path("door.ept"), bad).unwrap();
        let errors = scratch.fails(1, "bzrc check door.ept");
        assert!(errors.contains("door.ept:5:22") && errors.contains("à côté"), "{name}: {errors}");
    }
}

#[test]
fn odd_file_names_give_valid_modules() {
    for (file, stem, module) in [
        ("door.1.ept", "door.1", "Door_1"),
        ("My model-v2.EPT", "My model-v2", "My_model_v2"),
        ("2 (*é.ept", "2 (*é", "M2____"),
    ] {
        let scratch = Scratch::with(&[(file, DOOR), ("inputs", "1\n1\n1\n")]);
        scratch.sh(&format!("bzrc synth '{file}' --sim main; {STRICT} '{stem}_c'/*.c -lm -o sim"));
        assert!(scratch.sh(&format!("cat '{stem}_c'/*.h")).contains(&format!("{module}__main_step")));
        assert_eq!(scratch.sh("./sim < inputs"), "true\nfalse\ntrue\n");
        assert_eq!(
            scratch.sh(&format!("bzrc run '{stem}_controlled.ept' --node main < inputs")),
            "true\nfalse\ntrue\n"
        );
    }
}

#[test]
fn other_kinds_of_file_are_named() {
    let page = "\n<!DOCTYPE html>\n<html><body>node f</body></html>";
    let scratch = Scratch::with(&[("page.ept", page), ("tool.ept", "\x7fELF\x02\x01\x01\0\0\0"), ("folder.ept/x", "")]);
    assert!(scratch.fails(1, "bzrc check page.ept").contains("`page.ept` is a saved web page"));
    assert!(scratch.fails(1, "bzrc check tool.ept").contains("`tool.ept` is a binary file"));
    assert!(scratch.fails(1, "bzrc check folder.ept").contains("cannot read `folder.ept`"));
    assert!(scratch.fails(1, "bzrc check missing.ept").contains("cannot read `missing.ept`"));
}

#[test]
fn stale_files_go_and_the_users_files_stay() {
    let scratch = Scratch::with(&[("door.ept", DOOR), ("door_c/notes.txt", "mine")]);
    scratch.sh("bzrc synth door.ept --sim main; cp door_c/_main.c door_c/my_main.c");
    scratch.write("door.ept", "node main(push : bool) returns (ajar : bool) let ajar = push tel");
    scratch.sh("bzrc synth door.ept");
    assert!(!scratch.path("door_c/_main.c").exists() && !scratch.path("door_controlled.ept").exists());
    assert!(scratch.path("door_c/my_main.c").exists());
    assert_eq!(scratch.read("door_c/notes.txt"), "mine");
}

#[test]
fn a_file_in_the_way_stops_the_whole_run() {
    for obstacle in ["door_controlled.ept", "door_c/door.h", "door_c"] {
        let scratch = Scratch::with(&[("door.ept", DOOR), (obstacle, "mine")]);
        assert!(scratch.fails(1, "bzrc synth door.ept").contains(obstacle));
        assert_eq!(scratch.read(obstacle), "mine");
        assert_eq!(scratch.sh("find . -type f | wc -l").trim(), "2");
    }
    let scratch = Scratch::with(&[("door.ept", &DOOR.replace("push & unlock", "push"))]);
    scratch.fails(1, "bzrc check door.ept --counterexample door.ept");
    assert!(scratch.read("door.ept").contains("node main"));
}

#[test]
fn a_failed_run_leaves_the_earlier_output_whole() {
    let scratch = Scratch::with(&[("door.ept", DOOR)]);
    scratch.sh("bzrc synth door.ept -o out --sim main; cp -R out before");
    scratch.write("door.ept", &DOOR.replace("push & unlock", "push"));
    scratch.fails(3, "bzrc synth door.ept -o out");
    scratch.write("door.ept", &DOOR.replace("ajar", "agape"));
    // A limit on the size of files stands in for a full disk.
    let errors = scratch.fails(1, "trap '' XFSZ; ulimit -f 4; bzrc synth door.ept -o out --sim main");
    assert!(errors.contains("cannot write"), "{errors}");
    scratch.sh("diff -r before out");
}

#[test]
fn a_folder_that_cannot_be_written_is_an_error() {
    let scratch = Scratch::with(&[("door.ept", DOOR)]);
    assert!(scratch.fails(1, "bzrc synth door.ept -o /dev/null/out").contains("/dev/null/out"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::with(&[("count.ept", "node main() returns (n : int) let n = 0 fby (n + 1) tel")]);
    for command in ["run count.ept --node main", "man", "completions bash", "check count.ept --signatures"] {
        assert_eq!(scratch.sh(&format!("exec 3>&1; (bzrc {command} 2>&3; echo $? >&3) | true")), "0\n", "{command}");
    }
}

#[test]
fn the_manual_page_and_the_completions_cover_the_commands() {
    let scratch = Scratch::with(&[]);
    assert!(scratch.sh("bzrc man").contains("BZRC SYNTH"));
    assert!(scratch.sh("bzrc completions bash").contains("--counterexample"));
}

#[test]
fn results_that_cannot_be_written_are_an_error() {
    let scratch = Scratch::copy_of("examples");
    assert!(
        scratch.fails(1, "bzrc check ntasks.ept --format json > /dev/full").contains("cannot write `standard output`")
    );
    assert!(scratch.fails(1, "bzrc graph tank.ept -o tank.png").contains("dot -Tpng"));
    assert!(scratch.fails(1, "bzrc graph tank.ept -o /dev/null").contains("is a device"));
    assert!(scratch.sh("bzrc graph tank.ept -o -").contains("digraph"));
}

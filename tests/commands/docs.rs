//! Runs the commands of the README and of docs/, each page in a fresh folder with a copy of examples/.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and the lines after it are what it
//! prints. `...` stands for any lines, or for the rest of a line. A block marked `file=NAME` is saved first.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Scratch, has};

const OPTIONAL_TOOLS: [&str; 3] = ["berkeley-abc", "avr-gcc", "javac"];

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension() == Some("md".as_ref())).chain([root.join("README.md")]).collect()
}

/// Replaces the time at the end of a verdict's line.
fn timeless(line: &str) -> String {
    let number = line.strip_suffix(" ms)").or(line.strip_suffix(" s)"));
    number.map_or(line.trim_end(), |start| start.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.')).to_string()
}

fn matches(expected: &[&str], got: &[&str]) -> bool {
    match (expected, got) {
        (["...", rest @ ..], _) => (0..=got.len()).any(|skipped| matches(rest, &got[skipped..])),
        ([pattern, rest @ ..], [line, others @ ..]) => {
            let same = pattern.strip_suffix("...").is_some_and(|start| line.starts_with(start))
                || timeless(pattern) == timeless(line);
            same && matches(rest, others)
        }
        _ => expected.is_empty() && got.is_empty(),
    }
}

/// Gives the number of commands that were run.
fn run_page(page: &Path, faults: &mut Vec<String>) -> usize {
    let (text, scratch, mut commands) = (fs::read_to_string(page).unwrap(), Scratch::with(&[]), 0);
    scratch.sh(&format!("cp -R '{}/examples' .", env!("CARGO_MANIFEST_DIR")));
    for block in text.split("\n```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = info.split_once("file=") {
            scratch.write(name, &format!("{body}\n"));
        }
        for exchange in format!("\n{body}").split("\n$ ").skip(1).filter(|_| info == "console") {
            let (command, expected) = exchange.split_once('\n').unwrap_or((exchange, ""));
            if OPTIONAL_TOOLS.iter().any(|tool| command.contains(tool) && !has(tool)) {
                break;
            }
            let command = command.replace("cargo run --quiet --release --", "bzrc");
            let got = String::from_utf8(scratch.attempt(&format!("set +e; exec 2>&1; {command}")).stdout).unwrap();
            let [expected_lines, lines] = [expected, &got].map(|text| text.trim_end().lines().collect::<Vec<_>>());
            if !matches(&expected_lines, &lines) {
                faults.push(format!("{}: `{command}` printed\n{got}\nand not\n{expected}", page.display()));
            }
            commands += 1;
        }
    }
    commands
}

#[test]
fn commands_print_what_the_pages_say() {
    let mut faults = Vec::new();
    assert!(pages().iter().map(|page| run_page(page, &mut faults)).sum::<usize>() > 20);
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            let slug = |line: &str| {
                line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-").replace(['`', '\'', ',', '.'], "")
            };
            let is_heading = |line: &str| line.starts_with('#') && slug(line) == anchor;
            assert!(
                anchor.is_empty() || fs::read_to_string(target).unwrap().lines().any(is_heading),
                "{}: {link}",
                page.display()
            );
        }
    }
}

//! Finds out who declares the type `string` of a project's C.
//!
//! heptc's code names that type and leaves it to the user to declare, in one of several ways that conflict with each
//! other. C that was written against bzrc may use it and declare nothing. So only the project can tell.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::MARK;

/// Bounds the search, in case the current folder is no project.
const MOST_ENTRIES: usize = 10_000;

/// Whether the hand-written C in or under these folders uses `string` as a type, and none of it declares one.
pub fn expects_declaration(folders: &[PathBuf]) -> bool {
    let mut pending: std::collections::VecDeque<PathBuf> = folders.iter().map(|it| Path::new(".").join(it)).collect();
    let (mut used, mut entries) = (false, 0);
    while let Some(folder) = pending.pop_front() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten().take(MOST_ENTRIES - entries) {
            entries += 1;
            let path = entry.path();
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.extend(Some(path).filter(|_| !entry.file_name().to_string_lossy().starts_with('.')));
            } else if path.extension().is_some_and(|extension| extension == "c" || extension == "h") && path.is_file() {
                let text = String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
                let is_generated =
                    text.lines().next().is_some_and(|it| it.contains(MARK) || it.contains("--- Generated"));
                let (uses, declares) = if is_generated { (false, false) } else { mentions(&text) };
                if declares {
                    return false;
                }
                used |= uses;
            }
        }
    }
    used
}

/// Whether the code uses `string` as a type, and whether it declares that name at all.
fn mentions(code: &str) -> (bool, bool) {
    const QUALIFIERS: [&str; 7] = ["const", "static", "extern", "volatile", "inline", "typedef", "return"];
    let is_word = |token: &str| token.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let tokens = [vec![";"], tokens(code), vec![";"]].concat();
    let (mut uses, mut declares) = (false, false);
    for around in tokens.windows(3).filter(|around| around[1] == "string") {
        let follows_type = around[0] == "*" || is_word(around[0]) && !QUALIFIERS.contains(&around[0]);
        declares |= around[0] == "define" || (follows_type || around[0] == "}") && matches!(around[2], ";" | "[");
        uses |= around[0] != ":" && (is_word(around[2]) || !follows_type && matches!(around[2], "*" | "," | ")"));
    }
    (uses, declares)
}

/// The words and the other characters, without blanks, comments and literals.
fn tokens(mut code: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = code.chars().next() {
        let skipped = [("/*", "*/"), ("//", "\n"), ("\"", "\""), ("'", "'")];
        if let Some((rest, end)) = skipped.iter().find_map(|(start, end)| Some((code.strip_prefix(start)?, end))) {
            code = rest.split_once(end).map_or("", |(_, rest)| rest);
            continue;
        }
        let word = code.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(code.len());
        let token;
        (token, code) = code.split_at(word.max(first.len_utf8()));
        tokens.extend(Some(token).filter(|_| !first.is_whitespace()));
    }
    tokens
}

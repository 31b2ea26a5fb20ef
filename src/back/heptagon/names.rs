//! Makes valid, distinct identifiers out of hints.

use rustc_hash::FxHashMap;

/// Reserved by heptc.
#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "and", "asr", "assume", "at", "attractive", "automaton", "const", "continue", "contract", "default", "do", "done",
    "else", "end", "enforce", "every", "external", "false", "fby", "fold", "foldi", "fun", "if", "in", "init", "inlined",
    "land", "last", "let", "lor", "lsl", "lsr", "lxor", "map", "mapfold", "mapi", "merge", "mod", "node", "not", "on",
    "onot", "open", "or", "pre", "present", "quo", "reachable", "reinit", "reset", "returns", "split", "state", "switch",
    "tel", "then", "true", "type", "unless", "unsafe", "until", "val", "var", "when", "whennot", "whenot", "with", "xor",
];

/// What the functions of heptc's C mention, besides the keywords of C.
const IN_ITS_C: &[&str] = &["assert", "between", "do_stuff", "exit", "fprintf", "printf", "real", "self", "string"];

/// Whether heptc takes it for a type, a constructor, a constant or a node. It wants a letter or a digit after each `_`.
pub fn suits_global(name: &str) -> bool {
    !name.ends_with('_') && !name.contains("__") && !KEYWORDS.contains(&name)
}

/// The same for a variable or a field, whose name stays as it is in heptc's C.
pub fn suits_local(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_lowercase())
        && suits_global(name)
        && !IN_ITS_C.contains(&name)
        && !crate::back::c::is_keyword(name)
}

#[derive(Default)]
pub struct Namespace {
    /// For each name in use, the last suffix that was tried after it.
    taken: FxHashMap<String, u32>,
}

impl Namespace {
    /// Takes exactly this name, and tells whether it was free.
    pub fn reserve(&mut self, name: &str) -> bool {
        !self.taken.contains_key(name) && self.taken.insert(name.into(), 0).is_none()
    }

    /// A new name for a variable, a node, a type, a field or a constant.
    pub fn lower(&mut self, hint: &str) -> String {
        let mut name = identifier(hint, "v");
        name[..1].make_ascii_lowercase();
        if !suits_local(&name) {
            self.reserve(&name);
        }
        self.distinct(name)
    }

    /// A new name for a constructor.
    pub fn upper(&mut self, hint: &str) -> String {
        let mut name = identifier(hint, "C");
        name[..1].make_ascii_uppercase();
        self.distinct(name)
    }

    fn distinct(&mut self, base: String) -> String {
        let mut name = base.clone();
        while !self.reserve(&name) {
            let suffix = self.taken.entry(base.clone()).or_default();
            *suffix += 1;
            name = format!("{base}_{suffix}");
        }
        name
    }
}

/// The words of `hint` joined by `_`, after `prefix` if they do not start with a letter. heptc wants a
/// letter or a digit after each `_`.
fn identifier(hint: &str, prefix: &str) -> String {
    const LONGEST: usize = 80;
    let mut words: Vec<&str> =
        hint.split(|c: char| !c.is_ascii_alphanumeric() && c != '\'').filter(|word| !word.is_empty()).collect();
    if !words.first().is_some_and(|word| word.starts_with(|c: char| c.is_ascii_alphabetic())) {
        words.insert(0, prefix);
    }
    let mut name = words.join("_");
    name.truncate(LONGEST);
    name.trim_end_matches('_').into()
}

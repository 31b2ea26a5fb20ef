//! Holds the imports of the sources to the arrows of docs/architecture.md.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// What each folder of src/ may name besides itself, `base` and the folders around it. The longest prefix decides.
const ARROWS: [(&str, &[&str]); 10] = [
    ("base", &[]),
    ("kernel", &[]),
    ("run", &["kernel"]),
    ("front", &["kernel", "run"]),
    ("control", &["kernel"]),
    ("back", &["kernel"]),
    ("back::aiger", &["back", "kernel", "control"]),
    ("pipeline", &["front", "kernel", "run", "control", "back"]),
    ("tools", &["front", "kernel", "run", "control", "pipeline"]),
    ("cli", &["front", "kernel", "run", "control", "back", "pipeline", "tools"]),
];

/// Folders in which no file may come back to itself through the others.
const WITHOUT_CIRCLES: [&str; 3] = ["src/control/encode", "src/front/heptagon/interpreter", "synthesis/src"];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let is_source = |path: &PathBuf| path.extension() == Some("rs".as_ref()) && !path.ends_with("tests.rs");
    paths.flat_map(|path| if path.is_dir() { rust_files(&path) } else { vec![path] }).filter(is_source).collect()
}

/// The paths that follow `head::` in a file, outside its comments and its tests, with their braces multiplied out.
fn paths_from(head: &str, file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: String = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let mut paths = Vec::new();
    for rest in code.split(&format!("{head}::")).skip(1) {
        let (mut prefixes, mut path) = (Vec::new(), String::new());
        for letter in rest.chars() {
            match letter {
                '{' if path.is_empty() || path.ends_with("::") => prefixes.push(path.clone()),
                _ if letter.is_alphanumeric() || "_:".contains(letter) => path.push(letter),
                ' ' if !prefixes.is_empty() => {}
                _ => {
                    paths.push(path);
                    prefixes.truncate(prefixes.len().saturating_sub(usize::from(letter == '}')));
                    let Some(prefix) = prefixes.last() else { break };
                    path = prefix.clone();
                }
            }
        }
    }
    paths.retain(|path| !path.is_empty());
    paths
}

fn is_within(path: &str, folder: &str) -> bool {
    path.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

fn may_import(from: &str, to: &str) -> bool {
    let Some((own, allowed)) = ARROWS.iter().rfind(|(folder, _)| is_within(from, folder)) else { return true };
    let language = |path: &str| {
        let second = path.strip_prefix("front::")?.split("::").next()?;
        root().join("src/front").join(second).is_dir().then(|| second.to_string())
    };
    let is_edge = ["base", "pipeline", "tools", "cli"].contains(own);
    if is_within(to, "base::files") && !is_edge {
        return false;
    }
    // The trees of a front end are private to it, which the compiler enforces. Its entry points are for the edge.
    if language(to).is_some() && language(to) != language(from) && !is_edge {
        return false;
    }
    [own, &"base"].into_iter().chain(*allowed).any(|folder| is_within(to, folder))
}

#[test]
fn imports_follow_the_arrows() {
    assert!(may_import("front::heptagon::lower", "kernel::Node"));
    assert!(!may_import("run::trace", "front::Checked") && !may_import("kernel", "base::files::read_source"));
    let (mut faults, mut count) = (Vec::new(), 0);
    for file in rust_files(&root().join("src")) {
        let module = file.strip_prefix(root().join("src")).unwrap().with_extension("");
        let module = module.iter().map(|part| part.to_str().unwrap()).collect::<Vec<_>>().join("::");
        for path in paths_from("crate", &file).into_iter().inspect(|_| count += 1) {
            faults.extend((!may_import(&module, &path)).then(|| format!("{module} imports {path}")));
        }
    }
    assert!(count > 500 && faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_front_end_shows_none_of_its_modules() {
    let languages = fs::read_dir(root().join("src/front")).unwrap().map(|entry| entry.unwrap().path());
    for language in languages.filter(|path| path.is_dir()) {
        let text = fs::read_to_string(language.join("mod.rs")).unwrap();
        assert!(!text.lines().any(|line| line.starts_with("pub") && line.contains("mod ")), "{}", language.display());
    }
}

#[test]
fn files_do_not_import_each_other_in_a_circle() {
    for folder in WITHOUT_CIRCLES {
        let head = if folder.ends_with("/src") { "crate" } else { "super" };
        let mut imports: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for file in rust_files(&root().join(folder)) {
            let relative = file.strip_prefix(root().join(folder)).unwrap().with_extension("");
            let name = relative.iter().next().unwrap().to_str().unwrap().to_string();
            let paths = paths_from(head, &file);
            let modules = paths.iter().map(|path| path.split("::").next().unwrap().to_string());
            imports.entry(name.clone()).or_default().extend(modules.filter(|module| *module != name));
        }
        assert!(imports.len() > 5);
        let is_leaf = |imports: &BTreeMap<String, BTreeSet<String>>, name: &&String| {
            !imports[*name].iter().any(|other| imports.contains_key(other))
        };
        while let Some(leaf) = imports.keys().find(|name| is_leaf(&imports, name)).cloned() {
            imports.remove(&leaf);
        }
        assert!(imports.is_empty(), "{folder} has a circle among {:?}", imports.keys());
    }
}

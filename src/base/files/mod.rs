//! The edge of the compiler that touches the disk.

pub mod decode;
pub mod output;

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::base::module::{SourceFile, module_name};
use crate::base::{Diagnostic, limits};

/// In order of preference: a module's source says more than its interface.
const EXTENSIONS: [&str; 5] = ["ept", "lus", "sig", "strl", "epi"];

pub fn io_error(action: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error("file", format!("cannot {action} `{}`: {error}", path.display()))
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    (std::fs::File::open(path).and_then(|file| file.take(limits::SOURCE_BYTES + 1).read_to_end(&mut bytes)))
        .map_err(|error| io_error("read", path, &error))?;
    if bytes.len() as u64 > limits::SOURCE_BYTES {
        return Err(Diagnostic::error(
            "limit",
            format!("`{}` is larger than {} MB", path.display(), limits::SOURCE_BYTES >> 20),
        ));
    }
    Ok(bytes)
}

pub fn read_source(path: &Path) -> Result<SourceFile, Diagnostic> {
    let language = match path.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "sig" => "Signal",
        Some(extension) if extension == "strl" => "plain Esterel",
        _ => "Heptagon",
    };
    let text = decode::source_text(&read_bytes(path)?).map_err(|what| {
        Diagnostic::error("file", format!("`{}` is {what}, not a {language} program", path.display()))
    })?;
    Ok(SourceFile { path: path.to_owned(), text })
}

/// The file of a module, from the first of `folders` that has one.
pub fn find_module(folders: &[PathBuf], name: &str) -> Result<Option<SourceFile>, Diagnostic> {
    let rank = |path: &Path| {
        let extension = path.extension()?;
        let rank = EXTENSIONS.iter().position(|known| extension.eq_ignore_ascii_case(known))?;
        (*module_name(&path.file_stem()?.to_string_lossy()) == *name && path.is_file()).then_some(rank)
    };
    let in_folder = |folder: &PathBuf| paths_in(folder).filter_map(|path| Some((rank(&path)?, path))).min();
    folders.iter().find_map(in_folder).map(|(_, path)| read_source(&path)).transpose()
}

fn paths_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = std::fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
    entries.into_iter().flatten().flatten().map(|entry| folder.join(entry.file_name()))
}

/// See [`crate::base::module::Search`]. A file that cannot be read is not wanted.
pub fn search(folders: &[PathBuf], extension: &str, is_wanted: &dyn Fn(&str) -> bool) -> Vec<SourceFile> {
    let in_folder = |folder: &PathBuf| {
        let has_extension = |path: &PathBuf| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension));
        let mut paths: Vec<PathBuf> = paths_in(folder).filter(|path| has_extension(path) && path.is_file()).collect();
        paths.sort();
        paths.iter().filter_map(|path| read_source(path).ok()).filter(|file| is_wanted(&file.text)).collect::<Vec<_>>()
    };
    folders.iter().map(in_folder).find(|files| !files.is_empty()).unwrap_or_default()
}

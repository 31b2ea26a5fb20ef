//! Source files as modules: how one is named, and how a front end asks for another.

use std::path::PathBuf;

use super::{Diagnostic, Name};

/// A file, read and decoded.
#[derive(Clone)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
}

/// Reads the file of the module with this name, if there is one.
pub type Finder<'a> = dyn FnMut(&str) -> Result<Option<SourceFile>, Diagnostic> + 'a;

/// Reads the files with this extension whose text is wanted, from the first folder of modules that has any.
pub type Search<'a> = dyn Fn(&str, &dyn Fn(&str) -> bool) -> Vec<SourceFile> + 'a;

/// The module that a file with this stem defines: `Door_1` for `door.1`.
pub fn module_name(stem: &str) -> Name {
    let mut name: String = stem.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert(0, 'M');
    }
    name[..1].make_ascii_uppercase();
    name.into()
}

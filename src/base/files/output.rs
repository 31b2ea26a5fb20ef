//! Writes generated files without ever losing one of the user's, or leaving one half written.

use std::borrow::Cow;
use std::fs;
use std::io::{ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::io_error;
use crate::base::Diagnostic;
pub use crate::base::MARK;

/// How heptc's files start: its C, its input for Sigali and for ReaX, and the OCaml values of `.epci` and `.epo`.
const HEPTC_STARTS: [&[u8]; 4] =
    [b"/* --- Generated the ", b"% --- Generated the ", b"(* --- Generated the ", b"\x84\x95\xA6"];
/// How far into a file its mark may end.
const HEAD: usize = 500;
const STAGED_PREFIX: &str = ".bzrc-staged-";

/// The files of one run, with paths relative to the output folder.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub files: Vec<(PathBuf, Vec<u8>)>,
    /// Files, and folders of files, where what an earlier run generated and this one did not is stale.
    pub owned: Vec<PathBuf>,
    /// Whether the C files and compiled modules that heptc generated may be replaced too.
    pub replaces_heptc: bool,
}

impl Outputs {
    /// All the generated contents of a folder. Paths start with that folder.
    pub fn of_folder(folder: &str, files: Vec<(String, String)>) -> Outputs {
        let files = files.into_iter().map(|(path, text)| (path.into(), text.into_bytes())).collect();
        Outputs { files, owned: vec![folder.into()], replaces_heptc: false }
    }

    pub fn under(mut self, folder: &Path) -> Outputs {
        self.files.iter_mut().map(|(path, _)| path).chain(&mut self.owned).for_each(|path| *path = folder.join(&path));
        self
    }

    pub fn of_file(path: PathBuf, bytes: Vec<u8>) -> Outputs {
        Outputs { files: vec![(path, bytes)], ..Outputs::default() }
    }

    pub fn extend(&mut self, other: Outputs) {
        self.files.extend(other.files);
        self.owned.extend(other.owned);
    }

    /// Nothing is replaced until everything is on the disk.
    pub fn write(&self, folder: &Path) -> Result<(), Diagnostic> {
        let targets: Vec<PathBuf> = self.files.iter().map(|(path, _)| folder.join(path)).collect();
        targets.iter().try_for_each(|target| ensure_replaceable(target, self.replaces_heptc))?;
        let stage = |(target, (_, bytes)): (&PathBuf, &(PathBuf, Vec<u8>))| {
            stage(target, bytes).map_err(|error| io_error("write", target, &error))
        };
        let staged: Vec<_> = targets.iter().zip(&self.files).map(stage).collect::<Result<_, _>>()?;
        for (staged, target) in staged.into_iter().zip(&targets) {
            staged.persist(target).map_err(|error| io_error("write", target, &error.error))?;
        }
        self.owned.iter().try_for_each(|owned| remove_stale(&folder.join(owned), &targets))
    }
}

/// One file that is written bit by bit, and takes its place only when it is whole.
pub struct Staged {
    /// It has no name, so that an interrupted run leaves nothing behind.
    file: fs::File,
    target: PathBuf,
}

impl Staged {
    pub fn create(target: &Path) -> Result<Staged, Diagnostic> {
        ensure_replaceable(target, false)?;
        let file = folder_of(target).and_then(tempfile::tempfile_in);
        Ok(Staged { file: file.map_err(|error| io_error("write", target, &error))?, target: target.into() })
    }

    pub fn commit(mut self) -> Result<(), Diagnostic> {
        ensure_replaceable(&self.target, false)?;
        let placed = beside(&self.target).and_then(|mut named| {
            self.file.rewind()?;
            std::io::copy(&mut self.file, named.as_file_mut())?;
            Ok(named.persist(&self.target)?)
        });
        placed.map(drop).map_err(|error| io_error("write", &self.target, &error))
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.file.flush()
    }
}

fn ensure_replaceable(target: &Path, replaces_heptc: bool) -> Result<(), Diagnostic> {
    if is_replaceable(target, MARK, replaces_heptc).map_err(|error| io_error("replace", target, &error))? {
        return Ok(());
    }
    if fs::metadata(target).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return Err(Diagnostic::error("file", format!("`{}` is a device or a pipe, not a file", target.display())));
    }
    let message = format!("`{}` is in the way, and bzrc did not write it", target.display());
    Err(Diagnostic::error("file", message).help("move it, or choose another place for the output"))
}

fn stage(target: &Path, bytes: &[u8]) -> std::io::Result<tempfile::TempPath> {
    let mut file = beside(target)?;
    signed(target, bytes).iter().try_for_each(|part| file.as_file_mut().write_all(part))?;
    Ok(file.into_temp_path())
}

/// Whether there is a file that bzrc did not write.
pub fn is_foreign(path: &Path) -> bool {
    is_replaceable(path, MARK, false).is_ok_and(|replaceable| !replaceable)
}

/// Whether writing `bytes` to `target` would change nothing.
pub fn is_current(target: &Path, bytes: &[u8]) -> bool {
    fs::read(target).is_ok_and(|found| found == signed(target, bytes).concat())
}

/// The bytes, with the file's own name before their mark. A copy that the user makes under another
/// name is then told from a stale file.
fn signed<'b>(target: &Path, bytes: &'b [u8]) -> [Cow<'b, [u8]>; 3] {
    let mut windows = bytes.windows(MARK.len());
    let mark = if is_circuit(bytes) { windows.rposition(is_mark) } else { windows.take(HEAD).position(is_mark) };
    // At the very start it is no comment, but the heading of a format. An archive has checksums.
    let mark = mark.filter(|&at| at > 0 && !bytes.starts_with(b"PK\x03\x04"));
    let (before, after) = bytes.split_at(mark.unwrap_or(0));
    let mut name = mark.map(|_| own_name(target)).unwrap_or_default();
    // Two hyphens are an error in a comment of XML.
    if before.trim_ascii_end().ends_with(b"<!--") {
        name = name.replace("--", "-_");
    }
    [before.into(), name.into_bytes().into(), after.into()]
}

fn is_mark(window: &[u8]) -> bool {
    window == MARK.as_bytes()
}

fn is_circuit(bytes: &[u8]) -> bool {
    bytes.starts_with(b"aag ") || bytes.starts_with(b"aig ")
}

/// With nothing that could end a comment.
fn own_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.replace(|c: char| !c.is_ascii_alphanumeric() && !" .-".contains(c), "_") + ". "
}

/// The folder of `target`, which is created if need be.
fn folder_of(target: &Path) -> std::io::Result<&Path> {
    let parent = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(parent)?;
    Ok(parent)
}

/// A new file in the folder of `target`.
fn beside(target: &Path) -> std::io::Result<NamedTempFile> {
    // Created as any file is, and not with the private permissions of a temporary one.
    tempfile::Builder::new().prefix(STAGED_PREFIX).make_in(folder_of(target)?, |path| fs::File::create_new(path))
}

/// Whether the path is free, or holds a file with this mark or, if asked, one of heptc's.
fn is_replaceable(path: &Path, mark: &str, replaces_heptc: bool) -> std::io::Result<bool> {
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(true),
        Ok(metadata) if metadata.is_file() => {
            let mut bytes = Vec::new();
            let mut file = fs::File::open(path)?;
            (&mut file).take(HEAD as u64).read_to_end(&mut bytes)?;
            if is_circuit(&bytes) {
                file.read_to_end(&mut bytes)?;
            }
            let by_heptc = HEPTC_STARTS.iter().any(|start| bytes.starts_with(start));
            Ok(replaces_heptc && by_heptc || bytes.windows(mark.len()).any(|window| window == mark.as_bytes()))
        }
        other => other.map(|_| false),
    }
}

fn remove_stale(path: &Path, current: &[PathBuf]) -> Result<(), Diagnostic> {
    match fs::symlink_metadata(path) {
        Ok(metadata) if metadata.is_dir() => {
            let entries = fs::read_dir(path).map_err(|error| io_error("read", path, &error))?;
            entries.flatten().try_for_each(|entry| remove_stale(&entry.path(), current))
        }
        Ok(_) if !current.iter().any(|file| file == path) => {
            let abandoned = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(STAGED_PREFIX));
            if abandoned || is_replaceable(path, &format!(" {}{MARK}", own_name(path)), false).unwrap_or(false) {
                fs::remove_file(path).map_err(|error| io_error("remove the stale", path, &error))?;
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

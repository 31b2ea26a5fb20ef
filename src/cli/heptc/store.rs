//! What heptc keeps on the disk: compiled modules, and the folder that `-where` names.
//!
//! bzrc compiles modules from their sources, so `NAME.epci` and `NAME.epo` hold a line with the format's number, and
//! then a JSON list of the path and the text of each source that went into the module, with its own last. A module
//! that was compiled with `-bool` ends with a line that says so.

use std::collections::BTreeSet;
use std::env;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::back::c;
use crate::back::java;
use crate::base::catalog::ModuleKind;
use crate::base::files;
use crate::base::files::output::Outputs;
use crate::base::module::{SourceFile, module_name};
use crate::base::{Diagnostic, MARK, Name};
use crate::front::Checked;

const EXTENSIONS: [&str; 2] = ["epci", "epo"];
const FORMAT: &str = ", format 1\n";
const SPLIT: &str = "-bool\n";

/// `NAME.epci`, and `NAME.epo` if `object` is set.
pub fn compiled(checked: &Checked, object: bool, is_split: bool) -> Outputs {
    let catalog = checked.program.catalog();
    let modules = catalog.modules.iter().filter(|module| module.kind != ModuleKind::Standard);
    let sources: Vec<_> =
        modules.map(|module| checked.sources.file(module.file)).map(|it| [&it.name, &it.text]).collect();
    let text = format!("{MARK}{FORMAT}{}\n{}", serde_json::json!(sources), if is_split { SPLIT } else { "" });
    // heptc names them after the file. Other modules look for the module's name, which differs if that is no identifier.
    let root = &catalog.modules[catalog.root()];
    let mut stems = vec![c::uncapitalised(&root.stem), c::uncapitalised(&root.name)];
    stems.dedup();
    let paths = stems
        .iter()
        .flat_map(|stem| EXTENSIONS[..1 + usize::from(object)].iter().map(move |it| format!("{stem}.{it}")));
    Outputs { files: paths.map(|path| (path.into(), text.clone().into_bytes())).collect(), ..Outputs::default() }
}

/// Finds the modules of one compilation.
pub struct Store {
    /// That of the file, the current one, and those of `-I`.
    folders: Vec<PathBuf>,
    /// What the compiled modules read so far were made from.
    dependencies: FxHashMap<Name, SourceFile>,
}

impl Store {
    pub fn new(file: &Path, include: &[PathBuf]) -> Store {
        let folders = [file.parent().unwrap_or(Path::new("")).to_owned(), PathBuf::new()];
        Store { folders: [&folders, include].concat(), dependencies: FxHashMap::default() }
    }

    /// A source, or the one of a compiled module.
    pub fn read(&mut self, path: &Path) -> Result<SourceFile, Diagnostic> {
        if !path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known)) {
            return files::read_source(path);
        }
        let mut sources = unpack(path)?;
        let own = sources.pop().ok_or_else(|| not_ours(path))?;
        for source in sources {
            let name = module_name(&source.path.file_stem().unwrap_or_default().to_string_lossy());
            self.dependencies.entry(name).or_insert(source);
        }
        latest(own)
    }

    /// The source that the module was compiled from, since a project may have several. If that file is gone, or the
    /// module is not compiled yet, any source will do, and else a copy.
    pub fn find(&mut self, name: &str) -> Result<Option<SourceFile>, Diagnostic> {
        // heptc's own library may still be on the path. Its Iostream has no C, and only a built-in one can work.
        if name == "Iostream" {
            return Ok(None);
        }
        let compiled = match self.compiled(name) {
            Some(path) => Some(self.read(&path)),
            None => self.dependencies.get(name).cloned().map(latest),
        };
        match compiled {
            Some(Ok(source)) if source.path.is_file() => Ok(Some(source)),
            copy => files::find_module(&self.folders, name)?.map(Ok).or(copy).transpose(),
        }
    }

    fn compiled(&self, module: &str) -> Option<PathBuf> {
        let file = format!("{}.{}", c::uncapitalised(module), EXTENSIONS[0]);
        // heptc does not look beside the file, so that folder comes last.
        let mut paths = self.folders[1..].iter().chain(&self.folders[..1]).map(|folder| folder.join(&file));
        paths.find(|path| path.is_file())
    }

    /// Whether the module was compiled with `-bool`.
    pub fn is_split(&self, module: &str) -> bool {
        let bytes = self.compiled(module).and_then(|path| files::read_bytes(&path).ok());
        bytes.is_some_and(|bytes| bytes.ends_with(SPLIT.as_bytes()))
    }

    /// Where the dependencies of the modules that were read so far have their sources.
    pub fn source_folders(&self) -> BTreeSet<PathBuf> {
        self.dependencies.values().filter_map(|source| source.path.parent()).map(Path::to_owned).collect()
    }

    /// Those in which modules are looked for.
    pub fn folders(&self) -> &[PathBuf] {
        &self.folders
    }
}

/// The sources of a compiled module, with paths from the current folder.
fn unpack(path: &Path) -> Result<Vec<SourceFile>, Diagnostic> {
    let bytes = files::read_bytes(path)?;
    let list =
        bytes.strip_suffix(SPLIT.as_bytes()).unwrap_or(&bytes).strip_prefix(format!("{MARK}{FORMAT}").as_bytes());
    let sources: Vec<(PathBuf, String)> =
        list.and_then(|list| serde_json::from_slice(list).ok()).ok_or_else(|| not_ours(path))?;
    let folder = path.parent().unwrap_or(Path::new(""));
    Ok(sources.into_iter().map(|(path, text)| SourceFile { path: folder.join(path), text }).collect())
}

fn not_ours(path: &Path) -> Diagnostic {
    Diagnostic::error("file", format!("`{}` was not compiled by bzrc", path.display()))
        .help("compile its source again, or name the folder of that source with -I")
}

/// The file as it is now, or else the copy.
fn latest(copy: SourceFile) -> Result<SourceFile, Diagnostic> {
    if copy.path.is_file() { files::read_source(&copy.path) } else { Ok(copy) }
}

/// Unpacks the runtime libraries in the user's cache, or failing that in a new temporary folder.
pub fn library() -> Result<PathBuf, Diagnostic> {
    let under =
        |folder: &'static str| move |(path, text): (String, String)| (Path::new(folder).join(path), text.into_bytes());
    let libraries: Vec<_> =
        c::library().into_iter().map(under("c")).chain(java::library().into_iter().map(under("java"))).collect();
    let unpack = |folder: PathBuf| {
        // Files that are already right keep their dates, which `make` looks at.
        let differs =
            |(path, bytes): &&(PathBuf, Vec<u8>)| std::fs::read(folder.join(path)).ok().as_ref() != Some(bytes);
        Outputs { files: libraries.iter().filter(differs).cloned().collect(), ..Outputs::default() }.write(&folder)?;
        Ok(folder)
    };
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let caches =
        [variable("XDG_CACHE_HOME"), variable("HOME").map(|home| home.join(".cache")), variable("LOCALAPPDATA")];
    let mut folders = caches.into_iter().flatten().map(|cache| cache.join("bzrc").join(env!("CARGO_PKG_VERSION")));
    folders.find_map(|folder| unpack(folder).ok()).map(Ok).unwrap_or_else(|| {
        let folder = tempfile::Builder::new().prefix("bzrc-").tempdir();
        unpack(folder.map_err(|error| files::io_error("write in", &env::temp_dir(), &error))?.keep())
    })
}

//! What heptc keeps on the disk: compiled modules, and the folder that `-where` names.
//!
//! bzrc compiles modules from their sources, so `NAME.epci` and `NAME.epo` hold a copy of the source.

use std::env;
use std::path::{Path, PathBuf};

use crate::base::{Diagnostic, MARK};
use crate::files::output::Outputs;
use crate::modules::SourceFile;
use crate::{c, files, java};

const EXTENSIONS: [&str; 2] = ["epci", "epo"];

/// `NAME.epci`, and `NAME.epo` if `object` is set.
pub fn compiled(module: &str, source: &SourceFile, object: bool) -> Outputs {
    let path = source.path.display().to_string().replace(['\n', '\r'], " ");
    let text = format!("{MARK} from this source:\n{path}\n{}", source.text);
    let file = |extension| (format!("{}.{extension}", c::uncapitalised(module)).into(), text.clone().into_bytes());
    Outputs { files: EXTENSIONS[..1 + usize::from(object)].iter().map(file).collect(), ..Outputs::default() }
}

/// A source, or the one that a compiled module holds.
pub fn read(path: &Path) -> Result<SourceFile, Diagnostic> {
    if !path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known)) {
        return files::read_source(path);
    }
    let file =
        path.metadata().map(|_| files::read_source(path)).map_err(|error| files::io_error("read", path, &error))?;
    let unpack = |file: SourceFile| {
        let (path, text) = file.text.strip_prefix(MARK)?.split_once('\n')?.1.split_once('\n')?;
        Some(SourceFile { path: path.into(), text: text.into() })
    };
    file.ok().and_then(unpack).ok_or_else(|| {
        Diagnostic::error("file", format!("`{}` was not compiled by bzrc", path.display()))
            .help("compile its source again, or name the folder of that source with -I")
    })
}

/// A module's source if any of the folders has it, and else its compiled form.
pub fn find(folders: &[PathBuf], name: &str) -> Result<Option<SourceFile>, Diagnostic> {
    // heptc's own library may still be on the path. Its Iostream has no C, and only a built-in one can work.
    if name == "Iostream" {
        return Ok(None);
    }
    if let Some(source) = files::find_module(folders, name)? {
        return Ok(Some(source));
    }
    let file = format!("{}.{}", c::uncapitalised(name), EXTENSIONS[0]);
    folders.iter().map(|folder| folder.join(&file)).find(|path| path.is_file()).map(|path| read(&path)).transpose()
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

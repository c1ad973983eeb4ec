//! Output files that are whole or absent.

use crate::failure::{Context, Failure, Result};
use std::path::{Path, PathBuf};

fn partial(path: &Path) -> PathBuf {
    path.with_added_extension(format!("{}.partial", std::process::id()))
}

/// A link, a pipe or a device must be written through, not replaced.
fn is_special(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|file| !file.is_file())
}

/// Refuses a path before the work whose result it is to hold.
pub fn check_writable(path: &Path) -> Result {
    let what = format!("cannot write {}", path.display());
    if path.is_dir() {
        return Err(Failure::bad_input(format!("{what}: it is a folder")));
    }
    if is_special(path) {
        return Ok(());
    }
    let trial = partial(path);
    std::fs::write(&trial, "")
        .and_then(|()| std::fs::remove_file(&trial))
        .context(what)
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result {
    let written = if is_special(path) {
        std::fs::write(path, contents)
    } else {
        let partial = partial(path);
        let written =
            std::fs::write(&partial, contents).and_then(|()| std::fs::rename(&partial, path));
        written.inspect_err(|_| drop(std::fs::remove_file(&partial)))
    };
    written.map_err(|cause| Failure::failed(format!("cannot write {}: {cause}", path.display())))
}

/// The JSON files directly in `folder`, by name.
pub fn json_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).context(format!("cannot read {}", folder.display()))?;
    let paths = entries.flatten().map(|entry| entry.path());
    let mut files: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|end| end == "json"))
        .collect();
    files.sort();
    Ok(files)
}

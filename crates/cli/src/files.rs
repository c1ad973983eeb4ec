//! The files that commands write and read, with the right status for each failure.

use crate::failure::{Context, Failure, Result};
use std::path::{Path, PathBuf};
use xsim_options::output_file::{OutputFile, refuse_inputs};

/// Refuses a path before the work whose result it is to hold.
pub fn check_writable(path: &Path) -> Result {
    OutputFile::reserve(path)
        .map(drop)
        .map_err(Failure::bad_input)
}

/// As [`check_writable`], and refuses a path that leads to one of the command's `inputs`.
pub fn check_output(path: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result {
    refuse_inputs(path, inputs).map_err(Failure::bad_input)?;
    check_writable(path)
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result {
    OutputFile::reserve(path)
        .and_then(|file| file.write(contents.as_ref()))
        .map_err(Failure::failed)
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

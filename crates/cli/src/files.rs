//! The files that commands write and read, with the right status for each failure.

use crate::failure::{Context, Failure, Result};
use std::fs::File;
use std::io::Read;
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

/// For a name that the command chose. `is_ours` is shown the start of any file that has it already.
pub fn check_replaceable(path: &Path, is_ours: impl Fn(&str) -> bool, advice: &str) -> Result {
    const START_BYTES: u64 = 4096;
    let mut start = Vec::new();
    if path.is_file() {
        let read = File::open(path).and_then(|it| it.take(START_BYTES).read_to_end(&mut start));
        read.context(format!("cannot read {}", path.display()))?;
    }
    if !start.is_empty() && !is_ours(&String::from_utf8_lossy(&start)) {
        return Err(Failure::bad_input(format!(
            "{} is not as xsim writes it, and would be overwritten; {advice}",
            path.display()
        )));
    }
    check_writable(path)
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result {
    OutputFile::reserve(path)
        .and_then(|file| file.write(contents.as_ref()))
        .map_err(Failure::failed)
}

/// The files directly in `folder` that have this extension, by name.
pub fn ending_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).context(format!("cannot read {}", folder.display()))?;
    let paths = entries.flatten().map(|entry| entry.path());
    let mut files: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|end| end == extension))
        .collect();
    files.sort();
    Ok(files)
}

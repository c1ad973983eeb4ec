//! Finds executable files, as a shell does.

use std::ffi::OsStr;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const ANY_EXECUTE: u32 = 0o111;

pub fn is_executable(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|file| file.is_file() && file.mode() & ANY_EXECUTE != 0)
}

pub fn find_in_path(name: &OsStr) -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| Path::new(".").join(folder).join(name))
        .find(|path| is_executable(path))
}

//! Has the loader put the library into a program.

use crate::failure::{Failure, Result};
use elf::{ElfStream, endian::AnyEndian};
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Adds the library where the real MPI would be: after the user's own preloads, any of which may be
/// a profiling tool, but before an MPI among them.
pub fn preload(command: &mut Command, library: &Path) -> Result {
    let text = library.to_string_lossy();
    if text.contains(':') {
        return Err(Failure::bad_input(format!(
            "the loader cannot preload {text}: its path has a colon"
        )));
    }
    let ours = match (library.parent(), library.file_name()) {
        // LD_PRELOAD is split at spaces, and the search path is not.
        (Some(folder), Some(file)) if text.contains(' ') => {
            let rest = std::env::var_os("LD_LIBRARY_PATH").filter(|rest| !rest.is_empty());
            let folders = Vec::from_iter([folder.into()].into_iter().chain(rest));
            command.env("LD_LIBRARY_PATH", folders.join(OsStr::new(":")));
            file
        }
        _ => library.as_os_str(),
    };
    let given = std::env::var_os("LD_PRELOAD").unwrap_or_default();
    let names = given.as_bytes().split(|byte| b": ".contains(byte));
    let mut names = Vec::from_iter(names.filter(|name| !name.is_empty()).map(OsStr::from_bytes));
    let first_mpi = names.iter().position(|name| is_mpi(name).unwrap_or(false));
    names.insert(first_mpi.unwrap_or(names.len()), ours);
    command.env("LD_PRELOAD", names.join(OsStr::new(":")));
    Ok(())
}

/// A tool defines MPI's own names, but only an MPI defines the profiling names.
fn is_mpi(preloaded: &OsStr) -> Option<bool> {
    let file = File::open(locate(preloaded)?).ok()?;
    let mut elf = ElfStream::<AnyEndian, _>::open_stream(file).ok()?;
    let (symbols, strings) = elf.dynamic_symbol_table().ok()??;
    let defined = symbols.iter().filter(|symbol| !symbol.is_undefined());
    let mut names = defined.filter_map(|symbol| strings.get(symbol.st_name as usize).ok());
    Some(names.any(|name| name == "PMPI_Init" || name == "pmpi_init_"))
}

/// Asks the loader where it finds a bare name. It then lists libraries, and runs nothing.
pub fn locate(preloaded: &OsStr) -> Option<PathBuf> {
    if preloaded.as_bytes().contains(&b'/') {
        return Some(preloaded.into());
    }
    let mut loader = Command::new(std::env::current_exe().ok()?);
    loader.env("LD_TRACE_LOADED_OBJECTS", "1");
    let listing = loader.env("LD_PRELOAD", preloaded).output().ok()?.stdout;
    let start = format!("\t{} => ", preloaded.display());
    let listing = String::from_utf8_lossy(&listing);
    let found = listing.lines().find_map(|line| line.strip_prefix(&start))?;
    Some(found.rsplit_once(" (")?.0.into())
}

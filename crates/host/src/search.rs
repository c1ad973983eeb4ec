//! Finds the MPI of an executable that does not load one.
//!
//! Linking with the simulator leaves the real MPI unneeded, so the linker drops it. What remains is
//! the run path that its compiler wrapper gave, or the `LD_LIBRARY_PATH` that its module sets.

use crate::Flavour;
use elf::abi::{DT_RPATH, DT_RUNPATH};
use elf::{ElfStream, endian::AnyEndian};
use std::path::{Path, PathBuf};

fn run_path(executable: &Path) -> Option<String> {
    let file = std::fs::File::open(executable).ok()?;
    let mut elf = ElfStream::<AnyEndian, _>::open_stream(file).ok()?;
    let mut entries = elf.dynamic().ok()??.into_iter();
    let entry = entries.find(|entry| [DT_RUNPATH, DT_RPATH].contains(&entry.d_tag))?;
    let (_, strings) = elf.dynamic_symbol_table().ok()??;
    let folders = strings.get(entry.d_val() as usize).ok()?;
    let executable = executable.canonicalize().unwrap_or_default();
    let origin = executable.parent().unwrap_or(&executable).to_string_lossy();
    let folders = folders.replace("${ORIGIN}", &origin);
    Some(folders.replace("$ORIGIN", &origin))
}

impl Flavour {
    /// This family's C library, if the folder has one.
    pub fn library_in(&self, folder: &Path) -> Option<PathBuf> {
        let entries = std::fs::read_dir(folder).ok()?.flatten();
        let is_library = |name: &str| Flavour::of_library(name) == Some(self);
        let found = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_library));
        found.map(|entry| entry.path()).min()
    }

    /// `None` leaves the choice to the loader, among [`Flavour::sonames`].
    pub fn library_for(&self, executable: &Path) -> Option<PathBuf> {
        let lists = [run_path(executable), std::env::var("LD_LIBRARY_PATH").ok()];
        let mut folders = lists.iter().flatten().flat_map(std::env::split_paths);
        folders.find_map(|folder| self.library_in(&folder))
    }
}

//! The MPIs that xsim has builds for, and where their libraries are.

mod launcher;

use crate::failure::{Context, Failure, Result};
use crate::preload;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use xsim_host::Flavour;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Mpi {
    Mpich,
    #[value(name = "openmpi")]
    Open,
}

impl fmt::Display for Mpi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.flavour().name)
    }
}

impl Mpi {
    /// The MPI that this command was built with.
    pub const HOST: Mpi = if cfg!(feature = "openmpi") {
        Mpi::Open
    } else {
        Mpi::Mpich
    };

    fn flavour(self) -> &'static Flavour {
        match self {
            Mpi::Mpich => xsim_host::MPICH,
            Mpi::Open => xsim_host::OPEN_MPI,
        }
    }

    /// The MPI whose C library has this file name.
    pub fn of_library(name: &str) -> Option<Mpi> {
        let mut all = [Mpi::Mpich, Mpi::Open].into_iter();
        all.find(|mpi| Flavour::of_library(name) == Some(mpi.flavour()))
    }

    /// As in `make MPI=...` and in Debian's `mpirun.*`.
    pub fn suffix(self) -> &'static str {
        self.flavour().suffix
    }

    /// The C library that native processes will open in an executable that does not load one.
    pub fn c_library_for(self, executable: &Path) -> Option<PathBuf> {
        let mut names = self.flavour().sonames.iter();
        let own = self.flavour().library_for(executable);
        own.or_else(|| names.find_map(|name| preload::locate(name.as_ref())))
    }

    /// The build of the library for this MPI that belongs with the running command.
    pub fn library(self) -> Result<PathBuf> {
        let command = std::env::current_exe().context("cannot find the xsim command")?;
        let folder = self.library_folder(command.parent().unwrap_or(&command), Mpi::HOST);
        let library = folder.join("libxsim.so");
        if library.is_file() {
            return Ok(library);
        }
        Err(Failure::bad_input(format!(
            "the program needs xsim's build for {self}, and {} is missing; \
             make it with `make MPI={}`",
            library.display(),
            self.suffix(),
        )))
    }

    /// `home` holds the command, which was built for `host`: PREFIX/bin, target/PROFILE or
    /// target/openmpi/PROFILE.
    fn library_folder(self, home: &Path, host: Mpi) -> PathBuf {
        let (folder, its_mpi) = match home.ends_with("bin") {
            true => (home.with_file_name("lib"), Mpi::Mpich),
            false => (home.to_owned(), host),
        };
        match self == its_mpi {
            true => folder,
            false => self.flavour().build_beside(&folder),
        }
    }
}

/// One of the copies of an MPI that a machine may have.
#[derive(Clone, Copy)]
pub struct Installation<'a> {
    pub mpi: Mpi,
    /// `None` if it is not known, as for a script.
    pub c_library: Option<&'a Path>,
}

impl Installation<'_> {
    /// As [`Mpi::library`].
    pub fn library(self) -> Result<PathBuf> {
        self.mpi.library()
    }
}

/// The copy that the command itself uses.
impl From<Mpi> for Installation<'static> {
    fn from(mpi: Mpi) -> Self {
        static OWN: LazyLock<Option<PathBuf>> =
            LazyLock::new(|| Mpi::HOST.c_library_for(&std::env::current_exe().ok()?));
        let c_library = OWN.as_deref().filter(|_| mpi == Mpi::HOST);
        Installation { mpi, c_library }
    }
}

#[cfg(test)]
mod tests {
    use super::Mpi::{Mpich, Open};
    use std::path::Path;

    #[test]
    fn each_command_finds_both_builds() {
        let (mpich, open_mpi) = ("/x/target/release", "/x/target/openmpi/release");
        for (home, host, wanted, folder) in [
            (mpich, Mpich, Mpich, mpich),
            (mpich, Mpich, Open, open_mpi),
            (open_mpi, Open, Mpich, mpich),
            (open_mpi, Open, Open, open_mpi),
            ("/usr/bin", Open, Mpich, "/usr/lib"),
            ("/usr/bin", Mpich, Open, "/usr/lib/xsim/openmpi"),
        ] {
            assert_eq!(
                wanted.library_folder(home.as_ref(), host),
                Path::new(folder)
            );
        }
    }
}

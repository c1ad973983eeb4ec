//! What differs between the two families of MPI that can be the host. Each has one ABI, and so one
//! build of the simulator.

use std::ffi::CStr;
use std::path::{Path, PathBuf};

#[derive(PartialEq, Eq)]
pub struct Flavour {
    pub name: &'static str,
    /// As in `make MPI=...` and in Debian's `mpirun.*`.
    pub suffix: &'static str,
    /// What to ask the loader for, if a program shows nothing of its MPI.
    pub sonames: &'static [&'static str],
    /// The variable in which its launcher gives the number of processes.
    pub(crate) count_variable: &'static str,
    /// A variable that only its own launcher sets.
    pub(crate) launcher_variable: &'static str,
    /// Keep it from taking over the fatal signals and patching `mmap`, which ranks depend on.
    pub(crate) settings: &'static [(&'static CStr, &'static CStr)],
}

/// The same for UCX, which either MPI may load.
pub(crate) const UCX_SETTINGS: &[(&CStr, &CStr)] = &[(c"UCX_RCACHE_ENABLE", c"no")];

/// UCX reads these as it is loaded, and complains of them if they appear later.
pub(crate) const UCX_LOAD_SETTINGS: &[(&CStr, &CStr)] = &[
    (c"UCX_ERROR_SIGNALS", c""),
    (c"UCX_MEM_EVENTS", c"no"),
    (c"UCX_WARN_UNUSED_ENV_VARS", c"no"),
];

/// With those that keep its ABI: Intel MPI, Cray MPICH and MVAPICH.
pub const MPICH: &Flavour = &Flavour {
    name: "MPICH",
    suffix: "mpich",
    sonames: &["libmpich.so.12", "libmpi.so.12", "libmpi_cray.so.12"],
    count_variable: "PMI_SIZE",
    launcher_variable: "MPI_LOCALNRANKS",
    settings: &[],
};

pub const OPEN_MPI: &Flavour = &Flavour {
    name: "Open MPI",
    suffix: "openmpi",
    sonames: &["libmpi.so.40"],
    count_variable: "OMPI_COMM_WORLD_SIZE",
    launcher_variable: "OMPI_COMM_WORLD_SIZE",
    settings: &[
        (c"OMPI_MCA_opal_signal", c""),
        (c"OMPI_MCA_memory", c"^patcher"),
    ],
};

const FOR_OPEN_MPI: bool = cfg!(feature = "openmpi");
pub const OURS: &Flavour = if FOR_OPEN_MPI { OPEN_MPI } else { MPICH };
pub const OTHER: &Flavour = if FOR_OPEN_MPI { MPICH } else { OPEN_MPI };

/// `mpi` and `12` for `libmpi.so.12.0.1`.
fn stem_and_version(library: &str) -> Option<(&str, &str)> {
    let (stem, version) = library.strip_prefix("lib")?.split_once(".so")?;
    Some((stem, version.split('.').nth(1).unwrap_or_default()))
}

/// Why a program that loads a library of this name cannot be simulated, if it cannot.
pub fn unsupported_abi(library: &str) -> Option<String> {
    let (abi, remedy) = match stem_and_version(library)?.0 {
        "mpi_abi" => ("MPI 5's standard ABI", "with mpicc, not mpicc_abi"),
        "mpi_ilp64" => ("Intel MPI's 64-bit Fortran integers", "without -ilp64"),
        _ => return None,
    };
    Some(format!(
        "the program was built for {abi} (it loads {library}), which xsim does not simulate; \
         build it {remedy}"
    ))
}

impl Flavour {
    /// The family whose C library has this file name. Cray's names end in a compiler's.
    pub fn of_library(name: &str) -> Option<&'static Flavour> {
        let (stem, version) = stem_and_version(name)?;
        match (stem, stem.split('_').next()?, version) {
            ("mpi", _, "40") => Some(OPEN_MPI),
            (_, "mpi", "12") => Some(MPICH),
            (_, "mpich", _) if !version.is_empty() => Some(MPICH),
            _ => None,
        }
    }

    /// The folder of this family's build of the simulator, given that of the other's: in an
    /// installation PREFIX/lib and PREFIX/lib/xsim/openmpi, and in a checkout target/PROFILE and
    /// target/openmpi/PROFILE.
    pub fn build_beside(&self, other: &Path) -> PathBuf {
        let above = other.parent().unwrap_or(other);
        let profile = other.file_name().unwrap_or_default();
        match self == OPEN_MPI {
            true if profile == "lib" => other.join("xsim/openmpi"),
            true => above.join("openmpi").join(profile),
            false if other.ends_with("xsim/openmpi") => above.parent().unwrap_or(above).into(),
            false => above.with_file_name(profile),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn libraries_are_known_by_their_names() {
        let suffix = |name| Flavour::of_library(name).map(|flavour| flavour.suffix);
        for name in [
            "libmpich.so.12",
            "libmpi.so.12",
            "libmpi.so.12.1.1",
            "libmpi_cray.so.12",
            "libmpi_gnu_91.so.12",
            "libmpi_intel.so.12",
            "libmpich_gnu_82.so.3",
        ] {
            assert_eq!(suffix(name), Some("mpich"), "{name}");
        }
        assert_eq!(suffix("libmpi.so.40.30.4"), Some("openmpi"));
        for name in [
            "libmpi.so",
            "libmpi_abi.so.1",
            "libmpi_gtl_hsa.so.0",
            "libmpi_mpifh.so.40",
            "libmpifort_cray.so.12",
            "libmpichfort.so.12",
            "libmpiP.so.12",
        ] {
            assert_eq!(suffix(name), None, "{name}");
        }
    }

    #[test]
    fn each_build_finds_the_other() {
        for (mpich, open_mpi) in [
            ("/x/target/release", "/x/target/openmpi/release"),
            ("/usr/lib", "/usr/lib/xsim/openmpi"),
        ] {
            assert_eq!(OPEN_MPI.build_beside(mpich.as_ref()), Path::new(open_mpi));
            assert_eq!(MPICH.build_beside(open_mpi.as_ref()), Path::new(mpich));
        }
    }
}

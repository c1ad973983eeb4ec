//! The launcher that belongs to a copy of an MPI, and how to ask it for native processes.

use super::{Installation, Mpi};
use crate::executable::{find_in_path, is_executable};
use crate::failure::{Failure, Result};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

const SESSION_FOLDER: &str = "OMPI_MCA_orte_top_session_dir";

/// Open MPI 4's launchers share one by default, and one that ends may remove it from under one
/// that starts. The launcher makes and removes this one too.
fn own_session_folder() -> PathBuf {
    let chosen = std::env::var_os("OMPI_MCA_orte_tmpdir_base").filter(|base| !base.is_empty());
    let (user, process) = (rustix::process::getuid().as_raw(), std::process::id());
    let base = chosen.map_or_else(std::env::temp_dir, PathBuf::from);
    base.join(format!("ompi.xsim.{user}.{process}"))
}

/// The `bin` beside the nearest `lib`: Debian's and Intel's libraries are a level further down.
fn tools_of(library: &Path) -> Option<PathBuf> {
    let library = library.canonicalize().ok()?;
    let mut folders = library.ancestors();
    let found = folders.find(|folder| folder.ends_with("lib") || folder.ends_with("lib64"))?;
    Some(found.with_file_name("bin"))
}

impl Mpi {
    /// Debian gives each MPI's tools a suffix. A plain name belongs to the MPI beside it.
    fn launcher_in(self, tools: &Path) -> Option<PathBuf> {
        let suffixed = tools.join(format!("mpirun.{}", self.suffix()));
        // Intel's mpirun is a script that looks for the first of these on the PATH.
        let plain = match self {
            Mpi::Mpich => &["mpiexec.hydra", "mpirun", "mpiexec"][..],
            Mpi::Open => &["mpirun", "mpiexec"],
        };
        let mut folders = ["lib", "lib64", "lib/release"].into_iter();
        let has_library = |name| self.flavour().library_in(&tools.with_file_name(name));
        let plain = plain.iter().map(|name| tools.join(name));
        let plain = plain.into_iter().find(|path| is_executable(path));
        Some(suffixed)
            .filter(|path| is_executable(path))
            .or_else(|| plain.filter(|_| folders.find_map(has_library).is_some()))
    }

    /// Variables that leave the placement to the kernel, and the reporting of failures to xsim.
    fn settings(self) -> Vec<(&'static str, PathBuf)> {
        match self {
            Mpi::Mpich => vec![
                ("I_MPI_PIN", "0".into()),
                ("MV2_ENABLE_AFFINITY", "0".into()),
            ],
            Mpi::Open => vec![
                (SESSION_FOLDER, own_session_folder()),
                // Open MPI 5 has no --quiet.
                ("OMPI_MCA_orte_execute_quiet", "1".into()),
                ("PRTE_MCA_prte_execute_quiet", "1".into()),
            ],
        }
    }
}

impl Installation<'_> {
    fn launcher_path(self) -> Result<PathBuf> {
        let own = self.c_library.and_then(tools_of);
        let path = std::env::var_os("PATH").unwrap_or_default();
        let mut folders = own.into_iter().chain(std::env::split_paths(&path));
        let found = folders.find_map(|tools| self.mpi.launcher_in(&tools));
        let any = || {
            ["mpirun", "mpiexec"]
                .iter()
                .find_map(|name| find_in_path(name.as_ref()))
        };
        found.or_else(any).ok_or_else(|| {
            Failure::bad_input(format!(
                "-j needs the launcher of {}, which is neither beside its library nor on the PATH; \
                 install it, or leave out -j and start xsim with your site's launcher",
                self.mpi
            ))
        })
    }

    /// A command that starts `processes` copies of whatever is appended to it.
    pub fn launcher(self, processes: u32) -> Result<Command> {
        let mut command = Command::new(self.launcher_path()?);
        let settings = self.mpi.settings().into_iter();
        command.envs(settings.filter(|(name, _)| std::env::var_os(name).is_none()));
        if self.mpi == Mpi::Open {
            // As MPICH's launcher does, accept any count and leave the placement to the kernel.
            command.args(["--oversubscribe", "--bind-to", "none"]);
            // Or its own folders come first in PATH and LD_LIBRARY_PATH, and hide the user's.
            command.arg("--noprefix");
        }
        // A preloaded profiling tool would take the launcher for an MPI program.
        if let Some(preloads) = std::env::var_os("LD_PRELOAD").filter(|list| !list.is_empty()) {
            command.env_remove("LD_PRELOAD");
            match self.mpi {
                Mpi::Mpich => command.args(["-genv", "LD_PRELOAD"]).arg(preloads),
                Mpi::Open => command
                    .arg("-x")
                    .arg(["LD_PRELOAD=".into(), preloads].join(OsStr::new(""))),
            };
        }
        command.arg("-np").arg(processes.to_string());
        Ok(command)
    }
}

#[cfg(test)]
mod tests {
    use super::{Installation, Mpi};
    use std::os::unix::fs::PermissionsExt;

    #[test]
    fn open_mpis_launcher_gets_a_session_folder_of_its_own_and_removes_it() {
        let library = Mpi::Open.c_library_for("/bin/sh".as_ref());
        let debians = Installation {
            mpi: Mpi::Open,
            c_library: library.as_deref(),
        };
        let (mut launcher, folder) = (debians.launcher(1).unwrap(), super::own_session_folder());
        launcher.envs(["", "_CONFIRM"].map(|end| (format!("OMPI_ALLOW_RUN_AS_ROOT{end}"), "1")));
        let output = launcher.arg("ls").arg(&folder).output().unwrap();
        assert!(output.stdout.starts_with(b"pid."), "{output:?}");
        assert!(!folder.exists());
    }

    #[test]
    fn the_launcher_is_the_one_beside_the_library() {
        for (mpi, library, launcher) in [
            (Mpi::Open, "lib64/libmpi.so.40", "bin/mpirun"),
            (Mpi::Mpich, "lib/release/libmpi.so.12", "bin/mpiexec.hydra"),
            (Mpi::Mpich, "lib/triple/libmpich.so.12", "bin/mpirun.mpich"),
        ] {
            let prefix = tempfile::tempdir().unwrap();
            let prefix = prefix.path().canonicalize().unwrap();
            for file in [library, launcher, "bin/mpirun"].map(|file| prefix.join(file)) {
                std::fs::create_dir_all(file.parent().unwrap()).unwrap();
                std::fs::write(&file, "").unwrap();
                std::fs::set_permissions(file, PermissionsExt::from_mode(0o755)).unwrap();
            }
            let library = prefix.join(library);
            let c_library = Some(&*library);
            let found = Installation { mpi, c_library }.launcher_path().unwrap();
            assert_eq!(found, prefix.join(launcher));
        }
    }
}

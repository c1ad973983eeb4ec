//! The MPIs that pip installs.

use crate::Run;
use crate::build::repository;
use std::path::PathBuf;

/// The prefix of a package of pip's, such as `mpich==5.0.2`, which is installed once.
pub fn pip_mpi(package: &str) -> PathBuf {
    let install = Run::command(repository().join("scripts/install-mpi"));
    let install = install.arg(repository().join("target/mpis")).arg(package);
    install.run().succeeds().stdout.trim().into()
}

//! Where the things under test are.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

pub fn repository() -> &'static Path {
    let crate_folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    crate_folder
        .ancestors()
        .nth(2)
        .expect("this crate is in crates/")
}

/// "mpich" or "openmpi".
pub fn mpi_name() -> &'static str {
    match std::env::var("XSIM_TEST_MPI").as_deref() {
        Err(_) | Ok("mpich") => "mpich",
        Ok("openmpi") => "openmpi",
        Ok(other) => panic!("XSIM_TEST_MPI is {other}, not mpich or openmpi"),
    }
}

/// The chosen MPI's `mpicc`, `mpirun` and so on.
pub fn mpi_tool(name: &str) -> String {
    format!("{name}.{}", mpi_name())
}

/// target/PROFILE, for the profile of the running test.
pub(crate) fn profile_folder() -> PathBuf {
    let test = std::env::current_exe().expect("the test has a path");
    test.ancestors()
        .nth(2)
        .expect("the test is in PROFILE/deps")
        .to_owned()
}

/// The folder that holds an up-to-date build of `package`.
fn built(package: &str) -> PathBuf {
    if let Some(folder) = std::env::var_os("XSIM_TEST_BUILD") {
        return repository().join(folder);
    }
    let tested = profile_folder();
    let profile = tested.file_name().expect("a profile has a name");
    let mut target = tested
        .parent()
        .expect("a profile is in a folder")
        .to_owned();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .current_dir(repository())
        .args(["build", "--quiet", "--package", package, "--profile"]);
    cargo.arg(if profile == "debug" {
        "dev".as_ref()
    } else {
        profile
    });
    if mpi_name() == "openmpi" {
        target.push("openmpi");
        cargo
            .args(["--features", "openmpi"])
            .env("MPICC", mpi_tool("mpicc"));
    }
    let output = cargo
        .arg("--target-dir")
        .arg(&target)
        .output()
        .expect("cannot start cargo");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "cannot build {package}:\n{errors}");
    target.join(profile)
}

/// libxsim.so.
pub fn library() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| built("xsim").join("libxsim.so"))
}

/// The `xsim` command. `xsim run` needs [`library`] to have been called too.
pub fn command() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| built("xsim-cli").join("xsim"))
}
